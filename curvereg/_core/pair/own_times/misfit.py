"""Do two curves on their own times differ, once one shape has been fitted to both?

Waves that let the curves differ are added to the regression, lowest frequency first. What each
explains is independent of the others, as on an even grid, so the same bands and null laws apply.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core import diagnostics
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.pair.bands import (
    DOUBTFUL,
    Bands,
    Verdict,
    combine,
    dyadic_bands,
    judge,
    single_band,
)
from curvereg._core.pair.own_times import colour, common_shape, search, uneven_noise
from curvereg._core.pair.own_times.algebra import orthonormalise, times
from curvereg._core.pair.own_times.batches import in_groups, put, side_by_side, take
from curvereg._core.pair.own_times.common_shape import Channel, Solution
from curvereg._core.paper.search import centred, phases

_USUAL_TOP = 32  # the highest frequency tested, unless the shape has higher ones
#: If the shape has few frequencies, the shift's column lies wholly among the waves of the shape and
#: of the difference, and one of those waves is left with no direction. That is common and slow to
#: find out, so the column gets an entry this small in a row of its own, for the wave to take up.
_TIE_BREAK = 0.01


class Options(NamedTuple):
    weights: Array | str  # nu, or the name of a family
    gain: bool
    known: bool  # the error bars are taken at their word
    together: bool  # both curves' error bars share one scale
    reach: float  # the largest shift allowed, in radians
    white: bool  # the noise is taken to be white

    @property
    def periodic(self) -> bool:
        return self.reach == np.pi


class Contrast(NamedTuple):
    verdict: Verdict
    level: Array  # each channel's noise variance, relative to its weights
    dof: Array
    colours: list[colour.Survey]  # by channel
    underrated: Array


class _Parts(NamedTuple):
    """One channel's data along the orthonormal columns of the test."""

    squares: Array  # (pairs, frequencies): what each frequency of the difference explains
    void: Array  # the degrees of freedom that each lacks, as the earlier columns hold them
    pull: Array  # away from the shared shift
    lever: Array  # how much the channel knows about the shift
    rest: Array  # the sum of squares that nothing explains
    rest_dof: Array
    scatters: list[colour.Scatter]  # for each band, the residual above it


def compare(
    channels: list[Channel], n_freq: int, best: Solution, determined: int, options: Options
) -> Contrast:
    """Test the fit `best`, which has `n_freq` frequencies, on at most `determined` of them."""
    ample = ample_order(channels, n_freq)
    bands = _plan(channels, ample, determined, options)
    test = _judge(channels, ample, best, bands, options)
    stops = bands.stops[test.verdict.band]
    rows = np.flatnonzero((test.verdict.pvalue < DOUBTFUL) & (stops > n_freq))
    if not rows.size or not isinstance(options.weights, str):
        return test

    # As on the grid: signal too faint to be fitted must not reject by being out of phase.
    def favoured(stop: int, channels: list[Channel], gains: Array) -> Array:
        return centred(search.correlate(channels, gains, bands.emphasis[:stop]).tau)

    tau = in_groups(stops[rows], favoured, take(channels, rows), best.gains[rows])
    rows, tau = rows[np.abs(tau) <= options.reach], tau[np.abs(tau) <= options.reach]
    if rows.size:
        doubtful = take(channels, rows)
        models = [common_shape.model_of(channel, n_freq) for channel in doubtful]
        moved = common_shape.solve_at(models, tau, best.gains[rows])
        other = _judge(doubtful, ample, moved, bands, options).verdict
        larger = other.pvalue > test.verdict.pvalue[rows]
        put(test.verdict, rows[larger], Verdict(*(field[larger] for field in other)))
    return test


