"""Cheapest paths (Definition 3) over ESP indices, by the fastest method that the metric allows."""

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from controller.metrics import Bottleneck, Metric, adds_up
from controller.planning.arrays import Floats, Indices
from controller.planning.ties import cheapest_tree

# Callers ask for all of one source's paths together, so a few trees are enough.
_TREES_KEPT = 64
_BATCH = 128


class Arcs(NamedTuple):
    """Directed edges. `hops` is how many fibres each one stands for."""

    tails: Indices
    heads: Indices
    costs: Floats
    hops: Floats


class PathSearch(ABC):
    """Searches one fixed graph. An unreachable ESP costs infinity.

    Its last `repeaters` nodes are repeaters. Paths may pass them, but no e-neighborhood holds one.
    """

    def __init__(self, size: int, arcs: Arcs, metric: Metric, repeaters: int) -> None:
        order = np.lexsort((arcs.heads, arcs.tails))
        self.size = size
        self._esps = size - repeaters
        self.metric = metric
        self._arcs = Arcs(arcs.tails[order], arcs.heads[order], arcs.costs[order], arcs.hops[order])
        self._heads = self._arcs.heads.astype(np.int32)
        self._starts = np.searchsorted(self._arcs.tails, np.arange(size + 1)).astype(np.int32)

    @abstractmethod
    def costs(self, source: int) -> Floats:
        """The optimal cost to every ESP."""

    @abstractmethod
    def _parents(self, source: int, destination: int) -> Sequence[int]:
        """A tree from `source` that is optimal for `destination`. Negative means no parent."""

    def nearest(self, sources: Indices, k: int) -> list[Indices]:
        """Each source's `k` closest ESPs, nearest first (Definition 5)."""
        return [_closest(self.costs(each)[: self._esps], each, k) for each in sources.tolist()]

    def path(self, source: int, destination: int) -> list[int] | None:
        """The ESPs on a cheapest path, both ends included."""
        parents = self._parents(source, destination)
        path = [destination]
        while destination != source:
            destination = parents[destination]
            if destination < 0:
                return None
            path.append(destination)
        return path[::-1]

    def arc_cost(self, tail: int, head: int) -> float | None:
        start, end = self._starts[tail], self._starts[tail + 1]
        at = start + self._heads[start:end].searchsorted(head)
        return float(self._arcs.costs[at]) if at < end and self._heads[at] == head else None

    def fewest_hops(self, source: int) -> Floats:
        hops: Floats = csgraph.dijkstra(self._hop_matrix, indices=source)
        return hops

    @cached_property
    def components(self) -> Indices:
        """A label per ESP, equal for those that are connected."""
        labels: Indices = csgraph.connected_components(self._hop_matrix, directed=False)[1]
        return labels[: self._esps]

    @cached_property
    def _hop_matrix(self) -> csr_array:
        return self._matrix(self._arcs.hops)

    def _matrix(self, weights: Floats) -> csr_array:
        return csr_array((weights, self._heads, self._starts), shape=(self.size, self.size))


class AdditiveSearch(PathSearch):
    """Costs that add up, for which SciPy's Dijkstra applies."""

    def __init__(self, size: int, arcs: Arcs, metric: Metric, repeaters: int) -> None:
        super().__init__(size, arcs, metric, repeaters)
        matrix = self._costs = self._matrix(self._arcs.costs)
        tails, hops = self._arcs.tails, self._arcs.hops
        self._tree = lru_cache(_TREES_KEPT)(
            lambda source: cheapest_tree(matrix, tails, hops, source)
        )

    def costs(self, source: int) -> Floats:
        costs: Floats = csgraph.dijkstra(self._costs, indices=source)
        return costs

    def nearest(self, sources: Indices, k: int) -> list[Indices]:
        # Each batch searches only as far as the last one needed. Whoever finds too few ESPs within
        # that limit searches again without one, so the limit never changes the result.
        found: list[Indices] = []
        limit = math.inf
        for start in range(0, len(sources), _BATCH):
            batch = sources[start : start + _BATCH]
            rows = csgraph.dijkstra(self._costs, indices=batch, limit=limit)[:, : self._esps]
            radii = [0.0]
            for source, row in zip(batch.tolist(), rows, strict=True):
                if limit < math.inf and np.count_nonzero(row < math.inf) <= k:
                    row = self.costs(source)[: self._esps]
                found.append(_closest(row, source, k))
                radii.extend(row[found[-1][-1:]])
            limit = max(radii)
        return found

    def _parents(self, source: int, destination: int) -> Sequence[int]:
        return self._tree(source)


