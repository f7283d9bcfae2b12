"""Array types, and the checks that every entry point makes on what it is given."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
#: A result field: a Python number for one comparison, an array for a batch of them.
Field: TypeAlias = Any
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
#: A run of steps on this many numbers stays in the cache, and can be three times as fast.
IN_CACHE = 2**15


def as_real(values: ArrayLike, name: str) -> Array:
    """Convert to float64, with NaN for masked values; refuse whatever is not a real number."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths; give rows of one length") from None
    if array.dtype.kind == "O":
        array = _unbox(array, name)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex; pass its real part, or two real channels")
    if array.dtype.kind in "US":
        raise ValueError(f"{name} holds text, not numbers; convert it to numbers first")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} holds {array.dtype} values; it must hold real numbers")
    array = array.astype(np.float64, copy=False)
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, array)
    if array.ndim > 1 and isinstance(values, list | tuple):  # rows may carry masks of their own
        return np.array([as_real(row, name) for row in values]).reshape(array.shape)
    return array


def _unbox(array: Array, name: str) -> Array:
    items = [np.nan if v is None or type(v).__name__ == "NAType" else v for v in array.flat]
    if any(isinstance(v, str | bytes | complex) for v in items):
        return np.array(items)
    try:
        return np.array(items, dtype=np.float64).reshape(array.shape)
    except (TypeError, ValueError):
        raise ValueError(f"{name} holds objects that are not numbers; convert them") from None


def first_place(name: str, flags: Array) -> str:
    """Write the first flagged position as Python would index it, such as ``x[2, 17]``."""
    index = np.unravel_index(np.argmax(flags), flags.shape)
    return f"{name}[{', '.join(map(str, index))}]" if index else name


def require_finite(array: Array, name: str, cure: str) -> None:
    """Raise an error that names the first NaN, infinite or masked value."""
    finite = np.isfinite(array)
    if not finite.all():
        kind = "infinite" if np.isinf(array[~finite][0]) else "NaN or masked"
        count = finite.size - np.count_nonzero(finite)
        raise ValueError(f"{first_place(name, ~finite)} is {kind} ({count} in all); " + cure)


def as_positive(values: ArrayLike, name: str) -> Array:
    """Convert to float64 and insist on finite values above zero."""
    array = as_real(values, name)
    bad = ~(np.isfinite(array) & (array > 0))
    if bad.any():
        raise ValueError(
            f"{first_place(name, bad)} is {array[bad][0]}; it must be positive and finite"
        )
    return array


def as_count(value: Any, name: str, minimum: int = 1) -> int:
    """Insist on a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return int(value)


def channels_next_to_last(array: Array, channel_axis: int | None, name: str) -> Array:
    """Return a view of shape (..., channels, length), with one channel if there is no axis."""
    if channel_axis is None:
        return array[..., None, :]
    if not -array.ndim <= channel_axis < array.ndim or channel_axis % array.ndim == array.ndim - 1:
        raise ValueError(
            f"channel_axis={channel_axis} does not fit {name} of shape {array.shape}: the last "
            "axis runs along the curve, so channels need an earlier one (transpose if need be)"
        )
    return np.moveaxis(array, channel_axis, -2)


def row_slices(n_rows: int, row_size: int, budget: int = 2**17) -> Iterator[slice]:
    """Cut a batch into pieces of about `budget` numbers: by default 1 MB, which stays in cache."""
    step = max(1, budget // max(row_size, 1))
    return (slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step))


def as_field(array: Array, shape: tuple[int, ...]) -> Field:
    """Give a flat batch its shape back; a single value becomes a Python number."""
    return array.reshape(shape) if shape else array.item()
