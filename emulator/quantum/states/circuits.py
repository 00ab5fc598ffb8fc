"""Every built-in operation and noise channel, each defined once as a Cirq circuit.

A circuit acts on LineQubits 0 and 1. A measurement comes last and consumes its qubits, and the
first measured qubit is the outcome's most significant bit.
"""

import math
from collections.abc import Sequence
from random import Random

import cirq
import numpy as np

from emulator.hardware import PairState

FIRST, SECOND = cirq.LineQubit.range(2)
PROTOCOLS = ("bbpssw", "dejmps", "adaptive")


class Depolarise(cirq.Gate):
    """rho -> (1 - p) rho + p I/d, without the 4**n Kraus operators of `cirq.depolarize`."""

    def __init__(self, probability: float, width: int) -> None:
        self._probability = probability
        self._width = width

    def _num_qubits_(self) -> int:
        return self._width

    def draw(self, qubits: Sequence[cirq.Qid], rng: Random) -> list[cirq.Operation]:
        """Pauli errors whose mean effect is this channel's."""
        if rng.random() >= self._probability:
            return []
        return [rng.choice((cirq.I, cirq.X, cirq.Y, cirq.Z)).on(qubit) for qubit in qubits]

    def _apply_channel_(self, args: cirq.ApplyChannelArgs) -> np.ndarray:
        mixed = args.target_tensor
        for axes in zip(args.left_axes, args.right_axes, strict=True):
            half_trace = np.trace(mixed, axis1=axes[0], axis2=axes[1]) / 2
            mixed = np.moveaxis(np.multiply.outer(np.eye(2), half_trace), (0, 1), axes)
        args.out_buffer[...] = (
            1 - self._probability
        ) * args.target_tensor + self._probability * mixed
        return args.out_buffer


def noisy(gate: cirq.Operation, gate_error: float) -> list[cirq.Operation]:
    """A gate and the noise that follows it."""
    if gate_error == 0:
        return [gate]
    return [gate, Depolarise(gate_error, len(gate.qubits)).on(*gate.qubits)]


def werner_pair(fidelity: float) -> cirq.Circuit:
    """From |00>: |Phi+> with this weight, and the other Bell states with equal weights."""
    return cirq.Circuit(
        cirq.H(FIRST), cirq.CNOT(FIRST, SECOND), cirq.depolarize(1 - fidelity).on(SECOND)
    )


def heralded_pair(state: PairState, fidelity: float) -> cirq.Circuit:
    """From |00>: each eigenvector of `state` with its weight, then the noise of `werner_pair`."""
    weights, vectors = np.linalg.eigh(np.array([complex(*each) for each in state]).reshape(4, 4))
    weights = weights.clip(0) / weights.clip(0).sum()
    mixture = [(float(weight), np.roll(vectors, -i, axis=1)) for i, weight in enumerate(weights)]
    return cirq.Circuit(
        cirq.MixedUnitaryChannel(mixture).on(FIRST, SECOND),
        cirq.depolarize(1 - fidelity).on(SECOND),
    )


def bloch_state(theta: float, phi: float) -> cirq.Circuit:
    """From |0>: cos(theta/2) |0> + exp(i phi) sin(theta/2) |1>."""
    return cirq.Circuit(cirq.ry(theta).on(FIRST), cirq.rz(phi).on(FIRST))


def decay(population: float, coherence: float) -> cirq.Circuit:
    """Memory noise that keeps these shares of the excited population and of the coherences."""
    damped = math.sqrt(population)
    dephased = min(1.0, coherence / damped) if damped else 0.0
    # In two halves, because 1 - population would round away coherences of up to 1e-8.
    half = cirq.amplitude_damp(1 - damped).on(FIRST)
    return cirq.Circuit(half, half, cirq.phase_flip((1 - dephased) / 2).on(FIRST))


def depolarisation(probability: float) -> cirq.Circuit:
    """Replaces the qubit by the fully mixed state with this probability."""
    return cirq.Circuit(Depolarise(probability, 1).on(FIRST))


def correction(pauli: int) -> cirq.Circuit:
    """X if bit 0 is set, then Z if bit 1 is."""
    return cirq.Circuit(cirq.X(FIRST) ** (pauli & 1), cirq.Z(FIRST) ** (pauli >> 1))


def purification_rotation(protocol: str, initiator: bool, twirl: int) -> cirq.Circuit:
    """U at the initiator and its complex conjugate at the other party, which keeps |Phi+>."""
    sign = 1 if initiator else -1
    exchange = cirq.rx(sign * math.pi / 2).on(FIRST)
    if protocol == "dejmps":
        return cirq.Circuit(exchange)
    # The tetrahedral group: a Pauli, then a power of the rotation that permutes the three axes.
    turns, pauli = divmod(twirl, 4)
    permute_axes = [cirq.S(FIRST) ** sign, cirq.H(FIRST)]
    return cirq.Circuit(
        correction(pauli), permute_axes * turns, [exchange] * (protocol != "bbpssw")
    )


def readout(error: float, *qubits: cirq.Qid) -> list[cirq.Operation]:
    """Measures Z. As the qubits are consumed, a misread bit is the same as a flip just before."""
    flips = cirq.bit_flip(error).on_each(*qubits) if error else []
    return [*flips, cirq.measure(*qubits)]


def bell_measurement(gate_error: float, readout_error: float) -> cirq.Circuit:
    """The outcome is the argument of `correction` that undoes it."""
    return cirq.Circuit(
        noisy(cirq.CNOT(FIRST, SECOND), gate_error),
        cirq.H(FIRST),
        readout(readout_error, FIRST, SECOND),
    )


def parity_measurement(gate_error: float, readout_error: float) -> cirq.Circuit:
    """Keeps the first qubit and consumes the second."""
    return cirq.Circuit(noisy(cirq.CNOT(FIRST, SECOND), gate_error), readout(readout_error, SECOND))


def measurement(angle: float, readout_error: float) -> cirq.Circuit:
    """Of cos(angle) Z + sin(angle) X. Outcome 0 is the eigenvalue +1."""
    return cirq.Circuit(cirq.ry(-angle).on(FIRST), readout(readout_error, FIRST))


def wires(members: Sequence[int], targets: Sequence[int]) -> list[cirq.LineQubit]:
    """Names for a group's qubits, under which a built-in circuit acts on the targets."""
    order = [*targets, *(q for q in members if q not in targets)]
    return [cirq.LineQubit(order.index(q)) for q in members]


def split(circuit: cirq.Circuit) -> tuple[list[cirq.Operation], list[int]]:
    """A circuit's gates and channels, and the indices of the qubits it then measures."""
    operations = list(circuit.all_operations())
    measured = [q for op in operations if cirq.is_measurement(op) for q in op.qubits]
    return (
        [op for op in operations if not cirq.is_measurement(op)],
        [(FIRST, SECOND).index(q) for q in measured],
    )
