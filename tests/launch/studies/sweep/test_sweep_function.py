from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from controller.schemes.built_in import ShortestPath
from emulator.errors import InputError, InputWarning, RunError
from launch.inputs.scenario.scenario import Scenario
from launch.runtime.run_to_end import run
from launch.studies.sweep.api import _axes, _baseline, sweep
from launch.studies.sweep.stored import read_sweep


def test_a_graphs_sweep_gives_its_runs_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    graph = nx.path_graph(["a", "b", "c"])
    nx.set_edge_attributes(graph, 10, "km")
    scenario = Scenario.from_graph(graph, {"run": {"mode": "inline"}, "traffic": [{}]})
    vary = {"topology.length_scale": np.linspace(1, 2, 2), "traffic.requests": np.arange(3, 4)}
    table = sweep(scenario, vary, seeds=1, jobs=1)
    assert list(table["topology.length_scale"]) == [1.0, 2.0]
    last = run(scenario.with_values({"topology.length_scale": 2.0, "traffic.requests": 3})).summary
    assert table["digest"][1] == last["digest"] != table["digest"][0]
    assert table["latency.mean"][1] == last["latency"]["mean"]
    assert not list(tmp_path.iterdir())


def test_it_resumes_the_commands_sweep_and_returns_what_is_stored(swept, monkeypatch):
    monkeypatch.setattr("launch.studies.sweep.pool.Worker", None)
    stored = read_sweep(swept.path / swept.folder)
    vary = {"routing.scheme": ["partial-anchor", "shortest-path"]}
    table = sweep(swept.path / "s.toml", vary, seeds=1, out=swept.path / swept.folder)
    pd.testing.assert_frame_equal(table, stored)
    assert (swept.path / swept.folder / "plots/traffic.carried_pairs.pdf").exists()


def test_a_baseline_adds_differences_paired_by_seed(tmp_path, monkeypatch):
    monkeypatch.setattr("launch.studies.sweep.run.save_plots", lambda *_: [])
    scenario = Scenario.load("line:2", {"traffic.requests": 3, "topology.link_length": 60})
    vary, baseline = {"topology.max_span": [20, "30 km"]}, {"topology.max_span": "30 km"}
    table = sweep(scenario, vary, seeds=2, baseline=baseline, jobs=1, out=tmp_path)
    assert list(table["repeaters"]) == [2, 2, 1, 1]
    latency = table["latency.mean"]
    paired = [latency[0] - latency[2], latency[1] - latency[3], 0, 0]
    assert list(table["difference.latency.mean"]) == paired
    stored = pd.read_csv(tmp_path / "differences.csv", index_col="figure")["mean"]
    assert stored["latency.mean"] == pytest.approx(sum(paired) / 2)


@pytest.mark.parametrize("value", ["0.5", 'a "b"', np.inf, np.int64(3), True, [{"a b": [1.5]}]])
def test_a_baseline_takes_any_value_that_can_be_varied(value):
    axes = _axes({"traffic.options.x": [0.5, value]})
    grid = SimpleNamespace(axes=axes, references=lambda _values: [])
    assert _baseline(grid, {"traffic.options.x": value}).values == {"traffic.options.x": value}


def test_failed_jobs_warn_unless_all_fail(project):
    scenario = Scenario.load(project.path / "s.toml")
    with pytest.warns(InputWarning, match="1 of 2 jobs failed.*mood=die"):
        table = sweep(scenario, {"traffic.options.mood": ["calm", "die"]}, seeds=1, jobs=1)
    assert list(table["status"]) == ["finished", "failed"]
    assert list(table["pairs"].isna()) == [False, True]
    with pytest.raises(RunError, match="exited with status 9"):
        sweep(scenario, {"traffic.options.mood": ["die"]}, seeds=1)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"baseline": "routing.k=2"}, "expected a dict of varied keys"),
        ({"vary": {"routing.k": [2, 3]}, "baseline": {"routing.k": 4}}, "varied values: 2, 3"),
        ({"vary": {"routing.k": 4}}, "expected a list"),
        ({"vary": {"routing.scheme": "full-mesh"}}, "expected a list"),
        ({"vary": {"routing.k": []}}, "expected a list"),
        ({"vary": ["routing.k=1,2"]}, "expected a dict"),
        ({"vary": {"seed": [1, 2]}}, "use seeds="),
        ({"vary": {"routing.kk": [1]}}, "routing.kk"),
        ({"vary": {"routing.scheme": [type("Mine", (ShortestPath,), {})]}}, "module:Mine"),
        ({"seeds": [1, 2]}, "whole number"),
        ({"jobs": 0}, "whole number"),
    ],
)
def test_bad_arguments_are_refused(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        sweep("line:2", **arguments)
