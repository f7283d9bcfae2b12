"""Delimited text: its encoding, its delimiter and its comments. It is read a block at a time."""

import codecs
import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from statistics import median_low
from typing import IO

from curvereg._core.advice import Message, Option
from curvereg._files.formats.bulk import (
    BLOCK,
    SPACE,
    Plan,
    count,
    make_plan,
    read_blocks,
    split_rows,
)
from curvereg._files.grid import HEAD, TAIL, Body, Grid, Row
from curvereg._files.limits import check_shape
from curvereg._files.options import FileOptions
from curvereg._files.parsing.cells import is_data, kind_of
from curvereg._files.wording import counted, refusal

#: UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
#: A line that starts with a spreadsheet's error value is data.
_COMMENT = re.compile(r"^[ \t]*#(?!N/A|NV\b|NAME\?|[A-Z/0]+!).*", re.MULTILINE)
#: pandas splits only at ASCII, so this takes the place of any other delimiter.
_STAND_IN = "\x7f"
#: A block ends outside quotation marks, unless they stay open for more lines than this.
_LONGEST_REMARK = 200


class TextGrid(Grid):
    """Holds a sample of a text file's rows, and goes back to the file for the rest."""

    delimiter: str

    def __init__(self, open_file: Callable[[], IO[bytes]], options: FileOptions) -> None:
        super().__init__(row_word="line")
        self._open, self._options = open_file, options
        self._encoding, self._errors = options.encoding or _evident_encoding(open_file), "strict"
        try:
            head, tail, n_lines = self._survey()
        except LookupError:
            cure = Option("encoding", "cp1252")
            raise refusal(Option("encoding", self._encoding), " is unknown; try ", cure) from None
        except UnicodeError:
            if self._encoding:
                problem = f"the file is not valid {self._encoding} text; name its encoding, as in "
                raise refusal(problem, Option("encoding", "cp1252")) from None
            # Code pages agree on digits and delimiters, so a wrong one can only garble names.
            self._encoding, self._errors = "cp1252", "replace"
            head, tail, n_lines = self._survey()
            note = "The file is not UTF-8 and was read as Windows-1252; if names look wrong, "
            self.notes = (
                Message(note, "name its encoding, as in ", Option("encoding", "cp1251"), "."),
            )

        start = "\n".join(head)[:10_000]
        if len(_CONTROL.findall(start)) > max(len(start) / 100, 1):
            raise ValueError("the file is binary data, not a table; give CSV, TSV, xlsx or npy")
        if re.match(r'\s*(<[?!a-z]|\{\s*"|\[\s*[\[{])', start):
            raise ValueError("the file is JSON, XML or HTML, not a table; save it as CSV")
        declared = re.match(r'"?sep=([\t -~])"?\n', start)  # Excel's way to name the delimiter
        mark = options.delimiter if options.delimiter is not None else declared and declared[1]
        self.delimiter = _find_delimiter(head, options.decimal) if mark is None else _checked(mark)
        self._n_label_marks = _marks_in_labelled_rows(head, self.delimiter)
        self._first = 2 if declared else 1
        self.sample = list(self._split("\n".join(head[self._first - 1 :]), self._first))
        self.sample += self._split("\n".join(tail), n_lines - len(tail) + 1) if tail else []
        width = sum(len(row.cells) for row in self.sample) / max(len(self.sample), 1)
        check_shape(n_lines, round(width))
        self._n_lines = n_lines
        self.headings = {
            number: _as_names(line.lstrip("#% \t"), self.delimiter)
            for number, line in enumerate(head, 1)
            if _COMMENT.match(line) or (self.delimiter == SPACE and len(line) < 10_000)
        }

    def _blocks(self, size: int) -> Iterator[tuple[int, str]]:
        """Yield whole lines, about `size` characters at a time, with the number of the first."""
        number = 1
        with self._open() as file:
            stream = io.TextIOWrapper(file, self._encoding or "utf-8", self._errors, newline="\n")
            while text := stream.read(size) + stream.readline():
                for _ in range(_LONGEST_REMARK if count('"', text) % 2 else 0):
                    text += (line := stream.readline())
                    if line.count('"') % 2:
                        break
                if "\r" in text:
                    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
                for invisible in "\ufeff\u200b\u200e\u200f":
                    text = text.replace(invisible, "")
                text = text.rstrip("\x1a\0").replace("\0", "\x01")  # pandas would stop at NUL
                if (mark := self._options.delimiter) and not mark.isascii():
                    text = text.replace(mark, _STAND_IN)
                text += "\n" * (text[-1:] not in ("", "\n"))
                yield number, text
                number += count("\n", text)

    def _survey(self) -> tuple[list[str], list[str], int]:
        """Return the first lines, the last ones if there are more, and how many there are."""
        header = self._options.header
        n_head = HEAD + (header if isinstance(header, int) and header > 0 else 0)
        head: list[str] = []
        last: deque[str] = deque(maxlen=2)
        number, text = 1, ""
        for number, text in self._blocks(BLOCK):
            if number == 1 or len(head) < n_head - HEAD + TAIL:
                head += text.split("\n", n_head - len(head))[:-1]
            last.append(text)
        n_lines, text = number - 1 + text.count("\n"), "".join(last)
        n_blank = text[len(text.rstrip('\n\t ,;|"')) :].count("\n")
        n_tail = min(n_lines - len(head), TAIL + n_blank)
        tail = text.rsplit("\n", n_tail + 1)[-n_tail - 1 : -1]
        while "".join(tail).count('"') % 2:  # it starts inside a remark
            tail.pop(0)
        return head, tail, n_lines

    def _uncommented(self, text: str, number: int, comments: list[int]) -> str:
        """Blank the comments, and collect the numbers of their lines."""
        if "#" not in text:
            return text
        lines = text.split("\n")
        for i, line in enumerate(lines):
            if "#" in line and _COMMENT.match(line):
                labelled = line.count(self.delimiter) == self._n_label_marks and line[1:2] != " "
                lines[i] = line if labelled else ""
                comments += [] if labelled else [number + i]
        return "\n".join(lines)

    def _split(self, text: str, number: int) -> Iterator[Row]:
        return split_rows(self._uncommented(text, number, []), number, self.delimiter)

    def rows(self) -> Iterator[Row]:
        for number, text in self._blocks(BLOCK):
            yield from (row for row in self._split(text, number) if row.line >= self._first)

    def body(self, first: int, stop: float, width: int) -> Body:
        comments: list[int] = []

        def blocks() -> Iterator[tuple[int, str]]:
            comments.clear()
            # pandas takes a while to start on each column, so a wide table has larger blocks.
            for number, text in self._blocks(max(BLOCK, 2000 * width)):
                text = self._uncommented(text, number, comments)
                if stop <= self._n_lines and (n_after := number + count("\n", text) - stop) > 0:
                    text = text.rsplit("\n", int(n_after) + 1)[0] + "\n" if number < stop else ""
                if text := text.split("\n", max(first - number, 0))[-1]:
                    yield max(number, first), text

        sample = [row.cells for row in self.sample if first <= row.line < stop]
        plan = make_plan(sample, Plan(width, self.delimiter, self._options.decimal), self._n_lines)
        body = read_blocks(blocks, plan)
        if not comments:
            return body
        kept = ~body.lines.isin(comments)
        arrays = body.arrays if kept.all() else [cells[kept] for cells in body.arrays]
        note = f"Skipped {counted(len(comments), 'line')} starting with #."
        return Body(arrays, body.lines[kept], (note, *body.notes), body.marks)


