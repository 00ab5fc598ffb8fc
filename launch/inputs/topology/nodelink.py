"""networkx's node-link JSON."""

from typing import Any

from emulator.errors import InputError
from launch.inputs.topology.draft import Draft, node_id
from launch.inputs.topology.fields import find_ends, squash
from launch.inputs.topology.limits import check_size


def objects(document: dict[str, Any], key: str) -> list[tuple[str, dict[str, Any]]]:
    """The objects in the list under `key`, each with its place, such as "nodes[3]"."""
    entries = document.get(key)
    if entries is None:
        return []
    if not isinstance(entries, list):
        raise InputError(f'"{key}" must be a list of objects, not {entries!r:.40}')
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict):
            raise InputError(f"{key}[{index}] must be an object, not {entry!r:.40}")
    return [(f"{key}[{index}]", entry) for index, entry in enumerate(entries)]


def read_node_link(document: object, draft: Draft) -> Draft:
    """Fill `draft` from a parsed document."""
    lists = [key for key in ("edges", "links") if isinstance(document, dict) and key in document]
    if not isinstance(document, dict) or "nodes" not in document or not lists:
        raise InputError(
            'expected an object with "nodes" and either "edges" or "links" (networkx node-link), '
            'or with "nodes" and "qconnections" or "qchannels" (SeQUeNCe), or GeoJSON'
        )
    if len(lists) > 1:
        raise InputError('there are both "edges" and "links"; keep one')
    nodes, links = objects(document, "nodes"), objects(document, lists[0])
    check_size(nodes=len(nodes), links=len(links))
    draft.directed = str(document.get("directed")).lower() in ("true", "1")
    if isinstance(about := document.get("graph"), dict):
        draft.describe_graph(about.items())
    known = ("nodes", "edges", "links", "directed", "multigraph", "graph")
    draft.unused.update((key, None) for key in document if key not in known)

    ids = [next((node[key] for key in node if squash(key) == "id"), None) for _, node in nodes]
    # D3's files have no ids, and link nodes by name or by their places in the list.
    without_ids = all(given is None for given in ids)
    if without_ids:
        ids = [node.get("name", index) for index, (_, node) in enumerate(nodes)]
    for (place, node), given in zip(nodes, ids, strict=True):
        draft.add_node(node_id(given, place, '"id"'), place, node.items())
    by_index = list(draft.nodes) if without_ids else []

    for place, link in links:
        keys = list(link)
        ends = find_ends(keys)
        if ends is None:
            raise InputError(f'{place}: a link needs a "source" and a "target"')
        attributes = dict(link)
        source, target = (
            by_index[end]
            if type(end) is int and 0 <= end < len(by_index)
            else node_id(end, place, role)
            for end, role in (
                (attributes.pop(keys[ends[0]]), "source"),
                (attributes.pop(keys[ends[1]]), "target"),
            )
        )
        draft.add_link(source, target, place, attributes.items())
    return draft
