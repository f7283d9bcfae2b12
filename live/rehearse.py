"""Run every view under Pyodide, in Node. That compiles what they import, and says who needs what.

Compiling is a third of a start from source, and only the browser's own Python can do it ahead.
"""

import json
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

from curvereg.dashboard._views import PAGES

# Playwright, which the tests need anyway, brings its own Node.
_NODE = files("playwright") / "driver" / ("node.exe" if sys.platform == "win32" else "node")


def rehearse(work: Path) -> dict[str, list[str]]:
    """Return the modules that each view imports, and leave their bytecode in `work`."""
    script = Path(__file__).with_name("rehearse.mjs")
    if subprocess.run([str(_NODE), script, work, *PAGES]).returncode:
        raise ValueError("a view does not run under Pyodide; its error is above")
    return json.loads((work / "imports.json").read_text())
