"""Schemes in whole runs: what they see, and what becomes of their answers."""

import networkx as nx
import pytest

import ebitnet
from tests.support import run, scenario

pytestmark = pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")

RANDOM = {"requests": 40, "rate": "1 kHz", "pairs": 2}
BARE = {"topology__edge_nodes": 0}


class NetworkxCopy(ebitnet.Scheme):
    def route(self, graph, source, destination):
        return nx.shortest_path(graph, source, destination, weight="cost")


class BackwardCopy(ebitnet.Scheme):
    def route(self, graph, source, destination):
        return nx.dijkstra_path(graph, destination, source, weight="cost")[::-1]


def rows(result):
    return (result.folder / "requests.csv").read_text()


def between(source, destination, **keys):
    return {"source": source, "destination": destination, "requests": 3} | keys


@pytest.mark.parametrize(
    ("source", "copy", "values"),
    [
        ("waxman:12", NetworkxCopy, {}),
        ("waxman:12", NetworkxCopy, {"control__edcs": 3}),
        ("waxman:12", NetworkxCopy, {"hardware__memory": 4, "hardware__swap_success": 0.7}),
        ("grid:3x4", BackwardCopy, {}),
        ("ring:6", BackwardCopy, BARE),
    ],
)
def test_a_copy_of_shortest_path_gives_the_same_requests(source, copy, values):
    ours = run(source, RANDOM, routing__scheme="shortest-path", **values)
    assert ours.summary["requests"]["delivered"] == 40
    assert rows(run(source, RANDOM, routing__scheme=copy, **values)) == rows(ours)


@pytest.mark.parametrize(
    ("name", "base"),
    [("shortest-path", "ShortestPath"), ("full-mesh", "FullMesh"), ("multipath", "Multipath")],
)
def test_a_subclass_of_a_baseline_gives_the_same_requests(name, base):
    subclass = type("Mine", (getattr(ebitnet.schemes, base),), {})
    both = [run("grid:2x3", RANDOM, routing__scheme=scheme) for scheme in (name, subclass)]
    assert rows(both[0]) == rows(both[1])


@pytest.mark.parametrize("selection", ["greedy", "random"])
@pytest.mark.parametrize(
    ("name", "base"), [("partial-anchor", "PartialAnchor"), ("full-anchor", "FullAnchor")]
)
def test_a_subclass_of_an_anchor_scheme_has_its_links_and_routes(name, base, selection):
    values = {"routing__k": 3, "routing__anchors": selection, "routing__tracked": selection}
    subclass = type("Mine", (getattr(ebitnet.schemes, base),), {})
    ours, mine = (
        ebitnet.plan(scenario("waxman:20", routing__scheme=each, **values)).to_dict(routes=True)
        for each in (name, subclass)
    )
    assert [esp["links"] for esp in mine["esps"].values()] == [
        esp["links"] for esp in ours["esps"].values()
    ]
    assert [r["via"] for r in mine["routes"]] == [r["via"] for r in ours["routes"]]
    assert mine["stretch"]["mean"] == pytest.approx(ours["stretch"]["mean"])
    assert ours["stretch"]["mean"] > 1
    assert mine["stretch"]["bound"] is None


def test_a_built_in_scheme_follows_costs_that_its_caller_changes():
    graph = nx.cycle_graph("abcd")
    nx.set_edge_attributes(graph, 1.0, "cost")
    shortest = ebitnet.schemes.ShortestPath()
    assert shortest.route(graph, "a", "c") == ["a", "b", "c"]
    graph["a"]["b"]["cost"] = 5.0
    assert shortest.route(graph, "a", "c") == ["a", "d", "c"]


class Mixed(ebitnet.Scheme):
    """On ring:8: two fibres, an overlay link, and a step that is neither."""

    def links(self, graph):
        yield "n4", "n2"

    def route(self, graph, source, destination):
        if (source, destination) == ("n0", "n6"):
            return ["n0", "n1", "n2", "n4", "n6"]
        return [source, destination]


@pytest.mark.parametrize("edcs", [1, 2, 4])
def test_a_route_mixes_fibres_overlay_links_and_links_on_demand(edcs):
    values = {"routing__scheme": Mixed, "control__edcs": edcs, **BARE}
    result = run("ring:8", between("n0", "n6"), **values)
    path = tuple(f"n{esp}" for esp in range(7))
    assert {(r.path, r.via, r.case) for r in result.requests} == {(path, ("n2", "n4"), "III")}
    assert result.summary["stretch"]["mean"] == pytest.approx(3)
    assert result.summary["overlay"]["largest_table"] == 1
    assert result.summary["ebits"]["found_in_stock"] == 1
    planned = ebitnet.plan(scenario("ring:8", **values)).route("n0", "n6")
    assert (planned["via"], planned["paths"]) == (["n2", "n4"], [list(path)])


