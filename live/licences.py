"""Gather the licences of all that the app ships into one text."""

import re
import sysconfig
import zipfile
from collections.abc import Iterator
from importlib.metadata import Distribution, distribution
from pathlib import Path

from curvereg import datasets
from live.fetch import VERSION
from live.stage import ROOT, loaders, pure_libraries, wheels

_NOTICES = Path(__file__).with_name("notices")
_IS_LICENCE = re.compile(r"(^|/)(LICEN[CS]E|COPYING|NOTICE)[^/]*$", re.IGNORECASE)


def licences(release: Path) -> str:
    """Return a section for each part, under its name."""
    rule = "=" * 79
    return "\n\n".join(f"{rule}\n{name}\n{rule}\n\n{text}" for name, text in _sections(release))


def _sections(release: Path) -> Iterator[tuple[str, str]]:
    yield "curvereg", _read(ROOT / "LICENSE")
    examples = [load.__doc__ or "" for load in (*loaders().values(), datasets.photograph)]
    yield "The examples", "\n\n".join(text.split("Examples\n")[0].strip() for text in examples)
    source = f"Its source is at https://github.com/pyodide/pyodide/tree/{VERSION}\n\n"
    yield f"Pyodide {VERSION}", source + _read(_NOTICES / "MPL-2.0.txt")
    yield "Python", _python_licence()
    yield "Emscripten, musl and FilePond", _read(_NOTICES / "MIT.txt")
    for wheel in wheels(release):
        with zipfile.ZipFile(wheel) as archive:
            for name in filter(_IS_LICENCE.search, archive.namelist()):
                yield name, archive.read(name).decode(errors="replace")
    # Pyodide's wheels leave out the notices of the C libraries inside them. PyPI's have them.
    yield "OpenBLAS and LAPACK, from SciPy's notices", _licence_of(distribution("scipy"))
    yield "The image codecs, from Pillow's notices", _licence_of(distribution("pillow"))
    for library in pure_libraries():
        yield f"{library.name} {library.version}", _licence_of(library)


def _licence_of(library: Distribution) -> str:
    """Return the licence files of an installed library, or else what its metadata states."""
    files = [file for file in library.files or [] if _IS_LICENCE.search(file.as_posix())]
    texts = [_read(Path(file.locate())) for file in files if ".dist-info" in file.parts[0]]
    stated = library.metadata.get_all("License-Expression") or library.metadata.get_all("License")
    if not (texts := texts or stated or []):
        raise ValueError(f"{library.name} states no licence, so the site may not ship it")
    return "\n\n".join(texts)


def _python_licence() -> str:
    library = Path(sysconfig.get_path("stdlib"))
    for folder in library, library.parent:  # the second is where Windows keeps it
        if (folder / "LICENSE.txt").exists():
            return _read(folder / "LICENSE.txt")
    raise ValueError(f"this Python has no LICENSE.txt in {library}; build with another")


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")
