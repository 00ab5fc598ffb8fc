"""The built-in slotted protocols, against values that were worked out without this code."""

import math
import random
from collections import Counter, defaultdict
from itertools import pairwise, product
from statistics import fmean, stdev

import networkx as nx
import pytest

import ebitnet
from nodes.network.slotted.atlas import Atlas, EdgeNode
from nodes.network.slotted.pant import EveryFibre, distances_to, fewest_hops, local_swaps
from nodes.network.slotted.plans import Wish
from nodes.network.slotted.qcast import Reservations
from tests.support import run, scenario

SLOTTED = ["greedy-global", "greedy-local", "q-cast"]
PERFECT = {"topology__edge_nodes": 0, "hardware__preset": "ideal"}


def stream(source, destination, pairs):
    ends = {"source": source, "destination": destination}
    return ends | {"app": "entangle", "pairs": pairs, "requests": 1, "deadline": 100}


def rate_and_error(result):
    """Pairs per slot and its standard error, from the spread between the slots of one request."""
    summary = result.summary
    last, length = max(pair.time for pair in result.pairs), summary["slot_time"]
    times = sorted(pair.time for pair in result.pairs)
    bursts = [1]
    for before, after in pairwise(times):
        bursts += [1] if after - before > length / 2 else [bursts.pop() + 1]
    counts = bursts + [0] * (summary["slots"] - len(bursts))
    assert last <= result.requests[0].issued + (summary["slots"] + 2) * length, "no slot is idle"
    assert fmean(counts) == pytest.approx(summary["pairs_per_slot"])
    return fmean(counts), stdev(counts) / math.sqrt(len(counts))


@pytest.mark.parametrize(
    ("protocol", "ends", "expected"),
    [("greedy-global", ("n3", "n5"), 0.61224), ("greedy-local", ("n0", "n8"), 0.25817)],
)
def test_a_run_gives_the_exact_rate_of_pants_rule(protocol, ends, expected):
    hardware = {"hardware__bell_efficiency": 0.6, "hardware__swap_success": 0.9}
    traffic = stream(*ends, round(250 * expected))
    result = run("grid:3x3", traffic, routing__protocol=protocol, **PERFECT, **hardware)
    rate, error = rate_and_error(result)
    assert abs(rate - expected) < 4 * error
    assert result.summary["fidelity"]["min"] == pytest.approx(1), "every pair is corrected"
    assert result.summary["timeouts"]["total"] == 0


def test_a_run_gives_q_casts_expected_yield():
    links = [
        {"between": [f"n{hop}", f"n{hop + 1}"], "bell_efficiency": p}
        for hop, p in enumerate([0.9, 0.5, 0.7, 0.6])
    ]
    hardware = {"hardware__links": links, "hardware__modes": 3, "hardware__swap_success": 0.9}
    traffic = stream("n0", "n4", 250)
    result = run("line:5", traffic, routing__protocol="q-cast", **PERFECT, **hardware)
    rate, error = rate_and_error(result)
    assert abs(rate - 0.765264) < 4 * error
    assert result.summary["fidelity"]["min"] == pytest.approx(1)


def atlas_of(graph, p=0.6, q=0.9, modes=1, memory=100, edge_nodes=None):
    """Values that the graph has already are kept."""
    for _, values in graph.nodes(data=True):
        usual = {"memory": memory, "swap_success": q, "swap_time": 0, "position": None}
        values.update(usual | values)
    for _, _, values in graph.edges(data=True):
        values.update(
            {"delay": 1, "cost": 1, "modes": modes, "success": p, "round_time": 0} | values
        )
    return Atlas(graph, edge_nodes or {})


def grid(size):
    graph = nx.grid_2d_graph(size, size)
    nx.set_node_attributes(graph, {node: node for node in graph}, "position")
    return graph


def links_of(channels):
    links = defaultdict(dict)
    for a, b, channel in channels:
        links[b][a] = links[a].setdefault(b, set())
        links[a][b].add(channel)
    return links


def wish(source, destination, pairs=99, priority=0):
    return Wish(source, destination, pairs, priority, 0)


