"""The manual's commands run, and its references are complete."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import fields

import pytest
from pydantic import BaseModel

import ebitnet
from launch.inputs import limits
from launch.inputs.scenario.hardware import LinkValues, NodeValues
from launch.inputs.scenario.schema import Settings
from launch.inputs.scenario.validation import _table_of
from tests.docs.cli_reference import reference
from tests.support import EBITNET, ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page(name), re.S | re.M)


def commands(name):
    lines = "".join(blocks(name, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("ebitnet ")]


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    yield tmp_path
    subprocess.run([EBITNET, "down"], capture_output=True)


@pytest.mark.parametrize("name", ["docs/faults.md", "docs/monitoring.md", "docs/routing.md"])
def test_the_commands_of_a_page_work(checkout, name):
    assert commands(name)
    for command in commands(name):
        # A campaign takes minutes, and the tests of sweeps run a small one.
        if command[0] != "sweep":
            assert cli(*command, cwd=checkout).stdout


def test_the_walk_through_works(checkout):
    said = {}
    for command in commands("docs/live.md"):
        said.setdefault(command[0], []).append(cli(*command, cwd=checkout).stdout)
    assert "is up" in said["up"][0]
    assert ["delivered" in text for text in said["request"]] == [True, True]
    killed = said["fault"][0].split()[-1]
    assert killed in said["request"][0].split()
    assert killed not in said["request"][1].split()
    assert re.search(r"\(\|[01]+⟩ \+ \|[01]+⟩", said["table"][0])
    assert f"esp-down {killed}" in said["logs"][0]
    summary = json.loads((checkout / "walk" / "summary.json").read_text())
    assert summary["digest"] in said["replay"][0]
    assert {"Query", "Confirm", "Packet", "Swap", "Deliver"} <= set(said["trace"][0].split())


def test_the_python_examples_work(checkout):
    code = [*blocks("docs/python.md", "python"), *blocks("docs/notebooks.md", "python")]
    (checkout / "manual.py").write_text("\n".join(code))
    done = subprocess.run(
        [sys.executable, "manual.py"], cwd=checkout, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "0.96079291" in done.stdout


def test_the_classes_of_the_page_on_extending_work(capsys):
    exec("\n".join(blocks("docs/extending.md", "python")), {})
    said = capsys.readouterr().out
    assert "100 of 100 delivered" in said
    assert "'via': ['n4']" in said


SHORTER = {"key-service": {"traffic.pairs": 300}, "schemes": {"traffic.requests": 30}}


@pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")
@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda p: p.stem)
def test_an_example_runs(path):
    values = {"run.mode": "inline"} | SHORTER.get(path.stem, {})
    summary = ebitnet.run(ebitnet.Scenario.load(path, values)).summary
    assert summary["requests"]["delivered"] >= 0.7 * summary["requests"]["total"]
    assert summary["qubits_leaked"] == 0
    assert all(fault["time_to_recover"] for fault in summary["faults"])


def test_the_command_reference_is_current():
    assert page("docs/cli.md") == reference(), "run `make reference`"


def keys_of(model: type[BaseModel]):
    for name, field in model.model_fields.items():
        table = _table_of(field.annotation)
        yield from keys_of(table) if table else [name]


def test_every_scenario_key_is_in_the_reference():
    hardware = {*NodeValues.model_fields, *LinkValues.model_fields}
    pages = {key: "model" if key in hardware else "scenarios" for key in keys_of(Settings)}
    assert [key for key, name in pages.items() if f"`{key}`" not in page(f"docs/{name}.md")] == []


def test_every_column_and_summary_key_is_described():
    text = "".join(page(f"docs/{name}.md") for name in ("results", "lookups", "monitoring"))
    summary = ebitnet.run(ebitnet.Scenario.load("line:2", {"run.mode": "inline"})).summary
    names = [
        field.name for kind in (ebitnet.RequestResult, ebitnet.PairResult) for field in fields(kind)
    ]
    names += [
        *summary,
        *(
            key
            for name in summary.keys() - {"apps"}
            if isinstance(summary[name], dict)
            for key in summary[name]
        ),
    ]
    assert [name for name in names if f"`{name}`" not in text] == []


def test_every_limit_is_listed():
    values = [value for name, value in vars(limits).items() if name.startswith("MAX_")]
    assert [value for value in values if f"{value:,}" not in page("docs/limits.md")] == []


def headings(path):
    titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_and_paths_lead_somewhere(path):
    text = path.read_text(encoding="utf-8")
    links = [link for link in re.findall(r"\]\(([^)#]+)", text) if "://" not in link]
    assert [link for link in links if not (path.parent / link).exists()] == []
    for name, heading in re.findall(r"\]\(([\w./]*)#([^)]+)\)", text):
        assert heading in headings(path.parent / name if name else path), f"{name}#{heading}"
    folders = "emulator|nodes|controller|launch|tests|examples|benchmarks"
    files = re.findall(rf"`((?:{folders})/[\w./-]*)", text)
    assert [file for file in files if not (ROOT / file).exists()] == []
