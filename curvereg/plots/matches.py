"""Plots of two matched images: the matches, the overlay, and what each match says.

Images of over `max_side` pixels a side are averaged down. Further `options` of each function go
to `curvereg.plots.style.styled`.
"""

from dataclasses import replace
from typing import Any

import holoviews as hv
import numpy as np

from curvereg._core.arrays import Array
from curvereg.loft import MatchResult
from curvereg.loft._pixels import Picture
from curvereg.plots._picture import (
    MAX_SIDE,
    as_bytes,
    drawable,
    extent,
    framed,
    raster,
    rounded,
    thumbnail,
)
from curvereg.plots.style import BLUE, INK, ORANGE, SKY, draws, styled

_GAP = 0.03  # between the two images, as a share of their height


@draws
def plot_matches(
    result: MatchResult,
    image_a: Picture,
    image_b: Picture,
    *,
    max_lines: int = 32,
    max_side: int = MAX_SIDE,
    **options: Any,
) -> hv.Overlay:
    """Draw two images side by side with every match marked, and join up to `max_lines` of them.

    The lines are spread over the first image, and shared between inliers and outliers in
    proportion to their numbers.
    """
    layers, places, left = [], [], 0.0
    for image, points in (image_a, result.points_a), (image_b, result.points_b):
        grey = drawable(image)
        height, width = grey.shape
        # Lighter shadows and dimmer highlights, against which the marks stand out.
        dimmed = rounded(205 * (as_bytes(thumbnail(grey, max_side)) / 255) ** 0.85)
        layers.append(raster(dimmed, (left, 0, left + width / height, 1)))
        places.append(np.float32((points[:, ::-1] + 0.5) / height + (left, 0)))
        left += width / height + _GAP
    ends = np.stack(places, axis=1)
    kinds: list[tuple[str, Array, str, dict[str, Any]]] = [
        ("outliers", ~result.inliers, ORANGE, {"marker": "x", "size": 5}),
        ("inliers", result.inliers, SKY, {"radius": 0.0065, "line_width": 0}),
    ]
    for label, chosen, colour, shape in kinds:
        pairs = ends[chosen]
        joined = pairs[_spread(pairs[:, 0], round(max_lines * len(pairs) / max(len(ends), 1)))]
        lines = hv.Segments(joined.reshape(-1, 4), label=label)
        marks = hv.Points(pairs.reshape(-1, 2), label=label)
        layers.append(lines.opts(color=colour, line_width=1.4))
        layers.append(marks.opts(color=colour, **shape))
    return framed(layers, (0, 0, left - _GAP, 1), **{"legend_cols": 2} | options)


def _spread(points: Array, count: int) -> list[int]:
    """Pick points one by one, each as far as can be from those before it."""
    picked, distance = [], np.full(len(points), np.inf)
    for _ in range(min(count, len(points))):
        picked.append(int(distance.argmax()))
        distance = np.minimum(distance, np.hypot(*(points - points[picked[-1]]).T))
        distance[picked] = -1
    return picked


@draws
def plot_overlay(
    result: MatchResult,
    image_a: Picture,
    image_b: Picture,
    *,
    max_side: int = MAX_SIDE,
    **options: Any,
) -> hv.Overlay:
    """Lay the second image, in blue, over the first, in orange. Where they agree, it is grey.

    The second is moved by the transform, or just stretched to fit if there is none.
    """
    first, second = (thumbnail(drawable(image), max_side) for image in (image_a, image_b))
    if result.transform is None:
        transform = _resizing(first.shape, second.shape)
    else:
        enlarge = _resizing(first.shape, result.shape_a)
        transform = _resizing(result.shape_b, second.shape) @ result.transform @ enlarge
    small = replace(result, transform=transform, shape_a=first.shape, shape_b=second.shape)
    orange, moved = as_bytes(first).astype(float), small.warp(second)
    seen = np.isfinite(moved)
    blue = 0.45 * orange
    if seen.any():  # a change of exposure is no disagreement
        levels = (moved[seen] - moved[seen].mean()) / (moved[seen].std() or 1)
        blue[seen] = rounded(orange[seen].mean() + orange[seen].std() * levels)
    colours = np.dstack([orange, (orange + blue) / 2, blue]).astype(np.uint8)
    bounds = extent(result.shape_a)
    return framed([hv.RGB(colours[::-1], bounds=bounds)], bounds, **options)


def _resizing(before: tuple[int, ...], after: tuple[int, ...]) -> Array:
    """The matrix that carries (row, column, 1) of a picture into a resized copy."""
    matrix = np.diag([*np.divide(after, before), 1.0])
    matrix[:2, 2] = (matrix.diagonal()[:2] - 1) / 2
    return matrix


@draws
def plot_votes(result: MatchResult, **options: Any) -> hv.Overlay:
    """Draw the turn and the zoom that each match found by itself, and those of the transform."""
    votes = np.column_stack([np.degrees(result.angles), result.scales]).astype(np.float32)
    found = np.empty((0, 2))
    if result.rotation is not None:
        found = np.array([[np.degrees(result.rotation), result.zoom]])
    kinds = [
        (
            "outliers",
            votes[~result.inliers],
            {"color": ORANGE, "marker": "x", "size": 6, "line_width": 1.5},
        ),
        ("inliers", votes[result.inliers], {"color": BLUE, "size": 4, "alpha": 0.5}),
        ("transform", found, {"line_color": INK, "fill_alpha": 0, "size": 26}),
    ]
    layers = [
        hv.Points(points, ["turn", "zoom"], label=label).opts(**style)
        for label, points, style in kinds
    ]
    reach = 1.25 * max(4, *result.scales, *1 / result.scales, 0)
    axes: dict[str, Any] = {
        "xlabel": "turn (degrees)",
        "xlim": (-190, 190),
        "xticks": [-180, -90, 0, 90, 180],
    }
    axes |= {"logy": True, "ylim": (1 / reach, reach), "legend_cols": 3}
    axes["yticks"] = [(2.0**k, str(2**k) if k >= 0 else f"1/{2**-k}") for k in range(-6, 7)]
    return styled(hv.Overlay(layers), **axes | options)
