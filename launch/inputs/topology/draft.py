"""A topology as a file states it, before the import rules. Every reader fills one."""

import math
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from emulator.errors import InputError
from launch.inputs.topology.crs import is_degrees
from launch.inputs.topology.fields import (
    STORED_FIELDS,
    Owner,
    find_field,
    is_missing,
    squash,
    with_unit_of,
)
from launch.inputs.topology.headings import Heading, stated_length_unit
from launch.inputs.topology.limits import check_size
from launch.inputs.topology.marks import is_flag, is_mark, read_mark
from launch.inputs.topology.names import clean_name
from launch.inputs.units import DecimalMark, decimal_mark, parse_number

Attributes = Iterable[tuple[str, object]]

# Bookkeeping and drawing attributes of the Topology Zoo, topohub and graph editors. They could not
# change a result, so leaving them out needs no note.
_DESCRIPTIVE = frozenset(
    {
        *("id", "key", "label", "name", "type", "description", "comment", "note", "notes"),
        *("country", "internal", "geocodeid", "geocodecountry", "geocodeappend"),
        *("linklabel", "linknote", "linktype", "linkspeed", "linkspeedraw", "linkspeedunits"),
        *("ecmpfwd", "ecmpbwd", "graphics", "labelgraphics", "gid", "color", "size", "r", "g", "b"),
    }
)
# A capital M is megabits.
_LENGTH_IN_LABEL = re.compile(
    r"(?<![\w.,])\d(?:[\d.,']|\s(?=\d{3}))*\s?(?:(?i:km|miles?|mi)|m)(?![\w/])"
)


@dataclass
class DraftNode:
    """`label` is None if the file gave none. `values` holds coordinates and hardware."""

    id: str
    place: str
    label: str | None = None
    values: dict[str, float] = field(default_factory=dict)
    hyperedge: bool = False
    group: bool = False
    repeater: bool | None = None
    """None unless the file says that it is one, or that it is not."""
    marked_by: str = ""


@dataclass
class DraftLink:
    """`values` holds hardware and, if the file gave a length, "km"."""

    source: Hashable
    target: Hashable
    place: str
    values: dict[str, float] = field(default_factory=dict)


