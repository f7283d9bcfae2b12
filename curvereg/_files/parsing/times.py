"""Columns of clock times and of dates."""

import datetime as dt
import re

import numpy as np

from curvereg._core.arrays import Array
from curvereg._files.parsing.cells import CLOCK, DATETIME, MONTHS
from curvereg._files.parsing.columns import Column

_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.]\d+")
_OFFSET = re.compile(r"(?:Z|UTC|GMT)?(?:([-+])(\d\d?):?(\d\d)?)?", re.IGNORECASE)
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:(\d\d)(\d\d)?(\d\d)?)?")


def read_clock(column: Column) -> Array:
    """Return hours, with NaN in the empty cells."""
    hours = {"": np.nan}
    for cell, match in _matches(column, CLOCK, "a clock time such as 13:45").items():
        value = _seconds(column, cell, match) / 3600 + 24 * int(match["days"] or 0)
        hours[cell] = -value if match["negative"] else value
    return np.array([hours[cell] for cell in column.cells])


def past_midnight(hours: Array) -> Array:
    """Count on past 24 where a clock that runs steadily, either way, passes midnight."""
    if len(hours) < 3 or hours.min() < 0 or hours.max() > 24:
        return hours
    unwrapped = np.unwrap(hours, period=24)
    steps = np.diff(unwrapped)
    if (steps >= 0).all() or (steps <= 0).all():
        return unwrapped - 24 * np.floor(min(unwrapped.min(), 0) / 24)
    return hours


def spell_out_dates(cells: Array) -> Array | None:
    """Rewrite a column such as 20240131 or 202401311200 in ISO form, if that is what it is."""
    spelled = []
    for cell in cells:
        if cell:
            if not (match := _COMPACT.fullmatch(cell)):
                return None
            cell = "{}-{}-{} {}:{}:{}".format(*match.groups("00"))
        spelled.append(cell)
    return np.array(spelled, dtype=cells.dtype)


def spell_out_clock(cells: Array) -> Array | None:
    """Rewrite 0000, 0030, 0100 with colons, if that makes the steps more even."""
    if not all(re.fullmatch(r"(?:(?:[01]?\d|2[0-4])?[0-5])?\d", cell) for cell in cells):
        return None
    hours, minutes = np.divmod(cells.astype(int), 100)
    if np.ptp(hours) < 3:
        return None
    steps = (np.diff(np.unique(base * hours + minutes)) for base in (100, 60))
    even_as_written, even_as_clock = (np.mean(step == step.min()) for step in steps)
    if even_as_clock <= max(0.8, even_as_written):
        return None
    return np.array([f"{h}:{m:02}" for h, m in zip(hours, minutes, strict=True)], cells.dtype)


def read_datetimes(column: Column, dayfirst: bool | None, local_time: bool) -> tuple[Array, bool]:
    """Return datetime64 values, with NaT in the empty cells, and whether they are in UTC."""
    matches = _matches(column, DATETIME, "a date such as 2024-01-31 13:45")
    dates = {match["date"]: cell for cell, match in reversed(matches.items())}
    if dayfirst is None:
        dayfirst = _find_order(column, dates)
    days = {date: _day(column, cell, date, dayfirst) for date, cell in dates.items()}
    offsets = {} if local_time else _offsets(column, matches)
    microseconds = {"": np.iinfo(np.int64).min}  # NaT
    for cell, match in matches.items():
        seconds = _seconds(column, cell, match) if match["hour"] else 0
        if seconds > 86400:
            raise column.fault(cell, "has a time past 24:00; correct it")
        seconds -= offsets.get(match["zone"], 0)
        microseconds[cell] = days[match["date"]] * 86400 * 10**6 + round(seconds * 10**6)
    times = np.array([microseconds[cell] for cell in column.cells], dtype=np.int64)
    return times.view("datetime64[us]"), bool(offsets)


def _matches(column: Column, form: re.Pattern[str], example: str) -> dict[str, re.Match[str]]:
    matches = {}
    for cell in filter(None, column.cells):
        if not (match := form.fullmatch(cell)):
            raise column.fault(cell, f"is not {example}; correct it or remove the row")
        matches[cell] = match
    return matches


def _seconds(column: Column, cell: str, match: re.Match[str]) -> float:
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (match["half"] and hour > 12):
        raise column.fault(cell, "is not a time of day; correct it")
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    return 3600 * hour + 60 * minute + second


def _find_order(column: Column, dates: dict[str, str]) -> bool:
    """Tell whether the day comes before the month, from a date that reads only one way."""
    doubtful = None
    for date, cell in dates.items():
        if match := _YEAR_LAST.fullmatch(date):
            first, second = int(match[1]), int(match[3])
            if max(first, second) > 12:
                return first > 12
            if first != second and match[2] != ".":  # no country puts the month first with dots
                doubtful = cell
    if doubtful:
        raise column.fault(
            doubtful, "could have the day or the month first; pass dayfirst=True or dayfirst=False"
        )
    return True


def _day(column: Column, cell: str, date: str, dayfirst: bool) -> int:
    """Return the number of days since 1970."""
    try:
        if re.match(r"\d{4}", date):
            year, month, day = [*map(int, re.split(r"[-/.]", date)), 1][:3]
        elif _YEAR_LAST.fullmatch(date):
            first, second, year = map(int, re.split(r"[-/.]", date))
            day, month = (first, second) if dayfirst else (second, first)
        else:
            day, year = map(int, re.findall(r"\d+", date))
            month = MONTHS.index(re.findall(r"[a-z]+", date.lower())[-1][:3]) + 1
        year += 0 if year > 99 else 2000 if year < 69 else 1900  # the rule of POSIX
        return (dt.date(year, month, day) - dt.date(1970, 1, 1)).days
    except ValueError:
        order = f" with the {'day' if dayfirst else 'month'} first" * bool(_YEAR_LAST.match(date))
        raise column.fault(cell, f"is not a date{order}; correct it") from None


def _offsets(column: Column, matches: dict[str, re.Match[str]]) -> dict[str, int]:
    """Return the seconds by which each zone in the column is ahead of UTC."""
    zones = {match["zone"]: cell for cell, match in reversed(matches.items())}
    if set(zones) <= {None}:
        return {}
    offsets = {}
    for zone, cell in zones.items():
        if not (match := _OFFSET.fullmatch(zone or "?")):
            problem = "has a zone name, not an offset" if zone else "has no zone, but others do"
            raise column.fault(
                cell, f"{problem}; write it like +01:00, or pass local_time=True to ignore zones"
            )
        seconds = 3600 * int(match[2] or 0) + 60 * int(match[3] or 0)
        offsets[zone] = -seconds if match[1] == "-" else seconds
    return offsets
