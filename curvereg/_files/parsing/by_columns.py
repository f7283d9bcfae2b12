"""A table with a sample on each row: its names, fitted to the columns of its body."""

import numpy as np

from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._files.columns import Column, Origin, filled, make_columns
from curvereg._files.grid import Body, Grid, Row
from curvereg._files.limits import check_columns
from curvereg._files.options import FileOptions
from curvereg._files.parsing.cells import kind_of, text_of
from curvereg._files.parsing.layout import Outline, skipped
from curvereg._files.wording import counted, refusal

#: An oscilloscope lists its settings beside the first samples, in up to this many rows.
_LONGEST_SETTINGS = 30


def read_by_columns(
    grid: Grid, outline: Outline, options: FileOptions
) -> tuple[list[Column], list[str]]:
    check_columns(max(sum(map(bool, row.cells)) for row in grid.sample))
    body = grid.body(outline.first, outline.stop, outline.width)
    notes = [*body.notes, *outline.notes]
    for row in outline.header:  # files joined end to end
        if (again := _equal_rows(body, row)).any():
            repeats = [Row(line, row.cells) for line in body.lines[again]]
            notes += skipped(grid, repeats, "repeating the header")
            body = body._replace(arrays=[a[~again] for a in body.arrays], lines=body.lines[~again])
    if not len(body.lines):
        raise ValueError("there are no rows of numbers under the header; check the file")
    names, units = ([*(row.cells for row in outline.header), [], []])[:2]
    names = _fitted(names, body.arrays, outline.width, grid.delimiter)
    _check_width(body, len(names) or outline.width, grid)
    arrays = body.arrays + [np.full(len(body.lines), "", object)] * (len(names) - len(body.arrays))
    if not names and (settings := _settings_beside(arrays)):
        arrays = [np.full(len(a), np.nan) if j in settings else a for j, a in enumerate(arrays)]
        notes.append(f"Skipped {counted(len(settings), 'column')} of settings beside the data.")
    names += [""] * (len(arrays) - len(names))
    delimiter = grid.delimiter if outline.width > 1 else None
    origin = Origin(options, grid.row_word, delimiter=delimiter, marks=body.marks)
    return make_columns(names, arrays, body.lines, origin, units), notes


def _equal_rows(body: Body, row: Row) -> Array:
    equal = np.ones(len(body.lines), bool)
    for cells, cell in zip(body.arrays, row.cells, strict=False):
        if cell and cells.dtype != object:
            return np.zeros_like(equal)
        if cell:
            equal[equal] = cells[equal] == cell
    return equal & ("text" in map(kind_of, row.cells[: len(body.arrays)]))


def _fitted(names: list[str], arrays: list[Array], width: int, delimiter: str | None) -> list[str]:
    """Allow for a header whose names do not stand over their columns."""
    if names and names[0].startswith("#") and names[0][1:]:
        names = [names[0][1:], *names[1:]]
    if delimiter == "\t" and names and names[0]:  # tabs doubled, to line things up on a screen
        used = [j for j, cells in enumerate(arrays) if filled(cells).any()]
        unnamed = [j for j in used if not any(names[j : j + 1])]
        if unnamed and len(used) == sum(map(bool, names)):
            placed = dict(zip(used, filter(None, names), strict=True))
            return [placed.get(j, "") for j in range(len(arrays))]
    if len(names) == width - 1 > 0 and filled(arrays[width - 1]).any():
        first = [text_of(cell) for cell in arrays[0][:1000]]  # R writes no name over its row names
        counting = all(map(str.isdecimal, first)) and (np.diff(np.array(first, float)) > 0).all()
        if counting or kind_of(first[0]) in ("text", "datetime"):
            return ["", *names]
    return list(names)


def _check_width(body: Body, width: int, grid: Grid) -> None:
    beyond = np.array([filled(cells) for cells in body.arrays[width:]])
    if not beyond.any():
        return
    i = int(beyond.any(axis=0).argmax())
    cure: tuple[str | Option, ...] = ("correct it",)
    if grid.delimiter == " ":
        cure = ("put text with spaces in quotation marks",)
    elif grid.delimiter == ",":
        cure = (
            "put numbers with commas in quotation marks, or for a single column of decimal "
            "commas pass ",
            Option("decimal", ","),
        )
    raise refusal(
        f"{grid.row_word} {body.lines[i]} has {width + np.flatnonzero(beyond[:, i])[-1] + 1} cells "
        f"where the table has {counted(width, 'column')}; ",
        *cure,
        *(", or if the first line is a title pass ", Option("header", False)) * (i == 0),
    )


def _settings_beside(arrays: list[Array]) -> list[int]:
    """Find the first columns, if they hold names and values near the top and nothing below."""
    top = min(_LONGEST_SETTINGS, len(arrays[0]) * 4 // 5)
    if not any(kind_of(text_of(cell)) == "text" for cell in arrays[0][:top]):
        return []
    n_short = next((j for j, cells in enumerate(arrays) if filled(cells[top:]).any()), 0)
    return [j for j in range(n_short) if filled(arrays[j]).any()]
