"""One shape fitted to two curves on their own times: the shift, and how well it is known.

With irregular times the misfit is no trigonometric polynomial of the shift. So the shared search,
and a scan of the true misfit, only propose shifts; each is then refined on the true misfit.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from curvereg._core.arrays import Array
from curvereg._core.pair.own_times.harmonics import Harmonics, triangular
from curvereg._core.paper.search import Peak, best_shift, centred, phases

Channel = tuple[Harmonics, Harmonics]

_SCANNED = 16  # frequencies in the scan of the true misfit, whose cost grows as their fourth power


class Pooled(NamedTuple):
    """The common shape of one channel at a given shift and gain."""

    misfit: float
    volume: float  # log determinant: it grows when the curves dodge each other's samples
    means: Array
    coefficients: Array
    normal: Array  # normal equations of the shift and the log gain, shape (2, 3)


class Solution(NamedTuple):
    tau: float
    gains: Array
    fits: list[Pooled]

    @property
    def misfit(self) -> float:
        return sum(fit.misfit for fit in self.fits)


def common_design(channel: Channel, n_freq: int, tau: float, gain: float) -> Array:
    """Columns for the two means and the common shape; the rows of x come first."""
    x, y = channel
    means = linalg.block_diag(x.constant[:, None], y.constant[:, None])
    return np.hstack([means, np.vstack([x.design(n_freq), gain * y.design(n_freq, tau)])])


def _prior(channel: Channel, n_freq: int, gain: float) -> Array:
    """How large each coefficient may be expected to be.

    The first `n_freq` are all but free; the bound only keeps the shape finite inside gaps. Higher
    ones were too small to be seen, which is not to be absent. They add up at a sharp edge, just
    where the shift is read, so an interval that ignored them would be too narrow.
    """
    x, y = channel
    j = np.arange(1, min(2 * n_freq, n_freq + 24, x.waves.shape[1]) + 1)
    unseen = 3 * np.sqrt(2 / (x.weight + y.weight * gain**2))
    return np.where(j <= n_freq, 3 * x.spread, unseen * (n_freq / j) ** 2)


def ridged_design(channel: Channel, n_freq: int, tau: float, gain: float) -> Array:
    """The common design, followed by a row for each coefficient that holds it to `_prior`."""
    prior = np.repeat(_prior(channel, n_freq, gain), 2)
    ridge = np.eye(prior.size + 2)[2:] / prior[:, None]
    return np.vstack([common_design(channel, prior.size // 2, tau, gain), ridge])


def fit_shape(channel: Channel, n_freq: int, tau: float, gain: float) -> Pooled:
    """Fit the means and the common shape by least squares."""
    x, y = channel
    q, r = np.linalg.qr(ridged_design(channel, n_freq, tau, gain))
    response = np.zeros(len(q))
    response[: x.response.size + y.response.size] = np.concatenate([x.response, y.response])
    beta = linalg.solve_triangular(r, q.T @ response, check_finite=False)
    coefficients = beta[2:].view(np.complex128).conj()
    columns = np.zeros((len(q), 3))
    columns[: 2 - beta.size, :2] = slopes(channel, coefficients, tau, gain)
    columns[:, 2] = response
    columns -= q @ (q.T @ columns)
    products = columns.T @ columns
    volume = 2 * np.log(np.abs(np.diag(r))).sum()
    return Pooled(products[2, 2], volume, beta[:2], coefficients, products[:2])


def slopes(channel: Channel, coefficients: Array, tau: float, gain: float) -> Array:
    """The fit's derivatives in the shift and in the log gain, as two columns."""
    x, y = channel
    shape = coefficients.conj()
    directions = np.stack([1j * np.arange(1, shape.size + 1) * shape, shape]).view(np.float64)
    moving = gain * y.design(shape.size, tau) @ directions.T
    return np.vstack([np.zeros((x.response.size, 2)), moving])


def shift_terms(fit: Pooled, gain: bool) -> tuple[float, float]:
    """The information on the shift and its score, allowing for a fitted gain."""
    (information, mixed, score), (_, own, other) = fit.normal
    if gain and own > 0:
        return information - mixed**2 / own, score - mixed * other / own
    return information, score


def refine(
    channels: list[Channel], n_freq: int, tau: float, gains: Array, gain: bool, reach: float
) -> Solution:
    """Gauss-Newton steps in the shift and, on request, each channel's gain."""
    start, gains = gains, gains.copy()
    for steps_left in range(25, -1, -1):
        fits = [fit_shape(c, n_freq, tau, g) for c, g in zip(channels, gains, strict=True)]
        information, score = np.sum([shift_terms(fit, gain) for fit in fits], axis=0)
        step = float(np.clip(score / (information + 1e-300), -1 / n_freq, 1 / n_freq))
        if reach < np.pi:
            step = float(np.clip(tau + step, -reach, reach)) - tau
        normal = np.array([fit.normal[1] for fit in fits])
        growth = gain * np.clip(
            (normal[:, 2] - normal[:, 0] * step) / (normal[:, 1] + 1e-300), -1, 1
        )
        if not steps_left or step**2 * information + growth**2 @ normal[:, 1] < 1e-4:
            break
        tau += step
        gains = np.clip(gains * np.exp(growth), start / 100, start * 100)
    return Solution(tau, gains, fits)


