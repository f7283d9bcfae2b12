"""Make the dashboard importable in a browser, and open it."""

import gc
import importlib
import pickle
import sys
import warnings
from collections.abc import Callable
from functools import partial
from importlib.machinery import ModuleSpec
from importlib.resources import files
from inspect import Parameter
from pathlib import Path
from types import ModuleType
from typing import Any

# NumPy and Panel import these parts of themselves, which nothing here uses.
_UNUSED = (
    "numpy.f2py",
    "numpy.testing",
    "panel.chat",
    "panel.pane.vtk",
    "panel.template",
    "panel.widgets.speech_to_text",
)


class _Blanks:
    """Imports each unused module as a blank one, in which any public name is an empty class."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _UNUSED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return ModuleType(spec.name)

    def exec_module(self, module: Any) -> None:
        def blank(name: str) -> type:
            if name.startswith("__"):
                raise AttributeError(name)
            return type(name, (), {})

        module.__getattr__ = blank


class _Fetcher:
    """The first stop of every import. It finds nothing, but has the module's files fetched."""

    def __init__(self, provide: Callable[[str], bool]) -> None:
        self._provide = provide

    def find_spec(self, name: str, *_: Any) -> None:
        if self._provide(name):
            importlib.invalidate_caches()


def fetch_on_import(provide: Callable[[str], bool]) -> None:
    """Call `provide` with each module's name before it is sought. It says if it added files."""
    sys.meta_path.insert(0, _Fetcher(provide))
    importlib.invalidate_caches()


def open_session(query: str, send: Callable[[str], None]) -> Any:
    """Import the dashboard, and open the view that `query` names."""
    warnings.filterwarnings("ignore", module="curvereg.experiments")  # tqdm misses its thread
    gc.disable()  # imports make many objects and no garbage
    try:
        _shorten_imports()
        _lend_time_zones()
        _use_stored_examples()
        from curvereg.dashboard._runtime.browser import Session

        return Session(query, send)
    finally:
        gc.freeze()
        gc.enable()


def _shorten_imports() -> None:
    """Leave out work that only a person at a prompt, or another app, would have any use for."""
    sys.meta_path.insert(0, _Blanks())
    from bokeh.model import Model

    # For `help`, Bokeh lists each model's properties with their defaults. Calls need only these.
    def positional(model: Any) -> list[Any]:
        return [(Parameter(name, Parameter.POSITIONAL_OR_KEYWORD), "", "") for name in model._args]

    Model.parameters = classmethod(positional)  # type: ignore[assignment, method-assign]


def _lend_time_zones() -> None:
    """Put pytz's zones where a system has them. Else pandas' import unpacks dateutil's own."""
    system = Path("/usr/share/zoneinfo")
    if not system.exists():
        system.parent.mkdir(parents=True, exist_ok=True)
        system.symlink_to(str(files("pytz") / "zoneinfo"))


def _use_stored_examples() -> None:
    from curvereg import datasets

    def stored(name: str) -> Any:
        return pickle.loads((files(f"curvereg_example_{name}") / "data.pickle").read_bytes())

    for name in datasets.__all__:
        load = getattr(datasets, name)
        if callable(load) and not isinstance(load, type):
            setattr(datasets, name, partial(stored, name))
    datasets.photograph = lambda name="camera": stored(name)
