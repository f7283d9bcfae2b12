"""From a path or a buffer to a grid or an array. The content tells the format, never the name."""

import io
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import IO, Any, TypeAlias

from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._files import limits
from curvereg._files.formats.npy import load_npy
from curvereg._files.formats.text import TextGrid
from curvereg._files.formats.xlsx import DAMAGED, read_xlsx
from curvereg._files.grid import Grid
from curvereg._files.options import FileOptions
from curvereg._files.wording import refusal

FileSource: TypeAlias = str | os.PathLike[str] | bytes | IO[Any]

#: The module that unpacks each. Python in a browser may lack one.
_PACKED = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7z": "lzma"}
_OTHER_FORMATS = {
    (b"\xd0\xcf\x11\xe0",): "an .xls or password-protected workbook; save it as plain .xlsx or CSV",
    (*_PACKED, b"PK\x03\x04", b"\x28\xb5\x2f\xfd", b"7z\xbc", b"Rar!"): "packed; unpack it first",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "a pickle, which could run code when loaded; save it as CSV or with numpy.save"
    ),
    (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"%PDF"): (
        "a picture or a PDF, not a table; give CSV, TSV, xlsx or npy"
    ),
    (b"PAR1", b"\x89HDF", b"MATLAB 5", b"ARROW1"): (
        "Parquet, Arrow, HDF5 or MATLAB data; save it as CSV or npy"
    ),
}


def open_source(source: FileSource, options: FileOptions) -> Grid | Array:
    if isinstance(source, str | os.PathLike) and os.path.isfile(path := os.path.expanduser(source)):
        limits.check_bytes(os.stat(path).st_size)
        open_file: Callable[[], IO[bytes]] = partial[Any](open, path, "rb")
    else:
        content = _content(source)
        if isinstance(content, str):
            content, options = content.encode(errors="replace"), replace(options, encoding="utf-8")
        open_file = partial(io.BytesIO, content)
    with open_file() as file:
        start = file.read(3)
        if start == b"PK\x03":
            try:
                archive = zipfile.ZipFile(file)
            except (zipfile.BadZipFile, NotImplementedError):
                raise ValueError(DAMAGED) from None
            if "xl/workbook.xml" in archive.namelist():
                return read_xlsx(archive, options.sheet)
            open_file = _unpacked(archive.open, _only_member(archive))
        elif start in _PACKED:
            file.seek(0)
            with suppress(ImportError):  # it is refused below
                open_file = _unpacked(import_module(_PACKED[start]).open, file)
    if options.sheet is not None:
        raise refusal("only a workbook has sheets; leave out ", Option("sheet", options.sheet))
    with open_file() as file:
        start = file.read(8)
        if start.startswith(b"\x93NUMPY"):
            return load_npy(start + file.read())
    for signatures, problem in _OTHER_FORMATS.items():
        if start.startswith(signatures):
            raise ValueError(f"the file is {problem}")
    return TextGrid(open_file, options)


def _content(source: Any) -> Any:
    """Read the bytes or the text of a source, up to the limit."""
    if isinstance(source, str | os.PathLike):  # a pipe, or a mistake that `open` will name
        with open(os.path.expanduser(source), "rb") as file:
            return _content(file)
    if isinstance(source, bytes | bytearray | memoryview):
        content = bytes(source)
    elif hasattr(source, "read"):
        if hasattr(source, "seekable") and source.seekable():
            source.seek(0)
        content = source.read(limits.MAX_BYTES + 1)
    else:
        raise ValueError(f"cannot read a {type(source).__name__}; give a path or an open file")
    limits.check_bytes(len(content))
    return content


def _unpacked(unpack: Callable[[Any], IO[bytes]], packed: Any) -> Callable[[], IO[bytes]]:
    try:
        content = unpack(packed).read(limits.MAX_BYTES + 1)
    except Exception:  # each library has errors of its own
        raise ValueError(DAMAGED) from None
    limits.check_bytes(len(content))
    return partial(io.BytesIO, content)


def _only_member(archive: zipfile.ZipFile) -> str:
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    names = [name for name in names if not name.endswith("/")]
    if len(names) != 1:
        raise ValueError(
            "the file is a zip archive of several files (such as .npz or .ods) but not an .xlsx "
            "workbook; save the table alone, as CSV, xlsx or npy"
        )
    return names[0]
