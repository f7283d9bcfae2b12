"""How soon the dashboard paints and answers, beside a bare Panel page. Needs Chromium on PATH."""

import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, sync_playwright
from report import markdown, save

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from driving import APP, Visitor, dashboard_server

REPEATS = 9

# The least that Panel can do: one slider and one click, each of which redraws one curve.
BARE = """
import holoviews as hv, numpy as np, panel as pn
hv.extension("bokeh")
slider = pn.widgets.IntSlider(label="Delay added (ms)", end=20, css_classes=["cr-slider"])
tap = hv.streams.Tap(x=0, y=0)
draw = lambda value, x, y: hv.Curve(np.sin(np.arange(216) / 30 + value + x))
plot = hv.DynamicMap(draw, streams=[hv.streams.Params(slider, ["value"]), tap])
pn.Column(slider, pn.Column(plot, css_classes=["cr-figure"])).servable()
"""

# Runs in the page from its start. It notes the time of each key press or click, and of the first
# animation frame after a plot has been drawn or has taken new data.
STOPWATCH = """
for (const kind of ["keydown", "pointerup"])
    addEventListener(kind, () => { window.asked = performance.now(); window.drawn = null }, true)
const note = () => requestAnimationFrame(() => window.drawn ??= performance.now())
const waiting = setInterval(() => {
    const plots = [...window.Bokeh?.index?.all_views() ?? []].filter(v => v.model.type == "Figure")
    if (!plots.length || !plots.every(plot => plot.has_finished())) return
    clearInterval(waiting)
    note()
    Bokeh.documents[0].on_change(change => {
        if ((change.events ?? [change]).some(e => e.model?.type == "ColumnDataSource")) note()
    })
}, 20)
"""


def open_page(browser: Browser, url: str) -> tuple[Visitor, float, float]:
    """Return a new visitor, and the milliseconds to the first paint and to the first plots."""
    visitor = Visitor(browser)
    visitor.page.context.unroute_all()  # watching each request would slow it down
    visitor.page.add_init_script(STOPWATCH)
    visitor.page.goto(url)
    plots = visitor.page.wait_for_function("window.drawn", polling=200).json_value()
    paint = visitor.page.wait_for_function(
        "performance.getEntriesByName('first-contentful-paint')[0]?.startTime"
    )
    return visitor, paint.json_value(), plots


def answer(visitor: Visitor, act: Callable[[int], None]) -> float:
    """The median milliseconds from an action to the redrawn plots."""
    times = []
    for turn in range(REPEATS):
        visitor.page.wait_for_timeout(700)
        act(turn)
        wait = "window.drawn && window.drawn - window.asked"
        times.append(visitor.page.wait_for_function(wait, polling=200).json_value())
    visitor.leave()
    return float(np.median(times))


def measure(browser: Browser, folder: Path, app: Path, click_row: float) -> list[float]:
    with dashboard_server(folder, app) as server:
        url = f"{server.url}/{app.stem}"
        first, *cold = open_page(browser, url)
        first.leave()
        slider, *warm = open_page(browser, url)
        slide = answer(slider, lambda turn: slider.slide("Delay added (ms)", (-1) ** turn))
        clicker = open_page(browser, f"{url}?view=keypoints")[0]
        click = answer(clicker, lambda turn: clicker.tap(0, 100 + 10 * turn, click_row))
    return [*cold, *warm, slide, click]


def main() -> None:
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder = Path(name)
        (folder / "bare.py").write_text(BARE)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        ours = measure(browser, folder, APP, click_row=200)
        bare = measure(browser, folder, folder / "bare.py", click_row=0)
    waits = [
        "First paint, first visitor of a new server",
        "First plots, the same visitor",
        "First paint, a later visitor",
        "First plots, the same later visitor",
        "Slider to new plots, Compare curves",
        "Click to new plots, Keypoint explorer",
    ]
    rows = [
        {
            "Wait": label,
            "Dashboard": f"{mine:.0f} ms",
            "Bare Panel page": f"{peer:.0f} ms",
            "Ratio": f"{mine / peer:.1f}",
        }
        for label, mine, peer in zip(waits, ours, bare, strict=True)
    ]
    method = (
        "Timed inside headless Chromium, with an empty cache, against `panel serve` on the same "
        "machine. The bare page has one slider and one HoloViews curve, and computes nothing. "
        f"Sliders and clicks are medians of {REPEATS}.\n\n"
    )
    save("dashboard", method + markdown(rows))


if __name__ == "__main__":
    main()