def _evident_encoding(open_file: Callable[[], IO[bytes]]) -> str | None:
    with open_file() as file:
        head = file.read(2000)
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return name
    return None


def _checked(delimiter: str) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "space": SPACE}.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        example = Option("delimiter", ";")
        raise refusal("a delimiter is one character, 'tab' or 'space', as in ", example)
    return delimiter if delimiter.isascii() else _STAND_IN


def _marks_in_labelled_rows(head: list[str], delimiter: str) -> int | None:
    """Count a row's delimiters if rows start with a label, which may be one such as #1."""
    lines = [line for line in head[1:] if re.search(r"\d", line)]
    plain = [line for line in lines if not _COMMENT.match(line)]
    if plain and kind_of(_cells(plain[len(plain) // 2][:200], delimiter)[0]) != "text":
        return None
    typical = plain or lines[len(lines) // 2 :] or [""]
    return median_low(line.count(delimiter) for line in typical) or None


def _cells(line: str, delimiter: str) -> list[str]:
    return next((row.cells for row in split_rows(line, 1, delimiter)), []) or [""]


def _as_names(line: str, delimiter: str) -> list[list[str]]:
    ways = [_cells(line, mark) for mark in (delimiter, SPACE)]
    ways.append(re.split(r"\s{2,}|\t", line.strip()))
    ways.append(re.split(r"\s+(?![(\[\s])", line.strip()))  # a unit stays with its name
    return [[name.strip() for name in way] for way in ways]


def _find_delimiter(head: list[str], decimal: str | None) -> str:
    """Choose the delimiter that cuts typical lines into numbers and times."""
    lines = [line for line in head if re.search(r"\d", line)]
    lines = [line for line in lines[1:] if not _COMMENT.match(line)] or lines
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
    rows = [_cells(line, delimiter) for line in lines]
    if not rows or median_low(map(len, rows)) < 2:
        return 0
    cells = [cell for row in rows for cell in row if cell]
    return sum(map(is_data, cells)) / max(len(cells), 1)
