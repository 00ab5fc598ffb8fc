"""When requests are issued, and between whom."""

import math
from collections import Counter
from itertools import pairwise

import pytest

from tests.physics.lab import exactly, run, share


def gaps(result):
    return [later.issued - earlier.issued for earlier, later in pairwise(result.requests)]


def test_fixed_traffic_keeps_its_rate():
    result = run(2, requests=50, rate="250 Hz", start="0.1 s")
    assert result.requests[0].issued == exactly(0.1)
    assert gaps(result) == [exactly(0.004)] * 49


def test_poisson_traffic_has_exponential_gaps():
    waits = gaps(run(2, requests=1001, rate="2 kHz", pattern="poisson"))
    assert sum(waits) / 1000 == pytest.approx(1 / 2000, rel=4 / math.sqrt(1000))
    for means in (0.2, 1, 2.5):
        assert sum(wait > means / 2000 for wait in waits) / 1000 == share(math.exp(-means), 1000)


@pytest.mark.parametrize("in_flight", [1, 5])
def test_a_closed_loop_keeps_its_number_in_flight(in_flight):
    requests = run(3, requests=60, in_flight=in_flight).requests
    assert len(requests) == 60
    ends = sorted(request.ended for request in requests)
    assert len({request.issued for request in requests[:in_flight]}) == 1
    for request, end in zip(requests[in_flight:], ends, strict=False):
        assert 0 <= request.issued - end < 50e-6


def test_hot_spots_draw_their_share_of_destinations():
    traffic = {"source": "random", "destination": "random", "requests": 500, "rate": "5 kHz"}
    requests = run(6, hot_spots=["n1", "n4"], hot_share=0.6, **traffic).requests
    assert all(request.source != request.destination for request in requests)
    destinations = Counter(request.destination for request in requests)
    for node in ("n0", "n1", "n2", "n3", "n4", "n5"):
        expected = 0.4 / 6 + (0.3 if node in ("n1", "n4") else 0)
        assert destinations[node] / 500 == share(expected, 500)


def test_a_duration_ends_open_ended_traffic():
    result = run(2, {"duration": "0.2 s", "traffic.0.requests": None}, start="0.105 s")
    assert len(result.requests) == 10
