"""A job and its outcome, as the plain data in which they travel."""

import hashlib
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any, Literal

import msgspec

from emulator.plugins import Plugin
from emulator.version import VERSION
from launch.inputs.dotted_keys import flatten
from launch.inputs.scenario.scenario import Scenario
from launch.inputs.topology import parse_topology

_CODE_BEHIND_RESULTS = (
    *(f"launch/{part}/**/*.py" for part in ("inputs", "runtime", "output/results")),
    *(f"{package}/**/*.py" for package in ("controller", "emulator", "nodes")),
)
_NOT_FIGURES = ("format", "seed", "processes", "wall", "duration", "faults", "app_errors")
MEAN_OUTAGE = "flows.mean_outage"


class SweepJob(msgspec.Struct, frozen=True):
    """Everything that one run needs, so that it reads none of the user's files."""

    point: str
    """A hash of all that decides the result, the seed apart."""
    seed: int
    place: str
    document: str
    """As Python writes JSON, which unlike msgspec keeps an infinite value."""
    topology: str
    plugins: dict[str, Plugin]
    step_limit: float

    def scenario(self) -> Scenario:
        document = json.loads(self.document) | {"seed": self.seed}
        topology = parse_topology(json.loads(self.topology))
        return Scenario(document, self.place, Path(), topology=topology, plugins=self.plugins)


class JobOutcome(msgspec.Struct, frozen=True):
    point: str
    seed: int
    status: Literal["finished", "failed", "pending"]
    error: str = ""
    digest: str = ""
    warnings: list[str] = []
    figures: dict[str, int | float | None] = {}


def failure(job: SweepJob, error: str) -> JobOutcome:
    return JobOutcome(job.point, job.seed, "failed", error)


def success(job: SweepJob, summary: dict[str, Any]) -> JobOutcome:
    warnings = summary["warnings"] + [
        f"the application failed: {error['traceback'].strip().splitlines()[-1]}"
        for error in summary["app_errors"]
    ]
    figures = dict(_figures(summary))
    return JobOutcome(job.point, job.seed, "finished", "", summary["digest"], warnings, figures)


def _figures(summary: dict[str, Any]) -> Iterator[tuple[str, int | float | None]]:
    """The summary's numbers, without those that depend on the wall clock."""
    measured = {key: value for key, value in summary.items() if key not in (*_NOT_FIGURES, "error")}
    flows = summary["flows"]
    measured["flows"] = [{k: v for k, v in flow.items() if k != "flow"} for flow in flows]
    for key, value in flatten(measured):
        if value is None or isinstance(value, int | float):
            yield key, int(value) if isinstance(value, bool) else value
    requests, seconds, faults = summary["requests"], summary["duration"], summary["faults"]
    total = requests["total"]
    # `duration` is also a scenario key, which would clash with it when varied.
    yield "virtual_seconds", seconds
    yield "throughput", summary["pairs"] / seconds if seconds else None
    yield "requests.delivered_share", requests["delivered"] / total if total else None
    yield "overlay.anchors", len(summary["overlay"]["anchors"])
    yield "app_errors", sum(error["count"] for error in summary["app_errors"])
    yield "faults.count", len(faults)
    served = [flow for flow in flows if flow["availability"] is not None]
    yield MEAN_OUTAGE, fmean(flow["outage"] for flow in served) if served else None
    yield "flows.max_outage", max((flow["outage"] for flow in served), default=None)
    yield "flows.min_availability", min((flow["availability"] for flow in served), default=None)
    for name in ("outage", "added_delay", "time_to_detect", "time_to_recover"):
        times = [fault[name] for fault in faults if fault[name] is not None]
        yield f"faults.mean_{name}", fmean(times) if times else None


@cache
def code_version() -> str:
    """With a hash of the code, since an edited checkout keeps its version but not its results."""
    root, digest = Path(__file__).parents[3], hashlib.sha256()
    for path in sorted(path for pattern in _CODE_BEHIND_RESULTS for path in root.glob(pattern)):
        digest.update(path.read_bytes())
    return f"{VERSION} (code {digest.hexdigest()[:12]})"
