"""A whole network's plan, found offline by letting its EDCs exchange summaries."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import lru_cache

import networkx as nx

from controller.planning.domain import DomainPlan, plan_domain
from controller.planning.overlay import EspPlan, Route
from controller.planning.rules import Rules
from controller.planning.summary import Summary
from emulator.errors import InputError


class NetworkPlan:
    """The tables on which live EDCs settle. See `DomainPlan` for the fields."""

    def __init__(self, domains: Sequence[DomainPlan]) -> None:
        self._domain_of = {esp: domain for domain in domains for esp in domain.esps}
        self.esps: dict[int, EspPlan] = {
            esp: self._domain_of[esp].esps[esp] for esp in sorted(self._domain_of)
        }
        self.k = domains[0].k
        self.repairs = sum(domain.repairs for domain in domains)
        self.dropped = sum(domain.dropped for domain in domains)
        self._transit = lru_cache(1024)(lambda esp: self._domain(esp).transit(esp))

    def route(self, source: int, destination: int) -> Route | None:
        return self._domain(source).route(source, destination)

    def path(self, source: int, destination: int) -> tuple[int, ...] | None:
        """The hops after `source` on the cheapest fibre path, each of them a real fibre."""
        loose = self._domain(source).path(source, destination)
        if loose is None:
            return None
        hops: list[int] = []
        for hop in loose:
            hops.extend([hop] if hop >= 0 else self._transit(hops[-1])[~hop])
        return tuple(hops)

    def _domain(self, esp: int) -> DomainPlan:
        if esp not in self._domain_of:
            raise InputError(f"ESP {esp} is not in the network")
        return self._domain_of[esp]


def plan_network(
    rules: Rules, graph: nx.Graph, domains: Sequence[Collection[int]] | None = None
) -> NetworkPlan:
    """Plans every ESP of `graph`, with one EDC for each of `domains`, or one for all."""
    domains = domains or [list(graph)]
    _check_partition(graph, domains)
    summaries = [Summary()] * len(domains)
    plans: dict[int, DomainPlan] = {}
    stale = set(range(len(domains)))
    # This ends because no part of a summary depends on the same or a later part of another.
    while stale:
        for edc in sorted(stale):
            peers = summaries[:edc] + summaries[edc + 1 :]
            plans[edc] = plan_domain(rules, graph, domains[edc], peers)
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
