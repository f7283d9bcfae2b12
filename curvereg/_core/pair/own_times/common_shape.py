"""One shape fitted to two curves on their own times, at a given shift or near it."""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.pair.own_times.algebra import orthonormalise, pivots, times
from curvereg._core.pair.own_times.batches import put, side_by_side, take
from curvereg._core.pair.own_times.harmonics import Channel, Rows, as_shape
from curvereg._core.paper.search import phases

_MOST_STEPS = 25
#: The chi-squared of a step too small to take: as released, which white noise keeps to; for the
#: last fit, a twentieth of a standard error; and where one dip is only to be told from another.
_AS_RELEASED, FINELY, ROUGHLY = 1e-4, 2e-3, 1.0
_MOST_UNSEEN = 24  # frequencies above the fitted ones that are given a small prior
_GAIN_RANGE = 100  # how far the gain may stray from the ratio of the curves' spreads


class Options(NamedTuple):
    weights: Array | str  # nu, or the name of a family
    gain: bool
    known: bool  # the error bars are taken at their word
    together: bool  # both curves' error bars share one scale
    reach: float  # the largest shift allowed, in radians
    white: bool  # the noise is taken to be white
    taller: bool = False  # a change of height is tested by a column of its own

    @property
    def periodic(self) -> bool:
        return self.reach == np.pi


class Model(NamedTuple):
    """The regressions of x and y in one channel, and how large their shape may be."""

    x: Rows
    y: Rows
    free: Array  # the prior size of each coefficient that is all but free, and 0 for the others
    unseen: Array  # that of the others, in standard errors
    strength_x: Array
    strength_y: Array

    def prior(self, gain: Array) -> Array:
        error = np.sqrt(2 / (self.strength_x + self.strength_y * gain[:, None] ** 2))
        return self.free + self.unseen * error


class Pooled(NamedTuple):
    """The common shape of one channel at a given shift and gain."""

    misfit: Array  # up to a constant
    volume: Array  # log determinant: it grows when the curves dodge each other's samples
    means: Array
    coefficients: Array
    normal: Array  # normal equations of the shift and the log gain, shape (pairs, 2, 3)


class Solution(NamedTuple):
    tau: Array
    gains: Array  # (pairs, channels)
    fits: list[Pooled]


def model_of(channel: Channel, n_freq: int) -> Model:
    """Set up a shape of `n_freq` frequencies.

    Those are all but free; their bound only keeps the shape finite inside gaps. Higher ones were
    too small to be seen, which is not to be absent. They add up at a sharp edge, just where the
    shift is read, so an interval that ignored them would be too narrow.
    """
    x, y = channel
    size = min(2 * n_freq, n_freq + _MOST_UNSEEN, x.triangle.size)
    j = np.arange(1, size + 1)[None]
    return Model(
        x=x.triangle.top(size),
        y=y.triangle.top(size),
        free=3 * x.spread[:, None] * (j <= n_freq),
        unseen=3 * (n_freq / j) ** 2 * (j > n_freq),
        strength_x=x.strength[:, :size],
        strength_y=y.strength[:, :size],
    )


def common_design(x: Rows, y: Rows, n_freq: int, tau: Array, gain: Array) -> Array:
    """Columns for the two means and the common shape; the rows of x come first."""
    split = x.response.shape[1]
    design = np.zeros((len(tau), split + y.response.shape[1], 2 * n_freq + 2))
    design[:, :split, 0] = x.columns[..., 0] * x.scale[:, None]
    design[:, split:, 1] = y.columns[..., 0] * y.scale[:, None]
    design[:, :split, 2:] = x.columns[..., 1 : 2 * n_freq + 1] * x.scale[:, None, None]
    design[:, split:, 2:] = y.design(gain[:, None] * phases(-tau, n_freq))
    return design


def ridged_design(x: Rows, y: Rows, prior: Array, tau: Array, gain: Array) -> Array:
    """The common design, followed by a row for each coefficient that holds it to its prior."""
    size = prior.shape[1]
    ridge = np.eye(2 * size + 2)[2:] / np.repeat(prior, 2, axis=1)[..., None]
    return np.concatenate([common_design(x, y, size, tau, gain), ridge], axis=1)


