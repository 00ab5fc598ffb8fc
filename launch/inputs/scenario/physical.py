"""The physical network: the hardware of each node and fibre, after every override."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import networkx as nx
from msgspec.structs import astuple, replace

from controller.metrics import Fibre, Metric
from emulator.addresses import ends_of
from emulator.errors import InputError
from emulator.hardware import LinkModel, LinkSettings, NodeModel
from emulator.heralding import HERALDINGS
from emulator.messages.control import Specification
from emulator.plugins import Plugin
from emulator.quantum.link_models import LinkModels
from emulator.timing import NEVER, SECOND, nanoseconds
from launch.inputs.scenario.hardware import LinkValues, NodeValues, Values
from launch.inputs.scenario.plugins import load_checked
from launch.inputs.scenario.roster import Roster
from launch.inputs.scenario.schema import Settings
from launch.inputs.topology import Topology
from launch.inputs.topology.coordinates import cartesian_positions
from launch.inputs.topology.cutting import from_other_end
from launch.inputs.units import format_quantity

Ends = tuple[int, int]
"""Classical addresses, the lower first."""

RECORDS = 1_000_000
"""The results that a node which measures on arrival can keep. They stand in for its slots."""

_NODE_TIMES = (
    "gate_time",
    "one_qubit_gate_time",
    "preparation_time",
    "measure_time",
    "cutoff",
    "setup_time",
)


class PhysicalNetwork:
    """Later beats earlier: the preset, [hardware], the topology, overrides, [hardware.force].

    [hardware.repeaters] comes before the topology.
    """

    def __init__(
        self,
        settings: Settings,
        topology: Topology,
        roster: Roster,
        plugins: Mapping[str, Plugin] | None = None,
    ) -> None:
        self._models = LinkModels(plugins or {})
        self._roster = roster
        backbone = roster.backbone
        self._positions = dict(zip(backbone, cartesian_positions(topology), strict=True))
        self._min_delay = nanoseconds(settings.control.min_delay)
        self._hardware = hardware = settings.hardware
        self.origins: dict[str, dict[object, str]] = {}
        """By key, the nodes or links that have a value of their own, and where it is from."""
        force = hardware.force or Values()

        nodes: dict[int, dict[str, Any]] = {node: {} for node in roster.nodes}
        for node in roster.repeaters if hardware.repeaters else ():
            self._override(
                nodes, node, _given(hardware.repeaters, NodeValues), "hardware.repeaters"
            )
        for node, site in zip(backbone, topology.places, strict=True):
            self._override(nodes, node, site.hardware, "the topology")
        for name, own in hardware.nodes.items():
            node = roster.find(name, "hardware.nodes", roster.nodes)
            self._override(nodes, node, _given(own, NodeValues), "hardware.nodes")
        common, forced = _given(hardware, NodeValues), _given(force, NodeValues)
        usual = _node_model(common | forced, "hardware")
        self.nodes = [
            _node_model(common | values | forced, f"the node {roster.names[node]!r}")
            if values
            else usual
            for node, values in nodes.items()
        ]

        links: dict[Ends, dict[str, Any]] = {}
        self._cut: dict[Ends, list[Ends]] = {}
        """The spans of each fibre that `max_span` has cut, from its first end."""
        for span in topology.spans:
            ends = (backbone[span.a], backbone[span.b])
            links[ends] = {"km": span.km}
            self._override(links, ends, span.hardware, "the topology")
            if span.cut_from is not None:
                first, last = (backbone[place] for place in span.cut_from)
                self._cut.setdefault((first, last), []).append(ends)
        # A link's values count from its lower address. For a fibre's last span that is its far end.
        backwards = {spans[-1] for spans in self._cut.values()}
        for edge in roster.edges:
            links[roster.esp_of(edge), edge] = {"km": settings.topology.edge_link_length}
        for number, override in enumerate(hardware.links):
            ends = self.find_link(override.between, f"hardware.links.{number}.between", links)
            values = _given(override, LinkValues)
            if roster.find(override.between[0], "") != ends[0]:
                values = from_other_end(values)
            for each in (spans := self.spans_of(ends)):
                turned = each != ends and each in backwards
                own_values = from_other_end(values) if turned else values
                self._override(links, each, own_values, "hardware.links")
                if override.length:
                    links[each]["km"] = override.length / len(spans)
        common, forced = _given(hardware, LinkValues), _given(force, LinkValues)
        self.degrees = Counter(node for ends in links for node in ends)
        """How many links each node has."""
        self._take_memories_away(nodes)
        self.links: dict[Ends, LinkModel] = {}
        for ends, given in links.items():
            turn = from_other_end if ends in backwards else dict
            values = turn(common) | given | turn(forced)
            self.links[ends] = self._link_model(ends, _link_settings(values))
        self.delays = _classical_delays(settings, topology, roster)
        """Nanoseconds, for the nodes that have a classical line of their own."""
        for ends in self.delays.keys() & self.links.keys():
            self.links[ends] = replace(self.links[ends], classical_delay=self.delays[ends])
        self.fibres = {e: link for e, link in self.links.items() if e[1] not in roster.edges}
        """The links among ESPs and repeaters."""

    def spans_of(self, ends: Ends) -> list[Ends]:
        """The links that a fibre has been cut into, in order, or else that fibre alone."""
        return self._cut.get(ends, [ends])

    def key(self, name: str) -> str:
        """The scenario key that sets a hardware value everywhere. Advice must name this one."""
        forced = getattr(self._hardware.force, name, None) is not None
        return f"hardware.force.{name}" if forced or name in self.origins else f"hardware.{name}"

    def more_memory(self, qubits: int) -> str:
        """A flag that gives every node at least this memory, and takes none away."""
        return f"--set {self.key('memory')}={max(qubits, self.largest_memory)}"

    @property
    def largest_memory(self) -> int:
        return max((node.memory for node in self.nodes if not node.measure_on_arrival), default=1)

    def altered(self, ends: Ends, **values: Any) -> LinkModel:
        """The link as it would be with these settings."""
        link = replace(self.links[ends].settings, **values)
        return self._models.build(link, self.nodes[ends[0]], self.nodes[ends[1]])

    def _link_model(self, ends: Ends, link: LinkSettings) -> LinkModel:
        build = partial(self._models.build, link, self.nodes[ends[0]], self.nodes[ends[1]])
        if link.heralding in HERALDINGS:
            return build()
        return load_checked(build, link.heralding, f"{self.describe(ends)}: heralding")

    def _take_memories_away(self, own: dict[int, dict[str, Any]]) -> None:
        """A measurement commutes with all that happens elsewhere, so it may as well be made late.

        So a node that measures on arrival is one whose qubits wait unharmed and without limit.
        """
        for node, model in enumerate(self.nodes):
            if not model.measure_on_arrival:
                continue
            if self.degrees[node] <= 1:
                self.nodes[node] = replace(
                    model,
                    memory=RECORDS,
                    t1=math.inf,
                    t2=math.inf,
                    cutoff=NEVER,
                    attempt_dephasing=0.0,
                )
            elif own[node].get("measure_on_arrival"):
                raise InputError(
                    f"{self.origins['measure_on_arrival'][node]}: {self._roster.names[node]!r} has"
                    f" {self.degrees[node]} links and must swap between them; measure_on_arrival is"
                    " for nodes with one link"
                )
            else:
                self.nodes[node] = replace(model, measure_on_arrival=False)

    def _override(
        self, owners: dict[Any, dict[str, Any]], owner: object, values: dict[str, Any], origin: str
    ) -> None:
        owners[owner].update(values)
        for name in values:
            self.origins.setdefault(name, {})[owner] = origin

    def find_link(self, names: tuple[str, ...], key: str, links: Any = None) -> Ends:
        """Also a fibre that has been cut into spans."""
        roster = self._roster
        if len(names) != 2:
            raise InputError(f'{key}: a link is named by its two ends, such as ["n1", "n2"]')
        a, b = (roster.find(name, key, roster.nodes) for name in names)
        links = self.links if links is None else links
        if ends_of(a, b) not in links and ends_of(a, b) not in self._cut:
            known = [ends for ends in (*self._cut, *links) if a in ends]
            near = ", ".join([roster.names[sum(ends) - a] for ends in known[:8]])
            raise InputError(
                f"{key}: no fibre joins {names[0]!r} and {names[1]!r};"
                f" {names[0]!r} has fibres to {near or 'nothing'}"
            )
        return ends_of(a, b)

    def describe(self, ends: Ends) -> str:
        return f"the link from {self._roster.names[ends[0]]} to {self._roster.names[ends[1]]}"

    def specification(self, esp: int) -> Specification:
        node = self.nodes[esp]
        swap_time = (2 * self._min_delay + node.gate_time + node.measure_time) / SECOND
        position, is_repeater = self._positions[esp], esp in self._roster.repeaters
        return Specification(node.memory, node.swap_success, swap_time, position, is_repeater)

    def graph(self, metric: Metric) -> nx.Graph:
        """The ESPs, the repeaters and their fibres, as the planner takes them."""
        graph = nx.Graph()
        for node in self._roster.backbone:
            stated = self.specification(node)
            graph.add_node(node, specification=stated, repeater=stated.repeater)
        for ends, link in self.fibres.items():
            fibre = Fibre(*astuple(link.report(ends[1]))[1:])
            graph.add_edge(*ends, cost=metric.cost(fibre), fibre=fibre)
        return graph


def _classical_delays(settings: Settings, topology: Topology, roster: Roster) -> dict[Ends, int]:
    at = roster.backbone
    delays = {(at[a], at[b]): nanoseconds(seconds) for a, b, seconds in topology.delays}
    for number, line in enumerate(settings.control.delays):
        key = f"control.delays.{number}.between"
        a, b = (roster.find(name, key, roster.nodes) for name in line.between)
        if a == b:
            raise InputError(f"{key}: a delay is between two different nodes")
        delays[ends_of(a, b)] = nanoseconds(line.delay)
    return delays


def _given(values: Any, kind: type[LinkValues | NodeValues]) -> dict[str, Any]:
    return {key: value for key in kind.model_fields if (value := getattr(values, key)) is not None}


def _link_settings(values: dict[str, Any]) -> LinkSettings:
    # A topology holds all its values as numbers.
    values["modes"] = int(values["modes"])
    values["fresh_when_heralded"] = bool(values.get("fresh_when_heralded"))
    return LinkSettings(**values)


def _node_model(values: dict[str, Any], place: str) -> NodeModel:
    if values["t2"] > 2 * values["t1"] and values["dephasing"] != "depolarizing":
        t1, t2 = (format_quantity(values[key], "time") for key in ("t1", "t2"))
        raise InputError(
            f"{place}: t2 = {t2} is more than twice t1 = {t1}, which no qubit can do;"
            f" lower t2 to {format_quantity(2 * values['t1'], 'time')} or less, or raise t1"
        )
    times = {key: nanoseconds(values[key]) for key in _NODE_TIMES if key in values}
    values = values | times | {"memory": int(values["memory"])}
    values["serial_gates"] = bool(values.get("serial_gates"))
    return NodeModel(**values)
