import csv
from contextlib import chdir
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest
from typer.testing import CliRunner

from launch.cli.main import app
from launch.studies.sweep.pool import run_here
from launch.studies.sweep.processes import Forks

SCENARIO = """
seed = 11
topology.source = "net.csv"
routing.k = 2
hardware.t1 = inf

[[traffic]]
app = "moody:Moody"
requests = 6
"""

# While the file named in its options exists, the application misbehaves in the way given.
APP = """
import os, time
from pathlib import Path

from nodes.apps.base import Application

class Moody(Application):
    async def source(self, node):
        print("chatter")
        mood, switch = node.options.get("mood"), Path(node.options.get("switch", "."))
        if mood == "die" and switch.exists():
            os._exit(9)
        if mood == "hang" and switch.exists():
            switch.write_text(str(os.getpid()))
            time.sleep(600)
        await node.pair()

    async def destination(self, node):
        await node.pair()
"""


@dataclass
class Project:
    """A user's folder, with files whose names would hide our packages."""

    path: Path

    def __post_init__(self):
        (self.path / "s.toml").write_text(SCENARIO)
        (self.path / "net.csv").write_text("source,target,km\na,b,5\nb,c,8\nc,d,5\nd,e,9\n")
        (self.path / "moody.py").write_text(APP)
        for name in ("nodes.py", "launch.py"):
            (self.path / name).write_text("raise SystemExit('imported the wrong one')")

    def sweep(self, *arguments):
        with chdir(self.path):
            return CliRunner().invoke(app, ["sweep", "s.toml", *arguments])

    def rows(self, name):
        with (self.path / name).open(newline="") as file:
            return list(csv.DictReader(file))


@pytest.fixture(scope="session", autouse=True)
def _forked_workers():
    """Workers start as they do on Dask, which is quicker. The command in a process does not."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("launch.studies.sweep.run.run_here", partial(run_here, start=Forks().start))
        yield


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture(scope="session")
def swept(tmp_path_factory, _forked_workers):
    """A finished sweep of two jobs, in sweeps/s-routing.scheme."""
    project = Project(tmp_path_factory.mktemp("swept"))
    project.command = ("--vary", "routing.scheme=partial-anchor,shortest-path", "--seeds", "1")
    project.folder = "sweeps/s-routing.scheme"
    result = project.sweep(*project.command)
    assert result.exit_code == 0, result.stderr
    return project
