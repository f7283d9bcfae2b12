"""Where the table lies in its grid: titles, header, units, body and footer."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from curvereg._core.arrays import Array
from curvereg._files.formats.text import HEAD
from curvereg._files.grid import Grid, counted, quote
from curvereg._files.parsing.cells import kind_of

_UNIT = re.compile(
    r"|[(\[].*[)\]]|[-%]|°.?|deg\w*|[mµunk]?[smgvaw]|h|hrs?|min|sec|d|counts?|units?|\w+/\w+"
    r"|hh:mm.*|a\.u\.",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"(?:grand )?(?:totals?|sum|summe|gesamt|mean|average|avg|median|min|max|std|sd|count):?",
    re.IGNORECASE,
)
_LONGEST_FOOTER = 30


def find_body(
    grid: Grid, header: int | bool | None, missing: Collection[str]
) -> tuple[list[str], Grid]:
    """Return a name for each column ("" if it has none) and the rows of data, with notes."""
    filled = np.flatnonzero((grid.cells != "").any(axis=1))
    if not filled.size:
        raise ValueError("the file holds no data; it needs a row for each sample")
    n_trimmed = int((grid.widths[filled[-1] + 1 :] > 0).sum()) if grid.delimiter else 0
    grid = replace(grid.take(slice(filled[0], filled[-1] + 1)), n_trimmed=n_trimmed)
    rows = _Rows(grid, missing)
    if rows.width > 1:  # in a single column, a blank line is a sample that is missing
        rows = _Rows(grid.take((grid.widths > 1) | (grid.cells[:, 0] != "")), missing)
        grid = rows.grid

    if header is None or header is True:
        start = rows.first_of_data()
        names, used, start = _find_header(rows, start, insist=header is True)
    elif header is False:
        names, used, start = [], [], rows.first_with_numbers()
    else:
        names, used, start = _given_header(rows, header)
    stop = rows.end_of_data(start)

    body = grid.take(slice(start, stop))
    notes = [
        *_skipped(grid, [i for i in range(start) if i not in used], "above the table"),
        *_skipped(grid, list(range(stop, len(grid.cells))), "below the table"),
    ]
    if used and header is None and "d" in rows.marks(used[0]):
        notes.append(
            f"Took {grid.row_word} {grid.lines[used[0]]} as the header, though it holds numbers; "
            "if it is data, pass header=False."
        )
    if used:  # files joined end to end
        again = (body.cells == grid.cells[used[0]]).all(axis=1)
        notes += _skipped(body, np.flatnonzero(again).tolist(), "repeating the header")
        body = body.take(~again) if again.any() else body
    if not len(body.cells):
        raise ValueError("there are no rows of numbers under the header; check the file")
    names = _fit_names(names, body, rows.width)
    notes += _check_widths(body, len(names) or rows.width)
    names += [""] * (grid.cells.shape[1] - len(names))
    return [" ".join(name.split()) for name in names], replace(body, notes=(*grid.notes, *notes))


class _Rows:
    """Judges rows against the typical row, which is taken from the middle of the grid."""

    def __init__(self, grid: Grid, missing: Collection[str]) -> None:
        self.grid, self.missing = grid, missing
        filled = np.flatnonzero((grid.cells != "").any(axis=1))
        sample = filled[len(filled) // 3 :]
        sample = sample[:: max(1, len(sample) // 20)]
        self.width = int(np.bincount(grid.widths[sample]).argmax())
        kinds = np.array([[kind_of(c, missing) for c in row] for row in grid.cells[sample]])
        n_text, n_empty = (kinds == "text").sum(axis=0), (kinds == "empty").sum(axis=0)
        #: The columns that mostly hold numbers or times.
        self.columns = np.flatnonzero(len(sample) - n_empty > 2 * n_text)
        if not self.columns.size and len(filled) == 1:
            raise ValueError("the file has a header but no rows of data; add a row for each sample")
        if not self.columns.size:
            raise ValueError(
                f"found no column of numbers ({grid.row_word} {grid.lines[filled[-1]]} starts "
                f"with {quote(grid.cells[filled[-1], 0])}); remove any units from the cells, "
                "or name the mark between columns, as in delimiter=';'"
            )

    def marks(self, i: int) -> str:
        """Spell a row's data columns: d for a number or time, t for text, a space for nothing."""
        kinds = (kind_of(cell, self.missing) for cell in self.grid.cells[i, self.columns])
        return "".join({"text": "t", "empty": " "}.get(kind, "d") for kind in kinds)

    def fields(self, i: int) -> list[str]:
        return list(self.grid.cells[i, : self.grid.widths[i]])

    def first_with_numbers(self) -> int:
        rows = range(min(len(self.grid.cells), HEAD))
        return next((i for i in rows if "d" in self.marks(i) or self.is_gap(i)), 0)

    def first_of_data(self) -> int:
        n_rows = len(self.grid.cells)
        for start in range(min(n_rows, HEAD)):
            marks = self.marks(start)
            if "t" in marks or "d" not in marks:
                continue
            # A date or a number alone above the header is a title, not a sample.
            below = range(start + 1, min(start + 4, n_rows))
            if " " not in marks or not any(self.marks(i).startswith("t") for i in below):
                break
        else:
            raise ValueError(
                f"found no row of numbers near the top; give the header's {self.grid.row_word}, "
                "as in header=1"
            )
        # Rows with gaps or stray words are data too, if a whole header stands above them.
        top = start
        while top and ("d" in self.marks(top - 1) or "t" not in self.marks(top - 1)):
            top -= 1
        if top and re.fullmatch("[t ]?t+", self.marks(top - 1)) and _names_columns(self, top - 1):
            return top
        while start and self.is_gap(start - 1):
            start -= 1
        return start

    def is_gap(self, i: int) -> bool:
        """Tell whether a row says that its values are missing, as with NA."""
        return not self.marks(i).strip() and bool((self.grid.cells[i, self.columns] != "").any())

    def end_of_data(self, start: int) -> int:
        """Find the end of the last row that starts as the others do."""
        n_rows = len(self.grid.cells)
        for stop in range(n_rows, max(start, n_rows - _LONGEST_FOOTER), -1):
            marks = self.marks(stop - 1)
            first = next(filter(None, self.grid.cells[stop - 1, self.columns]), "")
            has_data = "d" in marks and (not marks.lstrip().startswith("t") or first[0].isdigit())
            if has_data and self.grid.delimiter == " ":
                has_data = marks.count("t") <= marks.count("d")
            if (has_data and not self.is_summary(stop - 1)) or self.is_gap(stop - 1):
                return stop
        return n_rows

    def is_summary(self, i: int) -> bool:
        """Recognise a row labelled "Total" or the like, unless a whole series has that label."""
        cells = self.grid.cells
        j = int((cells[i] != "").argmax())
        return bool(_SUMMARY.fullmatch(cells[i, j])) and (cells[:, j] == cells[i, j]).sum() == 1


