"""Everything that follows from a scenario before anything runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial

import msgspec
from msgspec.structs import replace

from controller.checked_metric import load_metric
from controller.config import EdcConfig
from controller.planning import (
    cost_unit,
    neighborhood_size,
    split_domains,
    with_nearest_repeaters,
    without_repeaters,
)
from emulator.bus.network import Network
from emulator.decentralised import Decentralised
from emulator.errors import InputError
from emulator.routing import Routing
from emulator.timing import SECOND, nanoseconds
from launch.inputs.limits import MAX_ACTORS
from launch.inputs.scenario.decentralised import check_without_edc
from launch.inputs.scenario.physical import PhysicalNetwork
from launch.inputs.scenario.plugins import load_checked
from launch.inputs.scenario.policies import can_query, check_policies
from launch.inputs.scenario.protocols import protocol_config
from launch.inputs.scenario.roster import Roster
from launch.inputs.scenario.scenario import Scenario, ScenarioParts
from launch.inputs.scenario.timeouts import (
    choose_pacing,
    choose_timing,
    default_deadline,
    default_start,
    load_period,
)
from launch.inputs.scenario.traffic import TrafficSection

DEFAULT_REQUESTS = 100


class ResolvedScenario:
    """`settings` is the scenario's, with the defaults that depend on the network filled in."""

    def __init__(self, scenario: Scenario) -> None:
        self.parts = parts = ScenarioParts(scenario)
        self.settings = given = parts.settings
        self.topology = parts.topology
        self.routing = msgspec.convert(given.routing, Routing, from_attributes=True)
        with self.naming_errors():
            self._check_size()
            self.roster = Roster(self.topology, given.topology.edge_nodes, given.control.edcs)
            self.physical = PhysicalNetwork(given, self.topology, self.roster, parts.plugins)
            name = given.routing.metric
            self._metric = parts.plugins.get(name, name)
            self.metric = load_checked(partial(load_metric, self._metric), name, "routing.metric")
            self.graph = load_checked(
                partial(self.physical.graph, self.metric), name, "routing.metric"
            )
            self.esp_graph = without_repeaters(self.graph, self.metric)
            """In it, a row of spans between two ESPs is one edge."""
            check_policies(given, parts.plugins)
            self.protocol = protocol_config(given, parts.plugins, self.roster, self.physical)
            if self.protocol is not None:
                # This scheme keeps no stock, so the protocol has the hardware to itself.
                self.routing = replace(self.routing, scheme="shortest-path")
            if not self.roster.edcs:
                check_without_edc(given, self.metric)
            self.domains = with_nearest_repeaters(self.graph, self._assign_domains())
            """The ESPs and repeaters of each EDC, whose site is the first of them."""
            latency = self.network().longest_latency()
            queries = can_query(given, parts.plugins)
            self.timing = choose_timing(given, self.physical, self.graph, latency, queries)
            self.load_period = load_period(given, self.timing)
            self._quotas = self._assign_quotas()
            self._check_anchors()
        self.decentralised = None if self.roster.edcs else self._agree_without_edc()
        """What all ESPs are told if there is no EDC."""
        pacing = self.decentralised.pacing if self.decentralised else None
        self.warm_up = default_start(given, self.timing, pacing)
        traffic = tuple(self._fill(flow) for flow in given.traffic)
        control = given.control.model_copy(update={"heartbeat": self.timing.heartbeat / SECOND})
        self.settings = given.model_copy(update={"traffic": traffic, "control": control})

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Put the scenario's name before any complaint about its keys."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.parts.place}: {error}") from None

    @cached_property
    def sites(self) -> list[int]:
        """The ESP or repeater at whose site each actor is, the state service apart."""
        return [*map(self.roster.esp_of, self.roster.nodes), *(esps[0] for esps in self.domains)]

    def network(self) -> Network:
        roster, links = self.roster, self.physical.links
        access = [
            links[site, actor].km if actor in roster.edges else 0.0
            for actor, site in enumerate(self.sites)
        ]
        fibres = {ends: link.km for ends, link in self.physical.fibres.items()}
        detour = nanoseconds(self.settings.control.detour_delay)
        return Network(self.sites, access, fibres, detour, self.settings.seed, self.physical.delays)

    def edc_config(self, edc: int) -> EdcConfig:
        policy, classes = self.settings.policy, (self.routing.scheme, self.routing.anchors)
        return EdcConfig(
            peers=tuple(peer for peer in self.roster.edcs if peer != edc),
            timing=self.timing,
            routing=self.routing,
            metric=self._metric,
            seed=self.settings.seed,
            max_entries=policy.max_entries,
            min_fidelity=policy.min_fidelity or 0.0,
            quotas=self._quotas,
            plugins={name: each for name, each in self.parts.plugins.items() if name in classes},
            names=tuple(self.roster.names[: len(self.roster.esps)]),
            load_period=self.load_period,
            protocol=self.protocol,
            repeater_names={node: self.roster.names[node] for node in self.roster.repeaters},
        )

    def decentralised_config(self, esp: int) -> Decentralised | None:
        shared = self.decentralised
        return shared and replace(shared, quotas=self._quotas.get(esp, ()))

    def _check_size(self) -> None:
        esps, repeaters = len(self.topology.sites), len(self.topology.repeaters)
        edge_nodes = self.settings.topology.edge_nodes
        if esps * (1 + edge_nodes) + repeaters > MAX_ACTORS:
            also = f", and {repeaters:,} repeaters," if repeaters else ""
            raise InputError(
                f"{esps:,} ESPs with {edge_nodes} edge nodes each{also} are over"
                f" the limit of {MAX_ACTORS:,} nodes; lower topology.edge_nodes"
            )

    def _check_anchors(self) -> None:
        """Spells a list's names as the roster does, and makes one instance of a class."""
        anchors, roster = self.routing.anchors, self.roster
        if not isinstance(anchors, str):
            esps = [roster.find(name, "routing.anchors", roster.esps) for name in anchors]
            self.routing = replace(self.routing, anchors=tuple([roster.names[e] for e in esps]))
        elif anchors in self.parts.plugins:
            load_checked(self.edc_config(-1).rules, anchors, "routing.anchors")

    def _agree_without_edc(self) -> Decentralised:
        rules, esps = self.edc_config(-1).rules(), self.roster.esps
        volunteers = None
        if not isinstance(rules.anchors, str):
            volunteers = tuple([self.roster.addresses[name] for name in rules.anchors])
        elif rules.anchors == "random":
            volunteers = tuple([esp for esp in esps if rules.draws_anchor(esp, len(esps))])
        return Decentralised(
            k=neighborhood_size(rules, len(esps)),
            seed=rules.seed,
            volunteers=volunteers,
            metric=self._metric,
            cost_unit=cost_unit(self.graph),
            pacing=choose_pacing(self.timing, self.esp_graph, self.graph),
            min_fidelity=self.settings.policy.min_fidelity or 0.0,
            quotas=(),
        )

    def _assign_quotas(self) -> dict[int, tuple[tuple[int, float], ...]]:
        policy, roster = self.settings.policy, self.roster
        rates = {} if policy.quota is None else dict.fromkeys(roster.parties, policy.quota)
        for name, rate in policy.quotas.items():
            rates[roster.find(name, "policy.quotas", roster.parties)] = rate
        quotas: dict[int, tuple[tuple[int, float], ...]] = {}
        for node, rate in sorted(rates.items()):
            esp = roster.esp_of(node)
            quotas[esp] = (*quotas.get(esp, ()), (node, rate))
        return quotas

    def _assign_domains(self) -> list[list[int]]:
        control, roster = self.settings.control, self.roster
        if control.edcs > len(roster.esps):
            raise InputError(
                f"control.edcs = {control.edcs} is more than the {len(roster.esps)} ESPs"
            )
        if not control.edcs:
            return []
        if not control.domains:
            return split_domains(self.esp_graph, control.edcs)
        domains: list[list[int]] = [[] for _ in roster.edcs]
        placed: set[int] = set()
        for edc, names in control.domains.items():
            domain = domains[roster.find(edc, "control.domains", roster.edcs) - roster.edcs.start]
            for name in names:
                esp = roster.find(name, f"control.domains.{edc}", roster.esps)
                if esp in placed:
                    raise InputError(f"control.domains: {name!r} is listed twice")
                placed.add(esp)
                domain.append(esp)
        missing = [roster.names[esp] for esp in roster.esps if esp not in placed]
        if missing or not all(domains):
            raise InputError(
                "control.domains must give every EDC some ESPs, and every ESP an EDC"
                + (f"; left out: {', '.join(missing[:8])}" if missing else "")
            )
        return domains

    def _fill(self, flow: TrafficSection) -> TrafficSection:
        defaults = {
            "start": self.warm_up,
            "deadline": default_deadline(flow.expected_pairs, self.timing),
            "requests": None if self.settings.duration else DEFAULT_REQUESTS,
        }
        return flow.model_copy(
            update={key: value for key, value in defaults.items() if getattr(flow, key) is None}
        )
