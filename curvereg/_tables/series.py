"""Take series from a table: their times, values and subjects, and what to call them."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option, message_of
from curvereg._core.arrays import Array
from curvereg._files.load import load_table
from curvereg._files.options import FileOptions, Key, as_list
from curvereg._files.selection import CurveTable, take_curves
from curvereg._files.table import Table
from curvereg._files.wording import listing, quote
from curvereg._tables.period import Period, Timeline, suggest_period, timeline
from curvereg._tables.wording import Terms

Keys: TypeAlias = Key | Sequence[Key]


class KeptFile(bytes):
    """A file's content that stays parsed between questions, and prints as the file's name."""

    name: str
    _tables: dict[str, Table]

    def __new__(cls, content: bytes, name: str = "") -> Self:
        file = super().__new__(cls, content)
        file.name, file._tables = name, {}
        return file

    def __repr__(self) -> str:
        return repr(self.name)

    def table(self, **options: Any) -> Table:
        """Parse the file with these format options, or return the table that they gave before."""
        key = repr(FileOptions(**options))
        if key not in self._tables:
            self._tables[key] = load_table(self, **options)
        return self._tables[key]


@dataclass(frozen=True)
class Series:
    """Rows of a table in order of time. `name` is for sentences, and `source` says which rows."""

    name: str
    source: str
    columns: tuple[str, ...]
    times: Array | None
    values: Array  # (columns, rows)
    errors: Array | None
    subjects: Any  # a pandas Categorical of each row's subject, or None
    rows: Array  # of the table
    read: CurveTable  # what these were taken from

    def subject_names(self) -> list[str]:
        return [""] if self.subjects is None else list(self.subjects.categories)

    def subject_codes(self) -> Array:
        codes = np.zeros(len(self.rows)) if self.subjects is None else self.subjects.codes
        return codes.astype(np.intp)

    def of_rows(self, keep: Array, name: str, source: str) -> "Series":
        return replace(
            self,
            name=name,
            source=source,
            times=None if self.times is None else self.times[keep],
            values=self.values[:, keep],
            errors=None if self.errors is None else self.errors[:, keep],
            subjects=None
            if self.subjects is None
            else self.subjects[keep].remove_unused_categories(),
            rows=self.rows[keep],
        )

    def of_columns(self, keep: Sequence[int], name: str | None = None) -> "Series":
        columns = tuple(self.columns[i] for i in keep)
        return replace(
            self,
            name=name or columns[0],
            source=listing(columns, 4),
            columns=columns,
            values=self.values[list(keep)],
            errors=None if self.errors is None else self.errors[list(keep)],
        )


def format_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the options of the format from those of a call."""
    return {each.name: arguments[each.name] for each in fields(FileOptions)}


def file_name(source: Any) -> str:
    """The path of a source, or "" if it has none."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else ""


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say in which file an error was found."""
    try:
        yield
    except ValueError as error:
        if not name:
            raise
        raise ValueError(f"{name!r}: " + message_of(error)) from None


@dataclass(frozen=True)
class Choice:
    """Where a series is to be found. The fields are options of `compare_table`."""

    source: Any
    format: Mapping[str, Any]
    values: Any
    errors: Any
    time: Any
    where: Mapping[Any, Any]
    step: Any

    def open(self, **changes: Any) -> Table:
        """Parse the source, with any changes to the options of its format."""
        options = {**self.format, **changes}
        if isinstance(self.source, KeptFile):
            return self.source.table(**options)
        return load_table(self.source, **options)

    def named(self, table: Table, *others: Key | None) -> list[str]:
        """The columns that the user has given a part, of which none may have two."""
        keys = [*as_list(self.values), *as_list(self.time), *others]
        names = [table.name(key) for key in keys if key is not None]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ValueError(
                f"the column {quote(twice)} is chosen twice; give each column one part"
            )
        return names + [table.name(key) for key in (*as_list(self.errors), *self.where)]

    def take(
        self,
        table: Table,
        replicate: Key | None = None,
        by: Key | None = None,
        aside: Collection[str] = (),
    ) -> tuple["Series", list[str]]:
        """Take the chosen rows and columns, and the reader's notes on them.

        The columns in `aside` hold labels that the question has no use for.
        """
        named = self.named(table, replicate, by)
        marks = [table.name(key) for key in (replicate, by) if key is not None]
        picked = take_curves(
            table,
            values=self.values,
            errors=self.errors,
            time=self.time,
            where=self.where,
            step=self.step,
            labels=marks + [name for name in aside if name not in named],
        )
        read = picked.curves
        subjects = None if replicate is None else pd.Categorical(table.labels(marks[0])[picked.rows])
        series = Series(
            name=read.names[0],
            source=listing(read.names, 4),
            columns=read.names,
            times=read.times,
            values=read.values,
            errors=read.errors,
            subjects=subjects,
            rows=np.asarray(picked.rows),
            read=read,
        )
        if subjects is not None:
            if blank := np.sum((subjects == "") & np.isfinite(read.values).any(axis=0)):
                raise unlabelled(blank, marks[0])
            series = series.of_rows(subjects != "", series.name, series.source)
        needless = picked.order_notes if marks or aside or self.where else ()
        return series, [note for note in read.notes if note not in needless]


def unlabelled(count: Any, column: str) -> ValueError:
    """The error for values that belong to no subject or group."""
    return ValueError(
        f"{count} rows have a value but no {quote(column)}, as happens under merged cells; "
        "fill that column in"
    )


def timeline_of(series: Sequence[Series], period: Period | None) -> Timeline:
    """Put the times of some series on one clock, in the unit of the period."""
    kinds, units = zip(*((s.read.time_kind, s.read.time_unit) for s in series), strict=True)
    return timeline([each.times for each in series], kinds, units, period)


def note_on_span(series: Series, line: Timeline, taken: Any) -> list[str]:
    """If no period was given and the times run past a usual one, say what was `taken` for it."""
    usual = None if line.period else suggest_period(series.times, series.read.time_unit)
    if usual is None or f"{taken:.6g}{line.unit}" == usual:
        return []
    text = f"Took the whole span, {taken:.6g} {line.unit}, as one cycle; for a shorter one, pass "
    return [Message(text, Option("period", usual), ".")]


def terms_of(series: Sequence[Series], line: Timeline) -> Terms:
    """Name the series and the axes."""
    first, last = series[0], series[-1]
    shared = first.columns == last.columns and len(first.columns) == 1
    value_name = first.columns[0] if shared else "value"
    time_name = first.read.time_name or "time"
    return Terms((first.name, last.name), line.unit, time_name, value_name, line.origin is not None)
