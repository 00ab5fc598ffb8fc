"""What a user's protocol can do at a node, as docs/protocols.md describes it, and its mistakes."""

import math

import pytest

from emulator.messages import hardware as hw
from emulator.messages import protocols as m
from emulator.messages.chains import Ending
from emulator.messages.hardware import Fate
from emulator.messages.records import SlotBegan
from emulator.timing import NEVER
from nodes.network.hosted.base import Protocol
from nodes.network.hosted.views import Hardware, Neighbour
from tests.nodes.unit.bench import MS, US, fibre, info
from tests.nodes.unit.hosting import Call, Hosts


def test_a_node_states_its_hardware_and_its_fibres_in_seconds():
    errors = {"gate_error": 0.01, "readout_error": 0.02, "swap_success": 0.5}
    times = {"t1": 3.0, "t2": 2.0, "cutoff": 4 * MS, "gate_time": 5 * US, "measure_time": 3 * US}
    node = Hosts(3, fibre(0.9, success=0.25, rate=500), **errors, **times).nodes[1]
    assert (node.name, node.edc, node.is_edge, node.room) == ("b", "edc", False, 8)
    assert node.hardware == Hardware(8, 3.0, 2.0, 0.004, 0.01, 0.02, 0.5, 10e-6)
    assert node.neighbours == dict.fromkeys("ac", Neighbour(2.0, 0.9, 500, 1, 0.25, 0.0005, 10e-6))
    assert Hosts(2).nodes[0].hardware.cutoff == math.inf


def test_both_ends_agree_on_which_links_were_made():
    bench = Hosts(2)
    a, b = bench.nodes
    calls = Call(a, a.attempt("b", 3)), Call(b, b.attempt("a", 3))
    bench.run()
    bench.herald(0)
    bench.hardware.miss(0, 1)
    bench.run()
    assert ([call.value for call in calls], a.room) == (["pending"] * 2, 6)
    bench.herald(0)
    for node, call, peer in zip((a, b), calls, "ba", strict=True):
        first, missed, third = call.value
        assert (missed, node.qubits, first.peer, first.links) == (None, [first, third], peer, 1)
        assert (first.age, third.age) == pytest.approx((600e-6, 200e-6))


def test_an_attempt_whose_last_link_misses_is_over():
    bench = Hosts(2)
    a, b = bench.nodes
    call, _ = Call(a, a.attempt("b")), b.attempt("a")
    bench.run()
    bench.hardware.miss(0, 1)
    assert (bench.is_clean(), call.value) == (True, [None])


@pytest.mark.parametrize(
    ("terms", "ordered"),
    [
        ({}, (1, True)),
        ({"rounds": 7, "pooled": True}, (7, False)),
        ({"rounds": None}, (None, True)),
    ],
)
def test_the_hardware_is_told_the_rounds_and_whether_modes_are_pooled(terms, ordered):
    bench = Hosts(2)
    bench.nodes[0].attempt("b", **terms)
    bench.run()
    assert [(order.rounds, order.own_mode) for order in bench.sent(hw.Generate)] == [ordered]


def test_attempts_under_different_labels_never_meet_and_end_at_their_timeouts():
    bench = Hosts(2)
    a, b = bench.nodes
    call = Call(a, a.attempt("b", label=1, timeout=0.001))
    b.attempt("a", label=2, timeout=0.001)
    bench.run(MS - 1)
    assert (bench.hardware.herald(0, 1), call.value) == (False, "pending")
    bench.run(1)
    assert (call.value, bench.is_clean()) == ([None], True)


def test_an_attempt_that_ends_in_time_is_not_ended_again_by_its_timeout():
    bench = Hosts(2)
    a, b = bench.nodes
    call, _ = Call(a, a.attempt("b", timeout=0.001)), b.attempt("a")
    bench.run()
    bench.herald(0)
    bench.run(2 * MS)
    assert a.qubits == call.value


def test_links_with_no_slot_fail_and_take_a_round_if_none_has_one():
    bench = Hosts(2, memory=2)
    a, b = bench.nodes
    call, _ = Call(a, a.attempt("b", 3)), b.attempt("a", 2)
    bench.run()
    bench.herald(0, 0)
    assert (call.value, a.room) == ([*a.qubits, None], 0)
    call = Call(a, a.attempt("b"))
    bench.run(MS - 1)
    assert call.value == "pending"
    bench.run(1)
    assert call.value == [None]


