"""Resample aligned groups of curves, for a p-value and for the shift's standard error."""

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import linalg

from curvereg._core.arrays import Array, row_slices
from curvereg._core.groups.means import Mean, Model, mean_of
from curvereg._core.paper.search import power

#: With fewer arrangements than this, permuting or flipping could not give p <= 0.01, so the
#: curves are mixed by random rotations, of which there is no end.
_FEW_ARRANGEMENTS = 200
_FEW_TO_FLIP = 5  # curves in a group; up to sign, four residuals can be flipped in only eight ways
#: Each batch of resamples reads every curve once. If batches shrank as the curves grew in number,
#: the time spent reading would grow as its square.
_LEAST_BATCH = 128

Means = tuple[Mean, Mean]


class Aligned(NamedTuple):
    """Both groups' coefficients as (curves, channels, frequencies), with shift and gain undone."""

    x: Array
    y: Array
    paired: bool
    floor: Array  # the least variance of a mean
    doubts: Array | None = None  # draws of the error that filling gaps leaves in the difference

    def means(self) -> Means:
        if self.paired:
            return self.around(mean_of(self.y - self.x, 0.0))
        return mean_of(self.x, self.floor), mean_of(self.y, self.floor)

    def around(self, difference: Mean) -> Means:
        """Two means with this difference, for pairs: only differences count as their noise."""
        x, y = mean_of(self.x, self.floor), mean_of(self.y, self.floor)
        share = x.variance / (x.variance + y.variance)
        centre = x.value + share * (y.value - x.value)
        value, variance = difference
        return (
            Mean(centre - share * value, share * variance + self.floor),
            Mean(centre + (1 - share) * value, (1 - share) * variance + self.floor),
        )

    @property
    def rotated(self) -> bool:
        """Are the curves so few that they are mixed by rotations?"""
        if self.paired:
            return 2 ** min(len(self.x), 20) < _FEW_ARRANGEMENTS
        return min(len(self.x), len(self.y)) < _FEW_TO_FLIP


def calibrate(
    groups: Aligned, model: Model, stops: Array, draws: int, rng: np.random.Generator
) -> tuple[float, float]:
    """Rank the misfit among resamples, and return its standard score and p-value.

    Independent groups are resampled in two ways, and the larger p-value stands. Permuting the
    curves is exact if both groups have one law, but errs if the smaller group has the larger
    spread. Flipping the signs of each group's residuals keeps each group's spread.
    """
    observed = _misfits(*groups.means(), model, stops)
    batches = []
    for kinds in (_paired if groups.paired else _independent)(groups, draws, rng):
        misfits = []
        for x, y in kinds:
            if groups.doubts is not None:
                errors = _weighted(
                    rng.standard_normal((len(y.value), len(groups.doubts))), groups.doubts
                )
                y = y._replace(value=y.value + errors / np.sqrt(len(groups.doubts)))
            misfits.append(_misfits(x, y, model, stops))
        batches.append(misfits)
    ranks = [_rank(observed, kind) for kind in np.concatenate(batches, axis=1)]
    return max(ranks, key=lambda pair: pair[1])


