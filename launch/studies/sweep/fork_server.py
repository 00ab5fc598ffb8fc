"""A process that has ebitnet loaded and its circuits compiled, and forks a worker for each job.

It runs no user's code itself, so every job begins from the same state. Its standard input is a
socket. A temporary folder with two descriptors asks for a worker, and is answered by a process id.
That id alone ends the worker, and is answered by its exit status.
"""

import gc
import importlib
import os
import signal
import socket
import tempfile
import traceback
import warnings
from contextlib import suppress
from typing import NoReturn

import numpy as np

from launch.inputs.scenario.scenario import Scenario
from launch.runtime.run_to_end import run
from launch.studies.sweep import worker
from launch.studies.sweep.processes import kill_group

_REHEARSAL = {
    "run": {"mode": "inline"},
    "topology": {"source": "line:3"},
    "traffic": [{"app": "teleport", "requests": 4}],
}


def load() -> None:
    """A small run imports and compiles what nearly every job needs."""
    with warnings.catch_warnings(action="ignore"):
        run(Scenario.from_dict(_REHEARSAL))
    gc.collect()
    # The collector would otherwise write to these objects, and so copy them in every worker.
    gc.freeze()


def serve(line: socket.socket) -> None:
    while True:
        text, descriptors, _, _ = socket.recv_fds(line, 1 << 16, 2)
        if not text:
            return
        answer = _fork(os.fsdecode(text), *descriptors) if descriptors else _end(int(text))
        line.sendall(b"%d" % answer)


def _fork(scratch: str, orders: int, answers: int) -> int:
    pid = os.fork()
    if pid == 0:
        _become_worker(scratch, orders, answers)
    os.close(orders)
    os.close(answers)
    return pid


def _end(pid: int) -> int:
    # It may be too young to have founded its group.
    os.kill(pid, signal.SIGKILL)
    kill_group(pid)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def _become_worker(scratch: str, orders: int, answers: int) -> NoReturn:
    try:
        os.setsid()
        for descriptor, standard in ((orders, 0), (answers, 1)):
            os.dup2(descriptor, standard)
            os.close(descriptor)
        os.environ["TMPDIR"] = tempfile.tempdir = scratch
        # A new interpreter would see packages installed since, and seed numpy's generator anew.
        importlib.invalidate_caches()
        np.random.seed()
        worker.main()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


if __name__ == "__main__":
    load()
    with suppress(ConnectionError):
        serve(socket.socket(fileno=0))
