"""The values that a file may give for a node or link: their names, units and ranges."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from numbers import Real
from typing import Literal

from launch.inputs.topology.limits import MAX_LINK_KM, MAX_NAME_LENGTH
from launch.inputs.topology.names import clean_name
from launch.inputs.units import FOR_NO_LIMIT, DecimalMark, Kind, parse_number, unit_factor

Owner = Literal["node", "link"]


@dataclass(frozen=True)
class Field:
    """A value that is stored under `key`, and may also be called any of `aliases`."""

    key: str
    aliases: str = ""
    kind: Kind | None = None
    low: float = 0
    high: float = math.inf
    positive: bool = False
    whole: bool = False

    def parse(self, value: object, unit: str = "", mark: DecimalMark | None = None) -> float:
        number = parse_number(value, self.kind, unit=unit, mark=mark)
        if (
            not self.low <= number <= self.high
            or (self.positive and number == 0)
            or (self.whole and not number.is_integer())
        ):
            hint = "; for a percentage, add %" if self.high == 1 and 1 < number <= 100 else ""
            hint = f"; {FOR_NO_LIMIT}" if self.kind == "time" else hint
            raise ValueError(f"{value!r:.40} is out of range: it must be {self._range()}{hint}")
        return int(number) if self.whole else number

    def _range(self) -> str:
        lower = "above 0" if self.positive else f"at least {self.low:,}"
        upper = f" and at most {self.high:,}" if self.high < math.inf else ""
        unit = " km" if self.kind == "length" else ""
        return ("a whole number, " if self.whole else "") + lower + upper + unit


_LENGTHS = "length len distance dist link_length fibre_length fiber_length span_length"
FIELDS: dict[Owner, tuple[Field, ...]] = {
    "link": (
        Field("km", _LENGTHS, "length", high=MAX_LINK_KM),
        Field("attenuation", "fibre_attenuation fiber_attenuation", "attenuation"),
        Field("total_loss", "link_loss span_loss", "loss", high=1_000_000),
        Field("link_fidelity", "fidelity", low=0.25, high=1),
        Field("source_efficiency", high=1, positive=True),
        Field("detector_efficiency", "detection_efficiency", high=1, positive=True),
        Field("attempt_rate", "repetition_rate", "frequency", positive=True),
        Field("modes", "num_modes", low=1, high=1_000_000, whole=True),
    ),
    "node": (
        Field("latitude", "lat", low=-math.inf),
        Field("longitude", "lon long lng", low=-math.inf),
        Field("x", low=-math.inf),
        Field("y", low=-math.inf),
        Field("memory", "memories memory_size memo_size qubits", low=1, high=1_000_000, whole=True),
        Field("t1", kind="time", positive=True),
        Field("t2", kind="time", positive=True),
        Field("cutoff", "cutoff_time", "time", positive=True),
        Field("gate_error", high=1),
        Field("readout_error", "measurement_error", high=1),
        Field("swap_success", "swap_probability", high=1, positive=True),
    ),
}

STORED_FIELDS = {
    field.key: field
    for field in (
        Field("bell_efficiency", high=1, positive=True),
        Field("visibility", high=1),
        Field("dark_count", high=0.5),
        Field("midpoint_position", high=1),
        Field("gate_time", kind="time"),
        Field("measure_time", kind="time"),
        Field("one_qubit_gate_error", high=1),
        Field("one_qubit_gate_time", kind="time"),
        Field("preparation_error", high=1),
        Field("preparation_time", kind="time"),
        Field("serial_gates", high=1, whole=True),
        Field("fresh_when_heralded", high=1, whole=True),
    )
}
"""Only the YAML formats give these, so only a stored topology has them by name."""

_LOSS = re.compile(
    r"(?:total|link|span|fib(?:re|er)|channel|optical)?(?:loss|attenuation)((?:in)?db)?"
)
_BRACKETS = {"Ps": "(", "Pe": ")"}
"""By Unicode's categories for opening and closing punctuation."""
_ANGLES = str.maketrans("<>«»", "()()")
_MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "–", "\u2014")

