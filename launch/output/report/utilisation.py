"""The fibres and memories that requests kept busiest."""

import csv
from collections.abc import Iterator, Sequence
from heapq import nlargest
from pathlib import Path

from emulator.errors import InputError
from launch.inputs.names import from_cell
from launch.inputs.topology import Topology
from launch.output.results.folder import RunFolder

SHOWN = 3

Usage = dict[str, dict[str, float]]
"""By kind and then by place, the percentage that requests used."""


def read_usage(folder: RunFolder, topology: Topology) -> Usage:
    """A fibre that has been cut is as busy as its busiest span."""
    names = [place.name for place in topology.places]
    whole: dict[tuple[str, ...], tuple[str, ...]] = {
        (names[span.a], names[span.b]): tuple(names[end] for end in span.cut_from)
        for span in topology.spans
        if span.cut_from
    }
    usage: Usage = {"fibre": {}, "memory": {}}
    for shares, path in zip(usage.values(), (folder.fibres, folder.memories), strict=True):
        for nodes, share in _read(path):
            place = " – ".join(whole.get(nodes, nodes))
            shares[place] = max(share, shares.get(place, 0))
    return usage


def busiest(runs: Sequence[Usage]) -> list[dict[str, float | None]]:
    """Each run's use of the few fibres, and then memories, that were busiest in any of them."""
    shown: list[dict[str, float | None]] = [{} for _ in runs]
    for kind in ("fibre", "memory"):
        peaks: dict[str, float] = {}
        for place, share in (row for usage in runs for row in usage.get(kind, {}).items()):
            if share > peaks.get(place, 0):
                peaks[place] = share
        for place in nlargest(SHOWN, peaks, key=peaks.__getitem__):
            for own, usage in zip(shown, runs, strict=True):
                if usage:
                    own[f"{kind} {place}"] = usage[kind].get(place)
    return shown


def _read(path: Path) -> Iterator[tuple[tuple[str, ...], float]]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            for row in csv.DictReader(file):
                names = [from_cell(row[key]) for key in ("a", "b", "node") if key in row]
                if not 0 <= (share := float(row["by_requests"])) <= 1:
                    raise ValueError(f"a share of {share}")
                yield tuple(names), 100 * share
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (KeyError, TypeError, ValueError, AttributeError, csv.Error) as error:
        raise InputError(f"{path}: not as ebitnet wrote it ({error})") from None
