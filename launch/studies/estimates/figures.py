"""One route's estimate, as `ebitnet plan --json` prints it."""

import math
from collections.abc import Mapping
from typing import Any

from emulator.timing import SECOND
from launch.inputs.limits import MAX_SECONDS
from launch.inputs.scenario.physical import Ends
from launch.runtime.recording.secret_key import secret_fraction
from launch.studies.estimates import causes
from launch.studies.estimates.causes import Cause, cause, rounded
from launch.studies.estimates.queues import Load
from launch.studies.estimates.route import Route
from launch.studies.estimates.sampling import sample
from launch.studies.estimates.stock import from_stock, with_head_start
from nodes.device.estimates import fidelity_of

SIFTED = 0.5
FEW_PAIRS = 100
"""An estimate that rests on fewer is said to be rough."""


def error_rates(route: Route, xx: float, zz: float) -> tuple[float, float]:
    """In X and in Z, with the readout errors of the two ends."""
    read = (1 - 2 * route.models[0].readout_error) * (1 - 2 * route.models[-1].readout_error)
    return (1 - xx * read) / 2, (1 - zz * read) / 2


def rough_merit(route: Route) -> tuple[float, float]:
    """The key rate and the fidelity with no storage and no waiting. They serve to rank routes."""
    x, _, z = pair = route.without_storage()
    rate = route.rate_of(route.slowest)
    for model in route.models[1:-1]:
        rate *= model.swap_success
    return rate * secret_fraction(*error_rates(route, x, z)), fidelity_of(pair)


def estimate(route: Route, load: Load, shares: Mapping[Ends, float]) -> dict[str, Any]:
    """`shares` is as for `from_stock`, and empty unless the flow's ends are random."""
    offered = SECOND * load.pairs / load.interval if load.interval else None
    found: dict[str, Any] = {
        "source": route.name(0),
        "destination": route.name(-1),
        "path": [route.name(place) for place in range(len(route.nodes))],
        "km": sum(link.km for link in route.links),
        "offered": offered,
        "capacity": 0.0,
        "rate": 0.0,
        "fidelity": None,
        "key_rate": 0.0,
        "limits": {"rate": [], "fidelity": [], "key_rate": []},
        "cautions": [],
    }
    limits = found["limits"]
    if (obstacle := _obstacle(route)) is not None:
        limits["rate"] = [obstacle]
        return found
    endless = Load(measures=load.measures)
    stream = sample(route, load) if load == endless else sample(route, endless, math.inf)
    stock = from_stock(route, load, shares) if stream.delivered else None
    ahead = with_head_start(route, load)
    tally = stock.tally if stock else stream if load == endless else sample(route, ahead)
    in_part = route.stocked and not (stock and stock.keeps_ahead)
    if in_part and load.requests > 1 and load.pairs < FEW_PAIRS:
        found["cautions"].append(
            "it is rough: stock serves these requests only in part, which is not followed in detail"
        )
    limits["rate"] = causes.of_rate(route, load, stream)
    if tally.delivered < FEW_PAIRS:
        found["cautions"].append(
            f"it is rough: {tally.link_pairs:,} pairs of single spans gave only {tally.delivered}"
            " from end to end"
        )
    if not tally.delivered:
        return found
    keeps_up = offered is not None and tally.rate > (1 - causes.WORTH_NAMING / 2) * offered
    rate = offered if offered and keeps_up else tally.rate
    capacity = max(stream.rate, rate)
    limits["rate"][:0] = _traffic_limit(load, rate, capacity, keeps_up)
    if offered and not keeps_up and not shares:
        found["cautions"].append(
            f"the flow offers {rounded(offered)} pairs/s, which is more than the route carries;"
            " deadlines and admission will turn requests away, and shorten the queues"
        )
    errors = error_rates(route, *tally.as_measured)
    secret = secret_fraction(*errors)
    limits["fidelity"] = causes.of_fidelity(route, tally, stock.age if stock else None)
    limits["key_rate"] = causes.of_key_rate(errors, secret)
    return found | {
        "capacity": capacity,
        "rate": rate,
        "fidelity": fidelity_of(tally.correlations),
        "key_rate": rate * SIFTED * secret,
    }


def _obstacle(route: Route) -> Cause | None:
    """Why the route carries nothing at all."""
    if route.links[route.slowest].wait > MAX_SECONDS:
        return causes.slowest_span(route)
    for place, node in enumerate(route.nodes):
        if (memory := route.models[place].memory) < (needed := route.least_slots[node]):
            text = f"{route.name(place)} needs {needed} memory slots here, and has {memory}"
            return cause("memory", [route.name(place)], text, slots=needed)
    return None


def _traffic_limit(load: Load, rate: float, capacity: float, keeps_up: bool) -> list[Cause]:
    if rate > (1 - causes.WORTH_NAMING) * capacity:
        return []
    could = f"one long request would get {rounded(capacity)} pairs/s"
    if keeps_up:
        text = f"the flow offers less than the route can carry: {could}"
        return [cause("offered", [], text, share=1 - rate / capacity)]
    text = f"each request of {load.pairs:,} must reserve the route and hear back; {could}"
    return [cause("requests", [], text, share=1 - rate / capacity)]
