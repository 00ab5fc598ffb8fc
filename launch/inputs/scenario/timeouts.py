"""The timeouts that an operator would configure, knowing the network's size and its hardware.

What decides a result (the start, the deadlines, the stock's clock) follows from the hardware alone,
and never from a setting for detecting faults.
"""

import math
from statistics import median

import networkx as nx

from controller.planning import Rules, neighborhood_size
from controller.planning.repeaters import repeaters_in
from emulator.decentralised import Pacing
from emulator.errors import InputError
from emulator.hardware import LinkModel
from emulator.heralding import HERALDINGS
from emulator.timing import SECOND, Timing, nanoseconds
from launch.inputs.limits import MAX_SECONDS
from launch.inputs.scenario.decentralised import elected_anchors
from launch.inputs.scenario.physical import Ends, PhysicalNetwork
from launch.inputs.scenario.schema import Settings

DEFAULT_DEADLINE = 1.0
SECONDS_PER_PAIR = 0.05
SHORTEST_PACE = 0.05
PLAUSIBLE_LOSS_DB = 40.0
"""A link that loses more is taken for a mistake, which the checks report, and sets no scale."""


def longest_deadline(settings: Settings, timing: Timing) -> float:
    deadlines = (f.deadline or default_deadline(f.pairs, timing) for f in settings.traffic)
    return max(deadlines, default=default_deadline(1, timing))


def choose_timing(
    settings: Settings, physical: PhysicalNetwork, graph: nx.Graph, latency: int, queries: bool
) -> Timing:
    """`latency` is the longest one-way classical delay. `queries` is whether oracles may run."""
    control, routing = settings.control, settings.routing
    min_delay, margin = nanoseconds(control.min_delay), nanoseconds(control.timeout_margin)
    links = physical.links.items()
    waits = [link.wait * _turns(physical, ends) for ends, link in links if _is_plausible(link)]
    waits = waits or [0.0]
    pace = _round_up(max(SHORTEST_PACE, median(waits), 10 * control.min_delay))
    heartbeat = nanoseconds(control.heartbeat or pace)
    if heartbeat < 10 * min_delay:
        raise InputError("control.heartbeat must be at least 10 times control.min_delay")

    operation = 2 * min_delay + max(node.gate_time + node.measure_time for node in physical.nodes)
    round_trip = 2 * (latency + min_delay)
    answer = 2 * (round_trip + operation)
    gate_time = max(node.gate_time for node in physical.nodes)
    query = (
        _query_gates(settings, len(graph) - len(repeaters_in(graph))) * gate_time if queries else 0
    )
    patience = answer + margin
    search = routing.attempts * (2 * patience + query)
    if search > MAX_SECONDS * 100 * SECOND:
        raise InputError("one lookup would take years; lower hardware.gate_time")

    # Under nested swapping, each level of swaps that may fail multiplies the time.
    levels = math.ceil(math.log2(_hops_across(graph)))
    retries = min(node.swap_success for node in physical.nodes) ** -levels
    deadline = max(
        DEFAULT_DEADLINE,
        100 * round_trip / SECOND,
        4 * routing.attempts * (answer + query) / SECOND,
        _round_up(max(waits) * max(300, 30 * retries)),
    )
    return Timing(
        min_delay,
        round_trip,
        heartbeat,
        silence=control.missed_heartbeats * heartbeat + round_trip,
        patience=patience,
        search=search,
        settle=2 * search + 4 * patience,
        pace=nanoseconds(pace),
        pair=nanoseconds(min(MAX_SECONDS, max(waits))),
        deadline=nanoseconds(min(MAX_SECONDS, deadline)),
        has_lines=bool(physical.delays),
    )


def load_period(settings: Settings, timing: Timing) -> int:
    """A round of reports, routes and acknowledgements must end before the next begins."""
    least, given = 2 * timing.round_trip, settings.control.load_period
    if given is not None and nanoseconds(given) < least:
        raise InputError(
            "control.load_period must be at least two of the network's round trips,"
            f" {1e3 * _round_up(least / SECOND):g} ms"
        )
    return max(timing.pace, least) if given is None else nanoseconds(given)


