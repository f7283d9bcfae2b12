"""Fade whatever stays put between two frames, so that what moves can be matched.

Dust, vignetting, fixed-pattern noise, dead columns, captions and borders differ in place and in
size, but all are alike in the two frames at the same pixels. So each size of detail is kept only
where the frames, as they lie, do not correlate.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft, ndimage

from curvereg._core.arrays import Array
from curvereg.loft._matching.overlap.bands import Band, compare_bands
from curvereg.loft._matching.scene import Scene, halvings_to

_PIXELS = 4_500_000  # larger frames are averaged down first, for time and memory
_WIDTHS = (3, 5, 9, 17, 33)  # of the box filters whose differences are the bands
_LEAST_WINS = 10  # blocks; each star of a field wins about three
_ALIKE, _SHARP = 0.9, 4  # a shared edge correlates so well, and is so many times the usual step


def moving_parts(a: Scene, b: Scene, tick: Callable[[], object]) -> tuple[Scene, Scene]:
    """Two scenes of one shape, without what they have in common."""
    level = min(halvings_to(_PIXELS, a.pixels.size), a.most_halvings())
    pair = _without_shared_edges(np.stack([scene.level(level)[0] for scene in (a, b)]))
    moving, kept = np.zeros_like(pair), []
    for width in _WIDTHS:
        tick()
        smooth = _box(pair, width)
        band, pair = pair - smooth, smooth
        keep = np.clip(1 - _likeness(band, 2 * width + 1), 0, 1)
        moving += band * keep
        kept.append(keep.mean())
    # Noise that the frames share is part of the fixed pattern.
    first, second = (
        Scene(_enlarged(pixels, level, a.shape), scene.usable, scene.sigma * np.sqrt(kept[0]))
        for pixels, scene in zip(moving, (a, b), strict=True)
    )
    return first, second


def is_other_motion(
    parts: tuple[Scene, Scene], transform: Array, usual: Array, budget: int
) -> bool:
    """Whether a transform explains some of the moving parts far better than the `usual` one does.

    Chance, and remnants of what is fixed, do that as often when the frames change places.
    """
    a, b = parts
    trials = (a, b, usual), (a, b, transform), (b, a, transform)
    before, after, swapped = (
        {band.step: band for band in compare_bands(*trial, budget, whole=True)} for trial in trials
    )

    def wins(bands: dict[int, Band]) -> int:
        count = 0
        for step in bands.keys() & before.keys():
            ours, theirs = bands[step], before[step]
            halved = 1 - ours.correlation < (1 - np.maximum(theirs.correlation, 0)) / 2
            count += int(np.sum(halved & (np.minimum(ours.cover, theirs.cover) > 0.5)))
        return count

    return wins(after) > _LEAST_WINS + 2 * wins(swapped)


def _without_shared_edges(pair: Array) -> Array:
    """Level the steps that both frames take at one place, and rebuild them from the other steps.

    A sharp edge reaches into every band, and would take much of the scene with it if faded there.
    """
    curvature = np.zeros_like(pair)
    for axis in 1, 2:
        steps = np.diff(pair, axis=axis)
        # A step that runs along a whole row or column is a stripe of the sensor's.
        steps -= np.median(steps, axis=(0, 3 - axis), keepdims=True)
        size = np.sqrt(np.abs(steps[0] * steps[1]))
        usual = np.median(size[::3, ::3])
        shared = (_likeness(steps, 3) > _ALIKE) & (size > _SHARP * usual)
        # Each frame's own height of the edge, so that a change of exposure leaves no trace of it.
        height = np.sqrt(np.abs(_box(steps**2, 3))) + 1e-12
        steps -= shared * height * (steps / height).mean(axis=0)
        curvature += np.diff(steps, axis=axis, prepend=0, append=0)
    # Poisson's equation, which the cosine transform solves.
    down, across = (2 * np.cos(np.pi * np.arange(n) / n) - 2 for n in pair.shape[1:])
    response = np.minimum(down[:, None] + across, -1e-4).astype(np.float32)
    return fft.idctn(fft.dctn(curvature, axes=(1, 2)) / response, axes=(1, 2))


def _likeness(pair: Array, width: int) -> Array:
    """The correlation of two images in the square around each pixel."""
    first, second, cross = _box(np.stack([pair[0] ** 2, pair[1] ** 2, pair[0] * pair[1]]), width)
    return cross / (np.sqrt(np.abs(first)) * np.sqrt(np.abs(second)) + 1e-12)


def _enlarged(pixels: Array, level: int, shape: tuple[int, ...]) -> Array:
    large = pixels.repeat(2**level, axis=0).repeat(2**level, axis=1)
    return np.pad(large, [(0, spare) for spare in np.subtract(shape, large.shape)], "edge")


def _box(stack: Array, width: int) -> Array:
    return ndimage.uniform_filter(stack, (1, width, width))
