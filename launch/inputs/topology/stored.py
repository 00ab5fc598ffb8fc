"""The form in which run folders keep a topology: node-link JSON that holds all of it."""

import math
from dataclasses import replace
from typing import Annotated, Any

import msgspec

from emulator.errors import InputError
from launch.inputs.limits import MAX_SECONDS
from launch.inputs.topology.draft import Draft
from launch.inputs.topology.model import Topology
from launch.inputs.topology.nodelink import read_node_link
from launch.inputs.topology.rules import apply_rules

_FORMAT_KEY = "ebitnet_topology"
_FORMAT, _FORMAT_WITH_REPEATERS = 1, 2
"""A release that reads only the first would take repeaters for ESPs."""
_Seconds = Annotated[float, msgspec.Meta(ge=0, le=MAX_SECONDS)]


def dump_topology(topology: Topology) -> dict[str, Any]:
    """A document that `json.dump` writes without NaN or Infinity, and networkx can read."""
    names = [site.name for site in topology.places]
    delays = [[names[a], names[b], seconds] for a, b, seconds in topology.delays]
    return {
        "directed": False,
        "multigraph": False,
        "graph": {
            _FORMAT_KEY: _FORMAT_WITH_REPEATERS if topology.repeaters else _FORMAT,
            "name": topology.name,
            "geographic": topology.geographic,
            "notes": list(topology.notes),
            **({"delays": delays} if delays else {}),
        },
        "nodes": [
            {
                "id": site.name,
                **({} if number < len(topology.sites) else {"repeater": True}),
                **({} if site.position is None else {"pos": list(site.position)}),
                **{key: "never" if v == math.inf else v for key, v in site.hardware.items()},
            }
            for number, site in enumerate(topology.places)
        ],
        "edges": [
            {"source": names[span.a], "target": names[span.b], "km": span.km, **span.hardware}
            for span in topology.spans
        ],
    }


def parse_topology(document: object) -> Topology:
    """The inverse of `dump_topology`."""
    draft = read_stored(document)
    return replace(apply_rules(draft), notes=tuple(draft.notes))


def is_stored(document: object) -> bool:
    return _FORMAT_KEY in _header(document)


def read_stored(document: object) -> Draft:
    header = _header(document)
    if _FORMAT_KEY not in header:
        raise InputError(
            f"this is not a topology that ebitnet stored: it lacks graph.{_FORMAT_KEY}"
        )
    if header[_FORMAT_KEY] not in (_FORMAT, _FORMAT_WITH_REPEATERS):
        raise InputError(
            f"the topology is stored in format {header[_FORMAT_KEY]!r:.20}, but this version reads "
            f"up to format {_FORMAT_WITH_REPEATERS}; upgrade ebitnet"
        )
    name, geographic, notes = (header.get(key) for key in ("name", "geographic", "notes"))
    if not (
        isinstance(name, str)
        and isinstance(geographic, bool)
        and isinstance(notes, list)
        and all(isinstance(note, str) for note in notes)
    ):
        raise InputError(
            '"graph" must hold "name" (text), "geographic" (true or false) and "notes" (texts)'
        )
    draft = Draft(name, notes=list(notes), geographic=geographic, settled=True)
    try:
        delays = msgspec.convert(header.get("delays", []), list[tuple[str, str, _Seconds]])
    except msgspec.ValidationError as error:
        raise InputError(f"graph.delays must list two names and seconds each: {error}") from None
    draft.delays = {(a, b): seconds for a, b, seconds in delays}
    return read_node_link(document, draft)


def _header(document: object) -> dict[str, Any]:
    header = document.get("graph") if isinstance(document, dict) else None
    return header if isinstance(header, dict) else {}
