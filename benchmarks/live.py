"""How soon the app starts in a browser, beside NumPy and SciPy alone, and how soon it answers.

Needs Chromium on PATH, and the site that ``make site`` builds.
"""

import json
import shutil
import sys
import tempfile
from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np
from dashboard import open_page
from playwright.sync_api import sync_playwright
from report import markdown, save

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from driving import SITE, Visitor, dashboard_server, launch, static_server

from curvereg.dashboard import VIEWS
from live.fetch import CACHE, PINS, VERSION

ROUNDS, ANSWERS = 4, 3
SLIDERS = {
    "compare": "Delay added (ms)",
    "wilks": "Noise on a coefficient",
    "power": "Noise on a coefficient",
    "keypoints": "Rotation",
    "match": "Rotation",
}

# Pyodide as its manual loads it, in a worker. It draws nothing, but ends by setting `drawn` too.
FLOOR_PAGE = """<p>Loading<script>
new Worker("floor.js", {type: "module"}).onmessage = () => { window.drawn = performance.now() }
</script>"""
FLOOR_WORKER = """import {loadPyodide} from "./pyodide.mjs"
(await loadPyodide({packages: ["numpy", "scipy"]})).runPython("import %s")
postMessage("ready")"""

# A result is finished when plots have been redrawn, no Cancel is on offer, and nothing follows.
NOTE_CHANGES = """Bokeh.documents[0].on_change(
    () => requestAnimationFrame(() => window.changed = performance.now()))"""
FINISHED = """window.drawn && performance.now() > window.changed + 500
    && ![...Bokeh.documents[0].all_models].some(model => model.label == "Cancel" && model.visible)
    && window.changed - window.asked"""


def write_floor(folder: Path) -> list[str]:
    """Write the page that loads only NumPy and SciPy. Return what it imports: as the first view."""
    shutil.copytree(CACHE / f"pyodide-{VERSION}", folder)
    packages = {}
    for name in "numpy", "scipy", "openblas":
        file = next(file for file in PINS if file.startswith(name))
        is_wheel = file.endswith(".whl")
        packages[name] = {
            "name": name,
            "file_name": file,
            "sha256": PINS[file],
            "package_type": "package" if is_wheel else "shared_library",
            "install_dir": "site" if is_wheel else "dynlib",
            "depends": ["numpy", "openblas"] if name == "scipy" else [],
            "imports": [],
        }
    lock = {"info": {"version": VERSION}, "packages": packages}
    (folder / "pyodide-lock.json").write_text(json.dumps(lock))
    packs = json.loads(next(SITE.glob("live/files/manifest-*.json")).read_text())["packs"]
    used = [name for pack in packs if "compare" in pack["views"] for name in pack["modules"]]
    parts = [name for name in used if name.startswith("scipy.") and name.count(".") == 1]
    imports = [name for name in parts if "._" not in name and name != "scipy.version"]
    (folder / "index.html").write_text(FLOOR_PAGE)
    (folder / "floor.js").write_text(FLOOR_WORKER % ", ".join(["numpy", *imports]))
    return imports


def answer(visitor: Visitor, slider: str) -> float:
    """The median seconds from a step of a slider to the finished result."""
    visitor.settle().page.evaluate(NOTE_CHANGES)
    times = []
    for turn in range(ANSWERS):
        visitor.slide(slider, (-1) ** turn)
        times.append(visitor.page.wait_for_function(FINISHED, polling=100).json_value())
    return float(np.median(times)) / 1000


def main() -> None:
    if not (SITE / "live" / "files").exists():
        sys.exit("build the site first: make site")
    sizes = json.loads((SITE / "live" / "sizes.js").read_text().partition("=")[2].strip("; \n"))
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder = Path(name)
        imports = write_floor(folder / "floor")
        browser = launch(playwright)
        starts, answers, served = defaultdict(list), {}, {}
        with static_server(SITE) as site, static_server(folder / "floor") as bare:
            urls = {"floor": bare.url} | {view: f"{site.url}/live/?view={view}" for view in VIEWS}
            # In turns, so that a slow minute hits all alike.
            for turn, (page, url) in product(range(ROUNDS), urls.items()):
                visitor, _, milliseconds = open_page(browser, url)
                starts[page].append(milliseconds / 1000)
                if turn == ROUNDS - 1 and page in VIEWS:
                    answers[page] = answer(visitor, SLIDERS[page])
                visitor.leave()
        with dashboard_server(folder) as server:
            for view in VIEWS:
                visitor = open_page(browser, f"{server.url}/app?view={view}")[0]
                served[view] = answer(visitor, SLIDERS[view])
                visitor.leave()
    floor = np.median(starts["floor"])
    ratios = {view: np.divide(starts[view], starts["floor"]) for view in VIEWS}
    rows = [
        {
            "View": VIEWS[view].title,
            "Download": f"{sizes[view]} MB",
            "Start to first plots": f"{np.median(starts[view]):.1f} s",
            "Over the floor": f"{np.median(ratios[view]):.2f}",
            "Its range": f"{ratios[view].min():.2f} to {ratios[view].max():.2f}",
            "Answer in the browser": f"{answers[view]:.2f} s",
            "On a server": f"{served[view]:.2f} s",
            "Ratio": f"{answers[view] / served[view]:.1f}",
        }
        for view in VIEWS
    ]
    method = (
        "Timed inside headless Chromium, with an empty cache and the files served from the same "
        f"machine, so a reader adds the time to download them. The floor, {floor:.1f} s, is "
        "Pyodide loading its NumPy and SciPy wheels in the usual way, and importing what the first "
        f"view does ({', '.join(imports)}). A view's start includes computing and drawing its "
        f"first result. The floor and the views start in turns, {ROUNDS} times each, and the table "
        "has the medians. An answer is from one step of a slider to the finished result "
        f"(median of {ANSWERS}).\n\n"
    )
    save("live", method + markdown(rows))


if __name__ == "__main__":
    main()
