"""The slots of a node's quantum memory, shared out so that no deadlock can form.

Every slot has a rank, and a smaller rank is better. A claim that does not fit evicts slots of worse
rank, and waits if that is not enough. So the best-ranked request in the network never waits for
another, and once it ends the next one is best (wound-wait). Stock has the worst rank of all: it
neither evicts nor waits, and it leaves room for requests.
"""

from collections.abc import Callable
from heapq import heappop, heappush

from emulator.actor import Context
from emulator.messages.hardware import Release
from emulator.timing import NEVER
from nodes.config import NodeConfig
from nodes.device.port import Port

BACKGROUND = 1 << 62
"""Ranks from here on belong to no request."""

Evict = Callable[[int], None]
"""Tells a slot's user that it must give the slot up, now."""

Slot = tuple[int, int, Evict]
"""A rank, the time after which the slot counts as stock, and how to evict it."""


def stock_capacity(memory: int) -> int:
    """How many slots stock, and the building of stock, may fill."""
    return memory - memory // 8


class Claim:
    """A wait for room. It is void once `granted` is None."""

    __slots__ = ("count", "evict", "granted")

    def __init__(self, count: int, evict: Evict, granted: Callable[[list[int]], None]) -> None:
        self.count = count
        self.evict = evict
        self.granted: Callable[[list[int]], None] | None = granted


class Memory:
    def __init__(self, ctx: Context, config: NodeConfig, port: Port) -> None:
        self._ctx = ctx
        self._port = port
        self._capacity = config.model.memory
        self._stock_capacity = stock_capacity(config.model.memory)
        self.slots: dict[int, Slot] = {}
        self._claims: list[tuple[int, int, Claim]] = []
        self._claim_count = 0
        port.on_loss.append(self._evict_all)

    def take(self, count: int, rank: int, evict: Evict) -> list[int] | None:
        """Handles for `count` new qubits, if room can be had at once."""
        if rank >= BACKGROUND:
            if self._claims or len(self.slots) + count > self._stock_capacity:
                return None
        elif self._claims and self._claims[0][0] < rank:
            return None
        return self._allot(count, rank, evict)

    def wait(
        self, count: int, rank: int, evict: Evict, granted: Callable[[list[int]], None]
    ) -> Claim:
        claim = Claim(count, evict, granted)
        self._claim_count += 1
        heappush(self._claims, (rank, self._claim_count, claim))
        self._ctx.counts["memory_waits"] += 1
        self._ctx.soon(self.serve_claims)
        return claim

    def withdraw(self, claim: Claim) -> None:
        claim.granted = None
        self._ctx.soon(self.serve_claims)

    def assign(self, qubit: int, rank: int, evict: Evict, until: int = NEVER) -> None:
        """Pass a slot to its next user."""
        self.slots[qubit] = (rank, until, evict)
        if self._claims:
            self._ctx.soon(self.serve_claims)

    def vacate(self, qubit: int) -> None:
        """Free the slot of a qubit that an order, already sent, will consume."""
        del self.slots[qubit]
        if self._claims:
            self._ctx.soon(self.serve_claims)

    def release(self, *qubits: int) -> None:
        """Throw qubits away, whether or not they have been heralded yet."""
        if qubits:
            for qubit in qubits:
                self._port.waiting.pop(qubit, None)
                self.vacate(qubit)
            self._port.send(Release(qubits))

    def evict(self, qubit: int) -> None:
        slot = self.slots.get(qubit)
        if slot is not None:
            slot[2](qubit)

    def serve_claims(self) -> None:
        claims = self._claims
        while claims:
            rank, _, claim = entry = heappop(claims)
            if claim.granted is not None:
                qubits = self._allot(claim.count, rank, claim.evict)
                if qubits is None:
                    heappush(claims, entry)
                    return
                granted, claim.granted = claim.granted, None
                if granted is None:
                    # Making room has evicted the very work that this claim was for.
                    for qubit in qubits:
                        del self.slots[qubit]
                else:
                    granted(qubits)

    def _allot(self, count: int, rank: int, evict: Evict) -> list[int] | None:
        slots = self.slots
        if len(slots) + count > self._capacity and not self._make_room(count, rank):
            return None
        qubits = self._ctx.handles(count)
        for qubit in qubits:
            slots[qubit] = (rank, NEVER, evict)
        return qubits

    def _make_room(self, count: int, rank: int) -> bool:
        now, slots = self._ctx.now, self.slots
        ranked = [(held if now < until else BACKGROUND, q) for q, (held, until, _) in slots.items()]
        # The worst rank goes first, and within a rank the oldest qubit.
        victims = sorted((-held, qubit) for held, qubit in ranked if held > rank)
        if len(slots) - len(victims) + count > self._capacity:
            return False
        for _, qubit in victims:
            if len(slots) + count <= self._capacity:
                break
            self._ctx.counts["evictions"] += 1
            self.evict(qubit)
        return len(slots) + count <= self._capacity

    def _evict_all(self) -> None:
        for qubit in list(self.slots):
            self.evict(qubit)
