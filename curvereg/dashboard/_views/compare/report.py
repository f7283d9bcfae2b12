"""A comparison or an alignment of curves in plain words, with its plots and downloads."""

import math
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from curvereg._core import clock
from curvereg._core.arrays import Array
from curvereg._core.groups.alignment import AlignResult
from curvereg._core.results import ShiftTestResult
from curvereg.dashboard._runtime.content import Frame, format_pvalue
from curvereg.plots.alignment import ODD_LEVEL, plot_alignment
from curvereg.plots.curves import plot_result

_LEVEL = 0.05


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A result, and what is needed to talk about it.

    `names` are those of x and y, and `rows` those of the rows of ``result.aligned``. `times` go
    with its columns, if they are not an even grid over the period. `curves` were given to `align`.
    """

    result: ShiftTestResult | AlignResult
    code: str
    names: tuple[str, str]
    unit: str
    value_label: str
    time_name: str = "time"
    times: Array | None = None
    rows: tuple[str, ...] = ()
    curves: Array | None = None
    notes: tuple[str, ...] = ()

    @property
    def labels(self) -> dict[str, Any]:
        time = f"{self.time_name} ({self.unit})" if self.unit else self.time_name
        return {"time_label": time, "value_label": self.value_label}


def report(outcome: Outcome) -> Frame:
    """Put an outcome on the page."""
    result = outcome.result
    frame = (
        _alignment(result, outcome)
        if isinstance(result, AlignResult)
        else _comparison(result, outcome)
    )
    downloads = {"aligned-curves.csv": lambda: _aligned_table(outcome), **frame.downloads}
    warnings = (*result.warnings, *outcome.notes)
    return replace(frame, warnings=warnings, downloads=downloads, code=outcome.code)


def _comparison(result: ShiftTestResult, outcome: Outcome) -> Frame:
    fields = result.to_dict()
    # Two digits of the interval's width, within what the period can resolve.
    resolution = np.clip(4 * fields["shift_se"], 1e-6 * fields["period"], 0.1 * fields["period"])
    digits = max(0, 1 - math.floor(math.log10(resolution)))
    shift, low, high = (
        f"{v:z.{digits}f}" for v in (fields["shift"], *fields["confidence_interval"])
    )
    unit = f" {outcome.unit}".rstrip()
    first, second = outcome.names
    if not result.identified:
        lag = "the shift is not identified"
    elif float(low) <= 0 <= float(high):
        lag = f"{second} is not clearly earlier or later than {first}"
    else:
        lag = f"{second} is {'later' if float(low) > 0 else 'earlier'} by {shift.lstrip('-')}{unit}"

    if result.pvalue > _LEVEL:
        headline = f"One shape fits both; {lag}."
        detail = "There is no evidence at the 5% level that the shapes differ, which is not proof "
        detail += "that they agree."
    else:
        doubt = "seem to differ, but read the warning" if result.warnings else "differ"
        headline = f"The shapes {doubt}."
        detail = "Even the best shift leaves more than noise would, at the 5% level. The interval "
        detail += "assumes one shape, so take it as a rough guide."
    numbers: dict[str, str | tuple[str, str]] = {
        "Shift": (shift + unit, f"95% interval {low} to {high}"),
        "p-value": (format_pvalue(fields["pvalue"]), "for one shape"),
    }
    if not result.identified:
        numbers["Shift"] = ("unknown", f"best fit {shift}{unit}")
    if fields["gain"] != 1:
        numbers["Gain"] = (f"{fields['gain']:.3g}", "y over x")
    return Frame(
        headline=headline,
        detail=detail,
        numbers=numbers,
        figures=list(plot_result(result, names=outcome.names, **outcome.labels)),
        downloads={"result.json": lambda: fields},
    )


def _alignment(result: AlignResult, outcome: Outcome) -> Frame:
    shifts = np.asarray(clock.hours(result.shifts))
    odd = int(np.sum(result.pvalues < ODD_LEVEL))
    fields = {
        "curves": _row_names(outcome),
        "shifts": shifts,
        **{name: getattr(result, name) for name in ("pvalues", "distances", "gains", "offsets")},
        "template": result.template,
        "period": clock.hours(result.period),
        "warnings": result.warnings,
    }
    spread = f"{np.std(shifts):.3g} {outcome.unit}".rstrip()
    return Frame(
        headline=f"{shifts.size - odd} of {shifts.size} curves fit one template.",
        detail="A curve is odd if it fits the template worse than 99% of typical curves would.",
        numbers={
            "Spread of shifts": (spread, "standard deviation"),
            "Odd curves": (str(odd), f"p below {ODD_LEVEL}"),
        },
        figures=list(plot_alignment(result, curves=outcome.curves, **outcome.labels)),
        downloads={"result.json": lambda: fields},
    )


def _row_names(outcome: Outcome) -> list[str]:
    count = len(outcome.result.aligned)
    return list(outcome.rows) or [f"curve {number + 1}" for number in range(count)]


def _aligned_table(outcome: Outcome) -> pd.DataFrame:
    """A column of times, the reference that the curves were moved onto, and each moved curve."""
    result = outcome.result
    first, second = outcome.names
    size = result.aligned.shape[-1]
    times = outcome.times
    if times is None:
        times = np.arange(size) * (cast(float, clock.hours(result.period)) / size)
    if isinstance(result, AlignResult):
        heading, reference = "template", result.template
    elif result.aligned.ndim == 2:
        heading, reference = f"mean of {first}", result.curves().x
    else:
        heading, reference = (
            first,
            result.curves().x if outcome.curves is None else outcome.curves[0],
        )
    moved = _row_names(outcome) if result.aligned.ndim == 2 else [second]
    table = pd.DataFrame(
        np.vstack([reference, result.aligned]).T,
        columns=[heading, *(f"{name} aligned" for name in moved)],
    )
    table.insert(0, outcome.time_name, times, allow_duplicates=True)
    return table
