"""How long things take to start, on the wall clock: `python -m benchmarks.start_up`.

A job is a run of one request on two nodes, from its submission until its outcome is back.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median

from distributed import Client, LocalCluster

from launch.studies.sweep.grid import Grid
from launch.studies.sweep.job import SweepJob
from launch.studies.sweep.remote import connect, run_there

ROUNDS = 9


def show(label: str, action: Callable[[], object], rounds: int = ROUNDS) -> None:
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    print(f"| {label} | {median(times):.2f} |", flush=True)


def perform(client: Client, job: SweepJob) -> None:
    (outcome,) = run_there(client, [job], None)
    assert outcome.status == "finished", outcome.error


def main() -> None:
    print("| start | seconds |\n| --- | --- |")
    command = [sys.executable, "-m", "ebitnet", "--help"]
    show("`ebitnet --help`", partial(subprocess.check_output, command))
    (job,) = Grid("line:2", {"traffic.requests": 1}, {}, 1, lambda *_progress: None).jobs
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
        connect(cluster.scheduler_address) as client,
    ):
        show("the first job on a Dask worker", partial(perform, client, job), rounds=1)
        show("each later job", partial(perform, client, job))


if __name__ == "__main__":
    main()
