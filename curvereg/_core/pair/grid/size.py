"""Learn whether the size of the noise follows the level of the curve, as that of counts does.

The evidence is the residual's second differences, which a smooth difference of shape leaves alone.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.pair import noise

_LEVELS = 48  # evenly spaced in the level's square root, since the variance may start near 0
_TABLE = noise.variances(np.linspace(0, 1, _LEVELS) ** 2)
_LOG_TABLE = np.log(_TABLE.members)
#: Neighbouring second differences of white noise are correlated: this many are worth one square.
_OVERLAP = 35 / 18
_LOUDER = 1.0  # standard errors; a low bar, since a false alarm only widens the interval a little
_WORTH_A_LOOK = 2.0  # the standard score of a trend in the squares below which nothing is fitted


class SizeFit(NamedTuple):
    """The candidates of `noise.variances`, each tried on two readings of the level."""

    evenness: Array  # the chance that the noise has one size throughout
    sizes: Array  # each sample's standard deviation, scaled to a mean square of 1
    chances: Array  # (curves, readings, candidates)
    scales: Array
    places: Array  # (curves, readings, samples): the level, as a column of the table

    def take(self, rows: Array) -> "SizeFit":
        return SizeFit(*(field[rows] for field in self))

    def doubt(self, weights: Array) -> Array:
        """The variance of the logarithm of ``sum(weights * variance)`` over the candidates."""
        logs = np.log(_by_level(weights, self.places) @ _TABLE.members.T * self.scales + 1e-300)
        logs -= (self.chances * logs).sum(axis=(1, 2), keepdims=True)
        return (self.chances * logs**2).sum(axis=(1, 2))


def roughness(residual: Array) -> Array:
    """Squared second differences: each says how loud the noise is at its time."""
    squares = _second_differences(residual)
    return np.square(squares, out=squares)


def loudness(squares: Array, pulls: Array) -> tuple[Array, Array]:
    """How much louder than usual the noise is at the samples that set the shift.

    This needs no law, so it covers what the candidates miss: jitter, proportions, bursts. `pulls`
    are the samples' squared influences. Returns a factor for the variance, which is 1 unless the
    excess is more than chance, and the variance of its logarithm.
    """
    n = squares.shape[-1]
    total = pulls @ np.ones(n) + 1e-150
    factor = np.vecdot(squares, pulls) / total / (squares @ np.ones(n) / n + 1e-300)
    chance = 2 * _OVERLAP * np.maximum(np.vecdot(pulls, pulls) / total**2 - 1 / n, 0)
    louder = factor > 1 + _LOUDER * np.sqrt(chance)
    return np.where(louder, factor, 1), chance * louder


def may_be_uneven(squares: Array, level: Array, floor: Array) -> Array:
    """A quick look: has the `roughness` a trend with the level, or with its distance from 0?"""
    n = squares.shape[-1]
    ones = np.ones(n)  # a product sums rows faster than `sum` does
    mean, suspect = squares @ ones / n, np.zeros(floor.shape, bool)
    for base in (np.abs(level), level):
        total = base @ ones
        spread = np.sqrt(2 * _OVERLAP * np.abs(np.vecdot(base, base) - total**2 / n))
        trend = np.vecdot(squares, base) - mean * total
        suspect |= trend > _WORTH_A_LOOK * spread * (mean + 6 * floor / n)
    return suspect


def learn(residual: Array, level: Array, floor: Array) -> SizeFit:
    """Weigh the candidates, for curves of shape (curves, samples)."""
    n = level.shape[-1]
    level = level + _second_differences(level) / 6  # as the samples count in a squared difference
    # The variance may grow with the height above the lowest level, or with the distance from 0.
    readings = np.stack([level - level.min(axis=-1, keepdims=True), np.abs(level)], axis=1)
    readings /= readings.max(axis=-1, keepdims=True) * (1 + 1e-9) + 1e-300
    exact = np.sqrt(readings) * (_LEVELS - 1)
    places = (exact + 0.5).astype(np.intp)

    squares = roughness(residual) + (6 * floor / n)[:, None]
    scales = _by_level(squares, places) @ (1 / _TABLE.members.T) / n
    spread = _by_level(np.ones_like(level), places) @ _LOG_TABLE.T
    scores = _TABLE.log_prior - (n * np.log(scales) + spread) / (2 * _OVERLAP)
    chances = noise.chances_from(scores.reshape(len(scores), -1)).reshape(scores.shape)

    table, lower = (chances @ _LOG_TABLE).ravel(), exact.astype(np.intp)
    cells, beyond = _cells(lower), exact - lower
    logs = ((1 - beyond) * table[cells] + beyond * table[cells + 1]).sum(axis=1)
    # A dip over a few samples is the candidates' guess, and dividing by it would make a spike.
    logs = np.maximum(logs, np.sort(logs)[:, n // 6, None])
    sizes = np.exp(logs / 2)
    sizes /= np.sqrt(np.vecdot(sizes, sizes) / n)[:, None]
    return SizeFit(chances[..., 0].sum(axis=1), sizes, chances, scales, places)


def _cells(places: Array) -> Array:
    """Number the levels of all curves and readings in one run."""
    curves, readings, _ = places.shape
    return places + _LEVELS * np.arange(curves * readings, dtype=np.intp).reshape(-1, readings, 1)


def _by_level(values: Array, places: Array) -> Array:
    curves, readings, _ = places.shape
    repeated = np.repeat(values, readings, axis=0).ravel()
    sums = np.bincount(_cells(places).ravel(), repeated, curves * readings * _LEVELS)
    return sums.reshape(curves, readings, _LEVELS)


def _second_differences(values: Array) -> Array:
    """Around the circle."""
    result, flat = np.empty(values.shape), values.ravel()
    # One pass over all the curves end to end is the fastest; their ends are mended after.
    inner = np.add(flat[2:], flat[:-2], out=result.ravel()[1:-1])
    inner -= 2 * flat[1:-1]
    result[..., [0, -1]] = values[..., [1, 0]] + values[..., [-1, -2]] - 2 * values[..., [0, -1]]
    return result