def _find_header(rows: _Rows, start: int, insist: bool) -> tuple[list[str], list[int], int]:
    """Return the names, the rows that they come from, and the first row of data."""
    grid = rows.grid
    above = [i for i in range(start) if any(rows.fields(i))]
    line = grid.lines[above[-1]] if above else 0
    if above and _names_columns(rows, above[-1]):
        has_units = all(map(_UNIT.fullmatch, rows.fields(above[-1])))
        if len(above) > 1 and has_units and _names_columns(rows, above[-2]):
            return _heading(rows, above[-2]), above[-2:-1], start
        return _heading(rows, above[-1]), above[-1:], start
    for number in range(grid.lines[start] - 1, line, -1):  # a comment, as numpy.savetxt writes
        for names in grid.headings.get(number, []):
            if len(names) == rows.width and all(names) and not _is_sample(names):
                return names, [], start
    if insist or _is_numbered_header(rows, start):
        return rows.fields(start), [start], start + 1
    return [], [], start


def _is_sample(fields: list[str]) -> bool:
    return all(kind_of(field) != "text" for field in fields)


def _names_columns(rows: _Rows, i: int) -> bool:
    if rows.grid.delimiter == " ":
        return len(_heading(rows, i)) in (rows.width, rows.width - 1)
    n_names = sum(map(bool, rows.fields(i)))
    if n_names == 1 and rows.width == 2 and rows.grid.delimiter == ",":
        return rows.grid.widths[i] == 2 or " " not in rows.fields(i)[0]
    return n_names >= 2 or rows.grid.cells[i, rows.columns[-1]] != ""


