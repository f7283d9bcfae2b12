"""Read any table, wide or long, into one frame with a row for each sample."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from curvereg._core.advice import Option, message_of
from curvereg._core.curves import as_curves
from curvereg._files.column import labels_meant
from curvereg._files.load import load_table
from curvereg._files.options import FileOptions, Key, as_list
from curvereg._files.selection import CurveTable, take_curves
from curvereg._files.table import Table
from curvereg._files.wording import counted, listing, quote, refusal
from curvereg._tables.labels import as_labels, present

Keys: TypeAlias = Key | Sequence[Key]


class Source:
    """A file or a frame, parsed once for each way of reading it. It prints as its name."""

    def __init__(self, content: Any, name: str = "") -> None:
        self.content, self.name = content, name
        self.path = os.fspath(content) if isinstance(content, str | os.PathLike) else ""
        self._tables: dict[str, Table] = {}

    @staticmethod
    def of(table: Any) -> "Source":
        return table if isinstance(table, Source) else Source(table)

    def __repr__(self) -> str:
        return repr(self.name)

    def table(self, **options: Any) -> Table:
        key = repr(FileOptions(**options))
        if key not in self._tables:
            self._tables[key] = load_table(self.content, **options)
        return self._tables[key]

    @contextmanager
    def naming(self) -> Iterator[None]:
        """Say in which file an error was found."""
        try:
            yield
        except ValueError as error:
            if not self.path:
                raise
            raise ValueError(f"{self.path!r}: " + message_of(error)) from None


@dataclass(frozen=True)
class Choice:
    """Where samples are to be found. The fields are options of `compare_table`."""

    source: Source
    reading: Mapping[str, Any]
    values: Any
    time: Any
    where: Mapping[Any, Any]
    replicate: Any
    errors: Any = None
    by: Any = None

    def open(self, **changes: Any) -> Table:
        """Parse the source, with any changes to how it is read."""
        options = {**self.reading, **changes}
        options.pop("step", None)  # which comes in when the rows are taken
        return self.source.table(**options)

    def beside(self, key: Key) -> Table | None:
        """If each row is a curve and `key` holds labels beside them, the table with those."""
        table = self.open()
        across = table.tags or self.reading.get("curves_in") == "rows"
        found = key in table.beside or (across and key not in table.names)
        return self.open(label=key, curves_in="rows") if found else None


@dataclass(frozen=True, eq=False)
class Side:
    """Some samples of a table. `name` is for sentences, and `source` says which they are.

    `samples` has each one's column, row, time, subject, value and any error bar, by column and then
    by time. Where the table has no times or no subjects, its row and its column stand in.
    """

    name: str
    source: str
    samples: pd.DataFrame
    choice: Choice
    table: Table
    read: CurveTable
    notes: tuple[str, ...]

    @property
    def is_timed(self) -> bool:
        return self.read.times is not None

    @cached_property
    def columns(self) -> list[str]:
        return list(self.samples["column"].unique())

    @property
    def subjects(self) -> pd.Series:
        return self.samples["subject"]

    def part(self, keep: pd.Series, **names: Any) -> "Side":
        return replace(self, samples=self.samples[keep], **names)

    def labels(self, key: Key) -> pd.Series:
        """Each sample's label in a column of the table."""
        if marked := self.choice.beside(key):
            own = dict(zip(self.table.names, marked.row_labels.values(), strict=False))
            labels = as_labels([own[name] for name in self.read.names])
            places = self.samples["column"].cat.codes
        else:
            labels, places = as_labels(self.table.labels(key)), self.samples["row"]
        return pd.Series(labels[places.to_numpy()], self.samples.index)

    def heading(self, key: Key) -> str:
        """The name of a column of labels, which the user may have given by position."""
        return str(key) if self.choice.beside(key) else self.table.name(key)

    def required_labels(self, key: Key, allowed: float = 0) -> pd.Series:
        """As `labels`, but refuse values that have none, beyond an `allowed` share."""
        labels = self.labels(key)
        blank = (labels == "") & self.samples["value"].notna()
        if blank.mean() > allowed:
            raise ValueError(
                f"{counted(blank.sum(), 'value')} of {self.source} have no "
                f"{quote(self.heading(key))}, as happens under merged cells; fill that column in"
            )
        return labels

    def check(self) -> None:
        """Refuse by name a constant or a short curve, and error bars that cannot be right."""
        as_curves(self.samples["value"].to_numpy(), self.source, omit=True)
        if "error" not in self.samples:
            return
        known = self.samples.dropna(subset="value")
        bad = known["time"][~known["error"].between(0, np.inf, inclusive="neither")]
        if len(bad):
            place = f"time {bad.iloc[0]}" if self.is_timed else f"sample {bad.iloc[0] + 1}"
            raise refusal(
                f"the error bar of {self.source} at {place} is empty or not positive "
                f"({len(bad)} in all); correct it, or leave out ",
                Option("errors"),
            )


def read_side(choice: Choice, aside: Sequence[str] = ()) -> Side:
    """Take the chosen rows and columns. Those in `aside` are labels, of no use to the question."""
    marks = [key for key in (choice.replicate, choice.by) if key is not None]
    beside = {key: found for key in (*marks, *choice.where) if (found := choice.beside(key))}
    marks = [key for key in marks if key not in beside]
    where = {key: label for key, label in choice.where.items() if key not in beside}
    # Labels that are numbers pass for samples unless they are named.
    table = min([choice.open(), *beside.values()], key=lambda each: each.n_rows)
    chosen = [table.name(key) for key in (*as_list(choice.values), *as_list(choice.time), *marks)]
    if twice := [name for name, count in Counter(chosen).items() if count > 1]:
        raise ValueError(f"the column {quote(twice[0])} is chosen twice; give each column one part")
    picked = take_curves(
        table,
        values=choice.values,
        errors=choice.errors,
        time=choice.time,
        where=where,
        step=choice.reading.get("step"),
        labels=[*marks, *(name for name in aside if name not in chosen)],
    )
    read, rows = picked.curves, np.asarray(picked.rows)
    samples = pd.DataFrame({"column": pd.Categorical(read.names, read.names).repeat(rows.size)})
    samples["row"] = np.tile(rows, len(read.names))
    samples["time"] = np.tile(rows if read.times is None else read.times, len(read.names))
    samples["value"] = np.where(np.isfinite(read.values), read.values, np.nan).ravel()
    if read.errors is not None:
        samples["error"] = read.errors.ravel()
    needless = picked.order_notes if marks or aside or where else ()
    notes = tuple(note for note in read.notes if note not in needless)
    side = Side(read.names[0], listing(read.names, 4), samples, choice, table, read, notes)
    for key in choice.where.keys() & beside:
        labels = side.labels(key)
        side = side.part(labels.isin(labels_meant(choice.where[key], present(labels), str(key))))
    key = choice.replicate
    subjects = side.samples["column"] if key is None else side.required_labels(key)
    return replace(side, samples=side.samples.assign(subject=subjects)[subjects != ""])


def reading_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a call's arguments that say how its table is written."""
    return {name: arguments[name] for name in ("step", *vars(FileOptions()))}