def _batches(draws: int, groups: Aligned) -> list[int]:
    """The sizes of the batches in which the resamples are made."""
    size = groups.x[0].size + min(len(groups.x) + len(groups.y), 2**17 // _LEAST_BATCH)
    return [rows.stop - rows.start for rows in row_slices(draws, size)]


def _independent(groups: Aligned, draws: int, rng: np.random.Generator) -> Iterator[list[Means]]:
    pooled = np.concatenate([groups.x, groups.y])
    size, total, centre = len(groups.x), len(pooled), pooled.mean(axis=0)
    pooled -= centre
    squares = power(pooled)
    all_squares = squares.sum(axis=0)
    residuals = [group - group.mean(axis=0) for group in (groups.x, groups.y)]
    own_squares = [power(rows).sum(axis=0) for rows in residuals]
    few = groups.rotated and comb(total, size) < _FEW_ARRANGEMENTS

    def mean(sums: Array, squares: Array, count: int) -> Mean:
        value, variance = _from_sums(sums, squares, count)
        return Mean(centre + value, variance + groups.floor)

    for count in _batches(draws, groups):
        keys = rng.random((count, 2, total))
        if few:
            mixed = _weighted(_rotations(count, total, rng)[:, :size], pooled)
            sums, chosen_squares = mixed.sum(axis=1), power(mixed).sum(axis=1)
        else:
            chosen = np.zeros((count, total))
            if total > 1024:  # any subset that is drawn fairly will do, and this one needs no sort
                np.put_along_axis(chosen, keys[:, 0].argpartition(size)[:, :size], 1, axis=1)
            else:
                chosen[keys[:, 0].argsort(axis=1) < size] = 1
            sums, chosen_squares = _weighted(chosen, pooled), _weighted(chosen, squares)
        permuted = (
            mean(sums, chosen_squares, size),
            mean(-sums, all_squares - chosen_squares, total - size),
        )
        signs = np.split(np.where(keys[:, 1] < 0.5, -1.0, 1.0), [size], axis=1)
        if groups.rotated:
            signs = [_directions(own.shape, rng) for own in signs]
        x, y = (
            mean(_weighted(own, rows), energy, len(rows))
            for own, rows, energy in zip(signs, residuals, own_squares, strict=True)
        )
        yield [permuted, (x, y)]


def _paired(groups: Aligned, draws: int, rng: np.random.Generator) -> Iterator[list[Means]]:
    """Under the null the differences have mean zero, so their signs are flipped as they are."""
    differences = groups.y - groups.x
    size, squares = len(differences), power(differences).sum(axis=0)
    for count in _batches(draws, groups):
        shape = count, size
        signs = _directions(shape, rng) if groups.rotated else rng.choice([-1.0, 1.0], shape)
        yield [groups.around(_from_sums(_weighted(signs, differences), squares, size))]


def _weighted(weights: Array, rows: Array) -> Array:
    """Sums of rows with real weights, by one real matrix product."""
    flat = np.ascontiguousarray(rows).reshape(len(rows), -1).view(np.float64)
    return (weights @ flat).view(rows.dtype).reshape(*weights.shape[:-1], *rows.shape[1:])


def _from_sums(sums: Array, squares: Array, count: int) -> Mean:
    value = sums / count
    return Mean(value, np.maximum(squares / count - power(value), 0) / (count - 1))


def _directions(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Rows as long as rows of signs, in any direction: a flip's counterpart for Gaussian curves."""
    normal = rng.standard_normal(shape)
    return normal / np.sqrt(np.mean(normal**2, axis=-1, keepdims=True))


def _rotations(count: int, size: int, rng: np.random.Generator) -> Array:
    """Random rotations of centred rows that leave them centred: a permutation's counterpart."""
    q, r = np.linalg.qr(rng.standard_normal((count, size - 1, size - 1)))
    contrasts = linalg.helmert(size)
    return contrasts.T @ (q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None]) @ contrasts


def _misfits(x: Mean, y: Mean, model: Model, stops: Array) -> Array:
    """Fit again, and sum the studentised residuals up to each number of frequencies."""
    found = model.estimate(x, y)
    ratio = found.gain[..., None]
    squares = power(model.move(y, found) - ratio * x.value) / (y.variance + ratio**2 * x.variance)
    return np.log(np.maximum(squares.sum(axis=1).cumsum(axis=-1)[:, stops - 1], 1e-6))


def _rank(observed: Array, resampled: Array) -> tuple[float, float]:
    """The largest standard score over the numbers of frequencies, and its p-value."""
    every = np.vstack([observed, resampled])
    scores = ((every - every.mean(axis=0)) / (every.std(axis=0) + 1e-6)).max(axis=1)
    return scores[0], np.mean(scores >= scores[0] - 1e-6)


def jackknife(groups: Aligned, model: Model) -> tuple[float, float]:
    """The shift's standard error from leaving out one curve, or pair, at a time; Welch's dof."""
    x, y = groups.means()
    variances, dofs = [], []
    for side, rows in enumerate([groups.y - groups.x] if groups.paired else [groups.x, groups.y]):
        size, taus = len(rows), []
        centre = rows.mean(axis=0)
        squares = power(rows - centre).sum(axis=0)
        for batch in row_slices(size, centre.size):
            gone = rows[batch] - centre
            value, variance = _from_sums(-gone, squares - power(gone), size - 1)
            if groups.paired:
                means = groups.around(Mean(centre + value, variance))
            else:
                less = Mean(centre + value, variance + groups.floor)
                means = (_like(x, less), less) if side else (less, _like(y, less))
            taus.append(model.estimate(*means).tau)
        variances.append((size - 1) * np.concatenate(taus).var() + 1e-40)
        dofs.append(size - 1)
    if groups.doubts is not None:
        moved = Mean(y.value + groups.doubts, y.variance)
        variances.append(model.estimate(_like(x, moved), moved).tau.var())
        dofs.append(len(groups.doubts))
    return np.sqrt(sum(variances)), welch_dof(variances, dofs)


def welch_dof(variances: list[float], dofs: list[int]) -> float:
    """The degrees of freedom of a sum of independent estimates of variance."""
    shares = np.array(variances) / sum(variances)
    return 1 / (shares**2 / dofs).sum()


def _like(mean: Mean, other: Mean) -> Mean:
    return Mean(*(np.broadcast_to(field, other.value.shape) for field in mean))
