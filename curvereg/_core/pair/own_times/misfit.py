"""Do two curves on their own times differ, once one shape has been fitted to both?

Waves that let the curves differ are added to the regression, lowest frequency first. What each
explains is independent of the others, as on an even grid, so the same bands and null laws apply.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from curvereg._core import diagnostics
from curvereg._core.arrays import Array
from curvereg._core.pair.bands import DOUBTFUL, Bands, Verdict, dyadic_bands, judge, single_band
from curvereg._core.pair.own_times import common_shape, uneven_noise
from curvereg._core.pair.own_times.common_shape import Channel, Solution
from curvereg._core.pair.own_times.harmonics import choose_order, triangular
from curvereg._core.paper.search import centred


class Options(NamedTuple):
    gain: bool
    known: bool  # the error bars are taken at their word
    together: bool  # both curves' error bars share one scale
    reach: float  # the largest shift allowed, in radians


class Contrast(NamedTuple):
    verdict: Verdict
    level: Array  # each channel's noise variance, relative to its weights
    dof: float
    coloured: bool


def compare(
    channels: list[Channel],
    n_freq: int,
    best: Solution,
    determined: int,
    weights: Array | str,
    options: Options,
) -> Contrast:
    """Test the fit `best`, which has `n_freq` frequencies, on at most `determined` of them."""
    ample = _ample_order(channels, n_freq)
    bands = _plan(channels, ample, determined, weights)
    test = _judge(channels, ample, best, bands, options)
    stop = bands.stops[test.verdict.band[0]]
    if not isinstance(weights, str) or test.verdict.pvalue[0] >= DOUBTFUL or stop <= n_freq:
        return test
    # As on the grid: signal too faint to be fitted must not reject by being out of phase.
    tau = float(centred(common_shape.correlate(channels, best.gains, bands.emphasis[:stop]).tau))
    if abs(tau) > options.reach:
        return test
    fits = [
        common_shape.fit_shape(c, n_freq, tau, g) for c, g in zip(channels, best.gains, strict=True)
    ]
    other = _judge(channels, ample, Solution(tau, best.gains, fits), bands, options).verdict
    return test._replace(verdict=max(test.verdict, other, key=lambda verdict: verdict.pvalue[0]))


def common_order(channel: Channel, tau: float, gain: float) -> int:
    """The number of frequencies that both curves support together, once aligned."""
    x, y = channel
    count = x.n_samples + y.n_samples
    most = min(x.waves.shape[1], max(x.capacity, y.capacity), max(count // 5, x.most, y.most))
    response, leftover, _ = _project(
        channel, [common_shape.common_design(channel, most, tau, gain)]
    )
    return choose_order(response, leftover, count, 2, most, max(x.floor, y.floor))


def _ample_order(channels: list[Channel], n_freq: int) -> int:
    """A few frequencies more for the test, lest detail left out pass for a difference."""
    room = min(min((x.n_samples + y.n_samples) // 4, x.waves.shape[1]) for x, y in channels)
    return max(n_freq, min(n_freq + 1 + n_freq // 4, room))


def _plan(channels: list[Channel], n_freq: int, determined: int, weights: Array | str) -> Bands:
    spare = min(x.n_samples + y.n_samples for x, y in channels) - 2 * n_freq - 4
    if isinstance(weights, str):
        return dyadic_bands(max(1, min(determined, max(32, n_freq), spare // 4)), weights)
    if 2 * weights.size + 2 > spare:
        raise ValueError(
            f"n_freq={weights.size} leaves no samples to estimate the noise from; at most "
            f"{max(spare - 2, 0) // 2} fit, so lower n_freq"
        )
    return single_band(weights)


def _judge(
    channels: list[Channel], n_freq: int, best: Solution, bands: Bands, options: Options
) -> Contrast:
    gain, known, together, _ = options
    top, size = bands.nu.size, len(channels)
    squares, fitted = np.empty((size, top)), np.zeros((size, bands.starts.size))
    rest, rest_dof, factor = np.ones((3, size))
    pull, lever = np.empty((2, size))
    for index, (x, y) in enumerate(channels):
        share = _share((x, y), best.gains[index])
        columns = _columns((x, y), n_freq, top, best, index, gain)
        response, rest[index], lengths = _project((x, y), columns)
        squares[index] = (response[-2 * top :] ** 2).reshape(top, 2).sum(axis=1)
        if not known and (plain := uneven_noise.by_sample((x, y))):
            inflation = uneven_noise.band_inflation(
                plain, *_columns(plain, n_freq, top, best, index, gain), bands
            )
            squares[index] /= np.repeat(inflation, bands.stops - bands.starts)
        pull[index], lever[index] = response[-2 * top - 1], lengths[-2 * top - 1] + 1e-100
        rest_dof[index] = max(x.n_samples + y.n_samples - response.size, 1)
        rest[index] += rest_dof[index] * max(x.floor, y.floor)
        if not together:  # Welch's degrees of freedom, for two noise levels estimated apart
            dof_x, dof_y = x.noise(n_freq)[1], y.noise(n_freq)[1]
            factor[index] = 1 / (share**2 / dof_x + (1 - share) ** 2 / dof_y) / (dof_x + dof_y)
    # Each channel's pull away from the shared shift counts with the lowest band.
    lever /= np.linalg.norm(lever)
    squares[:, 0] += (pull - lever * (pull @ lever)) ** 2
    fitted[:, 0] = lever**2 - 1
    noise = None if known else (rest[None], rest_dof[:, None])
    verdict = judge(bands, squares[None], fitted[None], noise, factor[:, None])
    upper = squares[:, max(top // 2, 12) :]
    total, count = upper.sum(axis=1) * rest_dof / rest, 2 * upper.shape[1]
    coloured = bool(count and diagnostics.is_excessive(total, count, rest_dof).any())
    if known:
        return Contrast(verdict, np.ones(size), np.inf, coloured)
    return Contrast(verdict, rest / rest_dof, (rest_dof * factor).min(), coloured)


def _share(channel: Channel, ratio: float) -> float:
    """How much of what is known about the shape comes from y."""
    x, y = channel
    return y.weight * ratio**2 / (x.weight + y.weight * ratio**2)


def _columns(
    channel: Channel, n_freq: int, top: int, best: Solution, index: int, gain: bool
) -> tuple[Array, Array]:
    """The null model, made linear with the shift's column last; and the waves of a difference."""
    x, y = channel
    ratio = best.gains[index]
    slopes = common_shape.slopes(channel, best.fits[index].coefficients, best.tau, ratio)
    shape = common_shape.common_design(channel, n_freq, best.tau, ratio)
    share = _share(channel, ratio)
    difference = np.vstack([-share * x.design(top), (1 - share) * ratio * y.design(top, best.tau)])
    return np.hstack([shape, slopes[:, [1, 0] if gain else [0]]]), difference


def _project(channel: Channel, columns: Sequence[Array]) -> tuple[Array, float, Array]:
    """Make the columns orthogonal: the data's coordinates, what is left, and their lengths."""
    x, y = channel
    matrix = np.column_stack([*columns, np.concatenate([x.response, y.response])])
    triangle = triangular(matrix)
    triangle = np.pad(triangle, ((0, matrix.shape[1] - len(triangle)), (0, 0)))
    leftover = triangle[-1, -1] ** 2 + x.leftover + y.leftover
    return triangle[:-1, -1], leftover, np.diag(triangle)[:-1]
