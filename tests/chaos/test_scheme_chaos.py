"""The same faults, under several routes at once and under tables that never stop changing."""

import random

import pytest

import ebitnet
from tests.chaos.scenarios import CALM, esps_of, finish_traffic, random_scenario, with_repeaters
from tests.chaos.test_chaos import check_accounts

pytestmark = [
    pytest.mark.filterwarnings("ignore::ebitnet.InputWarning"),
    pytest.mark.usefixtures("riders"),
]


class Restless(ebitnet.Scheme):
    def __init__(self):
        self.rng = random.Random(0)

    def links(self, graph):
        return [self.rng.sample(list(graph), 2) for _ in range(len(graph) // 2)]

    def route(self, graph, source, destination):
        others = [esp for esp in graph if esp not in (source, destination)]
        detour = self.rng.sample(others, min(len(others), self.rng.randint(0, 2)))
        shortest = ebitnet.schemes.ShortestPath().route(graph, source, destination)
        return self.rng.sample([[source, *detour, destination], shortest], 2)


def check(seed, draw=random_scenario):
    graph, document = draw(seed)
    document["run"]["checks"] = "warn"
    document["routing"] |= {"scheme": Restless if seed % 2 else "multipath", "paths": 3}
    rng = random.Random(seed)
    with ebitnet.Cluster(ebitnet.Scenario.from_graph(graph, document)) as cluster:
        cluster.advance(CALM + 0.4)
        expected = finish_traffic(cluster, document)
        for _ in range(8):
            request = cluster.request(*rng.sample(esps_of(graph), 2))
            assert request.status == "delivered", f"a new request failed: {request}"
    check_accounts(cluster.result, expected + 8)


@pytest.mark.parametrize("seed", range(2))
def test_invariants_hold_under_asked_schemes(seed):
    check(seed)


@pytest.mark.parametrize("seed", [2, 3])
def test_invariants_hold_under_asked_schemes_with_repeaters(seed):
    check(seed, with_repeaters)


@pytest.mark.parametrize("seed", [113, 143, 149, 161])
def test_routes_that_cross_and_double_back_in_little_memory_need_no_timeout(seed):
    graph, document = random_scenario(seed)
    document["routing"]["scheme"] = Restless
    for flow in document["traffic"]:
        flow |= {"deadline": 3, "min_fidelity": None, "requests": min(flow["requests"], 15)}
    summary = ebitnet.run(ebitnet.Scenario.from_graph(graph, document | {"faults": []})).summary
    assert (summary["failures"], summary["timeouts"]["total"]) == ({}, 0)
