"""The times of a table's rows, from one column, from several joined, or from a step."""

import re
from dataclasses import replace
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files.columns import Column
from curvereg._files.parsing.cells import MONTHS, full_year, text_of
from curvereg._files.parsing.dates import read_clock, read_dates, spelled_out
from curvereg._files.parsing.names import (
    PARTS,
    SECONDS,
    TIME_NAME,
    is_marked,
    marked_times,
    time_unit,
)
from curvereg._files.parsing.traits import in_order, known
from curvereg._files.wording import listing, quote, refusal

_SHORT_YEAR = re.compile(r"\d\d\D\d\d?\D\d\d\b")
_NO_YEAR = "The dates have no year, so their weekdays are not known."


class Axis(NamedTuple):
    """A time for each row of the table; NaN or NaT where it has none."""

    times: Array
    kind: str
    unit: str | None = None
    notes: tuple[str, ...] = ()


def read_axis(columns: list[Column], series: list[Array]) -> Axis:
    """`series` holds the rows of each series of a long table, in which a clock starts anew."""
    form = columns[0].origin.options.date_format
    first, *rest = map(spelled_out, columns)
    if form and first.kind in ("number", "text") and first.sample and not rest:
        problem = "does not follow ", Option("date_format", form), "; correct it"
        raise first.fault(first.sample[0], *problem)
    if rest:
        axis = _joined([first, *rest])
    elif first.kind == "datetime":
        times, in_utc = read_dates(first)
        axis = Axis(times, "utc" if in_utc else "datetime")
    else:
        axis = _undated(unmarked(first) if first.kind == "text" else first, series)

    notes = []
    if first.kind == "datetime" and form:
        notes += [] if re.search("%[Yycx]", form) else [_NO_YEAR]
    elif first.kind != columns[0].kind and not form:
        notes.append(f"Read {quote(first.name)} as dates written year, month, day.")
    elif first.kind == "datetime" and _SHORT_YEAR.match(cell := text_of(first.cells[0])):
        note = f"Read {quote(cell)} as on {axis.times[0].astype('M8[D]')}; if that is wrong, pass "
        notes.append(Message(note, Option("date_format"), "."))
    if axis.kind == "utc":
        note = "Converted the times to UTC; to keep them as written, pass "
        notes.append(Message(note, Option("local_time", True), "."))
    return axis._replace(notes=(*notes, *axis.notes))


def _undated(column: Column, series: list[Array]) -> Axis:
    notes = []
    if column.kind == "clock":
        hours = read_clock(column)
    elif TIME_NAME.match(column.heading) and _lacks_colons(column):
        hours = _hours(column)
        notes.append(f"Read {quote(column.name)} as clock times written without a colon.")
    elif not (unit := time_unit(column.unit or column.heading)) and (unit := _unix_unit(column)):
        note = f"Read {quote(column.name)} as Unix time, in {unit}."
        return Axis(column.numbers, "number", unit, (note,))
    else:
        return Axis(column.numbers, "number", unit)
    # Count on past 24 where a clock that runs steadily, either way, passes midnight.
    for rows in series or [np.arange(len(hours))]:
        rows = rows[np.isfinite(hours[rows])]
        if len(rows) > 2 and hours[rows].min() >= 0 and hours[rows].max() <= 24:
            unwrapped = np.unwrap(hours[rows], period=24)
            if in_order(unwrapped) and (unwrapped != hours[rows]).any():
                hours[rows] = unwrapped - 24 * np.floor(min(unwrapped.min(), 0) / 24)
                notes.append("The clock passes midnight, so hours count on past 24.")
    return Axis(hours, "clock", "h", tuple(dict.fromkeys(notes)))


def _unix_unit(column: Column) -> str | None:
    """Tell the unit of a count since 1970 by its size, which fits the years 2001 to 2039."""
    if re.search("(?i)epoch|unix|posix|stamp", column.heading):
        for first, unit in product(known(column)[:1], ("s", "ms", "us", "ns")):
            if 1e9 <= first * SECONDS[unit] < 2.2e9:
                return unit
    return None


def unmarked(column: Column) -> Column:
    """Cut the numbers, and their unit, out of text such as ZT4 or 30 min."""
    codes, cells = column.distinct
    if odd := next((cell for cell in cells if cell and not is_marked(cell)), None):
        raise unreadable(column, odd)
    times, unit = marked_times(cells)
    for cell in compress(cells, np.isnan(times)):
        if cell:
            raise column.fault(cell, "is not marked as the other times are; correct it")
    return replace(column, cells=times[codes], kind="number", unit=unit or "", is_marked=True)


def unreadable(column: Column, cell: str) -> ValueError:
    return column.fault(
        cell,
        "is not a number, a clock time (13:45) or a date (2024-01-31 13:45); describe it with ",
        Option("date_format"),
        ", in which that date is %Y-%m-%d %H:%M, or if the rows are evenly spaced pass ",
        Option("time", False),
    )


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


