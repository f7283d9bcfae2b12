"""Where the table lies in its grid: below titles and a header, and above any footer."""

import re
from collections.abc import Collection
from statistics import mode

import numpy as np

from curvereg._core.advice import Option
from curvereg._files.formats.grid import HEAD, SPACE, TAIL, Grid, Row
from curvereg._files.parsing.cells import is_data, kind_of
from curvereg._files.wording import quote, refusal

_SUMMARY = re.compile(
    r"(?i)(?:grand )?(?:totals?|sum|summe|gesamt|mean|average|avg|median|min|max|std|sd|count):?"
)
#: The rows of a very wide table are judged by this many of their cells.
_ENOUGH_COLUMNS = 100


class Layout:
    """Judges the sample's rows that are not blank against typical ones, from below line `top`."""

    def __init__(self, grid: Grid, missing: Collection[str], top: int) -> None:
        self.grid, self._missing = grid, missing
        self.rows = [row for row in grid.sample if any(row.cells)]
        if not self.rows:
            raise ValueError("the file holds no data; it needs a row for each sample")
        typical = [row for row in self.rows if row.line > top] or self.rows
        typical = typical[len(typical) // 3 :]
        typical = typical[:: max(1, len(typical) // 20)]
        self.width = mode(len(row.cells) for row in reversed(typical))
        everything = range(min(max(len(row.cells) for row in typical), _ENOUGH_COLUMNS))
        kinds = np.array([self.kinds(row, everything) for row in typical])
        n_text, n_empty = (kinds == "text").sum(axis=0), (kinds == "empty").sum(axis=0)
        # The columns that mostly hold numbers or times; sparse ones count only for lack of others.
        numeric = len(typical) - n_empty > 2 * n_text
        dense = numeric & (n_empty <= 0.75 * len(typical))
        self.columns = np.flatnonzero(dense if dense.sum() > 1 else numeric).tolist()
        self._starts_empty = bool((kinds[len(kinds) // 2 :, 0] == "empty").all())
        if not self.columns and len(self.rows) == 1:
            raise ValueError("the file has a header but no rows of data; add a row for each sample")
        if not self.columns:
            line, cells = self.rows[-1]
            place = f"{grid.row_word} {line} starts with {quote(cells[0])}"
            raise refusal(
                f"found no column of numbers ({place})",
                "; remove any units from the cells, or name the mark between columns with ",
                Option("delimiter"),
            )

    def kinds(self, row: Row, columns: Collection[int]) -> list[str]:
        return [kind_of(cell, self._missing) for cell in pick(row, columns)]

    def marks(self, i: int) -> str:
        """Spell a row's data columns: d for a number or time, t for text, a space for nothing."""
        kinds = self.kinds(self.rows[i], self.columns)
        return "".join({"text": "t", "empty": " "}.get(kind, "d") for kind in kinds)

    def is_text(self, i: int) -> bool:
        return set(self.marks(i)) - {" "} == {"t"}

    def is_gap(self, i: int) -> bool:
        """Tell whether a row says that its values are missing, as with NA."""
        return not self.marks(i).strip() and any(pick(self.rows[i], self.columns))

    def heading(self, i: int) -> Row:
        """A row, cut into names in the way that fits the table."""
        line, cells = self.rows[i]
        ways = self.grid.headings.get(line, [])
        return Row(line, next((names for names in ways if len(names) == self.width), cells))

    def names_columns(self, i: int) -> bool:
        """Tell a row of names from a title."""
        cells = self.heading(i).cells
        if self.grid.delimiter == SPACE:
            return len(cells) in (self.width, self.width - 1)
        n_names = sum(map(bool, cells))
        if n_names == 1 and self.width == 2 and self.grid.delimiter == ",":
            return len(cells) == 2 or bool(re.fullmatch(r"\S*\w\S*", cells[0]))
        return n_names >= 2 or any(pick(self.rows[i], self.columns[-1:]))

    def first_of_data(self) -> int:
        head = range(min(len(self.rows), HEAD))
        for start in head:
            marks = self.marks(start)
            is_setting = self._starts_empty and self.kinds(self.rows[start], [0]) == ["text"]
            if "t" in marks or "d" not in marks or is_setting:
                continue
            # A date or a number alone above the header is a title, not a sample.
            below = head[start + 1 : start + 4]
            if " " not in marks or not any(self.marks(i).startswith("t") for i in below):
                break
        else:
            problem = "found no row of numbers near the top; give the header's place with "
            raise refusal(problem, Option("header"))
        # Rows with gaps or stray words are data too, if a whole header stands above them.
        top = start
        while top and not self.is_text(top - 1):
            top -= 1
        if top and re.fullmatch("[t ]?t+", self.marks(top - 1)) and self.names_columns(top - 1):
            return top
        while start and (self.is_gap(start - 1) or re.fullmatch("d+", self.marks(start - 1))):
            start -= 1
        return start

    def end_of_data(self, start: int) -> int:
        """Find the end of the last row that starts as the others do."""
        for stop in range(len(self.rows), max(start, len(self.rows) - TAIL), -1):
            marks, row = self.marks(stop - 1), self.rows[stop - 1]
            first = next(filter(None, pick(row, self.columns)), "")
            has_data = "d" in marks and (not marks.lstrip().startswith("t") or first[0].isdigit())
            is_prose = self.grid.delimiter == SPACE and marks.count("t") > marks.count("d")
            if (has_data and not is_prose and not self._is_summary(row)) or self.is_gap(stop - 1):
                return stop
        return len(self.rows)

    def _is_summary(self, row: Row) -> bool:
        """Recognise a row labelled "Total" or the like, unless a whole series has that label."""
        j, cell = next((j, cell) for j, cell in enumerate(row.cells) if cell)
        alike = (other.cells[j : j + 1] == [cell] for other in self.rows)
        return bool(_SUMMARY.fullmatch(cell)) and sum(alike) == 1


def pick(row: Row, columns: Collection[int]) -> list[str]:
    return [row.cells[j] if j < len(row.cells) else "" for j in columns]


def settings_beside(rows: list[Row]) -> int:
    """Count the first columns, if an oscilloscope lists its settings there beside the samples."""
    top = min(TAIL, len(rows) * 4 // 5)
    below = (next(j for j, cell in enumerate(row.cells) if cell) for row in rows[top:])
    n_short = min(below, default=0)
    beside = [row.cells for row in rows[:top] if any(row.cells[n_short:])]
    has_setting = any(any(cells[1:n_short]) and kind_of(cells[0]) == "text" for cells in beside)
    return n_short * (has_setting and all(any(map(is_data, cells[n_short:])) for cells in beside))