def local_yield(atlas, good, source, destination, rng):
    near = [distances_to(atlas, end) for end in (source, destination)]
    distances = {node: (near[0][node], near[1][node]) for node in atlas.spans}
    links, onward, total = links_of(good), {}, 0
    for node in sorted(set(links) - {source, destination}):
        for (v, _), (w, _) in local_swaps([(v, 0) for v in links[node]], distances, rng):
            onward[v, node], onward[w, node] = w, v
    for node in links[source]:
        before, swaps = source, 0
        while (before, node) in onward:
            before, node, swaps = node, onward[before, node], swaps + 1
        total += (node == destination) * 0.9**swaps
    return total


@pytest.mark.parametrize(("rule", "expected"), [("global", 0.5670), ("local", 0.3598)])
def test_the_rules_alone_give_the_rates_of_a_larger_grid(rule, expected):
    atlas, ends, rng, yields = atlas_of(grid(5)), ((1, 1), (3, 3)), random.Random(1), []
    plan = EveryFibre(atlas, [wish(*ends)])
    for _ in range(3000):
        good = [(a, b, 0) for a, b in atlas.graph.edges if rng.random() < 0.6]
        if rule == "local":
            yields.append(local_yield(atlas, good, *ends, rng))
        else:
            routes = plan.routes(links_of(good), [wish(*ends)], rng)
            yields.append(sum(0.9 ** (len(route) - 1) for route in routes))
    assert abs(fmean(yields) - expected) < 4 * stdev(yields) / math.sqrt(len(yields))


def test_equally_short_paths_are_equally_likely():
    graph, rng = grid(3), random.Random(0)
    drawn = Counter(tuple(fewest_hops(graph.neighbors, (0, 0), (2, 2), rng)) for _ in range(1200))
    assert len(drawn) == 6
    assert all(abs(count - 200) < 4 * math.sqrt(1200 * 5 / 36) for count in drawn.values())


def test_wishes_take_paths_in_turn_within_a_priority():
    atlas = atlas_of(nx.path_graph("abc"), modes=4)
    good = [(a, b, channel) for a, b in ("ab", "bc") for channel in range(4)]

    def served(*wishes):
        routes = EveryFibre(atlas, wishes).routes(links_of(good), wishes, random.Random(0))
        return "".join(route[-1][1] for route in routes)

    assert served(wish("a", "c"), wish("a", "b")) == "cbcb"
    assert served(wish("a", "c", pairs=1), wish("a", "b")) == "cbbb"
    assert served(wish("a", "c", pairs=3, priority=1), wish("a", "b")) == "cccb"


def test_channels_are_spread_evenly_over_the_memory_and_reach_only_the_wanted_edge_nodes():
    edge_nodes = {name: EdgeNode("a", 9, 1, 5, 0.5, 0) for name in ("a.1", "a.2")}
    atlas = atlas_of(nx.cycle_graph("abc"), modes=5, memory=6, edge_nodes=edge_nodes)
    channels = EveryFibre(atlas, [wish("a.1", "b")]).channels
    assert channels["a"] == {"a.1": 2, "b": 2, "c": 2}
    assert channels["b"] == {"a": 2, "c": 4}


def test_without_coordinates_the_local_rule_goes_by_the_metric():
    graph = nx.cycle_graph("abcd")
    graph["a"]["d"]["cost"] = 7
    assert distances_to(atlas_of(graph), "a") == {"a": 0, "b": 1, "c": 2, "d": 3}
    assert distances_to(atlas_of(grid(2)), (0, 0))[1, 1] == math.sqrt(2)


@pytest.mark.parametrize(
    ("chances", "width", "expected"),
    [
        ([0.6] * 3, 1, 0.174960),
        ([0.6] * 3, 2, 0.517882),
        ([0.6] * 3, 3, 0.892783),
        ([0.9, 0.5, 0.7, 0.6], 3, 0.765264),
    ],
)
def test_the_expected_yield_of_a_path(chances, width, expected):
    graph = nx.Graph([(n, n + 1, {"success": p}) for n, p in enumerate(chances)])
    found = Reservations(atlas_of(graph, modes=width), [], 0).search(0, len(chances))
    assert (found.width, found.expected) == (width, pytest.approx(expected, abs=1e-6))


