"""Which columns of an edge list hold link values, and where their units stand."""

import re
from contextlib import suppress
from itertools import zip_longest

from launch.inputs.topology.fields import END_NOUNS, Field, find_field, plain_heading, squash
from launch.inputs.topology.marks import is_mark
from launch.inputs.topology.rows import Row, is_number
from launch.inputs.units import is_any_unit, is_unit


def is_field(name: str) -> bool:
    """Whether a column of this name holds a link value, even in a unit that we do not know."""
    try:
        return find_field(name, "link") is not None
    except ValueError:
        return True


def value_columns(header: Row) -> list[int]:
    return [column for column, name in enumerate(header.cells) if is_field(name)]


def is_length_without_unit(name: str) -> bool:
    field, unit = _field_and_unit(name)
    return field is not None and field.key == "km" and not unit


def with_row_of_units(header: Row, below: Row, ends: tuple[int, int]) -> Row | None:
    """The header with the units from the row below it, if that is a row of units."""
    # A cell of the header that is merged over both rows comes again in the second.
    units = [
        "" if cell == header.cell(column) else plain_heading(cell).strip("()-–")
        for column, cell in enumerate(below.cells)
    ]
    if len(units) > len(header.cells) or any(map(is_number, units)):
        return None
    if any(below.cell(end) for end in ends) and not (
        all(below.cell(end) == header.cell(end) for end in ends) and any(map(is_any_unit, units))
    ):
        return None
    cells = [
        f"{name} ({unit})" if unit and unit.lower() != _field_and_unit(name)[1].lower() else name
        for name, unit in zip_longest(header.cells, units, fillvalue="")
    ]
    return Row(header.line, cells)


def unit_columns(header: Row, rows: list[Row], ends: tuple[int, int]) -> dict[int, int]:
    """For each column of values that has one, the column with its units: "350" and then "m"."""
    fields = {column: _field_and_unit(name)[0] for column, name in enumerate(header.cells)}
    found: dict[int, int] = {}
    for column, name in enumerate(map(squash, header.cells)):
        owner = re.sub("units?$", "", name)
        if owner != name:
            # "Length unit" belongs to the lengths, and "Unit" to the nearest column that it fits.
            wanted = _field_and_unit(owner)[0]
            nearest = sorted(fields, key=lambda other: abs(other - column + 0.1))
            candidates = [other for other in nearest if not owner or fields[other] == wanted]
        elif column and column not in ends and name in ("", squash(header.cells[column - 1])):
            candidates = [column - 1]
        else:
            continue
        units = {row.cells[column] for row in rows[:1000] if column < len(row.cells)}
        units = set(filter(is_any_unit, units))
        for other in candidates:
            if (field := fields[other]) and any(is_unit(unit, field.kind) for unit in units):
                found[other] = column
                break
    return found


def mark_columns(header: Row, ends: tuple[int, int]) -> dict[int, int]:
    """Columns such as "source_role" or "Type B", each with that of the end that it marks."""
    found = {}
    for end in ends:
        whole = squash(header.cells[end])
        for word in (whole, re.sub("|".join(filter(None, END_NOUNS)), "", whole) or whole):
            for column, name in enumerate(map(squash, header.cells)):
                rests = {name.removeprefix(word), name.removesuffix(word)} - {name}
                if column not in ends and any(map(is_mark, rests)):
                    found[column] = end
    return found


def with_units_joined(row: Row, units: dict[int, int]) -> Row:
    """The row with each unit moved from its own column to behind its number."""
    cells = list(row.cells)
    for values, column in units.items():
        if unit := row.cell(column):
            cells[column] = ""
            if row.cell(values)[-1:].isdigit():
                cells[values] += f" {unit}"
    return Row(row.line, cells, row.width)


def _field_and_unit(name: str) -> tuple[Field | None, str]:
    with suppress(ValueError):
        if found := find_field(name, "link"):
            return found[0], "km" if squash(name) == "km" and not found[1] else found[1]
    return None, ""
