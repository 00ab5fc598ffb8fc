"""Shares a network out among EDCs."""

import statistics
from collections import Counter
from collections.abc import Collection

import networkx as nx

from emulator.errors import InputError

# How far a domain may depart from an equal share in order to make another one connected.
_SLACK = 0.3
_LANDMARKS = 32
_MEDIAN_WEIGHT = 10
_MAX_WEIGHT = 200


def split_domains(graph: nx.Graph, count: int) -> list[list[int]]:
    """`count` balanced and compact domains. Each list starts with a central ESP, the EDC's site."""
    if not 1 <= count <= len(graph):
        raise InputError(
            f"control.edcs is {count}, but must be from 1 to the number of ESPs ({len(graph)})"
        )
    graph = _weighted(graph)
    domains = _bisect(graph, sorted(graph), count)
    _hand_over_fragments(graph, domains)
    sites = [_centre(graph, domain) for domain in domains]
    return sorted([site, *sorted(d - {site})] for site, d in zip(sites, domains, strict=True))


def _weighted(graph: nx.Graph) -> nx.Graph:
    """A copy with whole weights that follow the costs.

    Domains then tend to hold whole e-neighborhoods, and equal distances are exactly equal.
    """
    fibres = list(graph.edges(data="cost", default=1.0))
    median = statistics.median([cost for _, _, cost in fibres] or [1.0]) or 1.0
    weighted = nx.empty_graph(graph.nodes)
    for a, b, cost in fibres:
        weight = round(max(1, min(cost / median * _MEDIAN_WEIGHT, _MAX_WEIGHT)))
        weighted.add_edge(a, b, weight=weight)
    return weighted


def _bisect(graph: nx.Graph, esps: list[int], count: int) -> list[set[int]]:
    if count == 1:
        return [set(esps)]
    line = [esp for piece in _pieces(graph, esps) for esp in _end_to_end(graph, piece)]
    half = count // 2
    cut = len(line) * half // count
    return _bisect(graph, line[:cut], half) + _bisect(graph, line[cut:], count - half)


def _end_to_end(graph: nx.Graph, piece: list[int]) -> list[int]:
    """Orders a connected piece between two far-apart ESPs, so that every prefix is connected."""
    inside = graph.subgraph(piece).copy()
    lengths = nx.single_source_dijkstra_path_length
    from_a = lengths(inside, max(piece, key=lengths(inside, piece[0]).__getitem__))
    from_b = lengths(inside, max(piece, key=from_a.__getitem__))
    return sorted(piece, key=lambda esp: (from_a[esp] - from_b[esp], from_a[esp]))


def _hand_over_fragments(graph: nx.Graph, domains: list[set[int]]) -> None:
    """Moves pieces that are cut off from their domain to one that they touch, balance allowing."""
    share = len(graph) / len(domains)
    for domain in domains:
        for fragment in reversed(_pieces(graph, domain)[1:]):
            outside = nx.node_boundary(graph, fragment)
            contacts = Counter(
                {
                    index: len(other & outside)
                    for index, other in enumerate(domains)
                    if other & outside and len(other) + len(fragment) <= (1 + _SLACK) * share
                }
            )
            if contacts and len(domain) - len(fragment) >= (1 - _SLACK) * share:
                domain.difference_update(fragment)
                domains[contacts.most_common(1)[0][0]].update(fragment)


def _centre(graph: nx.Graph, domain: set[int]) -> int:
    """The ESP of the largest piece that is closest to an even sample of the others."""
    piece = _pieces(graph, domain)[0]
    inside = graph.subgraph(piece).copy()
    total: Counter[int] = Counter()
    for landmark in piece[:: max(1, len(piece) // _LANDMARKS)]:
        total.update(nx.single_source_dijkstra_path_length(inside, landmark))
    return min(piece, key=total.__getitem__)


def _pieces(graph: nx.Graph, esps: Collection[int]) -> list[list[int]]:
    """The connected parts of `esps`, largest first, each in address order."""
    pieces = (sorted(piece) for piece in nx.connected_components(graph.subgraph(esps)))
    return sorted(pieces, key=lambda piece: (-len(piece), piece[0]))
