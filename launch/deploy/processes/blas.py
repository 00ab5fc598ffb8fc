"""One thread for linear algebra. Our matrices are tiny, so a pool of threads only burns CPU."""

import os
from contextlib import AbstractContextManager

from threadpoolctl import threadpool_limits

from emulator.overlap import shared_by_runs


def child_environment() -> dict[str, str]:
    """For a new process. What the user has set stays."""
    return {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", **os.environ}


@shared_by_runs
def one_blas_thread() -> AbstractContextManager[object]:
    """For this process. It reaches only the libraries that are loaded already."""
    limits: AbstractContextManager[object] = threadpool_limits(1, user_api="blas")
    return limits
