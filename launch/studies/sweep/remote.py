"""Jobs on an existing Dask cluster. Only JSON and the names of our functions travel."""

import logging
import sys
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import msgspec

from emulator.errors import InputError, InputWarning, RunError
from emulator.libraries import library_differences, library_versions
from launch.studies.sweep.job import JobOutcome, SweepJob, code_version, failure
from launch.studies.sweep.pool import run_here
from launch.studies.sweep.processes import Forks, start_interpreter

if TYPE_CHECKING:
    from distributed import Client

ANSWER_SECONDS = 10
IMPORT_SECONDS = 120
"""What the cluster's processes may take to import ebitnet."""
VACANCY_SECONDS = 60
"""How long a sweep that has begun waits for a cluster that has lost all its workers."""

# On macOS, a process that has used the system's BLAS cannot safely fork.
_START = Forks().start if sys.platform == "linux" else start_interpreter
"""Dask runs a worker's tasks in threads of one process, so they all share it."""


def perform_remotely(job_json: bytes, version: str) -> bytes:
    """In a process of its own, so that a job that crashes or hangs cannot take a Dask worker."""
    job = msgspec.json.decode(job_json, type=SweepJob)
    if version == code_version():
        (outcome,) = run_here([job], 1, _START)
    else:
        outcome = failure(job, f"its worker has ebitnet {code_version()}, not {version}")
    return msgspec.json.encode(outcome)


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    """A client of a cluster that has workers, all with this very ebitnet."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs the dask extra; in ebitnet's folder, run `pip install '.[dask]'`"
        ) from None
    # Dask logs a traceback for each failure that we go on to explain.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: {error}; expected an address such as tcp://HOST:8786"
        ) from None
    except Exception as error:
        raise RunError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    try:
        _check(client, address)
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=ANSWER_SECONDS)


def _check(client: "Client", address: str) -> None:
    if not _threads(client):
        raise RunError(f"the Dask scheduler at {address} has no workers")
    try:
        versions = client.run(code_version, callback_timeout=IMPORT_SECONDS)
        # The scheduler runs no job, but it does unpack the name of our function.
        client.run_on_scheduler(code_version)
    except Exception as error:
        raise RunError(
            f"the Dask scheduler at {address} and all its workers need ebitnet {code_version()}"
            f" installed, and one of them failed to load it: {error!r}"
        ) from None
    for worker, version in versions.items():
        if version != code_version():
            raise RunError(
                f"the Dask worker at {worker} has ebitnet {version}, and this is {code_version()};"
                " install the same one there, and restart the worker"
            )
    try:
        libraries = client.run(library_versions, callback_timeout=IMPORT_SECONDS)
    except Exception:
        raise RunError("the Dask scheduler has stopped answering") from None
    for worker, theirs in libraries.items():
        if differences := ", ".join(library_differences(theirs)):
            warnings.warn(
                f"the Dask worker at {worker} has {differences}", InputWarning, stacklevel=2
            )


def _threads(client: "Client") -> int:
    try:
        return sum(client.nthreads(callback_timeout=IMPORT_SECONDS).values())
    except Exception:
        raise RunError("the Dask scheduler has stopped answering") from None


def run_there(
    client: "Client", jobs: Sequence[SweepJob], at_once: int | None
) -> Generator[JobOutcome, None, None]:
    """Few jobs are queued at a time, so workers that join later get their share."""
    waiting = deque(jobs)
    running: dict[Any, SweepJob] = {}
    staffed = time.monotonic()
    while waiting or running:
        if threads := _threads(client):
            staffed = time.monotonic()
        elif time.monotonic() > staffed + VACANCY_SECONDS:
            raise RunError(f"the Dask cluster has had no workers for {VACANCY_SECONDS} s")
        while waiting and len(running) < (at_once or threads):
            job = waiting.popleft()
            packed = msgspec.json.encode(job)
            running[client.submit(perform_remotely, packed, code_version(), pure=False)] = job
        time.sleep(0.1)
        for future in [future for future in running if future.done()]:
            job = running.pop(future)
            try:
                yield msgspec.json.decode(future.result(IMPORT_SECONDS), type=JobOutcome)
            except Exception as error:
                yield failure(job, f"Dask could not run the job: {error!r}")
