"""Nodes that a file marks as repeaters."""

import io
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from emulator.errors import InputError
from launch.inputs.topology import dump_topology, from_networkx, limits, parse_topology

STAR = {"A-Hub": 10, "B-Hub": 20, "C-Hub": 30}
EDGES = pd.DataFrame({"source": "Hub", "target": ["A", "B", "C"], "km": [10, 20, 30]})


def star(**marks):
    """The hub comes first, so that it has to move behind the ESPs."""
    graph = nx.from_pandas_edgelist(EDGES, edge_attr="km")
    graph.nodes["Hub"].update(marks)
    return graph


def names(sites):
    return [site.name for site in sites]


def workbook(**sheets):
    with pd.ExcelWriter(file := io.BytesIO()) as writer:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(writer, sheet_name=name, index=False)
    return file.getvalue()


def as_geojson(graph):
    def feature(geometry, properties):
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    points = [
        feature({"type": "Point", "coordinates": [number / 10, 0]}, {"name": name, **data})
        for number, (name, data) in enumerate(graph.nodes(data=True))
    ]
    lines = [feature(None, row) for row in EDGES.to_dict("records")]
    return {"type": "FeatureCollection", "features": points + lines}


def as_ofds(graph):
    nodes = [{"id": name, **data} for name, data in graph.nodes(data=True)]
    spans = [{"start": a, "end": b, "fibreLength": km} for a, b, km in graph.edges(data="km")]
    return {"networks": [{"nodes": nodes, "spans": spans}]}


@pytest.mark.parametrize("mark", [{"repeater": True}, {"Role": "Repeater"}])
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.graphml", lambda graph: "\n".join(nx.generate_graphml(graph))),
        ("a.gml", lambda graph: "\n".join(nx.generate_gml(graph))),
        ("a.json", lambda graph: nx.node_link_data(graph, edges="edges")),
        ("a.geojson", as_geojson),
        ("ofds.json", as_ofds),
    ],
)
def test_a_marked_node_is_a_repeater_with_its_own_hardware(load, links, name, write, mark):
    topology = load(name, write(star(memory=6, **mark)))
    assert (names(topology.sites), names(topology.repeaters)) == (["A", "B", "C"], ["Hub"])
    assert topology.repeaters[0].hardware == {"memory": 6}
    assert links(topology) == STAR
    assert "1 node marked as a repeater" in topology.notes
    assert not any("not used" in note for note in topology.notes)
    assert parse_topology(json.loads(json.dumps(dump_topology(topology)))) == topology


@pytest.mark.parametrize(
    ("marks", "is_repeater"),
    [
        *(({"repeater": v}, True) for v in (1, 1.0, "YES", " True ", "x", np.True_)),
        *(({"repeater": v}, False) for v in (0, False, "No", "", None, np.nan, pd.NA)),
        ({"is_repeater": True}, True),
        ({"KIND": "REPEATER"}, True),
        ({"node type": "QuantumRepeater"}, True),
        ({"type": ["cabinet", "repeater"]}, True),
        ({"type": "City", "repeater": "yes"}, True),
        ({"type": ["repeaterSite"]}, False),
        ({"type": "Optical repeater"}, False),
        ({"role": 1}, False),
    ],
)
def test_what_counts_as_a_mark(marks, is_repeater):
    assert names(from_networkx(star(**marks)).repeaters) == ["Hub"] * is_repeater


def test_a_role_is_called_unused_only_if_it_marks_no_repeater():
    graph = star(role="core")
    assert from_networkx(graph).notes == ("not used: role",)
    graph.nodes["B"]["role"] = graph.nodes["C"]["role"] = "repeater"
    assert from_networkx(graph).notes == ("2 nodes marked as repeaters",)


@pytest.mark.parametrize(
    "header",
    [
        "source,target,km,source_role,target_role",
        "From,To,km,From type,To type",
        "Site A,Site B,km,Type A,Type B",
        "node1,node2,km,node1 is repeater,node2 is repeater",
    ],
)
def test_an_edge_list_marks_the_ends_of_its_links(load, links, header):
    topology = load("a.csv", f"{header}\nHub,A,10,repeater,no\nB,Hub,20,,repeater\nHub,C,30\n")
    assert (names(topology.repeaters), links(topology)) == (["Hub"], STAR)
    assert topology.notes == ("1 node marked as a repeater",)


def test_a_column_that_names_neither_end_marks_nothing_and_a_note_says_so(load):
    topology = load("a.csv", "From,Type,To,Type,km\nA,esp,R,repeater,5\n")
    assert topology.notes == ("'Type' marks no repeater (name the end, as in 'To Type')",)


