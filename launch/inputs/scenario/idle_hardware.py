"""Hardware keys that the links and nodes of a scenario do not read."""

import math
from collections.abc import Iterator, Sequence

from emulator.heralding import HERALDINGS
from launch.inputs.scenario.finding import Finding
from launch.inputs.scenario.hardware import NodeValues
from launch.inputs.scenario.presets import BASICS, PRESETS
from launch.inputs.scenario.resolved import ResolvedScenario

_WITH_MIDPOINT = ("midpoint", "single-click")
_READ_BY = {
    "bell_efficiency": ("midpoint",),
    "bright_state": ("single-click",),
    "visibility": _WITH_MIDPOINT,
    "dark_count": _WITH_MIDPOINT,
    "midpoint_position": _WITH_MIDPOINT,
}
_FOR_APPLICATIONS = (
    "one_qubit_gate_error",
    "one_qubit_gate_time",
    "preparation_error",
    "preparation_time",
    "serial_gates",
)
_DEPOLARIZING = "a depolarizing memory decays by t2 alone"
_STORED = "as a stored scenario does"


def idle_hardware(resolved: ResolvedScenario) -> Iterator[tuple[str, str]]:
    """Each key with its reason."""
    physical, hardware = resolved.physical, resolved.settings.hardware
    used = {link.heralding for link in physical.links.values()}
    # A user's class may read any of them.
    if used <= HERALDINGS.keys():
        yield "options", "no link's heralding is a class of your own"
        for key, readers in _READ_BY.items():
            if used.isdisjoint(readers):
                yield key, f"no link has {' or '.join(readers)} heralding"
    if hardware.keep_all_modes and all(link.modes == 1 for link in physical.links.values()):
        yield "keep_all_modes", "every link has one mode"
    if not any(node.setup_time for node in physical.nodes):
        yield "setup_rounds", "no node has a setup_time"
    if hardware.dephasing == "gaussian" and all(n.t2 >= 2 * n.t1 for n in physical.nodes):
        yield "dephasing", "no memory dephases; set hardware.t2"
    if hardware.dephasing == "depolarizing" and all(n.t2 == math.inf for n in physical.nodes):
        yield "dephasing", "no memory decays; set hardware.t2"
    if all(node.dephasing == "depolarizing" for node in physical.nodes):
        yield "t1", _DEPOLARIZING
    if hardware.measure_on_arrival and min(physical.degrees.values(), default=0) > 1:
        yield "measure_on_arrival", "it is for nodes with one link, and there are none"
    if _left_to_preset(resolved) == []:
        yield "preset", f"[hardware] gives every key, {_STORED}"


def idle_in_tables(resolved: ResolvedScenario) -> dict[str, str]:
    """The same for the keys of [hardware.repeaters], [hardware.nodes] and [hardware.force]."""
    roster, physical, hardware = resolved.roster, resolved.physical, resolved.settings.hardware
    idle = {}
    tables: dict[str, Sequence[int]] = {"force": roster.nodes, "repeaters": roster.repeaters}
    tables |= {f"nodes.{name}": [roster.find(name, "hardware.nodes")] for name in hardware.nodes}
    for table, nodes in tables.items():
        if all(physical.nodes[node].dephasing == "depolarizing" for node in nodes):
            idle[f"hardware.{table}.t1"] = _DEPOLARIZING
    for name in NodeValues.model_fields:
        key, origins = f"hardware.repeaters.{name}", physical.origins.get(name, {})
        others = {origins.get(node) for node in roster.repeaters}
        if not roster.repeaters:
            idle[key] = "there are no repeaters; topology.max_span adds them"
        elif name in _FOR_APPLICATIONS:
            idle[key] = "only applications read it, and repeaters run none"
        elif getattr(hardware.force, name, None) is not None:
            idle[key] = f"hardware.force.{name} overrides it"
        elif "hardware.repeaters" not in others:
            idle[key] = "every repeater has a value of its own"
    return idle


def half_idle_preset(resolved: ResolvedScenario) -> Iterator[Finding]:
    if "hardware.preset" in resolved.parts.chosen and (keys := _left_to_preset(resolved)):
        text = f"hardware.preset sets only {', '.join(keys)}: [hardware] gives the rest, {_STORED}"
        yield Finding(text, idle_key="hardware.preset")


def _left_to_preset(resolved: ResolvedScenario) -> list[str] | None:
    """In a stored scenario, the keys that the preset still moves from their defaults."""
    given = resolved.parts.document.get("hardware", {})
    if any(given.get(key) is None for key in BASICS):
        return None
    preset, default = PRESETS[resolved.settings.hardware.preset], PRESETS["default"]
    return [key for key in preset if given.get(key) is None and preset[key] != default.get(key)]
