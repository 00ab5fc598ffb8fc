"""The files of a run's folder. docs/results.md describes each."""

import json
import re
import time
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w

from emulator.errors import InputError
from emulator.libraries import library_versions
from emulator.version import VERSION
from launch.inputs.dotted_keys import flatten
from launch.inputs.names import file_name
from launch.inputs.scenario.overrides import with_values
from launch.inputs.scenario.plugins import source_path
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.inputs.scenario.roster import Roster
from launch.inputs.scenario.scenario import GRAPH_SOURCE, Scenario, ScenarioParts
from launch.inputs.textfile import read_json, read_toml
from launch.inputs.topology import Topology, dump_topology, is_file_source, parse_topology
from nodes.apps.modules import write_files

FORMAT = 3
_DECIDES_ACTORS = re.compile(r"topology\..*|control\.edcs|hardware\.links\.\d+\.(?:between|length)")


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.format: Any = FORMAT
        self.manifest = path / "run.json"
        self.scenario = path / "scenario.toml"
        self.topology = path / "topology.json"
        self.summary = path / "summary.json"
        self.requests = path / "requests.csv"
        self.pairs = path / "pairs.csv"
        self.flows = path / "flows.csv"
        self.returns = path / "returns.jsonl"
        self.app_folders = path / "app-folders"
        self.fibres = path / "fibres.csv"
        self.memories = path / "memories.csv"
        self.tables = path / "tables.json"
        self.playback = path / "playback.json"
        self.inputs = path / "inputs.jsonl"
        self.trace = path / "trace.msgpack"
        self.report = path / "report.html"
        self.logs = path / "logs"
        self.events = self.logs / "events.log"

    @classmethod
    def create(cls, path: Path, resolved: ResolvedScenario) -> tuple["RunFolder", Path | None]:
        """Overwrites nothing: an earlier run in the folder moves to the subfolder returned."""
        folder = cls(path.absolute())
        try:
            folder.path.mkdir(parents=True, exist_ok=True)
            moved = folder._make_way(resolved)
            folder.logs.mkdir()
            folder._store(resolved)
        except OSError as error:
            raise InputError(f"cannot write the run to {path}: {error.strerror}") from None
        return folder, moved

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        folder = cls(path)
        if not folder.manifest.is_file():
            raise InputError(f"{path} is not a run's folder: it has no run.json")
        folder.format = version = folder.read(folder.manifest).get("format")
        if version not in range(1, FORMAT + 1):
            raise InputError(
                f"{path} is in format {version!r}, and this ebitnet reads up to {FORMAT}"
            )
        return folder

    def read(self, file: Path) -> dict[str, Any]:
        if file == self.summary and not file.exists():
            raise InputError(f"{self.path} has no summary.json: its run is going on, or was killed")
        document = read_json(file)
        if not isinstance(document, dict):
            raise InputError(f"{file}: expected a JSON object")
        return document

    def write(self, file: Path, document: object, indent: int | None = 2) -> None:
        """A reader sees the whole file or none of it."""
        draft = file.with_suffix(".tmp")
        text = json.dumps(document, indent=indent, ensure_ascii=False, allow_nan=False)
        try:
            draft.write_text(text + "\n", encoding="utf-8")
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)

    def libraries(self) -> dict[str, Any]:
        """The versions that the run was made with. Release 0.1.0 recorded none."""
        versions = self.read(self.manifest).get("libraries")
        return versions if isinstance(versions, dict) else {}

    def load_scenario(self) -> Scenario:
        """With the topology and the code that the run had, whatever has become of the originals."""
        topology = parse_topology(self.read(self.topology))
        return Scenario(read_toml(self.scenario), str(self.scenario), self.path, topology=topology)

    def load_topology(self) -> Topology:
        """With the repeaters that the run had."""
        return self._network().topology

    def roster(self) -> Roster:
        parts = self._network()
        return Roster(
            parts.topology, parts.settings.topology.edge_nodes, parts.settings.control.edcs
        )

    def _network(self) -> ScenarioParts:
        """Only the keys that decide which actors there are, so no user's code is looked for."""
        document = self.read(self.topology)
        try:
            uncut = parse_topology(document)
        except InputError as error:
            raise InputError(f"{self.topology}: {error}") from None
        keys = {k: v for k, v in flatten(read_toml(self.scenario)) if _DECIDES_ACTORS.fullmatch(k)}
        place = str(self.scenario)
        return ScenarioParts(Scenario(with_values({}, keys), place, self.path, topology=uncut))

    def _files(self) -> list[Path]:
        paths = [file for file in vars(self).values() if isinstance(file, Path)]
        return [file for file in paths if file.parent == self.path != file]

    def _make_way(self, resolved: ResolvedScenario) -> Path | None:
        taken = [file for file in self._files() if file.exists()]
        for plugin in resolved.parts.plugins.values():
            code = source_path(self.path, plugin.module)
            if plugin.source and code.exists() and code.read_bytes() != plugin.source.encode():
                taken += [] if code in taken else [code]
        if not taken:
            return None
        if not self.manifest.is_file():
            raise InputError(
                f"{taken[0]} exists and is not from an earlier run; give --out another folder"
            )
        aside = _claim(self.path / "previous", first=1)
        for file in taken:
            file.rename(aside / file.name)
        return aside

    def _store(self, resolved: ResolvedScenario) -> None:
        self.write(
            self.manifest, {"format": FORMAT, "ebitnet": VERSION, "libraries": library_versions()}
        )
        self.write(self.topology, dump_topology(resolved.parts.uncut), indent=None)
        document = resolved.settings.model_dump(mode="json", exclude_none=True)
        topology, parts = document["topology"], resolved.parts
        if topology["source"] == GRAPH_SOURCE or is_file_source(topology["source"], parts.base):
            # The stored lengths are already scaled.
            topology.update(source=self.topology.name, length_scale=1.0)
            topology.pop("encoding", None)
        copies: dict[str, str] = {}
        for flow in document["traffic"]:
            if "folder" in flow:
                if flow["app"] not in copies:
                    copies[flow["app"]] = f"{self.app_folders.name}/{len(copies)}"
                    files = parts.plugins[flow["app"]].files or {}
                    write_files(files, self.path / copies[flow["app"]])
                flow["folder"] = copies[flow["app"]]
        self.scenario.write_text(tomli_w.dumps(document), encoding="utf-8")
        for plugin in parts.plugins.values():
            if plugin.source is not None:
                code = source_path(self.path, plugin.module)
                code.parent.mkdir(parents=True, exist_ok=True)
                code.write_text(plugin.source, encoding="utf-8")


def new_run_path(label: str) -> Path:
    """A new folder under runs/, named after the time and the scenario."""
    name = f"{time.strftime('%Y%m%d-%H%M%S')}-{file_name(Path(label).stem)}"
    try:
        return _claim(Path("runs") / name, first=0)
    except OSError as error:
        raise InputError(f"cannot make a folder in runs/: {error.strerror}; use --out") from None


def _claim(stem: Path, first: int) -> Path:
    stem.parent.mkdir(parents=True, exist_ok=True)
    for number in count(first):
        path = stem.with_name(f"{stem.name}-{number}") if number else stem
        try:
            path.mkdir()
        except FileExistsError:
            continue
        return path
    raise AssertionError
