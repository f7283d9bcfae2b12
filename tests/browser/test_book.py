"""The built site, as a reader meets it. ``make book`` builds it."""

import re
from pathlib import Path
from urllib.parse import parse_qsl

import pytest
from driving import SITE

from curvereg.dashboard import VIEWS
from curvereg.dashboard._runtime.links import apply_query, linked

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted(path.stem for path in (ROOT / "book").glob("*.ipynb"))
REFERENCE = sorted(path.stem for path in (ROOT / "book" / "reference").glob("*.md"))

BYTES_LOADED = "performance.getEntries().reduce((sum, e) => sum + (e.decodedBodySize ?? 0), 0)"
UNFOLD = "document.querySelectorAll('details').forEach(fold => fold.open = true)"
# A canvas that was never painted, or only filled, has at most a couple of colours.
COLOURS = """figure => [...Bokeh.index.all_views()]
    .filter(view => view.model.type == "Figure" && figure.contains(view.el))
    .map(view => {
        const {canvas} = view.export()
        const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
        return new Set(new Uint32Array(pixels.data.buffer)).size
    })"""


def check_page(reader):
    page = reader.page
    formulas = page.locator("article .math:not(:has(mjx-container))")
    reader.until(lambda: formulas.count() == 0)
    assert page.locator("mjx-merror").count() == 0
    assert page.evaluate(BYTES_LOADED) < 5e6
    assert not reader.scrolls_sideways(), page.url


def check_control(reader, figure, control):
    """The control changes what is plotted, and going back restores it."""
    start, state = control.input_value(), figure.get_attribute("data-state")
    before = reader.plotted(figure)
    last = int(control.get_attribute("max") or control.locator("option").count() - 1)
    move = control.fill if control.get_attribute("max") else control.select_option
    move(str(0 if int(start) == last else last))
    reader.until(lambda: figure.get_attribute("data-state") != state)
    assert repr(reader.plotted(figure)) != repr(before), figure.inner_text()
    move(start)
    reader.until(lambda: figure.get_attribute("data-state") == state)
    assert repr(reader.plotted(figure)) == repr(before), figure.inner_text()


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_chapter_is_drawn_and_its_controls_work_on_a_phone(site, open_page, name):
    reader = open_page(f"{site.url}/book/{name}.html", width=390, height=800)
    reader.until(lambda: reader.page.locator(".cr-player:not([data-state])").count() == 0)
    reader.page.evaluate(UNFOLD)
    check_page(reader)
    assert reader.page.locator(".cr-dials input[type=range]").count() > 0
    for figure in reader.page.locator(".cr-player").all():
        assert len(figure.locator("figcaption").inner_text()) > 20
        plots = figure.locator(".cr-plot").count()
        reader.until(lambda f=figure, n=plots: sum(c > 10 for c in f.evaluate(COLOURS)) == n)
        for control in figure.locator(".cr-dials :is(input, select)").all():
            check_control(reader, figure, control)
            assert re.search("make lab|Run live", figure.locator(".cr-live").inner_text())


def test_every_state_of_a_figure_links_to_settings_that_its_view_has(site):
    pages = "".join(path.read_text(encoding="utf-8") for path in SITE.glob("book/*.html"))
    links = set(re.findall(r'"(view=[^"]+)"[],]', pages))
    assert len(links) > 50
    for link in links:
        query = dict(parse_qsl(link))
        view = VIEWS[query.pop("view")]()
        assert set(query) <= set(linked(view)), link
        assert apply_query(view, query) == [], link


def test_the_first_screen_holds_a_slider_and_a_plot(site, open_page):
    page = open_page(f"{site.url}/", width=1280, height=720).page
    for part in (".cr-dials input", ".cr-player[data-state] .bk-Figure"):
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] < 720


def test_the_reference_fits_a_phone(site, open_page):
    reader = open_page("about:blank", width=390, height=800)
    for name in REFERENCE:
        reader.page.goto(f"{site.url}/book/reference/{name}.html")
        check_page(reader)
        if name == "api":  # an entry is folded until a link points to it
            example = reader.page.locator("dl:has(> [id='curvereg.align']) pre").first
            assert not example.is_visible()
            reader.page.evaluate("location.hash = 'curvereg.align'")
            example.wait_for()
            reader.page.evaluate(UNFOLD)
            assert not reader.scrolls_sideways()
        if name == "choosing":  # its tables are of prose, so no cell may be a narrow column
            widths = "cells => cells.map(cell => cell.offsetWidth)"
            assert min(reader.page.locator("article td").evaluate_all(widths)) > 300
