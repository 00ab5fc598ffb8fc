"""The import rules, which turn a draft into a topology and note what they assumed."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import networkx

from emulator.errors import InputError
from launch.inputs.names import counted
from launch.inputs.topology.coordinates import great_circle_km, locate
from launch.inputs.topology.cutting import from_other_end
from launch.inputs.topology.draft import Draft, DraftNode
from launch.inputs.topology.limits import MAX_LINK_KM, MAX_NAME_LENGTH, check_size
from launch.inputs.topology.model import Site, Span, Topology
from launch.inputs.topology.names import clean_name, unique_names

ZERO_LENGTH_KM = 0.1

_COORDINATES = ("longitude", "latitude", "x", "y")


@dataclass(frozen=True)
class _Fibre:
    km: float
    origin: Literal["file", "coordinates", "default"]
    hardware: dict[str, float]
    place: str


def apply_rules(draft: Draft, *, link_km: float = 20.0, length_scale: float = 1.0) -> Topology:
    notes = list(draft.notes)
    linked = {end for link in draft.links for end in (link.source, link.target)}
    if boxes := {key for key, node in draft.nodes.items() if node.group and key not in linked}:
        notes.append(f"the box of {counted(len(boxes), 'group')} left out")
        draft = replace(draft, nodes={k: n for k, n in draft.nodes.items() if k not in boxes})
    if not draft.nodes:
        raise InputError("the topology has no nodes")
    names = dict(zip(draft.nodes, _names(list(draft.nodes.values()), notes), strict=True))
    esps = _count_esps(draft, notes)
    draft = _with_repeaters_last(draft)
    nodes = list(draft.nodes.values())
    if hyperedges := sum(node.hyperedge for node in nodes[:esps]):
        notes.append(f"{counted(hyperedges, 'hyperedge node')} kept as ESPs")

    positions, geographic = locate(draft, length_scale, notes)
    places = tuple(map(Site, map(names.__getitem__, draft.nodes), positions, map(_hardware, nodes)))
    fibres = _fibres(draft, places if geographic else None, link_km, notes)
    spans = _spans(fibres, link_km, length_scale, notes)
    graph = networkx.empty_graph(len(places))
    graph.add_edges_from(fibres)
    if (parts := networkx.number_connected_components(graph)) > 1:
        notes.append(f"{parts} disconnected parts, all kept")
    if unused := [name for name in draft.unused if name not in draft.marks]:
        notes.append(f"not used: {listed(unused)}")
    said = tuple(dict.fromkeys(notes))
    return Topology(
        draft.name, places[:esps], spans, geographic, said, _delays(draft), places[esps:]
    )


def check_settings(link_km: float, length_scale: float) -> None:
    for key, value in (("link_length", link_km), ("length_scale", length_scale)):
        if not 0 < value < math.inf:
            raise InputError(f"topology.{key} must be a finite number above 0, not {value}")


def took_default_length(topology: Topology, link_km: float) -> bool:
    return any(note.endswith(_given_default(link_km)) for note in topology.notes)


def _given_default(link_km: float) -> str:
    return f"without a length set to {link_km:g} km"


def listed(names: list[str], most: int = 12) -> str:
    shown = ", ".join(f"{clean_name(name):.40}" for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def _names(nodes: list[DraftNode], notes: list[str]) -> list[str]:
    labels = []
    unlabelled = cleaned = 0
    for index, node in enumerate(nodes):
        written = node.label if node.label and clean_name(node.label) else node.id
        label = clean_name(written) or f"n{index}"
        if len(label) > MAX_NAME_LENGTH:
            raise InputError(
                f"{node.place}: the name {label[:30]!r}... has {len(label):,} characters; "
                f"shorten it to {MAX_NAME_LENGTH}"
            )
        unlabelled += not clean_name(node.label or "")
        cleaned += any(char < " " for char in written.strip())
        labels.append(label)
    if unlabelled and any(node.label is not None for node in nodes):
        notes.append(f"{counted(unlabelled, 'node')} without a label named by id")
    if cleaned:
        notes.append(f"control characters in {counted(cleaned, 'name')} replaced by spaces")
    names = unique_names(labels, MAX_NAME_LENGTH)
    if renamed := [name for name, label in zip(names, labels, strict=True) if name != label]:
        notes.append(f"{counted(len(renamed), 'repeated label')} numbered, as in {renamed[0]!r}")
    return names


def _count_esps(draft: Draft, notes: list[str]) -> int:
    repeaters = sum(bool(node.repeater) for node in draft.nodes.values())
    esps = len(draft.nodes) - repeaters
    check_size(esps=esps, repeaters=repeaters)
    if not esps:
        raise InputError(
            "every node is marked as a repeater, so no ESP is left; remove the mark from the nodes"
            " that ask for entanglement or receive it"
        )
    if repeaters:
        kind = "repeaters" if repeaters > 1 else "a repeater"
        notes.append(f"{counted(repeaters, 'node')} marked as {kind}")
    return esps


def _with_repeaters_last(draft: Draft) -> Draft:
    """A link's values count from its end that comes first, which this may change."""
    order = {key: number for number, key in enumerate(draft.nodes)}
    nodes = dict(sorted(draft.nodes.items(), key=lambda each: bool(each[1].repeater)))
    links = []
    for link in draft.links:
        ends = sorted(
            (end for end in (link.source, link.target) if end in order), key=order.__getitem__
        )
        turned = [bool(nodes[end].repeater) for end in ends] == [True, False]
        links.append(replace(link, values=from_other_end(link.values)) if turned else link)
    return replace(draft, nodes=nodes, links=links)


