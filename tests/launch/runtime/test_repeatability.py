"""One scenario and seed give one result."""

import os
import subprocess
import sys

import pytest

import ebitnet
from tests.support import cli_json, run, scenario

SCENARIO = """
[topology]
source = "grid:2x3"
[routing]
k = 2
[control]
edcs = 2
[[traffic]]
requests = 30
pattern = "poisson"
rate = "75 Hz"
[[faults]]
at = "50 ms"
kind = "crash"
target = ["random-anchor", "edc1"]
duration = "250 ms"
[[faults]]
at = "100 ms"
kind = "pause"
target = "n5"
duration = "30 ms"
[[faults]]
at = "320 ms"
kind = "crash"
target = "state-service"
duration = "10 ms"
[[faults]]
kind = "message-loss"
probability = 0.01
"""


def test_modes_hash_seeds_and_load_leave_the_result_alone(tmp_path):
    (tmp_path / "faulty.toml").write_text(SCENARIO)

    def outcome(mode, hash_seed):
        env = os.environ | {"PYTHONHASHSEED": hash_seed}
        out = tmp_path / f"{mode}-{hash_seed}"
        arguments = ("run", "faulty.toml", "--mode", mode, "--seed", 1, "--out", out)
        summary = cli_json(*arguments, cwd=tmp_path, env=env)
        return summary["digest"], summary["faults"], (out / "requests.csv").read_text()

    expected = outcome("inline", "1")
    hog = subprocess.Popen([sys.executable, "-c", "while True: pass"])
    try:
        assert outcome("processes", "2") == expected
    finally:
        hog.kill()
        hog.wait()
    other = ebitnet.Scenario.load(tmp_path / "faulty.toml", {"seed": 2, "run.mode": "inline"})
    assert ebitnet.run(other).digest != expected[0]


def test_both_backends_deliver_the_same_messages_and_fidelities():
    results = [
        run("line:3", {"requests": 6, "rate": 2000}, run__backend=backend)
        for backend in ("compiled", "cirq")
    ]
    assert results[0].digest == results[1].digest
    fidelities = [[pair.fidelity for pair in result.pairs] for result in results]
    assert fidelities[0] == pytest.approx(fidelities[1], abs=1e-9)


def test_pacing_changes_nothing_and_says_when_it_falls_behind():
    made = scenario("grid:4x4", {"requests": 100, "rate": 200}, routing__k=3)
    with pytest.warns(ebitnet.InputWarning, match="behind speed"):
        paced = ebitnet.run(made, speed=1e6)
    assert paced.digest == ebitnet.run(made).digest


def test_a_stored_scenario_repeats_its_run(tmp_path):
    (tmp_path / "net.csv").write_text("a,b,km,fidelity\nA,B,100,0.95\nB,C,70,0.99\n")
    made = scenario(str(tmp_path / "net.csv"), {"requests": 9}, topology__length_scale=0.1)
    first = ebitnet.run(made, out=tmp_path / "run")
    (tmp_path / "net.csv").unlink()
    assert ebitnet.run(tmp_path / "run" / "scenario.toml").digest == first.digest


@pytest.mark.parametrize("source", ["ring:4", "grid:2x2", "waxman:5", "topozoo/Nordu1989"])
def test_positions_come_back_from_a_run_folder_bit_for_bit(source):
    values = {"run.mode": "inline", "traffic.requests": 1, "topology.length_scale": 0.07}
    result = ebitnet.run(ebitnet.Scenario.load(source, values))
    assert ebitnet.run(result.scenario).digest == result.digest