def delayed(coefficients: Array, tau: Array, gain: Array) -> Array:
    """The coefficients of the common shape as y shows it."""
    return coefficients * gain[:, None] * phases(-tau, coefficients.shape[1])


def slopes(x: Rows, y: Rows, shape: Array, n_rows: int, gain: bool) -> Array:
    """Columns of the derivatives in the log `gain`, if asked, and in the shift; `shape` is y's."""
    columns = np.zeros((len(shape), n_rows, 2))
    own = slice(x.response.shape[1], x.response.shape[1] + y.response.shape[1])
    columns[:, own, 0] = y.at(shape)
    columns[:, own, 1] = y.at(-1j * np.arange(1, shape.shape[1] + 1) * shape)
    return columns[..., 1 - gain :]


def fit_shape(model: Model, tau: Array, gain: Array) -> Pooled:
    """Fit the means and the common shape by least squares."""
    x, y, prior = model.x, model.y, model.prior(gain)
    q, inverse = orthonormalise(ridged_design(x, y, prior, tau, gain))
    response = side_by_side(x.values, y.values, np.zeros((1, 2 * prior.shape[1])))
    beta = times(inverse, times(q.mT, response))
    coefficients = as_shape(beta, 2)
    moving = slopes(x, y, delayed(coefficients, tau, gain), q.shape[1], gain=True)
    columns = side_by_side(moving[..., ::-1], response[..., None])
    columns -= q @ (q.mT @ columns)
    products = columns.mT @ columns
    volume = 2 * np.log(pivots(inverse)).sum(axis=1)
    return Pooled(products[:, 2, 2], volume, beta[:, :2], coefficients, products[:, :2])


def solve_at(models: list[Model], tau: Array, gains: Array) -> Solution:
    fits = [fit_shape(model, tau, gain) for model, gain in zip(models, gains.T, strict=True)]
    return Solution(tau, gains, fits)


def shift_terms(fit: Pooled, gain: bool) -> tuple[Array, Array]:
    """The information on the shift and its score, allowing for a fitted gain."""
    (information, mixed, score), (_, own, other) = np.moveaxis(fit.normal, 0, -1)
    taken = gain * mixed / (own + 1e-300)
    return information - taken * mixed, score - taken * other


def refine(
    models: list[Model], n_freq: int, tau: Array, gains: Array, options: Options, settled: float
) -> Solution:
    """Gauss-Newton steps in the shift and, on request, each channel's gain."""
    gain, reach = options.gain, options.reach
    settled = _AS_RELEASED if options.white else settled
    best = latest = solve_at(models, tau.copy(), gains.copy())
    moving = np.arange(len(tau))
    for _ in range(_MOST_STEPS):
        information, score = np.sum([shift_terms(fit, gain) for fit in latest.fits], axis=0)
        step = np.clip(score / (information + 1e-300), -1 / n_freq, 1 / n_freq)
        if not options.periodic:
            step = np.clip(latest.tau + step, -reach, reach) - latest.tau
        mixed, own, other = np.array([fit.normal[:, 1] for fit in latest.fits]).T
        growth = gain * np.clip((other - mixed * step[:, None]) / (own + 1e-300), -1, 1)
        unsettled = step**2 * information + (growth**2 * own).sum(axis=1) >= settled
        moving = moving[unsettled]
        if not moving.size:
            break
        bounds = gains[moving] / _GAIN_RANGE, gains[moving] * _GAIN_RANGE
        ratios = np.clip((latest.gains * np.exp(growth))[unsettled], *bounds)
        latest = solve_at(take(models, moving), (latest.tau + step)[unsettled], ratios)
        put(best, moving, latest)
    return best


def curvature(models: list[Model], n_freq: int, best: Solution, options: Options) -> Array:
    """Half the misfit's second derivative in the shift: less than the information, given noise."""
    step = 0.02 / n_freq
    signs = (1, -1) if options.white else (1,)
    total = np.zeros(len(best.tau))
    for sign in signs:
        moved = solve_at(models, best.tau + sign * step, best.gains)
        for fit, other in zip(best.fits, moved.fits, strict=True):
            rise = other.misfit - fit.misfit + 2 * sign * step * fit.normal[:, 0, 2]
            total += rise / step**2 - fit.normal[:, 0, 0] + shift_terms(fit, options.gain)[0]
    return total / len(signs)