class BottleneckSearch(PathSearch):
    """Costs that compose with max. Of all optimal paths it takes one with the fewest hops."""

    def __init__(self, size: int, arcs: Arcs, metric: Metric, repeaters: int) -> None:
        super().__init__(size, arcs, metric, repeaters)
        self._place, self._gaps = self._line_up()
        self._row = lru_cache(_TREES_KEPT)(self.costs)
        self._tree = lru_cache(_TREES_KEPT)(self._tree_within)

    def costs(self, source: int) -> Floats:
        at = self._place[source]
        before = np.maximum.accumulate(self._gaps[:at][::-1])[::-1]
        after = np.maximum.accumulate(self._gaps[at:-1])
        costs: Floats = np.concatenate([before, [0.0], after])[self._place]
        return costs

    def _parents(self, source: int, destination: int) -> Sequence[int]:
        return self._tree(source, float(self._row(source)[destination]))

    def _tree_within(self, source: int, limit: float) -> list[int]:
        weights = np.where(self._arcs.costs <= limit, self._arcs.hops, math.inf)
        return cheapest_tree(self._matrix(weights), self._arcs.tails, self._arcs.hops, source)

    def _line_up(self) -> tuple[Indices, Floats]:
        """Puts the ESPs in a line where the cost between two is the widest gap between them.

        This is Kruskal's algorithm, with each merge joining two lines end to end.
        """
        lines = [[esp] for esp in range(self.size)]
        gap_after = np.full(self.size, math.inf)
        order = np.argsort(self._arcs.costs, kind="stable")
        for a, b, cost in zip(*(column[order].tolist() for column in self._arcs[:3]), strict=True):
            if lines[a] is not lines[b]:
                short, long = sorted((lines[a], lines[b]), key=len)
                gap_after[long[-1]] = cost
                long.extend(short)
                for esp in short:
                    lines[esp] = long
        line = [
            esp for first in range(self.size) if lines[first][0] == first for esp in lines[first]
        ]
        return np.argsort(line), gap_after[line]


class GeneralSearch(PathSearch):
    """Dijkstra's algorithm under any order and composition, which no library offers."""

    def __init__(self, size: int, arcs: Arcs, metric: Metric, repeaters: int) -> None:
        super().__init__(size, arcs, metric, repeaters)
        rows = list(zip(*(column.tolist() for column in self._arcs[1:]), strict=True))
        self._leaving = [rows[start:end] for start, end in itertools.pairwise(self._starts)]
        self._tree = lru_cache(_TREES_KEPT)(self._grow_tree)

    def costs(self, source: int) -> Floats:
        costs = np.full(self.size, math.inf)
        for _, esp, cost, _ in self._settle(source):
            costs[esp] = cost
        return costs

    def nearest(self, sources: Indices, k: int) -> list[Indices]:
        return [self._nearest_to(source, k) for source in sources.tolist()]

    def _nearest_to(self, source: int, k: int) -> Indices:
        found: list[tuple[float, int]] = []
        for key, esp, _, _ in itertools.islice(self._settle(source), 1, None):
            # ESPs that tie with the k-th may have lower addresses, so they all have to be seen.
            if len(found) >= k > 0 and key > found[-1][0]:
                break
            if esp < self._esps:
                found.append((key, esp))
        return np.array([esp for _, esp in sorted(found)[:k]], dtype=np.int32)

    def _parents(self, source: int, destination: int) -> Sequence[int]:
        return self._tree(source)

    def _grow_tree(self, source: int) -> list[int]:
        parents = [-1] * self.size
        for _, esp, _, parent in self._settle(source):
            parents[esp] = parent
        return parents

    def _settle(self, source: int) -> Iterator[tuple[float, int, float, int]]:
        """Yields (sort key, ESP, cost, parent), cheapest first."""
        order, compose, zero = self.metric.order, self.metric.compose, self.metric.zero
        heap = [(order(zero), 0.0, source, -1, zero)]
        settled: set[int] = set()
        while heap:
            key, hops, esp, parent, cost = heapq.heappop(heap)
            if esp in settled:
                continue
            settled.add(esp)
            yield key, esp, cost, parent
            for head, step, length in self._leaving[esp]:
                if head not in settled:
                    total = compose(cost, step)
                    heapq.heappush(heap, (order(total), hops + length, head, esp, total))


def search_for(size: int, arcs: Arcs, metric: Metric, repeaters: int = 0) -> PathSearch:
    kind = type(metric)
    if adds_up(metric):
        return AdditiveSearch(size, arcs, metric, repeaters)
    if kind.compose is Bottleneck.compose and kind.order is Metric.order and metric.zero == 0:
        return BottleneckSearch(size, arcs, metric, repeaters)
    return GeneralSearch(size, arcs, metric, repeaters)


def _closest(costs: Floats, source: int, k: int) -> Indices:
    others = np.flatnonzero(costs < math.inf)
    others = others[others != source]
    if len(others) > k > 0:
        others = others[costs[others] <= np.partition(costs[others], k - 1)[k - 1]]
    closest: Indices = others[np.argsort(costs[others], kind="stable")[:k]]
    return closest.astype(np.int32)
