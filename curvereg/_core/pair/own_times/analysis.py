"""One pass over pairs whose noise is taken as given: the shift, its error, and the test."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from curvereg._core import diagnostics
from curvereg._core.arrays import Array
from curvereg._core.pair.own_times import checks, colour, common_shape, misfit, search, uneven_noise
from curvereg._core.pair.own_times.algebra import orthonormalise, pivots, unexplained
from curvereg._core.pair.own_times.batches import in_groups, put, side_by_side, take
from curvereg._core.pair.own_times.common_shape import Model, Options, Solution
from curvereg._core.pair.own_times.harmonics import Channel, evaluate

_IN_CACHE = 2**19  # numbers in the regressions of the pairs that are worked on at once
_VAGUE = 0.5  # radians: a shift with a larger standard error is not identified


class Fitted(NamedTuple):
    """The common shape as one curve shows it."""

    mean: Array
    coefficients: Array  # padded with zeros

    def at(self, angles: Array) -> Array:
        return self.mean[:, None] + evaluate(self.coefficients, angles)


class Finding(NamedTuple):
    """What a pass finds. Lists run over the channels."""

    statistic: Array
    pvalue: Array
    band: Array  # the one that decided the p-value
    tau: Array
    tau_se: Array
    dof: Array
    gains: Array
    n_freq: Array
    own_order: Array  # the most frequencies that either curve shows alone
    unidentified: Array
    weak: Array
    underrated: Array
    fits: list[tuple[Fitted, Fitted]]
    colours: list[colour.Survey]


class _Start(NamedTuple):
    tau: Array
    gains: Array
    n_freq: Array
    weak: Array
    rivalled: Array


def analyse(raw: list[Channel], determined: Array, options: Options) -> Finding:
    """Find the shift with the frequencies that each curve shows alone, then fit both together."""
    own_order = np.max([part.order(options.white) for channel in raw for part in channel], axis=0)
    most = max(1, _IN_CACHE // sum(part.by_mode.columns[0].size for part in raw[0]))
    start = in_groups(own_order, partial(_locate, options=options), raw, most=2 * most)
    rows = np.flatnonzero(not options.white and search.share_detail(raw, own_order))
    if rows.size:
        fine = _locate(search.finest(raw), take(raw, rows), options)
        fine.weak[:] = False  # no curve alone shows its signal
        borne_out = fine.n_freq > _beyond(own_order[rows])
        put(start, rows[borne_out], take(fine, borne_out))
    keys = np.column_stack([start.n_freq, determined])
    return in_groups(keys, partial(_conclude, options=options), raw, start, own_order, most=most)


def _beyond(own_order: Any) -> Any:
    """The most frequencies that two curves plausibly show together, given what each shows alone."""
    return 2 * own_order + 4


def _locate(n_freq: int, raw: list[Channel], options: Options) -> _Start:
    channels = [_standardise(channel, n_freq, options.together) for channel in raw]
    gains = np.transpose([(y.spread / x.spread) ** options.gain for x, y in raw])
    fewest = min(part.noise(n_freq)[1] for channel in raw for part in channel)
    margin = float(diagnostics.rival_margin(n_freq * len(raw), 2 * fewest))
    best, rivalled = search.find_shift(channels, n_freq, gains, margin, options)
    orders = []
    for (x, y), ratio in zip(channels, best.gains.T, strict=True):
        most = max((x.n_samples + y.n_samples) // 5, x.most, y.most)
        if not options.white:  # nearly half of the samples, as a narrow peak needs
            most = min((x.n_samples + y.n_samples - 4) // 4, _beyond(n_freq))
        orders.append(common_shape.common_order((x, y), best.tau, ratio, most, options.white))
    order = np.max(orders, axis=0)
    weak = checks.weaker_signal(raw, order, options) < margin / 2
    return _Start(best.tau, best.gains, order, weak, rivalled)


def _conclude(
    key: list[int], raw: list[Channel], start: _Start, own_order: Array, options: Options
) -> Finding:
    n_freq, determined = key
    channels = raw
    if not options.known:
        channels = [_standardise(channel, n_freq, options.together) for channel in raw]
    models = [common_shape.model_of(channel, n_freq) for channel in channels]
    best = common_shape.refine(models, n_freq, start.tau, start.gains, options, rough=False)
    test = misfit.compare(channels, n_freq, best, determined, options)
    variance, dof = _score_variance(channels, models, best, test, options)
    curvature = common_shape.curvature(models, n_freq, best, options.gain)
    tau_se = np.sqrt(variance) / np.maximum(curvature, 1e-100)
    vague = (tau_se > _VAGUE) | checks.is_extrapolated(raw, best, n_freq)

    fits = []
    for (x, y), fit, ratio in zip(raw, best.fits, best.gains.T, strict=True):
        shape = np.pad(fit.coefficients, ((0, 0), (0, x.triangle.size - fit.coefficients.shape[1])))
        late = common_shape.delayed(shape, best.tau, ratio)
        fits.append(
            (Fitted(x.mean + fit.means[:, 0], shape), Fitted(y.mean + fit.means[:, 1], late))
        )
    return Finding(
        **test.verdict._asdict(),
        tau=best.tau,
        tau_se=tau_se,
        dof=dof,
        gains=best.gains,
        n_freq=start.n_freq,
        own_order=own_order,
        unidentified=start.rivalled | start.weak | vague,
        weak=start.weak,
        underrated=test.underrated,
        fits=fits,
        colours=test.colours,
    )


def _standardise(channel: Channel, n_freq: int, together: bool) -> Channel:
    """Rescale the weights to unit noise: by one factor if the user gave them, else one a curve."""
    (first, first_dof), (second, second_dof) = (part.noise(n_freq) for part in channel)
    if together:
        first = second = (first * first_dof + second * second_dof) / (first_dof + second_dof)
    return channel[0].scaled(first), channel[1].scaled(second)


def _score_variance(
    channels: list[Channel],
    models: list[Model],
    best: Solution,
    test: misfit.Contrast,
    options: Options,
) -> tuple[Array, Array]:
    """The variance of the misfit's slope in the shift, and its degrees of freedom."""
    variance, total, concentration = np.zeros((3, len(best.tau)))
    dof = test.dof
    for index, (channel, model, fit) in enumerate(zip(channels, models, best.fits, strict=True)):
        x, y = (part.by_mode for part in channel)
        ratio, response = best.gains[:, index], side_by_side(x.values, y.values)
        design = common_shape.ridged_design(x, y, model.prior(ratio), best.tau, ratio)
        late = common_shape.delayed(fit.coefficients, best.tau, ratio)
        slopes = common_shape.slopes(x, y, late, design.shape[1], options.gain)
        q, inverse = orthonormalise(side_by_side(design, slopes))
        information = pivots(inverse)[:, -1] ** 2
        q, from_prior = np.split(q, [response.shape[1]], axis=1)
        residual = unexplained(q, response)

        own = test.level[:, index]
        plain = None if options.known else uneven_noise.by_sample(channel, q, residual)
        if plain:
            own, spread = uneven_noise.sandwich(*plain)
            own += (from_prior[..., -1] ** 2).sum(axis=1)
            concentration += spread * information**2
        if not options.white:
            coloured, flat, colour_dof = _coloured_variance(channel, q, residual, options.known)
            own = coloured * (own / flat if plain else 1)
            dof = np.minimum(dof, colour_dof)
        variance += information * own
        total += information
    if concentration.any():
        dof = np.minimum(dof, total**2 / (concentration + 1e-300))
    return variance, dof


def _coloured_variance(
    channel: Channel, q: Array, residual: Array, known: bool
) -> tuple[Array, Array, Array]:
    """The variance of the last column's contrast; that for white rows; degrees of freedom."""
    squares = q**2
    leverage = squares @ np.ones((q.shape[-1], 1))
    scatters = colour.scatter_of(channel, residual[..., None] ** 2, leverage, squares[..., -1:])
    variance, dof = colour.weigh(channel, scatters, known, testing=False).pooled()
    flat = sum(s.energy.sum(-1) * s.squares.sum(-1) / s.dof.sum(-1) for s in scatters)
    return variance[:, 0], flat[:, 0], dof[:, 0]
