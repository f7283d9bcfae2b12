"""The two sides of a comparison: two columns, two groups of rows or columns, or two tables."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._files.options import as_list
from curvereg._files.roles import guess_roles
from curvereg._files.wording import counted, listing, quote, refusal
from curvereg._tables.labels import CALENDAR, calendar_labels, present, spoken, two_groups
from curvereg._tables.side import Choice, Side, read_side


def calendar_part(choice: Choice) -> str | None:
    """Return weekday, weekend, month or year if `by` means that, and None if it is a column."""
    word = str(choice.by).casefold()
    if word not in CALENDAR:
        return None
    with choice.source.naming():
        table = choice.open()
    namesakes = {name for name in table.names if name.casefold() == word}
    # A column of months that is a part of the date gives way to the calendar.
    return None if namesakes and not namesakes < set(guess_roles(table).time) else word


def find_sides(choice: Choice, of_y: Mapping[str, Any], groups: Any, many: bool) -> list[Side]:
    """Find x and y. `of_y` has the table, values, time, where and sheet given for y alone.

    With `many`, all the curves of a second table are its replicates.
    """
    of_y = {name: given for name, given in of_y.items() if given is not None}
    if choice.by is not None and of_y:
        problem = " splits one table in two, so it goes with no option for y alone"
        raise refusal(Option("by"), problem)
    if of_y.keys() - {"values"}:
        return _in_two_places(choice, of_y, many)
    part = calendar_part(choice)
    with choice.source.naming():
        if choice.by is None:
            return _in_columns(choice, of_y.get("values"))
        return _in_rows(choice, groups, part)


def _in_columns(choice: Choice, values_y: Any) -> list[Side]:
    """Take x and y from the same rows."""
    n_first = 1 if values_y is None else len(as_list(choice.values))
    if values_y is not None:
        if not n_first or not as_list(values_y):
            raise refusal("name the columns of x with ", Option("values"), ", and y's too")
        choice = replace(choice, values=[*as_list(choice.values), *as_list(values_y)])
    both = read_side(choice)
    if values_y is None and len(both.columns) != 2:
        raise _miscounted(both, 2)
    sides = []
    for place, own in ("first", both.columns[:n_first]), ("second", both.columns[n_first:]):
        name = f"the {place} group" if len(own) > 1 else own[0]
        sides.append(both.part(both.samples["column"].isin(own), name=name, source=listing(own, 4)))
    return sides


def _in_rows(choice: Choice, groups: Any, part: str | None) -> list[Side]:
    """Take x and y from the same columns, by a column's labels or by a part of the calendar."""
    if part:
        choice, aside = replace(choice, by=None), list(guess_roles(choice.open()).labels)
        both = read_side(choice, aside)
        if both.read.time_kind == "utc":  # a Sunday is a Sunday where it was recorded
            both = read_side(replace(choice, reading={**choice.reading, "local_time": True}), aside)
        if both.read.time_kind != "datetime":
            problem = " needs dated rows or a column of that name; name the dates with "
            raise refusal(Option("by", part), problem, Option("time"))
        column = part
        labels = pd.Series(calendar_labels(both.samples["time"], part), both.samples.index)
    else:
        both = read_side(choice)
        column, labels = both.heading(choice.by), both.required_labels(choice.by, allowed=0.5)
    # Two columns are surely meant as x and y, and unnamed ones may be any measurements.
    several = len(both.columns) == 2 or (len(both.columns) > 2 and choice.values is None)
    if several and (part or not choice.beside(choice.by)):
        raise _miscounted(both, 1)
    sides = []
    for own in two_groups(groups, present(labels), column):
        label = " and ".join(filter(None, [", ".join(own[:-1]), own[-1]]))
        side = both.part(labels.isin(own))
        source = f"{listing(side.columns, 4)}, {quote(label if part else f'{column}={label}')}"
        sides.append(replace(side, name=spoken(column, label), source=source))
    return sides


def _in_two_places(choice: Choice, of_y: Mapping[str, Any], many: bool) -> list[Side]:
    """Take x and y each from its own file, sheet, rows or times."""
    values = (choice.values, of_y["values"]) if "values" in of_y else _for_each(choice.values)
    errors = _for_each(choice.errors)
    x = replace(choice, values=values[0], errors=errors[0])
    y = replace(
        choice,
        source=of_y.get("table", choice.source),
        reading={**choice.reading, "sheet": of_y.get("sheet", choice.reading.get("sheet"))},
        values=values[1],
        errors=errors[1],
        time=of_y.get("time", choice.time),
        where={**choice.where, **of_y.get("where", {})},
    )
    sides = []
    for letter, own, other in ("x", x, y), ("y", y, x):
        with own.source.naming():
            side = read_side(own)
            if len(side.columns) > 1 and own.values is None and not many:
                raise _miscounted(side, 1)
        notes = tuple(f"({letter}) " + note for note in side.notes)
        sides.append(replace(_placed(side, other), notes=notes))
    if sides[0].name == sides[1].name:
        return [replace(side, name=name) for side, name in zip(sides, "xy", strict=True)]
    return sides


def _for_each(keys: Any) -> tuple[Any, Any]:
    """Two columns are those of x and of y. Any other number are found on both sides."""
    listed = as_list(keys)
    return (listed[0], listed[1]) if len(listed) == 2 else (keys, keys)


def _placed(side: Side, other: Choice) -> Side:
    """Say where a side comes from, and name it after what sets it apart from the other."""
    own, source, name = side.choice, side.source, side.name
    if own.source.path and own.source is not other.source:
        source, name = f"{source} in {own.source.path!r}", PurePath(own.source.path).name
    mine, theirs = ({"sheet": each.reading.get("sheet"), **each.where} for each in (own, other))
    for key, label in mine.items():
        source += f", {quote(f'{key}={label}')}" * (label is not None)
        name = name if label in (None, theirs.get(key)) else spoken(str(key), str(label))
    if own.values != other.values and len(side.columns) == 1:
        name = side.name
    return replace(side, name=name, source=source)


def _miscounted(side: Side, wanted: int) -> ValueError:
    time, count = side.read.time_name, len(side.columns)
    found = "no time column" if time is None else f"the time {quote(time)}"
    problem = f"found {found} and {counted(count, 'curve')}, {listing(side.columns)}; "
    if count > wanted:
        cure = Message(f"choose {'two' if wanted == 2 else 'one'} with ", Option("values"))
        if time is None:
            cure += Message(", and any time column with ", Option("time"))
        return refusal(problem, cure)
    labels = guess_roles(side.table).labels
    likely = sorted(labels, key=lambda name: len(labels[name]))
    if side.read.time_kind in ("datetime", "utc"):
        likely.append("weekday")
    cure = Message("split its rows in two with ", Option("by", *likely[:1]))
    cure += Message(", or name two columns with ", Option("values"), ", or give a second file")
    if time:
        cure += Message(", or pass ", Option("time", False), " if both columns are curves")
    empty = [name for name, kind in side.table.kinds.items() if kind == "empty"]
    return refusal(problem, cure, f". Left out as empty: {listing(empty)}" if empty else "")
