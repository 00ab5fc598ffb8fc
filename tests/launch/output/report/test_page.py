import csv
import json
from dataclasses import replace

import pytest

from emulator.errors import RunError
from launch.inputs.scenario.scenario import Scenario
from launch.output.report import write_report
from launch.output.results.rows import RequestResult, RowWriter
from launch.runtime.run_to_end import run

NAMES = ["<script>", "=1+1", "../x", "</script><img src=x onerror=alert(1)>"]

BROKEN_APP = """
from nodes.apps.base import Application

class Broken(Application):
    async def source(self, node):
        raise ValueError("<b>no luck</b>")

    async def destination(self, node):
        pass
"""


def test_picking_a_node_shows_its_table(troubled, visit):
    page = visit(troubled.folder / "report.html")
    tables = json.loads((troubled.folder / "tables.json").read_text())

    page.locator("#map .esp").nth(4).click()
    assert page.inner_text("#detail h3") == f"n4 |{tables['n4']['address']}⟩"

    page.select_option("#node", label="n2")
    rows = page.locator("#detail tbody tr").all_inner_texts()
    assert len(rows) == len(tables["n2"]["entries"]) > 0
    for row, entry in zip(rows, tables["n2"]["entries"], strict=True):
        assert entry["hop"] in row
        assert all(f"|{bits}⟩" in row for bits in [entry["address"], *entry["superposed"][:3]])

    own = tables["n2"]
    assert f"with the classical address {own['classical_address']}" in page.inner_text("#detail")
    homed = next(table for table in tables.values() if table["home"] and not table["anchor"])
    page.select_option("#node", label=homed["name"])
    assert f". Its home anchor is {homed['home']}." in page.inner_text("#detail")

    page.select_option("#node", label="n8")
    assert "No table" in page.inner_text("#detail")
    assert page.locator("#map .anchor").count() == len(troubled.summary["overlay"]["anchors"])
    assert page.locator("#map .domain").count() == 2


def test_picking_a_request_draws_its_route(troubled, visit):
    page = visit(troubled.folder / "report.html")
    longest = max(troubled.requests, key=lambda request: len(request.path))
    esps = longest.path[1:-1]
    page.select_option("#request", str(longest.id))
    assert " → ".join(esps) in page.inner_text("#detail")
    assert page.get_attribute("#map .route", "d").count("L") == len(esps) - 1

    failed = next(request for request in troubled.requests if request.reason)
    page.select_option("#request", str(failed.id))
    assert f"failed: {failed.reason}" in page.inner_text("#detail")
    assert page.get_attribute("#map .route", "d") == ""

    bowed = page.get_attribute("#map .overlay", "d").count("Q")
    page.check("#show-overlay")
    page.click("#zoom-in")
    assert page.get_attribute("#map .overlay", "d").count("Q") > bowed


def test_the_page_states_the_run(troubled, visit):
    page = visit(troubled.folder / "report.html")
    assert troubled.digest in page.text_content("#figures")
    assert "crash\tn8" in page.inner_text(".faults")
    assert page.locator("#chart-throughput > svg title").all_text_contents() == [
        "pairs delivered",
        "requests failed",
        "a fault at 0.25 s",
    ]
    assert "bound 5" in page.text_content("#chart-stretch")
    for reason in troubled.summary["failures"]:
        assert reason in page.text_content("#chart-failures")


def test_names_stay_text_in_charts(copied, visit):
    reasons = [*NAMES, 'a" style="x: y', "$\\frac{$ 東京", "bell\a"]
    summary = json.loads((copied / "summary.json").read_text())
    summary["failures"] = dict.fromkeys(reasons, 2)
    (copied / "summary.json").write_text(json.dumps(summary))
    write_report([copied], copied / "report.html")
    tips = visit(copied / "report.html").locator("#chart-failures title").all_text_contents()
    assert tips == [reason.strip("\a") for reason in reasons]


