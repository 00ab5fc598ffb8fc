"""What a report reads from the folders of its runs."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec

from emulator.errors import InputError
from launch.inputs.dotted_keys import as_text, differences
from launch.inputs.textfile import read_toml
from launch.output.report.series import RequestSample, Series
from launch.output.report.utilisation import read_usage
from launch.output.results.failures import Failures, fault_window
from launch.output.results.folder import RunFolder
from launch.output.results.playback import read_playback
from launch.output.results.rows import PairResult, RequestResult, read_rows

MAX_RUNS = 6
"""As many as the palette has colours."""

Numbers = dict[str, int | float | None]


class StoredOverlay(msgspec.Struct):
    k: int | None
    anchors: list[str]
    largest_table: int
    full_mesh: bool
    domains: dict[str, list[str]]


class StoredFault(msgspec.Struct):
    kind: str
    target: list[str]
    origin: str
    at: float
    duration: float | None
    time_to_detect: float | None
    time_to_recover: float | None
    requests_failed: int
    # Releases up to 0.2.0 measured none of these.
    outage: float | None = None
    hurt_flow: int | None = None
    added_delay: float | None = None


class StoredFlow(msgspec.Struct):
    flow: int
    app: str
    source: str
    destination: str
    requests: dict[str, int]
    carried_pairs: float | None
    latency: Numbers
    fidelity: Numbers
    figures: dict[str, Any]
    outage: float | None
    availability: float | None
    more_destinations: list[str] = []


class AppError(msgspec.Struct):
    node: str
    request: int
    count: int
    traceback: str


class StoredSummary(msgspec.Struct):
    """The part of summary.json that a report shows."""

    version: str
    status: str
    error: str | None
    digest: str
    seed: int
    mode: str
    backend: str
    topology: str
    scheme: str
    esps: int
    edge_nodes: int
    edcs: int
    duration: float
    pairs: int
    requests: dict[str, int]
    failures: dict[str, int]
    cases: dict[str, int]
    latency: Numbers
    fidelity: Numbers
    stretch: Numbers
    ebits: Numbers
    lookups: Numbers
    overlay: StoredOverlay
    apps: dict[str, dict[str, Any]]
    app_errors: list[AppError]
    faults: list[StoredFault]
    qubits_leaked: int | None
    warnings: list[str]
    # A run of format 1 has none of these.
    fates: dict[str, int] = {}
    traffic: dict[str, Any] = {}
    timeouts: dict[str, int] = {}
    # Nor does a run of release 0.2.0 have these.
    flows: list[StoredFlow] = []
    repeaters: int = 0


def read_summary(folder: RunFolder) -> StoredSummary:
    try:
        return msgspec.convert(folder.read(folder.summary), StoredSummary)
    except msgspec.ValidationError as error:
        raise InputError(f"{folder.summary}: not as ebitnet wrote it ({error})") from None


class StoredRun:
    """`among` is the number of runs that share the page, and so its limits."""

    def __init__(self, path: Path, among: int) -> None:
        self.folder = folder = RunFolder.open(path)
        self.label = path.resolve().name
        self.summary = summary = read_summary(folder)
        self.scenario = read_toml(folder.scenario)
        self.topology = folder.load_topology()
        self.usage = read_usage(folder, self.topology) if summary.traffic else {}
        total = summary.requests.get("total", 0)
        self.series = Series(summary.duration, total)
        self.playback = read_playback(folder.playback)
        self.failures = Failures(
            [fault_window(f.at, f.duration, f.time_to_recover) for f in summary.faults]
        )
        kinds = len(summary.failures) * (1 + sum(bool(f.requests_failed) for f in summary.faults))
        self.sample = RequestSample(total, among, self.playback is not None, kinds)
        try:
            for request in read_rows(folder.requests, RequestResult):
                self.series.add_request(request)
                self.sample.offer(request, self.failures.add(request) if request.reason else None)
            for pair in read_rows(folder.pairs, PairResult):
                self.series.add_pair(pair)
        except (ValueError, OverflowError):
            raise InputError(f"{path}: requests.csv or pairs.csv holds NaN or infinity") from None


def load_runs(paths: Sequence[Path]) -> list[StoredRun]:
    """Each is labelled with the one key that tells them apart, or else with its folder."""
    if not 1 <= len(paths) <= MAX_RUNS:
        raise InputError(
            f"a report shows 1 to {MAX_RUNS} runs, not {len(paths)}; for more, use `ebitnet sweep`"
        )
    runs = [StoredRun(path, len(paths)) for path in paths]
    differing = differing_keys(runs)
    choices = [[f"{key} = {text}" for text in texts] for key, texts in differing.items()]
    for labels in (
        *(choices if len(choices) == 1 else ()),
        [run.label for run in runs],
        [f"{number}: {path}" for number, path in enumerate(paths, start=1)],
    ):
        if len(set(labels)) == len(runs):
            break
    for run, label in zip(runs, labels, strict=True):
        run.label = label
    return runs


def differing_keys(runs: Sequence[StoredRun]) -> dict[str, list[str]]:
    found = {
        key: ["not set" if value is None else as_text(value) for value in values]
        for key, values in differences([run.scenario for run in runs]).items()
    }
    # Every run that was read from a file names its own copy, so equal keys prove nothing.
    if not any(key.startswith("topology.") for key in found) and any(
        run.topology != runs[0].topology for run in runs
    ):
        found["topology"] = [
            f"{run.topology.name} ({hashlib.sha256(repr(run.topology).encode()).hexdigest()[:8]})"
            for run in runs
        ]
    return found
