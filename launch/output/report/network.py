"""What map.js is told about a run: its nodes, their tables, and the requests that can be picked."""

import mmap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec

from emulator.errors import InputError
from launch.inputs.topology import Topology, repeaters_along, whole_fibres
from launch.output.report.layout import lay_out
from launch.output.report.meanings import MISREAD, looks_misread
from launch.output.report.stored import StoredRun
from launch.output.report.timeline import MAX_FAULTS, describe_history, describe_play, esp_of
from launch.output.report.wording import counted, duration, figure
from launch.output.results.failures import MAX_LISTED_FAULTS
from launch.output.results.rows import RequestResult

MAX_ENTRIES = 50_000
MAX_KETS = 200_000
"""Both over the whole page."""

MAX_KETS_IN_ENTRY = 64


class MapEntry(msgspec.Struct):
    hop: str
    address: str
    role: str
    anchor: bool
    ebits: int
    stock: int
    estimated_fidelity: float | None
    superposed: list[str]


class MapTable(msgspec.Struct):
    name: str
    address: str
    classical_address: str
    edc: str | None
    home: str | None
    entries: list[MapEntry]


def describe_network(run: StoredRun, among: int) -> dict[str, Any]:
    """ESPs and then repeaters are given by their index, and quantum addresses as numbers."""
    sites, overlay = run.topology.sites, run.summary.overlay
    index = {site.name: number for number, site in enumerate(run.topology.places)}
    points = lay_out(run.topology)
    anchors = set(overlay.anchors)
    domains = {esp: edc for edc, esps in overlay.domains.items() for esp in esps}
    esps: list[dict[str, Any]] = [
        {"name": site.name, "at": at, "anchor": site.name in anchors, "edc": domains.get(site.name)}
        for site, at in zip(sites, points, strict=False)
    ]
    shares = among * len(sites)
    try:
        for table in _read_tables(run.folder.tables):
            esp = esps[index[table.name]]
            esp["edc"] = esp["edc"] or table.edc
            esp["table"] = _describe_table(table, index, shares)
        requests = [
            _describe_request(row, index)
            | {"faults": run.failures.faults_of(row), "play": describe_play(run, row, index)}
            for row in run.sample.rows()
        ]
    except KeyError as error:
        raise InputError(f"{run.folder.path}: topology.json has no ESP named {error}") from None
    except OSError as error:
        raise InputError(f"{run.folder.tables}: {error.strerror}") from None
    except (msgspec.DecodeError, ValueError) as error:
        raise InputError(f"{run.folder.tables}: not as ebitnet wrote it ({error})") from None
    return {
        "esps": esps,
        "repeaters": _describe_repeaters(run.topology, points[len(sites) :]),
        "fibres": [(span.a, span.b) for span in run.topology.spans],
        "requests": requests,
        "reasons": sorted(run.summary.failures),
        "listedFaults": MAX_LISTED_FAULTS,
        "history": describe_history(run, index),
        "misread": MISREAD,
        "notes": [*_notes(run, esps, len(requests)), *_playback_notes(run, requests)],
    }


def _describe_repeaters(
    topology: Topology, points: Sequence[tuple[float, float]]
) -> list[dict[str, Any]]:
    """One that `max_span` has put into a fibre has that fibre's ends, and the length of a span."""
    cuts = {
        repeater: {"fibre": ends, "span": f"{figure(spans[0].km)} km"}
        for ends, spans in whole_fibres(topology).items()
        for repeater in repeaters_along(spans)
    }
    placed = enumerate(zip(topology.repeaters, points, strict=True), start=len(topology.sites))
    return [{"name": site.name, "at": at, **cuts.get(n, {})} for n, (site, at) in placed]


def _read_tables(path: Path) -> Iterator[MapTable]:
    """One at a time from a mapped file, since that of a large network has hundreds of megabytes."""
    with path.open("rb") as file:
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    for raw in msgspec.json.decode(mapped, type=dict[str, msgspec.Raw]).values():
        yield msgspec.json.decode(raw, type=MapTable)


