"""The two sides of a comparison: two columns, two groups of rows or columns, or two tables."""

from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from curvereg._core.advice import Message, Option
from curvereg._files.options import as_list
from curvereg._files.roles import guess_roles
from curvereg._files.table import Table
from curvereg._files.wording import counted, listing, quote, refusal
from curvereg._tables.series import Choice, Series, file_name, naming
from curvereg._tables.split import calendar_part, split_curves, split_rows, spoken
from curvereg._tables.subjects import mixed_rows, take_with_subjects


class Sides(NamedTuple):
    """x and y, and the column that names their subjects.

    `split` says that they are groups of rows, and `calendar` by which part of the calendar.
    """

    x: Series
    y: Series
    notes: list[str]
    replicate: str | None
    split: bool = False
    calendar: str | None = None


def find_sides(
    choice: Choice,
    *,
    table_y: Any,
    values_y: Any,
    time_y: Any,
    where_y: Any,
    sheet_y: Any,
    by: Any,
    groups: Any,
    replicate: Any,
    many: bool,
) -> Sides:
    """Find x and y. With `many`, all the curves of a second table are its replicates."""
    apart = any(option is not None for option in (table_y, time_y, sheet_y)) or bool(where_y)
    if by is not None and (apart or values_y is not None):
        raise refusal(
            Option("by"), " splits one table in two, so it goes with no option for y alone"
        )
    if apart:
        values = _for_each_side(choice.values) if values_y is None else (choice.values, values_y)
        errors = _for_each_side(choice.errors)
        y = Choice(
            source=choice.source if table_y is None else table_y,
            format={**choice.format, **({} if sheet_y is None else {"sheet": sheet_y})},
            values=values[1],
            errors=errors[1],
            time=choice.time if time_y is None else time_y,
            where={**choice.where, **(where_y or {})},
            step=choice.step,
        )
        x = replace(choice, values=values[0], errors=errors[0])
        sides = _in_two_places(x, y, replicate, many)
    else:
        with naming(file_name(choice.source)):
            if by is None:
                sides = _in_columns(choice, values_y, replicate)
            else:
                sides = _in_rows(choice, by, groups, replicate)
    for series in (sides.x, sides.y):
        _require_error_bars(series)
    return sides


def _for_each_side(keys: Any) -> tuple[Any, Any]:
    """Two columns are those of x and of y. Any other number are found on both sides."""
    listed = as_list(keys)
    return (listed[0], listed[1]) if len(listed) == 2 else (keys, keys)


def _in_columns(choice: Choice, values_y: Any, replicate: Any) -> Sides:
    """Take x and y from the same rows."""
    n_first = len(as_list(choice.values))
    if values_y is not None:
        if not n_first or not as_list(values_y):
            raise refusal("name the columns of x with ", Option("values"), ", and y's too")
        choice = replace(choice, values=[*as_list(choice.values), *as_list(values_y)])
    table = choice.open()

    def divide(series: Series) -> list[Series]:
        count = len(series.columns)
        if values_y is None and count != 2:
            raise _miscounted(series, table, 2)
        first = range(1 if values_y is None else n_first)
        groups = {"the first group": first, "the second group": range(len(first), count)}
        return [series.of_columns(own, name if own[1:] else None) for name, own in groups.items()]

    (x, y), notes, subjects = take_with_subjects(choice, table, replicate, divide)
    return Sides(x, y, notes, subjects)


def _in_rows(choice: Choice, by: Any, groups: Any, replicate: Any) -> Sides:
    """Take x and y from the same columns."""
    table = choice.open()
    part = calendar_part(table, by)

    def divide(series: Series) -> list[Series]:
        if len(series.columns) == 2 or (len(series.columns) > 2 and choice.values is None):
            raise _miscounted(series, table, 1)
        return split_rows(series, table, by, groups)

    if not part:
        if table.row_labels:
            return _in_curves(choice, by, groups, replicate)
        (x, y), notes, subjects = take_with_subjects(choice, table, replicate, divide, by)
        return Sides(x, y, notes, subjects, True)
    # No subjects are looked for: they share their days, which are then the replicates.
    aside = guess_roles(table).labels
    series, notes = choice.take(table, replicate, None, aside)
    if series.read.time_kind == "utc":  # a Sunday is a Sunday where it was recorded
        series, notes = choice.take(choice.open(local_time=True), replicate, None, aside)
    x, y = divide(series)
    subjects = None if replicate is None else table.name(replicate)
    return Sides(x, y, notes + mixed_rows(table, x), subjects, True, part)


