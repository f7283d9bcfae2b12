"""What stands out at one frequency or at one time.

Above the lowest bands, a residual that is spread over both frequency and time cannot be told from
noise. One that is concentrated in either can, whatever the colour of the noise, by comparing it
with its own surroundings.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import fft, special

from curvereg._core.arrays import Array
from curvereg._core.pair.grid.estimate import Pair, magnitude_gaps
from curvereg._core.paper.nulls import chi2_tail
from curvereg._core.paper.search import power, scan

_NEIGHBOURS = 10  # on each side of a line
_PHASES = 16  # a bump that reaches higher frequencies is narrow enough for `feature_tail`
#: Three looks (up, down, symmetric), times 5 as fitting the shift leaves the residual a little more
#: symmetric than noise is. With it, simulated coloured noise rejects about as often as it should.
_SYMMETRY_PRICE = 15
_MEDIAN_SQUARE = 0.455  # of a standard normal variable


@lru_cache(maxsize=32)
def _line_plan(top: int) -> tuple[Array, Array, Array, Array]:
    """For each frequency from the third: its neighbours, its share of the level, a threshold."""
    j = np.arange(2, top)
    low = np.maximum(j - _NEIGHBOURS, 0)
    high = np.minimum(2 * j - low + 1, top)
    shares = 1 / (j + 8.0)  # shapes differ more often in a low harmonic than in a high one
    shares /= shares.sum()
    count = high - low - 1
    return low, high, shares, (0.005 * shares) ** (-1 / count) - 1


def has_peak(powers: Array, white: Array, chance: float) -> Array:
    """Is there a power that `white` noise would reach with less than this chance?"""
    heights = -np.log(chance * _line_plan(powers.shape[-1])[2])
    return np.any(powers[..., 2:] > heights * white[..., None], axis=-1)


def line_tail(
    pair: Pair, gain: Array, powers: Array, floor: Array, rows: Array
) -> tuple[Array, Array]:
    """Test for one frequency that stands above its neighbours; return the tail and its chi2."""
    gain, powers, floor = gain[rows], powers[rows], floor[rows]
    low, high, shares, threshold = _line_plan(pair.top)
    above = np.zeros((*powers.shape[:-1], pair.top + 1))
    np.cumsum(powers[..., ::-1], axis=-1, out=above[..., -2::-1])
    around = np.abs(above.take(low, -1) - above.take(high, -1) - powers[..., 2:]) + floor[..., None]
    best = (powers[..., 2:] / (around * threshold)).argmax(axis=-1)[..., None]

    def at(values: Array, offset: int | Array = 2) -> Array:
        return np.take_along_axis(values, np.minimum(best + offset, pair.top - 1), axis=-1)

    count = (high - low - 1)[best]
    # The closest neighbours show a peak that is narrow but no line, such as a resonance.
    closest = at(powers, np.array([0, 1, 3, 4]))
    closest = (closest * (best + np.array([0, 1, 3, 4]) < pair.top)).mean(axis=-1, keepdims=True)
    level = np.maximum(at(around, 0) / count, closest / 1.5) + floor[..., None]
    # A line that both curves have, too faint to be fitted, may differ in phase alone.
    gap = magnitude_gaps(at(pair.power_x[rows]), at(pair.power_y[rows]), gain)
    height = np.minimum(at(powers), (np.sqrt(gap) + 1.5 * np.sqrt(level)) ** 2) / level
    tail = np.minimum(chi2_tail(2 * height, 2, 2 * count) / shares[best], 1)
    return tail[..., 0], 2 * height[..., 0]


def feature_tail(residual: Array, tau: Array, floor: Array, steep: Array) -> tuple[Array, Array]:
    """Test for a bump or a step in the residual; return the tail and its chi2.

    Second differences of block sums are scanned at several widths, each in units of its own median.
    Heavy-tailed noise has peaks too, but they are clearest at the width of one sample, so the other
    widths are discounted by any excess there. A peak at that width counts only if even Student's
    law on 3 degrees of freedom would not give it, and the spectrum is `steep`, unlike a glitch's.
    """
    n = residual.shape[-1]
    seam = np.rint(-tau[:, None, None] * n / (2 * np.pi) % n).astype(np.intp)
    widths = 2 ** np.arange(max(n // 12, 1).bit_length())
    unit = np.vecdot(residual, residual) / n + floor / n
    residual, floor = (residual / np.sqrt(unit)[..., None]).astype(np.float32), floor / unit
    medians: list[Array] = []
    for width, first, squares in _scan(residual, widths):
        ordered = np.sort(squares)
        medians.append(ordered[..., first.size // 2] + floor * width / n)
        # Correlated noise does not wrap around, so no block may straddle the ends of y.
        squares *= (first > seam + 2) | (first < seam - 3 * width - 2)
        highest = squares.max(axis=-1) * _MEDIAN_SQUARE
        if width == 1:
            chi2 = highest / medians[0]
            excess = np.maximum(chi2 / (2 * np.log(n)), 1)
            apart = np.abs(first - squares.argmax(axis=-1)[..., None]) > 4
            second = (squares * apart).max(axis=-1) * _MEDIAN_SQUARE / medians[0]
            one, two = 2 * n * special.stdtr(3, -np.sqrt([chi2, second]))
            tail = np.where(steep, np.minimum(np.minimum(one, two**2 / 2), 1), 1)
            continue
        # A median of few blocks may be low by chance, but not below what narrower ones lead to.
        growth = np.maximum(medians[-2] / medians[-3], 2) if width > 2 else 2
        peak = highest / np.maximum(medians[-1], medians[-2] * growth) / excess
        # Noise that grows faster than a random walk's is smooth, and its blocks are worth fewer.
        dof = 2 * n / width / np.maximum(np.maximum(growth, medians[-1] / medians[-2]) / 7, 1)
        chance = special.stdtr(dof, -np.sqrt(peak)) * n / width * (widths.size - 1)
        chi2, tail = np.where(chance < tail, peak, chi2), np.minimum(tail, chance)
    return tail, chi2


def symmetry_tail(residual: Array, white: Array) -> Array:
    """Test for a broad bump, by the phases of the low frequencies that stand above `white` noise.

    Stationary noise of any colour has independent, uniform phases. Those of a bump agree at its
    centre, and those of any symmetric difference, such as a wider peak, agree up to their signs.
    """
    coeffs = fft.rfft(residual)[..., 1 : min(_PHASES, residual.shape[-1] // 4) + 1]
    powers = power(coeffs) + 1e-300
    weights = 1 - 3 * white[..., None] / np.maximum(powers, 3 * white[..., None])
    turns, size = coeffs / np.sqrt(powers), 32 * coeffs.shape[-1]
    plain, doubled = (np.abs(scan(weights * turns, size)), scan(weights * turns**2, size))
    # Chernoff's bound at one place, times Rice's count of the places.
    tilts = 2.0 ** np.arange(1, 6)
    spread = np.log(special.i0e(weights[..., None] * tilts)).sum(axis=-2)
    shortfall = weights.sum(axis=-1) - np.maximum(plain.max(axis=-1), doubled.max(axis=-1))
    bound = np.exp((spread + shortfall[..., None] * tilts).min(axis=-1))
    j = np.arange(1, coeffs.shape[-1] + 1)
    places = np.sqrt((weights**2 @ j**2 + 1) / (np.vecdot(weights, weights) + 1e-9))
    return np.minimum(_SYMMETRY_PRICE * places * bound, 1)


def _scan(residual: Array, widths: Array) -> Iterator[tuple[int, Array, Array]]:
    """For each width: where each run of three blocks starts, and its squared second difference."""
    sums, stride = residual, 1  # sums of `width` samples, one every `stride` samples
    for width in widths:
        if width > 1:
            step = width // 2 // stride
            sums = sums[..., :-step] + sums[..., step:]
        if width > 2:
            sums, stride = sums[..., ::2], 2 * stride
        step = width // stride
        squares = (sums[..., : -2 * step] - 2 * sums[..., step:-step] + sums[..., 2 * step :]) ** 2
        yield width, stride * np.arange(squares.shape[-1]), squares
