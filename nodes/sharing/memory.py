"""The slots of a node's quantum memory, and the queue for them.

A claim that does not fit evicts stock and requests of lower priority. Among its equals it waits its
turn. Stock neither evicts nor queues, and leaves room for requests.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from operator import attrgetter

from emulator.actor import Context, cancel
from emulator.messages.base import Metering, Stop
from emulator.messages.chains import STOCK_PRIORITY, Ending, RequestInfo
from emulator.messages.hardware import Fate, Release
from emulator.messages.records import MemoryUse
from emulator.timing import NEVER
from nodes.config import NodeConfig
from nodes.port import Port
from nodes.sharing.claims import ENDED, GRANTED, HOPELESS, PARKED, QUEUED, Account, Claim, move
from nodes.sharing.deadlock import Deadlocks
from nodes.sharing.order import QueueOrder
from nodes.sharing.overload import MemoryTimes

Evict = Callable[[Fate], None]
"""Tells a qubit's user that it must give the slot up, now."""

STOCK = RequestInfo(STOCK_PRIORITY, -1, STOCK_PRIORITY, 0, NEVER, 1)

_position = attrgetter("position")


def stock_capacity(memory: int, fibres: int) -> int:
    """How many slots stock may fill. It leaves an eighth, and always enough for one chain."""
    return memory - max(min(2, fibres), memory // 8)


def _holdings(account: Account) -> list[Claim | int]:
    return [*reversed(account.claims), *account.qubits]


class Memory:
    def __init__(self, ctx: Context, config: NodeConfig, port: Port, order: QueueOrder) -> None:
        self._ctx = ctx
        self._port = port
        self.order = order
        self._round_trip = config.timing.round_trip
        self.capacity = config.model.memory
        self._stock_capacity = stock_capacity(self.capacity, len(config.fibres))
        self.taken = 0
        self.qubits: dict[int, tuple[Account, Evict]] = {}
        self._accounts: dict[int, Account] = {}
        self.queue: list[Claim] = []
        self._parked: dict[Claim, None] = {}
        self._unpark_due = self._serve_due = self._has_served = False
        self._times = MemoryTimes(2 * self._round_trip)
        self._grace = grace = 4 * (
            self._round_trip + config.model.gate_time + config.model.measure_time
        )
        self._deadlocks = Deadlocks(
            ctx, self._accounts, grace, self._serve_soon, self._promote, self.stop_keeping
        )
        self._metering, self._metered = ctx.incarnation > 0, 0
        self._by_requests = self._request_time = 0
        self._use = [0, 0, 0]
        port.on_loss.append(self._lose_all)
        ctx.is_restless = lambda: bool(self.queue or self._parked)
        ctx.on(Metering, lambda _sender, order: self._record_use(order.on))
        ctx.on(Stop, lambda _sender, _stop: self._record_use(False))

    def claim(self, claim: Claim) -> bool:
        """Say whether it is granted at once."""
        info, missing = claim.info, self._missing(claim)
        if info.priority == STOCK_PRIORITY:
            if self.queue or missing + self.capacity - self._stock_capacity > 0:
                move(claim, PARKED)
                self._parked[claim] = None
                return False
        elif claim.use > self.capacity:
            move(claim, HOPELESS)
            return False
        elif missing > 0 or (self.queue and missing > self.taken - self.capacity):
            self._enqueue(claim)
            return False
        self._grant(claim)
        return True

    def end(self, claim: Claim, ending: Ending) -> None:
        """Give a claim back, whether it was granted or not."""
        state, info, now = claim.state, claim.info, self._ctx.now
        move(claim, ENDED)
        if state is QUEUED:
            self._dequeue(claim, served=False)
        elif state is PARKED:
            del self._parked[claim]
        elif state is GRANTED:
            self._take_back(claim, keep=ending is Ending.DONE)
            late = ending is Ending.OVERLOAD or now >= info.deadline
            if (
                info.request >= 0
                and claim.lanes
                and (ending is Ending.DONE or (late and self.queue))
            ):
                self._times.note(claim, now, ending is Ending.DONE)

    def time_to_clear(self, claim: Claim) -> int:
        """Of the queued packets that are under way. Those still at their source can be passed."""
        turns = len(self._deadlocks.waiting) * claim.use / self.capacity
        return round(self._times.held.mean * turns)

    def make_recallable(self, claim: Claim, recall: Callable[[], None]) -> None:
        claim.recall = recall
        if self.queue:
            self._serve_soon()

    def requeue(self, claim: Claim) -> None:
        self._take_back(claim, keep=False)
        self._enqueue(claim)

    def shrink(self, claim: Claim, use: int, set_aside: int) -> None:
        set_aside = min(set_aside, claim.set_aside)
        claim.use -= use
        claim.set_aside -= set_aside
        self._charge(self._accounts[claim.info.request], -use, -set_aside)

    def stop_keeping(self, request: int) -> None:
        account = self._accounts.get(request)
        if account is not None:
            account.keep = 0
            self._charge(account, 0, 0)

    def assign(self, qubit: int, info: RequestInfo, evict: Evict) -> None:
        """Pass a qubit to its next user. One that leaves a claim must shrink that claim."""
        before, account = self.qubits.get(qubit), self._account(info)
        self.qubits[qubit] = (account, evict)
        if before is None or before[0] is not account:
            account.qubits[qubit] = None
            self._charge(account, 1, 0)
            if before is not None:
                del before[0].qubits[qubit]
                self._charge(before[0], -1, 0)

    def vacate(self, qubit: int) -> None:
        """Free the slot of a qubit that an order, already sent, will consume."""
        before = self.qubits.pop(qubit, None)
        if before is not None:
            del before[0].qubits[qubit]
            self._charge(before[0], -1, 0)

    def release(self, fate: Fate, *qubits: int, unless_swapped: bool = False) -> None:
        """Throw qubits away, whether or not they have been heralded yet."""
        if qubits:
            for qubit in qubits:
                self._port.waiting.pop(qubit, None)
                self.vacate(qubit)
            self._port.send(Release(qubits, fate, unless_swapped))

    def abandon(self, fate: Fate, qubit: int) -> None:
        """Free a slot now, and have the hardware clear it before anything else needs one."""
        self._port.waiting.pop(qubit, None)
        self.vacate(qubit)
        self._port.put_off(Release((qubit,), fate))

    def evict(self, qubit: int, fate: Fate) -> None:
        if qubit in self.qubits:
            self.qubits[qubit][1](fate)

    def qubits_of(self, request: int) -> int:
        """How many a request holds here. Stock is nobody's."""
        account = self._accounts.get(request)
        return 0 if account is None or request < 0 else len(account.qubits)

    def time_held_by_requests(self) -> int:
        """Slots times nanoseconds, since this node started."""
        self._meter()
        return self._request_time

    def tick(self) -> None:
        self._deadlocks.tick(stuck=not self._has_served)
        self._has_served = False

    def _account(self, info: RequestInfo) -> Account:
        account = self._accounts.get(info.request)
        if account is None:
            account = self._accounts[info.request] = Account(info.request, info.priority)
        return account

    def _missing(self, claim: Claim) -> int:
        """How many more slots than are free the claim would take."""
        used, set_aside, charged = claim.use, claim.set_aside, 0
        account = self._accounts.get(claim.info.request)
        if account is not None:
            used, charged = used + account.used, account.charged
            set_aside = max(min(set_aside + account.set_aside, self.capacity), charged)
        return max(used, set_aside, claim.keep) - charged + self.taken - self.capacity

    def _grant(self, claim: Claim) -> None:
        move(claim, GRANTED)
        claim.since, account = self._ctx.now, self._account(claim.info)
        account.claims[claim] = None
        if claim.keep > account.keep:
            if not account.keep:
                # Word of the request's end may be lost.
                ending = claim.info.deadline + self._round_trip
                account.timer = self._ctx.at(ending, self.stop_keeping, account.request)
            account.keep = claim.keep
        self._charge(account, claim.use, claim.set_aside)

    def _take_back(self, claim: Claim, keep: bool) -> None:
        account = self._accounts[claim.info.request]
        del account.claims[claim]
        claim.recall, claim.recalled = None, False
        if not (keep or account.claims or account.qubits):
            account.keep = 0
        self._charge(account, -claim.use, -claim.set_aside)

    def _charge(self, account: Account, used: int, set_aside: int) -> None:
        account.used += used
        account.set_aside += set_aside
        charged = max(account.used, min(account.set_aside, self.capacity), account.keep)
        if change := charged - account.charged:
            if self._ctx.now != self._metered:
                self._meter()
            account.charged = charged
            self.taken += change
            if account.request >= 0:
                self._by_requests += change
        if not (charged or account.claims):
            del self._accounts[account.request]
            cancel(account.timer)
        if self.queue or self._parked:
            self._serve_soon()

    def _enqueue(self, claim: Claim) -> None:
        ctx, info, queue = self._ctx, claim.info, self.queue
        self._meter()
        move(claim, QUEUED)
        claim.number = ctx.handle()
        if claim.turn is None:
            claim.turn, claim.in_policy = self.order.join(info, claim.lanes or 1), True
        claim.position = (-info.priority, True, claim.turn[0], claim.number)
        claim.held_at = tuple(dict.fromkeys(claim.held_at))
        place = bisect_left(queue, claim.position, key=_position)
        queue.insert(place, claim)
        self._serve()
        if claim.state is QUEUED:
            ctx.counts["memory_waits"] += 1
            self._deadlocks.waits(claim)
            # Of the newcomer and the one before it, judge the last that keeps anyone waiting.
            place = min(bisect_left(queue, claim.position, key=_position), len(queue) - 2)
            if place >= 0 and self._is_late(queue[place], place):
                queue[place].ended(Ending.OVERLOAD)
            self._serve_soon()

    def _dequeue(self, claim: Claim, served: bool) -> None:
        self._meter()
        del self.queue[bisect_left(self.queue, claim.position, key=_position)]
        if claim.in_policy and claim.turn is not None:
            claim.in_policy = False
            self.order.leave(claim.turn, served)
        self._deadlocks.waits_no_more(claim)
        self._serve_soon()

    def _promote(self, claim: Claim) -> None:
        position, queue = (-claim.info.priority, False, claim.seniority, claim.number), self.queue
        if position != claim.position:
            del queue[bisect_left(queue, claim.position, key=_position)]
            claim.position = position
            queue.insert(bisect_left(queue, position, key=_position), claim)
        self._serve_soon()

    def _is_late(self, claim: Claim, ahead: int) -> bool:
        info = claim.info
        if info.request < 0 or not claim.lanes or self.queue[-1].info.request in (info.request, -1):
            return False
        return self._times.is_late(claim, self._ctx.now, ahead * claim.use / self.capacity)

    def _serve_soon(self) -> None:
        if not self._serve_due:
            self._serve_due = True
            self._ctx.soon(self._serve_and_review)

    def _serve_and_review(self) -> None:
        self._serve_due = False
        self._serve()
        if self.queue:
            self._deadlocks.review(self.queue[0], self._missing(self.queue[0]))
        elif self._parked and not self._unpark_due and self.taken < self._stock_capacity:
            # Waiting a little keeps stock from chasing every gap between two requests.
            self._unpark_due = True
            wait = round(self._round_trip * (1 + self._ctx.rng.random()))
            self._ctx.at(self._ctx.now + wait, self._unpark)

    def _serve(self) -> None:
        queue = self.queue
        while queue and self._make_room(claim := queue[0]):
            if claim.state is not QUEUED:
                continue
            if self._is_late(claim, 0):
                claim.ended(Ending.OVERLOAD)
            else:
                self._dequeue(claim, served=True)
                self._grant(claim)
                self._has_served = True
                self._ctx.soon(partial(self._tell_granted, claim))

    def _tell_granted(self, claim: Claim) -> None:
        if claim.state is GRANTED:
            claim.granted()

    def _make_room(self, claim: Claim) -> bool:
        if (missing := self._missing(claim)) <= 0:
            return True
        self._clear_own_way(claim)
        priority = claim.info.priority
        lower = [account for account in self._accounts.values() if account.priority < priority]
        if sum([account.charged for account in lower]) < missing:
            return False
        for account in sorted(lower, key=lambda each: (each.priority, -each.request)):
            # Unfinished chains go first, the latest of them first, and then the oldest qubits.
            for victim in _holdings(account):
                if claim.state is not QUEUED or self._missing(claim) <= 0:
                    return True
                self._ctx.counts["evictions"] += 1
                self._take_from(victim, Ending.EVICTED)
            self.stop_keeping(account.request)
        return self._missing(claim) <= 0

    def _clear_own_way(self, claim: Claim) -> None:
        """No wait would help a request that is itself in the way, as one branch of a GHZ state is
        in another's. What it holds here goes, and is made again afterwards.
        """
        own = self._accounts.get(claim.info.request)
        if own is None or not own.qubits:
            return
        passes = sum([each.use for each in own.claims if each.chain == claim.chain])
        if len(own.qubits) + passes + claim.use > self.capacity:
            self._ctx.at(self._ctx.now + self._grace, self._evict_own, claim, [*own.qubits][-1])

    def _evict_own(self, claim: Claim, qubit: int) -> None:
        if claim.state is QUEUED and qubit in self.qubits:
            self._ctx.counts["evictions"] += 1
            self.evict(qubit, Fate.EVICTED)

    def _take_from(self, victim: Claim | int, ending: Ending) -> None:
        if isinstance(victim, int):
            self.evict(victim, ending.fate)
        elif victim.state is GRANTED:
            victim.ended(ending)

    def _unpark(self) -> None:
        self._unpark_due = False
        room, woken = 0 if self.queue else self._stock_capacity - self.taken, []
        for claim in self._parked:
            if max(claim.use, claim.set_aside) <= room:
                room -= max(claim.use, claim.set_aside)
                woken.append(claim)
        for claim in woken:
            if claim.state is PARKED:
                claim.ended(Ending.ROOM)
        if woken:
            self._serve_soon()

    def _lose_all(self) -> None:
        for account in list(self._accounts.values()):
            for victim in _holdings(account):
                self._take_from(victim, Ending.FAULT)

    def _meter(self) -> None:
        time, self._metered = self._ctx.now - self._metered, self._ctx.now
        use = self._use
        use[0] += time * self.taken
        use[1] += time * self._by_requests
        self._request_time += time * self._by_requests
        if self.queue:
            use[2] += time

    def _record_use(self, on: bool) -> None:
        self._meter()
        if self._metering and self._use[0]:
            self._ctx.record(MemoryUse(*self._use))
        self._metering, self._use = on, [0, 0, 0]
