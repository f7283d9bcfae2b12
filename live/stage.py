"""Lay out all that Python may import in the browser, as the folders `pyodide` and `packages`."""

import inspect
import json
import pickle
import re
import shutil
import tomllib
import zipfile
from collections.abc import Callable, Iterator
from importlib.metadata import Distribution, distribution
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from curvereg import datasets
from live.fetch import PINS, VERSION

ROOT = Path(__file__).parents[1]

# Panel and Bokeh require these for a server, Markdown, contours and another look. No view uses
# them. MarkupSafe and PyYAML work without their compiled parts.
_LEFT_OUT = {"contourpy", "nh3", "panel-material-ui", "requests", "tornado"}
# NumPy and Panel import these parts of themselves, which no view uses. Blanks import faster.
_UNUSED = ("numpy/f2py", "numpy/testing", "panel/chat", "panel/pane/vtk", "panel/template")
_BLANK = "__all__ = []\n__getattr__ = lambda name: type(name, (), {})\n"
_NEVER_READ = re.compile(
    r"""^\.\.|__pycache__|/tests/|\.(pyi|pyx|pxd|h|c|a|ts|map)$
    |^bokeh/(server/static|sampledata/_data)/|^holoviews/examples/
    |^panel/dist/(?!css/|assets/|bundled/filedropper/.*css$)
    |\.dist-info/(?!METADATA$)""",
    re.VERBOSE,
)


def stage(release: Path, work: Path) -> None:
    """Fill `work` from Pyodide's `release`, from this environment and from the repository."""
    packages = work / "packages"
    shutil.copytree(release, work / "pyodide")
    (work / "pyodide" / "pyodide-lock.json").write_text(json.dumps(_lock()))
    for wheel in wheels(release):
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(packages, [n for n in archive.namelist() if _is_wanted(n)])
    for library in pure_libraries():
        for file in library.files or []:
            if _is_wanted(file.as_posix()) and file.suffix not in (".so", ".pyd"):
                (packages / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file.locate(), packages / file)
    for part in _UNUSED:
        shutil.rmtree(packages / part)
        _write_package(packages / part, _BLANK)
    caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "curvereg", packages / "curvereg", ignore=caches)
    shutil.copytree(ROOT / "live" / "inside", packages / "curvereg_live", ignore=caches)
    # Each example is a package of its own, so that it is fetched like any other, when imported.
    for name, example in _examples():
        folder = packages / f"curvereg_example_{name}"
        _write_package(folder, "")
        (folder / "data.pickle").write_bytes(pickle.dumps(example, protocol=4))


def wheels(release: Path) -> list[Path]:
    """List the libraries that come from Pyodide, which has compiled them for the browser."""
    return [release / name for name in PINS if name.endswith(".whl")]


def pure_libraries() -> list[Distribution]:
    """Find what else the dashboard needs. Taken from here, its Python and JavaScript agree."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    skipped = _LEFT_OUT | {canonicalize_name(wheel.name.split("-")[0]) for wheel in wheels(ROOT)}
    wanted, found = [*project["dependencies"], "panel", "holoviews"], {}
    while wanted:
        requirement = Requirement(wanted.pop())
        name = canonicalize_name(requirement.name)
        applies = not requirement.marker or requirement.marker.evaluate({"extra": ""})
        if applies and name not in skipped and name not in found:
            found[name] = distribution(name)
            wanted += found[name].requires or []
    return [found[name] for name in sorted(found)]


def loaders() -> dict[str, Callable[[], Any]]:
    """Return the functions of `curvereg.datasets` that give curves."""
    offered = {name: getattr(datasets, name) for name in datasets.__all__ if name != "photograph"}
    return {name: load for name, load in offered.items() if inspect.isroutine(load)}


def _write_package(folder: Path, source: str) -> None:
    folder.mkdir()
    (folder / "__init__.py").write_text(source)


def _is_wanted(path: str) -> bool:
    return not _NEVER_READ.search(path)


def _examples() -> Iterator[tuple[str, Any]]:
    """Compute the examples here, as the packages that hold their data do not run in a browser."""
    for name, load in loaders().items():
        yield name, load()
    for name in datasets.PHOTOGRAPHS:
        yield name, datasets.photograph(name)


def _lock() -> dict[str, Any]:
    """List the one package that Pyodide installs itself: the library that SciPy links to."""
    (file,) = (name for name in PINS if name.startswith("openblas"))
    openblas = {
        "name": "openblas",
        "file_name": file,
        "sha256": PINS[file],
        "package_type": "shared_library",
        "install_dir": "dynlib",
        "depends": [],
        "imports": [],
    }
    return {"info": {"version": VERSION}, "packages": {"openblas": openblas}}
