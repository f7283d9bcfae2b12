"""The p-value: where the misfit of two aligned groups ranks among resamples of their curves."""

from collections.abc import Callable
from math import comb

import numpy as np
from scipy import linalg

from curvereg._core.arrays import Array, row_slices
from curvereg._core.groups.two.aligned import mixed
from curvereg._core.groups.two.contrast import (
    GroupContrast,
    Mean,
    from_sums,
    mean_of,
    nearby,
    total,
)
from curvereg._core.pair.bands import dyadic_starts
from curvereg._core.paper.search import power

#: With fewer arrangements than this, permuting or flipping could not give p <= 0.01, so the
#: curves are mixed by random rotations, of which there is no end.
_FEW_ARRANGEMENTS = 200
_FEW_TO_FLIP = 5  # curves in a group; up to sign, four residuals can be flipped in only eight ways
#: Each batch of resamples reads every curve once. If batches shrank as the curves grew in number,
#: the time spent reading would grow as its square.
_MOST_COUNTED = 1024
_NEIGHBOURS_WORTH = 20  # rows; so much does the variance of the nearby frequencies count
_MARGIN = 0.8  # standard errors; most of what `serial` adds to a factor for the intervals' sake
_SHIFT_MARGIN = 1.3  # on the shift's standard error, for the heavy tails of its estimate

#: Gives so many resamples of the difference of the means.
Resampler = Callable[[int], Mean]


def is_rotated(sides: list[Array]) -> bool:
    """Are the curves so few that they are mixed by rotations, which take them to be Gaussian?"""
    if len(sides) == 1:
        return len(sides[0]) < np.log2(_FEW_ARRANGEMENTS)
    return min(map(len, sides)) < _FEW_TO_FLIP


def calibrate(
    found: GroupContrast, draws: int, rng: np.random.Generator, allowance: Array | float = 1.0
) -> tuple[float, float]:
    """The misfit's standard score among the resamples, and its p-value.

    Independent groups are resampled in two ways, and the larger p-value stands. Permuting is right
    if their laws differ at most in scale, however skewed; flipping, if each is symmetric.
    Each term of the difference is allowed to vary `allowance` times as much as the rows show.
    """
    sides, floor = [found.misfits(rows) for rows in found.sides], found.rounding
    doubts = None if found.doubts is None else found.misfits(found.doubts)
    sides[0] -= (1 - allowance**-0.5) * sum(rows.mean(axis=0) for rows in sides)
    if doubts is not None:
        floor = floor + power(doubts).mean(axis=0)
    bend, error = found.misfits(found.bend), _SHIFT_MARGIN * found.standard_error[0]
    error *= not found.groups.design.correlated  # a drift of timing is a true shift, however large
    top = sides[0].shape[-1] - 1
    stops = [top] if found.groups.design.n_freq else [*dyadic_starts(top)[1:], top]
    trust = 1 / (1 + _NEIGHBOURS_WORTH / ((min(map(len, sides)) - 1) * len(sides)))

    def sums(difference: Mean) -> Array:
        """Of the studentised squares, up to each stop; a cube root makes them about normal."""
        squares = (power(difference.value) / _moderated(difference.variance + floor, trust)).sum(-2)
        return np.cbrt(np.maximum(squares.cumsum(axis=-1)[..., stops], 1e-6))

    def rank(resample: Resampler) -> tuple[float, float]:
        every = [sums(total([mean_of(rows) for rows in sides]))]
        for batch in row_slices(draws, sides[0][0].size + min(sum(map(len, sides)), _MOST_COUNTED)):
            value, variance = resample(batch.stop - batch.start)
            if doubt := found.groups.design.doubt:  # an error that is common to all the terms
                value = value * np.exp(doubt / 2 * rng.normal(-_MARGIN, 1, (len(value), 1, 1)))
            value = value + bend * rng.normal(0, error, (len(value), 1, 1)) ** 2
            if doubts is not None:
                value = value + mixed(doubts, len(value), rng)
            every.append(sums(Mean(value, variance)))
        table = np.vstack(every)
        scores = ((table - table.mean(axis=0)) / (table.std(axis=0) + 1e-6)).max(axis=1)
        return scores[0], np.mean(scores >= scores[0] - 1e-6)

    kinds = [_flipping(sides, rng)]
    if len(sides) == 2:
        kinds.append(_permuting(-sides[0], sides[1], floor, rng))
    return max(map(rank, kinds), key=lambda ranked: ranked[1])


