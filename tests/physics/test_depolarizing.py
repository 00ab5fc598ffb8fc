"""Memories that depolarise: a stored qubit keeps exp(-t/T2) of its Bloch vector."""

import math
from random import Random
from statistics import fmean

import numpy as np
import pytest

import ebitnet
from emulator.quantum.states import make_states
from tests.physics.lab import (
    BOTH_BACKENDS,
    NO_STOCK,
    exactly,
    fidelities,
    figures,
    probe,
    run,
    scenario,
)

PAULIS = (np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1]))
PHI_PLUS = np.array([1, 0, 0, 1]) / math.sqrt(2)
OTHER_BELL_STATES = [np.kron(pauli, np.eye(2)) @ PHI_PLUS for pauli in PAULIS]


def memory(t2, **keys):
    keys = {"dephasing": "depolarizing", "t2": t2} | keys
    instant = {"control.min_delay": "1 ns", "hardware.gate_time": 0, "hardware.measure_time": 0}
    return NO_STOCK | instant | {f"hardware.{key}": value for key, value in keys.items()}


@BOTH_BACKENDS
def test_a_werner_pair_stays_one(backend):
    states = make_states(backend, Random(0))
    states.create_pair(0, 1, 0.925)
    states.depolarise(0, 0.2)
    states.depolarise(1, 0.5)
    w = 0.9 * 0.8 * 0.5
    assert states.fidelity(0, 1) == exactly((1 + 3 * w) / 4)
    assert [states.overlap([0, 1], v) for v in OTHER_BELL_STATES] == exactly([(1 - w) / 4] * 3)


@BOTH_BACKENDS
def test_it_follows_a_relaxation_and_does_not_precede_it(backend):
    states = make_states(backend, Random(0))
    states.create_qubit(0, math.pi)
    states.decay(0, 1.0, 1.0, 2.0)
    states.depolarise(0, 0.4)
    assert states.overlap([0], [0, 1]) == exactly(0.6 / math.e + 0.2)


def test_a_sampled_state_has_the_same_mean():
    def ghz_fidelity(seed):
        states = make_states("compiled", Random(seed))
        for q in range(11):
            states.create_qubit(q, math.pi / 2 * (q == 0))
        # The last six are joined while they are still |0>, so no large density matrix is held.
        for q in (0, 1, 2, 3, 5, 6, 7, 8, 9, *range(4, 10)):
            states.gate("cnot", (q, q + 1), 0.0, 0.0)
        states.depolarise(4, 0.6)
        return states.sparse_overlap(range(11), {0: 0.5**0.5, 2**11 - 1: 0.5**0.5})

    samples = [ghz_fidelity(seed) for seed in range(60)]
    # Each of the three Pauli errors leaves a state that is orthogonal to the GHZ state.
    assert {round(sample, 9) for sample in samples} == {0, 1}
    assert fmean(samples) == pytest.approx(1 - 0.6 * 3 / 4, abs=0.2)


@BOTH_BACKENDS
def test_every_axis_of_an_idle_qubit_shrinks_alike(backend):
    values = memory(0.2) | {"run.backend": backend}
    scores = figures(run(2, values, app=probe("IdleQubits"), options={"seconds": 0.3}))
    expected = pytest.approx((1 + math.exp(-1.5)) / 2, abs=1e-6)
    assert (scores["one"], scores["plus"]) == (expected, expected)


@BOTH_BACKENDS
@pytest.mark.parametrize("links", [1, 2, 5])
def test_a_werner_chain(backend, links):
    """Every link succeeds in its first round, so each of its qubits is stored for one round."""
    hardware = memory(0.1, attempt_rate=100, link_fidelity=0.97, gate_error=0.02)
    values = hardware | {"topology.link_length": "1 mm", "run.backend": backend}
    (pair,) = run(links + 1, values).pairs
    w = (0.96 * math.exp(-2 * 0.01 / 0.1)) ** links * 0.98 ** (links - 1)
    assert pair.fidelity == pytest.approx((1 + 3 * w) / 4, abs=1e-5)
    assert pair.estimated_fidelity == pytest.approx(pair.fidelity, abs=1e-5)


def test_attempts_dephase_on_top():
    """The two fibres take turns, so the first pair meets one attempt at each of its ends but n0."""
    keys = {"attempt_rate": 100, "communication_qubits": 1, "attempt_dephasing": 0.1}
    result = run(3, memory(0.1, **keys) | {"topology.link_length": "1 mm"})
    w = math.exp(-(2 * 0.02 + 2 * 0.01) / 0.1)
    assert fidelities(result) == pytest.approx([(1 + w + 2 * 0.8 * w) / 4], abs=1e-5)


def test_an_end_that_measures_on_arrival_does_not_depolarise():
    values = memory(0.1, attempt_rate=100, measure_on_arrival=True)
    result = run(3, values | {"topology.link_length": "1 mm"})
    assert fidelities(result) == pytest.approx([(1 + 3 * math.exp(-0.2)) / 4], abs=1e-5)


def test_t1_plays_no_part_and_is_named():
    usual = run(3, memory(0.1, attempt_rate=100))
    with pytest.warns(ebitnet.InputWarning, match="hardware.t1 has no effect: a depolarizing"):
        assert fidelities(run(3, memory(0.1, attempt_rate=100, t1="1 us"))) == fidelities(usual)


def test_t1_counts_while_some_memory_relaxes():
    values = memory(0.1, t1=1) | {"hardware.nodes": {"n1": {"dephasing": "exponential"}}}
    assert ebitnet.plan(scenario(3, values)).to_dict()["warnings"] == []
    with pytest.raises(ebitnet.InputError, match=r"the node 'n1': t2 = .* more than twice t1"):
        ebitnet.plan(scenario(3, values | {"hardware.t1": 0.01}))
