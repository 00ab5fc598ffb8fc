"""The estimate of a GHZ state, against density matrices that are worked through here."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from msgspec.structs import replace

from nodes.network.tree import piece as pieces
from tests.nodes.unit.bench import NODE

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
PAULIS = [np.eye(2), X, X @ Z, Z]
ZERO, ONE = np.diag([1, 0]), np.diag([0, 1])

ERRORS = [(0.7, 0.15, 0.1, 0.05), (0.6, 0.05, 0.23, 0.12), (0.65, 0.2, 0.03, 0.12)]
"""The chances of I, X, Y and Z: on each of two pairs, and later on the qubit that stays open."""


def factors(chances):
    """By which such errors multiply a pair's correlations XX, -YY and ZZ."""
    return tuple(2 * (chances[0] + each) - 1 for each in chances[1:])


def on(operators):
    """Of four qubits. The pairs are (0, 1) and (2, 3), and 1 and 2 are at one node."""
    return reduce(np.kron, [operators.get(qubit, np.eye(2)) for qubit in range(4)])


def mixture(state, terms):
    return sum(chance * operator @ state @ operator.T for chance, operator in terms)


def with_errors(state, qubit, chances):
    return mixture(
        state, [(p, on({qubit: pauli})) for p, pauli in zip(chances, PAULIS, strict=True)]
    )


def after_fusion(gate_error, readout_error):
    bell = np.array([1, 0, 0, 1]) / 2**0.5
    state = np.outer(np.kron(bell, bell), np.kron(bell, bell))
    state = with_errors(with_errors(state, 1, ERRORS[0]), 2, ERRORS[1])
    state = mixture(state, [(1, on({1: ZERO}) + on({1: ONE, 2: X}))])
    faults = [(gate_error / 16, on({1: a, 2: b})) for a, b in product(PAULIS, repeat=2)]
    state = mixture(state, [(1 - gate_error, on({})), *faults])
    # The qubit 2 is measured and set to 0. If its bit is read as 1, the qubit 3 gets an X.
    readings = [
        (1 - readout_error if read == bit else readout_error, on({2: reset, 3: PAULIS[read]}))
        for bit, reset in enumerate([ZERO, X @ ONE])
        for read in (0, 1)
    ]
    return mixture(state, readings)


def assert_alike(weights, state, open_qubit):
    """Both have one fidelity, also after further errors on the open qubit."""
    for chances in [(1, 0, 0, 0), ERRORS[2]]:
        later = with_errors(state, open_qubit, chances)[np.ix_([0b0000, 0b1101], [0b0000, 0b1101])]
        piece = pieces.Piece(None, (), 0, pieces.noisy(weights, factors(chances)), 0, 0)
        assert pieces.fidelity(piece, 0) == pytest.approx(later.sum() / 2)


@pytest.mark.parametrize(("gate", "readout"), [(0, 0), (0.2, 0.07)])
def test_two_pairs_that_are_fused_at_their_open_qubits(gate, readout):
    model = replace(NODE, gate_error=gate, readout_error=readout)
    keep, spend = (pieces.noisy(pieces.PERFECT, factors(each)) for each in ERRORS[:2])
    assert_alike(pieces.fused(keep, spend, model), after_fusion(gate, readout), 1)


@pytest.mark.parametrize(("gate", "readout"), [(0, 0), (0.2, 0.07)])
def test_a_pair_that_a_party_joins_to_its_parents_ebit(gate, readout):
    model = replace(NODE, gate_error=gate, readout_error=readout)
    joined = pieces.joined_at_party(pieces.noisy(pieces.PERFECT, factors(ERRORS[0])), model)
    assert_alike(pieces.noisy(joined, factors(ERRORS[1])), after_fusion(gate, readout), 3)
