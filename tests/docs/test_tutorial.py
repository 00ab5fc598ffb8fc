"""The README and the tutorial, followed to the letter by someone who has only the wheel."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

PIP = (sys.executable, "-m", "pip", "--quiet")
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index")
BLOCK = re.compile(r"(?:as `([\w.]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.S | re.M)


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, ROOT], check=True)
    path = [site / "bin", Path(sys.executable).parent, os.environ["PATH"]]
    return {"PYTHONPATH": str(site), "PATH": os.pathsep.join(map(str, path)), "COLUMNS": "100"}


def follow(name, folder, environment):
    """Saves a page's files, runs its commands, and finds each line that it says they print."""
    printed = ""
    for file, language, text in BLOCK.findall((ROOT / name).read_text(encoding="utf-8")):
        if file:
            (folder / file).write_text(text, encoding="utf-8")
        elif language == "sh":
            printed = (
                "" if re.search("^(make|pip) ", text, re.M) else run(text, folder, environment)
            )
        elif language == "text" and printed:
            lines = [words(line) for line in printed.splitlines()]
            assert [line for line in text.splitlines() if words(line) not in lines] == [], printed


def words(line):
    """Without the numbers, which machines that round differently need not share."""
    return re.findall("[A-Za-z]+", line)


def run(commands, folder, environment):
    done = subprocess.run(
        ["sh", "-ec", commands],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, commands + done.stderr
    return done.stdout


def test_the_readme(tmp_path, environment):
    where = run("python -c 'import launch; print(launch)'", tmp_path, environment)
    assert environment["PYTHONPATH"] in where
    follow("README.md", tmp_path, environment)
    assert (tmp_path / "examples" / "tour.ipynb").exists()


def test_the_tutorial(tmp_path, environment):
    follow("docs/tutorial.md", tmp_path, environment)
    for made in ("first/report.html", "comparison.html", "load/plots/overview.pdf"):
        assert (tmp_path / made).exists()
    assert (tmp_path / "fidelity.pdf").read_bytes().startswith(b"%PDF")
    assert json.loads((tmp_path / "first/summary.json").read_text())["lookups"]["oracle_hits"] > 0
