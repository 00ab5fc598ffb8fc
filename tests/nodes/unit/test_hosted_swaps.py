"""How the ends of a row of links learn what a protocol's swaps have made of their qubits."""

import math
from itertools import permutations

import pytest

from emulator.messages import hardware as hw
from emulator.messages import protocols as m
from emulator.messages.chains import Ending
from emulator.messages.hardware import Fate
from nodes.device import estimates
from nodes.network.hosted.tracking import REMEMBERED
from tests.nodes.unit.bench import HOP, MS, TIMING, US, fibre
from tests.nodes.unit.hosting import Call, Hosts

LONG = 2 * TIMING.settle
"""No message is on its way for so long."""


def delivered(bench, qubit):
    """The ebit that a request between the two ends of the line gets of this qubit."""
    a, owner = bench.nodes[0], bench.request(0, len(bench) - 1)
    assert bench.result(a, a.deliver(qubit, a.requests[0])) is True
    (ebit,) = owner.ebits
    assert bench.is_whole(ebit)
    return ebit


@pytest.mark.parametrize("order", list(permutations((1, 2, 3))))
@pytest.mark.parametrize("apart", [0, 7 * US, 100 * US])
def test_both_ends_hear_of_all_swaps_in_whatever_order_and_however_close(order, apart):
    bench = Hosts(5, fibre(0.925), gate_error=0.1)
    qubits = bench.row()
    bench.hardware.outcomes += [1, 3, 0]
    for node in order:
        bench.nodes[node].swap(*qubits[node])
        bench.run(apart)
    bench.run()
    (first,), *_, (last,) = qubits
    assert (first.peer, first.links, last.peer, last.links) == ("e", 4, "a", 4)
    assert first.age == last.age == pytest.approx((bench.now - 2 * US) / 1e9)
    # Four links and three swaps each keep 0.9 of a Werner pair.
    assert (first.fidelity, last.fidelity) == pytest.approx([(1 + 3 * 0.9**7) / 4] * 2)
    assert (delivered(bench, first).frame, bench.taken()) == (2, [1, 0, 0, 0, 1])


@pytest.mark.parametrize("order", list(permutations((1, 2, 3))))
def test_a_collector_matches_reports_in_whatever_order_they_come(order):
    bench = Hosts(5)
    qubits = bench.row()
    bench.delay = lambda sender, to, message: 50 * US * order.index(sender)
    bench.hardware.outcomes += [1, 2, 2]
    for node in (1, 2, 3):
        bench.nodes[node].swap(*qubits[node], "a")
    bench.run()
    assert (qubits[0][0].peer, qubits[4][0].peer) == ("e", "d"), "only the collector is told"
    assert bench.sent(m.QubitSwapped) == bench.sent(m.QubitSwapped, to=0)
    bench.lose()
    assert delivered(bench, qubits[0][0]).frame == 1


def test_two_rows_that_are_swapped_crosswise_keep_their_own_outcomes():
    bench = Hosts(4)
    one, other = bench.row(), bench.row()
    bench.hardware.outcomes += [1, 2, 0, 3]
    for node, lefts, rights in [(1, (one, other), (other, one)), (2, (one, other), (one, other))]:
        for left, right in zip(lefts, rights, strict=True):
            bench.nodes[node].swap(left[node][0], right[node][1])
    bench.run()
    assert [delivered(bench, row[0][0]).frame for row in (one, other)] == [1 ^ 3, 2 ^ 0]


def test_a_pair_is_not_delivered_without_the_report_of_each_swap_and_a_copy_counts_once():
    bench = Hosts(4)
    qubits = bench.row()
    bench.delay = lambda sender, to, message: None if sender == 2 else 0
    for node in (1, 2):
        bench.nodes[node].swap(*qubits[node], "a")
    bench.run()
    a, (first,), owner = bench.nodes[0], qubits[0], bench.request(0, 2)
    bench.lose()
    assert (first.peer, bench.result(a, a.deliver(first, a.requests[0]))) == ("c", False)
    owner.stream.close(Ending.CANCELLED)
    for report in bench.sent(m.QubitSwapped) * 2:
        bench.tell(0, report)
    assert (first.links, delivered(bench, first).frame) == (3, 3)


