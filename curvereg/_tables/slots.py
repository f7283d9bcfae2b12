"""Lay replicates on one even grid over the period, as the group test and `align` need them.

Times here are in periods.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array

#: How far from a slot, in slots, a time may be and still count as on it: 0.33 for a third.
_ROUNDING = 0.03
#: The finest grid tried for a plan of uneven times: the minutes of a day.
_FINEST_PLAN = 1440
#: A plan lists each time by hand, so it has at most about this many.
_LONGEST_PLAN = 200
#: Levels and the mean curve are fitted in turn. The curve only sets a small correction.
_ROUNDS = 3


class Slots(NamedTuple):
    """`size` evenly spaced times in each period. Cycle 0 has its first at `start`."""

    size: int
    start: float

    def assign(
        self, turns: Array, values: Array, step: float, subjects: Array | None = None
    ) -> tuple[Array, Array]:
        """Return the slot of each sample, counted on through the cycles, and its value there.

        `values` has a row for each column of the table. A series that is sampled more finely than
        the grid, at `step`, keeps only its samples at the slots: averaging would blunt its peaks,
        and not those of the other side. Each subject, or else each cycle, has its own level.
        """
        position = (turns - self.start) * self.size
        lag = _lag(position)  # so that readings half way between slots all go the same way
        number = np.maximum(np.rint(position - lag), 0).astype(np.int64)
        away = position - number
        if np.abs(away).max() <= _ROUNDING:
            return number, values
        if step * self.size < 0.7:
            values = np.where(np.abs(away) <= step * self.size / 2 + _ROUNDING, values, np.nan)
        cycle, slot = np.divmod(number, self.size)
        rows = np.unique(cycle, return_inverse=True)[1] if subjects is None else subjects
        return number, values - _rise_from_slot(rows, slot.astype(np.intp), away, values, self.size)


def usual_step(turns: Array, subjects: Array) -> float:
    """The usual time from one sample of a subject to its next; infinite if there is no next."""
    order = np.lexsort((turns, subjects))
    gaps = np.diff(turns[order])[np.diff(subjects[order]) == 0]
    if not (gaps > 0).any():  # each subject was measured once
        gaps = np.diff(np.unique(turns))
    gaps = gaps[gaps > 0]
    if not gaps.size:
        return np.inf
    middle = np.median(gaps)
    regular = gaps[np.abs(gaps / middle - 1) < 0.4]
    # A mean cancels rounding in the stamps. Random times fill three in four slots of two medians.
    return float(regular.mean() if regular.size >= gaps.size / 2 else 2 * middle)


def find_slots(turns: Sequence[Array], step: float, *, most_times: float, dated: bool) -> Slots:
    """Choose the grid for some series, the coarsest of which is sampled at `step`.

    If they share a plan of up to `most_times` times in the period, such as 0, 1, 2, 4, 8 and 12 h,
    the grid holds each of those, with empty slots between. Cycles of `dated` series start at 0,
    which is midnight for days; others start with the first sample.
    """
    size = _planned_size(turns, min(most_times, _LONGEST_PLAN)) or max(round(1 / step), 1)
    coarsest = min(turns, key=lambda each: np.unique(np.round(each % 1, 9)).size)
    lag = _lag(coarsest * size)
    if dated:
        return Slots(size, ((lag + _ROUNDING) % 1 - _ROUNDING) / size)
    first = min(np.rint(each.min() * size - lag) for each in turns)
    return Slots(size, (first + lag) / size)


def average(values: Array, rows: Array, slots: Array, shape: tuple[int, int]) -> Array:
    """Average the known values that share a row and a slot, for each column of the table."""
    count = shape[0] * shape[1]
    cells = (rows * shape[1] + slots + count * np.arange(len(values))[:, None]).astype(np.intp)
    known = np.isfinite(values)
    counts = np.bincount(cells[known], minlength=count * len(values))
    sums = np.bincount(cells[known], values[known], minlength=count * len(values))
    return np.where(counts, sums / np.maximum(counts, 1), np.nan).reshape(-1, *shape)


def _lag(position: Array) -> float:
    """How far past whole numbers the positions cluster, within a half; 0 if they do not."""
    resultant = np.exp(2j * np.pi * (position % 1)).mean()
    lag = float(np.angle(resultant)) / (2 * np.pi) if abs(resultant) > 0.5 else 0.0
    return round(lag, 6)


def _planned_size(turns: Sequence[Array], most_times: float) -> int | None:
    plans = [np.unique(np.round(each % 1, 6) % 1) for each in turns]
    plan = np.unique(np.concatenate(plans))
    # Sides that were sampled in turn have no plan in common.
    if plan.size > most_times or min(map(len, plans)) < 0.6 * plan.size:
        return None
    sizes = np.arange(plan.size, _FINEST_PLAN + 1)
    position = np.outer(sizes, plan - plan[0])
    fitting = np.abs(position - np.rint(position)).max(axis=1) <= _ROUNDING
    return int(sizes[fitting][0]) if fitting.any() else None


def _rise_from_slot(rows: Array, slots: Array, away: Array, values: Array, size: int) -> Array:
    """How much the mean curve rises from each sample's slot to its time, `away` slots later.

    Taking that off moves the sample to its slot, and leaves its noise as it is.
    """
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    known = np.isfinite(values)
    counts = np.bincount(slots, known.sum(axis=0), size)
    filled = np.flatnonzero(counts)
    if filled.size < 3:
        return np.zeros(away.shape)
    knots = filled + np.bincount(slots, known.sum(axis=0) * away, size)[filled] / counts[filled]
    # Rows that differ in level, and miss different slots, would make the mean curve jagged.
    fitted = np.zeros(away.shape)
    for _ in range(_ROUNDS):
        levels = average(values - fitted, rows, np.zeros_like(rows), (rows.max() + 1, 1))[
            :, rows, 0
        ]
        means = (
            np.bincount(slots, np.nansum(values - levels, axis=0), size)[filled] / counts[filled]
        )
        mean = CubicSpline([*knots, knots[0] + size], [*means, means[0]], bc_type="periodic")
        fitted = mean(slots + away)
    # The spline's own bend follows the noise of the means, which taking it off would magnify.
    centre = knots[np.searchsorted(filled, slots).clip(max=filled.size - 1)]
    bend = (mean(centre + 2) - 2 * mean(centre) + mean(centre - 2)) / 4
    beyond = slots + away - centre
    return mean(centre) - mean(slots) + mean(centre, 1) * beyond + bend * beyond**2 / 2
