"""Small experiments through the public API, and the arithmetic that several tests share."""

import math

import pytest

import ebitnet

NO_STOCK = {"routing.stock": 0, "routing.max_stock": 0}
BOTH_BACKENDS = pytest.mark.parametrize("backend", ["compiled", "cirq"])


def scenario(esps=2, values=None, **traffic):
    """Ideal hardware on a line of ESPs, with one flow from end to end."""
    document = {
        "seed": 1,
        "topology": {"source": f"line:{esps}", "edge_nodes": 0, "link_length": "1 km"},
        "hardware": {"preset": "ideal"},
        "run": {"mode": "inline"},
        "traffic": [{"source": "n0", "destination": f"n{esps - 1}", "requests": 1} | traffic],
    }
    return ebitnet.Scenario.from_dict(document).with_values(values or {})


def finish(experiment):
    """Run it, and hold it to what every run promises."""
    result = ebitnet.run(experiment)
    assert result.summary["qubits_leaked"] == 0
    assert not any(result.summary["violations"].values())
    return result


def run(esps=2, values=None, **traffic):
    """A run in which every request must be delivered."""
    result = finish(scenario(esps, values, **traffic))
    assert not result.summary["app_errors"]
    assert result.summary["failures"] == {}
    return result


def probe(name):
    return f"tests.physics.probes:{name}"


def figures(result):
    (app,) = result.summary["apps"].values()
    return app


def share(probability, trials):
    """Matches an observed frequency to within four standard errors."""
    return pytest.approx(probability, abs=4 * math.sqrt(probability * (1 - probability) / trials))


def exactly(value):
    return pytest.approx(value, abs=1e-9)


def swapped(*fidelities):
    """Of Werner pairs joined by perfect swaps."""
    return (1 + 3 * math.prod((4 * fidelity - 1) / 3 for fidelity in fidelities)) / 4


def fidelities(result):
    return [pair.fidelity for pair in result.pairs]