def _in_curves(choice: Choice, by: Any, groups: Any, replicate: Any) -> Sides:
    """Group the curves of a table that has one in each row, by a column of labels beside them."""
    table = choice.open(label=by, curves_in="rows")
    series, _ = choice.take(table)
    labels = [table.row_labels[name] for name in series.columns]
    # Without `replicate`, the first label names a curve; "chow (row 3)" would not.
    named = choice.open() if replicate is None else choice.open(label=replicate, curves_in="rows")
    names = dict(zip(table.names, named.names, strict=False))
    if replicate is not None:
        names = {name: named.row_labels[other] for name, other in names.items()}
    notes = [note for note in series.read.notes if note not in table.notes or replicate is None]
    series = replace(series, columns=tuple(names[name] for name in series.columns))
    x, y = split_curves(series, labels, str(by), groups)
    return Sides(x, y, notes, None if replicate is None else str(replicate), True)


def _in_two_places(x: Choice, y: Choice, replicate: Any, many: bool) -> Sides:
    """Take x and y each from its own file, sheet, rows or times."""
    pair, notes, subjects = [], [], None
    for letter, choice, other in (("x", x, y), ("y", y, x)):
        with naming(file_name(choice.source)):
            if choice is x or y.source is not x.source or y.format != x.format:
                table = choice.open()
            (series,), own, found = take_with_subjects(choice, table, replicate)
            if len(series.columns) > 1 and choice.values is None and not many:
                raise _miscounted(series, table, 1)
        pair.append(_placed(series, choice, other))
        notes += [f"({letter}) " + note for note in own]
        subjects = subjects or found
    if pair[0].name == pair[1].name:
        pair = [replace(series, name=name) for series, name in zip(pair, "xy", strict=True)]
    return Sides(pair[0], pair[1], notes, subjects)


def _require_error_bars(series: Series) -> None:
    """Refuse a value whose error bar is missing, zero or negative."""
    if series.errors is None:
        return
    bad = np.isfinite(series.values) & ~(np.isfinite(series.errors) & (series.errors > 0))
    if bad.any():
        first = bad.any(axis=0).argmax()
        place = f"sample {first + 1}" if series.times is None else f"time {series.times[first]}"
        raise refusal(
            f"the error bar of {series.source} at {place} is empty or not positive "
            f"({bad.sum()} in all); correct it, or leave out ",
            Option("errors"),
        )


def _placed(series: Series, own: Choice, other: Choice) -> Series:
    """Say where a series comes from, and name it after what sets it apart from the other."""
    path, sheet = file_name(own.source), own.format["sheet"]
    source, name = series.source, series.name
    if path and own.source is not other.source:
        source, name = f"{source} in {path!r}", PurePath(path).name
    if sheet is not None:
        source += f", sheet {quote(str(sheet))}"
        name = str(sheet) if sheet != other.format["sheet"] else name
    for column, label in own.where.items():
        source += f", {quote(f'{column}={label}')}"
        if label != other.where.get(column):
            name = spoken(str(column), str(label))
    if own.values != other.values and len(series.columns) == 1:
        name = series.name
    return replace(series, name=name, source=source)


def _miscounted(series: Series, table: Table, wanted: int) -> ValueError:
    time, count = series.read.time_name, len(series.columns)
    found = "no time column" if time is None else f"the time {quote(time)}"
    message = Message(f"found {found} and {counted(count, 'curve')}, {listing(series.columns)}; ")
    if count > wanted:
        message += Message(f"choose {'two' if wanted == 2 else 'one'} with ", Option("values"))
        if time is None:
            message += Message(", and any time column with ", Option("time"))
        return ValueError(message)
    labels = guess_roles(table).labels
    likely = sorted(labels, key=lambda name: len(labels[name]))
    if series.read.time_kind in ("datetime", "utc"):
        likely.append("weekday")
    by = Option("by", likely[0]) if likely else Option("by")
    message += Message("split its rows in two with ", by, ", or name two columns with ")
    message += Message(Option("values"), ", or give a second file")
    if time:
        message += Message(", or pass ", Option("time", False), " if both columns are curves")
    empty = [name for name, kind in table.kinds.items() if kind == "empty"]
    return ValueError(message + (f". Left out as empty: {listing(empty)}" if empty else ""))
