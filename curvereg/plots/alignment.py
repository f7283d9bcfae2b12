"""Pictures of many curves: aligned to one shape, or sorted into several."""

from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from curvereg._core import clock
from curvereg._core.arrays import Array
from curvereg._core.groups.alignment import AlignResult
from curvereg._core.groups.clustering import ClusterResult
from curvereg.plots.curves import HEIGHT, bundle, panel_grid, trace
from curvereg.plots.style import BLUE, GREY, INK, ORANGE, PALETTE, draws, literal, styled

ODD_LEVEL = 0.01  # a curve whose p-value of fit is below this is marked as odd
_MAX_DOTS = 2000  # of one kind of curve, in a panel with a dot for each

Kind = tuple[Array, str, str]  # which curves, their colour and their name


@draws
def plot_alignment(
    result: AlignResult,
    *,
    curves: ArrayLike | None = None,
    time_label: str = "time",
    value_label: str = "value",
    start: float = 0.0,
    channel: int = 0,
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
    start : float
        The time of the first sample; in hours, if the period is a duration.
    channel : int
        The one to draw, if the curves have several.
    """
    aligned = _one_channel(result.aligned, result.channel_axis, channel)
    times = _times(result, start)
    odd = result.pvalues < ODD_LEVEL
    kinds = [(odd, ORANGE, "odd"), (~odd, BLUE, "typical")]
    axes = _axes(time_label, value_label)
    template = trace(times, np.atleast_2d(result.template)[channel], INK, "template")
    panels = [styled(_bundles(times, aligned, kinds) * template, title="After alignment", **axes)]
    if curves is not None:
        given = _one_channel(curves, result.channel_axis, channel)
        panels.insert(0, styled(_bundles(times, given, kinds), title="Before", **axes))
    return panel_grid(*panels, *_by_curve(result, kinds, axes["xlabel"]))


@draws
def plot_clusters(
    result: ClusterResult,
    *,
    curves: ArrayLike | None = None,
    time_label: str = "time",
    value_label: str = "value",
    start: float = 0.0,
    channel: int = 0,
) -> hv.Layout:
    """Draw each cluster on its template, and each curve's shift and distance from its template.

    The six largest clusters get a colour and a panel each, and any others are grey. At most 60
    curves of a cluster are drawn, evenly chosen.

    Parameters
    ----------
    result : ClusterResult
    curves : array_like, optional
        The curves as they were given to `cluster`, for a first panel that shows them unaligned.
    time_label, value_label, start, channel
        As in `plot_alignment`.
    """
    aligned = _one_channel(result.aligned, result.channel_axis, channel)
    templates = _one_channel(result.templates, None if result.channel_axis is None else 1, channel)
    times, axes = _times(result, start), _axes(time_label, value_label)
    colors = PALETTE[: result.n_clusters]
    kinds = [(result.labels == label, color, "") for label, color in enumerate(colors)]
    panels = []
    for label, (rows, color, _) in enumerate(kinds):
        drawn = bundle(times, aligned[rows], color=color) * trace(times, templates[label], INK)
        title = f"Cluster {label}: {rows.sum():,} curve{'s' * int(rows.sum() != 1)}"
        panels.append(styled(drawn, title=title, **axes))
    kinds.append((result.labels >= len(colors), GREY, ""))
    if curves is not None:
        given = _one_channel(curves, result.channel_axis, channel)
        panels.insert(0, styled(_bundles(times, given, kinds), title="Before", **axes))
    if len(panels) % 2:  # the last row of curves has room for all the templates together
        shades = [*colors, *[GREY] * (result.n_clusters - len(colors))]
        lines = [trace(times, *pair) for pair in zip(templates, shades, strict=True)]
        panels.append(styled(hv.Overlay(lines), title="Templates", **axes))
    return panel_grid(*panels, *_by_curve(result, kinds, axes["xlabel"]))


def _one_channel(curves: ArrayLike, channel_axis: int | None, channel: int) -> Array:
    values = np.asarray(curves)
    return values if channel_axis is None else values.take(channel, axis=channel_axis)


def _times(result: AlignResult | ClusterResult, start: float) -> Array:
    size = result.aligned.shape[-1]
    return start + np.arange(size) * (clock.hours(result.period) / size)


def _axes(time_label: str, value_label: str) -> dict[str, Any]:
    return {"xlabel": literal(time_label), "ylabel": literal(value_label), "height": HEIGHT}


def _bundles(times: Array, values: Array, kinds: list[Kind]) -> hv.Overlay:
    lines = [bundle(times, values[rows], color=color, label=name) for rows, color, name in kinds]
    # The lines are too faint for a legend, so each shares its entry with an empty, solid one.
    solid = [
        hv.Curve([(times[0], np.nan)], label=name).opts(color=color)
        for _, color, name in kinds
        if name
    ]
    return hv.Overlay(lines + solid)


def _by_curve(result: AlignResult | ClusterResult, kinds: list[Kind], time: str) -> list[Any]:
    """Two panels with a dot for each curve, in the order given: its shift and its distance."""

    def panel(values: Array, title: str, label: str) -> hv.Overlay:
        dots = []
        for rows, color, _ in kinds:
            shown = np.flatnonzero(rows)[:: 1 + rows.sum() // _MAX_DOTS]
            dots.append(hv.Scatter((shown + 1, values[shown])).opts(color=color, size=5, alpha=0.8))
        return styled(
            hv.Overlay(dots), title=title, xlabel="curve", ylabel=label, height=HEIGHT - 30
        )

    return [
        panel(np.asarray(clock.hours(result.shifts)), "Shifts", f"shift in {time}"),
        panel(result.distances, "Distance from the template", "rms difference"),
    ]
