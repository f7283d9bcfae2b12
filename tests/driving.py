"""Drive the dashboard and the book in a browser, as a visitor would."""

import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

APP = Path(__file__).parents[1] / "curvereg" / "dashboard" / "app.py"
SITE = Path(os.environ.get("CURVEREG_SITE", Path(__file__).parents[1] / "_build" / "html"))
PATIENCE = 60_000  # milliseconds

_OUTSIDE = re.compile(r"^https?://(?!127\.0\.0\.1[:/])")

# Even with no window, Chromium spends a second of each tab on the pages of its address bar. This
# switch replaces Playwright's, so it repeats those features that call other hosts or upset a test.
_FEATURES_OFF = (
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "PreloadTopChromeWebUI"),
    *("AimEnabled", "MediaRouter", "NetworkTimeServiceQuerying", "OptimizationHints"),
    *("PreconnectToSearch", "LensOverlay", "HttpsUpgrades", "PaintHolding"),
    *("DestroyProfileOnBrowserClose", "SpareRendererForSitePerProcess"),
)

# The book's theme logs these on every page, to no effect.
_HARMLESS = ("THEBE_JS_URL", "invalid theme mode")

# Every column of every drawn plot under an element, through Bokeh's shadow roots.
_PLOTTED = """root => [...Bokeh.index.all_views()]
    .filter(view => view.model.type == "Figure")
    .filter(view => {
        for (let node = view.el; node; node = node.parentNode ?? node.host)
            if (node == root) return true
    })
    .map(view => [view, view.el.getBoundingClientRect()])
    .sort(([, a], [, b]) => Math.round((a.top - b.top) / 20) || a.left - b.left)
    .map(([view]) => view.model.renderers.filter(r => r.data_source).map(r => Object.fromEntries(
        [...r.data_source.columns()].map(name => [name, Array.from(
            r.data_source.get_column(name),
            cell => cell?.length > 64 ? Array.from(cell).reduce((a, b) => a + b) : cell,
        )])
    )))"""


class Server(NamedTuple):
    url: str
    log: Path
    process: subprocess.Popen