def test_names_stay_text_in_the_page_the_tables_and_file_names(make_run, visit, tmp_path):
    links = "".join(f"{NAMES[0]},{name},10\n" for name in NAMES[1:])
    (tmp_path / "odd.csv").write_text(f"source,target,km\n{links}")
    flows = [{"source": name, "destination": NAMES[0], "requests": 1} for name in NAMES[1:]]
    wipe = {"kind": "memory-wipe", "target": NAMES[3], "at": "1 ms"}
    values = {"run.mode": "processes", "topology.edge_nodes": 0, "traffic": flows, "faults": [wipe]}
    result = make_run(str(tmp_path / "odd.csv"), values)

    page = visit(result.folder / "report.html")
    for name in NAMES:
        page.select_option("#node", label=name)
        assert page.inner_text("#detail h3").startswith(f"{name} |")
    page.select_option("#request", "2")
    assert f"{NAMES[3]} → <script>" in page.inner_text("#detail")
    assert NAMES[3] in page.inner_text(".faults")
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)

    for table in ("requests.csv", "pairs.csv"):
        with (result.folder / table).open(newline="") as file:
            cells = [cell for row in csv.reader(file) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
    assert [request.source for request in result.requests] == NAMES[1:]

    logs = [path.name for path in (result.folder / "logs").iterdir()]
    assert len(logs) == len([*NAMES, "edc0", "state-service", "events"])
    assert not [name for name in logs if set(name) & set("<>=/ ") or ".." in name]
    assert not list(result.folder.parent.glob("x*")) + list(result.folder.glob("x*"))


@pytest.mark.parametrize(
    ("source", "values", "text"),
    [
        ("ring:4", {"traffic": [], "duration": "0.1 s"}, "No request was made."),
        ("line:1", {"topology.edge_nodes": 2, "traffic.requests": 3}, "3 of 3 requests"),
        (
            "line:3",
            {"traffic.requests": 4, "traffic.deadline": "50 us", "run.checks": "warn"},
            "No pair was delivered.",
        ),
        ("ring:4", {"hardware.preset": "ideal", "traffic.requests": 5}, "5 of 5 requests"),
    ],
)
def test_bare_runs(make_run, visit, source, values, text):
    assert text in visit(make_run(source, values).folder / "report.html").inner_text("main")


def test_a_run_that_failed_before_it_began(monkeypatch, visit, tmp_path):
    def refuse(_bus, _meanwhile):
        raise RunError("<i>no actor joined</i>")

    monkeypatch.setattr("emulator.bus.core.Bus.start", refuse)
    with pytest.raises(RunError):
        run(Scenario.load("line:3", {"run.mode": "inline"}), out=tmp_path)
    page = visit(tmp_path / "report.html")
    assert "<i>no actor joined</i>" in page.inner_text(".alert.error")
    assert "No table" in page.inner_text("#detail")


def test_an_applications_error_is_shown(make_run, visit, tmp_path):
    (tmp_path / "broken.py").write_text(BROKEN_APP)
    (tmp_path / "s.toml").write_text('topology.source = "line:2"')
    values = {"traffic.app": "broken:Broken", "traffic.requests": 2}
    page = visit(make_run(str(tmp_path / "s.toml"), values).folder / "report.html")
    assert "ValueError: <b>no luck</b>" in page.text_content("details")


def test_a_comparison_switches_between_its_networks(troubled, make_run, visit, tmp_path):
    other = make_run("line:2", {"traffic.requests": 2})
    write_report([troubled.folder, other.folder], tmp_path / "both.html")
    page = visit(tmp_path / "both.html")
    assert "topology.source\tgrid:3x3\tline:2" in page.inner_text("#differences")
    assert page.locator("#map .esp").count() == 9
    page.select_option("#run", index=1)
    assert page.locator("#map .esp").count() == 2


def test_each_figure_stands_once_and_is_explained(troubled, visit):
    page = visit(troubled.folder / "report.html")
    labels = page.locator(".tiles h3, #figures th[scope=row]").all_inner_texts()
    assert len(labels) == len(set(labels)) == page.locator("dfn[data-meaning]").count()
    for tile in ("Median latency", "Mean fidelity"):
        value = page.locator(".tiles .card", has_text=tile).locator("b").inner_text()
        assert page.inner_text("#figures").count(value) == 0
    label = page.locator("dfn", has_text="Worst stretch")
    tip = "element => getComputedStyle(element, '::after').content"
    assert label.evaluate(tip) == "none"
    label.hover()
    assert "over the cost of the best path" in label.evaluate(tip)
    carried = troubled.summary["traffic"]["carried_pairs"]
    shown = page.locator("tr", has_text="Pairs carried per second").locator("td").inner_text()
    assert float(shown) == pytest.approx(carried, rel=0.005)


def test_a_comparison_explains_every_figure(troubled, visit, tmp_path):
    write_report([troubled.folder] * 2, tmp_path / "both.html")
    page = visit(tmp_path / "both.html")
    labels = page.locator("#figures th[scope=row]").all_inner_texts()
    assert "Mean fidelity" in labels
    assert labels == page.locator("#figures dfn").all_inner_texts()


def test_a_fidelity_worse_than_noise_is_explained_where_it_shows(troubled, copied, visit):
    ruined, spared = [row for row in troubled.requests if row.pairs][:2]
    writer = RowWriter(copied / "requests.csv", RequestResult)
    for row in (replace(ruined, fidelity=0.03), spared):
        writer.write(row)
    writer.close()
    summary = troubled.summary | {"fidelity": troubled.summary["fidelity"] | {"min": 0.03}}
    (copied / "summary.json").write_text(json.dumps(summary))
    write_report([copied], copied / "report.html")
    page = visit(copied / "report.html")
    for place, row in enumerate((ruined, spared)):
        page.select_option("#request", str(place))
        assert ("misread" in page.inner_text("#detail")) == (row is ruined)
    assert "misread" in page.inner_text("#figures")


def test_nothing_is_wider_than_a_phone(troubled, visit):
    page = visit(troubled.folder / "report.html")
    page.set_viewport_size({"width": 360, "height": 700})
    page.select_option("#request", "0")
    page.locator(".tiles dfn").last.hover()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
