"""The app that ``make site`` builds, with every other host blocked.

Python takes long to start in a browser, so it starts twice here: in the app, and in a figure.
"""

import io
import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from driving import SITE, Visitor
from numpy.testing import assert_allclose
from PIL import Image

import curvereg
from curvereg.dashboard import VIEWS, CompareView

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")

CASES = Path(__file__).with_name("live_cases.py")
HERE = runpy.run_path(str(CASES))
TABLES = sorted((Path(__file__).parents[1] / "files" / "inputs").rglob("[!.]*.*"))
START = 240_000  # milliseconds, for a busy machine


@pytest.fixture(scope="module")
def started(browser, live_site):
    visitor = Visitor(browser)
    visitor.page.goto(f"{live_site.url}/live/?view=compare&delay_ms=50&count=12")
    visitor.page.locator(".cr-summary").wait_for(timeout=START)
    visitor.at_first = {
        "shift": visitor.settle().number("Shift"),
        "query": visitor.query(),
        "requests": list(live_site.requests),
    }
    yield visitor
    visitor.leave()


@pytest.fixture
def app(started):
    yield started
    faults, started.faults[:] = list(started.faults), []
    assert faults == []


def open_tab(app, key):
    app.press(VIEWS[key].title)
    app.until(lambda: app.query()["view"] == key)
    return app.settle()


def run_there(app, *call):
    code = f"{CASES.read_text()}\nrun(*{call!r})"
    return app.page.workers[0].evaluate("code => python.runPython(code)", code)


def assert_same(there, here):
    there, here = json.loads(there), json.loads(here)
    assert list(there) == list(here)
    for name in here:
        assert_allclose(there[name], here[name], rtol=1e-3, atol=1e-5, err_msg=name)


def test_a_link_restores_its_settings_and_only_its_view_is_fetched(app):
    assert app.at_first["query"] == {"view": "compare", "delay_ms": "50", "count": "12"}
    frame = CompareView(delay_ms=50, count=12).snapshot()
    assert app.at_first["shift"] == frame.numbers["Shift"][0]
    manifest = json.loads(next(SITE.glob("live/files/manifest-*.json")).read_text())
    asked = " ".join(app.at_first["requests"])
    fetched = [pack["url"] for pack in manifest["packs"] if pack["url"] in asked]
    assert fetched == [pack["url"] for pack in manifest["packs"] if "compare" in pack["views"]]


@pytest.mark.parametrize("key", list(VIEWS)[1:])
def test_each_view_gives_the_numbers_of_the_package(app, key):
    view = VIEWS[key]()
    if key == "power":  # a slider must end the long run that is under way
        app.press(view.title)
        app.slide("Trials", -2)
        app.until(lambda: "n_repeats=100," in app.text("code"))
        view.n_repeats = 100
        app.settle()
    else:
        open_tab(app, key)
    frame = view.snapshot()
    assert app.text("headline") == frame.headline
    assert {label: app.number(label) for label in frame.numbers} == {
        label: entry[0] for label, entry in frame.numbers.items()
    }
    app.until(lambda: len(app.plotted()) == len(frame.figures))


def test_a_bad_file_gets_a_message_and_a_good_one_an_answer_to_download(app):
    open_tab(app, "compare").upload("notes.csv", b"no numbers\nin here\n")
    app.until(lambda: "notes.csv" in app.text("message"))
    assert "Previous result" in app.text("kept")

    hours = np.arange(96) / 4
    x, y = (np.exp(np.cos(2 * np.pi * (hours - lag) / 24)) for lag in (0, 3))
    noisy = np.random.default_rng(0).normal([x, y], 0.05)
    table = pd.DataFrame({"hour": hours, "früh": noisy[0], "spät": noisy[1]})
    table.to_excel(file := io.BytesIO(), index=False)
    app.upload("day.xlsx", file.getvalue())
    app.until(lambda: "spät" in app.text("headline"))
    assert app.settle().text("kept") == ""
    result = json.loads(app.download("Download result"))
    expected = curvereg.shift_test(*noisy, times=hours)
    assert_allclose([result["shift"], result["pvalue"]], [expected.shift, expected.pvalue], 1e-6)


