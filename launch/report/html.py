"""Filling the page's template, and writing the file."""

from collections.abc import Sequence
from pathlib import Path

import jinja2

from launch.results.result import Result


def write_report(folders: Sequence[Path], target: Path) -> None:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("page"))
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("report.html")
    target.write_text(template.render(runs=map(Result, folders)), encoding="utf-8")
