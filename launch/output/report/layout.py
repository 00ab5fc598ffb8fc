"""Where each ESP and repeater goes on the map.

Without coordinates, the places may differ between versions of numpy and networkx. They are only
drawn: no result depends on them.
"""

import cmath
import math
from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np

from launch.inputs.topology import Topology, repeaters_along, whole_fibres

SIZE = 1000
"""The longer side of the map, in its own units."""

_PIVOTS = 30
_MOST_FOR_SPRINGS = 150
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))

_Between = tuple[int, int, int, float]
"""A repeater, two places, and how far it lies from the first to the second, from 0 to 1."""


def lay_out(topology: Topology) -> list[tuple[float, float]]:
    """For each of its places. North is up, and y grows downwards.

    Sites at one spot are moved just apart. Repeaters along a fibre lie on its line.
    """
    graph, along = _without_repeaters_along_fibres(topology)
    points = _fit(_projected(topology, graph))
    if len(set(points.values())) > 1:
        _place_near_neighbors(graph, points)
    else:
        points = _fit(_from_hops(graph))
    crowd: Counter[tuple[int, int]] = Counter()
    for site, point in sorted(points.items()):
        spot = round(point.real / 4), round(point.imag / 4)
        points[site] = point + _spiral(crowd[spot], SIZE / 12 / math.sqrt(max(40, len(points))))
        crowd[spot] += 1
    points = _fit({site: point.conjugate() for site, point in points.items()})
    for repeater, start, end, share in reversed(along):
        points[repeater] = points[start] + share * (points[end] - points[start])
    return [(round(point.real, 1), round(point.imag, 1)) for _, point in sorted(points.items())]


def _without_repeaters_along_fibres(topology: Topology) -> tuple[nx.Graph, list[_Between]]:
    """Those of a cut fibre are taken out, and so are a file's own with two fibres and no position.

    Each can be placed once all that were taken out after it are.
    """
    places, along = topology.places, []
    graph = nx.empty_graph(len(places))
    for (a, b), spans in whole_fibres(topology).items():
        graph.add_edge(a, b, km=sum(span.km for span in spans))
        for number, repeater in enumerate(repeaters_along(spans), start=1):
            graph.remove_node(repeater)
            along.append((repeater, a, b, number / len(spans)))
    for repeater in range(len(topology.sites), len(places)):
        if repeater in graph and len(graph[repeater]) == 2 and places[repeater].position is None:
            (a, first), (b, second) = graph[repeater].items()
            # On a second way between the same two places, it would lie on top of the first.
            if not graph.has_edge(a, b):
                graph.remove_node(repeater)
                graph.add_edge(a, b, km=(km := first["km"] + second["km"]))
                along.append((repeater, a, b, first["km"] / km))
    return graph, along


def _projected(topology: Topology, graph: nx.Graph) -> dict[int, complex]:
    places = enumerate(topology.places)
    points = {n: complex(*site.position) for n, site in places if site.position and n in graph}
    if not topology.geographic or not points:
        return points
    # The map is cut along the widest empty band of longitude, so the Pacific can stay whole.
    around = sorted(point.real % 360 for point in points.values())
    _, west = max(pairwise([around[-1] - 360, *around]), key=lambda band: band[1] - band[0])
    squeeze = math.cos(math.radians(sum(point.imag for point in points.values()) / len(points)))
    return {n: complex(squeeze * ((p.real % 360 - west) % 360), p.imag) for n, p in points.items()}


def _fit(points: dict[int, complex]) -> dict[int, complex]:
    if not points:
        return points
    xs, ys = [p.real for p in points.values()], [p.imag for p in points.values()]
    corner, extent = complex(min(xs), min(ys)), max(max(xs) - min(xs), max(ys) - min(ys))
    return {site: (point - corner) / (extent or 1) * SIZE for site, point in points.items()}


def _spiral(number: int, spacing: float) -> complex:
    return cmath.rect(spacing * math.sqrt(number), number * _GOLDEN_ANGLE)


def _place_near_neighbors(graph: nx.Graph, points: dict[int, complex]) -> None:
    outwards = [site for layer in nx.bfs_layers(graph, list(points)) for site in layer]
    for site in [*outwards, *graph]:
        if site not in points:
            near = [points[other] for other in graph[site] if other in points] or [0j]
            points[site] = sum(near) / len(near) + cmath.rect(SIZE / 25, site * _GOLDEN_ANGLE)


def _from_hops(graph: nx.Graph) -> dict[int, complex]:
    """Pivot MDS (Brandes and Pich), since networkx's layouts take minutes on thousands of nodes."""
    count = len(graph)
    if count < 3:
        return {site: complex(number) for number, site in enumerate(graph)}
    sites, rows, pivot = list(graph), [], 0
    for _ in range(min(count, _PIVOTS)):
        hops = nx.single_source_shortest_path_length(graph, sites[pivot])
        apart = max(hops.values()) + 2
        rows.append([hops.get(site, apart) for site in graph])
        pivot = int(np.min(rows, axis=0).argmax())
    squares = np.array(rows, dtype=float).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    plane = centred @ np.linalg.eigh(centred.T @ centred)[1][:, :-3:-1]
    plane /= np.abs(plane).max() or 1
    if count <= _MOST_FOR_SPRINGS:
        # Leaves of one node are equally far from all else, and only repulsion parts them.
        plane += np.random.default_rng(0).normal(0, 0.01, plane.shape)
        start = dict(zip(sites, plane, strict=True))
        plane = np.array(list(nx.spring_layout(graph, pos=start, seed=0).values()))
    return {site: complex(x, y) for site, (x, y) in zip(sites, plane, strict=True)}
