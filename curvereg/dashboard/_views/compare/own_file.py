"""A visitor's file: the tables in it, a preview, and a first guess at what they want to ask."""

import io
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from curvereg._core.advice import message_of
from curvereg._files.formats.xlsx import SheetChoiceError
from curvereg._files.options import as_list
from curvereg._files.parsing.own_times import find_blocks
from curvereg._files.parsing.steps import stated_spacing
from curvereg._files.roles import Roles, guess_roles
from curvereg._files.selection import take_curves
from curvereg._files.table import Table
from curvereg._tables.labels import CALENDAR, NAMES, as_labels, calendar_labels, present
from curvereg._tables.period import suggest_period
from curvereg._tables.side import Source
from curvereg.dashboard._runtime.content import tag

DIRECTIONS = {"columns": "A curve in each column", "rows": "A curve in each row"}

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 4, 14
#: From this many columns on, they are more likely alike than different measurements.
_MANY_COLUMNS = 6
#: A menu of more labels than this is of no use, and slows the page.
_MOST_LABELS = 100


class TableLayout(NamedTuple):
    """One way to see a file as a table: a sheet, with its curves in columns or in rows.

    `labels` holds those of each column that can split the rows, and `calendar` those of its parts.
    """

    options: dict[str, Any]
    table: Table
    roles: Roles
    labels: dict[str, list[str]]
    calendar: dict[str, list[str]]
    period: str | None = None  # a likely one, for dates or hours
    time_kind: str | None = None
    stepped: bool = False  # whether the file states the step between its rows
    long: bool = False  # whether most times have several rows

    @property
    def splits(self) -> dict[str, list[str]]:
        return self.calendar | self.labels

    @property
    def dated(self) -> bool:
        return self.time_kind in ("datetime", "utc")

    @property
    def numeric(self) -> list[str]:
        return [name for name, kind in self.table.kinds.items() if kind == "number"]

    @property
    def subjects(self) -> list[str]:
        """The columns that could name subjects."""
        text = (name for name, kind in self.table.kinds.items() if kind == "text")
        names = [name for name in (*self.roles.labels, *text) if name not in self.roles.time]
        return [*names, *self.table.beside]

    @property
    def own_times(self) -> dict[str, list[str]]:
        """If the curves have times of their own, each such column and the curves that it serves."""
        return find_blocks(self.table)

    @property
    def clocks(self) -> list[tuple[str, ...]]:
        """The columns, alone or joined, that could be the time."""
        single = [
            (name,) for name, kind in self.table.kinds.items() if kind not in ("text", "empty")
        ]
        advised = self.roles.doubt.options if self.roles.doubt else ()
        joined = [
            tuple(as_list(o.value)) for o in advised if o.name == "time" and o.value is not ...
        ]
        return [names for names in (*single, self.roles.time, *joined) if names]

    def first_guess(self) -> dict[str, Any]:
        """The settings to start from. What cannot be told is "", and is asked for."""
        values = list(self.roles.values) or [n for n in self.numeric if n not in self.roles.time]
        columns = sorted(self.labels, key=lambda name: len(self.labels[name]))
        if self.table.beside:  # labels that seldom repeat name the curves, and split nothing
            columns = [name for name in columns if len(self.labels[name]) <= len(values) / 3]
        if (len(values) == 2 and not self.long) or not columns:
            mode = "pair" if 2 <= len(values) < _MANY_COLUMNS else "many"
        else:
            mode = "rows"
        by = columns[0] if columns else ""
        if self.dated and self.period and (not by or len(self.splits[by]) > 2):
            by = "weekday" if self.period == "24h" else "year"
        half = len(values) // 2
        guess = {
            "mode": mode,
            "time_y": "",
            "time": "" if self.roles.doubt and not self.roles.time else self.roles.time,
            **dict(zip("xy", values + self.numeric * 2, strict=False)),
            "xs": values[:half],
            "ys": values[half:],
            "columns": values,
            "values": values[0] if len(values) == 1 else "",
            "by": by,
            "period": self.period or "",
        }
        if len(own_times := self.own_times) == 2:
            (time, (x, *_)), (time_y, (y, *_)) = own_times.items()
            if {x, y} <= set(self.numeric):
                guess |= {"mode": "pair", "time": (time,), "time_y": time_y, "x": x, "y": y}
        return guess


