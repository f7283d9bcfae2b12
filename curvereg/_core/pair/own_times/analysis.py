"""One pass over pairs whose noise is taken as given: the shift, its error, and the test."""

from functools import partial
from typing import NamedTuple

import numpy as np

from curvereg._core import diagnostics
from curvereg._core.arrays import Array
from curvereg._core.pair.own_times import checks, colour, common_shape, misfit, orders, search
from curvereg._core.pair.own_times.algebra import orthonormalise, pivots, times
from curvereg._core.pair.own_times.batches import in_groups, put, side_by_side, take
from curvereg._core.pair.own_times.common_shape import FINELY, Model, Options, Solution
from curvereg._core.pair.own_times.harmonics import Channel, evaluate
from curvereg._core.pair.own_times.uneven_noise import by_sample, sandwich

_IN_CACHE = 2**19  # numbers in the regressions of the pairs that are worked on at once
_TALLER = 25  # the chi-squared of a change of height that is plain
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
    stop: Array  # the last frequency of the band that decided the p-value
    share: Array  # of the level, which that band has
    white: Array  # the chance that the residual is white above the lowest band
    white_above: Array  # and above the one that decided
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
    spectra: list[list[Array]]  # of x and y


class _Start(NamedTuple):
    tau: Array
    gains: Array
    n_freq: Array
    line: Array  # the highest wave above those that stands out, or 0
    taller: Array
    weak: Array
    rivalled: Array


def analyse(raw: list[Channel], determined: Array, options: Options) -> Finding:
    """Find the shift with the frequencies that each curve shows alone, then fit both together."""
    own_order = np.max([orders.alone(part, options.white) for pair in raw for part in pair], 0)
    most = max(1, _IN_CACHE // sum(part.by_mode.columns[0].size for part in raw[0]))
    keys = np.column_stack([own_order, determined < own_order])
    start = in_groups(keys, partial(_locate, options=options), raw, most=2 * most)
    rows = np.flatnonzero(not options.white and orders.share_detail(raw, own_order))
    if rows.size:
        fine = _locate([orders.finest(raw), True], take(raw, rows), options)
        fine.weak[:] = False  # no curve alone shows its signal
        borne_out = fine.n_freq > orders.beyond(own_order[rows])
        put(start, rows[borne_out], take(fine, borne_out))
    keys = np.column_stack([start.n_freq, determined, start.line, start.taller])
    return in_groups(keys, partial(_conclude, options=options), raw, start, own_order, most=most)


def _locate(key: list[int], raw: list[Channel], options: Options) -> _Start:
    n_freq, gapped = key
    channels = [_standardise(channel, n_freq, options.together) for channel in raw]
    gains = np.transpose([(y.spread / x.spread) ** options.gain for x, y in raw])
    fewest = min(part.noise(n_freq)[1] for channel in raw for part in channel)
    margin = float(diagnostics.rival_margin(n_freq * len(raw), 2 * fewest))
    best, rivalled = search.find_shift(channels, n_freq, bool(gapped), gains, margin, options)
    ratios = zip(channels, best.gains.T, strict=True)
    order = np.max([orders.together(c, best.tau, g, n_freq, options.white) for c, g in ratios], 0)
    line, taller = np.zeros((2, len(order)), int)
    if not options.white:
        line = np.max([orders.highest_line(part, n_freq) for pair in raw for part in pair], 0)
    if not options.white and not options.gain and isinstance(options.weights, str):
        # A taller peak differs at every frequency, and would otherwise pass for noise.
        _, information, score = np.array([fit.normal[:, 1] for fit in best.fits]).T
        taller = (score**2 > _TALLER * information).any(axis=1)
    weak = checks.weaker_signal(raw, order, options) < margin / 2
    return _Start(best.tau, best.gains, order, line, taller, weak, rivalled)


def _conclude(
    key: list[int], raw: list[Channel], start: _Start, own_order: Array, options: Options
) -> Finding:
    n_freq, channels = key[0], raw
    if not options.known:
        channels = [_standardise(channel, n_freq, options.together) for channel in raw]
    models = [common_shape.model_of(channel, n_freq) for channel in channels]
    best = common_shape.refine(models, n_freq, start.tau, start.gains, options, FINELY)
    test = misfit.compare(channels, best, key, options)
    variance, dof = _score_variance(channels, models, best, test, options)
    curvature = common_shape.curvature(models, n_freq, best, options)
    tau_se = np.sqrt(variance) / np.maximum(curvature, 1e-100)
    vague = (tau_se > _VAGUE) | checks.is_extrapolated(raw, best, n_freq)

    fits = []
    for (x, y), fit, ratio in zip(raw, best.fits, best.gains.T, strict=True):
        shape = np.pad(fit.coefficients, ((0, 0), (0, x.triangle.size - fit.coefficients.shape[1])))
        late = common_shape.delayed(shape, best.tau, ratio)
        mean_x, mean_y = fit.means.T
        fits.append((Fitted(x.mean + mean_x, shape), Fitted(y.mean + mean_y, late)))
    pvalue, band, statistic = test.verdict
    return Finding(
        statistic=statistic,
        pvalue=pvalue,
        stop=test.bands.stops[band],
        share=test.bands.shares[band],
        white=test.white[:, 0],
        white_above=test.white[np.arange(len(band)), band],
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
        spectra=test.spectra,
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
        residual = response - times(q, times(q.mT, response))

        own = test.level[:, index]
        plain = None if options.known else by_sample(channel, q, residual)
        if plain:
            own, spread = sandwich(*plain)
            own += (from_prior[..., -1] ** 2).sum(axis=1)
            concentration += spread * information**2
        if not options.white:
            squares = q**2
            leverage = squares @ np.ones((q.shape[-1], 1))
            by_row = [residual[..., None] ** 2, leverage, squares[..., -1:]]
            candidates = colour.weigh(channel, by_row, options.known, testing=False)
            coloured, colour_dof = candidates.pooled()
            # The sandwich has seen uneven noise, and the candidates its colour.
            own = coloured * (own / candidates.flat() if plain else 1)
            dof = np.minimum(dof, colour_dof)
        variance += information * own
        total += information
    if concentration.any():
        dof = np.minimum(dof, total**2 / (concentration + 1e-300))
    return variance, dof
