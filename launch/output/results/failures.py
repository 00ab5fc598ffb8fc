"""A run's failed requests, counted by the fault during which they failed and by their reason."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence

from emulator.timing import nanoseconds
from launch.output.results.rows import RequestResult

MAX_LISTED_FAULTS = 200

Window = tuple[float, float]


def fault_window(at: float, duration: float | None, time_to_recover: float | None) -> Window:
    """From the strike to the later of repair and recovery, in seconds. With no repair, for ever."""
    return at, math.inf if duration is None else round(at + max(duration, time_to_recover or 0), 9)


class Failures:
    """A failure counts for each fault whose window it overlaps, in the summary and in the report.

    A request that was merely open at the stop counts for no fault. Only the first `listed` faults
    are told apart.
    """

    def __init__(self, windows: Sequence[Window], listed: int = MAX_LISTED_FAULTS) -> None:
        exact = [(nanoseconds(start), nanoseconds(end)) for start, end in windows]
        self._listed = exact[:listed]
        self._starts = sorted(start for start, _ in exact)
        self._ends = sorted(end for _, end in exact)
        self._counts: Counter[tuple[int, int, str]] = Counter()
        self.outside: Counter[str] = Counter()
        """The failures during no fault, by reason."""

    def add(self, row: RequestResult) -> tuple[int | None, str]:
        """Count a failed request, and return its kind: how many faults had struck, and its reason.

        The number is None for a failure during no fault.
        """
        if place := self._place(row):
            self._counts[*place, row.reason] += 1
            return place[0], row.reason
        self.outside[row.reason] += 1
        return None, row.reason

    def by_fault(self) -> list[Counter[str]]:
        """The reasons for each listed fault."""
        reasons = [Counter[str]() for _ in self._listed]
        for (struck, over, reason), count in self._counts.items():
            for fault in self._overlapped(struck, over):
                reasons[fault][reason] += count
        return reasons

    def faults_of(self, row: RequestResult) -> list[int] | None:
        """The listed faults during which it failed. None if it did not fail during any fault."""
        place = self._place(row) if row.reason else None
        return self._overlapped(*place) if place else None

    def _place(self, row: RequestResult) -> tuple[int, int] | None:
        """How many faults had struck by the request's end, and how many were over by its issue.

        These two settle which faults it overlaps, so a million rows need not each meet every fault.
        """
        struck = bisect_right(self._starts, nanoseconds(row.ended))
        over = bisect_left(self._ends, nanoseconds(row.issued))
        return (struck, over) if struck > over and row.reason != "run-ended" else None

    def _overlapped(self, struck: int, over: int) -> list[int]:
        last_start, first_end = self._starts[struck - 1], self._ends[over]
        return [
            number
            for number, (start, end) in enumerate(self._listed)
            if start <= last_start and end >= first_end
        ]
