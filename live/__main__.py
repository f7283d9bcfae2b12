"""``python -m live``: add the app to the built book."""

import argparse
import json
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

from curvereg.dashboard._views import PAGES
from live.fetch import fetch
from live.pack import pack
from live.page import write_page
from live.stage import ROOT, stage

_OUT = ROOT / "_build" / "html" / "live"
# Playwright, which the tests need anyway, brings its own Node.
_NODE = files("playwright") / "driver" / ("node.exe" if sys.platform == "win32" else "node")


def build(source: str) -> None:
    """Write the app. The one before it is replaced only once every step has worked."""
    release = fetch(source)
    with TemporaryDirectory() as name:
        work, app = Path(name), Path(name, "app")
        stage(release, work)
        sizes = write_page(pack(work, rehearse(work), app), work, app)
        shutil.rmtree(_OUT, ignore_errors=True)
        shutil.copytree(app, _OUT)
    print("Downloads:", ", ".join(f"{view} {size} MB" for view, size in sizes.items()))


def rehearse(work: Path) -> dict[str, list[str]]:
    """Run each view under Pyodide. Return the modules that it imports, and leave their bytecode.

    Compiling is a third of a start from source, and only the browser's own Python can do it ahead.
    """
    print("Running each view under Pyodide, to learn what it loads", flush=True)
    if subprocess.run([str(_NODE), ROOT / "live" / "rehearse.mjs", work, *PAGES]).returncode:
        raise ValueError("a view does not run under Pyodide; its error is above")
    return json.loads((work / "imports.json").read_text())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m live", description=__doc__)
    parser.add_argument(
        "--pyodide", default="official", help='its source: "official", "pypi", a folder or a URL'
    )
    try:
        build(parser.parse_args().pyodide)
    except ValueError as error:
        sys.exit(f"error: {error}")
