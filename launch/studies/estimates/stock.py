"""Small requests that the overlay's stock can serve. Each overlay link is then one ready ebit."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from msgspec.structs import replace

from emulator.addresses import ends_of
from emulator.hardware import LinkModel
from emulator.routing import Routing
from emulator.timing import SECOND
from launch.inputs.scenario.physical import Ends
from launch.studies.estimates.queues import MOST_REQUESTS, Load
from launch.studies.estimates.route import Route
from launch.studies.estimates.sampling import sample
from launch.studies.estimates.tally import Tally, decay_of

SUPPLY = 0.75
"""About the share of its slowest span's rate at which an overlay link renews its stock."""
_QUANTILES = [(number + 0.5) / 100 for number in range(100)]


class FromStock(NamedTuple):
    tally: Tally
    age: float
    """The mean seconds for which an ebit has been in stock."""
    keeps_ahead: bool
    """Whether a spent ebit is replaced before the next request comes."""


def stock_depth(routing: Routing) -> int:
    """The most ebits that an overlay link keeps."""
    return max(routing.stock, routing.max_stock * (routing.stock_policy != "fixed"))


def with_head_start(route: Route, load: Load) -> Load:
    """Stock that cannot keep up still keeps the fibres at work, as further requests would.

    On average, half of it is under way.
    """
    depth = stock_depth(route.resolved.routing)
    if not route.stocked or load.interval or load.requests == 1 or load.pairs > 4 * depth:
        return load
    return load._replace(in_flight=load.in_flight + math.ceil(depth / 2 / load.pairs))


def from_stock(route: Route, load: Load, shares: Mapping[Ends, float]) -> FromStock | None:
    """None if the stock cannot keep up.

    For a flow with random ends, `shares` says how much of it spends each overlay link's stock.
    """
    if not route.stocked or load.pairs * load.in_flight > stock_depth(route.resolved.routing):
        return None
    stops = (0, *route.stops)
    legs = {a: route.between(a, b) for a, b in route.stocked}
    builds = {a: sample(leg, Load(load.pairs)) for a, leg in legs.items()}
    if not all(build.delivered for build in builds.values()):
        return None

    def served(waits: dict[int, list[float]]) -> Tally:
        links = [
            _ready_link(legs[a], builds[a], waits[a]) if a in legs else route.links[a]
            for a in stops[:-1]
        ]
        nodes = tuple([route.nodes[stop] for stop in stops])
        return sample(Route(route.resolved, nodes, tuple(links), tuple(range(1, len(stops)))), load)

    rate = SECOND * load.pairs / load.interval if load.interval else 0.0
    rate = rate or served({a: [0.0] for a in legs}).rate
    commit, waits, keeps_ahead = 2 * route.light[-1] / SECOND, {}, True
    for a, leg in legs.items():
        demand = rate * shares.get(ends_of(leg.nodes[0], leg.nodes[-1]), 1.0)
        if not 0 < demand <= SUPPLY * leg.rate_of(leg.slowest):
            return None
        # The ebit that replaces a spent one is begun at once, and waits for the next request.
        gap = load.pairs / demand
        gaps = [-gap * math.log(q) for q in _QUANTILES] if load.poisson or shares else [gap]
        build = load.pairs / builds[a].rate
        life = min(leg.models[0].cutoff, leg.models[-1].cutoff) / SECOND
        waits[a] = [max(0.0, each - build) % life + commit for each in gaps]
        if build * (1 + load.poisson) > gap:
            # Several are under way at once, and the newest may have waited through other requests.
            keeps_ahead = False
            builds[a] = sample(leg, Load(load.pairs, MOST_REQUESTS, interval=gap * SECOND))
            waits[a] = [(gap + commit) % life]
        if not builds[a].delivered:
            return None
    age = fmean([fmean(each) for each in waits.values()])
    return FromStock(served(waits), age, keeps_ahead)


def _ready_link(leg: Route, build: Tally, waits: Sequence[float]) -> LinkModel:
    """A link that gives the overlay link's ebit at once, after it has waited so many seconds."""
    first, last = decay_of(leg.models[0]), decay_of(leg.models[-1])
    kept = [(first(wait), last(wait)) for wait in waits]
    coherence, zz = (fmean([near[axis] * far[axis] for near, far in kept]) for axis in (0, 1))
    x, y, z = build.correlations
    return replace(
        leg.links[0],
        correlations=(x * coherence, y * coherence, z * zz),
        herald_time=0.0,
        round_time=1,
        setup_time=0,
        round_success=1.0,
        rate=float(SECOND),
        classical_delay=leg.light[-1],
    )
