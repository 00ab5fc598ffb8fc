"""Who gets the slots of a node's memory.

A claim that does not fit evicts stock and requests of lower priority. Among its equals it waits its
turn. Stock neither evicts nor queues, and leaves room for requests. Every decision reaches its
claimant as an event.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from math import inf

from msgspec.structs import replace

from emulator.actor import Context
from emulator.messages.sharing import STOCK
from emulator.timing import SECOND
from nodes.device.memory import Memory
from nodes.device.qubits import APPLICATION, Share
from nodes.events import Chore
from nodes.queue_order import QueueOrder
from nodes.sharing.claims import Claim, Decision, Purpose
from nodes.sharing.deadlock import Deadlocks
from nodes.sharing.grants import Grants
from nodes.sharing.queue import MemoryQueue


def stock_capacity(memory: int, fibres: int) -> int:
    """How many slots stock may fill. It leaves an eighth, and always enough for one swap."""
    return memory - max(min(2, fibres), memory // 8)


class Allocator:
    """Stock may fill `for_stock` slots, and is told of room only once that has lasted a `pause`."""

    def __init__(
        self, ctx: Context, memory: Memory, order: QueueOrder, for_stock: int, pause: int
    ) -> None:
        self._ctx = ctx
        self._memory = memory
        self._order = order
        self._not_for_stock = memory.capacity - for_stock
        self._pause = pause
        self._rng = ctx.generator("room")
        self._serve_soon = Chore(ctx, self._serve)
        self._queue = MemoryQueue(order, memory.slots_by_flow)
        self._extras = MemoryQueue(order, memory.slots_by_flow)
        """The claims for slots that their requests can do without."""
        self._queued = 0
        """How many claims the two queues hold."""
        self._grants = Grants(ctx, memory, self._serve_soon)
        self._deadlocks = Deadlocks(ctx, self._grants.reservations, self._serve_soon)
        self._newcomers: dict[Claim, None] = {}
        self._stock_waiting: dict[Hashable, tuple[int, Callable[[], None]]] = {}
        self._room_due = self._has_served = False
        self.stop_keeping = self._grants.stop_keeping
        self.fixed_slots = self._grants.fixed_slots
        memory.wiped.connect(self._grants.wipe)
        memory.eased.connect(self._on_eased)

    def may_fill(self, share: Share) -> bool:
        """Whether a qubit may be put into this share now, with no claim."""
        return share.has_room or self._spare_for(share.info.request) > 0

    def submit(self, claim: Claim) -> None:
        info = claim.info
        claim.number, claim.rank = self._ctx.handle(), info.rank
        wanted = [need.wanted for need in claim.needs]
        at_once = sum(wanted) <= self._spare_for(info.request)
        if info.request < 0 and not at_once:
            self._tell(claim, Decision.FULL)
            return
        if claim.at_source or not at_once:
            claim.turn = self._order.join(info, info.pairs)
            if claim.at_source and self._order.keys_are_global(info.priority):
                claim.rank = claim.turn.key
        if at_once:
            self._leave_policy(claim, served=True)
            self._grant(claim, wanted)
        else:
            self._enqueue(claim)

    def end(self, claim: Claim) -> None:
        """Give a claim up, whether it was granted or not. Its claimant hears no more of it."""
        claim.tell = _ignore
        if claim.queued:
            self._dequeue(claim, served=False)
        elif claim.granted:
            self._grants.take_back(claim)
            # Its ebits may keep their slots, and a claim of the same request then waits in vain.
            self._on_eased()

    def fit(self, share: Share, slots: int) -> None:
        """Change what a granted share has reserved, but raise it only if the slots are to spare."""
        if slots > share.slots:
            slots = min(slots, share.slots + self._spare_for(share.info.request))
        self._memory.reserve(share, slots)

    def allow_recall(self, claim: Claim, allowed: bool) -> None:
        """A recall that comes too late lapses. An eviction does not."""
        if claim.recallable and not allowed:
            claim.leaving = False
        claim.recallable = allowed
        self._on_eased()

    def requeue(self, claim: Claim) -> None:
        """After a recall."""
        self._grants.take_back(claim)
        claim.at_source = False
        if claim.turn is None:
            claim.turn = self._order.join(claim.info, claim.info.pairs)
        self._enqueue(claim)

    def must_yield(self, claim: Claim, pairs: int) -> bool:
        """A reservation has served one more pair, and has so many to go. Is it another's turn?"""
        head = self._queue.first()
        if head is None or head.info.priority != claim.info.priority:
            return False
        turn = self._order.join(claim.info, pairs)
        others_turn = self._queue.by_policy(head) < self._queue.by_policy(claim, turn)
        self._order.leave(turn, served=True)
        # Slots beyond the reserved ones pass to the queue anyway, as their pairs are finished.
        has_extras = any(need.share.slots > need.share.reserved for need in claim.needs)
        return others_turn and not has_extras and head.info.request != claim.info.request

    def await_room(self, name: Hashable, slots: int, then: Callable[[], None]) -> None:
        """For stock that was refused. A later call under the same name replaces this one."""
        self._stock_waiting[name] = (slots, then)
        self._on_eased()

    def tick(self) -> None:
        self._deadlocks.tick(stuck=not self._has_served)
        self._has_served = False

    def _on_eased(self) -> None:
        if self._queued or self._stock_waiting:
            self._serve_soon()

    def _enqueue(self, claim: Claim) -> None:
        claim.queued = True
        self._queued += 1
        if claim.purpose is Purpose.EXTRA_SLOT:
            self._extras.add(claim)
        else:
            self._queue.add(claim)
            self._newcomers[claim] = None
            if claim.purpose is not Purpose.RESERVATION:
                # A request under way keeps its other slots idle while it waits, so it goes ahead.
                self._queue.promote(claim)
        self._serve_soon()

    def _dequeue(self, claim: Claim, served: bool) -> None:
        claim.queued = False
        self._queued -= 1
        (self._extras if claim.purpose is Purpose.EXTRA_SLOT else self._queue).remove(claim)
        self._newcomers.pop(claim, None)
        self._deadlocks.waits_no_more(claim)
        self._leave_policy(claim, served)
        self._serve_soon()

    def _leave_policy(self, claim: Claim, served: bool) -> None:
        """A claim that is recalled keeps its key, and the policy hears of it only once."""
        if claim.turn is not None:
            self._order.leave(claim.turn, served)
            claim.turn = replace(claim.turn, waiting=None)

    def _grant(self, claim: Claim, sizes: Sequence[int]) -> None:
        if claim.rank == inf:
            claim.rank = self._ctx.now / SECOND
        self._grants.give(claim, sizes)
        self._has_served = True
        self._tell(claim, Decision.GRANTED)

    def _tell(self, claim: Claim, decision: Decision) -> None:
        self._ctx.soon(partial(_deliver, claim, decision))

    def _serve(self) -> None:
        while (claim := self._first()) is not None:
            if (sizes := self._sizes(claim)) is None:
                continue
            if (missing := self._missing(claim, sizes)) <= 0:
                self._dequeue(claim, served=True)
                self._grant(claim, sizes)
            elif self._evict_lower(claim, missing) or self._unblock(claim, missing):
                # What was asked for may be given within this very step.
                self._serve_soon()
                return
            else:
                break
        for claim in self._newcomers:
            self._ctx.counts["memory_waits"] += 1
            self._deadlocks.waits(claim)
            self._tell(claim, Decision.WAIT)
            self._serve_soon()
        self._newcomers.clear()
        self._memory.meter.set_queued(bool(self._queue))
        if self._stock_waiting and not self._room_due and self._spare_for(STOCK) > 0:
            # Waiting a little keeps stock from chasing every gap between two requests.
            self._room_due = True
            self._ctx.at(self._ctx.now + round(self._pause * (1 + self._rng.random())), self._wake)

    def _first(self) -> Claim | None:
        needed, extra = self._queue.first(), self._extras.first()
        if needed is None or extra is None:
            return needed or extra
        return needed if self._queue.position(needed) < self._extras.position(extra) else extra

    def _sizes(self, claim: Claim) -> list[int] | None:
        """What each of its shares would get. A reservation that cannot fit is refused instead."""
        sizes = [need.least for need in claim.needs]
        if claim.purpose is not Purpose.RESERVATION:
            return sizes
        capacity, fixed = self._memory.capacity, self._grants.fixed_slots(claim)
        if (left := capacity - fixed - sum(sizes)) < 0:
            self._refuse(claim, Decision.TOO_LARGE if sum(sizes) > capacity else Decision.CROWDED)
            claim.lacking = fixed + sum(sizes)
            return None
        for place, need in enumerate(claim.needs):
            sizes[place] += (more := min(left, need.wanted - need.least))
            left -= more
        return sizes

    def _missing(self, claim: Claim, sizes: list[int]) -> int:
        if claim.purpose is not Purpose.RESERVATION:
            return (not claim.needs[0].share.has_room) - self._memory.free
        more = [
            max(0, size - need.share.slots) for need, size in zip(claim.needs, sizes, strict=True)
        ]
        return sum(more) - self._memory.free

    def _refuse(self, claim: Claim, decision: Decision) -> None:
        self._dequeue(claim, served=False)
        self._tell(claim, decision)

    def _evict_lower(self, claim: Claim, missing: int) -> bool:
        lower = self._memory.accounts_below(claim.info.priority)
        if sum([account.slots for account in lower]) < missing:
            return False
        lower.sort(key=lambda account: (account.priority, -account.request))
        return self._grants.evict(lower, missing, Decision.EVICTED)

    def _unblock(self, head: Claim, missing: int) -> bool:
        """See that the first claim which cannot be done without is not waiting in vain."""
        if head.purpose is Purpose.EXTRA_SLOT:
            if (needed := self._queue.first()) is None:
                return False
            sizes = self._sizes(needed)
            return sizes is None or self._unblock(needed, self._missing(needed, sizes))
        memory = self._memory
        own = memory.accounts.get(head.info.request)
        if own is not None and missing > memory.capacity - memory.free - own.slots:
            if self._grants.stop_keeping(own.request):
                return True
            if head.purpose is Purpose.NEW_QUBIT:
                return self._clear_own_way(head)
        remedy = self._deadlocks.remedy(head, missing, memory.accounts.values())
        if remedy is None:
            return False
        if remedy.recall is not None:
            self._grants.dismiss(remedy.recall, Decision.RECALLED)
        evicted = self._grants.evict(list(remedy.evict), remedy.slots, Decision.EVICTED)
        # Whatever the queue policy says, what is freed must go to this claim.
        return self._queue.promote(remedy.first) or evicted or remedy.recall is not None

    def _clear_own_way(self, claim: Claim) -> bool:
        """An application needs a slot, and its request fills the memory. Pairs in waiting go."""
        own = self._memory.accounts[claim.info.request]
        held = [qubit for share in own.shares for qubit in share.qubits if qubit.use is APPLICATION]
        if len(held) < self._memory.capacity:
            return self._grants.evict([own], 1, Decision.CROWDED, applications=False)
        self._refuse(claim, Decision.CROWDED)
        return True

    def _spare_for(self, request: int) -> int:
        """The slots that it may take without a word, as nobody waits for them."""
        kept_free = self._not_for_stock if request < 0 else 0
        return 0 if self._queued else max(0, self._memory.free - kept_free)

    def _wake(self) -> None:
        self._room_due, room = False, self._spare_for(STOCK)
        for name, (slots, then) in list(self._stock_waiting.items()):
            if slots <= room:
                room -= slots
                del self._stock_waiting[name]
                then()
                self._serve_soon()


def _deliver(claim: Claim, decision: Decision) -> None:
    claim.tell(decision)


def _ignore(_decision: Decision) -> None:
    pass
