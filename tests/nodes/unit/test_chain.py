"""A chain's reservation, its swaps and its losses, one scripted herald at a time."""

import math

import pytest

from emulator.messages import chains as m
from emulator.messages import hardware as hw
from emulator.messages.chains import Demand, Ending, Leg
from emulator.messages.ebits import PleaseDrop
from emulator.messages.hardware import Fate
from emulator.messages.packets import Packet
from emulator.messages.records import ShortOfMemory
from emulator.messages.sharing import STOCK
from nodes.device import estimates
from nodes.policies import admission, swapping
from tests.nodes.unit.bench import HOP, MS, SERVICE, US, Bench, Owner, fibre, info


def finish(bench, *owners):
    for owner in owners:
        owner.stream.close(Ending.CANCELLED)
        owner.spend()
    assert bench.is_clean()
    assert not any(owner.number in node.chains for owner in owners for node in bench)


def test_an_ebit_has_the_outcomes_and_the_noise_of_all_its_swaps():
    bench = Bench(4, fibre(0.925), gate_error=0.1)
    owner = bench.chain(0, 3)
    assert (bench.taken(), bench.trying()) == ([1, 2, 2, 1], [(1, 1)] * 3)
    bench.herald(2, 0)
    assert not bench.sent(hw.Swap)
    bench.herald(1)
    (ebit,) = owner.ebits
    assert (ebit.peer, ebit.frame, bench.is_whole(ebit)) == (3, 3, True)
    assert ebit.estimate.correlations == pytest.approx((0.9**5,) * 3)
    assert (bench.trying(), bench.sent(m.SegmentGrown)) == ([(0, 0)] * 3, [])
    finish(bench, owner)


def test_an_estimate_counts_each_qubits_own_time_in_memory():
    bench = Bench(3, t2=0.01)
    owner = bench.chain(0, 2)
    first = bench.now
    bench.herald(0)
    bench.run(MS)
    second = bench.now
    bench.herald(1)
    swapped = second + US
    stored = (bench.now - first) + (swapped - first) + US + (bench.now - second)
    coherence = math.exp(-stored / (10 * MS))
    now = estimates.correlations(owner.ebits[0].estimate, bench.now)
    assert now == pytest.approx((coherence, coherence, 1))


def test_a_slot_that_a_swap_has_freed_is_tried_again_at_once():
    bench = Bench(4, memory=2)
    owner = bench.chain(0, 3, info(pairs=9))
    bench.herald(1)
    assert bench.trying()[1] == (0, 0)
    bench.herald(0, 2)
    assert (len(owner.ebits), bench.trying()[1]) == (1, (1, 1))
    asked = owner.terms.pairs
    owner.stream.extend(2)
    for _ in range(9):
        asked -= len(owner.ebits)
        assert all(bench.is_whole(ebit) for ebit in owner.ebits)
        owner.spend()
        bench.rounds(1)
    assert (asked, bench.trying()) == (-2, [(0, 0)] * 3)
    finish(bench, owner)


def test_a_repeater_swaps_its_oldest_pairs_first():
    bench = Bench(3)
    owner = bench.chain(0, 2, info(pairs=2))
    bench.herald(0, 0, 1)
    assert (bench.sent(m.Swapped)[0].pair, len(owner.ebits)) == (1, 1)


def test_a_failed_swap_loses_only_the_segments_that_it_touches():
    bench = Bench(6)
    owner = bench.chain(0, 5)
    bench.herald(0, 1, 4)
    bench.hardware.outcomes.append(hw.FAILED_SWAP)
    bench.herald(2)
    assert (bench.trying(), owner.setbacks) == ([(1, 1)] * 4 + [(0, 0)], 1)
    assert bench.hardware.fates == {Fate.FAILED_SWAP: 2}
    bench.herald(3, 2, 1, 0)
    assert bench.is_whole(*owner.ebits)
    assert [report.void for report in bench.sent(m.Swapped, sender=1)] == [(), (1,)]
    finish(bench, owner)


@pytest.mark.parametrize(("rule", "tried_again"), [("storage", False), ("age", True)])
def test_under_the_age_rule_a_swap_does_not_renew_a_segment(rule, tried_again):
    bench = Bench(5, cutoff=5 * MS, cutoff_rule=rule)
    bench.chain(0, 4)
    bench.herald(1)
    bench.run(3 * MS)
    bench.herald(0, 2)
    bench.run(2 * MS)
    assert bench.trying() == [(tried_again, tried_again)] * 3 + [(1, 1)]


