"""Reducing a graph with repeaters to its ESPs, for schemes and for sharing it out among EDCs.

Repeaters have higher addresses than all ESPs. In a graph they are the nodes with `repeater` set.
"""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator
from heapq import heappop, heappush

import networkx as nx

from controller.metrics import Metric

Passage = tuple[float, tuple[int, ...]]
"""A cost, and the nodes from one ESP to another, with none but repeaters between them."""


def repeaters_in(graph: nx.Graph) -> set[int]:
    return {node for node, is_repeater in graph.nodes(data="repeater") if is_repeater}


def passages(
    edges: Iterable[tuple[int, int, float]], repeaters: Container[int], metric: Metric
) -> Iterator[Passage]:
    """For each two ESPs that a fibre or a row of repeaters joins, the cheapest such way.

    Each begins at the ESP with the lower address.
    """
    leaving: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for a, b, cost in edges:
        leaving[a][b] = leaving[b][a] = cost
    for start in sorted(node for node in leaving if node not in repeaters):
        heap: list[tuple[float, int, tuple[int, ...], float]]
        heap = sorted([(metric.order(c), 1, (start, b), c) for b, c in leaving[start].items()])
        reached, found = {start}, []
        while heap:
            _, hops, nodes, cost = heappop(heap)
            if (end := nodes[-1]) in reached:
                continue
            reached.add(end)
            if end in repeaters:
                for node, step in leaving[end].items():
                    total = metric.compose(cost, step)
                    heappush(heap, (metric.order(total), hops + 1, (*nodes, node), total))
            elif start < end:
                found.append((cost, nodes))
        yield from sorted(found, key=lambda passage: passage[1][-1])


def without_repeaters(graph: nx.Graph, metric: Metric) -> nx.Graph:
    """The ESPs, with an edge and its cost for each passage."""
    if not (repeaters := repeaters_in(graph)):
        return graph
    esps = nx.empty_graph([node for node in graph if node not in repeaters])
    for cost, nodes in passages(graph.edges(data="cost"), repeaters, metric):
        esps.add_edge(nodes[0], nodes[-1], cost=cost)
    return esps


def with_nearest_repeaters(graph: nx.Graph, domains: Collection[list[int]]) -> list[list[int]]:
    """Each repeater joins the domain of an ESP that is fewest spans away, or else the first."""
    owners = {esp: number for number, domain in enumerate(domains) for esp in domain}
    for nearer, node in _breadth_first(graph, sorted(owners)):
        owners[node] = owners[nearer]
    whole = [list(domain) for domain in domains]
    for repeater in sorted(repeaters_in(graph)) if whole else ():
        whole[owners.get(repeater, 0)].append(repeater)
    return whole


def _breadth_first(graph: nx.Graph, starts: list[int]) -> Iterator[tuple[int, int]]:
    """Each other node that can be reached, after the node from which it first is."""
    queue, seen = list(starts), set(starts)
    for node in queue:
        for other in sorted(graph[node].keys() - seen):
            seen.add(other)
            queue.append(other)
            yield node, other
