"""Could a baseline that drifts or sways under each curve be all that tells them apart?

Two shapes differ by waves of whole cycles. A baseline need not close on itself, so it breaks at the
ends of x and of y, and leaks into the frequencies around its own in a way that can be recognised.
Arrays have shape (pairs, channels, samples), in order of time.
"""

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg._core.paper.nulls import chi2_tail, weighted_law
from curvereg._core.paper.search import phases, power

_DRIFT_KNEE = 3  # cycles a record at which the faintest drift that matters sinks into white noise
_DRIFT_CYCLES = 8
_DRIFT_CHANCE = 0.02  # white noise is both rejected and this slow in about 0.5% of pairs
#: A drift that hides in the lowest bands is seldom more than this many times the noise above them.
_DRIFT_REACH = 100
_SWAY_CYCLES = 24
#: The sways that are tried, in cycles from the strongest frequency. The first stands for a
#: difference of shape. Under one cycle, a sway is a tilt and a bow.
_OFFSETS = np.array([1e-6, -0.8, -0.6, -0.4, -0.22, -0.08, 0.08, 0.22, 0.4, 0.6])
_MOST_LEFT = 0.08  # by a sway, as a share of the residual
_LEAST_SAVING = 4  # times the white power: chance does that in about 2% of true differences


def may_drift(residual: Array, statistic: Array) -> Array:
    """Do the slowest waves stand out of the white noise, as a faint random walk's would?

    Each frequency counts by the share of it that such a walk would make up.
    """
    powers = power(_coefficients(residual))
    top = powers.shape[-1]
    slow = min(_DRIFT_CYCLES, (top + 1) // 2)
    weights = 1 / (1 + (np.arange(1, slow + 1) / _DRIFT_KNEE) ** 2)
    total, dof = weighted_law(weights)
    ratio = powers[..., :slow] @ weights / total / (powers[..., slow:].mean(axis=-1) + 1e-300)
    raised = chi2_tail(ratio * dof, dof, 2 * (top - slow)) < _DRIFT_CHANCE
    return raised.any(axis=1) & (np.maximum(ratio.max(axis=1), statistic) < _DRIFT_REACH)


def may_sway(x: Array, residual: Array, tau: Array) -> Array:
    """In records of one period, does a wave in each, of no whole number of cycles, explain it?"""
    n, coeffs = residual.shape[-1], _coefficients(residual)
    top = coeffs.shape[-1]
    white = power(coeffs[..., top // 2 :]).mean(axis=-1, keepdims=True) + 1e-300
    j = np.arange(1, min(_SWAY_CYCLES, top) + 1)
    coeffs = coeffs[..., : j.size] / np.sqrt(white)

    cycles = j[power(coeffs).argmax(axis=-1), None] + _OFFSETS
    turn, back = np.exp(2j * np.pi * cycles / n)[..., None], np.exp(-2j * np.pi * j / n)
    up, down = 1 / (1 - turn * back), 1 / (1 - turn.conj() * back)
    in_x = [up + down, 1j * (up - down)]
    in_y = [wave * phases(tau, j.size)[:, None, None] for wave in in_x]
    # The fit took for a shift whatever part of a sway looks like the shape's slope.
    slope = 1j * j * _coefficients(x + residual / 2)[..., None, : j.size]
    columns = np.stack(np.broadcast_arrays(*in_x, *in_y, slope), axis=-2)

    # Each account is judged by what it leaves beyond white noise.
    left = power(_unexplained(coeffs[..., None, :], columns)).sum(axis=-1) - j.size
    total, whole, sway = power(coeffs).sum(axis=-1) - j.size, left[..., 0], left.min(axis=-1)
    better = sway < np.minimum(whole - _LEAST_SAVING, whole / 2)
    return np.any(better & (sway < _MOST_LEFT * total), axis=1)


def _unexplained(coeffs: Array, columns: Array) -> Array:
    """What least squares with real factors leaves."""
    target, columns = coeffs.view(float)[..., None], columns.view(float)
    columns = columns / (np.linalg.norm(columns, axis=-1, keepdims=True) + 1e-300)
    normal = columns @ columns.mT + 1e-9 * np.eye(columns.shape[-2])
    return (target - columns.mT @ np.linalg.solve(normal, columns @ target))[..., 0].view(complex)


def _coefficients(values: Array) -> Array:
    return fft.rfft(values)[..., 1 : (values.shape[-1] + 1) // 2]
