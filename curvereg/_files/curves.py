"""`read_curves`: from a file to times and curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from curvereg._core.arrays import Array
from curvereg._files.grid import counted, listing, quote
from curvereg._files.parsing.axis import read_axis
from curvereg._files.parsing.columns import Column, Key, as_list, keep_rows, pick
from curvereg._files.parsing.numbers import NumberReader
from curvereg._files.parsing.roles import find_curves, find_labels, find_time, is_time_name
from curvereg._files.source import Source
from curvereg._files.table import load_columns

_USUAL_CODES = (-9999, -999, -999.9, -99.9, -99.99, 9999, 99999)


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


def read_curves(
    path_or_buffer: Source,
    *,
    time: Key | Sequence[Key] | Literal[False] | None = None,
    values: Key | Sequence[Key] | None = None,
    errors: Key | Sequence[Key] | None = None,
    where: Mapping[Key, object] | None = None,
    sheet: str | int | None = None,
    header: int | bool | None = None,
    curves_in: Literal["columns", "rows"] | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    dayfirst: bool | None = None,
    local_time: bool = False,
    missing: str | float | Sequence[str | float] = (),
) -> CurveTable:
    """Read curves from CSV, TSV, a whitespace table, an xlsx workbook or an npy array.

    Options left at None are worked out from the content. Columns and sheets are given by name,
    or by position counted from 1.

    Parameters
    ----------
    path_or_buffer : path, bytes or file object
        A file object is read from its start.
    time : column, pair of columns, or False, optional
        The time column, or a column of dates and one of clock times. False says that there is
        none: the rows are evenly spaced. Clock times become hours.
    values : column or list of columns, optional
        The curves. By default, the columns of numbers other than row numbers and error bars.
    errors : column or list of columns, optional
        The error bars: a column for each curve, or one for all.
    where : dict, optional
        Keep only the rows with these values, such as ``{"band": "g"}``.
    sheet : str or int, optional
        Needed if several sheets of a workbook hold numbers.
    header : int or False, optional
        The line that names the columns, counted from 1, or False if none does.
    curves_in : {"columns", "rows"}, optional
        Whether a curve runs down a column or along a row.
    delimiter : str, optional
        One character, "tab", or "space" for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark. The other one may then stand between thousands.
    encoding : str, optional
        The encoding of a text file, such as "cp1251".
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.
    local_time : bool, default False
        Ignore time zones and keep the clock as written, instead of converting to UTC.
    missing : str, number, or list of them, optional
        Codes for a missing value, such as -999, besides empty cells, NA, NaN and their like.

    Returns
    -------
    CurveTable
        Its `notes` tell what was skipped or assumed. Repeated times are all kept.

    Raises
    ------
    ValueError
        If the file is damaged, too large, or can be read in two ways. The message names the
        place, and the option that settles it.

    Examples
    --------
    What does a French spreadsheet with a title and a gap hold?

    >>> import io
    >>> from curvereg import read_curves
    >>> text = "Comptage;;\\nheure;nord;sud\\n06:00;1,5;2\\n06:30;;2,5\\n07:00;3,5;4\\n"
    >>> table = read_curves(io.StringIO(text))
    >>> table
    CurveTable('nord', 'sud'; 3 samples; time 'heure'; 1 empty cell)
      Skipped 1 line above the table, starting at line 1: 'Comptage'.
    >>> table.times, table["nord"]
    (array([6. , 6.5, 7. ]), array([1.5, nan, 3.5]))
    """
    columns, body = load_columns(
        path_or_buffer,
        sheet=sheet,
        header=header,
        curves_in=curves_in,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        missing=missing,
    )
    numbers = NumberReader(columns, decimal, body.delimiter)
    columns = keep_rows(columns, where or {})
    notes = list(body.notes)

    curves, bars = _chosen(columns, values), _chosen(columns, errors)
    taken = curves + bars + _chosen(columns, list(where or {}))
    clock = _chosen(columns, None if time is False else time)
    if time is None:
        clock = find_time([column for column in columns if column not in taken], numbers, curves)
        if clock and clock[0].kind == "number" and not is_time_name(clock[0]):
            notes.append(f"Took {quote(clock[0].name)} as the time; if not, pass time=False.")
    if values is None:
        curves, left_out = find_curves(columns, taken + clock, numbers)
        notes += left_out
    notes += _mixed_series(columns)
    _check_choice(columns, curves, bars)

    data = np.array([numbers.read(column) for column in curves + bars])
    notes += _suspect_codes(curves, data)
    axis = read_axis(clock, numbers, dayfirst, local_time) if clock else None
    n_dropped = 0
    if axis is not None:
        undated = ~np.isnan(data[: len(curves)]).all(axis=0)
        undated[axis.rows] = False
        if n_dropped := int(undated.sum()):
            notes.append(
                f"Left out {counted(n_dropped, 'row')} with no time, "
                f"starting at {body.row_word} {curves[0].lines[undated.argmax()]}."
            )
        data = data[:, axis.rows]
        notes += axis.notes
    elif body.n_trimmed:
        notes.append(
            f"Skipped {counted(body.n_trimmed, 'empty row')} at the end; "
            "write NA in them if they are part of the period."
        )
    samples = np.ascontiguousarray(data[: len(curves)])
    return CurveTable(
        times=None if axis is None else axis.times,
        values=samples,
        names=tuple(column.name for column in curves),
        errors=np.broadcast_to(data[len(curves) :], samples.shape).copy() if bars else None,
        time_name=" ".join(column.name for column in clock) or None,
        time_kind=None if axis is None else axis.kind,
        n_empty=int(np.isnan(samples).sum()),
        n_dropped=n_dropped,
        notes=tuple(notes),
    )


def _chosen(columns: list[Column], keys: Key | Sequence[Key] | None) -> list[Column]:
    return [] if keys is None else [pick(columns, key) for key in as_list(keys)]


def _check_choice(columns: list[Column], curves: list[Column], bars: list[Column]) -> None:
    if not curves:
        raise ValueError(
            f"found no curve among {listing(c.name for c in columns)}; name a column of numbers, "
            f"as in values={quote(columns[-1].name)}"
        )
    if len(bars) not in (0, 1, len(curves)):
        raise ValueError(
            f"there are {len(bars)} columns of error bars for {counted(len(curves), 'curve')}; "
            "name one for each curve, or one for all"
        )


def _mixed_series(columns: list[Column]) -> list[str]:
    return [
        f"Rows marked {listing(labels, 5)} are read together; to keep one kind, "
        f"pass where={{{quote(column.name)}: {quote(labels[0])}}}."
        for column, labels in find_labels(columns)[:1]
    ]


def _suspect_codes(curves: list[Column], data: Array) -> list[str]:
    """Point out a value such as -999 that lies far from all the others in its curve."""
    for column, row in zip(curves, data, strict=False):
        coded = np.isin(row, _USUAL_CODES)
        rest = row[~coded & np.isfinite(row)]
        if coded.any() and rest.size:
            code = row[coded][0]
            if np.abs(rest - code).min() > np.ptp(rest) / 2:
                return [
                    f"Kept {code:g} in {quote(column.name)} as a value; "
                    f"if it marks a gap, pass missing={code:g}."
                ]
    return []
