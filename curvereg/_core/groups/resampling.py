"""Means of replicate curves: their shift, and resampling to calibrate it."""

from typing import NamedTuple

import numpy as np

from curvereg._core import diagnostics
from curvereg._core.arrays import Array, Seed, row_slices
from curvereg._core.paper.search import best_shift, centred, phases, power
from curvereg._core.spectra import signal_weights


class Mean(NamedTuple):
    """A group's mean coefficients and their variance, as (resamples, channels, frequencies)."""

    value: Array
    variance: Array


class Estimate(NamedTuple):
    tau: Array
    gain: Array
    identified: Array


class _Group:
    """Curves' coefficients, laid out so that matrix products give many resampled means."""

    def __init__(self, rows: Array, floor: Array) -> None:
        flat = np.ascontiguousarray(rows).reshape(len(rows), -1)
        self.parts, self.squares = flat.view(np.float64), power(flat)
        self.shape, self.floor = (-1, *rows.shape[1:]), floor

    def means(self, signs: Array) -> Mean:
        """Each row of `signs` takes (1), flips (-1) or skips (0) each curve."""
        count = np.abs(signs[0]).sum()
        value = (signs @ self.parts / count).view(np.complex128).reshape(self.shape)
        squares = (np.abs(signs) @ self.squares / count).reshape(self.shape)
        return Mean(value, np.maximum(squares - power(value), 0) / (count - 1) + self.floor)


def whole(rows: Array, floor: Array) -> Mean:
    """The mean of a whole group; `floor` is the least variance to assume."""
    return _Group(rows, floor).means(np.ones((1, len(rows))))


def fit_weights(x: Mean, y: Mean, fewest: int) -> Array:
    """Choose the frequencies to fit on; `fewest` is the size of the smaller group."""
    snr = power(x.value) / x.variance + power(y.value) / y.variance
    return signal_weights(snr, 2.0 * (fewest - 1))[0]


def estimate(x: Mean, y: Mean, weights: Array, gain: bool) -> Estimate:
    """Fit the shift and the gain of each resample, with every frequency studentised."""
    width = weights.shape[-1]
    x, y = (Mean(*(field[..., :width] for field in mean)) for mean in (x, y))
    ratio = np.ones((*x.value.shape[:2], 1))
    if gain:
        energy = power(x.value), power(y.value)
        ratio = np.sqrt(energy[1].sum(-1, keepdims=True) / energy[0].sum(-1, keepdims=True))
        scale = weights / (y.variance + ratio**2 * x.variance)
        signal_x, signal_y = (
            (scale * np.maximum(own - mean.variance, 0.01 * own)).sum(axis=-1, keepdims=True)
            for own, mean in zip(energy, (x, y), strict=True)
        )
        ratio = np.sqrt(signal_y / signal_x)
    cross = y.value * x.value.conj() * (4 * weights * ratio / (y.variance + ratio**2 * x.variance))
    margin = diagnostics.rival_margin((weights**2).sum()) if len(cross) == 1 else 0.0
    peak = best_shift(cross.sum(axis=1), margin)
    return Estimate(peak.tau, ratio[..., 0], ~peak.rivalled & (peak.height > margin))


def _misfits(x: Mean, y: Mean, weights: Array, gain: bool, stops: Array) -> Array:
    """Fit again, and sum the studentised residuals up to each number of frequencies."""
    found = estimate(x, y, weights, gain)
    ratio = found.gain[..., None]
    residual = y.value * phases(found.tau, stops[-1])[:, None] - ratio * x.value
    squares = power(residual) / (y.variance + ratio**2 * x.variance)
    return np.log(np.maximum(squares.sum(axis=1).cumsum(axis=-1)[:, stops - 1], 1e-6))


def calibrate(
    first: Array,
    second: Array,
    floor: Array,
    weights: Array,
    gain: bool,
    stops: Array,
    draws: int,
    rng: Seed,
) -> tuple[float, float]:
    """Rank the misfit of aligned groups among resamples of two kinds; the larger p-value stands.

    Permuting the curves is exact if both groups have one law, but errs if the smaller group has
    the larger spread. Flipping the signs of each group's residuals keeps each group's spread.
    """
    generator = np.random.default_rng(rng)
    pooled = np.concatenate([first, second])
    size, centre = len(first), pooled.mean(axis=0)
    both = _Group(pooled, floor)
    residuals = [_Group(group - group.mean(axis=0), floor) for group in (first, second)]
    observed = _misfits(whole(first, floor), whole(second, floor), weights, gain, stops)
    permuted, flipped = np.empty((2, draws, stops.size))
    for rows in row_slices(draws, centre.size + len(pooled)):
        keys = generator.random((rows.stop - rows.start, 2, len(pooled)))
        chosen = (keys[:, 0].argsort(axis=1) < size).astype(float)
        permuted[rows] = _misfits(both.means(chosen), both.means(1 - chosen), weights, gain, stops)
        signs = np.split(np.where(keys[:, 1] < 0.5, -1.0, 1.0), [size], axis=1)
        x, y = (group.means(own) for group, own in zip(residuals, signs, strict=True))
        x, y = x._replace(value=x.value + centre), y._replace(value=y.value + centre)
        flipped[rows] = _misfits(x, y, weights, gain, stops)
    return max(_rank(observed, permuted), _rank(observed, flipped), key=lambda pair: pair[1])


def _rank(observed: Array, resampled: Array) -> tuple[float, float]:
    """The largest standard score over the numbers of frequencies, and its p-value."""
    every = np.vstack([observed, resampled])
    scores = ((every - every.mean(axis=0)) / (every.std(axis=0) + 1e-6)).max(axis=1)
    return scores[0], np.mean(scores >= scores[0] - 1e-6)


def jackknife(
    first: Array, second: Array, floor: Array, weights: Array, gain: bool
) -> tuple[float, float]:
    """The shift's standard error from leaving out one curve at a time, and Welch's dof."""
    groups = [group[..., : weights.shape[-1]] for group in (first, second)]
    variances = np.empty(2)
    for side, group in enumerate(groups):
        size, taus = len(group), []
        mean, squares = group.mean(axis=0), power(group - group.mean(axis=0)).sum(axis=0)
        for rows in row_slices(size, mean.size):
            gone = group[rows] - mean
            spread = np.maximum(squares - power(gone) * size / (size - 1), 0)
            less = Mean(mean - gone / (size - 1), spread / ((size - 1) * (size - 2)) + floor)
            other = Mean(*np.broadcast_arrays(*whole(groups[1 - side], floor), gone)[:2])
            taus.append(estimate(*((other, less) if side else (less, other)), weights, gain).tau)
        variances[side] = (size - 1) * centred(np.concatenate(taus)).var() + 1e-40
    dofs = np.array([len(first), len(second)]) - 1
    return np.sqrt(variances.sum()), 1 / ((variances / variances.sum()) ** 2 / dofs).sum()
