"""Each flow's availability over a year, from how it fared in every single failure.

An element fails so many times a year. Each time, a flow loses the outage that was measured while
the network routed round the failure. The share of its requests that still failed at the end of the
run goes on failing until the repair. docs/faults.md states what this assumes.
"""

import math
from dataclasses import dataclass
from typing import Any

from emulator.errors import InputError
from launch.inputs.units import parse_quantity
from launch.studies.sweep.critical import Element, Ranking
from launch.studies.sweep.grid import Grid
from launch.studies.sweep.single_failures import EACH_ESP, EACH_LINK, EACH_REPEATER
from launch.studies.sweep.tables import SweepTables, estimate

YEAR = 365.25 * 86_400
MAX_RATE = 1_000_000
_CUTS, _CRASHES = "--cuts-per-km-year", "--crashes-per-year"
_GOES_WITH = {_CUTS: (EACH_LINK,), _CRASHES: (EACH_ESP, EACH_REPEATER)}


@dataclass(frozen=True)
class Reliability:
    rate: float
    """Failures a year, of a km of fibre, of an ESP or of a repeater."""
    repair_time: float

    @classmethod
    def from_options(
        cls, grid: Grid, cuts: float | None, crashes: float | None, repair_time: str | None
    ) -> "Reliability | None":
        given = {flag: r for flag, r in ((_CUTS, cuts), (_CRASHES, crashes)) if r is not None}
        if not given:
            if repair_time is None:
                return None
            raise InputError(f"--repair-time needs {_CUTS} or {_CRASHES}")
        failures = grid.single_failures
        for flag, rate in given.items():
            if failures is None or failures.each not in _GOES_WITH[flag]:
                words = " or ".join(_GOES_WITH[flag])
                raise InputError(f"{flag} needs --vary faults.0.target={words}")
            if not 0 < rate <= MAX_RATE:
                raise InputError(f"{flag} must be above 0 and at most {MAX_RATE:,}")
        assert failures is not None
        ((flag, rate),) = given.items()
        if repair_time is None:
            raise InputError(f'{flag} needs --repair-time, such as "12 h"')
        try:
            seconds = parse_quantity(repair_time, "time")
        except ValueError as error:
            raise InputError(f"--repair-time: {error}") from None
        if not 0 < seconds <= YEAR:
            raise InputError("--repair-time must be above 0 and at most a year")
        for point in grid.points:
            if isinstance(point.values[failures.key], list):
                fault = point.settings.faults[failures.fault]
                if fault.duration is not None or fault.mttf is not None:
                    raise InputError(
                        f"{flag} needs a fault that strikes once and is not repaired, to see which"
                        f" flows stay out; remove duration and mttf from faults.{failures.fault}"
                    )
        return cls(rate, seconds)

    def failures_a_year(self, element: Element) -> float:
        return self.rate * (1.0 if element.km is None else element.km)

    def overlap(self, ranking: Ranking) -> float:
        """The share of the time in which two or more elements are down, which no job tried."""
        odds = [self.failures_a_year(each) * self.repair_time / YEAR for each in ranking.elements]
        none_down = math.prod(1 / (1 + each) for each in odds)
        return max(0.0, 1 - none_down * (1 + sum(odds)))


def yearly_rows(
    tables: SweepTables, rankings: list[Ranking], reliability: Reliability
) -> list[dict[str, Any]]:
    """The rows of availability.csv."""
    rows = []
    for ranking in rankings:
        overlap = reliability.overlap(ranking)
        for flow in range(len(tables.grid.points[ranking.control].settings.traffic)):
            seeds = range(len(tables.outcomes[ranking.control]))
            downtimes = [_downtime(tables, ranking, reliability, flow, seed) for seed in seeds]
            share = estimate([1 - each / YEAR for each in downtimes if each is not None])
            rows.append(
                ranking.values
                | {
                    "flow": flow,
                    "n": share.n,
                    "availability": share.mean,
                    "ci_low": share.ci_low,
                    "ci_high": share.ci_high,
                    "downtime": None if share.mean is None else (1 - share.mean) * YEAR,
                    "overlap": overlap,
                }
            )
    return rows


def _downtime(
    tables: SweepTables, ranking: Ranking, reliability: Reliability, flow: int, seed: int
) -> float | None:
    """Seconds a year by one seed's jobs, or None unless all of them show how the flow fared."""
    control = tables.outcomes[ranking.control][seed].figures
    if (usual := control.get(f"flows.{flow}.availability")) is None:
        return None
    seconds = (1 - usual) * YEAR
    for element in ranking.elements:
        outage, gained = (
            tables.difference(element.point, ranking.control, f"flows.{flow}.{name}", seed)
            for name in ("outage", "final_delivered_share")
        )
        if outage is None or gained is None:
            return None
        lost = -gained
        each_time = lost * reliability.repair_time + (1 - lost) * outage
        seconds += reliability.failures_a_year(element) * each_time
    return min(YEAR, max(0.0, seconds))
