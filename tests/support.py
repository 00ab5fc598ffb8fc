"""What several test files need."""

import json
import subprocess
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path

import psutil

import ebitnet
from tests.warm_cli import run_command

ROOT = Path(__file__).parents[1]
EBITNET = str(Path(sys.executable).with_name("ebitnet"))


def scenario(source, traffic=(), faults=(), **values):
    """An inline scenario. In `values`, a double underscore stands for a key's dot."""
    document = {
        "topology": {"source": source},
        "run": {"mode": "inline"},
        "traffic": [traffic] if isinstance(traffic, dict) else list(traffic),
        "faults": [faults] if isinstance(faults, dict) else list(faults),
    }
    dotted = {key.replace("__", "."): value for key, value in values.items()}
    return ebitnet.Scenario.from_dict(document).with_values(dotted)


def run(*arguments, **values):
    """Runs `scenario(...)`, and checks what must hold for every run."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ebitnet.InputWarning)
        result = ebitnet.run(scenario(*arguments, **values))
    assert result.summary["qubits_leaked"] == 0
    assert not any(result.summary["violations"].values()), result.summary["violations"]
    return result


def cli(*arguments, cwd, status=0, env=None):
    """With an `env`, the installed command runs in a new interpreter."""
    words = list(map(str, arguments))
    if env is None:
        done = run_command(words, cwd)
    else:
        done = subprocess.run([EBITNET, *words], cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def cli_json(*arguments, **options):
    return json.loads(cli(*arguments, "--json", **options).stdout)


def wait_until(condition, seconds=120):
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.05)
    return value


def living(processes):
    alive = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive
