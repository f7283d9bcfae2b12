"""NumPy's .npy files, without pickles."""

import io
import math
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._files.limits import check_shape
from curvereg._files.wording import refusal

#: An array with at most this many columns, and more rows, is a table and not a stack of curves.
_NARROW = 8


def load_npy(content: bytes) -> Array:
    """Check what the header promises before any memory is set aside for it."""
    damaged = ValueError("the .npy file is cut short or damaged; save it again with numpy.save")
    file = io.BytesIO(content)
    try:
        old = npy_format.read_magic(file) == (1, 0)
        read_header = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
        shape, _, dtype = read_header(file)
    except (ValueError, SyntaxError, TokenError):
        raise damaged from None
    if dtype.hasobject:
        problem = "the .npy file holds pickled objects, which could run code when loaded"
        raise ValueError(f"{problem}; save numbers, as in numpy.save(path, array.astype(float))")
    fields = [dtype[name] for name in dtype.names] if dtype.names else [dtype]
    if any(field.kind not in "biufMmUS" for field in fields):
        raise ValueError(f"the array holds {dtype.name} values; save real numbers")
    if not 1 <= len(shape) <= (1 if dtype.names else 2) or min(shape) < 1:
        raise ValueError(f"the array has shape {shape}; save one curve, or a 2-D array of curves")
    check_shape(shape[0], math.prod(shape[1:]) * len(fields))
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except ValueError:
        raise damaged from None
    types = [{"b": np.int8, "S": f"U{f.itemsize}"}.get(f.kind, f.newbyteorder("=")) for f in fields]
    plain: Any = list(zip(dtype.names, types, strict=True)) if dtype.names else types[0]
    return array.astype(plain, copy=False)


def npy_direction(n_rows: int, n_columns: int) -> str:
    if n_rows < n_columns:
        return "rows"
    if n_columns <= _NARROW < n_rows or n_columns == 1:
        return "columns"
    problem = f"an array of shape ({n_rows}, {n_columns}) could hold {n_rows} curves or {n_columns}"
    cures = Option("curves_in", "rows"), " or ", Option("curves_in", "columns")
    raise refusal(problem, "; pass ", *cures)
