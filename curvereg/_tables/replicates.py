"""The replicates of a series: its subjects, or its cycles, each as a row on a shared grid."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from curvereg._core import clock
from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._files.wording import refusal
from curvereg._tables.period import Timeline
from curvereg._tables.series import Series
from curvereg._tables.slots import average, find_slots, usual_step

#: The share of the sampled slots that a cycle must fill to count as a replicate.
_LEAST_FILL = 0.5
#: The group test's time grows with the cube of the slots that are never sampled. Past this many,
#: a fine grid is averaged down to as many slots as a day has minutes.
_MOST_EMPTY, _COARSE = 400, 1440


class Replicates(NamedTuple):
    """A curve in each row, with NaN in its empty slots.

    Rows of two stacks are the same subject or cycle if their `keys` agree. `n_thin` counts the
    rows that were left out for holding too little.
    """

    curves: Array
    keys: Array
    names: Array
    n_thin: int = 0

    def take(self, rows: Any) -> "Replicates":
        return Replicates(self.curves[rows], self.keys[rows], self.names[rows], self.n_thin)


class Gridded(NamedTuple):
    """A stack for each series. A row lasts `period`, and its first slot is at time `start`."""

    stacks: list[Replicates]
    period: float
    start: float


def by_subject(series: Sequence[Series], line: Timeline, periodic: bool = True) -> Gridded:
    """One row for each column and subject. A subject's cycles are averaged."""
    times = [_own_times(each, t, line.period) for each, t in zip(series, line.times, strict=True)]
    span = max(t.max() for t in times) - min(t.min() for t in times)
    period = line.period
    # The last sample of a window must not be folded onto its first.
    if period is None or (not periodic and span < 1.5 * period):
        period = _span_as_period(np.concatenate(times), periodic)
    turns = [t / period for t in times]
    steps = [usual_step(t, each.subject_codes()) for each, t in zip(series, turns, strict=True)]
    # The times of a plan recur, here at least twice on average.
    recurring = min(each.values.size for each in series) / 2
    dated = line.origin is not None and periodic and line.period is not None
    slots = find_slots(turns, max(steps), most_times=recurring, dated=dated)

    stacks = []
    for each, t, step in zip(series, turns, steps, strict=True):
        labels, codes = each.subject_names(), each.subject_codes()
        number, values = slots.assign(t, each.values, step, codes)
        curves = average(values, codes, number % slots.size, (len(labels), slots.size))
        curves = curves.reshape(-1, slots.size)
        names = _row_names(each)
        stacks.append(Replicates(curves, names, names).take(np.isfinite(curves).any(axis=1)))
    return _trimmed(Gridded(stacks, period, slots.start * period), periodic)


def by_cycle(
    series: Sequence[Series], line: Timeline, periodic: bool = True, *, apart: bool = False
) -> Gridded | None:
    """One row for each cycle that is at least half sampled; None without a period.

    The columns and subjects of a series are averaged, since they share their cycles, unless they
    are to be kept `apart`.
    """
    if line.period is None:
        return None
    turns = [
        (np.arange(each.values.shape[1]) if t is None else t) / line.period
        for each, t in zip(series, line.times, strict=True)
    ]
    steps = [usual_step(t, each.subject_codes()) for each, t in zip(series, turns, strict=True)]
    # Each cycle repeats a plan. Times that slide against the period only look like a longer one.
    fullest = max(np.unique(np.floor(np.unique(t)), return_counts=True)[1].max() for t in turns)
    slots = find_slots(turns, max(steps), most_times=1.5 * fullest, dated=line.origin is not None)

    stacks = []
    for each, t, step in zip(series, turns, steps, strict=True):
        labels, codes = each.subject_names(), each.subject_codes()
        number, values = slots.assign(t, each.values, step)
        cycle, slot = np.divmod(number, slots.size)
        enough = _LEAST_FILL * np.unique(slot[np.isfinite(values).any(axis=0)]).size
        cycles, row, counts = np.unique(cycle, return_inverse=True, return_counts=True)
        # Sparse series are left out before they are laid out: their grid would be huge.
        rows = (counts >= enough)[row]
        cycles, row = np.unique(cycle[rows], return_inverse=True)
        starts = [line.date((slots.start + c) * line.period) for c in cycles]
        if apart:
            shape = len(labels) * len(cycles), slots.size
            curves = average(values[:, rows], codes[rows] * len(cycles) + row, slot[rows], shape)
            owners = _row_names(each)
        else:
            shape, owners = (len(cycles), slots.size), np.array([each.name])
            pooled = values[:, rows].reshape(1, -1)
            curves = average(
                pooled, np.tile(row, len(values)), np.tile(slot[rows], len(values)), shape
            )
        curves = curves.reshape(-1, slots.size)
        names = np.array([f"{owner} from {start}" for owner in owners for start in starts], object)
        filled = np.isfinite(curves).sum(axis=1)
        n_thin = np.sum(counts < enough) * len(values if apart else [0])
        n_thin += np.sum((filled > 0) & (filled < enough))
        stack = Replicates(curves, np.tile(cycles, len(owners)), names, int(n_thin))
        stacks.append(stack.take(filled >= max(enough, 1)))
    return _trimmed(Gridded(stacks, line.period, slots.start * line.period), periodic)


