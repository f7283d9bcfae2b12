"""Sort the staged files into packs, so that a view fetches what it imports and little else.

A pack is gzipped: a line of JSON that lists paths and sizes, and then the files end to end. That
unpacks several times faster than a wheel. Every file is named after its hash, so that a browser
can keep it for good, and a new release fetches only what has changed.
"""

import gzip
import hashlib
import json
import shutil
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from live.fetch import PINS, VERSION

# These change only with Pyodide, so they are kept apart from the libraries that change more often.
_STEADY = {"numpy", "scipy", "pandas", "PIL"}
# The bytes of a .pyc file's header that tell Python not to compare it with its source (PEP 552).
_UNCHECKED = (1).to_bytes(4, "little") + bytes(8)


def pack(work: Path, imports: dict[str, list[str]], app: Path) -> dict[str, Any]:
    """Write Pyodide and the packs into `app`, and return the manifest that page.js reads."""
    folder = f"pyodide-{VERSION}"
    (app / folder).mkdir(parents=True)
    for name in "pyodide.mjs", "pyodide.asm.js":
        shutil.copyfile(work / "pyodide" / name, app / folder / name)
    fetched = ["pyodide.asm.wasm", "pyodide-lock.json", *(n for n in PINS if "openblas" in n)]
    sources = {name: work / "pyodide" / name for name in fetched}
    sources["python_stdlib.zip"] = work / "stdlib.zip"
    runtime = {name: _compress(app, name, path.read_bytes()) for name, path in sources.items()}

    packs = []
    for (group, views), modules in _sort(work / "packages", imports).items():
        files = {path: data for module in modules.values() for path, data in module.items()}
        index = json.dumps([[path, len(data)] for path, data in files.items()])
        entry = _compress(app, group, b"".join([index.encode(), b"\n", *files.values()]))
        packs.append(entry | {"views": views, "modules": list(modules)})
    return {"pyodide": folder, "runtime": runtime, "packs": packs, "views": list(imports)}


def write_hashed(app: Path, name: str, content: bytes) -> str:
    """Write a file under a name that changes with its content, and return that name."""
    stem, _, suffix = name.rpartition(".")
    path = app / "files" / f"{stem}-{hashlib.sha256(content).hexdigest()[:16]}.{suffix}"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    return path.relative_to(app).as_posix()


def _compress(app: Path, name: str, content: bytes) -> dict[str, Any]:
    # Not named .gz, which some servers would tell the browser to unzip.
    packed = gzip.compress(content, compresslevel=6, mtime=0)
    return {"url": write_hashed(app, f"{name}.pack", packed), "size": len(packed)}


def _sort(packages: Path, imports: dict[str, list[str]]) -> dict[Any, dict[str, dict[str, bytes]]]:
    """Map each pack's name and views to its modules, and each module to its files."""
    needs = {view: set(modules) for view, modules in imports.items()}
    packs: dict[Any, dict[str, dict[str, bytes]]] = defaultdict(lambda: defaultdict(dict))
    for path in sorted(packages.rglob("*")):
        if path.is_dir() or "__pycache__" in path.parts:
            continue
        module = _module_of(path, packages)
        library = module.partition(".")[0]
        views = tuple(view for view in needs if module in needs[view])
        if library in ("curvereg", "curvereg_live"):
            group, views = "curvereg", tuple(needs)
        elif not library:  # the libraries' metadata, where they look up their versions
            group, views = "libraries", tuple(needs)
        elif views:
            group = library if library in _STEADY else "libraries"
        else:  # fetched if it is ever imported
            group = ".".join(module.split(".")[: 2 if library == "scipy" else 1])
        for file, content in _shipped(path, keep_source=library == "curvereg"):
            packs[group, views][module][file.relative_to(packages).as_posix()] = content
    return packs


def _module_of(path: Path, packages: Path) -> str:
    """Name the module that a file is, or else the package that it is data of."""
    folder = path.parent
    if path.suffix in (".py", ".so") and path.stem != "__init__":
        return ".".join([*folder.relative_to(packages).parts, path.name.partition(".")[0]])
    while folder != packages and not (folder / "__init__.py").exists():
        folder = folder.parent
    return ".".join(folder.relative_to(packages).parts)


def _shipped(path: Path, *, keep_source: bool) -> Iterator[tuple[Path, bytes]]:
    """Replace source by bytecode where there is some. Ours is kept too: the views display it."""
    compiled = path.parent / "__pycache__" / f"{path.stem}.cpython-312.opt-2.pyc"
    has_bytecode = path.suffix == ".py" and compiled.exists()
    if keep_source or not has_bytecode:
        yield path, path.read_bytes()
    if has_bytecode:
        code = compiled.read_bytes()
        place = compiled if keep_source else path.with_suffix(".pyc")
        yield place, code[:4] + _UNCHECKED + code[16:]
