"""Each numbered folder here is as a release wrote it. Every later release must open it whole."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import ebitnet
from launch.output.results.folder import FORMAT, RunFolder
from tests.support import cli, cli_json


@pytest.fixture(params=range(1, FORMAT + 1))
def stored(request, tmp_path):
    return shutil.copytree(Path(__file__).parent / str(request.param), tmp_path / "stored")


@pytest.mark.parametrize("name", ["scenario.toml", "run/scenario.toml"])
def test_a_stored_scenario_runs(stored, name):
    summary = ebitnet.run(stored / name).summary
    assert (summary["esps"], summary["edcs"], summary["requests"]["total"]) == (4, 2, 4)
    assert summary["apps"]["parity:Parity"]["requests"] > 0


def test_a_stored_run_opens(stored):
    result = ebitnet.Result(stored / "run")
    summary = json.loads((stored / "run" / "summary.json").read_text(encoding="utf-8"))
    assert result.summary.items() >= summary.items()
    with (stored / "run" / "pairs.csv").open(encoding="utf-8") as file:
        fidelities = [float(row["fidelity"]) for row in csv.DictReader(file)]
    assert [pair.fidelity for pair in result.pairs] == fidelities
    assert (result.requests[4].source, result.requests[4].destination) == ("Zürich.1", "=Basel.1")
    assert result.scenario.to_dict()["routing"]["purification"] == "bbpssw"


def test_a_stored_run_gives_its_report_logs_and_trace(stored):
    cli("report", "run", cwd=stored)
    assert "Zürich" in (stored / "run" / "report.html").read_text(encoding="utf-8")
    assert "memory-wipe of Bern" in cli("logs", "--run", "run", cwd=stored).stdout
    story = cli_json("trace", "run", "--request", 4, cwd=stored)["messages"]
    assert {"Submit", "Packet", "Deliver"} <= {line["message"] for line in story}


def test_the_repeaters_of_a_stored_run_keep_their_names_and_addresses():
    roster = RunFolder(Path(__file__).parent / "3" / "run").roster()
    assert [roster.names[node] for node in roster.repeaters] == ["Sargans", "=Basel-Chur-r1"]
    assert roster.repeaters == range(8, 10)


def test_a_later_format_is_refused_by_name(stored):
    (stored / "run" / "run.json").write_text(json.dumps({"format": FORMAT + 1}))
    with pytest.raises(ebitnet.InputError, match=f"is in format {FORMAT + 1}"):
        ebitnet.Result(stored / "run")


def test_the_replay_of_an_earlier_protocol_says_which_release_gives_its_digest(tmp_path):
    shutil.copytree(Path(__file__).parent / "1" / "run", tmp_path / "run")
    said = " ".join(cli("replay", "run", cwd=tmp_path, status=1).stderr.split())
    assert "the protocol has changed since, so only release 0.1.0 gives its digest" in said
    assert cli_json("run", "run/scenario.toml", cwd=tmp_path)["requests"]["total"] == 4
