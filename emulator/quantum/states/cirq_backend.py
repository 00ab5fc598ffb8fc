"""The reference backend: density matrices, with every operation run by Cirq's simulator."""

from collections.abc import Callable, Sequence

import cirq
import numpy as np

from emulator.hardware import PairState
from emulator.quantum.states import circuits, density, gates
from emulator.quantum.states.base import States


class CirqStates(States):
    def _trace_out(self, q: int) -> None:
        members, rho = self._groups.pop(q)
        keep = [i for i, member in enumerate(members) if member != q]
        self._put(tuple(members[i] for i in keep), density.reduce(rho, keep))

    def _werner_pair(self, fidelity: float) -> np.ndarray:
        circuit = circuits.werner_pair(fidelity)
        return density.evolve(density.ground_state(2), circuit.all_operations())

    def _heralded(self, state: PairState, fidelity: float) -> np.ndarray:
        circuit = circuits.heralded_pair(state, fidelity)
        return density.evolve(density.ground_state(2), circuit.all_operations())

    def _bloch_state(self, theta: float, phi: float) -> np.ndarray:
        circuit = circuits.bloch_state(theta, phi)
        return density.evolve(density.ground_state(1), circuit.all_operations())

    def _product(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.kron(first, second)

    def _decay(self, q: int, population: float, coherence: float) -> None:
        self._apply(circuits.decay(population, coherence), q)

    def _depolarise(self, q: int, probability: float) -> None:
        self._apply(circuits.depolarisation(probability), q)

    def _rotate(self, q: int, circuit: Callable[..., cirq.Circuit], *arguments: object) -> None:
        self._apply(circuit(*arguments), q)

    def _gate(self, name: str, qubits: Sequence[int], angle: float, gate_error: float) -> None:
        self._apply(gates.circuit(name, gate_error, angle), *qubits)

    def _measure(self, q: int, angle: float, readout_error: float) -> int:
        return self._apply(circuits.measurement(angle, readout_error), q)

    def _measure_bell(self, a: int, b: int, gate_error: float, readout_error: float) -> int:
        return self._apply(circuits.bell_measurement(gate_error, readout_error), a, b)

    def _measure_parity(
        self, keep: int, spend: int, gate_error: float, readout_error: float
    ) -> int:
        return self._apply(circuits.parity_measurement(gate_error, readout_error), keep, spend)

    def _reduced_state(self, qubits: Sequence[int]) -> np.ndarray:
        members, rho = self._groups[qubits[0]]
        return density.reduce(rho, [members.index(q) for q in qubits])

    def _load(self, qubits: tuple[int, ...], rho: np.ndarray) -> None:
        self._put(qubits, rho)

    def _apply(self, circuit: cirq.Circuit, *targets: int) -> int:
        """Runs a built-in circuit. Returns its outcome, or 0 if it measures nothing."""
        members, rho = self._join(targets)
        operations, measured = circuits.split(circuit)
        rho = density.evolve(rho, operations, circuits.wires(members, targets))
        if not measured:
            self._put(members, rho)
            return 0
        spent = [targets[i] for i in measured]
        branches = density.branches(rho, [members.index(q) for q in spent])
        probabilities = np.trace(branches, axis1=1, axis2=2).real.tolist()
        outcome = self._pick(probabilities)
        for q in spent:
            del self._groups[q]
        rest = tuple(q for q in members if q not in spent)
        self._put(rest, branches[outcome] / probabilities[outcome])
        return outcome
