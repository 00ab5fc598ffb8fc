"""The fast backend: Pauli tensors, acted on by the matrices compiled from the same circuits.

Decay on one qubit commutes with everything on the others, and successive decays multiply. So it is
kept as two numbers per qubit, and folded into the matrix of that qubit's next operation.

At these sizes a numpy call costs more than its arithmetic, so the code counts calls.
"""

import random
from collections.abc import Callable, Sequence

import cirq
import numpy as np

from emulator.hardware import PairState
from emulator.quantum.states import circuits, density, gates, transfer
from emulator.quantum.states.base import States
from emulator.quantum.states.groups import Group

_Weights = tuple[float, float, float]
_FRESH: _Weights = (1.0, 1.0, 1.0)


class CompiledStates(States):
    def __init__(self, rng: random.Random) -> None:
        super().__init__(rng)
        self._pending: dict[int, _Weights] = {}

    def _trace_out(self, q: int) -> None:
        self._pending.pop(q, None)
        rest, rows = _rows(self._groups.pop(q), q)
        if rest:
            self._put(rest, rows[0].copy())

    def fidelity(self, a: int, b: int) -> float:
        members, state = self._groups[a]
        if members == (b, a):
            a, b = b, a
        if members != (a, b) or a in self._sampled:
            return super().fidelity(a, b)
        weights = _products(self._pending.get(a, _FRESH), self._pending.get(b, _FRESH))
        return float(weights.dot(transfer.bell_overlap()).dot(state.ravel()))

    def _werner_pair(self, fidelity: float) -> np.ndarray:
        return transfer.werner_pair(fidelity)

    def _heralded(self, state: PairState, fidelity: float) -> np.ndarray:
        return transfer.heralded_pair(state, fidelity)

    def _bloch_state(self, theta: float, phi: float) -> np.ndarray:
        return transfer.bloch_state(theta, phi)

    def _product(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.outer(first, second)

    def _decay(self, q: int, population: float, coherence: float) -> None:
        if q in self._pending:
            _, old_population, old_coherence = self._pending[q]
            population, coherence = population * old_population, coherence * old_coherence
        self._pending[q] = (1.0, population, coherence)

    def _depolarise(self, q: int, probability: float) -> None:
        self._transform(q, transfer.depolarisation(probability))

    def _rotate(self, q: int, circuit: Callable[..., cirq.Circuit], *arguments: object) -> None:
        self._transform(q, transfer.rotation(circuit, *arguments))

    def _gate(self, name: str, qubits: Sequence[int], angle: float, gate_error: float) -> None:
        table = gates.table(name, gate_error, angle)
        if len(qubits) == 1:
            self._transform(qubits[0], table)
        else:
            matrix = self._absorb(qubits[0], qubits[1], table).reshape(16, 16)
            rest, columns = self._take_two(qubits[0], qubits[1])
            self._put((*qubits, *rest), matrix.dot(columns))

    def _transform(self, q: int, table: np.ndarray) -> None:
        matrix = np.array(self._pending.pop(q, _FRESH)).dot(table).reshape(4, 4)
        rest, rows = _rows(self._groups[q], q)
        self._put((q, *rest), matrix.dot(rows))

    def _measure(self, q: int, angle: float, readout_error: float) -> int:
        weights = np.array(self._pending.pop(q, _FRESH))
        effects = weights.dot(transfer.measurement(angle, readout_error)).reshape(2, 4)
        rest, rows = _rows(self._groups.pop(q), q)
        return self._choose(rest, effects.dot(rows))

    def _measure_bell(self, a: int, b: int, gate_error: float, readout_error: float) -> int:
        if a in self._pending or b in self._pending:
            table = transfer.joint_measurement(circuits.bell_measurement, gate_error, readout_error)
            effects = self._absorb(a, b, table).reshape(4, 4, 4)
        else:
            effects = transfer.fresh_bell_measurement(gate_error, readout_error)
        first, second = self._groups[a], self._groups[b]
        if first is second or len(first[0]) != 2 or len(second[0]) != 2:
            rest, columns = self._take_two(a, b)
            return self._choose(rest, effects.reshape(4, 16).dot(columns))
        # Two pairs, as in every swap of a chain: each outcome's state is a product of three 4x4s.
        (rest_a, rows_a), (rest_b, rows_b) = _rows(first, a), _rows(second, b)
        del self._groups[a], self._groups[b]
        branches = rows_a.T @ effects @ rows_b
        probabilities = branches[:, 0, 0].tolist()
        outcome = self._pick(probabilities)
        self._put(rest_a + rest_b, branches[outcome] / probabilities[outcome])
        return outcome

    def _measure_parity(
        self, keep: int, spend: int, gate_error: float, readout_error: float
    ) -> int:
        table = transfer.joint_measurement(circuits.parity_measurement, gate_error, readout_error)
        effects = self._absorb(keep, spend, table)
        rest, columns = self._take_two(keep, spend)
        return self._choose((keep, *rest), effects.reshape(8, 16).dot(columns).reshape(2, -1))

    def _reduced_state(self, qubits: Sequence[int]) -> np.ndarray:
        members, state = self._groups[qubits[0]]
        index = tuple(slice(None) if q in qubits else 0 for q in members)
        tensor = state.reshape((4,) * len(members))[index]
        for q in qubits:
            decay = np.dot(self._pending.get(q, _FRESH), transfer.idle()).reshape(4, 4)
            tensor = np.tensordot(tensor, decay, axes=(0, 1))
        return density.from_pauli(tensor)

    def _load(self, qubits: tuple[int, ...], rho: np.ndarray) -> None:
        for q in qubits:
            self._pending.pop(q, None)
        self._put(qubits, density.to_pauli(rho))

    def _absorb(self, a: int, b: int, table: np.ndarray) -> np.ndarray:
        """A two-qubit operation's matrix, with the pending decay of both moved into it."""
        weights = _products(self._pending.pop(a, _FRESH), self._pending.pop(b, _FRESH))
        matrix: np.ndarray = weights.dot(table)
        return matrix

    def _take_two(self, a: int, b: int) -> Group:
        """Removes two qubits. Returns the others of their groups, and the state as [ab, others]."""
        first, second = self._groups.pop(a), self._groups.pop(b)
        if first is second:
            members, state = first
            rest = tuple(q for q in members if q != a and q != b)
            order = [members.index(q) for q in (a, b, *rest)]
            return rest, state.reshape((4,) * len(members)).transpose(order).reshape(16, -1)
        (rest_a, rows_a), (rest_b, rows_b) = _rows(first, a), _rows(second, b)
        joint = rows_a.reshape(-1, 1).dot(rows_b.reshape(1, -1))
        joint = joint.reshape(4, rows_a.shape[1], 4, -1).swapaxes(1, 2)
        return rest_a + rest_b, joint.reshape(16, -1)

    def _choose(self, qubits: tuple[int, ...], branches: np.ndarray) -> int:
        """Keeps one row of unnormalised states. Each begins with its trace, its probability."""
        probabilities = branches[:, 0].tolist()
        outcome = self._pick(probabilities)
        if qubits:
            self._put(qubits, branches[outcome] / probabilities[outcome])
        return outcome


def _rows(group: Group, q: int) -> Group:
    """The group's other qubits, and its state as [q, others].

    States are stored in whatever shape they were computed: only the order of elements counts.
    """
    members, state = group
    if q == members[0]:
        return members[1:], state.reshape(4, -1)
    if q == members[-1]:
        return members[:-1], state.reshape(-1, 4).T
    i = members.index(q)
    return members[:i] + members[i + 1 :], state.reshape(4**i, 4, -1).swapaxes(0, 1).reshape(4, -1)


def _products(first: _Weights, second: _Weights) -> np.ndarray:
    (_, p, c), (_, q, d) = first, second
    return np.array((1.0, q, d, p, p * q, p * d, c, c * q, c * d))
