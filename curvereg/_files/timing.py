"""The time of each row of a table, and the order that it puts them in."""

from typing import Any

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files.columns import Column
from curvereg._files.parsing.axis import Axis, read_axis
from curvereg._files.parsing.steps import read_step, stated_spacing
from curvereg._files.parsing.traits import counts_rows, has_time_name
from curvereg._files.table import Table
from curvereg._files.wording import counted, listing, quote, refusal


def find_axis(table: Table, clock: list[Column], marks: list[Column], guessed: bool) -> Axis | None:
    """Take the times from columns, or else from a step that the file states."""
    unnamed = guessed and len(clock) == 1 and not has_time_name(clock[0])
    only_counts = guessed and (not clock or (unnamed and counts_rows(clock[0])))
    if only_counts and (stated := stated_spacing(table.preamble)):
        start, length, unit = stated
        note = f"Spaced the rows by {length:g}{unit or ''}, as the file says; to change that, pass "
        notes = (Message(note, Option("step"), " or ", Option("time", False), "."),)
        return Axis(start + length * _counts(table, marks), "number", unit, notes)
    if clock:
        axis = read_axis(clock, _series(table, marks) if marks else [])
        if not unnamed or clock[0].kind in ("clock", "datetime"):
            return axis
        note = Message(
            f"Took {quote(clock[0].name)} as the time; if not, pass ", Option("time", False), "."
        )
        return axis._replace(notes=(note, *axis.notes))
    for column in table.columns:
        if guessed and column.kind == "empty" and has_time_name(column):
            problem = (
                f"column {quote(column.name)} holds no times; give the time between rows with "
            )
            raise refusal(problem, Option("step"), ", or pass ", Option("time", False))
    return None


def stepped_axis(
    table: Table, clock: list[Column], marks: list[Column], guessed: bool, step: Any
) -> Axis:
    length, is_duration = read_step(step)
    counts = clock[0].numbers if clock and not guessed else _counts(table, marks)
    unused = [column.name for column in clock if guessed and not counts_rows(column)]
    notes = (f"Spaced the rows by the step, and left out {listing(unused)}.",) if unused else ()
    kind, unit = ("clock", "h") if is_duration else ("number", None)
    return Axis(counts * length, kind, unit, notes)


def _series(table: Table, marks: list[Column]) -> list[Any]:
    """The rows of each series of a long table."""
    if not marks:
        return [np.arange(table.n_rows)]
    return list(pd.Series(marks[0].labels).groupby([c.labels for c in marks]).indices.values())


def _counts(table: Table, marks: list[Column]) -> Array:
    """Number the rows, starting anew in each series."""
    counts = np.empty(table.n_rows)
    for rows in _series(table, marks):
        counts[rows] = np.arange(len(rows))
    return counts


def time_order(times: Array, clock: list[Column]) -> tuple[Array | None, list[str]]:
    """Return the rows that have a time, in its order, or None if that is all as they stand."""
    rows, notes = None, []
    if not (known := np.isfinite(times)).any():
        problem = f"column {quote(clock[0].name)} holds no times; to ignore it, pass "
        raise refusal(problem, Option("time", False))
    if not known.all():
        rows, times = np.flatnonzero(known), times[known]
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times, kind="stable")
        rows, times = order if rows is None else rows[order], times[order]
        notes.append("Sorted the rows by time.")
    if n_repeats := int((times[1:] == times[:-1]).sum()):
        notes.append(f"Kept {counted(n_repeats, 'row')} whose time repeats that of another.")
    return rows, notes
