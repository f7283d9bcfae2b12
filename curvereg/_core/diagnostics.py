"""Checks on what the tests assume."""

from functools import lru_cache

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.paper.nulls import chi2_tail

RARE = 1e-4  # how often each check may raise a false alarm


def rival_margin(n_terms: Array | float, noise_dof: float = np.inf) -> Array:
    """How much worse, in chi-squared, another shift must fit before it is ruled out.

    Between two equally good shifts the gap is a sum of products of noise, one for each frequency
    that takes part.
    """
    return (10 + 3 * np.sqrt(n_terms)) * (1 + 8 / noise_dof)


def is_excessive(total: Array, dof: Array | float, noise_dof: Array | float | None = None) -> Array:
    """Is a sum of squares above its degrees of freedom, both surely and by enough to matter?"""
    return (total > 1.3 * dof) & (chi2_tail(total, dof, noise_dof) < RARE)


def is_coloured(spectrum: Array, floor: Array) -> Array:
    """Does a periodogram, with `floor` added along its last axis, have a slope or a spike?"""
    size = spectrum.shape[-1]
    mean = spectrum.mean(axis=-1) + floor
    slope = np.abs(spectrum @ _slope_scores(size)) / mean
    spike = size * -np.expm1(np.log(RARE / size) / max(size - 1, 1))  # Fisher's g test
    return (slope > max(4.2, 0.08 * size**0.5)) | (spectrum.max(axis=-1) + floor > spike * mean)


@lru_cache(maxsize=32)
def _slope_scores(size: int) -> Array:
    scores = np.log(np.arange(size) + size / 3)
    scores -= scores.mean()
    return scores / np.sqrt(scores @ scores)


def ends_apart(curves: Array) -> Array:
    """Is the step from the last sample back to the first far larger than the steps beside it?"""
    if curves.shape[-1] < 18:
        return np.zeros(curves.shape[:-1], bool)
    seam = np.concatenate([curves[..., -9:], curves[..., :9]], axis=-1)
    steps = np.abs(seam[..., 1:] - seam[..., :-1])
    jump = steps[..., 8].copy()
    steps[..., 8] = 0
    # Coarsely rounded data are flat for long stretches, and then any step would look like a jump.
    return (jump > 3 * steps.max(axis=-1)) & (np.count_nonzero(steps, axis=-1) > 7)


def misfit_is_wrapped(residual: Array, tau: Array, correlated: bool = False) -> Array:
    """Does the misfit, of shape (pairs, channels, n), sit in the samples that the shift wrapped?"""
    n = residual.shape[-1]
    count = np.ceil(np.abs(tau) * n / (2 * np.pi))[:, None] + 1
    place = np.where(tau[:, None] > 0, np.arange(n)[::-1], np.arange(n))
    kept = (place >= count)[:, None].astype(float)
    centred = residual - (np.vecdot(residual, kept) / (n - count))[..., None]
    inside = centred * kept
    noise = np.vecdot(inside, inside) + 1e-300
    ratio = (np.vecdot(centred, centred) - noise) / noise * (n - count) / count
    worth = np.ones_like(ratio)  # of one sample, as a share of an independent one
    if correlated:
        rho = np.maximum(np.vecdot(inside[..., 1:], inside[..., :-1]) / noise, 0)
        worth = (1 - rho) / (1 + rho) + 1e-9
    dof = np.maximum(count * worth, 1)
    excessive = is_excessive(np.abs(ratio) * dof, dof, (n - count) * worth)
    return ((ratio > 2) & (count < n / 3) & excessive).any(axis=1)
