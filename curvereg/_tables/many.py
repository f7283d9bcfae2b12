"""`align_table`: find the many curves of a table, and align them or sort them into shapes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from curvereg._core import cautions, clock
from curvereg._core.advice import Option
from curvereg._core.arrays import Array, Seed
from curvereg._core.groups.alignment import align
from curvereg._core.groups.clustering import cluster
from curvereg._core.groups.inputs import MIN_REPLICATES
from curvereg._files.options import Key
from curvereg._files.wording import counted, listing, quote, refusal
from curvereg._tables.alignment import TableAlignment
from curvereg._tables.period import Timeline, parse_period, suggest_period
from curvereg._tables.replicates import Gridded, Replicates, by_cycle, by_subject
from curvereg._tables.series import (
    Choice,
    Keys,
    Series,
    file_name,
    format_options,
    naming,
    note_on_span,
    terms_of,
    timeline_of,
)
from curvereg._tables.subjects import take_with_subjects

#: A curve with gaps is joined up only if it has this share of its samples.
_LEAST_FILL = 0.75


def align_table(
    table: Any,
    *,
    values: Keys | None = None,
    time: Keys | Literal[False] | None = None,
    replicate: Key | None = None,
    period: str | clock.Period | None = None,
    where: Mapping[Key, object] | None = None,
    n_clusters: int | str | None = None,
    gain: bool = False,
    periodic: bool = True,
    rng: Seed = None,
    progress: Callable[[float], object] | None = None,
    step: str | clock.Period | None = None,
    sheet: str | int | None = None,
    header: int | bool | None = None,
    curves_in: Literal["columns", "rows"] | None = None,
    label: Key | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    local_time: bool = False,
    missing: str | float | Sequence[str | float] = (),
) -> TableAlignment:
    """Align the curves of a table, or sort them into shapes.

    A curve is a subject named by `replicate`, or else a column. If there are under three of those,
    or if each column spans three periods or more, a curve is one cycle.

    Parameters
    ----------
    table, values, time, replicate, period, where
        As in `compare_table`. Shifts are numbers in the period's unit; hours for a timedelta.
    n_clusters : int or "auto", optional
        Sort the curves with `cluster`. By default they go to `align`, with one template.
    gain, periodic, rng, progress
        As in `cluster`.
    step, sheet, header, curves_in, label, delimiter, decimal, encoding : optional
        How the table is written; see `read_curves`.
    dayfirst, date_format, local_time, missing : optional
        Likewise.

    Returns
    -------
    TableAlignment

    See Also
    --------
    compare_table : Test two parts of a table against each other.

    Notes
    -----
    Both `align` and `cluster` need whole curves. Cycles with gaps are left out if most cycles have
    none; otherwise short gaps are bridged by straight lines. The notes say which was done.

    Examples
    --------
    A logger ran for five days. Which day was late?

    >>> import numpy as np
    >>> import pandas as pd
    >>> from curvereg import align_table
    >>> stamps = pd.date_range("2024-03-04", periods=5 * 24, freq="h")
    >>> hour = stamps.hour - 2 * (stamps.day == 6)
    >>> load = np.random.default_rng(0).normal(np.exp(np.cos(2 * np.pi * hour / 24)), 0.02)
    >>> days = align_table(pd.DataFrame({"when": stamps, "load": load}), period="24h").to_frame()
    >>> days.curve[days["shift"] > 1].tolist()
    ['load from 2024-03-06']
    """
    written = format_options(locals())
    choice = Choice(table, written, values, None, time, where or {}, step)
    with naming(file_name(table)):
        opened = choice.open()
        if opened.row_labels and replicate is not None:  # a curve in each row, beside its name
            opened, replicate = choice.open(label=replicate, curves_in="rows"), None
        (series,), notes, replicate = take_with_subjects(choice, opened, replicate)
    line = timeline_of([series], None if period is None else parse_period(period))

    found, cut = _find_curves(series, line, periodic)
    notes += note_on_span(series, line, found.period) if periodic else []
    whole = _whole(found.stacks[0], cut, periodic, notes)
    if cut:
        method = f"Each {line.cycle} is a curve."
    else:
        method = f"Each {'column' if replicate is None else quote(replicate)} is a curve."
    model: dict[str, Any] = {"period": found.period, "gain": gain, "periodic": periodic}
    with cautions.quietly():  # so that the warnings point at the caller, below
        if n_clusters is None:
            result: Any = align(whole.curves, **model)
        else:
            result = cluster(
                whole.curves, n_clusters=n_clusters, rng=rng, progress=progress, **model
            )
    for warning in result.warnings:
        cautions.warn(warning)
    return TableAlignment(
        result,
        whole.curves,
        tuple(map(str, whole.names)),
        method,
        tuple(notes),
        _terms=terms_of([series], line),
        _start=found.start,
    )


def _find_curves(series: Series, line: Timeline, periodic: bool) -> tuple[Gridded, bool]:
    """Return the curves, and whether they were cut from longer series."""
    count = len(series.columns) * len(series.subject_names())
    if count < MIN_REPLICATES or (series.subjects is None and series.times is not None):
        cycles = by_cycle([series], line, periodic, apart=True)
        needed = MIN_REPLICATES * (1 if count < MIN_REPLICATES else count)
        if cycles and len(cycles.stacks[0].keys) >= needed:
            return cycles, True
    if count < MIN_REPLICATES:
        usual = suggest_period(series.times, series.read.time_unit) if line.period is None else None
        raise refusal(
            "choose three or more columns, name a column of subjects with ",
            Option("replicate"),
            ", or give the period at which to cut a long series into three or more cycles, with ",
            Option("period", usual or ...),
        )
    return by_subject([series], line, periodic), False


def _whole(stack: Replicates, cut: bool, periodic: bool, notes: list[Any]) -> Replicates:
    """Leave out or mend the curves that have gaps, and say so in `notes`."""
    known = np.isfinite(stack.curves)
    fill = known.sum(axis=1) / known.any(axis=0).sum()
    keep = fill == 1 if cut and np.mean(fill == 1) >= 0.5 else fill >= _LEAST_FILL
    flat = ~(np.nanmax(stack.curves, axis=1) > np.nanmin(stack.curves, axis=1))
    if cut and (dropped := stack.n_thin + np.sum(~keep)):
        notes.append(f"Incomplete cycles left out: {dropped}.")
    elif not keep.all():
        notes.append(f"Left out for lacking many samples: {listing(stack.names[~keep])}.")
    if (flat & keep).any():
        notes.append(f"Left out as constant: {listing(stack.names[flat & keep])}.")
    stack = stack.take(keep & ~flat)
    if len(stack.keys) < MIN_REPLICATES:
        raise ValueError(
            f"only {len(stack.keys)} of the curves vary and have most of their samples, and "
            f"{MIN_REPLICATES} are needed; check the period, and the times"
        )
    gaps = np.isnan(stack.curves)
    if gaps.any():
        notes.append(
            f"Bridged {counted(int(gaps.sum()), 'empty slot')} of {gaps.size:,} by straight lines, "
            f"in {counted(int(gaps.any(axis=1).sum()), 'curve')}."
        )
        for row in np.flatnonzero(gaps.any(axis=1)):
            stack.curves[row] = _bridged(stack.curves[row], periodic)
    return stack


def _bridged(curve: Array, periodic: bool) -> Array:
    known = np.flatnonzero(np.isfinite(curve))
    period = curve.size if periodic else None
    return np.interp(np.arange(curve.size), known, curve[known], period=period)