def ample_order(channels: list[Channel], n_freq: int) -> int:
    """A few frequencies more for the test, lest detail left out pass for a difference."""
    room = min(min((x.n_samples + y.n_samples) // 4, x.triangle.size) for x, y in channels)
    return max(n_freq, min(n_freq + 1 + n_freq // 4, room))


def _plan(channels: list[Channel], n_freq: int, determined: int, options: Options) -> Bands:
    weights = options.weights
    spare = min(x.n_samples + y.n_samples for x, y in channels) - 2 * n_freq - 4
    if isinstance(weights, str):
        # Half of what is spare stays for the noise's size, and more if its colour is sought.
        room = spare // (4 if options.white else 7)
        if channels[0][0].is_whitened.all():  # replicates that share their noise count once
            beads = min(x.string.layout.n_beads + y.string.layout.n_beads for x, y in channels)
            room = min(room, max(2, (beads - 2 * n_freq - 4) // 4))
        return dyadic_bands(max(1, min(determined, max(_USUAL_TOP, n_freq), room)), weights)
    if 2 * weights.size + 2 > spare:
        raise ValueError(
            Message(
                Option("n_freq", weights.size),
                " leaves no samples to estimate the noise from; at most ",
                f"{max(spare - 2, 0) // 2} fit, so lower ",
                Option("n_freq"),
            )
        )
    return single_band(weights)


def _judge(
    channels: list[Channel], n_freq: int, best: Solution, bands: Bands, options: Options
) -> Contrast:
    parts = [
        _decompose(channel, n_freq, fit.coefficients, best.tau, ratio, bands, options)
        for channel, fit, ratio in zip(channels, best.fits, best.gains.T, strict=True)
    ]
    squares, void, pull, lever, rest, rest_dof = (
        np.stack(field, axis=1) for field in list(zip(*parts, strict=True))[:-1]
    )
    # Each channel's pull away from the shared shift counts with the lowest band.
    lever /= np.linalg.norm(lever, axis=1, keepdims=True)
    squares[..., 0] += (pull - lever * (pull * lever).sum(axis=1, keepdims=True)) ** 2
    fitted = np.add.reduceat(void * bands.nu, bands.starts, axis=-1)
    fitted[..., 0] += lever**2 - 1
    factor = np.ones_like(rest)
    if not options.together:
        factor = np.transpose(
            [_welch(c, n_freq, g) for c, g in zip(channels, best.gains.T, strict=True)]
        )

    pairs = list(zip(channels, (part.scatters for part in parts), strict=True))
    if options.white:
        noise = None if options.known else (rest, rest_dof[..., None])
        verdict = judge(bands, squares, fitted, noise, factor[..., None])
    else:
        sums = np.add.reduceat(squares * bands.nu, bands.starts, axis=-1)
        totals, dof = sums * bands.dof / bands.mean, np.maximum(bands.dof - fitted, 0.5)
        tails = np.empty_like(sums)
        for index, pair in enumerate(pairs):
            candidates = colour.weigh(*pair, options.known, testing=True)
            tails[:, index] = candidates.tail(totals[:, index], dof[:, index])
            sums[:, index] /= (candidates.weight * candidates.variance).sum(axis=-1)
        verdict = combine(tails, bands.shares, sums)
    colours = [colour.survey(*pair) for pair in pairs]
    if options.known:
        underrated = diagnostics.is_excessive(rest.sum(axis=1), rest_dof.sum(axis=1))
        return Contrast(
            verdict, np.ones_like(rest), np.full(len(rest), np.inf), colours, underrated
        )
    dof = (rest_dof * factor).min(axis=1)
    return Contrast(verdict, rest / rest_dof, dof, colours, np.zeros(len(rest), bool))


def _share(channel: Channel, ratio: Array) -> Array:
    """How much of what is known about the shape comes from y."""
    first, second = channel[0].strength[:, 0], channel[1].strength[:, 0] * ratio**2
    return second / (first + second)


def _welch(channel: Channel, n_freq: int, ratio: Array) -> Array:
    """The share of the degrees of freedom that counts, if two noise levels are estimated apart."""
    share, (dof_x, dof_y) = _share(channel, ratio), (part.noise(n_freq)[1] for part in channel)
    return 1 / (share**2 / dof_x + (1 - share) ** 2 / dof_y) / (dof_x + dof_y)


def _decompose(
    channel: Channel,
    n_freq: int,
    shape: Array,
    tau: Array,
    ratio: Array,
    bands: Bands,
    options: Options,
) -> _Parts:
    x, y = channel
    top = bands.nu.size
    q, inverse = orthonormalise(_columns(channel, n_freq, top, shape, tau, ratio, options.gain))
    n_null = q.shape[-1] - 2 * top
    q = q[:, :-2]
    response = side_by_side(x.by_mode.values, y.by_mode.values)
    coordinates = times(q.mT, response)
    squares = (coordinates[:, n_null:] ** 2).reshape(-1, top, 2).sum(axis=-1)

    # Column k of `upto` picks what is fitted up to band k; column 0 picks the null model.
    upto = 1.0 * (np.arange(q.shape[-1])[:, None] < n_null + 2 * np.append(0, bands.stops))
    residuals = response[..., None] - q @ (coordinates[..., None] * upto)
    leaning = np.diff(upto) * np.append(np.zeros(n_null), np.repeat(bands.nu, 2))[:, None]
    q_squared = q**2
    leverages, energies = np.split(q_squared @ np.hstack([upto[:, 1:], leaning]), 2, axis=-1)
    void = 2 - (np.ones(q.shape[1]) @ q_squared)[:, n_null:].reshape(-1, top, 2).sum(axis=-1)
    energies /= energies.sum(axis=1, keepdims=True) + 1e-300
    scatters = colour.scatter_of(channel, residuals[..., 1:], leverages, energies)

    if not options.known:
        plain = uneven_noise.by_sample(channel, q, residuals[..., 0])
        if plain is not None:
            inflation = uneven_noise.band_inflation(*plain, bands)
            squares /= np.repeat(inflation, bands.stops - bands.starts, axis=1)
    rest_dof = np.maximum(x.n_samples + y.n_samples - leverages[..., -1].sum(axis=1), 1)
    rest = (residuals[..., -1] ** 2).sum(axis=1) + rest_dof * np.maximum(x.floor, y.floor)
    lever = 1 / inverse[:, n_null - 1, n_null - 1]
    pull = coordinates[:, n_null - 1]
    return _Parts(squares, void, pull, lever, rest, rest_dof, scatters)


def _columns(
    channel: Channel, n_freq: int, top: int, shape: Array, tau: Array, ratio: Array, gain: bool
) -> Array:
    """The null model, made linear with the shift's column last; then the waves of a difference."""
    x, y = (part.by_mode for part in channel)
    split, n_rows = x.response.shape[1], x.response.shape[1] + y.response.shape[1]
    n_shape, n_null = 2 * n_freq + 2, 2 * n_freq + 3 + gain
    columns = np.zeros((len(tau), n_rows + 2, n_null + 2 * top))
    columns[:, :n_rows, :n_shape] = common_shape.common_design(x, y, n_freq, tau, ratio)
    slopes = common_shape.slopes(x, y, common_shape.delayed(shape, tau, ratio), n_rows + 2)
    if shape.shape[1] <= min(n_freq, top):
        slopes[:, n_rows:] = _TIE_BREAK * np.linalg.norm(slopes, axis=1)[:, None] * np.eye(2)
    columns[..., n_shape:n_null] = slopes[..., [1, 0] if gain else [0]]
    share = _share(channel, ratio)[:, None]
    columns[:, :split, n_null:] = x.design(-share * np.ones(top))
    columns[:, split:n_rows, n_null:] = y.design((1 - share) * ratio[:, None] * phases(-tau, top))
    return columns
