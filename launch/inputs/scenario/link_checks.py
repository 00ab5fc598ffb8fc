"""Links that are too slow, or whose ebits expire unused. Each fix is tried on the link model."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import networkx as nx
from msgspec.structs import replace

from emulator.errors import PolicyError
from emulator.timing import SECOND
from launch.inputs.limits import MAX_PROCESSES, MAX_SECONDS
from launch.inputs.scenario.finding import Finding
from launch.inputs.scenario.lab_checks import BARELY_ENTANGLED
from launch.inputs.scenario.physical import Ends, PhysicalNetwork
from launch.inputs.scenario.requests import RequestPattern
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.inputs.scenario.schema import Settings
from launch.inputs.scenario.timeouts import longest_deadline
from launch.inputs.topology.cutting import spans_needed
from launch.inputs.topology.limits import MAX_REPEATERS
from nodes.device import estimates

HOPELESS = 100
"""A link is hopeless if a pair takes this many deadlines on average."""

COMFORTABLE = 50
"""A fix aims for this many pairs within a deadline or cutoff, since routes share their links."""


def slow_links(resolved: ResolvedScenario, patterns: Sequence[RequestPattern]) -> Iterator[Finding]:
    physical, deadline = resolved.physical, longest_deadline(resolved.settings, resolved.timing)
    dead = [ends for ends, link in physical.links.items() if link.wait > HOPELESS * deadline]
    edges = _ends_at_edge_nodes(resolved, patterns)
    limits = {ends: min(deadline, _partner_wait(resolved, ends, edges)) for ends in physical.links}
    slow = {ends: limit for ends, limit in limits.items() if 2 * physical.links[ends].wait > limit}
    if not slow:
        return
    worst = max(slow, key=lambda ends: physical.links[ends].wait)
    link = physical.links[worst]
    head = f"{physical.describe(worst)} loses {link.loss_db:.0f} dB"
    fix = _more_repeaters(resolved, worst, deadline) or _shorter(resolved, worst, limits)
    fix = fix or _more_patience(resolved, worst, deadline, edges)
    if (
        edges
        and "max_span" not in fix
        and slow[worst] < min(deadline, _partner_wait(resolved, worst, False))
    ):
        fix += "; a single link needs no swap, and has topology.edge_nodes = 0"
    if dead:
        others = f" (nor will {len(dead) - 1} more)" if len(dead) > 1 else ""
        yield Finding(
            f"{head} and will deliver nothing{others}; {fix}", cuts_off(resolved, patterns, dead)
        )
    else:
        limit = "the deadline" if slow[worst] == deadline else "the cutoff"
        yield Finding(
            f"{head} and needs {link.wait:.2g} s for a pair, while {limit} is"
            f" {slow[worst]:g} s, so many requests over it will fail; {fix}"
        )


def expiring_links(
    resolved: ResolvedScenario, patterns: Sequence[RequestPattern]
) -> Iterator[Finding]:
    physical, delays = resolved.physical, 3 * resolved.timing.min_delay
    # After the round, the peer tells the owner, and must hear back that the ebit is taken.
    ages = {
        ends: link.round_time + 2 * link.message_time + delays
        for ends, link in physical.links.items()
    }
    dead = [ends for ends, age in ages.items() if age >= _cutoff(resolved, ends)]
    if dead:
        worst = max(dead, key=ages.__getitem__)
        yield Finding(
            f"ebits over {physical.describe(worst)} are {ages[worst] / 1e6:.3g} ms old when both"
            " ends know of them, and have expired;"
            f" try --set {physical.key('cutoff')}={_round_up(10 * ages[worst] / SECOND):g}s",
            cuts_off(resolved, patterns, dead),
        )


def _cutoff(resolved: ResolvedScenario, ends: Ends) -> int:
    return min(resolved.physical.nodes[node].cutoff for node in ends)


def _ends_at_edge_nodes(resolved: ResolvedScenario, patterns: Sequence[RequestPattern]) -> bool:
    edges = resolved.roster.edges
    parties = (party for each in patterns for party in (each.source, *each.destinations))
    return bool(edges) and any(party is None or party in edges for party in parties)


def _partner_wait(resolved: ResolvedScenario, ends: Ends, edges: bool) -> float:
    """How long a repeater waits for this link with another in hand, if it is ever in a chain."""
    degree = resolved.graph.degree
    chained = edges or (ends in resolved.physical.fibres and any(degree[n] > 1 for n in ends))
    return _cutoff(resolved, ends) / SECOND if chained else math.inf


def _more_repeaters(resolved: ResolvedScenario, worst: Ends, deadline: float) -> str | None:
    """The longest round `max_span` that makes all fibres quick enough, if repeaters can do that."""
    physical, settings = resolved.physical, resolved.settings
    cutoff, success = (_at_repeaters(settings, key) for key in ("cutoff", "swap_success"))
    limits = {e: min(deadline, cutoff, _cutoff(resolved, e) / SECOND) for e in physical.fibres}
    lengths = _whole_lengths(resolved)
    if worst not in lengths or _wait(physical, worst, km=0.0) > limits[worst] / 4:
        return None
    if worst in _pinned(resolved) and lengths[worst] > physical.links[worst].km:
        # It is one span of a fibre, with a length of its own that `max_span` does not see.
        return None

    def is_quick(ends: Ends, max_span: float) -> bool:
        spans = spans_needed(lengths[ends], max_span)
        wait = _wait(physical, ends, km=lengths[ends] / spans)
        goal = max(limits[ends] / COMFORTABLE, 2 * _wait(physical, ends, km=0.0))
        # A failed swap may cost all the spans that have been joined so far.
        return wait <= goal and (spans == 1 or 4 * wait <= deadline * success ** (spans - 1))

    slowest_first = sorted(lengths, key=lambda ends: -physical.links[ends].wait)
    uncut = resolved.parts.uncut
    for max_span in _round_numbers_below(physical.links[worst].km):
        # The spans of a fibre that is cut already share its new repeaters between them.
        added = round(
            sum(
                (spans_needed(km, max_span) - 1) * physical.links[ends].km / km
                for ends, km in lengths.items()
            )
        )
        if len(uncut.repeaters) + added > MAX_REPEATERS:
            break
        if all(is_quick(ends, max_span) for ends in slowest_first):
            return _repeater_advice(resolved, worst, max_span, added)
    return None


def _repeater_advice(resolved: ResolvedScenario, worst: Ends, max_span: float, added: int) -> str:
    settings, roster = resolved.settings, resolved.roster
    flags = [f"topology.max_span={max_span:g}km"]
    if _at_repeaters(settings, "memory") < 2:
        flags.append(f"{repeater_key(resolved, 'memory')}=2")
    actors = len(roster.names) - len(roster.repeaters) + len(resolved.parts.uncut.repeaters) + added
    if settings.run.mode == "processes" and actors > MAX_PROCESSES:
        flags.append("run.mode=inline")
    text = f"try --set {' --set '.join(flags)}, for {added:,} repeater{'s' * (added > 1)} in all"
    spans = spans_needed(_whole_lengths(resolved)[worst], max_span)
    link = resolved.physical.altered(worst, km=_whole_lengths(resolved)[worst] / spans)
    errors = {key: _at_repeaters(settings, key) for key in ("gate_error", "readout_error")}
    swap = estimates.swap_factors(replace(resolved.physical.nodes[worst[0]], **errors))
    pair = reduce(estimates.times, [link.correlations] * spans + [swap] * (spans - 1))
    if (fidelity := estimates.fidelity_of(pair)) < BARELY_ENTANGLED:
        text += f", though its {spans} spans leave a fidelity of {fidelity:.2f} at most"
    return text


def _at_repeaters(settings: Settings, key: str) -> float:
    """The value that a new repeater would have."""
    hardware = settings.hardware
    values = (getattr(table, key, None) for table in (hardware.force, hardware.repeaters, hardware))
    return float(next(value for value in values if value is not None))


def repeater_key(resolved: ResolvedScenario, name: str) -> str:
    """The scenario key that sets a hardware value in all repeaters. Advice must name this one."""
    origins = resolved.physical.origins.get(name, {})
    own = {origins.get(node) for node in resolved.roster.repeaters} - {None, "hardware.repeaters"}
    forced = getattr(resolved.settings.hardware.force, name, None) is not None
    return f"hardware.{'force' if own or forced else 'repeaters'}.{name}"


def _whole_lengths(resolved: ResolvedScenario) -> dict[Ends, float]:
    """For each span, the km of the fibre that it was cut from, or else its own."""
    physical, at = resolved.physical, resolved.roster.backbone
    lengths: dict[Ends, float] = {}
    for fibre in resolved.parts.uncut.spans:
        spans = physical.spans_of((at[fibre.a], at[fibre.b]))
        lengths |= dict.fromkeys(spans, sum(physical.links[ends].km for ends in spans))
    return lengths


def _pinned(resolved: ResolvedScenario) -> set[Ends]:
    """The links and fibres to which [[hardware.links]] gives a length."""
    given = [link for link in resolved.settings.hardware.links if link.length]
    return {resolved.physical.find_link(link.between, "hardware.links") for link in given}


def _shorter(resolved: ResolvedScenario, worst: Ends, limits: dict[Ends, float]) -> str | None:
    """The setting that shortens `worst` and its like far enough, if length is what is wrong."""
    settings, physical = resolved.settings, resolved.physical
    if _wait(physical, worst, km=0.0) > limits[worst] / 4:
        return None
    pinned = _pinned(resolved)
    if worst in physical.fibres.keys() - pinned and settings.topology.max_span is not None:
        # A shorter fibre would be cut into fewer spans, and not into shorter ones.
        return None
    if worst in pinned:
        value, group = physical.links[worst].km, {worst}
        fix = 'give it length = "{:g} km" in hardware.links'
    elif worst in physical.fibres:
        value, group = settings.topology.length_scale, physical.fibres.keys() - pinned
        fix = "repeaters would not do, but --set topology.length_scale={:g} shrinks the map"
    else:
        value = settings.topology.edge_link_length
        group = physical.links.keys() - physical.fibres.keys() - pinned
        fix = "try --set topology.edge_link_length={:g}km"
    goals = [
        (ends, link.km, max(limits[ends] / COMFORTABLE, 2 * _wait(physical, ends, km=0.0)))
        for ends, link in physical.links.items()
        if ends in group
    ]
    goals.sort(key=lambda goal: -physical.links[goal[0]].wait)
    for smaller in _round_numbers_below(value):
        if all(
            _wait(physical, ends, km=km * (smaller / value)) <= goal for ends, km, goal in goals
        ):
            return fix.format(smaller)
    return None


def _more_patience(resolved: ResolvedScenario, worst: Ends, deadline: float, edges: bool) -> str:
    physical = resolved.physical
    link, wait = physical.links[worst].settings, physical.links[worst].wait
    # A link that waits for its herald, or a value at its limit, gains nothing.
    better = {
        "modes": link.modes * 2,
        "attempt_rate": link.attempt_rate * 2,
        "source_efficiency": 1.0,
        "detector_efficiency": 1.0,
        "bright_state": min(0.5, 2 * link.bright_state),
    }
    helpful = [key for key in better if 1.1 * _wait(physical, worst, **{key: better[key]}) < wait]
    fix = f"raise {' or '.join(map(physical.key, helpful))}" if helpful else "shorten the link"
    if 1.1 * _wait(physical, worst, fixed_loss=0.0) < wait:
        fix += f", or lower {physical.key('fixed_loss')}"
    if 1.1 * physical.links[worst].round_time / physical.links[worst].round_success < wait * SECOND:
        fix += f", or lower {physical.key('setup_time')}"
    enough = _round_up(20 * wait)
    if enough > MAX_SECONDS:
        return fix
    limits = {
        "the traffic's deadline": deadline,
        physical.key("cutoff"): _partner_wait(resolved, worst, edges),
    }
    keys = " and ".join(key for key, limit in limits.items() if limit < enough)
    return f'set {keys} to "{enough:g} s", or {fix}'


def _wait(physical: PhysicalNetwork, ends: Ends, **values: float) -> float:
    """The mean seconds until a pair, if the link had these settings."""
    try:
        return physical.altered(ends, **values).wait
    except PolicyError:
        # A user's class need not cover settings that the scenario does not have.
        return math.inf


def _round_numbers_below(value: float) -> Iterator[float]:
    for exponent in range(math.floor(math.log10(value)), -10, -1):
        numbers = (float(f"{digit}e{exponent}") for digit in range(9, 0, -1))
        yield from (number for number in numbers if number < value)


def _round_up(value: float) -> float:
    unit = 10.0 ** math.floor(math.log10(value))
    return math.ceil(value / unit) * unit


def cuts_off(
    resolved: ResolvedScenario, patterns: Sequence[RequestPattern], dead: list[Ends]
) -> bool:
    """Whether some flow has no route without these links, or few of its random requests have."""
    graph = nx.Graph(list(resolved.physical.links))
    graph.remove_edges_from(dead)
    can_ask = set(graph).intersection(resolved.roster.parties)
    parts = [part & can_ask for part in nx.connected_components(graph)]
    for pattern in patterns:
        parties = {pattern.source, *pattern.destinations}
        if not any(parties - {None} <= part and len(part) > 1 for part in parts):
            return True
        if None in parties and 2 * max(map(len, parts)) <= len(can_ask):
            return True
    return False
