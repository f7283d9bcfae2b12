"""The time axis of a table, from its one or two time columns."""

from dataclasses import dataclass, replace

import numpy as np

from curvereg._core.arrays import Array
from curvereg._files.grid import counted, quote
from curvereg._files.parsing.columns import Column
from curvereg._files.parsing.numbers import NumberReader
from curvereg._files.parsing.roles import is_time_name
from curvereg._files.parsing.times import (
    past_midnight,
    read_clock,
    read_datetimes,
    spell_out_clock,
    spell_out_dates,
)


@dataclass(frozen=True)
class TimeAxis:
    #: The times in rising order, and the row that each comes from.
    times: Array
    rows: Array
    kind: str
    notes: list[str]


def read_axis(
    columns: list[Column], numbers: NumberReader, dayfirst: bool | None, local_time: bool
) -> TimeAxis:
    column, *rest = columns
    notes = []
    if column.kind == "number" and is_time_name(column):
        cells = spell_out_dates(column.cells)
        if cells is not None:
            column = replace(column, cells=cells, kind="datetime")
            notes.append(f"Read {quote(column.name)} as dates written year, month, day.")
        elif (cells := spell_out_clock(column.cells)) is not None:
            column = replace(column, cells=cells, kind="clock")
            notes.append(f"Read {quote(column.name)} as clock times written without a colon.")
    if rest and (len(rest) > 1 or column.kind != "datetime"):
        raise ValueError("the time is one column, or a column of dates and then the time of day")

    kind = column.kind
    if kind == "datetime":
        times, in_utc = read_datetimes(column, dayfirst, local_time)
        if rest:
            hours = read_clock(rest[0]) if rest[0].kind == "clock" else numbers.read(rest[0])
            times = times + np.round(hours * 3600e6).astype("timedelta64[us]")
        if in_utc:
            kind = "utc"
            notes.append(
                "Converted the times to UTC; to keep them as written, pass local_time=True."
            )
    else:
        times = read_clock(column) if kind == "clock" else numbers.read(column)

    rows = np.flatnonzero(np.isfinite(times))
    if not rows.size:
        raise ValueError(
            f"column {quote(column.name)} holds no times; pass time=False to ignore it"
        )
    times = times[rows]
    if kind == "clock" and ((unwrapped := past_midnight(times)) != times).any():
        times = unwrapped
        notes.append("The clock passes midnight, so hours count on past 24.")
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times, kind="stable")
        times, rows = times[order], rows[order]
        notes.append("Sorted the rows by time.")
    if n_repeats := int((times[1:] == times[:-1]).sum()):
        notes.append(f"Kept {counted(n_repeats, 'row')} whose time repeats that of another.")
    return TimeAxis(times, rows, kind, notes)
