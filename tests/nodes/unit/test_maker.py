"""The loop that keeps streams asked for raw ebits and distils them, and the links that use it."""

import pytest

from emulator.messages import chains as m
from emulator.messages import hardware as hw
from emulator.messages.chains import Demand, Ending, Leg
from emulator.messages.hardware import Fate
from emulator.messages.sharing import STOCK
from nodes.device import estimates
from nodes.network.chain.plan import pace_of
from nodes.network.distiller import UNREACHABLE
from nodes.network.maker import Maker, Wish
from tests.nodes.unit.bench import MS, Bench, Owner, fibre, info


class Customer(Owner):
    """At node 0, with a maker of ebits with the last node."""

    def __init__(self, bench, wish, rounds=4):
        super().__init__(bench, bench[0])
        self.openings, self.streams = [], []
        self.maker = Maker(bench[0].layers, rounds, self._open, self.got, self.failed)
        self.maker.want(wish)
        bench.run()

    def _open(self, maker, opening):
        bench = self._bench
        header = bench.header(0, len(bench) - 1, demand=Demand(opening.pairs, opening.runs_ahead))
        self.openings.append(opening)
        self.streams.append(bench[0].chains.open(header, maker))
        return self.streams[-1]

    def use_all(self, rounds):
        """Returns the fidelities of the ebits that come in so many rounds."""
        bench, fidelities = self._bench, []
        for _ in range(rounds):
            bench.rounds(1)
            assert all(bench.is_whole(ebit) for ebit in self.ebits)
            fidelities += [estimates.fidelity(ebit.estimate, bench.now) for ebit in self.ebits]
            self.spend()
        return fidelities


def made(bench):
    """The pairs of the first fibre."""
    return len({report.pair for report in bench.sent(m.Held, to=0)})


def test_one_stream_makes_just_the_pairs_that_are_wanted_and_is_then_closed():
    bench = Bench(3, memory=2)
    customer = Customer(bench, Wish(9))
    assert (len(customer.use_all(8)), customer.maker.is_streaming) == (8, True)
    assert (len(customer.use_all(3)), customer.maker.is_streaming) == (1, False)
    assert (len(customer.openings), bench.is_clean()) == (1, True)
    assert bench.hardware.fates == {Fate.DELIVERED: 18}


def test_no_stream_is_opened_until_a_pair_is_urgent():
    assert Customer(Bench(2), Wish(3, urgent=False)).openings == []


def test_a_maker_that_may_not_run_ahead_asks_only_for_what_it_has_slots_for():
    bench = Bench(2, payload=3)
    customer = Customer(bench, Wish(9, ready=1, runs_ahead=False))
    bench.herald(0)
    assert bench.trying() == [(2, 2)]
    bench.herald(0)
    assert [news.pairs for news in bench.sent(m.Extended)] == [4]
    customer.maker.close(Ending.CANCELLED)
    customer.spend()
    assert bench.is_clean()


def test_a_stream_that_is_kept_for_later_is_closed_after_its_grace():
    bench = Bench(2)
    customer = Customer(bench, Wish(1, more_later=True))
    bench.hardware.herald(0, 1)
    bench.run(customer.maker.terms.grace)
    assert (len(customer.ebits), customer.maker.is_streaming) == (1, True)
    bench.run()
    assert not customer.maker.is_streaming


def test_a_stream_that_stalls_is_closed_and_the_next_does_not_run_ahead():
    bench = Bench(3, payload=1)
    customer = Customer(bench, Wish(9))
    customer.maker.want(Wish(9, urgent=False))
    bench.rounds(1)
    assert not customer.maker.is_streaming
    customer.maker.want(Wish(8))
    bench.run()
    assert [opening.runs_ahead for opening in customer.openings] == [True, False]


def test_a_stream_that_must_yield_finishes_what_it_owes_and_queues_again():
    bench = Bench(2, payload=2)
    customer = Customer(bench, Wish(5))
    customer.maker.on_yield(customer.streams[0])
    assert len(customer.use_all(6)) == 5
    assert [opening.pairs for opening in customer.openings] == [5, 3]
    assert bench.hardware.fates == {Fate.DELIVERED: 10}


def test_after_a_failure_nothing_is_opened_until_the_owner_says():
    bench = Bench(2)
    customer = Customer(bench, Wish(1))
    bench[1].chains.end_over(0, Ending.NO_ROUTE)
    bench.run(MS)
    assert (customer.endings, len(customer.openings)) == ([Ending.NO_ROUTE], 1)
    customer.maker.resume()
    assert len(customer.use_all(2)) == 1


@pytest.mark.parametrize(("multipath", "asked"), [("first", 6), ("all", 3)])
def test_routes_race_for_the_same_pairs_or_split_them(multipath, asked):
    bench = Bench(2, memory=16, multipath=multipath)
    customer = Customer(bench, Wish(0))
    customer.maker.want(Wish(3))
    bench.run(0)
    customer.maker.on_fork(customer.streams[0], 2)
    bench.run()
    assert [opening.option for opening in customer.openings] == [0, 1]
    assert bench.trying() == [(asked, asked)]
    customer.streams[0].close(Ending.NO_ROUTE)
    assert (len(customer.use_all(5)), customer.endings, bench.is_clean()) == (3, [], True)


