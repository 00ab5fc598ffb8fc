"""Which routes are estimated for a scenario's flows, and what the estimates leave out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product
from random import Random
from typing import Any

from controller.planning import NetworkPlan
from controller.schemes.offline import fibre_paths
from emulator.addresses import ends_of
from emulator.timing import SECOND
from launch.inputs.scenario.physical import Ends
from launch.inputs.scenario.requests import RequestPattern
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.inputs.scenario.traffic import TrafficSection
from launch.studies.estimates.figures import estimate, rough_merit
from launch.studies.estimates.queues import MOST_REQUESTS, Load
from launch.studies.estimates.route import Route
from launch.studies.estimates.stock import stock_depth
from nodes.apps.correlations import Correlations
from nodes.sharing.allocator import stock_capacity

MOST_FLOWS = 20
MOST_RANKED = 300
"""Pairs of random ends. On networks of over 1,000 ESPs and repeaters it is a tenth of this."""


class Estimator:
    def __init__(self, resolved: ResolvedScenario, plan: NetworkPlan) -> None:
        self._resolved = resolved
        self._plan = plan
        self._asks_scheme = resolved.edc_config(-1).rules().asks_scheme
        self._has_stock = resolved.routing.scheme not in ("shortest-path", "multipath")

    def of_pair(self, source: int, destination: int) -> dict[str, Any]:
        """For one long request for a key."""
        route, names = self._route(source, destination), self._resolved.roster.names
        if route is None:
            gap = f"everything, since no fibres join {names[source]} and {names[destination]}"
            return {"routes": [], "leaves_out": [gap]}
        found = {"flow": None, "pair": "named"} | estimate(route, Load(measures=True), {})
        return {"routes": [found], "leaves_out": list(self._left_out(()))}

    def of_flows(self, patterns: Sequence[RequestPattern]) -> dict[str, Any]:
        found: list[dict[str, Any]] = []
        gaps, flows = [], self._resolved.settings.traffic
        for number, (flow, pattern) in enumerate(zip(flows[:MOST_FLOWS], patterns, strict=False)):
            if flow.requests == 0 or not pattern.destinations:
                continue
            ends = self._ends(pattern)
            routes = [route for pair in ends if (route := self._route(*pair)) is not None]
            if len(routes) < len(ends):
                gaps.append(f"the ends of traffic.{number} that no fibres join")
            routes.sort(key=rough_merit)
            chosen = {"named": routes[0]} if routes else {}
            if len(routes) > 1:
                chosen = {"median": routes[len(routes) // 2], "worst": routes[0]}
            shares = _shares(routes, pattern)
            for which, route in chosen.items():
                head = {"flow": number, "pair": which, "pairs_ranked": len(routes)}
                found.append(head | estimate(route, _load_of(flow, pattern), shares))
        if len(flows) > MOST_FLOWS:
            gaps.append(f"all flows but the first {MOST_FLOWS}")
        general = self._left_out(patterns[:MOST_FLOWS]) if found else ()
        return {"routes": found, "leaves_out": [*general, *gaps]}

    def _ends(self, pattern: RequestPattern) -> list[tuple[int, int]]:
        """The pairs that the flow's source may have to join, or a sample of them."""
        roster = self._resolved.roster
        everyone = roster.edges or roster.esps
        sources = everyone if pattern.source is None else [pattern.source]
        named = [node for node in pattern.destinations if node is not None]
        destinations = named if len(named) == len(pattern.destinations) else everyone
        most = MOST_RANKED // (10 if len(roster.backbone) > 1000 else 1)
        if len(sources) * len(destinations) <= 2 * most:
            pairs = [(a, b) for a, b in product(sources, destinations) if a != b]
            return list(combinations(everyone, 2)) if sources == destinations else pairs
        rng = Random(self._resolved.settings.seed)
        drawn = {(rng.choice(sources), rng.choice(destinations)) for _ in range(most)}
        return sorted((a, b) for a, b in drawn if a != b)

    def _route(self, source: int, destination: int) -> Route | None:
        roster, plan = self._resolved.roster, self._plan
        first, last = roster.esp_of(source), roster.esp_of(destination)
        legs: list[Sequence[int]] = [(source,), *[(first,)] * (source != first)]
        has_stock = self._has_stock
        if first != last:
            if (chosen := plan.route(first, last)) is None:
                return None
            whole = fibre_paths(plan, first, last)[0][1:] if self._asks_scheme else ()
            for start, stop in pairwise((first, *chosen.via, last)):
                has_stock = has_stock and self._is_stocked(start, stop)
                leg = whole[: whole.index(stop) + 1] if whole else plan.path(start, stop)
                legs.append(leg or ())
                whole = whole[len(legs[-1]) :]
        legs += [(destination,)] * (destination != last)
        return Route.along(self._resolved, legs, has_stock)

    def _is_stocked(self, esp: int, peer: int) -> bool:
        resolved = self._resolved
        room = min(stock_capacity(resolved.physical.nodes[end].memory, 2) for end in (esp, peer))
        return bool(stock_depth(resolved.routing) and room) and peer in self._plan.esps[esp].links

    def _left_out(self, patterns: Sequence[RequestPattern]) -> Iterator[str]:
        settings, routing = self._resolved.settings, self._resolved.routing
        if self._resolved.protocol is not None:
            yield f"the protocol {routing.protocol}: these are the figures of the chain"
        floors = [settings.policy.min_fidelity, *(each.values.min_fidelity for each in patterns)]
        if any((routing.target_fidelity, *routing.purify_segments, *floors)):
            yield "purification: each round raises the fidelity, and at least halves the rate"
        if routing.swapping != "asap":
            yield f"the swap order {routing.swapping}: here all nodes swap as soon as they can"
        if self._asks_scheme:
            yield "all of the scheme's routes but its first on an idle network"
        if any(len(each.destinations) > 1 for each in patterns):
            yield "states of more than two parties: the figures are for one pair"
        if not all(_takes_pairs_as_they_come(each) for each in patterns):
            yield "the time that applications spend on a pair, and the memory that they hold"
        if self._has_stock:
            yield "the time of lookups, and the memory and fibres that go to other links' stock"
        yield "other flows on the same fibres and memories"
        yield "deadlines, admission, quotas and faults"
        yield "the cost of a finite key"


def _shares(routes: Sequence[Route], pattern: RequestPattern) -> dict[Ends, float]:
    """Of a flow with random ends, the share that goes one way between each two stops."""
    if None not in (pattern.source, *pattern.destinations):
        return {}
    uses = Counter(
        ends_of(route.nodes[a], route.nodes[b])
        for route in routes
        for a, b in pairwise((0, *route.stops))
    )
    directions = 2 if pattern.source is None and None in pattern.destinations else 1
    return {ends: count / directions / len(routes) for ends, count in uses.items()}


def _takes_pairs_as_they_come(pattern: RequestPattern) -> bool:
    return pattern.values.app == "entangle" or issubclass(pattern.app, Correlations)


def _load_of(flow: TrafficSection, pattern: RequestPattern) -> Load:
    requests = min(MOST_REQUESTS, flow.requests or MOST_REQUESTS)
    return Load(
        flow.pairs,
        requests,
        min(requests, flow.in_flight or 1),
        SECOND / flow.rate if flow.rate and requests > 1 else 0.0,
        flow.pattern == "poisson",
        issubclass(pattern.app, Correlations),
    )
