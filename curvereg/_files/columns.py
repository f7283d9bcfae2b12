"""Named columns, whose cells are text as written or values that came with a type."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._files.limits import check_columns
from curvereg._files.options import FileOptions, Key
from curvereg._files.parsing.cells import kind_of, narrowed, text_of
from curvereg._files.parsing.numbers import CellError, evident_marks, parse_numbers
from curvereg._files.wording import listing, quote, refusal

_STORED = {"i": "number", "u": "number", "f": "number", "M": "datetime", "m": "clock"}
#: How many cells from the top of a column, and how many from all along it, tell its kind.
_SAMPLE = 25


@dataclass(frozen=True)
class Origin:
    """What the columns of one table share."""

    options: FileOptions
    #: What a message calls a row: "line" in a text file, "row" in a sheet.
    row_word: str
    has_header: bool = True
    delimiter: str | None = None
    #: The decimal marks that the table shows beyond doubt.
    marks: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    #: Its position in the file, counted from 1, and its header and unit as written, or "".
    position: int
    heading: str
    unit: str
    #: Numbers, dates, durations, or objects: text, perhaps mixed with numbers.
    cells: Any
    #: The number of each row, as an editor shows it.
    lines: pd.Index
    origin: Origin
    #: What most of its cells are: "number", "clock", "datetime", "text" or "empty".
    kind: str = "empty"
    #: Whether its numbers were cut out of text such as ZT4.
    is_marked: bool = False

    def take(self, rows: Array) -> "Column":
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    @cached_property
    def sample(self) -> list[str]:
        """A few cells that are not missing, as text."""
        spread = [*self.cells[:_SAMPLE], *self.cells[:: max(1, len(self.cells) // _SAMPLE)]]
        filled = list(filter(None, map(self._cleaned, spread)))
        if len(filled) < _SAMPLE / 2 < len(self.cells) / 4:
            filled = list(filter(None, self.distinct[1]))[:_SAMPLE]
        return filled

    @cached_property
    def coded(self) -> tuple[Array, Any]:
        """Each cell's place in an array of the different cells, and that array."""
        codes, cells = pd.factorize(self.cells)
        if (codes < 0).any():  # giving NaN a place of its own takes twice as long
            codes, cells = pd.factorize(self.cells, use_na_sentinel=False)
        return codes.astype(np.min_scalar_type(-len(cells))), cells

    @cached_property
    def distinct(self) -> tuple[Array, list[str]]:
        """As `coded`, with the different cells as text, and "" for those that are missing."""
        codes, cells = self.coded
        return codes, list(map(self._cleaned, cells))

    def _cleaned(self, cell: Any) -> str:
        text = text_of(cell)
        return "" if text.lower() in self.origin.options.gap_words else narrowed(text)

    @cached_property
    def spellings(self) -> list[str]:
        """The different cells as written: to a label, "None" and "NA" are words like any other."""
        cells = self.coded[1]
        if cells.dtype.kind == "M":  # pandas leaves out a time of day that is always midnight
            cells = np.where(pd.notna(cells), pd.Index(cells).astype(str), "")
        return [unicodedata.normalize("NFC", text_of(cell)) for cell in cells]

    @cached_property
    def labels(self) -> Array:
        return np.array(self.spellings, object)[self.coded[0]]

    @cached_property
    def numbers(self) -> Array:
        """The cells as floats, with NaN in the missing ones."""
        origin, values = self.origin, self.cells
        if values.dtype.kind not in "iuf":
            codes, cells = self.coded
            cells = [c if type(c) in (int, float) else self._cleaned(c) for c in cells]
            try:
                values = parse_numbers(
                    cells, origin.options.decimal, origin.marks, origin.delimiter
                )
            except CellError as error:
                raise self.fault(*error.args) from None
            values = values[codes]
        if gaps := origin.options.gap_numbers:
            coded = np.isin(values, np.array(gaps, values.dtype if values.dtype == "f4" else float))
            values = np.where(coded, np.nan, values)
        return np.asarray(values, float)

    def convert(self, read: Callable[[str], Any], gap: Any, dtype: Any) -> Array:
        """Apply `read` once to each different cell. It may raise `CellError`."""
        codes, cells = self.distinct
        try:
            return np.array([read(cell) if cell else gap for cell in cells], dtype)[codes]
        except CellError as error:
            raise self.fault(*error.args) from None

    def fault(self, cell: str, *problem: str | Option) -> ValueError:
        """Make an error that points at the first cell with this text."""
        codes, cells = self.distinct
        place = f"{self.origin.row_word} {self.lines[codes == cells.index(cell)][0]}"
        return refusal(f"{place}, column {quote(self.name)}: {quote(cell)} ", *problem)


def make_columns(
    headings: Sequence[str],
    arrays: Sequence[Any],
    lines: pd.Index,
    origin: Origin,
    units: Sequence[str] = (),
) -> list[Column]:
    """Give each column a name of its own; those with neither header nor content are no columns."""
    written = (c for cells in arrays[:50] for c in cells[:1000] if isinstance(c, str))
    origin = replace(origin, has_header=any(headings), marks=origin.marks | evident_marks(written))
    columns: dict[str, Column] = {}
    for j, (heading, cells) in enumerate(zip(headings, arrays, strict=True)):
        heading = unicodedata.normalize("NFC", " ".join(heading.split()))
        name = heading or f"column {j + 1}"
        while name in columns:
            name += f" (column {j + 1})"
        column = Column(name, j + 1, heading, "".join(units[j : j + 1]), cells, lines, origin)
        if heading or filled(cells).any():
            columns[name] = replace(column, kind=_usual_kind(column))
            check_columns(len(columns))
    return list(columns.values())


def filled(cells: Any) -> Array:
    """Flag the cells that hold anything at all."""
    if cells.dtype.kind == "f":
        return ~np.isnan(cells)
    present = np.asarray(pd.notna(cells))
    return present & (cells != "") if cells.dtype == object else present


def _usual_kind(column: Column) -> str:
    if kind := _STORED.get(column.cells.dtype.kind):
        return kind if filled(column.cells).any() else "empty"
    kinds = Counter(map(kind_of, column.sample))
    return kinds.most_common(1)[0][0] if kinds else "empty"


def place_of(names: Sequence[str], positions: Sequence[int], key: Key) -> int:
    """Find a column by its exact name, then by its name in any case, then by its position."""
    found = []
    if isinstance(key, str):
        wanted = unicodedata.normalize("NFC", " ".join(key.split()))
        found = [j for j, name in enumerate(names) if name == wanted]
        found = found or [j for j, name in enumerate(names) if name.casefold() == wanted.casefold()]
    found = found or [j for j, position in enumerate(positions) if str(position) == str(key)]
    if len(found) != 1:
        raise ValueError(
            f"there is no column {key!r}; choose from {listing(names, 12)}, "
            "or give a position counted from 1"
        )
    return found[0]
