"""Times and periods, as numbers or as dates and durations."""

from datetime import UTC, date, datetime, timedelta
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core.arrays import Array, Field, as_positive, as_real, first_place, require_finite

Period: TypeAlias = float | timedelta | np.timedelta64


def is_duration(period: Any) -> bool:
    return isinstance(period, timedelta | np.timedelta64)


def as_period(period: Any) -> Period:
    """Check a period: one positive number, or a duration of fixed length."""
    if is_duration(period):
        if isinstance(period, np.timedelta64) and np.datetime_data(period.dtype)[0] in "YM":
            raise ValueError("months and years vary in length; give the period in days or hours")
        if not hours(period) > 0:
            raise ValueError(f"period is {period}; it must be a positive duration")
        return period
    if isinstance(period, str) or np.ndim(period):
        raise ValueError(f"period is {period!r}; give one number, or a timedelta for datetimes")
    return float(as_positive(period, "period"))


def hours(duration: Any) -> Field:
    """Durations in hours; numbers stay as they are."""
    if isinstance(duration, timedelta):
        return duration / timedelta(hours=1)
    if np.asarray(duration).dtype.kind == "m":
        return duration / np.timedelta64(1, "h")
    return duration


def in_units(turns: Field, period: Period) -> Field:
    """Express fractions of the period in the period's own units and type."""
    if isinstance(period, float) or (isinstance(period, timedelta) and np.ndim(turns) == 0):
        return period * turns
    unit = "ns" if hours(period) < 1 else "us"  # nanoseconds reach only 292 years from 1970
    return np.asarray(period).astype(f"m8[{unit}]")[()] * turns


def as_times(times: ArrayLike, name: str) -> Array:
    """Return float64, datetime64 or timedelta64 values. Times with a zone become UTC."""
    array = np.asarray(times)
    if array.dtype.kind == "O" and array.size and isinstance(array.flat[0], date | timedelta):
        kind = "m8[us]" if isinstance(array.flat[0], timedelta) else "M8[us]"
        array = np.array([_naive(item) for item in array.flat], dtype=kind).reshape(array.shape)
    if array.dtype.kind in "mM":
        if np.isnat(array).any():
            raise ValueError(f"{first_place(name, np.isnat(array))} is NaT; drop that sample")
        if np.datetime_data(array.dtype)[0] in "YM" and array.dtype.kind == "M":
            return array.astype("M8[D]")
        return array
    array = as_real(times, name)
    require_finite(array, name, "drop the samples whose time is not known")
    return array


def _naive(item: Any) -> Any:
    if item != item:  # pandas' NaT
        return None
    if isinstance(item, datetime) and item.tzinfo is not None:
        return item.astimezone(UTC).replace(tzinfo=None)
    return item


def to_turns(times: Array, period: Period, origin: Any) -> Array:
    """Count the periods from `origin` to each time."""
    if (times.dtype.kind in "mM") != is_duration(period):
        raise ValueError(
            "times and period must be of one kind: numbers with a number, or datetimes with a "
            "timedelta such as numpy.timedelta64(24, 'h')"
        )
    return hours(times - origin) / hours(period)


def cycle_origin(times: Array, period: Period) -> Any:
    """The start of the period that holds the earliest time, counting from 0 or from 1970."""
    first = times.min()
    zero = np.zeros((), times.dtype)[()]
    turns = float(to_turns(first, period, zero))  # also checks that the kinds agree
    if isinstance(period, float):
        return np.floor(turns + 1e-12) * period
    return first - (first - zero) % in_units(np.ones(1), period)[0]


def even_step(times: Array) -> Any:
    """The spacing of one row of times that are evenly spaced but for rounding; otherwise None."""
    ordered = np.sort(times)
    if ordered.dtype.kind in "mM":
        ordered = (ordered - ordered[0]).astype("m8[ns]")
    step = (ordered[-1] - ordered[0]) / (ordered.size - 1)
    if not hours(step) > 0:
        return None
    drift = hours(ordered - ordered[0]) / hours(step) - np.arange(ordered.size)
    return step if np.abs(drift).max() < 0.05 else None
