"""What limits a route's rate, its fidelity and its key rate, the weightiest first."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from emulator.timing import NEVER, SECOND
from launch.studies.estimates.queues import Load
from launch.studies.estimates.route import Route, product
from launch.studies.estimates.tally import Tally
from nodes.device.estimates import fidelity_of, swap_factors

Cause = dict[str, Any]

WORTH_NAMING = 0.1
"""A cause must cost this share of the rate, or of the fidelity that is lost."""


def cause(name: str, at: list[str], text: str, **figures: float) -> Cause:
    return {"cause": name, "at": at, **figures, "text": text}


def rounded(value: float) -> str:
    """To three digits, or to whole numbers from 1,000 up."""
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def slowest_span(route: Route) -> Cause:
    place = route.slowest
    link, ends = route.links[place], [route.name(place), route.name(place + 1)]
    text = (
        f"the {'slowest ' * (len(route.links) > 1)}span, {ends[0]} to {ends[1]}"
        f" ({link.km:.3g} km, {link.loss_db:.3g} dB), makes {rounded(link.rate)} pairs/s"
    )
    text += ", and the route crosses it more than once" * (route.rate_of(place) < link.rate)
    return cause("span", ends, text)


def of_rate(route: Route, load: Load, stream: Tally) -> list[Cause]:
    """For one long request. Each `share` is of the slowest span's rate."""
    ceiling = route.rate_of(route.slowest)
    shares = {key: lost * SECOND / stream.time / ceiling for key, lost in stream.losses.items()}
    idle = 1 - stream.rate / ceiling - sum(shares.values())
    # What is never made would have been lost in the same proportion, so it weighs as much.
    made = max(1e-9, 1 - idle)
    found = [_loss(route, key, min(1.0, share / made)) for key, share in shares.items()]
    found = [each for each in (*found, _idling(route, load, idle)) if each["share"] >= WORTH_NAMING]
    return [*sorted(found, key=lambda each: -each["share"]), slowest_span(route)]


def _loss(route: Route, key: str, share: float) -> Cause:
    if key == "cutoff":
        place = min(range(len(route.nodes)), key=lambda place: route.models[place].cutoff)
        text = f"the cutoff of {route.models[place].cutoff / 1e6:.3g} ms drops"
    else:
        place = min(range(1, len(route.links)), key=lambda p: route.models[p].swap_success)
        text = f"failed swaps (swap_success = {route.models[place].swap_success:g}) lose"
    text += f" {share:.0%} of the slowest span's pairs"
    return cause(key, [route.name(place)], text, share=share)


def _idling(route: Route, load: Load, share: float) -> Cause:
    """Why the slowest span stands still."""
    models, resolved, last = route.models, route.resolved, len(route.links)
    idle = f"the slowest span idle for {share:.0%} of the time"
    measuring = (2 * resolved.timing.min_delay + models[0].measure_time) / SECOND
    if load.measures and measuring * route.rate_of(route.slowest) * (1 - share) > 0.7:
        text = f"{route.name(0)} measures one pair in {1e6 * measuring:.3g} µs, which leaves {idle}"
        return cause("measure_time", [route.name(0)], text, share=share)
    for place in (route.slowest, route.slowest + 1):
        if place % last and models[place].communication_qubits == 1:
            text = f"{route.name(place)} works one fibre at a time, which leaves {idle}"
            return cause("communication_qubits", [route.name(place)], text, share=share)
    plan, ample = route.plan(), route.plan([NEVER] * len(models))
    if plan.width < ample.width:
        # A repeater holds the pairs of two links, and an end leaves half to its applications.
        place = min(range(len(models)), key=lambda p: (models[p].memory, p % last == 0))
        text = (
            f"{route.name(place)} has {models[place].memory} memory slots, which leaves {idle};"
            f" the route has use for up to {2 * ample.width}"
        )
        return cause("memory", [route.name(place)], text, share=share, slots=2 * ample.width)
    if resolved.routing.payload:
        return cause("payload", [], f"routing.payload = {plan.width} leaves {idle}", share=share)
    return cause("signalling", [], f"waiting for classical messages leaves {idle}", share=share)


def of_fidelity(route: Route, tally: Tally, stock_age: float | None) -> list[Cause]:
    """Each `cost` is a part of 1 - F, in proportion to what that cause would cost alone."""
    alone = list(_costs_alone(route, tally, stock_age))
    scale = (1 - fidelity_of(tally.correlations)) / max(1e-12, sum(each["cost"] for each in alone))
    found = [each | {"cost": each["cost"] * scale} for each in alone if each["cost"] > 1e-9]
    total = sum(each["cost"] for each in found)
    found = [each for each in found if each["cost"] >= WORTH_NAMING * total]
    return sorted(found, key=lambda each: -each["cost"])


def _costs_alone(route: Route, tally: Tally, stock_age: float | None) -> Iterator[Cause]:
    links, swappers = route.links, route.models[1:-1]
    worst = min(range(len(links)), key=lambda place: links[place].link_fidelity)
    lowest, alike = links[worst].link_fidelity, len({link.link_fidelity for link in links}) == 1
    ends = [route.name(worst), route.name(worst + 1)]
    text = f"new pairs of fidelity {lowest:.4g} on "
    text += _some(len(links), "span") if alike else f"the worst span, {ends[0]} to {ends[1]}"
    new = product([link.correlations for link in links])
    yield cause("link_fidelity", ends, text, cost=1 - fidelity_of(new))
    for key, other in (("gate_error", "readout_error"), ("readout_error", "gate_error")):
        if swappers:
            errors = [getattr(model, key) for model in swappers]
            factors = product([swap_factors(replace(model, **{other: 0.0})) for model in swappers])
            text = f"{key} of {'up to ' * (len(set(errors)) > 1)}{max(errors):g}"
            text += f" in {_some(len(swappers), 'swap')}"
            at = [route.name(1 + errors.index(max(errors)))]
            yield cause(key, at, text, cost=1 - fidelity_of(factors))
    x, y, z = (
        min(1.0, stored / fresh) if fresh else 1.0
        for stored, fresh in zip(tally.correlations, route.without_storage(), strict=True)
    )
    cost = 1 - fidelity_of((x, y, z))
    if stock_age is not None:
        text = f"storage, with {1e3 * stock_age:.3g} ms in the stock of each overlay link"
        yield cause("storage", [], text, cost=cost)
        return
    place = max(range(len(route.nodes)), key=tally.coherence_lost.__getitem__)
    seconds = tally.seconds_stored[place] / tally.delivered
    text = f"storage, most of all at {route.name(place)} ({1e3 * seconds:.3g} ms for each pair)"
    text += ", and the attempts made meanwhile" * bool(route.models[place].attempt_dephasing)
    yield cause("storage", [route.name(place)], text, cost=cost)


def _some(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count > 1)}"


def of_key_rate(error_rates: tuple[float, float], secret: float) -> list[Cause]:
    errors = f"errors of {error_rates[0]:.1%} in X and {error_rates[1]:.1%} in Z"
    left = f"{secret:.0%} of the sifted bits secret" if secret else "no key"
    found = [
        cause("errors", [], f"{errors} leave {left}", share=1 - secret),
        cause("sifting", [], "sifting keeps half of the pairs", share=0.5),
    ]
    return sorted(found, key=lambda each: -each["share"])
