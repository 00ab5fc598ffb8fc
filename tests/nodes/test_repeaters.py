"""Repeaters: nodes that make links, swap and purify, and are no ESPs."""

import math
import runpy

import networkx as nx
import pytest

import ebitnet
from launch.inputs.scenario.resolved import ResolvedScenario
from tests.support import ROOT, run, scenario

pytestmark = pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")

FIBRE = {"topology__link_length": 160, "topology__max_span": 40, "topology__edge_nodes": 0}
"""With `line:2`, four spans and three repeaters."""
ROW = ("n0", "n0-n1-r1", "n0-n1-r2", "n0-n1-r3", "n1")
RING = {"topology__link_length": 60, "topology__max_span": 20, "routing__k": 2}
"""With `ring:6`, two repeaters in each fibre."""


def across(destination="n1", **flow):
    return {"source": "n0", "destination": destination, "app": "entangle"} | flow


@pytest.mark.parametrize(
    "values",
    [
        {"hardware__memory": 2, "hardware__t2": "50 ms", "hardware__swap_success": 0.9},
        {"hardware__memory": 32, "hardware__t2": "50 ms", "hardware__gate_error": 0.01},
        {"hardware__memory": 16, "hardware__link_fidelity": 0.95, "routing__purify_segments": [1]},
    ],
    ids=["two slots", "ample memory", "purified spans"],
)
def test_a_chain_of_repeaters_is_as_good_and_as_fast_as_one_of_esps(values):
    values |= {"routing__scheme": "shortest-path", "hardware__modes": 4}
    cut = scenario("line:2", across(requests=2, pairs=40, deadline=100), **FIBRE, **values)
    # With the same names and addresses, the hardware draws the same random numbers.
    esps = nx.empty_graph(sorted(ROW, key=len))
    nx.add_path(esps, ROW, km=40)
    whole = ebitnet.Scenario.from_graph(esps, cut.to_dict())
    results = [ebitnet.run(each) for each in (cut, whole)]
    assert [each.summary["repeaters"] for each in results] == [3, 0]
    assert [pair.path for pair in results[0].pairs] == [ROW] * 80
    assert results[0].pairs == results[1].pairs


def test_werner_pairs_multiply_over_the_spans():
    values = {"hardware__preset": "ideal", "hardware__link_fidelity": 0.97}
    result = run("line:2", across(requests=3), **FIBRE, **values)
    assert [pair.fidelity for pair in result.pairs] == pytest.approx([(1 + 3 * 0.96**4) / 4] * 3)


def test_the_repeaters_hardware_lies_between_everyones_and_a_nodes_own():
    values = {
        "hardware__preset": "ideal",
        "hardware__repeaters": {"gate_error": 0.1, "memory": 6},
        "hardware__nodes": {"n0-n1-r2": {"gate_error": 0.2}},
    }
    result = run("line:2", across(requests=1), **FIBRE, **values)
    assert result.pairs[0].fidelity == pytest.approx((1 + 3 * 0.9 * 0.8 * 0.9) / 4)
    forced = scenario("line:2", **FIBRE, **values, hardware__force={"gate_error": 0.3})
    nodes = ResolvedScenario(forced).physical.nodes
    assert {node.gate_error for node in nodes} == {0.3}
    assert [node.memory == 6 for node in nodes] == [False, False, True, True, True]


@pytest.mark.parametrize(
    ("values", "midpoints"),
    [
        ({"hardware__midpoint_position": 0.25}, [10, 50, 90, 130]),
        ({"hardware__force": {"midpoint_position": 0.25}}, [10, 50, 90, 130]),
        (
            {"hardware__links": [{"between": ["n1", "n0"], "midpoint_position": 0.25}]},
            [30, 70, 110, 150],
        ),
        (
            {"hardware__links": [{"between": ["n1", "n0-n1-r3"], "midpoint_position": 0.25}]},
            [20, 60, 100, 150],
        ),
        ({"hardware__links": [{"between": ["n0", "n1"], "length": 90}]}, [15, 45, 75]),
    ],
)
def test_a_fibres_values_hold_for_each_span_in_the_fibres_direction(values, midpoints):
    physical = ResolvedScenario(scenario("line:2", **FIBRE, **values)).physical
    found, at, km = [], 0, 0
    for a, b in physical.spans_of((0, 1)):
        link = physical.links[a, b].settings
        share = link.midpoint_position if at == a else 1 - link.midpoint_position
        found.append(km + share * link.km)
        at, km = a + b - at, km + link.km
    assert found == pytest.approx(midpoints)


