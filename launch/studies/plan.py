"""The overlay that a scenario's EDCs or ESPs would settle on, found without running anything."""

import warnings
from functools import cached_property, partial
from itertools import permutations
from statistics import fmean
from typing import Any

from controller.planning import plan_decentralised, plan_domain, plan_network, survey
from controller.schemes.offline import fibre_paths, survey_scheme
from emulator.addresses import dotted
from emulator.errors import InputError, InputWarning
from launch.inputs.limits import MAX_LISTED_ROUTES, MAX_PLAN_ROWS
from launch.inputs.scenario.checks import check_overlay_size, examine
from launch.inputs.scenario.policies import LOOKUP_KEY
from launch.inputs.scenario.requests import traffic_patterns
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.inputs.scenario.scenario import Scenario
from launch.runtime.checked_scenario import assumptions
from launch.runtime.managed_run import PathLike
from launch.runtime.recording.stretch import stretch_bound
from launch.runtime.recording.summary import cap_caution
from launch.runtime.run_to_end import as_scenario
from launch.studies.estimates.flows import Estimator
from nodes.policies.lookup import Lookup
from nodes.sharing.allocator import stock_capacity

STRETCH_STEPS = (1.0, 1.25, 1.5, 2.0, 3.0, 5.0)


class Plan:
    """Made by `plan`. Its routes are those of classical lookup, in a network with no load."""

    def __init__(self, resolved: ResolvedScenario, pairs: int) -> None:
        self._resolved = resolved
        lookup = LOOKUP_KEY.make(resolved.settings, resolved.parts.plugins)
        self._has_registers = isinstance(lookup, Lookup) and lookup.announces == "registers"
        self._pairs = pairs
        self._names = resolved.roster.names
        config = resolved.edc_config(-1)
        rules = config.rules()
        self._asks_scheme = rules.asks_scheme
        if resolved.decentralised is not None:
            self._plan = plan_decentralised(rules, resolved.graph, resolved.decentralised.cost_unit)
            return
        # Each EDC has its own instances of the user's classes.
        each_edc = [config.rules() for _ in resolved.domains]
        planners = [config.scheme_planner(own) or partial(plan_domain, own) for own in each_edc]
        self._plan = plan_network(rules, resolved.graph, resolved.domains, planners)

    def route(self, source: str, destination: str) -> dict[str, Any] | None:
        """The case and the swapping ESPs between two ESPs, or None if no fibres join them.

        Under `multipath` or a user's scheme, `paths` has the ESPs along each route's fibres.
        """
        roster = self._resolved.roster
        ends = [roster.find(name, "route", roster.esps) for name in (source, destination)]
        if ends[0] == ends[1]:
            raise InputError("route: the source and the destination must differ")
        return self._route(*ends)

    def estimates(
        self, source: str | None = None, destination: str | None = None
    ) -> dict[str, Any]:
        """The rate, fidelity and key rate of each flow's route, and what limits them.

        Given two ESPs or edge nodes, they are those of one long request for a key between the two.
        """
        resolved, roster = self._resolved, self._resolved.roster
        estimator = Estimator(resolved, self._plan)
        if source is None and destination is None:
            return estimator.of_flows(traffic_patterns(resolved))
        if source is None or destination is None:
            raise InputError("estimates: name both the source and the destination, or neither")
        ends = [roster.find(name, "between", roster.parties) for name in (source, destination)]
        if ends[0] == ends[1]:
            raise InputError("between: the source and the destination must differ")
        return estimator.of_pair(*ends)

    def to_dict(self, routes: bool = False) -> dict[str, Any]:
        """What `ebitnet plan --json` prints beside the `estimates`, with `--routes` if `routes`."""
        esps = self._resolved.roster.esps
        if not routes:
            return dict(self._document)
        if len(esps) * (len(esps) - 1) > MAX_LISTED_ROUTES:
            raise InputError(
                f"{len(esps):,} ESPs have more than the {MAX_LISTED_ROUTES:,} routes that can be"
                " listed; leave --routes out, or ask for single routes from Python"
            )
        listed = [route for ends in permutations(esps, 2) if (route := self._route(*ends))]
        return self._document | {"routes": listed}

    def _route(self, source: int, destination: int) -> dict[str, Any] | None:
        route, names = self._plan.route(source, destination), self._names
        if route is None:
            return None
        ends = {"source": names[source], "destination": names[destination]}
        found = ends | {"case": route.case, "via": [names[esp] for esp in route.via]}
        if not self._asks_scheme:
            return found
        paths = fibre_paths(self._plan, source, destination)
        return found | {"paths": [[names[esp] for esp in path] for path in paths]}

    @cached_property
    def _document(self) -> dict[str, Any]:
        resolved, plan, names = self._resolved, self._plan, self._names
        roster, settings = resolved.roster, resolved.settings
        measure = survey_scheme if self._asks_scheme else survey
        seen = measure(plan, resolved.graph, resolved.metric, self._pairs, settings.seed)
        edcs = {
            esp: names[edc]
            for edc, own in zip(roster.edcs, resolved.domains, strict=True)
            for esp in own
        }
        esps = {names[esp]: self._describe(esp) | {"edc": edcs.get(esp)} for esp in roster.esps}
        sizes = [len(own.links) for own in plan.esps.values()]
        document: dict[str, Any] = {
            "topology": resolved.topology.name,
            "scheme": resolved.routing.scheme,
            "metric": settings.routing.metric,
            "k": plan.k,
            "address_bits": roster.space.bits,
            "full_mesh": len(sizes) > 1 and min(sizes) == len(sizes) - 1,
            "anchors": [name for name, esp in esps.items() if esp["anchor"]],
            "repairs": plan.repairs,
            "links_dropped": plan.dropped,
            "table_size": {"min": min(sizes), "mean": fmean(sizes), "max": max(sizes)},
            "pairs": seen.pairs,
            "sampled": seen.sampled,
            "cases": {case: n for case, n in seen.cases.items() if n or case != "on-demand"},
            "stretch": _distribution(seen.stretches) | {"bound": stretch_bound(resolved)},
            "esps": esps,
            "repeaters": [names[node] for node in roster.repeaters],
            "fibres": [
                {"a": names[a], "b": names[b], "km": link.km}
                for (a, b), link in resolved.physical.fibres.items()
            ],
        }
        return document | {"warnings": self._warnings(document)}

    def _repr_html_(self) -> str:
        from launch.output.notebook import plan_html

        return plan_html(self._resolved.topology, self._document)

    def _describe(self, esp: int) -> dict[str, Any]:
        resolved, own, names = self._resolved, self._plan.esps[esp], self._names
        space, routing = resolved.roster.space, resolved.settings.routing
        esps = self._plan.esps
        registers = sum(min(routing.partitions, len(esps[hop].announced)) for hop in own.relays)
        registers += sum(
            min(esps[hop].member_partitions or routing.partitions, len(esps[hop].members))
            for hop in own.anchor_peers
        )
        # Both ends stock each link, and building one more ebit through here takes two slots.
        needed = qubits = 2 * routing.stock * len(own.links) + 2
        while stock_capacity(qubits, 2) < needed:
            qubits += needed - stock_capacity(qubits, 2)
        return {
            "address": space.text(space.address(esp)),
            "classical_address": dotted(esp),
            "anchor": own.anchor,
            "home": None if own.home is None else names[own.home],
            "neighborhood": [names[other] for other in own.neighborhood],
            "tracked": [names[other] for other in own.tracked],
            "links": [names[other] for other in own.links],
            "qubits": qubits,
            "memory": resolved.physical.nodes[esp].memory,
            "address_qubits": registers * space.bits if self._has_registers else 0,
        }

    def _warnings(self, document: dict[str, Any]) -> list[str]:
        resolved = self._resolved
        found = assumptions(resolved.topology)
        found += [finding.text for finding in examine(resolved, traffic_patterns(resolved))]
        short = {n: esp for n, esp in document["esps"].items() if esp["qubits"] > esp["memory"]}
        if short:
            name = max(short, key=lambda n: short[n]["qubits"])
            needed = short[name]["qubits"]
            found.append(
                f"{len(short)} ESPs have too little memory for their stock: {name} needs"
                f" {needed} qubits and has {short[name]['memory']}. Some links"
                f" will be built on demand; try {resolved.physical.more_memory(needed)}"
            )
        if document["links_dropped"]:
            found.append(cap_caution(document["links_dropped"]))
        return found


