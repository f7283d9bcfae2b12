"""What a single cell looks like: empty, a number, a clock time, a date, or text."""

import re
from collections.abc import Collection
from typing import Any

import pandas as pd

from curvereg._files.parsing.numbers import NUMBER, UNSAVED

#: In lower case. R, pandas, SQL, SAS, Stata and spreadsheets each have their own.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "nat", "<na>", "null", "none", "nil", "missing", "\\n"}
    | {"-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", ".", "..", "...", "?"}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?"}
)

_FLAGS = re.VERBOSE | re.IGNORECASE | re.ASCII
MONTH = re.compile(r"(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*", _FLAGS)
WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?", _FLAGS)
#: How each month begins in English, Dutch, French, German, Italian, Portuguese and Spanish.
_ANY_MONTH = re.compile(
    r"""(?:(j[aä]n|ene|gen)|(f[eé][bv])|(m[aä]+r|mr[zt])|(a[pbv]r)|(ma[yig]|mei)|(jui?n|giu)
    |(jui?l|lug)|(aug|ago|ao[uû])|(se[pt])|(o[ckut]t)|(nov)|(d[eéi][cz]))[a-zçéû]*""",
    _FLAGS,
)

_SECONDS = r"(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?"
_HALF = r"(?:\s?(?P<half>[ap])\.?\s?m\b\.?)?"
_TIME = rf"(?P<hour>\d+)(?=:\d|\s?[ap]\.?m\b)(?::(?P<minute>\d\d)(?::{_SECONDS})?)?{_HALF}"
_ZONE = rf"""(?:\s?(?P<zone>(?:UTC|GMT)?(?P<sign>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?
    |(?!{MONTH.pattern}|{WEEKDAY.pattern})[a-z]{{1,5}}\b)(?:\s\(.*\))?)?"""
#: An interval stands for its start.
_UNTIL = r"(?:\s?-\s?\d\d?:\d\d|\sUhr)?"
CLOCK = re.compile(
    rf"(?P<minus>-)?(?:(?P<days>\d+)(?:\s?d(?:ays?)?,?\s\+?|\.(?=\d\d:\d\d:)))?{_TIME}{_UNTIL}",
    _FLAGS,
)
_TIME_WITHIN = re.compile(
    rf"(?:(?<=\d)[T:]|\bat\s)?(?<!\d)(?!\d{{3}}){_TIME}(?!:?\d){_ZONE}", _FLAGS
)

_YEAR, _DAY, _GAP = r"(?:1[6-9]|2[01])\d\d", r"\d\d?(?:st|nd|rd|th)?", r"(?:[\s,./-]|of|de\b)"
_DIGITS = rf"""\d{{4}}(?:[-/.:_\ ]|\.\ )\d\d?(?:[-/.:_\ ]|\.\ )\d\d?|\d\d?\ \d\d?\ {_YEAR}
    |\d\d?(?:[-/]|\.\ ?)\d\d?(?:[-/]|\.\ ?)(?:\d{{4}}|\d\d)
    |{_YEAR}[-/]\d\d?$|\d\d?/{_YEAR}$|{_YEAR}[01]\d[0-3]\d(?=[T\s_]\d)"""
#: After a date in digits, the time may be written 13:45, 13.45, 13-45, 13h45, 1345 or 13.
_IN_DIGITS = re.compile(
    rf"""(?P<date>{_DIGITS})\.?(?:(?:T|[\s,_-]+)(?P<hour>\d\d?)
    (?:(?P<mark>[-:.h]?)(?P<minute>\d\d)(?:(?P=mark){_SECONDS})?)?{_HALF}{_ZONE})?(?:\s-\s\d.{{9,}})?""",
    _FLAGS,
)
_DATE = re.compile(
    rf"""[\s,-]*(?:{_DIGITS}|{_YEAR}\W?Q[1-4]|Q[1-4]\W?{_YEAR}
    |(?:{_DAY}{_GAP}*{_ANY_MONTH.pattern}{_GAP}*|{MONTH.pattern}{_GAP}*{_DAY}{_GAP}+)(?:{_YEAR}|'?\d\d)
    |{MONTH.pattern}{_GAP}*{_YEAR}|{_YEAR}{_GAP}*{MONTH.pattern}{_GAP}*(?:{_DAY})?)[\s,.-]*""",
    _FLAGS,
)
#: The full-width digits and marks that East Asian keyboards type, and spaces of other widths.
_NARROW = str.maketrans("年月日년월일\u00a0\u2009\u202f", "-- ..    ")
_NARROW |= {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1B)}


def text_of(cell: Any) -> str:
    """Write a cell of any type as trimmed text, with 3.0 as "3"."""
    if isinstance(cell, str):
        return cell.strip()
    return "" if pd.isna(cell) is True else str(cell).removesuffix(".0")


def narrowed(cell: str) -> str:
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
    """Return a stamp with blanks for all but its date, and its time of day if it has one."""
    if match := _IN_DIGITS.fullmatch(cell):
        return match["date"], match if match["hour"] else None
    time = _TIME_WITHIN.search(cell)
    date = WEEKDAY.sub(_blanks, _TIME_WITHIN.sub(_blanks, cell, count=1))
    return (date, time) if _DATE.fullmatch(date) else None


def _blanks(match: re.Match[str]) -> str:
    return " " * len(match[0])


def month_in(text: str) -> int:
    """The number of the month that some text names, or 0."""
    match = _ANY_MONTH.search(text)
    return (match and match.lastindex) or 0
