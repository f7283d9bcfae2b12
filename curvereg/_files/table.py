"""A file, an array or a data frame, read once into named columns."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files.columns import Column, Origin, make_columns, place_of
from curvereg._files.formats.frames import frame_columns
from curvereg._files.formats.npy import npy_direction
from curvereg._files.grid import TAIL, Grid, Row, stack
from curvereg._files.options import FileOptions, Key
from curvereg._files.parsing.by_columns import read_by_columns
from curvereg._files.parsing.by_rows import MANY_COLUMNS, find_direction, long_rows, read_by_rows
from curvereg._files.parsing.cells import text_of
from curvereg._files.parsing.layout import Outline, find_outline, skipped
from curvereg._files.source import FileSource, open_source
from curvereg._files.wording import listing, quote, refusal

TableSource: TypeAlias = "FileSource | pd.DataFrame | pd.Series[Any]"


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of equal length. A column's text is parsed when it is first used."""

    columns: list[Column]
    notes: tuple[str, ...] = ()
    #: If the curves ran along rows, the label of each; unlike their names, labels may repeat.
    row_labels: dict[str, str] = field(default_factory=dict)
    #: A question to ask if no column is clearly the time, as the header might be.
    doubt: Message | None = None
    #: The text above the data, in which an instrument may state its sampling step.
    preamble: str = ""
    #: How many rows of empty cells were cut from the end.
    n_trimmed: int = 0

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @property
    def kinds(self) -> dict[str, str]:
        return {column.name: column.kind for column in self.columns}

    @property
    def n_rows(self) -> int:
        return len(self.columns[0].cells)

    def head(self, n_rows: int) -> tuple[tuple[str, ...], ...]:
        return tuple(zip(*(map(text_of, c.cells[:n_rows]) for c in self.columns), strict=True))

    def column(self, key: Key) -> Column:
        return self.columns[place_of(self.names, [c.position for c in self.columns], key)]

    def name(self, key: Key) -> str:
        return self.column(key).name

    def labels(self, key: Key) -> Array:
        """Each row's cell as written."""
        return self.column(key).labels

    def label(self, key: Key, value: object) -> str:
        """The label that a value means, as 1.0 may mean "1"."""
        return self._labels_like(key, value)[0]

    def _labels_like(self, key: Key, value: object) -> list[str]:
        labels = list(dict.fromkeys(self.column(key).spellings))
        (wanted,) = replace(self.column(key), cells=np.array([str(value)], object)).labels
        # Beside "1.1" and "1.10", each means itself. Otherwise 1 also means "1.0" and "01".
        exact = [wanted] if wanted in labels and self.column(key).kind == "text" else []
        if same := exact or [label for label in labels if _same_label(label, wanted)]:
            return sorted(same, key=wanted.__ne__)
        raise ValueError(
            f"no row has {quote(wanted)} in column {quote(self.name(key))}; "
            f"choose from {listing(labels)}"
        )

    def rows_where(self, where: Mapping[Key, object]) -> Array:
        """The rows in which each of the given columns holds the given value."""
        kept = np.ones(self.n_rows, bool)
        for key, value in where.items():
            column = self.column(key)
            kept &= np.isin(column.spellings, self._labels_like(key, value))[column.coded[0]]
        if not kept.any():
            raise refusal("no row meets all of ", Option("where", dict(where)), "; ask for less")
        return np.flatnonzero(kept)

    def take(self, rows: Array) -> "Table":
        return replace(self, columns=[column.take(rows) for column in self.columns])


def _same_label(a: str, b: str) -> bool:
    if a.isdecimal() and b.isdecimal():  # long identifiers do not fit in a float
        return a.lstrip("0") == b.lstrip("0")
    with suppress(ValueError):
        return a == b or float(a.replace(",", ".")) == float(b.replace(",", "."))
    return a.lower() == b.lower() in ("true", "false")  # each program has its own capitals


def load_table(source: TableSource, **format_options: Any) -> Table:
    """Read a source into columns; the options are the fields of `FileOptions`."""
    options = FileOptions(**format_options)
    if options.label not in (None, False) and options.curves_in is None:
        options = replace(options, curves_in="rows")
    if isinstance(source, pd.DataFrame | pd.Series):
        table = _from_frame(pd.DataFrame(source), options)
    elif isinstance(content := open_source(source, options), Grid):
        table = _from_grid(content, options)
    else:
        table = _from_array(content, options)
    if not table.columns or not table.n_rows:
        raise ValueError("the table holds no data; it needs a row for each sample")
    return table


