"""Which columns are the time. Whatever might be the time is used or asked about, never dropped."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from curvereg._core.advice import Option
from curvereg._files.column import Column
from curvereg._files.parsing import names, own_times, traits
from curvereg._files.parsing.axis import unmarked, unreadable, without_colons
from curvereg._files.parsing.cells import MONTH, WEEKDAY, month_in
from curvereg._files.parsing.dates import is_compact, spelled_out, whole_days
from curvereg._files.parsing.traits import counts_rows, has_time_name, is_axis, known, n_distinct
from curvereg._files.table import Table
from curvereg._files.wording import listing, quote, refusal

#: The largest value of each part of a time. Days may count through a year, or an experiment.
_LARGEST = {"year": 9999, "month": 12, "day": 9999, "hour": 24, "minute": 60, "second": 61}
_PACKED_DATE = re.compile(r"\d{6}|\d{8}")
_PACKED_STAMP = re.compile(r"\d\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d(?:[0-5]\d){1,2}")
#: Times in a form that is not known have several numbers a cell, or the names of days or months.
_STAMP = re.compile(rf"(?i).*\d\D+\d.*|.*(?:{MONTH.pattern}|{WEEKDAY.pattern})(?:\W*\d.*)?")


def find_time(table: Table, taken: set[str], curves: list[str], labels: list[str]) -> list[Column]:
    """Return the columns that make the time, or none if none might.

    `taken` have other parts already; `curves` and `labels` are among them.
    """
    blocks = own_times.find_blocks(table, taken)
    if (own := own_times.times_of(table, blocks, curves))[1:]:
        raise ValueError(own_times.advice(table, blocks, own, curves))
    taken = taken.union(
        *([time, *rest] for time, rest in blocks.items() if own and time not in own)
    )
    has_dates = any(column.kind == "datetime" for column in table.columns)
    free = [_as_time(column, has_dates) for column in table.columns if column.name not in taken]
    has_header = any(table.headings)
    indexes = [column for column in free[:2] if traits.is_index(column, has_header)]
    free = [column for column in free if column not in indexes]
    found = _dated(free, [c for c in table.columns if c.name in taken]) or _named(free)
    if table.doubt and not found:
        raise ValueError(table.doubt)
    if not found:
        # Labels that come in runs mark series; others may be mere flags.
        runs = [c for c in table.columns if traits.labels_of(c) and traits.in_order(c.coded[0])]
        marks = labels or [column.name for column in runs]
        found = _unnamed(free, indexes, [*map(table.column, curves[:50])], table.series(marks))
    if len(found) == 1 and found[0].kind == "number":
        _check_packed(found[0])
    return [table.column(column.name) for column in found]


def _check_packed(column: Column) -> None:
    """Ask about numbers such as 240131 or 2401311345, which are no measure of time."""
    if all(map(_PACKED_STAMP.fullmatch, column.sample)):
        form = "%y%m%d%H%M%S"[: len(column.sample[0])]
    elif "date" in column.heading.lower() and all(map(_PACKED_DATE.fullmatch, column.sample)):
        form = "%y%m%d"
    else:
        return
    cures = Option("date_format", form), ", or if it is a number ", Option("time", column.name)
    raise column.fault(column.sample[0], "may be a date; describe it, as in ", *cures)


def _as_time(column: Column, has_dates: bool) -> Column:
    """Rewrite a column as it would be read if it were the time: 20240131 as a date, ZT4 as 4."""
    is_likely = column.kind != "number" or column.position == 1 or has_time_name(column)
    if not (is_likely or (not has_dates and is_compact(column) and n_distinct(column) > 1)):
        return column
    if (numbers := _unmarked(column := spelled_out(column))) and has_time_name(column):
        return numbers
    return replace(numbers, heading="time") if numbers and numbers.unit else column


def _unmarked(column: Column) -> Column | None:
    """The numbers in a column of text such as ZT4, if it is one."""
    marked = column.kind == "text" and all(map(names.is_marked, column.sample))
    with suppress(ValueError):
        return unmarked(column) if marked and n_distinct(column) >= traits.FEWEST_TIMES else None
    return None


def _dated(free: list[Column], taken: list[Column]) -> list[Column]:
    """Find a time that is made of dates, clock times, or parts of them."""
    dates, clocks = ([c for c in free if c.kind == kind] for kind in ("datetime", "clock"))
    if free and (form := free[0].origin.options.date_format) and not dates + clocks:
        cure = "; correct it, or name the column with ", Option("time")
        raise refusal("no column follows ", Option("date_format", form), *cure)
    if len(dates) > 1 or len(clocks) > 1 or (dates and not whole_days(dates[0])):
        return _only(sorted(dates + clocks, key=n_distinct))
    of_date, of_day = _parts(free, taken)
    if not dates + clocks:
        _check_run(free, of_date + of_day)
    if not dates:
        joined = of_date + (clocks or of_day)
        if sum(c in free and n_distinct(c) > 1 for c in joined) < 2 and len(of_date) < 3:
            return clocks
        if clocks or of_day:
            return joined
        dates = of_date
    if clocks or not _repeat(dates):
        return dates + clocks
    # Another column may hold the time of day.
    others = [column for column in free if column not in dates + of_date]
    numeric = [column for column in others if column.kind == "number"]
    hours = [c for c in numeric[:1] if _fits(c, "hour") and is_axis(c)]
    hours += [c for c in numeric if has_time_name(c) or traits.might_be_time(c, is_spare=False)]
    if not (hours := of_day or sorted(hours, key=lambda c: (has_time_name(c), n_distinct(c)))[-1:]):
        _check_text(list(filter(_has_digits, others)))
        return dates
    raise _day_question(dates, hours)


def _day_question(dates: list[Column], hours: list[Column]) -> ValueError:
    day, hour = [column.name for column in dates], hours[0].name
    problem = f"the dates in {listing(day)} repeat; if {quote(hour)} is the time of day, pass "
    alone = Option("time", hour), " or ", Option("time", day if day[1:] else day[0])
    both = Option("time", day + [column.name for column in hours])
    return refusal(problem, both, ", and otherwise ", *alone)


def _repeat(parts: list[Column]) -> bool:
    return pd.DataFrame({c.name: c.cells for c in parts}).duplicated().mean() >= 0.5


def _parts(free: list[Column], taken: list[Column]) -> tuple[list[Column], list[Column]]:
    """Find the columns of the year, month and day, and those of the hour, minute and second."""
    parts: dict[str, Column] = {}
    by_letter = {"y", "m", "d"} <= {column.heading.lower() for column in free + taken}
    for part, name in names.PARTS.items():
        # A year or a month that picks or groups the rows is still part of their date.
        among = free + taken if part in ("year", "month") or "month" in parts else free
        named = (c for c in among if name.fullmatch(c.heading) and (by_letter or c.heading[1:]))
        if column := next((c for c in named if c not in parts.values() and _fits(c, part)), None):
            parts[part] = column
        elif part in ("hour", "minute"):  # alone, "mm" is rain and "min" is a minimum
            break
    of_day = [parts.pop(part) for part in ("hour", "minute", "second") if part in parts]
    typical_day = of_day and "day" not in parts  # hours by month, say
    return [] if typical_day else list(parts.values()), of_day


def _check_run(free: list[Column], found: list[Column]) -> None:
    """Ask about a year and the columns after it, if each in turn sets the rows in finer order."""
    years = (j for j, c in enumerate(free) if 1800 < known(c)[:1].sum() < 2200)
    run, parts = list[Column](), list(names.PARTS)
    for column in free[next(years, len(free)) :]:
        parts = parts[1:] if parts[:1] == ["month"] and not _fits(column, "month") else parts
        if not parts or not _fits(column, parts.pop(0)) or traits.labels_of(column):
            break
        rows = list(zip(*(part.numbers[:48] for part in [*run, column]), strict=True))
        if rows != sorted(rows) or (run and not _repeat(run)):
            break
        run.append(column)
    if len(run) > max(len(found), 2):
        problem = f"the time may be in the columns {listing(c.name for c in run)}; if so, pass "
        raise refusal(problem, Option("time", [c.name for c in run]), ", or else name its column")


def _fits(column: Column, part: str) -> bool:
    if column.kind == "text":
        return part == "month" and all(map(month_in, column.sample))
    values = known(column)
    if not values.size or values.min() < 0 or values.max() > _LARGEST[part]:
        return part == "hour" and without_colons(values) is not None
    return part in ("hour", "second") or not (values % 1).any()


def _named(free: list[Column]) -> list[Column]:
    numeric = [column for column in free if column.kind == "number"]
    named = list(filter(has_time_name, numeric))
    if (ordered := list(filter(is_axis, named))) or not named:
        return _only(ordered)
    # A name alone does not outrank a column that looks more like a time.
    most = max(map(n_distinct, named))
    _check_text([c for c in free if c.kind == "text" and n_distinct(c) > most and _has_digits(c)])
    others = [column for column in numeric if column not in named]
    rivals = [c for c in others if c is numeric[0] and is_axis(c) and not counts_rows(c)]
    rivals += [c for c in others if traits.repeats_as_time(c) and n_distinct(c) > 1.5 * most]
    if rivals and _repeat(named[:1]) and names.PARTS["day"].fullmatch(named[0].heading):
        raise _day_question(named[:1], rivals[-1:])
    return _only(named + rivals)


def _unnamed(
    free: list[Column], indexes: list[Column], curves: list[Column], series: np.ndarray
) -> list[Column]:
    """With no name to go by, the time is the first column of numbers if that runs in order."""
    numeric = [column for column in free if column.kind == "number"]
    n_curves = len(curves) + len(numeric) - 1
    # A lone column is the curve, unless it stands where an instrument writes its times.
    found = [c for c in numeric[:1] if (n_curves or _is_bare_ramp(c)) and is_axis(c)]
    if found and counts_rows(found[0]) and n_curves > 1:
        found = list(filter(is_axis, numeric[1:2])) or found
    found = found or [column for column in indexes if not counts_rows(column)][:1]
    # Whole numbers in a run may only number the rows or the subjects.
    sure = found and (np.diff(np.unique(known(found[0]))) != 1).any()
    _check_text([column for column in free if not sure or has_time_name(column)])
    if sure:
        return found
    others = [
        column
        for column in numeric
        if column not in found and n_curves and not traits.labels_of(column)
    ]
    suspects = [column for column in others if traits.might_be_time(column, bool(curves))]
    suspects += filter(_may_be_marked_times, free)
    spare = [c for c in others if c not in suspects and not names.ERROR_NAME.fullmatch(c.heading)]
    shuffled = traits.shuffled_times(spare, curves, series)
    if suspects or shuffled:
        raise _question(shuffled + sorted(suspects, key=n_distinct))
    return found


def _may_be_marked_times(column: Column) -> bool:
    """T0, T4 are times under any name, and P12, P15 may be ages. S1, S2 only name the rows."""
    if not (numbers := _unmarked(column)):
        return False
    is_label = names.LABEL_NAME.fullmatch(column.heading) or counts_rows(numbers)
    return not is_label or bool(names.TIME_MARK.match(column.sample[0]))


def _is_bare_ramp(column: Column) -> bool:
    return column.position > 1 and not column.heading and traits.might_be_time(column, False)


def _has_digits(column: Column) -> bool:
    return any(map(str.isdigit, "".join(column.sample)))


def _check_text(columns: list[Column]) -> None:
    """Refuse text that is named like a time, or looks like stamps."""
    for column in (column for column in columns if column.kind == "text"):
        stamps = all(len(cell) < 60 and _STAMP.fullmatch(cell) for cell in column.sample)
        stamps = stamps and n_distinct(column) >= traits.FEWEST_TIMES
        is_label = names.LABEL_NAME.fullmatch(column.heading) or all(
            map(names.is_marked, column.sample)
        )
        if has_time_name(column) or (stamps and not is_label):
            raise unreadable(column, column.sample[0])


def _only(candidates: list[Column]) -> list[Column]:
    if len(candidates) > 1:
        raise _question(candidates)
    return candidates


def _question(candidates: list[Column]) -> ValueError:
    """Name the columns that may be the time, of which the last is the likeliest."""
    which = listing(column.name for column in candidates)
    problem = f"the time could be any of {which}; choose one, as in "
    problem = problem if candidates[1:] else f"the column {which} may be the time; if so, pass "
    cure = ", or if the rows are evenly spaced pass ", Option("time", False)
    return refusal(problem, Option("time", candidates[-1].name), *cure)
