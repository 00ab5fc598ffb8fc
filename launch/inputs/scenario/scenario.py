"""A scenario, with the topology and the users' code that it names."""

import os
from collections.abc import Collection, Mapping
from importlib.resources import files
from operator import attrgetter
from pathlib import Path
from typing import Any

import networkx as nx

from emulator.errors import InputError
from emulator.heralding import HERALDINGS
from emulator.plugins import LIVE, Plugin
from emulator.routing import ANCHOR_CHOICES
from launch.inputs.names import suggest
from launch.inputs.scenario.chosen import Chosen, chosen_after, chosen_in
from launch.inputs.scenario.folders import with_folders
from launch.inputs.scenario.live_classes import name_classes
from launch.inputs.scenario.overrides import with_values
from launch.inputs.scenario.plugins import find_plugin
from launch.inputs.scenario.policies import BUILT_IN_BY_KEY
from launch.inputs.scenario.schema import Settings
from launch.inputs.scenario.validation import validate
from launch.inputs.textfile import read_toml
from launch.inputs.topology import (
    Topology,
    clean_name,
    cut_long_fibres,
    from_networkx,
    load_topology,
)
from nodes.apps.catalog import BUILT_IN

GRAPH_SOURCE = "networkx"


class Scenario:
    """An experiment. Make one with `load`, `from_dict` or `from_graph`. It never changes.

    `values` are always by dotted key, as with `--set`: {"routing.k": 8}. For an inline run,
    a key that takes `module:Class` also takes the class itself.
    """

    def __init__(
        self,
        document: Mapping[str, Any],
        place: str,
        base: Path,
        graph: nx.Graph | None = None,
        topology: Topology | None = None,
        plugins: Mapping[str, Plugin] | None = None,
        chosen: Chosen | None = None,
    ) -> None:
        self._chosen = chosen or {}
        self._given = with_values(document, {})
        self._document = with_values(document, {})
        self._classes = name_classes(self._document, place)
        self._place = place
        self._base = base.absolute()
        self._graph = graph
        self._settings = validate(Settings, self._document, place)
        self._uncut = topology or self._read_topology()
        self._topology = self._with_repeaters(self._uncut)
        self._plugins = self._find_plugins(
            with_folders(plugins or {}, self._settings.traffic, self._base, place)
        )

    @classmethod
    def load(
        cls, source: str | os.PathLike[str] | None = None, values: Mapping[str, Any] | None = None
    ) -> "Scenario":
        """From a TOML file, or from any topology with default traffic. With no source, the demo."""
        if source is None:
            source = str(files("launch.inputs.scenario") / "demo.toml")
        text = os.fspath(source)
        if text.lower().endswith((".toml", ".toml.txt")):
            document, base = read_toml(text), Path(text).parent
        else:
            document, base = {"topology": {"source": text}, "traffic": [{}]}, Path()
        chosen = chosen_after(chosen_in(document), values or {})
        return cls(with_values(document, values or {}), text, base, chosen=chosen)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Scenario":
        """From the tables of a scenario file. Paths are relative to the working directory."""
        return cls(document, "scenario", Path(), chosen=chosen_in(document))

    @classmethod
    def from_graph(cls, graph: nx.Graph, document: Mapping[str, Any] | None = None) -> "Scenario":
        """With a networkx graph of ESPs as its topology, and the other tables from `document`."""
        document = with_values(document or {}, {"topology.source": GRAPH_SOURCE})
        return cls(document, "scenario", Path(), graph.copy(), chosen=chosen_in(document))

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with these keys set. A value of None restores the default."""
        document = with_values(self._given, values)
        same = document.get("topology") == self._document.get("topology")
        topology = self._uncut if same else None
        return Scenario(
            document,
            self._place,
            self._base,
            self._graph,
            topology,
            self._plugins,
            chosen_after(self._chosen, values),
        )

    def to_dict(self) -> dict[str, Any]:
        """Every key that has a value, defaults included."""
        return self._settings.model_dump(mode="json", exclude_none=True)

    def __repr__(self) -> str:
        return f"<Scenario {self._place}: {len(self._topology.sites)} ESPs>"

    def _read_topology(self) -> Topology:
        given = self._settings.topology
        if self._graph is not None and given.source == GRAPH_SOURCE:
            return from_networkx(
                self._graph, link_km=given.link_length, length_scale=given.length_scale
            )
        return load_topology(
            given.source,
            base=self._base,
            link_km=given.link_length,
            length_scale=given.length_scale,
            seed=given.seed,
            encoding=given.encoding,
        )

    def _with_repeaters(self, topology: Topology) -> Topology:
        if (max_span := self._settings.topology.max_span) is None:
            return topology
        lengths = {
            frozenset(map(clean_name, link.between)): link.length
            for link in self._settings.hardware.links
            if link.length
        }
        try:
            return cut_long_fibres(topology, max_span, lengths)
        except InputError as error:
            raise InputError(f"{self._place}: {error}") from None

    def _find_plugins(self, known: Mapping[str, Plugin]) -> dict[str, Plugin]:
        named: list[tuple[str, str, Collection[str]]] = [
            (f"traffic.{n}.app", flow.app, BUILT_IN)
            for n, flow in enumerate(self._settings.traffic)
        ]
        if isinstance(anchors := self._settings.routing.anchors, str):
            named.append(("routing.anchors", anchors, ANCHOR_CHOICES))
        plugins = {}
        known = {name: plugin for name, plugin in known.items() if plugin.module != LIVE}
        for key, name, built_in in [
            *named,
            *((key, attrgetter(key)(self._settings), of) for key, of in BUILT_IN_BY_KEY.items()),
            *((key, name, HERALDINGS) for key, name in self._settings.hardware.heraldings()),
        ]:
            if name in self._classes:
                plugins[name] = Plugin.of(self._classes[name])
            elif ":" in name:
                plugins[name] = known.get(name) or find_plugin(
                    name, self._base, f"{self._place}: {key}"
                )
            elif name not in built_in:
                lists = ', a list of ESPs like ["n1", "n2"]' * (built_in is ANCHOR_CHOICES)
                raise InputError(
                    f"{self._place}: {key} = {name!r}: should be {', '.join(built_in)}{lists}"
                    f" or module:Class{suggest(name, built_in)}"
                )
        return plugins


class ScenarioParts:
    """A scenario's insides, for the rest of this package. They are no part of the public API."""

    def __init__(self, scenario: Scenario) -> None:
        self.document = scenario._document
        self.place = scenario._place
        self.base = scenario._base
        self.settings = scenario._settings
        self.uncut = scenario._uncut
        """The topology as its source gives it, which is what a run folder stores."""
        self.topology = scenario._topology
        """With the repeaters of `topology.max_span`."""
        self.plugins = scenario._plugins
        self.classes = scenario._classes
        """Those that were passed as objects, by the names that they were given."""
        self.chosen = scenario._chosen
