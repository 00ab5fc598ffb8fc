import importlib

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import ebitnet
from launch.studies.sweep import pool
from tests.support import scenario


def threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture
def two_threads():
    importlib.import_module("emulator.quantum.service")
    with threadpool_limits(2, user_api="blas"):
        if threads() != {2}:
            pytest.skip("this BLAS has no pool of threads")
        yield


def test_a_run_has_one_thread_and_gives_the_others_back_even_if_it_fails(two_threads):
    seen = []

    def progress(stage, _done, _total):
        if stage.startswith("Stopping"):
            seen.append(threads())
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        ebitnet.run(scenario("line:2", {"requests": 1}), progress=progress)
    assert (seen, threads()) == ([{1}], {2})


def test_of_two_clusters_the_last_to_stop_gives_the_threads_back(two_threads):
    first, second = (ebitnet.Cluster(scenario("line:2")).start() for _ in range(2))
    first.stop()
    meanwhile = threads()
    second.stop()
    assert (meanwhile, threads()) == ({1}, {2})


@pytest.mark.parametrize(("quota", "workers"), [(float("inf"), 8), (16, 8), (2.0, 2), (0.2, 1)])
def test_a_sweep_has_no_more_workers_than_the_cpu_quota_pays_for(monkeypatch, quota, workers):
    monkeypatch.setattr("os.sched_getaffinity", lambda _pid: set(range(8)), raising=False)
    monkeypatch.setattr(pool, "core_quota", lambda: quota)
    assert pool.usable_cores() == workers
