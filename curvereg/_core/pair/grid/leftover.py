"""What a fit leaves, made ready for learning the noise from."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from curvereg._core.arrays import IN_CACHE, Array, row_slices
from curvereg._core.pair.grid import colour, size
from curvereg._core.pair.grid.estimate import Estimate, Pair, Residual
from curvereg._core.paper.search import phases, power, scan

_FADE_FROM = 0.28  # cycles a sample; a longer fade rings less, and misaligns more
_UNEVEN = 0.75  # the noise is evened out once the chance that it is even falls below this


class Leftover(NamedTuple):
    """Arrays begin with (pairs, channels). Noise that follows the level has been evened out."""

    aligned: Array
    powers: Array  # of the residual, by frequency
    unit: Array  # the power that `Pair.noise` expects of them
    levels: Array  # their mean in each bin, in that unit, with what the fit took made up
    evenness: Array  # the chance that the noise has one size throughout
    sizes: Array  # by sample, with a mean square of 1; filled in only where the noise is uneven
    loudness: Array  # of what is then left, at the samples that set the shift
    size_doubt: Array  # what not knowing these adds to the variance of log(the shift's variance)

    @property
    def uneven(self) -> Array:
        return self.evenness < _UNEVEN

    def put(self, rows: Array, other: "Leftover") -> None:
        for field, update in zip(self, other, strict=True):
            field[rows] = update

    def evened(self, pair: Pair, found: Estimate, rows: Array) -> Array:
        """The residual in time, for the given pairs."""
        index = tuple(np.indices(self.evenness.shape)[:, rows].reshape(2, -1))
        residual = _local_residual(pair, found, index, self.aligned.shape[-1])
        uneven = self.uneven[index]
        residual[uneven] /= self.sizes[index[0][uneven], index[1][uneven]]
        return residual.reshape(len(rows), *self.aligned.shape[1:])


def examine(
    pair: Pair, x: Array, found: Estimate, residual: Residual, plan: colour.BinLayout
) -> Leftover:
    """Learn whether the noise follows the level, even it out if so, and bin its spectrum."""
    n, (aligned, powers) = x.shape[-1], residual
    floor = pair.floor(found.gain)
    evenness, sizes, doubt = np.ones_like(floor), np.empty(x.shape), np.zeros_like(floor)
    suspect, loudness, chance = np.empty((3, *floor.shape))
    for rows in row_slices(len(x), x[0].size, IN_CACHE):
        squares = size.roughness(aligned[rows] - x[rows])
        suspect[rows] = size.may_be_uneven(squares, x[rows] + aligned[rows], floor[rows])
        pulls = influence_in_time(found.influence[rows], n) ** 2
        loudness[rows], chance[rows] = size.loudness(squares, pulls)
    index = np.nonzero(suspect)
    if index[0].size:
        left, level = _local_residual(pair, found, index, n), x[index] + aligned[index]
        fitted = size.learn(left, level, floor[index])
        evenness[index] = fitted.evenness
        uneven = evenness[index] < _UNEVEN
        index, fitted = (index[0][uneven], index[1][uneven]), fitted.take(uneven)
    if index[0].size:
        sizes[index] = own = fitted.sizes
        pulls = influence_in_time(found.influence[index], n) ** 2
        doubt[index] = fitted.doubt(pulls)
        left = _refitted(left[uneven], level[uneven], own, found.n_freq[index[0]])
        powers[index] = power(fft.rfft(left)[..., 1 : pair.top + 1])
        loudness[index], chance[index] = size.loudness(size.roughness(left), pulls * own**2)
    kept = np.maximum(plan.counts - colour.bin_sums(found.fitted, plan) / 2, 0.4)
    unit = pair.noise(found.gain)
    levels = (colour.bin_sums(powers, plan) / kept + floor[..., None]) / unit[..., None]
    return Leftover(aligned, powers, unit, levels, evenness, sizes, loudness, doubt + chance)


def _local_residual(pair: Pair, found: Estimate, index: tuple[Array, ...], n: int) -> Array:
    """The residual of some curves, with y moved so that each sample's noise stays in its place.

    An exact move by part of a sample makes a loud sample ring through the whole curve. So that part
    is faded out towards the highest frequency, where a shape has little to misalign.
    """
    tau, spectrum = found.tau[index[0]], pair.spectrum_y[index]
    spectrum[:, 1:] *= phases(tau, n // 2) * (1 / found.gain[index][:, None])
    j = np.arange(int(_FADE_FROM * n), n // 2 + 1)
    undone = j * np.sin(np.pi / 2 * (j - j[0]) / (n / 2 - j[0])) ** 2
    part = tau - np.rint(tau * n / (2 * np.pi)) * 2 * np.pi / n
    angle = np.outer(part, undone).astype(np.float32)
    spectrum[:, j[0] :] *= np.cos(angle) - 1j * np.sin(angle)
    spectrum -= pair.spectrum_x[index]
    spectrum[:, 0] = 0
    return fft.irfft(spectrum, n, overwrite_x=True)


def _refitted(residual: Array, level: Array, sizes: Array, n_freq: Array) -> Array:
    """Divide by the noise's size, and take out what weighting would change in the offset and shift.

    The fit's errors are set by the loud samples, and would pass for a difference in the quiet ones.
    """
    spectrum = fft.rfft(level)
    j = np.arange(spectrum.shape[-1])
    slope = fft.irfft(
        1j * j * np.exp(-((j / (2.0 * n_freq[:, None])) ** 2)) * spectrum, level.shape[-1]
    )
    flat, slope, residual = 1 / sizes, slope / sizes, residual / sizes

    def without(values: Array, direction: Array) -> Array:
        share = np.vecdot(values, direction) / (np.vecdot(direction, direction) + 1e-300)
        return values - share[:, None] * direction

    return without(without(residual, flat), without(slope, flat))


def influence_in_time(influence: Array, n: int) -> Array:
    """How each sample moves tau, but for a constant factor of ``n / 2``."""
    return scan(2j / n * influence.conj(), n)
