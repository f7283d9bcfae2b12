"""Columns of clock times and of dates.

Cells that differ only in their digits have their fields in the same places. So one cell of each
such shape is matched, and the fields of the others are cut out together.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._files.column import Column
from curvereg._files.parsing.cells import CLOCK, month_in, narrowed, split_stamp

#: Gives the number that each cell of one shape has between two places.
Cut: TypeAlias = Callable[[tuple[int, int]], Array]

#: Cutting more cells together is no quicker, and takes more memory.
_BATCH = 2**16
_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d\d){0,3}")
_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}


def _fields(column: Column, read: Callable[[str, Cut], Any], count: int, problem: str) -> Array:
    """Return `count` numbers for each different cell, by applying `read` to each shape."""
    cells = column.distinct
    shapes: dict[object, Any] = defaultdict(lambda: array("i"))
    for place, cell in enumerate(cells):
        if cell:
            shapes[place // _BATCH, cell.encode().translate(_ZEROS)].append(place)
    fields = np.full((count, len(cells)), np.nan)
    for places in shapes.values():
        text = "".join([cells[place] for place in places]).encode("ascii", "replace")
        digits = np.frombuffer(text, np.uint8).reshape(len(places), -1) - ord("0")
        if not (found := read(cells[places[0]], partial(_number, digits))):
            raise column.fault(cells[places[0]], f"{problem}; correct it or remove the row")
        for field, values in zip(fields, found, strict=True):
            field[places] = values
    return fields


def _number(digits: Array, span: tuple[int, int]) -> Array:
    return digits[:, slice(*span)] @ 10.0 ** np.arange(span[1] - span[0])[::-1]


def _check(column: Column, wrong: Array, *problem: str | Option) -> None:
    """Refuse the first of the different cells that is flagged and not missing."""
    for place in np.flatnonzero(wrong):
        if cell := column.distinct[place]:
            raise column.fault(cell, *problem)


def _seconds(time: re.Match[str], cut: Cut) -> Array:
    """The seconds since midnight, or NaN for such as 10:75."""
    hour, minute, second = (cut(time.span(part)) for part in ("hour", "minute", "second"))
    second += cut(time.span("fraction")) / 10 ** len(time["fraction"] or "")
    if half := time["half"]:
        hour = np.where(hour > 12, np.nan, hour % 12 + 12 * (half in "pP"))
    return np.where((minute < 60) & (second < 61), 3600 * hour + 60 * minute + second, np.nan)


def read_clock(column: Column) -> Array:
    """Return hours, with NaN in the empty cells."""
    if column.cells.dtype.kind == "m":
        return column.cells / np.timedelta64(1, "h")

    def read(cell: str, cut: Cut) -> list[Array] | None:
        if not (time := CLOCK.fullmatch(cell)):
            return None
        sign, days, hours = -1 if time["minus"] else 1, cut(time.span("days")), _seconds(time, cut)
        return [sign * 24 * days + hours / 3600 if time["days"] else sign * hours / 3600]

    (hours,) = _fields(column, read, 1, "is not a clock time such as 13:45")
    _check(column, np.isnan(hours), "is not a time of day; correct it")
    return column.spread(hours)


def whole_days(column: Column) -> bool:
    """Tell whether a column of dates lacks the time of day."""
    times = (stamp[1] for stamp in map(split_stamp, column.sample) if stamp and stamp[1])
    fields = (filter(None, time.group("hour", "minute", "second", "half")) for time in times)
    return all(re.fullmatch(r"0*|120*[aA]", "".join(digits)) for digits in fields)


def is_compact(column: Column) -> bool:
    """Recognise dates such as 20240131 and 202401311345."""
    return column.kind == "number" and all(map(_COMPACT.fullmatch, column.sample))


def spelled_out(column: Column) -> Column:
    """Make dates or clock times of a column that follows `date_format`, or is like 20240131."""
    options = column.origin.options
    if not column.sample or column.cells.dtype.kind in "mM":
        return column
    if not (form := narrowed(options.date_format or "")):
        if not is_compact(column):
            return column
        stamps = [cell and f"{cell[:8]}T{cell[8:] or '00'}" for cell in column.distinct]
        return replace(column, cells=column.spread(np.array(stamps, object)))
    in_utc = "%z" in form and not options.local_time
    used = form if in_utc else form.removesuffix("%z")
    how: dict[str, Any] = {"format": used, "exact": used == form, "utc": in_utc, "errors": "coerce"}
    try:
        if pd.to_datetime(column.sample[:1], **how).hasnans:
            return column
    except (ValueError, re.error):  # there is no such code
        return column
    times: Any = pd.to_datetime(column.distinct, **how)
    _check(column, times.isna(), "does not follow ", Option("date_format", form), "; correct it")
    cells = times if re.search("%[YyjdmbBcx]", form) else (times - times.normalize()).to_numpy()
    return replace(column, cells=column.spread(cells))


def read_dates(column: Column) -> tuple[Array, bool]:
    """Return datetime64 values, with NaT in the empty cells, and whether they are in UTC."""
    convert = not column.origin.options.local_time
    if column.cells.dtype.kind == "M":
        in_utc = convert and column.cells.tz is not None
        times = (column.cells.tz_convert if in_utc else column.cells.tz_localize)(None).to_numpy()
        coarse = times.astype("M8[us]", copy=False)
        return times if (times > coarse).any() else coarse, in_utc
    fields = _fields(column, _stamp, 6, "is not a date such as 2024-01-31 13:45")
    days, seconds, offsets = _days(column, fields[:3], fields[3] == 1), fields[4], fields[5]
    _check(column, ~(seconds <= 86400), "is not a time of day; correct it")
    if in_utc := convert and not np.isnan(offsets).all():
        cure = "; write it like +01:00, or ignore zones with ", Option("local_time", True)
        _check(column, np.isinf(offsets), "has a zone name, not an offset", *cure)
        _check(column, np.isnan(offsets), "has no zone, but others do", *cure)
        seconds -= offsets
    rest = np.round(seconds * 1e9)
    fine = (rest % 1000 > 0).any()  # nanoseconds reach only 292 years from 1970
    times = days + (rest.astype("m8[ns]") if fine else (rest / 1000).astype("m8[us]"))
    return column.spread(times), in_utc


def _stamp(cell: str, cut: Cut) -> list[Any] | None:
    """Return the numbers of the date, whether their order is open, the seconds and the offset.

    Where the order is plain they are year, month and day. A zone's name is an infinite offset.
    """
    if not (stamp := split_stamp(cell)):
        return None
    date, time = stamp
    spans = [match.span() for match in re.finditer(r"\d\d(?:\d\d(?<!\d{5}))?|\d", date)]
    if is_year_last := len(date[slice(*spans[0])]) < 4:
        spans.reverse()
    numbers: list[Any] = [cut(span) for span in spans]
    if month := month_in(date):
        numbers.insert(1, month)
    elif "Q" in date.upper():
        numbers[1] = 3 * numbers[1] - 2
    is_open = is_year_last and len(spans) == 3
    numbers = numbers[::-1] if is_open else [*numbers, 1][:3]
    if time is None or not time["zone"]:
        return [*numbers, is_open, _seconds(time, cut) if time else 0, np.nan]
    offset = 3600 * cut(time.span("zone_hour")) + 60 * cut(time.span("zone_minute"))
    if not time["sign"] and time["zone"].upper() not in ("Z", "UTC", "GMT"):
        offset += np.inf
    return [*numbers, is_open, _seconds(time, cut), -offset if time["sign"] == "-" else offset]


def calendar(year: Any, month: Any, day: Any, span: str = "M") -> Array:
    """Return dates, or NaT where the day leaves its `span`: "M" for the month, "Y" for the year."""
    year = year + 1900 * (year < 100) + 100 * (year < 69)  # from 1969 to 2068, as in POSIX
    months = np.datetime64("1970-01") + (12 * (year - 1970) + month - 1).astype("m8[M]")
    days = months.astype("M8[us]") + np.round((day - 1) * 86400e6).astype("m8[us]")
    exists = (days.astype(f"M8[{span}]") == months.astype(f"M8[{span}]")) & (abs(month - 6.5) < 6)
    return np.where(exists, days, np.datetime64("NaT", "us"))


def _days(column: Column, numbers: Array, is_open: Array) -> Array:
    """Tell which of day, month and year comes first. Every different date has a say."""
    options, cells = column.origin.options, column.distinct
    orders = list(_FIRST) if is_open.any() else ["ymd"]
    if options.date_format and (letters := re.findall("%([Yymd])", options.date_format)):
        orders = ["".join(letters).lower()]
        problem = "does not follow ", Option("date_format"), "; correct it"
        _check(column, np.full(len(cells), orders[0] not in _FIRST), *problem)
    elif options.dayfirst is not None:
        orders = ["dmy" if options.dayfirst else "mdy"]
    # Many cells share a date, so each is made once.
    codes = pd.factorize([1e9, 1e5, 10] @ numbers + is_open, use_na_sentinel=False)[0]
    first = ~pd.Index(codes).duplicated()
    numbers, is_open, n_open = numbers[:, first], is_open[first], is_open.sum()
    readings = {
        order: calendar(*np.where(is_open, numbers[[order.index(x) for x in "ymd"]], numbers))
        for order in orders
    }
    wrong = {order: np.isnat(days) & ~np.isnan(numbers[0]) for order, days in readings.items()}
    if not (valid := {order: readings[order] for order in orders if not wrong[order].any()}):
        # The order that holds longest, so that the error falls on the odd date.
        order = max(orders[:2], key=lambda order: wrong[order].argmax())
        how = f" with the {_FIRST[order]} first" * bool(is_open[wrong[order].argmax()])
        _check(column, wrong[order][codes], f"is not a date{how}; correct it")
    if len(valid) == 1:
        return valid.popitem()[1][codes]

    cell = cells[is_open[codes].argmax()]
    mark = re.findall(r"\d([-/. ])\s?\d+[-/. ]+\d", re.sub(r"\d+:[\d:]+", "", cell))[0]
    differ = is_open & (readings["dmy"] != readings["mdy"])
    if "dmy" in valid and (mark == "." or not differ.any()):
        valid.pop("mdy", None)  # no country puts the month first with dots
    # Read from the wrong end, days in a row become years in a row.
    spans = {order: np.ptp(days[is_open]) for order, days in valid.items()}
    if "ymd" in valid and (span := spans.pop("ymd")) < min(spans.values()):
        if n_open > is_open.sum() and 10 * span < max(spans.values()):  # several rows a day
            return valid["ymd"][codes]
        early, late = (Option("date_format", "%" + f"{mark}%".join(o)) for o in ("ymd", min(valid)))
        raise column.fault(cell, "could have the year first or last; pass ", early, " or ", late)
    if {"dmy", "mdy"} <= valid.keys():
        cures = Option("dayfirst", True), " or ", Option("dayfirst", False)
        _check(column, differ[codes], "could have the day or the month first; pass ", *cures)
    return valid[min(valid)][codes]
