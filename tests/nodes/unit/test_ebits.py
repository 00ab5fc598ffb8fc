"""The two ends of an ebit, and one round of purification between them."""

import pytest

from emulator.messages import hardware as hw
from emulator.messages.chains import Ending
from emulator.messages.ebits import Disowned, Distill, Distilled, OwnerReleased, StillHeld
from emulator.messages.hardware import Fate
from emulator.messages.sharing import STOCK
from nodes.device import estimates
from nodes.device.qubits import APPLICATION
from tests.nodes.unit.bench import MS, SERVICE, US, Bench, fibre, info


def with_ebits(bench, request):
    owner = bench.chain(0, len(bench) - 1, request)
    bench.rounds(request.pairs)
    owner.stream.close(Ending.CANCELLED)
    bench.run()
    return owner


def losing(kind):
    return lambda _sender, _to, message: None if type(message) is kind else 0


@pytest.mark.parametrize(("request_", "times"), [(1, [12, 36, 84, 180]), (STOCK, [42, 126])])
def test_an_old_half_asks_after_its_owner_ever_more_rarely(request_, times):
    bench = Bench(2)
    owner = with_ebits(bench, info(request_))
    bench.run(200 * MS)
    assert [time // MS for time in bench.times(StillHeld)] == times
    assert bench.is_whole(*owner.ebits)
    bench.stop()
    assert bench.hardware.fates == {Fate.LEFT: 1}


def test_a_half_is_freed_if_its_owner_has_forgotten_it():
    bench = Bench(2)
    bench.delay = losing(OwnerReleased)
    with_ebits(bench, info()).spend()
    bench.run(12 * MS)
    assert bench.taken() == [0, 1]
    bench.run(MS)
    assert (bench.is_clean(), bench.count("timeouts_half")) == (True, 1)


def test_a_half_goes_soon_after_its_requests_deadline():
    bench = Bench(2)
    owner = with_ebits(bench, info(deadline=5 * MS))
    bench.run(9 * MS)
    assert bench.times(hw.Release)[0] == 5 * MS + 96 * US
    assert (owner.given_up, bench.is_clean()) == ([Fate.CANCELLED], True)


@pytest.mark.parametrize(("request_", "kept"), [(1, 1), (STOCK, 0)])
def test_a_requests_half_is_evicted_only_if_its_owner_has_not_handed_it_over(request_, kept):
    bench = Bench(2)
    owner = with_ebits(bench, info(request_, pairs=2))
    bench[0].memory.keep(owner.ebits[0].qubit, APPLICATION, owner.given_up.append)
    for half in bench[1].layers.ebits.halves.values():
        bench[1].memory.ask_back(half.qubit, Fate.EVICTED)
    bench.run()
    assert (bench.taken(), owner.given_up) == ([1, kept], [Fate.EVICTED])


@pytest.fixture
def purifying(request):
    """A round has just been ordered on two ebits of fidelity 0.73, which owe corrections."""
    bench, results = Bench(3, fibre(0.85), **getattr(request, "param", {})), []
    keep, spend = with_ebits(bench, info(pairs=2)).ebits
    bench[0].layers.purifier.start(keep, spend, results.append)
    return bench, results, spend


@pytest.mark.parametrize(
    "purifying", [{"purification": name} for name in ("dejmps", "adaptive")], indirect=True
)
def test_a_round_whose_outcomes_agree_leaves_one_better_ebit(purifying):
    bench, results, _ = purifying
    bench.run()
    bench.tell(2, *bench.sent(Distill), sender=0)
    bench.run(5 * MS)
    (ebit,) = results
    assert (bench.is_whole(ebit), ebit.rounds, bench.taken()) == (True, 1, [1, 0, 1])
    expected = (0.73**2 + 0.09**2) / (0.82**2 + 0.18**2)
    assert estimates.fidelity(ebit.estimate, bench.now) == pytest.approx(expected)
    assert (bench.count("purification_rounds"), bench.count("purification_successes")) == (1, 1)
    first, second = bench.sent(hw.Purify)
    assert (first.twirls, len(bench.sent(Distilled))) == (second.twirls, 1)


def test_a_round_whose_outcomes_differ_is_booked_as_purification_at_both_ends(purifying):
    bench, results, _ = purifying
    bench.hardware.outcomes += [0, 1]
    assert (bench.is_clean(), results) == (True, [None])
    assert bench.hardware.fates == {Fate.PURIFICATION: 2}
    assert (bench.count("purification_rounds"), bench.count("purification_successes")) == (1, 0)


def test_a_round_fails_if_the_peer_has_lost_a_half(purifying):
    bench, results, spend = purifying
    bench[2].layers.ebits.drop_half(spend.tag, Fate.EVICTED)
    assert (bench.is_clean(), results, bench.count("purification_rounds")) == (True, [None], 0)


def test_a_round_fails_if_the_hardware_refuses_it(purifying):
    bench, results, _ = purifying
    bench.run(0)
    (order,) = bench.sent(hw.Purify)
    bench.tell(0, hw.Refused(order.qubit, order.qubit, "invalid"), SERVICE)
    assert (bench.is_clean(), results, bench.sent(Distill)) == (True, [None], [])


@pytest.mark.parametrize("purifying", [{"gate_time": MS, "measure_time": MS // 2}], indirect=True)
def test_a_round_whose_message_is_lost_times_out(purifying):
    bench, results, _ = purifying
    bench.delay = losing(Distill)
    bench.run(5 * MS - US)
    assert results == []
    assert (bench.is_clean(), results, bench.count("timeouts_purification")) == (True, [None], 1)


def test_a_half_whose_owner_has_disowned_it_asks_no_more():
    bench = Bench(2)
    (ebit,) = with_ebits(bench, info()).ebits
    bench.tell(1, Disowned(ebit.tag), sender=0)
    bench.run(50 * MS)
    assert (bench.taken(), bench.sent(StillHeld)) == ([1, 0], [])
