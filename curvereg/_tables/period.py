"""The period, as a number or a duration such as 24h, and a table's times in its unit."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from curvereg._core import clock
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files.parsing.names import SECONDS, time_unit
from curvereg._files.selection import CurveTable
from curvereg._files.wording import refusal
from curvereg._tables.side import Side

_KINDS = {None: "no times", "datetime": "dates with no zone", "utc": "dates with a zone"}
_SECOND = np.timedelta64(1, "s")
_A_MONDAY = np.datetime64("1970-01-05")

#: The cycles that dated rows usually have, shortest first, with their lengths in seconds.
_USUAL_CYCLES = {"24h": SECONDS["d"], "7d": SECONDS["w"], "365.25d": 365.25 * SECONDS["d"]}
#: The fewest that a study of rhythms takes: one every four hours. Sparser cycles are folded.
MIN_SAMPLES_A_CYCLE = 6


class Period(NamedTuple):
    """The length of a cycle. With no unit, it is in that of the times."""

    length: float
    unit: str | None


class Timeline(NamedTuple):
    """The times of each side's samples as numbers in one unit, which is "" if nobody has named it.

    `origin` is the date that they count from, or None if they are not dates.
    """

    times: list[Array]
    period: float | None
    unit: str
    origin: np.datetime64 | None = None

    @property
    def spans_cycles(self) -> bool:
        return self.period is not None and max(map(np.ptp, self.times)) > 1.5 * self.period

    @property
    def cycle(self) -> str:
        """What a series is cut into."""
        return f"cycle of {self.period:.12g} {self.unit}".strip()

    def date(self, start: float, cycle: int) -> str:
        """When a cycle begins, if cycle 0 does at `start`: a date, or else a number."""
        time = start + cycle * (self.period or 0)
        if self.origin is None:
            return f"{time:.12g}"
        elapsed = np.timedelta64(round(time * SECONDS[self.unit] * 1e6), "us")
        return str(np.datetime_as_string(self.origin + elapsed, unit="auto"))


def parse_period(period: str | clock.Period) -> Period:
    """Read a number, a timedelta, or text such as "0.5", "24h" or "90 minutes"."""
    if not isinstance(period, str):
        length = float(clock.hours(clock.as_period(period)))
        return Period(length, "h" if clock.is_duration(period) else None)
    number, word = re.split(r"(?=[^\W\d]*$)", period.strip().casefold(), maxsplit=1)
    unit = time_unit(word) or word
    try:
        length = float(number)
    except ValueError:
        length = math.nan
    if not 0 < length < math.inf or (unit and unit not in SECONDS):
        raise ValueError(
            f"the period {period!r} must be a positive number, such as 24 or 0.5, or a duration in "
            f"{', '.join(SECONDS)}, such as 24h"
        )
    return Period(length, unit or None)


def suggest_period(read: CurveTable) -> str | None:
    """Name the shortest usual cycle that the times sample well and run beyond.

    Hours and minutes are offered a day only, and other numbers nothing: they could be anything.
    """
    times, unit, dated = read.times, read.time_unit, read.time_kind in ("datetime", "utc")
    if times is None or not (dated or unit in ("min", "h")):
        return None
    distinct = np.unique(times) - times.min()
    seconds = distinct / _SECOND if dated else distinct * SECONDS[str(unit)]
    step = np.median(np.diff(seconds)) if seconds.size > 1 else np.inf
    for name, length in _USUAL_CYCLES.items() if dated else [("24h", _USUAL_CYCLES["24h"])]:
        if MIN_SAMPLES_A_CYCLE * step <= length < seconds[-1] + step / 2:
            return name
    return None


def span_as_period(side: Side, line: Timeline, periodic: bool) -> float:
    """From the first time to a step past the last. Those of a window may be uneven."""
    distinct = np.unique(np.concatenate(line.times))
    step = clock.even_step(distinct) if distinct.size > 1 else None
    if step is None and not periodic and distinct.size > 1:
        step = max(np.diff(distinct).min(), np.ptp(distinct) / 1000)
    if step is None:
        problem = "the times are not evenly spaced, so they imply no period; give "
        raise refusal(problem, Option("period", suggest_period(side.read) or ...))
    return float(np.ptp(distinct) + step)


def doubt_of_span(side: Side, line: Timeline, taken: Any) -> list[str]:
    """If no period was given and the times run past a usual one, say what was `taken` for it."""
    usual = None if line.period else suggest_period(side.read)
    if usual is None or f"{taken:.6g}{line.unit}" == usual:
        return []
    took = f"The whole span, {taken:.6g} {line.unit}, was taken as one cycle. "
    return [Message(took, "If the cycle is shorter, pass ", Option("period", usual), ".")]


def timeline(sides: list[Side], period: Period | None, *, cut: bool) -> Timeline:
    """Put sides on one clock. With no times, the period of curves to be `cut` counts rows."""
    kind, units = sides[0].read.time_kind, [side.read.time_unit for side in sides]
    first, last = (_KINDS.get(side.read.time_kind, "numbers") for side in (sides[0], sides[-1]))
    if first != last:
        zones = first.startswith("dates") and last.startswith("dates")
        cure = Option("local_time", True) if zones else Option("time", False)
        aim = " to ignore zones" if zones else " if each curve covers one period evenly"
        raise refusal(f"x has {first} but y has {last}; write them in one way, or pass ", cure, aim)
    if kind is None:
        return _from_rows(sides, period, cut)
    times = [side.samples["time"].to_numpy() for side in sides]
    if kind in ("datetime", "utc"):
        return _from_dates(times, period)
    length, unit = period or (None, None)
    if all(units):
        unit = unit or str(units[0])
        scales = [SECONDS[str(own)] / SECONDS[unit] for own in units]
        return Timeline([t * scale for t, scale in zip(times, scales, strict=True)], length, unit)
    if unit:
        how = f" in their unit, with no {unit!r} (a spreadsheet's serial dates count in days)"
        raise refusal("the times are plain numbers of no known unit; give ", Option("period"), how)
    return Timeline(times, length, "")


def _from_rows(sides: list[Side], period: Period | None, cut: bool) -> Timeline:
    """The rows of each curve are evenly spaced, and cover one period unless they are to be cut."""
    length, unit = period or (None, "samples")
    curves = [side.samples.groupby(["column", "subject"], observed=True) for side in sides]
    times = [each.cumcount().to_numpy(float) for each in curves]
    if cut:
        return Timeline(times, length, "samples")
    for side, counts in zip(sides, (each.size() for each in curves), strict=True):
        if counts.nunique() > 1:
            raise refusal(
                f"the subjects of {side.source} have from {counts.min()} to {counts.max()} rows, "
                "so their rows cannot be matched; name the time column with ",
                Option("time"),
            )
    span = length or times[0].max() + 1
    return Timeline([each * span / (each.max() + 1) for each in times], length, unit or "")


def _from_dates(times: Sequence[Array], period: Period | None) -> Timeline:
    length, unit = period or (None, "h")
    if unit is None:
        hours, days = (Option("period", f"{length:g}{each}") for each in "hd")
        raise refusal(
            "the times are dates, so the period needs a unit, as in ", hours, " or ", days
        )
    first = min(each.min() for each in times)
    origin = first if length is None else _cycle_start(first, length * SECONDS[unit])
    elapsed = [(each - origin) / _SECOND / SECONDS[unit] for each in times]
    return Timeline(elapsed, length, unit, origin)


def _cycle_start(first: np.datetime64, seconds: float) -> np.datetime64:
    """Start years on 1 January, weeks on a Monday, and the rest at midnight or on the second."""
    day = first.astype("M8[D]")
    if 360 <= seconds / SECONDS["d"] <= 366:
        return first.astype("M8[Y]").astype("M8[D]")
    if seconds % SECONDS["w"] == 0:
        return day - (day - _A_MONDAY) % np.timedelta64(7, "D")
    return day if seconds >= 1 else first.astype("M8[s]")
