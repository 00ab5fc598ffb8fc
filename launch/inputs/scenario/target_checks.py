"""Fidelity targets that purification cannot reach.

Each bound takes the best node's gates and no decay, so a target that passes may still be missed.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial, reduce
from itertools import accumulate, pairwise

import networkx as nx

from controller.planning.repeaters import passages
from emulator.addresses import ends_of
from emulator.hardware import NodeModel
from emulator.messages.ebits import PauliCorrelations
from launch.inputs.scenario.finding import Finding
from launch.inputs.scenario.physical import Ends, PhysicalNetwork
from launch.inputs.scenario.requests import RequestPattern
from launch.inputs.scenario.resolved import ResolvedScenario
from nodes.device import estimates
from nodes.policies.swapping import SWAP_ORDERS

MAX_ROUNDS = 8


class Ladder:
    """The best fidelity that each number of rounds can give, from pairs with these correlations."""

    def __init__(
        self, resolved: ResolvedScenario, node: NodeModel, pair: PauliCorrelations
    ) -> None:
        routing = resolved.settings.routing
        self._rounds = routing.purification_rounds
        self._memory = resolved.physical.largest_memory
        self._physical = resolved.physical
        self._node = node
        pairs = estimates.recurrence(pair, MAX_ROUNDS, routing.purification, node)
        self._steps = list(accumulate((estimates.fidelity_of(each) + 1e-12 for each in pairs), max))
        if min(pair) < 1 or all(each.t2 < math.inf for each in resolved.physical.nodes):
            # Each round only shrinks the error, whatever rounding makes of it.
            self._steps = [min(step, math.nextafter(1, 0)) for step in self._steps]
        # One ebit waits at each lower level while the next one comes in.
        self._pairs = pairs[: min(self._rounds, self._memory - 1) + 1]
        self.reach = self._steps[len(self._pairs) - 1]
        self.best = max(self._pairs, key=estimates.fidelity_of)

    def explain(self, target: float) -> str:
        if target == 1:
            return "cannot reach 1, since no number of purification rounds does; ask for less"
        first, *others = map(self._physical.key, ("link_fidelity", "gate_error", "readout_error"))
        gates, readout = (key if "force" in key else key.partition(".")[2] for key in others)
        fix = f"improve {first}, {gates} or {readout}"
        if not _all_werner(self._physical):
            fix = f"improve the links' optics, {gates} or {readout}"
        rounds = next((n for n, step in enumerate(self._steps) if step >= target), None)
        if rounds is not None:
            flags = [f"--set routing.purification_rounds={rounds}"] * (rounds > self._rounds)
            flags += [self._physical.more_memory(rounds + 1)] * (rounds >= self._memory)
            fix = f"try {' '.join(flags)}"
        if not _all_werner(self._physical):
            adapted = estimates.recurrence(
                self._pairs[0], len(self._pairs) - 1, "adaptive", self._node
            )
            if max(map(estimates.fidelity_of, adapted)) >= target:
                fix = "try --set routing.purification=adaptive"
        shown = min(math.floor(self.reach * 1e4), 9999) / 1e4
        return f"can reach a fidelity of {shown:.4f} at most; ask for less, or {fix}"


def unreachable_targets(
    resolved: ResolvedScenario, patterns: Sequence[RequestPattern]
) -> Iterator[Finding]:
    settings, physical = resolved.settings, resolved.physical
    node = min(
        physical.nodes, key=lambda each: -estimates.fidelity_of(estimates.swap_factors(each))
    )
    ladder_of = cache(partial(Ladder, resolved, node))
    target, raised = settings.routing.target_fidelity, []
    if target and (pairs := _between_esps(resolved, node)):
        ladders = {ends: ladder_of(pair) for ends, pair in pairs.items()}
        worst = min(ladders, key=lambda ends: ladders[ends].reach)
        ladder, best = ladders[worst], max(ladders.values(), key=_reach)
        raised = [ladder_of(estimates.werner(min(1.0, best.reach)))]
        raised += [] if _all_werner(physical) else [ladder_of(best.best)]
        if ladder.reach < target:
            text = f"{physical.describe(worst)} {ladder.explain(target)}"
            text += " (overlay links of several fibres need more)" * (len(ladders) > 1)
            yield Finding(f"routing.target_fidelity = {target}: {text}", best.reach < target)
    for number, pattern in enumerate(patterns):
        own, floor = pattern.values.min_fidelity or 0, settings.policy.min_fidelity or 0
        if (wanted := max(own, floor)) and physical.links:
            ladder = max([ladder_of(_raw_pair(resolved, pattern, node)), *raised], key=_reach)
            if ladder.reach < wanted:
                key = f"traffic.{number}" if own >= floor else "policy"
                text = f"the pairs of traffic.{number} {ladder.explain(wanted)}"
                yield Finding(f"{key}.min_fidelity = {wanted}: {text}", True)


def _between_esps(resolved: ResolvedScenario, node: NodeModel) -> dict[Ends, PauliCorrelations]:
    """The pairs that neighbouring ESPs can purify, after the swaps of any repeaters between."""
    physical, routing = resolved.physical, resolved.routing
    if any(routing.purify_segments) or routing.swapping not in SWAP_ORDERS:
        # The spans may be purified first, so no more than one of them bounds the fidelity.
        return {ends: link.correlations for ends, link in physical.fibres.items()}
    edges, pairs = resolved.graph.edges(data="cost"), {}
    for _, nodes in passages(edges, resolved.roster.repeaters, resolved.metric):
        spans = [physical.links[ends_of(*ends)].correlations for ends in pairwise(nodes)]
        swaps = [estimates.swap_factors(node)] * (len(spans) - 1)
        pairs[nodes[0], nodes[-1]] = reduce(estimates.times, spans + swaps)
    return pairs


def _all_werner(physical: PhysicalNetwork) -> bool:
    return all(link.state is None for link in physical.links.values())


def _reach(ladder: Ladder) -> float:
    return ladder.reach


def _raw_pair(
    resolved: ResolvedScenario, pattern: RequestPattern, node: NodeModel
) -> PauliCorrelations:
    """Before purification, for the worst of the named destinations.

    Each correlation is taken over the path that keeps most of it, so no one path does better.
    """
    links = resolved.physical.links
    swap = max(1e-9, *estimates.swap_factors(node))
    graph = nx.Graph()
    for (a, b), link in links.items():
        kept = [swap * min(1.0, max(1e-9, abs(each))) for each in link.correlations]
        graph.add_edge(a, b, **{axis: -math.log(c) for axis, c in zip("xyz", kept, strict=True)})
    x, y, z = (max(link.correlations[axis] for link in links.values()) for axis in range(3))
    best = (x, y, z)
    if pattern.source not in graph:
        return best
    costs = [nx.single_source_dijkstra_path_length(graph, pattern.source, weight=a) for a in "xyz"]

    def pair_with(end: int | None) -> PauliCorrelations:
        if end not in costs[0]:
            return best
        # A path has one swap fewer than it has links.
        x, y, z = (math.exp(-cost[end]) / swap for cost in costs)
        return (x, y, z)

    return min(map(pair_with, pattern.destinations), key=estimates.fidelity_of)
