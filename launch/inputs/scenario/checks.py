"""Before a run: what is too large, and what cannot work, with what to change."""

import math
from collections.abc import Iterator, Sequence

import networkx as nx

from controller.planning import neighborhood_size
from emulator.errors import InputError
from launch.inputs import limits
from launch.inputs.scenario.decentralised import check_paths_kept
from launch.inputs.scenario.finding import Finding
from launch.inputs.scenario.idle_keys import idle_keys
from launch.inputs.scenario.lab_checks import costly_edge_links, false_heralds, memoryless_nodes
from launch.inputs.scenario.link_checks import cuts_off, expiring_links, repeater_key, slow_links
from launch.inputs.scenario.policies import scheme_class
from launch.inputs.scenario.requests import RequestPattern
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.inputs.scenario.route_checks import distant_parties
from launch.inputs.scenario.target_checks import unreachable_targets

MANY_ESPS = 100
"""Past this, asking a scheme again and again takes far longer than the rest of a run."""


def check_sizes(resolved: ResolvedScenario) -> None:
    settings, roster = resolved.settings, resolved.roster
    esps, actors = len(roster.esps), len(roster.names)
    if esps > limits.MAX_RUN_ESPS:
        raise InputError(
            f"{esps:,} ESPs are over a run's limit of {limits.MAX_RUN_ESPS:,};"
            " `ebitnet plan` takes larger networks"
        )
    if settings.run.mode == "processes" and actors > limits.MAX_PROCESSES:
        some = f" ({len(roster.repeaters):,} for repeaters)" if roster.repeaters else ""
        raise InputError(
            f"this needs {actors:,} processes{some}, over the limit of {limits.MAX_PROCESSES:,};"
            " use --mode inline, which gives the same result"
        )
    if settings.run.mode == "processes" and resolved.parts.classes:
        name = next(iter(resolved.parts.classes.values())).__name__
        raise InputError(
            f"the class {name} was passed as an object, which other processes cannot load;"
            f' set run.mode = "inline", or put it in a file and name it as "module:{name}"'
        )
    if esps > limits.MAX_SCHEME_ESPS and resolved.edc_config(-1).rules().asks_scheme:
        raise InputError(
            f"routing.scheme = {settings.routing.scheme!r} is asked for every pair's route, so a"
            f" run may have {limits.MAX_SCHEME_ESPS:,} ESPs, not {esps:,};"
            " `ebitnet plan` takes larger networks"
        )
    if resolved.protocol is None:
        check_overlay_size(resolved, limits.MAX_OVERLAY_ROWS)
    if resolved.decentralised is not None:
        k = resolved.decentralised.k
        check_paths_kept(settings.routing.scheme, esps, len(roster.repeaters), k)
    requests = sum(
        flow.requests if flow.requests is not None else (flow.rate or 0) * (settings.duration or 0)
        for flow in settings.traffic
    )
    if requests > limits.MAX_REQUESTS:
        raise InputError(
            f"the traffic has {requests:,.0f} requests, over the limit of {limits.MAX_REQUESTS:,};"
            " split it over several seeds with `ebitnet sweep`"
        )


def check_overlay_size(resolved: ResolvedScenario, limit: int) -> None:
    esps, rules = len(resolved.roster.esps), resolved.edc_config(-1).rules()
    k = esps - 1 if not rules.compact else neighborhood_size(rules, esps)
    if esps * k > limit:
        fix = f"set routing.k to {limit // esps} or less"
        raise InputError(
            f"{esps:,} ESPs with {k:,} table rows each are over the limit of {limit:,} rows;"
            f" {fix if rules.compact else 'use an anchor scheme and ' + fix}"
        )


