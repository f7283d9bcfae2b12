"""The rows of a text file, parsed by pandas. Python splits only a sample, and uneven blocks."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from curvereg._files.columns import filled
from curvereg._files.grid import Body, Row
from curvereg._files.limits import check_columns, check_shape
from curvereg._files.parsing.cells import is_data
from curvereg._files.parsing.numbers import evident_marks
from curvereg._files.wording import counted

#: The delimiter that stands for any run of blanks.
SPACE = " "
#: Characters in a block. Larger blocks are no faster, and take more memory.
BLOCK = 2**21
#: A table with fewer cells is kept as text, so that each number is rounded as Python rounds it.
MANY_CELLS = 50_000
#: A column of numbers with no more values than this in the sample may hold labels.
_FEW_VALUES = 50
#: The commonest words for a gap. Any other makes pandas read the block again, as text.
_GAPS = ("", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL")
_ISO = re.compile(r"\d{4}[-/]\d\d[-/]\d\d(?:[T ]\d\d:[\d:.]+)?(Z|[-+]\d\d:?\d\d|)")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_BEFORE_PM = re.compile(r" (?=[AaPp][Mm]\b)(?<=\d )")
_UNCLOSED = "has a quotation mark that is not closed, or a cell of enormous length; correct it"


def split_rows(text: str, first: int, delimiter: str) -> Iterator[Row]:
    """Cut text, whose first line has the number `first`, into rows of trimmed cells."""
    if delimiter == SPACE:
        for number, line in enumerate(io.StringIO(_with_pm_joined(text)), first):
            yield Row(number, [quoted or bare for quoted, bare in _WORD.findall(line.strip())])
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    n_read = 0
    try:
        for cells in reader:
            if reader.line_num - n_read > 4 and _swallows_rows(cells, delimiter):
                raise csv.Error
            yield Row(first + n_read, [cell.strip() for cell in cells])
            n_read = reader.line_num
    except csv.Error:
        raise ValueError(f"line {first + n_read} {_UNCLOSED}") from None


def _with_pm_joined(text: str) -> str:
    return _BEFORE_PM.sub("", text) if "M" in text or "m" in text else text


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Tell a stray quotation mark, which takes in the rows below, from a remark of many lines."""
    inner = [line for cell in cells for line in cell.split("\n")[1:] if line]
    return 2 * sum(any(map(is_data, line.split(delimiter))) for line in inner) > len(inner)


def count(mark: str, text: str) -> int:
    """Count one ASCII character, ten times as fast as `str.count`."""
    if mark not in text:
        return 0
    return int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord(mark)))


@dataclass(frozen=True)
class Plan:
    """How pandas is to read a table. Any column that it does not list stays text."""

    width: int
    delimiter: str
    #: The decimal mark; if it is not known, only whole numbers are left to pandas.
    mark: str | None
    numbers: frozenset[int] = frozenset()
    #: The columns of ISO dates, each with the zone that its cells end in, or "".
    dates: dict[int, str] = field(default_factory=dict)


