"""From the bytes of a text file to its lines, and from lines to cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from statistics import median_low
from typing import IO

import numpy as np

from curvereg._files.formats.grid import SPACE, Row
from curvereg._files.parsing.cells import is_data

#: Characters in a block: few enough for Python to mend one that pandas cannot take as it is.
BLOCK = 2**16
#: A line that starts with a spreadsheet's error value is data.
COMMENT = re.compile(r"^[ \t]*#(?!N/A|NV\b|NAME\?|[A-Z/0]+!)", re.MULTILINE)
#: UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
#: A block ends outside quotation marks, unless they stay open for more lines than this.
_LONGEST_REMARK = 200
_WORD = re.compile(r'"([^"]*)"|([^ \t]+(?:(?<=\d) [AaPp][Mm]\b)?)')


def evident_encoding(start: bytes) -> str | None:
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and not start.startswith(_MARKS["utf-32"]):
            return name
    return next((name for name, marks in _MARKS.items() if start.startswith(marks)), None)


def read_blocks(file: IO[bytes], encoding: str, errors: str) -> Iterator[tuple[range, str]]:
    """Yield the numbers and the text of whole lines, about `BLOCK` characters at a time."""
    first = 1
    with io.TextIOWrapper(file, encoding, errors, newline="\n") as stream:
        while text := stream.read(BLOCK) + stream.readline():
            for _ in range(_LONGEST_REMARK if '"' in text and text.count('"') % 2 else 0):
                text += (line := stream.readline())
                if line.count('"') % 2:
                    break
            if "\r" in text:
                text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            for invisible in "\ufeff\u200b\u200e\u200f":
                text = text.replace(invisible, "")
            text = text.rstrip("\x1a\0").replace("\0", "\x01")  # pandas would stop at NUL
            text += "\n" * (text[-1:] not in ("", "\n"))
            breaks = np.frombuffer(text.encode(), np.uint8) == ord("\n")  # quicker than str.count
            lines = range(first, first + np.count_nonzero(breaks))
            yield lines, text
            first = lines.stop


def split_rows(lines: dict[int, str], delimiter: str) -> Iterator[Row]:
    """Cut numbered lines into rows of trimmed cells."""
    if delimiter == SPACE:
        for number, line in lines.items():
            yield Row(number, [quoted or bare for quoted, bare in _WORD.findall(line.strip())])
        return
    reader = csv.reader(lines.values(), delimiter=delimiter, skipinitialspace=True)
    numbers, n_read = list(lines), 0
    try:
        for cells in reader:
            if reader.line_num - n_read > 4 and _swallows_rows(cells, delimiter):
                raise csv.Error
            yield Row(numbers[n_read], list(map(str.strip, cells)))
            n_read = reader.line_num
    except csv.Error:
        problem = "has a quotation mark that is not closed, or a cell of enormous length"
        raise ValueError(f"line {numbers[n_read]} {problem}; correct it") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Tell a stray quotation mark, which takes in the rows below, from a remark of many lines."""
    inner = [line for cell in cells for line in cell.split("\n")[1:] if line]
    return 2 * sum(any(map(is_data, line.split(delimiter))) for line in inner) > len(inner)


def split_line(line: str, delimiter: str) -> list[str]:
    return next(split_rows({1: line}, delimiter)).cells or [""]


def as_names(line: str, delimiter: str) -> list[list[str]]:
    """The ways to cut a comment, or a line among blanks, into the names of columns."""
    line = line.lstrip("#% \t").rstrip()
    ways = [split_line(line, delimiter), split_line(line, SPACE), re.split(r"\s{2,}|\t", line)]
    return [*ways, re.split(r"\s+(?![(\[\s])", line)]  # in which a unit stays with its name


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """Choose the delimiter that cuts typical lines into numbers and times."""
    score = {mark: _score(lines, mark) for mark in "\t;|, "}
    if decimal == "," and not any('"' in line for line in lines):
        score[","] = 0
    best = max(score, key=score.__getitem__)
    if score[best] == 0:
        return ";"  # one column, in which a comma can only belong to a number
    # Commas and spaces also occur inside cells, so the other marks get the benefit of the doubt.
    return next((mark for mark in "\t;|" if score[mark] >= score[best] / 2), best)


def _score(lines: list[str], delimiter: str) -> float:
    rows = [split_line(line[:1000], delimiter) for line in lines]
    if not rows or median_low(map(len, rows)) < 2:
        return 0
    cells = [cell for row in rows for cell in row[:20] if cell]
    return sum(map(is_data, cells)) / max(len(cells), 1)
