"""The stretch of a delivered pair (Definition 4), from the swaps that really made it."""

from collections.abc import Callable
from functools import lru_cache, reduce
from itertools import groupby, pairwise

import networkx as nx

from controller.planning import optimal_costs
from launch.inputs.scenario.resolved import ResolvedScenario

BOUNDS = {"partial-anchor": 5, "full-anchor": 3, "full-mesh": 1, "shortest-path": 1}


def stretch_bound(resolved: ResolvedScenario) -> int | None:
    """Table III. A user's own metric has the bound of an additive one only if it adds."""
    metric, bound = resolved.metric, BOUNDS.get(resolved.settings.routing.scheme)
    if bound is None or resolved.protocol is not None:
        return None
    if bound == 1 or metric.compose(2.0, 3.0) == 3.0:
        return 1
    return bound if metric.compose(2.0, 3.0) == 5.0 else None


class StretchMeter:
    """The best cost is that over the fibres that work when the pair is delivered."""

    def __init__(self, resolved: ResolvedScenario, working_graph: Callable[[], nx.Graph]) -> None:
        self._graph = resolved.graph
        self._metric = resolved.metric
        self._working_graph = lru_cache(1)(working_graph)
        self._best_costs = lru_cache(max(1, 200_000 // len(self._graph)))(self._search)
        self.measure = lru_cache(4096)(self._measure)

    def reset(self) -> None:
        """The working fibres may have changed."""
        for cache in (self._working_graph, self._best_costs, self.measure):
            cache.cache_clear()

    def _search(self, source: int) -> dict[int, float]:
        return optimal_costs(self._working_graph(), self._metric, source)

    def _measure(self, trail: tuple[int, ...]) -> float:
        metric = self._metric
        # A protocol may swap at an edge node, whose ESP the trail then passes twice in a row.
        esps = [esp for esp, _ in groupby(node for node in trail if node in self._graph)]
        if not esps or esps[0] == esps[-1]:
            return 1.0
        cost = reduce(metric.compose, [self._graph[a][b]["cost"] for a, b in pairwise(esps)])
        # Stock that was built before a fault may beat every path that is left.
        best = min(cost, self._best_costs(esps[0]).get(esps[-1], cost), key=metric.order)
        return metric.stretch(cost, best)
