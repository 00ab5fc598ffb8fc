"""Repeaters on the maps, and in the figures beside them."""

import shutil
import sys
from itertools import combinations

import networkx as nx
import pytest

from ebitnet import Scenario
from launch.inputs.topology import cut_long_fibres, from_networkx, load_topology
from launch.output.notebook import result_figures, result_html
from launch.output.report import write_report
from launch.output.report.layout import lay_out
from launch.output.report.stored import StoredRun
from launch.output.results.folder import RunFolder

NAMES = ["n0-n1-r1", "n0-n1-r2", "n1-n2-r1"]


@pytest.fixture(scope="module")
def cut(make_run):
    """Its second fibre is cut at the length that the scenario gives it."""
    values = {
        "topology.link_length": 60,
        "topology.max_span": 20,
        "topology.edge_nodes": 0,
        "hardware.links": [{"between": ["n2", "n1"], "length": 30}],
        "routing.scheme": "shortest-path",
        "traffic": [{"source": "n0", "destination": "n2", "requests": 12, "rate": 40}],
        "faults": [
            {"kind": "crash", "target": "n1-n2-r1", "at": 0.2, "duration": 0.01},
            {"kind": "link-down", "target": ["n0", "n1"], "at": 0.25, "duration": 0.01},
        ],
    }
    return make_run("line:3", values).folder


def places(topology):
    return {s.name: complex(*at) for s, at in zip(topology.places, lay_out(topology), strict=True)}


@pytest.mark.parametrize("source", ["ring:5", "line:2", "sndlib/polska"])
def test_cutting_moves_no_esp_and_spaces_repeaters_along_their_fibre(source):
    whole = load_topology(source, link_km=120)
    topology = cut_long_fibres(whole, 50, {})
    at, points = places(topology), list(places(topology).values())
    assert places(whole).items() <= at.items()
    for fibre in whole.spans:
        spans = [span for span in topology.spans if span.cut_from == (fibre.a, fibre.b)]
        start, end = whole.sites[fibre.a].name, whole.sites[fibre.b].name
        for number in range(1, len(spans)):
            expected = at[start] + (at[end] - at[start]) * number / len(spans)
            assert at[f"{start}-{end}-r{number}"] == pytest.approx(expected, abs=0.2)
    assert len(set(points)) == len(points) > len(whole.sites)


def test_a_files_own_repeaters_lie_along_their_fibres_but_not_on_each_other():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("A", "p", 10), ("p", "q", 20), ("q", "B", 10)], "km")
    nx.add_path(graph, "AsB")
    nx.add_cycle(graph, "Bxyz")
    nx.add_star(graph, "hABC")
    graph.add_nodes_from("pqsxyzh", repeater=True)
    at = places(from_networkx(graph))
    along = [at["A"] + share * (at["B"] - at["A"]) for share in (0.25, 0.75)]
    assert [at["p"], at["q"]] == pytest.approx(along, abs=0.2)
    assert min(abs(a - b) for a, b in combinations(at.values(), 2)) > 20
    assert abs(at["s"] - (at["A"] + at["B"]) / 2) > 20


def test_the_map_names_a_repeater_only_when_it_is_struck_or_picked(cut, visit):
    page = visit(cut / "report.html")
    assert "3 ESPs, 3 repeaters, 0 edge nodes" in page.inner_text("header")
    assert page.locator("#map .repeater title").all_text_contents() == NAMES
    dots = page.locator("#map .esp, #map .repeater")
    radii = dots.evaluate_all("dots => dots.map((dot) => dot.getScreenCTM().a)")
    assert max(radii[:3]) < min(radii[3:]) / 2

    def labels():
        return set(page.locator("#map text").all_text_contents()) - {"n0", "n1", "n2"}

    assert not labels()
    page.evaluate("player.seekInRun(0.2)")
    assert (labels(), page.text_content("#map .down")) == ({"n1-n2-r1"}, "n1-n2-r1")
    page.evaluate("player.seekInRun(0.25)")
    assert (labels(), page.text_content("#map .cut")) == (set(), "n0-n1-r1 – n0-n1-r2")
    page.locator("#map .repeater").nth(2).click()
    assert "between n1 and n2, whose spans are 15.0 km long" in page.inner_text("#detail")
    assert labels() == {"n1-n2-r1"}
    visit(cut / "report.html", back_from="about:blank")
    assert page.inner_text("#node option:checked") == "n1-n2-r1"


def test_a_request_is_played_through_the_repeaters(cut, visit):
    page = visit(cut / "report.html")
    page.select_option("#request", "0")
    detail = " ".join(page.inner_text("#detail").split())
    assert "n0 → (2 repeaters) → n1 → (1 repeater) → n2" in detail
    assert all(f"{name} swaps" in detail for name in NAMES)
    assert page.get_attribute("#map .route", "d").count("L") == 5


def test_on_a_phone_the_time_charts_are_drawn_as_large_as_the_others(cut, visit):
    page = visit(cut / "report.html")
    page.set_viewport_size({"width": 360, "height": 700})
    texts = page.locator(".chart text:visible")
    scales = texts.evaluate_all("all => all.map((t) => t.ownerSVGElement.getScreenCTM().a)")
    assert page.locator("#chart-throughput svg:visible").count() == 1
    assert min(scales) > 0.95


def test_a_cut_fibre_is_as_busy_as_its_busiest_span(cut, tmp_path):
    copy = shutil.copytree(cut, tmp_path / "copy")
    rows = ["a,b,by_requests", "n0,n0-n1-r1,0.25", "n0-n1-r1,n0-n1-r2,0.5", "n1,n0-n1-r2,0.125"]
    (copy / "fibres.csv").write_text("\n".join(rows))
    assert StoredRun(copy, 1).usage["fibre"] == {"n0 – n1": 50}
    assert StoredRun(cut, 1).usage["fibre"].keys() == {"n0 – n1", "n1 – n2"}


def test_a_report_needs_none_of_the_users_code(cut, tmp_path, monkeypatch):
    copy = shutil.copytree(cut, tmp_path / "copy")
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs/__init__.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    scenario = (copy / "scenario.toml").read_text()
    assert '"shortest-path"' in scenario
    (copy / "scenario.toml").write_text(scenario.replace("shortest-path", "theirs.gone:Scheme"))
    write_report([copy], tmp_path / "a.html")
    assert "theirs" not in sys.modules
    assert [site.name for site in RunFolder.open(copy).load_topology().repeaters] == NAMES


def test_a_notebook_counts_and_draws_repeaters(cut):
    shown = Scenario.load("sndlib/polska", {"topology.max_span": "50 km"})._repr_html_()
    assert all(text in shown for text in (">12<", ">60<", ">18, of", "cut into 78 spans"))
    assert "3 ESPs, 3 repeaters" in result_html(RunFolder.open(cut))
    (axes,) = result_figures(RunFolder.open(cut))["network"].axes
    dots = {each.get_label(): each for each in axes.collections}
    assert len(dots["repeater"].get_offsets()) == len(dots["ESP"].get_offsets()) == 3
    assert [text.get_text() for text in axes.texts] == ["n0", "n1", "n2"]
