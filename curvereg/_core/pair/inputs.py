"""What users pass to `shift_test`, checked and brought into one form."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core import clock
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import (
    Array,
    as_positive,
    as_real,
    channels_next_to_last,
)
from curvereg._core.curves import as_curves

OMIT_CURE = Message("pass ", Option("nan_policy", "omit"), " to leave such samples out")


class Curves(NamedTuple):
    """One side of a comparison. Arrays broadcast to (pairs, channels, samples)."""

    values: Array  # NaN where a sample is left out
    turns: Array | None  # times in periods; None for an even grid over one period
    sigma: Array | None

    def times(self) -> Array:
        """Every sample's time in periods."""
        n = self.values.shape[-1]
        turns = np.arange(n) / n if self.turns is None else self.turns
        return np.broadcast_to(turns, self.values.shape)


class Problem(NamedTuple):
    """A checked call."""

    x: Curves
    y: Curves
    period: clock.Period
    shape: tuple[int, ...]
    n_omitted: Array


class Settings(NamedTuple):
    """The options of a call that concern the model and the test."""

    weights: Array | str  # nu if the user fixed the frequencies, and otherwise a family's name
    gain: bool
    absolute_sigma: bool
    periodic: bool
    noise: str  # "auto" or "white"


def prepare(
    x: ArrayLike,
    y: ArrayLike,
    *,
    period: Any,
    times: ArrayLike | None,
    times_y: ArrayLike | None,
    sigma: ArrayLike | None,
    sigma_y: ArrayLike | None,
    channel_axis: int | None,
    nan_policy: str,
) -> Problem:
    """Validate the data of a call to `shift_test`."""
    if nan_policy not in ("raise", "omit"):
        choices = f" is {nan_policy!r}; choose 'raise' or 'omit'"
        raise ValueError(Message(Option("nan_policy"), choices))
    if times is None and times_y is not None:
        cure = " too; give the times of x"
        raise ValueError(Message(Option("times_y"), " needs ", Option("times"), cure))
    if sigma is None and sigma_y is not None:
        cure = " too; give both, or neither to estimate them"
        raise ValueError(Message(Option("sigma_y"), " needs ", Option("sigma"), cure))
    omit, cure = nan_policy == "omit", OMIT_CURE
    first = as_curves(x, "x", omit=omit, cure=cure)
    second = as_curves(y, "y", omit=omit, cure=cure)
    leading = first.shape[:-1]
    if leading != second.shape[:-1]:
        try:
            leading = np.broadcast_shapes(leading, second.shape[:-1])
        except ValueError:
            raise ValueError(
                f"x has shape {first.shape} and y {second.shape}: the axes before the last must "
                "match or broadcast. For two groups of curves use group_shift_test"
            ) from None
    period, turns_x, turns_y = _timeline(first, second, period, times, times_y)

    sides = []
    for values, turns, level, name in (
        (first, turns_x, sigma, "sigma"),
        (second, turns_y, sigma if sigma_y is None else sigma_y, "sigma_y"),
    ):
        if level is not None:
            level = _as_sigma(level, name, values, leading, channel_axis)
        parts = [
            None if part is None else _spread(part, leading, channel_axis)
            for part in (values, turns, level)
        ]
        sides.append(Curves(*parts))  # type: ignore[arg-type]
    shape = leading
    if channel_axis is not None:
        axis = channel_axis % (len(leading) + 1)
        shape = leading[:axis] + leading[axis + 1 :]
    n_omitted = np.zeros(len(sides[0].values), int)
    if omit:
        for side in sides:
            n_omitted += np.isnan(side.values).sum(axis=(1, 2))
    return Problem(sides[0], sides[1], period, shape, n_omitted)


def _spread(array: Array, leading: tuple[int, ...], channel_axis: int | None) -> Array:
    if array.shape[:-1] != leading:
        array = np.broadcast_to(array, (*leading, array.shape[-1]))
    array = channels_next_to_last(array, channel_axis, "the curves")
    return array.reshape(-1, *array.shape[-2:])


def _require_fit(array: Array, name: str, shape: tuple[int, ...], cure: str) -> None:
    sizes = zip(array.shape[::-1], shape[::-1], strict=False)
    if array.ndim > len(shape) or any(own not in (1, full) for own, full in sizes):
        raise ValueError(f"{name} has shape {array.shape} but its curve has {shape}; {cure}")


def _as_sigma(
    sigma: ArrayLike, name: str, values: Array, leading: tuple[int, ...], channel_axis: int | None
) -> Array:
    """Return noise levels whose last axis has length 1, or one entry a sample if they vary."""
    level = np.atleast_1d(as_real(sigma, name))
    shape = (*leading, values.shape[-1])
    if channel_axis is not None and level.ndim == 1 and level.size != shape[-1]:
        channels_next_to_last(np.broadcast_to(0, shape), channel_axis, "the curves")
        level = level.reshape((-1,) + (1,) * (len(shape) - 1 - channel_axis % len(shape)))
    _require_fit(level, name, shape, "give one number, or one for each sample")
    if level.shape[-1] > 1 and np.isnan(values).any():
        level = np.where(np.isnan(values), 1, level)  # an omitted sample needs no error bar
    level = np.atleast_1d(as_positive(level if np.ndim(sigma) else sigma, name))
    return level[..., :1] if (level == level[..., :1]).all() else level


def _timeline(
    x: Array, y: Array, period: Any, times: ArrayLike | None, times_y: ArrayLike | None
) -> tuple[clock.Period, Array | None, Array | None]:
    """Return the period, and the times of both curves counted in periods."""
    if times is None:
        if period is None and x.shape[-1] != y.shape[-1]:
            raise ValueError(
                Message(
                    f"x has {x.shape[-1]} samples and y has {y.shape[-1]}; give ",
                    Option("period"),
                    " if each spans one whole period, or give their times",
                )
            )
        return float(x.shape[-1]) if period is None else clock.as_period(period), None, None
    first = clock.as_times(times, "times")
    second = first if times_y is None else clock.as_times(times_y, "times_y")
    for stamps, values, name in ((first, x, "times"), (second, y, "times_y")):
        if stamps.shape[-1:] != values.shape[-1:]:
            raise ValueError(
                f"{name} has shape {stamps.shape} for a curve of {values.shape[-1]} samples; give "
                "one time for each sample, and times_y if y has its own"
            )
        _require_fit(stamps, name, values.shape, "give one time for each sample")
    if first.dtype.kind != second.dtype.kind:
        raise ValueError("times and times_y must be of one kind: both numbers, or both datetimes")
    period = clock.as_period(_implied_period(x, y, first, second) if period is None else period)
    origin = clock.cycle_origin(first, period)
    return period, clock.to_turns(first, period, origin), clock.to_turns(second, period, origin)


def _implied_period(x: Array, y: Array, first: Array, second: Array) -> Any:
    """With no period given, evenly spaced times are taken to cover one."""
    if first.ndim == 1 and first.shape == second.shape:
        step, other = clock.even_step(first), clock.even_step(second)
        if step is not None and other is not None and abs(step / other - 1) < 0.05 / first.size:
            return step * (first.size - (repeats_start(x, first) and repeats_start(y, second)))
    raise ValueError(
        Message("the times are not evenly spaced, so they imply no period; give ", Option("period"))
    )


def repeats_start(values: Array, times: Array) -> bool:
    """Is the latest sample a copy of the earliest, as in a table that runs from 0 to 24 hours?"""
    gap = np.abs(values[..., times.argmin()] - values[..., times.argmax()])
    return bool((gap <= 1e-12 * np.nanmax(np.abs(values), axis=-1)).all())
