"""From networkx graphs to searches."""

import math
from collections.abc import Collection, Iterable, Sequence

import networkx as nx
import numpy as np

from controller.metrics import Metric
from controller.planning.arrays import Numbering
from controller.planning.search import Arcs, PathSearch, search_for
from emulator.errors import InputError

Arc = tuple[int, int, float]
"""One direction of a fibre: from, to, cost."""


def fibres_from(graph: nx.Graph, esps: Collection[int], metric: Metric) -> list[Arc]:
    """Every fibre at one of `esps`, leaving it, in address order."""
    arcs = []
    for a, b in sorted((esp, peer) for esp in esps if esp in graph for peer in graph[esp]):
        cost = graph[a][b].get("cost")
        if a == b:
            continue
        if cost is None or not math.isfinite(cost):
            raise InputError(f"the fibre between ESPs {a} and {b} needs a finite cost, not {cost}")
        if metric.order(cost) < metric.order(metric.zero):
            raise InputError(
                f"the metric {type(metric).__name__} gives the fibre between ESPs {a} and {b} "
                f"the cost {cost}, which is better than that of no fibre at all ({metric.zero})"
            )
        arcs.append((a, b, float(cost)))
    return arcs


def build_search(
    numbering: Numbering,
    fibres: Sequence[Arc],
    metric: Metric,
    virtual: Iterable[Arcs] = (),
    repeaters: int = 0,
) -> PathSearch:
    real = Arcs(
        numbering.indices([a for a, _, _ in fibres]),
        numbering.indices([b for _, b, _ in fibres]),
        np.array([cost for _, _, cost in fibres], dtype=np.float64),
        np.ones(len(fibres)),
    )
    arcs = Arcs(*(np.concatenate(column) for column in zip(real, *virtual, strict=True)))
    return search_for(len(numbering), arcs, metric, repeaters)


def search_graph(graph: nx.Graph, metric: Metric) -> tuple[Numbering, PathSearch]:
    numbering = Numbering(graph)
    return numbering, build_search(numbering, fibres_from(graph, numbering.ids, metric), metric)


def optimal_costs(graph: nx.Graph, metric: Metric, source: int) -> dict[int, float]:
    """Equation 17 from `source` to each ESP that it can reach, itself included."""
    if source not in graph:
        raise InputError(f"ESP {source} is not in the graph")
    numbering, search = search_graph(graph, metric)
    costs = search.costs(numbering.index[source])
    reached = costs < math.inf
    return dict(zip(numbering.esps(reached), costs[reached].tolist(), strict=True))
