"""Columns of numbers, with either decimal mark and with marks between thousands."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from curvereg._core.arrays import Array
from curvereg._files.grid import quote
from curvereg._files.parsing.cells import GROUPING, NUMBER
from curvereg._files.parsing.columns import Column

_UNGROUP = str.maketrans("", "", GROUPING)
#: Digits as they may be written with each decimal mark. Groups of two are Indian lakhs.
_FORMS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_TWO_READINGS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class NumberReader:
    """Reads the columns of one table, whose other columns may show which decimal mark it uses."""

    def __init__(
        self, columns: Sequence[Column], decimal: str | None, delimiter: str | None
    ) -> None:
        self._columns, self._decimal, self._delimiter = columns, decimal, delimiter
        self._done: dict[Column, Array] = {}

    def read(self, column: Column) -> Array:
        """Return floats, with NaN in the empty cells."""
        if column not in self._done:
            written = _written(column)
            values = np.full(len(written), np.nan)
            if column.stored is not None:
                values = np.where(column.cells == "", np.nan, column.stored)
            if written.any():
                values[written] = self._parse(column.take(written))
            self._done[column] = values
        return self._done[column]

    def _parse(self, column: Column) -> Array:
        mark = self._decimal or self._find_mark(column)
        if mark == "." and not (np.strings.find(column.cells, "_") >= 0).any():
            try:
                return column.cells.astype(float)
            except ValueError:
                pass
        parsed = {cell: _number(column, cell, mark) for cell in dict.fromkeys(column.cells)}
        first, *others = {unit: cell for cell, (_, unit) in parsed.items()}.values()
        if others:
            raise column.fault(others[0], f"is not in the unit of {quote(first)}; use one unit")
        return np.array([parsed[cell][0] for cell in column.cells])

    def _find_mark(self, column: Column) -> str:
        if mark := _evident_mark(column):
            return mark
        doubtful = next((cell for cell in column.cells if _TWO_READINGS.search(cell)), None)
        if doubtful is None:
            return "."
        if len(self._marks_of_table) == 1:
            return next(iter(self._marks_of_table))
        # Three decimals are common. They are suspect beside semicolons, which go with decimal
        # commas, and where 987 stands next to 1.012.
        hundreds = any(re.fullmatch(r"-?[1-9]\d\d", cell) for cell in column.cells)
        small = any(re.fullmatch(r"-?\d\.\d{3}", cell) for cell in column.cells)
        semicolons = self._delimiter == ";" and len(self._columns) > 1
        if "." in doubtful and not (self._marks_of_table or semicolons or (hundreds and small)):
            return "."
        raise column.fault(
            doubtful,
            "could have a decimal mark or a mark between thousands; "
            "say which is the decimal mark with decimal='.' or decimal=','",
        )

    @cached_property
    def _marks_of_table(self) -> set[str]:
        columns = [c.take(_written(c)) for c in self._columns if c.kind == "number"]
        return {mark for column in columns if (mark := _evident_mark(column))}


def _written(column: Column) -> Array:
    """Flag the cells that hold text to be parsed, rather than nothing or a stored number."""
    filled = column.cells != ""
    return filled if column.stored is None else filled & np.isnan(column.stored)


def _evident_mark(column: Column) -> str | None:
    """Return the decimal mark of the first cell that can be read in only one way."""
    for cell in column.cells:
        if ("." in cell or "," in cell) and (match := NUMBER.fullmatch(cell)):
            digits = match["digits"].translate(_UNGROUP)
            marks = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
            if len(marks) == 1:
                return marks[0]
            if marks and (match["exponent"] or digits != match["digits"]):
                return "." if "." in digits else ","
    return None


def _number(column: Column, cell: str, mark: str) -> tuple[float, str]:
    """Return the value of a cell and the symbol, such as % or $, that goes with it."""
    match = NUMBER.fullmatch(cell)
    if not match:
        raise column.fault(
            cell, f"is not a number; correct it, or pass missing={quote(cell)} to leave it out"
        )
    digits = match["digits"].translate(_UNGROUP)
    if not digits.isalpha() and not _FORMS[mark].fullmatch(digits):
        raise column.fault(
            cell, f"is not a number with the decimal mark {mark!r}; use one mark in the column"
        )
    digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    if match["exponent"] and not digits.isalpha():
        digits += "e" + re.sub(r"[^\d+]", "-", match["exponent"])
    negative = any(match.group("open", "late_sign", "last_sign")) or match["sign"] not in (
        None,
        "+",
    )
    unit = (match["before"] or "").strip() + (match["after"] or "")
    return -float(digits) if negative else float(digits), unit
