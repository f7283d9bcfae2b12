"""From a path or a buffer to a grid. The format is told by the content, never by the name."""

import os
from dataclasses import replace
from typing import IO, Any, TypeAlias

from curvereg._files import limits
from curvereg._files.formats.npy import read_npy
from curvereg._files.formats.text import decode, read_text
from curvereg._files.formats.xlsx import read_xlsx
from curvereg._files.grid import Grid

Source: TypeAlias = str | os.PathLike[str] | bytes | IO[Any]

_OTHER_FORMATS = {
    (b"\xd0\xcf\x11\xe0",): "an .xls or password-protected workbook; save it as plain .xlsx or CSV",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "compressed; unpack it first",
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


def load_grid(
    source: Source,
    *,
    sheet: str | int | None,
    curves_in: str | None,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
) -> Grid:
    """Read any supported format into a grid that has a sample on each row."""
    if curves_in not in (None, "rows", "columns"):
        raise ValueError("curves lie one of two ways; pass curves_in='rows' or curves_in='columns'")
    if decimal not in (None, ".", ","):
        raise ValueError("there are two decimal marks; pass decimal='.' or decimal=','")
    content = _content(source)
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        return _orient(read_xlsx(content, sheet), curves_in)
    if sheet is not None:
        raise ValueError(f"only a workbook has sheets; leave out sheet={sheet!r}")
    notes: tuple[str, ...] = ()
    if isinstance(content, bytes):
        if content.startswith(b"\x93NUMPY"):
            return read_npy(content, curves_in)
        for signatures, problem in _OTHER_FORMATS.items():
            if content.startswith(signatures):
                raise ValueError(f"the file is {problem}")
        content, notes = decode(content, encoding)
    grid = read_text(content, delimiter, decimal)
    return _orient(replace(grid, notes=notes + grid.notes), curves_in)


def _content(source: Source) -> bytes | str:
    if isinstance(source, str | os.PathLike):
        path = os.path.expanduser(source)
        limits.check_bytes(os.stat(path).st_size)
        with open(path, "rb") as file:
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


def _orient(grid: Grid, curves_in: str | None) -> Grid:
    n_rows = int((grid.cells != "").any(axis=1).sum())
    n_columns = grid.cells.shape[1]
    if curves_in is None and n_rows <= 4 and n_columns >= 12:  # too few rows to be samples
        note = "Took each row as a curve; if that is wrong, pass curves_in='columns'."
        return replace(grid.transposed(), notes=(*grid.notes, note))
    return grid.transposed() if curves_in == "rows" else grid
