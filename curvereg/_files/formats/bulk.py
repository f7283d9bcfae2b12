"""The rows of a text file, parsed by pandas. Python splits only a sample, and uneven blocks."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from curvereg._files.columns import filled
from curvereg._files.grid import Body, Row
from curvereg._files.limits import check_columns, check_shape
from curvereg._files.parsing.cells import MISSING, is_data
from curvereg._files.parsing.numbers import evident_marks
from curvereg._files.wording import counted

#: The delimiter that stands for any run of blanks.
SPACE = " "
#: Characters in a block. Larger blocks are no faster, and take more memory.
BLOCK = 2**20
#: A table with fewer cells is kept as text, so that each number is rounded as Python rounds it.
MANY_CELLS = 50_000
#: A column of numbers with no more values than this in the sample may hold labels.
_FEW_VALUES = 50
_GAPS = sorted({form for word in MISSING for form in (word, word.upper(), word.title(), "NaN")})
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


def read_blocks(
    blocks: Iterable[tuple[int, str]],
    sample: list[list[str]],
    n_lines: int,
    width: int,
    delimiter: str,
    decimal: str | None,
) -> Body:
    """Parse numbered blocks of lines, of which `sample` holds some rows."""
    marks = frozenset(decimal or evident_marks(cell for row in sample[:200] for cell in row[:50]))
    mark = next(iter(marks)) if len(marks) == 1 else None
    plain = _plain_columns(sample, width, mark) if n_lines * width >= MANY_CELLS else {}
    pieces, indexes, short = [], [], []
    for number, text in blocks:
        n_rows = text.count("\n")
        lines: pd.Index = pd.RangeIndex(number, number + n_rows)
        arrays = _parse(text, width, delimiter, mark, plain)
        even = arrays is not None and len(arrays[0]) == n_rows
        if arrays is None or not even or _has_short_lines(text, arrays, delimiter):
            shapes = [
                (r.line, len(r.cells), any(r.cells)) for r in split_rows(text, number, delimiter)
            ]
            numbers, widths, has_content = map(np.array, zip(*shapes, strict=True))
            check_columns(widths.max() - width)
            check_shape(n_lines, widths.max() if widths.max() > width else 1)
            arrays = arrays or _parse(text, max(width, widths.max()), delimiter, mark, plain)
            if arrays is None or len(arrays[0]) != len(numbers):
                raise ValueError(f"line {numbers[-1]} {_UNCLOSED}")
            # In a single column, a blank line is a sample that is missing.
            kept = has_content | (widths > 1) | (width == 1)
            arrays, lines = [cells[kept] for cells in arrays], pd.Index(numbers[kept])
            short += [(line, n) for line, n, content in shapes if content and n < width]
        pieces.append(arrays)
        indexes.append(lines)
    notes: tuple[str, ...] = ()
    if short and delimiter == SPACE:
        raise ValueError(
            f"line {short[0][0]} has {counted(short[0][1], 'cell')} where the table has {width} "
            "columns; write NA in empty cells, and put text with spaces in quotation marks"
        )
    if short:
        lost = f"the absent last cells of {counted(len(short), 'short line')}"
        notes = (f"Took {lost} as empty, starting at line {short[0][0]}.",)
    columns = [
        np.concatenate(
            [
                p.pop(0) if p else np.full(len(i), "", object)
                for p, i in zip(pieces, indexes, strict=True)
            ]
        )
        for _ in range(max(map(len, pieces), default=0))
    ]
    return Body(columns, indexes[0].append(indexes[1:]) if indexes else pd.Index([]), notes, marks)


def _plain_columns(sample: list[list[str]], width: int, mark: str | None) -> dict[int, str]:
    """Find the columns that pandas may read as numbers, each with the dtype kinds to expect.

    Where the decimal mark is not known, that is whole numbers only. 007 is a label, not 7.
    """
    fraction = rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?" if mark else ""
    number = re.compile(rf"[-+]?(?:0|[1-9]\d*)?{fraction}")
    plain = {}
    for j in range(width):
        cells = {row[j] for row in sample if j < len(row) and row[j].lower() not in MISSING}
        if len(cells) > min(_FEW_VALUES, len(sample) / 4) and all(map(number.fullmatch, cells)):
            plain[j] = "if" if mark else "i"
    return plain


def _parse(
    text: str, width: int, delimiter: str, mark: str | None, plain: dict[int, str]
) -> list[np.ndarray] | None:
    """Return the columns of a block, or None if a line is too long or a quotation is open."""
    ruler = delimiter.join("0" * width) + "\n"  # tells pandas the width
    try:
        frame = pd.read_csv(
            io.BytesIO((ruler + (_with_pm_joined(text) if delimiter == SPACE else text)).encode()),
            sep=r"\s+" if delimiter == SPACE else delimiter,
            header=None,
            dtype={j: object for j in range(width) if j not in plain},
            decimal=mark or ".",
            na_values=dict.fromkeys(plain, _GAPS),
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError:
        return None
    arrays = [cells.to_numpy()[1:] for _, cells in frame.items()]
    # A column that is not what the sample promised is read again, as text.
    kept = {j: kinds for j, kinds in plain.items() if arrays[j].dtype.kind in kinds}
    return arrays if kept == plain else _parse(text, width, delimiter, mark, kept)


def _has_short_lines(text: str, arrays: list[np.ndarray], delimiter: str) -> bool:
    if filled(arrays[-1]).all():
        return False
    n_marks = len(arrays[0]) * (len(arrays) - 1)
    return delimiter == SPACE or '"' in text or text.count(delimiter) != n_marks
