"""Run the test that a design calls for."""

from typing import Any

import numpy as np

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Seed
from curvereg._core.curves import as_curves
from curvereg._core.groups.two_groups import group_shift_test
from curvereg._core.pair.shift import shift_test
from curvereg._tables.design import StudyDesign
from curvereg._tables.period import Timeline
from curvereg._tables.replicates import coarsened
from curvereg._tables.result import TableResult
from curvereg._tables.series import Series
from curvereg._tables.sides import Sides


def run_test(
    sides: Sides,
    line: Timeline,
    design: StudyDesign,
    *,
    noise: str,
    absolute_sigma: bool,
    rng: Seed,
    **model: Any,
) -> TableResult:
    """`model` holds the options that every test takes. The result has only the test's own notes."""
    for series in (sides.x, sides.y):  # so that a constant or a short curve is called by its name
        as_curves(series.values.ravel(), series.source, omit=True)
    if design.replicates is None:
        return _one_pair(sides, line, noise=noise, absolute_sigma=absolute_sigma, **model)

    (x, y), period, start = coarsened(design.replicates)
    notes: list[str] = []
    if (size := x.curves.shape[1]) < design.replicates.stacks[0].curves.shape[1]:
        notes.append(f"Averaged the samples of each cycle into {size:,} slots.")
    for name, given in (("errors", sides.x.errors is not None), ("noise", noise != "auto")):
        if given:
            notes.append(
                Message("Replicates show their own noise, so ", Option(name), " was not used.")
            )
    model |= {"period": period, "nan_policy": "omit"}
    if design.reference is None:
        model |= {"paired": design.paired, "independent": not design.consecutive}
        result = group_shift_test(x.curves, y.curves, rng=rng, **model)
    else:
        first, second = (np.ma.masked_invalid(s.curves).mean(axis=0).filled(np.nan) for s in (x, y))
        result = shift_test(first, second, reference=design.reference, **model)
    if model["periodic"] and abs(start) >= period:
        start %= period
    return TableResult.of(result._starting_at(start), notes=tuple(notes), _rows=tuple(y.names))


def _one_pair(sides: Sides, line: Timeline, **model: Any) -> TableResult:
    def in_one_row(series: Series, times: Any) -> tuple[Any, Any, Any]:
        values = series.values.ravel()
        if times is None and len(series.columns) > 1:
            size = series.values.shape[1]
            times = np.arange(size) * (line.period or size) / size
        errors = None if series.errors is None else series.errors.ravel()
        return values, None if times is None else np.tile(times, len(series.columns)), errors

    x, times, sigma = in_one_row(sides.x, line.times[0])
    y, times_y, sigma_y = in_one_row(sides.y, line.times[1])
    result = shift_test(
        x,
        y,
        period=line.period,
        times=times,
        times_y=times_y,
        sigma=sigma,
        sigma_y=sigma_y,
        nan_policy="omit",
        **model,
    )
    read = None if sides.x.times is None else np.tile(sides.x.times, len(sides.x.columns))
    return TableResult.of(result, _first=(read, x))