@pytest.mark.parametrize(
    ("answer", "fate"), [(hw.FAILED_SWAP, Fate.FAILED_SWAP), ("missing", Fate.FAULT)]
)
def test_a_swap_that_fails_frees_both_ends_even_through_other_swaps(answer, fate):
    bench = Hosts(4)
    qubits = bench.row()
    bench.hardware.outcomes += [0, answer]
    calls = [Call(bench.nodes[n], bench.nodes[n].swap(*qubits[n])) for n in (1, 2)]
    assert bench.nodes[1].qubits == []
    assert bench.is_clean()
    assert ([call.value for call in calls], bench.hardware.fates) == ([True, False], {fate: 2})


@pytest.mark.parametrize("gone", [0, 2])
def test_news_of_a_loss_that_comes_during_a_swap_reaches_the_other_end(gone):
    bench = Hosts(3)
    qubits = bench.row()
    bench.nodes[gone].release(*qubits[gone])
    bench.run(HOP - US)
    bench.nodes[1].swap(*qubits[1])
    assert (bench.is_clean(), bench.hardware.fates) == (True, {Fate.CANCELLED: 2})


def test_a_cutoff_does_not_strike_a_qubit_that_is_being_swapped():
    bench = Hosts(3, cutoff=MS)
    b, qubits = bench.nodes[1], bench.row()
    bench.run(MS - 5 * US)
    assert bench.result(b, b.swap(*qubits[1])) is True
    assert bench.is_clean()


@pytest.mark.parametrize(("rule", "lasts"), [("age", 1000), ("storage", 1500)])
def test_only_under_the_rule_of_age_does_a_swapped_pair_expire_with_its_oldest_link(rule, lasts):
    bench = Hosts(4, cutoff=MS, cutoff_rule=rule)
    middle, born = bench.link(1), bench.now - US
    bench.run(497 * US)
    (first, left), (right, _) = bench.link(0), bench.link(2)
    bench.nodes[1].swap(left, middle[0])
    bench.nodes[2].swap(middle[1], right)
    bench.run(born + lasts * US - 1 - bench.now)
    assert (first.peer, first.free) == ("d", True)
    bench.run(1)
    assert (first.free, bench.is_clean()) == (False, True)


def test_a_pair_that_turns_out_to_be_too_old_is_dropped_at_once():
    bench = Hosts(3, cutoff=MS, cutoff_rule="age")
    right, _ = bench.link(1)
    bench.run(MS - 10 * US)
    first, left = bench.link(0)
    bench.nodes[1].swap(left, right, "a")
    bench.run(2 * US + HOP)
    assert not first.free


def test_estimates_count_the_time_of_each_qubit_in_its_memory():
    bench = Hosts(3, t2=0.01)
    bench.run(MS)
    (first, left), early = bench.link(0), bench.now - US
    bench.run(MS)
    (right, _), late = bench.link(1), bench.now - US
    bench.run(2 * MS)
    in_repeater = 2 * bench.now - early - late
    bench.nodes[1].swap(left, right)
    bench.run(MS)

    def expected():
        return (1 + math.exp(-(in_repeater + 2 * bench.now - early - late) / (10 * MS))) / 2

    assert first.fidelity == pytest.approx(expected())
    ebit = delivered(bench, first)
    assert estimates.fidelity(ebit.estimate, bench.now) == pytest.approx(expected())


