"""The two ways to start a process that runs jobs: a new interpreter, or a fork of a loaded one."""

import os
import signal
import socket
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from launch.deploy.processes.blas import child_environment
from launch.deploy.processes.python import python_command

START_SECONDS = 120
"""What a job may take to start, on top of run.step_limit."""

End = Callable[[], int]
"""Ends a process, with any that users' code started, and returns its exit status."""

Start = Callable[[int, int, str], End]
"""Gets the descriptors of the new process's input and output, and its temporary folder."""


def start_interpreter(orders: int, answers: int, scratch: str) -> End:
    # A session of its own keeps the terminal's Ctrl-C away, and makes it a group to kill.
    process = subprocess.Popen(
        python_command("launch.studies.sweep.worker"),
        stdin=orders,
        stdout=answers,
        env={**child_environment(), "TMPDIR": scratch},
        start_new_session=True,
    )

    def end() -> int:
        kill_group(process.pid)
        return process.wait()

    return end


def kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


class Forks:
    """Our end of a fork server, which is started when it is needed and ends with this process.

    Any thread may use it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._server: tuple[subprocess.Popen[bytes], socket.socket] | None = None

    def start(self, orders: int, answers: int, scratch: str) -> End:
        with self._lock:
            if self._server is not None and self._server[0].poll() is not None:
                self._stop_server()
            self._server = _, line = self._server or _start_server()
            try:
                socket.send_fds(line, [os.fsencode(scratch)], [orders, answers])
                return partial(self._end, line, int(line.recv(64)))
            except (OSError, ValueError):
                self._stop_server()
        # Whatever stopped the server will most likely stop this too, and is then the job's error.
        return start_interpreter(orders, answers, scratch)

    def _end(self, line: socket.socket, pid: int) -> int:
        with self._lock:
            try:
                line.sendall(b"%d" % pid)
                return int(line.recv(64))
            except (OSError, ValueError):
                line.close()
                kill_group(pid)
                return -signal.SIGKILL

    def _stop_server(self) -> None:
        assert self._server is not None
        (process, line), self._server = self._server, None
        line.close()
        process.kill()
        process.wait()


def _start_server() -> tuple[subprocess.Popen[bytes], socket.socket]:
    ours, theirs = socket.socketpair()
    ours.settimeout(START_SECONDS)
    with theirs:
        process = subprocess.Popen(
            python_command("launch.studies.sweep.fork_server"),
            stdin=theirs.fileno(),
            env=child_environment(),
            start_new_session=True,
        )
    return process, ours
