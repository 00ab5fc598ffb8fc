"""A workbook's list of nodes, which says which of them are repeaters."""

from itertools import islice

from emulator.errors import InputError
from launch.inputs.names import suggest
from launch.inputs.topology.draft import Draft
from launch.inputs.topology.fields import find_ends, squash
from launch.inputs.topology.header import TITLE_ROWS
from launch.inputs.topology.marks import is_mark, says_repeater
from launch.inputs.topology.names import clean_name
from launch.inputs.topology.rows import MAX_COLUMNS, Row, split_rows

_NAMES = ("name", "node", "nodename", "site", "sitename", "label", "city", "id", "nodeid", "siteid")


def read_node_sheet(text: str, draft: Draft) -> bool:
    """Mark the draft's nodes. False if this is no list of nodes, or one without a repeater."""
    rows = split_rows(text, "\t")
    header = next(filter(_is_header, islice(rows, TITLE_ROWS)), None)
    if header is None:
        return False
    body = list(rows)
    marks = [column for column, name in enumerate(header.cells) if is_mark(name)]
    names = [column for column, name in enumerate(header.cells) if squash(name) in _NAMES]
    # A list may have both ids and names, and the links use one of them.
    named = max(names, key=lambda c: sum(clean_name(row.cell(c)) in draft.nodes for row in body))
    marked = False
    for row in body:
        place, name = f"line {row.line}", clean_name(row.cell(named))
        given = [(header.cells[column], row.cell(column)) for column in marks]
        if name in draft.nodes:
            marked |= draft.mark(draft.nodes[name], given, place)
        elif name and any(says_repeater(*mark) for mark in given):
            hint = suggest(name, map(str, draft.nodes))
            raise InputError(f"{place}: no link ends at the repeater {name!r:.60}{hint}")
    if marked:
        others = (name for c, name in enumerate(header.cells) if c not in (*marks, *names))
        draft.unused.update(dict.fromkeys(filter(None, others)))
    return marked


def _is_header(row: Row) -> bool:
    cells = row.cells[:MAX_COLUMNS]
    has_names = any(squash(cell) in _NAMES for cell in cells)
    return has_names and any(map(is_mark, cells)) and not find_ends(cells)