@pytest.mark.parametrize("link", [("n1", "n2"), ("n2", "n1"), ("n3", "n0")])
def test_a_link_between_two_domains_is_kept_by_both_its_ends(link):
    """Only one of the two EDCs asks for it."""

    class One(NetworkxCopy):
        def links(self, graph):
            known = {"n0", *link} <= set(graph)
            return [link] if known and graph.nodes["n0"]["own"] else []

    domains = {"edc0": ["n0", "n1"], "edc1": ["n2", "n3"]}
    made = scenario("line:4", routing__scheme=One, control__domains=domains, **BARE)
    with ebitnet.Cluster(made) as cluster:
        for end, other in (link, link[::-1]):
            (entry,) = cluster.table(end)["entries"]
            assert (entry["hop"], entry["ebits"]) == (other, 1)


def test_the_swap_order_sees_the_whole_route():
    seen = set()

    class Watch(ebitnet.SwapOrder):
        def decide(self, left, right, links):
            seen.add((links, left.end))
            return "swap"

    run("ring:8", between("n0", "n6"), routing__scheme=Mixed, routing__swapping=Watch, **BARE)
    # The overlay link counts as one of five. Its own stock is built by chains of two links.
    assert seen == {(5, 1), (5, 2), (5, 3), (5, 4), (2, 1)}


def watcher(follows_load=True):
    class Watcher(NetworkxCopy):
        graphs = []  # noqa: RUF012

        def links(self, graph):
            self.graphs.append(graph)
            return [("n0", "n1")]

    Watcher.follows_load = follows_load
    return Watcher


def test_the_graph_has_the_fibres_and_the_cost():
    scheme = watcher()
    values = {
        "hardware__link_fidelity": 0.9,
        "hardware__preset": "ideal",
        "routing__metric": "rate",
    }
    hardware = {"hardware__attempt_rate": 1000, "hardware__bell_efficiency": 0.25}
    run("line:3", between("n0", "n2"), routing__scheme=scheme, **values, **hardware)
    ebitnet.plan(scenario("line:3", routing__scheme=scheme, **values, **hardware))
    fibre = {"km": 20, "fidelity": 0.9, "rate": 250, "cost": 0.004, "load": 0, "virtual": False}
    fibre |= {"modes": 1, "success": 0.25, "round_time": 1e-3, "delay": 1e-4, "spans": 1}
    for graph in (scheme.graphs[0], scheme.graphs[-1]):
        assert list(graph) == ["n0", "n1", "n2"]
        assert graph["n1"]["n2"] == pytest.approx(fibre)
        assert dict(graph.nodes(data="links")) == {"n0": ("n1",), "n1": ("n0",), "n2": ()}


