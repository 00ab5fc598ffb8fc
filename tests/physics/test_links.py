"""The rate at which a busy fibre makes pairs."""

import math

import pytest

from tests.physics.lab import NO_STOCK, exactly, run, swapped

KM_PER_SECOND = 200_000
PAIRS = 800


def busy_rate(values):
    values = NO_STOCK | {"control.heartbeat": "1 s"} | values
    result = run(2, values, requests=PAIRS // 4, pairs=4, in_flight=6, deadline="1000 s")
    # The last requests no longer keep the fibre busy.
    times = sorted(pair.time for pair in result.pairs)[20:-40]
    return (len(times) - 1) / (times[-1] - times[0])


@pytest.mark.parametrize(
    ("heralding", "km", "attempts", "modes"),
    [
        ("midpoint", 50, 1e6, 1),
        ("midpoint", 50, 1e6, 20),
        ("midpoint", 5, 2e3, 1),
        ("sender-receiver", 50, 1e6, 1),
        ("sender-receiver", 80, 1e6, 30),
        ("sender-receiver", 5, 2e3, 1),
    ],
)
def test_rate_follows_its_closed_form(heralding, km, attempts, modes):
    source, detector, bell, attenuation = 0.6, 0.8, 0.5, 0.25
    if heralding == "midpoint":
        arm = source * detector * 10 ** (-attenuation * km / 2 / 10)
        mode, light = bell * arm * arm, km / KM_PER_SECOND
    else:
        mode, light = source * detector * 10 ** (-attenuation * km / 10), 2 * km / KM_PER_SECOND
    success = 1 - (1 - mode) ** modes
    rate = busy_rate(
        {
            "topology.link_length": km,
            "hardware.heralding": heralding,
            "hardware.attenuation": attenuation,
            "hardware.source_efficiency": source,
            "hardware.detector_efficiency": detector,
            "hardware.bell_efficiency": bell,
            "hardware.attempt_rate": attempts,
            "hardware.modes": modes,
        }
    )
    tolerance = 4 * math.sqrt((1 - success) / (PAIRS - 60))
    assert rate == pytest.approx(success / max(light, 1 / attempts), rel=tolerance)


@pytest.mark.parametrize(("heralding", "trips"), [("midpoint", 1), ("sender-receiver", 2)])
def test_a_lossless_fibre_makes_one_pair_per_herald(heralding, trips):
    rate = busy_rate({"topology.link_length": 100, "hardware.heralding": heralding})
    assert rate == pytest.approx(KM_PER_SECOND / (trips * 100), rel=0.01)


def test_a_link_may_have_its_own_length_and_optics():
    link = {"between": ["n1", "n0"], "length": "40 km", "heralding": "sender-receiver"}
    assert busy_rate({"hardware.links": [link]}) == pytest.approx(KM_PER_SECOND / 80, rel=0.01)


def test_links_may_have_their_own_fidelities():
    values = {
        "topology.edge_nodes": 1,
        "hardware.link_fidelity": 0.99,
        "hardware.links": [
            {"between": ["n1", "n2"], "link_fidelity": 0.9},
            {"between": ["n0.1", "n0"], "link_fidelity": 0.95},
        ],
    }
    (pair,) = run(3, values, source="n0.1", destination="n2.1").pairs
    assert pair.fidelity == exactly(swapped(0.95, 0.99, 0.9, 0.99))
    assert pair.estimated_fidelity == exactly(pair.fidelity)
