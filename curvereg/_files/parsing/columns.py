"""Named columns of text, and how the user picks them and their rows."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from curvereg._core.arrays import Array
from curvereg._files.grid import TEXT, Grid, listing, quote
from curvereg._files.limits import check_columns
from curvereg._files.parsing.cells import kind_of, narrowed

#: A column's name, or its position counted from 1.
Key: TypeAlias = str | int


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    #: Its position in the file, counted from 1, and its header as written, which may be "".
    position: int
    heading: str
    #: Whether the table names any of its columns.
    has_header: bool
    #: What most of its cells are: "number", "clock", "datetime", "text" or "empty".
    kind: str
    #: Every spelling of a missing value has become "".
    cells: Array
    stored: Array | None
    lines: Array
    row_word: str

    def take(self, rows: Array | slice) -> "Column":
        stored = None if self.stored is None else self.stored[rows]
        return replace(self, cells=self.cells[rows], stored=stored, lines=self.lines[rows])

    def fault(self, cell: str, problem: str) -> ValueError:
        """Make an error that points at the first cell with this text."""
        line = self.lines[np.argmax(self.cells == cell)]
        return ValueError(
            f"{self.row_word} {line}, column {quote(self.name)}: {quote(cell)} {problem}"
        )


def make_columns(headings: list[str], body: Grid, missing: Collection[str]) -> list[Column]:
    """Give each column a name of its own; those with neither header nor content are no columns."""
    present = np.flatnonzero((body.cells != "").any(axis=0) | (np.array(headings) != ""))
    check_columns(len(present))
    columns: dict[str, Column] = {}
    for j in present.tolist():
        name = unicodedata.normalize("NFC", headings[j]) or f"column {j + 1}"
        while name in columns:
            name += f" (column {j + 1})"
        cells = np.array(["" if c.lower() in missing else c for c in body.cells[:, j]], TEXT)
        kind = _usual_kind(cells)
        if kind != "text" and not all(map(str.isascii, cells)):
            cells = np.array(list(map(narrowed, cells)), TEXT)
        columns[name] = Column(
            name=name,
            position=j + 1,
            heading=headings[j],
            has_header=any(headings),
            kind=kind,
            cells=cells,
            stored=None if body.stored is None else body.stored[:, j],
            lines=body.lines,
            row_word=body.row_word,
        )
    return list(columns.values())


def _usual_kind(cells: Array) -> str:
    filled = cells[cells != ""]
    kinds = Counter(map(kind_of, filled[:: max(1, len(filled) // 25)]))
    return kinds.most_common(1)[0][0] if kinds else "empty"


def as_list(items: Any) -> list[Any]:
    return [items] if isinstance(items, str) or not np.iterable(items) else list(items)


def pick(columns: list[Column], key: Key) -> Column:
    """Find a column by its exact name, then by its name in any case, then by its position."""
    found = []
    if isinstance(key, str):
        name = unicodedata.normalize("NFC", " ".join(key.split()))
        found = [column for column in columns if column.name == name]
        found = found or [c for c in columns if c.name.casefold() == name.casefold()]
    found = found or [column for column in columns if str(column.position) == str(key)]
    if len(found) != 1:
        raise ValueError(
            f"there is no column {key!r}; choose from {listing((c.name for c in columns), 12)}, "
            "or give a position counted from 1"
        )
    return found[0]


def keep_rows(columns: list[Column], where: Mapping[Key, object]) -> list[Column]:
    """Keep the rows in which each of the given columns holds the given value."""
    for key, value in where.items():
        column = pick(columns, key)
        labels = list(dict.fromkeys(column.cells))
        same = {label for label in labels if _same_label(label, str(value))}
        if not same:
            raise ValueError(
                f"no row has {quote(str(value))} in column {quote(column.name)}; "
                f"choose from {listing(labels)}"
            )
        rows = np.array([cell in same for cell in column.cells])
        columns = [other.take(rows) for other in columns]
    return columns


def _same_label(a: str, b: str) -> bool:
    if a == b or (a.isdecimal() and b.isdecimal()):  # long identifiers do not fit in a float
        return a.lstrip("0") == b.lstrip("0")
    try:
        return float(a) == float(b)
    except ValueError:
        return unicodedata.normalize("NFC", a) == unicodedata.normalize("NFC", b)