def launch(playwright, path=None):
    switch = f"--disable-features={','.join(_FEATURES_OFF)}"
    return playwright.chromium.launch(
        executable_path=path or shutil.which("chromium"), args=[switch]
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def dashboard_server(folder, app=APP, *, warm=False):
    """Run ``panel serve`` with `folder` as its working and temporary directory.

    A `warm` server does its imports before the first visitor, as ``curvereg dashboard`` does.
    """
    port, log = free_port(), folder / "server.log"
    command = ["panel", "serve", app, "--address", "127.0.0.1", *["--warm"] * warm]
    if warm and app == APP:
        command = ["curvereg", "dashboard", "--no-browser"]
    with log.open("w") as sink:
        process = subprocess.Popen(
            [sys.executable, "-u", "-m", *command, "--port", str(port)],
            stdout=sink,
            stderr=sink,
            cwd=folder,
            env=os.environ | {"TMPDIR": str(folder)},
        )
    try:
        while not re.search("(running|server) at:? http", log.read_text()):
            assert process.poll() is None, log.read_text()
            time.sleep(0.1)
        yield Server(f"http://127.0.0.1:{port}", log, process)
    finally:
        process.kill()
        process.wait()


class Site(NamedTuple):
    url: str
    requests: list[str]  # each path asked for, in order
    refused: list[str]  # a path that holds any of these gets a 404


@contextmanager
def static_server(folder, under=""):
    """Serve `folder` at the path `under` and nowhere else, with no special headers."""
    requests, refused = [], []

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            if not self.path.startswith(under) or any(part in self.path for part in refused):
                return self.send_error(404)
            with suppress(ConnectionError):  # the visitor left
                super().do_GET()

        def translate_path(self, path):
            return super().translate_path(path.removeprefix(under))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield Site(f"http://127.0.0.1:{server.server_port}{under}", requests, refused)
        finally:
            server.shutdown()


class Visitor:
    """A browser tab of its own. `faults` lists its outside requests and console errors."""

    def __init__(self, browser, width=1280, height=900):
        self.page = browser.new_page(viewport={"width": width, "height": height})
        self.page.set_default_timeout(PATIENCE)
        self.faults = []
        self._files = TemporaryDirectory()
        self.page.context.route(_OUTSIDE, self._refuse)
        self.page.on("pageerror", lambda error: self._note(str(error)))
        self.page.on("console", self._read_console)

    def _read_console(self, line):
        # The app's worker learns that a message is waiting from a blob that it fails to load.
        if line.type == "error" and not line.location["url"].startswith("blob:"):
            self._note(line.text)

    def _refuse(self, route):
        self._note(f"outside request: {route.request.url}")
        route.abort()

    def _note(self, fault):
        if not any(harmless in fault for harmless in _HARMLESS):
            self.faults.append(fault)

    def leave(self):
        self.page.context.close()
        self._files.cleanup()

    def until(self, condition):
        """Wait until `condition()` is true, and return its value."""
        deadline, pause = time.monotonic() + PATIENCE / 1000, 30
        while not (value := condition()):
            assert time.monotonic() < deadline, f"still waiting; page faults: {self.faults}"
            self.page.wait_for_timeout(pause := min(1.5 * pause, 200))  # looking costs too
        return value

    def settle(self):
        """Wait for a result or a question, with no work under way."""
        self.page.locator(".cr-summary, .cr-question").wait_for()
        self.page.locator(".cr-progress").wait_for(state="detached")
        return self

    def text(self, kind):
        """Read the "headline", "detail", "warning", "message", "question", "kept" or "code"."""
        return "\n".join(self.page.locator(f".cr-{kind}").all_text_contents())

    def number(self, label):
        tile = self.page.locator(f'.cr-tile[data-label="{label}"] .cr-value')
        return self.until(tile.inner_text)  # Panel keeps a pane blank until its styles arrive

    def query(self):
        return dict(parse_qsl(urlsplit(self.page.evaluate("location.href")).query))

    def plotted(self, within=None):
        """Return, for each plot, the columns of each of its layers. An image is summed."""
        return (within or self.page.locator("body")).evaluate(_PLOTTED)

    def scrolls_sideways(self):
        return self.page.evaluate("document.documentElement.scrollWidth > innerWidth")

    def press(self, label):
        self.page.get_by_role("button", name=label).click()

    def choose(self, label, option):
        self.page.get_by_label(label, exact=True).select_option(label=option)

    def tick(self, label):
        self.page.locator(".bk-Checkbox").filter(has_text=label).locator("input").click()

    def slide(self, label, steps):
        """Move a slider by some steps, with the arrow keys."""
        sliders = self.page.locator(".cr-slider").filter(has_text=label)
        for _ in range(abs(steps)):
            sliders.locator(".noUi-handle").press("ArrowRight" if steps > 0 else "ArrowLeft")

    def tap(self, figure, x, y):
        """Click a figure at a point given in its data coordinates."""
        plot = self.page.locator(".cr-figure").nth(figure).locator(".bk-Figure")
        position = plot.evaluate(
            """(element, [x, y]) => {
                const {frame} = [...Bokeh.index.all_views()].find(view => view.el == element)
                return {x: frame.x_scale.compute(x), y: frame.y_scale.compute(y)}
            }""",
            [x, y],
        )
        plot.click(position=position)

    def upload(self, name, content, zone=0):
        path = Path(self._files.name, name)
        path.write_bytes(content)
        self.page.locator("input.filepond--browser").nth(zone).set_input_files(path)

    def download(self, label):
        with self.page.expect_download() as arriving:
            self.page.get_by_text(label).click()
        return Path(arriving.value.path()).read_bytes()