def coarsened(found: Gridded) -> Gridded:
    """Average neighbouring slots, if the grid is very fine and a long stretch of it is empty."""
    size = found.stacks[0].curves.shape[1]
    empty = max(np.sum(np.isfinite(stack.curves).sum(axis=0) < 2) for stack in found.stacks)
    if size < 2 * _COARSE or empty <= _MOST_EMPTY:
        return found
    slots, stacks = np.arange(size, dtype=np.int64) * _COARSE // size, []
    for stack in found.stacks:
        curves = average(stack.curves, np.zeros(size, int), slots, (1, _COARSE))
        stacks.append(stack._replace(curves=curves[:, 0]))
    middle = (1 / _COARSE - 1 / size) / 2  # of the slots that become the first
    return Gridded(stacks, found.period, found.start + middle * found.period)


def _own_times(series: Series, times: Array | None, period: float | None) -> Array:
    """With no time column, the rows of each subject cover one period evenly."""
    if times is not None:
        return times
    codes = series.subject_codes()
    counts = np.bincount(codes)
    if np.ptp(counts):
        raise refusal(
            f"the subjects of {series.source} have from {counts.min()} to {counts.max()} rows, "
            "so their rows cannot be matched; name the time column with ",
            Option("time"),
        )
    rank = np.argsort(np.argsort(codes, kind="stable")) % counts[0]
    return rank * (period or counts[0]) / counts[0]


def _span_as_period(times: Array, periodic: bool) -> float:
    distinct = np.unique(times)
    step = clock.even_step(distinct) if distinct.size > 1 else None
    if step is None and not periodic and distinct.size > 1:
        gaps = np.diff(distinct)
        step = max(gaps.min(), np.ptp(distinct) / 1000)
    if step is None:
        raise refusal(
            "the times are not evenly spaced, so they imply no period; give ", Option("period")
        )
    return float(np.ptp(distinct) + step)


def _row_names(series: Series) -> Array:
    subjects = series.subject_names()
    if series.subjects is None:
        return np.array(series.columns, object)
    if len(series.columns) == 1:
        return np.array(subjects, object)
    return np.array([f"{c}, {subject}" for c in series.columns for subject in subjects], object)


def _trimmed(found: Gridded, periodic: bool) -> Gridded:
    """Cut a window down to the slots from its first sample to its last."""
    filled = np.flatnonzero(np.isfinite(np.vstack([s.curves for s in found.stacks])).any(axis=0))
    if periodic or not filled.size:
        return found
    step = found.period / found.stacks[0].curves.shape[1]
    first, stop = filled[0], filled[-1] + 1
    stacks = [stack._replace(curves=stack.curves[:, first:stop]) for stack in found.stacks]
    return Gridded(stacks, float((stop - first) * step), float(found.start + first * step))
