"""Excel workbooks. A sheet is read as the table of text that a person sees in it."""

import csv
import io
import re
from bisect import bisect_left
from heapq import nsmallest

from emulator.errors import InputError
from launch.inputs.names import counted
from launch.inputs.topology.draft import Draft
from launch.inputs.topology.header import TITLE_ROWS, find_header
from launch.inputs.topology.headings import Heading
from launch.inputs.topology.limits import Allowance
from launch.inputs.topology.marks import is_mark
from launch.inputs.topology.matrix import find_matrix
from launch.inputs.topology.node_sheet import read_node_sheet
from launch.inputs.topology.rows import MAX_COLUMNS
from launch.inputs.topology.rules import listed
from launch.inputs.topology.tables import read_table
from launch.inputs.topology.workbook import Sheet, Workbook

MAX_CELLS = 20_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def read_workbook(data: bytes, draft: Draft) -> Draft:
    """From the first visible sheet that has an edge list or a matrix. Others may mark repeaters."""
    workbook = Workbook(data)
    sheets = [sheet for sheet in workbook.visible_sheets() if sheet.cells or sheet.uncomputed]
    if not sheets:
        raise InputError("the workbook has no visible sheet with anything on it")
    cells = Allowance(MAX_CELLS, f"the workbook is over the limit of {MAX_CELLS:,} cells")
    sheet, texts = sheets[0], []
    try:
        for sheet in sheets:
            _fill_merged(sheet, cells, workbook.characters)
            texts.append(text := _as_text(sheet, cells))
            if find_matrix(text, "\t") or find_header(text, "\t"):
                break
        else:
            sheet, text = sheets[0], texts[0]
        _read_sheet(links := sheet, text, draft)
        read, others = [repr(links.name)[:60]], []
        for sheet in (each for each in sheets if each is not links):
            if _has_marks(sheet) and read_node_sheet(_as_text(sheet, cells), draft):
                read.append(repr(sheet.name)[:60])
            else:
                others.append(sheet.name)
    except InputError as error:
        raise InputError(f"sheet {sheet.name!r:.60}: {_in_rows(str(error))}") from None
    draft.notes[:] = map(_in_rows, draft.notes)
    if others:
        which = f"sheet{'s' * (len(read) > 1)} {' and '.join(read[:12])}"
        draft.notes.append(f"the {which} read, and not {listed(others)}")
    return draft


def _has_marks(sheet: Sheet) -> bool:
    """A sheet that has no such heading is left unread, whatever its size."""
    top = nsmallest(TITLE_ROWS, sheet.cells)
    return any(is_mark(cell) for number in top for cell in sheet.cells[number].values())


def _read_sheet(sheet: Sheet, text: str, draft: Draft) -> None:
    if sheet.uncomputed:
        raise InputError(
            f"the formula in {sheet.uncomputed} has no stored result; open the workbook in a"
            " spreadsheet program and save it"
        )
    if not re.fullmatch(r"Sheet ?\d*", sheet.name):
        draft.headings.append(Heading("the sheet's name", sheet.name))
    read_table(text, draft, "\t")
    if hidden := len(sheet.hidden_rows & sheet.cells.keys()):
        draft.notes.append(f"{counted(hidden, 'hidden row')} read too")


def _fill_merged(sheet: Sheet, cells: Allowance, characters: Allowance) -> None:
    """Give a merged cell's text to each row and column that it covers.

    A row or column with nothing of its own is only layout, and a text alone in its row is a title.
    """
    rows = sorted(sheet.cells)
    columns = sorted({column for row in sheet.cells.values() for column in row})
    titles = {number for number, row in sheet.cells.items() if len(row) == 1}
    for down, across in sheet.merged:
        text = sheet.cells.get(down.start, {}).get(across.start)
        if text is None:
            continue
        covered_rows, covered_columns = _within(rows, down), _within(columns, across)
        cells.spend(count := len(covered_rows) * len(covered_columns))
        characters.spend(count * len(text))
        if len(covered_rows) > 1 or down.start not in titles:
            for row in covered_rows:
                sheet.cells[row].update(dict.fromkeys(covered_columns, text))


def _within(numbers: list[int], span: range) -> list[int]:
    return numbers[bisect_left(numbers, span.start) : bisect_left(numbers, span.stop)]


def _as_text(sheet: Sheet, cells: Allowance) -> str:
    """One line for each of the sheet's rows, so that a message can give the row's number."""
    used = {column for row in sheet.cells.values() for column in row}
    layout: set[int] = set()
    for across in {across for _, across in sheet.merged}:
        cells.spend(len(across))
        layout.update(across[1:])
    cells.spend(max(used, default=0))
    columns = [c for c in range(1, max(used, default=0) + 1) if c in used or c not in layout]
    # The empty cells at a row's end matter only in a table that is small enough to be a matrix.
    square = len(sheet.cells) + 1 if len(sheet.cells) <= MAX_COLUMNS + 1 else 0
    text, last = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, row in sorted(sheet.cells.items()):
        reach = columns[: max(bisect_left(columns, max(row)) + 1, square)]
        cells.spend(number - last + len(reach))
        text.write("\n" * (number - last - 1))
        writer.writerow([row.get(column, "") for column in reach])
        last = number
    return text.getvalue()


def _in_rows(message: str) -> str:
    return re.sub(r"\bline (?=\d)", "row ", message)
