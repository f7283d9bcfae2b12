"""Plots of simulations: the null law of the statistic, and rates of rejection."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from curvereg.experiments import NullDraws
from curvereg.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PALETTE, draws, styled

_DASHES = ("solid", "dashed", "dotted", "dashdot")
_LAWS = {  # colour, dash, marker
    "normal": (ORANGE, "dashed", "triangle"),
    "chi2": (GREEN, "dotted", "square"),
    "profile": (BLUE, "solid", "circle"),
}
_STATISTIC = "statistic \N{GREEK CAPITAL LETTER DELTA}"


@draws
def plot_null_histogram(draws: NullDraws, **options: Any) -> hv.Overlay:
    """Draw the histogram of `curvereg.experiments.null_draws` under the three laws' densities.

    Further `options` go to `curvereg.plots.style.styled`.
    """
    low, high = _span(draws)
    counts, edges = np.histogram(draws.statistic, 48, (low, high))
    density = counts / (draws.statistic.size * np.diff(edges))
    bars = hv.Histogram((edges, density), kdims="statistic", vdims="density", label="draws")
    layers = [bars.opts(fill_color="#CBD2D9", line_color="white", line_width=0.5)]
    grid = np.linspace(low, high, 101)[1:]
    chances = special.ndtr(np.linspace(-5, 5, 501))
    for null, (colour, dash, _) in _LAWS.items():
        quantiles = draws._quantiles(null, chances)
        heights = np.interp(grid, quantiles, np.gradient(chances, quantiles), left=0, right=0)
        curve = hv.Curve((grid, heights), "statistic", "density", label=null)
        layers.append(curve.opts(color=colour, line_dash=dash, line_width=2))
    labels: dict[str, Any] = {"xlabel": _STATISTIC, "legend_cols": 4}
    return styled(hv.Overlay(layers), **labels | options)


@draws
def plot_null_quantiles(draws: NullDraws, **options: Any) -> hv.Overlay:
    """Draw the quantiles of the draws against those of each law: a QQ plot.

    Points above the diagonal mean that the law rejects too often. Further `options` go to
    `curvereg.plots.style.styled`.
    """
    reach = -special.ndtri(min(0.25, max(0.001, 5 / draws.statistic.size)))
    chances = special.ndtr(np.linspace(-reach, reach, 21))
    observed = np.quantile(draws.statistic, chances)
    ends = _span(draws)
    layers = [hv.Curve((ends, ends), "law", "draws").opts(color=GREY, line_width=1)]
    for null, (colour, _, marker) in _LAWS.items():
        points = hv.Scatter((draws._quantiles(null, chances), observed), "law", "draws", label=null)
        layers.append(points.opts(color=colour, marker=marker, size=6))
    labels: dict[str, Any] = {
        "xlabel": "quantile of the law",
        "ylabel": "quantile of the draws",
        "legend_cols": 3,
    }
    labels |= {"xlim": ends, "ylim": ends}
    return styled(hv.Overlay(layers), **labels | options)


@draws
def plot_rates(
    table: pd.DataFrame,
    x: str,
    by: str,
    *,
    names: Mapping[Any, str] | None = None,
    mark: float | None = None,
    alpha: float = 0.05,
    **options: Any,
) -> hv.Overlay:
    """Draw the rates in an experiment's table, each curve in a band of its 95% intervals.

    Parameters
    ----------
    table : pandas.DataFrame
        Rows from `curvereg.experiments`, narrowed to one for each `x` and `by`.
    x, by : str
        The column along the axis, and the one that tells the curves apart.
    names : mapping, optional
        The legend's text for values of `by`.
    mark : float, optional
        A place on the axis to mark with a line.
    alpha : float
        The nominal level, drawn as a dashed line.
    **options
        For `curvereg.plots.style.styled`.
    """
    if table.empty or table.duplicated([x, by]).any():
        raise ValueError(f"the table needs one row for each {x} and {by}; narrow it with .query()")
    layers = [hv.HLine(alpha).opts(color=GREY, line_dash="dashed", line_width=1)]
    if mark is not None:
        layers.append(hv.VLine(mark).opts(color=INK, line_width=1))
    groups = table.groupby(by, sort=False, dropna=False)
    for (value, rows), colour, dash in zip(groups, cycle(PALETTE), cycle(_DASHES)):
        place, rate, low, high = rows.sort_values(x)[[x, "rate", "low", "high"]].to_numpy(float).T
        band = hv.Area((place, low, high), x, ["rate", "high"])
        line = hv.Curve((place, rate), x, "rate", label=(names or {}).get(value, str(value)))
        layers.append(band.opts(color=colour, fill_alpha=0.2, line_alpha=0))
        layers.append(line.opts(color=colour, line_dash=dash, line_width=2))
    labels: dict[str, Any] = {"ylabel": "share rejected", "legend_cols": min(groups.ngroups, 4)}
    return styled(hv.Overlay(layers), **labels | options)


@draws
def plot_signals(
    curves: Mapping[str, ArrayLike], *, samples: ArrayLike | None = None, **options: Any
) -> hv.Overlay:
    """Draw named curves, each sampled evenly over one period, above any noisy `samples`.

    Further `options` go to `curvereg.plots.style.styled`.
    """

    def over_time(element: Any, values: ArrayLike, label: str) -> Any:
        heights = np.asarray(values, np.float32)
        times = np.arange(heights.size, dtype=np.float32) / heights.size
        return element((times, heights), "time", "value", label=label)

    layers = []
    if samples is not None:
        layers.append(
            over_time(hv.Scatter, samples, "samples").opts(color=GREY, size=2.5, alpha=0.5)
        )
    for (label, values), colour in zip(curves.items(), cycle(PALETTE)):
        layers.append(over_time(hv.Curve, values, label).opts(color=colour, line_width=2))
    labels: dict[str, Any] = {"xlabel": "time (periods)", "legend_cols": len(layers)}
    return styled(hv.Overlay(layers), **labels | options)


def _span(draws: NullDraws) -> tuple[float, float]:
    """A range that holds the laws, and the draws wherever they have strayed."""
    first, last = draws._quantiles("profile", np.array([0.0002, 0.9995]))
    low, high = np.quantile(draws.statistic, [0.001, 0.999])
    return min(first, low), max(last, high)
