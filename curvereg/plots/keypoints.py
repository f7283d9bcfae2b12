"""Plots of the paper's keypoint experiment.

Further `options` of each function go to `curvereg.plots.style.styled`.
"""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from curvereg.plots.style import BLUE, INK, ORANGE, draws, styled

_STATISTIC = "statistic \N{GREEK CAPITAL LETTER DELTA}"
_PAIRS = [("same", "true pairs", BLUE, -0.19), ("different", "false pairs", ORANGE, 0.19)]
_HALF_BOX = 0.15


@draws
def plot_keypoint_histogram(table: pd.DataFrame, **options: Any) -> hv.Overlay:
    """Draw one case of `curvereg.experiments.keypoint_histogram`, under the law of true pairs."""
    _require_one_each(table, ["left"], "bin")
    edges = np.append(table["left"], table["right"].iloc[-1])
    bars = hv.Histogram(
        (edges, table["density"]), kdims="statistic", vdims="density", label="true pairs"
    )
    middles = (edges[1:] + edges[:-1]) / 2
    law = hv.Curve((middles, table["law"]), "statistic", "density", label="chi-squared law")
    bars.opts(fill_color=BLUE, fill_alpha=0.45, line_color="white", line_width=0.5)
    law.opts(color=INK, line_width=2)
    labels: dict[str, Any] = {"xlabel": _STATISTIC, "legend_cols": 2}
    return styled(bars * law, **labels | options)


@draws
def plot_keypoint_boxes(table: pd.DataFrame, *, threshold: float, **options: Any) -> hv.Overlay:
    """Draw box plots from `curvereg.experiments.keypoint_summary`, and a dashed `threshold`.

    A box spans the quartiles, and its whiskers reach from the 1% to the 99% quantile.
    """
    _require_one_each(table, ["sigma", "pair"], "sigma and pair")
    levels = np.unique(table["sigma"])
    layers = [hv.HLine(threshold).opts(color=INK, line_dash="dashed", line_width=1)]
    for pair, label, colour, aside in _PAIRS:
        rows = table[table["pair"] == pair]
        x = np.searchsorted(levels, rows["sigma"]) + aside
        left, right = x - _HALF_BOX, x + _HALF_BOX
        whiskers = hv.Segments((x, rows["q01"], x, rows["q99"]))
        boxes = hv.Rectangles((left, rows["q25"], right, rows["q75"]), label=label)
        medians = hv.Segments((left, rows["median"], right, rows["median"]))
        layers += [
            whiskers.opts(color=colour, line_width=2),
            boxes.opts(color=colour, line_color=colour, show_legend=True),
            medians.opts(color="white", line_width=1),
        ]
    axes: dict[str, Any] = {
        "xlabel": "noise \N{GREEK SMALL LETTER SIGMA} (grey levels)",
        "xlim": (-0.5, levels.size - 0.5),
        "xticks": [(place, f"{level:g}") for place, level in enumerate(levels)],
        "ylabel": _STATISTIC,
        "logy": True,
        "legend_cols": 2,
    }
    return styled(hv.Overlay(layers), **axes | options)


def _require_one_each(table: pd.DataFrame, columns: list[str], each: str) -> None:
    if table.empty or table.duplicated(columns).any():
        raise ValueError(f"the table needs one row for each {each}; narrow it with .query()")
