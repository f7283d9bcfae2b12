"""Tell a smooth difference of shape from smooth noise, which may have the same spectrum.

There are two signs. Noise of one kind shows in both curves. And the ends of a record of noise do
not meet, in height, slope or bend, so they leak into the high frequencies: a smooth residual that
sinks into a white floor without such a leak is periodic, as only the shapes are.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg._core.pair.grid.weighted import WeightedFit
from curvereg._core.paper.nulls import chi2_tail
from curvereg._core.paper.search import phases, power

_ORDERS = np.arange(3)[:, None]  # of the differences in which a break is sought
_CLEAR = 3  # times the floor, for a frequency to belong to the smooth part
#: Noise that was filtered around a circle wraps too, but has no floor. So the floor must begin
#: within this share of the frequencies, and the octave before must be this many times as high.
_FLOOR_FROM, _STEEP_FALL = 0.6, 25
_DEEPEST = 1e-7  # of the smooth part's variance; a lower floor may be a filter's or rounding error
#: Markov's bound is several times too large, and few kinds of noise get this far at all.
_DISCOUNT = 4


class Signs(NamedTuple):
    """The chance that smooth noise would show each sign, by pair and channel, or else 1."""

    one_sided: Array
    wraps: Array  # over a floor that a measurement could have
    too_clean: Array  # wraps over a deeper one: exact shapes, or noise filtered around a circle


def signs_of_shape(fit: WeightedFit, x: Array) -> Signs:
    """Look at the residuals that are not white."""
    pair, left, least = fit.pair, fit.left, fit.pair.floor(fit.found.gain)
    signs = Signs(*np.ones((3, *least.shape)))
    if (rows := np.flatnonzero(fit.coloured)).size:
        signs.one_sided[rows] = _one_sided(
            pair.power_x[rows], pair.power_y[rows], left.powers[rows]
        )
        tail, too_deep = _wrapping(left.aligned[rows] - x[rows], fit.found.tau[rows], least[rows])
        signs.wraps[rows], signs.too_clean[rows] = np.where([too_deep, ~too_deep], 1, tail)
    return signs


def _one_sided(power_x: Array, power_y: Array, powers: Array) -> Array:
    """Has one curve sunk to its white floor in an octave where the other has not?"""
    half = powers.shape[-1] // 2
    starts = np.array([start for start in (3, 4, 6, 8, 12, 16) if 2 * start <= half + 1], np.intp)
    j = np.arange(half + 1)[:, None]
    octaves = ((j >= starts) & (j < 2 * starts)) / starts

    def rise(values: Array) -> Array:
        floor = values[..., half:].mean(axis=-1, keepdims=True) + 1e-300
        return values[..., : half + 1] @ octaves / floor

    rise_x, rise_y = rise(power_x), rise(power_y)
    lower, higher = np.minimum(rise_x, rise_y), np.maximum(rise_x, rise_y)
    # One curve is at its floor, within chance, in an octave where the residual clearly is not.
    telling = (lower < 3) & (rise(powers) > 5)
    tails = np.ones(telling.shape)
    dof = np.broadcast_to(starts, telling.shape)[telling]
    # Steep noise has half the usual degrees of freedom, and only a chance under a tenth counts.
    chance = chi2_tail(dof * higher[telling] / np.maximum(lower[telling], 1), dof, dof)
    tails[telling] = np.clip(10 * chance, 1e-300, 1)
    return tails.min(axis=-1, initial=1)


def _wrapping(residual: Array, tau: Array, least: Array) -> tuple[Array, Array]:
    """No floor is taken to be below `least`. Also returns which floors are too deep."""
    n = residual.shape[-1]
    coeffs = fft.rfft(residual)[..., 1 : (n + 1) // 2]
    top = coeffs.shape[-1]
    j = np.arange(1, top + 1)
    coeffs /= np.sqrt(power(coeffs[..., 3 * top // 4 :]).mean(axis=-1) + least)[..., None]
    powers = power(coeffs)
    last = (powers - _CLEAR).cumsum(axis=-1).argmax(axis=-1)[..., None] + 1
    fall = powers.mean(axis=-1, where=(j > last // 2) & (j <= last))
    index = np.nonzero((last[..., 0] <= _FLOOR_FROM * top) & (fall > _STEEP_FALL))
    tail, too_deep = np.ones(least.shape), powers.mean(axis=-1) > 1 / _DEEPEST
    if index[0].size:
        tail[index] = _odds_of_breaks(coeffs[index], j <= last[index], tau[index[0]], n)
    return tail, too_deep


def _odds_of_breaks(coeffs: Array, smooth: Array, tau: Array, n: int) -> Array:
    """The likelihood of breaks as large as noise has, over that of none.

    `coeffs` have a floor of 1 beyond the frequencies marked `smooth`. By Markov's inequality the
    ratio is a p-value.
    """
    top = coeffs.shape[-1]
    differencing = 1 - np.exp(-2j * np.pi / n * np.arange(1, top + 1))
    # Two values far apart differ by twice a curve's variance, which is that of the residual.
    variances = (power(coeffs) * smooth) @ (power(differencing) ** _ORDERS).T * 2 / n**2
    leaks = np.sqrt(2 * variances)[..., None] / differencing ** (_ORDERS + 1) * ~smooth[:, None]
    leaks = np.hstack([leaks, leaks * phases(tau, top)[:, None]]).view(float)  # of x, and of y
    axes, sizes, _ = np.linalg.svd(leaks @ leaks.mT, hermitian=True)
    seen = np.vecdot(axes.mT, np.vecdot(leaks, coeffs.view(float)[:, None])[:, None])
    logs = (2 * seen**2 / (1 + sizes) - np.log1p(sizes)).sum(axis=-1) / 2
    return np.exp(np.minimum(logs - np.log(_DISCOUNT), 0))
