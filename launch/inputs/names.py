"""Users' names in places where text could turn into something else."""

import difflib
import re
from collections.abc import Iterable

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def file_name(text: str) -> str:
    """Letters, digits, dots and dashes only, so that it names one file in one folder."""
    return re.sub(r"[^A-Za-z0-9.-]+|\.{2,}", "_", text).strip(".-")[:60] or "_"


def to_cell(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """'; did you mean ...?' with the nearest choice, or nothing if none is near."""
    folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(wrong.strip().casefold(), folded, n=1, cutoff=0.5)
    return f"; did you mean {folded[near[0]]!r}?" if near else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def counted_actors(esps: int, repeaters: int, edge_nodes: int, edcs: int) -> str:
    """Repeaters are mentioned only if there are any."""
    counts = [(esps, "ESP"), (repeaters, "repeater"), (edge_nodes, "edge node"), (edcs, "EDC")]
    return ", ".join(counted(count, noun) for count, noun in counts if count or noun != "repeater")