def test_the_load_is_the_pairs_in_flight_and_the_stock_is_counted():
    scheme = watcher()
    traffic = between("n2", "n3", in_flight=5, requests=40)
    values = {"hardware__modes": 1, "hardware__memory": 20, "routing__stock": 3, **BARE}
    values["hardware__cutoff"] = "10 s"
    run("line:4", traffic, routing__scheme=scheme, hardware__attempt_rate=500, **values)
    graph = scheme.graphs[len(scheme.graphs) // 2]
    # A request spends a little of its time on signalling, outside the queue.
    assert 4.5 < graph["n2"]["n3"]["load"] <= 5
    assert graph.nodes["n2"]["load"] == pytest.approx(graph["n2"]["n3"]["load"] / 20, rel=0.05)
    assert graph["n0"]["n1"]["load"] == graph.nodes["n0"]["load"] == 0
    assert graph.nodes["n0"]["stock"] == {"n1": 3}


@pytest.mark.parametrize(("follows", "period", "asked"), [(1, None, 10), (1, 0.1, 5), (0, None, 1)])
def test_how_often_a_scheme_is_asked(follows, period, asked):
    scheme = watcher(bool(follows))
    traffic = between("n0", "n2", pattern="poisson", rate=300, requests=1000)
    values = {"control__load_period": period, "hardware__modes": 1, **BARE}
    result = run("line:3", traffic, routing__scheme=scheme, duration=0.49, **values)
    assert len(scheme.graphs) == asked
    assert result.summary["overlay"]["plans"] == 1


class AvoidLoad(ebitnet.Scheme):
    def route(self, graph, source, destination):
        if destination == "n1":
            return [source, destination]
        return nx.dijkstra_path(graph, source, destination, lambda a, b, e: max(1, e["load"]))


@pytest.mark.parametrize("edcs", [1, 2])
def test_routes_leave_a_busy_fibre_and_return_whatever_the_heartbeat(edcs):
    traffic = [
        between("n0", "n2", rate=20, requests=16),
        between("n0", "n1", in_flight=6, requests=200, start=0.2),
    ]
    values = {"routing__scheme": AvoidLoad, "hardware__modes": 1, "control__edcs": edcs, **BARE}
    result = run("ring:4", traffic, **values)
    sides = "".join(r.path[1][1] for r in result.requests if r.destination == "n2")
    assert sides.startswith("1111") and "33" in sides and sides.endswith("1")
    assert not any(result.summary["timeouts"].values())
    other = run("ring:4", traffic, control__heartbeat="7 ms", **values)
    assert rows(other) == rows(result)


def test_a_scheme_is_asked_again_after_a_cut():
    fault = {"kind": "link-down", "target": ["n0", "n1"], "at": 0.1}
    traffic = between("n0", "n1", rate=2)
    result = run("ring:4", traffic, fault, routing__scheme=NetworkxCopy, **BARE)
    assert [len(request.path) for request in result.requests] == [2, 4, 4]
    assert result.summary["faults"][0]["time_to_recover"]


def test_a_route_through_an_esp_that_is_down_is_left_out():
    class ByN1(Mixed):
        def route(self, graph, source, destination):
            ends = [source, destination]
            return ["n0", "n1", "n2"] if ends == ["n0", "n2"] else ends

    fault = {"kind": "crash", "target": "n1", "at": 0.1, "duration": 0.7}
    traffic = between("n0", "n2", rate=2, deadline=0.1)
    result = run("ring:5", traffic, fault, routing__scheme=ByN1, **BARE)
    assert [request.reason for request in result.requests] == ["", "no-route", ""]


def test_under_several_edcs_a_foreign_domain_is_seen_in_outline():
    scheme = watcher(False)
    domains = {"edc0": ["n0", "n1"], "edc1": ["n2", "n3", "n4"]}
    values = {"control__domains": domains, "hardware__link_fidelity": 0.85, **BARE}
    run("line:5", between("n0", "n4"), routing__scheme=scheme, **values)
    graph = [graph for graph in scheme.graphs if graph.nodes.get("n0", {}).get("own")][-1]
    edges = {(a, b): (edge["km"], edge["virtual"]) for a, b, edge in graph.edges(data=True)}
    assert edges == {
        ("n0", "n1"): (20, False),
        ("n1", "n2"): (20, False),
        ("n2", "n3"): (20, True),
        ("n2", "n4"): (40, True),
    }
    assert graph["n2"]["n4"]["fidelity"] == pytest.approx((1 + 3 * 0.8**2) / 4)


def test_links_that_differ_at_each_call_do_not_keep_edcs_replanning():
    class Fickle(NetworkxCopy):
        follows_load, calls = False, 0

        def links(self, graph):
            self.calls += 1
            return [list(graph.edges)[self.calls % graph.number_of_edges()]]

    values = {"routing__scheme": Fickle, "control__edcs": 2}
    assert run("ring:6", RANDOM, **values).summary["overlay"]["plans"] < 12
    assert ebitnet.plan(scenario("ring:6", **values)).to_dict()["table_size"]["max"] <= 2


def test_the_cap_on_tables_holds_and_the_routes_still_work():
    mesh = type("Mesh", (ebitnet.schemes.FullMesh,), {})
    summary = run("ring:6", RANDOM, routing__scheme=mesh, policy__max_entries=2).summary
    assert (summary["overlay"]["largest_table"], summary["overlay"]["links_dropped"]) == (2, 9)
    assert summary["requests"]["delivered"] == 40


def test_a_scheme_is_not_asked_across_a_partition():
    graph = nx.Graph([("a", "b"), ("c", "d")])
    document = {
        "routing": {"scheme": NetworkxCopy},
        "run": {"mode": "inline"},
        "traffic": [between("a", "b"), between("a", "c", deadline=0.05)],
    }
    made = ebitnet.Scenario.from_graph(graph, document)
    assert ebitnet.run(made).summary["failures"] == {"no-route": 3}
    assert ebitnet.plan(made).route("a", "c") is None


def test_a_large_network_is_refused_or_warned_of():
    with pytest.raises(ebitnet.InputError, match="may have 300 ESPs, not 301"):
        run("line:301", routing__scheme="multipath")
    planned = ebitnet.plan(scenario("line:101", routing__scheme=NetworkxCopy), pairs=5)
    assert any("10,100 routes in every" in text for text in planned.to_dict()["warnings"])
