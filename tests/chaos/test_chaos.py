"""Whatever breaks, these invariants hold, and the network comes back."""

import random
import warnings
from functools import partial
from itertools import pairwise

import networkx as nx
import pytest
from msgspec.structs import replace

import ebitnet
from launch.inputs.scenario.resolved import ResolvedScenario
from nodes.network.chain.terminals import FirstMember
from tests.chaos.scenarios import (
    CALM,
    esps_of,
    random_scenario,
    random_trees,
    with_repeaters,
    without_edc,
)

BOUNDS = {"partial-anchor": 5, "full-anchor": 3, "shortest-path": 1}


def stretch(graph, metric, path):
    """Worked out here, on the swaps that really happened."""
    esps = [node for node in path if node in graph]
    lengths = [graph[a][b]["km"] for a, b in pairwise(esps)]
    if metric == "hops":
        return len(lengths) / nx.shortest_path_length(graph, esps[0], esps[-1])
    if metric == "distance":
        return sum(lengths) / nx.shortest_path_length(graph, esps[0], esps[-1], "km")
    if metric == "rate":
        waits = sum(graph[a][b]["wait"] for a, b in pairwise(esps))
        return waits / nx.shortest_path_length(graph, esps[0], esps[-1], "wait")
    # A link's rate falls with its length, so the longest link is the bottleneck.
    best = nx.shortest_path(nx.minimum_spanning_tree(graph, "km"), esps[0], esps[-1])
    return max(lengths) / max(graph[a][b]["km"] for a, b in pairwise(best))


def check_recovery(cluster, scenario, graph, routing, rng):
    assert not cluster.status()["faults"]
    assert cluster.status()["converged"], "the tables did not converge"
    for name, planned in ebitnet.plan(scenario).to_dict()["esps"].items():
        table = cluster.table(name)
        assert [entry["hop"] for entry in table["entries"]] == planned["links"], f"{name}'s table"
        assert (table["edc"], table["home"]) == (planned["edc"], planned["home"])
    resolved = ResolvedScenario(scenario)
    for (a, b), link in resolved.physical.fibres.items():
        graph[resolved.roster.names[a]][resolved.roster.names[b]]["wait"] = 1 / link.rate
    bound = 1 if routing["metric"] == "bottleneck" else BOUNDS[routing["scheme"]]
    for _ in range(8):
        request = cluster.request(*rng.sample(esps_of(graph), 2))
        assert request.status == "delivered", f"a new request failed: {request}"
        assert stretch(graph, routing["metric"], request.path) <= bound + 1e-9, request


def check_accounts(result, issued):
    assert [request.id for request in result.requests] == list(range(issued)), "ended once each"
    assert not any(result.summary["violations"].values()), result.summary["violations"]
    assert result.summary["qubits_leaked"] == 0
    assert sum(result.summary["fates"].values()) == result.summary["ebits"]["elementary_pairs"]
    assert not result.summary["app_errors"]
    # The application's own score shows a correction that was named rightly, but never applied.
    assert not result.summary["apps"].get("ghz", {}).get("fidelity", 1) < 0.8
    for pair in result.pairs:
        request = result.requests[pair.request]
        assert pair.destination in (request.destination, *request.more_destinations)
        assert (pair.path[0], pair.path[-1]) == (request.source, pair.destination)
        assert pair.fidelity > 0.5, f"wrong correction: {pair}"


def check(seed, draw=random_scenario):
    graph, document = draw(seed)
    document["run"]["checks"] = "warn"
    scenario = ebitnet.Scenario.from_graph(graph, document)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ebitnet.InputWarning)
        with ebitnet.Cluster(scenario) as cluster:
            cluster.advance(CALM + 0.4)
            expected = sum(flow["requests"] for flow in document["traffic"])
            while (now := cluster.status()["requests"])["delivered"] + now["failed"] < expected:
                assert cluster.time < 30, "the traffic never ended"
                cluster.advance(0.05)
            check_recovery(cluster, scenario, graph, document["routing"], random.Random(seed))
    check_accounts(cluster.result, expected + 8)


@pytest.mark.usefixtures("riders")
def test_invariants_hold(chaos_seed):
    try:
        check(chaos_seed)
    except BaseException as error:
        error.add_note(f"Repeat it with: python -m pytest tests/chaos --chaos-seeds {chaos_seed}")
        raise


@pytest.mark.usefixtures("riders")
def test_invariants_hold_with_no_edc(leaderless_seed):
    check(leaderless_seed, without_edc)


@pytest.mark.usefixtures("riders")
def test_invariants_hold_for_trees(tree_seed):
    try:
        check(tree_seed, random_trees)
    except BaseException as error:
        error.add_note(f"Repeat it with: python -m pytest tests/chaos --tree-seeds {tree_seed}")
        raise


@pytest.mark.usefixtures("riders")
def test_invariants_hold_with_repeaters(repeater_seed):
    draw = (random_scenario, without_edc, random_trees)[repeater_seed % 3]
    check(repeater_seed, partial(with_repeaters, draw=draw))


def test_a_broken_correction_is_caught(monkeypatch):
    honest = FirstMember.on_report

    def forgetful(self, report):
        honest(self, replace(report, outcome=0) if hasattr(report, "outcome") else report)

    monkeypatch.setattr(FirstMember, "on_report", forgetful)
    with pytest.raises(AssertionError, match="wrong correction"):
        check(1)


def test_a_leak_is_caught(monkeypatch):
    monkeypatch.setattr("nodes.network.ebits.Ebits._on_stop", lambda *_: None)
    monkeypatch.setattr(
        "nodes.network.ebits.Ebits.drop_half", lambda self, tag, _: self.take_half(tag)
    )
    scenario = ebitnet.Scenario.load("line:3", {"run.mode": "inline", "traffic.requests": 2})
    with pytest.warns(ebitnet.InputWarning, match="broke its own rules"):
        assert ebitnet.run(scenario).summary["qubits_leaked"] > 0