def make_plan(sample: list[list[str]], plan: Plan, n_lines: int) -> Plan:
    """Leave to pandas the columns that are plain in the sample. 007 is a label, and not plain."""
    large = n_lines * plan.width >= MANY_CELLS
    marks = plan.mark or evident_marks(cell for row in sample[:200] for cell in row[:50])
    mark = next(iter(marks)) if len(marks) == 1 else None
    if large and not marks and plan.delimiter == "," and "," not in "".join(chain(*sample)):
        mark = "."  # numbers such as 12.345 show no mark, but commas have another use here
    fraction = rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?" if mark else ""
    number = re.compile(rf"[-+]?(?:0|[1-9]\d*)?{fraction}")
    numbers: set[int] = set()
    dates: dict[int, str] = {}
    for j in range(plan.width if large else 0):
        written = [row[j] for row in sample if j < len(row)]
        cells = set(written).difference(_GAPS)
        # Labels soon come round again, while the times of a long table keep moving on.
        moves_on = len(cells) > 1.5 * len(set(written[: len(written) // 2])) + 2
        if len(cells) <= min(_FEW_VALUES, len(sample) / 4) and not moves_on:
            continue
        if all(map(number.fullmatch, cells)):
            numbers.add(j)
        elif all(stamps := list(map(_ISO.fullmatch, cells))):
            zones = {stamp[1] for stamp in stamps if stamp}
            dates |= {j: zones.pop()} if len(zones) == 1 else {}
    return replace(plan, mark=mark, numbers=frozenset(numbers), dates=dates)


def read_blocks(blocks: Callable[[], Iterable[tuple[int, str]]], plan: Plan) -> Body:
    """Parse blocks of lines, each with the number of its first."""
    pieces, indexes, short = [], [], []
    for number, text in blocks():
        arrays, lines, too_short = _read_block(text, number, plan)
        for j, zone in plan.dates.items():
            dates = arrays[j]
            as_promised = dates.dtype.kind == "M" and bool(zone) == (dates.tz is not None)
            if not as_promised or (zone and text.count(zone) < dates.notna().sum()):
                return read_blocks(blocks, replace(plan, dates={}))
        pieces.append(arrays)
        indexes.append(lines)
        short += too_short
        check_shape(sum(map(len, indexes)), max(map(len, pieces)))
    if short and plan.delimiter == SPACE:
        raise ValueError(
            f"line {short[0][0]} has {counted(short[0][1], 'cell')} where the table has "
            f"{plan.width} columns; write NA in empty cells, and put text with spaces in quotes"
        )
    lost = f"Took the absent last cells of {counted(len(short), 'short line')} as empty"
    notes = tuple(f"{lost}, starting at line {line}." for line, _ in short[:1])
    columns: list[Any] = []
    while any(pieces):  # each piece is let go as soon as it is copied
        pairs = zip(pieces, indexes, strict=True)
        parts: list[Any] = [p.pop(0) if p else np.full(len(i), "", object) for p, i in pairs]
        dated = len(columns) in plan.dates
        columns.append(parts[0].append(parts[1:]) if dated else np.concatenate(parts))
    lines = indexes[0].append(indexes[1:]) if indexes else pd.RangeIndex(0)
    return Body(columns, lines, notes, frozenset(plan.mark or ""))


def _read_block(
    text: str, number: int, plan: Plan
) -> tuple[list[Any], pd.Index, list[tuple[int, int]]]:
    """Return the columns, the line of each row, and the line and width of those that are short."""
    n_lines, arrays = count("\n", text), _parse(text, plan)
    if arrays and len(arrays[0]) == n_lines:
        countable = plan.delimiter != SPACE and '"' not in text
        n_marks = n_lines * (plan.width - 1)
        if filled(arrays[-1]).all() or (countable and count(plan.delimiter, text) == n_marks):
            return arrays, pd.RangeIndex(number, number + n_lines), []
    rows = split_rows(text, number, plan.delimiter)
    shapes = [(line, len(cells), any(cells)) for line, cells in rows]
    lines, widths, has_content = map(np.array, zip(*shapes, strict=True))
    if not arrays and widths.max() > plan.width:
        check_columns(widths.max() - plan.width)
        check_shape(n_lines, widths.max())
        arrays = _parse(text, replace(plan, width=widths.max()))
    if not arrays or len(arrays[0]) != len(lines):
        raise ValueError(f"line {lines[-1]} {_UNCLOSED}")
    kept = has_content | (widths > 1) | (plan.width == 1)  # in one column, a blank line is a gap
    short = [(line, width) for line, width, content in shapes if content and width < plan.width]
    return [cells[kept] for cells in arrays], pd.Index(lines[kept]), short


def _parse(text: str, plan: Plan) -> list[Any]:
    """Return the columns of a block, or none if a line is too long or a quotation is open."""
    typed: set[Any] = {*plan.numbers, *plan.dates}
    # A first row, which is dropped afterwards, tells pandas the width.
    ruler = plan.delimiter.join("NA" if j in plan.dates else "0" for j in range(plan.width))
    text = _with_pm_joined(text) if plan.delimiter == SPACE else text
    try:
        frame = pd.read_csv(
            io.BytesIO(f"{ruler}\n{text}".encode()),
            sep=r"\s+" if plan.delimiter == SPACE else plan.delimiter,
            header=None,
            dtype={j: object for j in range(plan.width) if j not in typed} or None,
            decimal=plan.mark or ".",
            parse_dates=list(plan.dates),
            date_format="ISO8601",
            # One list for all columns is far quicker, but would blank a label such as NA.
            na_values=_GAPS if len(typed) == plan.width else dict.fromkeys(typed, _GAPS),
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError:
        return []
    arrays = [(pd.Index(c) if j in plan.dates else c.to_numpy())[1:] for j, c in frame.items()]
    # A column that is not what the sample promised is read again, as text.
    kept = {j for j in plan.numbers if arrays[j].dtype.kind in ("if" if plan.mark else "i")}
    return arrays if kept == plan.numbers else _parse(text, replace(plan, numbers=frozenset(kept)))
