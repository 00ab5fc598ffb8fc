"""Sweeps over every single failure, and differences from a baseline."""

import json
import shutil
from contextlib import chdir

import networkx as nx
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from emulator.errors import InputError
from launch.cli.main import app
from launch.inputs.scenario.scenario import Scenario, ScenarioParts
from launch.studies.sweep.api import _axes
from launch.studies.sweep.grid import Grid

# A triangle with a tail. The flow goes from a to the tail's end, straight through c.
NETWORK = "source,target,km\na,b,10\nb,c,10\na,c,8\nc,=d,20\n"
SCENARIO = """
topology = { source = "net.csv", edge_nodes = 0 }
routing.scheme = "shortest-path"
traffic = [{ source = "a", destination = "=d", requests = 60, rate = 100, deadline = "10 ms" }]
faults = [{ kind = "link-down", target = ["a", "c"], at = 0.1 }]
"""
EACH_LINK = ("--vary", "faults.0.target=each-link")
RATES = ("--cuts-per-km-year", "0.01", "--repair-time", "12 h")
COMMAND = (*EACH_LINK, "--seeds", "2", "--jobs", "1", "--out", "o")
YEAR = 365.25 * 24 * 3600


def sweep(folder, *arguments):
    (folder / "net.csv").write_text(NETWORK)
    (folder / "s.toml").write_text(SCENARIO)
    with chdir(folder):
        return CliRunner().invoke(app, ["sweep", "s.toml", *arguments])


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    done = sweep(folder, *COMMAND, *RATES, "--baseline", "faults.0.target=no fault")
    assert done.exit_code == 0, done.stderr
    return folder / "o", done.stdout


def test_fibres_are_ranked_by_the_outage_that_they_cause(campaign):
    folder, said = campaign
    table = pd.read_csv(folder / "critical.csv")
    assert [json.loads(target) for target in table["target"][:2]] == [["c", "=d"], ["a", "c"]]
    assert list(table["rank"]) == [1, 2, 3, 3]
    assert list(table["flows_cut_off"]) == [1, 0, 0, 0]
    # The tail's flow is out to its end. The other cut is noticed after three heartbeats of 50 ms.
    assert list(table["outage"]) == pytest.approx([0.5, 0.15, 0, 0], abs=0.04)
    assert said.index("c – =d") < said.index("a – c")
    for name in ("critical", "differences"):
        assert (folder / f"plots/{name}.png").read_bytes().startswith(b"\x89PNG")


def test_a_year_has_whole_repairs_of_the_tail_and_short_outages_of_the_rest(campaign):
    folder, _ = campaign
    rerouting = pd.read_csv(folder / "critical.csv")["outage"][1]
    (row,) = pd.read_csv(folder / "availability.csv").itertuples()
    assert row.downtime == pytest.approx(0.01 * (20 * 12 * 3600 + 8 * rerouting), abs=1e-4)
    assert row.availability == pytest.approx(1 - row.downtime / YEAR, abs=1e-12)
    down = 0.01 * 12 * 3600 / YEAR
    assert row.overlap == pytest.approx(down**2 * (48**2 - 664) / 2, rel=0.01)


def test_differences_are_paired_by_seed(campaign):
    folder, _ = campaign
    jobs = pd.read_csv(folder / "jobs.csv", index_col=[0, 1])["apps.measure.error_rate"]
    table = pd.read_csv(folder / "differences.csv", index_col=[0, 1])
    found = table.loc['["a", "c"]', "apps.measure.error_rate"]
    assert found.stdev > 0
    paired = stats.ttest_rel(jobs['["a", "c"]'], jobs["no fault"]).confidence_interval(0.95)
    assert (found.ci_low, found.ci_high) == pytest.approx(tuple(paired))
    assert "no fault" not in table.index.get_level_values(0)


def test_another_question_runs_no_job_and_leaves_no_stale_answer(campaign, tmp_path, monkeypatch):
    shutil.copytree(campaign[0], tmp_path / "o")
    monkeypatch.setattr("launch.studies.sweep.run.save_plots", lambda *_: [])
    answer = json.loads(sweep(tmp_path, *COMMAND, "--json").stdout)
    assert answer["jobs"]["reused"] == answer["jobs"]["total"] == 10
    assert (answer["critical"][0]["target"], answer["availability"]) == (["c", "=d"], [])
    for name in ("availability.csv", "differences.csv", "plots/differences.png"):
        assert not (tmp_path / "o" / name).exists()


