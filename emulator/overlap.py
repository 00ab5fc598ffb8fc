"""Settings of the whole process that a run changes, and that runs at the same time must share."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

Setting = Callable[[], AbstractContextManager[object]]


def shared_by_runs(setting: Setting) -> Setting:
    """Runs may overlap, and the last to end puts the setting back as the first found it."""
    lock, restoring = threading.RLock(), ExitStack()
    runs: list[object] = []

    @contextmanager
    def shared() -> Iterator[None]:
        with lock:
            if not runs:
                restoring.enter_context(setting())
            runs.append(run := object())
        try:
            yield
        finally:
            with lock:
                runs.remove(run)
                if not runs:
                    restoring.close()

    return shared
