"""The Open Fibre Data Standard, turned into the features of a plain map.

Its spans name their `start` and `end` by id in JSON, and hold those nodes whole in GeoJSON. An id
is unique only within one network, and a file may have several.
"""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median
from typing import Any

from emulator.errors import InputError
from launch.inputs.names import counted
from launch.inputs.topology.coordinates import Point, great_circle_km
from launch.inputs.topology.draft import Draft, node_id
from launch.inputs.topology.features import Feature, add_geometry, object_in
from launch.inputs.topology.limits import check_size
from launch.inputs.topology.nodelink import objects
from launch.inputs.topology.routes import route_km

_ENDS = ("start", "end")
_OWN_KEYS = {*_ENDS, "featureType", "fibreLength"}
_METRES_FROM = 1000**0.5
"""Lengths that are this many times the map's are nearer to being metres than kilometres."""


def is_ofds_json(document: object) -> bool:
    if not isinstance(document, dict) or "edges" in document:
        return False
    # The standard's "links" lead to web pages, and those of node-link JSON join nodes.
    links = document.get("links")
    if isinstance(links, list) and any(isinstance(e, dict) and "href" not in e for e in links):
        return False
    return any(isinstance(document.get(key), list) for key in ("networks", "spans"))


def has_ofds_features(features: list[Feature]) -> bool:
    return any(
        isinstance(properties.get(end), dict)
        or (isinstance(properties.get("network"), dict) and properties.keys() & _OWN_KEYS)
        for properties in (feature.properties for feature in features)
        for end in _ENDS
    )


def features_of_networks(document: dict[str, Any], draft: Draft) -> Iterator[Feature]:
    """The nodes and spans of the JSON form, as the GeoJSON form has them."""
    networks = objects(document, "networks") or [("", document)]
    if not any(network.get("nodes") or network.get("spans") for _, network in networks):
        raise InputError(
            "this Open Fibre Data Standard file has no nodes or spans in it;"
            " if it links to them, use the GeoJSON file of its spans"
        )
    for where, network in networks:
        for kind, geometry in (("node", "location"), ("span", "route")):
            for place, entry in objects(network, f"{kind}s"):
                extra = {"featureType": kind, "network": {"id": where}}
                feature = Feature(f"{where}.{place}".lstrip("."), entry | extra)
                yield _with_geometry(feature, geometry, draft)


def as_plain_features(features: list[Feature], draft: Draft) -> list[Feature]:
    """Each node once, with an id that is unique in the file, and spans that name those ids."""
    nodes: dict[str, Feature] = {}
    spans: list[tuple[str, Feature]] = []
    networks: dict[str, int] = {}
    for feature in features:
        network = feature.properties.pop("network", None)
        name = str(network.get("id") if isinstance(network, dict) else network)
        scope = f"network {networks.setdefault(name, len(networks) + 1)}"
        if feature.properties.pop("featureType", None) == "node" or feature.points:
            if not _add_node(feature, scope, nodes)[1]:
                raise InputError(f"{feature.place}: an earlier node of its network has this id")
        else:
            spans.append((scope, feature))
    check_size(nodes=len(nodes), links=len(spans))
    listed = {key.partition(":")[0] for key in nodes}
    for scope, span in spans:
        _name_ends(span, scope, nodes, scope in listed, draft)
    lines = [span for _, span in spans]
    _place_at_tips(nodes, lines)
    _settle_lengths(nodes, lines, draft)
    _note_states(lines, draft)
    if len(networks) > 1:
        draft.notes.append(f"{len(networks):,} networks read together")
    return [*nodes.values(), *lines]


def _with_geometry(feature: Feature, key: str, draft: Draft) -> Feature:
    add_geometry(object_in(feature.properties, key, feature.place), feature, draft)
    feature.properties.pop(key, None)
    return feature


