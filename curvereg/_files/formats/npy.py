"""NumPy's .npy files, without pickles."""

import io
import math
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy_format

from curvereg._core.arrays import Array
from curvereg._files.grid import TEXT, Grid
from curvereg._files.limits import check_shape
from curvereg._files.parsing.cells import as_clock

#: An array with at most this many columns, and more rows, is a table and not a stack of curves.
_NARROW = 8


def read_npy(content: bytes, curves_in: str | None) -> Grid:
    array = _load(content)
    notes: tuple[str, ...] = ()
    if names := array.dtype.names:
        columns = [np.append(np.array(name, dtype=TEXT), _text(array[name])) for name in names]
        cells, first = np.stack(columns, axis=1), 0
        stored = np.column_stack([np.append(np.nan, _stored(array[name])) for name in names])
    else:
        if array.ndim == 2 and curves_in is None:
            curves_in = _direction(*array.shape)
            notes = (f"Took the {curves_in} of the array, of shape {array.shape}, as its series.",)
        array = array[:, None] if array.ndim == 1 else array.T if curves_in == "rows" else array
        cells, stored, first = _text(array), _stored(array), 1
    lines = np.arange(first, first + len(cells))
    return Grid(cells, lines, np.full(len(cells), cells.shape[1]), stored, "sample", notes=notes)


def _load(content: bytes) -> Array:
    """Check what the header promises before any memory is set aside for it."""
    damaged = ValueError("the .npy file is cut short or damaged; save it again with numpy.save")
    file = io.BytesIO(content)
    try:
        if npy_format.read_magic(file) == (1, 0):
            shape, _, dtype = npy_format.read_array_header_1_0(file)
        else:
            shape, _, dtype = npy_format.read_array_header_2_0(file)
    except (ValueError, SyntaxError, TokenError):
        raise damaged from None
    if dtype.hasobject:
        raise ValueError(
            "the .npy file holds pickled objects, which could run code when loaded; "
            "save numbers instead, as in numpy.save(path, array.astype(float))"
        )
    fields = [dtype[name] for name in dtype.names] if dtype.names else [dtype]
    if any(field.kind not in "biufMmUS" for field in fields):
        raise ValueError(f"the array holds {dtype.name} values; save real numbers")
    if not 1 <= len(shape) <= (1 if dtype.names else 2) or min(shape) < 1:
        raise ValueError(f"the array has shape {shape}; save one curve, or a 2-D array of curves")
    check_shape(shape[0], math.prod(shape[1:]) * len(fields))
    try:
        return np.load(io.BytesIO(content), allow_pickle=False)
    except ValueError:
        raise damaged from None


def _direction(n_rows: int, n_columns: int) -> str:
    if n_rows < n_columns:
        return "rows"
    if n_columns <= _NARROW < n_rows or n_columns == 1:
        return "columns"
    raise ValueError(
        f"an array of shape ({n_rows}, {n_columns}) could hold {n_rows} curves or {n_columns}; "
        "pass curves_in='rows' or curves_in='columns'"
    )


def _text(array: Array) -> Array:
    if array.dtype.kind == "m":
        spelled = [as_clock(seconds) for seconds in (array / np.timedelta64(1, "s")).flat]
        return np.array(spelled, TEXT).reshape(array.shape)
    if array.dtype.kind == "M":
        array = np.datetime_as_string(array)
    elif array.dtype.kind == "b":
        array = array.astype(int)
    return array.astype(array.dtype.newbyteorder("=")).astype(TEXT)


def _stored(array: Array) -> Array:
    return array.astype(float) if array.dtype.kind in "biuf" else np.full(array.shape, np.nan)