def plan(scenario: Scenario | PathLike | None = None, *, pairs: int | None = None) -> Plan:
    """Plan a scenario, a scenario file, a topology or the demo, as `ebitnet plan` does.

    Cases and stretch are measured on all pairs of ESPs, or on a sample if there are over `pairs`.
    Left out, that is 100,000 for up to 1,000 ESPs, and 4,000 above, where each pair costs a search.
    Under `multipath` or a user's scheme, the step is at 100 ESPs.
    """
    resolved = ResolvedScenario(as_scenario(scenario))
    with resolved.naming_errors():
        check_overlay_size(resolved, MAX_PLAN_ROWS)
    if pairs is None:
        asked = resolved.edc_config(-1).rules().asks_scheme
        pairs = 100_000 if len(resolved.roster.esps) <= (100 if asked else 1000) else 4000
    made = Plan(resolved, pairs)
    for text in made.to_dict()["warnings"]:
        warnings.warn(text, InputWarning, stacklevel=2)
    return made


def _distribution(stretches: list[float]) -> dict[str, Any]:
    if not stretches:
        return {"mean": None, "max": None, "at_most": {}}
    shares = {
        f"{step:g}": sum(value <= step + 1e-9 for value in stretches) / len(stretches)
        for step in STRETCH_STEPS
    }
    return {"mean": fmean(stretches), "max": max(stretches), "at_most": shares}
