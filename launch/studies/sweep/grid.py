"""From `--vary` options to a checked list of jobs."""

import hashlib
import json
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import msgspec

from emulator.addresses import ends_of
from emulator.errors import InputError, InputWarning
from launch.inputs.dotted_keys import as_text
from launch.inputs.scenario.overrides import parse_value, with_values
from launch.inputs.scenario.resolved import ResolvedScenario
from launch.inputs.scenario.scenario import Scenario, ScenarioParts
from launch.inputs.scenario.schema import Settings
from launch.inputs.topology import dump_topology
from launch.runtime.checked_scenario import CheckedScenario
from launch.runtime.managed_run import PathLike
from launch.studies.sweep.job import SweepJob
from launch.studies.sweep.single_failures import EACH_LINK, NO_FAULT, SingleFailures

MAX_JOBS = 20_000

_TOKEN = re.compile(r"""(?<!\w)(?:"(?:\\.|[^"\\])*"|'[^']*')|.""", re.DOTALL)
NOT_VARIED = {"seed": "use --seeds", "run.mode": "jobs always run inline"}


def parse_axes(options: Sequence[str]) -> dict[str, list[Any]]:
    """The values of each `KEY=A,B,C`."""
    axes: dict[str, list[Any]] = {}
    for option in options:
        key, equals, listed = (part.strip() for part in option.partition("="))
        texts = _split(listed)
        if not (key and equals and all(texts)):
            raise InputError(
                f"--vary {option}: expected KEY=A,B,C with no empty value, such as routing.k=4,8"
            )
        if key in NOT_VARIED:
            raise InputError(f"--vary {key}: {NOT_VARIED[key]}")
        if key in axes:
            raise InputError(f"--vary {key} is given twice; list all its values in one")
        axes[key] = [parse_value(text) for text in texts]
    return axes


def _split(listed: str) -> list[str]:
    """At the commas that are outside quotes, lists and tables."""
    texts, depth = [""], 0
    for token in _TOKEN.findall(listed):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth <= 0:
            texts.append("")
        else:
            texts[-1] += token
    return [text.strip() for text in texts]


@dataclass(frozen=True)
class Point:
    """One value for each varied key, and a job for each seed."""

    values: dict[str, Any]
    jobs: list[SweepJob]
    settings: Settings
    failing_km: float | None = None
    """With each-link, the whole length of the fibre that fails."""

    @property
    def name(self) -> str:
        return _name(self.values)