def test_repeaters_change_neither_the_overlay_nor_the_traffic():
    values = {"topology__link_length": 60, "routing__k": 2, "routing__anchors": "random"}
    whole = run("ring:9", {"requests": 20}, **values)
    cut = run("ring:9", {"requests": 20}, topology__max_span=20, **values)
    assert (cut.summary["esps"], cut.summary["repeaters"]) == (9, 18)
    assert cut.summary["overlay"]["anchors"] == whole.summary["overlay"]["anchors"]
    ends = [[(r.source, r.destination) for r in each.requests] for each in (whole, cut)]
    assert ends[0] == ends[1]
    assert cut.summary["requests"]["delivered"] == 20
    assert cut.summary["timeouts"]["total"] == 0


@pytest.mark.parametrize(
    ("values", "key"),
    [
        ({"traffic": across("n0-n1-r1")}, "traffic.0.destination"),
        ({"traffic": {"hot_spots": ["n0-n1-r1"]}}, "traffic.0.hot_spots"),
        ({"routing__anchors": ["n0-n1-r1"]}, "routing.anchors"),
        ({"policy__quotas": {"n0-n1-r1": 5}}, "policy.quotas"),
        ({"control__domains": {"edc0": ["n0", "n1", "n0-n1-r1"]}}, "control.domains.edc0"),
    ],
)
def test_a_repeater_is_refused_where_an_esp_belongs(values, key):
    with pytest.raises(ebitnet.InputError, match=f"{key}: 'n0-n1-r1' is a repeater, but"):
        run("line:2", **FIBRE, **values)


@pytest.mark.parametrize("edcs", [0, 1, 2])
@pytest.mark.parametrize(
    ("kind", "target", "struck"),
    [
        ("crash", "n0-n1-r2", {"n0-n1-r2"}),
        ("link-down", ["n0-n1-r2", "n1"], {"n0-n1-r2", "n1"}),
        ("link-down", ["n1", "n0"], {"n0-n1-r1", "n0-n1-r2"}),
    ],
)
def test_traffic_goes_round_a_fault_and_comes_back(kind, target, struck, edcs):
    fault = {"kind": kind, "target": target, "at": 0.1, "duration": 0.2}
    values = RING | {"control__edcs": edcs, "control__heartbeat": "10 ms"}
    values |= {"routing__stock": 0, "routing__max_stock": 0}
    result = run("ring:6", across(requests=40, rate=100, pattern="fixed"), fault, **values)
    (strike,) = result.summary["faults"]
    assert set(strike["target"]) == struck
    assert 0 < strike["time_to_detect"] < strike["time_to_recover"] < 0.08
    assert result.summary["requests"]["delivered"] == 40
    for pair in result.pairs:
        if 0.11 < pair.time < 0.3:
            assert len(pair.path) == 5 * 3 + 1
        elif not 0.1 < pair.time < 0.38:
            assert pair.path == ("n0", "n0-n1-r1", "n0-n1-r2", "n1")


def test_repeaters_count_among_those_who_keep_paths_with_no_edc():
    values = {"control__edcs": 0, "routing__scheme": "shortest-path", "topology__max_span": 4}
    with pytest.raises(ebitnet.InputError, match="400 ESPs and 1,600 repeaters would keep"):
        run("ring:400", duration=0.01, **values)


def test_a_random_repeater_is_a_repeater():
    fault = {"kind": "memory-wipe", "target": "random-repeater", "mttf": 0.01, "until": 0.2}
    strikes = run("line:2", faults=fault, duration=0.2, **FIBRE).summary["faults"]
    assert {name for strike in strikes for name in strike["target"]} == set(ROW[1:-1])


@pytest.mark.parametrize("protocol", ["greedy-global", "greedy-local", "q-cast", "own"])
def test_other_protocols_work_through_repeaters(protocol):
    if protocol == "own":
        protocol = runpy.run_path(str(ROOT / "examples/continuous.py"))["Continuous"]
    values = {"hardware__preset": "ideal", "routing__protocol": protocol}
    result = run("line:2", across(requests=3, deadline=5), **FIBRE, **values)
    assert [(pair.path[0], pair.path[-1]) for pair in result.pairs] == [("n0", "n1")] * 3
    assert [pair.fidelity for pair in result.pairs] == pytest.approx([1] * 3)


def test_a_protocol_is_told_which_nodes_are_repeaters():
    roles, marked = {}, {}

    class Curious(ebitnet.Protocol):
        async def run(self, node):
            roles[node.name] = (node.is_edge, node.is_repeater)

        async def control(self, edc):
            await edc.until(lambda: edc.graph.number_of_edges() == 4)
            marked.update(edc.graph.nodes(data="repeater"))

    values = FIBRE | {"topology__edge_nodes": 1, "routing__protocol": Curious}
    run("line:2", duration=0.01, **values)
    assert marked == {name: "-r" in name for name in ROW}
    assert roles == {name: ("." in name, "-r" in name) for name in (*ROW, "n0.1", "n1.1")}