_END_NAMES = (
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("from", "to"),
    ("origin", "destination"),
    ("start", "end"),
    ("1", "2"),
    ("a", "b"),
    ("a", "z"),
    ("u", "v"),
)
END_NOUNS = (
    "",
    "node",
    "site",
    "esp",
    "city",
    "router",
    "end",
    "endpoint",
    "id",
    "name",
    "nodeid",
)
_ENDS = tuple(
    (pattern.format(first), pattern.format(second))
    for noun in END_NOUNS
    for pattern in dict.fromkeys((noun + "{}", "{}" + noun))
    for first, second in _END_NAMES
    if noun or not first.isdigit()
)


def squash(name: str) -> str:
    """A column or attribute name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name[:MAX_NAME_LENGTH]).casefold())


def plain_heading(text: str) -> str:
    """The text with ordinary letters for full-width ones, and round brackets for every kind."""
    plain = unicodedata.normalize("NFKC", clean_name(text[:MAX_NAME_LENGTH])).translate(_ANGLES)
    return "".join(_BRACKETS.get(unicodedata.category(char), char) for char in plain)


def find_ends(names: list[str]) -> tuple[int, int] | None:
    """Which two of a link's columns or keys name its ends, as "From" and "To" or "node1" do."""
    plain = [squash(name) for name in names]
    for first, second in _ENDS:
        if first in plain and second in plain:
            return plain.index(first), plain.index(second)
    return None


def is_missing(value: object) -> bool:
    """What pandas, R, spreadsheets and people write for a value that they do not have."""
    if isinstance(value, str):
        return value.strip().lower() in _MISSING
    return value is None or (isinstance(value, Real) and value != value)


def with_unit_of(value: object) -> str:
    """The unit of loss that a value gives, if any, since "loss" can be a total or per km."""
    found = isinstance(value, str) and re.search(r"(?i)db\s*(/|per)?[\sa-z]*$", value[:80])
    return ("dB/km" if found[1] else "dB") if found else ""


@lru_cache(maxsize=1024)
def find_field(name: str, owner: Owner, loss_unit: str = "") -> tuple[Field, str] | None:
    """The field that a name such as "Length (m)" or "t2_ms" stands for, and the unit it states.

    Raises ValueError if a known field has an unknown unit in brackets.
    """
    if owner == "link" and (loss := _LOSS.fullmatch(squash(name))):
        # Only a unit tells a link's total from its loss per km.
        if (loss_unit or ("dB" if loss[1] else "")) == "dB":
            return _aliases(owner)["totalloss"], "dB"
        if loss_unit:
            return _aliases(owner)["attenuation"], loss_unit
    name = plain_heading(name[:80])
    by_alias = _aliases(owner)
    # The mark of a footnote may follow the brackets.
    bracketed = re.fullmatch(r"(.+?)\( ?(?i:in )?(.*)\)[ *†‡:]*", name)
    if bracketed and (field := by_alias.get(squash(bracketed[1]))):
        unit = bracketed[2]
        if field.kind is None and squash(unit) in ("deg", "degrees", "qubits", "01", ""):
            unit = "%" if "%" in unit else ""
        unit_factor(unit, field.kind)
        return field, unit
    if field := by_alias.get(squash(name)):
        return field, "%" if "%" in name else ""
    if owner == "link":
        by_alias = by_alias | dict.fromkeys(
            ("loss", "fibreloss", "fiberloss"), by_alias["attenuation"]
        )
    for cut in range(len(name) - 1, 0, -1):
        if field := by_alias.get(squash(name[:cut])):
            unit = _trailing_unit(name[cut:])
            try:
                unit_factor(unit, field.kind)
            except ValueError:
                continue
            if unit:
                return field, unit
    return None


@cache
def _aliases(owner: Owner) -> dict[str, Field]:
    return {
        squash(alias): field
        for field in FIELDS[owner]
        for alias in (field.key, *field.aliases.split())
    }


def _trailing_unit(text: str) -> str:
    """The unit in an ending such as "_km", " in ms" or "_db_per_km"."""
    words = re.sub(r"[\s_,:()-]+", " ", text).strip(" /").removeprefix("in ")
    return re.sub(r"(?i)^db ?(?:per)? ?(?=k?m$)", "dB/", words)
