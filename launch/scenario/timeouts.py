"""The timeouts that an operator would configure, knowing the network's size and its hardware."""

import networkx as nx

from emulator.errors import InputError
from emulator.timing import SECOND, Timing, nanoseconds
from launch.scenario.plant import Plant
from launch.scenario.schema import Settings

DEFAULT_DEADLINE = 1.0
SECONDS_PER_PAIR = 0.05


def longest_deadline(settings: Settings) -> float:
    return max((flow.deadline or DEFAULT_DEADLINE for flow in settings.traffic), default=1.0)


def choose_timing(settings: Settings, plant: Plant, graph: nx.Graph, latency: int) -> Timing:
    """`latency` is the longest one-way classical delay."""
    control, routing = settings.control, settings.routing
    min_delay, margin = nanoseconds(control.min_delay), nanoseconds(control.timeout_margin)
    heartbeat = nanoseconds(control.heartbeat)
    if heartbeat < 10 * min_delay:
        raise InputError("control.heartbeat must be at least 10 times control.min_delay")
    operation = 2 * min_delay + max(node.gate_time + node.measure_time for node in plant.nodes)
    round_trip = 2 * (latency + min_delay)
    patience = 2 * (round_trip + operation) + margin
    # A link too slow for any deadline must not make everyone wait for it.
    waits = [1 / link.rate for link in plant.links.values()]
    slowest = max((wait for wait in waits if wait <= longest_deadline(settings)), default=0.0)
    build = 2 * patience + _hops_across(graph) * (margin + operation) + round(20 * slowest * SECOND)
    # Figure 8 has a gate for each register, and a table has about sqrt(n) entries to search.
    search = patience + round(len(graph) ** 0.5) * routing.partitions * operation
    rounds = routing.purification_rounds if routing.target_fidelity else 0
    flight = (2 + rounds) * build + 2 * routing.attempts * search
    silence = control.missed_heartbeats * heartbeat + round_trip
    return Timing(min_delay, round_trip, heartbeat, silence, patience, build, flight)


def default_start(settings: Settings, timing: Timing) -> float:
    """When the first tables are installed and the first stock is built, in whole milliseconds."""
    rounds = 4 if settings.control.edcs == 1 else 12
    return round(
        (rounds * timing.round_trip + min(timing.build // 4, SECOND // 10)) / SECOND + 0.001, 3
    )


def default_deadline(pairs: int, timing: Timing) -> float:
    first = max(DEFAULT_DEADLINE, 100 * timing.round_trip / SECOND)
    return round(first + SECONDS_PER_PAIR * (pairs - 1), 3)


def _hops_across(graph: nx.Graph) -> int:
    """About the diameter of the largest component, by a double sweep, plus the two access links."""
    start = min(max(nx.connected_components(graph), key=len))
    hops = nx.single_source_shortest_path_length(graph, start)
    farthest = max(hops, key=hops.__getitem__)
    return 2 + int(max(nx.single_source_shortest_path_length(graph, farthest).values()))
