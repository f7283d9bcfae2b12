"""The period, as a number or a duration such as 24h, and a table's times in its unit."""

import math
import re
from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from curvereg._core import clock
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files.parsing.names import SECONDS, time_unit
from curvereg._files.wording import refusal

_KINDS = {
    None: "no time column",
    "number": "numbers for times",
    "clock": "clock times",
    "datetime": "dates with no zone",
    "utc": "dates with a zone",
}
_SECOND = np.timedelta64(1, "s")
_A_MONDAY = np.datetime64("1970-01-05")

#: The cycles that dated rows usually have, shortest first, with their lengths in seconds.
_USUAL_CYCLES = {"24h": SECONDS["d"], "7d": SECONDS["w"], "365.25d": 365.25 * SECONDS["d"]}
#: The fewest that a study of rhythms takes: one every four hours.
_SAMPLES_A_CYCLE = 6


class Period(NamedTuple):
    """The length of a cycle. With no unit, it is in that of the times."""

    length: float
    unit: str | None


class Timeline(NamedTuple):
    """The times of some series as numbers in one unit, which is "" if nobody has named it.

    `origin` is the date that they count from, or None if they are not dates.
    """

    times: list[Array | None]
    period: float | None
    unit: str
    origin: np.datetime64 | None = None

    @property
    def cycle(self) -> str:
        """What a series is cut into. With no times, the period then counts its rows."""
        unit = "rows" if self.times[0] is None else self.unit
        return f"cycle of {self.period:.12g} {unit}".strip()

    def date(self, time: float) -> str:
        """Write a time as the table did: a date to the second at most, or a number."""
        if self.origin is None:
            return f"{time:.12g}"
        elapsed = np.timedelta64(round(time * SECONDS[self.unit] * 1e6), "us")
        return str(np.datetime_as_string(self.origin + elapsed, unit="auto"))


def parse_period(period: str | clock.Period) -> Period:
    """Read a number, a timedelta, or text such as "0.5", "24h" or "90 minutes"."""
    if not isinstance(period, str):
        length = float(clock.hours(clock.as_period(period)))
        return Period(length, "h" if isinstance(period, timedelta | np.timedelta64) else None)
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


def suggest_period(times: Array | None, unit: str | None = None) -> str | None:
    """Name the shortest usual cycle that the times sample well and run beyond.

    They are dates, or numbers in `unit`. Those are offered a day only, as days could be anything.
    """
    if times is None or (times.dtype.kind != "M" and unit not in ("min", "h")):
        return None
    distinct = np.unique(times) - times.min()
    dated = times.dtype.kind == "M"
    seconds = distinct / _SECOND if dated else distinct * SECONDS[str(unit)]
    step = np.median(np.diff(seconds)) if seconds.size > 1 else np.inf
    for name, length in _USUAL_CYCLES.items() if dated else [("24h", _USUAL_CYCLES["24h"])]:
        if _SAMPLES_A_CYCLE * step <= length < seconds[-1] + step / 2:
            return name
    return None


def timeline(
    times: Sequence[Any],
    kinds: Sequence[str | None],
    units: Sequence[str | None],
    period: Period | None,
) -> Timeline:
    """Put series on one clock, given the kind of each one's times and the unit that they state."""
    _require_one_kind(kinds[0], kinds[-1])
    length, unit = period or (None, None)
    if kinds[0] is None:
        return Timeline(list(times), length, unit or ("" if period else "samples"))
    if kinds[0] in ("datetime", "utc"):
        return _from_dates(times, period)
    if unit and not all(units):
        raise refusal(
            "the times are plain numbers, whose unit is unknown; give ",
            Option("period"),
            f" in their unit, with no {unit!r} (a spreadsheet's serial dates count in days)",
        )
    stated = [own for own in units if own]
    if len(stated) < len(units):
        return Timeline(list(times), length, "")
    unit = unit or stated[0]
    scaled = [t * (SECONDS[own] / SECONDS[unit]) for t, own in zip(times, stated, strict=True)]
    return Timeline(scaled, length, unit)


def _require_one_kind(kind: str | None, other: str | None) -> None:
    if kind == other or {kind, other} == {"number", "clock"}:
        return
    cure = Message("write the times in one way")
    if {kind, other} == {"datetime", "utc"}:
        cure = Message("pass ", Option("local_time", True), " to ignore zones")
    raise refusal(
        f"x has {_KINDS[kind]} but y has {_KINDS[other]}; " + cure,
        ", or pass ",
        Option("time", False),
        " if each curve covers one period evenly",
    )


def _from_dates(times: Sequence[Array], period: Period | None) -> Timeline:
    length, unit = period or (None, "h")
    if unit is None:
        raise refusal(
            "the times are dates, so the period needs a unit, as in ",
            Option("period", f"{length:g}h"),
            " or ",
            Option("period", f"{length:g}d"),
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
