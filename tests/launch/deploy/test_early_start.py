"""The state service that is started early is used or ended, and changes no result."""

import os
from pathlib import Path

import psutil
import pytest

import ebitnet
from launch.deploy.processes.early_start import early_start
from tests.support import living, scenario, wait_until

pytestmark = pytest.mark.skipif(os.cpu_count() == 1, reason="one core gets no early start")


@pytest.fixture
def early():
    """The zygote and the process that it has forked."""
    before = set(psutil.Process().children())
    with early_start():
        (zygote,) = set(psutil.Process().children()) - before
        (spare,) = wait_until(zygote.children)
        yield zygote, spare
    wait_until(lambda: not living([zygote, spare]))


def service_and_digest(mode):
    with ebitnet.Cluster(scenario("line:3", {"requests": 3}, run__mode=mode)) as cluster:
        cluster.advance("50 ms")
        pid = cluster.status()["actors"]["state-service"]["pid"]
    return pid, cluster.result.digest


def test_it_loads_cirq_alone_and_becomes_the_service(early):
    zygote, spare = early
    wait_until(lambda: "pandas" in Path(f"/proc/{spare.pid}/maps").read_text())
    assert "numpy" not in Path(f"/proc/{zygote.pid}/maps").read_text()
    assert service_and_digest("processes") == (spare.pid, service_and_digest("inline")[1])


def test_another_takes_its_place_if_it_has_died(early):
    _, spare = early
    spare.kill()
    wait_until(lambda: not living([spare]))
    pid, digest = service_and_digest("processes")
    assert pid != spare.pid
    assert digest == service_and_digest("inline")[1]


def test_an_inline_run_ends_it_at_once(early):
    service_and_digest("inline")
    wait_until(lambda: not living(early))


def test_it_ends_with_the_block_if_no_run_comes():
    before = set(psutil.Process().children(recursive=True))
    with early_start():
        wait_until(lambda: len(set(psutil.Process().children(recursive=True)) - before) == 2)
        family = set(psutil.Process().children(recursive=True)) - before
    wait_until(lambda: not living(family))
