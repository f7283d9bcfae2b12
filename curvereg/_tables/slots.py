"""Lay samples on one even grid over the period, as the group test and `align` need them.

Times here are in periods, which are called turns.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._core.curves import MIN_SAMPLES
from curvereg._core.groups.cycles import grid_lag
from curvereg._core.groups.inputs import MIN_TIMES
from curvereg._files.wording import counted, refusal
from curvereg._tables.period import MIN_SAMPLES_A_CYCLE, Timeline, span_as_period
from curvereg._tables.side import Side

#: How far from a slot, in slots, a time may be and still count as on it: 0.33 for a third.
_ROUNDING = 0.03
#: The minutes of a day: the finest grid tried for a plan, and the grid for a very gappy series.
_FINEST = 1440
#: The slots for curves with a few samples a cycle, at any times. Together they fill more.
_SPARSE = 12
#: A plan lists each time by hand, so it has at most about this many.
_LONGEST_PLAN = 200
#: The group test's time grows with the cube of the slots that are never sampled.
_MOST_EMPTY = 400
#: The share of the sampled slots that a cycle must fill to count as a replicate.
_LEAST_FILL = 0.5
#: How often cycles of one steady level may be said to have a trend.
_RARE = 0.01
#: A rise of this share of the curve's spread in a cycle adds under 0.6% to a distance.
_SLIGHT = 0.02
#: Levels and the mean curve are fitted in turn. The curve only sets a small correction.
_ROUNDS = 3


class Slots(NamedTuple):
    """Each side's known samples with their cycle and slot, and the grid that they are on.

    A row of the grid has `size` slots and lasts `period`, and cycle 0 starts at time `start`.
    """

    samples: list[pd.DataFrame]
    size: int
    period: float
    start: float
    notes: tuple[str, ...]

    def rows(self, side: int, *keys: str | pd.Series) -> pd.DataFrame:
        """A curve for each group of a side's samples: their mean in each slot, or NaN."""
        means = self.samples[side].groupby([*keys, "slot"], observed=True)["value"].mean()
        return means.unstack().reindex(columns=range(self.size))

    def cycles(self, side: int, *keys: pd.Series) -> tuple[pd.DataFrame, int]:
        """A curve for each cycle of each group, and how many had too few samples to be one."""
        samples = self.samples[side]
        groups = samples.groupby([*keys, "cycle"], observed=True)
        # The thin ones go first: the grid of a sparse series would be huge.
        full = groups["slot"].transform("nunique") >= _LEAST_FILL * samples["slot"].nunique()
        rows = self._replace(samples=[samples[full]]).rows(0, *keys, "cycle")
        return rows, groups.ngroups - len(rows)


def lay_out(sides: list[Side], line: Timeline, periodic: bool) -> Slots:
    """Choose the grid, and move each sample to its slot."""
    period = line.period
    # The last sample of a window must not be folded onto its first.
    if period is None or not (periodic or line.spans_cycles):
        period = span_as_period(sides[0], line, periodic)
    frames = [
        side.samples.assign(turn=times / period).dropna(subset="value")
        for side, times in zip(sides, line.times, strict=True)
    ]
    turns, steps = [frame["turn"].to_numpy() for frame in frames], list(map(_usual_step, frames))
    coarsest = turns[int(np.argmax(steps))]
    size, notes = _grid_size(turns, coarsest, max(steps))
    lag = grid_lag(coarsest * size)
    if line.origin is not None and period == line.period:  # days start at midnight
        start = (lag + _ROUNDING) % 1 - _ROUNDING
    else:
        start = min(np.rint(each.min() * size - lag) for each in turns) + lag
    frames = [
        _at_slots(frame, frame["turn"].to_numpy() * size - start, size, 1 if notes else step * size)
        for frame, step in zip(frames, steps, strict=True)
    ]
    fewest = MIN_TIMES if periodic else MIN_SAMPLES
    for side, frame in zip(sides, frames, strict=True):
        if (count := frame["slot"].nunique()) < fewest:
            problem = f"{side.source} has {counted(count, 'time')} in a cycle, and a shape takes "
            raise refusal(f"{problem}{fewest} or more; check the times and ", Option("period"))
        if periodic and line.spans_cycles and (rise := _baseline_rise(frame, size)):
            frame["value"] -= rise * (frame["slot"] / size - 0.5)
            notes += (f"Took a trend of {rise:+.2g} a cycle out of {side.name}.",)
    first, count = 0, size
    if not periodic:  # a window runs from its first sample to its last
        slots = pd.concat(frames)["slot"]
        first, count = slots.min(), int(slots.max() - slots.min() + 1)
        frames = [frame.assign(slot=frame["slot"] - first) for frame in frames]
    return Slots(frames, count, period * (count / size), period * (start + first) / size, notes)


def _grid_size(turns: list[Array], coarsest: Array, step: float) -> tuple[int, tuple[str, ...]]:
    """How many slots suit sides of which the `coarsest` has this step; with a note if too many."""
    size = max(round(1 / step), 1)
    if size < MIN_TIMES or _scatter(coarsest * size) > 0.25:
        size = _planned_size(turns) or (size if size >= MIN_SAMPLES_A_CYCLE else _SPARSE)
    sampled = min(np.unique(np.rint(each % 1 * size)).size for each in turns)
    if size >= 2 * _FINEST and size - sampled > _MOST_EMPTY:
        return _FINEST, (f"Averaged the samples of each cycle into {_FINEST:,} slots.",)
    return size, ()