def _delays(draft: Draft) -> tuple[tuple[int, int, float], ...]:
    index = {key: number for number, key in enumerate(draft.nodes)}
    delays = {}
    for ends, seconds in draft.delays.items():
        if ends[0] == ends[1] or not all(end in index for end in ends):
            raise InputError(f"a classical delay must be between two nodes, not {ends!r:.130}")
        a, b = sorted(index[end] for end in ends)
        delays[a, b] = seconds
    return tuple((a, b, seconds) for (a, b), seconds in delays.items())


def _hardware(node: DraftNode) -> dict[str, float]:
    return {key: value for key, value in node.values.items() if key not in _COORDINATES}


def _fibres(
    draft: Draft, on_globe: tuple[Site, ...] | None, link_km: float, notes: list[str]
) -> dict[tuple[int, int], _Fibre]:
    """One fibre for each linked pair, in the order of first mention."""
    index = {key: number for number, key in enumerate(draft.nodes)}
    fibres: dict[tuple[int, int], _Fibre] = {}
    directions: set[tuple[int, int]] = set()
    loops = 0
    for link in draft.links:
        for end in (link.source, link.target):
            if end not in index:
                raise InputError(f"{link.place}: the link names {end!r:.60}, which is not a node")
        a, b = index[link.source], index[link.target]
        if a == b:
            loops += 1
            continue
        hardware = dict(link.values)
        if "km" in hardware:
            fibre = _Fibre(hardware.pop("km"), "file", hardware, link.place)
        elif on_globe and (here := on_globe[a].position) and (there := on_globe[b].position):
            fibre = _Fibre(great_circle_km(here, there), "coordinates", hardware, link.place)
        else:
            fibre = _Fibre(link_km, "default", hardware, link.place)
        pair = (min(a, b), max(a, b))
        directions.add((a, b) if draft.directed else pair)
        fibres[pair] = min(
            fibres.get(pair, fibre), fibre, key=lambda each: (each.origin != "file", each.km)
        )
    if draft.directed and fibres:
        shorter = " (the shorter of two directions kept)" if len(directions) > len(fibres) else ""
        notes.append(f"directed links made two-way{shorter}")
    if parallel := len(draft.links) - loops - len(directions):
        notes.append(f"{counted(parallel, 'parallel link')} dropped (the shortest kept)")
    if loops:
        notes.append(f"{counted(loops, 'self-loop')} dropped")
    return fibres


def _spans(
    fibres: dict[tuple[int, int], _Fibre], link_km: float, length_scale: float, notes: list[str]
) -> tuple[Span, ...]:
    origins = Counter(fibre.origin for fibre in fibres.values())
    if measured := origins["coordinates"]:
        notes.append(f"{counted(measured, 'length')} from coordinates (great circle)")
    if unknown := origins["default"]:
        notes.append(f"{counted(unknown, 'link')} {_given_default(link_km)}")
    if zero := sum(fibre.km == 0 for fibre in fibres.values()):
        notes.append(f"{counted(zero, 'link')} of zero length set to {ZERO_LENGTH_KM:g} km")
    spans = []
    for (a, b), fibre in fibres.items():
        km = (fibre.km or ZERO_LENGTH_KM) * length_scale
        if not 0 < km <= MAX_LINK_KM:
            raise InputError(
                f"{fibre.place}: the link would be {km:g} km long, but must be above 0 and at most "
                f"{MAX_LINK_KM:,} km; check topology.link_length and topology.length_scale"
            )
        hardware = dict(fibre.hardware)
        if "total_loss" in hardware:
            attenuation = hardware.pop("total_loss") / (fibre.km or ZERO_LENGTH_KM)
            if not math.isclose(
                hardware.get("attenuation", attenuation), attenuation, rel_tol=0.05
            ):
                notes.append("total loss used where it differs from attenuation times length")
            hardware["attenuation"] = attenuation
        spans.append(Span(a, b, float(km), hardware))
    return tuple(spans)