def _add_node(node: Feature, scope: str, nodes: dict[str, Feature]) -> tuple[str, bool]:
    """The node's id in the file, and whether it is new."""
    given = (node.properties.pop("id", None), node.id, node.properties.get("name"))
    own = node_id(next((each for each in given if each is not None), None), node.place, "node's id")
    node.id = key = f"{scope}: {own}"
    node.properties["name"] = node.properties.get("name") or own
    node.points = node.points[:1] or [None]
    return key, nodes.setdefault(key, node) is node


def _name_ends(
    span: Feature, scope: str, nodes: dict[str, Feature], nodes_are_listed: bool, draft: Draft
) -> None:
    for end in _ENDS:
        if (given := span.properties.get(end)) is None:
            span.properties[end] = None
            continue
        node = Feature(span.place, dict(given) if isinstance(given, dict) else {"id": given})
        span.properties[end], new = _add_node(_with_geometry(node, "location", draft), scope, nodes)
        if new and nodes_are_listed and not isinstance(given, dict):
            raise InputError(f"{span.place}: its {end} is {given!r:.60}, which is no node's id")


def _ends(span: Feature, nodes: dict[str, Feature]) -> list[Feature]:
    return [nodes[key] for end in _ENDS if (key := span.properties[end])]


def _place_at_tips(nodes: dict[str, Feature], spans: list[Feature]) -> None:
    """Put each node that has no location at a tip of a route, which may be drawn either way."""
    drawn = [span for span in spans if span.lines and len(_ends(span, nodes)) == 2]
    tips_at: dict[object, list[tuple[Point, Point]]] = defaultdict(list)
    for span in drawn:
        start, end = _ends(span, nodes)
        first, last = span.lines[0][0], span.lines[-1][-1]
        tips_at[start.id].append((first, last))
        tips_at[end.id].append((last, first))

    def misfit(node: Feature, point: Point) -> float:
        """How far the point is from the node, or else from a few of the node's other routes."""
        known = [[node.points[0]]] if node.points[0] else tips_at[node.id][:10]
        return sum(min(great_circle_km(point, tip) for tip in tips) for tips in known)

    for span in drawn:
        start, end = _ends(span, nodes)
        tips = span.lines[0][0], span.lines[-1][-1]
        first, last = min(tips, tips[::-1], key=lambda t: misfit(start, t[0]) + misfit(end, t[1]))
        start.points, end.points = [start.points[0] or first], [end.points[0] or last]


def _settle_lengths(nodes: dict[str, Feature], spans: list[Feature], draft: Draft) -> None:
    """The standard asks for `fibreLength` in km, but its own examples give metres."""
    stated = [span for span in spans if span.properties.get("fibreLength") is not None]
    ratios = []
    for span in stated:
        ends = [point for node in _ends(span, nodes) if (point := node.points[0])]
        on_map = sum(map(route_km, span.lines)) or route_km(ends)
        length = span.properties["fibreLength"]
        if on_map and isinstance(length, int | float) and 0 < length < 1e12:
            ratios.append(length / on_map)
    if ratios and median(ratios) > _METRES_FROM:
        draft.notes.append("fibreLength read as metres, which fits the map")
        for span in stated:
            span.properties["fibreLength (m)"] = span.properties.pop("fibreLength")
    elif stated and not ratios:
        draft.notes.append(
            "fibreLength read as km (if it is metres, add --set topology.length_scale=0.001)"
        )


def _note_states(spans: list[Feature], draft: Draft) -> None:
    idle = other_medium = 0
    for span in spans:
        idle += span.properties.pop("status", None) not in (None, "operational")
        other_medium += "fibre" not in str(span.properties.pop("transmissionMedium", 0) or "fibre")
        draft.directed |= span.properties.pop("directed", None) is True
    if idle:
        draft.notes.append(f"{counted(idle, 'span')} kept, though not operational")
    if other_medium:
        draft.notes.append(f"{counted(other_medium, 'span')} of another medium read as fibre")
