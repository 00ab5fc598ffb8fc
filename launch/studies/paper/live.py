"""What the live experiments share: their scenarios, the runs, and means over seeds."""

import json
import warnings
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import pandas as pd

from emulator.errors import InputWarning, RunError
from launch.inputs.scenario.scenario import Scenario, ScenarioParts
from launch.inputs.topology import dump_topology
from launch.output.plotting import GREEN
from launch.runtime.run_to_end import run
from launch.studies.paper.experiment import SCHEME_COLORS, Setting
from launch.studies.sweep.job import JobOutcome, SweepJob, success
from launch.studies.sweep.pool import run_here, usable_cores
from launch.studies.sweep.tables import MeanOverSeeds, estimate

ON_DEMAND = "shortest-path"
LIVE_SCHEMES = SCHEME_COLORS | {ON_DEMAND: GREEN}
"""With their colours."""

LINKS: dict[str, dict[str, float]] = {
    "fast": {"hardware.modes": 200},
    "medium": {"hardware.modes": 1},
    "slow": {"hardware.modes": 1, "hardware.source_efficiency": 0.3},
}
LONG_MEMORY = 1000.0
LINK_KM = 30


@dataclass(frozen=True)
class Trial:
    """A scenario, and the columns that name it in a table."""

    labels: dict[str, Any]
    scenario: Scenario
    seed_offset: int = 0
    """Its first seed, counted from that of the whole command."""


def live_scenario(source: str, links: str, t2: float, values: Mapping[str, Any]) -> Scenario:
    """Single pairs between random ESPs, on the default hardware but for links and memories."""
    document = {
        "topology": {"source": source, "edge_nodes": 0, "link_length": LINK_KM},
        # Readout errors are sampled, and would drown small differences of fidelity in noise.
        "hardware": {"memory": 4096, "readout_error": 0, "t1": 10 * t2, "t2": t2},
        "routing": {"metric": "rate"},
        # No fault strikes, so heartbeats would add events and change no result.
        "control": {"heartbeat": 10_000},
        "run": {"mode": "inline", "checks": "warn"},
        "traffic": [{"app": "entangle", "deadline": 600}],
    }
    return Scenario.from_dict(document).with_values({**LINKS[links], **values})


def run_trials(setting: Setting, trials: Sequence[Trial], seeds: int) -> pd.DataFrame:
    """A row for each trial and seed, with the figures of a sweep."""
    jobs = [
        _job(number, trial.scenario, setting.seed + trial.seed_offset + offset)
        for number, trial in enumerate(trials)
        for offset in range(seeds)
    ]
    figures = {}
    setting.progress(0, len(jobs))
    # Starting workers takes longer than a quick experiment does.
    alone = setting.quick or usable_cores() == 1
    with closing(_run_alone(jobs) if alone else run_here(jobs, None)) as outcomes:
        for outcome in outcomes:
            if outcome.status != "finished":
                labels = trials[int(outcome.point)].labels
                raise RunError(f"the run of {labels}, seed {outcome.seed}, failed: {outcome.error}")
            figures[outcome.point, outcome.seed] = outcome.figures
            setting.progress(len(figures), len(jobs))
    return pd.DataFrame(
        trials[int(job.point)].labels | {"seed": job.seed} | figures[job.point, job.seed]
        for job in jobs
    )


def over_seeds(runs: pd.DataFrame, labels: Sequence[str], figures: Sequence[str]) -> pd.DataFrame:
    """Each figure's mean, and under `<figure>_ci` the half-width of its 95% interval."""
    rows = []
    for values, group in runs.groupby(list(labels), sort=False):
        row = dict(zip(labels, values, strict=True)) | {"seeds": len(group)}
        for name in figures:
            found = estimate(group[name].dropna().astype(float).tolist())
            row |= {name: found.mean, f"{name}_ci": half_width(found)}
        rows.append(row)
    table = pd.DataFrame(rows)
    return table.astype({f"{name}{end}": float for name in figures for end in ("", "_ci")})


def half_width(found: MeanOverSeeds) -> float | None:
    return None if found.ci_high is None or found.mean is None else found.ci_high - found.mean


def _job(number: int, scenario: Scenario, seed: int) -> SweepJob:
    parts = ScenarioParts(scenario)
    document, topology = json.dumps(parts.document), json.dumps(dump_topology(parts.uncut))
    limit = parts.settings.run.step_limit
    return SweepJob(str(number), seed, parts.place, document, topology, parts.plugins, limit)


def _run_alone(jobs: Sequence[SweepJob]) -> Generator[JobOutcome, None, None]:
    for job in jobs:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            summary = run(job.scenario()).summary
        yield success(job, summary)
