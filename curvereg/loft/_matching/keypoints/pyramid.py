"""An image at many scales, and the blobs that stand out in it.

Levels are cut from one cosine transform. That is an ideal low-pass filter, so noise that was white
stays white, with its deviation divided by the level's scale.
"""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg.loft._matching.scene import Scene

_STEP = 2 ** (1 / 4)  # the zoom from one level to the next
_GUTTER = 8  # spare pixels around the atlas, so that a window can be copied whole
_MOST_PIXELS = 1_500_000  # larger levels are skipped: a budget of points is too thin for them
_FEW_PIXELS = 100_000  # a small image is enlarged up to this size, at most twofold
_BLOB = 2.1  # the deviation of the detector's Gaussian, in pixels of a level
_COARSER = 2  # blobs are smooth, so they are sought on the grid this many levels up
_DOUBT = 7.0  # deviations of noise taken off a blob's contrast, which favours levels with less
_FAVOUR = 0.25  # contrast counts times this power of the scale, as large blobs survive a zoom


class Keypoints(NamedTuple):
    """Points of a pyramid whose levels are stacked, top to bottom, in one array.

    Each field but `atlas` has one row a point.
    """

    atlas: Array
    centres: Array  # whole (row, column) in the atlas
    origins: Array  # where the point's level starts in the atlas
    shapes: Array  # the size of that level
    scales: Array  # image pixels in one pixel of that level, down and across

    def take(self, index: Array) -> "Keypoints":
        """Keep some of the points."""
        return Keypoints(self.atlas, *(field[index] for field in self[1:]))

    def in_image(self, places: Array) -> Array:
        """Convert one place a point from the atlas to the image."""
        return (places - self.origins + 0.5) * self.scales - 0.5

    @property
    def scale(self) -> Array:
        """The mean scale of each point's level."""
        return np.sqrt(self.scales.prod(axis=1))


def detect(
    scene: Scene, margin: int, max_points: int, progress: Callable[[float], object]
) -> Keypoints:
    """Find the strongest blobs of all levels, each at least `margin` from its level's border."""
    halvings = scene.halvings_to(4 * _MOST_PIXELS)
    spectrum = fft.dctn(scene.level(halvings)[0], norm="forward")
    extent = 2**halvings * np.array(spectrum.shape)  # halving drops an odd row
    shapes = _level_shapes(extent, 2 * margin + 1)
    used = shapes[:-_COARSER]
    spectrum = np.pad(spectrum, [(0, max(missing, 0)) for missing in shapes[0] - spectrum.shape])
    tops = _GUTTER + np.concatenate([[0], np.cumsum(used[:, 0])])
    atlas = np.zeros((tops[-1] + _GUTTER, used[0, 1] + 2 * _GUTTER), np.float32)
    found = []
    for level, (height, width) in enumerate(used):
        progress(1 - _STEP ** (-2 * level))
        picture = fft.idctn(spectrum[:height, :width], norm="forward")
        atlas[tops[level] : tops[level + 1], _GUTTER : _GUTTER + width] = picture
        places, strength = find_blobs(spectrum, shapes[level + _COARSER], used[level])
        places = np.rint(places)
        inside = ((places >= margin) & (places < used[level] - margin)).all(axis=1)
        scale = extent[0] / height
        if scene.usable is not None:
            pixels = (places[inside] * extent / used[level]).astype(np.intp)
            inside[inside] = scene.usable[tuple(pixels.T)]
        noise = scene.sigma / scale / (np.sqrt(8 * np.pi) * _BLOB)
        strength = strength - _DOUBT * noise
        strength *= scale ** (_FAVOUR * np.sign(strength))
        found.append(np.column_stack([places, np.full(len(places), level), strength])[inside])
    blobs = np.concatenate(found)
    blobs = blobs[np.argsort(-blobs[:, 3], kind="stable")[:max_points], :3].astype(np.intp)
    levels = blobs[:, 2]
    origins = np.column_stack([tops[levels], np.full(len(levels), _GUTTER)])
    sizes = used[levels]
    return Keypoints(atlas, origins + blobs[:, :2], origins, sizes, extent / sizes)


def _level_shapes(shape: Array, smallest: int) -> Array:
    """The levels that hold a patch, and then the few more that the detector works on."""
    shapes: list[Array] = []
    for level in count(-4):
        size = np.rint(shape / _STEP**level).astype(np.intp)
        most = _FEW_PIXELS if level < 0 else _MOST_PIXELS
        if size.prod() <= most or size.min() < 2 * smallest:
            shapes.append(size)
        if len(shapes) > _COARSER and shapes[-_COARSER].min() < smallest:
            break
    return np.array(shapes)


def find_blobs(spectrum: Array, grid: Array, shape: Array) -> tuple[Array, Array]:
    """Peaks of the Hessian's determinant: places in a level of this shape, and their contrast."""
    down, across = (
        np.exp(-0.5 * (np.pi * _BLOB * np.arange(kept, dtype=np.float32) / float(length)) ** 2)
        for kept, length in zip(grid, shape, strict=True)
    )
    smooth = fft.idctn(spectrum[: grid[0], : grid[1]] * down[:, None] * across, norm="forward")
    twice = 2 * smooth[1:-1, 1:-1]
    slope = smooth[2:] - smooth[:-2]
    response = smooth[2:, 1:-1] + smooth[:-2, 1:-1] - twice
    response *= smooth[1:-1, 2:] + smooth[1:-1, :-2] - twice
    response -= ((slope[:, 2:] - slope[:, :-2]) / 4) ** 2

    band = np.maximum(np.maximum(response[:-2], response[2:]), response[1:-1])
    around = np.maximum(np.maximum(band[:, :-2], band[:, 2:]), band[:, 1:-1])
    peaks = response[1:-1, 1:-1] >= np.maximum(around, 1e-12, out=around)
    row, column = np.divmod(np.flatnonzero(peaks), peaks.shape[1])
    row, column = row + 1, column + 1
    top = response[row, column]
    before = np.array([response[row - 1, column], response[row, column - 1]])
    after = np.array([response[row + 1, column], response[row, column + 1]])
    offsets = (after - before) / (2 * (2 * top - before - after) + 1e-30)
    places = (np.column_stack([row, column]) + 1.5 + offsets.T) * shape / grid - 0.5
    return places, np.sqrt(top) * (_BLOB * grid[0] / shape[0]) ** 2