def test_an_ebit_expires_early_enough_for_its_other_end_to_hear_of_its_use():
    bench = Bench(3, cutoff=5 * MS)
    owner = bench.chain(0, 2)
    born = bench.now
    bench.herald(1, 0)
    assert owner.ebits[0].expires == born + 5 * MS - 2 * HOP


def test_a_pair_that_is_whole_too_late_for_that_is_made_again():
    bench = Bench(3, cutoff=5 * MS)
    owner = bench.chain(0, 2)
    bench.herald(1)
    bench.run(5 * MS - 225 * US)
    bench.herald(0)
    assert (owner.ebits, bench.trying()) == ([], [(1, 1)] * 2)
    bench.herald(0, 1)
    assert bench.is_whole(*owner.ebits)
    assert bench.sent(m.Held)[-1].void == (1,)


@pytest.mark.parametrize(("order", "swappers"), [("sequential", [1, 2, 3]), ("nested", [3, 1, 2])])
def test_repeaters_swap_when_the_order_says(order, swappers):
    bench = Bench(5, swapping=order)
    owner = bench.chain(0, 4)
    bench.herald(3, 2, 1, 0)
    assert [node for _, node, _, message in bench.log if type(message) is hw.Swap] == swappers
    assert bench.is_whole(*owner.ebits)


def test_a_swap_order_sees_how_far_old_and_good_a_segment_is_and_may_discard_it(monkeypatch):
    seen = []

    class Choosy(swapping.SwapOrder):
        def decide(self, left, right, links):
            seen.append((left, right, links))
            return "swap" if left.end == 1 else "discard-left"

    monkeypatch.setitem(swapping.SWAP_ORDERS, "choosy", Choosy)
    bench = Bench(4, fibre(0.85), swapping="choosy", t1=0.01, t2=0.01)
    bench.chain(0, 3)
    bench.herald(0, 1, 2)
    left, right, links = seen[-1]
    assert (left.start, left.end, right.start, right.end, links) == (0, 2, 2, 3, 3)
    assert (left.age, right.age) == pytest.approx((401e-6, 1e-6))
    kept = 0.64 * math.exp(-(401 + 201 + 1 + 201) / 10_000)
    assert left.fidelity == pytest.approx((1 + 3 * kept) / 4)
    assert bench.trying() == [(1, 1), (1, 1), (0, 0)]


def test_a_reservation_waits_at_all_nodes_at_once_and_makes_nothing_until_it_has_them_all():
    bench = Bench(4, memory=2)
    first, second = bench.chain(1, 0, info(1)), bench.chain(2, 3, info(2))
    waiting = bench.chain(0, 3, info(3))
    assert (waiting.terms, bench.sent(m.Awaited, to=0)[0].pending) == (None, (1, 2))
    first.stream.close(Ending.CANCELLED)
    bench.run()
    assert (waiting.terms, bench.hardware.herald(0, 1)) == (None, False)
    second.stream.close(Ending.CANCELLED)
    bench.rounds(1)
    assert bench.is_whole(*waiting.ebits)
    finish(bench, waiting)


def test_opposite_reservations_do_not_deadlock_and_the_junior_loses_no_pair():
    bench = Bench(4, memory=2)
    senior, junior = Owner(bench, bench[0]), Owner(bench, bench[3])
    for owner, (first, last), request in ((senior, (0, 3), 1), (junior, (3, 0), 2)):
        header = bench.header(first, last, info(request))
        owner.number, owner.stream = header.chain, bench[first].chains.open(header, owner)
    bench.rounds(1)
    assert (len(senior.ebits), junior.terms, bench.count("gave_way")) == (1, None, 1)
    senior.stream.close(Ending.CANCELLED)
    senior.spend()
    bench.rounds(1)
    assert bench.is_whole(*junior.ebits)
    assert bench.hardware.fates == {Fate.DELIVERED: 2}
    finish(bench, junior)


