"""Links that are too slow, or whose ebits expire unused. Each fix is tried on the link model."""

import math
from collections.abc import Iterator, Sequence

import networkx as nx
from msgspec.structs import replace

from emulator.hardware import LinkModel
from emulator.timing import LIGHT_NS_PER_KM, SECOND
from launch.limits import MAX_SECONDS
from launch.scenario.blueprint import Blueprint
from launch.scenario.finding import Finding
from launch.scenario.plant import Ends
from launch.scenario.requests import RequestPattern
from launch.scenario.timeouts import longest_deadline

HOPELESS = 100
"""A link is hopeless if a pair takes this many deadlines on average."""

COMFORTABLE = 50
"""A fix aims for this many pairs within a deadline or cutoff, since routes share their links."""


def slow_links(blueprint: Blueprint, patterns: Sequence[RequestPattern]) -> Iterator[Finding]:
    plant, deadline = blueprint.plant, longest_deadline(blueprint.settings, blueprint.timing)
    dead = [ends for ends, link in plant.links.items() if link.rate * HOPELESS * deadline < 1]
    limits = {ends: min(deadline, _partner_wait(blueprint, ends)) for ends in plant.links}
    slow = {ends: limit for ends, limit in limits.items() if plant.links[ends].rate * limit < 2}
    if not slow:
        return
    worst = min(slow, key=lambda ends: plant.links[ends].rate)
    link = plant.links[worst]
    head = f"{plant.describe(worst)} loses {link.loss_db:.0f} dB"
    fix = _shorter(blueprint, worst, limits) or _more_patience(blueprint, worst, deadline)
    if dead:
        others = f" (nor will {len(dead) - 1} more)" if len(dead) > 1 else ""
        yield Finding(
            f"{head} and will deliver nothing{others}; {fix}", _cuts_off(blueprint, patterns, dead)
        )
    else:
        limit = "the deadline" if slow[worst] == deadline else "hardware.cutoff"
        yield Finding(
            f"{head} and needs {1 / link.rate:.2g} s for a pair, while {limit} is"
            f" {slow[worst]:g} s, so many requests over it will fail; {fix}"
        )


def expiring_links(blueprint: Blueprint, patterns: Sequence[RequestPattern]) -> Iterator[Finding]:
    plant, delays = blueprint.plant, 2 * blueprint.timing.min_delay
    # The owner has an ebit once the round is over and its peer has said so.
    ages = {
        ends: link.round_time + link.km * LIGHT_NS_PER_KM + delays
        for ends, link in plant.links.items()
    }
    dead = [ends for ends, age in ages.items() if age >= _cutoff(blueprint, ends)]
    if dead:
        worst = max(dead, key=ages.__getitem__)
        yield Finding(
            f"ebits over {plant.describe(worst)} are {ages[worst] / 1e6:.3g} ms old when both ends"
            " know of them, and have expired;"
            f" try --set hardware.cutoff={_round_up(10 * ages[worst] / SECOND):g}s",
            _cuts_off(blueprint, patterns, dead),
        )


def _cutoff(blueprint: Blueprint, ends: Ends) -> int:
    return min(blueprint.plant.nodes[node].cutoff for node in ends)


def _partner_wait(blueprint: Blueprint, ends: Ends) -> float:
    """How long a repeater waits for this link with another in hand. Only chains of ESPs do."""
    chained = ends in blueprint.plant.fibres and any(blueprint.graph.degree[n] > 1 for n in ends)
    return _cutoff(blueprint, ends) / SECOND if chained else math.inf


def _shorter(blueprint: Blueprint, worst: Ends, limits: dict[Ends, float]) -> str | None:
    """The setting that shortens `worst` and its like far enough, if length is what is wrong."""
    settings, plant = blueprint.settings, blueprint.plant
    if _wait(plant.links[worst], 0) > limits[worst] / 4:
        return None
    pinned = {
        plant.find_link(link.between, "hardware.links")
        for link in settings.hardware.links
        if link.length
    }
    if worst in pinned:
        value, group = plant.links[worst].km, {worst}
        fix = 'give it length = "{:g} km" in hardware.links'
    elif worst in plant.fibres:
        value, group = settings.topology.length_scale, plant.fibres.keys() - pinned
        fix = "try --set topology.length_scale={:g}"
    else:
        value = settings.topology.edge_link_length
        group = plant.links.keys() - plant.fibres.keys() - pinned
        fix = "try --set topology.edge_link_length={:g}km"
    goals = [
        (link, max(limits[ends] / COMFORTABLE, 2 * _wait(link, 0)))
        for ends, link in plant.links.items()
        if ends in group
    ]
    goals.sort(key=lambda goal: goal[0].rate)
    for smaller in _round_numbers_below(value):
        if all(_wait(link, smaller / value) <= goal for link, goal in goals):
            return fix.format(smaller)
    return None


def _more_patience(blueprint: Blueprint, worst: Ends, deadline: float) -> str:
    wait = _wait(blueprint.plant.links[worst], 1)
    fix = "raise hardware.modes, hardware.attempt_rate or the efficiencies"
    enough = _round_up(20 * wait)
    if enough > MAX_SECONDS:
        return fix
    limits = {
        "the traffic's deadline": deadline,
        "hardware.cutoff": _partner_wait(blueprint, worst),
    }
    keys = " and ".join(key for key, limit in limits.items() if limit < enough)
    return f'set {keys} to "{enough:g} s", or {fix}'


def _wait(link: LinkModel, scale: float) -> float:
    """The mean seconds per pair, were the fibre this many times as long."""
    return 1 / replace(link, km=link.km * scale).rate


def _round_numbers_below(value: float) -> Iterator[float]:
    for exponent in range(math.floor(math.log10(value)), -10, -1):
        numbers = (float(f"{digit}e{exponent}") for digit in range(9, 0, -1))
        yield from (number for number in numbers if number < value)


def _round_up(value: float) -> float:
    unit = 10.0 ** math.floor(math.log10(value))
    return math.ceil(value / unit) * unit


def _cuts_off(blueprint: Blueprint, patterns: Sequence[RequestPattern], dead: list[Ends]) -> bool:
    """Whether some flow has no route without these links, or few of its random requests have."""
    graph = nx.Graph(list(blueprint.plant.links))
    graph.remove_edges_from(dead)
    parts = list(nx.connected_components(graph))
    for pattern in patterns:
        parties = {pattern.source, *pattern.destinations}
        if not any(parties - {None} <= part and len(part) > 1 for part in parts):
            return True
        if None in parties and 2 * max(map(len, parts)) <= len(graph):
            return True
    return False
