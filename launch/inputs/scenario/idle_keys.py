"""Keys that the user chose, and that change nothing in this scenario."""

from collections.abc import Iterator, Sequence

from controller.schemes.built_in import SCHEMES
from launch.inputs.dotted_keys import as_text
from launch.inputs.scenario.finding import Finding
from launch.inputs.scenario.hardware import NodeValues, Values
from launch.inputs.scenario.idle_hardware import half_idle_preset, idle_hardware, idle_in_tables
from launch.inputs.scenario.policies import POLICY_KEYS, can_query, scheme_class
from launch.inputs.scenario.protocols import with_protocol
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.inputs.scenario.traffic import RANDOM
from launch.inputs.topology import is_file_source
from launch.inputs.topology.generators import is_generator
from launch.inputs.topology.rules import took_default_length
from nodes.apps.catalog import BUILT_IN
from nodes.policies.lookup import LOOKUPS

_SHAPE_KEYS = {
    "partial-anchor": ("k", "m", "anchors"),
    "full-anchor": ("k", "m", "tracked"),
    "multipath": ("paths",),
}
_LOOKUP_KEYS = ("lookup", "lookup_order", "route_cache", "partitions", "iterations", "attempts")
_STOCK_KEYS = (
    "stock",
    "max_stock",
    "new_links_at_once",
    "spend",
    "stock_policy",
    "target_fidelity",
)


def idle_keys(resolved: ResolvedScenario) -> Iterator[Finding]:
    chosen = resolved.parts.chosen
    reasons = {**dict(_topology(resolved)), **dict(_routing(resolved)), **dict(_traffic(resolved))}
    reasons |= _classes(resolved)
    reasons = with_protocol(reasons, resolved.settings)
    reasons |= {f"hardware.{name}": reason for name, reason in idle_hardware(resolved)}
    reasons |= idle_in_tables(resolved)
    yield from half_idle_preset(resolved)
    for key, reason in reasons.items():
        if key in chosen:
            yield Finding(f"{key} has no effect: {reason}", idle_key=key)
    for name in Values.model_fields:
        if (key := f"hardware.{name}") in chosen and key not in reasons:
            yield from _overridden(resolved, name)


def _overridden(resolved: ResolvedScenario, name: str) -> Iterator[Finding]:
    key, hardware, physical = f"hardware.{name}", resolved.settings.hardware, resolved.physical
    if hardware.force and (forced := getattr(hardware.force, name)) is not None:
        if forced != getattr(hardware, name):
            yield Finding(f"{key} has no effect: hardware.force.{name} overrides it", idle_key=key)
        return
    origins = physical.origins.get(name, {})
    core: Sequence[object] = resolved.roster.esps
    everything, what, rest = len(physical.nodes), "ESPs", "edge nodes"
    if any(node not in origins for node in resolved.roster.repeaters):
        rest = "edge nodes and repeaters" if resolved.roster.edges else "repeaters"
    if name not in NodeValues.model_fields:
        core, everything = list(physical.fibres), len(physical.links)
        what, rest = "links between ESPs", "the links to edge nodes"
    count = sum(each in origins for each in core)
    everywhere = len(origins) == everything
    sources = set(origins.values()) - (set() if everywhere else {"hardware.repeaters"})
    who = " and ".join(sorted(sources))
    if origins and everywhere:
        text = f"{key} has no effect: it is overridden everywhere by {who}"
    elif core and count == len(core):
        text = f"{key} holds only for {rest}: it is overridden for all {what} by {who}"
    elif resolved.parts.chosen[key] and "the topology" in who:
        # In a scenario file, this is the usual way to fill the topology's gaps.
        text = f"{key} is overridden for {count:,} of the {len(core):,} {what} by {who}"
    else:
        return
    value = as_text(hardware.model_dump(mode="json", include={name})[name]).replace(" ", "")
    yield Finding(f"{text}; to make it win, use --set hardware.force.{name}={value}", idle_key=key)


