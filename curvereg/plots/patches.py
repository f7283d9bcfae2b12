"""Plots of one LoFT patch: where it is, how it becomes curves, and where else it fits.

Further `options` of each function go to `curvereg.plots.style.styled`.
"""

from math import ceil
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.palettes import Magma256
from numpy.typing import ArrayLike

from curvereg._core.arrays import Array
from curvereg.loft import LocateResult, RingProfiles
from curvereg.loft._descriptor.filters import RingLayout
from curvereg.loft._pixels import Picture, as_grey
from curvereg.plots._picture import MAX_SIDE, as_bytes, extent, framed, raster, thumbnail
from curvereg.plots.style import GREEN, GREY, INK, ORANGE, PURPLE, SKY, draws, styled

_RING_COLOURS = [SKY, GREEN, PURPLE, ORANGE]
_WORST = 3  # where the map's colours end; most of them go to the fits that are good
_HEAT = [Magma256[int(255 * light)] for light in np.exp(-1.2 * np.linspace(0, _WORST, 96))]
_CIRCLE = np.exp(2j * np.pi * np.arange(49) / 48)
_ANGLE_AXIS: dict[str, Any] = {
    "xlabel": "angle (degrees)",
    "xlim": (0, 360),
    "xticks": [0, 90, 180, 270, 360],
}


@draws
def plot_image(
    image: Picture,
    point: ArrayLike | None = None,
    *,
    angle: float = 0.0,
    radius: float = 32,
    rings: int = 4,
    scale: float = 1,
    max_side: int = MAX_SIDE,
    **options: Any,
) -> hv.Overlay:
    """Draw an image in grey, with the rings around a point and a needle at `angle`.

    Parameters
    ----------
    image : array_like or Pillow image
    point : array_like, optional
        (row, column) in `image`.
    angle : float
        In radians, counter-clockwise from the right.
    radius, rings
        As in `curvereg.loft.describe`.
    scale : float
        If `image` is a reduced copy, by how much. The plot then counts in the original's pixels.
    max_side : int
        A larger image is averaged down to this many pixels a side.
    """
    grey = as_grey(image)
    bounds = extent(grey.shape, scale)
    layers = [raster(as_bytes(thumbnail(grey, max_side)), bounds)]
    if point is not None:
        centre, edges = _place(point, scale), scale * RingLayout(radius, rings, 1).edges
        circles = centre + edges[1:, None] * _CIRCLE
        needle = centre + np.exp(-1j * angle) * np.linspace(0, 1.45 * edges[-1], _CIRCLE.size)
        layers.append(_lines(np.array([circles[-1], needle]), INK, line_width=5, alpha=0.7))
        layers.append(_lines(needle[[0, -1]], "white", line_width=2))
        layers.append(_rings(circles, line_width=2))
    return framed(layers, bounds, **options)


@draws
def plot_patch(profiles: RingProfiles, **options: Any) -> hv.Overlay:
    """Draw the patch of `curvereg.loft.ring_profiles`, with the outer edge of each ring."""
    half = len(profiles.patch) / 2
    bounds = -half, -half, half, half
    edges = _rings(profiles.edges[1:, None] * _CIRCLE, line_width=2.5)
    return framed([raster(as_bytes(profiles.patch), bounds), edges], bounds, **options)


@draws
def plot_polar(profiles: RingProfiles, **options: Any) -> hv.Overlay:
    """Draw the patch unrolled, so that each ring is a band, with the outer edge of each."""
    rim = profiles.edges[-1]
    bands = raster(as_bytes(profiles.polar[::2, ::2]), (0, 0, 360, rim))
    edges = _rings(1j * profiles.edges[1:, None] + (0, 360), line_width=2.5)
    axes: dict[str, Any] = {"ylabel": "distance from the point (pixels)", "ylim": (0, rim + 0.3)}
    return styled(bands * edges, **_ANGLE_AXIS | axes | {"show_grid": False} | options)


