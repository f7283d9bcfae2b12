"""One pass over pairs whose noise is taken as given: the shift, its error, and the test."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from curvereg._core import diagnostics
from curvereg._core.arrays import Array
from curvereg._core.pair.own_times import checks, colour, common_shape, misfit, search, uneven_noise
from curvereg._core.pair.own_times.algebra import orthonormalise, pivots, times
from curvereg._core.pair.own_times.batches import in_groups, put, side_by_side, take
from curvereg._core.pair.own_times.checks import Pair
from curvereg._core.pair.own_times.common_shape import Channel, Model, Solution
from curvereg._core.pair.own_times.harmonics import Harmonics
from curvereg._core.pair.own_times.misfit import Options

_IN_CACHE = 2**19  # numbers in the regressions of the pairs that are worked on at once
_VAGUE = 0.5  # radians: a shift with a larger standard error is not identified


class Finding(NamedTuple):
    """What a pass finds. Lists run over the channels."""

    pvalue: Array
    statistic: Array
    band: Array  # the one that decided the p-value
    tau: Array
    tau_se: Array
    dof: Array
    gains: Array
    n_freq: Array
    means: list[Array]  # of x and y, as (pairs, 2)
    shapes: list[Array]  # the common coefficients, padded with zeros
    details: list[tuple[Array, Array]]  # the mean and coefficients that each curve adds to those
    colours: list[colour.Survey]
    unidentified: Array
    weak: Array
    underrated: Array


class _Start(NamedTuple):
    tau: Array
    gains: Array
    n_freq: Array
    weak: Array
    rivalled: Array


def analyse(
    samples: list[Pair],
    raw: list[Channel],
    levelled: list[Channel],
    determined: Array,
    options: Options,
) -> Finding:
    """Find the shift with the frequencies that each curve shows alone, then fit both together.

    What is signal is decided on `levelled`, which for white noise is `raw`.
    """
    own_order = np.max([part.order() for channel in levelled for part in channel], axis=0)
    most = max(1, _IN_CACHE // sum(part.by_mode.columns[0].size for part in raw[0]))
    locate = partial(_locate, options=options)
    start = in_groups(own_order, locate, samples, levelled, most=2 * most)
    rows = np.flatnonzero(not options.white and search.share_detail(levelled, own_order))
    if rows.size:
        fine = locate(search.finest(levelled), *take((samples, levelled), rows))
        borne_out = fine.n_freq > _beyond(own_order[rows])
        fine = fine._replace(weak=np.zeros(rows.size, bool))  # no curve alone shows its signal
        put(start, rows[borne_out], _Start(*(field[borne_out] for field in fine)))
    keys = np.column_stack([start.n_freq, determined])
    return in_groups(keys, partial(_conclude, options=options), samples, raw, start, most=most)


def _beyond(own_order: Any) -> Any:
    """The most frequencies that two curves plausibly show together, given what each shows alone."""
    return 2 * own_order + 4


def _locate(n_freq: int, samples: list[Pair], raw: list[Channel], options: Options) -> _Start:
    channels = [_standardise(channel, n_freq, options.together) for channel in raw]
    gains = np.transpose([(y.spread / x.spread) ** options.gain for x, y in raw])
    fewest = min(part.noise(n_freq)[1] for channel in raw for part in channel)
    margin = float(diagnostics.rival_margin(n_freq * len(raw), 2 * fewest))
    best, rivalled = search.find_shift(
        channels, n_freq, gains, options.gain, options.reach, margin, rough=not options.white
    )
    orders = []
    for (x, y), ratio in zip(channels, best.gains.T, strict=True):
        most = max((x.n_samples + y.n_samples) // 5, x.most, y.most)
        if not options.white:  # nearly half of the samples, as a narrow peak needs
            most = min((x.n_samples + y.n_samples - 4) // 4, _beyond(n_freq))
        orders.append(common_shape.common_order((x, y), best.tau, ratio, most))
    order = np.max(orders, axis=0)
    signal = checks.weaker_signal(samples, raw, order, options.gain, options.periodic)
    return _Start(best.tau, best.gains, order, signal < margin / 2, rivalled)


def _conclude(
    key: list[int], samples: list[Pair], raw: list[Channel], start: _Start, options: Options
) -> Finding:
    n_freq, determined = key
    channels = raw
    if not options.known:
        channels = [_standardise(channel, n_freq, options.together) for channel in raw]
    models = [common_shape.model_of(channel, n_freq) for channel in channels]
    best = common_shape.refine(models, n_freq, start.tau, start.gains, options.gain, options.reach)
    test = misfit.compare(channels, n_freq, best, determined, options)
    variance, dof = _score_variance(channels, models, best, test, options)
    curvature = common_shape.curvature(models, n_freq, best, options.gain)
    tau_se = np.sqrt(variance) / np.maximum(curvature, 1e-100)
    extrapolated = checks.is_extrapolated(samples, best, n_freq)

    size, ample = raw[0][0].triangle.size, misfit.ample_order(raw, n_freq)
    means, shapes, details = [], [], []
    for (x, y), fit, ratio in zip(raw, best.fits, best.gains.T, strict=True):
        means.append(fit.means + np.column_stack([x.mean, y.mean]))
        shapes.append(_padded(fit.coefficients, size))
        late = common_shape.delayed(fit.coefficients, best.tau, ratio)
        detail_x = _own_detail(x, fit.means[:, 0], fit.coefficients, min(ample, x.most))
        detail_y = _own_detail(y, fit.means[:, 1], late, min(ample, y.most))
        details.append((_padded(detail_x, 2 * size + 1), _padded(detail_y, 2 * size + 1)))
    return Finding(
        pvalue=test.verdict.pvalue,
        statistic=test.verdict.statistic,
        band=test.verdict.band,
        tau=best.tau,
        tau_se=tau_se,
        dof=dof,
        gains=best.gains,
        n_freq=np.full(len(tau_se), n_freq),
        means=means,
        shapes=shapes,
        details=details,
        colours=test.colours,
        unidentified=start.rivalled | start.weak | (tau_se > _VAGUE) | extrapolated,
        weak=start.weak,
        underrated=test.underrated,
    )


def _own_detail(part: Harmonics, mean: Array, shape: Array, n_freq: int) -> Array:
    """Regress on `n_freq` frequencies what a mean and a shape leave of one curve."""
    rows = part.triangle
    left = rows.response - rows.at(shape) - mean[:, None] * rows.columns[..., 0]
    return times(part.estimator(n_freq, 1e-9), left[:, : 2 * n_freq + 1])


def _padded(values: Array, size: int) -> Array:
    return side_by_side(values, np.zeros((1, size - values.shape[1])))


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
        ratio, n_rows = best.gains[:, index], x.response.shape[1] + y.response.shape[1]
        design = common_shape.ridged_design(x, y, model.prior(ratio), best.tau, ratio)
        late = common_shape.delayed(fit.coefficients, best.tau, ratio)
        slopes = common_shape.slopes(x, y, late, design.shape[1])
        q, inverse = orthonormalise(
            side_by_side(design, slopes[..., [1, 0] if options.gain else [0]])
        )
        information = pivots(inverse)[:, -1] ** 2
        q, from_prior = q[:, :n_rows], q[:, n_rows:, -1] ** 2
        response = side_by_side(x.values, y.values)
        residual = response - times(q, times(q.mT, response))

        own = test.level[:, index]
        plain = uneven_noise.by_sample(channel, q, residual)
        if plain is not None and not options.known:
            own, spread = uneven_noise.sandwich(*plain)
            own += from_prior.sum(axis=1)
            concentration += spread * information**2
        if not options.white:
            factor, colour_dof = _colour_factor(channel, q, residual, options.known)
            if plain is None and not options.known:
                own = (residual**2).sum(axis=1) / (sum(p.n_samples for p in channel) - q.shape[-1])
            own, dof = own * factor, np.minimum(dof, colour_dof)
        variance += information * own
        total += information
    if concentration.any():
        dof = np.minimum(dof, total**2 / (concentration + 1e-300))
    return variance, dof


def _colour_factor(channel: Channel, q: Array, residual: Array, known: bool) -> tuple[Array, Array]:
    """How much colour enlarges the variance of the last column's contrast; degrees of freedom."""
    squares = q**2
    leverage = squares.sum(axis=-1, keepdims=True)
    scatters = colour.scatter_of(channel, residual[..., None], leverage, squares[..., -1:])
    variance, dof = colour.weigh(channel, scatters, known, testing=False).pooled()
    flat = squares[..., -1:].sum(axis=1) + 1e-300 if known else colour.flat_variance(scatters)
    return (variance / flat)[:, 0], dof[:, 0]
