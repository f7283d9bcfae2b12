"""Two images laid over each other, and compared in small blocks at each size of detail.

The second image is redrawn in the frame of the first. Both are then split into bands, an octave
apart, by filters that see only the pixels which both have. Brightness and smooth shading are in no
band. All that is kept of a band is a few sums for each block.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from curvereg._core.arrays import Array
from curvereg.loft._matching.scene import Scene, halvings_to
from curvereg.loft._matching.transforms import corners, enlargement, local_factor, project

BLOCK = 8  # the side of a block, in pixels of its band: about 20 independent values
_MOST_BANDS = 5  # a block of the fifth spans 128 pixels of the first
_RIM = 2  # pixels left out all around: in a resampled copy they are mixed with its padding
_LEAST_SIDE = 4  # of a band, in its own pixels
# The variance that white noise of variance 1 has in each band.
WHITE = (0.042, 0.0040, 0.00083, 0.00019, 0.000047)


class Band(NamedTuple):
    """Each array has one value a block, on its last two axes. Products are means over the block."""

    step: int  # pixels of the first image in one pixel of the band
    places: Array  # the middle of the block in the first image, as a complex number
    cover: Array  # the share of the block that lies in the overlap
    energy_a: Array
    energy_b: Array
    cross: Array  # the product of the two images
    pull: Array  # (2, ...): grows with how far the second image is displaced, down and across
    stiffness: Array  # (2, 2, ...): by how much, for each pixel of the band
    noise: tuple[float, float]  # the energy that each image's white noise has in this band

    @property
    def correlation(self) -> Array:
        """Of the two images, in each block."""
        return self.cross / np.sqrt(self.energy_a * self.energy_b + 1e-40)


def compare_bands(
    a: Scene, b: Scene, transform: Array, budget: int, *, cubic: bool = False, whole: bool = False
) -> list[Band]:
    """Compare the overlap, averaged down to at most `budget` pixels. Finest band first.

    The list is empty if the images hardly overlap. With `whole`, the blocks tile all of `a`, and
    so are the same for any transform of about the same zoom.
    """
    start, stop = (np.zeros(2, np.intp), np.array(a.shape)) if whole else _bounds(a, b, transform)
    middle = complex(*(start + stop) / 2)
    zoom = float(np.abs(local_factor(transform, np.array(middle))))
    if (stop - start).min() < _LEAST_SIDE or not 1 / 64 < zoom < 64:
        return []
    # Each image is read at the level nearest to the coarser of the two.
    level_a = max(halvings_to(budget, np.prod(stop - start, dtype=float)), round(-np.log2(zoom)))
    level_a = min(level_a, a.most_halvings())
    level_b = int(np.clip(np.floor(level_a + np.log2(zoom) + 0.4), 0, b.most_halvings()))
    step = 2**level_a
    window = tuple(map(slice, start // step, stop // step))
    first, cover = a.level(level_a)
    to_image = enlargement(step)
    to_image[:2, 2] += start // step * step
    to_level = np.linalg.inv(enlargement(2**level_b)) @ transform @ to_image
    second, weight = _redraw(b, level_b, to_level, first[window].shape, cubic)
    rows, columns = np.ogrid[window]
    weight *= _within(rows, len(first)) & _within(columns, first.shape[1])
    if cover is not None:
        weight *= cover[window]

    origin, bands = complex(*to_image[:2, 2]), []
    variances = (a.sigma / step) ** 2, (b.sigma / max(step * zoom, 2**level_b)) ** 2
    for index, (pair, inside) in enumerate(split(np.stack([first[window], second]), weight)):
        noise = variances[0] * WHITE[index], variances[1] * WHITE[index]
        bands.append(_summarise(pair, inside, origin, step * 2**index, noise))
    return bands if bands and bands[0].cover.sum() >= 4 else []


def _bounds(a: Scene, b: Scene, transform: Array) -> tuple[Array, Array]:
    """The first row and column of `a` that `b` can cover, and those just past the last."""
    seen = project(np.linalg.pinv(transform), corners(b.shape))
    if np.isnan(seen).any():
        seen = corners(a.shape)
    places = np.array([seen.real, seen.imag])
    ends = np.clip([np.ceil(places.min(axis=1)), places.max(axis=1) + 1], 0, a.shape)
    return ends[0].astype(np.intp), ends[1].astype(np.intp)


def _redraw(
    scene: Scene, level: int, transform: Array, shape: tuple[int, ...], cubic: bool
) -> tuple[Array, Array]:
    """Read a level where a transform puts a grid; also say how far each value is usable."""
    pixels, cover = scene.level(level)
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    row, column, depth = (m[0] * rows + (m[1] * columns + m[2]) for m in transform)
    np.maximum(depth, 1e-9, out=depth)
    row /= depth
    column /= depth
    seen = _within(row, len(pixels)) & _within(column, pixels.shape[1])
    places = np.array([row[seen], column[seen]])
    values, weight = np.zeros(shape, np.float32), seen.astype(np.float32)
    if cubic:
        values[seen] = ndimage.map_coordinates(scene.spline(level), places, prefilter=False)
    else:
        values[seen] = ndimage.map_coordinates(pixels, places, order=1)
    if cover is not None:
        weight[seen] = ndimage.map_coordinates(cover, places, np.float32, order=1) ** 4
    return values, weight


def _within(places: Array, length: int) -> Array:
    return (places >= _RIM) & (places <= length - 1 - _RIM)


def split(images: Array, weight: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the bands of a stack of images, each half the size of the last, and where they hold.

    A band is the difference of two weighted local means, and is 0 where it does not hold.
    """
    sums = np.concatenate([images * weight, weight[None]])
    for _ in range(_MOST_BANDS):
        if min(sums.shape[1:]) < _LEAST_SIDE:
            return
        near = _blur(np.pad(sums, [(0, 0), (3, 3), (3, 3)]), 2)
        near, far = near[:, 2:-2, 2:-2], _blur(near, 4)
        inside = near[-1] > 0.5
        band = near[:-1] * (inside / np.maximum(near[-1], 1e-6))
        band -= far[:-1] * (inside / np.maximum(far[-1], 1e-6))
        yield band, inside
        sums = far[:, ::2, ::2]