def test_cancel_ends_one_long_call_on_an_uploaded_photograph(app):
    open_tab(app, "match")
    Image.fromarray(curvereg.datasets.photograph("retina")).save(file := io.BytesIO(), "JPEG")
    app.upload("eye.jpg", file.getvalue())
    app.page.locator(".cr-progress[value]").wait_for()
    app.press("Cancel")
    app.page.get_by_text("Cancelled before the end").wait_for()
    assert "Previous result" in app.text("kept")  # had the call run on, it would have replaced it

    app.choose("First image", "Coffee")
    app.until(lambda: not app.text("kept"))


@pytest.mark.parametrize("name", [case.__name__ for case in HERE["CASES"]])
def test_the_package_gives_the_same_numbers_in_the_browser(app, name):
    assert_same(run_there(app, name), HERE["run"](name))


def test_every_sample_file_is_read_the_same_in_the_browser(app):
    np.save(npy := io.BytesIO(), np.arange(60.0).reshape(20, 3) ** 2)
    files = {path.name: path.read_bytes() for path in TABLES} | {"array.npy": npy.getvalue()}
    assert len(files) > 20
    for name, content in files.items():
        call = "table_file", name, content.hex()
        assert_same(run_there(app, *call), HERE["run"](*call))


def test_a_figure_runs_live_in_place_and_fetches_nothing_before(live_site, open_page):
    live_site.requests.clear()
    reader = open_page(f"{live_site.url}/book/index.html", width=390, height=800)
    figure = reader.page.locator(".cr-player[data-state]").first
    figure.locator("input").fill("0")
    reader.until(lambda: reader.number("Shift").startswith("-"))
    recorded = reader.number("Shift")
    assert " MB download" in figure.locator(".cr-live").inner_text()
    (asked,) = [path for path in live_site.requests if "/live/" in path]
    assert "/live/sizes.js" in asked

    reader.press("Run live")
    view = figure.frame_locator("iframe")
    view.locator("#starting progress").wait_for()
    assert figure.locator("input").is_visible()
    shift = view.locator('[data-label="Shift"] .cr-value')
    shift.wait_for(timeout=START)
    assert shift.text_content() == recorded
    assert not view.locator("header").is_visible()
    assert not figure.locator("input").is_visible()
    view.locator(".noUi-handle").first.press("ArrowRight")
    reader.until(lambda: shift.text_content() != recorded)
    height = view.locator("body").evaluate
    reader.until(lambda: height("body => body.offsetHeight <= innerHeight"))
    assert not reader.scrolls_sideways()

    reader.press("Back to the recording")
    assert figure.locator("input").is_visible()
    reader.until(lambda: not reader.page.workers)


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ("disk", "opened from disk"),
        ("old browser", "too old"),
        ("/files/numpy-", "download failed"),
        ("/pyodide.asm.js", "download failed"),
        ("/files/panel.min-", "download failed"),
        ("/files/worker-", "download failed"),
        ("/live/index.html", "download failed"),
    ],
)
def test_a_failure_gets_a_plain_message_and_leaves_the_recording(
    live_site, open_page, trouble, words
):
    reader = open_page("about:blank")
    if trouble == "old browser":
        reader.page.add_init_script("delete window.DecompressionStream")
    reader.page.goto(f"{SITE.as_uri() if trouble == 'disk' else live_site.url}/book/index.html")
    live_site.refused[:] = [trouble]
    try:
        reader.press("Run live")
        reader.until(lambda: words in reader.text("failure"))
    finally:
        live_site.refused.clear()
    before = reader.number("Shift")
    reader.page.locator(".cr-dials input").first.fill("0")
    reader.until(lambda: reader.number("Shift") != before)
    # The browser reports the files that it was refused, which from disk are the theme's fonts.
    refusals = ("Failed to load resource", "Access to font", "NetworkError")
    reader.faults[:] = [fault for fault in reader.faults if not fault.startswith(refusals)]


def test_the_site_carries_the_licences_of_what_it_ships(live_site):
    text = (SITE / "live" / "licences.txt").read_text(encoding="utf-8")
    headings = text.split("=" * 79)[1::2]
    for part in "Pyodide", "Python", "OpenBLAS", "numpy", "scipy", "pandas", "bokeh", "FilePond":
        assert any(part in heading for heading in headings), part
    assert "Mozilla Public License Version 2.0" in text
    assert "MIT-BIH" in text
