"""An overlay compared in small blocks, at each size of detail.

Both images are split into bands, an octave apart, by filters that see only the pixels which both
have. Brightness and smooth shading are in no band. A block holds about 20 independent values.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg.loft._matching.overlap.overlay import BLOCK, Overlaid, block_means, in_whole_blocks

# The variance that white noise of variance 1 has in each band.
WHITE = (0.042, 0.0040, 0.00083, 0.00019, 0.000047)


class Band(NamedTuple):
    """Each array has one value a block. Energies are mean squares."""

    step: int  # pixels of the first image in one pixel of the band
    places: Array  # the middle of the block in the first image, as a complex number
    cover: Array  # the share of the block that lies in the overlap
    energy_a: Array
    energy_b: Array
    correlation: Array


def compare_bands(overlay: Overlaid) -> list[Band]:
    """Finest band first."""
    bands = []
    for index, (pair, holds) in enumerate(split(overlay.pair, overlay.weight)):
        (a, b), inside = in_whole_blocks(pair), in_whole_blocks(holds.astype(np.float32))
        cover = block_means(inside, inside)
        energy_a, energy_b, cross = (
            block_means(*factors) / (cover + 1e-9) for factors in ((a, a), (b, b), (a, b))
        )
        correlation = cross / np.sqrt(energy_a * energy_b + 1e-40)
        step, places = overlay.step * 2**index, overlay.places(cover.shape, index)
        bands.append(Band(step, places, cover, energy_a, energy_b, correlation))
    return bands


def split(images: Array, weight: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the bands of a stack of images, each half the size of the last, and where they hold.

    A band is the difference of two weighted local means, and is 0 where it does not hold.
    """
    sums = np.concatenate([images * weight, weight[None]])
    for _ in WHITE:
        if min(sums.shape[1:]) < BLOCK / 2:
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
