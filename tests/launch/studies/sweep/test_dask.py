import json
import socket
import sys
from contextlib import chdir

import psutil
import pytest

from tests.support import living, wait_until

distributed = pytest.importorskip("distributed")


def cluster(workers, processes):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def test_two_workers_give_the_rows_of_a_local_sweep(swept, project, tmp_path_factory):
    # From the workers' folder, the scenario's relative paths lead nowhere.
    with chdir(tmp_path_factory.mktemp("elsewhere")), cluster(2, processes=True) as dask:
        result = project.sweep(*swept.command, "--scheduler", dask.scheduler_address)
        assert dask.scheduler.n_tasks == 2
    assert result.exit_code == 0, result.stderr
    for name in ("jobs.csv", "aggregate.csv"):
        assert project.rows(f"{swept.folder}/{name}") == swept.rows(f"{swept.folder}/{name}")


def test_a_cluster_with_no_workers_is_refused(project):
    with cluster(0, processes=False) as dask:
        result = project.sweep("--scheduler", dask.scheduler_address)
    assert result.exit_code == 1
    assert "has no workers" in result.stderr
    assert not (project.path / "sweeps").exists()


def test_a_worker_with_other_code_is_refused(project, monkeypatch):
    # Our own code runs in the main thread, and the cluster's in another.
    def version():
        import threading

        return "0.1" if threading.current_thread() is threading.main_thread() else "0.0"

    monkeypatch.setattr("launch.studies.sweep.remote.code_version", version)
    with cluster(1, processes=False) as dask:
        result = project.sweep("--scheduler", dask.scheduler_address)
    assert result.exit_code == 1
    assert "has ebitnet 0.0, and this is 0.1" in result.stderr


def test_a_scheduler_that_is_not_there(project, monkeypatch):
    monkeypatch.setattr("launch.studies.sweep.remote.ANSWER_SECONDS", 0.3)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        result = project.sweep("--scheduler", f"tcp://127.0.0.1:{unheard.getsockname()[1]}")
    assert result.exit_code == 1
    assert "cannot reach the Dask scheduler" in result.stderr


def test_an_address_that_is_none(project):
    result = project.sweep("--scheduler", "tcp://127.0.0.1:port")
    assert result.exit_code == 2
    assert "expected an address" in result.stderr


def test_a_missing_extra_is_named(project, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = project.sweep("--scheduler", "tcp://127.0.0.1:port")
    assert result.exit_code == 2
    assert "pip install '.[dask]'" in result.stderr


# It marks its process and one of our modules, and leaves a process behind.
NOSY = """
import json, os, subprocess, sys

import emulator
from nodes.apps.base import Application

class Moody(Application):
    async def source(self, node):
        stray = subprocess.Popen(["sleep", "600"])
        seen = {"pid": os.getpid(), "parent": os.getppid(), "stray": stray.pid}
        with open(node.options["log"], "a") as log:
            print(json.dumps(seen | {"marked": hasattr(emulator, "mark")}), file=log)
        emulator.mark = True
        if node.options["mood"] == "die":
            os._exit(9)
        if node.options["mood"] == "hang":
            stray.wait()

    async def destination(self, node):
        pass
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks the jobs")
def test_jobs_are_forks_of_one_process_and_leave_each_other_alone(project):
    (project.path / "moody.py").write_text(NOSY)
    log = project.path / "log"

    def sweep(out, moods):
        values = ("traffic.requests=1", f"traffic.options.log={log}", "run.step_limit=2")
        flags = [f"--set={value}" for value in values]
        flags += ["--vary", f"traffic.options.mood={moods}", "--seeds", "1", "--out", out]
        project.sweep(*flags, "--scheduler", dask.scheduler_address)
        return [row["error"] for row in project.rows(f"{out}/jobs.csv")]

    def jobs():
        return [json.loads(line) for line in log.read_text().splitlines()]

    with cluster(1, processes=True) as dask:
        died, hung, calm = sweep("first", "die,hang,calm")
        assert "exited with status 9" in died
        assert "no progress for 2 s" in hung
        assert calm == ""
        assert sweep("second", "calm") == [""]
        (server,) = {job["parent"] for job in jobs()}
        killed = psutil.Process(server)
        killed.kill()
        wait_until(lambda: not living([killed]))
        assert sweep("third", "calm") == [""]
        successor = psutil.Process(jobs()[-1]["parent"])
    assert len({job["pid"] for job in jobs()}) == 5
    assert not any(job["marked"] for job in jobs())
    left = {job[name] for job in jobs() for name in ("pid", "stray")}
    wait_until(lambda: not living(each for each in psutil.process_iter() if each.pid in left), 10)
    wait_until(lambda: not living([successor]), 10)