def _blur(stack: Array, order: int) -> Array:
    """A binomial filter, which leaves the images `order` pixels shorter each way."""
    for _ in range(order):
        stack = stack[:, 1:] + stack[:, :-1]
        stack = stack[:, :, 1:] + stack[:, :, :-1]
    stack *= 0.25**order
    return stack


def _summarise(
    pair: Array, inside: Array, origin: complex, step: int, noise: tuple[float, float]
) -> Band:
    spare = [(0, -length % BLOCK) for length in inside.shape]
    margins = [(2, 2 + after) for _, after in spare]
    wide, holds = np.pad(pair, [(0, 0), *margins]), np.pad(inside, margins)
    (a, b), inside = wide[:, 2:-2, 2:-2], holds[2:-2, 2:-2].astype(np.float32)
    down = _slope(wide[:, :, 2:-2], holds[:, 2:-2])
    across = _slope(wide[:, 2:-2].swapaxes(1, 2), holds[2:-2].T).swapaxes(1, 2)
    count = _block_sums(inside, inside)

    def mean(first: Array, second: Array) -> Array:
        return _block_sums(first, second) / np.maximum(count, 1)

    # Written so, the pull is 0 wherever one image is a multiple of the other. And since each
    # product joins the two images, their noise adds nothing to its expected value.
    pull = [(mean(a, slope[1]) - mean(b, slope[0])) / 2 for slope in (down, across)]
    mixed = (mean(down[0], across[1]) + mean(across[0], down[1])) / 2
    stiffness = [[mean(*down), mixed], [mixed, mean(*across)]]
    rows, columns = (BLOCK * np.arange(length) + (BLOCK - 1) / 2 for length in count.shape)
    return Band(
        step=step,
        places=origin + step * (rows[:, None] + 1j * columns),
        cover=count / BLOCK**2,
        energy_a=mean(a, a),
        energy_b=mean(b, b),
        cross=mean(a, b),
        pull=np.array(pull),
        stiffness=np.array(stiffness),
        noise=noise,
    )


def _slope(stack: Array, holds: Array) -> Array:
    """The five-point derivative down each image, or 0 where it would span the overlap's rim.

    Three points would fall a quarter short.
    """
    slope = stack[:, 3:-1] - stack[:, 1:-3]
    slope *= 8
    slope -= stack[:, 4:]
    slope += stack[:, :-4]
    slope *= (holds[4:] & holds[:-4]) * np.float32(1 / 12)
    return slope


def _block_sums(first: Array, second: Array) -> Array:
    shape = len(first) // BLOCK, BLOCK, -1
    strips = np.einsum("iaj,iaj->ij", first.reshape(shape), second.reshape(shape))
    return strips.reshape(len(strips), -1, BLOCK) @ np.ones(BLOCK)