def _name(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={as_text(value)}" for key, value in sorted(values.items()))


def _with_values(source: Scenario | PathLike | None, values: Mapping[str, Any]) -> Scenario:
    """A file alone need not be valid: a varied key may be one that it lacks."""
    if isinstance(source, Scenario):
        return source.with_values(values)
    return Scenario.load(source, values)


class Grid:
    """Every combination is checked as `ebitnet run` would check it. The last key varies fastest."""

    def __init__(
        self,
        source: Scenario | PathLike | None,
        fixed: Mapping[str, Any],
        axes: Mapping[str, Sequence[Any]],
        seeds: int,
        progress: Callable[[str, int, int | None], None],
    ) -> None:
        if both := [key for key in axes if key in fixed]:
            raise InputError(f"{both[0]} is given to both --set and --vary")
        self.single_failures = failures = SingleFailures.among(axes)
        if failures:
            first = {key: values[0] for key, values in axes.items()}
            targets = failures.targets(_with_values(source, {**fixed, **first}))
            axes = {**axes, failures.key: [NO_FAULT, *targets]}
        count = math.prod(map(len, axes.values()))
        if count * seeds > MAX_JOBS:
            raise InputError(
                f"{count:,} combinations with {seeds:,} seeds make {count * seeds:,} jobs, and the"
                f" limit is {MAX_JOBS:,}; use fewer, or split the sweep"
            )
        self.axes = axes
        self.points: list[Point] = []
        self._seeds = seeds
        self._stored: dict[str, str] = {}
        self._idle: list[dict[str, str]] = []
        names: dict[str, str] = {}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            for values, scenario, resolved in self._scenarios(source, fixed):
                progress("Checking the combinations", len(self.points), count)
                settings, km = ScenarioParts(scenario).settings, self._failing_km(values, resolved)
                self.points.append(point := Point(values, self._jobs(scenario), settings, km))
                if (twin := names.get(point.jobs[0].point)) and not self._is_control(values):
                    raise InputError(f"--vary gives one scenario twice: {twin}, and {point.name}")
                names[point.jobs[0].point] = point.name
        said = dict.fromkeys(str(warning.message) for warning in caught)
        of_points = {text for idle in self._idle for text in idle.values()}
        for text in [*(text for text in said if text not in of_points), *self._always_idle()]:
            warnings.warn(text, InputWarning, stacklevel=2)
        self.common = with_values(ScenarioParts(scenario).document, dict.fromkeys([*axes, "seed"]))
        """The scenario without the keys in which jobs differ."""
        # Combinations that differ only in their fault have one control between them.
        self.jobs = list({(j.point, j.seed): j for each in self.points for j in each.jobs}.values())

    def references(self, values: Mapping[str, Any]) -> list[int]:
        """For each point, the number of the one that has these values and otherwise its own."""
        numbers = {repr(point.values): number for number, point in enumerate(self.points)}
        return [numbers[repr({**point.values, **values})] for point in self.points]

    def _is_control(self, values: Mapping[str, Any]) -> bool:
        return self.single_failures is not None and values[self.single_failures.key] == NO_FAULT

    def _failing_km(self, values: Mapping[str, Any], resolved: ResolvedScenario) -> float | None:
        failures = self.single_failures
        if failures is None or failures.each != EACH_LINK or self._is_control(values):
            return None
        ends = ends_of(*(resolved.roster.addresses[name] for name in values[failures.key]))
        physical = resolved.physical
        return math.fsum(physical.fibres[span].km for span in physical.spans_of(ends))

    def _always_idle(self) -> Iterator[str]:
        """A key such as routing.k is meant for the points at which it has an effect."""
        for key, text in self._idle[0].items():
            if all(key in idle for idle in self._idle):
                start, flag, rest = text.partition("--set ")
                if flag and key in self.axes:
                    listed = ",".join(as_text(value).replace(" ", "") for value in self.axes[key])
                    text = f"{start}--vary {rest.partition('=')[0]}={listed} in its place"
                yield text

    def _scenarios(
        self, source: Scenario | PathLike | None, fixed: Mapping[str, Any]
    ) -> Iterator[tuple[dict[str, Any], Scenario, ResolvedScenario]]:
        failures = self.single_failures
        for combination in product(*self.axes.values()):
            values = dict(zip(self.axes, combination, strict=True))
            given = {**fixed, **values, "run.mode": "inline"}
            try:
                source = scenario = _with_values(source, given)
                if failures and failures.targets(scenario) != self.axes[failures.key][1:]:
                    raise InputError(
                        f"--vary {failures.key}={failures.each} needs the same network in every"
                        " combination; make one sweep for each topology"
                    )
                if failures and self._is_control(values):
                    scenario = failures.control(scenario)
                for kind in ScenarioParts(scenario).classes.values():
                    raise InputError(
                        f"a sweep's jobs run in other processes, so put the class {kind.__name__}"
                        f' in a file and name it as "module:{kind.__name__}"'
                    )
                checked = CheckedScenario(scenario)
                self._idle.append(checked.idle)
                scenario.with_values(
                    {"seed": ScenarioParts(scenario).settings.seed + self._seeds - 1}
                )
            except InputError as error:
                where = f" (with {_name(values)})" if values else ""
                raise InputError(f"{error}{where}") from None
            yield values, scenario, checked.resolved

    def _jobs(self, scenario: Scenario) -> list[SweepJob]:
        parts = ScenarioParts(scenario)
        topology = json.dumps(dump_topology(parts.uncut))
        topology = self._stored.setdefault(topology, topology)
        decisive = [
            scenario.to_dict() | {"seed": None},
            topology,
            msgspec.to_builtins(parts.plugins),
        ]
        point = hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()[:24]
        document, settings = json.dumps(parts.document), parts.settings
        return [
            SweepJob(
                point, seed, parts.place, document, topology, parts.plugins, settings.run.step_limit
            )
            for seed in range(settings.seed, settings.seed + self._seeds)
        ]
