"""Pictures of a comparison of two curves, and the layers that other plots of curves share."""

from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from curvereg._core import clock
from curvereg._core.arrays import Array
from curvereg._core.band import DifferenceBand
from curvereg._core.results import ShiftTestResult
from curvereg.plots.style import BLUE, GREY, INK, ORANGE, RED, draws, literal, styled

HEIGHT = 235  # pixels: two rows of plots and the verdict fit on a laptop's screen
_MAX_POINTS = 3000  # of one curve: several to a pixel, and still quick to send
_MAX_CURVES = 60  # of one bundle: more only darken it


@draws
def plot_result(
    result: ShiftTestResult,
    *,
    names: tuple[str, str] = ("x", "y"),
    time_label: str = "time",
    value_label: str = "value",
) -> hv.Layout:
    """Draw two curves before and after alignment, their difference, and the fit by shift.

    The difference has its 95% band, and is shaded where that leaves 0. If it is smoothed, the
    samples' own differences are behind it in grey. Groups are drawn by their means. Curves
    longer than 3000 samples are thinned.

    Parameters
    ----------
    result : ShiftTestResult
        Of one comparison, not of a batch.
    names : pair of str
        For the legend.
    time_label, value_label : str
        For the axes.

    Examples
    --------
    >>> import numpy as np
    >>> from curvereg import shift_test
    >>> from curvereg.plots import plot_result
    >>> pulse = np.exp(np.cos(2 * np.pi * np.arange(64) / 64))
    >>> before, after, residual, fit = plot_result(shift_test(pulse, np.roll(pulse, 9)))
    """
    drawn, profile = result.curves(), result.fit_profile()
    first, second = (literal(name) for name in names)
    second += " (2)" * (first == second)
    time, value = literal(time_label), literal(value_label)
    axes: dict[str, Any] = {"xlabel": time, "ylabel": value, "height": HEIGHT}

    def overlay(times: Array, values: Array) -> hv.Overlay:
        return trace(drawn.times_x, drawn.x, BLUE, first) * trace(times, values, ORANGE, second)

    band = result.difference_band()
    left_over = _band(band)
    if band.smoothing > 1 or band.times.size != drawn.times_residual.size:
        left_over = trace(drawn.times_residual, drawn.residual, GREY, width=0.6) * left_over
    shift = clock.hours(result.shift)
    low, high = (clock.hours(end) for end in result.confidence_interval())
    fit = (
        hv.VSpan(low, high).opts(color=RED, alpha=0.12, line_alpha=0)
        * hv.VLine(shift).opts(color=RED, line_width=1.5)
        * hv.Curve((profile.shifts, profile.misfit)).opts(color=INK, line_width=1.5)
    )
    below = axes | {"height": HEIGHT - 30}
    left_axes: dict[str, Any] = below | {"ylabel": f"\N{GREEK CAPITAL LETTER DELTA} {value}"}
    fit_axes: dict[str, Any] = below | {"xlabel": f"shift in {time}", "ylabel": "rms difference"}
    return panel_grid(
        styled(overlay(drawn.times_y, drawn.y), title="Before", **axes),
        styled(overlay(drawn.times_aligned, drawn.aligned), title="After alignment", **axes),
        styled(left_over, title="What is left over", padding=(0, 0.1), **left_axes),
        styled(fit, title="Fit against shift", **fit_axes),
    )


def _band(band: DifferenceBand) -> hv.Overlay:
    """The difference in its band, over shading wherever the band leaves 0."""
    times = band.times
    low, high, middle = np.atleast_2d(band.low, band.high, band.difference)
    half_step = np.median(np.diff(times)) / 2
    spans: list[tuple[float, float]] = []
    for start, end in band.places():
        spans += [(start, end)] if start <= end else [(start, times[-1]), (times[0], end)]
    starts, ends = np.reshape(spans, (-1, 2)).T
    shading = hv.VSpans(
        (np.maximum(starts - half_step, times[0]), np.minimum(ends + half_step, times[-1]))
    )
    # A band is not drawn across a gap in the times.
    pieces = np.split(np.arange(times.size), np.flatnonzero(np.diff(times) > 5 * half_step) + 1)
    outlines = [
        (np.append(times[piece], times[piece][::-1]), np.append(under[piece], over[piece][::-1]))
        for under, over in zip(low, high, strict=True)
        for piece in pieces
    ]
    return hv.Overlay(
        [
            shading.opts(color=RED, alpha=0.14, line_alpha=0),
            hv.Polygons(outlines).opts(color=GREY, alpha=0.3, line_alpha=0),
            hv.HLine(0).opts(color=GREY, line_width=1),
            trace(times, middle, INK, width=1.2),
        ]
    )


@draws
def bundle(times: ArrayLike, curves: ArrayLike, *, color: str = BLUE, label: str = "") -> hv.Curve:
    """Draw the rows of `curves` as thin lines in one layer: at most 60, evenly chosen."""
    rows = np.atleast_2d(curves)
    rows = rows[_spread(len(rows), _MAX_CURVES)]
    places = _spread(rows.shape[1], _MAX_POINTS // 5)
    alpha = float(np.clip(2 / np.sqrt(len(rows) + 1), 0.3, 0.9))
    line = hv.Curve(_joined(np.asarray(times)[places], rows[:, places]), label=label)
    return line.opts(color=color, line_width=1, alpha=alpha)


def trace(times: Array, values: Array, color: str, label: str = "", width: float = 2) -> Any:
    """A line for samples on an even grid, and dots for those that are scattered or folded."""
    places = _spread(times.size, _MAX_POINTS)
    points = _joined(times[places], np.atleast_2d(values)[:, places])
    steps = np.diff(times)
    if np.ptp(steps) < 0.2 * steps.mean():
        return hv.Curve(points, label=label).opts(color=color, line_width=width)
    return hv.Scatter(points, label=label).opts(color=color, size=3, alpha=0.7)


def _joined(times: Array, rows: Array) -> tuple[Array, Array]:
    """Put rows end to end, with a NaN after each to break the line."""
    gap = np.full((len(rows), 1), np.nan)
    return np.tile(np.append(times, np.nan), len(rows)), np.hstack([rows, gap]).ravel()


def _spread(count: int, most: int) -> Array:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def panel_grid(*panels: Any) -> hv.Layout:
    return hv.Layout(panels).cols(2).opts(shared_axes=False, merge_tools=False)
