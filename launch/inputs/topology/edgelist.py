"""CSV and TSV edge lists, as spreadsheets and people write them."""

import re
import unicodedata
from itertools import product

from emulator.errors import InputError
from launch.inputs.names import counted
from launch.inputs.topology.columns import (
    is_length_without_unit,
    mark_columns,
    unit_columns,
    value_columns,
    with_row_of_units,
    with_units_joined,
)
from launch.inputs.topology.draft import Draft
from launch.inputs.topology.fields import squash
from launch.inputs.topology.header import NO_HEADER, Header, may_be_link
from launch.inputs.topology.limits import MAX_NAME_LENGTH, check_size
from launch.inputs.topology.marks import is_mark, says_repeater
from launch.inputs.topology.names import clean_name
from launch.inputs.topology.rows import Row, is_number, is_sheet_error, split_rows


def read_edge_list(text: str, found: Header, draft: Draft) -> Draft:
    delimiter, header, ends = found.delimiter, found.row, found.ends
    rows: list[Row] = []
    titles = comments = 0
    for row in split_rows(text, delimiter):
        if row.line < header.line and not row.cell(0).lower().startswith("sep="):
            titles += 1
            draft.headings.append(row.as_heading())
        elif row.line <= header.line:
            continue
        elif _is_comment(row, ends):
            comments += 1
            draft.headings.append(row.as_heading())
        elif row.cells != header.cells or len(header.cells) == 2:
            rows.append(row)
            check_size(links=len(rows))
    if rows and (with_units := with_row_of_units(header, rows[0], ends)):
        header, rows = with_units, rows[1:]
    header = Row(header.line, [cell[:MAX_NAME_LENGTH] for cell in header.cells])
    if rows and _is_total(rows[-1], ends):
        draft.notes.append(f"the totals on line {rows.pop().line} skipped")
    if not rows:
        raise InputError(f"there are no links below the header on line {header.line}")
    if titles:
        draft.notes.append(f"{counted(titles, 'line')} above the header skipped")
    if comments:
        draft.notes.append(f"{counted(comments, 'comment line')} skipped")

    numeric = value_columns(header)
    row_names = {next(filter(None, row.cells)) for row in rows if is_number(row.cell(ends[0]))}
    if not numeric and {header.cells[end] for end in ends} <= row_names:
        raise InputError(
            f"line {header.line} seems to head a matrix, but the rest does not fit; leave only its"
            " rows, each with a name and then numbers, and zeros on the diagonal"
        )
    if may_be_link(header, ends, rows):
        source, target = (header.cells[end] for end in ends)
        draft.notes.append(
            f"line {header.line} read as a header, not as a link from {source} to {target}"
            ' (if it is a link, head the columns "source" and "target")'
        )
    if units := unit_columns(header, rows, ends):
        rows = [with_units_joined(row, units) for row in rows]
    if any(is_length_without_unit(header.cells[column]) for column in numeric):
        draft.learn_length_unit()
    _learn_decimal_mark(rows, numeric, delimiter, draft)
    for row in rows:
        _add_row(row, header, ends, delimiter, draft)
    _mark_repeaters(rows, header, ends, draft)
    _check_names(header, ends, bool(numeric), draft)
    kinds = [{is_number(row.cell(end)) for row in rows} for end in ends]
    if len(rows) > 1 and kinds in ([{True}, {False}], [{False}, {True}]):
        column = header.cells[ends[kinds.index({True})]]
        draft.notes.append(f"the numbers under {column!r:.40} read as names, unlike the other end")
    return draft


def _is_comment(row: Row, ends: tuple[int, int]) -> bool:
    first = row.cell(0)
    if not first.startswith("#") or is_sheet_error(first):
        return False
    return first.startswith("# ") or not all(row.cell(end) for end in ends)


def _is_total(row: Row, ends: tuple[int, int]) -> bool:
    named = {squash(row.cell(end)) for end in ends if row.cell(end)}
    return named in ({"total"}, {"totals"}, {"sum"}, {"grandtotal"})


def _learn_decimal_mark(rows: list[Row], columns: list[int], delimiter: str, draft: Draft) -> None:
    cells = [row.cell(column) for row in rows for column in columns]
    if not draft.learn_decimal_mark(cells) and delimiter == ";":
        # Where semicolons separate cells, a point often separates thousands.
        doubtful = next((cell for cell in cells if re.match(r"\d{1,3}\.\d{3}(?![\d.])", cell)), "")
        if doubtful:
            draft.notes.append(f"the point in {doubtful!r:.40} read as a decimal point")


def _add_row(row: Row, header: Row, ends: tuple[int, int], delimiter: str, draft: Draft) -> None:
    place = f"line {row.line}"
    if len(row.cells) > len(header.cells):
        raise InputError(
            f"{place} has {len(row.cells)} cells but the header names {len(header.cells)}: "
            f"{delimiter.join(row.cells)!r:.80}; name every column, and put quotes around "
            f"names and numbers that contain {delimiter!r}"
        )
    names = [clean_name(row.cell(end)) for end in ends]
    for end, name in zip(ends, names, strict=True):
        if not name:
            raise InputError(
                f"{place} has nothing under {header.cells[end]!r}: "
                f"{delimiter.join(row.cells)!r:.80}; name both ends of the link, "
                'or start the line with "# " if it is a remark'
            )
        if is_sheet_error(name):
            raise InputError(f"{place} has a spreadsheet's error, {name}, in place of a name")
        if "\n" in row.cell(end) and delimiter in name:
            raise InputError(f"{place}: a quote is not closed on this line")
        if name not in draft.nodes:
            draft.add_node(name, place).id = row.cell(end)
    values = [
        (header.cells[column] or f"column {column + 1}", cell)
        for column, cell in enumerate(row.cells)
        if column not in ends
    ]
    draft.add_link(names[0], names[1], place, values)


def _mark_repeaters(rows: list[Row], header: Row, ends: tuple[int, int], draft: Draft) -> None:
    marks = mark_columns(header, ends)
    for row, (column, end) in product(rows, marks.items()):
        node = draft.nodes[clean_name(row.cell(end))]
        draft.mark(node, [(header.cells[column], row.cell(column))], f"line {row.line}")
    if draft.marks:
        draft.marks.update(header.cells[column] for column in marks)
    for column, name in enumerate(header.cells):
        if is_mark(name) and any(says_repeater(name, row.cell(column)) for row in rows):
            example = f"{header.cells[ends[1]]} {name}"
            draft.note_once(
                "mark", f"{name!r:.40} marks no repeater (name the end, as in {example!r:.80})"
            )


def _check_names(header: Row, ends: tuple[int, int], has_fields: bool, draft: Draft) -> None:
    """An edge list declares no nodes, so a slip in a name makes a new one."""
    if not has_fields and any(header.cells[end] in draft.nodes for end in ends):
        raise InputError(
            f"line {header.line} could be a header or a link, as its names come again below; "
            + NO_HEADER
        )
    if marked := next((name for name in map(str, draft.nodes) if name.startswith("#")), None):
        draft.notes.append(f'{marked!r:.60} read as a name (a comment starts with "# ")')
    note_look_alikes(draft)


def note_look_alikes(draft: Draft) -> None:
    spellings: dict[str, str] = {}
    for name in map(str, draft.nodes):
        plain = unicodedata.normalize("NFKC", name[:MAX_NAME_LENGTH]).casefold().rstrip(".,;:")
        other = spellings.setdefault(" ".join(plain.split()), name)
        if other != name:
            draft.notes.append(f"{other!r:.60} and {name!r:.60} are different nodes")
            break
