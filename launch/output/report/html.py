"""Filling the page's template, and writing the file."""

import base64
import hashlib
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import jinja2

from emulator.errors import InputError
from launch.output.report import drawing, figures, meanings, service, wording
from launch.output.report.charts import make_charts
from launch.output.report.network import describe_network
from launch.output.report.stored import StoredRun, differing_keys, load_runs
from launch.output.results.failures import MAX_LISTED_FAULTS

MAX_LISTED = 200
"""Warnings, and keys that differ."""

_PAGE = Path(__file__).with_name("page")
_SCRIPTS = ("map.js", "gestures.js", "moments.js", "player.js", "finder.js", "picker.js", "view.js")
_SIGNATURE = b'<meta name="generator" content="ebitnet report">'


def write_report(folders: Sequence[Path], target: Path) -> None:
    """Write the report of one run, or the comparison of several."""
    check_target(target)
    write_page(load_runs(folders), target)


def check_target(target: Path) -> None:
    if target.is_dir():
        raise InputError(f"{target} is a folder; give --out a file, such as {target / 'a.html'}")
    if target.is_file():
        with target.open("rb") as file:
            if _SIGNATURE in file.read(512):
                return
    if target.exists():
        raise InputError(f"{target} exists and is not an ebitnet report; give --out another file")


def write_page(runs: Sequence[StoredRun], target: Path) -> None:
    """A reader sees the whole page or the earlier one."""
    page = _template().render(
        runs=runs,
        charts=make_charts(runs),
        table=figures.side_by_side([run.summary for run in runs]),
        differing=differing_keys(runs),
        networks=[describe_network(run, len(runs)) for run in runs],
    )
    draft = target.with_name(f".ebitnet-{os.getpid()}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_text(page, encoding="utf-8", errors="replace")
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_PAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["misread"] = meanings.looks_misread
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    style, *scripts = (
        (_PAGE / name).read_text(encoding="utf-8") for name in ("report.css", *_SCRIPTS)
    )
    script = "".join(scripts)
    policy = (
        f"default-src 'none'; style-src {_source(style)}; script-src {_source(script)};"
        " img-src data:; base-uri 'none'; form-action 'none'"
    )
    environment.globals.update(
        drawing=drawing,
        figures=figures,
        meanings=meanings,
        service=service,
        wording=wording,
        most=MAX_LISTED,
        most_faults=MAX_LISTED_FAULTS,
        style=style,
        script=script,
        policy=policy,
    )
    return environment.get_template("report.html")


def _source(code: str) -> str:
    """The policy allows this very text, so nothing that a name smuggled in could run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()}'"
