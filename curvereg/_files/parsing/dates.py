"""Columns of clock times and of dates."""

import datetime as dt
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._files.columns import Column
from curvereg._files.parsing.cells import CLOCK, full_year, split_stamp
from curvereg._files.parsing.numbers import CellError

_ISO = re.compile(r"\d{4}[-/]\d\d[-/]\d\d")
_SHORT_FIRST = re.compile(r"\d\d?\D\d\d?\D\d+")
_COMPACT = re.compile(r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)((?:\d\d){0,3})")
_OFFSET = re.compile(r"(?:Z|UTC|GMT)?(?:([-+])(\d\d?):?(\d\d)?)?", re.IGNORECASE)
_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}


def read_clock(column: Column) -> Array:
    """Return hours, with NaN in the empty cells."""
    if column.cells.dtype.kind == "m":
        return column.cells / np.timedelta64(1, "h")

    def hours(cell: str) -> float:
        if not (match := CLOCK.fullmatch(cell)):
            raise CellError(cell, "is not a clock time such as 13:45; correct it or remove the row")
        value = _seconds(cell, match) / 3600 + 24 * int(match["days"] or 0)
        return -value if match["negative"] else value

    return column.convert(hours, np.nan, float)


def _seconds(cell: str, match: re.Match[str] | None) -> float:
    if match is None:
        return 0
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (match["half"] and hour > 12):
        raise CellError(cell, "is not a time of day; correct it")
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    return 3600 * hour + 60 * minute + second


def whole_days(column: Column) -> bool:
    """Tell whether a column of dates lacks the time of day."""
    times = (stamp[1] for stamp in map(split_stamp, column.sample) if stamp and stamp[1])
    return all(re.fullmatch(r"0*|120*[aA]", "".join(_clock_fields(time))) for time in times)


def _clock_fields(time: re.Match[str]) -> list[str]:
    return [field or "" for field in time.group("hour", "minute", "second", "half")]


def spelled_out(column: Column) -> Column:
    """Rewrite a column that follows `date_format`, or is like 20240131, in the ISO form."""
    form = column.origin.options.date_format or ""
    kind = "datetime" if re.search("%[YyjdmbBcx]", form) else "clock"

    def by_format(cell: str) -> str:
        try:
            moment = dt.datetime.strptime(cell, form)
        except (ValueError, re.error):
            raise CellError(
                cell, "does not follow ", Option("date_format", form), "; correct it"
            ) from None
        return (moment if kind == "datetime" else moment.time()).isoformat()

    if form and column.sample and column.cells.dtype.kind not in "mM":
        try:
            by_format(column.sample[0])
        except CellError:
            return column
        return replace(column, cells=column.convert(by_format, "", object), kind=kind)
    if column.kind == "number" and all(map(_COMPACT.fullmatch, column.sample or [""])):
        cells = column.convert(lambda cell: f"{cell[:8]}T{cell[8:] or '00'}", "", object)
        return replace(column, cells=cells, kind="datetime")
    return column


def read_dates(column: Column) -> tuple[Array, bool]:
    """Return datetime64 values, with NaT in the empty cells, and whether they are in UTC."""
    stored = column.cells.dtype.kind == "M"
    index = pd.DatetimeIndex(column.cells) if stored else _read_iso(column)
    if index is None:
        return _read_any(column)
    in_utc = index.tz is not None and not column.origin.options.local_time
    times = (index.tz_convert(None) if in_utc else index.tz_localize(None)).to_numpy()
    coarse = times.astype("M8[us]", copy=False)
    return times if (times > coarse).any() else coarse, in_utc


def _read_iso(column: Column) -> pd.DatetimeIndex | None:
    """Let pandas read a whole column of ISO dates, unless a cell needs a closer look."""
    if (
        not all(map(_ISO.match, column.sample))
        or pd.api.types.infer_dtype(column.cells) != "string"
    ):
        return None
    index = pd.to_datetime(column.cells, format="ISO8601", errors="coerce", utc=True, cache=False)
    unread = index.isna()
    gaps = column.origin.options.gap_words
    if any(str(cell).strip().lower() not in gaps for cell in pd.unique(column.cells[unread])):
        return None
    # pandas would take a cell with no zone for UTC, so count the zones: a date has two of
    # these marks, and a zone adds a third.
    text = "".join(column.cells[~unread] if unread.any() else column.cells)
    n_dates = int((~unread).sum())
    n_zones = sum(map(text.count, "-/+Z")) - 2 * n_dates
    if n_zones == 0:
        return index.tz_localize(None)
    return index if n_zones == n_dates and not column.origin.options.local_time else None


