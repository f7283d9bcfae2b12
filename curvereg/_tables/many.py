"""`align_table`: find the many curves of a table, and align them or sort them into shapes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from curvereg._core import cautions, clock
from curvereg._core.advice import Option
from curvereg._core.arrays import Seed
from curvereg._core.groups.alignment import align
from curvereg._core.groups.clustering import cluster
from curvereg._core.groups.inputs import MIN_REPLICATES
from curvereg._files.options import Key
from curvereg._files.wording import counted, listing, quote, refusal
from curvereg._tables.alignment import TableAlignment
from curvereg._tables.period import Timeline, doubt_of_span, parse_period, suggest_period, timeline
from curvereg._tables.result import terms_of
from curvereg._tables.scatter import mixed_kinds
from curvereg._tables.side import Choice, Keys, Side, Source, read_side, reading_options
from curvereg._tables.slots import Slots, lay_out
from curvereg._tables.subjects import with_subjects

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
    label: Key | Literal[False] | None = None,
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
    >>> rng = np.random.default_rng(0)
    >>> load = rng.normal(np.cos(np.pi * hour / 12), 0.02)
    >>> log = pd.DataFrame({"when": stamps, "load": load})
    >>> days = align_table(log, period="24h").to_frame()
    >>> days.curve[days["shift"] > 1].tolist()
    ['load from 2024-03-06']
    """
    reading = reading_options(locals())
    choice = Choice(Source.of(table), reading, values, time, where or {}, replicate)
    with choice.source.naming():
        (side,) = with_subjects(choice, lambda choice: [read_side(choice)])
    key, kinds = side.choice.replicate, [name for name, _ in mixed_kinds([side])]
    owners = [*map(side.labels, kinds), side.subjects]  # no gene is averaged with another
    if key is not None and len(side.columns) > 1 and not choice.beside(key):
        owners.insert(0, side.samples["column"])
    count = side.samples.groupby(owners, observed=True).ngroups
    cycle = None if period is None else parse_period(period)
    line = timeline([side], cycle, cut=count < MIN_REPLICATES)
    slots, rows, n_thin = _find_curves(side, line, periodic, owners, count)

    notes = [*side.notes, *slots.notes, *(doubt_of_span(side, line, slots.period) * periodic)]
    rows = _whole(rows, n_thin, periodic, notes)
    what = ["column" if key is None else quote(side.heading(key)), *map(quote, kinds)]
    what = what if n_thin is None else [line.cycle, *what[count == 1 :]]
    model: dict[str, Any] = {"period": slots.period, "gain": gain, "periodic": periodic}
    curves = rows.to_numpy()
    with cautions.quietly():  # so that the warnings point at the caller, below
        if n_clusters is None:
            result: Any = align(curves, **model)
        else:
            result = cluster(curves, n_clusters=n_clusters, rng=rng, progress=progress, **model)
    for warning in result.warnings:
        cautions.warn(warning)
    return TableAlignment(
        result,
        curves,
        tuple(rows.index),
        f"Each {' of each '.join(what)} is a curve.",
        tuple(notes),
        _terms=terms_of([side], line),
        _start=slots.start,
    )


def _find_curves(
    side: Side, line: Timeline, periodic: bool, owners: list[pd.Series], count: int
) -> tuple[Slots, pd.DataFrame, int | None]:
    """Return the named curves. If they are cycles, also count those too thin to be one."""
    few = count < MIN_REPLICATES
    slots = lay_out([side], line, periodic) if line.spans_cycles or not few else None
    if slots and line.spans_cycles and (few or side.choice.replicate is None):
        rows, n_thin = slots.cycles(0, *owners)
        if len(rows) >= MIN_REPLICATES * (1 if few else count):
            names = (f"{', '.join(own)} from {line.date(slots.start, c)}" for *own, c in rows.index)
            return slots, rows.set_axis(list(names)), n_thin
    if slots is None or few:
        raise refusal(
            "choose three or more columns, name a column of subjects with ",
            Option("replicate"),
            ", or give the period at which to cut a long series into three or more cycles, with ",
            Option("period", (line.period is None and suggest_period(side.read)) or ...),
        )
    rows = slots.rows(0, *owners)
    return slots, rows.set_axis(rows.index.map(", ".join)) if owners[1:] else rows, None


def _whole(
    rows: pd.DataFrame, n_thin: int | None, periodic: bool, notes: list[Any]
) -> pd.DataFrame:
    """Leave out or mend the curves that have gaps, and say so in `notes`."""
    fill = rows.count(axis=1) / rows.notna().any().sum()
    keep = fill >= (1 if n_thin is not None and (fill == 1).mean() >= 0.5 else _LEAST_FILL)
    flat = keep & (rows.max(axis=1) == rows.min(axis=1))
    if n_thin is not None and (dropped := n_thin + sum(~keep)):
        notes.append(f"Incomplete cycles left out: {dropped}.")
    elif not keep.all():
        notes.append(f"Left out for lacking many samples: {listing(rows.index[~keep])}.")
    if flat.any():
        notes.append(f"Left out as constant: {listing(rows.index[flat])}.")
    rows = rows[keep & ~flat]
    if len(rows) < MIN_REPLICATES:
        raise ValueError(
            f"only {len(rows)} of the curves vary and have most of their samples, and "
            f"{MIN_REPLICATES} are needed; check the period, and the times"
        )
    gaps = rows.isna().sum(axis=1)
    if not gaps.any():
        return rows
    notes.append(
        f"Bridged {counted(gaps.sum(), 'empty slot')} of {rows.size:,} by straight lines, "
        f"in {counted(sum(gaps > 0), 'curve')}."
    )
    size, around = rows.shape[1], pd.concat([rows.T] * (3 if periodic else 1), ignore_index=True)
    return around.interpolate(limit_direction="both").iloc[size * periodic :][:size].T
