"""The key `routing.protocol`: loading its class, and what cannot be combined with it."""

from collections.abc import Mapping
from functools import partial
from inspect import iscoroutinefunction

from emulator.errors import InputError
from emulator.plugins import Plugin
from emulator.policy import make_policy
from emulator.routing import CHAIN, Routing
from emulator.scripts.station import ProtocolConfig
from launch.inputs.limits import MAX_PROTOCOL_NODES
from launch.inputs.scenario.physical import PhysicalNetwork
from launch.inputs.scenario.plugins import load_checked
from launch.inputs.scenario.roster import Roster
from launch.inputs.scenario.schema import Settings
from nodes.network.hosted.base import Protocol
from nodes.network.slotted import PROTOCOLS

_ROUTING_KEYS = ("protocol", "slot", "options", "metric", "purification", "purification_rounds")
_CHAIN_KEYS = (
    *(f"routing.{key}" for key in Routing.__struct_fields__ if key not in _ROUTING_KEYS),
    *(f"policy.{key}" for key in ("admission", "max_entries", "quota", "quotas")),
    "control.load_period",
)


def protocol_config(
    settings: Settings, plugins: Mapping[str, Plugin], roster: Roster, physical: PhysicalNetwork
) -> ProtocolConfig | None:
    """None for the chain. Our own protocols reach the actors by name, as an installed one does."""
    routing = settings.routing
    if (name := routing.protocol) == CHAIN:
        return None
    ours = PROTOCOLS.get(name)
    plugin = plugins[name] if ours is None else Plugin(ours.__module__, ours.__name__)
    kind = load_checked(partial(_checked_class, plugin, settings), name, "routing.protocol")
    if reason := _obstacle(kind, roster, physical):
        raise InputError(f"routing.protocol = {name!r} {reason}")
    names, floor = tuple(roster.names[: roster.service]), settings.policy.min_fidelity or 0.0
    return ProtocolConfig(plugin, names, routing.options, routing.slot, floor)


def with_protocol(reasons: Mapping[str, str], settings: Settings) -> dict[str, str]:
    """By key, why it has no effect. The `reasons` that are given hold under the chain."""
    name = settings.routing.protocol
    because = f"routing.protocol is {name}"
    if name == CHAIN:
        return {**reasons, "routing.slot": because}
    found = {**reasons, **dict.fromkeys(_CHAIN_KEYS, because)}
    if name == "q-cast" or name not in PROTOCOLS:
        found.pop("routing.options", None)
    return found


def _checked_class(plugin: Plugin, settings: Settings) -> type[Protocol]:
    kind = plugin.load()
    if not (isinstance(kind, type) and issubclass(kind, Protocol)):
        raise TypeError("it is not a subclass of ebitnet.Protocol")
    for method in ("run", "control"):
        if not iscoroutinefunction(getattr(kind, method)):
            raise TypeError(f"its `{method}` must be written with `async def`")
    make_policy(kind, settings.routing.options)
    return kind


def _obstacle(kind: type[Protocol], roster: Roster, physical: PhysicalNetwork) -> str:
    if len(roster.nodes) > MAX_PROTOCOL_NODES:
        return f"takes {MAX_PROTOCOL_NODES:,} nodes, not {len(roster.nodes):,}"
    if kind.control is not Protocol.control and not roster.edcs:
        return "has a part that runs in an EDC, and control.edcs is 0; set it to 1"
    if kind.needs_one_edc and len(roster.edcs) != 1:
        return f"needs one EDC that sees every fibre, and control.edcs is {len(roster.edcs)}"
    for node in roster.nodes if kind.attempts_at_once else ():
        has, needs = physical.nodes[node].communication_qubits, physical.degrees[node]
        if has < needs:
            return (
                f"attempts all of a node's fibres at once, and {roster.names[node]} has {needs}"
                f" fibres but {has} communication qubit(s); raise"
                f" {physical.key('communication_qubits')} to {max(physical.degrees.values())}"
            )
    return ""