def _from_grid(grid: Grid, options: FileOptions) -> Table:
    took, doubt = (None, None) if options.curves_in else find_direction(grid.sample)
    if took or options.curves_in == "rows":
        rows = list(grid.rows())
        if not (kept := long_rows(rows)):
            return Table([])
        lines = {row.line for row in kept}
        short = [row for row in rows if row.line not in lines and any(row.cells)]
        origin = Origin(options, "column", delimiter=grid.delimiter)
        columns, labels, notes = read_by_rows(stack(kept), origin)
        notes = [*filter(None, [took]), *skipped(grid, short, "too short to be a curve"), *notes]
        return Table(columns, (*grid.notes, *notes), labels)
    outline = find_outline(grid, options)
    columns, notes = read_by_columns(grid, outline, options)
    if (
        not options.curves_in
        and len(columns) >= MANY_COLUMNS
        and len(columns) > len(columns[0].cells)
    ):
        note = "There are more columns than rows; if each row is a curve, pass "
        notes.append(Message(note, Option("curves_in", "rows"), "."))
    after = [row.cells for row in grid.sample if row.line >= outline.stop]
    n_trimmed = 0 if any(map(any, after)) else sum(map(bool, after))
    preamble = _preamble(grid, outline)
    return Table(columns, (*grid.notes, *notes), {}, doubt, preamble, n_trimmed)


def _preamble(grid: Grid, outline: Outline) -> str:
    """The lines above the header, then each name of the header with the cell under it."""
    top = outline.header[0].line if outline.header else outline.first
    above = [row.cells for row in grid.sample if row.line < top]
    if not outline.header and not any(grid.sample[-1].cells[:1]):  # settings beside the samples
        above += [row.cells[:2] for row in grid.sample[:TAIL]]
    above += [ways[0] for line, ways in grid.headings.items() if line < outline.first]
    above += map(list, zip(*(row.cells for row in outline.header[:2]), strict=False))
    return "\n|".join("\t".join(cells) for cells in above)


def _from_array(array: Array, options: FileOptions) -> Table:
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    lines, origin = pd.RangeIndex(1, len(array) + 1), Origin(options, "sample")
    if names := array.dtype.names:
        return Table(make_columns(names, [_typed(array[name]) for name in names], lines, origin))
    array, notes = _typed(array), []
    direction = options.curves_in if array.ndim == 2 else "columns"
    if direction is None:
        direction = npy_direction(*array.shape)
        notes.append(f"Took the {direction} of the array, of shape {array.shape}, as its series.")
    array = array.reshape(len(array), -1)
    if array.dtype == object:
        rows = [Row(line, list(cells)) for line, cells in enumerate(array, 1)]
        return _from_grid(Grid(rows, notes=tuple(notes)), replace(options, curves_in=direction))
    if direction == "rows":
        columns, labels, more = read_by_rows(array, origin)
        return Table(columns, (*notes, *more), row_labels=labels)
    return Table(make_columns([""] * array.shape[1], list(array.T), lines, origin), tuple(notes))


def _typed(array: Array) -> Array:
    if array.dtype.kind in "US":
        return array.astype(str).astype(object)
    return array.astype(int) if array.dtype.kind == "b" else array


def _from_frame(frame: pd.DataFrame, options: FileOptions) -> Table:
    headings, arrays = frame_columns(frame)
    rows = zip(*(map(text_of, cells[:TAIL]) for cells in arrays), strict=True)
    top = [Row(line, list(cells)) for line, cells in enumerate([headings, *rows])]
    took, doubt = (None, None) if options.curves_in else find_direction(top)
    if arrays and (took or options.curves_in == "rows"):
        cells = np.array([pd.Series(cells).astype(object) for cells in arrays]).T
        if not isinstance(frame.columns, pd.RangeIndex):
            cells = np.vstack([np.array(headings, object), cells])
        columns, labels, notes = read_by_rows(cells, Origin(options, "column"))
        return Table(columns, (*filter(None, [took]), *notes), labels)
    lines = pd.RangeIndex(1, len(frame) + 1)
    return Table(make_columns(headings, arrays, lines, Origin(options, "row")), doubt=doubt)