def _usual_step(samples: pd.DataFrame) -> float:
    """The usual time from one sample of a subject to its next; a whole turn if there is none."""
    gaps = samples.groupby("subject", observed=True)["turn"].diff().to_numpy()
    gaps = gaps[gaps > 0]
    middle = np.median(gaps) if gaps.size else 0.5
    regular = gaps[np.abs(gaps / middle - 1) < 0.4]
    # A mean cancels rounding in the stamps. Random times fill three in four slots of two medians.
    return float(regular.mean() if regular.size >= max(gaps.size / 2, 1) else 2 * middle)


def _scatter(position: Array) -> float:
    """How far all but a few stray positions are from an even grid, in slots."""
    return float(np.quantile(np.abs((position - grid_lag(position) + 0.5) % 1 - 0.5), 0.95))


def _planned_size(turns: list[Array]) -> int | None:
    """The coarsest grid that holds a shared plan of uneven times, such as 0, 1, 2, 4 and 8 h."""
    plans = [np.unique(np.round(each % 1, 6) % 1) for each in turns]
    plan, shortest = np.unique(np.concatenate(plans)), min(plans, key=len)
    if shortest.size < 0.6 * plan.size:  # the sides were sampled in turn
        plan = shortest
    # Each cycle repeats a plan. Times that slide against the period only look like a longer one.
    fullest = max(np.unique(np.unique(each) // 1, return_counts=True)[1].max() for each in turns)
    if plan.size > min(1.5 * fullest, min(map(len, turns)) / 2, _LONGEST_PLAN):
        return None
    sizes = np.arange(plan.size, _FINEST + 1)
    position = np.outer(sizes, plan - plan[0])
    fitting = np.abs(position - np.rint(position)).max(axis=1) <= _ROUNDING
    return int(sizes[fitting][0]) if fitting.any() else None


def _baseline_rise(samples: pd.DataFrame, size: int) -> float:
    """How much a clear trend rises in a cycle, which tilts the mean cycle; otherwise 0."""
    cells = samples.groupby(["subject", "slot"], observed=True)[["cycle", "value"]]
    own = samples[["cycle", "value"]] - cells.transform("mean")
    levels = own.groupby([samples["subject"], samples["cycle"]], observed=True).mean()
    dof = len(levels) - samples["subject"].nunique() - 1
    if dof < 1 or not levels.std().all():
        return 0.0
    explained = levels["cycle"].corr(levels["value"]) ** 2
    if special.betaincc(0.5, dof / 2, min(explained, 1)) > _RARE:
        return 0.0
    ends = levels["value"].groupby("cycle").mean()
    rise = (ends.iloc[-1] - ends.iloc[0]) / (ends.index[-1] - ends.index[0])
    # A level that steps from one cycle to the next tilts none. The seam of the mean tells which.
    mean = samples.groupby("slot")["value"].mean()
    curves = np.array([mean, mean - rise * mean.index / size])
    rough = np.sum(np.diff(np.hstack([curves, curves[:, :3]]), 3) ** 2, axis=1)
    return float(rise) if rough[1] < rough[0] and abs(rise) > _SLIGHT * mean.std() else 0.0


def _at_slots(samples: pd.DataFrame, position: Array, size: int, step: float) -> pd.DataFrame:
    """Give each sample the cycle and the slot nearest to its position, and its value there.

    `step` is in slots. A side that is sampled more finely keeps only the nearest samples:
    averaging would blunt its peaks, and not those of the other side.
    """
    # Without the lag, readings half way between slots would go either way.
    number = np.maximum(np.rint(position - grid_lag(position)), 0).astype(np.int64)
    samples = samples.assign(cycle=number // size, slot=number % size, away=position - number)
    if samples["away"].abs().max() <= _ROUNDING:
        return samples
    if step < 0.7:
        away = samples["away"].abs()
        nearest = away.groupby([samples["subject"], number], observed=True).transform("min")
        samples = samples[away <= nearest + _ROUNDING]
    return samples.assign(value=samples["value"] - _rise_from_slot(samples, size))


def _rise_from_slot(samples: pd.DataFrame, size: int) -> Any:
    """How much the mean curve rises from each sample's slot to its time.

    Taking that off moves the sample to its slot, and leaves its noise as it is.
    """
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    values, slots, away = samples["value"], samples["slot"].to_numpy(), samples["away"]
    centres = away.groupby(slots).mean()
    if len(centres) < 3:
        return 0.0
    knots = (centres + centres.index).to_numpy()
    # Curves that differ in level, and miss different slots, would make the mean curve jagged.
    curves = samples.groupby(["subject", "cycle"], observed=True).ngroup()
    levels = 0 * values
    for _ in range(_ROUNDS):
        means = (values - levels).groupby(slots).mean().to_numpy()
        mean = CubicSpline([*knots, knots[0] + size], [*means, means[0]], bc_type="periodic")
        levels = (values - mean(slots + away)).groupby(curves).transform("mean")
    # The spline's own bend follows the noise of the means, which taking it off would magnify.
    centre = slots + centres[slots].to_numpy()
    bend = (mean(centre + 2) - 2 * mean(centre) + mean(centre - 2)) / 4
    beyond = slots + away - centre
    return mean(centre) - mean(slots) + mean(centre, 1) * beyond + bend * beyond**2 / 2
