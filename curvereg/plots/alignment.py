"""Pictures of an alignment of many curves."""

from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from curvereg._core import clock
from curvereg._core.arrays import Array
from curvereg._core.groups.alignment import AlignResult
from curvereg.plots.curves import HEIGHT, bundle, panel_grid, trace
from curvereg.plots.style import BLUE, INK, ORANGE, literal, styled

ODD_LEVEL = 0.01  # a curve whose p-value of fit is below this is marked as odd


def plot_alignment(
    result: AlignResult,
    *,
    curves: ArrayLike | None = None,
    time_label: str = "time",
    value_label: str = "value",
) -> hv.Layout:
    """Draw the aligned curves on their template, and each curve's shift and distance from it.

    Curves whose p-value of fit is under 0.01 are marked as odd. Of the odd curves and of the
    typical ones, at most 60 each are drawn, evenly chosen.

    Parameters
    ----------
    result : AlignResult
    curves : array_like, optional
        The curves as they were given to `align`, for a first panel that shows them unaligned.
    time_label, value_label : str
        For the axes.
    """
    size = result.template.size
    times = np.arange(size) * (clock.hours(result.period) / size)
    odd = result.pvalues < ODD_LEVEL
    time = literal(time_label)
    axes: dict[str, Any] = {"xlabel": time, "ylabel": literal(value_label), "height": HEIGHT}
    kinds = ((odd, ORANGE, "odd"), (~odd, BLUE, "typical"))

    def bundles(values: Array) -> hv.Overlay:
        return hv.Overlay(
            [bundle(times, values[rows], color=color, label=name) for rows, color, name in kinds]
        )

    def by_curve(values: Array, title: str, label: str) -> hv.Overlay:
        points = [
            hv.Scatter((np.flatnonzero(rows) + 1, values[rows])).opts(
                color=color, size=5, alpha=0.8
            )
            for rows, color, _ in kinds
        ]
        return styled(
            hv.Overlay(points), title=title, xlabel="curve", ylabel=label, height=HEIGHT - 30
        )

    template = trace(times, result.template, INK, "template")
    before = [] if curves is None else [styled(bundles(np.asarray(curves)), title="Before", **axes)]
    return panel_grid(
        *before,
        styled(bundles(result.aligned) * template, title="After alignment", **axes),
        by_curve(np.asarray(clock.hours(result.shifts)), "Shifts", f"shift in {time}"),
        by_curve(result.distances, "Distance from the template", "rms difference"),
    )
