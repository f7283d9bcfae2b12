"""Sphinx extension: precompute the widgets, and serve their scripts from the site itself."""

import os
import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

_ASSETS = {
    "bokeh.min.js": ("bokeh", "server/static/js/bokeh.min.js"),
    "result.css": ("curvereg", "dashboard/_runtime/result.css"),
}
_NO_APP = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>curvereg</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<p>This copy of the book was built without the app. <code>make site</code> builds
both, and <code>make dashboard</code> runs the same views on your own machine.
<p><a href="../book/index.html">Back to the book</a>
"""


def _finish(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    site = Path(app.outdir)
    for name, (package, path) in _ASSETS.items():
        shutil.copyfile(str(files(package) / path), site / "_static" / name)
    # The theme links its icons as a font, and again as 1.5 MB of script.
    for script in site.glob("_static/vendor/*/*/js/all.min.js"):
        script.write_text("")
    # Stand in for the app, which `make site` adds next. An older one is stale.
    shutil.rmtree(site / "live", ignore_errors=True)
    (site / "live").mkdir()
    (site / "live/index.html").write_text(_NO_APP, encoding="utf-8")
    (site / "live/sizes.js").write_text("window.curveregDownloads = null;\n")


def _link_player(
    app: Sphinx, page: str, template: str, context: Any, tree: Any
) -> None:
    """Load Bokeh only on the pages that have figures."""
    if tree and any(
        "cr-player" in raw.astext() for raw in tree.findall(nodes.raw)
    ):
        app.add_js_file("bokeh.min.js", loading_method="defer")
        app.add_js_file("../live/sizes.js", loading_method="defer")


def setup(app: Sphinx) -> dict[str, bool]:
    # The notebooks' kernels inherit this, and curvereg.dashboard.show reads it.
    os.environ["CURVEREG_STATIC_PAGE"] = "1"
    app.add_css_file("result.css")
    app.connect("html-page-context", _link_player)
    app.connect("build-finished", _finish)
    return {"parallel_read_safe": True}
