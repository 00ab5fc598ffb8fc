"""Runs that go from start to end on their own: a scenario's, or a repeat of a recorded one."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from emulator.timing import SECOND, nanoseconds
from launch.inputs.scenario.scenario import Scenario
from launch.output.results.folder import RunFolder
from launch.output.results.result import Result
from launch.runtime.emulation import Emulation
from launch.runtime.input_log import read_inputs
from launch.runtime.interrupts import Interrupts
from launch.runtime.managed_run import ManagedRun, PathLike

Progress = Callable[[str, int, int | None], None]

PROGRESS_SECONDS = 0.2


def run(
    scenario: Scenario | PathLike | None = None,
    *,
    out: PathLike | None = None,
    hosts: PathLike | None = None,
    trace: bool = False,
    speed: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario, a scenario file, a topology or the demo, as `ebitnet run` does.

    With no `out`, the results are in a temporary folder that lasts as long as the Result.
    `progress` is called now and then with a stage, the steps done, and their total if known.
    """
    launch = ManagedRun(as_scenario(scenario), out, hosts, trace, speed)

    def drive(emulation: Emulation, interrupted: Callable[[], bool]) -> None:
        resolved = emulation.resolved
        if duration := resolved.settings.duration:
            emulation.advance(nanoseconds(duration), interrupted)
        else:
            emulation.advance(nanoseconds(resolved.warm_up), interrupted)
            emulation.advance(done=lambda: interrupted() or emulation.traffic_is_over())

    return attend(launch, drive, progress)


def replay(
    folder: PathLike,
    values: Mapping[str, Any],
    out: PathLike | None,
    trace: bool,
    progress: Progress | None = None,
) -> Result:
    recorded = RunFolder.open(Path(folder))
    recorded.read(recorded.summary)
    inputs = read_inputs(recorded.inputs)
    launch = ManagedRun(recorded.load_scenario().with_values(values), out, trace=trace)
    return attend(launch, lambda emulation, stop: emulation.follow(inputs, stop), progress)


def as_scenario(source: Scenario | PathLike | None) -> Scenario:
    return source if isinstance(source, Scenario) else Scenario.load(source)


def attend(
    launch: ManagedRun,
    drive: Callable[[Emulation, Callable[[], bool]], None],
    progress: Progress | None,
) -> Result:
    tell = progress or (lambda _stage, _done, _total: None)
    tell("Starting the cluster", 0, None)
    with Interrupts() as interrupts, launch.running() as emulation:
        due = 0.0
        requests = sum(flow.requests or 0 for flow in emulation.resolved.settings.traffic)

        def interrupted() -> bool:
            nonlocal due
            if not emulation.bus.steps % 64 and time.monotonic() > due:
                due = time.monotonic() + PROGRESS_SECONDS
                tell(*_stage(emulation, requests))
            return interrupts.requested

        drive(emulation, interrupted)
        interrupts.heeded()
        launch.interrupted = interrupts.requested
        tell("Stopping and writing the results", 0, None)
    assert launch.result is not None
    return launch.result


def _stage(emulation: Emulation, requests: int) -> tuple[str, int, int | None]:
    settings = emulation.resolved.settings
    late = ", behind the wall clock" if emulation.pacer and emulation.pacer.behind else ""
    if settings.duration:
        now = 1000 * emulation.bus.now // SECOND
        return f"Running (virtual ms){late}", now, round(1000 * settings.duration)
    return f"Running (requests){late}", emulation.ledger.totals.ended, requests or None
