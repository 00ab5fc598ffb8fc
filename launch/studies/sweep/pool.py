"""Jobs on this machine's cores.

The standard library's pools would not do: one dead process breaks them for every job, their
children import from the working directory, and those children outlive a parent that is killed.
"""

import os
import shutil
import tempfile
import time
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing, suppress
from multiprocessing.connection import wait

import msgspec

from launch.deploy.processes.file_limit import reserve_files
from launch.deploy.processes.machine import core_quota
from launch.studies.sweep.job import JobOutcome, SweepJob, failure
from launch.studies.sweep.processes import START_SECONDS, End, Start, start_interpreter


def usable_cores() -> int:
    """Those that this process may run on, or fewer if a container's CPU quota allows fewer."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, round(min(cores, core_quota())))


class Worker:
    """Our end of a worker process, which is started when a job needs it."""

    job: SweepJob

    def __init__(self, start: Start) -> None:
        self._start = start
        self._end: End | None = None
        self._scratch = ""
        self._received = b""
        self._deadline = 0.0
        self._orders = -1
        self.answers = -1
        """The descriptor to wait on."""

    def give(self, job: SweepJob) -> None:
        self.job, self._received = job, b""
        if self._end is None:
            self._open()
        with suppress(BrokenPipeError), open(self._orders, "wb", closefd=False) as orders:
            orders.write(msgspec.json.encode(job) + b"\n")
        self._deadline = time.monotonic() + START_SECONDS + job.step_limit

    def poll(self) -> JobOutcome | None:
        try:
            data = os.read(self.answers, 1 << 20)
        except BlockingIOError:
            if time.monotonic() < self._deadline:
                return None
            self.close()
            limit = self.job.step_limit
            return failure(self.job, f"the job made no progress for {limit:g} s (run.step_limit)")
        if not data:
            status = self.close()
            how = (
                f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
            )
            return failure(self.job, f"the job's process {how}")
        self._deadline = time.monotonic() + self.job.step_limit
        self._received = (self._received + data).lstrip()
        whole = self._received.endswith(b"\n")
        return msgspec.json.decode(self._received, type=JobOutcome) if whole else None

    def close(self) -> int:
        """Ends the process, with any that users' code started, and returns its exit status."""
        end, self._end = self._end, None
        if end is None:
            return 0
        status = end()
        self._release()
        return status

    def _open(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="ebitnet-sweep-")
        (orders, self._orders), (self.answers, answers) = os.pipe(), os.pipe()
        os.set_blocking(self.answers, False)
        try:
            self._end = self._start(orders, answers, self._scratch)
        finally:
            os.close(orders)
            os.close(answers)
            if self._end is None:
                self._release()

    def _release(self) -> None:
        os.close(self._orders)
        os.close(self.answers)
        shutil.rmtree(self._scratch, ignore_errors=True)


def run_here(
    jobs: Sequence[SweepJob], at_once: int | None, start: Start = start_interpreter
) -> Generator[JobOutcome, None, None]:
    """Outcomes as they come. Closing the generator ends every worker."""
    waiting = deque(jobs)
    with ExitStack() as stack:
        count = min(len(jobs), at_once or usable_cores())
        reserve_files(2 * count, f"running {count} jobs at a time", "lower --jobs")
        busy = [stack.enter_context(closing(Worker(start))) for _ in range(count)]
        for worker in busy:
            worker.give(waiting.popleft())
        while busy:
            wait([worker.answers for worker in busy], timeout=0.5)
            for worker in list(busy):
                if outcome := worker.poll():
                    yield outcome
                    if waiting:
                        worker.give(waiting.popleft())
                    else:
                        worker.close()
                        busy.remove(worker)
