"""Does the shift stay the same along a record of several periods?

It may wander, as real cycles each come a little early or late, and then its error is larger than
stationary noise implies. Or it may drift, because the curves have different periods. For that each
curve is given a period of its own, and a steady gain of phase is set against the other slow ways
in which the phase could move. Those meet the same noise, whatever its colour or size.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array, row_slices
from curvereg._core.cautions import LEVEL
from curvereg._core.pair.own_times.adaptation import AdaptedFit
from curvereg._core.pair.own_times.algebra import orthonormalise, times
from curvereg._core.pair.own_times.batches import in_groups, put, side_by_side, take
from curvereg._core.pair.own_times.harmonics import (
    Channel,
    Samples,
    as_shape,
    slope,
    wave_columns,
)
from curvereg._core.paper.nulls import chi2_tail
from curvereg._core.paper.search import phases, power
from curvereg._core.spectra import ROUNDING

_WAYS = 9  # in which the phase may move: cosines over the record, of half a cycle, one, and so on
#: Their scatter replaces the shift's error if it rests on this many degrees of freedom, and chance
#: would seldom make it so much larger.
_FEWEST_DOF, _SELDOM = 4, 0.05
_HINT = 4.0  # the chi-squared of a move between the record's halves that is worth a closer look
_FALSE_ALARMS = 1e-3
_FEWEST_PERIODS = 1.4  # in a shorter record, a drift is a change of shape
_MOST_SLIP = 32  # cycles gained or lost over the record; beyond, a curve shows no rhythm at all
_MOST_DETUNED = 0.4  # of the way to the next harmonic
_TRIES_A_CYCLE = 8  # of slip, in the scan
_STRONGER = 2  # a period that shows this many times the power replaces the given one
_MOST_STEPS, _SETTLED = 3, 3.0  # in the period; and the chi-squared of one too small to take
_MOST_FREQ = 24  # higher ones add little but cost


class _Tuning(NamedTuple):
    """One curve, fitted with a period of its own."""

    rate: Array  # how much faster it runs than the given period has it
    variance: Array  # of the rate
    dof: Array
    by_chance: Array  # that noise alone shows such a rhythm, if the period had to be sought


def examine(channels: list[Channel], outcome: AdaptedFit) -> tuple[Array, Array, Array]:
    """Return the shift's error and degrees of freedom, given its wandering; and if it drifts."""
    found = outcome.finding
    periods = np.minimum(*(np.ptp(p.samples.angles, axis=1) for p in channels[0])) / (2 * np.pi)
    (first, first_white), (second, second_white) = (_moves(channels, outcome, s) for s in (0, 1))
    slow = np.arange(1, _WAYS + 1) < np.rint(periods)[:, None]  # than one move a cycle
    dof = 2 * np.maximum(slow.sum(axis=1), 1)
    variance = 2 * np.vecdot(first**2 + second**2, slow) / dof
    chance = chi2_tail(dof * variance / (found.tau_se**2 + 1e-100), dof)
    wider = (dof >= _FEWEST_DOF) & (chance < _SELDOM)
    tau_se, dof = np.where(wider, np.sqrt(variance), found.tau_se), np.where(wider, dof, found.dof)

    hinted = (first[:, 0] - second[:, 0]) ** 2 > _HINT * (first_white + second_white)
    hinted |= found.weak | outcome.coloured | (found.pvalue <= LEVEL)
    pvalue, rows = np.ones(hinted.size), np.flatnonzero(hinted & (periods >= _FEWEST_PERIODS))
    for channel in take(channels, rows) if rows.size else ():
        orders = np.minimum(found.n_freq[rows], min(_MOST_FREQ, *(part.most for part in channel)))
        pvalue[rows] = np.minimum(pvalue[rows], in_groups(orders, _compare_periods, channel))
    return tau_se, dof, pvalue < _FALSE_ALARMS / len(channels)


