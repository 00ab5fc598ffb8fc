import json
import math

import networkx as nx
import numpy as np
import pytest

from emulator.errors import InputError
from launch.inputs.topology import (
    MAX_ESPS,
    Site,
    Span,
    Topology,
    dump_topology,
    from_networkx,
    load_topology,
    parse_topology,
)


def names(topology):
    return [site.name for site in topology.sites]


def test_lengths_come_from_the_file_then_coordinates_then_the_default():
    graph = nx.Graph()
    graph.add_node("equator", lat=0, lon=0)
    graph.add_node("pole", Latitude=90, Longitude=0)
    graph.add_node("twin", lat=0, lon=0)
    graph.add_edges_from([("equator", "pole"), ("equator", "twin"), ("equator", "lost")])
    graph.add_edge("pole", "twin", length=3)
    topology = from_networkx(graph, link_km=8, length_scale=0.5)
    # A quarter of a great circle on the mean Earth is 10,007.56 km.
    assert [span.km for span in topology.spans] == pytest.approx([5003.78, 0.05, 4, 1.5], rel=1e-6)
    assert topology.geographic
    assert [site.position for site in topology.sites] == [(0, 0), (0, 90), (0, 0), None]
    assert topology.notes == (
        "1 node without coordinates",
        "the coordinates contradict 1 length (link from 'pole' to 'twin' has 3 km between places"
        " 10,010 km apart)",
        "2 lengths from coordinates (great circle)",
        "1 link without a length set to 8 km",
        "1 link of zero length set to 0.1 km",
    )


def test_plane_positions_are_only_for_drawing():
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, {0: np.array([0, 0]), 1: (3, 4)}, "pos")
    topology = from_networkx(graph)
    assert (topology.sites[1].position, topology.geographic) == ((3, 4), False)
    assert topology.spans[0].km == 20


def test_parallel_links_loops_directions_and_components():
    graph = nx.MultiDiGraph()
    graph.add_edge("a", "b", km=40, fidelity=0.9)
    graph.add_edge("a", "b")
    graph.add_edge("b", "a", km=30, fidelity=0.8, weight=2)
    graph.add_edge("b", "b", km=1)
    graph.add_node("alone", hyperedge=1)
    topology = from_networkx(graph)
    assert names(topology) == ["a", "b", "alone"]
    assert topology.spans == (Span(0, 1, 30, {"link_fidelity": 0.8}),)
    assert topology.notes == (
        "1 hyperedge node kept as ESPs",
        "directed links made two-way (the shorter of two directions kept)",
        "1 parallel link dropped (the shortest kept)",
        "1 self-loop dropped",
        "2 disconnected parts, all kept",
        "not used: weight",
    )


def test_names_stay_text_and_become_unique():
    labels = ["<script>", "=1+1", "../x", " São Paulo ", "a\tb", "x", "x", "x#2", ""]
    graph = nx.path_graph(len(labels))
    nx.set_node_attributes(graph, dict(enumerate(labels)), "label")
    topology = from_networkx(graph)
    assert names(topology) == [
        "<script>",
        "=1+1",
        "../x",
        "São Paulo",
        "a b",
        "x",
        "x#3",
        "x#2",
        "8",
    ]
    assert topology.notes[:3] == (
        "1 node without a label named by id",
        "control characters in 1 name replaced by spaces",
        "1 repeated label numbered, as in 'x#3'",
    )


def test_any_node_gets_a_name_that_is_the_same_in_every_process():
    graph = nx.path_graph([1, "1", (0, 1), frozenset("cab"), object()])
    assert names(from_networkx(graph)) == ["1", "1#2", "(0, 1)", "{a, b, c}", "n4"]


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.Graph(), "no nodes"),
        ([(1, 2)], "not a list"),
        (nx.empty_graph(MAX_ESPS + 1), "limit"),
        (nx.empty_graph(["x" * 201]), "201 characters"),
        (nx.Graph([(1, 2, {"km": math.inf})]), "link from '1' to '2': km: .*inf"),
        (nx.Graph([(1, 2, {"km": 1, "length": 2})]), "differ"),
    ],
)
def test_bad_graphs(graph, message):
    with pytest.raises(InputError, match=message):
        from_networkx(graph)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("lat", "N"),
        ("memory", 2.5),
        ("memory", 0),
        ("t2", -1),
        ("t1", "3 km"),
        ("gate_error", True),
    ],
)
def test_bad_node_values(key, value):
    graph = nx.Graph()
    graph.add_node("hub", **{key: value})
    with pytest.raises(InputError, match=f"node 'hub': {key}: "):
        from_networkx(graph)


STORED = Topology(
    "Zürich net",
    (
        Site("z", (8.5, 47.4), {"memory": 8, "t1": math.inf, "t2": 1 / 3}),
        Site("1"),
        Site("<a>", (-0.1, 51.5)),
        Site("alone"),
    ),
    (Span(1, 2, 1.234, {"modes": 4, "attenuation": 0.1 + 0.2}), Span(0, 1, 1e-7)),
    geographic=True,
    notes=("a note",),
)


def test_stored_form_is_exact_and_is_node_link_json():
    document = json.loads(json.dumps(dump_topology(STORED), allow_nan=False))
    assert parse_topology(document) == STORED
    assert nx.node_link_graph(document, edges="edges").edges["1", "<a>"]["km"] == 1.234


def test_stored_form_is_a_source(load):
    again = load("topology.json", dump_topology(STORED))
    assert (again.sites, again.spans, again.geographic) == (STORED.sites, STORED.spans, True)
    for source in ("waxman:30", "topozoo/Surfnet"):
        assert load("topology.json", dump_topology(load_topology(source))) == load_topology(source)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ([], "not a topology"),
        ({"graph": {"ebitnet_topology": 3}}, "format 3"),
        ({"graph": {"ebitnet_topology": 1, "notes": 3}}, "must hold"),
    ],
)
def test_bad_stored_form(document, message):
    with pytest.raises(InputError, match=message):
        parse_topology(document)
