"""Starting a host's zygote, if need be before the launcher has loaded its own libraries.

Cirq takes longer to load than all else that a local cluster needs. With an early start, the process
that will be the state service loads it on another core meanwhile.
"""

import os
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import msgpack

from launch.deploy.processes.python import python_command

_unclaimed: list[subprocess.Popen[bytes]] = []


@contextmanager
def early_start() -> Iterator[None]:
    """For one local cluster of processes that is likely to start within this block."""
    if (os.cpu_count() or 1) > 1:
        with suppress(OSError):
            _unclaimed.append(zygote := _start())
            assert zygote.stdin
            zygote.stdin.write(msgpack.packb(("load-service",)))
    try:
        yield
    finally:
        give_up_early_start()


def give_up_early_start() -> None:
    while _unclaimed:
        with _unclaimed.pop() as zygote:
            kill_group(zygote)


def claim_zygote() -> subprocess.Popen[bytes]:
    return _unclaimed.pop() if _unclaimed else _start()


def kill_group(zygote: subprocess.Popen[bytes]) -> None:
    """Its children are in the group that it founded."""
    # macOS refuses to signal a group that holds only zombies.
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(zygote.pid, signal.SIGKILL)
    zygote.wait()


def _start() -> subprocess.Popen[bytes]:
    # Our matrices are tiny, and a pool of BLAS threads in each process only burns CPU.
    environment = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", **os.environ}
    # A session of its own keeps the terminal's Ctrl-C away from the actors.
    return subprocess.Popen(
        python_command("launch.deploy.processes.zygote"),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        env=environment,
        start_new_session=True,
    )