class TableFile(Source):
    """An upload, with the ways to see it as a table."""

    layouts: dict[str, TableLayout]


def inspect_file(file: io.BytesIO) -> TableFile:
    """Find the tables in an upload."""
    source = TableFile(file.getvalue(), file.name)
    source.layouts = {}
    readings: dict[str, dict[str, Any]]
    try:
        first = _layout(source, {})
        usual, other = ("rows", "columns") if first.table.row_labels else ("columns", "rows")
        source.layouts[DIRECTIONS[usual]] = first
        wide = len(first.table.names) > 7 and not first.dated
        readings = {DIRECTIONS[other]: {"curves_in": other}} if wide or usual == "rows" else {}
    except SheetChoiceError as choice:
        readings = {f"Sheet {sheet}": {"sheet": sheet} for sheet in choice.sheets}
    for label, options in readings.items():
        with suppress(ValueError):
            source.layouts[label] = _layout(source, options)
    if not any(layout.numeric for layout in source.layouts.values()):
        raise ValueError("it has no column of numbers; give a table with a curve in each column")
    return source


def _layout(source: TableFile, options: dict[str, Any]) -> TableLayout:
    table = source.table(**options)
    roles = guess_roles(table)
    # A doubtful decimal mark or order of the day and the month need not stop the guess of the
    # columns. The visitor is asked about it when the columns are used.
    for mark in ({"decimal": "."}, {"dayfirst": True}):
        if roles.doubt and set(mark) <= {option.name for option in roles.doubt.options}:
            roles = guess_roles(source.table(**options | mark))
    labels = {name: as_labels(own) for name, own in roles.labels.items() if name not in roles.time}
    for name in table.beside:
        marked = source.table(**options | {"label": name, "curves_in": "rows"}).row_labels
        labels[name] = as_labels([own for curve, own in marked.items() if curve not in roles.time])
    # Dates that are yet to be explained may fall on any day.
    calendar = {part: list(names) for part, names in NAMES.items() if roles.doubt}
    layout = TableLayout(options, table, roles, _menus(labels), calendar)
    try:
        read = take_curves(table, values=roles.values[:1] or None).curves
    except ValueError as error:  # the visitor is asked later, but must not start with no time
        doubt = message_of(error)
        timeless = not roles.time and any(option.name == "step" for option in doubt.options)
        return layout._replace(roles=replace(roles, doubt=doubt)) if timeless else layout
    layout = layout._replace(
        period=suggest_period(read),
        time_kind=read.time_kind,
        stepped=read.time_kind == "number" and stated_spacing(table.preamble) is not None,
        long=read.times is not None and 2 * np.unique(read.times).size <= read.times.size,
    )
    parts = CALENDAR if layout.dated else ()
    return layout._replace(calendar=_menus({p: calendar_labels(read.times, p) for p in parts}))


def _menus(columns: dict[str, Any]) -> dict[str, list[str]]:
    labels = {name: present(own) for name, own in columns.items()}
    return {name: own for name, own in labels.items() if 2 <= len(own) <= _MOST_LABELS}


def preview_html(name: str, table: Table) -> str:
    """Show the top left corner of a table."""

    def line(kind: str, cells: tuple[str, ...]) -> str:
        shown = (tag(kind, "cell", str(cell)[:40] or " ") for cell in cells[:_PREVIEW_COLUMNS])
        return f"<tr>{''.join(shown)}</tr>"

    body = line("th", table.names) + "".join(line("td", row) for row in table.head(_PREVIEW_ROWS))
    size = tag("span", "note", f"{name}: {table.n_rows:,} rows, {len(table.names):,} columns")
    return f'{size}<div class="cr-preview"><table style="width: 100%">{body}</table></div>'