def test_q_cast_takes_the_widest_path_and_then_the_most_promising():
    graph = nx.Graph()
    nx.add_path(graph, "swt", modes=9, success=0.1)
    nx.add_path(graph, "sxt", modes=1, success=0.5)
    nx.add_path(graph, "syzt", modes=1, success=0.9)
    graph.nodes["w"]["memory"] = 5
    major = Reservations(atlas_of(graph), [wish("s", "t")], 0).major
    found = [("".join(path.nodes), len(path.channels[0])) for path, _ in major]
    assert found == [("swt", 2), ("syzt", 1), ("sxt", 1)]


def test_q_cast_gives_a_contested_fibre_to_the_better_path_unless_priority_says_otherwise():
    def winners(*wishes):
        major = Reservations(atlas_of(nx.path_graph("abc")), wishes, 3).major
        return ["".join(path.nodes) for path, _ in major]

    assert winners(wish("a", "c"), wish("a", "b")) == ["ab"]
    assert winners(wish("a", "c", priority=1), wish("a", "b")) == ["abc"]


def ladder():
    """The path s-a-b-c-t. There are ways around the hop a-b, and around a-b-c as a whole."""
    graph = nx.Graph()
    for path in ("sabct", "axb", "ayzc"):
        nx.add_path(graph, path)
    return graph


@pytest.mark.parametrize("hops", [0, 1, 2])
def test_recovery_paths_give_the_exact_yield(hops):
    graph, p, q = ladder(), 0.6, 0.9
    plan = Reservations(atlas_of(graph), [wish("s", "t")], hops)
    total = 0
    for states in product([True, False], repeat=len(graph.edges)):
        good = [(a, b, 0) for (a, b), up in zip(graph.edges, states, strict=True) if up]
        chance = p ** len(good) * (1 - p) ** (len(states) - len(good))
        total += chance * sum(
            q ** (len(r) - 1) for r in plan.routes(links_of(good), [wish("s", "t")], None)
        )
    # From a to c: unbroken, or else around a-b, or else around both.
    middle = p * p * q
    if hops >= 1:
        middle += (1 - p) * p**3 * q**2
    if hops >= 2:
        middle += (1 - p * p - (1 - p) * p * p) * p**3 * q**2
    assert total == pytest.approx(p * p * q * q * middle)


def test_a_run_of_q_cast_uses_its_recovery_paths():
    document = {
        "run": {"mode": "inline"},
        "topology": {"edge_nodes": 0},
        "hardware": {"preset": "ideal", "bell_efficiency": 0.6},
        "routing": {"protocol": "q-cast"},
        "traffic": [stream("s", "t", 30)],
    }
    graph = ladder()
    nx.set_edge_attributes(graph, 5, "km")
    pairs = ebitnet.run(ebitnet.Scenario.from_graph(graph, document)).pairs
    assert {"".join(pair.path) for pair in pairs} == {"sabct", "saxbct", "sayzct"}
    assert min(pair.fidelity for pair in pairs) == pytest.approx(1)


@pytest.mark.parametrize("protocol", SLOTTED)
@pytest.mark.parametrize("memory", [2, 12])
def test_edge_nodes_and_many_requests_at_once(protocol, memory):
    traffic = [
        {"app": app, "requests": 5, "rate": 20_000, "pairs": 2, "deadline": 5}
        for app in ("measure", "teleport")
    ]
    hardware = {"hardware__memory": memory, "hardware__modes": 2, "hardware__attenuation": 0.01}
    summary = run(
        "ring:4", traffic, routing__protocol=protocol, hardware__bell_efficiency=1, **hardware
    ).summary
    assert (summary["failures"], summary["timeouts"]["total"]) == ({}, 0)
    assert summary["fidelity"]["min"] > 0.9
    assert summary["estimates"]["max_error"] < 1e-3