def test_a_grant_that_was_recalled_no_longer_counts():
    bench = Bench(4, memory=2)
    blocker = bench.chain(3, 2, info(1))
    junior = bench.chain(0, 3, info(3))
    senior = bench.chain(1, 0, info(2))
    assert (len(bench.sent(m.Recalled, to=1)), senior.terms is not None) == (1, True)
    blocker.stream.close(Ending.CANCELLED)
    bench.run()
    assert (junior.terms, junior.endings) == (None, [])
    senior.stream.close(Ending.CANCELLED)
    bench.rounds(1)
    assert bench.is_whole(*junior.ebits)
    finish(bench, junior)


def test_a_running_chain_is_not_recalled_but_a_higher_priority_evicts_it():
    bench = Bench(4, memory=2)
    blocker, low = bench.chain(3, 2, info(1)), bench.chain(0, 3, info(5))
    blocker.stream.close(Ending.CANCELLED)
    bench.run()
    bench.herald(0)
    equal = bench.chain(1, 2, info(2))
    assert (equal.terms, low.endings, bench.sent(m.Recall)) == (None, [], [])
    high = bench.chain(1, 2, info(6, priority=1))
    assert (low.endings, bench.hardware.fates) == ([Ending.EVICTED], {Fate.EVICTED: 2})
    finish(bench, high, equal, low)


@pytest.mark.parametrize(("queue", "yields"), [("fifo", 0), ("fair", 1)])
def test_a_repeater_asks_once_for_a_turn_for_those_who_wait(queue, yields):
    bench = Bench(4, memory=2, queue=queue)
    long = bench.chain(0, 3, info(1, pairs=9))
    bench.chain(1, 2, info(2, flow=1))
    for _ in range(2):
        bench.rounds(1)
        long.spend()
    assert long.yields == yields


def test_a_stream_takes_further_slots_as_they_come_free():
    bench = Bench(2, memories=(8, 4), payload=3)
    others = [bench.chain(1, 0, info(n)) for n in (1, 2, 3)]
    bench.chain(0, 1, info(4, pairs=9))
    for other in others:
        assert bench.trying()[0][1] == 4
        other.stream.close(Ending.CANCELLED)
        bench.run()
    assert bench.trying() == [(3, 3)]


def test_unused_ebits_hold_a_stream_back_unless_its_owner_is_waiting():
    bench = Bench(2, payload=1)
    owner = bench.chain(0, 1, info(pairs=9))
    owner.stream.urge(False)
    owner.stream.extend(1)
    assert not owner.stream.is_stalled()
    bench.herald(0)
    assert (owner.stream.is_stalled(), bench.trying()[0][0]) == (True, 0)
    owner.stream.urge(True)
    bench.run()
    bench.herald(0)
    assert (len(owner.ebits), owner.stream.is_stalled()) == (2, False)


def test_a_route_that_can_never_fit_names_the_memory_that_would_do():
    bench = Bench(3, memories=(8, 1, 8))
    news = bench.chain(0, 2).news
    assert (news.ending, news.node, news.slots, bench.is_clean()) == (Ending.MEMORY, 1, 2, True)
    bench = Bench(3, memories=(8, 3, 2), purify_segments=(2,))
    news = bench.chain(0, 2).news
    assert (news.ending, news.node, news.slots, bench.is_clean()) == (Ending.MEMORY, 1, 5, True)


def test_a_payload_that_a_memory_cannot_hold_is_reported():
    bench = Bench(3, memories=(8, 5, 8), payload=4)
    for pairs in (2, 3, 9):
        finish(bench, bench.chain(0, 2, info(pairs=pairs)))
    assert bench.sent(ShortOfMemory) == [ShortOfMemory(1, 6, False), ShortOfMemory(1, 8, False)]


def test_stock_that_finds_a_memory_full_is_told_when_it_has_room():
    bench = Bench(4, memory=4)
    holder = bench.chain(1, 2)
    stock = bench.chain(0, 3, info(STOCK, priority=-1))
    bench.run(MS)
    assert (stock.endings, bench.sent(m.Room)) == ([Ending.FULL], [])
    finish(bench, holder)
    assert bench.sent(m.Room, sender=1, to=0) == [m.Room(3)]


