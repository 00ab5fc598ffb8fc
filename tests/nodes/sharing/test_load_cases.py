"""Loads whose right result is known, and which a protocol's own rules could easily spoil."""

import cProfile
import pstats
from collections import Counter

import networkx as nx
import pytest

import ebitnet
from tests.nodes.slow_line import SLOW, flow, line
from tests.physics.lab import share
from tests.support import run

DIRECT = {"topology__edge_nodes": 0, "routing__scheme": "shortest-path"}


def carried(result):
    return result.summary["traffic"]["carried_pairs"]


def delivered(result):
    return Counter(request.flow for request in result.requests if not request.reason)


def on_graph(edges, document):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(f"n{a}", f"n{b}", km) for a, b, km in edges], weight="km")
    hardware = {"link_fidelity": 0.997, "t1": 100, "t2": 20, "readout_error": 0}
    document["hardware"] |= hardware | {"swap_success": 0.9}
    document |= {"run": {"mode": "inline", "checks": "warn"}, "policy": {"queue": "fair"}}
    return ebitnet.run(ebitnet.Scenario.from_graph(graph, document)).summary


@pytest.mark.parametrize(
    ("traffic", "routing"), [({"min_fidelity": 0.97}, {}), ({}, {"routing__purify_segments": [2]})]
)
def test_overload_with_purification_carries_what_a_closed_loop_does(traffic, routing):
    values = DIRECT | routing | {"topology__link_length": 50, "hardware__link_fidelity": 0.9}
    values |= {"hardware__t1": 100, "hardware__t2": 10, "hardware__cutoff": 1, "duration": 0.6}
    closed, overloaded = (
        carried(run("line:3", flow(2, **traffic | load), **values))
        for load in ({"in_flight": 8}, {"pattern": "poisson", "rate": 1200, "deadline": 0.1})
    )
    assert overloaded > 0.9 * closed > 200


def test_an_unused_branch_causes_no_refusals():
    branch = [{"between": ["n0", "n3"], "length": 200, "attenuation": 0.02}]
    traffic = flow(2, source="n1", pattern="poisson", rate=6000, requests=600, deadline=0.003)
    result = run("star:4", traffic | {"start": 0.1}, **DIRECT, hardware__links=branch)
    assert result.summary["failures"] == {}


def test_an_unused_nodes_memory_caps_no_payload():
    traffic = flow(2, source="n1", app="qkd", pairs=500, requests=1, start=0.1)
    values = DIRECT | {"topology__link_length": 50, "routing__payload": 8}
    result = run("star:4", traffic, **values, hardware__nodes={"n3": {"memory": 2}})
    assert carried(result) == carried(run("star:4", traffic, **values)) > 2413


def test_one_long_request_nears_the_rate_of_its_slowest_link():
    traffic = flow(8, app="qkd", pairs=1024, requests=1)
    assert carried(run("line:9", traffic, **DIRECT, topology__link_length=50)) > 0.9 * 3995


def test_below_capacity_as_many_are_delivered_as_in_a_queue_that_turns_nobody_away():
    """M/M/1 at a load of 0.8, with work stopped after 3 service times, delivers 0.8043."""
    result = line(1, flow(1, pattern="poisson", rate=0.8, requests=2500, deadline=3))
    # Failures come in runs, so these count as fewer trials.
    assert delivered(result)[0] / 2500 == share(0.8043, 1000)
    assert "saturated" not in " ".join(result.summary["warnings"])


def test_a_fibre_with_three_channels_serves_three_requests_at_once():
    values = DIRECT | {"topology__link_length": 0.1, "control__heartbeat": 100}
    values |= {"hardware__preset": "ideal", "hardware__heralding": "sender-receiver"}
    values |= {"hardware__source_efficiency": 0.3, "hardware__attempt_rate": 100}
    values |= {"hardware__modes": 3, "hardware__keep_all_modes": True}
    result = run("line:2", [flow(1, requests=300, rate=20, deadline=0.015)] * 3, **values)
    assert set(result.summary["failures"]) == {"deadline"}
    assert delivered(result).total() / 900 == share(0.3, 900)


def test_a_swap_order_that_asks_for_no_purification_costs_nothing():
    class NoPurify(ebitnet.policies.Asap):
        def purify(self, links):
            return {}

    traffic, values = flow(4, requests=200, in_flight=16), DIRECT | {"hardware__memory": 4}
    result = run("line:5", traffic, **values, routing__swapping=NoPurify)
    assert carried(result) == carried(run("line:5", traffic, **values)) > 1700


@pytest.mark.parametrize("method", ["tree", "star"])
def test_a_ghz_request_that_cannot_fit_is_refused_with_a_memory_that_does(method):
    other = flow(2, source="n1", pattern="poisson", rate=100, deadline=0.1)
    ghz = {"app": "ghz", "source": "n0", "destination": ["n1", "n2"], "requests": 1}
    flows = [other, ghz | {"start": 0.2, "min_fidelity": 0.95}]
    values = DIRECT | {"hardware__link_fidelity": 0.96, "duration": 1.5}
    values["routing__multipartite"] = method
    tight = run("line:3", flows, **values, hardware__memory=3)
    (failed,) = [request for request in tight.requests if request.reason]
    assert (failed.flow, failed.reason) == (1, "memory")
    assert failed.ended - failed.issued < 0.05
    enough = max(tight.summary["memory"]["needed"].values())
    assert run("line:3", flows, **values, hardware__memory=enough).summary["failures"] == {}


@pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")
def test_a_lone_teleport_in_two_slots_does_not_evict_itself():
    edges = [(0, 5, 45), (0, 2, 55), (0, 4, 57), (1, 5, 38), (2, 4, 32), (2, 5, 16), (3, 4, 31)]
    hardware = {"memory": 2, "cutoff": 0.2, "communication_qubits": 1, "dephasing": "gaussian"}
    hardware |= {"heralding": "single-click", "bright_state": 0.02, "dark_count": 1e-7}
    routing = {"k": 1, "anchors": "random", "tracked": "random", "partitions": 1}
    routing |= {"swapping": "sequential", "route_cache": True, "purification": "adaptive"}
    traffic = flow(4, source="n1", app="teleport", requests=1, deadline=2, min_fidelity=0.975)
    document = {"seed": 81194, "topology": {"edge_nodes": 0}, "traffic": [traffic]}
    summary = on_graph(edges, document | {"hardware": hardware, "routing": routing})
    assert set(summary["failures"]) <= {"memory"}
    assert summary["fates"]["evicted"] < 20


def test_fair_holds_at_a_communication_qubit():
    flows = [flow(2, source="n1", in_flight=2), flow(4, source="n3", in_flight=16)]
    values = SLOW | {"hardware__communication_qubits": 1, "policy__queue": "fair"}
    served = delivered(run("star:5", flows, **values, duration=800))
    assert [served[0] / 800, served[1] / 800] == pytest.approx([0.25, 0.25], abs=0.04)


def test_fair_keeps_a_slow_flow_from_filling_a_memory():
    flows = [flow(1, in_flight=4), flow(2, source="n1", in_flight=16)]
    slow = [{"between": ["n1", "n2"], "bell_efficiency": 0.0001}]
    values = {"hardware__memory": 8, "hardware__links": slow, "policy__queue": "fair"}
    served = delivered(line(2, flows, **values, duration=600))
    assert served[0] / 600 > 0.88
    assert served[1] / 600 > 0.07


def test_a_busy_fibre_still_gets_its_test_pairs():
    fault = {"kind": "link-degrade", "target": ["n0", "n1"], "fidelity": 0.5, "at": 0.2}
    values = DIRECT | {"topology__link_length": 50, "hardware__modes": 20, "duration": 0.6}
    values |= {"routing__metric": "fidelity", "control__probe_rate": 100}
    (found,) = run("ring:4", flow(1, in_flight=32, deadline=1), fault, **values).summary["faults"]
    assert found["time_to_detect"] < 0.3


@pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")
def test_priorities_purification_and_ghz_states_together_fire_no_timeout():
    edges = [(0, 7, 53), (0, 6, 36), (1, 5, 15), (2, 9, 54), (3, 8, 57), (3, 4, 31), (3, 5, 48)]
    edges += [(4, 5, 26), (4, 9, 48), (4, 10, 42), (6, 10, 13)]
    flows = [
        {"app": "ghz", "requests": 12, "pattern": "poisson", "rate": 77},
        {"app": "qkd", "requests": 6, "pattern": "poisson", "rate": 90}
        | {"priority": 1, "min_fidelity": 0.975},
        {"app": "qkd", "source": "n7", "requests": 12, "priority": 2, "in_flight": 6},
    ]
    routing = {"metric": "bottleneck", "k": 2, "anchors": "random", "lookup": "classical"}
    document = {"seed": 81332, "routing": routing, "control": {"heartbeat": 0.02}}
    document |= {"traffic": [each | {"deadline": 2, "pairs": 1} for each in flows]}
    summary = on_graph(edges, document | {"hardware": {"memory": 8, "cutoff": "never"}})
    assert summary["timeouts"]["total"] == 0
    assert summary["requests"]["delivered"] >= 24


def test_the_work_for_a_backlog_grows_in_proportion_to_it():
    def calls(requests):
        traffic = flow(2, requests=requests, in_flight=requests)
        with cProfile.Profile() as profile:
            run("line:3", traffic, **DIRECT, hardware__memory=100_000)
        return pstats.Stats(profile).total_calls

    calls(1)
    assert calls(600) < 11 * calls(60)


def test_a_preset_for_one_link_warns_that_edge_nodes_spoil_its_pairs():
    values = {"topology.link_length": "2 m", "topology.edge_link_length": "2 m"}
    values |= {"hardware.preset": "nv-single-click", "run.mode": "inline", "traffic.requests": 5}
    made = ebitnet.Scenario.load("line:2", values | {"traffic.app": "entangle"})
    with pytest.warns(ebitnet.InputWarning, match=r"edge nodes.*3 links.*topology.edge_nodes=0"):
        ebitnet.run(made)
    direct = made.with_values({"topology.edge_nodes": 0, "topology.edge_link_length": None})
    assert ebitnet.run(direct).summary["fidelity"]["mean"] > 0.75
