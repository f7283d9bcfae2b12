"""What a single cell looks like: empty, a number, a clock time, a date, or text."""

import math
import re
from collections.abc import Collection

#: In lower case. R, pandas, SQL, SAS, Stata and spreadsheets each have their own.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "nat", "<na>", "null", "none", "nil", "missing", "\\n"}
    | {"-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", ".", "..", "...", "?"}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?"}
)

_MINUS = "\N{MINUS SIGN}\N{EN DASH}"
GROUPING = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\u2019"
NUMBER = re.compile(
    rf"""'?(?P<open>\()?(?P<sign>[-+{_MINUS}])?(?P<before>[$€£¥]\s?)?(?P<late_sign>-)?
    (?P<digits>\d{{1,3}}(?:[{GROUPING}]\d{{3}})+(?:[.,]\d*)?|\d[\d.,]*(?<!,)|[.,]\d+|inf(?:inity)?)
    (?:[ed](?P<exponent>[-+{_MINUS}]?\d+))?
    (?P<last_sign>-)?\s?(?P<after>[%$€£¥]|°[CF]?)?(?(open)\))""",
    re.VERBOSE | re.IGNORECASE,
)

_TIME = r"""(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?
    (?:\s?(?P<half>[ap])\.?m\.?)?"""
_ZONE = r"(?:\s?(?P<zone>(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|[a-z]{1,5}))?"
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
_DATE = rf"""\d{{4}}-\d\d(?:-\d\d)?|\d{{4}}[-/.]\d\d?[-/.]\d\d?
    |\d\d?[-/.]\d\d?[-/.]\d{{4}}|\d\d?[/.]\d\d?[/.]\d\d
    |(?:[a-z]{{3,9}},?\s)?(?:\d\d?[-\s]{_MONTH}|{_MONTH}\s\d\d?),?[-\s](?:\d{{4}}|\d\d)"""
CLOCK = re.compile(
    rf"(?:(?P<days>-?\d+)\sdays?,?\s\+?|(?P<negative>-))?{_TIME}", re.VERBOSE | re.IGNORECASE
)
DATETIME = re.compile(
    rf"(?P<date>{_DATE})(?:(?:T|,?\s+){_TIME}{_ZONE})?", re.VERBOSE | re.IGNORECASE
)
_NARROW = str.maketrans("\uff0b\uff0c\uff0d\uff0e\uff0f\uff1a", "+,-./:")
_NARROW |= {0xFF10 + digit: ord("0") + digit for digit in range(10)}
_KINDS = {"datetime": DATETIME, "clock": CLOCK, "number": NUMBER}


def narrowed(cell: str) -> str:
    """Replace the full-width digits and marks that East Asian keyboards type."""
    return cell if cell.isascii() else cell.translate(_NARROW)


def kind_of(cell: str, missing: Collection[str] = MISSING) -> str:
    """Return "empty", "number", "clock", "datetime" or "text"."""
    if cell.lower() in missing:
        return "empty"
    if len(cell) > 100:
        return "text"
    cell = narrowed(cell)
    return next((kind for kind, form in _KINDS.items() if form.fullmatch(cell)), "text")


def is_data(cell: str) -> bool:
    return kind_of(cell) not in ("empty", "text")


def as_clock(seconds: float) -> str:
    """Write a duration as a cell that `CLOCK` matches."""
    if math.isnan(seconds):
        return ""
    minutes, rest = divmod(abs(seconds), 60)
    return f"{'-' if seconds < 0 else ''}{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:09.6f}"