def test_a_slot_is_as_long_as_its_signals_take_unless_it_is_set():
    def summary_of(protocol, **values):
        traffic = stream("n0", "n2", 5)
        return run("line:3", traffic, routing__protocol=protocol, **PERFECT, **values).summary

    # In microseconds: a round, a swap, reports from 40 km away, and the answer back.
    local = (40 + 100) + 60 + (200 + 20) + (200 + 20)
    assert summary_of("greedy-local")["slot_time"] == pytest.approx(local * 1e-6, abs=1e-7)
    by_edc = summary_of("greedy-global")
    assert local * 1e-6 < by_edc["slot_time"] <= (local + 2 * 220 + 1) * 1e-6
    assert by_edc["slots"] == 5
    slow = summary_of("greedy-local", control__delays=[{"between": ["n1", "n2"], "delay": 0.0011}])
    assert (slow["pairs"], slow["slot_time"]) == (5, pytest.approx((local + 2000) * 1e-6, abs=1e-7))
    given = summary_of("greedy-global", routing__slot="4 ms")
    assert (given["slot_time"], given["warnings"]) == (pytest.approx(0.004), [])
    (warning,) = summary_of("greedy-global", routing__slot="1 us")["warnings"]
    assert "routing.slot is shorter than signalling allows" in warning


@pytest.mark.parametrize("protocol", SLOTTED)
def test_a_fault_costs_only_its_slots(protocol):
    faults = [
        {"kind": "message-loss", "probability": 0.1, "at": 0.012, "duration": 0.02},
        {"kind": "memory-wipe", "target": "n1", "at": 0.035},
        {"kind": "crash", "target": "edc0", "at": 0.04, "duration": 0.01},
    ]
    traffic = stream("n0.1", "n2.1", 60)
    summary = run(
        "line:3", traffic, faults, routing__protocol=protocol, hardware__preset="ideal"
    ).summary
    assert (summary["pairs"], summary["requests"]["restarts"]) == (60, 0)
    assert summary["messages"]["lost"] > 0


def test_no_qubit_outlives_its_slot():
    values = {"routing__protocol": "greedy-local", "hardware__bell_efficiency": 0.5}
    summary = run("line:3", stream("n0", "n2", 10), **PERFECT, **values).summary
    assert summary["memory"]["peak"] == 2


def test_slots_stop_soon_after_their_source_has_crashed():
    def pairs_made(duration):
        crash = {"kind": "crash", "target": "n0.1", "at": 0.01}
        values = {"hardware__preset": "ideal", "control__heartbeat": 0.003, "duration": duration}
        result = run(
            "line:2", stream("n0.1", "n1.1", 99), crash, routing__protocol="q-cast", **values
        )
        return result.summary["ebits"]["elementary_pairs"]

    assert pairs_made(0.014) < pairs_made(0.025) == pairs_made(0.04)


def test_the_settings_for_detecting_faults_change_no_pair():
    def pairs(**values):
        traffic, routing = stream("n0", "n3", 15), {"routing__protocol": "greedy-global"}
        return run("ring:6", traffic, hardware__modes=4, **routing, **values).pairs

    assert pairs() == pairs(control__heartbeat="3 ms", control__timeout_margin="9 ms")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"control__edcs": 2}, "needs one EDC that sees every fibre, and control.edcs is 2"),
        ({"control__edcs": 0}, "runs in an EDC, and control.edcs is 0"),
        ({"hardware__communication_qubits": 1}, "raise hardware.communication_qubits to 3"),
        ({"routing__options": {"recovery_hops": -1}}, "recovery_hops must be a whole number"),
        ({"topology__edge_nodes": 255, "topology__source": "line:8"}, "takes 2,000 nodes"),
    ],
)
def test_what_cannot_work_is_refused(values, message):
    with pytest.raises(ebitnet.InputError, match=message):
        ebitnet.run(scenario("line:3", routing__protocol="q-cast", **values))


def test_a_ghz_state_is_a_star_of_the_protocols_pairs():
    flow = {"app": "ghz", "source": "n0", "destination": ["n1", "n2"], "requests": 3}
    values = {"hardware__preset": "ideal", "hardware__modes": 1, "traffic": [flow]}
    summary = ebitnet.run(scenario("line:3", routing__protocol="q-cast", **values)).summary
    assert summary["requests"]["delivered"] == 3
    assert summary["apps"]["ghz"]["fidelity"] == pytest.approx(1)
    assert summary["slots"] >= 3


def test_keys_that_the_protocol_leaves_idle_get_a_warning():
    (warning,) = run("line:2", routing__protocol="q-cast", routing__stock=2).summary["warnings"]
    assert warning == "routing.stock has no effect: routing.protocol is q-cast"
    (warning,) = run("line:2", routing__slot=1).summary["warnings"]
    assert warning == "routing.slot has no effect: routing.protocol is chain"
