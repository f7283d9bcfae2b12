"""Write the app's page: the server's own frame, with the scripts that a server would send."""

import json
import math
import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import panel

from curvereg.dashboard._runtime.shell import PAGE_HTML
from live.licences import licences
from live.pack import write_hashed

_WEB = Path(__file__).with_name("web")
_BOKEH = Path(str(files("bokeh")), "server", "static", "js")
_PANEL = Path(panel.__file__).with_name("dist")


def write_page(manifest: dict[str, Any], work: Path, app: Path) -> dict[str, int]:
    """Write index.html and all that it links. Return each view's download, in megabytes."""

    def copy(path: Path) -> str:
        return write_hashed(app, path.name, path.read_bytes())

    # Panel links its style sheets itself, under its version.
    for part in "css", "assets", "bundled/theme", "bundled/filedropper":
        to = app / "panel" / panel.__version__ / "dist" / part
        shutil.copytree(_PANEL / part, to, ignore=shutil.ignore_patterns("*.js"))
    bokeh = [_BOKEH / f"bokeh{part}.min.js" for part in ("", "-widgets", "-tables")]
    drop_zone = sorted(_PANEL.glob("bundled/filedropper/**/*.js"))
    scripts = [copy(path) for path in (*bokeh, _PANEL / "panel.min.js", *drop_zone)]

    shared = [*(app / script for script in scripts), *(app / manifest["pyodide"]).iterdir()]
    shared += [app / file["url"] for file in manifest["runtime"].values()]
    sizes = {}
    for view in manifest["views"]:
        own = [app / pack["url"] for pack in manifest["packs"] if view in pack["views"]]
        sizes[view] = math.ceil(sum(path.stat().st_size for path in shared + own) / 1e6)

    build = {
        "manifest": write_hashed(app, "manifest.json", json.dumps(manifest).encode()),
        "worker": copy(_WEB / "worker.js"),
        "scripts": scripts,
        "sizes": sizes,
    }
    frame = jinja2.Environment().from_string((_WEB / "index.html").read_text(encoding="utf-8"))
    html = jinja2.Template(PAGE_HTML).render(
        base=frame,
        roots={"tabs": "tabs", "view": "view"},
        embed=lambda root: f'<div id="{root}"></div>',
        build=build,
        page_script=copy(_WEB / "page.js"),
    )
    (app / "index.html").write_text(html, encoding="utf-8")
    (app / "sizes.js").write_text(f"window.curveregDownloads = {json.dumps(sizes)};\n")
    (app / "licences.txt").write_text(licences(work / "pyodide"), encoding="utf-8")
    return sizes
