"""Q-CAST (Shi and Qian, 2020): wide paths are reserved first, and recovery paths mend them."""

import math
from collections.abc import Sequence
from functools import lru_cache
from heapq import heappop, heappush
from itertools import accumulate, groupby, pairwise
from operator import mul
from random import Random
from typing import NamedTuple

from nodes.network.slotted.atlas import Atlas
from nodes.network.slotted.plans import Hop, Links, Plan, Wish
from nodes.network.slotted.slots import Slotted

RECOVERY_HOPS = 3
"""The paper's k: the longest span of a path that one recovery path may go around."""


class QCast(Slotted):
    def __init__(self) -> None:
        self._hops = self.options.get("recovery_hops", RECOVERY_HOPS)
        if type(self._hops) is not int or self._hops < 0:
            raise ValueError(
                f"routing.options.recovery_hops must be a whole number, not {self._hops!r}"
            )

    def plan(self, atlas: Atlas, wishes: Sequence[Wish]) -> Plan:
        return Reservations(atlas, wishes, self._hops)


class Candidate(NamedTuple):
    nodes: tuple[str, ...]
    width: int
    expected: float
    """The mean number of pairs in a slot: the paper's EXT."""


class Reserved(NamedTuple):
    nodes: tuple[str, ...]
    channels: list[range]
    """Of each hop."""


class Recovery(NamedTuple):
    """It goes around the hops from `start` up to `end` of its major path."""

    start: int
    end: int
    path: Reserved


class Reservations(Plan):
    def __init__(self, atlas: Atlas, wishes: Sequence[Wish], recovery_hops: int) -> None:
        super().__init__(atlas)
        self.major: list[tuple[Reserved, list[Recovery]]] = []
        for _, equals in groupby(wishes, key=lambda wish: wish.priority):
            self._reserve_major([wish[:2] for wish in equals])
        for path, recoveries in self.major:
            for hops in range(1, min(recovery_hops + 1, len(path.nodes))):
                for start in range(len(path.nodes) - hops):
                    if found := self.search(path.nodes[start], path.nodes[start + hops]):
                        recoveries.append(Recovery(start, start + hops, self._reserve(found)))
            recoveries.sort(key=lambda recovery: recovery[:2])

    def search(self, source: str, target: str) -> Candidate | None:
        """At the largest width that still fits, always extend the path that promises most."""
        width, atlas = self._largest_width(source, target), self.atlas
        if not width:
            return None
        done: set[str] = set()
        frontier: list[tuple[float, tuple[str, ...], list[float]]] = [(0, (source,), [1.0] * width)]
        while True:
            less, path, chances = heappop(frontier)
            if (node := path[-1]) == target:
                return Candidate(path, width, -less)
            if node not in done:
                done.add(node)
                swap = 1.0 if node == source else atlas.swap_success.get(node, 0)
                for other, span in atlas.spans[node].items():
                    if other not in done and self._width_into(node, other, target) >= width:
                        # For each i, the chance that i lanes hold this far and survive their swaps.
                        onward = [swap * c for c in map(mul, chances, tails(width, span.success))]
                        heappush(frontier, (-sum(onward), (*path, other), onward))

    def routes(self, links: Links, wishes: Sequence[Wish], random: Random) -> list[list[Hop]]:
        wanted = {wish[:2]: wish.pairs for wish in wishes}
        routes = []
        for path, recoveries in self.major:
            ends = (path.nodes[0], path.nodes[-1])
            for _ in range(min(len(path.channels[0]), wanted.get(ends, 0))):
                if not (lane := _lane(links, path, recoveries)):
                    break
                for a, b, channel in lane:
                    links[a][b].remove(channel)
                routes.append(lane)
                wanted[ends] -= 1
        return routes

    def _reserve_major(self, ends: list[tuple[str, str]]) -> None:
        candidates = [found for each in ends if (found := self.search(*each))]
        while candidates:
            best = max(candidates, key=lambda candidate: candidate.expected)
            self.major.append((self._reserve(best), []))
            renewed = [
                each if self._fits(each) else self.search(each.nodes[0], each.nodes[-1])
                for each in candidates
            ]
            candidates = [each for each in renewed if each]

    def _reserve(self, candidate: Candidate) -> Reserved:
        return Reserved(candidate.nodes, self.take(candidate.nodes, candidate.width))

    def _fits(self, candidate: Candidate) -> bool:
        nodes = candidate.nodes
        widths = [self._width_into(a, b, nodes[-1]) for a, b in pairwise(nodes)]
        return min(self.free[nodes[0]], *widths) >= candidate.width

    def _width_into(self, a: str, b: str, target: str) -> int:
        """A middle node needs two qubits for each lane, and an end one."""
        return min(self.spare(a, b), self.free[b] if b == target else self.free[b] // 2)

    def _largest_width(self, source: str, target: str) -> int:
        done: set[str] = set()
        frontier = [(-min(self.free[source], self.free[target]), source)]
        while frontier and frontier[0][0]:
            less, node = heappop(frontier)
            if node == target:
                return -less
            if node not in done:
                done.add(node)
                for other in self.atlas.spans[node].keys() - done:
                    heappush(frontier, (max(less, -self._width_into(node, other, target)), other))
        return 0


@lru_cache(4096)
def tails(width: int, success: float) -> tuple[float, ...]:
    """For i from 1 to `width`, the chance that at least i of so many channels succeed."""
    if not 0 < success < 1:
        return (float(success > 0),) * width
    good, bad = math.log(success), math.log1p(-success)
    exactly = [
        math.exp(math.log(math.comb(width, i)) + i * good + (width - i) * bad)
        for i in range(width, 0, -1)
    ]
    return tuple(accumulate(exactly))[::-1]


def _hops(links: Links, path: Reserved) -> list[Hop | None]:
    """For each hop, one of its own channels that has succeeded and is still unused."""
    hops: list[Hop | None] = []
    for (a, b), channels in zip(pairwise(path.nodes), path.channels, strict=True):
        good = [channel for channel in links[a].get(b, ()) if channel in channels]
        hops.append((a, b, min(good)) if good else None)
    return hops


def _lane(links: Links, path: Reserved, recoveries: Sequence[Recovery]) -> list[Hop]:
    """The next lane, with its broken hops covered by recovery paths, earliest start first."""
    hops, covered = _hops(links, path), 0
    walk: list[Hop | None] = []
    for broken in [place for place, hop in enumerate(hops) if hop is None]:
        if broken < covered:
            continue
        for start, end, around in recoveries:
            if covered <= start <= broken < end and all(detour := _hops(links, around)):
                walk += hops[covered:start] + detour
                covered = end
                break
        else:
            return []
    return _without_loops([hop for hop in walk + hops[covered:] if hop])


def _without_loops(walk: list[Hop]) -> list[Hop]:
    """A recovery path may cross its major path, and the swaps in between would only add loss."""
    route: list[Hop] = []
    for hop in walk:
        route.append(hop)
        passed = [a for a, _, _ in route]
        if hop[1] in passed:
            del route[passed.index(hop[1]) :]
    return route