def test_each_esp_is_tried_beside_one_control_for_all_times():
    fixed = {"faults": [{"kind": "crash"}], "topology.edge_nodes": 0}
    axes = _axes({"faults.0.target": "each-esp", "faults.0.at": [0.1, 0.2]})
    grid = Grid("line:3", fixed, axes, 1, lambda *_: None)
    assert grid.axes["faults.0.target"] == ["no fault", ["n0"], ["n1"], ["n2"]]
    assert [len(job.scenario().to_dict()["faults"]) for job in grid.jobs] == [0] + [1] * 6
    assert grid.references({"faults.0.target": "no fault"}) == [0, 1] * 4
    with pytest.raises(InputError, match="the same network"):
        Grid("line:3", fixed, axes | {"topology.source": ["line:3", "line:4"]}, 1, lambda *_: None)


@pytest.mark.filterwarnings("ignore:.*marked as a repeater")
def test_a_cut_fibre_is_one_element_at_its_whole_length_whatever_its_spans():
    graph = nx.Graph([("a", "hub", {"km": 100}), ("hub", "b", {"km": 20})])
    graph.nodes["hub"]["repeater"] = True
    tables = {
        "faults": [{"kind": "link-down", "target": "random-link"}],
        "topology": {"edge_nodes": 0},
    }
    tables["hardware"] = {"links": [{"between": ["b", "hub"], "length": 45}]}
    axes = _axes({"faults.0.target": "each-link", "topology.max_span": [30, "50 km"]})
    grid = Grid(Scenario.from_graph(graph, tables), {}, axes, 1, lambda *_: None)
    assert grid.axes["faults.0.target"] == ["no fault", ["a", "hub"], ["b", "hub"]]
    assert [point.failing_km for point in grid.points[2:]] == [100, 100, 45, 45]
    topologies = [ScenarioParts(job.scenario()).topology for job in grid.jobs]
    assert [len(each.repeaters) for each in topologies] == [5, 2] * 3


def test_each_repeater_is_ranked_and_its_crashes_make_a_year(tmp_path, monkeypatch):
    monkeypatch.setattr("launch.studies.sweep.run.save_plots", lambda *_: [])
    done = sweep(
        tmp_path,
        *("--vary", "faults.0.target=each-repeater", "--set", "faults.0.kind=crash"),
        *("--set", "topology.max_span=10 km", "--seeds", "1", "--jobs", "1", "--out", "o"),
        *("--crashes-per-year", "2", "--repair-time", "12 h"),
    )
    assert done.exit_code == 0, done.stderr
    (row,) = pd.read_csv(tmp_path / "o/critical.csv").itertuples()
    assert (json.loads(row.target), row.flows_cut_off) == (["c-=d-r1"], 1)
    assert list(pd.read_csv(tmp_path / "o/availability.csv")["downtime"]) == pytest.approx([86_400])
    assert (tmp_path / "o/plots/critical.png").exists()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (
            ["--vary", "faults.0.target=each-repeater", "--set", "faults.0.kind=crash"],
            "no repeater",
        ),
        (["--vary", "faults.0.target=each-esp"], "a link-down fault takes each-link"),
        (["--vary", "faults.0.target=each-link,random-link"], "give it alone"),
        (["--vary", "faults.0.kind=each-link"], "such as faults.0.target"),
        ([*EACH_LINK, "--seeds", "5000"], "the limit is 20,000"),
        ([*EACH_LINK, "--baseline", "seed"], "expected KEY=VALUE"),
        ([*EACH_LINK, "--baseline", "routing.k=2"], "no --vary has the key"),
        (["--vary", "faults.0.at=1,2", "--baseline", "faults.0.at=3"], "varied values: 1, 2"),
        (RATES, "needs --vary faults.0.target=each-link"),
        ([*EACH_LINK, *RATES[:2]], "needs --repair-time"),
        ([*EACH_LINK, *RATES[2:]], "needs --cuts-per-km-year"),
        ([*EACH_LINK, *RATES[:3], "soon"], "--repair-time: "),
        ([*EACH_LINK, RATES[0], "nan", *RATES[2:]], "must be above 0"),
        ([*EACH_LINK, *RATES, "--set", "faults.0.duration=1"], "is not repaired"),
    ],
)
def test_a_bad_campaign_is_refused_before_anything_is_written(tmp_path, arguments, complaint):
    done = sweep(tmp_path, *arguments)
    assert (done.exit_code, complaint in done.stderr) == (2, True), done.stderr
    assert not (tmp_path / "sweeps").exists()