def test_a_protocol_that_waits_for_room_is_woken_when_a_request_frees_a_slot():
    bench = Hosts(2, memory=1)
    a, owner = bench.nodes[0], bench.request(0, 1)
    assert bench.result(a, a.deliver(bench.link(0)[0], a.requests[0]))
    call = Call(a, a.until(lambda: a.room))
    bench.run()
    assert call.value == "pending"
    owner.spend()
    assert call.value is True


def test_a_qubit_is_taken_away_at_its_cutoff_and_operations_on_it_then_fail():
    bench = Hosts(2, cutoff=MS)
    a, _ = bench.nodes[0], bench.request(0, 1)
    old, _ = bench.link(0)
    bench.run(MS - 5 * US)
    new, _ = bench.link(0)
    assert a.qubits == [old, new]
    bench.run(US)
    assert (a.qubits, old.free) == ([new], False)
    a.offer(old, "b", 1.0)
    a.release(old)
    pairs = [a.swap(old, new), a.purify(new, old), a.deliver(old, a.requests[0])]
    calls = [Call(a, each) for each in (*pairs, a.fuse(new, old), a.measure(old))]
    bench.run()
    assert [call.value for call in calls] == [False, False, False, None, None]
    assert (a.qubits, bench.hardware.fates) == ([new], {Fate.EXPIRED: 2})


@pytest.mark.parametrize(("tell", "left"), [(True, 0), (False, 1)])
def test_a_far_end_lets_go_of_a_released_pair_only_if_it_is_told(tell, left):
    bench = Hosts(2)
    (a, b), (qubit, _) = bench.nodes, bench.link(0)
    call = Call(b, b.until(lambda: not b.qubits, 100e-6))
    a.release(qubit, qubit, tell=tell)
    bench.run(50 * US)
    assert (bench.taken(), call.value) == ([0, left], True if tell else "pending")
    assert bench.hardware.fates == {Fate.CANCELLED: 2 - left}
    assert len(bench.sent(m.QubitGone)) == tell, "the news is not sent back"


@pytest.mark.parametrize(("basis", "angle"), [("Z", 0), ("X", math.pi / 2), (0.3, 0.3), (1, 1)])
def test_a_measurement_gives_its_bit_and_frees_the_slot(basis, angle):
    bench = Hosts(2)
    a, (qubit, _) = bench.nodes[0], bench.link(0)
    bench.hardware.outcomes.append(1)
    assert bench.result(a, a.measure(qubit, basis)) == 1
    assert [order.angle for order in bench.sent(hw.Measure)] == [angle]
    assert (a.qubits, bench.taken(), bench.sent(hw.Correct)) == ([], [0, 1], [])


def test_a_fused_qubit_is_of_no_pair_and_stays_until_it_is_measured():
    bench = Hosts(3)
    (a, b, c), ([left], [keep, spend], [right]) = bench.nodes, bench.row()
    call = Call(b, b.fuse(keep, spend))
    assert (b.qubits, b.room) == ([], 7)
    bench.run()
    assert (call.value, b.qubits, a.qubits, c.qubits) == (1, [keep], [left], [right])
    a.release(left)
    bench.run()
    assert bench.result(b, b.measure(keep)) == 0


def test_the_release_of_a_fused_qubit_leaves_the_rest_of_its_state_alone():
    bench = Hosts(3)
    b, (keep, spend) = bench.nodes[1], bench.row()[1]
    bench.result(b, b.fuse(keep, spend))
    b.release(keep)
    bench.run()
    assert bench.taken() == [1, 0, 1]


def test_operations_that_the_hardware_refuses_give_nothing():
    bench = Hosts(3)
    (a, b, _), ([left], middle, _) = bench.nodes, bench.row()
    bench.hardware.outcomes += ["missing", "missing"]
    assert (bench.result(b, b.fuse(*middle)), bench.result(a, a.measure(left))) == (None, None)
    assert (bench.taken(), bench.hardware.fates) == ([0, 0, 1], {Fate.FAULT: 1})


def test_an_operation_that_the_hardware_cannot_do_ends_the_run():
    bench = Hosts(2)
    bench.hardware.outcomes.append("invalid")
    Call(bench.nodes[0], bench.nodes[0].measure(bench.link(0)[0]))
    (complaint,) = bench.complaints()
    assert "ValueError('as scripted')" in complaint


def test_a_memory_that_is_wiped_costs_both_ends_their_pairs():
    bench = Hosts(3)
    bench.row()
    bench.from_hardware(0, hw.Rebooted())
    bench.run()
    assert (bench.taken(), bench.hardware.fates) == ([0, 1, 1], {Fate.FAULT: 2})


