"""Whole runs against closed forms, and against values from SeQUeNCe 1.3.1 and SimQN 0.2.3."""

import math

import pytest

from tests.physics.lab import (
    BOTH_BACKENDS,
    NO_STOCK,
    exactly,
    fidelities,
    figures,
    run,
    share,
    swapped,
)


@BOTH_BACKENDS
@pytest.mark.parametrize(
    ("links", "fidelity", "reference", "digits"), [(2, 0.95, 0.903333, 6), (4, 0.99, 0.96079291, 8)]
)
def test_swaps_of_werner_pairs(backend, links, fidelity, reference, digits):
    values = {"hardware.link_fidelity": fidelity, "run.backend": backend}
    result = run(links + 1, values | NO_STOCK, pairs=8)
    assert fidelities(result) == [exactly(swapped(*[fidelity] * links))] * 8
    assert round(result.summary["fidelity"]["mean"], digits) == reference
    assert result.summary["ebits"]["spent_per_pair"] == links


def test_measured_errors_after_three_swaps_agree_with_the_fidelity():
    result = run(5, {"hardware.link_fidelity": 0.99}, pairs=1200)
    assert figures(result)["error_rate"] == share(2 * (1 - 0.96079291) / 3, 1200)


@pytest.mark.parametrize("scheme", ["partial-anchor", "full-anchor", "shortest-path"])
def test_every_route_gives_the_fidelity_of_the_fibres_it_used(scheme):
    values = {
        "topology.source": "grid:4x4",
        "topology.edge_nodes": 1,
        "hardware.link_fidelity": 0.98,
        "routing.scheme": scheme,
        "routing.k": 3,
    }
    result = run(2, values, source="random", destination="random", requests=60, rate="1 kHz")
    assert len({len(pair.path) for pair in result.pairs}) > 3
    for pair in result.pairs:
        assert pair.fidelity == exactly(swapped(*[0.98] * (len(pair.path) - 1)))
        assert pair.estimated_fidelity == exactly(pair.fidelity)


@BOTH_BACKENDS
def test_bbpssw_fidelity(backend):
    values = {
        "hardware.link_fidelity": 0.8,
        "routing.purification": "bbpssw",
        "run.backend": backend,
    }
    result = run(2, values | NO_STOCK, pairs=4, min_fidelity=0.83)
    assert fidelities(result) == [pytest.approx(0.838150, abs=5e-7)] * 4
    assert result.summary["ebits"]["spent_per_pair"] == 2


def test_bbpssw_success_rate():
    values = {"hardware.link_fidelity": 0.8, "routing.purification": "bbpssw"}
    rounds = run(2, values, pairs=1000, min_fidelity=0.83).summary["purification"]
    assert rounds["success_rate"] == share(0.768889, rounds["rounds"])


@BOTH_BACKENDS
def test_teleportation(backend):
    result = run(
        2, {"hardware.link_fidelity": 0.85, "run.backend": backend}, app="teleport", pairs=16
    )
    assert figures(result)["fidelity"] == exactly((2 * 0.85 + 1) / 3)


@pytest.mark.parametrize(("fidelity", "violates"), [(1.0, True), (0.9, True), (0.6, False)])
def test_chsh(fidelity, violates):
    chsh = figures(run(2, {"hardware.link_fidelity": fidelity}, app="chsh", pairs=2000))
    s = 2 * math.sqrt(2) * (4 * fidelity - 1) / 3
    stderr = 2 * math.sqrt((1 - (s / 4) ** 2) / 500)
    assert chsh["s"] == pytest.approx(s, abs=4 * stderr)
    assert chsh["s_stderr"] == pytest.approx(stderr, rel=0.1)
    assert (chsh["s"] > 2) == violates


def test_error_rates_in_x_and_in_z():
    qkd = figures(run(2, {"hardware.link_fidelity": 0.7}, app="qkd", pairs=3000))
    assert qkd["error_rate_x"] == share(2 * (1 - 0.7) / 3, 750)
    assert qkd["error_rate_z"] == share(2 * (1 - 0.7) / 3, 750)


@pytest.mark.parametrize("app", ["measure", "chsh", "qkd"])
def test_the_cirq_backend_draws_the_same_outcomes(app):
    values = {"hardware.link_fidelity": 0.7}
    results = [
        figures(run(2, values | {"run.backend": backend}, app=app, pairs=40))
        for backend in ("compiled", "cirq")
    ]
    assert results[0] == results[1]