def _read_any(column: Column) -> tuple[Array, bool]:
    stamps = {}
    for cell in filter(None, column.distinct[1]):
        if not (stamp := split_stamp(cell)):
            problem = "is not a date such as 2024-01-31 13:45; correct it or remove the row"
            raise column.fault(*CellError(cell, problem).args)
        stamps[cell] = stamp
    order = _find_order(column, [date for date, _ in stamps.values()], list(stamps))
    zoned = any(time and time["zone"] for _, time in stamps.values())
    in_utc = zoned and not column.origin.options.local_time
    day_of = cache(_day)

    def day(cell: str) -> int:
        date = stamps[cell][0]
        if (found := day_of(date, order)) is None:
            how = f" with the {_FIRST[order]} first" if _SHORT_FIRST.fullmatch(date) else ""
            raise CellError(cell, f"is not a date{how}; correct it")
        return found

    def nanoseconds(cell: str) -> int:
        time = stamps[cell][1]
        if (seconds := _seconds(cell, time)) > 86400:
            raise CellError(cell, "has a time past 24:00; correct it")
        return round((seconds - (_offset(cell, time and time["zone"]) if in_utc else 0)) * 1e9)

    days, rest = column.convert(day, "NaT", "M8[D]"), column.convert(nanoseconds, 0, np.int64)
    fine = (rest % 1000).any()  # nanoseconds reach only 292 years from 1970
    return days + (rest.astype("m8[ns]") if fine else (rest // 1000).astype("m8[us]")), in_utc


def _offset(cell: str, zone: str | None) -> int:
    """Return the seconds by which a zone is ahead of UTC."""
    if not (match := _OFFSET.fullmatch(zone or "?")):
        problem = "has a zone name, not an offset" if zone else "has no zone, but others do"
        cure = "; write it like +01:00, or ignore zones with ", Option("local_time", True)
        raise CellError(cell, problem, *cure)
    seconds = 3600 * int(match[2] or 0) + 60 * int(match[3] or 0)
    return -seconds if match[1] == "-" else seconds


def _day(date: str, order: str) -> int | None:
    """Return the days since 1970 of a date in digits, or None if there is no such day."""
    fields = [date[:4], date[4:6], date[6:]] if date.isdigit() else re.split(r"\D", date)
    if not _SHORT_FIRST.fullmatch(date):
        order = "ymd" if len(fields[0]) == 4 else "myd"
    parts = dict(zip(order, map(int, [*fields, "1"]), strict=False))
    try:
        return (dt.date(full_year(parts["y"]), parts["m"], parts["d"]) - dt.date(1970, 1, 1)).days
    except ValueError:
        return None


def _find_order(column: Column, dates: list[str], cells: list[str]) -> str:
    """Tell which of day, month and year comes first. Every different date has a say."""
    options = column.origin.options
    if letters := "".join(re.findall("%([Yymd])", options.date_format or "")).lower():
        if letters not in _FIRST:
            raise column.fault(cells[0], "does not follow ", Option("date_format"), "; correct it")
        return letters
    short = list(filter(_SHORT_FIRST.fullmatch, dict.fromkeys(dates)))
    if options.dayfirst is not None or not short:
        return "mdy" if options.dayfirst is False else "dmy"
    readings = {order: [_day(date, order) for date in short] for order in _FIRST}
    reach = {order: [*days, None].index(None) for order, days in readings.items()}
    valid = {order: np.array(readings[order]) for order in _FIRST if reach[order] == len(short)}
    if not valid:  # the order that holds longest, so that the error falls on the odd date
        return max(("dmy", "mdy"), key=reach.__getitem__)
    cell = cells[dates.index(short[0])]
    mark = re.findall(r"\D", short[0])[0]
    if "dmy" in valid and (mark == "." or np.array_equal(valid["dmy"], valid.get("mdy", ()))):
        valid.pop("mdy", None)  # no country puts the month first with dots
    spans = {order: np.ptp(days) for order, days in valid.items()}
    # Read from the wrong end, days in a row become years in a row.
    if "ymd" in valid and all(spans["ymd"] < spans[order] for order in valid.keys() - {"ymd"}):
        if len(valid) == 1 or (len(cells) > len(short) and 10 * spans["ymd"] < max(spans.values())):
            return "ymd"
        first, last = (
            Option("date_format", mark.join(f"%{x}" for x in o)) for o in ("ymd", min(valid))
        )
        raise column.fault(cell, "could have the year first or last; pass ", first, " or ", last)
    if {"dmy", "mdy"} <= valid.keys():
        cell = cells[dates.index(short[np.argmax(valid["dmy"] != valid["mdy"])])]
        cures = Option("dayfirst", True), " or ", Option("dayfirst", False)
        raise column.fault(cell, "could have the day or the month first; pass ", *cures)
    return next(iter(valid))
