"""`compare_table`: from a table and a question to the test that suits them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from curvereg._core import cautions, clock
from curvereg._core.advice import Option
from curvereg._core.arrays import Seed
from curvereg._files.options import Key
from curvereg._files.parsing.names import SECONDS
from curvereg._files.wording import counted, refusal
from curvereg._tables import METHODS
from curvereg._tables.design import choose_design
from curvereg._tables.period import Timeline, parse_period, suggest_period, timeline
from curvereg._tables.result import TableResult
from curvereg._tables.running import run_test
from curvereg._tables.side import Choice, Keys, Side, Source, reading_options
from curvereg._tables.split import calendar_part, find_sides
from curvereg._tables.subjects import has_subjects, with_subjects

#: The longest period, in days, of which a part of the calendar holds a whole cycle.
_LONGEST_CYCLE = {"weekday": 1, "weekend": 2, "month": 31, "year": 366}


def compare_table(
    table: Any,
    *,
    values: Keys | None = None,
    time: Keys | Literal[False] | None = None,
    by: Key | None = None,
    groups: Sequence[Any] | None = None,
    replicate: Key | None = None,
    period: str | clock.Period | None = None,
    method: str = "auto",
    errors: Keys | None = None,
    where: Mapping[Key, object] | None = None,
    gain: bool = False,
    periodic: bool = True,
    noise: str = "auto",
    absolute_sigma: bool = True,
    n_freq: int | str = "auto",
    rng: Seed = None,
    table_y: Any = None,
    values_y: Keys | None = None,
    time_y: Keys | None = None,
    where_y: Mapping[Key, object] | None = None,
    sheet_y: str | int | None = None,
    step: str | clock.Period | None = None,
    sheet: str | int | None = None,
    header: int | bool | None = None,
    curves_in: Literal["columns", "rows"] | None = None,
    label: Key | Literal[False] | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    local_time: bool = False,
    missing: str | float | Sequence[str | float] = (),
) -> TableResult:
    """Test whether two parts of a table are one shape, shifted, by the test that suits the design.

    Subjects, or else the cycles of a long series, are replicates for `group_shift_test`, and are
    paired if the same ones are on both sides. One curve a side goes to `shift_test`.

    Parameters
    ----------
    table : DataFrame, path, bytes or file object
        Wide, with a column for each curve, or long, with a row for each measurement. The rows may
        be in any order. Columns go by name, or by position counted from 1.
    values : column or list of columns, optional
        The columns of x and y; with `by`, the one column of values. The default is the columns of
        numbers that have no other part.
    time : column, list of columns, or False, optional
        As in `read_curves`.
    by : column, or {"weekday", "weekend", "month", "year"}, optional
        What splits the rows in two. Dates are taken as written, whatever their zone.
    groups : pair of labels, optional
        Those of x and of y, such as ``("Tue", "Sun")``; either may be a list. If there are only
        two labels, the default is both, in sorted order.
    replicate : column, optional
        The subject or trial of each row; looked for if not given. A label on both sides is one.
    period : number, str or timedelta, optional
        The length of a cycle, such as 24, "24h" or "20ms"; dates need a unit. The shift is in the
        period's unit. The default is the span of evenly spaced samples.
    method : {"auto", "pair", "groups", "paired", "cycles"}
        "pair" takes all the samples of a side as one curve. "groups" never pairs the replicates,
        and "paired" always does. "cycles" averages any subjects, and takes cycles as replicates.
    errors : column or pair of columns, optional
        Error bars, for a pair.
    where : dict, optional
        Keep only the rows with these labels, such as ``{"tissue": "liver"}``.
    gain, periodic, noise, absolute_sigma, n_freq
        As in `shift_test`.
    rng : int or numpy.random.Generator, optional
        Seed for the resamples of a group test.
    table_y, values_y, time_y, where_y, sheet_y : optional
        The same for y alone. With `values_y`, all of `values` belong to x, and each column is a
        replicate.
    step, sheet, header, curves_in, label, delimiter, decimal, encoding : optional
        How the table is written; see `read_curves`.
    dayfirst, date_format, local_time, missing : optional
        Likewise.

    Returns
    -------
    TableResult
        A `ShiftTestResult`, whose `method` says which test was chosen and why.

    See Also
    --------
    align_table : Align or cluster the many curves of a table.
    read_curves : Only read them.

    Notes
    -----
    :doc:`/book/reference/tables` gives the rules of the choice, and how often each design is wrong.
    :doc:`/book/07-real-data` shows why real data are better served by replicates.

    References
    ----------
    Collier, O. and Dalalyan, A. S. (2015). Curve registration by nonparametric goodness-of-fit
    testing. Journal of Statistical Planning and Inference, 162, 20-42.

    Examples
    --------
    Six mice on each diet, each with a level of its own. How much does fat delay their rhythm?

    >>> import numpy as np
    >>> import pandas as pd
    >>> from curvereg import compare_table
    >>> rng = np.random.default_rng(0)
    >>> mouse, hour = np.divmod(np.arange(12 * 24), 24)
    >>> rhythm = np.exp(np.cos(2 * np.pi * (hour - 3 * (mouse >= 6)) / 24))
    >>> lab = pd.DataFrame({"hour": hour, "mouse": mouse})
    >>> lab["diet"] = np.where(mouse < 6, "chow", "fat")
    >>> lab["level"] = rng.normal(rhythm + rng.normal(size=12)[mouse], 0.1)
    >>> result = compare_table(lab, by="diet", replicate="mouse", rng=0)
    >>> round(result.shift), result.method.split(",")[0]
    (3, "Each 'mouse' is a replicate")
    """
    reading = reading_options(locals())
    choice = Choice(Source.of(table), reading, values, time, where or {}, replicate, errors, by)
    _check_options(method, noise, by, groups, errors, absolute_sigma)
    calendar = calendar_part(choice)
    period = "24h" if period is None and calendar in ("weekday", "weekend") else period
    cycle = None if period is None else parse_period(period)
    of_y = {"values": values_y, "time": time_y, "where": where_y or None, "sheet": sheet_y}
    second = None if table_y is None else Source.of(table_y)
    replicated = method not in ("auto", "pair")
    find = partial(find_sides, of_y={**of_y, "table": second}, groups=groups, many=replicated)
    sides = with_subjects(choice, find)
    for side in sides:
        side.check()
    if calendar and not periodic and method == "auto" and not has_subjects(sides):
        method = "cycles"  # the days of a calendar are never one long window
    cut = method == "cycles" or (replicated and not has_subjects(sides))
    line = timeline(sides, cycle, cut=cut)
    if calendar:
        _check_calendar(calendar, sides[0], line)

    rng = np.random.default_rng(rng)
    design = choose_design(sides, line, method, periodic, noise, rng)
    model = {"gain": gain, "periodic": periodic, "n_freq": n_freq, "nan_policy": "omit"}
    with cautions.quietly():  # so that the warnings point at the caller, below
        result = run_test(sides, line, design, model, noise, absolute_sigma, rng)
    if clock.is_duration(period):
        result = _in_durations(result, period)
    for warning in result.warnings:
        cautions.warn(warning)
    return result


def _check_options(
    method: str, noise: str, by: Any, groups: Any, errors: Any, absolute_sigma: bool
) -> None:
    if method not in METHODS:
        raise refusal(Option("method", method), f" is none of {', '.join(METHODS)}")
    if noise not in ("auto", "white"):
        raise refusal(Option("noise", noise), " is neither auto nor white")
    if groups is not None and by is None:
        raise refusal(Option("groups"), " are labels in a column; name it with ", Option("by"))
    if errors is None and not absolute_sigma:
        problem = " needs error bars; name their columns with "
        raise refusal(Option("absolute_sigma", False), problem, Option("errors"))


def _check_calendar(part: str, side: Side, line: Timeline) -> None:
    days = _LONGEST_CYCLE[part]
    if line.period is None or line.period * SECONDS[line.unit] > days * SECONDS["d"] * (1 + 1e-9):
        raise refusal(
            Option("by", part),
            f" needs a period of at most {counted(days, 'day')}, as in ",
            Option("period", (days > 31 and suggest_period(side.read)) or "24h"),
        )


def _in_durations(result: TableResult, period: Any) -> TableResult:
    """Give the shift as a timedelta, as the tests do for such a period."""
    hours = clock.hours(period)
    shift, error = (clock.in_units(v / hours, period) for v in (result.shift, result.shift_se))
    return replace(result, shift=shift, shift_se=error, period=period)