def test_nothing_is_left_when_the_run_stops_in_the_midst_of_attempts_and_a_fusion():
    bench = Hosts(3)
    (a, b, _), qubits = bench.nodes, bench.row()
    a.attempt("b", 2)
    b.fuse(*qubits[1])
    bench.stop()
    assert bench.is_clean()
    assert bench.hardware.fates == {Fate.LEFT: 3}


def test_requests_are_listed_by_priority_and_age_for_as_long_as_they_want_pairs():
    bench = Hosts(3, gate_time=3 * US)
    a = bench.nodes[0]
    late = bench.request(0, 1, info(7000, pairs=3, deadline=5 * MS), most=2)
    early = bench.request(0, 2, info(4000, pairs=0))
    bench.request(0, 2, info(9000, priority=1))
    assert [request.id for request in a.requests] == [9000, 7000]
    last = a.requests[-1]
    facts = (last.destination, last.pairs, last.priority, last.issued, last.deadline)
    assert facts == ("b", 3, 0, 7e-6, 0.005)
    assert late.terms[:5] == (3, 2, NEVER, 8, 40 * US)

    for change, wanted in [
        (lambda: early.stream.extend(2), [1, 2, 3]),
        (lambda: late.stream.close(Ending.CANCELLED), [1, 2]),
        (lambda: bench.request(0, 1, info(5000, pairs=4)), [1, 2, 4]),
    ]:
        call = Call(a, a.until(lambda wanted=wanted: [r.pairs for r in a.requests] == wanted))
        bench.run()
        change()
        bench.run()
        assert call.value is True


def test_a_slot_counts_only_where_a_request_is_open():
    bench = Hosts(2)
    bench.run()
    bench.request(0, 1)
    for node in bench.nodes:
        node.count_slot(0.002)
    bench.run()
    assert (bench.sent(SlotBegan, 0), bench.sent(SlotBegan, 1)) == ([SlotBegan(2 * MS)], [])


def spent(node, left, right):
    node.release(left)
    node.swap(left, right)


MISTAKES = {
    "b has no fibre to 'b'": lambda node, *_: node.attempt("b"),
    "b has no fibre to ['a']": lambda node, *_: node.attempt(["a"]),
    "links must be a whole number from 0 to 1,000": lambda node, *_: node.attempt("a", 1001),
    "links must be a whole number": lambda node, *_: node.attempt("a", 1.5),
    "rounds must be a whole number from 1": lambda node, *_: node.attempt("a", rounds=0),
    "label must be a whole number from 0": lambda node, *_: node.attempt("a", label=-1),
    "the same qubit was given twice": lambda node, left, _: node.swap(left, left),
    "<qubit with a> is spent": spent,
    "expected a qubit": lambda node, left, _: node.swap(left, None),
    "no node or EDC is named 'z'": lambda node, left, right: node.swap(left, right, "z"),
    "edc is an EDC": lambda node, left, _: node.offer(left, "edc", 1.0),
    "a finite number of seconds": lambda node, left, _: node.offer(left, "a", math.inf),
    "not pairs with one other node": lambda node, left, right: node.purify(left, right),
    "the basis must be": lambda node, left, _: node.measure(left, "Y"),
    "or an angle, not nan": lambda node, left, _: node.measure(left, math.nan),
    "expected one of node.requests": lambda node, left, _: node.deliver(left, 1),
    "request 1 is between b and c, but this pair is between b and a": lambda node, left, _: (
        node.deliver(left, node.requests[0])
    ),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_ends_the_run_with_its_cause_and_the_protocols_own_line(words):
    async def task():
        MISTAKES[words](bench.nodes[1], *qubits)

    bench = Hosts(3)
    qubits = bench.row()[1]
    bench.request(1, 2)
    bench.nodes[1].start(task())
    (complaint,) = bench.complaints()
    assert complaint.startswith("the protocol Idle raised")
    assert words in complaint
    assert "test_hosted.py, line" in complaint


def test_a_fused_qubit_cannot_be_swapped():
    bench = Hosts(3)
    b, (keep, spend), (other, _) = bench.nodes[1], bench.row()[1], bench.link(1)
    bench.result(b, b.fuse(keep, spend))
    with pytest.raises(ValueError, match="no longer half of a pair"):
        b.swap(keep, other)


def test_a_protocol_that_raises_is_named_with_its_error():
    class Faulty(Protocol):
        async def run(self, node):
            await node.sleep(self.options["wait"])
            if node.name == "b":
                raise KeyError("oops")

    bench = Hosts(2, protocol=Faulty, options={"wait": 300e-6})
    assert bench.complaints() == []
    (complaint,) = bench.complaints()
    assert complaint.startswith("the protocol Faulty raised KeyError('oops') (")
