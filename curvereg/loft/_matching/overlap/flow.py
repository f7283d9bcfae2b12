"""How far the second image of an overlay is still displaced, block by block.

This is Lucas and Kanade's regression of the images' difference on the slopes of their mean, with
two kinds of weight. Each frequency counts as maximum likelihood would have it for Gaussian signal
and noise, which needs only how well the images correlate there (Knapp and Carter, 1976). So blur,
contrast and the noise's colour may differ. Then each block counts by its own signal and noise, so
that flat places, bright places under photon noise, and what only one image has count for little.
"""

from math import ceil
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from curvereg._core.arrays import Array
from curvereg.loft._matching.overlap.overlay import BLOCK, Overlaid, block_means, in_whole_blocks
from curvereg.loft._matching.scene import fill_gaps

_RINGS = 3  # of frequencies, in an octave
_LOWEST = 3  # half-waves across the overlay: longer ones share the first ring
_FADING = 0.65  # a ring that is not sure is believed up to this share of the ring below
_MODEL_ERROR = 0.002  # the share of the energy that even a perfect match may leave
_NEAR, _WIDE = 2, 9  # grains over which a block's signal is measured, and its noise
# Weights favour noise that happens to agree, which adds about this share of it to the stiffness.
_FAVOURED = 0.08


class Flow(NamedTuple):
    """Weighted equations for each block, whose axes come first."""

    places: Array  # the middle of the block in the first image, as a complex number
    cover: Array  # the share of the block that lies in the overlap
    pull: Array  # (..., 2, 1): grows with the displacement, down and across
    stiffness: Array  # (..., 2, 2): by how much, for each pixel of the first image
    grain: float  # the size of the detail that counts most, in pixels of the overlay


def measure_flow(overlay: Overlaid, sure: float) -> Flow:
    """Set up the regression. Noise is taken out of the stiffness, so one step goes all the way.

    A ring of frequencies is trusted if it correlates by `sure` deviations of chance.
    """
    inside = overlay.weight > 0.5
    pair, grain = _filtered(np.array([fill_gaps(image, inside) for image in overlay.pair]), sure)
    inside = in_whole_blocks(inside.astype(np.float32))
    a, b = pair[:, : len(inside), : inside.shape[1]]
    difference, cover = a - b, block_means(inside, inside)
    slopes, noise = _slopes(a + b) * inside, _slopes(difference) * inside
    pull = block_means(slopes[:, None], difference)
    total, unshared = block_means(slopes[:, None], slopes), block_means(noise[:, None], noise)
    weight = _weights(total.trace(), unshared.trace(), cover, grain)
    stiffness = (total - (1 + _FAVOURED) * unshared) / (2 * overlay.step)
    pull, stiffness = ((weight * part).transpose(2, 3, 0, 1) for part in (pull, stiffness))
    return Flow(overlay.places(cover.shape), cover, pull, stiffness, grain)


def _filtered(pair: Array, sure: float) -> tuple[Array, float]:
    """Both images, padded, with their frequencies weighted; and the grain of that, in pixels."""
    spare = [(0, BLOCK * fft.next_fast_len(ceil(n / BLOCK), True) - n) for n in pair.shape[1:]]
    padded = np.pad(pair, [(0, 0), *spare], "symmetric")
    a, b = spectra = fft.dctn(padded, axes=(1, 2), norm="ortho")
    spectra[:, 0, 0] = 0
    down, across = (np.arange(length, dtype=np.float32) / length for length in a.shape)
    squares = np.maximum(down[:, None] ** 2 + across**2, _LOWEST**2 / a.size)
    ring = (_RINGS / 2 * np.log2(squares / squares[0, 0])).astype(np.intp)
    count = np.bincount(ring.ravel()) + 1e-9
    power_a, power_b, cross = (
        np.bincount(ring.ravel(), product.ravel()) + 1e-30 for product in (a * a, b * b, a * b)
    )
    alike = np.clip(cross / np.sqrt(power_a * power_b), 1e-6, 1)
    # Fine rings are large and steep, so what chance gives them would drown a faint scene.
    for index in range(1, len(alike)):
        excess = alike[index] - sure**2 / count[index] / alike[index]
        alike[index] = max(excess, min(alike[index], _FADING * alike[index - 1]))
    square = squares[0, 0] * 4 ** ((np.arange(len(count)) + 0.5) / _RINGS)
    # Near the finest frequency, whose square is 1, resampling displaces detail.
    misfit = 1 - alike**2 + _MODEL_ERROR + square**2
    worth = count * alike / misfit
    spectra *= np.sqrt(worth / [power_a, power_b]).astype(np.float32)[:, ring]
    grain = 0.5 / np.sqrt(np.average(square, weights=worth * (1.001 - alike) * square))
    return fft.idctn(spectra, axes=(1, 2), norm="ortho"), float(grain)


def _slopes(image: Array) -> Array:
    """Five-point derivatives, down and across. Three points would fall a quarter short."""
    padded = np.pad(image, 2, "symmetric")
    down, across = (
        8 * (lines[3:-1] - lines[1:-3]) - (lines[4:] - lines[:-4])
        for lines in (padded[:, 2:-2], padded[2:-2].T)
    )
    return np.array([down, across.T]) / 12


def _weights(total: Array, unshared: Array, cover: Array, grain: float) -> Array:
    """Each block's share of signal, over its noise."""

    def nearby(values: Array, grains: float) -> Array:
        sums = ndimage.gaussian_filter([values, cover], grains * grain / BLOCK, axes=(1, 2))
        return sums[0] / (sums[1] + 1e-9)

    energy, noise = nearby(total, _NEAR), nearby(unshared, _WIDE)
    # A block's own misfit counts only when well above that around it, or weights would hold the
    # transform where it is. Nor may a blank or saturated part pass for one without noise.
    noise = np.maximum(noise, nearby(unshared, _NEAR) - noise)
    noise = np.maximum(noise, np.median(noise[cover > 0]) / 4) + _MODEL_ERROR * energy + 1e-30
    return np.maximum(1 - noise / (energy + 1e-30), 0.1) / noise
