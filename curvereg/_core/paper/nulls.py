"""Null laws: from a statistic to its p-value.

Tails are computed directly, never as one minus a distribution function, so that p-values stay
accurate down to about 1e-300.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from curvereg._core.arrays import Array, Seed, row_slices

NULLS = ("normal", "chi2", "profile", "monte-carlo")


class ScaledChi2(NamedTuple):
    """The law of ``mean * chi2(dof) / dof``."""

    mean: Array | float
    dof: Array | float


def weighted_law(nu: Array, channels: int = 1, fitted: Array | float = 0.0) -> ScaledChi2:
    """Match two moments of ``sum_j nu_j chi2(2 channels) / 2``.

    `fitted` is the weight of the degree of freedom that a fitted shift takes away, or 0 for none.
    With projection weights the match is exact.
    """
    mean = channels * nu.sum() - fitted / 2
    variance = channels * (nu @ nu) - fitted**2 / 2
    return ScaledChi2(mean, 2 * mean**2 / variance)


def chi2_tail(total: Array, dof: Array | float, noise_dof: Array | float | None = None) -> Array:
    """The chance of a sum of `dof` squared standard normals as large as `total`.

    If the squares were divided by a variance estimated on `noise_dof` degrees of freedom, the
    law is F rather than chi-squared.
    """
    if noise_dof is None:
        return special.chdtrc(dof, total)
    return special.betainc(noise_dof / 2, dof / 2, noise_dof / (noise_dof + total))


def scaled_tail(statistic: Array, law: ScaledChi2, noise_dof: Array | float | None = None) -> Array:
    """The tail of `law` at `statistic`."""
    return chi2_tail(statistic * law.dof / law.mean, law.dof, noise_dof)


def weighted_tail(total: Array, nu: Array, fitted: int) -> Array:
    """The tail of ``sum nu chi2(2)``, less `fitted` terms of typical weight.

    A shifted chi-squared law is matched on three moments: matched on two, a test at the 1% level
    would reject 1.2% of the time. With equal weights the law is exact.
    """
    typical = (nu**2).sum() / nu.sum()
    fitted = min(fitted, int(2 * nu.sum() / nu.max()) - 1)
    first, second, third = (2 * (nu**k).sum() - fitted * typical**k for k in (1, 2, 3))
    dof = second**3 / third**2
    return chi2_tail(np.maximum((total - first) * second / third + dof, 0), dof)


def normal_tail(statistic: Array, nu: Array, channels: int, rest: Array | None) -> Array:
    """The smallest level at which the paper's critical region holds `statistic`.

    Under unknown noise, `rest` is 1 - nu and the region is ``T >= z(1 - beta) + k z(1 - alpha +
    beta)`` for the best beta in (0, alpha). So the p-value is the least ``Q(a) + Q(b)`` on the line
    ``a + k b = T``, where Q is the normal tail.
    """
    norm = np.sqrt(channels * (nu @ nu))
    t = (statistic - channels * nu.sum()) / norm
    if rest is None:
        return special.ndtr(-t)
    k = nu.sum() * np.sqrt(rest @ rest / (2 * (nu @ nu))) / rest.sum()
    # At the minimum b^2 - a^2 = -2 log k, a quadratic in b. For T <= 0 the least sum is 1.
    t = np.maximum(t, 1e-9)
    root = np.sqrt(t**2 + 2 * (k**2 - 1) * np.log(k))
    b = (t**2 - 2 * np.log(k)) / (k * t + root)
    return np.minimum(special.ndtr(k * b - t) + special.ndtr(-b), 1)


def monte_carlo_tail(
    statistic: Array, nu: Array, channels: int, rest: Array | None, n_resamples: int, rng: Seed
) -> Array:
    """Rank `statistic` among draws of the criterion at the true shift, which bounds it above."""
    generator = np.random.default_rng(rng)
    full = nu if rest is None else np.pad(nu, (0, rest.size - nu.size))
    draws = np.empty(n_resamples)
    for rows in row_slices(n_resamples, channels * full.size):
        shape = (rows.stop - rows.start, channels, full.size)
        difference = generator.standard_exponential(shape)
        sums = difference @ full
        if rest is not None:
            both = difference + generator.standard_exponential(shape)
            sums *= 2 * rest.sum() / (both @ rest)
        draws[rows] = sums.sum(axis=1)
    draws.sort()
    return (1 + n_resamples - np.searchsorted(draws, statistic)) / (1 + n_resamples)