def _describe_table(table: MapTable, index: Mapping[str, int], shares: int) -> dict[str, Any]:
    entries = table.entries[: max(1, MAX_ENTRIES // shares)]
    kets = min(MAX_KETS_IN_ENTRY, max(1, MAX_KETS // shares // max(1, len(entries))))
    return {
        "address": table.address,
        "classical": table.classical_address,
        "home": table.home,
        "size": len(table.entries),
        "entries": [
            (
                index[entry.hop],
                int(entry.address, 2),
                entry.role,
                int(entry.anchor),
                f"{entry.ebits}/{entry.stock}",
                figure(entry.estimated_fidelity or None),
                [int(address, 2) for address in entry.superposed[:kets]],
                len(entry.superposed),
            )
            for entry in entries
        ],
    }


def _describe_request(row: RequestResult, index: Mapping[str, int]) -> dict[str, Any]:
    targets = (row.destination, *row.more_destinations)
    facts = {"Application": row.app, "Issued at": f"{row.issued:.6f} s"}
    if row.pairs:
        facts |= {
            "Case": row.case,
            "Latency": duration(row.latency),
            "Fidelity": f"{figure(row.fidelity, 4)}, estimated {figure(row.estimated_fidelity, 4)}",
            "Stretch": figure(row.stretch),
            "Pairs": f"{row.pairs:,}, from {counted(row.elementary_pairs, 'elementary ebit')}",
        }
    if row.reason or not row.pairs:
        facts["Ended after"] = duration(row.ended - row.issued)
    if row.oracle_queries or row.lookup_time or row.controller_fallbacks:
        facts["Lookups"] = (
            f"{duration(row.lookup_time)}; {row.oracle_hits} of {row.oracle_queries} queries hit,"
            f" {counted(row.controller_fallbacks, 'fallback')}"
        )
    return {
        "id": row.id,
        "title": f"{row.source} → {', '.join(targets)}",
        "app": row.app,
        "issued": row.issued,
        "failure": row.reason,
        "case": row.case,
        "misread": looks_misread(row.fidelity),
        "facts": list(facts.items()),
        "ends": [esp_of(node, index) for node in (row.source, *targets)],
        "via": [esp_of(node, index) for node in row.via],
        "path": [index[node] for node in row.path if node in index],
    }


def _notes(run: StoredRun, esps: list[dict[str, Any]], pickable: int) -> Iterator[str]:
    if unplaced := sum(site.position is None for site in run.topology.sites):
        yield f"ESPs with no coordinates are placed by their fibres: {unplaced:,} of {len(esps):,}."
    tables = [esp["table"] for esp in esps if "table" in esp]
    if cut := sum(table["size"] > len(table["entries"]) for table in tables):
        yield (
            f"To keep this page small, it cuts {counted(cut, 'table')} short, and draws the overlay"
            " from the entries that it keeps. tables.json has them all."
        )
    if pickable < (total := run.summary.requests.get("total", 0)):
        yield (
            f"{pickable:,} of the {total:,} requests can be picked, among them the one with the"
            " worst stretch. The charts count them all, and requests.csv lists them."
        )


def _playback_notes(run: StoredRun, requests: list[dict[str, Any]]) -> Iterator[str]:
    if run.playback is None:
        yield "This run recorded no playback, so its anchors and domains are those at the end."
    else:
        if (played := sum(bool(request["play"]) for request in requests)) < len(requests):
            yield f"The {played:,} requests with a ▸ can be played."
        if run.summary.edcs > 1 and not run.playback.domains:
            yield "This run did not record its domains over time, so they are those at the end."
    if len(run.summary.faults) > MAX_FAULTS:
        yield f"The map shows the first {MAX_FAULTS:,} faults."
