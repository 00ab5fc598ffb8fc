"""The greedy rules of Pant et al. (arXiv:1708.07142). Every fibre is attempted in every slot."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby, pairwise, permutations
from random import Random
from typing import Any

from nodes.network.hosted.node import ProtocolNode
from nodes.network.slotted.atlas import Atlas
from nodes.network.slotted.plans import Hop, Links, Plan, Wish, Work
from nodes.network.slotted.slots import Held, Slotted


class GreedyGlobal(Slotted):
    """The EDC takes a path of fewest hops among the links that succeeded, until none is left."""

    def plan(self, atlas: Atlas, wishes: Sequence[Wish]) -> Plan:
        return EveryFibre(atlas, wishes)


class GreedyLocal(Slotted):
    """A node sees only its own links, and joins those that lead nearest to the two ends."""

    def choose(self, wishes: list[Wish], slot: int) -> list[Wish]:
        """The rule is for one pair of ends, so those of the highest priority take turns."""
        first = [wish for wish in wishes if wish.priority == wishes[0].priority]
        return [first[slot % len(first)]]

    def plan(self, atlas: Atlas, wishes: Sequence[Wish]) -> Plan:
        plan, ends = EveryFibre(atlas, wishes), wishes[0][:2]
        to_source, to_destination = (distances_to(atlas, end) for end in ends)
        for node, neighbours in plan.channels.items():
            distances = {other: (to_source[other], to_destination[other]) for other in neighbours}
            plan.briefs[node] = (*ends, distances)
        return plan

    def decide(self, node: ProtocolNode, held: Held, brief: Any) -> Work:
        source, destination, distances = brief
        if node.name == source:
            return Work([], [], list(held))
        if node.name == destination:
            return Work([], [(*link, source) for link in held], [])
        return Work(
            [(*a, *b, source) for a, b in local_swaps(held, distances, node.random)], [], []
        )


class EveryFibre(Plan):
    """All channels between ESPs and to the wishes' edge nodes, as far as the memories allow."""

    def __init__(self, atlas: Atlas, wishes: Sequence[Wish]) -> None:
        super().__init__(atlas)
        # Memories that are spread too thin might otherwise hold no whole path.
        for wish in wishes:
            if path := fewest_hops(self._open_to(wish), wish.source, wish.destination, None):
                self.take(path, 1)
        ends = {end for wish in wishes for end in wish[:2]}
        reached = {node for wish in wishes for node in atlas.delays_from(wish.source)}
        nodes = reached - (atlas.edge_nodes.keys() - ends)
        fibres = [(a, b) for a in atlas.spans if a in nodes for b in atlas.spans[a] if b in nodes]
        fibres, level = [(a, b) for a, b in fibres if a < b], 0
        while fibres := [ends for ends in fibres if self._has_room(*ends)]:
            level += 1
            for a, b in fibres:
                if atlas.spans[a][b].channels - self.spare(a, b) < level and self._has_room(a, b):
                    self.take((a, b), 1)

    def routes(self, links: Links, wishes: Sequence[Wish], random: Random) -> list[list[Hop]]:
        """Within a priority, the wishes take a path in turn."""

        def linked(node: str) -> list[str]:
            return [other for other, channels in links[node].items() if channels]

        routes = []
        for _, equals in groupby(wishes, key=lambda wish: wish.priority):
            turns = list(equals)
            while turns:
                wish = turns.pop(0)
                if path := fewest_hops(linked, wish.source, wish.destination, random):
                    routes.append(route := [(a, b, min(links[a][b])) for a, b in pairwise(path)])
                    for a, b, channel in route:
                        links[a][b].remove(channel)
                    if wish.pairs > 1:
                        turns.append(wish._replace(pairs=wish.pairs - 1))
        return routes

    def _has_room(self, a: str, b: str) -> bool:
        return min(self.spare(a, b), self.free[a], self.free[b]) > 0

    def _open_to(self, wish: Wish) -> Callable[[str], list[str]]:
        def onward(node: str) -> list[str]:
            passable = node == wish.source or self.free[node] >= 2
            return [
                other
                for other in self.atlas.spans[node]
                if passable and self._has_room(node, other)
            ]

        return onward


def fewest_hops(
    neighbours: Callable[[str], Iterable[str]], source: str, target: str, random: Random | None
) -> list[str]:
    """A path drawn evenly from those of fewest hops, or with no `random` the first. Or none."""
    ways, before = {source: 1}, defaultdict(list)
    layer = [source]
    while layer and target not in ways:
        following: defaultdict[str, int] = defaultdict(int)
        for node in layer:
            for other in neighbours(node):
                if other not in ways:
                    following[other] += ways[node]
                    before[other].append(node)
        ways |= following
        layer = list(following)
    path = [target] * (target in ways)
    while path and (choices := before[path[-1]]):
        # Dividing keeps the weights within a float, however many paths there are.
        weights = [ways[node] / ways[path[-1]] for node in choices]
        path.append(random.choices(choices, weights)[0] if random else choices[0])
    return path[::-1]


def distances_to(atlas: Atlas, end: str) -> dict[str, float]:
    """In a straight line if all ESPs have coordinates, and otherwise by the metric's costs."""
    positions = dict(atlas.graph.nodes(data="position"))
    esp = atlas.access(end)[0]
    if None in positions.values():
        between = atlas.distances(esp, lambda span: span.cost)
    else:
        between = {other: math.dist(at, positions[esp]) for other, at in positions.items()}
    distances = {node: between[atlas.access(node)[0]] for node in atlas.delays_from(end)}
    if end != esp:
        # An edge node is at its ESP's site, and no neighbour of that ESP may seem as near.
        distances[end] = -min([each for each in distances.values() if each > 0], default=1.0)
    return distances


def local_swaps(
    links: Iterable[tuple[str, int]], distances: Mapping[str, Sequence[float]], random: Random
) -> list[tuple[tuple[str, int], tuple[str, int]]]:
    """Pair links with different neighbours, always the best of those that are left."""
    left: defaultdict[str, list[tuple[str, int]]] = defaultdict(list)
    for link in links:
        left[link[0]].append(link)
    swaps = []
    while len(left) > 1:
        sums = {(v, w): distances[v][0] + distances[w][1] for v, w in permutations(left, 2)}
        least = min(sums.values())
        v, w = random.choice([pair for pair, each in sums.items() if math.isclose(each, least)])
        swaps.append((left[v].pop(), left[w].pop()))
        for neighbour in (v, w):
            if not left[neighbour]:
                del left[neighbour]
    return swaps
