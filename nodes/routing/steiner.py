"""A tree with few fibres from one ESP to several, over the links that the first has heard of.

It grows by the cheapest way from the tree so far to the nearest ESP that it still lacks, which is
Takahashi and Matsuyama's heuristic for a Steiner tree.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from heapq import heappop, heappush
from typing import NamedTuple

from emulator.messages.chains import Leg, Routed
from emulator.messages.control import Path
from emulator.messages.trees import Edge


class Step(NamedTuple):
    """From one ESP to the next: by these hops of a path, or with none by an overlay link."""

    start: int
    hops: Path
    fibres: int


class Atlas:
    """Of the nodes, the first `esps` are ESPs. A tree does not branch at any other."""

    def __init__(self, esps: int) -> None:
        self._esps = esps
        self._steps: defaultdict[int, dict[int, Step]] = defaultdict(dict)

    def add_link(self, start: int, end: int, fibres: int) -> None:
        """Only its start is sure to know an overlay link's path, so it is used only that way."""
        self._steps[start].setdefault(end, Step(start, (), max(1, fibres)))

    def add_path(self, start: int, path: Path) -> None:
        """A fibre serves both ways. A loose hop is known only to the ESP before it."""
        hops: Path = ()
        for hop in path:
            hops += (hop,)
            if (end := max(hop, ~hop)) < self._esps:
                self._steps[start].setdefault(end, Step(start, hops, len(hops)))
                if min(hops) >= 0:
                    back = (*reversed(hops[:-1]), start)
                    self._steps[end].setdefault(start, Step(end, back, len(back)))
                start, hops = end, ()

    def ways_from(self, starts: Iterable[int]) -> dict[int, Step | None]:
        """The last step of the cheapest way to each ESP that has one, the nearest first."""
        found: dict[int, Step | None] = {}
        heap: list[tuple[int, int, int]] = sorted([(0, start, -1) for start in starts])
        while heap:
            cost, esp, before = heappop(heap)
            if esp not in found:
                found[esp] = self._steps[before][esp] if before >= 0 else None
                for end, step in self._steps[esp].items():
                    heappush(heap, (cost + step.fibres, end, esp))
        return found

    def tree(self, root: int, cases: Mapping[int, str]) -> tuple[Edge, ...]:
        """To each ESP of `cases`, all of which must be in reach. Parents come before children."""
        steps: dict[int, Step] = {}
        while missing := cases.keys() - steps.keys() - {root}:
            ways = self.ways_from([root, *steps])
            esp, branch = next(each for each in ways if each in missing), []
            while (step := ways[esp]) is not None:
                branch.append((esp, step))
                esp = step.start
            steps.update(reversed(branch))
        children = Counter([step.start for step in steps.values()])
        vertices = {root, *cases, *[esp for esp, count in children.items() if count > 1]}
        return tuple(
            [_edge(steps, esp, vertices, cases.get(esp, "I")) for esp in steps if esp in vertices]
        )


def _edge(steps: Mapping[int, Step], child: int, vertices: Collection[int], case: str) -> Edge:
    way = [child]
    while way[0] in steps:
        way.insert(0, steps[way[0]].start)
    parent = next(esp for esp in reversed(way[:-1]) if esp in vertices)
    legs: list[Leg] = []
    for esp in way[way.index(parent) + 1 :]:
        hops = steps[esp].hops
        earlier = legs.pop().path if hops and legs and legs[-1].path else ()
        legs.append(Leg(esp, earlier + hops))
    via = tuple([esp for esp in way[1:-1] if not steps[esp].hops])
    return Edge(parent, child, tuple(legs), Routed(case, via))
