"""`topology.max_span`."""

from dataclasses import replace

import networkx as nx
import pytest

from emulator.errors import InputError
from launch.inputs.scenario.scenario import Scenario, ScenarioParts
from launch.inputs.topology import (
    Site,
    Span,
    Topology,
    cut_long_fibres,
    repeaters_along,
    spans_needed,
    whole_fibres,
)


def fibre(km, start=None, end=None, geographic=False, **hardware):
    return Topology("", (Site("A", start), Site("B", end)), (Span(0, 1, km, hardware),), geographic)


def cut(fibres, max_span, repeaters=(), **tables):
    graph = nx.Graph()
    graph.add_weighted_edges_from(fibres, "km")
    graph.add_nodes_from(repeaters, repeater=True, memory=3)
    scenario = Scenario.from_graph(graph, {"topology": {"max_span": max_span}, **tables})
    return ScenarioParts(scenario).topology


def test_a_long_fibre_becomes_equal_spans_and_a_short_one_stays():
    topology = cut([("A", "B", 120), ("B", "C", 50)], "50 km")
    assert [site.name for site in topology.places] == ["A", "B", "C", "A-B-r1", "A-B-r2"]
    assert len(topology.sites) == 3
    assert [(span.a, span.b, span.km, span.cut_from) for span in topology.spans] == [
        (0, 3, 40, (0, 1)),
        (3, 4, 40, (0, 1)),
        (1, 4, 40, (0, 1)),
        (1, 2, 50, None),
    ]
    along = {ends: repeaters_along(spans) for ends, spans in whole_fibres(topology).items()}
    assert along == {(0, 1): [3, 4], (1, 2): []}


@pytest.mark.parametrize(
    ("km", "max_span", "spans"),
    [(100, 50, 2), (100.001, 50, 3), (0.1 + 0.2, 0.1, 3), (2.1, 0.3, 7), (1e-9, 1e6, 1)],
)
def test_an_exact_multiple_takes_no_extra_span(km, max_span, spans):
    assert (
        spans_needed(km, max_span) == len(cut_long_fibres(fibre(km), max_span, {}).spans) == spans
    )


def test_each_span_has_the_fibres_values_as_seen_from_its_start():
    topology = cut_long_fibres(fibre(90, attenuation=0.3, midpoint_position=0.25), 30, {})
    assert [span.hardware["attenuation"] for span in topology.spans] == [0.3] * 3
    # The lower end of the last span is B.
    assert [span.hardware["midpoint_position"] for span in topology.spans] == [0.25, 0.25, 0.75]


def test_the_scenarios_own_length_of_a_fibre_is_the_one_that_is_cut():
    lengths = [{"between": ["B", "A"], "length": 90}, {"between": ["B", "C"], "length": 10}]
    topology = cut([("A", "B", 20), ("B", "C", 500)], 30, hardware={"links": lengths})
    assert [site.name for site in topology.repeaters] == ["A-B-r1", "A-B-r2"]
    assert [span.km for span in topology.spans[:3]] == [30] * 3


@pytest.mark.parametrize(
    ("start", "end", "geographic", "positions"),
    [
        ((170, 0), (-160, 30), True, [(180, 10), (190, 20)]),
        ((-160, 30), (170, 0), True, [(190, 20), (180, 10)]),
        ((350, 0), (20, 0), True, [(0, 0), (10, 0)]),
        ((170, 0), (-160, 30), False, [(60, 10), (310, 20)]),
    ],
)
def test_repeaters_lie_on_the_short_way_between_the_ends(start, end, geographic, positions):
    repeaters = cut_long_fibres(fibre(3, start, end, geographic), 1, {}).repeaters
    found = [(round(site.position[0]) % 360, round(site.position[1])) for site in repeaters]
    assert found == positions
    assert all(abs(site.position[0]) <= 180 for site in repeaters)


def test_a_fibre_with_an_unplaced_end_has_unplaced_repeaters():
    assert cut_long_fibres(fibre(2, (0, 0)), 1, {}).repeaters == (Site("A-B-r1"),)


def test_a_marked_repeater_can_be_the_end_of_a_cut_fibre(links):
    topology = cut([("R", "A", 60), ("R", "S", 80), ("S", "B", 10)], 50, repeaters="RS")
    assert [(site.name, site.hardware) for site in topology.repeaters] == [
        ("R", {"memory": 3}),
        ("S", {"memory": 3}),
        ("A-R-r1", {}),
        ("R-S-r1", {}),
    ]
    assert links(topology) == {
        "A-A-R-r1": 30,
        "A-R-r1-R": 30,
        "R-R-S-r1": 40,
        "R-S-r1-S": 40,
        "B-S": 10,
    }


def test_the_limit_counts_marked_repeaters_too():
    assert len(cut_long_fibres(fibre(20_001), 1, {}).repeaters) == 20_000
    with pytest.raises(InputError, match="needs 20,001 repeaters, which is over the limit"):
        cut_long_fibres(replace(fibre(20_001), repeaters=(Site("R"),)), 1, {})


@pytest.mark.parametrize(
    ("fibres", "other"),
    [
        ([("A", "B-C", 60), ("A", "A-B-C-r1", 1)], "a node of the topology"),
        ([("A-B", "C", 60), ("A", "B-C", 60)], "one between 'A-B' and 'C'"),
    ],
)
def test_a_name_that_is_taken_is_refused(fibres, other):
    with pytest.raises(InputError, match=f"'A-B-C-r1' between 'A' and 'B-C', but {other} has"):
        cut(fibres, 50)
