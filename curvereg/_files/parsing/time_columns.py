"""Which columns are the time. Whatever might be the time is used or asked about, never dropped."""

import re
from contextlib import suppress

import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._files.columns import Column
from curvereg._files.parsing import names, traits
from curvereg._files.parsing.axis import unmarked, unreadable, without_colons
from curvereg._files.parsing.cells import MONTH
from curvereg._files.parsing.dates import spelled_out, whole_days
from curvereg._files.parsing.traits import counts_rows, has_time_name, is_axis, n_distinct
from curvereg._files.wording import listing, quote, refusal

#: The largest value of each part of a time. Days may count through a year, or an experiment.
_LARGEST = {"year": 9999, "month": 12, "day": 9999, "hour": 24, "minute": 60, "second": 61}
_PACKED_DATE = re.compile(r"\d{6}|\d{8}")
_PACKED_STAMP = re.compile(r"\d\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d(?:[0-5]\d){1,2}")
#: In a wide table, a time with no name to show it is looked for in this many columns at each end.
_EDGE = 20


def find_time(
    columns: list[Column], taken: list[Column], curves: list[Column], doubt: Message | None
) -> list[Column]:
    """Return the columns that make the time, or none if none might.

    `taken` have other parts already, and `curves` are among them. `doubt` is raised unless a
    column's kind or name shows it to be the time.
    """
    free = [_as_time(column) for column in columns if column not in taken]
    found = _dated(free, taken) or _named(free)
    if doubt and not found:
        raise ValueError(doubt)
    found = found or _unnamed(free, curves)
    if len(found) == 1 and found[0].kind == "number":
        _check_packed(found[0])
    by_name = {column.name: column for column in columns}
    return [by_name[column.name] for column in found]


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


def _as_time(column: Column) -> Column:
    """Rewrite a column as it would be read if it were the time: 20240131 as a date, ZT4 as 4."""
    named = has_time_name(column)
    if column.kind == "number" and not named and column.position > 1:
        return column
    column = spelled_out(column)
    marked = column.kind == "text" and all(map(names.is_marked, column.sample))
    if marked and n_distinct(column) >= traits.FEWEST_TIMES:
        with suppress(ValueError):
            numbers = unmarked(column)
            labelled = traits.is_consecutive(numbers) or names.LABEL_NAME.fullmatch(column.heading)
            if named or numbers.unit or names.TIME_HINT.fullmatch(column.heading) or not labelled:
                return numbers
    return column


def _dated(free: list[Column], taken: list[Column]) -> list[Column]:
    """Find a time that is made of dates, clock times, or parts of them."""
    dates, clocks = ([c for c in free if c.kind == kind] for kind in ("datetime", "clock"))
    if free and (form := free[0].origin.options.date_format) and not dates + clocks:
        cure = "; correct it, or name the column with ", Option("time")
        raise refusal("no column follows ", Option("date_format", form), *cure)
    if len(dates) > 1 or len(clocks) > 1 or (dates and not whole_days(dates[0])):
        return _only(dates + clocks)
    of_date, of_day = _parts(free, taken)
    if not dates:
        joined = of_date + (clocks or of_day)
        n_varying = sum(column in free and n_distinct(column) > 1 for column in joined)
        if n_varying < 2 and len(of_date) < 3:
            return clocks
        if clocks or of_day:
            return joined
        dates = of_date
    if clocks:
        return dates + clocks
    if pd.MultiIndex.from_arrays([c.cells for c in dates]).nunique() > len(dates[0].cells) / 2:
        return dates
    # The dates repeat, so another column may hold the time of day.
    others = [column for column in free if column not in dates + of_date]
    numeric = _numeric(others)
    hours = [c for c in numeric[:1] if _fits(c, "hour") and is_axis(c)]
    hours += [c for c in numeric if _is_named(c) or traits.might_be_time(c, is_spare=False)]
    hours = of_day or sorted(hours, key=_is_named)[-1:]
    if not hours:
        _check_text(list(filter(_has_digits, others)))
        return dates
    day = [column.name for column in dates]
    raise refusal(
        f"the dates in {listing(day)} repeat; if {quote(hours[0].name)} is the time of day, pass ",
        Option("time", day + [column.name for column in hours]),
        ", and otherwise ",
        Option("time", hours[0].name),
        " or ",
        Option("time", day if day[1:] else day[0]),
    )


