"""`ebitnet sweep`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emulator.errors import RunError
from launch.cli import console, options
from launch.inputs.dotted_keys import as_text
from launch.inputs.names import counted

if TYPE_CHECKING:
    from launch.studies.sweep.run import Sweep
    from launch.studies.sweep.tables import Estimates

MAX_AT_ONCE = 1_000


def sweep(
    scenario: options.ScenarioArgument = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C",
            help="A key and its values. Repeat it for a grid. A fault's target also takes"
            " each-link, each-esp or each-repeater, to rank every single failure.",
        ),
    ] = None,
    seeds: Annotated[
        int, typer.Option(min=1, help="Runs of each combination, from the scenario's seed up.")
    ] = 5,
    assignments: options.Assignments = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder for the results. Left out: one in sweeps/.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_AT_ONCE, help="Jobs at a time. Left out: one for each core."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the jobs on this Dask cluster.")
    ] = None,
    baseline: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Add differences from this value, paired by seed."),
    ] = None,
    cuts_per_km_year: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="With each-link, add each flow's yearly availability."),
    ] = None,
    crashes_per_year: Annotated[
        float | None,
        typer.Option(
            metavar="RATE", help="The same with each-esp or each-repeater, for one such node."
        ),
    ] = None,
    repair_time: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="How long each of those failures lasts, such as 12h."),
    ] = None,
    as_json: console.JsonFlag = False,
) -> None:
    """Run a scenario over a grid of values and seeds. Repeat the command to resume."""
    from launch.cli.sweep_display import show_sweep
    from launch.runtime.full_disk import naming_full_disk
    from launch.studies.sweep.baseline import Baseline
    from launch.studies.sweep.folder import default_path
    from launch.studies.sweep.grid import Grid, parse_axes
    from launch.studies.sweep.run import run_sweep
    from launch.studies.sweep.yearly import Reliability

    fixed, axes = options.scenario_values(assignments), parse_axes(vary or ())
    folder = out or default_path(scenario, fixed, list(axes))
    with console.progress_bar() as progress, naming_full_disk(folder):
        grid = Grid(scenario, fixed, axes, seeds, progress)
        done = run_sweep(
            grid,
            folder,
            jobs,
            scheduler,
            progress,
            baseline=Baseline(grid, baseline) if baseline else None,
            reliability=Reliability.from_options(
                grid, cuts_per_km_year, crashes_per_year, repair_time
            ),
        )
    tables, total = done.tables, len(grid.jobs)
    ended = tables.distinct_outcomes()
    failed = [outcome for outcome in ended if outcome.status == "failed"]
    if warned := sum(bool(outcome.warnings) for outcome in ended):
        console.warn(f"{warned:,} of {total:,} jobs have warnings, which jobs.csv lists")
    if unknown := sum(not row["n"] for row in done.comparisons.yearly):
        console.warn(
            f"no yearly availability for {counted(unknown, 'flow')}: every job must finish, and"
            " each flow must go on for twice as long after the fault as recovery takes"
        )
    if as_json:
        console.print_json(
            {
                "folder": str(folder),
                "jobs": {
                    "total": total,
                    "finished": total - len(failed),
                    "failed": len(failed),
                    "reused": done.reused,
                },
                "plots": [str(path) for path in done.plots],
                "points": _points(done),
                "critical": _values_as_text(done.comparisons.critical, done),
                "availability": _values_as_text(done.comparisons.yearly, done),
            }
        )
    else:
        show_sweep(tables, done.comparisons, folder)
    if failed:
        raise RunError(tables.failures())


def _points(done: "Sweep") -> list[dict[str, Any]]:
    tables, differences = done.tables, done.comparisons.differences
    values = _values_as_text([point.values for point in tables.grid.points], done)
    return [
        {"values": values[point], "figures": _plain(estimates)}
        | ({"differences": _plain(differences[point])} if point in differences else {})
        for point, estimates in enumerate(tables.estimates)
    ]


def _plain(estimates: "Estimates") -> dict[str, Any]:
    return {name: asdict(each) for name, each in estimates.items()}


def _values_as_text(rows: list[dict[str, Any]], done: "Sweep") -> list[dict[str, Any]]:
    """The varied keys' values are text, since JSON has no way to write an infinite one."""
    keys = done.tables.grid.axes
    return [row | {key: as_text(row[key]) for key in keys if key in row} for row in rows]
