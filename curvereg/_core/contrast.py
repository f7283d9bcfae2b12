"""Do two curves on their own times differ, once one shape has been fitted to both?

Waves that let the curves differ are added to the regression, lowest frequency first. What each
explains is independent of the others, as on an even grid, so the same bands and null laws apply.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core import diagnostics, pooled
from curvereg._core.arrays import Array
from curvereg._core.bands import Bands, Verdict, dyadic_bands, judge, single_band
from curvereg._core.harmonics import choose_order
from curvereg._core.pooled import Channel, Solution


class Contrast(NamedTuple):
    verdict: Verdict
    level: Array  # each channel's noise variance, relative to its weights
    dof: float
    coloured: bool


def common_order(channel: Channel, tau: float, gain: float) -> int:
    x, y = channel
    count = x.count + y.count
    most = min(x.waves.shape[1], max(x.capacity, y.capacity), max(count // 5, x.most, y.most))
    response, leftover, _ = _project(channel, [pooled.common_design(channel, most, tau, gain)])
    return choose_order(response, leftover, count, 2, most, max(x.floor, y.floor))


def ample_order(channels: list[Channel], n_freq: int) -> int:
    """A few frequencies more for the test, lest detail left out pass for a difference."""
    room = min(min((x.count + y.count) // 4, x.waves.shape[1]) for x, y in channels)
    return max(n_freq, min(n_freq + 1 + n_freq // 4, room))


def plan(channels: list[Channel], n_freq: int, determined: int, weights: Array | str) -> Bands:
    spare = min(x.count + y.count for x, y in channels) - 2 * n_freq - 4
    if isinstance(weights, str):
        return dyadic_bands(max(1, min(determined, max(32, n_freq), spare // 4)), weights)
    if 2 * weights.size + 2 > spare:
        raise ValueError(
            f"n_freq={weights.size} leaves no samples to estimate the noise from; at most "
            f"{max(spare - 2, 0) // 2} fit, so lower n_freq"
        )
    return single_band(weights)


def judge_contrast(
    channels: list[Channel],
    n_freq: int,
    best: Solution,
    bands: Bands,
    gain: bool,
    known: bool,
    together: bool,
) -> Contrast:
    top, size = bands.nu.size, len(channels)
    squares, fitted = np.empty((size, top)), np.zeros((size, bands.starts.size))
    rest, rest_dof, factor = np.ones((3, size))
    pull, lever = np.empty((2, size))
    for index, (x, y) in enumerate(channels):
        ratio, slopes = best.gains[index], best.fits[index].slopes
        share = y.weight * ratio**2 / (x.weight + y.weight * ratio**2)
        contrast = np.vstack(
            [-share * x.design(top), (1 - share) * ratio * y.design(top, best.tau)]
        )
        shape = pooled.common_design((x, y), n_freq, best.tau, ratio)
        columns = [shape, slopes[:, 1:2] if gain else slopes[:, :0], slopes[:, :1], contrast]
        response, rest[index], lengths = _project((x, y), columns)
        squares[index] = (response[-2 * top :] ** 2).reshape(top, 2).sum(axis=1)
        pull[index], lever[index] = response[-2 * top - 1], lengths[-2 * top - 1] + 1e-100
        rest_dof[index] = max(x.count + y.count - response.size, 1)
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


def _project(channel: Channel, columns: list[Array]) -> tuple[Array, float, Array]:
    """Make the columns orthogonal: the data's coordinates, what is left, and their lengths."""
    x, y = channel
    matrix = np.column_stack([*columns, np.concatenate([x.response, y.response])])
    triangle = np.linalg.qr(matrix, mode="r")
    triangle = np.pad(triangle, ((0, matrix.shape[1] - len(triangle)), (0, 0)))
    leftover = triangle[-1, -1] ** 2 + x.leftover + y.leftover
    return triangle[:-1, -1], leftover, np.diag(triangle)[:-1]
