"""A domain's plan under a scheme that is asked for every link and route."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import networkx as nx
from msgspec.structs import replace

from controller.planning import DomainPlan, Route, Rules, Summary
from controller.planning.view import View
from controller.schemes.answers import Stops, ask_links, ask_routes
from controller.schemes.base import Scheme
from controller.schemes.known import KnownNetwork, outline
from emulator.messages.control import LoadReport, Path, Way
from emulator.routing import case_of


class Consultation:
    """A scheme's answers about one state of the network. No question is put twice."""

    def __init__(
        self,
        scheme: Scheme,
        known: KnownNetwork,
        names: Sequence[str],
        repeaters: Mapping[int, str],
        rules: Rules,
    ) -> None:
        self.known = known
        self._scheme = scheme
        self._repeaters = repeaters if scheme.sees_repeaters else {}
        self._names = {**dict(enumerate(names)), **self._repeaters}
        self._graph = graph = known.graph(self._names, rules, bool(self._repeaters))
        self._numbers = numbers = {name: node for node, name in self._names.items()}
        self._reach: dict[int, set[int]] = {}
        for component in nx.connected_components(graph):
            reach = {numbers[name] for name in component}
            self._reach.update(dict.fromkeys(reach, reach))
        self.wanted: dict[int, list[int]] = defaultdict(list)
        """The peers with which each ESP should keep stock."""
        for a, b in sorted(ask_links(scheme, graph, {name: numbers[name] for name in names})):
            self.wanted[a].append(b)
        self._links: Mapping[int, tuple[int, ...]] = {}
        self._routes: dict[tuple[int, int], list[Stops]] = {}

    def show_links(self, links: Mapping[int, tuple[int, ...]]) -> None:
        """Those that the overlay has, once the peers and the cap have had their say."""
        if links != self._links:
            self._links, self._routes = links, {}
            for esp, peers in links.items():
                named = tuple([self._names[peer] for peer in peers])
                self._graph.nodes[self._names[esp]]["links"] = named

    def hops(self, a: int, b: int) -> Path:
        """Those of an edge of the scheme's graph, or none if it has no such edge."""
        return self.known.hops(a, b, bool(self._repeaters))

    def routes(self, source: int, destination: int) -> list[Stops]:
        """Without those that pass a node which is down or cut off, or a span that is missing."""
        reach, ends = self._reach[source], (source, destination)
        if source == destination or destination not in reach:
            return []
        if ends not in self._routes:
            named = (self._names[source], self._names[destination])
            routes = ask_routes(self._scheme, self._graph, self._numbers, *named)
            self._routes[ends] = [r for r in routes if reach.issuperset(r) and self._is_joined(r)]
        return self._routes[ends]

    def _is_joined(self, route: Stops) -> bool:
        """Only an ESP has a table, by which it can find the way to a node that is no neighbour."""
        return all(self.hops(a, b) for a, b in pairwise(route) if max(a, b) in self._repeaters)


class SchemePlan(DomainPlan):
    def __init__(self, rules: Rules, view: View, fibres: nx.Graph, asked: Consultation) -> None:
        super().__init__(rules, view, asked.wanted)
        self._asked = asked
        self.summary = replace(self.summary, outline=tuple(outline(view, fibres, self.summary)))
        links = {esp: self._overlay.links_of(esp) for esp in asked.known.esps}
        asked.show_links(links)
        self._linked = {(esp, peer) for esp, peers in links.items() for peer in peers}

    def route(self, source: int, destination: int) -> Route | None:
        """Of several, the first."""
        ways = self.ways(source, destination)
        if not ways:
            return None
        via = tuple([stop for stop, _ in ways[0][:-1]])
        return Route(case_of(via), via)

    def ways(self, source: int, destination: int) -> tuple[Way, ...]:
        return tuple(map(self._legs, self._asked.routes(self._own(source), destination)))

    def transit(self, esp: int) -> dict[int, Path]:
        """A peer's scheme may send a route through any ESP, not only from border to border."""
        if esp in self._view.repeaters:
            return self._view.paths_inside(esp) if esp in self.summary.repeaters else {}
        known = self._asked.known
        if len(known.esps) + len(known.repeaters) == len(known.own):
            return {}
        return self._view.paths_inside(self._own(esp))

    def _legs(self, stops: Stops) -> Way:
        """Fibres in a row make one leg. Any other step is left to the table of its first ESP."""
        legs: list[tuple[int, Path]] = []
        for a, b in pairwise(stops):
            if (a, b) in self._linked or not (hops := self._asked.hops(a, b)):
                legs.append((b, ()))
            else:
                before = legs.pop()[1] if legs and legs[-1][1] else ()
                legs.append((b, before + hops))
        return tuple(legs)


class SchemePlanner:
    """One EDC's instance of a scheme. The edges of `fibres` carry a "fibre" beside their cost."""

    def __init__(
        self, scheme: Scheme, rules: Rules, names: Sequence[str], repeaters: Mapping[int, str]
    ) -> None:
        self.scheme = scheme
        self._rules = rules
        self._names = names
        self._repeaters = repeaters
        self._asked: Consultation | None = None
        self.loads: Mapping[int, LoadReport] = {}

    def __call__(
        self, fibres: nx.Graph, own: Collection[int], peers: Sequence[Summary]
    ) -> SchemePlan:
        view = View(self._rules.metric, fibres, own, peers)
        known = KnownNetwork.of(view, fibres, peers, self.loads)
        # A scheme that draws its links at random would otherwise keep its peers replanning.
        if self._asked is None or self._asked.known != known:
            self._asked = Consultation(
                self.scheme, known, self._names, self._repeaters, self._rules
            )
        return SchemePlan(self._rules, view, fibres, self._asked)
