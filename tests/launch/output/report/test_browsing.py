"""The page as people use it: going back, switching runs, and on a phone."""

import json
import shutil

import pytest

from launch.output.report import write_report

PHONE = {"width": 360, "height": 700}

# Words and numbers in tables that are split over lines, or are not wholly inside their card.
SPOILT = r"""() => {
  const spoilt = [];
  for (const table of document.querySelectorAll("table, .legend.runs")) {
    const room = table.closest("#detail, .card, body").getBoundingClientRect();
    const texts = document.createTreeWalker(table, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      for (const word of texts.currentNode.data.matchAll(/[\w.]+/g)) {
        const range = new Range();
        range.setStart(texts.currentNode, word.index);
        range.setEnd(texts.currentNode, word.index + word[0].length);
        const boxes = [...range.getClientRects()];
        const split = boxes.length > 1 && word[0].length < 30;
        if (split || boxes.some((box) => box.right > room.right + 0.5)) spoilt.push(word[0]);
      }
    }
  }
  return spoilt;
}"""


@pytest.fixture(scope="module")
def comparison(troubled, make_run, tmp_path_factory):
    """A run with a fault, a smaller one without, and the first with long names in its tables."""
    folder = tmp_path_factory.mktemp("comparison")
    calm = make_run("line:3", {"traffic.requests": 4})
    wide = shutil.copytree(troubled.folder, folder / "hardware.link_fidelity_0.99")
    for name in ("tables.json", "topology.json", "summary.json", "playback.json", "requests.csv"):
        (wide / name).write_text((wide / name).read_text().replace("n4", "Bergen_op_Zoom"))
    assert json.loads((wide / "tables.json").read_text())["Bergen_op_Zoom"]
    write_report([troubled.folder, calm.folder, wide], folder / "comparison.html")
    return folder / "comparison.html"


def test_after_back_the_lists_name_what_the_page_shows(comparison, visit):
    page = visit(comparison)
    page.select_option("#run", index=1)
    page.select_option("#node", label="n2")
    page.check("#show-overlay")
    arcs = page.get_attribute("#map .overlay", "d")
    visit(comparison, back_from="about:blank")
    assert page.evaluate("byId('run').selectedIndex") == 1
    assert page.locator("#map .esp").count() == 3
    assert page.inner_text("#node option:checked") == "n2"
    assert page.inner_text("#detail h3").startswith("n2 |")
    assert page.is_checked("#show-overlay") and page.get_attribute("#map .overlay", "d") == arcs


def test_switching_runs_keeps_the_pick_or_says_that_it_cannot(comparison, visit):
    page = visit(comparison)
    assert "\nfaults\t" not in page.inner_text("#differences")
    assert "faults.0.kind\tcrash\tnot set" in page.inner_text("#differences")
    page.select_option("#request", "2")
    page.select_option("#run", index=1)
    assert page.inner_text("#detail h3").startswith("Request 2:")
    page.select_option("#node", label="n1")
    page.select_option("#run", index=0)
    assert page.inner_text("#detail h3").startswith("n1 |")
    page.press("#time", "ArrowLeft")
    clock = page.inner_text("#clock")
    page.select_option("#run", index=2)
    assert page.inner_text("#clock") == clock
    page.select_option("#node", label="n7")
    page.select_option("#run", index=1)
    assert "This run has no node named n7." in page.inner_text("#detail")


def test_fingers_drag_and_pinch_the_map_and_a_tap_picks(troubled, visit):
    page = visit(troubled.folder / "report.html")
    page.set_viewport_size(PHONE)
    page.locator("#map").evaluate("map => map.scrollIntoView({block: 'center'})")
    screen, dots = page.context.new_cdp_session(page), page.locator("#map .esp")

    def middle(esp):
        box = dots.nth(esp).bounding_box()
        return complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    def swipe(*fingers):
        """Each finger goes from one point to another."""
        for step in range(6):
            points = [start + (end - start) * step / 5 for start, end in fingers]
            touches = [{"x": at.real, "y": at.imag, "id": n} for n, at in enumerate(points)]
            kind = "touchMove" if step else "touchStart"
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    start, scrolled, apart = middle(4), page.evaluate("scrollY"), abs(middle(4) - middle(0))
    swipe((start, start + 40 - 80j))
    assert middle(4) == pytest.approx(start + 40 - 80j, abs=2)
    assert (page.evaluate("scrollY"), page.input_value("#node")) == (scrolled, "")
    swipe((start - 30, start - 60), (start + 30, start + 60))
    assert abs(middle(4) - middle(0)) == pytest.approx(2 * apart, rel=0.02)
    dots.nth(4).tap()
    assert page.inner_text("#detail h3").startswith("n4 |")


def test_no_name_or_number_is_cut_or_split_at_any_width(comparison, visit):
    page = visit(comparison)
    page.select_option("#run", index=2)
    for width in (PHONE["width"], 880, 1120):
        page.set_viewport_size({"width": width, "height": 700})
        for node in ("n1", "choose…"):
            page.select_option("#node", label=node)
            assert "Bergen_op_Zoom" in page.inner_text("#detail table")
            assert page.evaluate(SPOILT) == []
            assert page.evaluate("document.documentElement.scrollWidth") == width