def _lacks_colons(column: Column) -> bool:
    """Recognise 0000, 0030, 0100 by their steps, which are more even if they are clock times."""
    unit = time_unit(column.unit or column.heading)
    first = known(column)[:100]  # which rule out most columns at once
    if unit not in (None, "h") or (first % 1).any() or (first % 100 >= 60).any():
        return False
    values = np.unique(known(column))
    if (hours := without_colons(values)) is None or np.ptp(hours) < (
        3 if values[-1] <= 2400 else 0.05
    ):
        return False
    as_written, as_clock = (
        np.mean(np.isclose(s, s.min())) for s in (np.diff(values), np.diff(hours))
    )
    # Whole hours are as even one way as the other.
    padded = any(re.fullmatch(r"0\d00", cell) for cell in column.sample)
    hourly = not (hours % 1).any() and hours[-1] >= 18 and (padded or unit == "h")
    return bool(hourly or as_clock > max(0.8, as_written))


def _joined(columns: list[Column]) -> Axis:
    """Join a date, or its year, month and day, with a time of day or its parts."""
    parts: dict[str, Column] = {}
    ahead = list(PARTS)
    for column in columns:  # each is the part that its name says, or else the next part
        by_kind = {"datetime": ["day"], "clock": ["hour"]}.get(column.kind)
        fits = by_kind or [part for part in ahead if PARTS[part].fullmatch(column.heading)]
        fits = fits or (ahead if parts or len(columns) > 2 else ["day"])
        if not fits or fits[0] not in ahead:
            raise ValueError(
                f"cannot join {listing(c.name for c in columns)} into a time; give a date and a "
                "time of day, or the year, month, day, hour, minute and second in that order"
            )
        parts[fits[0]], ahead = column, ahead[ahead.index(fits[0]) + 1 :]

    hours = np.zeros(len(columns[0].cells))
    for part, length in (("hour", 1), ("minute", 60), ("second", 3600)):
        if part in parts:
            hours += _hours(parts[part]) if part == "hour" else parts[part].numbers / length
    notes: tuple[str, ...] = (f"Joined {listing(c.name for c in columns)} into the time.",)
    if "day" in parts and parts["day"].kind == "datetime":
        days, in_utc = read_dates(parts["day"])
    elif "year" in parts or "month" in parts:
        days, in_utc = _calendar(parts), False
        notes += (_NO_YEAR,) * ("year" not in parts)
    else:
        return Axis(
            hours + (24 * parts["day"].numbers if "day" in parts else 0), "clock", "h", notes
        )
    if (hours > 25).any() and len(np.unique(days)) > 1:
        column = columns[-1]
        raise refusal(
            f"column {quote(column.name)} runs past the end of a day; use it alone, with ",
            Option("time", column.name),
        )
    return Axis(
        days + np.round(hours * 3600e6).astype("m8[us]"),
        "utc" if in_utc else "datetime",
        None,
        notes,
    )


def _hours(column: Column) -> Array:
    """Read a time of day, written 13:45, 13.75, 1345 or 134500, or in the unit of its header."""
    if column.kind == "clock":
        return read_clock(column)
    column = unmarked(column) if column.kind == "text" else column
    unit = time_unit(column.unit or column.heading) or "h"
    if SECONDS[unit] < SECONDS["h"]:
        return column.numbers * (SECONDS[unit] / 3600)
    hours = without_colons(column.numbers)
    return column.numbers if hours is None else hours


def _calendar(parts: dict[str, Column]) -> Array:
    """Return dates from a year, a month and a day; with no month, the day is that of the year."""
    last = parts.get("day") or parts.get("month") or parts["year"]
    month = day = np.ones(len(last.cells))
    if "month" in parts and parts["month"].kind == "text":
        numbers = {name: number for number, name in enumerate(MONTHS, 1)}
        month = parts["month"].convert(lambda cell: numbers.get(cell[:3].lower(), 0), np.nan, float)
    elif "month" in parts:
        month = parts["month"].numbers
    day = parts["day"].numbers if "day" in parts else day
    leap = ((month == 2) & (day == 29)).any()
    year = full_year(parts["year"].numbers) if "year" in parts else 2000 if leap else 2001
    months = (12 * (year - 1970) + month - 1).astype("m8[M]") + np.datetime64("1970-01")
    days = months.astype("M8[us]") + ((day - 1) * 86400e6).round().astype("m8[us]")
    span = "M8[M]" if "month" in parts else "M8[Y]"
    wrong = (days.astype(span) != months.astype(span)) | (month < 1) | (month > 12)
    if (wrong := wrong & ~np.isnat(days)).any():
        place = f"{last.origin.row_word} {last.lines[wrong.argmax()]}"
        names = listing(column.name for column in parts.values())
        raise ValueError(f"{place}: the columns {names} make no date; correct that row")
    return days
