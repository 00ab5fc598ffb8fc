"""Topologies from networkx graphs."""

import re
from collections.abc import Hashable, Mapping

import networkx

from emulator.errors import InputError
from launch.inputs.topology.draft import Attributes, Draft
from launch.inputs.topology.limits import check_size
from launch.inputs.topology.model import Topology
from launch.inputs.topology.names import clean_name
from launch.inputs.topology.rules import apply_rules, check_settings


def from_networkx(
    graph: networkx.Graph, *, link_km: float = 20.0, length_scale: float = 1.0
) -> Topology:
    """Read any networkx graph, with the attribute names and rules that apply to files."""
    if not isinstance(graph, networkx.Graph):
        raise InputError(f"expected a networkx graph, not a {type(graph).__name__}")
    check_settings(link_km, length_scale)
    check_size(nodes=len(graph), links=graph.number_of_edges())
    draft = Draft(clean_name(str(graph.name)) or "graph", directed=graph.is_directed())
    draft.geographic = graph.graph.get("geographic") is True
    draft.describe_graph(_attributes(graph.graph))
    for node, data in graph.nodes(data=True):
        text = _text(node)
        added = draft.add_node(node, f"node {text!r:.60}", _attributes(data))
        added.id = text
        if not clean_name(text) and added.label is None:
            added.label = ""
    for a, b, data in graph.edges(data=True):
        place = f"link from {draft.nodes[a].id!r:.60} to {draft.nodes[b].id!r:.60}"
        draft.add_link(a, b, place, _attributes(data))
    return apply_rules(draft, link_km=link_km, length_scale=length_scale)


def _attributes(data: Mapping[object, object]) -> Attributes:
    return [(str(key), value) for key, value in data.items()]


def _text(node: Hashable) -> str:
    """A node as text that is the same in every process: no hash order, no memory address."""
    if isinstance(node, str):
        return node
    if isinstance(node, frozenset):
        return "{" + ", ".join(sorted(map(_text, node))) + "}"
    if isinstance(node, tuple):
        return "(" + ", ".join(map(_text, node)) + ")"
    return "" if re.search(r" at 0x[0-9a-fA-F]+>", str(node)) else str(node)
