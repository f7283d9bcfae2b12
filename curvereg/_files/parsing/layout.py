"""Where the table lies in its grid: titles, header, units, body and footer."""

import re
from collections.abc import Collection
from statistics import mode
from typing import NamedTuple

import numpy as np

from curvereg._core.advice import Message, Option
from curvereg._files.grid import HEAD, TAIL, Grid, Row
from curvereg._files.options import FileOptions
from curvereg._files.parsing.cells import kind_of
from curvereg._files.parsing.names import TIME_NAME, UNIT, time_unit
from curvereg._files.wording import counted, quote, refusal

_SUMMARY = re.compile(
    r"(?:grand )?(?:totals?|sum|summe|gesamt|mean|average|avg|median|min|max|std|sd|count):?",
    re.IGNORECASE,
)
#: Data loggers write up to two rows, of units and of statistics, under the names.
_TALLEST_HEADER = 3
#: The rows of a very wide table are judged by this many of their cells.
_ENOUGH_COLUMNS = 500


class Outline(NamedTuple):
    #: The row of names, then any rows of units; none if the table has no header.
    header: list[Row]
    #: The first line of data, the line after the last, and the cells in a typical row.
    first: int
    stop: float
    width: int
    notes: list[str]


def find_outline(grid: Grid, options: FileOptions) -> Outline:
    """Find the table from the sample of the grid's rows."""
    given = options.header
    rows = _Rows(grid, options.gap_words, after=0 if isinstance(given, bool | None) else given)
    if given is None or given is True:
        header, start = _find_header(rows, rows.first_of_data(), insist=given is True)
    elif given is False:
        header = []
        start = next((i for i in rows.head if "d" in rows.marks(i) or rows.is_gap(i)), 0)
    else:
        header, start = _given_header(rows, given)
    if start == len(rows.filled):
        raise ValueError("there are no rows of numbers under the header; check the file")
    end = rows.end_of_data(start)
    used = [row.line for row in header]
    above = [row for row in rows.filled[:start] if row.line not in used]
    notes = skipped(grid, above, "above the table") + skipped(
        grid, rows.filled[end:], "below the table"
    )
    first = rows.filled[start].line
    if start and rows.filled[start - 1].line in used:
        # Empty rows under the header are samples that are missing.
        first = next(row.line for row in grid.sample if row.line > used[-1])
        if given is None and "d" in rows.marks(start - len(header)):
            note = f"Took {grid.row_word} {used[0]} as the header, though it holds numbers; "
            notes.append(Message(note, "if it is data, pass ", Option("header", False), "."))
    stop = next((row.line for row in grid.sample if row.line > rows.filled[end - 1].line), np.inf)
    return Outline(header, first, stop, rows.width, notes)


def skipped(grid: Grid, rows: list[Row], place: str) -> list[str]:
    return [
        f"Skipped {counted(len(rows), grid.row_word)} {place}, starting at {grid.row_word} "
        f"{row.line}: {quote(' '.join(filter(None, map(str, row.cells))))}."
        for row in rows[:1]
    ]


