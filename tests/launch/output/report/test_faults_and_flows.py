"""What a report says of faults and flows, and how it finds the requests that failed."""

import json
import math
from collections import Counter
from dataclasses import replace
from random import Random

from launch.inputs.dotted_keys import differences
from launch.output.report import write_report
from launch.output.report.series import RequestSample
from launch.output.results.failures import Failures
from tests.support import ROOT


def listed(page):
    return [int(text) for text in page.locator(".requests td:first-child").all_inner_texts()]


def cells(row):
    return {
        cell.get_attribute("data-heading"): cell.inner_text() for cell in row.locator("td").all()
    }


def test_the_first_screen_has_the_faults_and_their_counts_list_the_requests(troubled, visit):
    page = visit(troubled.folder / "report.html")
    counts = troubled.summary["requests"]
    assert page.inner_text(".lead").startswith(
        f"1 fault struck this run. {counts['failed']} of {counts['total']} requests failed."
    )
    first_row = page.locator(".faults td").first.bounding_box()
    assert first_row["y"] + first_row["height"] < page.viewport_size["height"]
    assert "when the routing tables have converged" in page.inner_text(".faults")

    (fault,) = troubled.summary["faults"]
    lost = [row for row in troubled.requests if row.reason and row.ended >= fault["at"]]
    assert len(lost) == fault["requests_failed"] > 0
    for reason, count in Counter(row.reason for row in lost).items():
        page.locator(".faults td").get_by_text(f"{count} {reason}", exact=True).click()
        assert listed(page) == [row.id for row in lost if row.reason == reason]
    picked = listed(page)[0]
    page.locator(".requests button").first.click()
    assert page.inner_text("#detail h3").startswith(f"Request {picked}:")
    assert "crash of n8" in page.inner_text("#detail dl")


def test_requests_show_their_cases_and_can_be_searched(troubled, visit):
    page, rows = visit(troubled.folder / "report.html"), troubled.requests
    options = page.locator("#request option").all_inner_texts()[1:]
    for row, text in zip(rows, options, strict=True):
        assert text.endswith(f"({row.reason or 'Case ' + row.case})")
    for words, wanted in {
        "case I": lambda row: row.case == "I",
        "CASE ii n1": lambda row: row.case == "II" and "n1." in row.source + row.destination,
        "fail": lambda row: row.reason,
        "17": lambda row: row.id == 17,
        "<b>(": lambda row: False,
    }.items():
        page.fill("#search", words)
        assert listed(page) == [row.id for row in rows if wanted(row)]
        assert page.locator("#request option").count() == 1 + len(listed(page))


def test_outages_lead_a_report_and_a_comparison_with_an_earlier_release(copied, visit, tmp_path):
    summary = json.loads((copied / "summary.json").read_text())
    flow = {
        "flow": 0,
        "app": "qkd",
        "source": "<i>a</i>",
        "destination": "n2",
        "requests": {"total": 120, "delivered": 93, "failed": 27},
        "carried_pairs": 155.0,
        "latency": {"p50": 0.002},
        "fidelity": {"mean": 0.958, "stderr": 0.001},
        "figures": {"error_rate": 0.02, "error_rate_stderr": 0.01, "key_rate": 70},
        "outage": 0.135,
        "availability": 0.775,
    }
    summary["flows"] = [flow]
    summary["faults"][0] |= {"outage": 0.135, "hurt_flow": 0, "added_delay": 0.004}
    (copied / "summary.json").write_text(json.dumps(summary))
    write_report([copied], copied / "report.html")
    page = visit(copied / "report.html")
    assert "put flow 0 out of service for 135 ms." in page.inner_text(".lead")
    fault, shown = (cells(page.locator(f"{card} tbody tr")) for card in (".faults", "#flows"))
    assert (fault["Outage"], fault["Added delay"]) == ("135 ms", "4.00 ms")
    assert (shown["Flow"], shown["Availability"]) == ("0: qkd, <i>a</i> → n2", "77.5%")
    assert "key_rate 70" in page.text_content("#flows details")

    write_report([copied, ROOT / "tests/formats/1/run"], tmp_path / "both.html")
    lead = visit(tmp_path / "both.html").locator("main > *").first.inner_text()
    assert "Most outage of a flow\t135 ms\t–" in lead
    assert "Lowest availability\t77.5%\t–" in lead


def test_failures_count_for_the_faults_that_they_overlap(troubled):
    draw = Random(1).randrange
    spans = [(start, math.inf if start > 80 else start + draw(15)) for start in range(5, 90, 7)]
    failures, expected = Failures(spans), [Counter() for _ in spans]
    outside = Counter()
    for _ in range(500):
        issued, reason = draw(100), ("deadline", "no-route", "run-ended")[draw(3)]
        row = replace(troubled.requests[0], issued=issued, ended=issued + draw(4), reason=reason)
        met = [
            number
            for number, (start, end) in enumerate(spans)
            if row.ended >= start and issued <= end and reason != "run-ended"
        ]
        failures.add(row)
        assert failures.faults_of(row) == (met or None)
        for tally in [expected[number] for number in met] or [outside]:
            tally[reason] += 1
    assert (failures.by_fault(), failures.outside) == (expected, outside)


def test_a_large_run_keeps_the_few_failures_of_a_late_fault(troubled):
    sample = RequestSample(100_000, among=1, played=False, kinds=2)
    for number in range(1, 1_004):
        sample.offer(
            replace(troubled.requests[0], id=number), "early" if number < 1_001 else "late"
        )
    assert {1_001, 1_002, 1_003} <= {row.id for row in sample.rows()}


def test_a_key_is_never_called_unset_where_it_holds_tables():
    struck = {"faults": [{"kind": "crash"}], "options": {"basis": {"x": 1}}}
    calm = {"faults": [], "options": {"basis": "Z"}}
    assert differences([struck, calm]) == {
        "faults.0.kind": ["crash", None],
        "options.basis.x": [1, None],
        "options.basis": [{"x": 1}, "Z"],
    }
