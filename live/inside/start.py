"""Make the dashboard importable in a browser, and open it."""

import gc
import pickle
import sys
import warnings
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from inspect import Parameter
from pathlib import Path
from typing import Any
from zipimport import zipimporter


class _Fetcher:
    """The first stop of every import. It finds nothing, but has the module's files fetched."""

    def __init__(self, provide: Callable[[str], bool]) -> None:
        self._provide = provide

    def find_spec(self, name: str, *_: Any) -> None:
        if self._provide(name):
            _look_again()


def fetch_on_import(provide: Callable[[str], bool]) -> None:
    """Call `provide` with each module's name before it is sought. It says if it added files."""
    sys.meta_path.insert(0, _Fetcher(provide))


def _look_again() -> None:
    """Let imports see new files. `importlib.invalidate_caches` would also reread the library's zip
    once for each of its folders."""
    for path, finder in list(sys.path_importer_cache.items()):
        if not isinstance(finder, zipimporter):
            del sys.path_importer_cache[path]


def open_session(query: str, send: Callable[[str], None]) -> Any:
    """Import the dashboard, and open the view that `query` names."""
    warnings.filterwarnings("ignore", module="curvereg.experiments")  # tqdm misses its thread
    gc.disable()  # imports make many objects and no garbage
    gc.set_threshold(20_000)  # and so does the first drawing
    try:
        _skip_signatures()
        _lend_time_zones()
        _use_stored_examples()
        from curvereg.dashboard._runtime.browser import Session

        return Session(query, send)
    finally:
        gc.freeze()
        gc.enable()


def _skip_signatures() -> None:
    """For `help`, Bokeh works out every default of every model. Its calls need only this much."""
    from bokeh.model import Model

    def positional(model: Any) -> list[Any]:
        return [(Parameter(name, Parameter.POSITIONAL_OR_KEYWORD), "", "") for name in model._args]

    Model.parameters = classmethod(positional)  # type: ignore[method-assign]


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