def correlate(
    channels: list[Channel], gains: Array, weights: Array, margin: Array | float = 0.0
) -> Peak:
    """The shared search on each curve's own coefficients, as if they were independent."""
    cross = np.zeros(weights.size, complex)
    for (x, y), gain in zip(channels, gains, strict=True):
        product = y.coefficients(weights.size) * x.coefficients(weights.size).conj()
        cross += product * gain / (1 / y.weight + gain**2 / x.weight)
    return best_shift(cross * weights, margin)


def find_shift(
    channels: list[Channel], n_freq: int, gains: Array, gain: bool, reach: float, margin: float
) -> tuple[Solution, bool]:
    """Return the best shift within `reach`, and whether a separate one comes within `margin`."""
    scanned = min(n_freq, _SCANNED)
    grid = centred(2 * np.pi * np.arange(12 * max(scanned, 3)) / (12 * max(scanned, 3)))
    scores = sum(_scan(c, scanned, grid, g) for c, g in zip(channels, gains, strict=True))
    slack = margin + 0.1 * np.ptp(scores)
    scores = np.where(np.abs(grid) <= reach, scores, np.inf)
    lowest = (scores <= np.roll(scores, 1)) & (scores < np.roll(scores, -1))
    dips = np.flatnonzero(lowest & (scores <= scores.min() + slack))
    starts = list(grid[dips[np.argsort(scores[dips])[:4]]]) or [0.0]
    rivalled = False
    if n_freq > scanned:
        peak = correlate(channels, gains, np.ones(n_freq), margin)
        if abs(centred(peak.tau)) <= reach:
            starts.append(float(centred(peak.tau)))
            rivalled = bool(peak.rivalled) and reach == np.pi

    solutions = [refine(channels, n_freq, start, gains, gain, reach) for start in starts]
    # The marginal likelihood chooses; of shifts that fit exactly alike, the smallest is taken.
    ranks = [s.misfit + sum(fit.volume for fit in s.fits) + 1e-3 * abs(s.tau) for s in solutions]
    best = solutions[int(np.argmin(ranks))]
    rivalled |= any(
        abs(centred(np.array(other.tau - best.tau))) > 0.5 / n_freq
        and other.misfit < best.misfit + margin
        for other in solutions
    )
    return best, rivalled or (reach < np.pi and abs(best.tau) >= reach * (1 - 1e-9))


def curvature(channels: list[Channel], n_freq: int, best: Solution, gain: bool) -> float:
    """Half the misfit's second derivative in the shift: less than the information, given noise."""
    step = 0.02 / n_freq
    total = 0.0
    for channel, ratio, fit in zip(channels, best.gains, best.fits, strict=True):
        sides = [fit_shape(channel, n_freq, best.tau + s, ratio).misfit for s in (-step, step)]
        total += (sum(sides) - 2 * fit.misfit) / (2 * step**2)
        total -= fit.normal[0, 0] - shift_terms(fit, gain)[0]
    return total


def _scan(channel: Channel, n_freq: int, grid: Array, gain: float) -> Array:
    """Misfit plus log volume at every shift of the grid, up to a constant, by normal equations."""
    x, y = channel
    # Normal equations square the condition number, so a noise-free curve must not weigh too much.
    cap = 1e4 * min(x.weight, y.weight * gain**2)
    x, y = x.scaled(max(1, x.weight / cap)), y.scaled(max(1, y.weight * gain**2 / cap))
    size = 2 * n_freq + 1
    rows_x = np.column_stack([x.design(n_freq), x.response])[1:]  # row 0 belongs to the mean
    small = triangular(np.column_stack([gain * y.design(n_freq), y.response])[1:])
    rows_y = np.empty((grid.size, len(small), size))
    waves = np.ascontiguousarray(small[:, :-1]).view(np.complex128)
    rows_y[..., :-1] = (waves * phases(-grid, n_freq)[:, None]).view(np.float64)
    rows_y[..., -1] = small[:, -1]
    gram = rows_x.T @ rows_x + rows_y.transpose(0, 2, 1) @ rows_y
    ridge = np.append(np.full(size - 1, 1 / (3 * x.spread) ** 2), 1) + 1e-11 * np.diag(gram[0])
    pivots = np.diagonal(np.linalg.cholesky(gram + np.diag(ridge)), axis1=1, axis2=2)
    return pivots[:, -1] ** 2 + 2 * np.log(pivots[:, :-1]).sum(axis=1)
