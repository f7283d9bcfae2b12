"""A table: one data frame of cells, and what its source says of them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files.column import Column, Origin, cells_of, writable
from curvereg._files.options import Key
from curvereg._files.parsing.cells import text_of
from curvereg._files.parsing.names import ERROR_NAME, TIME_NAME
from curvereg._files.wording import listing, refusal

#: Times and labels with no name to show it are looked for in this many columns at each end.
_EDGE = 25
_NO_CURVE = re.compile(rf"{TIME_NAME.pattern}|(?:{ERROR_NAME.pattern})$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of equal length. A column's text is parsed when it is first used."""

    #: Its columns are places in the file, counted from 0, and its index the numbers of the rows.
    frame: pd.DataFrame
    origin: Origin
    #: For each place, its header or "", and its unit.
    headings: Sequence[str]
    units: Sequence[str] = ()
    notes: tuple[str, ...] = ()
    #: If the curves ran along rows, the label at each place; unlike names, labels may repeat.
    tags: Sequence[str] = ()
    #: And the headers of the columns that stood beside the samples.
    beside: tuple[str, ...] = ()
    #: A question to ask if no column is clearly the time, as the header might be.
    doubt: Message | None = None
    #: The text above the data, in which an instrument may state its sampling step.
    preamble: str = ""
    #: How many rows of empty cells were cut from the end.
    n_trimmed: int = 0
    _made: dict[str, Column] = field(default_factory=dict, init=False)

    @cached_property
    def _places(self) -> dict[str, int]:
        places: dict[str, int] = {}
        for j in map(int, self.frame.columns):
            name = _tidied(self.headings[j]) or f"column {j + 1}"
            while name in places:
                name += f" (column {j + 1})"
            places[name] = j
        return places

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self._places)

    @cached_property
    def columns(self) -> list[Column]:
        """The columns that may be other than curves. The rest are only ever taken in bulk."""
        is_plain = np.array([_is_numeric(dtype) for dtype in self.frame.dtypes])
        is_plain &= self.frame.iloc[0].notna().to_numpy() | self.frame.iloc[-1].notna().to_numpy()
        is_plain[:_EDGE] = is_plain[-_EDGE:] = False
        pairs = zip(self.names, is_plain, strict=True)
        is_odd = ERROR_NAME.fullmatch if self.tags else _NO_CURVE.match  # a gene may be called Day
        return [self.column(name) for name, plain in pairs if not plain or is_odd(name)]

    @property
    def kinds(self) -> dict[str, str]:
        return dict.fromkeys(self.names, "number") | {c.name: c.kind for c in self.columns}

    @property
    def row_labels(self) -> dict[str, str]:
        return {name: self.tags[j] for name, j in self._places.items()} if self.tags else {}

    @property
    def n_rows(self) -> int:
        return len(self.frame)

    def head(self, n_rows: int) -> tuple[tuple[str, ...], ...]:
        return tuple(tuple(map(text_of, row)) for row in self.frame.head(n_rows).to_numpy(object))

    def name(self, key: Key) -> str:
        return find_name(self._places, key)

    def column(self, key: Key) -> Column:
        if (name := self.name(key)) not in self._made:
            j = self._places[name]
            heading, unit = _tidied(self.headings[j]), "".join(self.units[j : j + 1])
            cells, lines = cells_of(self.frame[j]), self.frame.index
            self._made[name] = Column(name, j + 1, heading, unit, cells, lines, self.origin)
        return self._made[name]

    def numbers(self, names: Sequence[str]) -> Array:
        """A row of floats for each of these columns."""
        chosen = self.frame[[self._places[name] for name in names]]
        if len(names) <= _EDGE or not all(map(_is_numeric, chosen.dtypes)):
            return np.array([self.column(name).numbers for name in names])
        return writable(self.origin.options.with_gaps(chosen.to_numpy().T))

    def labels(self, key: Key) -> Array:
        """Each row's cell as written."""
        return self.column(key).labels

    def series(self, labels: Sequence[str]) -> Array:
        """Number each row's series, as these columns of labels tell them apart."""
        keys = [self.column(name).coded[0] for name in labels] or [np.zeros(self.n_rows)]
        return pd.Series(keys[0]).groupby(keys).ngroup().to_numpy()

    def where(self, wanted: Mapping[Key, object]) -> tuple["Table", Array]:
        """Keep the rows in which each column holds its value, and say which they were."""
        kept = np.logical_and.reduce([self.column(key).holds(wanted[key]) for key in wanted])
        if not kept.any():
            raise refusal("no row meets all of ", Option("where", dict(wanted)), "; ask for less")
        return replace(self, frame=self.frame[kept]), np.flatnonzero(kept)


def find_name(places: Mapping[str, int], key: Key) -> str:
    """Find a column by its exact name, then by its name in any case, then by its position."""
    found = []
    if isinstance(key, str):
        if (wanted := _tidied(key)) in places:
            return wanted
        found = [name for name in places if name.casefold() == wanted.casefold()]
    found = found or [name for name, j in places.items() if str(j + 1) == str(key)]
    if len(found) != 1:
        cure = f"choose from {listing(places, 12)}, or give a position counted from 1"
        raise ValueError(f"there is no column {key!r}; {cure}")
    return found[0]


def _is_numeric(dtype: object) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "iuf"


def _tidied(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))
