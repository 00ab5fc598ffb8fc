"""The same faults, under the protocols that are written as a user's."""

import random
import runpy

import pytest

import ebitnet
from tests.chaos.scenarios import CALM, esps_of, finish_traffic, random_scenario, with_repeaters
from tests.chaos.test_chaos import check_accounts
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")

SLOTTED = ["greedy-global", "greedy-local", "q-cast"]


def scenario_of(protocol, seed, draw):
    graph, document = draw(seed)
    document["run"]["checks"] = "warn"
    # Few channels that mostly succeed, and long slots, keep the runs short.
    document["hardware"] |= {"modes": 2, "attenuation": 0.01, "bell_efficiency": 1}
    document["routing"] |= {"protocol": protocol, "slot": "8 ms", "options": {"period": 0.008}}
    document["control"]["edcs"] = 1
    for fault in document["faults"]:
        names = fault["target"] if isinstance(fault["target"], list) else [fault["target"]]
        names = ["edc0" if name.startswith("edc") else name for name in names]
        fault["target"] = list(dict.fromkeys(names))
    for flow in document["traffic"]:
        flow["requests"] = min(flow["requests"], 12)
    return graph, document


def check(protocol, seed, draw=random_scenario):
    graph, document = scenario_of(protocol, seed, draw)
    rng = random.Random(seed)
    with ebitnet.Cluster(ebitnet.Scenario.from_graph(graph, document)) as cluster:
        cluster.advance(CALM + 0.2)
        expected = finish_traffic(cluster, document)
        assert cluster.status()["converged"]
        for _ in range(3):
            # The local rule, and random swaps, may rightly find no way between distant nodes.
            near = protocol not in ("greedy-global", "q-cast")
            ends = rng.choice(list(graph.edges)) if near else rng.sample(esps_of(graph), 2)
            request = cluster.request(*ends)
            assert request.status == "delivered", f"a new request failed: {request}"
    check_accounts(cluster.result, expected + 3)


@pytest.mark.parametrize("protocol", SLOTTED)
@pytest.mark.parametrize("seed", [1, 2])
def test_invariants_hold_under_slotted_protocols(protocol, seed):
    check(protocol, seed + 2 * SLOTTED.index(protocol))


@pytest.mark.parametrize(("protocol", "seed"), [("greedy-global", 1), ("q-cast", 2)])
def test_invariants_hold_under_slotted_protocols_with_repeaters(protocol, seed):
    check(protocol, seed, with_repeaters)


def test_invariants_hold_under_continuous_distribution():
    check(runpy.run_path(str(ROOT / "examples/continuous.py"))["Continuous"], 1)
