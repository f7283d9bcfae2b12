"""`read_curves`: from a file to times and curves."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import timedelta
from typing import Literal

import numpy as np

from curvereg._files.load import TableSource, load_table
from curvereg._files.options import FileOptions, Key
from curvereg._files.selection import CurveTable, take_curves

__all__ = ["CurveTable", "read_curves"]


def read_curves(
    path_or_buffer: TableSource,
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
    step: float | str | timedelta | np.timedelta64 | None = None,
    date_format: str | None = None,
    label: Key | Literal[False] | None = None,
) -> CurveTable:
    """Read curves from CSV, TSV, a whitespace table, an xlsx workbook or an npy array.

    Options left at None are worked out from the content. Columns and sheets are given by name,
    or by position counted from 1.

    Parameters
    ----------
    path_or_buffer : path, bytes, file object, DataFrame or Series
        A file object is read from its start. A file may be packed with gzip, bzip2, xz or zip.
    time : column, list of columns, or False, optional
        The time column, or several to be joined: a date and a time of day, or year, month, day,
        hour and so on. False says that the rows are evenly spaced. Clock times become hours.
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
    step : number, timedelta or str, optional
        The time from one row to the next, such as 0.5 or "20us". A duration gives times in
        hours. With `time`, it multiplies that column of sample numbers.
    date_format : str, optional
        How the times are written, in the codes of `datetime.strptime`: "%y/%m/%d %H:%M".
    label : column or False, optional
        Where curves run along rows, the column that names them, or False if none does.

    Returns
    -------
    CurveTable
        Its `notes` tell what was skipped or assumed. Repeated times are all kept.

    Raises
    ------
    ValueError
        If the file is damaged, too large, or can be read in two ways. The message names the
        place, and the option that settles it.

    See Also
    --------
    compare_table : From a file to a test, in one call.
    cut_cycles : Cut a long series into days, beats or other cycles.

    Notes
    -----
    The rows count as evenly spaced only if neither a column nor the header might be the time.
    The manual's page :doc:`/book/reference/files` lists the layouts and spellings that are read.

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
    given = locals()
    table = load_table(
        path_or_buffer, **{each.name: given[each.name] for each in fields(FileOptions)}
    )
    picked = take_curves(table, time=time, values=values, errors=errors, where=where, step=step)
    return picked.curves
