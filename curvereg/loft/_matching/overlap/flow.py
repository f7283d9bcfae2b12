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
from scipy import fft, ndimage, special

from curvereg._core.arrays import Array
from curvereg.loft._matching.overlap.overlay import BLOCK, Overlaid, block_means, in_whole_blocks
from curvereg.loft._matching.scene import fill_gaps

_RINGS = 3  # of frequencies, in an octave
_STEPS = 8  # in which the weight passes from one ring to the next
_TONES = 16  # of brightness, each with a noise level of its own
_LOWEST = 3  # half-waves across the overlay: longer ones share the first ring
# From one ring to the next, the log of signal over noise usually falls by this much. The deviations
# are those of that fall, and of its change.
_FALL, _FALL_SD, _BEND_SD = 0.8, 0.6, 0.25
_CAUTION = 2.2  # a fit seeks out noise that agrees, so a ring counts as this many times smaller
_MODEL_ERROR = 0.002  # the share of the energy that even a perfect match may leave
_NEAR, _WIDE = 2.3, 9  # grains over which a block's signal is measured, and its noise
# Weights favour noise that happens to agree, which adds about this share of it to the stiffness.
_FAVOURED = 0.06


class Flow(NamedTuple):
    """Weighted equations for each block, whose axes come first."""

    places: Array  # the middle of the block in the first image, as a complex number
    cover: Array  # the share of the block that lies in the overlap
    pull: Array  # (..., 2, 1): grows with the displacement, down and across
    stiffness: Array  # (..., 2, 2): by how much, for each pixel of the first image
    grain: float  # the size of the detail that counts most, in pixels of the overlay


def measure_flow(overlay: Overlaid) -> Flow:
    """Set up the regression. Noise is taken out of the stiffness, so one step goes all the way."""
    inside = overlay.weight > 0.5
    pair = np.array([fill_gaps(image, inside) for image in overlay.pair])
    *filtered, grain = _filtered(pair)
    inside = in_whole_blocks(inside.astype(np.float32))
    (total, difference), clean = (x[:, : len(inside), : inside.shape[1]] for x in filtered)
    steady = _steadying(in_whole_blocks(pair), difference, inside)
    slopes, noise = (_slopes(image) * steady for image in clean)
    pull, cover = block_means(slopes[:, None], difference * steady), block_means(inside, inside)
    stiffness = block_means(slopes[:, None], _slopes(total) * steady)
    stiffness -= (1 + _FAVOURED) * block_means(noise[:, None], _slopes(difference) * steady)
    energies = block_means(slopes[:, None], slopes), block_means(noise, noise).sum(axis=0)
    weight = _weights(*energies, cover, grain)
    pull, stiffness = (np.einsum("ijyx,jkyx->yxik", weight, part) for part in (pull, stiffness))
    stiffness = (stiffness + stiffness.mT) / (4 * overlay.step)
    return Flow(overlay.places(cover.shape), cover, pull, stiffness, grain)


def _filtered(pair: Array) -> tuple[Array, Array, float]:
    """The sum and the difference of two images, padded, with their noise made white.

    Also returns both after the sum's Wiener filter, and the grain of what that leaves, in pixels.
    """
    spare = [(0, BLOCK * fft.next_fast_len(ceil(n / BLOCK), True) - n) for n in pair.shape[1:]]
    padded = np.pad(pair, [(0, 0), *spare], "symmetric")
    a, b = spectra = fft.dctn(padded, axes=(1, 2), norm="ortho")
    spectra[:, 0, 0] = 0
    down, across = (np.arange(length, dtype=np.float32) / length for length in a.shape)
    squares = np.maximum(down[:, None] ** 2 + across**2, _LOWEST**2 / a.size)
    fineness = (_STEPS * _RINGS / 2 * np.log2(squares / squares[0, 0])).astype(np.intp)
    ring = fineness.ravel() // _STEPS
    count = np.bincount(ring) + 1e-9
    power_a, power_b, cross = (np.bincount(ring, x.ravel()) + 1e-30 for x in (a * a, b * b, a * b))
    alike = _smooth_correlations(cross / np.sqrt(power_a * power_b), count / _CAUTION)
    square = squares[0, 0] * 4 ** ((np.arange(len(count)) + 0.5) / _RINGS)
    # Near the finest frequency, whose square is 1, resampling displaces detail.
    misfit, wiener = 1 - alike + (_MODEL_ERROR + square**2) / 2, alike / (1 + alike)
    grain = 0.5 / np.sqrt(
        np.average(square, weights=count * square * wiener**2 * (1.001 - alike) / misfit)
    )

    def by_frequency(gains: Array) -> Array:
        steps = np.arange(_STEPS * len(gains)) / _STEPS - 0.5
        return np.exp(np.interp(steps, range(len(gains)), np.log(gains)), dtype="f")[fineness]

    a *= by_frequency(np.sqrt(count / misfit / power_a))
    b *= by_frequency(np.sqrt(count / misfit / power_b))
    white = np.array([a + b, a - b])
    clean = fft.idctn(white * by_frequency(wiener), axes=(1, 2), norm="ortho")
    return fft.idctn(white, axes=(1, 2), norm="ortho"), clean, float(grain)


