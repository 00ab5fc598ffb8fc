"""Before a run: what is too large, and what cannot work, with what to change."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import networkx as nx

from controller.planning import neighborhood_size
from emulator.errors import InputError
from emulator.hardware import NodeModel
from emulator.messages.links import Triple
from emulator.timing import LIGHT_NS_PER_KM, SECOND
from launch import limits
from launch.scenario.blueprint import Blueprint
from launch.scenario.plant import Ends
from launch.scenario.requests import RequestPattern
from launch.scenario.timeouts import longest_deadline
from nodes.upkeep import estimates

HOPELESS = 100
"""A link is hopeless if a pair takes this many deadlines on average."""

WORKABLE_DB = 20


@dataclass(frozen=True)
class Finding:
    """`fatal` means that some of the traffic can deliver next to nothing."""

    text: str
    fatal: bool = False


def check_sizes(blueprint: Blueprint) -> None:
    settings, roster = blueprint.settings, blueprint.roster
    esps, actors = len(roster.esps), len(roster.names)
    if esps > limits.MAX_RUN_ESPS:
        raise InputError(
            f"{esps:,} ESPs are over a run's limit of {limits.MAX_RUN_ESPS:,};"
            " `ebitnet plan` takes larger networks"
        )
    if settings.run.mode == "processes" and actors > limits.MAX_PROCESSES:
        raise InputError(
            f"this needs {actors:,} processes, over the limit of {limits.MAX_PROCESSES:,};"
            " use --mode inline, which gives the same result"
        )
    check_overlay_size(blueprint, limits.MAX_OVERLAY_ROWS)
    requests = sum(
        flow.requests if flow.requests is not None else (flow.rate or 0) * (settings.duration or 0)
        for flow in settings.traffic
    )
    if requests > limits.MAX_REQUESTS:
        raise InputError(
            f"the traffic has {requests:,.0f} requests, over the limit of {limits.MAX_REQUESTS:,};"
            " split it over several seeds with `ebitnet sweep`"
        )


def check_overlay_size(blueprint: Blueprint, limit: int) -> None:
    esps, rules = len(blueprint.roster.esps), blueprint.edc_config(-1).rules()
    k = esps - 1 if rules.scheme == "shortest-path" else neighborhood_size(rules, esps)
    if esps * k > limit:
        fix = f"set routing.k to {limit // esps} or less"
        raise InputError(
            f"{esps:,} ESPs with {k:,} table rows each are over the limit of {limit:,} rows;"
            f" {fix if rules.compact else 'use an anchor scheme and ' + fix}"
        )


def examine(blueprint: Blueprint, patterns: Sequence[RequestPattern]) -> list[Finding]:
    findings = [*_slow_links(blueprint, patterns), *_memories(blueprint), *_delays(blueprint)]
    findings += _targets(blueprint, patterns)
    if (parts := nx.number_connected_components(blueprint.graph)) > 1 and patterns:
        findings.append(Finding(f"requests between the {parts} separate parts will fail"))
    duration = blueprint.settings.duration or math.inf
    for number, flow in enumerate(blueprint.settings.traffic):
        if (flow.start or 0) >= duration:
            text = (
                f"traffic.{number} starts at {flow.start:g} s, after the run ends; raise duration"
            )
            findings.append(Finding(text))
    return findings


def _slow_links(blueprint: Blueprint, patterns: Sequence[RequestPattern]) -> Iterator[Finding]:
    plant, deadline = blueprint.plant, longest_deadline(blueprint.settings)
    worst = min(plant.links, key=lambda ends: plant.links[ends].rate, default=None)
    if worst is None:
        return
    link = plant.links[worst]
    cutoff = min(plant.nodes[node].cutoff for node in worst) / SECOND
    wait = 1 / link.rate
    head = f"{plant.describe(worst)} loses {link.loss_db:.0f} dB"
    fix = "raise hardware.modes or the efficiencies"
    if link.loss_db > WORKABLE_DB:
        scale = blueprint.settings.topology.length_scale * WORKABLE_DB / link.loss_db
        fix = f"try --set topology.length_scale={scale:.1g}"
    if wait > HOPELESS * deadline:
        dead = [ends for ends, each in plant.links.items() if each.rate * HOPELESS * deadline < 1]
        others = f" (nor will {len(dead) - 1} more)" if len(dead) > 1 else ""
        fatal = any(_mostly_cut_off(blueprint, pattern, dead) for pattern in patterns)
        yield Finding(f"{head} and will deliver nothing{others}; {fix}", fatal)
    elif wait > min(deadline, cutoff) / 2:
        limit = "the deadline" if deadline < cutoff else "hardware.cutoff"
        yield Finding(
            f"{head} and needs {wait:.2g} s for a pair, so many requests over it will fail;"
            f" raise {limit}, or {fix}"
        )
    longest = max(plant.links, key=lambda ends: plant.links[ends].km)
    needed = 2 * plant.links[longest].km * LIGHT_NS_PER_KM + 2 * blueprint.timing.min_delay
    if min(plant.nodes[node].cutoff for node in longest) <= needed:
        yield Finding(
            f"ebits over {plant.describe(longest)} expire before both ends know of them;"
            f" raise hardware.cutoff well above {needed / 1e6:.2g} ms"
        )


def _mostly_cut_off(blueprint: Blueprint, pattern: RequestPattern, dead: list[Ends]) -> bool:
    graph = nx.Graph(list(blueprint.plant.links))
    graph.remove_edges_from(dead)
    parts = list(nx.connected_components(graph))
    named = {node for node in (pattern.source, *pattern.destinations) if node is not None}
    if None not in (pattern.source, *pattern.destinations):
        return not any(named <= part for part in parts)
    return 2 * max(map(len, parts)) <= len(graph)


def _memories(blueprint: Blueprint) -> Iterator[Finding]:
    roster, plant = blueprint.roster, blueprint.plant
    for esp in roster.esps:
        if (
            plant.nodes[esp].memory < 2
            and blueprint.graph.degree[esp] + len(roster.cluster(esp)) > 1
        ):
            yield Finding(
                f"{roster.names[esp]} has memory for one qubit, and a swap needs two;"
                " raise hardware.memory"
            )
            return


def _delays(blueprint: Blueprint) -> Iterator[Finding]:
    margin = blueprint.settings.control.timeout_margin
    for number, fault in enumerate(blueprint.settings.faults):
        if fault.delay and fault.delay > margin:
            yield Finding(
                f"faults.{number} delays messages past the nodes' timeouts, and acts like loss;"
                f' to avoid that, set control.timeout_margin = "{2e3 * fault.delay:g} ms"'
            )


def _targets(blueprint: Blueprint, patterns: Sequence[RequestPattern]) -> Iterator[Finding]:
    """Each bound ignores decay, so a target that is refused here is surely out of reach."""
    settings, plant = blueprint.settings, blueprint.plant
    best_node = min(plant.nodes, key=lambda node: (node.gate_error, node.readout_error))
    advice = "lower it, or raise hardware.link_fidelity or routing.purification_rounds"
    target = settings.routing.target_fidelity
    raised = 0.0
    if target and plant.fibres:
        fidelities = {ends: link.link_fidelity for ends, link in plant.fibres.items()}
        worst = min(fidelities, key=fidelities.__getitem__)
        reach = _purified(blueprint, estimates.werner(fidelities[worst]), best_node)
        raised = _purified(blueprint, estimates.werner(max(fidelities.values())), best_node)
        if reach < target:
            text = f"{plant.describe(worst)} can reach a fidelity of {reach:.4f} at most"
            yield Finding(f"routing.target_fidelity = {target}: {text}; {advice}", raised < target)
    for number, pattern in enumerate(patterns):
        own, floor = pattern.values.min_fidelity or 0, settings.policy.min_fidelity or 0
        if (own or floor) and plant.links:
            raw = estimates.werner(max(raised, _best_raw_fidelity(blueprint, pattern)))
            reach = _purified(blueprint, raw, best_node)
            if reach < max(own, floor):
                key = f"traffic.{number}" if own >= floor else "policy"
                text = f"these pairs can reach a fidelity of {reach:.4f} at most"
                yield Finding(f"{key}.min_fidelity = {max(own, floor)}: {text}; {advice}", True)


def _best_raw_fidelity(blueprint: Blueprint, pattern: RequestPattern) -> float:
    links = blueprint.plant.links
    ends = (pattern.source, pattern.destinations[0])
    graph = nx.Graph()
    for (a, b), link in links.items():
        graph.add_edge(a, b, weight=-math.log(max(1e-9, estimates.werner(link.link_fidelity)[0])))
    if not (ends[0] in graph and ends[1] in graph and nx.has_path(graph, *ends)):
        return max(link.link_fidelity for link in links.values())
    return (1 + 3 * math.exp(-nx.dijkstra_path_length(graph, *ends))) / 4


def _purified(blueprint: Blueprint, pair: Triple, node: NodeModel) -> float:
    routing, best = blueprint.settings.routing, estimates.fidelity_of(pair)
    for _ in range(routing.purification_rounds):
        pair = estimates.purified(pair, pair, routing.purification, node)
        best = max(best, estimates.fidelity_of(pair))
    return best + 1e-12