def test_only_a_request_that_has_had_no_pair_is_turned_away(monkeypatch):
    told = []

    class OneAtATime(admission.AdmissionPolicy):
        def admit(self, applicant):
            return not applicant.ahead

        def ended(self, late):
            told.append(late)

    monkeypatch.setitem(admission.ADMISSION_POLICIES, "one", OneAtATime)
    bench = Bench(3, admission="one")
    first, second = bench.chain(1, 2, first_try=True), bench.chain(0, 2, info(2), first_try=True)
    bench.herald(1)
    third, fourth = bench.chain(1, 2, info(3), first_try=True), bench.chain(1, 2, info(4))
    assert [each.endings for each in (second, third, fourth)] == [[Ending.OVERLOAD], [], []]
    third.stream.close(Ending.LATE)
    assert told == [False, True]
    finish(bench, first, fourth)


def test_a_packet_stops_at_the_end_of_each_leg_and_gets_a_new_header_there():
    bench, stops = Bench(5), []
    for n, node in enumerate(bench):
        node.chains.stopped.connect(lambda packet, n=n: stops.append((n, packet.addresses)))
        node.chains.stopped.connect(node.chains.forward)
    owner, header = Owner(bench, bench[0]), bench.header(0, 4, legs=(Leg(2), Leg(4, (3, ~4))))
    bench[0].chains.open(header, owner, destination=4)
    bench.rounds(1)
    assert stops == [(0, (0, 4)), (2, (0, 4)), (4, (0, 4))]
    assert [order.to for order in bench.sent(hw.Emit)] == [2, 4]
    assert (len(bench.sent(Packet)), bench.is_whole(*owner.ebits)) == (4, True)
    for node in (0, 2):
        bench[node].chains.fork(header.chain, 3 + node)
    bench.run()
    assert owner.forks == [3, 5]


@pytest.mark.parametrize("memory", [2, 4])
def test_a_route_that_doubles_back_needs_memory_for_both_passes(memory):
    bench = Bench(4, memory=memory)
    owner = bench.chain(0, 3, legs=(Leg(2), Leg(1), Leg(3)))
    bench.rounds(3)
    if memory == 2:
        assert (owner.news.ending, owner.news.legs) == (Ending.LOOP, (Leg(1, (1,)), Leg(3)))
    else:
        assert (bench.is_whole(*owner.ebits), len(bench.sent(hw.Swap))) == (True, 4)
    finish(bench, owner)


@pytest.mark.parametrize(("node", "peer"), [(1, 2), (2, 1)])
def test_a_failed_fibre_ends_the_chains_over_it_and_no_others(node, peer):
    bench = Bench(4)
    over, beside = bench.chain(0, 3), [bench.chain(0, 1, info(2)), bench.chain(2, 3, info(3))]
    bench[node].unusable.add(peer)
    bench[node].chains.end_over(peer, Ending.NO_ROUTE)
    later = bench.chain(0, 3, info(4))
    assert over.endings == later.endings == [Ending.NO_ROUTE]
    assert [owner.endings for owner in beside] == [[], []]
    finish(bench, *beside)


@pytest.mark.parametrize("order", [hw.Generate, hw.Swap])
def test_a_refusal_by_the_hardware_ends_the_chain(order):
    bench = Bench(3)
    owner = bench.chain(0, 2)
    if order is hw.Swap:
        bench.herald(0)
        bench.hardware.herald(1, 2)
        bench.run(2 * US)
    key = bench.sent(order, sender=1)[-1].qubit
    bench.tell(1, hw.Refused(key, key, "invalid"), SERVICE)
    assert (bench.is_clean(), owner.endings) == (True, [Ending.FAULT])


def test_a_chain_that_is_closed_at_once_is_ended_all_the_way():
    bench = Bench(4)
    owner = Owner(bench, bench[0])
    stream = bench[0].chains.open(bench.header(0, 3), owner)
    bench.run(US)
    stream.close(Ending.CANCELLED)
    assert (bench.is_clean(), owner.terms) == (True, None)


def test_copies_and_overtaking_change_nothing():
    bench = Bench(3)
    owner = bench.chain(0, 2, info(pairs=2))
    bench.delay = lambda _a, _b, news: MS * (type(news) is m.Swapped and news.pair == 1)
    bench.herald(0, 1, 0, 1)
    assert owner.ebits == []
    bench.run(MS)
    for _, sender, to, message in list(bench.log):
        if 0 <= to < 3:
            bench.tell(to, message, sender)
    assert [bench.is_whole(ebit) for ebit in owner.ebits] == [True, True]
    finish(bench, owner)
    bench.tell(1, bench.sent(m.Build)[0], sender=0)
    assert bench.is_clean()


