"""A visitor's file: the tables in it, a preview, and a first guess at what they want to ask."""

import io
from contextlib import suppress
from typing import Any, NamedTuple

from curvereg._files.formats.xlsx import SheetChoiceError
from curvereg._files.options import as_list
from curvereg._files.parsing.steps import stated_spacing
from curvereg._files.roles import Roles, guess_roles
from curvereg._files.selection import take_curves
from curvereg._files.table import Table
from curvereg._tables import dates
from curvereg._tables.period import suggest_period
from curvereg._tables.series import KeptFile
from curvereg._tables.split import label_order
from curvereg.dashboard._runtime.content import tag

DIRECTIONS = {"columns": "A curve in each column", "rows": "A curve in each row"}

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 4, 14
#: From this many columns on, they are more likely alike than different measurements.
_MANY_COLUMNS = 6
#: A menu of more labels than this is of no use, and slows the page.
_MOST_LABELS = 100


class TableLayout(NamedTuple):
    """One way to see a file as a table: a sheet, with its curves in columns or in rows.

    `splits` holds the labels of each column, or part of the calendar, that can split the rows.
    """

    options: dict[str, Any]
    table: Table
    roles: Roles
    splits: dict[str, list[str]]
    period: str | None  # a likely one, for dates or hours
    dated: bool
    stepped: bool  # whether the file states the step between its rows

    @property
    def numeric(self) -> list[str]:
        return [name for name, kind in self.table.kinds.items() if kind == "number"]

    @property
    def subjects(self) -> list[str]:
        """The columns that could name subjects."""
        text = (name for name, kind in self.table.kinds.items() if kind == "text")
        return [
            name
            for name in dict.fromkeys([*self.roles.labels, *text])
            if name not in self.roles.time
        ]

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
        columns = sorted(set(self.splits) & set(self.table.names), key=self._plainest)
        if len(values) == 2 or not columns:
            mode = "pair" if 2 <= len(values) < _MANY_COLUMNS else "many"
        else:
            mode = "rows"
        by = columns[0] if columns else ""
        if self.dated and self.period and (not by or len(self.splits[by]) > 2):
            by = "weekday" if self.period == "24h" else "year"
        half = len(values) // 2
        return {
            "mode": mode,
            "time": "" if self.roles.doubt and not self.roles.time else self.roles.time,
            **dict(zip("xy", values + self.numeric * 2, strict=False)),
            "xs": values[:half],
            "ys": values[half:],
            "columns": values,
            "values": values[0] if len(values) == 1 else "",
            "by": by,
            "period": self.period or "",
        }

    def _plainest(self, name: str) -> tuple[int, int]:
        return len(self.splits[name]), self.table.names.index(name)


class TableFile(KeptFile):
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
    splits = {
        name: sorted(filter(None, labels), key=label_order) for name, labels in roles.labels.items()
    }
    splits = {name: labels for name, labels in splits.items() if name not in roles.time}
    times: Any = None
    unit, stepped = None, False
    with suppress(ValueError):  # the visitor is asked about any doubt later
        read = take_curves(table, values=roles.values[:1] or None).curves
        times, unit = read.times, read.time_unit
        if read.time_kind == "number":
            stepped = stated_spacing(table.preamble) is not None
    dated = times is not None and times.dtype.kind == "M"
    if dated:
        splits = {part: dates.calendar_labels(times, part)[1] for part in dates.PARTS} | splits
    splits = {name: labels for name, labels in splits.items() if 2 <= len(labels) <= _MOST_LABELS}
    return TableLayout(options, table, roles, splits, suggest_period(times, unit), dated, stepped)


def preview_html(name: str, table: Table) -> str:
    """Show the top left corner of a table."""

    def line(kind: str, cells: tuple[str, ...]) -> str:
        shown = (tag(kind, "cell", str(cell)[:40] or " ") for cell in cells[:_PREVIEW_COLUMNS])
        return f"<tr>{''.join(shown)}</tr>"

    body = line("th", table.names) + "".join(line("td", row) for row in table.head(_PREVIEW_ROWS))
    size = tag("span", "note", f"{name}: {table.n_rows:,} rows, {len(table.names):,} columns")
    return f'{size}<div class="cr-preview"><table style="width: 100%">{body}</table></div>'
