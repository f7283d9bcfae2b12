"""The search for the shift of curves on their own times.

With irregular times the misfit is no trigonometric polynomial of the shift. So the shared search,
and a scan of the true misfit, only propose shifts; each is then refined on the true misfit.
"""

import numpy as np

from curvereg._core.arrays import Array, row_slices
from curvereg._core.pair.own_times.batches import take
from curvereg._core.pair.own_times.common_shape import ROUGHLY, Options, Solution, model_of, refine
from curvereg._core.pair.own_times.harmonics import Channel, Rows
from curvereg._core.paper.search import best_shift, centred, phases, scan

#: Frequencies in the scan of the true misfit, whose cost grows as their fourth power. If the times
#: cover the cycle, the shared search serves for all but a few.
_SCANNED, _SCANNED_IF_COVERED = 16, 4
_POINTS_A_WAVE = 12  # in the scan
_MOST_DIPS = 4  # of each scan that are refined
#: The further windows are shifted, the less room their shape has to close around the cycle. So a
#: shift may fit worse by this share of the shape's fastest waves, and still be the true one.
_CLOSING = 0.04
_LOWER_PEAK = 0.7  # a peak of the correlation is refined unless it is lower by this share
#: Normal equations square the condition number, so in the scan a noise-free curve may outweigh
#: the other by no more than this.
_MOST_OUTWEIGHED = 1e4


def cross_spectrum(channels: list[Channel], gains: Array, size: int) -> Array:
    """For the shared search: from each curve's own coefficients, as if they were independent."""
    cross = np.zeros((len(gains), size), complex)
    for (x, y), gain in zip(channels, gains.T[..., None], strict=True):
        variance = 1 / y.strength[:, :size] + gain**2 / x.strength[:, :size]
        cross += y.coefficients(size) * x.coefficients(size).conj() * gain / variance
    return cross


def find_shift(
    channels: list[Channel],
    n_freq: int,
    gapped: bool,
    gains: Array,
    margin: float,
    options: Options,
) -> tuple[Solution, Array]:
    """Return the best shift within reach, and whether a separate one comes within `margin`.

    `gapped` says that the times do not determine all `n_freq` frequencies.
    """
    reach, scanned = options.reach, _SCANNED if gapped or options.white else _SCANNED_IF_COVERED
    misfits = _misfits(channels, min(n_freq, scanned), gains)
    # The grid misses the bottoms of the dips.
    starts = _dips(misfits, reach, margin + 0.1 * np.ptp(misfits, axis=1, keepdims=True))
    starts[:, 0] = np.nan_to_num(starts[:, 0])
    rivalled = np.zeros(len(gains), bool)
    if n_freq > scanned:
        # An oscillation gives peaks a cycle apart, whose order a gap or a window may change.
        cross = cross_spectrum(channels, gains, n_freq)
        heights = scan(cross, _POINTS_A_WAVE * n_freq)
        slack = _LOWER_PEAK * heights.max(axis=1, keepdims=True)
        starts = np.column_stack([starts, _dips(-heights, reach, slack)])
        rivalled = best_shift(cross, margin).rivalled & options.periodic

    pair, place = np.nonzero(np.isfinite(starts))
    models = take([model_of(channel, n_freq) for channel in channels], pair)
    found = refine(models, n_freq, starts[pair, place], gains[pair], options, ROUGHLY)
    misfit, volume = np.sum([(fit.misfit, fit.volume) for fit in found.fits], axis=0)
    # The marginal likelihood chooses; of shifts that fit exactly alike, the smallest is taken.
    firsts = np.searchsorted(pair, np.arange(len(gains)))
    winner = np.lexsort((misfit + volume + 1e-3 * np.abs(found.tau), pair))[firsts]
    apart = np.abs(centred(found.tau - found.tau[winner][pair])) > 0.5 / n_freq
    energy = sum(fit.normal[winner, 0, 0] for fit in found.fits) / n_freq**2
    close = misfit[winner] + margin + _CLOSING * energy * (not options.periodic)
    rivalled |= np.logical_or.reduceat(apart & (misfit < close[pair]), firsts)
    best = take(found, winner)
    return best, rivalled | ((reach < np.pi) & (np.abs(best.tau) >= reach * (1 - 1e-9)))


def _grid(size: int) -> Array:
    return centred(2 * np.pi * np.arange(size) / size)


def _dips(scores: Array, reach: float, slack: Array) -> Array:
    """The shifts of the deepest dips in a scan; NaN fills the rows that have fewer."""
    grid = _grid(scores.shape[1])
    scores = np.where(np.abs(grid) > reach, np.inf, scores)
    lowest = (scores <= np.roll(scores, 1, axis=1)) & (scores < np.roll(scores, -1, axis=1))
    depths = np.where(lowest & (scores <= scores.min(axis=1)[:, None] + slack), scores, np.inf)
    deepest = np.argsort(depths, axis=1)[:, :_MOST_DIPS]
    return np.where(np.take_along_axis(depths, deepest, 1) < np.inf, grid[deepest], np.nan)


def _misfits(channels: list[Channel], n_freq: int, gains: Array) -> Array:
    """The true misfit on a grid of shifts."""
    grid = _grid(_POINTS_A_WAVE * max(n_freq, 3))
    scores = np.zeros((len(gains), grid.size))
    for rows in row_slices(len(gains), grid.size * (2 * n_freq + 1) ** 2, 2**17):
        for channel, gain in zip(take(channels, rows), gains[rows].T, strict=True):
            scores[rows] += _scan(channel, n_freq, grid, gain)
    return scores


def _scan(channel: Channel, n_freq: int, grid: Array, gain: Array) -> Array:
    """Misfit plus log volume at every shift of the grid, up to a constant, by normal equations."""
    x, y = channel
    weights = np.array([x.strength[:, 0], y.strength[:, 0] * gain**2])
    excess = np.maximum(1, weights / (_MOST_OUTWEIGHED * weights.min(axis=0)))
    first, second = x.scaled(excess[0]).triangle, y.scaled(excess[1]).triangle
    gram = _normal_equations(second.top(n_freq), phases(-grid, n_freq), gain)
    gram += _normal_equations(first.top(n_freq), np.ones((1, n_freq)), np.ones_like(gain))
    diagonal = np.einsum("...ii->...i", gram)
    ridge = 1e-11 * diagonal[:, 0]
    ridge[:, :-1] += 1 / (3 * x.spread[:, None]) ** 2
    ridge[:, -1] += 1
    diagonal += ridge[:, None]
    pivots = np.diagonal(np.linalg.cholesky(gram), axis1=-2, axis2=-1)
    return pivots[..., -1] ** 2 + 2 * np.log(pivots[..., :-1]).sum(axis=-1)


def _normal_equations(rows: Rows, turns: Array, gain: Array) -> Array:
    """One curve's part of them, for each row of phases. The last row holds the response."""
    size = 2 * rows.size
    waves, response = rows.waves(rows.size)[:, 1:], rows.values[:, 1:]  # row 0 is the mean's
    factor = rows.scale * gain
    design = (waves[:, None] * turns[:, None]).view(np.float64)
    gram = np.zeros((len(gain), len(turns), size + 1, size + 1))
    np.multiply(design.mT @ design, factor[:, None, None, None] ** 2, out=gram[..., :-1, :-1])
    products = (response * factor[:, None])[:, None] @ waves
    gram[..., -1, :-1] = (products * turns).view(np.float64)
    gram[..., -1, -1] = (response**2).sum(axis=1)[:, None]
    return gram
