"""Memory noise that depends on a qubit's past: on its age, or on the attempts made beside it."""

import math
from collections.abc import Callable, Sequence

from emulator.actor import Tally
from emulator.hardware import NodeModel, PairState
from emulator.quantum.states import States
from emulator.quantum.store import Qubit, Store
from emulator.timing import SECOND


class WearingStore(Store):
    """`attempts` says how many a node has made so far."""

    def __init__(
        self,
        states: States,
        nodes: Sequence[NodeModel],
        rebooted: bool,
        counts: Tally,
        attempts: Callable[[int], int],
    ) -> None:
        super().__init__(states, nodes, rebooted, counts)
        self._attempts = attempts
        self._pasts: dict[int, tuple[int, int]] = {}
        """A qubit's birth, and its node's attempts when it was last touched."""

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
        super().create_pair(a, here, b, there, fidelity, born, state)
        self._begin(here, a, born)
        self._begin(there, b, born)

    def create_qubit(self, owner: int, handle: int, theta: float, phi: float, now: int) -> None:
        super().create_qubit(owner, handle, theta, phi, now)
        self._begin(owner, handle, now)

    def touch(self, owner: int, handle: int, now: int) -> Qubit:
        if handle not in self._pasts:
            return super().touch(owner, handle, now)
        qubit, node = self.owned(owner, handle), self._nodes[owner]
        # A serial gate that is still under way has brought the qubit up to its end.
        now = max(now, qubit.touched)
        (born, earlier), attempts = self._pasts[handle], self._attempts(owner)
        then, age = (qubit.touched - born) / SECOND, (now - born) / SECOND
        if age > then and node.exponential_t2 < math.inf:
            self._decay(handle, age - then, node, node.exponential_t2)
        kept = math.exp(-node.gaussian_rate * (age - then) * (age + then))
        kept *= (1 - 2 * node.attempt_dephasing) ** (attempts - earlier)
        if kept < 1:
            self.states.dephase(handle, kept)
        qubit.touched, self._pasts[handle] = now, (born, attempts)
        return qubit

    def consumed(self, handle: int) -> None:
        super().consumed(handle)
        self._pasts.pop(handle, None)

    def _begin(self, owner: int, handle: int, born: int) -> None:
        if self._nodes[owner].wears:
            self._pasts[handle] = (born, self._attempts(owner))
