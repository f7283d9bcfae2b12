"""The time of each row of a table, from one column or from several joined."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files.column import Column
from curvereg._files.parsing import names
from curvereg._files.parsing.cells import month_in, text_of
from curvereg._files.parsing.dates import calendar, read_clock, read_dates, spelled_out
from curvereg._files.parsing.names import PARTS, SECONDS, time_unit
from curvereg._files.parsing.traits import in_order, known
from curvereg._files.wording import listing, quote, refusal

_SHORT_YEAR = re.compile(r"\d\d\D\d\d?\D\d\d\b")
_EPOCH_NAME = re.compile(r"(?i)epoch|unix|posix|stamp|^ts?$|^time|^date")
#: Meters and markets number this many slots of a day.
_SLOTS = (48, 96, 144, 288, 1440)
_NO_YEAR = "The dates have no year, so their weekdays are not known."


class Axis(NamedTuple):
    """A time for each row of the table; NaN or NaT where it has none."""

    times: Array
    kind: str
    unit: str | None
    notes: list[str]


def read_axis(columns: list[Column], series: Callable[[], Array]) -> Axis:
    """`series` numbers each row's series of a long table, in which a clock starts anew."""
    form = columns[0].origin.options.date_format
    first, *rest = map(spelled_out, columns)
    if rest:
        axis = _joined([first, *rest])
    elif first.kind == "datetime":
        times, in_utc = read_dates(first)
        axis = Axis(times, "utc" if in_utc else "datetime", None, [])
    elif form and first.kind in ("number", "text"):
        problem = "does not follow ", Option("date_format", form), "; correct it"
        raise first.fault(first.sample[0], *problem)
    else:
        axis = _undated(unmarked(first), series)

    if first.kind == "datetime" and form:
        axis.notes.extend([] if re.search("%[Yycx]", form) else [_NO_YEAR])
    elif first.kind != columns[0].kind and not form:
        axis.notes.append(f"Read {quote(first.name)} as dates written year, month, day.")
    elif first.kind == "datetime" and _SHORT_YEAR.match(cell := text_of(first.cells[0])):
        note = f"Read {quote(cell)} as on {axis.times[0].astype('M8[D]')}; if that is wrong, pass "
        axis.notes.append(Message(note, Option("date_format"), "."))
    if axis.kind == "utc":
        note = "Converted the times to UTC; to keep them as written, pass "
        axis.notes.append(Message(note, Option("local_time", True), "."))
    return axis


def _undated(column: Column, series: Callable[[], Array]) -> Axis:
    notes, unit = [], time_unit(column.unit or column.heading)
    if column.kind != "clock":
        if not (unit in (None, "h") and _lacks_colons(column, unit)):
            if not unit and (unit := _epoch_unit(column)):
                scale = "a spreadsheet's dates" if unit == "d" else "Unix time"
                notes.append(f"Read {quote(column.name)} as {scale}, in {unit}.")
            return Axis(column.numbers, "number", unit, notes)
        notes.append(f"Read {quote(column.name)} as clock times written without a colon.")
    hours = _hours(column)
    # Count on past 24 where a clock that runs steadily, either way, passes midnight.
    for _, own in pd.Series(hours).groupby(series()):
        rows = own.dropna().index.to_numpy()
        if len(rows) > 2 and hours[rows].min() >= 0 and hours[rows].max() <= 24:
            days = np.round((np.unwrap(hours[rows], period=24) - hours[rows]) / 24)
            if days.any() and in_order(hours[rows] + 24 * days):
                hours[rows] += 24 * (days - days.min())
                notes.append("The clock passes midnight, so hours count on past 24.")
    return Axis(hours, "clock", "h", list(dict.fromkeys(notes)))


def _epoch_unit(column: Column) -> str | None:
    """Tell Unix times, and a spreadsheet's dates, by their size, which fits our own years."""
    first = known(column)[:1].sum()
    if "dat" in column.heading.lower() and 30_000 < first < 60_000:
        return "d"
    units = ("s", "ms", "us", "ns") if _EPOCH_NAME.search(column.heading) else ()
    return next((unit for unit in units if 1e9 <= first * SECONDS[unit] < 2.2e9), None)


def unmarked(column: Column) -> Column:
    """Cut the numbers, and their unit, out of any text such as ZT4 or 30 min."""
    if column.kind != "text":
        return column
    times, unit = names.marked_times(column.distinct)
    for cell, time in zip(column.distinct, times, strict=True):
        if cell and (np.isnan(time) or not names.is_marked(cell)):
            raise unreadable(column, cell)
    return replace(column, cells=column.spread(times), unit=unit or "")


def unreadable(column: Column, cell: str) -> ValueError:
    problem = "is not a number, a clock time (13:45) or a date (2024-01-31 13:45); "
    example = ", in which that date is %Y-%m-%d %H:%M, or if the rows are evenly spaced pass "
    cures = "describe it with ", Option("date_format"), example, Option("time", False)
    return column.fault(cell, problem, *cures)


def without_colons(values: Array) -> Array | None:
    """Return hours if all the numbers could be clock times such as 1345, or such as 134530."""
    finite = values[np.isfinite(values)]
    if not finite.size or finite.min() < 0 or not 100 <= finite.max() <= 240000:
        return None
    digits = np.where(np.isfinite(values), values, np.nan) * (100 if finite.max() <= 2400 else 1)
    hours, minutes, seconds = digits // 10000, digits // 100 % 100, digits % 100
    if (finite % 1).any() or (minutes >= 60).any() or (seconds >= 60).any():
        return None
    return hours + minutes / 60 + seconds / 3600


