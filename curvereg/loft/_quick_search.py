"""Coarse to fine: `locate` at half size says where to call it at full size.

A full search would keep a click in the dashboard waiting.
"""

from math import ceil, sqrt
from typing import Any

import numpy as np

from curvereg._core.arrays import Array
from curvereg.loft._descriptor.describe import describe
from curvereg.loft._descriptor.locate import LocateResult, locate
from curvereg.loft._matching.scene import halve
from curvereg.loft._pixels import estimate_noise

LEAST_SIDE = 72  # room for a patch, and for it to move a little
_PIXELS = 270_000  # the most that can be searched while a click still feels immediate
_RADIUS = 32  # the default of `locate`
_AIM = 3  # no hand hits a pixel, so a place stands for the best one this near to it
# A copy differs only by its resampling, but another photograph by exposure, focus and viewpoint.
_COPY: dict[str, Any] = {"model_error": 0.01}
_SEPARATE: dict[str, Any] = {"gain": True, "model_error": 0.25}


def reduction(a: Array, b: Array) -> int:
    """The factor by which two images must be averaged down to be searched quickly."""
    return ceil(sqrt(max(a.size, b.size) / _PIXELS))


def narrow_down(
    a: Array, point: Array, b: Array, aimed: Array | None, *, copy: bool
) -> tuple[LocateResult, list[int], dict[str, Any]]:
    """Search all of `b` at half size, with half the frequencies.

    Returns that result; the top, bottom, left and right of the window around its best place, or
    around `aimed` if that is given; and the options with which to call `locate` on the window.
    """
    options, small = _COPY if copy else _SEPARATE, halve(a)
    place = inside((point - 0.5) / 2, small, _RADIUS // 2)
    rough = locate(small, place, halve(b), radius=_RADIUS // 2, n_freq=8, **options)
    centre = np.rint(inside(2 * rough.point + 0.5 if aimed is None else aimed, b)).tolist()
    reach = _RADIUS + _AIM
    window = [int(end) for at in centre for end in (max(at - reach, 0), at + reach + 1)]
    # A window's texture could pass for noise, so the whole images' levels are kept.
    levels = tuple(float(f"{estimate_noise(image):.4g}") for image in (a, b))
    return rough, window, options | ({"sigma": levels} if all(levels) else {})


def inside(point: Array, image: Array, margin: int = _RADIUS) -> Array:
    """The nearest place at which a patch fits in the image."""
    return np.clip(point, margin, np.array(image.shape) - 1 - margin)


def textured_spot(image: Array) -> Array:
    """Pick a patch that is rich in detail, and so central that no turn takes it out of view."""
    steps = np.linspace(-1, 1, 11) * (min(image.shape) / 2 - _RADIUS - 1) / 2
    grid = np.rint((np.array(image.shape) - 1) / 2 + np.dstack(np.meshgrid(steps, steps)))
    spots = describe(image, grid.reshape(-1, 2), sigma=1)
    # The first harmonic is left out: a straight edge has much of it, and fits all along itself.
    return spots.points[np.abs(spots.coeffs[..., 1:]).sum(axis=(1, 2)).argmax()]
