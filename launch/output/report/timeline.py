"""What player.js is told: the run's faults, anchors and domains, and played requests' steps.

A place is the index of an ESP or a repeater. An edge node is the complement of its index in the
request's `edges`.
"""

import math
from collections.abc import Mapping
from typing import Any

from emulator.errors import InputError
from emulator.messages.playback import is_sampled
from launch.output.report.stored import StoredRun
from launch.output.results.playback import AnchorChange, DomainChange, PlayedRequest
from launch.output.results.rows import RequestResult

MAX_FAULTS = 2_000
"""On the map of one run."""


def esp_of(node: str, index: Mapping[str, int]) -> int:
    return index[node if node in index else node.rpartition(".")[0] or node]


def describe_history(run: StoredRun, index: Mapping[str, int]) -> dict[str, Any]:
    """`known` is the time up to which the page has every fault.

    `anchors` and `domains` are None for a run that did not record them.
    """
    faults = run.summary.faults
    known = faults[MAX_FAULTS].at if len(faults) > MAX_FAULTS else None
    anchors = domains = None

    def moved(change: AnchorChange | DomainChange) -> tuple[float, list[int], list[int]]:
        return change.time, [index[n] for n in change.gained], [index[n] for n in change.lost]

    if run.playback is not None:
        until = math.inf if known is None else known
        try:
            anchors = [moved(each) for each in run.playback.anchors if each.time < until]
            domains = [(*moved(e), e.edc) for e in run.playback.domains if e.time < until] or None
        except KeyError as error:
            raise _damaged(run, error) from None
    return {
        "end": run.summary.duration,
        "known": known,
        "anchors": anchors,
        "domains": domains,
        "faults": [
            {
                "kind": fault.kind,
                "from": fault.at,
                "until": None if fault.duration is None else round(fault.at + fault.duration, 9),
                "names": fault.target,
                "nodes": [index[name] for name in fault.target if name in index],
            }
            for fault in faults[:MAX_FAULTS]
        ],
    }


def describe_play(
    run: StoredRun, row: RequestResult, index: Mapping[str, int]
) -> dict[str, Any] | None:
    """None for a request that is outside the sample, or whose steps did not fit in it."""
    if run.playback is None or not is_sampled(row.id):
        return None
    played = run.playback.requests.get(row.id, PlayedRequest())
    if (row.pairs or played.delivered is not None) and not played.steps:
        return None
    edges: dict[str, int] = {}

    def place(node: str) -> int:
        return index[node] if node in index else ~edges.setdefault(node, len(edges))

    # Unless its first pair was all that it needed, a request is followed to its end.
    end = row.ended
    if row.pairs == 1 and not row.reason and played.delivered is not None:
        end = played.delivered
    try:
        spent = {part: step.time for step in played.steps for part in step.parts}
        return {
            "issued": row.issued,
            "end": end,
            "delivered": played.delivered,
            "pairs": row.pairs,
            "ends": [place(node) for node in (row.source, row.destination, *row.more_destinations)],
            "steps": [
                (step.time, spent.get(number), step.kind, *map(place, (*step.ends, step.at)))
                for number, step in enumerate(played.steps)
            ],
            "lookups": [
                (each.start, each.end, index[each.at], each.queries, each.hits, each.fallbacks)
                for each in played.lookups
                if each.end <= end
            ],
            "edges": [(name, esp_of(name, index)) for name in edges],
        }
    except KeyError as error:
        raise _damaged(run, error) from None


def _damaged(run: StoredRun, error: KeyError) -> InputError:
    return InputError(f"{run.folder.playback}: topology.json has no ESP named {error}")
