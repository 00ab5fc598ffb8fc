"""Who owns each qubit, when it was last touched, and which swaps made each pair."""

import math
from collections.abc import Sequence

from emulator.actor import Tally
from emulator.addresses import issuer
from emulator.hardware import NodeModel, PairState
from emulator.messages.hardware import Fate, Reason
from emulator.quantum.fragments import Fragment, FusedPair
from emulator.quantum.lineage import Lineage
from emulator.quantum.states import States
from emulator.timing import NEVER, SECOND


class RefusalError(Exception):
    """A node asked for something that its hardware cannot do."""

    def __init__(self, handle: int, reason: Reason, detail: str = "") -> None:
        self.handle = handle
        self.reason: Reason = reason
        self.detail = detail


class Lot:
    """The elementary pairs that swaps have joined into one pair. They share its fate."""

    __slots__ = ("count", "fate")

    def __init__(self, count: int) -> None:
        self.count = count
        self.fate: Fate | None = None


class Qubit:
    """`trail` runs from this qubit's node to its partner's, over `elementary` generated pairs."""

    __slots__ = (
        "corrected",
        "elementary",
        "fragment",
        "lineage",
        "lot",
        "owner",
        "partner",
        "touched",
        "trail",
    )

    def __init__(
        self, owner: int, born: int, partner: int, trail: tuple[int, ...], lot: Lot
    ) -> None:
        self.lot = lot
        self.owner = owner
        self.touched = born
        self.partner = partner
        self.trail = trail
        self.elementary = 1
        self.corrected = False
        self.fragment: Fragment | None = None
        """Once a tree has fused its pair. Its partner and trail then mean nothing."""
        self.lineage: Lineage = (born, owner, trail[-1]) if partner else None


