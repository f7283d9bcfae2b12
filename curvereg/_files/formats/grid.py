"""Rows of cells, before anything is known about headers or types."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from curvereg._core.advice import Option
from curvereg._files.limits import check_shape
from curvereg._files.parsing.cells import text_of
from curvereg._files.wording import counted, quote, refusal

#: The layout is found from this many rows at the top of a file, and this many at its end.
HEAD, TAIL = 1500, 30
#: The delimiter that stands for any run of blanks.
SPACE = " "
_SHORT = "Took the absent last cells of {} as empty, starting at line {}."


class Row(NamedTuple):
    #: Its number as an editor shows it.
    line: int
    cells: list[Any]


class Body(NamedTuple):
    """Where the rows of data are."""

    #: Its first line, and the line after its last.
    first: int
    stop: float
    #: How many cells a typical row has, and how many a row may fill.
    width: int
    limit: int
    #: The rows of the header, which come again where files were joined end to end.
    header: Sequence[Row] = ()
    #: Whether rows may end early, as curves of different lengths do.
    ragged: bool = False


class Grid:
    """Rows that are held in memory, as those of a workbook are."""

    #: What a message calls a row.
    row_word = "row"
    delimiter: str | None = None
    #: The decimal marks that were seen in cells which have become numbers.
    marks: frozenset[str] = frozenset()

    def __init__(self, rows: list[Row]) -> None:
        width = max((len(row.cells) for row in rows), default=0)
        self._rows = [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]
        #: The first and the last rows, as trimmed text.
        self.sample = [
            Row(line, list(map(text_of, cells)))
            for line, cells in self._rows[:HEAD] + self._rows[HEAD:][-TAIL:]
        ]
        #: Each way to cut a line into names, for the lines that `sample` may misrepresent.
        self.headings: dict[int, list[list[str]]] = {}
        #: The rows that were left out of the table, by the reason, and those that end too soon.
        self.skipped: dict[str, dict[int, list[str]]] = defaultdict(dict)
        self._short: set[int] = set()
        #: Notes on how the format was read.
        self.assumed: list[str] = []

    def rows(self) -> Iterable[Row]:
        return self._rows

    def frame(self, body: Body) -> pd.DataFrame:
        """Read the data, indexed by line."""
        rows = dict(self._evened(self.rows(), body))
        return pd.DataFrame(np.array(list(rows.values()), object), list(rows), dtype=object)

    def _evened(self, rows: Iterable[Row], body: Body) -> Iterator[Row]:
        """Yield those of some rows that are data, all of one length."""
        width, header = max(body.width, body.limit), [row.cells for row in body.header]
        for line, cells in rows:
            is_blank = body.width > 1 and cells in ([], [""])  # in one column, that is a gap
            if is_blank or not body.first <= line < body.stop:
                continue
            if cells in header:
                self.skipped["repeating the header"][line] = cells
                continue
            too_short = len(cells) < body.width and any(cells) and not body.ragged
            if (too_short and self.delimiter == SPACE) or set(cells[body.limit :]) - {""}:
                raise self._misfit(Row(line, cells), body)
            if too_short:
                self._short.add(line)
            check_shape(line - body.first, width)
            yield Row(line, cells[:width] + [""] * (width - len(cells)))

    def _misfit(self, row: Row, body: Body) -> ValueError:
        cure: list[str | Option] = ["correct it"]
        if self.delimiter == SPACE:
            cure = ["write NA in empty cells, and put text with spaces in quotation marks"]
        elif self.delimiter == ",":
            cure = ["put numbers with commas in quotation marks, or for a single column of "]
            cure += ["decimal commas pass ", Option("decimal", ",")]
        if row.line == body.first:
            cure += [", or if the first line is a title pass ", Option("header", False)]
        found = f"{self.row_word} {row.line} has {counted(len(row.cells), 'cell')}"
        return refusal(f"{found} where the table has {counted(body.limit, 'column')}; ", *cure)

    def notes(self) -> list[str]:
        """Tell of the rows that were skipped or filled up."""
        notes = self.assumed + [
            f"Skipped {counted(len(rows), self.row_word)} {reason}, starting at {self.row_word} "
            f"{min(rows)}: {quote(' '.join(filter(None, map(str, rows[min(rows)]))))}."
            for reason, rows in self.skipped.items()
            if rows
        ]
        if self._short:
            notes.append(_SHORT.format(counted(len(self._short), "short line"), min(self._short)))
        return notes
