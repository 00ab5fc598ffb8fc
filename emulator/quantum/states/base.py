"""The interface to quantum state, and all that its backends share.

Checks and random draws happen here, so both backends refuse and draw alike: one number for each
measurement, which picks the bits that are reported. The state that is kept is the one that those
bits imply, a mixture over the true outcomes that could have been read so.

A qubit that is measured and stays alive holds its true outcome, so it is still correlated with its
group, though no longer entangled. It stays in the group's state as a *record*, which does not count
towards the group's size. Only if a gate takes a record elsewhere, or the group needs the room, is
its true outcome drawn. That changes no mean.

A group that outgrows a density matrix goes on as a sampled state vector (`sampled`), and so does
whatever joins it. It has a generator of its own, since even discarding one of its qubits draws.
"""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import cirq
import numpy as np

from emulator.hardware import PairState
from emulator.messages.hardware import TWIRLS
from emulator.quantum.limits import MAX_DENSITY_QUBITS, MAX_GROUP_QUBITS
from emulator.quantum.states import circuits, density, gates, groups, program, sampled
from emulator.quantum.states.errors import StateError

_PHI_PLUS = (math.sqrt(0.5), 0.0, 0.0, math.sqrt(0.5))
_POINTER = -(2**63)
"""The key of the qubit that stands for the apparatus while another is measured and kept."""
_PAULIS = {"x": cirq.X, "y": cirq.Y, "z": cirq.Z}
"""These gates leave a record a record."""


