"""`topology.max_span`: cutting long fibres into equal spans, with a repeater between each two."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from emulator.errors import InputError
from launch.inputs.topology.limits import MAX_REPEATERS
from launch.inputs.topology.model import Site, Span, Topology

Position = tuple[float, float]


def spans_needed(km: float, max_span: float) -> int:
    """A fibre that is over a multiple of `max_span` only by rounding takes no extra span."""
    return max(1, math.ceil(km / max_span * (1 - 1e-12)))


def cut_long_fibres(
    topology: Topology, max_span: float, lengths: Mapping[frozenset[str], float]
) -> Topology:
    """`lengths` holds the km that replace the topology's own, by the names of a fibre's ends.

    The repeaters between A and B are named A-B-r1, A-B-r2 and so on, counted from A. Stored runs
    rely on these names and on their order.
    """
    places = list(topology.places)
    kms = [
        lengths.get(frozenset((places[span.a].name, places[span.b].name)), span.km)
        for span in topology.spans
    ]
    counts = [spans_needed(km, max_span) for km in kms]
    if (needed := len(topology.repeaters) + sum(counts) - len(counts)) > MAX_REPEATERS:
        raise InputError(
            f"topology.max_span = {max_span:g} km needs {needed:,} repeaters, which is over the"
            f" limit of {MAX_REPEATERS:,}; raise it, or use a part of the network"
        )
    taken = {place.name: "a node of the topology" for place in places}
    spans: list[Span] = []
    for fibre, km, count in zip(topology.spans, kms, counts, strict=True):
        if count == 1:
            spans.append(fibre)
            continue
        first, last = places[fibre.a], places[fibre.b]
        stations = [fibre.a, *range(len(places), len(places) + count - 1), fibre.b]
        between = f"between {first.name!r:.60} and {last.name!r:.60}"
        for number in range(1, count):
            if (name := f"{first.name}-{last.name}-r{number}") in taken:
                raise InputError(
                    f"topology.max_span puts a repeater named {name!r:.130} {between}, but"
                    f" {taken[name]} has that name too; rename a node"
                )
            taken[name] = f"one {between}"
            position = _between(first.position, last.position, number / count, topology.geographic)
            places.append(Site(name, position))
        for a, b in pairwise(stations):
            hardware = fibre.hardware if a < b else from_other_end(fibre.hardware)
            spans.append(Span(min(a, b), max(a, b), km / count, hardware, (fibre.a, fibre.b)))
    return replace(topology, spans=tuple(spans), repeaters=tuple(places[len(topology.sites) :]))


def whole_fibres(topology: Topology) -> dict[tuple[int, int], list[Span]]:
    """The fibres as they were before any cut, by their ends, each with its spans in order."""
    fibres: dict[tuple[int, int], list[Span]] = {}
    for span in topology.spans:
        fibres.setdefault(span.cut_from or (span.a, span.b), []).append(span)
    return fibres


def repeaters_along(spans: Sequence[Span]) -> list[int]:
    """Those that cutting put into one fibre, in order. Each is the higher end of a span."""
    return [span.b for span in spans[:-1]]


def from_other_end(values: dict[str, float]) -> dict[str, float]:
    """A link's values with its two ends exchanged."""
    if "midpoint_position" not in values:
        return values
    return values | {"midpoint_position": 1 - values["midpoint_position"]}


def _between(
    start: Position | None, end: Position | None, share: float, geographic: bool
) -> Position | None:
    """On the straight line of a map. Longitudes go the short way round."""
    if start is None or end is None:
        return None
    y = start[1] + share * (end[1] - start[1])
    if not geographic:
        return start[0] + share * (end[0] - start[0]), y
    east = math.remainder(end[0] - start[0], 360)
    return math.remainder(start[0] + share * east, 360), y
