"""Does the shift drift along a record of several periods?

Each curve is allowed a period of its own, and the two periods are compared under the noise model.
That fit is costly, so it is made only where the residual hints at it.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array, row_slices
from curvereg._core.pair.own_times import colour
from curvereg._core.pair.own_times.algebra import orthonormalise, times
from curvereg._core.pair.own_times.analysis import Finding
from curvereg._core.pair.own_times.batches import in_groups, put, side_by_side, take
from curvereg._core.pair.own_times.checks import Pair
from curvereg._core.pair.own_times.common_shape import Channel
from curvereg._core.pair.own_times.harmonics import (
    Harmonics,
    Samples,
    as_shape,
    evaluate,
    wave_columns,
)
from curvereg._core.paper.search import phases, power

_FALSE_ALARMS = 1e-3
_FEWEST_PERIODS = 1.4  # in a shorter record, a drift is a change of shape
_MOST_SLIP = 32  # cycles gained or lost over the record; beyond, a curve shows no rhythm at all
_MOST_DETUNED = 0.4  # of the way to the next harmonic
_TRIES_A_CYCLE = 4  # of slip, in the scan
_HINT = 7.0  # the chi-squared of one trial that is worth the full fit
_STEPS, _SETTLED = 8, 0.05  # Gauss-Newton steps, and the chi-squared of the last
_MOST_FREQ = 24  # higher ones add little but cost


class _Hint(NamedTuple):
    """What one curve's residual at the given period says about another period."""

    misfit: Array
    step: Array  # in the rate, if that is small
    variance: Array  # of the step, for white noise
    gross: Array  # a line stands out beside the strongest harmonic
    rate: Array  # the best of those tried
    n_tried: Array


class _Tuning(NamedTuple):
    """One curve, fitted with a period of its own."""

    rate: Array  # how much faster it runs than the given period has it
    information: Array  # on the rate
    misfit: Array
    columns: Array  # orthonormal, with the rate's last; then the residual


def is_drifting(samples: list[Pair], raw: list[Channel], finding: Finding) -> Array:
    """Flag the pairs whose curves clearly have different periods, in any channel."""
    flags = np.zeros(len(finding.tau), bool)
    for pair, channel, shape in zip(samples, raw, finding.shapes, strict=True):
        spans = [np.ptp(data.angles, axis=1) / (2 * np.pi) for data in pair]
        long = np.broadcast_to(np.minimum(*spans) >= _FEWEST_PERIODS, flags.shape)
        most = min(_MOST_FREQ, *(part.most for part in channel))
        strongest = np.abs(shape[:, :most]).argmax(axis=1) + 1
        n_freq = np.clip(finding.n_freq, strongest, most)
        if (rows := np.flatnonzero(long)).size:
            keys = np.column_stack([n_freq, strongest])[rows]
            pvalue = in_groups(keys, _compare_periods, *take((pair, channel), rows))
            flags[rows] |= pvalue < _FALSE_ALARMS / len(raw)
    return flags


def _compare_periods(key: list[int], pair: Pair, channel: Channel) -> Array:
    """The p-value of one period for both curves; 1 where nothing hints at two."""
    n_freq, strongest = key
    hints = [_hint(*side, n_freq, strongest) for side in zip(pair, channel, strict=True)]
    pvalue = np.ones(len(pair[0].values))
    first, second = hints
    slight = (first.step - second.step) ** 2 > _HINT * (first.variance + second.variance)
    rows = np.flatnonzero(slight | first.gross | second.gross)
    if not rows.size:
        return pvalue
    pair, channel, hints = take((pair, channel, hints), rows)
    fits, gains, trials = [], [], np.zeros(len(rows))
    for data, hint in zip(pair, hints, strict=True):
        fit = _tune(data, n_freq, strongest, np.zeros(len(rows)))
        if (far := np.flatnonzero(hint.gross)).size:
            other = _tune(take(data, far), n_freq, strongest, hint.rate[far])
            moved = other.misfit < fit.misfit[far] * (1 - _HINT / data.values.shape[1])
            put(fit, far[moved], _Tuning(*(field[moved] for field in other)))
            trials[far] += moved * hint.n_tried[far]
        fits.append(fit)
        gains.append(np.maximum(hint.misfit - fit.misfit, 0))

    errors = np.array([1 / fit.information for fit in fits])
    rotated = [part.string.rotate(fit.columns) for part, fit in zip(channel, fits, strict=True)]
    squares = np.hstack([modes for modes, _ in rotated]) ** 2
    shares = np.repeat((errors / errors.sum(axis=0)).T, [sum(bins) for _, bins in rotated], axis=1)
    scatters = colour.pool(
        channel,
        [bins for _, bins in rotated],
        squares[..., -1:],
        squares[..., :-1].sum(axis=-1, keepdims=True),
        squares[..., -2:-1] * shares[..., None],
    )
    candidates = colour.weigh(channel, scatters, known=False, testing=False)
    apart = (fits[0].rate - fits[1].rate) ** 2 / errors.sum(axis=0)
    differ = candidates.tail(apart[:, None], np.ones(1))[:, 0]
    # A curve with no rhythm has some best period too, so one far away must also fit much better.
    better = np.zeros(len(rows))
    for gain, scatter in zip(gains, scatters, strict=True):
        better += gain / (scatter.squares.sum(axis=-1) / scatter.dof.sum(axis=-1))[:, 0]
    better = better[:, None] * colour.flat_variance(scatters)
    by_chance = trials * candidates.tail(better, np.full(1, 2.0 * n_freq + 1))[:, 0]
    pvalue[rows] = np.maximum(differ, by_chance)
    return pvalue