def test_routes_that_split_the_pairs_each_get_an_even_share():
    bench = Bench(2, memory=32, multipath="all", payload=8)
    customer = Customer(bench, Wish(0))
    customer.maker.want(Wish(6))
    bench.run(0)
    customer.maker.on_fork(customer.streams[0], 2)
    bench.run()
    assert [news.pairs for news in bench.sent(m.Extended)] == [3, 3]


def test_a_route_that_ends_leaves_its_pairs_to_the_other_at_once():
    bench = Bench(2, multipath="all")
    customer = Customer(bench, Wish(0))
    customer.maker.want(Wish(2))
    bench.run(0)
    customer.maker.on_fork(customer.streams[0], 2)
    bench.run()
    customer.streams[1].close(Ending.NO_ROUTE)
    bench.run()
    assert bench.trying() == [(2, 2)]


# DEJMPS takes Werner pairs of fidelity 0.85 to 0.8841, then to 0.9716, then to over 0.99.
@pytest.mark.parametrize(
    ("target", "raw", "fidelity"), [(0.8, 1, 0.85), (0.88, 2, 0.8841), (0.95, 4, 0.9716)]
)
def test_ebits_are_distilled_in_pairs_until_they_reach_the_target(target, raw, fidelity):
    bench = Bench(2, fibre(0.85))
    customer = Customer(bench, Wish(3, target))
    assert customer.use_all(14) == pytest.approx([fidelity] * 3, abs=1e-3)
    assert (made(bench), customer.lacking, bench.is_clean()) == (3 * raw, [0] * 3, True)


def test_a_failed_round_is_made_up_for():
    bench = Bench(2, fibre(0.85))
    bench.hardware.outcomes += [1, 1, 1, 1, 0, 1]
    customer = Customer(bench, Wish(1, target=None), rounds=2)
    assert customer.use_all(12) == pytest.approx([0.9716], abs=1e-3)
    assert (made(bench), bench.is_clean()) == (8, True)


@pytest.mark.parametrize(
    ("fidelity", "wish", "rounds", "lacking"),
    [
        (0.85, Wish(1, 0.99, slots=2), 4, 4),
        (0.85, Wish(1, 0.99), 2, UNREACHABLE),
        (0.85, Wish(1, None, slots=2), 3, 4),
        (0.4, Wish(1, 0.9), 4, UNREACHABLE),
    ],
)
def test_an_ebit_that_falls_short_says_how_many_slots_would_do(fidelity, wish, rounds, lacking):
    bench = Bench(2, fibre(fidelity))
    customer = Customer(bench, wish, rounds)
    customer.use_all(8)
    assert (customer.lacking, bench.is_clean()) == ([lacking], True)
    if fidelity < 0.5:
        assert bench.hardware.fates == {Fate.PURIFICATION: 2, Fate.DELIVERED: 2}


def test_an_ebit_that_expires_while_it_waits_for_a_partner_is_replaced():
    bench = Bench(2, fibre(0.85), cutoff=3 * MS)
    customer = Customer(bench, Wish(1, 0.88))
    bench.herald(0)
    bench.run(4 * MS)
    assert (bench.hardware.fates, bench.trying()) == ({Fate.EXPIRED: 2}, [(2, 2)])
    assert len(customer.use_all(2)) == 1


@pytest.mark.parametrize("heralds", [1, 2])
def test_closing_drops_the_ebits_that_wait_or_are_in_a_round(heralds):
    bench = Bench(2, fibre(0.85))
    bench.delay = lambda _a, _b, message: MS * (type(message).__name__ == "Distilled")
    customer = Customer(bench, Wish(1, 0.88))
    bench.herald(*[0] * heralds)
    customer.maker.close(Ending.CANCELLED)
    bench.run(MS)
    assert (customer.ebits, bench.is_clean()) == ([], True)
    assert bench.hardware.fates == {Fate.CANCELLED: 2}


def test_purified_links_are_swapped_within_one_chain():
    bench = Bench(3, fibre(0.85), memory=4, purify_segments=(1,))
    for _ in range(2):
        customer = Customer(bench, Wish(2))
        assert bench.taken() == [2, 4, 2]
        (x, y, z) = (0.8 / 0.82, 0.64 / 0.82, 0.64 / 0.82)
        assert customer.use_all(6) == pytest.approx([(1 + x * x + y * y + z * z) / 4] * 2)
        assert bench.is_clean()
    assert (len(bench.sent(m.Build, sender=0)), len(bench.sent(hw.Purify))) == (2, 16)


