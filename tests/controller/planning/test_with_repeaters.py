"""Plans for graphs with repeaters, against networkx's own shortest paths."""

import random
from itertools import pairwise, permutations

import networkx as nx
import pytest

from controller.metrics import Bottleneck, Distance
from controller.planning import (
    Rules,
    plan_network,
    split_domains,
    survey,
    with_nearest_repeaters,
    without_repeaters,
)

ESPS = 14


class Longer(Distance):
    """It adds up, but the planner cannot know that, and takes its general search."""

    def compose(self, a, b):
        return a + b


def network(seed):
    """Most nodes are repeaters, of any degree."""
    rng = random.Random(seed)
    graph = nx.random_labeled_tree(40, seed=seed)
    graph.add_edges_from(rng.sample(range(40), 2) for _ in range(15))
    for a, b in graph.edges:
        graph[a][b]["cost"] = rng.uniform(1, 50)
    nx.set_node_attributes(graph, {node: node >= ESPS for node in graph}, "repeater")
    return graph


def domains_of(graph, edcs):
    return with_nearest_repeaters(graph, split_domains(without_repeaters(graph, Distance()), edcs))


@pytest.mark.parametrize("metric", [Distance(), Longer()])
@pytest.mark.parametrize("edcs", [1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_neighborhoods_hold_the_nearest_esps_and_paths_pass_repeaters(seed, edcs, metric):
    graph = network(seed)
    plan = plan_network(Rules("partial-anchor", k=4, metric=metric), graph, domains_of(graph, edcs))
    costs = dict(nx.all_pairs_dijkstra_path_length(graph, weight="cost"))
    assert list(plan.esps) == list(range(ESPS))
    for esp, table in plan.esps.items():
        assert list(table.neighborhood) == sorted(range(ESPS), key=costs[esp].get)[1:5]
        assert max(table.links) < ESPS
    for a, b in permutations(range(ESPS), 2):
        cost = sum(graph[x][y]["cost"] for x, y in pairwise((a, *plan.path(a, b))))
        assert cost == pytest.approx(costs[a][b])


@pytest.mark.parametrize(
    ("scheme", "metric", "bound"),
    [
        ("partial-anchor", Distance(), 5),
        ("full-anchor", Distance(), 3),
        ("partial-anchor", Bottleneck(), 1),
    ],
)
def test_the_stretch_bounds_hold_between_esps(scheme, metric, bound):
    graph = network(7)
    plan = plan_network(Rules(scheme, k=3, metric=metric), graph, domains_of(graph, 2))
    seen = survey(plan, graph, metric, 1000, seed=0)
    assert (seen.pairs, seen.cases["on-demand"]) == (ESPS * (ESPS - 1), 0)
    assert max(seen.stretches) <= bound + 1e-9


def test_repeaters_do_not_count_in_the_size_of_a_neighborhood():
    graph, rules = network(1), Rules("partial-anchor", m=0)
    esps_alone = without_repeaters(graph, Distance())
    assert plan_network(rules, graph).k == plan_network(rules, esps_alone).k < ESPS - 1


def test_two_esps_are_neighbours_if_repeaters_alone_join_them():
    graph = nx.Graph()
    # ESP 1 lies between 0 and 2. The junction 5 offers 0 a cheaper way to 1 than their own fibre.
    edges = [(0, 1, 9), (0, 4, 2), (4, 5, 2), (5, 1, 2), (5, 3, 7), (1, 2, 1), (5, 6, 1)]
    graph.add_weighted_edges_from(edges, weight="cost")
    nx.set_node_attributes(graph, dict.fromkeys((4, 5, 6), True), "repeater")
    costs = nx.get_edge_attributes(without_repeaters(graph, Distance()), "cost")
    assert costs == {(0, 1): 6, (0, 3): 11, (1, 2): 1, (1, 3): 9}


def test_a_repeater_joins_the_nearest_domain_or_else_the_first():
    graph = nx.path_graph([0, 2, 3, 4, 5, 1])
    graph.add_node(6)
    nx.set_node_attributes(graph, dict.fromkeys(range(2, 7), True), "repeater")
    assert with_nearest_repeaters(graph, [[1], [0]]) == [[1, 4, 5, 6], [0, 2, 3]]
