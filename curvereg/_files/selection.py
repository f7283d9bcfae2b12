"""Curves and their times, taken from a table."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files.column import Column, writable
from curvereg._files.options import Key, as_list
from curvereg._files.parsing import own_times
from curvereg._files.parsing.axis import Axis, read_axis
from curvereg._files.parsing.steps import read_step, stated_spacing
from curvereg._files.parsing.time_columns import find_time
from curvereg._files.parsing.traits import counts_rows, has_time_name, labels_of
from curvereg._files.roles import find_curves
from curvereg._files.table import Table
from curvereg._files.wording import counted, listing, quote, refusal

#: Instruments mark a gap with nines, such as -999 or 99.99, or with the end of their range.
_GAP_CODE = re.compile(
    r"-9|-?9{2,}(?:\.9+)?|-?9\.9+(?:e\+\d+)?|-?3276[678]|65535|-?1e\+\d\d|-[78]{3,}"
)
#: A curve with no more different values than this is a count or a state.
_FEW_LEVELS = 10
_NO_TIME = Option("time", False)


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


class Selection(NamedTuple):
    curves: CurveTable
    #: The row of the table that each sample comes from.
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
    table, places = table.where(where) if where else (table, pd.RangeIndex(table.n_rows))
    curves, bars, marks, fixed = (
        [table.name(key) for key in as_list(keys)] for keys in (values, errors, labels, where)
    )
    clock = [table.column(key) for key in as_list(time)]
    taken, notes = {*curves, *bars, *marks, *fixed}, list(table.notes)
    if time is None:
        with suppress(*([] if step is None else [ValueError])):  # a step settles any doubt
            clock = find_time(table, taken, curves, marks)
    taken |= {column.name for column in clock}
    if values is None:
        curves, left_out = find_curves(table, taken)
        notes += left_out
    _check_choice(table, curves, bars, clock)
    if clock and time is not None:
        blocks = own_times.find_blocks(table, {*curves, *bars, *marks, *fixed})
        if (own := own_times.times_of(table, blocks, curves + blocks.get(clock[0].name, [])))[1:]:
            note = f"Took {quote(clock[0].name)} as the time of every curve, but "
            notes.append(Message(note, own_times.advice(table, blocks, own, curves), "."))
    axis = _find_axis(table, clock, marks, time is None, step)
    samples = table.numbers(curves)
    notes += [] if marks else _mixed_series(table, {*curves, *(c.name for c in clock)})
    notes += _suspect_codes(curves, samples, _FEW_LEVELS)
    for column in (column for column in clock if column.kind == "number"):
        notes += _suspect_codes([column.name], column.numbers[None], np.inf)  # times do repeat
    order, order_notes, n_dropped = slice(None), list[str](), 0
    if axis is None:
        notes += _even_rows(table, {*taken, *(curves if time is None else table.names)})
    else:
        order, order_notes = _time_order(axis.times, clock)
        undated = ~np.isfinite(axis.times)
        undated[undated] = ~np.isnan(samples[:, undated]).all(axis=0)
        if n_dropped := int(undated.sum()):
            place = clock[0].place(undated)
            notes.append(f"Left out {counted(n_dropped, 'row')} with no time, starting at {place}.")
        notes += axis.notes + order_notes
    samples = samples[:, order]
    found = CurveTable(
        times=axis and writable(axis.times[order]),
        values=samples,
        names=tuple(curves),
        errors=table.numbers(bars)[:, order] * np.ones_like(samples) if bars else None,
        time_name=" ".join(column.name for column in clock) or (axis and "time"),
        time_kind=axis and axis.kind,
        n_empty=int(np.count_nonzero(np.isnan(samples))),
        n_dropped=n_dropped,
        notes=tuple(notes),
        time_unit=axis and axis.unit,
    )
    return Selection(found, pd.Index(places)[order], tuple(order_notes))


def _check_choice(table: Table, curves: list[str], bars: list[str], clock: list[Column]) -> None:
    if not curves and all(c in clock or c.kind == "empty" for c in table.columns):
        problem = f"found no curve beside the time {listing(c.name for c in clock)}; add one"
        raise refusal(problem, ", or if that is the curve pass ", _NO_TIME)
    if not curves:
        problem = f"found no curve among {listing(table.names)}; name a column of numbers with "
        raise refusal(problem, Option("values"))
    if len(bars) not in (0, 1, len(curves)):
        problem = f"there are {len(bars)} columns of error bars for {counted(len(curves), 'curve')}"
        raise ValueError(f"{problem}; name one for each curve, or one for all")


def _find_axis(
    table: Table, clock: list[Column], marks: list[str], guessed: bool, step: Any
) -> Axis | None:
    """Take the times from a step that the user gives, from columns, or from a stated step."""
    if step is not None:
        length, is_duration = read_step(step)
        counts = clock[0].numbers if clock and not guessed else _counts(table, marks)
        unused = [column.name for column in clock if guessed and not counts_rows(column)]
        notes = [f"Spaced the rows by the step, and left out {listing(unused)}."] if unused else []
        kind, unit = ("clock", "h") if is_duration else ("number", None)
        return Axis(counts * length, kind, unit, notes)
    unnamed = guessed and len(clock) == 1 and not has_time_name(clock[0])
    only_counts = (guessed and not clock) or (unnamed and counts_rows(clock[0]))
    if only_counts and (stated := stated_spacing(table.preamble)):
        start, length, unit = stated
        note = f"Spaced the rows by {length:g}{unit or ''}, as the file says; to change that, pass "
        notes = [Message(note, Option("step"), " or ", _NO_TIME, ".")]
        return Axis(start + length * _counts(table, marks), "number", unit, notes)
    if clock:
        axis = read_axis(clock, lambda: table.series(marks))
        if unnamed and clock[0].kind not in ("clock", "datetime"):
            note = f"Took {quote(clock[0].name)} as the time; if not, pass "
            axis.notes.insert(0, Message(note, _NO_TIME, "."))
        return axis
    for name in (
        c.name for c in table.columns if guessed and c.kind == "empty" and has_time_name(c)
    ):
        problem = f"column {quote(name)} holds no times; give the time between rows with "
        raise refusal(problem, Option("step"), ", or pass ", _NO_TIME)
    return None


def _counts(table: Table, marks: list[str]) -> Array:
    """Number the rows, starting anew in each series."""
    series = table.series(marks)
    return pd.Series(series).groupby(series).cumcount().to_numpy(float)


def _time_order(times: Array, clock: list[Column]) -> tuple[Any, list[str]]:
    """Return the rows that have a time, in its order."""
    if not (known := np.isfinite(times)).any():
        problem = f"column {quote(clock[0].name)} holds no times; to ignore it, pass "
        raise refusal(problem, _NO_TIME)
    rows, notes = slice(None) if known.all() else np.flatnonzero(known), []
    if (times[rows][1:] < times[rows][:-1]).any():
        rows = np.flatnonzero(known)[np.argsort(times[known], kind="stable")]
        notes.append("Sorted the rows by time.")
    if n_repeats := np.count_nonzero(times[rows][1:] == times[rows][:-1]):
        notes.append(f"Kept {counted(int(n_repeats), 'row')} whose time repeats that of another.")
    return rows, notes


def _even_rows(table: Table, taken: set[str]) -> list[str]:
    notes: list[str] = []
    if table.n_trimmed:
        skipped = f"Skipped {counted(table.n_trimmed, 'empty row')} at the end"
        notes.append(f"{skipped}; write NA in them if they are part of the period.")
    spare = [c for c in table.columns if c.kind == "number" and c.name not in taken]
    if not all(map(counts_rows, spare)):
        note = "Took the rows as evenly spaced; if a column holds their times, name it with "
        notes.append(Message(note, Option("time"), "."))
    return notes


def _mixed_series(table: Table, used: set[str]) -> list[str]:
    for column in (column for column in table.columns if column.name not in used):
        # A label that nearly all rows have, such as "no holiday", marks no series.
        if (labels := labels_of(column)) and max(np.bincount(column.coded[0])) < 0.9 * table.n_rows:
            note = f"Rows marked {listing(labels, 5)} are read together; to keep one kind, pass "
            return [Message(note, Option("where", {column.name: labels[0]}), ".")]
    return []


def _suspect_codes(names: list[str], curves: Array, few_levels: float) -> list[str]:
    """Point out a value that lies far from all the others, and is like -999, vast or repeated."""
    ends = np.array([np.fmin.reduce(curves, axis=1), np.fmax.reduce(curves, axis=1)])
    between = (curves > ends[0, :, None]) & (curves < ends[1, :, None])
    low = curves.min(axis=1, where=between, initial=np.inf)
    high = curves.max(axis=1, where=between, initial=-np.inf)
    with np.errstate(all="ignore"):  # an end may be infinite, and the rest constant
        distances = np.abs(ends - [low, high]) / (high - low)
    notes: dict[float, str] = {}
    for i, end in np.argwhere((~(distances <= 0.5) & (ends[0] < ends[1])).T):
        code, shown = ends[end, i], f"{ends[end, i]:.7g}"  # which drops single precision's noise
        odd = distances[end, i] > 10 or np.count_nonzero(curves[i] == code) > 1
        if _GAP_CODE.fullmatch(shown) or (odd and len(set(curves[i, :1000])) > few_levels):
            note = f"Kept {shown} in {quote(names[i])} as a value; if it marks a gap, pass "
            value = int(code) if code.is_integer() and abs(code) < 1e15 else float(shown)
            notes.setdefault(code, Message(note, Option("missing", value), "."))
    return list(notes.values())
