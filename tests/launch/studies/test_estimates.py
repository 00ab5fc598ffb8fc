"""A plan's estimates, against closed forms and against runs."""

import math
from functools import cache

import networkx as nx
import pytest

import ebitnet
from tests.support import cli, cli_json, run, scenario

pytestmark = pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")

LONG = {"requests": 1, "pairs": 600}
SINGLE = {"requests": 200, "in_flight": 1}
LOSSLESS = {"preset": "ideal", "attempt_rate": 100}
"""Rounds of 10 ms, beside which all other delays are small."""


def line(links, hardware=None, traffic=LONG, **values):
    """The arguments of a scenario with one flow over so many spans of 50 km."""
    keys = {"topology.edge_nodes": 0, "topology.link_length": 50, "routing.scheme": "shortest-path"}
    keys |= {f"hardware.{key}": value for key, value in (hardware or {}).items()}
    keys |= {key.replace("__", "."): value for key, value in values.items()}
    edge = ".1" * keys["topology.edge_nodes"]
    flow = {"source": f"n0{edge}", "destination": f"n{links}{edge}", "app": "qkd"} | traffic
    return (f"line:{links + 1}", flow), keys


def estimates(*arguments, **values):
    positional, keys = line(*arguments, **values)
    return ebitnet.plan(scenario(*positional, **keys)).estimates()


def estimate(*arguments, **values):
    (route,) = estimates(*arguments, **values)["routes"]
    return route


def first_cause(route, figure):
    return route["limits"][figure][0]


UNEQUAL = [{"between": ["n1", "n2"], "length": 90}, {"between": ["n2", "n3"], "length": 10}]
OVERLAY = {"routing__scheme": "partial-anchor"}
CASES = {
    "one link": (1, {}, LONG, {}),
    "ten links": (10, {"modes": 20}, LONG | {"pairs": 250}, {}),
    "unequal links, gaussian": (
        3,
        {"links": UNEQUAL, "t2": 0.05, "dephasing": "gaussian"},
        LONG,
        {},
    ),
    "depolarizing": (3, {"links": UNEQUAL, "t2": 0.1, "dephasing": "depolarizing"}, LONG, {}),
    "relaxation": (3, {"links": UNEQUAL, "t1": 0.02, "t2": 0.04}, LONG, {}),
    "failed swaps": (3, {"swap_success": 0.6, "gate_error": 0.02}, LONG | {"pairs": 300}, {}),
    "single clicks": (2, {"heralding": "single-click", "modes": 10}, LONG, {}),
    "all modes": (2, {"keep_all_modes": True, "readout_error": 0.02}, LONG, {}),
    "two slots": (4, {"memory": 2, "modes": 5, "t2": 0.1}, LONG | {"pairs": 300}, {}),
    "cutoff": (2, {"modes": 1, "cutoff": 0.01}, LONG | {"pairs": 400}, {}),
    "turns": (3, {"modes": 5, "communication_qubits": 1}, LONG | {"pairs": 400}, {}),
    "single requests": (3, {"modes": 5, "t2": 0.1}, SINGLE, {}),
    "repeaters and edge nodes": (
        1,
        {},
        LONG,
        {"topology__max_span": 20, "topology__edge_nodes": 1},
    ),
    "an overlay link": (2, {"modes": 20}, LONG, OVERLAY | {"topology__edge_nodes": 1}),
    "stock": (3, {"t2": 0.2}, {"requests": 100, "rate": 50}, OVERLAY),
}


@pytest.mark.parametrize("case", CASES)
def test_an_estimate_agrees_with_a_run(case):
    *arguments, values = CASES[case]
    positional, keys = line(*arguments, **values)
    (flow,) = run(*positional, **keys).summary["flows"]
    route = estimate(*arguments, **values)
    assert route["rate"] == pytest.approx(flow["carried_pairs"], rel=0.15)
    assert route["fidelity"] == pytest.approx(flow["fidelity"]["mean"], abs=0.01)
    assert flow["figures"]["key_rate_low"] <= route["key_rate"] <= flow["figures"]["key_rate_high"]


def test_a_werner_chain_and_its_key():
    hardware = LOSSLESS | {"link_fidelity": 0.985, "gate_error": 0.01}
    route = estimate(4, hardware, topology__link_length=0.001)
    w = 0.98**4 * 0.99**3
    error = (1 - w) / 2
    entropy = -error * math.log2(error) - (1 - error) * math.log2(1 - error)
    assert route["rate"] == pytest.approx(100, rel=0.01)
    assert route["fidelity"] == pytest.approx((1 + 3 * w) / 4)
    assert route["key_rate"] == pytest.approx(50 * (1 - 2 * entropy), rel=0.01)
    causes = route["limits"]["fidelity"]
    assert [each["cause"] for each in causes] == ["link_fidelity", "gate_error"]
    assert sum(each["cost"] for each in causes) == pytest.approx(1 - route["fidelity"])


def test_two_links_with_one_pair_each_wait_for_the_later():
    """The larger of two geometric waits has the mean (3 - 2p) / (p (2 - p))."""
    hardware = LOSSLESS | {"bell_efficiency": 0.1, "memory": 2, "swap_success": 0.5}
    route = estimate(2, hardware, SINGLE, topology__link_length=0.001)
    assert route["rate"] == pytest.approx(0.5 * 100 * 0.19 / 2.8, rel=0.06)