class Store:
    def __init__(
        self, states: States, nodes: Sequence[NodeModel], rebooted: bool, counts: Tally
    ) -> None:
        self._counts = counts
        self._closed = False
        self.states = states
        self.qubits: dict[int, Qubit] = {}
        self.peak = 0
        self._nodes = nodes
        self._used = [0] * len(nodes)
        self._unstored: set[int] = set()
        """The qubits of test pairs, which take no slot."""
        self._newest: dict[int, int] = {}
        # A node's handles only grow, so one number tells a lost qubit from one spent twice.
        self._lost_through: dict[int, int] = {}
        self._unknown_lost_through = 4 * NEVER if rebooted else 0

    def occupy(self, owner: int, handle: int, stored: bool = True) -> None:
        """Take a memory slot for a qubit that is about to exist."""
        if issuer(handle) != owner or owner >= len(self._used):
            raise RefusalError(handle, "foreign")
        newest = self._newest.get(owner)
        if newest is None:
            self._lost_through[owner] = min(handle - 1, self._unknown_lost_through)
        elif handle <= newest:
            raise RefusalError(handle, "spent")
        used = self._used[owner] + stored
        if used > self._nodes[owner].memory:
            raise RefusalError(handle, "invalid", "the memory is full")
        if not stored:
            self._unstored.add(handle)
        self._newest[owner] = handle
        self._used[owner] = used
        if used > self.peak:
            self.peak = used

    def vacate(self, handle: int) -> None:
        if handle in self._unstored:
            self._unstored.remove(handle)
        else:
            self._used[issuer(handle)] -= 1

    def create_pair(
        self,
        a: int,
        here: int,
        b: int,
        there: int,
        fidelity: float,
        born: int,
        state: PairState | None = None,
    ) -> None:
        self.states.create_pair(a, b, fidelity, state)
        lot = Lot(1)
        self.qubits[a] = Qubit(here, born, b, (here, there), lot)
        self.qubits[b] = Qubit(there, born, a, (there, here), lot)
        self._counts["elementary_pairs"] += 1
        if self._closed:
            self.settle(lot, Fate.LEFT)

    def create_qubit(self, owner: int, handle: int, theta: float, phi: float, now: int) -> None:
        self.occupy(owner, handle)
        self.states.create_qubit(handle, theta, phi)
        self.qubits[handle] = Qubit(owner, now, 0, (owner,), Lot(0))

    def owned(self, owner: int, handle: int) -> Qubit:
        qubit = self.qubits.get(handle)
        if qubit is not None and qubit.owner == owner:
            return qubit
        if issuer(handle) != owner:
            raise RefusalError(handle, "foreign")
        lost = handle <= self._lost_through.get(owner, self._unknown_lost_through)
        raise RefusalError(handle, "lost" if lost else "spent")

    def touch(self, owner: int, handle: int, now: int) -> Qubit:
        """Check the owner, and apply the memory noise since the qubit was last touched."""
        qubit = self.owned(owner, handle)
        node = self._nodes[owner]
        if now > qubit.touched and node.t2 < math.inf:
            self._decay(handle, (now - qubit.touched) / SECOND, node, node.t2)
            qubit.touched = now
        return qubit

    def _decay(self, handle: int, seconds: float, node: NodeModel, t2: float) -> None:
        """The memory noise that is the same at every age. `t2` is its share of the node's T2."""
        if node.dephasing == "depolarizing":
            self.states.depolarise(handle, -math.expm1(-seconds / t2))
        else:
            self.states.decay(handle, seconds, node.t1, t2)

    def consumed(self, handle: int) -> None:
        """Forget a qubit that an operation has used up."""
        del self.qubits[handle]
        self.vacate(handle)

    def settle(self, lot: Lot, fate: Fate) -> int:
        """Give these pairs their fate, unless they have one, and say how many got it."""
        if lot.fate is not None:
            return 0
        lot.fate = fate
        self._counts[f"fate_{fate}"] += lot.count
        return lot.count

    def close_accounts(self) -> None:
        self._closed = True
        for qubit in self.qubits.values():
            self.settle(qubit.lot, Fate.LEFT)

    def discard(self, handle: int, fate: Fate) -> None:
        self.settle(self.qubits[handle].lot, fate)
        self.states.discard(handle)
        self.consumed(handle)

    def join(self, a: Qubit, b: Qubit, now: int) -> None:
        """Follow a swap of `a` and `b`: their partners are now each other's."""
        if a.lot is b.lot and not a.lot.fate and a.trail[-1] == a.owner:
            # The swap has closed a loop, of which no qubit is left.
            self.settle(a.lot, Fate.CANCELLED)
        self._pool(a.lot, b.lot)
        lineage = (now, a.owner, a.lineage, b.lineage)
        for mine, other in ((a, b), (b, a)):
            end = self.qubits.get(mine.partner)
            if end is not None:
                end.partner, end.lot, end.lineage = other.partner, a.lot, lineage
                end.trail += other.trail[1:]
                end.elementary += other.elementary

    def fragment_of(self, handle: int) -> Fragment:
        """A pair that has not been fused is a fragment by itself."""
        qubit = self.qubits[handle]
        pair = FusedPair(qubit.trail, qubit.elementary, qubit.lineage)
        return qubit.fragment or Fragment({handle, qubit.partner}, [pair])

    def fuse(self, first: int, second: int, spent: tuple[int, ...], now: int) -> None:
        """Follow a tree's fusion or swap of two qubits, which makes one fragment of theirs."""
        a, b, lot = self.fragment_of(first), self.fragment_of(second), self.qubits[first].lot
        self._pool(lot, self.qubits[second].lot)
        fusions = [*a.fusions, *b.fusions, (now, issuer(first))]
        both = Fragment((a.qubits | b.qubits).difference(spent), a.pairs + b.pairs, fusions)
        for handle in both.qubits & self.qubits.keys():
            self.qubits[handle].fragment, self.qubits[handle].lot = both, lot

    def _pool(self, lot: Lot, other: Lot) -> None:
        if fate := lot.fate or other.fate:
            self.settle(lot, fate)
            self.settle(other, fate)
        elif lot is not other:
            lot.count += other.count

    def wipe(self, owner: int) -> None:
        for handle in [handle for handle, qubit in self.qubits.items() if qubit.owner == owner]:
            self.discard(handle, Fate.FAULT)
        if owner in self._newest:
            self._lost_through[owner] = self._newest[owner]