def _parts(free: list[Column], taken: list[Column]) -> tuple[list[Column], list[Column]]:
    """Find the columns named year, month and day, and those named hour, minute and second."""
    parts: dict[str, Column] = {}
    for part, name in names.PARTS.items():
        # A year or a month that picks or groups the rows is still part of their date.
        among = free + taken if part in ("year", "month") or "month" in parts else free
        named = (c for c in among if name.fullmatch(c.heading) and c not in parts.values())
        if column := next((c for c in named if _fits(c, part)), None):
            parts[part] = column
        elif part in ("hour", "minute"):  # alone, "mm" is rain and "min" is a minimum
            break
    of_day = [parts.pop(part) for part in ("hour", "minute", "second") if part in parts]
    typical_day = of_day and "day" not in parts  # hours by month, say
    return [] if typical_day else list(parts.values()), of_day


def _fits(column: Column, part: str) -> bool:
    if column.kind == "text":
        return part == "month" and all(map(MONTH.fullmatch, column.sample))
    values = traits.known(column)
    if not values.size or values.min() < 0 or values.max() > _LARGEST[part]:
        return part == "hour" and without_colons(values) is not None
    return part in ("hour", "second") or bool((values % 1 == 0).all())


def _numeric(columns: list[Column]) -> list[Column]:
    numeric = [c for c in columns if c.kind == "number" and not traits.is_index(c)]
    return numeric[:_EDGE] + numeric[_EDGE:][-_EDGE:]


def _is_named(column: Column) -> bool:
    """A unit of time counts as a name, unless it stands under a header: latency is in ms."""
    return has_time_name(column) or (column.is_marked and bool(column.unit))


def _named(free: list[Column]) -> list[Column]:
    named = [column for column in free if column.kind == "number" and _is_named(column)]
    if (ordered := list(filter(is_axis, named))) or not named:
        return _only(ordered)
    # A name alone does not outrank a column that looks more like a time.
    most, numeric = max(map(n_distinct, named)), _numeric(free)
    _check_text([c for c in free if c.kind == "text" and n_distinct(c) > most and _has_digits(c)])
    rivals = [c for c in numeric[:1] if is_axis(c) and not counts_rows(c)]
    rivals += [c for c in numeric if traits.repeats_as_time(c) and n_distinct(c) > 1.5 * most]
    return _only(list(dict.fromkeys(named + rivals)))


def _unnamed(free: list[Column], curves: list[Column]) -> list[Column]:
    """With no name to go by, the time is the first column of numbers if that runs in order."""
    numeric = _numeric(free)
    n_curves = len(curves) + len(numeric) - 1
    # A lone column is the curve, unless it stands where an instrument writes its times.
    found = [c for c in numeric[:1] if (n_curves or _is_bare_ramp(c)) and is_axis(c)]
    found = [c for c in found if c.unit or not c.is_marked]  # P12, P15 may only name samples
    if found and counts_rows(found[0]) and n_curves > 1:
        found = list(filter(is_axis, numeric[1:2])) or found
    found = found or [c for c in free[:2] if traits.is_index(c) and not counts_rows(c)][:1]
    sure = found and not traits.is_consecutive(found[0])
    _check_text([column for column in free if not sure or has_time_name(column)])
    if n_curves and not sure:
        others = [column for column in numeric if column not in found]
        suspects = [c for c in others if traits.might_be_time(c, bool(curves) or c.is_marked)]
        suspects.sort(key=n_distinct)
        if curves or len(others) > 2:
            spare = [c for c in (others if curves else others[:1]) if c not in suspects]
            suspects[:0] = traits.shuffled_times(spare, curves or others[1:], bool(curves))
        if suspects:
            raise _question(suspects)
    return found


def _is_bare_ramp(column: Column) -> bool:
    return column.position > 1 and not column.heading and traits.might_be_time(column, False)


def _has_digits(column: Column) -> bool:
    return any(map(str.isdigit, "".join(column.sample)))


def _check_text(columns: list[Column]) -> None:
    for column in columns:
        if column.kind == "text" and (has_time_name(column) or traits.looks_like_stamps(column)):
            raise unreadable(column, column.sample[0])


def _only(candidates: list[Column]) -> list[Column]:
    if len(candidates) > 1:
        raise _question(candidates)
    return candidates


def _question(candidates: list[Column]) -> ValueError:
    """Name the columns that may be the time, of which the last is the likeliest."""
    which = listing(column.name for column in candidates)
    problem = f"the time could be any of {which}; choose one, as in "
    return refusal(
        problem if candidates[1:] else f"the column {which} may be the time; if so, pass ",
        Option("time", candidates[-1].name),
        ", or if the rows are evenly spaced pass ",
        Option("time", False),
    )