@pytest.mark.parametrize("collector", [None, "a"])
@pytest.mark.parametrize("ends", [(0, 3), (3, 0)])
def test_ends_that_both_measure_apply_each_correction_once(collector, ends):
    bench = Hosts(4)
    qubits = bench.row()
    bench.nodes[1].swap(*qubits[1], collector)
    bench.nodes[2].swap(*reversed(qubits[2]), collector)
    bench.run()
    for node in ends:
        bench.result(bench.nodes[node], bench.nodes[node].measure(*qubits[node]))
    corrections = {n: [order.pauli for order in bench.sent(hw.Correct, n)] for n in ends}
    assert corrections == ({0: [3], 3: []} if collector else {0: [1], 3: [2]})


def test_a_swapped_pair_is_corrected_before_it_is_fused():
    bench = Hosts(3)
    a, qubits, (other, _) = bench.nodes[0], bench.row(), bench.link(0)
    bench.hardware.outcomes += [3, 0]
    bench.nodes[1].swap(*qubits[1], "a")
    bench.run()
    assert bench.result(a, a.fuse(other, qubits[0][0])) == 0
    flips, phase = bench.hardware.state_of(bench.sent(hw.Fuse)[0].qubit)
    assert (list(flips.values()), phase) == ([0, 0, 0], 0)


def test_the_news_of_a_ring_of_swaps_comes_to_rest():
    bench = Hosts(3, fibres=[(0, 1), (1, 2), (0, 2)])
    for ends in bench.fibres:
        bench.link(*ends)
    bench.hardware.is_deaf = True
    for node in bench.nodes:
        node.swap(*node.qubits)
    bench.run()
    for node in range(3):
        bench.from_hardware(node, hw.Outcome(bench.sent(hw.Swap, node)[0].qubit, 0))
    bench.run(MS)
    assert max(bench.times(m.QubitSwapped)) < bench.now - MS // 2


def chatter(bench, node, count):
    """News of so many qubits that this node has nothing to do with."""
    for number in range(count):
        bench.from_hardware(node, m.QubitGone((7, 8, bench.now, number), Fate.EXPIRED))
    bench.run(US)


@pytest.mark.parametrize(
    ("others", "wait", "peer"),
    [(REMEMBERED + 1, MS, "d"), (9, LONG, "d"), (REMEMBERED, LONG, "c")],
)
def test_an_early_report_is_forgotten_only_when_it_is_old_and_many_have_followed(
    others, wait, peer
):
    bench = Hosts(4)
    bench.run(3 * TIMING.settle)
    qubits = bench.row()
    bench.nodes[2].swap(*qubits[2], "a")
    bench.run(wait)
    chatter(bench, 0, others)
    bench.nodes[1].swap(*qubits[1], "a")
    bench.run()
    assert qubits[0][0].peer == peer


@pytest.mark.parametrize(
    ("remembered", "wait", "peer"), [(0, MS, "d"), (9, LONG, "d"), (0, LONG, "c")]
)
def test_a_repeater_stops_passing_news_on_only_when_its_swap_is_old_and_many_have_followed(
    monkeypatch, remembered, wait, peer
):
    monkeypatch.setattr("nodes.network.hosted.tracking.REMEMBERED", remembered)
    bench = Hosts(4)
    bench.run(3 * TIMING.settle)
    b, qubits = bench.nodes[1], bench.row()
    bench.delay = lambda sender, to, message: wait + MS if sender == 2 else 0
    for node in (1, 2):
        bench.nodes[node].swap(*qubits[node])
    bench.run(wait)
    b.swap(bench.link(0)[1], bench.link(1)[0])
    bench.run(2 * MS)
    assert qubits[0][0].peer == peer


def test_news_of_a_fused_qubits_old_partner_is_not_heeded():
    bench = Hosts(3)
    (a, b, _), ([left], [keep, spend], _) = bench.nodes, bench.row()
    bench.result(b, b.fuse(keep, spend))
    a.swap(left, bench.link(0)[0])
    bench.run()
    assert (keep.free, keep.peer, keep.links) == (True, "a", 1)
