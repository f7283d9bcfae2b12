"""Open each view in turn, and note which modules it takes. This runs only during the build."""

import asyncio
import html
import json
import marshal
import re
import sys
import zipfile
from importlib.util import MAGIC_NUMBER
from pathlib import Path

from curvereg_live.start import fetch_on_import, open_session  # type: ignore[import-not-found]

_STDLIB = "/lib/python312.zip"
_PATIENCE = 600  # seconds for a view's first result, on a busy machine


async def rehearse(work: str, views: list[str]) -> None:
    """Write imports.json and stdlib.zip. Python itself leaves the other bytecode."""
    sought: set[str] = set()  # `sys.modules` lacks those that were tried in vain
    fetch_on_import(sought.add)
    imports = {}
    for view in views:
        await _first_result(view)
        # A module is imported only once, so a view is also given what those before it took.
        imports[view] = sorted({*sought, *sys.modules})
        for name in imports[view]:
            if name.startswith("curvereg_example_"):  # but not their data
                sought.remove(name)
                del sys.modules[name]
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
    session.shell.close()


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
