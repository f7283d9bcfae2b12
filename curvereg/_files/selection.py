"""Curves, their times and their labels, taken from a table."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files.columns import Column
from curvereg._files.options import Key, as_list
from curvereg._files.parsing.time_columns import find_time
from curvereg._files.parsing.traits import counts_rows, labels_of
from curvereg._files.roles import find_curves
from curvereg._files.table import Table
from curvereg._files.timing import find_axis, stepped_axis, time_order
from curvereg._files.wording import counted, listing, quote, refusal

#: Instruments mark a gap with nines, such as -999 or 99.99, or with the end of their range.
_GAP_CODE = re.compile(
    r"-9|-?9{2,}(?:\.9+)?|-?9\.9+(?:e\+\d+)?|-?3276[678]|65535|-?1e\+\d\d|-[78]{3,}"
)
#: A curve with no more different values than this is a count or a state.
_FEW_LEVELS = 10


@dataclass(frozen=True, repr=False, eq=False)
class CurveTable:
    """The curves of a file, in order of time. ``table["name"]`` is one of them.

    Attributes
    ----------
    times : ndarray of shape (n_samples,), or None
        Numbers, hours (from clock times) or datetime64; None if there is no time column.
    values : ndarray of shape (n_curves, n_samples)
        NaN marks an empty cell.
    names : tuple of str
        The name of each curve.
    errors : ndarray of shape (n_curves, n_samples), or None
        The error bars, if they were asked for.
    time_name : str or None
        The name of the time column.
    time_kind : {"number", "clock", "datetime", "utc", None}
        "utc" stands for datetimes that came with a zone and were converted.
    n_empty : int
        How many cells of `values` are NaN.
    n_dropped : int
        How many rows were left out for having values but no time.
    notes : tuple of str
        A sentence on each thing that was skipped, left out or assumed.
    time_unit : {"ns", "us", "ms", "s", "min", "h", "d", "w", None}
        The unit of `times`, if they are numbers and the file names it.
    """

    times: Array | None
    values: Array
    names: tuple[str, ...]
    errors: Array | None
    time_name: str | None
    time_kind: str | None
    n_empty: int
    n_dropped: int
    notes: tuple[str, ...]
    time_unit: str | None = None

    def __getitem__(self, name: str) -> Array:
        if name not in self.names:
            raise KeyError(f"there is no curve {name!r}; choose from {listing(self.names)}")
        return self.values[self.names.index(name)]

    def __repr__(self) -> str:
        time = "no time column" if self.time_name is None else f"time {quote(self.time_name)}"
        summary = (
            f"CurveTable({listing(self.names)}; {counted(self.values.shape[1], 'sample')}; "
            f"{time}; {counted(self.n_empty, 'empty cell')})"
        )
        return "\n  ".join((summary, *self.notes))


@dataclass(frozen=True, eq=False)
class Selection:
    curves: CurveTable
    #: For each sample, its label in each of the columns asked for, and its row in the table.
    labels: dict[str, Array]
    rows: pd.Index
    #: Those of the curves' notes that tell of sorting and of repeated times.
    order_notes: tuple[str, ...]


def take_curves(
    table: Table,
    *,
    time: Key | Sequence[Key] | Literal[False] | None = None,
    values: Key | Sequence[Key] | None = None,
    errors: Key | Sequence[Key] | None = None,
    where: Mapping[Key, object] | None = None,
    labels: Sequence[Key] = (),
    step: Any = None,
) -> Selection:
    """Take curves as `read_curves` does. The columns in `labels` play no other part."""
    kept = table.rows_where(where) if where else None
    table = table if kept is None else table.take(kept)
    curves, bars, marks, fixed, clock = (
        [table.column(key) for key in as_list(keys)]
        for keys in (values, errors, labels, list(where or {}), time)
    )
    taken, notes = curves + bars + marks + fixed, list(table.notes)
    if time is None:
        with suppress(*([] if step is None else [ValueError])):  # a step settles any doubt
            clock = find_time(table.columns, taken, curves, table.doubt)
    if values is None:
        curves, left_out = find_curves(table.columns, taken + clock)
        notes += left_out
    _check_choice(table, curves, bars, clock)
    if step is None:
        axis = find_axis(table, clock, marks, guessed=time is None)
    else:
        axis = stepped_axis(table, clock, marks, time is None, step)
    if not marks:
        notes += _mixed_series([c for c in table.columns if c not in curves + clock])
    notes += _suspect_codes(curves, [c for c in clock if c.kind == "number"])

    rows, n_dropped = None, 0
    order_notes: list[str] = []
    if axis is not None:
        rows, order_notes = time_order(axis.times, clock)
        undated = np.flatnonzero(~np.isfinite(axis.times))
        undated = undated[~np.isnan([column.numbers[undated] for column in curves]).all(axis=0)]
        if n_dropped := len(undated):
            place = f"{curves[0].origin.row_word} {curves[0].lines[undated[0]]}"
            notes.append(f"Left out {counted(n_dropped, 'row')} with no time, starting at {place}.")
        notes += [*axis.notes, *order_notes]
    else:
        notes += _even_rows(table, taken + curves if time is None else table.columns)
    order = slice(None) if rows is None else rows
    samples, sigmas = (np.array([c.numbers[order] for c in group]) for group in (curves, bars))
    found = CurveTable(
        times=None if axis is None else np.require(axis.times[order], requirements=["W"]),
        values=samples,
        names=tuple(column.name for column in curves),
        errors=np.broadcast_to(sigmas, samples.shape).copy() if bars else None,
        time_name=" ".join(column.name for column in clock) or (axis and "time"),
        time_kind=axis and axis.kind,
        n_empty=int(np.isnan(samples).sum()),
        n_dropped=n_dropped,
        notes=tuple(notes),
        time_unit=axis and axis.unit,
    )
    places = (pd.RangeIndex(table.n_rows) if kept is None else pd.Index(kept))[order]
    return Selection(found, {c.name: c.labels[order] for c in marks}, places, tuple(order_notes))


def _even_rows(table: Table, taken: list[Column]) -> list[str]:
    notes: list[str] = []
    if table.n_trimmed:
        notes.append(
            f"Skipped {counted(table.n_trimmed, 'empty row')} at the end; "
            "write NA in them if they are part of the period."
        )
    spare = [c for c in set(table.columns) - set(taken) if c.kind == "number"]
    if len(spare) <= 2 and not all(map(counts_rows, spare)):  # more would be other curves
        note = "Took the rows as evenly spaced; if a column holds their times, name it with "
        notes.append(Message(note, Option("time"), "."))
    return notes


def _check_choice(
    table: Table, curves: list[Column], bars: list[Column], clock: list[Column]
) -> None:
    if not curves and all(c in clock or c.kind == "empty" for c in table.columns):
        problem = f"found no curve beside the time {listing(c.name for c in clock)}; add one"
        raise refusal(problem, ", or if that is the curve pass ", Option("time", False))
    if not curves:
        problem = f"found no curve among {listing(table.names)}; name a column of numbers with "
        raise refusal(problem, Option("values"))
    if len(bars) not in (0, 1, len(curves)):
        raise ValueError(
            f"there are {len(bars)} columns of error bars for {counted(len(curves), 'curve')}; "
            "name one for each curve, or one for all"
        )


def _mixed_series(columns: list[Column]) -> list[str]:
    for column in columns:
        if labels := labels_of(column):
            note = f"Rows marked {listing(labels, 5)} are read together; to keep one kind, pass "
            return [Message(note, Option("where", {column.name: labels[0]}), ".")]
    return []


def _suspect_codes(curves: list[Column], clock: list[Column]) -> list[str]:
    """Point out a value that lies far from all the others, and is like -999 or comes again."""
    notes: dict[float, str] = {}
    for i, column in enumerate(curves + clock):
        values = column.numbers
        ends = np.fmin.reduce(values), np.fmax.reduce(values)
        codes = [end for end in ends if _GAP_CODE.fullmatch(f"{end:.7g}")]
        if not codes and i < len(curves):  # times and counts repeat of themselves
            again = [end for end in ends if np.count_nonzero(values == end) > 1]
            codes = again if again and len(np.unique(values[:1000])) > _FEW_LEVELS else []
        rest = values[~np.isin(values, codes) & np.isfinite(values)] if codes else values
        for code in codes:
            if rest.size and np.abs(rest - code).min() > np.ptp(rest) / 2:
                shown = f"{code:.7g}"  # which drops the noise of single precision
                note = f"Kept {shown} in {quote(column.name)} as a value; if it marks a gap, pass "
                cure = Option(
                    "missing", int(shown) if shown.lstrip("-").isdigit() else float(shown)
                )
                notes.setdefault(code, Message(note, cure, "."))
    return list(notes.values())