def _heading(rows: _Rows, i: int) -> list[str]:
    ways = rows.grid.headings.get(rows.grid.lines[i], [])
    return next((names for names in ways if len(names) == rows.width), rows.fields(i))


def _is_numbered_header(rows: _Rows, start: int) -> bool:
    """Recognise the header that pandas gives to unnamed columns: 0, 1, 2."""
    if rows.grid.row_word == "sample":
        return False
    fields = rows.fields(start)
    below = rows.grid.cells[start + 1 : start + 10, : len(fields)]
    if fields[0] == "" and below.size and list(below[:2, 0]) == ["0", "1"]:
        return True
    counting = len(fields) > 1 and fields == [str(j) for j in range(len(fields))]
    return counting and not all(re.fullmatch(r"-?\d*", cell) for cell in below.flat)


def _given_header(rows: _Rows, header: int) -> tuple[list[str], list[int], int]:
    grid = rows.grid
    if not isinstance(header, int | np.integer) or not (
        header in grid.lines or header in grid.headings
    ):
        raise ValueError(
            f"header={header!r} is not a {grid.row_word} with names; the first is header=1, "
            "and header=False says that there is none"
        )
    start = int(np.searchsorted(grid.lines, header, side="right"))
    if header in grid.lines:
        return _heading(rows, start - 1), [start - 1], start
    return list(grid.headings[header][0]), [], start


def _fit_names(names: list[str], body: Grid, width: int) -> list[str]:
    """Allow for a header that is one name short, as R writes it over its row names."""
    if not names or len(names) != width - 1 or not (body.cells[:, width - 1] != "").any():
        return names
    first = body.cells[:, 0]
    counting = np.strings.isdecimal(first).all() and (np.diff(first.astype(float)) > 0).all()
    labels = kind_of(first[0]) in ("text", "datetime")
    return ["", *names] if counting or labels else names


def _check_widths(body: Grid, width: int) -> list[str]:
    filled: Array = body.cells != ""
    long = filled[:, width:].any(axis=1)
    short = (body.widths < width) & filled.any(axis=1)
    wrong = long | short if body.delimiter == " " else long
    if wrong.any():
        i = int(wrong.argmax())
        cure = {
            " ": "write NA in empty cells, and put text with spaces in quotation marks",
            ",": "put numbers with commas in quotation marks, pass decimal=',' for one column "
            "of decimal commas, or header=False if the first line is a title",
        }.get(body.delimiter or "", "correct it, or pass header=False if the first line is a title")
        raise ValueError(
            f"{body.row_word} {body.lines[i]} has {counted(body.widths[i], 'cell')} where the "
            f"table has {counted(width, 'column')}; {cure}"
        )
    short &= body.widths < np.median(body.widths)
    if short.any():
        return [
            f"Took the absent last cells of {counted(int(short.sum()), 'short line')} as empty, "
            f"starting at line {body.lines[short.argmax()]}."
        ]
    return []


def _skipped(grid: Grid, indices: list[int], place: str) -> list[str]:
    indices = [i for i in indices if (grid.cells[i] != "").any()]
    if not indices:
        return []
    text = quote(" ".join(filter(None, grid.cells[indices[0]])))
    return [
        f"Skipped {counted(len(indices), grid.row_word)} {place}, "
        f"starting at {grid.row_word} {grid.lines[indices[0]]}: {text}."
    ]
