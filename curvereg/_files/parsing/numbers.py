"""Numbers written with either decimal mark, and with marks between thousands."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress

import numpy as np

from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._files.parsing.cells import GROUPING, NUMBER, UNSAVED
from curvereg._files.wording import quote

_UNGROUP = str.maketrans("", "", GROUPING)
#: Digits as they may be written with each decimal mark. Groups of two are Indian lakhs.
_FORMS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_TWO_READINGS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class CellError(ValueError):
    """A cell that cannot be read. The arguments are the cell, then the parts of a message."""

    def __init__(self, cell: str, *problem: str | Option) -> None:
        if cell == UNSAVED:
            problem = (
                "is a formula with no saved value; open the workbook in a spreadsheet program "
                "and save it again",
            )
        super().__init__(cell, *problem)


def parse_numbers(
    cells: list[str | float], decimal: str | None, marks: Collection[str], delimiter: str | None
) -> Array:
    """Read one column. `marks` are the decimal marks that the rest of its table shows."""
    written = [cell for cell in cells if isinstance(cell, str) and cell]
    mark = decimal or next(filter(None, map(_evident_mark, written)), None)
    mark = mark or _likely_mark(written, marks, delimiter)
    parsed = {cell: _number(cell, mark) for cell in written}
    units = list({unit: cell for cell, (_, unit) in parsed.items()}.values())
    if len(units) > 1:
        raise CellError(units[1], f"is not in the unit of {quote(units[0])}; use one unit")
    parsed[""] = np.nan, ""
    return np.array([parsed[c][0] if isinstance(c, str) else c for c in cells], float)


def evident_marks(cells: Iterable[str]) -> frozenset[str]:
    return frozenset(filter(None, (_evident_mark(cell.strip()) for cell in cells)))


def _evident_mark(cell: str) -> str | None:
    """Return the decimal mark of a cell that can be read in only one way."""
    if ("." in cell or "," in cell) and (match := NUMBER.fullmatch(cell)):
        digits = match["digits"].translate(_UNGROUP)
        marks = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
        if len(marks) == 1:
            return marks[0]
        if marks and (match["exponent"] or digits != match["digits"]):
            return "." if "." in digits else ","
    return None


def _likely_mark(cells: list[str], marks: Collection[str], delimiter: str | None) -> str:
    doubtful = next(filter(_TWO_READINGS.search, cells), None)
    if doubtful is None:
        return "."
    if len(marks) == 1:
        return next(iter(marks))
    # Three decimals are common. They are suspect beside semicolons, which go with decimal
    # commas, and where 987 stands next to 1.012.
    hundreds = any(map(re.compile(r"-?[1-9]\d\d").fullmatch, cells))
    small = any(map(re.compile(r"-?\d\.\d{3}").fullmatch, cells))
    if "." in doubtful and not (marks or delimiter == ";" or (hundreds and small)):
        return "."
    problem = "could have a decimal mark or a mark between thousands; name the decimal mark with "
    raise CellError(doubtful, problem, Option("decimal", "."), " or ", Option("decimal", ","))


def _number(cell: str, mark: str) -> tuple[float, str]:
    """Return the value of a cell and the symbol, such as % or $, that goes with it."""
    if mark == "." and "_" not in cell:
        with suppress(ValueError):
            return float(cell), ""
    if not (match := NUMBER.fullmatch(cell)):
        cure = "correct it, or if it marks a gap pass ", Option("missing", cell[:100])
        raise CellError(cell, "is not a number; ", *cure)
    digits = match["digits"].translate(_UNGROUP)
    if not digits.isalpha() and not _FORMS[mark].fullmatch(digits):
        raise CellError(cell, f"is not a number with the decimal mark {mark!r}; use one mark")
    digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    if match["exponent"] and not digits.isalpha():
        digits += "e" + re.sub(r"[^\d+]", "-", match["exponent"])
    negative = any(match.group("open", "late_sign", "last_sign")) or (match["sign"] or "+") != "+"
    unit = (match["before"] or "").strip() + (match["after"] or "")
    return -float(digits) if negative else float(digits), unit
