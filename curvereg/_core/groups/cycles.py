"""Cut a long series into curves, by period or around events."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core import clock
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array, as_count, as_real, require_finite

_MAX_CELLS = 200_000_000  # 1.6 GB of curves; more is nearly always a period in the wrong units


@dataclass(frozen=True, repr=False, eq=False)
class Cycles:
    """Curves cut from a long series. NumPy functions and the tests take it as its `curves`.

    Attributes
    ----------
    curves
        Shape (cycles, samples), or (cycles, channels, samples).
    starts
        The time, or the sample number, at which each curve starts.
    kept
        The position of each curve among all cycles or events, to select labels with.
    n_dropped
        How many cycles or events were left out as incomplete.
    """

    curves: Array
    starts: Array
    kept: Array
    n_dropped: int

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> Array:
        return np.array(self.curves, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        return len(self.curves)

    def __repr__(self) -> str:
        return f"Cycles(curves of shape {self.curves.shape}, n_dropped={self.n_dropped})"


def cut_cycles(
    values: ArrayLike,
    period: clock.Period,
    *,
    times: ArrayLike | None = None,
    n_samples: int | None = None,
    keep_incomplete: bool = False,
) -> Cycles:
    """Cut a series into one curve a period.

    Each sample goes to the nearest slot of an even grid. Samples that share a slot, such as a
    repeated hour, are averaged. Nothing is interpolated.

    Parameters
    ----------
    values : array_like, shape (n,) or (channels, n)
        The series; NaN marks a missing sample.
    period : float or timedelta
        The length of a cycle: in samples, or in the units of `times`.
    times : array_like, optional
        Numbers or datetimes, in any order. Cycles start at multiples of the period, counted from
        0 or from 1970, so days start at midnight. Times with a zone count as UTC: for local days,
        drop the zone first.
    n_samples : int, optional
        Slots in a cycle. The default is the period over the usual spacing of the times.
    keep_incomplete : bool
        Keep cycles that have empty slots, with NaN in them. `group_shift_test` takes those with
        ``nan_policy="omit"``.

    Returns
    -------
    Cycles
        In their order in time, which lets `group_shift_test` allow for a correlation between them.

    See Also
    --------
    cut_events : Windows around events that come at no fixed period.

    Examples
    --------
    Two and a half days of readings, one every six hours, hold two whole days:

    >>> import numpy as np
    >>> from curvereg import cut_cycles
    >>> days = cut_cycles(np.arange(10), 24, times=6 * np.arange(10))
    >>> days.curves.tolist(), days.n_dropped
    ([[0.0, 1.0, 2.0, 3.0], [4.0, 5.0, 6.0, 7.0]], 1)
    """
    series = _as_series(values, "values")
    span = clock.as_period(period)
    stamps = np.arange(float(series.shape[-1])) if times is None else clock.as_times(times, "times")
    if stamps.shape != series.shape[-1:]:
        raise ValueError(
            f"times has shape {stamps.shape} for {series.shape[-1]} samples; give one time a sample"
        )
    origin = clock.cycle_origin(stamps, span)
    turns = clock.to_turns(stamps, span, origin)
    size = _slots(turns) if n_samples is None else as_count(n_samples, "n_samples", 2)
    # Readings stamped at half past the hour must not straddle the border between two slots.
    lag = (grid_lag(turns * size) + 0.1) % 1 - 0.1
    cycle, slot = np.divmod(np.maximum(np.rint(turns * size - lag), 0).astype(np.int64), size)
    numbers, cycle = np.unique(cycle, return_inverse=True)
    if numbers.size * size * series[..., 0].size > _MAX_CELLS:
        raise ValueError(
            Message(
                f"{numbers.size} cycles of {size} slots are too many; lower ", Option("n_samples")
            )
        )

    cells, total = (cycle * size + slot).astype(np.intp), numbers.size * size
    means = []
    for channel in np.atleast_2d(series):
        known = np.isfinite(channel)
        counts = np.bincount(cells[known], minlength=total)
        sums = np.bincount(cells[known], channel[known], minlength=total)
        means.append(np.where(counts, sums / np.maximum(counts, 1), np.nan).reshape(-1, size))
    curves = np.stack(means, axis=1)
    keep = np.isfinite(curves).all(axis=(1, 2)) | keep_incomplete
    if not keep.any():
        raise ValueError(
            Message(
                f"no cycle has all of its {size} slots filled. If the period is right, keep the "
                "gaps with ",
                Option("keep_incomplete", True),
                ", and test the cycles with ",
                Option("nan_policy", "omit"),
            )
        )
    return Cycles(
        curves=curves[keep] if series.ndim == 2 else curves[keep, 0],
        starts=origin + clock.in_units(numbers[keep], span),
        kept=numbers[keep],
        n_dropped=int(numbers[-1] - numbers[0] + 1 - keep.sum()),
    )


def cut_events(signal: ArrayLike, events: ArrayLike, *, before: int, after: int) -> Cycles:
    """Cut a window around each event, such as a heartbeat.

    Windows that run off either end, or that hold a missing sample, are left out; `kept` says
    which events remain.

    Parameters
    ----------
    signal : array_like, shape (n,) or (channels, n)
        An evenly sampled series.
    events : array_like
        Sample numbers; fractions are rounded.
    before, after : int
        The window is ``signal[event - before : event + after]``.

    Returns
    -------
    Cycles

    See Also
    --------
    cut_cycles : One curve a period.

    Notes
    -----
    A window is not a whole cycle. Unless it starts and ends at rest, as a heartbeat does, pass
    ``periodic=False`` to `group_shift_test`, `align` and `cluster`.

    Examples
    --------
    >>> import numpy as np
    >>> from curvereg import cut_events
    >>> windows = cut_events(np.arange(10), [0, 4, 7], before=1, after=2)
    >>> windows.curves.tolist(), windows.kept.tolist()
    ([[3.0, 4.0, 5.0], [6.0, 7.0, 8.0]], [1, 2])
    """
    series = _as_series(signal, "signal")
    if np.asarray(events).dtype == bool or np.ndim(events) != 1:
        raise ValueError("events must be one row of sample numbers; for a mask use np.flatnonzero")
    places = as_real(events, "events")
    require_finite(places, "events", "leave such events out")
    length = as_count(before, "before", 0) + as_count(after, "after")
    starts = np.rint(places).astype(np.int64) - before
    kept = np.flatnonzero((starts >= 0) & (starts + length <= series.shape[-1]))
    curves = np.moveaxis(series[..., starts[kept, None].astype(np.intp) + np.arange(length)], -2, 0)
    whole = np.isfinite(curves).all(axis=tuple(range(1, curves.ndim)))
    if not whole.any():
        raise ValueError(
            f"no window of {length} samples fits in the {series.shape[-1]} of signal without a "
            "gap; check that events are sample numbers, or shorten before and after"
        )
    kept = kept[whole]
    return Cycles(curves[whole], starts[kept], kept, places.size - kept.size)


def _as_series(values: ArrayLike, name: str) -> Array:
    series = as_real(values, name)
    if series.ndim not in (1, 2) or series.shape[-1] < max(2, series[..., :1].size):
        raise ValueError(
            f"{name} has shape {series.shape}; give one long row, or one row for each channel"
        )
    return series


def grid_lag(position: Array) -> float:
    """How far past whole numbers the positions cluster, within a half; 0 if they do not."""
    resultant = np.exp(2j * np.pi * (position % 1)).mean()
    return round(float(np.angle(resultant)) / (2 * np.pi), 6) if abs(resultant) > 0.5 else 0.0


def _slots(turns: Array) -> int:
    """The number of samples in a period, at the usual spacing."""
    steps = np.diff(np.unique(turns))
    if not steps.size or np.median(steps) > 0.5:
        raise ValueError("a period holds fewer than two samples; check its units against the times")
    usual = np.median(steps)
    # A mean over the regular steps cancels rounding in the time stamps.
    regular = steps[np.abs(steps / usual - 1) < 0.4]
    return int(1 / (regular.mean() if regular.size else usual) + 0.02)
