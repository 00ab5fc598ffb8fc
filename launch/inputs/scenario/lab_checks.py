"""Heralds and swaps that leave no entanglement, and work that nodes without memory cannot do."""

from collections.abc import Iterator, Sequence
from functools import reduce

from controller.planning import neighborhood_size
from launch.inputs.scenario.finding import Finding
from launch.inputs.scenario.requests import RequestPattern
from launch.inputs.scenario.resolved import ResolvedScenario
from nodes.device import estimates

BARELY_ENTANGLED = 0.6
_NEED_GATES = ("teleport", "ghz")


def false_heralds(resolved: ResolvedScenario) -> Iterator[Finding]:
    physical = resolved.physical
    links = {ends: link for ends, link in physical.links.items() if link.state is not None}
    worst = min(links, key=lambda ends: links[ends].link_fidelity, default=None)
    if worst is None or links[worst].link_fidelity > 0.5 + 1e-12:
        return
    link = links[worst]
    text = f"{physical.describe(worst)} heralds pairs of fidelity {link.link_fidelity:.3f}"
    if ":" in link.heralding:
        yield Finding(f"{text}; its state should be near (|00> + |11>)/√2, after any local flip")
        return
    better = {
        "dark_count": ("lower", 0.0),
        "bright_state": ("lower", link.settings.bright_state / 2),
        "visibility": ("raise", 1.0),
        "link_fidelity": ("raise", 1.0),
    }
    gains = {
        f"{verb} {physical.key(key)}": physical.altered(worst, **{key: value}).link_fidelity
        for key, (verb, value) in better.items()
    }
    yield Finding(f"{text}, which are not entangled; {max(gains, key=gains.__getitem__)}")


def costly_edge_links(
    resolved: ResolvedScenario, patterns: Sequence[RequestPattern]
) -> Iterator[Finding]:
    """By the best links and gates, and with no decay. Presets of one laboratory link meet this."""
    physical, edges = resolved.physical, resolved.roster.edges
    access = [link for ends, link in physical.links.items() if max(ends) in edges]
    fibres = [link for ends, link in physical.links.items() if max(ends) in resolved.roster.esps]
    if not (access and fibres):
        return
    edge, fibre = (
        max((link.correlations for link in links), key=estimates.fidelity_of)
        for links in (access, fibres)
    )
    swap = max(map(estimates.swap_factors, physical.nodes), key=estimates.fidelity_of)
    joined = estimates.fidelity_of(reduce(estimates.times, (edge, swap, fibre, swap, edge)))
    if not joined < BARELY_ENTANGLED < (direct := estimates.fidelity_of(fibre)):
        return
    for number, pattern in enumerate(patterns):
        if all(node is None or node in edges for node in (pattern.source, *pattern.destinations)):
            yield Finding(
                f"traffic.{number} joins edge nodes, so a pair from one ESP to another spans 3"
                f" links or more and has a fidelity of {joined:.2f} at most, where 0.5 is no"
                f" entanglement; one link gives {direct:.2f}, with --set topology.edge_nodes=0"
            )
            return


def memoryless_nodes(
    resolved: ResolvedScenario, patterns: Sequence[RequestPattern]
) -> Iterator[Finding]:
    roster, settings = resolved.roster, resolved.settings
    without = [node for node in roster.parties if resolved.physical.nodes[node].measure_on_arrival]
    if not without:
        return

    def cannot(what: str, node: int, fix: str, fatal: bool = True) -> Finding:
        name = roster.names[node]
        return Finding(f"{what} at {name}, which has measure_on_arrival; {fix}", fatal)

    everyone = roster.edges or roster.esps
    for number, pattern in enumerate(patterns):
        parties, values = {pattern.source, *pattern.destinations}, pattern.values
        named = [node for node in without if node in parties]
        drawn = [node for node in without if node in everyone and None in parties]
        if not (named or drawn):
            continue
        node, always = (named or drawn)[0], bool(named) or len(drawn) == len(everyone)
        if values.app in _NEED_GATES:
            what = f"traffic.{number}: {values.app} needs a memory"
            yield cannot(what, node, "use qkd, chsh or measure", always)
        if values.min_fidelity or settings.policy.min_fidelity:
            what = f"traffic.{number}: pairs below min_fidelity cannot be purified"
            yield cannot(what, node, "their requests will fail", False)
    if any(settings.routing.purify_segments):
        what = "routing.purify_segments cannot purify a segment that ends"
        yield cannot(what, without[0], "its requests will fail", False)
    if without[0] in roster.esps:
        rules, esps = resolved.edc_config(-1).rules(), len(roster.esps)
        if settings.routing.target_fidelity:
            what = "routing.target_fidelity needs purification"
            yield cannot(what, without[0], "give it a memory and an edge node that measures")
        if rules.compact and neighborhood_size(rules, esps) < esps - 1:
            fix = "try --set routing.scheme=shortest-path"
            yield cannot("the overlay's routes may swap", without[0], fix)
