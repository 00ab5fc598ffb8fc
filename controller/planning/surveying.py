"""Measures a plan: which case routes each pair, and at what stretch (Definition 4)."""

import random
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, pairwise
from typing import get_args

import networkx as nx

from controller.metrics import Metric
from controller.planning.graphs import search_graph
from controller.planning.network import NetworkPlan
from controller.planning.overlay import Case
from controller.planning.repeaters import repeaters_in
from emulator.errors import InputError

Pair = tuple[int, int]


@dataclass(frozen=True)
class Survey:
    """`cases` has a count for each of I, II, III and on-demand; `stretches` a value per pair."""

    pairs: int
    sampled: bool
    cases: dict[str, int]
    stretches: list[float]


def survey(plan: NetworkPlan, graph: nx.Graph, metric: Metric, max_pairs: int, seed: int) -> Survey:
    """Looks at all ordered connected pairs, or at a uniform sample of `max_pairs` of them."""
    pairs, sampled = connected_pairs(graph, max_pairs, seed)
    cases = dict.fromkeys(get_args(Case), 0)
    walks = []
    for source, destination in pairs:
        route = plan.route(source, destination)
        if route is None:
            raise InputError(
                f"the plan is for another graph: it cannot reach ESP {destination} from {source}"
            )
        cases[route.case] += 1
        walks.append((source, *route.via, destination))
    return Survey(len(pairs), sampled, cases, stretches_of(walks, graph, metric))


def connected_pairs(graph: nx.Graph, max_pairs: int, seed: int) -> tuple[list[Pair], bool]:
    """At most `max_pairs` distinct ordered pairs of ESPs, and whether any were left out."""
    if max_pairs < 1:
        raise InputError(f"the number of pairs to look at must be at least 1, not {max_pairs}")
    repeaters = repeaters_in(graph)
    components = sorted(sorted(each - repeaters) for each in nx.connected_components(graph))
    starts = [0, *accumulate(len(esps) * (len(esps) - 1) for esps in components)]
    numbers: Iterable[int] = range(starts[-1])
    sampled = starts[-1] > max_pairs
    if sampled:
        numbers = sorted(random.Random(seed).sample(range(starts[-1]), max_pairs))
    pairs = []
    for number in numbers:
        at = bisect_right(starts, number) - 1
        esps = components[at]
        source, other = divmod(number - starts[at], len(esps) - 1)
        pairs.append((esps[source], esps[other + (other >= source)]))
    return pairs, sampled


def stretches_of(walks: list[tuple[int, ...]], graph: nx.Graph, metric: Metric) -> list[float]:
    """The stretch of each walk on the overlay, whose artificial links follow cheapest paths."""
    # One search per ESP serves all of its legs, and no table of all pairs has to be held.
    costs: dict[int, dict[int, float]] = defaultdict(dict)
    for walk in walks:
        for a, b in ((walk[0], walk[-1]), *pairwise(walk)):
            costs[a][b] = metric.zero
    numbering, search = search_graph(graph, metric)
    for a, ends in costs.items():
        row = search.costs(numbering.index[a])
        for b in ends:
            ends[b] = row.item(numbering.index[b])
    return [
        metric.stretch(
            reduce(metric.compose, [costs[a][b] for a, b in pairwise(walk)]),
            costs[walk[0]][walk[-1]],
        )
        for walk in walks
    ]