def test_a_scheme_sees_a_row_of_spans_as_one_edge():
    graphs = []

    class Curious(ebitnet.Scheme):
        def route(self, graph, source, destination):
            graphs.append(graph)
            return [source, destination]

    values = {"hardware__preset": "ideal", "hardware__link_fidelity": 0.97}
    result = run("line:2", across(requests=1), routing__scheme=Curious, **FIBRE, **values)
    assert result.pairs[0].path == ROW
    assert list(graphs[-1]) == ["n0", "n1"]
    edge = graphs[-1]["n0"]["n1"]
    seen = (edge["spans"], edge["km"], edge["cost"], edge["fidelity"], edge["delay"])
    assert seen == pytest.approx((4, 160, 160, (1 + 3 * 0.96**4) / 4, 160 / 200_000))


def two_rows(routing, edcs=1):
    """Two rows of repeaters join a to b. A junction in the first also leads to the second."""
    graph = nx.Graph()
    nx.add_path(graph, ["a", "p", "q", "b", "s", "r", "a"], km=10)
    graph.add_edge("p", "s", km=5)
    nx.set_node_attributes(graph, dict.fromkeys("pqrs", True), "repeater")
    graph["a"]["r"]["km"] = graph["s"]["b"]["km"] = 20
    document = {
        "run": {"mode": "inline"},
        "topology": {"edge_nodes": 0},
        "control": {"edcs": edcs},
        "routing": routing,
        "traffic": [{"source": "a", "destination": "b", "requests": 1, "pairs": 40}],
    }
    result = ebitnet.run(ebitnet.Scenario.from_graph(graph, document))
    return {"".join(pair.path) for pair in result.pairs}


@pytest.mark.parametrize("edcs", [1, 2])
def test_multipath_finds_the_rows_that_share_no_repeater(edcs):
    paths = two_rows({"scheme": "multipath", "multipath": "all", "paths": 3}, edcs)
    assert paths == {"apqb", "arsb"}


def test_a_route_that_leaps_from_a_repeater_is_left_out():
    class ByHand(ebitnet.Scheme):
        sees_repeaters = True

        def route(self, graph, source, destination):
            step = 1 if source == "a" else -1
            return [list(row)[::step] for row in ("apb", "arspqb")]

    assert two_rows({"scheme": ByHand}) == {"arspqb"}


def test_a_repeater_can_have_no_overlay_link():
    class Stocking(ebitnet.schemes.Multipath):
        def links(self, graph):
            return [("a", "p")]

    with pytest.raises(ebitnet.EbitnetError, match="no ESP is named 'p'"):
        two_rows({"scheme": Stocking})


@pytest.mark.parametrize("scheme", ["shortest-path", "partial-anchor", "multipath"])
def test_a_tree_passes_a_junction_and_branches_only_at_esps(scheme):
    graph = nx.star_graph(["hub", "a", "b", "c"])
    graph.nodes["hub"]["repeater"] = True
    document = {
        "run": {"mode": "inline"},
        "hardware": {"preset": "ideal"},
        "routing": {"scheme": scheme},
        "traffic": [{"app": "ghz", "parties": 3, "requests": 4}],
    }
    summary = ebitnet.run(ebitnet.Scenario.from_graph(graph, document)).summary
    assert summary["requests"]["delivered"] == 4
    assert summary["fidelity"]["mean"] == pytest.approx(1)


def test_light_takes_its_time_along_the_spans():
    resolved = ResolvedScenario(scenario("line:2", **FIBRE | {"topology__edge_nodes": 2}))
    network, at = resolved.network(), resolved.roster.addresses
    assert network.travel_time(at["n0.1"], at["n0-n1-r3"], 0) == (1 + 120) * 5000
    assert network.longest_latency() == (1 + 160 + 1) * 5000


def test_processes_give_the_same_run_and_it_can_be_stored(tmp_path):
    fault = {"kind": "crash", "target": ["n0-n1-r1", "edc1"], "at": 0.03, "duration": 0.05}
    values = RING | {"topology__edge_nodes": 0, "control__edcs": 2, "control__heartbeat": "10 ms"}
    inline = scenario("ring:4", {"requests": 15, "rate": 100}, fault, **values)
    summary = ebitnet.run(inline.with_values({"run.mode": "processes"}), out=tmp_path).summary
    assert summary["processes"] == 4 + 8 + 2 + 1
    assert summary["digest"] == ebitnet.run(inline).summary["digest"]
    again = ebitnet.Scenario.load(tmp_path / "scenario.toml", {"run.mode": "inline"})
    assert summary["digest"] == ebitnet.run(again).summary["digest"]
    assert math.isfinite(summary["stretch"]["max"])