class States(ABC):
    """Qubits, under integer keys that the caller chooses and guarantees to exist.

    `gate_error` is the probability that a gate is followed by its qubits' full
    depolarisation. `readout_error` is the probability that each reported bit is flipped.
    """

    def __init__(self, rng: random.Random) -> None:
        self._random = rng.random
        self._groups: dict[int, groups.Group] = {}
        self._records: set[int] = set()
        self._sampled: dict[int, random.Random] = {}
        """The qubits of sampled groups, each with its group's generator."""
        self.on_sampling: Callable[[], None] = lambda: None
        """Called whenever density matrices that outgrow their limit are replaced by a sample."""

    def __len__(self) -> int:
        return len(self._groups)

    def draw_from(self, rng: random.Random) -> None:
        """Take the outcomes of the next operations from this generator."""
        self._random = rng.random

    def group(self, q: int) -> tuple[int, ...]:
        """The live qubits that may be entangled with q, q included, in ascending order."""
        if q in self._records:
            return (q,)
        return tuple(sorted(set(self._groups[q][0]) - self._records))

    def discard(self, q: int) -> None:
        """Traces the qubit out."""
        self._records.discard(q)
        if q in self._sampled:
            self._measure_sample([q])
        else:
            self._trace_out(q)

    def create_pair(self, a: int, b: int, fidelity: float, state: PairState | None = None) -> None:
        """A Werner pair about |Phi+>, or `state` under the noise that would make one."""
        if not 0 <= fidelity <= 1:
            raise StateError(f"a fidelity must be between 0 and 1, not {fidelity}")
        pair = self._werner_pair(fidelity) if state is None else self._heralded(state, fidelity)
        self._groups[a] = self._groups[b] = (a, b), pair

    def create_qubit(self, q: int, theta: float = 0.0, phi: float = 0.0) -> None:
        """The pure state at these Bloch angles."""
        if not (math.isfinite(theta) and math.isfinite(phi)):
            raise StateError(f"Bloch angles must be finite, not {theta} and {phi}")
        self._groups[q] = (q,), self._bloch_state(theta % math.tau, phi % math.tau)

    def decay(self, q: int, seconds: float, t1: float, t2: float) -> None:
        """Populations relax to |0> as exp(-t/T1), and coherences fall as exp(-t/T2)."""
        if not (0 <= seconds < math.inf and 0 < t2 <= 2 * t1):
            raise StateError(
                f"decay needs a finite t >= 0 and 0 < T2 <= 2 T1, not {seconds=}, {t1=}, {t2=}"
            )
        self._damp(q, math.exp(-seconds / t1), math.exp(-seconds / t2))

    def dephase(self, q: int, kept: float) -> None:
        """Keeps this share of the coherences, and all of the populations."""
        if not 0 <= kept <= 1:
            raise StateError(f"the share of a coherence must be between 0 and 1, not {kept}")
        self._damp(q, 1.0, kept)

    def correct(self, q: int, pauli: int) -> None:
        """Applies X if bit 0 is set, and Z if bit 1 is."""
        if pauli not in (0, 1, 2, 3):
            raise StateError(f"a Pauli correction is 0, 1, 2 or 3, not {pauli}")
        if pauli:
            self._turn(q, circuits.correction, pauli)

    def gate(self, name: str, qubits: Sequence[int], angle: float, gate_error: float) -> None:
        """One of the gates in `gates.py`."""
        if not math.isfinite(angle):
            raise StateError(f"an angle must be finite, not {angle}")
        if len(qubits) == 2:
            self._check_joint(qubits[0], qubits[1], gate_error, 0.0)
        if name not in _PAULIS:
            self._settle_records(qubits)
        if self._needs_sample(qubits):
            self._run_on_sample(gates.circuit(name, gate_error, angle), *qubits)
        else:
            self._gate(name, qubits, angle, gate_error)

    def depolarise(self, q: int, probability: float) -> None:
        """With this probability, the qubit is replaced by the fully mixed state."""
        if not 0 <= probability <= 1:
            raise StateError(f"a probability must be between 0 and 1, not {probability}")
        if probability and q in self._sampled:
            self._run_on_sample(circuits.depolarisation(probability), q)
        elif probability:
            self._depolarise(q, probability)

    def swap(self, a: int, b: int, gate_error: float, readout_error: float) -> int:
        """A Bell measurement that consumes both qubits. Returns the correction it calls for."""
        self._check_joint(a, b, gate_error, readout_error)
        self._settle_records((a, b))
        if self._needs_sample((a, b)):
            return self._run_on_sample(circuits.bell_measurement(gate_error, readout_error), a, b)
        return self._measure_bell(a, b, gate_error, readout_error)

    def fuse(self, keep: int, spend: int, gate_error: float, readout_error: float) -> int:
        """A CNOT from `keep` to `spend`, which is then measured and consumed."""
        self._check_joint(keep, spend, gate_error, readout_error)
        self._settle_records((keep, spend))
        if self._needs_sample((keep, spend)):
            circuit = circuits.parity_measurement(gate_error, readout_error)
            return self._run_on_sample(circuit, keep, spend)
        return self._measure_parity(keep, spend, gate_error, readout_error)

    def purify(
        self,
        keep: int,
        spend: int,
        protocol: str,
        initiator: bool,
        twirls: tuple[int, int],
        gate_error: float,
        readout_error: float,
    ) -> int:
        """One party's half of a round, which succeeded if both outcomes are equal.

        For BBPSSW, both parties pass the same random `twirls`: one in range(12) for each pair.
        The adaptive protocol is DEJMPS after the twirls that the owner chose.
        """
        if protocol not in circuits.PROTOCOLS:
            raise StateError(f"purification is {' or '.join(circuits.PROTOCOLS)}, not {protocol!r}")
        if protocol == "dejmps":
            twirls = (0, 0)
        elif len(twirls) != 2 or any(twirl not in range(TWIRLS) for twirl in twirls):
            raise StateError(f"twirls must be two numbers below {TWIRLS}, not {twirls}")
        self._check_joint(keep, spend, gate_error, readout_error)
        self._settle_records((keep, spend))
        for q, twirl in zip((keep, spend), twirls, strict=True):
            self._turn(q, circuits.purification_rotation, protocol, initiator, twirl)
        return self.fuse(keep, spend, gate_error, readout_error)

    def measure(self, q: int, angle: float, readout_error: float) -> int:
        """Measures cos(angle) Z + sin(angle) X and consumes q. Outcome 0 is the eigenvalue +1."""
        _check_errors(0.0, readout_error)
        if not math.isfinite(angle):
            raise StateError(f"a measurement angle must be finite, not {angle}")
        self._records.discard(q)
        if q in self._sampled:
            return self._run_on_sample(circuits.measurement(angle, readout_error), q)
        return self._measure(q, angle, readout_error)

    def collapse(self, q: int, readout_error: float) -> int:
        """Measures Z and leaves the qubit alive, no longer entangled."""
        rng = self._sampled.get(q)
        if readout_error and rng is None:
            self.create_qubit(_POINTER)
            self._records.add(q)
            return self._measure_parity(q, _POINTER, 0.0, readout_error)
        outcome = self.measure(q, 0.0, 0.0)
        self.create_qubit(q, math.pi * outcome)
        return outcome if rng is None else outcome ^ (rng.random() < readout_error)

    def run(
        self,
        circuit_json: str,
        qubits: Sequence[int],
        gate_error: float,
        readout_error: float,
        one_qubit_error: float = 0.0,
        reset_error: float = 0.0,
    ) -> dict[str, tuple[int, ...]]:
        """Runs a circuit in which LineQubit(i) is qubits[i]. Returns the bits of each key.

        All qubits stay alive. Groups join only where a gate spans them, and a measured or reset
        qubit leaves its group. Classical controls see the reported bits, errors included.
        """
        _check_errors(gate_error, readout_error)
        steps = program.parse(circuit_json)
        groups.check_program(steps, qubits, self.group)
        results = cirq.ClassicalDataDictionaryStore()
        waiting: list[cirq.Operation] = []
        for step in steps:
            targets = [qubits[i] for i in step.indices]
            if isinstance(step, program.Gate):
                if all(condition.resolve(results) for condition in step.conditions):
                    if step.operation.gate not in _PAULIS.values():
                        self._settle_records(targets)
                    (self._join_samples if self._needs_sample(targets) else self._join)(targets)
                    gate = step.operation.with_qubits(*map(cirq.LineQubit, targets))
                    error = gate_error if len(targets) > 1 else one_qubit_error
                    waiting += circuits.noisy(gate, error if step.unitary else 0.0)
                continue
            self._simulate(waiting)
            waiting = []
            if isinstance(step, program.Reset):
                self.discard(targets[0])
                self.create_qubit(targets[0])
                self.depolarise(targets[0], reset_error)
            else:
                flips = zip(targets, step.inverted, strict=True)
                bits = tuple(self.collapse(q, readout_error) ^ flip for q, flip in flips)
                program.record(results, step, bits)
        self._simulate(waiting)
        return {str(key): tuple(map(int, bits[0])) for key, bits in results.records.items()}

    def fidelity(self, a: int, b: int) -> float:
        """Of the two qubits' reduced state with |Phi+>."""
        return self.overlap((a, b), _PHI_PLUS)

    def overlap(self, qubits: Sequence[int], vector: Sequence[complex] | np.ndarray) -> float:
        """<v|rho|v> of the reduced state. The first qubit is the most significant."""
        groups.check_distinct(qubits)
        groups.check_size(len(qubits))
        if len(vector) != 2 ** len(qubits):
            raise StateError(f"expected {2 ** len(qubits)} amplitudes, but got {len(vector)}")
        image = target = np.asarray(vector, np.complex128).reshape((2,) * len(qubits))
        for wanted in self._by_group(qubits):
            axes = [qubits.index(q) for q in wanted]
            rows = sampled.as_matrix(image, axes)
            if len(wanted) <= MAX_DENSITY_QUBITS:
                rows = self._state_of(wanted) @ rows
            else:
                # Their density matrix would be too large, but it is this matrix times its adjoint.
                members, state = self._groups[wanted[0]]
                factor = sampled.as_matrix(state, [members.index(q) for q in wanted])
                rows = factor @ (factor.conj().T @ rows)
            image = sampled.from_matrix(rows, axes)
        return float(np.vdot(target, image).real)

    def sparse_overlap(self, qubits: Sequence[int], amplitudes: Mapping[int, complex]) -> float:
        """With the vector that has these amplitudes, by index, and no others."""
        groups.check_size(len(qubits))
        vector = np.zeros(2 ** len(qubits), np.complex128)
        vector[list(amplitudes)] = list(amplitudes.values())
        return self.overlap(qubits, vector)

    def density_matrix(self, qubits: Sequence[int]) -> np.ndarray:
        """The reduced state. The first qubit is the most significant."""
        groups.check_distinct(qubits)
        groups.check_size(len(qubits), MAX_DENSITY_QUBITS)
        rho = density.ground_state(0)
        order: list[int] = []
        for wanted in self._by_group(qubits):
            rho = np.kron(rho, self._state_of(wanted))
            order += wanted
        return density.reduce(rho, [order.index(q) for q in qubits])

    def _by_group(self, qubits: Sequence[int]) -> list[list[int]]:
        """These qubits, parted into their groups, and in each group's own order."""
        found = dict.fromkeys(self._groups[q][0] for q in qubits)
        return [[q for q in members if q in qubits] for members in found]

    def _state_of(self, qubits: Sequence[int]) -> np.ndarray:
        if qubits[0] not in self._sampled:
            return self._reduced_state(qubits)
        members, vector = self._groups[qubits[0]]
        return sampled.reduce(vector, [members.index(q) for q in qubits])

    def _damp(self, q: int, population: float, coherence: float) -> None:
        if q in self._sampled:
            self._run_on_sample(circuits.decay(population, coherence), q)
        else:
            self._decay(q, population, coherence)

    def _turn(self, q: int, circuit: Callable[..., cirq.Circuit], *arguments: object) -> None:
        if q in self._sampled:
            self._run_on_sample(circuit(*arguments), q)
        else:
            self._rotate(q, circuit, *arguments)

    def _needs_sample(self, qubits: Sequence[int]) -> bool:
        """Whether the group that joins these qubits has to be a sampled one."""
        if self._sampled and not self._sampled.keys().isdisjoint(qubits):
            return True
        return sum(map(len, {self._groups[q][0] for q in qubits})) > MAX_DENSITY_QUBITS

    def _join_samples(self, qubits: Sequence[int]) -> groups.Group:
        """Makes one sampled group of these qubits' groups."""
        rng = next((self._sampled[q] for q in qubits if q in self._sampled), None)
        if rng is None:
            rng = random.Random(self._random())
            self.on_sampling()
        for q in qubits:
            if q not in self._sampled:
                self._draw_sample(q, rng)
            (members, vector), (others, more) = self._groups[qubits[0]], self._groups[q]
            if members != others:
                self._put(members + others, np.multiply.outer(vector, more))
        self._sampled.update(dict.fromkeys(self._groups[qubits[0]][0], rng))
        return self._groups[qubits[0]]

    def _draw_sample(self, q: int, rng: random.Random) -> None:
        """Replaces a group's density matrix by a pure state. Its records leave it first."""
        for record in sorted(self._records.intersection(self._groups[q][0])):
            self.collapse(record, 0.0)
        # The backends order a group differently, and must draw the same state.
        members = tuple(sorted(self._groups[q][0]))
        vector = sampled.draw_vector(self.density_matrix(members), rng)
        for member in members:
            self._trace_out(member)
        self._put(members, vector)
        self._sampled.update(dict.fromkeys(members, rng))

    def _run_on_sample(self, circuit: cirq.Circuit, *targets: int) -> int:
        """Runs a built-in circuit. Returns its outcome, or 0 if it measures nothing."""
        members, vector = self._join_samples(targets)
        operations, measured = circuits.split(circuit)
        order = circuits.wires(members, targets)
        self._put(members, sampled.evolve(vector, operations, order, self._sampled[targets[0]]))
        return self._measure_sample([targets[i] for i in measured]) if measured else 0

    def _measure_sample(self, spent: Sequence[int]) -> int:
        (members, vector), rng = self._groups[spent[0]], self._sampled[spent[0]]
        outcome, vector = sampled.measure(vector, [members.index(q) for q in spent], rng)
        for q in spent:
            del self._groups[q], self._sampled[q]
        self._put(tuple([q for q in members if q not in spent]), vector)
        return outcome

    def _check_joint(self, a: int, b: int, gate_error: float, readout_error: float) -> None:
        _check_errors(gate_error, readout_error)
        first, second = self._groups[a], self._groups[b]
        if first is second:
            groups.check_distinct((a, b))
        elif len(first[0]) + len(second[0]) > MAX_GROUP_QUBITS:
            groups.check_size(len(self.group(a)) + len(self.group(b)))

    def _settle_records(self, targets: Sequence[int]) -> None:
        """Before a gate: its targets cease to be records, and their joined groups must fit."""
        records = self._records
        if not records:
            return
        joined = {member for q in targets if q not in records for member in self._groups[q][0]}
        for q in targets:
            if q not in joined and len(self._groups[q][0]) > 1:
                self.collapse(q, 0.0)
        records.difference_update(targets)
        joined.update(targets)
        for q in sorted(joined & records)[: max(0, len(joined) - MAX_DENSITY_QUBITS)]:
            self.collapse(q, 0.0)

    def _pick(self, probabilities: list[float]) -> int:
        remaining = self._random()
        for outcome, probability in enumerate(probabilities):
            remaining -= probability
            if remaining < 0:
                return outcome
        # Rounding left the sum just short of 1, and the last outcome may be impossible.
        return probabilities.index(max(probabilities))

    def _put(self, qubits: tuple[int, ...], state: np.ndarray) -> None:
        group = qubits, state
        for q in qubits:
            self._groups[q] = group

    def _join(self, qubits: Sequence[int]) -> groups.Group:
        for q in qubits[1:]:
            first, second = self._groups[qubits[0]], self._groups[q]
            if first is not second:
                self._put(first[0] + second[0], self._product(first[1], second[1]))
        return self._groups[qubits[0]]

    def _simulate(self, operations: list[cirq.Operation]) -> None:
        """Runs operations on LineQubit(key), each within one group, with one simulation a group."""
        batches: dict[tuple[int, ...], list[cirq.Operation]] = {}
        for operation in operations:
            q = int(operation.qubits[0].x)  # type: ignore[attr-defined]
            batches.setdefault(self._groups[q][0], []).append(operation)
        for members, batch in batches.items():
            order = [cirq.LineQubit(q) for q in members]
            if (rng := self._sampled.get(members[0])) is not None:
                self._put(members, sampled.evolve(self._groups[members[0]][1], batch, order, rng))
            else:
                self._load(members, density.evolve(self._reduced_state(members), batch, order))

    @abstractmethod
    def _trace_out(self, q: int) -> None: ...

    @abstractmethod
    def _werner_pair(self, fidelity: float) -> np.ndarray: ...

    @abstractmethod
    def _heralded(self, state: PairState, fidelity: float) -> np.ndarray: ...

    @abstractmethod
    def _bloch_state(self, theta: float, phi: float) -> np.ndarray: ...

    @abstractmethod
    def _product(self, first: np.ndarray, second: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _decay(self, q: int, population: float, coherence: float) -> None: ...

    @abstractmethod
    def _depolarise(self, q: int, probability: float) -> None: ...

    @abstractmethod
    def _rotate(self, q: int, circuit: Callable[..., cirq.Circuit], *arguments: object) -> None: ...

    @abstractmethod
    def _gate(self, name: str, qubits: Sequence[int], angle: float, gate_error: float) -> None: ...

    @abstractmethod
    def _measure(self, q: int, angle: float, readout_error: float) -> int: ...

    @abstractmethod
    def _measure_bell(self, a: int, b: int, gate_error: float, readout_error: float) -> int: ...

    @abstractmethod
    def _measure_parity(
        self, keep: int, spend: int, gate_error: float, readout_error: float
    ) -> int: ...

    @abstractmethod
    def _reduced_state(self, qubits: Sequence[int]) -> np.ndarray:
        """The density matrix of some qubits of one group, given in the group's order."""

    @abstractmethod
    def _load(self, qubits: tuple[int, ...], rho: np.ndarray) -> None:
        """Replaces a whole group's state with this density matrix."""


def _check_errors(gate_error: float, readout_error: float) -> None:
    if not (0 <= gate_error <= 1 and 0 <= readout_error <= 1):
        raise StateError(f"errors must be between 0 and 1, not {gate_error=}, {readout_error=}")
