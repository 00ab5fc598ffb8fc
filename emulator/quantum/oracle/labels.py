"""Grover search on the label register alone, in Cirq."""

from functools import lru_cache

import cirq
import numpy as np


def label_bits(entries: int) -> int:
    return max(1, (entries - 1).bit_length())


def simulate_search(entries: int, marked: int, iterations: int) -> np.ndarray:
    """The probability of each label when the first `marked` are marked."""
    qubits = cirq.LineQubit.range(label_bits(entries))
    signs = np.where(np.arange(2 ** len(qubits)) < marked, -1.0, 1.0)
    # Cirq applies a DiagonalGate one amplitude at a time, which is slower than this matrix.
    oracle = cirq.MatrixGate(np.diag(signs), unitary_check=False)
    uniform, diffusion = _diffusion(entries)
    circuit = cirq.Circuit([oracle.on(*qubits), diffusion.on(*qubits)] * iterations)
    state = circuit.final_state_vector(
        initial_state=uniform.copy(), qubit_order=qubits, dtype=np.complex128
    )
    return np.asarray(np.abs(state[:entries]) ** 2)


@lru_cache(32)
def _diffusion(entries: int) -> tuple[np.ndarray, cirq.Gate]:
    """The uniform state of equation 35, and the reflection about it."""
    uniform = np.zeros(2 ** label_bits(entries), dtype=np.complex128)
    uniform[:entries] = entries**-0.5
    reflection = 2 * np.outer(uniform, uniform) - np.eye(len(uniform))
    return uniform, cirq.MatrixGate(reflection, unitary_check=False)
