"""How soon the dashboard paints and answers, beside a bare Panel page. Needs Chromium on PATH."""

import io
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, sync_playwright
from report import markdown, save

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from driving import APP, Visitor, dashboard_server, launch

VISITORS, REPEATS = 3, 9
LARGE_ROWS = 800_000  # 21 MB of CSV
SLIDER = "Delay added (ms)"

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
WAITED = "window.drawn && window.drawn - window.asked"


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
        times.append(visitor.page.wait_for_function(WAITED, polling=200).json_value())
    visitor.leave()
    return float(np.median(times))


def first_sight(browser: Browser, url: str) -> list[float]:
    visitor, *waits = open_page(browser, url)
    visitor.leave()
    return waits


def measure(browser: Browser, folder: Path, app: Path, click_row: float) -> dict[str, float]:
    waits = {}
    with dashboard_server(folder, app) as server:
        cold = first_sight(browser, f"{server.url}/{app.stem}")
    with dashboard_server(folder, app, warm=True) as server:
        url = f"{server.url}/{app.stem}"
        first, *later = [first_sight(browser, url) for _ in range(1 + VISITORS)]
        waits["First paint"], waits["First plots"] = np.median(later, axis=0)
        waits["First plots, first visitor of a new server"] = first[1]
        waits["The same, if that visitor also waits for the imports"] = cold[1]
        slider = open_page(browser, url)[0]
        waits["Slider to new plots, Compare curves"] = answer(
            slider, lambda turn: slider.slide(SLIDER, (-1) ** turn)
        )
        clicker = open_page(browser, f"{url}?view=keypoints")[0]
        waits["Click to new plots, Keypoint explorer"] = answer(
            clicker, lambda turn: clicker.tap(0, 100 + 10 * turn, click_row)
        )
    return waits


def large_file() -> bytes:
    """Two noisy curves, one a delayed copy of the other."""
    times = np.arange(LARGE_ROWS) / LARGE_ROWS
    curves = np.exp(np.cos(2 * np.pi * (times - [[0], [0.1]])))
    table = np.column_stack([np.arange(LARGE_ROWS), *np.random.default_rng(0).normal(curves, 0.1)])
    np.savetxt(file := io.BytesIO(), table, "%d,%.7f,%.7f", header="time,x,y", comments="")
    return file.getvalue()


def slowest_answer(visitor: Visitor, is_over: Callable[[], object]) -> float:
    """Step a slider again and again, and return the longest wait for new plots, in milliseconds."""
    waits: list[float] = []
    while not waits or not is_over():
        visitor.slide(SLIDER, (-1) ** len(waits))
        waits.append(visitor.page.wait_for_function(WAITED, polling=50).json_value())
    return max(waits)


def measure_long_work(browser: Browser, folder: Path) -> dict[str, float]:
    """Time what one visitor's large file does to another, and how soon its work can be stopped."""
    waits, content, files = {}, large_file(), []
    with dashboard_server(folder, warm=True) as server:
        busy, other = (open_page(browser, f"{server.url}/app")[0] for _ in range(2))
        busy.upload("large.csv", content)
        waits["Another visitor's slowest slider, while the file is read and tested"] = (
            slowest_answer(other, lambda: "y is later" in busy.text("headline"))
        )
        busy.page.on("download", lambda file: files.append(file))
        busy.settle().press("Download aligned curves")
        waits["The same, while its aligned curves are downloaded"] = slowest_answer(
            other, lambda: files
        )
        other.leave()

        busy.tick("Allow a change of amplitude")
        busy.press("Cancel")
        asked = time.monotonic()
        busy.until(lambda: "Cancelled" in busy.text("note"))
        waits["From Cancel to the page's saying so"] = 1000 * (time.monotonic() - asked)
        # A visitor's next job starts only once the last one has really stopped.
        busy.press("Run again")
        busy.page.wait_for_timeout(700)
        busy.choose("Curves", "ECG: two groups of beats")
        asked = time.monotonic()
        busy.until(lambda: "second group" in busy.text("headline"))
        waits["From leaving the file's test to an example's result"] = 1000 * (
            time.monotonic() - asked
        )
        busy.leave()
    return waits


def main() -> None:
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder = Path(name)
        (folder / "bare.py").write_text(BARE)
        browser = launch(playwright)
        ours = measure(browser, folder, APP, click_row=200)
        bare = measure(browser, folder, folder / "bare.py", click_row=0)
        long_work = measure_long_work(browser, folder)
    rows = [
        {
            "Wait": label,
            "Dashboard": f"{mine:.0f} ms",
            "Bare Panel page": f"{bare[label]:.0f} ms",
            "Ratio": f"{mine / bare[label]:.1f}",
        }
        for label, mine in ours.items()
    ]
    method = (
        "Timed inside headless Chromium, with an empty cache, against a server on the same "
        "machine. The bare page has one slider and one HoloViews curve, and computes nothing. The "
        "servers are `curvereg dashboard` and `panel serve --warm`, which do their imports as they "
        "start; in the fourth row both are a plain `panel serve`. The first two rows are medians "
        f"of {VISITORS} later visitors, and sliders and clicks of {REPEATS} tries.\n\n"
    )
    large = f"\nOne visitor uploads a CSV of 21 MB, with two curves of {LARGE_ROWS:,} samples.\n\n"
    long_rows = [{"Wait": label, "Time": f"{ms / 1000:.1f} s"} for label, ms in long_work.items()]
    save("dashboard", method + markdown(rows) + large + markdown(long_rows))


if __name__ == "__main__":
    main()
