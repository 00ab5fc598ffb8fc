"""Rounds of a NetQASM application's folder, on its own network or on a scenario's."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import networkx as nx

from emulator.errors import InputError, InputWarning
from launch.inputs.scenario.chosen import chosen_after
from launch.inputs.scenario.folders import read_netqasm_folder
from launch.inputs.scenario.overrides import with_values
from launch.inputs.scenario.qne import programs_of
from launch.inputs.scenario.roles import wished_places
from launch.inputs.scenario.scenario import GRAPH_SOURCE, Scenario, ScenarioParts
from launch.inputs.topology import source_path
from launch.output.results.result import Result
from launch.runtime.rounds import QUIET_NETWORK
from nodes.apps.netqasm.layout import roles_in

NETWORK_FILE = "network.yaml"
UNUSED_FILES = ("post_function.py", "nv.yaml")
"""The command of netqasm would use these."""
LINK_LENGTH = "1 m"
"""NetQASM's networks have no lengths."""
DEADLINE = "60 s"


@dataclass(frozen=True)
class Rounds:
    """`flow` is the [[traffic]] table whose requests are the rounds."""

    scenario: Scenario
    flow: int
    roles: tuple[str, ...]

    def outcome(self, result: Result) -> dict[str, Any]:
        rows = [row for row in result.requests if row.flow == self.flow]
        finished = [row for row in rows if not row.reason]
        return {
            "results": [
                {f"app_{role}": value for role, value in result.returns[row.id].items()}
                for row in finished
            ],
            "rounds": [
                {
                    "request": row.id,
                    "status": row.status,
                    "reason": row.reason,
                    "restarts": row.restarts,
                    "nodes": dict(
                        zip(
                            self.roles,
                            (row.source, row.destination, *row.more_destinations),
                            strict=False,
                        )
                    ),
                }
                for row in rows
            ],
        }


def plan_rounds(
    folder: Path, source: str | None, traffic: Mapping[str, Any], values: Mapping[str, Any]
) -> Rounds:
    """`traffic` holds dotted keys for the application's table, and `values` for the scenario."""
    folder = folder.expanduser().resolve()
    files = read_netqasm_folder(folder)
    for name in UNUSED_FILES:
        if name in files:
            warnings.warn(f"the folder's {name} is not used", InputWarning, stacklevel=2)
    table = {"folder": str(folder), "requests": 1, "in_flight": 1}
    if source is None:
        scenario = _own_network(folder, files, table | {"deadline": DEADLINE}, values)
        flow = 0
    else:
        if NETWORK_FILE in files and Path(source).resolve() != programs_of(folder) / NETWORK_FILE:
            text = f"the folder's {NETWORK_FILE} is not used, since a scenario is given"
            warnings.warn(text, InputWarning, stacklevel=2)
        scenario, flow = _added_to(source, folder, table, values)
    own = {f"traffic.{flow}.{key}": value for key, value in traffic.items()}
    return Rounds(scenario.with_values(own), flow, roles_in(files))


def _own_network(
    folder: Path, files: Mapping[str, bytes], table: dict[str, Any], values: Mapping[str, Any]
) -> Scenario:
    roles, graph = roles_in(files), None
    wishes = wished_places(roles, files)
    places = {role: wishes.get(role, role) for role in roles}
    if NETWORK_FILE not in files:
        graph = nx.complete_graph(dict.fromkeys(places.values()))
        graph.name = "ideal"
    source = (programs_of(folder) / NETWORK_FILE).relative_to(folder).as_posix()
    network = {
        "topology.source": source if graph is None else GRAPH_SOURCE,
        "topology.link_length": LINK_LENGTH,
    }
    document = with_values({"traffic": [table]}, QUIET_NETWORK | network | dict(values))
    chosen = chosen_after({}, values)
    parts = ScenarioParts(Scenario(document, str(folder), folder, graph))
    names = {site.name.casefold() for site in parts.topology.sites}
    for role, node in places.items():
        if graph is None and role in wishes and node.casefold() not in names:
            raise InputError(f"roles.yaml puts {role} on {node!r}, which {NETWORK_FILE} lacks")
    if not names >= {node.casefold() for node in places.values()}:
        text = f"a role that is named after no node of {NETWORK_FILE} runs on a random one"
        warnings.warn(f"{text}; place it in roles.yaml", InputWarning, stacklevel=2)
    notes = tuple(note for note in parts.uncut.notes if "without a length" not in note)
    topology = replace(parts.uncut, notes=notes)
    return Scenario(document, str(folder), folder, graph, topology, parts.plugins, chosen)


def _added_to(
    source: str, folder: Path, table: dict[str, Any], values: Mapping[str, Any]
) -> tuple[Scenario, int]:
    """A table of the scenario's that names this folder is used as it stands."""
    scenario = Scenario.load(source, values)
    parts = ScenarioParts(scenario)
    added: dict[str, Any] = (
        {} if "mode" in parts.document.get("run", {}) else {"run.mode": "inline"}
    )
    for number, flow in enumerate(parts.settings.traffic):
        if flow.folder and source_path(flow.folder, parts.base).resolve() == folder:
            return scenario.with_values(added), number
    tables = parts.document.get("traffic", [])
    if parts.settings.topology.source == source:
        # A bare topology comes with default traffic, of which only what --set said is wanted.
        return scenario.with_values(added | {"traffic.0": table | tables[0]}), 0
    return scenario.with_values(added | {f"traffic.{len(tables)}": table}), len(tables)
