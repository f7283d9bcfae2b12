"""Plots: a result goes in and a HoloViews object comes out. Needs ``curvereg[dashboard]``."""

from curvereg.plots import style
from curvereg.plots.alignment import plot_alignment
from curvereg.plots.curves import bundle, plot_result
from curvereg.plots.keypoints import plot_keypoint_boxes, plot_keypoint_histogram
from curvereg.plots.matches import plot_matches, plot_overlay, plot_votes
from curvereg.plots.patches import (
    plot_fit_map,
    plot_image,
    plot_patch,
    plot_polar,
    plot_ring_profiles,
)
from curvereg.plots.simulations import (
    plot_null_histogram,
    plot_null_quantiles,
    plot_rates,
    plot_signals,
)

__all__ = [
    "bundle",
    "plot_alignment",
    "plot_fit_map",
    "plot_image",
    "plot_keypoint_boxes",
    "plot_keypoint_histogram",
    "plot_matches",
    "plot_null_histogram",
    "plot_null_quantiles",
    "plot_overlay",
    "plot_patch",
    "plot_polar",
    "plot_rates",
    "plot_result",
    "plot_ring_profiles",
    "plot_signals",
    "plot_votes",
    "style",
]