def examine(resolved: ResolvedScenario, patterns: Sequence[RequestPattern]) -> list[Finding]:
    findings = [
        *slow_links(resolved, patterns),
        *expiring_links(resolved, patterns),
        *distant_parties(resolved, patterns),
        *false_heralds(resolved),
        *costly_edge_links(resolved, patterns),
        *memoryless_nodes(resolved, patterns),
        *_memories(resolved),
        *_repeater_memories(resolved, patterns),
        *_application_memories(resolved, patterns),
        *_delays(resolved),
        *unreachable_targets(resolved, patterns),
        *_costly_scheme(resolved),
        *idle_keys(resolved),
        *(Finding(note) for pattern in patterns for note in pattern.notes),
    ]
    if (parts := nx.number_connected_components(resolved.esp_graph)) > 1 and patterns:
        findings.append(Finding(f"requests between the {parts} separate parts will fail"))
    duration = resolved.settings.duration or math.inf
    for number, flow in enumerate(resolved.settings.traffic):
        if (flow.start or 0) >= duration:
            text = (
                f"traffic.{number} starts at {flow.start:g} s, after the run ends; raise duration"
            )
            findings.append(Finding(text))
    for number, fault in enumerate(resolved.settings.faults):
        if fault.at > duration:
            text = f"faults.{number} starts at {fault.at:g} s, after the run ends; raise duration"
            findings.append(Finding(text))
    return findings


def _costly_scheme(resolved: ResolvedScenario) -> Iterator[Finding]:
    esps = len(resolved.roster.esps)
    if esps > MANY_ESPS and scheme_class(resolved.settings, resolved.parts.plugins).follows_load:
        yield Finding(
            f"the scheme is asked for {esps * (esps - 1):,} routes in every"
            f" {resolved.load_period / 1e6:g} ms of the run, which takes long; raise"
            " control.load_period, or give its class `follows_load = False` if it reads no load"
        )


def _memories(resolved: ResolvedScenario) -> Iterator[Finding]:
    roster, physical = resolved.roster, resolved.physical
    for esp in roster.esps:
        if (
            physical.nodes[esp].memory < 2
            and resolved.graph.degree[esp] + len(roster.cluster(esp)) > 1
        ):
            yield Finding(
                f"{roster.names[esp]} has memory for one qubit, and a swap needs two;"
                f" try {physical.more_memory(2)}"
            )
            return


def _repeater_memories(
    resolved: ResolvedScenario, patterns: Sequence[RequestPattern]
) -> Iterator[Finding]:
    roster, physical = resolved.roster, resolved.physical
    short = {node for node in roster.repeaters if physical.nodes[node].memory < 2}
    if short:
        key = repeater_key(resolved, "memory")
        enough = max(2, *(physical.nodes[node].memory for node in roster.repeaters))
        fix = physical.more_memory(2) if "force" in key else f"--set {key}={enough}"
        useless = [ends for ends in physical.links if not short.isdisjoint(ends)]
        yield Finding(
            f"the repeater {roster.names[min(short)]} has memory for one qubit, and a swap needs"
            f" two; try {fix}",
            cuts_off(resolved, patterns, useless),
        )


def _application_memories(
    resolved: ResolvedScenario, patterns: Sequence[RequestPattern]
) -> Iterator[Finding]:
    roster, nodes = resolved.roster, resolved.physical.nodes
    for number, pattern in enumerate(patterns):
        app = pattern.values.app
        is_star = app == "ghz" and not resolved.routing.makes_trees
        held = max(pattern.app.source_qubits, len(pattern.destinations) * is_star)
        sources = (roster.edges or roster.esps) if pattern.source is None else [pattern.source]
        short = [node for node in sources if nodes[node].memory < held]
        if short:
            yield Finding(
                f"traffic.{number}: {app} needs {held} qubits at once at"
                f" {roster.names[short[0]]}, which has memory for {nodes[short[0]].memory};"
                f" try {resolved.physical.more_memory(held)}",
                len(short) == len(sources),
            )


def _delays(resolved: ResolvedScenario) -> Iterator[Finding]:
    margin = resolved.settings.control.timeout_margin
    for number, fault in enumerate(resolved.settings.faults):
        if fault.delay and fault.delay > margin:
            yield Finding(
                f"faults.{number} delays messages past the nodes' timeouts, and acts like loss;"
                f' to avoid that, set control.timeout_margin = "{2e3 * fault.delay:g} ms"'
            )
