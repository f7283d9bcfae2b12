"""Delimited text: its encoding, its delimiter and its comments."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from statistics import median_low

import numpy as np

from curvereg._files.grid import Grid, counted, stack_rows
from curvereg._files.limits import check_shape
from curvereg._files.parsing.cells import is_data

#: UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
#: A line that starts with a spreadsheet's error value is data.
_COMMENT = re.compile(r"\s*#(?!N/A|NV\b|NAME\?|[A-Z/0]+!)")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+(?: [AaPp][Mm]\b)?)')
_SPACE = " "
#: How many lines are looked at to find the delimiter and the header.
HEAD = 500


def decode(content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """Return the text, with a note if its encoding had to be assumed."""
    known = encoding or _evident_encoding(content)
    try:
        return content.decode(known or "utf-8"), ()
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is unknown; try encoding='cp1252'") from None
    except UnicodeError:
        if known:
            raise ValueError(
                f"the file is not valid {known} text; name its encoding, as in encoding='cp1252'"
            ) from None
    # Code pages agree on digits and delimiters, so a wrong one can only garble names.
    note = (
        "The file is not UTF-8 and was read as Windows-1252; if names look wrong, "
        "name its encoding, as in encoding='cp1251'."
    )
    return content.decode("cp1252", errors="replace"), (note,)


def _evident_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    head = content[:2000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return name
    return None


def read_text(text: str, delimiter: str | None, decimal: str | None) -> Grid:
    text = text.rstrip("\x1a\0")
    if len(_CONTROL.findall(text, 0, 10_000)) > min(len(text), 10_000) / 100:
        raise ValueError("the file is binary data, not a table; give CSV, TSV, xlsx or npy")
    if re.match(r'\s*(<[?!a-z]|\{\s*"|\[\s*[\[{])', text):
        raise ValueError("the file is JSON, XML or HTML, not a table; save it as CSV")
    for invisible in "\ufeff\u200b\u200e\u200f":
        text = text.replace(invisible, "")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    n_lines = text.count("\n") + (not text.endswith("\n"))
    head = text.split("\n", HEAD)[:HEAD]
    if declared := re.fullmatch(r'"?sep=(.)"?', head[0]):  # Excel's way to name the delimiter
        delimiter, text = delimiter or declared[1], text[len(head[0]) :]
    delimiter = _find_delimiter(head, decimal) if delimiter is None else _checked(delimiter)
    if delimiter == _SPACE:
        check_shape(n_lines, median_low(len(line.split()) for line in head))
    else:
        check_shape(n_lines, round(text.count(delimiter) / n_lines) + 1)

    comments: list[int] = []
    cells, lines, widths = stack_rows(_split(_uncommented(text, comments), delimiter))
    headings = {
        number: _as_names(line.lstrip("#% \t"), delimiter)
        for number, line in enumerate(head, 1)
        if _COMMENT.match(line) or (delimiter == _SPACE and len(line) < 10_000)
    }
    notes = (f"Skipped {counted(len(comments), 'line')} starting with #.",) if comments else ()
    grid = Grid(cells, lines, widths, delimiter=delimiter, headings=headings, notes=notes)
    return grid.take(~np.isin(lines, comments)) if comments else grid


def _uncommented(text: str, comments: list[int]) -> Iterator[str]:
    """Yield the lines with comments blanked, and collect the numbers of those in `comments`."""
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        line = match[0]
        if "#" in line and _COMMENT.match(line):
            comments.append(number)
            line = "\n"
        yield line


def _checked(delimiter: str) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "space": _SPACE}.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError("a delimiter is one character, 'tab' or 'space', as in delimiter=';'")
    return delimiter


def _split(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == _SPACE:
        for number, line in enumerate(lines, 1):
            yield number, [quoted or bare for quoted, bare in _WORD.findall(line.strip())]
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if reader.line_num - number > 3 and _swallows_rows(row, delimiter):
                raise csv.Error
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"line {number} has a quotation mark that is not closed, or a cell of enormous "
            "length; correct that line"
        ) from None


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Tell a stray quotation mark, which takes in the rows below, from a remark of many lines."""
    inner = [line for cell in row for line in cell.split("\n")[1:] if line]
    return 2 * sum(any(map(is_data, line.split(delimiter))) for line in inner) > len(inner)


def _as_names(line: str, delimiter: str) -> list[list[str]]:
    ways = [row for mark in (delimiter, _SPACE) for _, row in _split([line], mark)]
    ways.append(re.split(r"\s{2,}|\t", line.strip()))
    ways.append(re.split(r"\s+(?![(\[\s])", line.strip()))  # a unit stays with its name
    return [[name.strip() for name in way] for way in ways]


def _find_delimiter(head: list[str], decimal: str | None) -> str:
    """Choose the delimiter that cuts typical lines into numbers and times."""
    lines = [line for line in head if re.search(r"\d", line) and not _COMMENT.match(line)]
    lines = [line[:2000] for line in lines[len(lines) // 2 :][:25]]
    score = {mark: _score(lines, mark) for mark in "\t;|, "}
    if decimal == "," and not any('"' in line for line in lines):
        score[","] = 0
    best = max(score, key=score.__getitem__)
    if score[best] == 0:
        return ";"  # one column, in which a comma can only belong to a number
    # Commas and spaces also occur inside cells, so the other marks get the benefit of the doubt.
    return next((mark for mark in "\t;|" if score[mark] >= score[best] / 2), best)


def _score(lines: list[str], delimiter: str) -> float:
    rows = [row for line in lines for _, row in _split([line], delimiter)]
    if not rows or median_low(map(len, rows)) < 2:
        return 0
    cells = [cell.strip() for row in rows for cell in row if cell.strip()]
    return sum(map(is_data, cells)) / max(len(cells), 1)