@pytest.mark.parametrize(
    ("hardware", "values", "cause", "at"),
    [
        ({"links": UNEQUAL}, {}, "span", ["n1", "n2"]),
        ({"nodes": {"n2": {"memory": 2}}, "modes": 5}, {}, "memory", ["n2"]),
        ({"nodes": {"n2": {"swap_success": 0.5}}}, {}, "swap_success", ["n2"]),
        ({"modes": 1, "nodes": {"n1": {"cutoff": 0.002}}}, {}, "cutoff", ["n1"]),
        ({"communication_qubits": 1}, {}, "communication_qubits", ["n1"]),
        ({"measure_time": 0.002}, {}, "measure_time", ["n0"]),
        ({}, {"routing__payload": 1}, "payload", []),
    ],
)
def test_what_limits_the_rate_is_named(hardware, values, cause, at):
    found = first_cause(estimate(3, hardware, LONG | {"pairs": 5000}, **values), "rate")
    assert (found["cause"], found["at"]) == (cause, at)


@pytest.mark.parametrize(
    ("hardware", "cause", "at"),
    [
        ({"links": [{"between": ["n1", "n2"], "link_fidelity": 0.9}]}, "link_fidelity", "n1"),
        ({"nodes": {"n2": {"gate_error": 0.1}}}, "gate_error", "n2"),
        ({"nodes": {"n1": {"readout_error": 0.05}}}, "readout_error", "n1"),
        ({"nodes": {"n2": {"t2": 0.002}}}, "storage", "n2"),
    ],
)
def test_what_limits_the_fidelity_is_named(hardware, cause, at):
    found = first_cause(estimate(3, hardware), "fidelity")
    assert (found["cause"], found["at"][0]) == (cause, at)


def test_a_flow_is_told_how_its_offer_compares():
    light = estimate(1, LOSSLESS, {"rate": 10, "pairs": 2})
    assert (light["rate"], light["capacity"]) == (20, pytest.approx(100, rel=0.01))
    assert "offers less than the route can carry" in first_cause(light, "rate")["text"]
    heavy = estimate(1, LOSSLESS, {"rate": 500})
    assert heavy["rate"] == pytest.approx(100, rel=0.02)
    assert "more than the route carries" in heavy["cautions"][0]


def test_random_ends_give_the_median_and_the_worst_pair():
    found = estimates(4, {}, {"source": "random", "destination": "random"})["routes"]
    # Of the ten pairs, four are one link apart, three are two, two are three and one is four.
    assert [(r["pair"], r["pairs_ranked"], r["km"]) for r in found] == [
        ("median", 10, 100),
        ("worst", 10, 200),
    ]


@cache
def plain_gaps():
    return " ".join(estimates(2)["leaves_out"])


@pytest.mark.parametrize(
    ("traffic", "values", "gap"),
    [
        ({"min_fidelity": 0.99}, {}, "purification"),
        ({}, {"routing__purify_segments": [1]}, "purification"),
        ({}, {"routing__swapping": "nested"}, "swap order nested"),
        ({}, {"routing__scheme": "multipath"}, "routes but its first"),
        ({}, {"routing__protocol": "q-cast"}, "protocol q-cast"),
        ({"app": "ghz", "destination": ["n1", "n2"]}, {}, "more than two parties"),
        ({"app": "teleport"}, {}, "applications spend"),
    ],
)
def test_what_is_left_out_is_said(traffic, values, gap):
    assert gap in " ".join(estimates(2, {}, LONG | traffic, **values)["leaves_out"])
    assert gap not in plain_gaps()


@pytest.mark.parametrize(
    ("hardware", "values", "cause"),
    [
        ({"memory": 1}, {}, "memory"),
        ({}, {"topology__link_length": 5000}, "span"),
        ({"cutoff": "100 us"}, {}, "cutoff"),
        ({"swap_success": 1e-9}, {}, "swap_success"),
    ],
)
def test_a_route_that_carries_nothing(hardware, values, cause):
    route = estimate(2, hardware, **values)
    assert (route["rate"], route["fidelity"], route["key_rate"]) == (0, None, 0)
    assert first_cause(route, "rate")["cause"] == cause


def test_a_route_of_the_overlay_goes_by_its_anchors():
    plan = ebitnet.plan(scenario("ring:12", routing__k=2, topology__max_span=10))
    far = next(name for n in range(2, 11) if plan.route("n0", name := f"n{n}")["case"] == "III")
    via, (route,) = plan.route("n0", far)["via"], plan.estimates("n0.1", far)["routes"]
    assert via
    assert [name for name in route["path"] if name in via] == via
    assert route["km"] == pytest.approx(1 + 10 * (len(route["path"]) - 2))


def test_ends_that_cannot_be_joined():
    graph = nx.Graph([("a", "b"), ("c", "d")])
    plan = ebitnet.plan(ebitnet.Scenario.from_graph(graph, {"topology": {"max_span": 10}}))
    assert plan.estimates() == {"routes": [], "leaves_out": []}
    assert "no fibres join a and c" in plan.estimates("a", "c")["leaves_out"][0]
    assert plan.estimates("a", "a.1")["routes"][0]["path"] == ["a", "a.1"]
    for ends, text in {
        ("a", "a"): "must differ",
        ("a", "a-b-r1"): "is a repeater",
        ("a", "z"): "nothing is named 'z'",
        ("a", None): "name both",
    }.items():
        with pytest.raises(ebitnet.InputError, match=text):
            plan.estimates(*ends)


def test_the_command(tmp_path):
    flags = ("plan", "line:2", "--set", "topology.max_span=10km", "--between", "n0", "n1")
    document = cli_json(*flags, cwd=tmp_path)
    (route,) = document["estimates"]["routes"]
    assert (document["repeaters"], route["path"]) == (["n0-n1-r1"], ["n0", "n0-n1-r1", "n1"])
    said = cli(*flags, cwd=tmp_path).stdout
    assert f"{route['key_rate']:,.0f} bit/s" in said
    assert "2 ESPs, 1 repeater, 2 spans" in said