def _moderated(variance: Array, trust: float) -> Array:
    """Draw variances towards their neighbours', lest one that is small by chance rule the sum."""
    others = nearby(variance[..., 1:])
    # The amplitude is one real number, and often varies far more than the first frequency.
    amplitude = np.maximum(variance[..., :1], others[..., :1] / 2)
    return trust * variance + (1 - trust) * np.concatenate([amplitude, others], axis=-1)


def _flipping(sides: list[Array], rng: np.random.Generator) -> Resampler:
    """Flip the signs of each group's residuals; or of pairs' differences, whose null mean is 0."""
    rotated = is_rotated(sides)
    if len(sides) == 2:
        sides = [rows - rows.mean(axis=0) for rows in sides]
    squares = [power(rows).sum(axis=0) for rows in sides]

    def resample(count: int) -> Mean:
        means = []
        for rows, own in zip(sides, squares, strict=True):
            if rotated:  # as long as a row of signs, but in any direction
                signs = rng.standard_normal((count, len(rows)))
                signs /= np.sqrt(np.mean(signs**2, axis=1, keepdims=True))
            else:
                signs = rng.choice([-1.0, 1.0], (count, len(rows)))
            means.append(from_sums(_weighted(signs, rows), own, len(rows)))
        return total(means)

    return resample


def _permuting(x: Array, y: Array, floor: Array, rng: np.random.Generator) -> Resampler:
    """Deal the curves out afresh, each scaled to the spread of the group that it lands in.

    A small group thus borrows from a large one the skew that it is too small to show.
    """
    sizes, count_all = np.array([len(x), len(y)]), len(x) + len(y)
    squares = [power(rows - rows.mean(axis=0)) * len(rows) / (len(rows) - 1) for rows in (x, y)]
    unit = np.concatenate(squares).mean(axis=0) + floor
    scales = np.sqrt([np.median((own / unit).mean(axis=(1, 2))) + 1e-6 for own in squares])
    centre = np.average([x.mean(axis=0), y.mean(axis=0)], axis=0, weights=sizes / scales)
    pooled = np.concatenate([(x - centre) / scales[0], (y - centre) / scales[1]])
    powers = power(pooled)
    all_powers = powers.sum(axis=0)
    # The sum of one hand fixes the other's. This gives it the variance of two independent means.
    stretch = np.sqrt((scales**2 / sizes).sum() * (1 / sizes).sum())
    few = min(sizes) < _FEW_TO_FLIP and comb(count_all, len(x)) < _FEW_ARRANGEMENTS

    def resample(count: int) -> Mean:
        if few:
            hands = _weighted(_rotations(count, count_all, rng)[:, : len(x)], pooled)
            sums, own = hands.sum(axis=1), power(hands).sum(axis=1)
        else:
            chosen = rng.permuted(np.tile(np.repeat([1.0, 0.0], sizes), (count, 1)), axis=1)
            sums, own = _weighted(chosen, pooled), _weighted(chosen, powers)
        of_x, of_y = from_sums(sums, own, len(x)), from_sums(sums, all_powers - own, len(y))
        variance = scales[0] ** 2 * of_x.variance + scales[1] ** 2 * of_y.variance
        return Mean(-stretch * sums, variance)

    return resample


def _weighted(weights: Array, rows: Array) -> Array:
    """Sums of rows with real weights, by one real matrix product."""
    flat = np.ascontiguousarray(rows).reshape(len(rows), -1).view(np.float64)
    return (weights @ flat).view(rows.dtype).reshape(*weights.shape[:-1], *rows.shape[1:])


def _rotations(count: int, size: int, rng: np.random.Generator) -> Array:
    """Random rotations of centred rows that leave them centred: a permutation's counterpart."""
    q, r = np.linalg.qr(rng.standard_normal((count, size - 1, size - 1)))
    contrasts = linalg.helmert(size)
    return contrasts.T @ (q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None]) @ contrasts
