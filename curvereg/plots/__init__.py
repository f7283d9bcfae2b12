"""Plots: a result goes in and a HoloViews object comes out. Needs ``curvereg[dashboard]``."""

from curvereg.plots import style
from curvereg.plots.curves import bundle, plot_alignment, plot_result
from curvereg.plots.simulations import (
    plot_null_histogram,
    plot_null_quantiles,
    plot_rates,
    plot_signals,
)

__all__ = [
    "bundle",
    "plot_alignment",
    "plot_result",
    "plot_null_histogram",
    "plot_null_quantiles",
    "plot_rates",
    "plot_signals",
    "style",
]
