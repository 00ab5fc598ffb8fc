"""The elements of a sweep over single failures, ranked by the outage that they cause."""

from dataclasses import dataclass
from statistics import fmean
from typing import Any

from launch.studies.sweep.job import MEAN_OUTAGE
from launch.studies.sweep.single_failures import NO_FAULT, SingleFailures
from launch.studies.sweep.tables import MeanOverSeeds, SweepTables, estimate


@dataclass(frozen=True)
class Element:
    """A fibre, ESP or repeater, and what its failure adds to the run without it, seed by seed."""

    point: int
    target: list[str]
    km: float | None
    outage: MeanOverSeeds
    """For the average flow."""
    hurt_flow: int | None
    flows_cut_off: int
    """Those that delivered nothing towards the end, with any seed."""

    @property
    def name(self) -> str:
        return " – ".join(self.target)


@dataclass(frozen=True)
class Ranking:
    """For one combination of the other varied keys. The worst element comes first."""

    values: dict[str, Any]
    control: int
    elements: list[Element]

    def ranks(self) -> list[int | None]:
        """Equal outages share a rank. An element whose jobs did not finish has none."""
        first: dict[float | None, int] = {}
        outages = [element.outage.mean for element in self.elements]
        for place, outage in enumerate(outages, start=1):
            first.setdefault(outage, place)
        return [None if outage is None else first[outage] for outage in outages]


def rank(tables: SweepTables, failures: SingleFailures) -> list[Ranking]:
    grid, rankings = tables.grid, dict[int, Ranking]()
    for point, control in enumerate(grid.references({failures.key: NO_FAULT})):
        if point == control:
            values = grid.points[point].values
            others = {key: value for key, value in values.items() if key != failures.key}
            rankings[control] = Ranking(others, control, [])
        else:
            rankings[control].elements.append(_element(tables, failures.key, point, control))
    for ranking in rankings.values():
        ranking.elements.sort(key=lambda each: (not each.outage.n, -(each.outage.mean or 0.0)))
    return list(rankings.values())


def _element(tables: SweepTables, key: str, point: int, control: int) -> Element:
    place, outages, cut_off = tables.grid.points[point], {}, 0
    for flow in range(len(place.settings.traffic)):
        outages[flow] = fmean(tables.differences(point, control, f"flows.{flow}.outage") or [0.0])
        share = f"flows.{flow}.final_delivered_share"
        with_fault, without = (tables.estimates[each].get(share) for each in (point, control))
        cut_off += bool(with_fault and without and with_fault.mean == 0 and without.mean)
    hurt = max(
        (flow for flow in outages if outages[flow] > 0), key=outages.__getitem__, default=None
    )
    outage = estimate(tables.differences(point, control, MEAN_OUTAGE))
    return Element(point, place.values[key], place.failing_km, outage, hurt, cut_off)


def ranking_rows(rankings: list[Ranking]) -> list[dict[str, Any]]:
    """The rows of critical.csv."""
    return [
        ranking.values
        | {
            "rank": place,
            "target": element.target,
            "km": element.km,
            "n": element.outage.n,
            "outage": element.outage.mean,
            "ci_low": element.outage.ci_low,
            "ci_high": element.outage.ci_high,
            "hurt_flow": element.hurt_flow,
            "flows_cut_off": element.flows_cut_off,
        }
        for ranking in rankings
        for place, element in zip(ranking.ranks(), ranking.elements, strict=True)
    ]
