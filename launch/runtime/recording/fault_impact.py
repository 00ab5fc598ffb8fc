"""What each fault cost, and the service that each flow had through them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emulator.timing import NEVER, SECOND, Timing
from launch.output.results.failures import Failures, fault_window
from launch.output.results.rows import RequestResult, read_rows
from launch.runtime.faults.injector import Strike
from launch.runtime.recording.flows import FlowTotals
from launch.runtime.recording.outages import Outages
from launch.runtime.recording.overlay import Replanning


@dataclass
class _Impact:
    strike: Strike
    names: list[str]
    recovered: int | None
    served_after: int | None
    """If set, it counts as recovered once a request that was issued after this is delivered."""


def assess(
    strikes: Sequence[Strike],
    replannings: Sequence[Replanning],
    flows: Sequence[FlowTotals],
    requests_file: Path,
    names: Sequence[str],
    timing: Timing,
) -> dict[str, list[dict[str, Any]]]:
    """The summary's `flows` and `faults`."""
    impacts = []
    for strike in strikes:
        by_tables = strike.fault.needs_replanning and strike.detected is not None
        recovered = _tables_settled(strike, replannings, timing) if by_tables else None
        targets = [names[target] for target in strike.fault.targets]
        impacts.append(_Impact(strike, targets, recovered, None if by_tables else strike.ended))
    _note_first_deliveries(impacts, requests_file)
    faults = [_describe(impact) for impact in impacts]
    windows = [fault_window(f["at"], f["duration"], f["time_to_recover"]) for f in faults]
    failures = Failures(windows, listed=len(windows))
    for request in read_rows(requests_file, RequestResult) if impacts else ():
        if request.reason:
            failures.add(request)
    outages = Outages(read_rows(requests_file, RequestResult), len(flows))
    costs = outages.of_faults(windows)
    last_strike = max((strike.at for strike in strikes), default=0) / SECOND
    # A fault that shows no recovery may only have struck too late in the run to be noticed.
    waits = (impact.recovered or impact.strike.at + 2 * timing.silence for impact in impacts)
    settled = max(waits, default=0) / SECOND
    return {
        "flows": [
            flow.summary() | outages.of_flow(number, last_strike, settled)
            for number, flow in enumerate(flows)
        ],
        "faults": [
            fault | {"requests_failed": reasons.total()} | cost
            for fault, reasons, cost in zip(faults, failures.by_fault(), costs, strict=True)
        ],
    }


def _note_first_deliveries(impacts: Sequence[_Impact], requests_file: Path) -> None:
    """Set the time of recovery of each fault that waits for a delivered request."""
    unserved = [impact for impact in impacts if impact.served_after is not None]
    for request in read_rows(requests_file, RequestResult) if unserved else ():
        if request.status == "delivered":
            issued = round(request.issued * SECOND)
            for impact in [i for i in unserved if issued >= (i.served_after or 0)]:
                impact.recovered = round(request.ended * SECOND)
                unserved.remove(impact)


def _tables_settled(strike: Strike, rounds: Sequence[Replanning], timing: Timing) -> int | None:
    """The end of the burst of replanning that follows detection.

    Rounds that change a table, each within a detection time of the last, count as one burst.
    """
    assert strike.detected is not None
    later = [each for each in rounds if each.started >= strike.detected and each.settled]
    if not later:
        return None
    settled = later[0].settled or 0
    # The repair starts a burst of its own.
    repaired = NEVER if strike.ended is None or later[0].started > strike.ended else strike.ended
    for each in later[1:]:
        if each.started > min(repaired, settled + timing.silence + 2 * timing.heartbeat):
            break
        if each.changed:
            settled = max(settled, each.settled or 0)
    return settled


def _describe(impact: _Impact) -> dict[str, Any]:
    strike = impact.strike

    def since(time: int | None) -> float | None:
        return None if time is None else (time - strike.at) / SECOND

    return {
        "kind": strike.fault.values.kind,
        "target": impact.names,
        "origin": strike.origin,
        "at": strike.at / SECOND,
        "duration": since(strike.ended),
        "time_to_detect": since(strike.detected),
        "time_to_recover": since(impact.recovered),
    }