def _hint(data: Samples, part: Harmonics, n_freq: int, strongest: int) -> _Hint:
    angles, values, sigma = data
    beta = times(part.estimator(n_freq, 1e-9), part.triangle.top(n_freq).response)
    shape, centred = as_shape(beta), values - part.mean[:, None]
    residual = (centred - beta[:, :1] - evaluate(shape, angles)) / sigma
    variance = (residual**2).mean(axis=1) + part.rounding
    slope = _slope(shape, angles, angles) / sigma
    information = (slope**2).sum(axis=1) + 1e-200

    span = np.ptp(angles, axis=1, keepdims=True)
    reach = np.minimum(_MOST_DETUNED * span / (2 * np.pi), _MOST_SLIP) * _TRIES_A_CYCLE
    most = int(reach.max())
    step = 2 * np.pi / (_TRIES_A_CYCLE * span)
    both = np.stack([residual / sigma, centred / sigma**2], axis=1)
    sums = np.zeros((len(values), 2, 2 * most + 1), complex)
    for some in row_slices(angles.shape[1], len(angles) * (2 * most + 1), 2**19):
        carrier = np.exp(1j * (strongest - (most + 1) * step) * angles[:, some])
        sums += both[..., some] @ (
            carrier[..., None] * phases(step * angles[:, some], 2 * most + 1)
        )
    tries = np.arange(-most, most + 1)
    heights = power(sums) * (np.abs(tries) <= reach)[:, None]
    gross = 2 * heights[:, 0].max(axis=1) / (sigma**-2).sum(axis=1)
    count = np.broadcast_to(2 * np.floor(reach[:, 0]) + 1, variance.shape)
    return _Hint(
        misfit=(residual**2).sum(axis=1),
        step=(slope * residual).sum(axis=1) / information,
        variance=variance / information,
        gross=gross > (_HINT + 2 * np.log(count) + 3) * variance,
        rate=tries[heights[:, 1].argmax(axis=1)] * step[:, 0] / strongest,
        n_tried=count,
    )


def _slope(shape: Array, at: Array, angles: Array) -> Array:
    """How the shape at the angles `at` changes with the rate of the clock."""
    derivative = evaluate(1j * np.arange(1, shape.shape[1] + 1) * shape, at)
    return derivative * (angles - angles.mean(axis=1, keepdims=True))


def _tune(data: Samples, n_freq: int, strongest: int, rate: Array) -> _Tuning:
    """Gauss-Newton steps in the rate, of a quarter cycle's slip at most."""
    longest = np.pi / 2 / (strongest * np.ptp(data.angles, axis=1))
    best, step = _fit(data, n_freq, rate)
    moving = np.arange(len(rate))
    for _ in range(_STEPS):
        chi2 = step**2 * best.information[moving] / best.misfit[moving] * data.values.shape[1]
        moving, step = moving[chi2 > _SETTLED], step[chi2 > _SETTLED]
        if not moving.size:
            break
        step = np.clip(step, -take(longest, moving), take(longest, moving))
        latest, step = _fit(take(data, moving), n_freq, best.rate[moving] + step)
        put(best, moving, latest)
    return best


def _fit(data: Samples, n_freq: int, rate: Array) -> tuple[_Tuning, Array]:
    """The fit at one rate, and the step towards a better one."""
    at = data.angles * (1 + rate[:, None])
    response = (data.values - data.values.mean(axis=1, keepdims=True)) / data.sigma
    q, inverse = orthonormalise(wave_columns(at, data.sigma, n_freq))
    coordinates = times(q.mT, response)
    residual = response - times(q, coordinates)
    shape = as_shape(times(inverse, coordinates))
    slope = _slope(shape, at, data.angles) / data.sigma
    slope -= times(q, times(q.mT, slope))
    information = (slope**2).sum(axis=1) + 1e-200
    unit = slope / np.sqrt(information)[:, None]
    columns = side_by_side(q, unit[..., None], residual[..., None])
    fit = _Tuning(rate, information, (residual**2).sum(axis=1) + 1e-200, columns)
    return fit, (slope * residual).sum(axis=1) / information
