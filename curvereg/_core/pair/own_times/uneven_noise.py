"""Noise whose size changes along the curve.

If it follows the curve's level, as that of counts does, the shared family of variances describes
it, and the samples are weighed anew. Whatever is left matters most where a few samples decide the
result: with sparse times the shift is read off a handful on the steepest slope, and real scatter
is often largest just there. So the residuals of the samples that matter are consulted too.
"""

from functools import cache

import numpy as np
from scipy import special

from curvereg._core.arrays import Array
from curvereg._core.pair import noise
from curvereg._core.pair.own_times.algebra import times
from curvereg._core.pair.own_times.harmonics import Channel

#: Levels are pooled between these edges, which crowd at both ends as steep variances need.
_LEVEL_EDGES = special.expit(np.linspace(-6, 6, 25))
_MOST_LEVERAGE = 0.99  # a sample that the fit passes through says nothing of its noise


def survey(
    levels: list[Array], residuals: list[Array], floors: list[Array]
) -> tuple[list[Array], Array]:
    """Weigh the variances on the residuals of x and y, each over its error bars.

    Returns the size of each sample's noise, and the chance that all have one size.
    """
    variances, scores = _family()
    both = np.hstack(levels)
    low, height = both.min(axis=1, keepdims=True), np.ptp(both, axis=1, keepdims=True) + 1e-300
    places = [np.searchsorted(_LEVEL_EDGES, (level - low) / height) for level in levels]
    for place, residual, floor in zip(places, residuals, floors, strict=True):
        pairs, count = place.shape
        cells = (place + variances.shape[1] * np.arange(pairs)[:, None]).ravel()
        squares = residual**2 + floor[:, None]
        counts, sums = (
            np.bincount(cells, weights, pairs * variances.shape[1]).reshape(pairs, -1)
            for weights in (None, squares.ravel())
        )
        # If the noise is correlated, a square resembles its neighbours and is worth less.
        alike = (np.vecdot(residual[:, 1:], residual[:, :-1]) / squares.sum(axis=1))[:, None] ** 2
        misfit = count * np.log(sums @ (1 / variances.T)) + counts @ np.log(variances.T)
        scores = scores - (1 - alike) / (1 + alike) * misfit / 2
    chances = noise.chances_from(scores)
    table = np.exp(chances @ np.log(variances) / 2)
    return [np.take_along_axis(table, place, axis=1) for place in places], chances[:, 0]


@cache
def _family() -> noise.Family:
    """Variances that rise with the level, and that fall with it, as those of magnitudes do."""
    edges = np.concatenate([[0], _LEVEL_EDGES, [1]])
    rising, log_prior = noise.variances((edges[1:] + edges[:-1]) / 2)
    others = np.tile(log_prior[1:] - np.log(2), 2)
    return noise.Family(np.vstack([rising, rising[1:, ::-1]]), np.append(log_prior[0], others))


def by_sample(channel: Channel, q: Array, residual: Array) -> tuple[Array, Array] | None:
    """The squares of columns and of a residual, taken from modes back to samples.

    None if the samples are too many to need it.
    """
    first, second = (part.string.matrix for part in channel)
    if first is None or second is None:
        return None
    split, count = first.shape[1:]
    columns = np.empty((len(q), count + second.shape[2], q.shape[2]))
    np.matmul(first.mT, q[:, :split], out=columns[:, :count])
    np.matmul(second.mT, q[:, split:], out=columns[:, count:])
    left = np.hstack([times(first.mT, residual[:, :split]), times(second.mT, residual[:, split:])])
    return np.square(columns, out=columns), left**2


def sandwich(columns: Array, residual: Array) -> tuple[Array, Array]:
    """The HC3 variance of the last column's contrast, and the sum of its weights' squares.

    The columns are orthonormal, and like the residual they are given as squares.
    """
    leverage = np.minimum(columns @ np.ones(columns.shape[-1]), _MOST_LEVERAGE)
    pull = columns[..., -1]
    return np.vecdot(pull, residual / (1 - leverage) ** 2), np.vecdot(pull, pull)


def band_inflation(leverage: Array, residual: Array) -> Array:
    """How much more than the average sample those scatter on which each band leans.

    `leverage` is each sample's in the null model, and then in each band. `residual` holds the
    squares that the null model leaves.
    """
    squares = residual / (1 - np.minimum(leverage[..., 0], _MOST_LEVERAGE))
    free = 1 - leverage.sum(axis=-1)
    typical = np.vecdot(free, squares) / free.sum(axis=1) + 1e-300
    leaned = times(leverage[..., 1:].mT, squares) / (leverage[..., 1:].sum(axis=1) + 1e-300)
    return np.maximum(leaned / typical[:, None], 1)
