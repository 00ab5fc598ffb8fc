"""Who gets a memory's slots, and who may join a queue."""

import pytest

from emulator.messages import hardware as hw
from emulator.messages.base import Metering
from emulator.messages.hardware import Fate
from emulator.messages.records import MemoryUse
from emulator.messages.sharing import STOCK, Blocked, Unblocked
from nodes.device.qubits import APPLICATION, EBIT, Share
from nodes.policies.admission import AdmissionPolicy
from nodes.sharing.admission import Admission
from nodes.sharing.allocator import stock_capacity
from nodes.sharing.claims import Claim, Decision, Need, Purpose
from tests.nodes.unit.bench import MS, SERVICE, US, Bench, info

GRANTED, WAIT, RECALLED, EVICTED, CROWDED, TOO_LARGE, FULL, WIPED = Decision


class Claimant:
    """At node 0."""

    def __init__(self, bench, request, slots=1, purpose=Purpose.RESERVATION, need=None, **more):
        self._bench, self.heard = bench, []
        need = need or Need(Share(request), slots, slots)
        self.share = need.share
        self.claim = Claim(request, purpose, (need,), self.heard.append, **more)
        bench[0].allocator.submit(self.claim)
        assert self.heard == [], "a decision is an event"
        bench.run()

    def end(self):
        self._bench[0].allocator.end(self.claim)
        self._bench.run()

    def waits_elsewhere(self):
        self._bench[0].allocator.allow_recall(self.claim, True)
        return self


def hold(bench, request, use, protected_until=0):
    """A qubit whose user gives it up when asked. Returns a list that will hold its fate."""
    memory, fates = bench[0].memory, []
    qubit = memory.new_qubit(Share(request), use)

    def give_up(fate):
        fates.append(fate)
        memory.release(fate, qubit)

    memory.keep(qubit, use, give_up, protected_until=protected_until)
    return fates