def _lacks_colons(column: Column, unit: str | None) -> bool:
    """Recognise 0000, 0030, 0100 by their steps, which are more even if they are clock times."""
    first = known(column)[:100]  # which rule out most columns at once
    if (first % 1).any() or (first % 100 >= 60).any():
        return False
    hours = without_colons(values := np.unique(known(column)))
    if hours is None or np.ptp(hours) < (3 if values[-1] <= 2400 else 0.05):
        return False
    as_written, as_clock = (np.isclose(s, s.min()).mean() for s in np.diff([values, hours]))
    # Whole hours are as even one way as the other.
    padded = any(re.fullmatch(r"0\d00", cell) for cell in column.sample)
    hourly = not (hours % 1).any() and hours[-1] >= 18 and (padded or unit == "h")
    return bool(hourly or as_clock > max(0.8, as_written))


def _hours(column: Column) -> Array:
    """Read a time of day, written 13:45, 13.75, 1345 or 134500, or in the unit of its header."""
    if (column := unmarked(column)).kind == "clock":
        return read_clock(column)
    if (seconds := SECONDS[time_unit(column.unit or column.heading) or "h"]) < 3600:
        return column.numbers * (seconds / 3600)
    hours = without_colons(column.numbers)
    return column.numbers if hours is None else hours


def _joined(columns: list[Column]) -> Axis:
    """Join a date, or its year, month and day, with a time of day or its parts."""
    parts: dict[str, Column] = {}
    ahead, listed = list(PARTS), listing(column.name for column in columns)
    for column in columns:  # each is the part that its name says, or else the next part
        if ahead[:1] == ["month"] and known(column).max(initial=0) > 12:
            del ahead[0]  # it is a day of the year
        by_kind = {"datetime": ["day"], "clock": ["hour"]}.get(column.kind)
        fits = by_kind or [part for part in ahead if PARTS[part].fullmatch(column.heading)]
        fits = fits or (ahead if parts or len(columns) > 2 else ["day"])
        if not fits or fits[0] not in ahead:
            raise ValueError(
                f"cannot join {listed} into a time; give a date and a time of day, or the year, "
                "month, day, hour, minute and second in that order"
            )
        parts[fits[0]], ahead = column, ahead[ahead.index(fits[0]) + 1 :]

    notes = [f"Joined {listed} into the time."]
    if "day" in parts and "hour" in parts and (slots := _slots(parts["hour"], parts["day"])):
        parts["hour"], count = slots
        notes.append(f"Read {quote(parts['hour'].name)} as numbering {count} equal parts of a day.")
    hours = np.zeros(len(columns[0].cells))
    for part, length in (("hour", 1), ("minute", 60), ("second", 3600)):
        if part in parts:
            hours += _hours(parts[part]) if part == "hour" else parts[part].numbers / length
    if "day" in parts and parts["day"].kind == "datetime":
        days, in_utc = read_dates(parts["day"])
    elif "year" in parts or "month" in parts:
        days, in_utc = _dates(parts), False
        notes += [_NO_YEAR] * ("year" not in parts)
    else:
        hours += 24 * unmarked(parts["day"]).numbers if "day" in parts else 0
        return Axis(hours, "clock", "h", notes)
    if np.isnat(days).mean() > 0.5:
        days = pd.Series(days).ffill().to_numpy()
        notes.append("Took each date to hold until the next.")
    if (hours > 25).any() and len(np.unique(days)) > 1:
        problem = (
            f"column {quote(column.name)} runs past the end of a day; if it numbers half hours, "
        )
        cure = "name it 'slot', and if it counts the hours since a start, use it alone, with "
        raise refusal(problem, cure, Option("time", column.name))
    times = days + np.round(hours * 3600e6).astype("m8[us]")
    return Axis(times, "utc" if in_utc else "datetime", None, notes)


def _slots(column: Column, day: Column) -> tuple[Column, int] | None:
    """Turn numbers that start anew each day, such as half hours 1 to 48, into hours."""
    has_unit = time_unit(column.unit or column.heading) and "half" not in column.heading.lower()
    if column.kind != "number" or has_unit:
        return None
    daily = pd.Series(_hours(column)).groupby(day.coded[0])
    if not (daily.max() - daily.min()).max() > 25:
        return None
    first, last = known(column).min(), known(column).max()
    for count in _SLOTS:  # a day has 25 hours when the clocks go back
        if first in (0, 1) and last - first + 1 in (count, count * 25 / 24):
            return replace(column, cells=(column.numbers - first) * 24 / count, unit="h"), count
    problem = (
        f"column {quote(column.name)} is not the hour of the day; add its unit to its header, "
    )
    raise refusal(
        problem, "as in 'time (min)', or give the time between rows with ", Option("step")
    )


def _dates(parts: dict[str, Column]) -> Array:
    """Return dates from a year, a month and a day; with no month, the day is that of the year."""
    given = {part: column for part, column in parts.items() if part in ("year", "month", "day")}
    first = next(iter(given.values()))
    numbers = dict.fromkeys(("month", "day"), np.ones(len(first.cells)))
    for part, column in given.items():
        if part == "month" and column.kind == "text":
            months = [month_in(cell) if cell else np.nan for cell in column.distinct]
            column = replace(column, cells=column.spread(np.array(months)))
        numbers[part] = column.numbers
    leap = ((numbers["month"] == 2) & (numbers["day"] == 29)).any()
    days = calendar(**{"year": 2001 - leap} | numbers, span="M" if "month" in parts else "Y")
    if (wrong := np.isnat(days) & ~np.isnan(sum(numbers.values()))).any():
        listed = listing(column.name for column in given.values())
        raise ValueError(f"{first.place(wrong)}: the columns {listed} make no date; correct it")
    return days
