"""Imports point one way, as the map of the code says."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import curvereg

ROOT = Path(curvereg.__file__).parent
NUMERIC = {"numpy", "scipy"}
DATA = NUMERIC | {"pandas", "PIL", "openpyxl", "tqdm", "tifffile"}
PLOTS = DATA | {"holoviews", "bokeh"}
APP = PLOTS | {"panel", "param", "tornado", "jinja2", "IPython"}
#: Each part's height, and the outside packages that it may use.
LAYERS = {
    "_core": (0, NUMERIC),
    "loft": (1, NUMERIC),
    "_files": (2, DATA),
    "datasets": (2, DATA),
    "experiments": (2, DATA),
    "_tables": (3, DATA),
    "plots": (4, PLOTS),
    "dashboard": (5, APP),
    "_cli": (6, DATA),
    "__main__": (7, set()),
}


def imports(path):
    """Every module that a file imports, but for the late import inside a result's `plot`."""
    pending = [ast.parse(path.read_text(encoding="utf-8"))]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif not (isinstance(node, ast.FunctionDef) and node.name == "plot"):
            pending.extend(ast.iter_child_nodes(node))


def part_of(name):
    """The part that defines `curvereg.name`."""
    if name in LAYERS or name == "__version__":
        return name if name in LAYERS else "_core"
    return getattr(curvereg, name).__module__.split(".")[1]


def test_no_module_imports_from_above_or_beyond_its_layer():
    faults = []
    for path in set(ROOT.rglob("*.py")) - {ROOT / "__init__.py"}:
        height, allowed = LAYERS[path.relative_to(ROOT).parts[0].removesuffix(".py")]
        for module in imports(path):
            top, *rest = module.split(".")
            if top == "curvereg":
                fine = LAYERS[part_of(rest[0])][0] <= height if rest else height >= 2
            else:
                fine = top in allowed or top in sys.stdlib_module_names
            if not fine:
                faults.append(f"{path.relative_to(ROOT)} imports {module}")
    assert not faults


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.rglob("*.py"))
    names = Counter(
        node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert not [name for name, count in names.items() if count > 1]


@pytest.mark.parametrize(
    ("statement", "absent"),
    [
        ("import curvereg, curvereg.loft", APP - NUMERIC),
        ("import curvereg.experiments, curvereg._cli; curvereg.read_curves", APP - DATA),
    ],
)
def test_an_import_loads_only_its_own_layers(statement, absent):
    code = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True
    )
    assert not absent & set(loaded.stdout.split())