class Stock(Owner):
    """Plays the overlay link from node 1 to node 3."""

    path = (2, 3)

    def __init__(self, bench, ebits, target_fidelity=0.0):
        super().__init__(bench, bench[1])
        self.target_fidelity, self.pace, self.booked = target_fidelity, pace_of(fibre()), []
        if ebits:
            stream = bench[1].chains.open(bench.header(1, 3, info(STOCK, -1, ebits)), self)
            bench.rounds(ebits)
            stream.close(Ending.CANCELLED)
        for n, node in enumerate(bench):
            node.chains.stopped.connect(
                lambda packet, n=n: bench[n].chains.forward(packet, self if n == 1 else None)
            )

    def book(self, pairs):
        self.booked = self.ebits[:pairs]
        return list(self.booked)

    def unbook(self, ebits):
        self.booked = [ebit for ebit in self.booked if ebit not in ebits]

    def take(self, tag=None):
        ebit = next((ebit for ebit in self.ebits if tag in (None, ebit.tag)), None)
        if ebit is not None:
            self.ebits.remove(ebit)
        return ebit


def over_the_overlay(bench, pairs, settle=True):
    owner = Owner(bench, bench[0])
    header = bench.header(0, 4, info(pairs=pairs), legs=(Leg(1), Leg(3), Leg(4)))
    owner.stream = bench[0].chains.open(header, owner, destination=4)
    bench.run(MS if settle else 20_000)
    return owner


def test_a_chain_jumps_over_stock_and_has_more_made_when_that_runs_out():
    bench = Bench(5, fibre(0.85))
    stock = Stock(bench, 2)
    owner = over_the_overlay(bench, 1)
    assert (bench.trying(), len(stock.ebits)) == ([(1, 1), (0, 0), (0, 0), (1, 1)], 1)
    assert (owner.terms.pace.delay, stock.booked) == (2 * MS + 20_000, [])
    owner.stream.extend(2)
    bench.rounds(4)
    assert [bench.is_whole(ebit) for ebit in owner.ebits] == [True] * 3
    for ebit in owner.ebits:
        assert ebit.estimate.correlations == pytest.approx((0.8**4,) * 3)
    assert (bench.count("ebits_built"), stock.ebits) == (1, [])
    owner.stream.close(Ending.CANCELLED)
    owner.spend()
    assert bench.is_clean()


@pytest.mark.parametrize("end", ["owner", "half"])
def test_stock_that_is_lost_after_it_was_booked_is_replaced(end):
    bench = Bench(5)
    stock = Stock(bench, 1)
    owner, (ebit,) = over_the_overlay(bench, 1, settle=False), stock.booked
    if end == "owner":
        bench.delay = lambda _a, _b, message: MS * (type(message).__name__ == "OwnerReleased")
        bench[1].layers.ebits.discard(stock.take(), Fate.EXPIRED)
    else:
        bench[3].layers.ebits.drop_half(ebit.tag, Fate.EVICTED)
    bench.rounds(3)
    assert bench.is_whole(*owner.ebits)


@pytest.mark.parametrize("ending", [Ending.EVICTED, Ending.NO_ROUTE])
def test_the_chain_that_supplies_a_link_is_begun_again_only_after_an_eviction(ending):
    bench = Bench(5)
    Stock(bench, 1)
    owner = over_the_overlay(bench, 2)
    bench[2].chains.end_over(3, ending)
    bench.rounds(3)
    if ending is Ending.EVICTED:
        assert (owner.endings, len(owner.ebits)) == ([], 2)
    else:
        assert (owner.endings, bench.is_clean()) == ([ending], True)


@pytest.mark.parametrize(("target", "count"), [(0.75, "ebits_built"), (0.99, "ebits_below_target")])
def test_an_overlay_link_without_stock_is_purified_to_its_target_on_the_way(target, count):
    bench = Bench(5, fibre(0.85), purification_rounds=1)
    Stock(bench, 0, target)
    owner = over_the_overlay(bench, 1)
    assert bench.taken() == [1, 3, 2, 3, 1]
    bench.rounds(3)
    purified = (0.73**2 + 0.09**2) / (0.82**2 + 0.18**2)
    expected = 0.25 + 0.64 * (purified - 0.25)
    assert estimates.fidelity(owner.ebits[0].estimate, bench.now) == pytest.approx(expected)
    assert (bench.is_whole(*owner.ebits), bench.count(count)) == (True, 1)


def test_a_chain_that_ends_frees_the_ebit_whose_offer_was_lost():
    bench = Bench(5)
    Stock(bench, 1)
    bench.lose(m.Offer)
    owner = over_the_overlay(bench, 2)
    bench.herald(1, 2)
    assert bench.sent(m.Offer) != []
    owner.stream.close(Ending.CANCELLED)
    assert bench.is_clean()


def test_a_maker_that_is_closed_before_it_has_begun_opens_no_stream():
    bench = Bench(2)
    customer = Customer(bench, Wish(0))
    customer.maker.want(Wish(1))
    customer.maker.close(Ending.CANCELLED)
    assert (bench.is_clean(), customer.openings) == (True, [])


def test_slots_for_purifying_segments_are_kept_only_where_a_segment_is_purified():
    """Pairs over two links get one round, so the repeater between those needs no further slot."""
    bench = Bench(3, fibre(0.85), payload=1, purify_segments=(0, 1))
    Customer(bench, Wish(1))
    assert bench.taken() == [2, 2, 2]
