"""Keeping the cycle collector's cost in proportion to what a run allocates."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from emulator.overlap import shared_by_runs

YOUNG_OBJECTS = 20_000


@shared_by_runs
@contextmanager
def relaxed_collection() -> Iterator[None]:
    """Cirq alone loads some 180,000 objects, which every full collection would otherwise visit."""
    thresholds, frozen = gc.get_threshold(), gc.get_freeze_count()
    gc.freeze()
    gc.set_threshold(max(thresholds[0], YOUNG_OBJECTS) if thresholds[0] else 0, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        if not frozen:
            gc.unfreeze()