def _smooth_correlations(found: Array, count: Array) -> Array:
    """The likeliest correlation in each ring, if signal over noise falls smoothly with frequency.

    Fine rings are large and steep, so what chance gives them would drown a faint scene. This is a
    smoothing spline in the log of that ratio, fitted by Gauss-Newton steps to Fisher's z.
    """
    z, slopes = np.arctanh(np.clip(found, -0.9, 0.9999)), np.diff(np.eye(len(found)), axis=0)
    bends = np.diff(slopes, axis=0)
    prior = slopes.T @ slopes / _FALL_SD**2 + bends.T @ bends / _BEND_SD**2
    drift = _FALL * slopes.sum(axis=0) / _FALL_SD**2
    logs = np.log(np.expm1(2 * np.maximum(z, (count + 1) ** -0.5)))
    for _ in range(8):
        fitted, rate = np.logaddexp(0, logs) / 2, special.expit(logs) / 2 + 1e-6
        target = count * rate * (z - fitted + rate * logs) - drift
        logs = np.linalg.solve(prior + np.diag(count * rate**2), target)
    return np.tanh(np.logaddexp(0, logs) / 2) + 1e-9


def _steadying(pair: Array, difference: Array, inside: Array) -> Array:
    """Weights that even out noise which depends on brightness, as that of photons does."""
    brightness = ndimage.uniform_filter(pair.sum(axis=0), 7)
    tone = (_TONES * (brightness - brightness.min()) / (np.ptp(brightness) + 1e-9)).astype(np.intp)
    sums, counts = (np.bincount(tone.ravel(), (x * inside).ravel()) for x in (difference**2, 1))
    usual = sums.sum() / counts.sum() + 1e-30
    variances = (sums / usual + 300) / (counts + 300)  # a rare tone is taken to be as usual
    return inside * (np.maximum(variances, 0.25) ** -0.5).astype(np.float32)[tone]


def _slopes(image: Array) -> Array:
    """Five-point derivatives, down and across. Three points would fall a quarter short."""
    padded = np.pad(image, 2, "symmetric")
    down, across = (
        8 * (lines[3:-1] - lines[1:-3]) - (lines[4:] - lines[:-4])
        for lines in (padded[:, 2:-2], padded[2:-2].T)
    )
    return np.array([down, across.T]) / 12


def _weights(total: Array, unshared: Array, cover: Array, grain: float) -> Array:
    """Each block's share of signal over its noise, as a matrix: along an edge, all is noise."""

    def nearby(values: Array, grains: float) -> Array:
        width = grains * grain / BLOCK
        sums, area = (ndimage.gaussian_filter(x, width, axes=(-2, -1)) for x in (values, cover))
        return sums / (area + 1e-9)

    slopes, noise = nearby(total, _NEAR), nearby(unshared, _WIDE)
    energy, identity = slopes.trace(), np.eye(2)[..., None, None]
    # A block's own misfit counts only when well above that around it, or weights would hold the
    # transform where it is. Nor may a blank or saturated part pass for one without noise.
    noise = np.maximum(noise, nearby(unshared, _NEAR) - noise)
    noise = np.maximum(noise, np.median(noise[cover > 0]) / 4) + _MODEL_ERROR * energy + 1e-30
    # The steepest and the flattest direction have half of the energy, plus and minus the skew.
    skew = np.hypot(slopes[0, 0] - slopes[1, 1], 2 * slopes[0, 1]) + 1e-30
    steep, flat = (1 - noise / np.maximum(energy + side, 1.1 * noise) for side in (skew, -skew))
    lean = (2 * slopes - energy * identity) / skew
    return (steep * (identity + lean) + flat * (identity - lean)) / noise
