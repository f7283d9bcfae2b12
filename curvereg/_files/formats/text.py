"""Delimited text. Python splits a sample of it, and pandas parses the bulk."""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from statistics import median_low
from typing import IO, Any

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._files.formats import lines as split
from curvereg._files.formats.grid import HEAD, SPACE, TAIL, Body, Grid, Row
from curvereg._files.limits import check_shape
from curvereg._files.options import FileOptions
from curvereg._files.parsing.cells import kind_of
from curvereg._files.parsing.numbers import evident_marks
from curvereg._files.wording import refusal

#: A table with fewer cells, or fewer lines, is not worth the time that pandas takes to start.
MANY_CELLS, _MANY_LINES = 10_000, 12
#: In a table of at most this many columns, one with at most this many values may hold labels.
_NARROW, _FEW_VALUES = 20, 50
#: The commonest words for a gap. Any other leaves its column as text.
_GAPS = ("", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL")
#: What shows a cell to be no plain number: 007 is a label or a time, and 3-4 is no number.
_NOT_PLAIN = re.compile(r"[^-+.,\deE\n]|\n[-+]?0\d|-(?<=\d-)")
_CODE_PAGE = "The file is not UTF-8 and was read as Windows-1252; if names look wrong, try "
_ISO = re.compile(r"\d{4}[-/]\d\d[-/]\d\d(?:[T ]\d\d:[\d:.]+)?(Z|[-+]\d\d:?\d\d|)")


class TextGrid(Grid):
    """Holds a sample of a text file's rows, and goes back to the file for the rest."""

    row_word = "line"
    delimiter: str

    def __init__(self, open_file: Callable[[], IO[bytes]], options: FileOptions) -> None:
        super().__init__([])
        self._decimal = options.decimal
        with open_file() as file:
            encoding = options.encoding or split.evident_encoding(file.read(2000))
        self._open, self._codec = open_file, (encoding or "utf-8", "strict")
        try:
            head, tail = self._survey(options.header)
        except (LookupError, UnicodeError):
            if encoding:
                problem = f"the file is not valid {encoding} text; name its encoding, or try "
                raise refusal(problem, Option("encoding", "cp1252")) from None
            # Code pages agree on digits and delimiters, so a wrong one can only garble names.
            self._codec = "cp1252", "replace"
            head, tail = self._survey(options.header)
            self.assumed.append(Message(_CODE_PAGE, Option("encoding", "cp1251"), "."))

        start = "".join(head.values())[:10_000]
        if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > max(len(start) / 100, 1):
            raise ValueError("the file is binary data, not a table; give CSV, TSV, xlsx or npy")
        if re.match(r'\s*(<[?!a-z]|\{\s*"|\[\s*[\[{])', start):
            raise ValueError("the file is JSON, XML or HTML, not a table; save it as CSV")
        if declared := re.match(r'"?sep=([\t -~])"?\n', start):  # Excel's way to name the delimiter
            del head[1]
        numeric = [line for line in head.values() if re.search(r"\d", line)]
        plain = [line for line in numeric[1:] if not split.COMMENT.match(line)]
        typical = (plain or numeric)[len(plain or numeric) // 2 :][:25]
        mark = options.delimiter if options.delimiter is not None else declared and declared[1]
        mark = split.find_delimiter(typical, options.decimal) if mark is None else mark
        self.delimiter = {"tab": "\t", "\\t": "\t", "space": SPACE}.get(mark, mark)
        if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
            example = Option("delimiter", ";")
            raise refusal("a delimiter is one character, 'tab' or 'space', as in ", example)
        # Where rows start with a label, a line such as "#1,0,5.2" is a row if it is as long.
        labelled = typical and kind_of(split.split_line(typical[0], self.delimiter)[0]) == "text"
        self._n_marks = labelled and median_low(line.count(self.delimiter) for line in typical)

        self._head, self.sample = head, [*self._split(head), *self._split(tail)]
        check_shape(self._n_lines, median_low([len(row.cells) for row in self.sample] or [0]))
        self.headings = {
            number: split.as_names(line, self.delimiter)
            for number, line in head.items()
            if split.COMMENT.match(line) or (self.delimiter == SPACE and len(line) < 10_000)
        }

    def _blocks(self) -> Iterator[tuple[range, str]]:
        return split.read_blocks(self._open(), *self._codec)

    def _survey(self, header: object) -> tuple[dict[int, str], dict[int, str]]:
        """Count the lines, and return the first and the last by their numbers."""
        above = header if isinstance(header, int) else 0
        head: dict[int, str] = {}
        last: deque[tuple[range, str]] = deque(maxlen=2)
        self._n_lines = 0
        for lines, text in self._blocks():
            # Long lines would make too large a sample.
            is_cheap = len(head) + 1 == lines.start and len(text) < 200 * len(lines)
            if is_cheap or lines.start <= above + _MANY_LINES:
                head |= _numbered(lines[: max(above + HEAD + 1 - lines.start, 0)], text)
            if text.strip('\n\t ,;|"'):
                last.append((lines, text))
            self._n_lines = lines.stop - 1
        ends = [item for block in last for item in _numbered(*block).items() if item[0] not in head]
        n_blank = last[-1][1][len(last[-1][1].rstrip('\n\t ,;|"')) :].count("\n") if last else 0
        ends = ends[-n_blank - min(TAIL, 4 + sum(len(line) < 1000 for _, line in ends)) :]
        while sum(line.count('"') for _, line in ends) % 2:  # they start inside a remark
            ends.pop(0)
        return head, dict(ends)

    def _split(self, lines: dict[int, str]) -> Iterator[Row]:
        for number in [number for number, line in lines.items() if "#" in line]:
            line = lines[number]
            is_row = self._n_marks and line.count(self.delimiter) == self._n_marks
            if split.COMMENT.match(line) and not (is_row and line[1] != " "):
                self.skipped["starting with #"][number] = [line.strip()]
        comments = self.skipped["starting with #"]
        return split.split_rows({n: lines[n] for n in lines if n not in comments}, self.delimiter)

    def rows(self) -> Iterator[Row]:
        for block in self._blocks():
            yield from self._split(_numbered(*block))

    def frame(self, body: Body) -> pd.DataFrame:
        few = self._n_lines <= _MANY_LINES or self._n_lines * body.width < MANY_CELLS
        with suppress(pd.errors.ParserError):  # Python finds the line, and says what is wrong
            if not few and self.delimiter.isascii():
                return self._parse(body)
        return super().frame(body)

    def _parse(self, body: Body) -> pd.DataFrame:
        sample = [row.cells for row in self._evened(self.sample, body)]
        self.marks = evident_marks(chain.from_iterable(sample))
        # With no mark known, only whole numbers are left to pandas. 12.345 shows no mark, but
        # needs none where commas have another use.
        mark = "".join(self.marks) if len(self.marks) == 1 else "." * (self.delimiter == ",")
        width, dropped = max(body.width, body.limit), list[int]()
        with pd.read_csv(
            _Stream(self._even_blocks(body, dropped)),
            sep=r"\s+" if self.delimiter == SPACE else self.delimiter,
            decimal=self._decimal or mark or "\x02",
            names=range(width),
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=False,
            # pandas would cut such chunks itself, but warn if their types differed.
            chunksize=2**20 // width + 1,
            low_memory=False,
            **_types(sample),
        ) as reader:
            chunks: list[Any] = list(reader)
        if width <= _NARROW:  # each piece is let go as soon as it is copied
            columns = {j: pd.concat([chunk.pop(j) for chunk in chunks]) for j in range(width)}
            chunks = [pd.DataFrame(columns, copy=False)]
        frame = pd.concat(chunks) if chunks[1:] else chunks[0]
        lines = pd.RangeIndex(body.first, int(min(body.stop, self._n_lines + 1)))
        frame.index = lines.difference(dropped) if dropped else lines
        return frame

    def _even_blocks(self, body: Body, dropped: list[int]) -> Iterator[str]:
        """Yield the data with a whole row on each line, and list the lines that hold none."""
        header = [self._head[row.line] for row in body.header]
        for lines, text in self._blocks():
            inside = range(max(lines.start, body.first), int(min(lines.stop, body.stop)))
            has_comment = "#" in text and split.COMMENT.search(text)
            is_plain = inside == lines and not has_comment and not any(h in text for h in header)
            if not (is_plain and _is_even(text, body.width, self.delimiter)):
                rows = dict(self._evened(self._split(_numbered(lines, text)), body))
                dropped += [line for line in inside if line not in rows]
                form: dict[str, Any] = {"delimiter": self.delimiter, "quoting": csv.QUOTE_ALL}
                csv.writer(buffer := io.StringIO(), **form).writerows(rows.values())
                text = buffer.getvalue()
            yield text


class _Stream(io.TextIOBase):
    """Hands pandas a block at each call."""

    def __init__(self, blocks: Iterator[str]) -> None:
        self._blocks = filter(None, blocks)

    def read(self, size: int | None = -1) -> str:
        return next(self._blocks, "")


def _numbered(lines: range, text: str) -> dict[int, str]:
    return dict(zip(lines, io.StringIO(text), strict=False))


def _is_even(text: str, width: int, delimiter: str) -> bool:
    """Tell whether lines have `width` cells on average. pandas refuses any that has more."""
    codes = np.frombuffer(text.encode(), np.uint8)
    breaks = codes == ord("\n")
    ends = breaks | (codes == ord(delimiter))
    if delimiter == SPACE:
        ends = (codes > ord(SPACE)) & (np.roll(codes, -1) <= ord(SPACE))
    if '"' in text:
        ends &= ~np.logical_xor.accumulate(codes == ord('"'))
    return bool(np.count_nonzero(ends) == width * np.count_nonzero(breaks))


def _types(sample: list[list[str]]) -> dict[str, Any]:
    """Tell pandas which columns are ISO dates, and which are to stay as they are written."""
    columns, text, dates = list(zip(*sample, strict=True)), list[int](), list[int]()
    for j, written in enumerate(columns):
        cells = set(written).difference(_GAPS)
        # Labels soon come round again, while the times of a long table keep moving on.
        few = len(columns) <= _NARROW and len(cells) <= min(_FEW_VALUES, len(sample) / 4)
        if few and len(cells) <= 1.5 * len(set(written[: len(written) // 2])) + 2:
            text.append(j)
        elif _NOT_PLAIN.search("\n" + "\n".join(cells)):
            zones = {stamp and stamp[1] for stamp in map(_ISO.fullmatch, cells)}
            # Among times with a zone, pandas 2 would take one without for UTC.
            is_safe = zones == {""} or (len(zones) == 1 and all(zones) and pd.__version__ >= "3")
            (dates if is_safe else text).append(j)
    types: dict[str, Any] = {"parse_dates": dates, "date_format": "ISO8601"}
    if len(columns) > _NARROW:  # a type for each column would take longer than the parsing
        padded = " {}".format  # so that the label NA is no gap
        return types | {"na_values": _GAPS, "converters": dict.fromkeys(text, padded)}
    gaps = {j: _GAPS for j in range(len(columns)) if j not in text}
    return types | {"na_values": gaps, "dtype": dict.fromkeys(text, object)}
