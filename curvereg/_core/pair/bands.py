"""Bands of frequencies, tested one by one and combined into one p-value.

The paper's test needs a number of frequencies N: too many drown a smooth difference in noise, too
few miss a sharp one. Here the residual is cut at 2, 4, 8, ... instead. Under white Gaussian noise
the bands' sums of squares are independent, and so are their ratios to everything above them, which
serve when the noise level is unknown. Each band gets a fixed share of the level, so looking at all
of them is paid for exactly (Sidak's rule), with no table and no simulation.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from curvereg._core.arrays import Array
from curvereg._core.paper import nulls
from curvereg._core.paper.weights import taper

DOUBTFUL = 0.2  # below this p-value it is worth looking for a shift that gives a larger one


class Bands(NamedTuple):
    """Band k holds the frequencies ``starts[k] + 1`` to ``stops[k]``."""

    starts: Array
    stops: Array
    nu: Array  # a weight for each frequency
    mean: Array  # of each band's weighted sum, for residuals that are chi2(2)
    dof: Array
    shares: Array

    @property
    def emphasis(self) -> Array:
        """How much a unit of misfit at each frequency moves its band's standard score."""
        return self.nu / np.repeat(np.sqrt(self.dof), self.stops - self.starts)


class Verdict(NamedTuple):
    """The combined p-value, the band that decided it, and that band's Delta."""

    pvalue: Array
    band: Array
    statistic: Array


def dyadic_starts(top: int) -> Array:
    """Where the bands below `top` start: 0, 2, 4, 8, ..., leaving no sliver at the end."""
    return np.array([0] + [2**k for k in range(1, top.bit_length()) if 1.4 * 2**k <= top])


@lru_cache(maxsize=64)
def dyadic_bands(top: int, family: str, limit: int | None = None) -> Bands:
    """Cover the frequencies 1 to `top`, or only those of them up to `limit`."""
    nu = taper(family, np.arange(top) / top)[:limit]
    return _bands(dyadic_starts(nu.size), nu)


def single_band(nu: Array) -> Bands:
    """The paper's test: one band, with the given weights."""
    return _bands(np.array([0]), nu)


def _bands(starts: Array, nu: Array) -> Bands:
    stops = np.append(starts[1:], nu.size)
    laws = [nulls.weighted_law(part) for part in np.split(nu, starts[1:])]
    mean, dof = np.array(laws, dtype=float).T
    # Differences of shape are mostly smooth, so the low bands get most of the level.
    shares = mean / (stops - starts) / np.arange(1, starts.size + 1) ** 1.7
    return Bands(starts, stops, nu, 2 * mean, dof, shares / shares.sum())


def judge(
    bands: Bands,
    squares: Array,
    fitted: Array,
    rest: tuple[Array, Array | float] | None,
    dof_factor: Array | float = 1.0,
) -> Verdict:
    """Test residuals of shape (pairs, channels, frequencies), each chi2(2) under the null.

    `fitted` is the degrees of freedom that fitting took from each band. If the scale of `squares`
    is unknown, `rest` is a further sum of squares of noise alone and its degrees of freedom;
    `dof_factor` discounts them where they are not all of equal use.
    """
    sums = np.add.reduceat(squares * bands.nu, bands.starts, axis=-1)
    dof = np.maximum(bands.dof - fitted, 0.5)
    to_chi2 = bands.dof / bands.mean
    if rest is None:
        tails = nulls.chi2_tail(sums.sum(axis=1) * to_chi2, dof.sum(axis=1))[:, None]
    else:
        plain = np.add.reduceat(squares, bands.starts, axis=-1)
        noise = _above(plain) + rest[0][..., None]
        noise_dof = _above(2.0 * (bands.stops - bands.starts) - fitted) + rest[1]
        sums *= noise_dof / noise
        tails = nulls.chi2_tail(sums * to_chi2, dof, noise_dof * dof_factor)
    return combine(tails, bands.shares, sums)


def combine(tails: Array, shares: Array, sums: Array, repetition: Array | float = 1.0) -> Verdict:
    """Make one p-value of independent `tails`, of shape (pairs, channels, bands).

    Each band has its share of the level. `sums` are the bands' chi-squared, for the statistic.
    `repetition` is that of `channels.Sharing`.
    """
    exponents = special.log1p(-_across_channels(tails, np.reshape(repetition, (-1, 1)))) / shares
    band = exponents.argmax(axis=-1)
    pick = np.arange(band.size), band
    return Verdict(0 - np.expm1(exponents[pick]), band, sums.sum(axis=1)[pick] / 2)


def _above(values: Array) -> Array:
    """For each band, the sum over all higher bands."""
    total = np.zeros_like(values)
    total[..., :-1] = values[..., :0:-1].cumsum(axis=-1)[..., ::-1]
    return total


def _across_channels(tails: Array, repetition: Array) -> Array:
    """Fisher's combination: each channel has its own estimate of the noise, so its own F law."""
    if tails.shape[1] == 1:
        return tails[:, 0]
    total = -2 * np.log(np.maximum(tails, 1e-320)).sum(axis=1)
    return nulls.chi2_tail(total / repetition, 2 * tails.shape[1] / repetition)