def _moves(channels: list[Channel], outcome: AdaptedFit, side: int) -> tuple[Array, Array]:
    """How far one curve's residual would move its phase in each way; and the white variance."""
    information = np.full(len(outcome.uneven), 1e-100)
    pulls = np.zeros((information.size, _WAYS))
    for channel, fits, noise in zip(channels, outcome.finding.fits, outcome.noise, strict=True):
        angles, values, sigma = channel[side].samples
        residual = (values - fits[side].at(angles)) / (sigma * noise.sizes[side])
        slopes = slope(fits[side].coefficients, angles) / (sigma * noise.sizes[side])
        variance = residual.var(axis=1) + channel[side].floor
        pulls += times(_cosines(angles).mT, slopes * residual) / variance[:, None]
        information += np.vecdot(slopes, slopes) / variance
    return pulls / information[:, None], 1 / information


def _cosines(angles: Array) -> Array:
    """The ways in which the phase may move, each with a mean square of 1."""
    progress = (angles - angles[:, :1]) / np.ptp(angles, axis=1, keepdims=True)
    return np.sqrt(2) * phases(np.pi * progress, _WAYS).real


def _compare_periods(n_freq: int, channel: Channel) -> Array:
    """The p-value of one period for both curves, by Welch's test."""
    strongest = np.add(*(power(part.coefficients(n_freq)) for part in channel)).argmax(axis=1) + 1
    x, y = (_tune(p.samples, n_freq, in_groups(strongest, _scan, p.samples)) for p in channel)
    variance = x.variance + y.variance
    dof = 1 / sum((fit.variance / variance) ** 2 / fit.dof for fit in (x, y))
    differ = chi2_tail((x.rate - y.rate) ** 2 / variance, 1, dof)
    return np.max([differ, x.by_chance, y.by_chance], axis=0)


def _tune(samples: Samples, n_freq: int, rate: Array, steps: int = _MOST_STEPS) -> _Tuning:
    """Fit at the given rate, and take Gauss-Newton steps from there."""
    angles, values, sigma = samples
    at = angles * (1 + rate[:, None])
    q, inverse = orthonormalise(wave_columns(at, sigma, n_freq))
    response = (values - values.mean(axis=1, keepdims=True)) / sigma
    rhythm = times(q.mT, response)
    slopes = slope(as_shape(times(inverse, rhythm)), at) / sigma

    steady = angles - angles.mean(axis=1, keepdims=True)
    columns = slopes[..., None] * side_by_side(steady[..., None], _cosines(angles)[..., 1:])
    others, inverse = orthonormalise(columns - q @ (q.mT @ columns))
    moves, unit = times(others.mT, response - times(q, rhythm)), inverse[:, 0, 0]
    dof = (others[..., 1:] ** 2).sum(axis=(1, 2)) + 1e-3  # fewer than the columns, with few times
    noise = (moves[:, 1:] ** 2).sum(axis=1) / dof + ROUNDING**2 * (response**2).mean(axis=1)
    chance = chi2_tail((rhythm[:, 1:] ** 2).sum(axis=1) / noise, 2 * n_freq, dof)
    sought = np.abs(rate) * np.ptp(angles, axis=1) > np.pi
    fit = _Tuning(rate + moves[:, 0] * unit, noise * unit**2, dof, sought * _MOST_SLIP * chance)
    if steps and (rows := np.flatnonzero(moves[:, 0] ** 2 > _SETTLED * noise)).size:
        put(fit, rows, _tune(take(samples, rows), n_freq, fit.rate[rows], steps - 1))
    return fit


def _scan(harmonic: int, samples: Samples) -> Array:
    """The rate at which a harmonic shows most, or 0 unless it shows clearly more there."""
    angles, values, sigma = samples
    span = np.ptp(angles, axis=1, keepdims=True) / (2 * np.pi)
    reach = np.minimum(_MOST_DETUNED * span, _MOST_SLIP) * _TRIES_A_CYCLE
    most, step = int(reach.max()), 1 / (_TRIES_A_CYCLE * span)
    tries = np.arange(-most, most + 1)
    weighted = (values - values.mean(axis=1, keepdims=True)) / sigma**2
    weighted = weighted * np.exp(1j * (harmonic - (most + 1) * step) * angles)
    sums = np.zeros((len(values), tries.size), complex)
    for some in row_slices(angles.shape[1], len(angles) * tries.size, 2**19):
        sums += times(phases(step * angles[:, some], tries.size).mT, weighted[:, some])
    heights = power(sums) * (np.abs(tries) <= reach)
    heights[:, most] *= _STRONGER
    return tries[heights.argmax(axis=1)] * step[:, 0] / harmonic