def _topology(resolved: ResolvedScenario) -> Iterator[tuple[str, str]]:
    given = resolved.settings.topology
    from_file = is_file_source(given.source, resolved.parts.base)
    generated = not from_file and is_generator(given.source)
    if not (generated or took_default_length(resolved.topology, given.link_length)):
        yield (
            "topology.link_length",
            "every link has a length of its own; topology.length_scale scales those",
        )
    if not (generated and given.source.strip().lower().startswith(("waxman", "gabriel"))):
        yield "topology.seed", "the topology is not random; the run's seed is `seed`, at the top"
    if not from_file:
        yield "topology.encoding", "the topology is not a file"
    if not any(span.cut_from for span in resolved.topology.spans):
        longest = max((link.km for link in resolved.physical.fibres.values()), default=0)
        yield "topology.max_span", f"the longest fibre has {longest:.4g} km"
    if not given.edge_nodes:
        yield "topology.edge_link_length", "topology.edge_nodes is 0"


def _routing(resolved: ResolvedScenario) -> Iterator[tuple[str, str]]:
    routing, idle = resolved.settings.routing, {}
    if routing.k is not None:
        idle["m"] = "routing.k is given"
    if not can_query(resolved.settings, resolved.parts.plugins):
        # A user's lookup is shown `attempts`, and may go by it.
        oracle = ["iterations", "address_bit_flip", *["attempts"] * (routing.lookup in LOOKUPS)]
        idle |= dict.fromkeys(oracle, f"routing.lookup is {routing.lookup}")
    if not resolved.roster.edcs:
        for key in ("anchors", "tracked"):
            if getattr(routing, key) == "greedy":
                idle[key] = "a greedy choice needs an EDC, so the ESPs choose for themselves"
    if routing.stock_policy == "fixed":
        idle["max_stock"] = "routing.stock_policy is fixed"
    idle |= dict.fromkeys(_unused_by_scheme(resolved), f"routing.scheme is {routing.scheme}")
    return ((f"routing.{name}", reason) for name, reason in idle.items())


def _unused_by_scheme(resolved: ResolvedScenario) -> Iterator[str]:
    name = resolved.routing.scheme
    # A user's scheme reads these keys only through ours, which it cannot reach without that word.
    if name in SCHEMES or "schemes" not in (resolved.parts.plugins[name].source or "schemes"):
        used = _SHAPE_KEYS.get(name, ())
        yield from (key for keys in _SHAPE_KEYS.values() for key in keys if key not in used)
    if name not in ("partial-anchor", "full-anchor", "full-mesh"):
        yield from _LOOKUP_KEYS
    if name in ("shortest-path", "multipath"):
        yield from _STOCK_KEYS


def _classes(resolved: ResolvedScenario) -> Iterator[tuple[str, str]]:
    settings = resolved.settings
    for table in ("routing", "policy"):
        keys = [each for each in POLICY_KEYS if each.key.startswith(f"{table}.")]
        own_anchors = table == "routing" and settings.routing.anchors in resolved.parts.plugins
        if not own_anchors and all(each.name_in(settings) in each.built_in for each in keys):
            yield f"{table}.options", f"[{table}] names no class of yours that takes them"
    if "control.load_period" in resolved.parts.chosen:
        scheme = scheme_class(settings, resolved.parts.plugins)
        if not scheme.follows_load:
            yield "control.load_period", f"the scheme {scheme.__name__} does not follow load"


def _traffic(resolved: ResolvedScenario) -> Iterator[tuple[str, str]]:
    flows = resolved.settings.traffic
    found: list[dict[str, str]] = []
    for flow in flows:
        found.append(idle := {})
        if not flow.hot_spots:
            idle["hot_share"] = "there are no hot_spots"
        elif flow.destination[0].lower() != RANDOM:
            idle["hot_spots"] = idle["hot_share"] = "the destination is not random"
        if flow.app in BUILT_IN and flow.options:
            idle["options"] = f"{flow.app} takes no options"
    for number, idle in enumerate(found):
        yield from ((f"traffic.{number}.{name}", reason) for name, reason in idle.items())
    for name, reason in found[0].items() if found else ():
        if all(name in idle for idle in found):
            yield f"traffic.{name}", reason
