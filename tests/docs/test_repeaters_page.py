"""The walk-through of docs/repeaters.md gives the figures that it prints."""

import json
import shutil
import tomllib

import pytest

import ebitnet
from tests.docs.test_manual import blocks, commands, page
from tests.support import ROOT, cli

PAGE = "docs/repeaters.md"
EXAMPLE = ROOT / "examples" / "key-service.toml"


def test_the_commands_size_the_service(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    uncut, chosen, _, two_slots, _ = (cli(*command, cwd=tmp_path) for command in commands(PAGE))
    assert "--set topology.max_span=" in uncut.stderr
    (shown,) = blocks(PAGE, "text")
    assert " ".join(shown.split()) in " ".join(chosen.stdout.split())
    assert "has 2 memory slots" in two_slots.stdout
    (summary,) = (tmp_path / "runs").glob("*/summary.json")
    key = json.loads(summary.read_text())["apps"]["qkd"]
    said = " ".join(page(PAGE).split())
    assert f"The key rate is {key['key_rate']:,.0f} bit/s" in said
    assert f"interval of {key['key_rate_low']:,.0f} to {key['key_rate_high']:,.0f}" in said


@pytest.mark.filterwarnings("ignore::ebitnet.InputWarning")
@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("topology.max_span", (130, 90, 70, 55, 45, 35)),
        ("hardware.repeaters.memory", (2, 4, 8, 32)),
    ],
)
def test_its_tables(key, values):
    plans = (ebitnet.plan(ebitnet.Scenario.load(EXAMPLE, {key: value})) for value in values)
    rates = [f"{plan.estimates()['routes'][0]['key_rate']:,.0f}" for plan in plans]
    assert f"| key, bit/s | {' | '.join(rates)} |" in page(PAGE)


def test_its_scenario_names_what_there_is():
    (text,) = blocks(PAGE, "toml")
    plan = ebitnet.plan(ebitnet.Scenario.from_dict(tomllib.loads(text)))
    (route,) = plan.estimates("Krakow", "Warsaw")["routes"]
    assert route["km"] == pytest.approx(310)
    assert route["path"][1:-1] == [f"Krakow-Warsaw-r{number}" for number in (1, 2, 3, 4)]