@draws
def plot_ring_profiles(
    profiles: RingProfiles,
    *,
    smooth: bool = True,
    against: RingProfiles | None = None,
    angle: float = 0.0,
    **options: Any,
) -> hv.Overlay:
    """Draw each ring's brightness against the angle, in a lane of its own, all on one scale.

    Parameters
    ----------
    profiles : RingProfiles
    smooth : bool
        Draw the smoothed curves over the raw ones, and not the raw ones alone.
    against : RingProfiles, optional
        Another patch, whose smoothed curves are drawn dashed, delayed by `angle` radians.
    """
    rings, count = profiles.raw.shape
    lanes = np.arange(1, rings + 1)
    both = np.vstack([profiles.raw, (against or profiles).raw])
    reach = np.diff(np.quantile(both, [0.02, 0.98], axis=1), axis=0).max() or 1.0

    def in_lanes(curves: Array, every: int) -> Array:
        heights = (curves - curves.mean(axis=1, keepdims=True)) / reach + lanes[:, None]
        places = np.arange(0, count + 1, every)
        return 360 * places / count + 1j * heights[:, places % count].astype(np.float16)

    if smooth:
        layers = [
            _lines(in_lanes(profiles.raw, 2), GREY, line_width=1, line_alpha=0.5),
            _rings(in_lanes(profiles.smooth, 3), line_width=3),
        ]
    else:
        layers = [_rings(in_lanes(profiles.raw, 1), line_width=1.5)]
    if against is not None:
        delayed = np.roll(against.smooth, round(angle / (2 * np.pi) * count), axis=1)
        layers.append(_lines(in_lanes(delayed, 3), INK, line_width=1.25, line_dash="4 3"))
    axes: dict[str, Any] = {
        "ylabel": "brightness of ring",
        "ylim": (0.1, rings + 1),
        "yticks": lanes.tolist(),
    }
    return styled(hv.Overlay(layers), **_ANGLE_AXIS | axes | options)


@draws
def plot_fit_map(
    result: LocateResult, *, max_side: int = MAX_SIDE // 2, **options: Any
) -> hv.Overlay:
    """Draw the misfit of `curvereg.loft.locate` at every place, and circle the best.

    A map of over `max_side` pixels a side keeps the least value of each block, so no dip is lost.
    """
    known = np.isfinite(result.misfit)
    top, left = np.unravel_index(known.argmax(), known.shape)
    misfit = result.misfit[top : known.shape[0] - top, left : known.shape[1] - left]
    step, (height, width) = ceil(max(misfit.shape) / max_side), misfit.shape
    for axis in 0, 1:
        misfit = np.minimum.reduceat(misfit, range(0, misfit.shape[axis], step), axis)
    # Half precision is all that a colour shows, and compresses well.
    ratio = (
        np.minimum(misfit / (np.quantile(misfit, 0.25) or 1), _WORST)
        .astype(np.float16)
        .astype(np.float32)
    )
    bounds = left - 0.5, top - 0.5, left + width - 0.5, top + height - 0.5
    colours = raster(ratio, bounds, "misfit").opts(
        cmap=_HEAT,
        clim=(0, _WORST),
        clabel="misfit (1 is the lower quartile)",
        colorbar=True,
        colorbar_position="bottom",
        colorbar_opts=_COLOUR_BAR,
    )
    best = _lines(_place(result.point) + 0.05 * max(height, width) * _CIRCLE, "white", line_width=2)
    return framed([colours, best], bounds, **options)


_COLOUR_BAR = {
    "title_text_font_style": "normal",
    "title_text_font_size": "12px",
    "title_text_color": "#52606D",
    "major_label_text_color": "#52606D",
    "bar_line_color": None,
    "major_tick_line_color": None,
    "height": 8,
    "title_standoff": 4,
    "padding": 4,
}


def _place(point: ArrayLike, scale: float = 1) -> complex:
    row, column = (np.asarray(point, float) + 0.5) * scale - 0.5
    return complex(column, row)


def _lines(paths: Array, colour: str, **style: Any) -> hv.Curve:
    """Draw rows of complex x + iy in one colour."""
    broken = np.pad(np.atleast_2d(paths), [(0, 0), (0, 1)], constant_values=complex(np.nan, np.nan))
    places = broken.astype(np.complex64).ravel()
    return hv.Curve({"x": places.real, "y": places.imag}).opts(color=colour, **style)


def _rings(paths: Array, **style: Any) -> hv.Segments:
    """Draw rows of complex x + iy in the rings' colours. A `Path` takes far longer to redraw."""
    starts, ends = (part.astype(np.complex64).ravel() for part in (paths[:, :-1], paths[:, 1:]))
    ring = np.repeat(np.arange(len(paths), dtype=np.uint8), paths.shape[1] - 1) % len(_RING_COLOURS)
    columns = {"x": starts.real, "y": starts.imag, "x1": ends.real, "y1": ends.imag, "ring": ring}
    colours = {"color": "ring", "cmap": _RING_COLOURS, "clim": (0, len(_RING_COLOURS) - 1)}
    pieces = hv.Segments(columns, ["x", "y", "x1", "y1"], "ring")
    return pieces.opts(line_cap="round", show_legend=False, **colours | style)
