"""Our own schemes. They work on any graph whose edges have a `cost`.

When a scenario names one of the first four, the EDC skips the names and the graph and installs the
planner's tables as they are, and under the anchor schemes the ESPs find the routes by lookup.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import ClassVar

import networkx as nx

from controller.schemes.base import Scheme
from controller.schemes.numbered import numbered, rules_of


class _AnchorScheme(Scheme):
    follows_load = False
    _name: ClassVar[str]

    def links(self, graph: nx.Graph) -> Iterable[tuple[str, str]]:
        network = numbered(graph)
        names, esps = network.names, network.plan(self._name).esps
        return [(names[a], names[b]) for a, own in esps.items() for b in own.links if a < b]

    def route(self, graph: nx.Graph, source: str, destination: str) -> Sequence[str]:
        network = numbered(graph)
        route = network.plan(self._name).route(*network.numbers_of(source, destination))
        if route is None:
            raise nx.NetworkXNoPath(f"no fibres join {source} and {destination}")
        return [source, *(network.names[esp] for esp in route.via), destination]


class PartialAnchor(_AnchorScheme):
    """The paper's first scheme, with the routes of classical lookup."""

    _name = "partial-anchor"


class FullAnchor(_AnchorScheme):
    """The paper's second scheme, with the routes of classical lookup."""

    _name = "full-anchor"


class FullMesh(Scheme):
    follows_load = False

    def links(self, graph: nx.Graph) -> Iterable[tuple[str, str]]:
        return list(combinations(graph, 2))

    def route(self, graph: nx.Graph, source: str, destination: str) -> Sequence[str]:
        return [source, destination]


class ShortestPath(Scheme):
    """The cheapest fibres, on demand."""

    follows_load = False

    def route(self, graph: nx.Graph, source: str, destination: str) -> Sequence[str]:
        return numbered(graph).disjoint_paths(source, destination, 1)[0]


class Multipath(Scheme):
    """Up to `routing.paths` paths, each the cheapest that avoids the nodes of those before it."""

    follows_load = False
    sees_repeaters = True

    def route(self, graph: nx.Graph, source: str, destination: str) -> Sequence[Sequence[str]]:
        return numbered(graph).disjoint_paths(source, destination, rules_of(graph).paths)


SCHEMES: dict[str, type[Scheme]] = {
    "partial-anchor": PartialAnchor,
    "full-anchor": FullAnchor,
    "full-mesh": FullMesh,
    "shortest-path": ShortestPath,
    "multipath": Multipath,
}
