"""Lay the second image over the first, where a transform says that they overlap."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import ndimage

from curvereg._core.arrays import Array
from curvereg.loft._matching.scene import Scene
from curvereg.loft._matching.transforms import corners, local_factor, project, similarity

BLOCK = 8  # the side of the squares in which the images are compared, in pixels
_RIM = 2  # pixels left out all around: in a resampled copy they are mixed with its padding
_NOISY = 0.08  # of an image's range: under more noise than this, the rim helps more than it harms


class Overlaid(NamedTuple):
    """Two images on one grid, which is a window of the first, perhaps averaged down."""

    pair: Array
    weight: Array  # from 0 to 1: how far both images have a pixel
    origin: complex  # where the grid starts in the first image
    step: int  # pixels of the first image in one pixel of the grid
    variances: tuple[float, float]  # of each image's white noise, on this grid

    def places(self, blocks: tuple[int, ...], halvings: int = 0) -> Array:
        """The middles of so many blocks down and across, in the first image."""
        rows, columns = (BLOCK * np.arange(length) + (BLOCK - 1) / 2 for length in blocks)
        return self.origin + self.step * 2**halvings * (rows[:, None] + 1j * columns)


def lay_over(
    a: Scene,
    b: Scene,
    transform: Array,
    budget: int,
    *,
    order: Literal[1, 3] = 1,
    whole: bool = False,
) -> Overlaid | None:
    """The overlap, averaged down to at most `budget` pixels. None if there is hardly any.

    `order` is that of the spline which reads `b`. With `whole`, the grid spans all of `a`, and so
    is the same for any transform of about the same zoom.
    """
    seen = project(np.linalg.pinv(transform), corners(b.shape))
    seen = corners(a.shape) if whole or np.isnan(seen).any() else seen
    places = np.array([seen.real, seen.imag])
    ends = np.ceil(places.min(axis=1)), places.max(axis=1) + 1
    start, stop = np.clip(ends, 0, a.shape).astype(np.intp)
    zoom = float(np.abs(local_factor(transform, np.array(complex(*(start + stop) / 2)))))
    if (stop <= start).any() or not 1 / 64 < zoom < 64:
        return None
    # Each image is read at the level nearest to the coarser of the two.
    level_a = a.halvings_to(budget, np.prod(stop - start, dtype=float))
    level_a = min(max(level_a, round(-np.log2(zoom))), a.most_halvings)
    level_b = int(np.clip(np.floor(level_a + np.log2(zoom) + 0.4), 0, b.most_halvings))
    step = 2**level_a
    window = tuple(map(slice, start // step, stop // step))
    (first, cover_a), (second, cover_b) = a.level(level_a), b.level(level_b)

    variances = (a.sigma / step) ** 2, (b.sigma / max(step * zoom, 2**level_b)) ** 2
    rim = _RIM if max(variances) < _NOISY**2 else 0

    rows, columns = np.ogrid[window]
    to_level = np.linalg.inv(_enlargement(2**level_b)) @ transform @ _enlargement(step)
    row, column, depth = (m[0] * rows + (m[1] * columns + m[2]) for m in to_level)
    np.maximum(depth, 1e-9, out=depth)
    row /= depth
    column /= depth
    inside = _within(rows, columns, first.shape, rim) & _within(row, column, second.shape, rim)
    places, weight = np.array([row[inside], column[inside]]), inside.astype(np.float32)
    if cover_b is not None:
        weight[inside] = ndimage.map_coordinates(cover_b, places, np.float32, order=1) ** 4
    if cover_a is not None:
        weight *= cover_a[window]
    if min(weight.shape) < BLOCK / 2 or np.sum(weight > 0.5) < 4 * BLOCK**2:
        return None
    pair = np.stack([first[window] * inside, np.zeros_like(weight)])
    # Only the part that is read is turned into a spline, with a margin for its ripples to die in.
    corner = np.maximum(places.min(axis=1, keepdims=True) - 8, 0).astype(np.intp)
    part = second[tuple(map(slice, corner[:, 0], places.max(axis=1).astype(np.intp) + 9))]
    pair[1][inside] = ndimage.map_coordinates(part, places - corner, order=order, mode="mirror")
    origin = complex(*(start // step * step + (step - 1) / 2))
    return Overlaid(pair, weight, origin, step, variances)


def _enlargement(step: float) -> Array:
    """From the pixels of a copy that was averaged down by `step` to those of the image."""
    return similarity(step, (step - 1) / 2 * (1 + 1j))


def _within(rows: Array, columns: Array, shape: tuple[int, ...], rim: int) -> Array:
    last_row, last_column = np.subtract(shape, 1 + rim)
    return (rows >= rim) & (rows <= last_row) & ((columns >= rim) & (columns <= last_column))


def in_whole_blocks(images: Array) -> Array:
    """Add zeros to the last two axes, up to a multiple of the block."""
    spare = [(0, -length % BLOCK) for length in images.shape[-2:]]
    return np.pad(images, [(0, 0)] * (images.ndim - 2) + spare)


def block_means(first: Array, second: Array) -> Array:
    """The mean of the product of two images, or stacks of them, in each block."""
    strips = (x.reshape(*x.shape[:-2], -1, BLOCK, x.shape[-1]) for x in (first, second))
    sums = np.einsum("...iaj,...iaj->...ij", *strips)
    return sums.reshape(*sums.shape[:-1], -1, BLOCK) @ np.full(BLOCK, BLOCK**-2)
