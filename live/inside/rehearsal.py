"""Open each view in turn, and note which modules it takes. This runs only during the build."""

import asyncio
import builtins
import html
import json
import marshal
import re
import sys
import zipfile
from collections import defaultdict
from importlib.util import MAGIC_NUMBER, resolve_name
from pathlib import Path
from typing import Any

from curvereg_live.start import fetch_on_import, open_session  # type: ignore[import-not-found]

_STDLIB = "/lib/python312.zip"
_PATIENCE = 600  # seconds for a view's first result, on a busy machine


class _ImportGraph:
    """Who imports whom. A module runs only once, so a later view's needs are read from this."""

    def __init__(self) -> None:
        self.root = ""  # stands for the importer when no module is being run
        self._edges: dict[str, set[str]] = defaultdict(set)
        self._import, builtins.__import__ = builtins.__import__, self._statement
        fetch_on_import(self._note)  # compiled modules import without a statement

    def reached(self, *roots: str) -> list[str]:
        seen, waiting = set(), list(roots)
        while waiting:
            if (name := waiting.pop()) not in seen:
                seen.add(name)
                waiting += [*self._edges[name], name.rpartition(".")[0]]
        return sorted(seen)

    def _statement(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        module = self._import(name, globals, locals, fromlist, level)
        full = resolve_name("." * level + name, globals["__package__"]) if level else name
        self._note(full, *(f"{full}.{part}" for part in fromlist or ()))
        return module

    def _note(self, *names: str) -> bool:
        frame: Any = sys._getframe()
        while frame and not (
            frame.f_code.co_name == "<module>" and frame.f_globals.get("__spec__")
        ):
            frame = frame.f_back
        self._edges[frame.f_globals["__name__"] if frame else self.root].update(names)
        return False


async def rehearse(work: str) -> None:
    """Write imports.json and stdlib.zip. Python itself leaves the other bytecode."""
    graph = _ImportGraph()
    from curvereg.dashboard._views import PAGES

    imports = {}
    for view in PAGES:
        graph.root = f"<{view}>"
        await _first_result(view)
        imports[view] = graph.reached(graph.root, "curvereg_live.start")
    Path(work, "imports.json").write_text(json.dumps(imports))
    _compile_stdlib(Path(work, "stdlib.zip"))


async def _first_result(view: str) -> None:
    answered = asyncio.get_running_loop().create_future()

    def read(patches: str) -> None:
        if answered.done():
            return
        markup = html.unescape(patches)
        if message := re.search('"cr-message">([^<]*)', markup):
            answered.set_exception(RuntimeError(f"the view {view} says: {message[1]}"))
        elif '"cr-summary"' in markup:
            answered.set_result(None)

    session = open_session(f"view={view}", read)
    await asyncio.wait_for(answered, _PATIENCE)
    session.close()


def _compile_stdlib(path: Path) -> None:
    """Copy the standard library, with bytecode in the place of each module that was imported."""
    used = {getattr(module, "__file__", None) for module in list(sys.modules.values())}
    with zipfile.ZipFile(_STDLIB) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if f"{_STDLIB}/{name}" in used:
                code = compile(content, f"{_STDLIB}/{name}", "exec", dont_inherit=True)
                name, content = f"{name}c", MAGIC_NUMBER + bytes(12) + marshal.dumps(code)
            new.writestr(zipfile.ZipInfo(name), content)
