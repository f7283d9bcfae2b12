"""Which columns are the time, the curves and the labels, when the user does not say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option, message_of
from curvereg._core.arrays import Array
from curvereg._files.columns import Column
from curvereg._files.parsing import names
from curvereg._files.parsing.axis import in_order, is_marked, unreadable
from curvereg._files.parsing.cells import MONTH, WEEKDAY
from curvereg._files.parsing.dates import spelled_out, whole_days
from curvereg._files.table import Table
from curvereg._files.wording import listing, quote, refusal

#: Fewer different values than this make no curve, so they are not its times.
_FEWEST_TIMES = 4
#: The largest value of each part of a time. An hour may be written 2400.
_LARGEST = {"year": 9999, "month": 12, "day": 10**5, "hour": 2400, "minute": 60, "second": 61}


@dataclass(frozen=True)
class Roles:
    """The part that each column would play if the user said nothing."""

    #: No name, one, or several to be joined.
    time: tuple[str, ...]
    values: tuple[str, ...]
    errors: tuple[str, ...]
    #: The columns that may tell apart the series of a long table, each with its labels.
    labels: dict[str, tuple[str, ...]]
    #: Why there is no guess of the time.
    doubt: Message | None
    notes: tuple[str, ...]


def guess_roles(table: Table) -> Roles:
    """Guess the part of each column. A doubt is no error here."""
    time, doubt = [], None
    try:
        time = find_time(table, table.columns)
    except ValueError as error:
        doubt = message_of(error)
    rest = [column for column in table.columns if column not in time]
    curves, notes = find_curves(table.columns, time)
    return Roles(
        time=tuple(column.name for column in time),
        values=tuple(column.name for column in curves),
        errors=tuple(c.name for c in rest if names.ERROR_NAME.fullmatch(c.heading)),
        labels={column.name: labels for column in rest if (labels := labels_of(column))},
        doubt=doubt,
        notes=tuple(notes),
    )


def find_time(table: Table, free: list[Column], curves: Sequence[Column] = ()) -> list[Column]:
    """Return the columns that make the time, or none if none might. In doubt, stop and ask.

    `free` are the columns that have no part yet, and `curves` those already chosen as curves.
    """
    named = [column for column in free if is_time_name(column)]
    numeric = [c for c in free if c.kind == "number" and not _is_index(c)]
    if found := _dated(table, free, named, numeric):
        return found
    if found := [column for column in named if column.kind == "number"]:
        if ordered := [column for column in found if _is_axis(column.numbers)]:
            return _only(ordered)
        # A name alone does not outrank a column that looks more like a time.
        most = max(map(_n_distinct, found))
        rivals = [c for c in numeric[:1] if _is_axis(c.numbers) and not counts_rows(c)]
        rivals += [c for c in numeric if _repeats_as_time(c) and _n_distinct(c) > 1.5 * most]
        return _only(list(dict.fromkeys(found + rivals)))
    if table.doubt:
        raise ValueError(table.doubt)

    # With no name to go by, the time is the first column of numbers if that runs in order.
    n_curves = len(numeric) + len(curves) - 1
    found = [column for column in numeric[:1] if n_curves and _is_axis(column.numbers)]
    if found and counts_rows(found[0]) and n_curves > 1:
        found = [column for column in numeric[1:2] if _is_axis(column.numbers)] or found
    found = found or [c for c in free[:2] if _is_index(c) and not counts_rows(c)][:1]
    sure = found and not counts_rows(found[0])
    for column in free:
        if column.kind != "text" or (sure and column not in named):
            continue
        timed = is_marked(column) and _n_distinct(column) >= _FEWEST_TIMES
        if timed and (column in named or names.marked_times(column.sample)[1]):
            return [column]
        if column in named or _looks_like_stamps(column):
            raise unreadable(column)
        if timed and _is_timed_label(column):
            _ask([column])
    others = [column for column in numeric if n_curves and column not in found]
    suspects = [c for c in others if not sure and _might_be_time(c, is_spare=bool(curves))]
    if suspects:
        _ask(sorted(suspects, key=_n_distinct))
    return found


def _dated(
    table: Table, free: list[Column], named: list[Column], numeric: list[Column]
) -> list[Column]:
    """Find a time that is made of dates, clock times, or parts of them."""
    options = table.columns[0].origin.options
    kinds = {column: column.kind for column in free}
    for column in free if options.date_format else named:
        if column.kind == "text" or (column.kind == "number" and column in [*named, free[0]]):
            kinds[column] = spelled_out(column.take(np.arange(min(200, table.n_rows)))).kind
    dates, clocks = ([c for c in free if kinds[c] == kind] for kind in ("datetime", "clock"))
    if options.date_format and not dates + clocks:
        raise refusal(
            "no column follows ", Option("date_format", options.date_format), "; correct it"
        )
    if len(dates) > 1 or len(clocks) > 1 or (dates and not whole_days(spelled_out(dates[0]))):
        return _only(dates + clocks)
    parts = _parts(table.columns)
    of_day = [column for part, column in parts.items() if part in ("hour", "minute", "second")]
    if not dates:
        dates = [column for column in parts.values() if column not in of_day]
        joined = dates + (clocks or of_day)
        varying = [column for column in joined if column in free and _n_distinct(column) > 1]
        if len(varying) < 2 and not (len(dates) == 3 and varying):
            return clocks
        if clocks or of_day:
            return joined
    if clocks:
        return dates + clocks
    days = pd.MultiIndex.from_arrays([column.distinct[0] for column in dates])
    others = [c for c in numeric if c not in dates and (c in named or _repeats_as_time(c))]
    others = [c for c in of_day if c in free] or [c for c in others if c not in parts.values()][-1:]
    if others and days.nunique() <= len(days) / 2:
        day = [column.name for column in dates]
        raise refusal(
            f"the dates in {listing(day)} repeat; if {quote(others[0].name)} is the time ",
            "of day, pass ",
            Option("time", day + [column.name for column in others]),
            ", and otherwise ",
            Option("time", others[0].name),
            " or ",
            Option("time", day if day[1:] else day[0]),
        )
    return dates


def _parts(columns: list[Column]) -> dict[str, Column]:
    """Find the columns named year, month, day, hour, minute and second that belong together."""
    parts: dict[str, Column] = {}
    for part, name in names.PARTS.items():
        # Alone, "mm" is rain and "min" is a minimum.
        if (part == "minute" and "hour" not in parts) or (
            part == "second" and "minute" not in parts
        ):
            break
        for column in columns:
            if column in parts.values() or not name.fullmatch(column.heading):
                continue
            if column.kind == "number":
                values = column.numbers[~np.isnan(column.numbers)]
                fits = ((values >= 0) & (values <= _LARGEST[part])).all()
                fits &= part in ("hour", "second") or (values % 1 == 0).all()
                if part == "hour" and (values > 24).any():
                    fits &= values.max() >= 100 and (values % 100 < 60).all()
            else:
                fits = part == "month" and all(map(MONTH.fullmatch, column.sample or [""]))
            if fits:
                parts[part] = column
                break
    if "day" not in parts and "hour" in parts:  # hours of a typical day, by month or by year
        return {part: column for part, column in parts.items() if part not in ("year", "month")}
    return parts


def _only(candidates: list[Column]) -> list[Column]:
    if len(candidates) > 1:
        _ask(candidates)
    return candidates


def _ask(candidates: list[Column]) -> None:
    """Name the columns that may be the time; the likeliest comes last."""
    which = listing(column.name for column in candidates)
    raise refusal(
        f"the time could be any of {which}; choose one, as in "
        if candidates[1:]
        else f"the column {which} may be the time; if so, pass ",
        Option("time", candidates[-1].name),
        ", or if the rows are evenly spaced pass ",
        Option("time", False),
    )


def find_curves(columns: list[Column], taken: list[Column]) -> tuple[list[Column], list[str]]:
    """Return the columns of numbers that have no other part to play, and notes on the rest."""
    free = [column for column in columns if column not in taken]
    bars = {c for c in free if c.kind == "number" and names.ERROR_NAME.fullmatch(c.heading)}
    has_curve = any(column.kind == "number" and column not in bars for column in free)
    groups: dict[str, list[Column]] = {}
    for column in free:
        part = {"number": "curves", "empty": "empty", "text": "text"}.get(column.kind, "times")
        counter = column.position == 1 and names.SAMPLE_NAME.fullmatch(column.heading)
        if _is_index(column) or (counter and len(columns) > 1 and counts_rows(column)):
            part = "row numbers"
        elif has_curve and column in bars:
            part = "error bars"
        groups.setdefault(part, []).append(column)
    curves, notes = groups.pop("curves", []), []
    for part, group in groups.items():
        cure = ("; to use error bars, pass ", Option("errors", group[0].name)) * (group[0] in bars)
        notes.append(Message(f"Left out as {part}: {listing(c.name for c in group)}", *cure, "."))
    return curves, list(notes)


def labels_of(column: Column) -> tuple[str, ...]:
    """Return the labels of a column that may tell series apart; otherwise nothing."""
    by_name = column.kind == "number" and names.LABEL_NAME.fullmatch(column.heading)
    if column.kind != "text" and not by_name:
        return ()
    labels = tuple(pd.unique(column.labels))
    return labels if 2 <= len(labels) <= len(column.cells) / 4 and "" not in labels else ()


def is_time_name(column: Column) -> bool:
    return bool(names.TIME_NAME.match(column.heading))


def counts_rows(column: Column) -> bool:
    values = _known(column)
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _known(column: Column) -> Array:
    """The numbers of a column, or none if they cannot be read: that error waits for their use."""
    try:
        values = column.numbers if column.kind == "number" else np.empty(0)
    except ValueError:
        return np.empty(0)
    return values if np.isfinite(values).all() else values[np.isfinite(values)]


def _n_distinct(column: Column) -> int:
    return len(pd.unique(column.cells))


def _is_index(column: Column) -> bool:
    """Recognise the row labels that pandas and R write, which a headerless column is not."""
    if not names.INDEX_NAME.fullmatch(column.heading) or column.position > 2:
        return False
    if not column.heading and (column.position > 1 or not column.origin.has_header):
        return False
    values = _known(column)
    return bool(values.size and (values % 1 == 0).all() and len(np.unique(values)) == len(values))


def _is_axis(values: Array) -> bool:
    """Tell whether values run in order, or would be evenly spaced if they were sorted."""
    values = values if np.isfinite(values).all() else values[np.isfinite(values)]
    ordered = in_order(values)
    n_distinct = (
        np.count_nonzero(values[1:] != values[:-1]) + 1 if ordered else len(np.unique(values))
    )
    return bool(n_distinct >= max(2, 0.75 * len(values)) and (ordered or _is_even(values)))


def _is_even(values: Array) -> bool:
    gaps = np.diff(np.unique(values))
    return bool(len(gaps) > 6 and np.ptp(gaps) <= 0.02 * gaps.mean())


def _repeats_as_time(column: Column) -> bool:
    """Recognise the times of a long table: a few values that each come about equally often."""
    distinct, counts = np.unique(_known(column), return_counts=True)
    if len(distinct) < _FEWEST_TIMES or np.median(counts) < 2 or labels_of(column):
        return False
    steps, gaps = np.sign(np.diff(_known(column))), np.diff(distinct)
    one_way = abs(steps.sum()) >= 0.5 * np.abs(steps).sum()
    planned = np.median(counts) >= 0.7 * counts.max() and gaps.max() <= 12 * gaps.min()
    return bool(
        one_way
        or (planned and np.allclose(gaps / gaps.min(), np.round(gaps / gaps.min()), atol=0.05))
    )


def _might_be_time(column: Column, is_spare: bool) -> bool:
    """`is_spare` says that the column is known not to be a curve, so that a hint is enough."""
    values = _known(column)
    if len(np.unique(values)) < _FEWEST_TIMES or counts_rows(column) or labels_of(column):
        return False
    mostly_rising = np.mean(np.diff(values) >= 0) >= 0.9 and np.mean(np.diff(values) > 0) > 0.5
    hinted = names.TIME_HINT.fullmatch(column.heading) or mostly_rising or in_order(values)
    even = _is_axis(values) and _is_even(values)
    return bool(
        (is_spare and hinted) or even or time_unit_below(column) or _repeats_as_time(column)
    )


def time_unit_below(column: Column) -> bool:
    return bool(names.time_unit(column.unit)) and column.position == 1


def _looks_like_stamps(column: Column) -> bool:
    """Recognise times in a form that cannot be read: several numbers a cell, or names of days."""
    stamp = re.compile(rf"(?i).*\d\D+\d.*|.*(?:{MONTH.pattern}|{WEEKDAY.pattern})(?:\W*\d.*)?")
    if names.LABEL_NAME.fullmatch(column.heading) or _n_distinct(column) < _FEWEST_TIMES:
        return False
    return not is_marked(column) and all(len(c) < 60 and stamp.fullmatch(c) for c in column.sample)


def _is_timed_label(column: Column) -> bool:
    """Tell P0, P4, P8, which may be times, from S1, S2, S3, which only count."""
    times = np.unique(names.marked_times(column.distinct[1])[0])
    counting = (np.diff(times[~np.isnan(times)]) == 1).all()
    hinted = names.TIME_HINT.fullmatch(column.heading)
    return bool(hinted or not (counting or names.LABEL_NAME.fullmatch(column.heading)))