@pytest.mark.parametrize(
    ("queue", "order"),
    [("fifo", [2, 3, 4]), ("earliest-deadline", [4, 3, 2]), ("fair", [4, 2, 3])],
)
def test_equals_wait_in_the_order_of_the_queue_policy(queue, order):
    bench = Bench(1, memory=2, queue=queue)
    Claimant(bench, info(0))
    holder = Claimant(bench, info(1))
    waiting = {
        n: Claimant(bench, info(n, flow=n // 4, deadline=(9 - n) * MS), at_source=True)
        for n in (2, 3, 4)
    }
    for request in order:
        assert all(each.heard == [WAIT] for each in waiting.values())
        holder.end()
        holder = waiting.pop(request)
        assert holder.heard == [WAIT, GRANTED]
    assert (bench.count("memory_waits"), bench.count("evictions")) == (3, 0)


def test_a_claim_counts_the_slots_that_its_share_has_already():
    bench, share = Bench(1, memory=3), Share(info(1))
    Claimant(bench, info(0))
    bench[0].memory.reserve(share, 1)
    assert Claimant(bench, info(1), need=Need(share, 2, 2)).heard == [GRANTED]
    assert bench[0].memory.free == 0


def test_a_small_claim_does_not_overtake_a_large_one_until_that_gives_up():
    bench = Bench(1, memory=3)
    bench.tell(0, Metering(True))
    _, large, small = (Claimant(bench, info(n), size) for n, size in ((1, 2), (2, 2), (3, 1)))
    assert (small.heard, bench[0].allocator.may_fill(Share(info(4)))) == ([WAIT], False)
    large.end()
    assert (large.heard, small.heard) == ([WAIT], [WAIT, GRANTED])
    bench.stop()
    assert bench.sent(MemoryUse)[0].queued == 400 * US


def test_the_lowest_priority_is_evicted_first_and_of_equals_the_youngest():
    bench = Bench(1, memory=4)
    holders = [Claimant(bench, info(n, priority)) for n, priority in enumerate((0, 0, 1, 2))]
    evicted = []
    for request in (5, 6, 7):
        urgent = Claimant(bench, info(request, priority=2))
        (victim,) = [each for each in holders if each.heard[-1] is EVICTED]
        evicted.append(victim.claim.info.request)
        holders.remove(victim)
        victim.end()
        assert urgent.heard[-1] is GRANTED
    assert (evicted, bench.count("evictions")) == ([1, 0, 2], 3)
    assert Claimant(bench, info(8, priority=2)).heard == [WAIT]


def test_nobody_is_evicted_unless_that_makes_enough_room():
    bench = Bench(1, memory=3)
    low, _ = Claimant(bench, info(1)), Claimant(bench, info(2, priority=1), 2)
    assert Claimant(bench, info(3, priority=1), 2).heard == [WAIT]
    assert low.heard == [GRANTED]


def test_an_applications_qubit_goes_last_and_only_after_its_time():
    bench = Bench(1, memory=2)
    ebit, used = hold(bench, info(1), EBIT), hold(bench, info(2), APPLICATION, 5 * MS)
    assert Claimant(bench, info(3, priority=1)).heard == [GRANTED]
    second = Claimant(bench, info(4, priority=1))
    assert (ebit, used, second.heard) == ([Fate.EVICTED], [], [WAIT])
    bench.run(5 * MS)
    assert (used, second.heard, bench.count("evictions")) == ([Fate.EVICTED], [WAIT, GRANTED], 2)


def test_stock_leaves_room_never_queues_and_hears_when_room_has_lasted():
    bench, woken = Bench(2, memory=16), []
    stock = info(STOCK, priority=-1)
    first = Claimant(bench, stock, 14)
    assert (first.heard, Claimant(bench, stock).heard) == ([GRANTED], [FULL])
    for name in "ab":
        bench[0].allocator.await_room(name, 8, lambda name=name: woken.append((name, bench.now)))
    bench.run(MS)
    freed = bench.now
    first.end()
    bench.run(MS)
    # The pause is 96 µs to twice that, and there is room for only one at a time.
    assert [name for name, _ in woken] == ["a", "b"]
    first, second = woken[0][1] - freed, woken[1][1] - woken[0][1]
    assert 96 * US < min(first, second) < max(first, second) - US < 192 * US


def test_a_reservation_gets_less_than_it_wants_only_if_it_could_never_have_more():
    bench = Bench(1, memory=4)
    hold(bench, info(1), APPLICATION)
    other = Claimant(bench, info(2))
    wide = Claimant(bench, info(1), need=Need(Share(info(1)), 1, 6))
    assert wide.heard == [WAIT]
    other.end()
    assert (wide.share.slots, bench.taken()) == (3, [4])
    for slots, expected in ((1, 1), (2, 2), (9, 3)):
        bench[0].allocator.fit(wide.share, slots)
        assert wide.share.slots == expected


@pytest.mark.parametrize(("slots", "decision"), [(3, CROWDED), (4, TOO_LARGE)])
def test_a_reservation_that_cannot_fit_is_told_what_would_do(slots, decision):
    bench = Bench(1, memory=3)
    hold(bench, info(1), APPLICATION)
    refused = Claimant(bench, info(1), slots)
    assert (refused.heard, refused.claim.lacking) == ([decision], slots + 1)


@pytest.mark.parametrize(("family", "decision"), [(1, CROWDED), (2, WAIT)])
def test_a_claim_never_waits_for_slots_that_end_only_with_it(family, decision):
    bench = Bench(1, memory=3)
    Claimant(bench, info(1), 2, family=1)
    assert Claimant(bench, info(1), 2, family=family).heard == [decision]


@pytest.mark.parametrize(("second", "decision"), [(EBIT, GRANTED), (APPLICATION, CROWDED)])
def test_an_applications_new_qubit_displaces_its_own_waiting_pairs(second, decision):
    bench = Bench(1, memory=2)
    first, _ = hold(bench, info(1), APPLICATION), hold(bench, info(1), second)
    assert (Claimant(bench, info(1), purpose=Purpose.NEW_QUBIT).heard, first) == ([decision], [])


def test_a_slot_for_the_application_outlasts_its_claim():
    bench = Bench(1)
    Claimant(bench, info(1), need=Need(Share(info(1)), 2, 2, lasting=True)).end()
    assert (bench.taken(), bench[0].allocator.stop_keeping(1), bench.taken()) == ([2], 2, [0])


def test_a_needed_slot_goes_before_reservations_and_an_extra_one_waits_its_turn():
    bench = Bench(1, memory=1)
    holder = Claimant(bench, info(1))
    purposes = {2: Purpose.RESERVATION, 3: Purpose.EXTRA_SLOT, 4: Purpose.NEEDED_SLOT}
    waiting = {n: Claimant(bench, info(n), purpose=purpose) for n, purpose in purposes.items()}
    for request in (4, 2, 3):
        holder.end()
        holder = waiting[request]
        assert (holder.heard[-1], holder.share.has_room, bench.taken()) == (GRANTED, True, [1])


def test_a_junior_that_waits_elsewhere_is_recalled_for_a_senior_and_queues_again():
    bench = Bench(1, memory=2)
    older, junior = (Claimant(bench, info(n, rank=n)).waits_elsewhere() for n in (2, 3))
    youngest = Claimant(bench, info(4, rank=4))
    assert junior.heard == [GRANTED]
    senior = Claimant(bench, info(1, rank=1))
    assert (older.heard, junior.heard) == ([GRANTED], [GRANTED, RECALLED])
    bench[0].allocator.requeue(junior.claim)
    bench.run()
    assert (senior.heard[-1], junior.heard[-1]) == (GRANTED, WAIT)
    senior.end()
    assert (junior.heard[-1], youngest.heard) == (GRANTED, [WAIT])


def test_nobody_is_recalled_if_a_running_request_will_free_enough():
    bench = Bench(1, memory=2)
    junior = Claimant(bench, info(3, rank=3)).waits_elsewhere()
    Claimant(bench, info(2, rank=2))
    assert (Claimant(bench, info(1, rank=1)).heard, junior.heard) == ([WAIT], [GRANTED])


def test_a_senior_goes_first_in_a_deadlock_whatever_the_queue_policy_says():
    bench = Bench(1, memory=1)
    middle = Claimant(bench, info(5, rank=2)).waits_elsewhere()
    first_in_line, senior = Claimant(bench, info(1, rank=3)), Claimant(bench, info(9, rank=1))
    assert middle.heard[-1] is RECALLED
    middle.end()
    assert (senior.heard[-1], first_in_line.heard) == (GRANTED, [WAIT])


@pytest.mark.parametrize(("waiter", "fates"), [(1, [Fate.EVICTED]), (3, [])])
def test_of_two_blocked_holders_only_the_younger_loses_its_qubit(waiter, fates):
    bench = Bench(2, memory=1)
    held = hold(bench, info(2), APPLICATION)
    Claimant(bench, info(waiter, held_at=(1,)))
    assert held == []
    bench.tell(0, Blocked(77, (0, False, 2.0, 2, 0), 9 * MS), sender=1)
    assert held == fates


@pytest.mark.parametrize("news", ["unblocked", "late"])
def test_a_holder_that_is_blocked_no_more_is_left_alone(news):
    bench = Bench(2, memory=1)
    bench.start_heartbeats()
    held = hold(bench, info(2), APPLICATION)
    bench.tell(0, Blocked(77, (0, False, 2.0, 2, 0), 5 * MS), sender=1)
    if news == "unblocked":
        bench.tell(0, Unblocked(77, 2), sender=1)
    else:
        bench.run(11 * MS)
    assert (Claimant(bench, info(1, held_at=(1,))).heard, held) == ([WAIT], [])


def test_a_holder_that_waits_says_so_where_it_holds_qubits_and_again_while_nothing_moves():
    bench = Bench(2, memory=1)
    bench.start_heartbeats()
    holder = Claimant(bench, info(1))
    began = bench.now
    Claimant(bench, info(2, held_at=(1,)), patience=MS)
    bench.run(25 * MS)
    assert (bench.times(Blocked), bench.sent(Unblocked)) == ([began + MS, 20 * MS], [])
    holder.end()
    assert [news.request for news in bench.sent(Unblocked, to=1)] == [2]


@pytest.mark.parametrize(("queue", "yields"), [("fifo", False), ("fair", True)])
def test_a_long_request_gives_another_a_turn_only_if_the_policy_says_so(queue, yields):
    bench = Bench(1, memory=2, queue=queue)
    long = Claimant(bench, info(1, pairs=50), 2, at_source=True)
    assert not bench[0].allocator.must_yield(long.claim, 49)
    Claimant(bench, info(2, flow=1), 2, at_source=True)
    # Of equal turns, the older request's comes first.
    assert [bench[0].allocator.must_yield(long.claim, n) for n in (48, 47)] == [False, yields]


def test_reservations_are_told_that_the_memory_was_wiped():
    bench = Bench(1)
    holder = Claimant(bench, info(1))
    bench.tell(0, hw.Rebooted(), SERVICE)
    assert holder.heard == [GRANTED, WIPED]


class Listener(AdmissionPolicy):
    """Lets in as many as `room`, and notes all that it is told."""

    room = 9

    def __init__(self):
        self.shown, self.told = [], []

    def admit(self, applicant):
        self.shown.append(applicant)
        return applicant.ahead < self.room

    def ended(self, late):
        self.told.append(late)

    def ran_dry(self):
        self.told.append("dry")


@pytest.fixture
def gated():
    bench, policy = Bench(1), Listener()
    return bench, Admission(bench[0].ctx, lambda: policy), policy


def test_an_admission_policy_is_shown_the_measured_queue_of_one_flow_on_one_fibre(gated):
    bench, admission, policy = gated
    bench.run(MS)
    gate = admission.gate(1, info())
    tickets = [gate.enter(info(n), print) for n in range(3)]
    for peer, flow in ((1, 1), (2, 0)):
        admission.gate(peer, info(flow=flow)).enter(info(7, flow=flow), print)
    for ticket, wait in zip(tickets, (2 * MS, 4 * MS), strict=False):
        bench.run(wait)
        gate.serve(ticket)
        gate.serve(ticket)
    gate.enter(info(5000, pairs=3, deadline=20 * MS), print)
    seen = policy.shown[-1]
    assert (seen.request, seen.flow, seen.pairs, seen.ahead, seen.others) == (5000, 0, 3, 1, 1)
    times = (seen.time, seen.issued, seen.deadline, seen.time_each, seen.shortest_wait)
    assert times == pytest.approx((0.007, 5e-6, 0.02, 0.003, 0.002))


def test_a_request_that_leaves_in_time_without_a_pair_moves_the_queue_on(gated):
    bench, admission, policy = gated
    gate = admission.gate(1, info())
    ticket = gate.enter(info(1), print)
    bench.run(MS)
    gate.leave(ticket, late=False)
    gate.enter(info(2), print)
    assert (policy.shown[-1].ahead, policy.shown[-1].time_each) == (0, 0.001)


def test_those_who_wait_are_judged_again_when_one_is_late_but_not_at_every_such_time(gated):
    bench, admission, policy = gated
    gate, turned_away = admission.gate(1, info()), []
    tickets = [
        gate.enter(info(n, deadline=8 * MS), None if n == 4 else lambda n=n: turned_away.append(n))
        for n in range(6)
    ]
    policy.room = 2
    assert gate.enter(info(6), print) is None
    gate.leave(tickets[0], late=True)
    bench.run()
    policy.room = 0
    gate.leave(tickets[1], late=True)
    bench.run(MS)
    assert turned_away == [3, 5]
    gate.leave(tickets[4], late=True)
    bench.run()
    gate.leave(tickets[2], late=False)
    assert (turned_away, policy.told) == ([3, 5, 2], [True, True, True, "dry", False])


def test_a_flow_that_arrives_late_gets_no_credit_for_the_turns_that_another_has_had():
    bench = Bench(1, memory=2, queue="fair")
    long, must_yield = Claimant(bench, info(1, pairs=50), 2), bench[0].allocator.must_yield
    first = Claimant(bench, info(2, flow=1), 2)
    for pairs in range(49, 40, -1):
        must_yield(long.claim, pairs)
    first.end()
    Claimant(bench, info(3, flow=2), 2)
    assert [must_yield(long.claim, pairs) for pairs in (40, 39)] == [False, True]


def test_an_eviction_stands_when_its_victim_stops_waiting_elsewhere():
    bench = Bench(1, memory=1)
    victim, allocator, urgent = Claimant(bench, info(1)), bench[0].allocator, info(2, priority=1)

    def commit(decision):
        allocator.allow_recall(victim.claim, False)

    allocator.submit(Claim(urgent, Purpose.RESERVATION, (Need(Share(urgent), 1, 1),), commit))
    bench.run()
    assert victim.heard == [GRANTED, EVICTED]


def test_slots_that_are_only_set_aside_are_taken_before_any_qubit_is_evicted():
    bench, low = Bench(1, memory=2), info(1)
    Claimant(bench, low, need=Need(Share(low), 1, 1, lasting=True)).end()
    fates = hold(bench, low, EBIT)
    assert bench.taken() == [2]
    assert (Claimant(bench, info(2, priority=1)).heard[-1], fates) == (GRANTED, [])


@pytest.mark.parametrize(("memory", "fibres", "slots"), [(8, 1, 7), (8, 5, 6), (32, 5, 28)])
def test_stock_leaves_an_eighth_of_a_memory_and_enough_for_one_swap(memory, fibres, slots):
    assert stock_capacity(memory, fibres) == slots