def test_a_slow_chain_is_polled_ever_more_rarely_and_never_ended():
    bench = Bench(2)
    bench.start_heartbeats()
    owner = bench.chain(0, 1)
    bench.run(500 * MS)
    polls = sorted(set(bench.times(m.Poll)))
    # A neighbour's poll shows that it has the chain, so the next one of our own is left out.
    assert [time // MS for time in polls] == [10, 40, 160, 320, 480]
    assert (owner.endings, bench.count("timeouts_chain")) == ([], 0)


@pytest.mark.parametrize("lost", [m.Build, m.Commit, m.Swapped, m.Held])
def test_a_lost_message_ends_the_chain_within_a_heartbeat_and_two_patiences(lost):
    bench = Bench(3)
    bench.delay = lambda _a, _b, message: None if type(message) is lost else 0
    bench.start_heartbeats()
    owner = bench.chain(0, 2)
    bench.rounds(13)
    assert owner.endings == []
    bench.run(MS)
    assert (owner.endings, bench.count("timeouts_chain") > 0) == ([Ending.FAULT], True)
    assert bench.is_clean()


def test_a_last_node_that_ends_a_chain_keeps_its_qubits_until_the_first_agrees():
    bench = Bench(3)
    owner = bench.chain(0, 2)
    bench.herald(1)
    bench.delay = lambda _a, _b, message: None if type(message) is m.Cancel else 0
    bench[2].chains.end(owner.number, Ending.EVICTED)
    bench.herald(0)
    bench.run(MS)
    assert (bench.is_whole(*owner.ebits), owner.number in bench[2].chains) == (True, True)
    bench.run(MS)
    assert owner.number not in bench[2].chains


def test_a_half_whose_news_was_lost_is_found_when_the_owner_speaks_of_it():
    bench = Bench(2)
    bench.delay = lambda _a, _b, message: None if type(message) is m.Collected else 0
    owner = bench.chain(0, 1, info(pairs=2))
    bench.herald(0, 0)
    ebit = owner.ebits[1]
    bench[1].chains.recover(bench[1].ctx.handle(), ebit.remote)
    bench[1].chains.recover(ebit.tag, ebit.remote)
    assert (list(bench[1].layers.ebits.halves), bench.is_whole(ebit)) == ([ebit.tag], True)


def test_an_ebit_whose_other_end_has_left_the_chain_is_dropped():
    bench = Bench(2)
    bench.delay = lambda _a, _b, message: MS * (type(message) is m.Collected)
    owner = bench.chain(0, 1)
    bench.herald(0)
    owner.stream.close(Ending.CANCELLED)
    bench.run(2 * MS)
    assert (len(bench.sent(PleaseDrop)), owner.ebits, bench.is_clean()) == (1, [], True)


def test_the_stop_ends_chains_and_admits_no_more():
    bench = Bench(3)
    bench.chain(0, 2, demand=Demand(2))
    bench.herald(0)
    bench.stop()
    bench.tell(1, m.Build(bench.header(0, 2, nodes=(0,), memories=(8,))), sender=0)
    assert bench.is_clean()


def test_a_cutoff_does_not_strike_a_qubit_that_is_being_swapped():
    bench = Bench(3, cutoff=MS)
    owner = bench.chain(0, 2)
    born = bench.now
    bench.herald(1)
    bench.run(born + MS - 2 * US - bench.now)
    bench.herald(0)
    assert bench.sent(hw.Swap) != []
    swapped = {qubit for order in bench.sent(hw.Swap) for qubit in (order.qubit, order.other)}
    assert not any(swapped & {*order.qubits} for order in bench.sent(hw.Release))
    finish(bench, owner)


def test_a_pair_that_is_heralded_after_its_cutoff_is_made_again():
    bench = Bench(2, cutoff=US)
    owner = bench.chain(0, 1)
    bench.herald(0)
    assert (bench.sent(m.Held), bench.trying()) == ([], [(1, 1)])
    finish(bench, owner)


def test_a_first_node_whose_cancellation_was_lost_repeats_it_when_the_chain_is_committed():
    bench = Bench(2)
    owner, header = Owner(bench, bench[0]), bench.header(0, 1)
    bench.lose(m.Cancel)
    bench[0].chains.open(header, owner).close(Ending.CANCELLED)
    bench.run(US)
    bench.lose()
    assert (bench.is_clean(), header.chain in bench[1].chains) == (True, False)