@dataclass
class Draft:
    """Nodes by the file's own ids, and links between those ids. A `place` is for messages.

    `delays` has the seconds of a classical message between two nodes, if the file gives them.
    `settled` means that lengths and positions were checked before, and may have been scaled since.
    `length_unit` is that of a length that states none. `headings` are the titles and comments
    of a table, which may give that unit. `marks` are the attributes that have marked a repeater.
    """

    name: str
    nodes: dict[Hashable, DraftNode] = field(default_factory=dict)
    links: list[DraftLink] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    delays: dict[tuple[str, str], float] = field(default_factory=dict)
    unused: dict[str, None] = field(default_factory=dict)
    marks: set[str] = field(default_factory=set)
    directed: bool = False
    geographic: bool = False
    settled: bool = False
    length_unit: str = ""
    headings: list[Heading] = field(default_factory=list)
    decimal_mark: DecimalMark | None = None
    _noted: set[str] = field(default_factory=set)
    _unknown: set[tuple[Owner, str]] = field(default_factory=set)

    def note_once(self, kind: str, text: str) -> None:
        if kind not in self._noted:
            self._noted.add(kind)
            self.notes.append(text)

    def learn_decimal_mark(self, cells: Iterable[str]) -> bool:
        """Let clear numbers such as "0,5" decide what "1,500" means. True if any is clear."""
        marks = {mark for cell in cells if (mark := decimal_mark(cell))}
        self.decimal_mark = next(iter(marks)) if len(marks) == 1 else None
        return bool(marks)

    def learn_length_unit(self) -> None:
        """Let a heading such as "Distances (m)" give the unit of lengths that state none."""
        if stated := stated_length_unit(self.headings):
            self.length_unit, heading = stated
            self.notes.append(
                f"lengths without a unit read in {self.length_unit}, as {heading} says"
            )

    def describe_graph(self, attributes: Attributes) -> None:
        """Take what the graph's own attributes say of units. Call this before adding to it."""
        said = {squash(name): str(value) for name, value in attributes}
        self.geographic |= is_degrees(said.get("crs", "")[:2000])
        if "osmnx" in said.get("createdwith", "").lower():
            self.length_unit = "m"
            self.notes.append("lengths read as metres, as OSMnx writes them")

    def add_node(self, key: Hashable, place: str, attributes: Attributes = ()) -> DraftNode:
        check_size(nodes=len(self.nodes) + 1)
        if key in self.nodes:
            first = self.nodes[key].place
            raise InputError(f"{place}: the node id {key!r:.60} is already used at {first}")
        node = self.nodes[key] = DraftNode(key if isinstance(key, str) else "", place)
        labels: dict[str, str] = {}
        rest: list[tuple[str, object]] = []
        for name, value in attributes:
            plain = squash(name)
            if plain in ("label", "name"):
                labels[plain] = "" if value is None or value != value else str(value)
            elif plain == "hyperedge":
                node.hyperedge = str(value).strip().lower() in ("1", "1.0", "true")
            elif plain == "isgroup":
                node.group = str(value).strip() == "1"
            elif is_mark(name):
                self.mark(node, [(name, value)], place)
                # A role that never marks a repeater is listed as not used.
                rest += [(name, value)] * (not is_flag(name))
            elif plain in ("pos", "position") and (pair := _pair(value)):
                rest += zip(
                    ("longitude", "latitude") if self.geographic else "xy", pair, strict=True
                )
            else:
                rest.append((name, value))
        if labels:
            node.label = labels.get("label") or labels.get("name", "")
        node.values = self._values(rest, "node", place)
        return node

    def mark(self, node: DraftNode, marks: Attributes, place: str) -> bool:
        """Note what these marks say of the node. True if it is a repeater."""
        for name, value in marks:
            shown = f"{clean_name(name):.60}"
            try:
                repeater = read_mark(name, value)
            except ValueError as error:
                raise InputError(f"{place}: {shown}: {error}") from None
            if repeater:
                self.marks.add(name)
            if repeater is None or repeater == node.repeater:
                continue
            if node.repeater is not None:
                raise InputError(
                    f"{place}: {shown} and {node.marked_by} disagree on whether"
                    f" {node.label or node.id!r:.60} is a repeater; change or remove one"
                )
            node.repeater, node.marked_by = repeater, f"{shown} ({place})"
        return bool(node.repeater)

    def add_link(
        self, source: Hashable, target: Hashable, place: str, attributes: Attributes = ()
    ) -> DraftLink:
        check_size(links=len(self.links) + 1)
        attributes = list(attributes)
        link = DraftLink(source, target, place, self._values(attributes, "link", place))
        self.links.append(link)
        for name, value in attributes:
            if name.lower() == "label" and isinstance(value, str):
                self._read_label(link, value)
        return link

    def _read_label(self, link: DraftLink, label: str) -> None:
        """In a drawing, the label is where people put the length."""
        found = _LENGTH_IN_LABEL.findall(label[:200])
        if len(found) == 1:
            km = self._values([("length", found[0])], "link", link.place)["km"]
            if "km" not in link.values:
                link.values["km"] = km
                self.note_once("labels", "lengths taken from the links' labels")
            elif not math.isclose(link.values["km"], km, rel_tol=0.05):
                self.note_once(
                    "differs", f"{link.place}: the label {label!r:.40} is not its length"
                )
        elif "km" not in link.values and (found or re.fullmatch(r"[\d.,\s]+", label)):
            self.note_once(
                "unit", f"labels such as {label!r:.40} not used (write one length, in km)"
            )

    def _values(self, attributes: Attributes, owner: Owner, place: str) -> dict[str, float]:
        values: dict[str, float] = {}
        given_as: dict[str, str] = {}
        for name, value in attributes:
            if value is None or (isinstance(value, str) and not clean_name(value)):
                continue
            # A name that meant nothing before can do so now only as a loss, with its value's unit.
            if (owner, name) in self._unknown and not with_unit_of(value):
                continue
            try:
                found = find_field(name, owner, with_unit_of(value))
                if found is None and self.settled and name in STORED_FIELDS:
                    found = STORED_FIELDS[name], ""
                if found is None:
                    self._unknown.add((owner, name))
                    if squash(name) not in _DESCRIPTIVE:
                        self.unused[name] = None
                    continue
                spec, unit = found
                if is_missing(value):
                    continue
                unit = unit or self.length_unit * (spec.key == "km" and squash(name) != "km")
                number = spec.parse(value, unit, self.decimal_mark)
            except ValueError as error:
                raise InputError(f"{place}: {clean_name(name):.60}: {error}") from None
            unsure = not (unit or self.settled or with_unit_of(value))
            if spec.key == "attenuation" and unsure and 0 < number < 0.005:
                self.note_once("dB/m", f"attenuation {number:g} read as dB/km (if not, add dB/m)")
            if values.setdefault(spec.key, number) != number:
                raise InputError(
                    f"{place}: {given_as[spec.key]!r} and {name!r} name the same value "
                    "but differ; remove or rename one"
                )
            given_as[spec.key] = name
        return values


def node_id(value: object, place: str, role: str) -> str:
    """A node's id in a file as text, so that 1, 1.0 and "1" are the same node."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, list):
        value = tuple(value)  # networkx writes a tuple id as a list.
    if value is None or isinstance(value, dict) or not (text := clean_name(str(value))):
        raise InputError(f"{place}: the {role} is missing or is not a name")
    return text


def _pair(value: object) -> list[object] | None:
    """The first two numbers of a position, such as a tuple, an array or Graphviz's "3,4"."""
    if isinstance(value, str):
        try:
            value = [parse_number(part) for part in value.strip("()[]! ").split(",")]
        except ValueError:
            return None
    if isinstance(value, dict) or not isinstance(value, Iterable):
        return None
    parts = list(value)
    return parts[:2] if len(parts) in (2, 3) else None
