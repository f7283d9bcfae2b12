"""One column of a table, whose cells are text as written or values that came with a type."""

import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from statistics import mode
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._files.options import FileOptions
from curvereg._files.parsing.cells import kind_of, narrowed, text_of
from curvereg._files.parsing.numbers import UNSAVED, CellError, decimal_mark, parse_numbers
from curvereg._files.wording import listing, quote, refusal

_STORED = {"i": "number", "u": "number", "f": "number", "M": "datetime", "m": "clock"}
#: How many cells from the top of a column, and how many from all along it, tell its kind.
_SAMPLE = 25


class Origin(NamedTuple):
    """What the columns of one table share."""

    options: FileOptions
    #: What a message calls a row: "line" in a text file, "row" in a sheet.
    row_word: str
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

    @cached_property
    def kind(self) -> str:
        """What most of its cells are: "number", "clock", "datetime", "text" or "empty"."""
        if kind := _STORED.get(self.cells.dtype.kind):
            return kind if pd.notna(self.cells).any() else "empty"
        return mode([kind_of(cell) for cell in self.sample] or ["empty"])

    @cached_property
    def sample(self) -> list[str]:
        """A few cells that are not missing, as text."""
        spread = [*self.cells[:_SAMPLE], *self.cells[:: max(1, len(self.cells) // _SAMPLE)]]
        filled = list(filter(None, map(self._cleaned, spread)))
        if len(filled) < _SAMPLE / 2 < len(self.cells) / 4:
            filled = list(filter(None, self.distinct))[:_SAMPLE]
        return filled

    @cached_property
    def coded(self) -> tuple[Array, Any]:
        """Each cell's place in an array of the different cells, and that array."""
        codes, cells = pd.factorize(self.cells)
        if (codes < 0).any():  # giving NaN a place of its own takes twice as long
            codes, cells = pd.factorize(self.cells, use_na_sentinel=False)
        return codes.astype(np.min_scalar_type(-len(cells))), cells

    @cached_property
    def distinct(self) -> list[str]:
        """The different cells as text, with "" for those that are missing."""
        return list(map(self._cleaned, self.coded[1]))

    def spread(self, values: Any) -> Any:
        """Turn a value for each different cell into a value for each row."""
        return values[self.coded[0]]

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
        return self.spread(np.array(self.spellings, object))

    def holds(self, value: object) -> Array:
        """Flag the rows with this label."""
        meant = labels_meant(value, self.spellings, self.name, exact=self.kind == "text")
        return self.spread(np.array([label in meant for label in self.spellings]))

    @cached_property
    def numbers(self) -> Array:
        """The cells as floats, with NaN in the missing ones."""
        options, _, delimiter, marks = self.origin
        if self.cells.dtype.kind in "iuf":
            return options.with_gaps(self.cells)
        cells = [c if type(c) in (int, float) else self._cleaned(c) for c in self.coded[1]]
        written = [cell for cell in cells if isinstance(cell, str)]
        try:
            mark = options.decimal or decimal_mark(written, marks, delimiter)
            return self.spread(options.with_gaps(parse_numbers(cells, mark)))
        except CellError as error:
            raise self.fault(*error.args) from None

    def fault(self, cell: str, *problem: str | Option) -> ValueError:
        """Make an error that points at the first cell with this text."""
        if cell == UNSAVED:
            cure = "open the workbook in a spreadsheet program and save it again"
            problem = (f"is a formula with no saved value; {cure}",)
        place = self.place(self.coded[0] == self.distinct.index(cell))
        return refusal(f"{place}, column {quote(self.name)}: {quote(cell)} ", *problem)

    def place(self, flags: Array) -> str:
        """Say where the first of some flagged rows is."""
        return f"{self.origin.row_word} {self.lines[int(flags.argmax())]}"


def labels_meant(word: object, labels: Sequence[str], column: str, exact: bool = True) -> set[str]:
    """The labels that a user means: 1 also means "1.0" and "01", and wt means "WT".

    With `exact`, a label that is there as written means itself alone, as "1.1" beside "1.10".
    """
    wanted = unicodedata.normalize("NFC", str(word).strip())
    found = {label for label in labels if _same_label(label, wanted)}
    if not found:
        problem = f"no row has {quote(wanted)} in column {quote(column)}"
        raise ValueError(f"{problem}; choose from {listing(dict.fromkeys(labels), 12)}")
    return {wanted} if exact and wanted in found else found


def _same_label(a: str, b: str) -> bool:
    if a.isdecimal() and b.isdecimal():  # long identifiers do not fit in a float
        return a.lstrip("0") == b.lstrip("0")
    with suppress(ValueError):
        return a == b or float(a.replace(",", ".")) == float(b.replace(",", "."))
    return a.casefold() == b.casefold()


def cells_of(values: "pd.Series[Any]") -> Any:
    """Bring pandas' many types down to those that a column holds."""
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if values.dtype.kind == "M":
        return pd.DatetimeIndex(values)  # which keeps the zone
    if values.dtype.kind in "iuf" and values.hasnans:
        return values.to_numpy(float, na_value=np.nan)
    return values.to_numpy(None if values.dtype.kind in _STORED else object)


def writable(values: Array) -> Array:
    """pandas hands out its arrays read-only. A table's frame is its own, and a copy is large."""
    with suppress(ValueError):
        values.flags.writeable = True
    return np.require(values, requirements="W")