def choose_pacing(timing: Timing, esp_graph: nx.Graph, graph: nx.Graph) -> Pacing:
    """For ESPs with no EDC. Each gathers news for about as long as light takes to the next."""
    hops, spans = (
        max(_hops_of_cheapest_paths(each, min(part)) for part in nx.connected_components(each))
        for each in (esp_graph, graph)
    )
    # A repeater takes one delay to act on news, and its message takes another.
    one_way = timing.round_trip // 2 + 2 * max(0, spans - hops) * timing.min_delay
    step = max(timing.min_delay, one_way // hops)
    return Pacing(step, crossing=one_way + hops * (step + timing.min_delay))


def default_start(settings: Settings, timing: Timing, pacing: Pacing | None) -> float:
    """When the first tables are installed and the first stock is built, in whole milliseconds."""
    tables = (6 if settings.control.edcs <= 1 else 14) * timing.round_trip
    if pacing is not None:
        # Paths, nominations, anchors and homes spread one after the other.
        tables += 4 * (pacing.crossing + pacing.calm)
    stocking = min(10 * timing.pair, SECOND // 10)
    return round((tables + stocking) / SECOND + 0.002, 3)


def default_deadline(pairs: int, timing: Timing) -> float:
    further = max(SECONDS_PER_PAIR, _round_up(20 * timing.pair / SECOND))
    return min(MAX_SECONDS, round(timing.deadline / SECOND + further * (pairs - 1), 3))


def _is_plausible(link: LinkModel) -> bool:
    """By the fibre that a herald's photons must cross. Converters may lose more besides."""
    given = link.settings
    loss = given.attenuation * given.km
    if given.heralding == "single-click":
        loss *= max(given.midpoint_position, 1 - given.midpoint_position)
    elif given.heralding not in HERALDINGS:
        loss = min(loss, -10 * math.log10(link.round_success))
    return loss <= PLAUSIBLE_LOSS_DB and given.fixed_loss <= 2 * PLAUSIBLE_LOSS_DB


def _turns(physical: PhysicalNetwork, ends: Ends) -> int:
    """A node with one communication qubit makes a chain's two links one after the other."""
    for node in ends:
        if physical.nodes[node].communication_qubits == 1 < physical.degrees[node]:
            return 2
    return 1


def _round_up(seconds: float) -> float:
    """To two digits, and to no more than a scenario may say."""
    if not seconds:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(seconds)) - 1)
    return min(MAX_SECONDS, float(f"{math.ceil(seconds / unit - 1e-9) * unit:.2g}"))


def _query_gates(settings: Settings, esps: int) -> int:
    """About the most that Figure 8 takes: a gate for each register, in each iteration."""
    routing = settings.routing
    rules = Rules(routing.scheme, k=routing.k, m=routing.m)
    k = neighborhood_size(rules, esps)
    if not rules.compact or k >= esps - 1:
        return 0
    entries = max(k, min(esps, _anchors_expected(settings, esps, k)))
    iterations = routing.iterations or math.ceil(math.pi / 4 * math.sqrt(entries))
    return iterations * (entries * min(routing.partitions, esps) + 1)


def _anchors_expected(settings: Settings, esps: int, k: int) -> int:
    anchors, cover = settings.routing.anchors, esps // k
    if anchors == "elected" or not settings.control.edcs:
        cover = elected_anchors(esps, k)
    if not isinstance(anchors, str):
        return cover + len(anchors)
    if anchors == "balanced":
        return cover + esps // (2 * settings.routing.partitions)
    # A user's class may make every ESP an anchor.
    return esps if ":" in anchors else cover


def _hops_of_cheapest_paths(graph: nx.Graph, start: int) -> int:
    """About the most fibres on any cheapest path in one component, by a double sweep."""
    for _ in range(2):
        parents, costs = nx.dijkstra_predecessor_and_distance(graph, start, weight="cost")
        hops = {start: 0}
        for esp in sorted(costs.keys() - {start}, key=lambda esp: (costs[esp], esp)):
            hops[esp] = 1 + min(hops.get(parent, len(graph)) for parent in parents[esp])
        start = max(hops, key=hops.__getitem__)
    return max(1, min(hops[start], len(graph)))


def _hops_across(graph: nx.Graph) -> int:
    """About the diameter of the largest component, by a double sweep, plus the two access links."""
    start = min(max(nx.connected_components(graph), key=len))
    hops = nx.single_source_shortest_path_length(graph, start)
    farthest = max(hops, key=hops.__getitem__)
    return 2 + int(max(nx.single_source_shortest_path_length(graph, farthest).values()))
