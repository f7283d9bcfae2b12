"""What a single cell looks like: empty, a number, a clock time, a date, or text."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import Any

import pandas as pd

#: In lower case. R, pandas, SQL, SAS, Stata and spreadsheets each have their own.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "nat", "<na>", "null", "none", "nil", "missing", "\\n"}
    | {"-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", ".", "..", "...", "?"}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?"}
)
#: Stands for a spreadsheet's formula that was saved without its value.
UNSAVED = "=..."

_FLAGS = re.VERBOSE | re.IGNORECASE
_MINUS = "\N{MINUS SIGN}\N{EN DASH}"
GROUPING = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\u2019"
NUMBER = re.compile(
    rf"""'?(?P<open>\()?(?P<sign>[-+{_MINUS}])?(?P<before>[$€£¥]\s?)?(?P<late_sign>-)?
    (?P<digits>\d{{1,3}}(?:[{GROUPING}]\d{{3}})+(?:[.,]\d*)?|\d[\d.,]*(?<!,)|[.,]\d+|inf(?:inity)?)
    (?:[ed](?P<exponent>[-+{_MINUS}]?\d+))?
    (?P<last_sign>-)?\s?(?P<after>[%$€£¥]|°[CF]?)?(?(open)\))""",
    _FLAGS,
)

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = re.compile(rf"(?<![a-z])({'|'.join(MONTHS)})[a-z]*", _FLAGS)
WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?", _FLAGS)
_SECONDS = r"(?P<second>\d\d(?:[.,]\d+)?)"
_HALF = r"(?:\s?(?P<half>[ap])\.?m\b\.?)?"
_TIME = rf"(?P<hour>\d+)(?=:\d|\s?[ap]\.?m\b)(?::(?P<minute>\d\d)(?::{_SECONDS})?)?{_HALF}"
_ZONE = rf"""(?:\s?(?P<zone>(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?
    |(?!{MONTH.pattern}|{WEEKDAY.pattern})[a-z]{{1,5}}\b)(?:\s\(.*\))?)?"""
_YEAR = r"(?:1[6-9]|2[01])\d\d"
_DIGITS = rf"""\d{{4}}[-/.:_\ ]\d\d?[-/.:_\ ]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)
    |\d\d?\ \d\d?\ {_YEAR}|{_YEAR}[-/]\d\d?$|\d\d?/{_YEAR}$|{_YEAR}[01]\d[0-3]\d(?=[T\s_]\d)"""

CLOCK = re.compile(
    rf"(?:(?P<days>-?\d+)(?:\s?d(?:ays?)?,?\s\+?|\.(?=\d\d:\d\d:))|(?P<negative>-))?{_TIME}", _FLAGS
)
#: After a date in digits, the time may be written 13:45, 13.45, 13-45, 13h45, 1345 or 13.
_IN_DIGITS = re.compile(
    rf"""(?P<date>{_DIGITS})(?:(?:T|[\s,_-]+)(?P<hour>\d\d?)
    (?:(?P<mark>[-:.h]?)(?P<minute>\d\d)(?:(?P=mark){_SECONDS})?)?{_HALF}{_ZONE})?""",
    _FLAGS,
)
_TIME_WITHIN = re.compile(
    rf"(?:(?<=\d)[T:]|\bat\s)?(?<!\d)(?!\d{{3}}){_TIME}(?!:?\d){_ZONE}", _FLAGS
)
_NARROW = str.maketrans("\uff0b\uff0c\uff0d\uff0e\uff0f\uff1a年月日", "+,-./:-- ")
_NARROW |= {0xFF10 + digit: ord("0") + digit for digit in range(10)}


def text_of(cell: Any) -> str:
    """Write a cell of any type as trimmed text, with 3.0 as "3"."""
    if isinstance(cell, str):
        return cell.strip()
    if pd.isna(cell) is True:
        return ""
    return str(cell).removesuffix(".0")


def narrowed(cell: str) -> str:
    """Replace the full-width digits and marks that East Asian keyboards type."""
    return cell if cell.isascii() else cell.translate(_NARROW).strip()


def kind_of(cell: str, missing: Collection[str] = MISSING) -> str:
    """Return "empty", "number", "clock", "datetime" or "text"."""
    if cell.lower() in missing:
        return "empty"
    if len(cell) > 100:
        return "text"
    cell = narrowed(cell)
    if NUMBER.fullmatch(cell) and cell.count(".") < 2:  # 31.01.2024 is a date, 1.234.567 is not
        return "number"
    if CLOCK.fullmatch(cell):
        return "clock"
    if split_stamp(cell):
        return "datetime"
    return "number" if cell == UNSAVED or NUMBER.fullmatch(cell) else "text"


def is_data(cell: str) -> bool:
    return kind_of(cell) not in ("empty", "text")


def split_stamp(cell: str) -> tuple[str, re.Match[str] | None] | None:
    """Cut a time stamp into its date, in digits, and its time of day if it has one."""
    if match := _IN_DIGITS.fullmatch(cell):
        return match["date"], match if match["hour"] else None
    time = _TIME_WITHIN.search(cell)
    date = _in_digits(cell if time is None else f"{cell[: time.start()]} {cell[time.end() :]}")
    return (date, time) if date else None


@lru_cache(maxsize=4096)
def _in_digits(date: str) -> str | None:
    """Let pandas read a date in words, if it names a year and leaves no doubt of the month."""
    date = WEEKDAY.sub("", date).strip(" ,-")
    if _IN_DIGITS.fullmatch(date) and re.fullmatch(_DIGITS, date, _FLAGS):
        return date
    if quarter := re.fullmatch(rf"({_YEAR})\W?Q([1-4])|Q([1-4])\W?({_YEAR})", date):
        return f"{quarter[1] or quarter[4]}-{3 * int(quarter[2] or quarter[3]) - 2}"
    long_year = re.search(_YEAR, date)
    if not MONTH.search(date) or not (long_year or len(re.findall(r"\d+", date)) == 2):
        return None
    day = pd.to_datetime([MONTH.sub(r" \1 ", date).strip()], format="mixed", errors="coerce")[0]
    if pd.isna(day):
        return None
    return f"{day.year if long_year else full_year(day.year % 100)}-{day.month}-{day.day}"


def full_year(year: Any) -> Any:
    """Two digits stand for a year from 1969 to 2068, as in POSIX."""
    return year + 1900 * (year < 100) + 100 * (year < 69)
