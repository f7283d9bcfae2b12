"""Numbers written with either decimal mark, and with marks between thousands."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import islice

import numpy as np

from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._files.wording import quote

#: Stands for a spreadsheet's formula that was saved without its value.
UNSAVED = "=..."
_MINUS = "\N{MINUS SIGN}\N{EN DASH}"
_GROUPING = re.compile("[ '\u00a0\u2009\u202f\u2019]")
NUMBER = re.compile(
    rf"""'?(?P<open>\()?(?P<sign>[-+{_MINUS}])?(?P<before>[$€£¥]\s?)?(?P<late_sign>-)?
    (?P<digits>\d{{1,3}}(?:{_GROUPING.pattern}\d{{3}})+(?:[.,]\d*)?|\d[\d.,]*(?<!,)|[.,]\d+|inf(?:inity)?)
    (?:[ed](?P<exponent>[-+{_MINUS}]?\d+))?
    (?P<last_sign>-)?\s?(?P<after>[%$€£¥]|°[CF]?)?(?(open)\))""",
    re.VERBOSE | re.IGNORECASE,
)
#: Digits as they may be written with each decimal mark. Groups of two are Indian lakhs.
_FORM = r"(?:\d*|[1-9]\d{0,2}(?:[G]\d{2,3})*[G]\d{3})(?:[M]\d*)?"
_FORMS = {m: re.compile(_FORM.replace("M", m).replace("G", g)) for m, g in (".,", ",.")}
_TWO_READINGS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class CellError(ValueError):
    """A cell that cannot be read. The arguments are the cell, then the parts of a message."""


def parse_numbers(cells: list[str | float], mark: str) -> Array:
    """Read one column, in which "" is a gap."""
    parsed = {cell: _number(cell, mark) for cell in cells if isinstance(cell, str) and cell}
    units = list({unit: cell for cell, (_, unit) in parsed.items()}.values())
    if len(units) > 1:
        raise CellError(units[1], f"is not in the unit of {quote(units[0])}; use one unit")
    parsed[""] = np.nan, ""
    return np.array([parsed[c][0] if isinstance(c, str) else c for c in cells], float)


def evident_marks(cells: Iterable[object]) -> frozenset[str]:
    """The decimal marks that the first few hundred cells of text with a mark leave no doubt of."""
    marked = (
        cell.strip() for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)
    )
    return frozenset(filter(None, map(_evident_mark, islice(marked, 500))))


def _evident_mark(cell: str) -> str | None:
    """Return the decimal mark of a cell that can be read in only one way."""
    if ("." in cell or "," in cell) and (match := NUMBER.fullmatch(cell)):
        digits = _GROUPING.sub("", match["digits"])
        marks = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
        if len(marks) == 1:
            return marks[0]
        if marks and (match["exponent"] or digits != match["digits"]):
            return "." if "." in digits else ","
    return None


def decimal_mark(cells: list[str], marks: Collection[str], delimiter: str | None) -> str:
    """Find the decimal mark of one column. `marks` are those that the rest of its table shows."""
    if evident := next(filter(None, map(_evident_mark, cells)), None):
        return evident
    doubtful = next(filter(_TWO_READINGS.search, cells), None)
    if doubtful is None or len(marks) == 1:
        return min(marks) if doubtful else "."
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
    digits = _GROUPING.sub("", match["digits"])
    if not digits.isalpha() and not _FORMS[mark].fullmatch(digits):
        raise CellError(cell, f"is not a number with the decimal mark {mark!r}; use one mark")
    digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    if match["exponent"] and not digits.isalpha():
        digits += "e" + re.sub(r"[^\d+]", "-", match["exponent"])
    negative = any(match.group("open", "late_sign", "last_sign")) or (match["sign"] or "+") != "+"
    unit = (match["before"] or "").strip() + (match["after"] or "")
    return -float(digits) if negative else float(digits), unit
