"""Does the shift drift along a record of several periods?

Each curve is allowed a period of its own. A steady gain of phase is then set against the other
slow ways in which the phase could wander, which meet the same noise whatever its colour or size.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array, row_slices
from curvereg._core.pair.own_times.algebra import orthonormalise, times
from curvereg._core.pair.own_times.batches import in_groups, put, side_by_side, take
from curvereg._core.pair.own_times.harmonics import (
    Channel,
    Samples,
    as_shape,
    evaluate,
    wave_columns,
)
from curvereg._core.paper.nulls import chi2_tail
from curvereg._core.paper.search import phases, power
from curvereg._core.spectra import ROUNDING

_FALSE_ALARMS = 1e-3
_FEWEST_PERIODS = 1.4  # in a shorter record, a drift is a change of shape
_MOST_SLIP = 32  # cycles gained or lost over the record; beyond, a curve shows no rhythm at all
_MOST_DETUNED = 0.4  # of the way to the next harmonic
_TRIES_A_CYCLE = 8  # of slip, in the scan
_STRONGER = 2  # a period that shows this many times the power replaces the given one
_MOST_STEPS, _SETTLED = 3, 3.0  # after the first; and the chi-squared of one that is the last
_WANDERINGS = 8  # that show the noise
_MOST_FREQ = 24  # higher ones add little but cost


class _Tuning(NamedTuple):
    """One curve, fitted with a period of its own."""

    rate: Array  # how much faster it runs than the given period has it
    variance: Array  # of the rate
    dof: Array
    by_chance: Array  # that noise alone shows such a rhythm, if the period had to be sought


def is_drifting(channels: list[Channel], n_freq: Array) -> Array:
    """Flag the pairs whose curves clearly have different periods, in any channel."""
    flags = np.zeros(len(n_freq), bool)
    for channel in channels:
        span = np.minimum(*(np.ptp(part.samples.angles, axis=1) for part in channel))
        rows = np.flatnonzero(np.broadcast_to(span >= 2 * np.pi * _FEWEST_PERIODS, flags.shape))
        if rows.size:
            orders = np.minimum(n_freq[rows], min(_MOST_FREQ, *(part.most for part in channel)))
            pvalue = in_groups(orders, _compare_periods, take(channel, rows))
            flags[rows] |= pvalue < _FALSE_ALARMS / len(channels)
    return flags


def _compare_periods(n_freq: int, channel: Channel) -> Array:
    """The p-value of one period for both curves, by Welch's test."""
    strongest = sum(power(part.coefficients(n_freq)) for part in channel).argmax(axis=1) + 1
    fits = []
    for part in channel:
        start = in_groups(strongest, _scan, part.samples)
        fit = _tune(part.samples, n_freq, start)
        for _ in range(_MOST_STEPS):
            moving = np.flatnonzero((fit.rate - start) ** 2 > _SETTLED * fit.variance)
            start = fit.rate.copy()
            if moving.size:
                put(fit, moving, _tune(take(part.samples, moving), n_freq, start[moving]))
        fits.append(fit)
    x, y = fits
    variance = x.variance + y.variance
    dof = 1 / sum((fit.variance / variance) ** 2 / fit.dof for fit in (x, y))
    differ = chi2_tail((x.rate - y.rate) ** 2 / variance, 1, dof)
    return np.max([differ, x.by_chance, y.by_chance], axis=0)


def _tune(samples: Samples, n_freq: int, rate: Array) -> _Tuning:
    """Fit at the given rate, and take one Gauss-Newton step from there."""
    angles, values, sigma = samples
    at = angles * (1 + rate[:, None])
    q, inverse = orthonormalise(wave_columns(at, sigma, n_freq))
    response = (values - values.mean(axis=1, keepdims=True)) / sigma
    rhythm = times(q.mT, response)
    slope = evaluate(1j * np.arange(1, n_freq + 1) * as_shape(times(inverse, rhythm)), at) / sigma

    progress = (angles - angles[:, :1]) / np.ptp(angles, axis=1, keepdims=True)
    wanderings = phases(np.pi * progress, _WANDERINGS + 1)[..., 1:].real
    steady = angles - angles.mean(axis=1, keepdims=True)
    columns = slope[..., None] * side_by_side(steady[..., None], wanderings)
    others, inverse = orthonormalise(columns - q @ (q.mT @ columns))
    moves, unit = times(others.mT, response - times(q, rhythm)), inverse[:, 0, 0]
    dof = (others[..., 1:] ** 2).sum(axis=(1, 2)) + 1e-3  # fewer than the columns, with few times
    noise = (moves[:, 1:] ** 2).sum(axis=1) / dof + ROUNDING**2 * (response**2).mean(axis=1)
    chance = chi2_tail((rhythm[:, 1:] ** 2).sum(axis=1) / noise, 2 * n_freq, dof)
    sought = np.abs(rate) * np.ptp(angles, axis=1) > np.pi
    return _Tuning(rate + moves[:, 0] * unit, noise * unit**2, dof, sought * _MOST_SLIP * chance)


def _scan(harmonic: int, samples: Samples) -> Array:
    """The rate at which a harmonic shows most, or 0 unless it shows clearly more there."""
    angles, values, sigma = samples
    span = np.ptp(angles, axis=1, keepdims=True) / (2 * np.pi)
    reach = np.minimum(_MOST_DETUNED * span, _MOST_SLIP) * _TRIES_A_CYCLE
    most, step = int(reach.max()), 1 / (_TRIES_A_CYCLE * span)
    tries = np.arange(-most, most + 1)
    weighted = (values - values.mean(axis=1, keepdims=True)) / sigma**2
    weighted = weighted * np.exp(1j * (harmonic - (most + 1) * step) * angles)
    sums = sum(
        times(phases(step * angles[:, some], tries.size).mT, weighted[:, some])
        for some in row_slices(angles.shape[1], len(angles) * tries.size, 2**19)
    )
    heights = power(sums) * (np.abs(tries) <= reach)
    heights[:, most] *= _STRONGER
    return tries[heights.argmax(axis=1)] * step[:, 0] / harmonic