def test_a_workbook_marks_repeaters_on_a_sheet_of_nodes(load, links):
    nodes = {"ID": [1, 2], "Name": ["A", "Hub"], "Repeater": [False, True], "Owner": "us"}
    matrix = nx.to_pandas_adjacency(star(), weight="km").reset_index(names="km")
    for fibres in (EDGES, matrix):
        topology = load("a.xlsx", workbook(Nodes=nodes, Links=fibres, About={"By us": [1]}))
        assert (names(topology.repeaters), links(topology)) == (["Hub"], STAR)
        assert "the sheets 'Links' and 'Nodes' read, and not About" in topology.notes
        assert topology.notes[-1] == "not used: Owner"
    plain = load("a.xlsx", workbook(Links=EDGES, Nodes={"Name": ["Hub", "Z"], "Type": "City"}))
    assert plain.notes == ("the sheet 'Links' read, and not Nodes",)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.gml", 'graph [\nnode [ id 1 repeater "maybe" ] ]', "line 2: repeater: 'maybe' is nei"),
        ("a.gml", "graph [ node [ id 1 repeater 2 ] ]", "'2' is neither true nor false"),
        ("a.gml", "graph [ node [ id 1 repeater 1 ] ]", "no ESP is left"),
        ("a.gml", 'graph [ node [ id 1 repeater 0 role "repeater" ] ]', "role and repeater .* dis"),
        ("a.csv", "from,to,to repeater\nA,R,yes\nB,R,no", r"line 3: .*\(line 2\) disagree .* 'R'"),
        (
            "a.xlsx",
            lambda: workbook(Links=EDGES, Nodes={"Node": ["Hubb"], "Role": "repeater"}),
            "sheet 'Nodes': row 2: no link ends at the repeater 'Hubb'; did you mean 'Hub'",
        ),
    ],
)
def test_bad_marks(load, name, content, message):
    with pytest.raises(InputError, match=message):
        load(name, content() if callable(content) else content)


def test_esps_and_repeaters_have_a_limit_each(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ESPS", 4)
    monkeypatch.setattr(limits, "MAX_REPEATERS", 3)

    def line(esps, repeaters):
        graph = nx.path_graph(esps + repeaters)
        nx.set_node_attributes(graph, dict.fromkeys(range(repeaters), True), "repeater")
        return from_networkx(graph)

    assert len(line(4, 3).places) == 7
    for sizes, limit in (((5, 1), "4 ESPs;"), ((1, 4), "3 repeaters"), ((4, 4), "4 ESPs and 3 r")):
        with pytest.raises(InputError, match=f"limit of {limit}"):
            line(*sizes)


def test_the_stored_form_changes_only_with_repeaters():
    def stored(**marks):
        return json.dumps(dump_topology(from_networkx(nx.restricted_view(star(**marks), "BC", []))))

    assert stored() == (
        '{"directed": false, "multigraph": false, "graph": {"ebitnet_topology": 1, "name": "graph",'
        ' "geographic": false, "notes": []}, "nodes": [{"id": "Hub"}, {"id": "A"}],'
        ' "edges": [{"source": "Hub", "target": "A", "km": 10.0}]}'
    )
    assert stored(repeater=True) == (
        '{"directed": false, "multigraph": false, "graph": {"ebitnet_topology": 2, "name": "graph",'
        ' "geographic": false, "notes": ["1 node marked as a repeater"]},'
        ' "nodes": [{"id": "A"}, {"id": "Hub", "repeater": true}],'
        ' "edges": [{"source": "A", "target": "Hub", "km": 10.0}]}'
    )


def test_a_mark_in_a_stored_file_moves_neither_a_delay_nor_a_midpoint(load):
    document = dump_topology(from_networkx(star()))
    document["nodes"][0]["repeater"] = True
    document["graph"]["delays"] = [["Hub", "B", 0.5]]
    document["edges"][0]["midpoint_position"] = 0.25
    topology = load("a.json", document)
    assert topology.delays == ((1, 3, 0.5),)
    assert (topology.spans[0].a, topology.spans[0].hardware) == (0, {"midpoint_position": 0.75})
    assert parse_topology(dump_topology(topology)) == topology


def test_sequence_has_no_repeaters_so_its_nodes_stay_esps(load):
    topology = load("a.json", {"nodes": [{"name": "R", "type": "Repeater"}], "qconnections": []})
    assert names(topology.sites) == ["R"]
