"""Which columns are the time and the curves, when the user does not say."""

import re
from collections.abc import Sequence

import numpy as np

from curvereg._core.arrays import Array
from curvereg._files.grid import listing, quote
from curvereg._files.parsing.columns import Column
from curvereg._files.parsing.numbers import NumberReader
from curvereg._files.parsing.times import spell_out_dates

_TIME_NAME = re.compile(
    r"(?:(?:elapsed|local|utc|unix)[ _.]?)?"
    r"(?:(?-i:t)(?=$|\W|_(?:m?s|sec|min|h|d)$)"  # T and t_air are temperatures
    r"|time(?:stamp)?s?|date(?:time)?|hours?|hrs?|minutes?|seconds?|secs?|days?|doy|weeks?"
    r"|months?|years?|epoch|phase|[mhb]?jd|heures?|temps|jour|zeit|stunde|datum|hora|tiempo|fecha)"
    r"(?:$|[\W_](?!\d))",  # "day 2" names a curve
    re.IGNORECASE,
)
_INDEX_NAME = re.compile(r"|unnamed: \d+|\.\.\.1|index|idx|id|row|no?\.?|nr\.?|#", re.IGNORECASE)
_SAMPLE_NAME = re.compile(r"samples?(?: #)?|frame|step|x", re.IGNORECASE)
_ERROR_NAME = re.compile(
    r"(?:.*[ _.])?(?:err|errors?|sd|std|stdev|se|sem|sigma|unc|uncertainty)|(?:mag|flux|[xy])err"
    r"|(?:e|err|sd|sigma)_.+",
    re.IGNORECASE,
)


def is_time_name(column: Column) -> bool:
    return bool(_TIME_NAME.match(column.heading))


def find_time(
    columns: list[Column], numbers: NumberReader, curves: Sequence[Column] = ()
) -> list[Column]:
    """Return no column, the time column, or a column of dates and one of clock times.

    `curves` are the columns already chosen as curves, which are not among `columns`.
    """
    dated = [column for column in columns if column.kind in ("datetime", "clock")]
    if sorted(column.kind for column in dated) == ["clock", "datetime"]:
        date, clock = sorted(dated, key=lambda column: column.kind == "clock")
        if not any(":" in cell for cell in date.cells[:50] if not cell.endswith("00:00:00")):
            return [date, clock]
    numeric = [column for column in columns if column.kind == "number"]
    named = [column for column in numeric if is_time_name(column)]
    ordered = [column for column in named if _is_axis(numbers.read(column))]
    if [column.kind for column in dated] == ["clock"]:
        if dates := [c for c in named if spell_out_dates(c.cells) is not None]:
            return [dates[0], dated[0]]
    elif dated and named and len(set(dated[0].cells)) < len(dated[0].cells) / 4:
        day, other = quote(dated[0].name), quote(named[-1].name)
        raise ValueError(
            f"the dates in {day} repeat; pass time=[{day}, {other}] if the second holds the "
            f"hour of the day, or choose one, as in time={other}"
        )
    rest = [column for column in numeric if not _is_index(column, numbers)]
    if named and not (dated or ordered) and rest[0] not in named:
        first = numbers.read(rest[0])
        if _is_axis(first) and not _counts_rows(first):
            named.append(rest[0])  # it runs in order, which those named like a time do not
    if candidates := dated or ordered or named:
        if len(candidates) > 1:
            raise ValueError(
                f"the time could be any of {listing(c.name for c in candidates)}; choose one, "
                f"as in time={quote(candidates[-1].name)}, or pass time=False"
            )
        return candidates
    for column in columns:
        if column.kind == "text" and is_time_name(column):
            raise column.fault(
                next(filter(None, column.cells)),
                "is not a number, a clock time (13:45) or a date (2024-01-31 13:45); "
                "rewrite the column, or pass time=False if the rows are evenly spaced",
            )

    # With no name to go by, the time is the first column if that runs in order.
    if rest and len(rest) + len(curves) > 1 and _is_axis(numbers.read(rest[0])):
        skip = len(rest) > 1 and len(rest) + len(curves) > 2 and _counts_rows(numbers.read(rest[0]))
        return [rest[1] if skip and _is_axis(numbers.read(rest[1])) else rest[0]]
    if len(rest) < len(numeric) and not _counts_rows(numbers.read(numeric[0])):
        return numeric[:1] if _is_index(numeric[0], numbers) else []
    return []


def find_curves(
    columns: list[Column], taken: list[Column], numbers: NumberReader
) -> tuple[list[Column], list[str]]:
    """Return the columns of numbers that have no other part to play, and notes on the rest."""
    curves: list[Column] = []
    others: dict[str, list[Column]] = {}
    free = [column for column in columns if column not in taken]
    has_curve = any(c.kind == "number" and not _ERROR_NAME.fullmatch(c.heading) for c in free)
    for column in free:
        if column.kind != "number":
            reason = {"empty": "empty", "text": "text"}.get(column.kind, "times")
        elif _is_index(column, numbers) or (len(columns) > 1 and _is_counter(column, numbers)):
            reason = "row numbers"
        elif has_curve and _ERROR_NAME.fullmatch(column.heading):
            reason = "error bars"
        else:
            curves.append(column)
            continue
        others.setdefault(reason, []).append(column)
    notes = []
    for reason, group in others.items():
        advice = ""
        if reason == "error bars":
            advice = f"; to use error bars, pass errors={quote(group[0].name)}"
        notes.append(f"Left out as {reason}: {listing(c.name for c in group)}{advice}.")
    return curves, notes


def find_labels(columns: list[Column]) -> list[tuple[Column, list[str]]]:
    """Return the text columns that may tell apart the series of a long table, with their labels."""
    found = []
    for column in columns:
        if column.kind == "text":
            labels = list(filter(None, dict.fromkeys(column.cells)))
            if 2 <= len(labels) <= len(column.cells) / 4 and (column.cells != "").all():
                found.append((column, labels))
    return found


def _is_index(column: Column, numbers: NumberReader) -> bool:
    """Recognise the row labels that pandas and R write, which a headerless column is not."""
    if not _INDEX_NAME.fullmatch(column.heading) or column.position > 2:
        return False
    if not column.heading and (column.position > 1 or not column.has_header):
        return False
    values = numbers.read(column)
    return bool((values == np.round(values)).all()) and len(np.unique(values)) == len(values)


def _is_counter(column: Column, numbers: NumberReader) -> bool:
    named = _SAMPLE_NAME.fullmatch(column.heading) or not column.heading
    return bool(named) and column.position == 1 and _counts_rows(numbers.read(column))


def _counts_rows(values: Array) -> bool:
    values = values[~np.isnan(values)]
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _is_axis(values: Array) -> bool:
    """Tell whether values run in order, or would be evenly spaced if they were sorted."""
    values = values[np.isfinite(values)]
    distinct = np.unique(values)
    if len(distinct) < max(2, 0.75 * len(values)):
        return False
    steps, gaps = np.diff(values), np.diff(distinct)
    even = len(gaps) > 6 and np.ptp(gaps) <= 0.02 * gaps.mean()
    return bool(even or (steps >= 0).all() or (steps <= 0).all())
