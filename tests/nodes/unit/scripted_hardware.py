"""Stands in for the state service. It keeps books instead of states, and luck is scripted."""

from collections import Counter, defaultdict, deque
from itertools import cycle
from typing import NamedTuple

from emulator.messages import hardware as hw


class State(NamedTuple):
    """A GHZ state, but for a Z if `phase` is set, and an X on each qubit whose flip is."""

    flips: dict[int, int]
    phase: int


class ScriptedHardware:
    """`answer(node, message)` sends to a node, and `clock()` tells the time."""

    def __init__(self, answer, clock):
        self._answer, self._clock = answer, clock
        self._waiting = defaultdict(list)
        self.made = Counter()
        """The pairs of each fibre."""
        self._headers = {}
        self._swaps = cycle([1, 2, 0, 3, 1])
        self.outcomes = deque()
        """For the next swaps, halves of purification and measurements, before the usual ones.
        A string is the reason for which a swap, a fusion or a measurement is refused."""
        self.partner, self.frame = {}, {}
        """By each qubit that exists."""
        self._fused = {}
        """By qubit, the GHZ states."""
        self.fates = Counter()
        self.is_deaf = False

    def attempts(self, node, peer):
        return self._waiting[node, peer]

    @property
    def is_empty(self):
        return not (self.partner or any(self._waiting.values()))

    def herald(self, a, b, rounds=1, attempts=0):
        """Give one pair to the first link in the fibre's queue. Says whether any was waiting."""
        a, b = sorted((a, b))
        if not (first := self._take_first(a, b)):
            return False
        here, there = first
        self._join(here.qubit, there.qubit, 0)
        self.made[a, b] += 1
        for node, order in ((a, here), (b, there)):
            facts = (self.made[a, b], self._clock(), rounds, attempts)
            self._answer(node, hw.Heralded(order.qubit, order.peer, *facts))
        return True

    def miss(self, a, b):
        """The first link in the fibre's queue has used up its rounds."""
        a, b = sorted((a, b))
        for node, order in zip((a, b), self._take_first(a, b), strict=True):
            self._answer(node, hw.Unheralded(order.qubit))

    def state_of(self, qubit):
        frame = self.frame[qubit]
        pair = State({qubit: 0, self.partner[qubit]: frame & 1}, frame >> 1)
        return self._fused.get(qubit, pair)

    def take(self, node, order):
        if self.is_deaf:
            return
        match order:
            case hw.Generate():
                self._waiting[node, order.peer].append(order)
            case hw.Release():
                for qubit in order.qubits:
                    self._release(qubit, order.fate)
            case hw.Swap() | hw.Fuse() | hw.Measure() if self._is_refusing:
                self._spend(order.spend if isinstance(order, hw.Fuse) else order.qubit)
                if isinstance(order, hw.Swap):
                    self._spend(order.other)
                reason = self.outcomes.popleft()
                self._answer(node, hw.Refused(order.qubit, order.qubit, reason, "as scripted"))
            case hw.Fuse():
                outcome = self._next(1)
                self._fuse(order.qubit, order.spend, outcome, [order.spend])
                self._spend(order.spend)
                self._answer(node, hw.Outcome(order.qubit, outcome))
            case hw.Correct():
                for qubit in {order.qubit, self.partner[order.qubit]} - {None}:
                    self.frame[qubit] ^= order.pauli
            case hw.Swap():
                outcome = self._next(next(self._swaps))
                if order.qubit in self._fused or order.other in self._fused:
                    self._fuse(order.qubit, order.other, outcome, [order.qubit, order.other])
                frame = self.frame[order.qubit] ^ self.frame[order.other] ^ max(0, outcome)
                ends = [self._spend(order.qubit), self._spend(order.other)]
                if outcome != hw.FAILED_SWAP:
                    self._join(*ends, frame)
                self._answer(node, hw.Outcome(order.qubit, outcome))
            case hw.Purify():
                if order.initiator:
                    assert order.corrections == (self.frame[order.qubit], self.frame[order.spend])
                    self._join(order.qubit, self.partner[order.qubit], 0)
                self._spend(order.spend)
                self._answer(node, hw.Outcome(order.qubit, self._next(1)))
            case hw.Measure():
                self._spend(order.qubit)
                self._answer(node, hw.Outcome(order.qubit, self._next(0)))
            case hw.Emit():
                self._headers |= dict(order.registers)
            case hw.Receive():
                addresses = tuple(self._headers.pop(handle)[0] for handle in order.read)
                self._answer(node, hw.Received(order.read[0], addresses))
            case hw.Ping():
                self._answer(node, order)

    @property
    def _is_refusing(self):
        return bool(self.outcomes) and isinstance(self.outcomes[0], str)

    def _take_first(self, a, b):
        ready = [
            (here, there)
            for here in self._waiting[a, b]
            for there in self._waiting[b, a]
            if here.name == there.name
        ]
        first = min(ready, key=lambda orders: orders[0].place, default=())
        if first:
            self._waiting[a, b].remove(first[0])
            self._waiting[b, a].remove(first[1])
        return first

    def _fuse(self, a, b, outcome, measured):
        """The outcome's low bit is the parity of the two qubits in Z, and its high bit in X."""
        if outcome != hw.FAILED_SWAP:
            one, other = self.state_of(a), self.state_of(b)
            turn = one.flips[a] ^ other.flips[b] ^ outcome & 1
            flips = one.flips | {qubit: flip ^ turn for qubit, flip in other.flips.items()}
            flips = {qubit: flip for qubit, flip in flips.items() if qubit not in measured}
            state = State(flips, one.phase ^ other.phase ^ outcome >> 1)
            self._fused |= dict.fromkeys(flips, state)

    def _next(self, usual):
        return self.outcomes.popleft() if self.outcomes else usual

    def _join(self, a, b, frame):
        for qubit, other in ((a, b), (b, a)):
            if qubit is not None:
                self.partner[qubit], self.frame[qubit] = other, frame

    def _spend(self, qubit):
        other = self.partner.pop(qubit)
        if self.partner.get(other) != qubit:
            return None
        self.partner[other] = None
        return other

    def _release(self, qubit, fate):
        for orders in self._waiting.values():
            orders[:] = [order for order in orders if order.qubit != qubit]
        if qubit in self.partner:
            self._spend(qubit)
            self.fates[fate] += 1