class _Rows:
    """Judges the rows that are not blank against typical rows, taken from further down."""

    def __init__(self, grid: Grid, missing: Collection[str], after: object) -> None:
        self.grid, self.missing = grid, missing
        self.filled = [row for row in grid.sample if any(row.cells)]
        if not self.filled:
            raise ValueError("the file holds no data; it needs a row for each sample")
        self.head = range(min(len(self.filled), HEAD))
        typical = [
            r for r in self.filled if isinstance(after, int) and r.line > after
        ] or self.filled
        typical = typical[len(typical) // 3 :]
        typical = typical[:: max(1, len(typical) // 20)]
        self.width = mode(len(row.cells) for row in reversed(typical))
        everything = range(min(max(len(row.cells) for row in typical), _ENOUGH_COLUMNS))
        kinds = np.array([self._kinds(row, everything) for row in typical])
        n_text, n_empty = (kinds == "text").sum(axis=0), (kinds == "empty").sum(axis=0)
        # The columns that mostly hold numbers or times; sparse ones count only for lack of others.
        numeric = len(typical) - n_empty > 2 * n_text
        dense = numeric & (n_empty <= 0.75 * len(typical))
        # Settings may stand beside the first samples, with nothing under them.
        self._starts_empty = bool((kinds[len(kinds) // 2 :, 0] == "empty").all())
        enough = 1 if self._starts_empty else 2
        self.columns = np.flatnonzero(dense if dense.sum() >= enough else numeric).tolist()
        if not self.columns and len(self.filled) == 1:
            raise ValueError("the file has a header but no rows of data; add a row for each sample")
        if not self.columns:
            line, cells = self.filled[-1]
            raise refusal(
                f"found no column of numbers ({grid.row_word} {line} starts with "
                f"{quote(cells[0])}); "
                "remove any units from the cells, or name the mark between columns with ",
                Option("delimiter"),
            )

    def _kinds(self, row: Row, columns: Collection[int]) -> list[str]:
        return [kind_of(cell, self.missing) for cell in self.pick(row, columns)]

    def pick(self, row: Row, columns: Collection[int]) -> list[str]:
        return [row.cells[j] if j < len(row.cells) else "" for j in columns]

    def marks(self, i: int) -> str:
        """Spell a row's data columns: d for a number or time, t for text, a space for nothing."""
        kinds = self._kinds(self.filled[i], self.columns)
        return "".join({"text": "t", "empty": " "}.get(kind, "d") for kind in kinds)

    def is_gap(self, i: int) -> bool:
        """Tell whether a row says that its values are missing, as with NA."""
        return not self.marks(i).strip() and any(self.pick(self.filled[i], self.columns))

    def first_of_data(self) -> int:
        for start in self.head:
            marks = self.marks(start)
            setting = self._starts_empty and self._kinds(self.filled[start], [0]) == ["text"]
            if "t" in marks or "d" not in marks or setting:
                continue
            # A date or a number alone above the header is a title, not a sample.
            below = self.head[start + 1 : start + 4]
            if " " not in marks or not any(self.marks(i).startswith("t") for i in below):
                break
        else:
            problem = "found no row of numbers near the top; give the header's place with "
            raise refusal(problem, Option("header"))
        # Rows with gaps or stray words are data too, if a whole header stands above them.
        top = start
        while top and ("d" in self.marks(top - 1) or "t" not in self.marks(top - 1)):
            top -= 1
        if top and re.fullmatch("[t ]?t+", self.marks(top - 1)) and self.names_columns(top - 1):
            return top
        beside_settings = ".*d.*" if self._starts_empty else "d+"
        while start and (
            self.is_gap(start - 1) or re.fullmatch(beside_settings, self.marks(start - 1))
        ):
            start -= 1
        return start

    def end_of_data(self, start: int) -> int:
        """Find the end of the last row that starts as the others do."""
        n_rows = len(self.filled)
        for stop in range(n_rows, max(start, n_rows - TAIL), -1):
            marks = self.marks(stop - 1)
            first = next(filter(None, self.pick(self.filled[stop - 1], self.columns)), "")
            has_data = "d" in marks and (not marks.lstrip().startswith("t") or first[0].isdigit())
            if has_data and self.grid.delimiter == " ":
                has_data = marks.count("t") <= marks.count("d")
            if (has_data and not self._is_summary(stop - 1)) or self.is_gap(stop - 1):
                return stop
        return n_rows

    def _is_summary(self, i: int) -> bool:
        """Recognise a row labelled "Total" or the like, unless a whole series has that label."""
        j, cell = next((j, cell) for j, cell in enumerate(self.filled[i].cells) if cell)
        alike = (row for row in self.filled if row.cells[j : j + 1] == [cell])
        return bool(_SUMMARY.fullmatch(cell)) and len(list(alike)) == 1

    def heading(self, i: int) -> Row:
        """A row, cut into names in the way that fits the table."""
        line, cells = self.filled[i]
        ways = self.grid.headings.get(line, [])
        return Row(line, next((names for names in ways if len(names) == self.width), cells))

    def names_columns(self, i: int) -> bool:
        cells = self.heading(i).cells
        if self.grid.delimiter == " ":
            return len(cells) in (self.width, self.width - 1)
        n_names = sum(map(bool, cells))
        if n_names == 1 and self.width == 2 and self.grid.delimiter == ",":
            return len(cells) == 2 or " " not in cells[0]
        return n_names >= 2 or any(self.pick(self.filled[i], self.columns[-1:]))

    def is_units(self, row: Row, above: Row) -> bool:
        """Tell whether a row gives the units of the names in the row above it."""
        units, names = self.pick(row, self.columns), self.pick(above, self.columns)
        known = [bool(UNIT.fullmatch(unit)) for unit in units]
        if len(above.cells) < self.width or not all(names[1:]) or not (names[0] or known[0]):
            return False
        repeated = len(set(units)) < len(set(names))
        if all(map(UNIT.fullmatch, row.cells[: self.width])) or (repeated and all(known[1:])):
            return True
        # Under a name such as "time" stands its unit or its format, not another such name.
        under_time = [u for name, u in zip(names, units, strict=True) if TIME_NAME.match(name)]
        return set(self._kinds(above, range(self.width))) <= {"text", "empty"} and (
            any(time_unit(unit) or not TIME_NAME.match(unit) for unit in under_time)
            or (2 * sum(known) > len(known) > 2)
            or repeated
        )


def _find_header(rows: _Rows, start: int, insist: bool) -> tuple[list[Row], int]:
    """Return the rows of the header, and the first row of data."""
    above = [rows.heading(i) for i in range(max(start - _TALLEST_HEADER, 0), start)]
    header = _with_units(rows, above)
    if len(header) > 1 or (header and rows.names_columns(start - 1)):
        first = rows.pick(rows.filled[start], rows.columns[:1])[0]
        if time_unit(first) and start + 1 < len(rows.filled):  # units such as s, 1, 1
            return [*header, rows.filled[start]], start + 1
        return header, start
    comments = [  # as numpy.savetxt writes
        Row(line, names)
        for line, ways in rows.grid.headings.items()
        if (above[-1].line if above else 0) < line < rows.filled[start].line
        for names in [way for way in ways if len(way) == rows.width and all(way)][:1]
        if "text" in map(kind_of, names)
    ]
    if comments:
        return _with_units(rows, comments[-_TALLEST_HEADER:]), start
    if insist or _is_numbered_header(rows, start):
        return [rows.filled[start]], start + 1
    return [], start


def _with_units(rows: _Rows, above: list[Row]) -> list[Row]:
    """Go up from the last of some rows to the first that does not hold units."""
    top = len(above) - 1
    while top > 0 and rows.is_units(above[top], above[top - 1]):
        top -= 1
    return above[top:]


def _is_numbered_header(rows: _Rows, start: int) -> bool:
    """Recognise the header that pandas gives to unnamed columns: 0, 1, 2."""
    cells, *below = (row.cells for row in rows.filled[start : start + 10])
    if cells[0] == "" and [row[0] for row in below[:2]] == ["0", "1"]:
        return True
    counting = len(cells) > 1 and cells == [str(j) for j in range(len(cells))]
    return counting and not all(re.fullmatch(r"-?\d*", cell) for row in below for cell in row)


def _given_header(rows: _Rows, line: int) -> tuple[list[Row], int]:
    lines = [row.line for row in rows.filled]
    if not isinstance(line, int | np.integer) or line not in [*lines, *rows.grid.headings]:
        raise refusal(
            Option("header", line),
            f" is not a {rows.grid.row_word} with names; the first is ",
            *(Option("header", 1), ", and ", Option("header", False), " says that there is none"),
        )
    start = int(np.searchsorted(lines, line, side="right"))
    header = [rows.heading(start - 1) if line in lines else Row(line, rows.grid.headings[line][0])]
    while start < len(lines) - 1 and len(header) < _TALLEST_HEADER:
        if "d" in rows.marks(start) or "t" not in rows.marks(start):
            break
        header, start = [*header, rows.heading(start)], start + 1
    return header, start
