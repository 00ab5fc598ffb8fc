"""Whether nodes lie on the globe or in a plane, and whether stated lengths agree with that."""

import math
from statistics import median

from emulator.errors import InputError
from launch.inputs.names import counted
from launch.inputs.topology.draft import Draft, DraftLink, DraftNode
from launch.inputs.topology.model import Topology

EARTH_RADIUS_KM = 6371.0088
LONGEST_DETOUR = 20
"""A fibre that is more times as long as the distance that it bridges is doubted."""

Point = tuple[float, float]


def great_circle_km(a: Point, b: Point) -> float:
    """The haversine distance between two (longitude, latitude) points."""
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    haversine = (
        math.sin((lat_b - lat_a) / 2) ** 2
        + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    )
    # Rounding to the millimetre hides last-bit differences between platforms' trigonometry.
    return round(2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine))), 6)


def on_globe(longitude: float, latitude: float) -> bool:
    return -180 <= longitude <= 360 and -90 <= latitude <= 90


def locate(draft: Draft, length_scale: float, notes: list[str]) -> tuple[list[Point | None], bool]:
    """Each node's position, and whether those are longitudes and latitudes."""
    nodes = list(draft.nodes.values())
    named = any("latitude" in node.values or "longitude" in node.values for node in nodes)
    axes = ("longitude", "latitude") if named else ("x", "y")
    positions = [_position(node, *axes) for node in nodes]
    if draft.geographic:
        positions = [at or _position(n, "x", "y") for at, n in zip(positions, nodes, strict=True)]
    if not (named or draft.geographic):
        return positions, False
    at = dict(zip(draft.nodes, positions, strict=True))
    measured = [
        (link, a, b)
        for link in draft.links
        if link.values.get("km") and (a := at.get(link.source)) and (b := at.get(link.target))
    ]
    outside = [n for n in nodes if not on_globe(*(n.values.get(axis, 0) for axis in axes))]
    if outside and not (draft.links and all("km" in link.values for link in draft.links)):
        x, y = (outside[0].values.get(axis, 0) for axis in axes)
        raise InputError(
            f"{outside[0].place}: longitude {x:g} and latitude {y:g} are not on the globe;"
            " swap them, or name them x and y if they are only for drawing"
        )
    if outside or (not draft.settled and _fit_a_plane(measured)):
        notes.append("longitudes and latitudes read as positions in a plane, only for drawing")
        return positions, False
    if lost := positions.count(None):
        notes.append(f"{counted(lost, 'node')} without coordinates")
    if not draft.settled:
        notes += _contradictions(measured, length_scale)
    return positions, True


def _position(node: DraftNode, first: str, second: str) -> Point | None:
    if first in node.values and second in node.values:
        return node.values[first], node.values[second]
    return None


def _fit_a_plane(measured: list[tuple[DraftLink, Point, Point]]) -> bool:
    fits = (
        math.isclose(link.values["km"], math.dist(a, b), rel_tol=0.01) for link, a, b in measured
    )
    return bool(measured) and all(fits)


def _contradictions(measured: list[tuple[DraftLink, Point, Point]], scale: float) -> list[str]:
    """A length that `scale` brings into line has been seen to."""
    odd = [
        (link.place, km, apart)
        for link, a, b in measured
        if (apart := great_circle_km(a, b))
        and not (_plausible(km := link.values["km"], apart) or _plausible(km * scale, apart))
    ]
    if not odd:
        return []
    place, km, apart = odd[0]
    ratio, fix = median(km / apart for _, km, apart in odd), ""
    if 2 * len(odd) > len(measured) and 500 < ratio < 1000 * LONGEST_DETOUR:
        fix = "; if they are metres, name them length_m or add --set topology.length_scale=0.001"
    return [
        f"the coordinates contradict {counted(len(odd), 'length')}"
        f" ({place} has {km:g} km between places {float(f'{apart:.4g}'):,g} km apart{fix})"
    ]


def _plausible(km: float, apart: float) -> bool:
    # Coordinates are often rounded to 0.01 degrees, or are those of the town.
    return 0.8 * apart - 1.5 <= km <= LONGEST_DETOUR * apart


def cartesian_positions(topology: Topology) -> list[tuple[float, ...] | None]:
    """Each place's, such that the distance between two is that of a straight line."""

    def on_globe(longitude: float, latitude: float) -> tuple[float, ...]:
        east, north = math.radians(longitude), math.radians(latitude)
        unit = (math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north))
        return tuple([EARTH_RADIUS_KM * each for each in unit])

    positions = [site.position for site in topology.places]
    places = [at and (on_globe(*at) if topology.geographic else at) for at in positions]
    # ESPs report these, so a digest must not hang on a cosine's last digit or the sign of a zero.
    return [at and tuple([round(each, 9) + 0.0 for each in at]) for at in places]
