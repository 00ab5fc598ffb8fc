"""A whole network's plan, found offline by letting its EDCs exchange summaries."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache, partial

import networkx as nx

from controller.planning.domain import DomainPlan, plan_domain
from controller.planning.overlay import EspPlan, Route
from controller.planning.rules import Rules
from controller.planning.summary import Summary
from emulator.errors import InputError

Planner = Callable[[nx.Graph, Collection[int], Sequence[Summary]], DomainPlan]


class NetworkPlan:
    """The tables on which live EDCs settle. See `DomainPlan` for the fields."""

    def __init__(self, domains: Sequence[DomainPlan]) -> None:
        self._domain_of = {node: each for each in domains for node in (*each.esps, *each.repeaters)}
        tables = {esp: table for domain in domains for esp, table in domain.esps.items()}
        self.esps: dict[int, EspPlan] = dict(sorted(tables.items()))
        self.k = domains[0].k
        self.repairs = sum(domain.repairs for domain in domains)
        self.dropped = sum(domain.dropped for domain in domains)
        self._transit = lru_cache(1024)(lambda esp: self.domain(esp).transit(esp))

    def route(self, source: int, destination: int) -> Route | None:
        return self.domain(source).route(source, destination)

    def path(self, source: int, destination: int) -> tuple[int, ...] | None:
        """The hops after `source` on the cheapest fibre path, each of them a real fibre."""
        loose = self.domain(source).path(source, destination)
        return None if loose is None else self.expand(source, loose)

    def expand(self, source: int, loose: Sequence[int]) -> tuple[int, ...]:
        """The hops after `source`, with each loose one replaced as the ESP before it would."""
        hops = [source]
        for hop in loose:
            hops.extend([hop] if hop >= 0 else self._transit(hops[-1])[~hop])
        return tuple(hops[1:])

    def domain(self, esp: int) -> DomainPlan:
        if esp not in self._domain_of:
            raise InputError(f"ESP {esp} is not in the network")
        return self._domain_of[esp]


def plan_network(
    rules: Rules,
    graph: nx.Graph,
    domains: Sequence[Collection[int]] | None = None,
    planners: Sequence[Planner] = (),
) -> NetworkPlan:
    """Plans every ESP of `graph`, with one EDC for each of `domains`, or one for all.

    A scheme that has to be asked needs `planners`, one for each EDC.
    """
    domains = domains or [list(graph)]
    planners = planners or [partial(plan_domain, rules)] * len(domains)
    _check_partition(graph, domains)
    summaries = [Summary()] * len(domains)
    plans: dict[int, DomainPlan] = {}
    stale = set(range(len(domains)))
    # This ends because no part of a summary depends on the same or a later part of another.
    while stale:
        for edc in sorted(stale):
            peers = summaries[:edc] + summaries[edc + 1 :]
            plans[edc] = planners[edc](graph, domains[edc], peers)
            if plans[edc].summary != summaries[edc]:
                summaries[edc] = plans[edc].summary
                stale.update(range(len(domains)))
            stale.remove(edc)
    return NetworkPlan(list(plans.values()))


def _check_partition(graph: nx.Graph, domains: Sequence[Collection[int]]) -> None:
    claims = Counter(esp for domain in domains for esp in set(domain))
    for esp in sorted({*graph, *claims}):
        if esp not in graph:
            raise InputError(f"ESP {esp} is in a domain but not in the network")
        if claims[esp] != 1:
            raise InputError(f"ESP {esp} must be in exactly one domain, but is in {claims[esp]}")
