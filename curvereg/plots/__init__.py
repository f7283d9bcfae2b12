"""Plots: a result goes in and a HoloViews object comes out. Needs ``curvereg[dashboard]``."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from curvereg.plots import style
    from curvereg.plots.alignment import plot_alignment, plot_clusters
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
    "plot_clusters",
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

# Loaded on first use, so that a plot of curves does not wait for SciPy's statistics or for Pillow.
_MODULES = ("curves", "alignment", "matches", "patches", "keypoints", "simulations")


def __getattr__(name: str) -> Any:
    if name == "style" or name in _MODULES:
        return import_module(f"curvereg.plots.{name}")
    if name in __all__:
        modules = (import_module(f"curvereg.plots.{each}") for each in _MODULES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))
    raise AttributeError(f"module 'curvereg.plots' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
