"""The built-in circuits, compiled on first use into real matrices on Pauli tensors.

A circuit's matrix is linear in a few known functions of its parameters: (1, p) for a probability,
(1, r, r²) for the error r of up to two readouts, (1, cos, sin) for an angle, and
(1, population, coherence) for decay. Simulating the circuit at as many points as there are
functions therefore gives its matrix exactly, at every point.

Tables that absorb a qubit's pending decay have one row per decay weight, or per product of two
qubits' weights. Callers share the cached arrays and must not write to them.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import cirq
import numpy as np

from emulator.hardware import PairState
from emulator.quantum.states import circuits, density

_JointMeasurement = Callable[[float, float], cirq.Circuit]

_CACHED_PARAMETERS = 4096
_ANGLES = (0.0, math.pi / 2, math.pi)
_GROUND = density.to_pauli(density.ground_state(1))
_PROJECTORS = np.array([density.to_pauli(np.diag(row)) / 2 for row in np.eye(2)])


def _snap(matrix: np.ndarray) -> np.ndarray:
    """Removes the simulator's rounding, so that ideal hardware gives a fidelity of exactly 1."""
    eighths = np.rint(matrix * 8) / 8
    return np.where(np.abs(matrix - eighths) < 1e-13, eighths, matrix)


def _compile(circuit: cirq.Circuit) -> np.ndarray:
    """A circuit's matrix, as [outcome of each measured qubit..., each kept qubit..., input]."""
    operations, measured = circuits.split(circuit)
    count = len(circuit.all_qubits())
    # Acting on half of a maximally entangled state shows the whole channel (Choi's theorem).
    vector = np.eye(2**count, dtype=np.complex128).ravel()
    before = np.outer(vector, vector) / 2**count
    probe, image = (
        density.to_pauli(rho).reshape(4**count, -1)
        for rho in (before, density.evolve(before, operations))
    )
    matrix = (image @ np.linalg.inv(probe)).reshape(*(4,) * count, -1)
    for axis in measured:
        matrix = np.moveaxis(np.tensordot(_PROJECTORS, matrix, axes=(1, axis)), 0, axis)
    return _snap(np.moveaxis(matrix, measured, range(len(measured))))


def _fit(
    circuit: Callable[..., cirq.Circuit],
    weights: Callable[..., Sequence[float]],
    points: Sequence[tuple[float, ...]],
) -> np.ndarray:
    """The terms whose sum under `weights(*x)` is the matrix of `circuit(*x)`."""
    samples = np.array([_compile(circuit(*point)) for point in points])
    inverse = np.linalg.inv([weights(*point) for point in points])
    return _snap(np.tensordot(inverse, samples, axes=1))


def _affine(*parameters: float) -> tuple[float, ...]:
    return (1.0, *parameters)


def _harmonic(angle: float) -> tuple[float, ...]:
    return (1.0, math.cos(angle), math.sin(angle))


def _two_harmonics(theta: float, phi: float) -> list[float]:
    return [x * y for x in _harmonic(theta) for y in _harmonic(phi)]


def _angle_and_error(angle: float, readout_error: float) -> list[float]:
    return [x * y for x in _harmonic(angle) for y in _affine(readout_error)]


def _two_errors(gate_error: float, readout_error: float) -> list[float]:
    return [x * readout_error**power for x in _affine(gate_error) for power in range(3)]


@cache
def _joint_measurement_terms(circuit: _JointMeasurement) -> np.ndarray:
    return _fit(circuit, _two_errors, list(itertools.product((0.0, 1.0), (0.0, 0.5, 1.0))))


@cache
def _pair_terms() -> np.ndarray:
    terms = _fit(circuits.werner_pair, _affine, [(0.25,), (1.0,)])
    return np.asarray(terms @ np.kron(_GROUND, _GROUND))


@cache
def _bloch_terms() -> np.ndarray:
    points = list(itertools.product(_ANGLES, _ANGLES))
    return np.asarray(_fit(circuits.bloch_state, _two_harmonics, points) @ _GROUND)


@cache
def _measurement_terms() -> np.ndarray:
    return _fit(
        circuits.measurement, _angle_and_error, list(itertools.product(_ANGLES, (0.0, 1.0)))
    )


@cache
def _decay_terms() -> np.ndarray:
    return _fit(circuits.decay, _affine, [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0)])


def _after_decay(matrix: np.ndarray) -> np.ndarray:
    return np.asarray(matrix @ _decay_terms()).reshape(3, -1)


@cache
def _depolarisation_terms() -> tuple[np.ndarray, np.ndarray]:
    constant, slope = _fit(circuits.depolarisation, _affine, [(0.0,), (1.0,)])
    return _after_decay(constant), _after_decay(slope)


def _after_two_decays(matrix: np.ndarray) -> np.ndarray:
    terms = _decay_terms()
    return np.array([(matrix @ np.kron(a, b)).ravel() for a in terms for b in terms])


@lru_cache(_CACHED_PARAMETERS)
def werner_pair(fidelity: float) -> np.ndarray:
    constant, slope = _pair_terms()
    # Measured from the perfect pair, so that the trace and a fidelity of 1 stay exact.
    return np.asarray(_snap(constant + slope) - (1 - fidelity) * slope)


@cache
def heralded_pair(state: PairState, fidelity: float) -> np.ndarray:
    """One for each kind of fibre in the network."""
    operations = circuits.heralded_pair(state, fidelity).all_operations()
    return density.to_pauli(density.evolve(density.ground_state(2), operations)).ravel()


def bloch_state(theta: float, phi: float) -> np.ndarray:
    return np.asarray(np.dot(_two_harmonics(theta, phi), _bloch_terms()))


@cache
def idle() -> np.ndarray:
    """[decay weight, (output, input)]"""
    return _after_decay(np.eye(4))


def depolarisation(probability: float) -> np.ndarray:
    """[decay weight, (output, input)]"""
    constant, slope = _depolarisation_terms()
    return np.asarray(constant + probability * slope)


@cache
def rotation(circuit: Callable[..., cirq.Circuit], *arguments: object) -> np.ndarray:
    """[decay weight, (output, input)] for one of the finitely many one-qubit gates."""
    return _after_decay(_compile(circuit(*arguments)))


@lru_cache(_CACHED_PARAMETERS)
def measurement(angle: float, readout_error: float) -> np.ndarray:
    """[decay weight, (outcome, input)]"""
    weights = _angle_and_error(angle, readout_error)
    return _after_decay(np.tensordot(weights, _measurement_terms(), axes=1))


@lru_cache(_CACHED_PARAMETERS)
def joint_measurement(
    circuit: _JointMeasurement, gate_error: float, readout_error: float
) -> np.ndarray:
    """[product of decay weights, (outcome, kept qubit if any, first input, second input)]"""
    weights = _two_errors(gate_error, readout_error)
    return _after_two_decays(np.tensordot(weights, _joint_measurement_terms(circuit), axes=1))


@lru_cache(_CACHED_PARAMETERS)
def fresh_bell_measurement(gate_error: float, readout_error: float) -> np.ndarray:
    """[outcome, first input, second input] for qubits with no pending decay."""
    table = joint_measurement(circuits.bell_measurement, gate_error, readout_error)
    return np.asarray(table.sum(axis=0)).reshape(4, 4, 4)


@cache
def bell_overlap() -> np.ndarray:
    """[product of decay weights, (first input, second input)]"""
    return _after_two_decays(werner_pair(1.0).ravel() / 4)
