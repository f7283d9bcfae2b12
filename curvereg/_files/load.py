"""From a path, a buffer or a data frame to a table. The content tells the format, not the name."""

import io
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files import limits
from curvereg._files.column import Origin
from curvereg._files.formats.grid import TAIL, Grid, Row
from curvereg._files.formats.npy import load_npy, npy_direction
from curvereg._files.formats.text import TextGrid
from curvereg._files.formats.xlsx import DAMAGED, SheetGrid
from curvereg._files.options import FileOptions
from curvereg._files.parsing.by_columns import read_by_columns
from curvereg._files.parsing.by_rows import MANY_COLUMNS, find_direction, read_by_rows, transposed
from curvereg._files.parsing.cells import text_of
from curvereg._files.parsing.numbers import evident_marks
from curvereg._files.table import Table
from curvereg._files.wording import refusal

TableSource: TypeAlias = "str | os.PathLike[str] | bytes | IO[Any] | pd.DataFrame | pd.Series[Any]"

#: The module that unpacks each. Python in a browser may lack one.
_PACKED = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7z": "lzma"}
_OTHER_FORMATS = {
    "an .xls or password-protected workbook": (b"\xd0\xcf\x11\xe0",),
    "packed in another way": (*_PACKED, b"PK\x03\x04", b"\x28\xb5\x2f\xfd", b"7z\xbc", b"Rar!"),
    "a pickle, which could run code": (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
    "a picture or a PDF": (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"%PDF"),
    "Parquet, Arrow, HDF5 or MATLAB data": (b"PAR1", b"\x89HDF", b"MATLAB 5", b"ARROW1"),
}
_SAVE_AS = "save the table alone, as plain CSV, xlsx or npy"


def load_table(source: TableSource, **format_options: Any) -> Table:
    """Read a source into columns; the options are the fields of `FileOptions`."""
    options = FileOptions(**format_options)
    if options.label not in (None, False) and options.curves_in is None:
        options = replace(options, curves_in="rows")
    if isinstance(source, pd.DataFrame | pd.Series):
        table = _from_frame(pd.DataFrame(source), options)
    elif isinstance(content := _open(source, options), Grid):
        table = _from_grid(content, options)
    else:
        table = _from_array(content, options)
    if table.frame.empty:
        raise ValueError("the table holds no data; it needs a row for each sample")
    limits.check_columns(table.frame.shape[1])
    marks = table.origin.marks | evident_marks(table.frame.iloc[:1000, :50].to_numpy(object).flat)
    table = replace(table, origin=table.origin._replace(marks=marks))
    # A column with neither a header nor content is no column.
    blank = [c.position - 1 for c in table.columns if not c.heading and c.kind == "empty"]
    some = 0 < len(blank) < len(table.names)
    return replace(table, frame=table.frame.drop(columns=blank)) if some else table


def _open(source: Any, options: FileOptions) -> Grid | Array:
    if isinstance(source, str | os.PathLike) and os.path.isfile(path := os.path.expanduser(source)):
        limits.check_bytes(os.stat(path).st_size)
        open_file: Callable[[], IO[bytes]] = partial[Any](open, path, "rb")
    else:
        if isinstance(content := _content(source), str):
            content, options = content.encode(errors="replace"), replace(options, encoding="utf-8")
        open_file = partial(io.BytesIO, content)
    with open_file() as file:
        if (start := file.read(3)) == b"PK\x03":
            archive = _unpacked(lambda: zipfile.ZipFile(file))
            if "xl/workbook.xml" in archive.namelist():
                return SheetGrid(archive, options.sheet)
            members = [n for n in archive.namelist() if n[-1] != "/" and "__MACOSX" not in n]
            if len(members) != 1:
                raise ValueError(f"the file is a zip archive, such as .npz or .ods; {_SAVE_AS}")
            open_file = partial(io.BytesIO, _content(archive.open, members[0]))
        elif start in _PACKED:
            file.seek(0)
            with suppress(ImportError):  # it is refused below
                open_file = partial(io.BytesIO, _content(import_module(_PACKED[start]).open, file))
    if options.sheet is not None:
        raise refusal("only a workbook has sheets; leave out ", Option("sheet", options.sheet))
    with open_file() as file:
        if (start := file.read(8)).startswith(b"\x93NUMPY"):
            return load_npy(start + file.read())
    for problem, signatures in _OTHER_FORMATS.items():
        if start.startswith(signatures):
            raise ValueError(f"the file is {problem}; {_SAVE_AS}")
    return TextGrid(open_file, options)


def _content(source: Any, packed: Any = None) -> Any:
    """Read the bytes or the text of a source, or what it unpacks, up to the limit."""
    if isinstance(source, str | os.PathLike):  # a pipe, or a mistake that `open` will name
        with open(os.path.expanduser(source), "rb") as file:
            return _content(file)
    if packed is not None:
        content = _unpacked(lambda: source(packed).read(limits.MAX_BYTES + 1))
    elif isinstance(source, bytes | bytearray | memoryview):
        content = bytes(source)
    elif hasattr(source, "read"):
        if hasattr(source, "seekable") and source.seekable():
            source.seek(0)
        content = source.read(limits.MAX_BYTES + 1)
    else:
        raise ValueError(f"cannot read a {type(source).__name__}; give a path or an open file")
    limits.check_bytes(len(content))
    return content


def _unpacked(unpack: Callable[[], Any]) -> Any:
    try:
        return unpack()
    except Exception:  # each library has errors of its own
        raise ValueError(DAMAGED) from None


def _from_grid(grid: Grid, options: FileOptions) -> Table:
    took, doubt = (None, None) if options.curves_in else find_direction(grid.sample)
    read = read_by_rows if took or options.curves_in == "rows" else read_by_columns
    table = read(grid, Origin(options, grid.row_word, grid.delimiter))
    notes, n_columns = [*filter(None, [took]), *grid.notes(), *table.notes], table.frame.shape[1]
    if not (options.curves_in or took) and n_columns >= max(MANY_COLUMNS, table.n_rows + 1):
        note = "There are more columns than rows; if each row is a curve, pass "
        notes.append(Message(note, Option("curves_in", "rows"), "."))
    origin = table.origin._replace(marks=grid.marks)
    return replace(table, origin=origin, notes=tuple(notes), doubt=doubt)


def _from_array(array: Array, options: FileOptions) -> Table:
    origin, notes, direction = Origin(options, "sample"), [], options.curves_in
    if array.ndim == 2 and direction is None:
        direction = npy_direction(*array.shape)
        notes.append(f"Took the {direction} of the array, of shape {array.shape}, as its series.")
    if array.dtype.kind == "U":
        rows = [Row(i, cells) for i, cells in enumerate(array.reshape(len(array), -1).tolist(), 1)]
        table = _from_grid(Grid(rows), replace(options, curves_in=direction or "columns"))
    elif array.ndim == 2 and direction == "rows":
        table = transposed(array[0], pd.DataFrame(array[1:], copy=False), origin)
    else:
        frame = pd.DataFrame(array, pd.RangeIndex(1, len(array) + 1), copy=False)
        headings = array.dtype.names or [""] * frame.shape[1]
        table = Table(frame.set_axis(range(len(headings)), axis=1), origin, headings)
    return replace(table, notes=(*notes, *table.notes))


def _from_frame(frame: pd.DataFrame, options: FileOptions) -> Table:
    """An index counts as the first columns, unless it is pandas' own numbering of the rows."""
    index, has_header = frame.index, not isinstance(frame.columns, pd.RangeIndex)
    headings = [" ".join(map(text_of, n if isinstance(n, tuple) else [n])) for n in frame.columns]
    is_numbered = index.names == [None] and pd.api.types.is_integer_dtype(index)
    if is_numbered and all(dtype.kind in "iuf" for dtype in frame.dtypes) and len(frame) > 1:
        is_numbered = np.diff(index).min() <= 1  # beside numbers alone, 0, 3, 6 may be times
    frame = frame.reset_index(drop=True).copy()
    if not is_numbered:
        levels = index.to_frame(index=False, name=range(index.nlevels))
        frame = pd.concat([levels, frame], axis=1)
        kinds = ["time" if dtype.kind in "fmM" else "index" for dtype in levels.dtypes]
        headings[:0] = [text_of(n) or kind for n, kind in zip(index.names, kinds, strict=True)]
    frame.index, frame.columns = pd.RangeIndex(1, len(frame) + 1), pd.RangeIndex(len(headings))
    top = [headings, *(list(map(text_of, row)) for row in frame.head(TAIL).to_numpy(object))]
    origin, sample = Origin(options, "row"), [Row(*row) for row in enumerate(top)]
    took, doubt = (None, None) if options.curves_in else find_direction(sample)
    if frame.empty or not (took or options.curves_in == "rows"):
        return Table(frame, origin, headings, doubt=doubt)
    if has_header:
        table = transposed(np.array(headings, object), frame, origin)
    else:
        table = transposed(frame.iloc[0].to_numpy(), frame.iloc[1:], origin)
    return replace(table, notes=(*filter(None, [took]), *table.notes))
