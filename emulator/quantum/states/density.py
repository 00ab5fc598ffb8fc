"""Density matrices, and their expansion in the Pauli basis. Qubit 0 is the most significant.

A Pauli tensor has one axis of length 4 per qubit, and T[i, j, ...] = Tr(rho σ_i ⊗ σ_j ⊗ ...)
with σ = (I, X, Y, Z). It is real, and index 0 on an axis traces that qubit out.
"""

from collections.abc import Iterable, Sequence

import cirq
import numpy as np

_PAULIS = np.array([cirq.unitary(gate) for gate in (cirq.I, cirq.X, cirq.Y, cirq.Z)])


def qubit_count(rho: np.ndarray) -> int:
    return len(rho).bit_length() - 1


def ground_state(count: int) -> np.ndarray:
    return cirq.one_hot(index=(0, 0), shape=(2**count, 2**count), dtype=np.complex128)


def evolve(
    rho: np.ndarray, operations: Iterable[cirq.Operation], order: Sequence[cirq.Qid] = ()
) -> np.ndarray:
    """Simulates gates and channels. `order` names rho's qubits: LineQubits unless given."""
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=False)
    result = simulator.simulate(
        cirq.Circuit(operations),
        qubit_order=order or cirq.LineQubit.range(qubit_count(rho)),
        initial_state=rho.copy(),
    ).final_density_matrix
    # Cirq refuses a state whose trace has drifted, so rounding must not add up.
    return np.asarray(result / np.trace(result).real)


def reduce(rho: np.ndarray, keep: Sequence[int]) -> np.ndarray:
    """The state of the qubits at these positions, in this order."""
    tensor = cirq.partial_trace(rho.reshape((2, 2) * qubit_count(rho)), keep)
    return tensor.reshape(2 ** len(keep), 2 ** len(keep))


def branches(rho: np.ndarray, measured: Sequence[int]) -> np.ndarray:
    """For each outcome of measuring these positions in Z, the unnormalised state of the rest."""
    rest = [i for i in range(qubit_count(rho)) if i not in measured]
    shape = (2 ** len(measured), 2 ** len(rest))
    return np.asarray(np.einsum("mimj->mij", reduce(rho, [*measured, *rest]).reshape(shape * 2)))


def to_pauli(rho: np.ndarray) -> np.ndarray:
    count = qubit_count(rho)
    tensor = rho.reshape((2, 2) * count)
    for left in range(count, 0, -1):
        tensor = np.tensordot(tensor, _PAULIS, axes=((0, left), (2, 1)))
    return tensor.real.copy()


def from_pauli(tensor: np.ndarray) -> np.ndarray:
    count = tensor.ndim
    for _ in range(count):
        tensor = np.tensordot(tensor, _PAULIS / 2, axes=(0, 0))
    rows_then_columns = [*range(0, 2 * count, 2), *range(1, 2 * count, 2)]
    return tensor.transpose(rows_then_columns).reshape(2**count, 2**count)
