"""`ebitnet.sweep`."""

import json
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emulator.errors import InputError, InputWarning, RunError
from launch.inputs.scenario.scenario import Scenario
from launch.runtime.full_disk import naming_full_disk
from launch.runtime.managed_run import PathLike
from launch.runtime.run_to_end import Progress
from launch.studies.sweep.baseline import Baseline
from launch.studies.sweep.grid import NOT_VARIED, Grid
from launch.studies.sweep.run import run_sweep
from launch.studies.sweep.single_failures import EACH
from launch.studies.sweep.stored import read_sweep
from launch.studies.sweep.tables import SweepTables

if TYPE_CHECKING:
    import pandas


def sweep(
    scenario: Scenario | PathLike | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int = 5,
    baseline: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "pandas.DataFrame":
    """Run a scenario over a grid of values and seeds, as `ebitnet sweep` does.

    `vary` lists the values of each dotted key. The table has a row for each job, as jobs.csv does.
    `baseline` gives one value for some of those keys. The table then also has, as
    `difference.<figure>`, each figure less that of the job which differs only in having them.
    With `out`, the sweep's folder is kept, and the same call resumes it.
    """
    for name, count in (("seeds", seeds), ("jobs", 1 if jobs is None else jobs)):
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"{name} = {count!r}: should be a whole number, at least 1")
    tell = progress or (lambda _stage, _done, _total: None)
    grid = Grid(scenario, {}, _axes({} if vary is None else vary), int(seeds), tell)
    base = _baseline(grid, baseline)
    with ExitStack() as stack:
        folder = Path(out or stack.enter_context(tempfile.TemporaryDirectory(prefix="ebitnet-")))
        with naming_full_disk(folder):
            tables = run_sweep(grid, folder, jobs, scheduler, tell, bool(out), base).tables
        table = read_sweep(folder)
    if failures := tables.failures():
        if (table["status"] == "failed").all():
            raise RunError(failures)
        warnings.warn(failures, InputWarning, stacklevel=2)
    if warned := (table["warnings"] != "").sum():
        text = f"{warned:,} of {len(table):,} jobs have warnings, which that column lists"
        warnings.warn(text, InputWarning, stacklevel=2)
    return _with_differences(table, tables, base) if base else table


def _baseline(grid: Grid, values: Mapping[str, Any] | None) -> Baseline | None:
    if not isinstance(values, Mapping | None):
        raise InputError("baseline: expected a dict of varied keys, such as {'routing.k': 4}")
    options = [f"{key}={_as_typed(_plain(value))}" for key, value in (values or {}).items()]
    return Baseline(grid, options) if options else None


def _as_typed(value: Any) -> str:
    """In TOML, on one line, as the command takes a value."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_as_typed(k)} = {_as_typed(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_as_typed, value)) + "]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False, default=str)


def _with_differences(
    table: "pandas.DataFrame", tables: SweepTables, baseline: Baseline
) -> "pandas.DataFrame":
    seeds = len(tables.outcomes[0])
    points = tables.grid.references(baseline.values)
    rows = [point * seeds + seed for point in points for seed in range(seeds)]
    figures = table[tables.figures]
    differences = figures - figures.iloc[rows].reset_index(drop=True)
    return table.join(differences.add_prefix("difference."))


def _axes(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    example = "such as {'routing.k': [4, 8]}"
    if not isinstance(vary, Mapping):
        raise InputError(f"vary: expected a dict of keys and their values, {example}")
    axes = {}
    for key, values in vary.items():
        if key in NOT_VARIED:
            raise InputError(f"vary {key}: {NOT_VARIED[key].replace('--seeds', 'seeds=')}")
        if isinstance(values, str) and values in EACH:
            values = [values]
        listed = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        axes[key] = [_plain(value) for value in values] if listed else []
        if not axes[key] or None in axes[key]:
            raise InputError(f"vary {key}: expected a list of values, without None, {example}")
    return axes


def _plain(value: Any) -> Any:
    """numpy's numbers and paths, as a scenario file would have them."""
    if isinstance(value, type):
        return value
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value
