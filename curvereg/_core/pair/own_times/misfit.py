"""Do two curves on their own times differ, once one shape has been fitted to both?

Waves that let the curves differ are added to the regression, lowest frequency first. What each
explains is independent of the others, as on an even grid, so the same bands and null laws apply.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core import diagnostics
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.pair import bands as banding
from curvereg._core.pair.bands import Bands, Verdict
from curvereg._core.pair.own_times import colour, common_shape, orders, search, uneven_noise
from curvereg._core.pair.own_times.algebra import orthonormalise, times
from curvereg._core.pair.own_times.batches import in_groups, put, side_by_side, take
from curvereg._core.pair.own_times.common_shape import Options, Solution
from curvereg._core.pair.own_times.harmonics import Channel
from curvereg._core.paper.search import best_shift, centred, phases

#: If the shape has few frequencies, the shift's column lies wholly among the waves of the shape and
#: of the difference, and one of those waves is left with no direction. That is common and slow to
#: find out, so the column gets an entry this small in a row of its own, for the wave to take up.
_TIE_BREAK = 0.01
#: From this band on (above 8 cycles), a lower band with under this many times the variance above
#: counts as noise. Below it, the few lower waves are too often calm by chance.
_HIGH_BAND, _CALM = 3, 5
_FEW_TIMES = 8  # degrees of freedom between beads that are too few to show the noise


class Contrast(NamedTuple):
    verdict: Verdict
    bands: Bands
    white: Array  # the chance that the residual which judges each band is white
    level: Array  # each channel's noise variance, relative to its weights
    dof: Array
    spectra: list[list[Array]]  # for the next fit: by channel, those of x and y
    underrated: Array


class _Parts(NamedTuple):
    """One channel's data along the orthonormal columns of the test."""

    squares: Array  # (pairs, frequencies): what each frequency of the difference explains
    void: Array  # the degrees of freedom that each lacks, as the earlier columns hold them
    pull: Array  # away from the shared shift
    lever: Array  # how much the channel knows about the shift
    rest: Array  # the sum of squares that nothing explains
    rest_dof: Array
    welch: Array  # the share of `rest_dof` that counts
    candidates: colour.Candidates  # for the noise in each band


def compare(channels: list[Channel], best: Solution, key: list[int], options: Options) -> Contrast:
    """Test a fit of `n_freq` frequencies, on at most `determined` of them."""
    n_freq, determined, line, taller = key
    options = options._replace(taller=bool(taller))
    ample = max(orders.ample(channels, n_freq), line)
    bands = _plan(channels, ample, determined, options)
    test = _judge(channels, ample, best, bands, options)
    stops = bands.stops[test.verdict.band]
    rows = np.flatnonzero((test.verdict.pvalue < banding.DOUBTFUL) & (stops > n_freq))
    if not rows.size or not isinstance(options.weights, str):
        return test

    # As on the grid: signal too faint to be fitted must not reject by being out of phase.
    def favoured(stop: int, channels: list[Channel], gains: Array) -> Array:
        cross = search.cross_spectrum(channels, gains, stop)
        return centred(best_shift(cross * bands.emphasis[:stop]).tau)

    tau = in_groups(stops[rows], favoured, take(channels, rows), best.gains[rows])
    rows, tau = rows[np.abs(tau) <= options.reach], tau[np.abs(tau) <= options.reach]
    if rows.size:
        doubtful = take(channels, rows)
        models = [common_shape.model_of(channel, n_freq) for channel in doubtful]
        moved = common_shape.solve_at(models, tau, best.gains[rows])
        other = _judge(doubtful, ample, moved, bands, options).verdict
        larger = other.pvalue > test.verdict.pvalue[rows]
        put(test.verdict, rows[larger], take(other, larger))
    return test


def _plan(channels: list[Channel], n_freq: int, determined: int, options: Options) -> Bands:
    weights = options.weights
    spare = min(x.n_samples + y.n_samples for x, y in channels) - 2 * n_freq - 4
    if isinstance(weights, str):
        # Half of what is spare stays for the noise's size, and more if its colour is sought.
        top = min(determined, max(orders.USUAL_TOP, n_freq), spare // (4 if options.white else 7))
        return banding.dyadic_bands(max(1, top), weights)
    if 2 * weights.size + 2 > spare:
        raise ValueError(
            Message(
                Option("n_freq", weights.size),
                " leaves no samples to estimate the noise from; at most ",
                f"{max(spare - 2, 0) // 2} fit, so lower ",
                Option("n_freq"),
            )
        )
    return banding.single_band(weights)


def _judge(
    channels: list[Channel], n_freq: int, best: Solution, bands: Bands, options: Options
) -> Contrast:
    parts = [
        _decompose(channel, n_freq, fit.coefficients, best.tau, ratio, bands, options)
        for channel, fit, ratio in zip(channels, best.fits, best.gains.T, strict=True)
    ]
    *fields, weighed = zip(*parts, strict=True)
    squares, void, pull, lever, rest, rest_dof, welch = (np.stack(each, axis=1) for each in fields)
    # Each channel's pull away from the shared shift counts with the lowest band.
    lever /= np.linalg.norm(lever, axis=1, keepdims=True)
    squares[..., 0] += (pull - lever * np.vecdot(pull, lever)[:, None]) ** 2
    fitted = np.add.reduceat(void * bands.nu, bands.starts, axis=-1)
    fitted[..., 0] += lever**2 - 1

    if options.white:
        noise = None if options.known else (rest, rest_dof[..., None])
        verdict = banding.judge(bands, squares, fitted, noise, welch[..., None])
    else:
        sums = np.add.reduceat(squares * bands.nu, bands.starts, axis=-1)
        totals, dof = sums * bands.dof / bands.mean, np.maximum(bands.dof - fitted, 0.5)
        tails = np.empty_like(sums)
        for index, candidates in enumerate(weighed):
            tails[:, index] = candidates.tail(totals[:, index], dof[:, index])
            sums[:, index] /= np.vecdot(candidates.chances, candidates.variance)
        verdict = banding.combine(tails, bands.shares, sums)
    white = np.min([candidates.chances[..., 0] for candidates in weighed], axis=0)
    spectra = [candidates.spectra() for candidates in weighed]
    underrated = options.known & diagnostics.is_excessive(rest.sum(axis=1), rest_dof.sum(axis=1))
    level, dof = rest / rest_dof, (rest_dof * welch).min(axis=1)
    if options.known:
        level[:], dof[:] = 1, np.inf
    return Contrast(verdict, bands, white, level, dof, spectra, underrated)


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
    top, widths = bands.nu.size, bands.stops - bands.starts
    if not options.white:
        # Detail beyond the null model was fitted to this noise, and would point the test at it.
        shape = shape[:, :n_freq]
    late = common_shape.delayed(shape, tau, ratio)
    q, inverse = orthonormalise(_columns(channel, n_freq, top, late, tau, ratio, options))
    q, n_null = q[:, :-2], q.shape[-1] - 2 * top - options.taller
    # The first column of each frequency; that of the height counts with the lowest.
    firsts = np.append(n_null, n_null + options.taller + 2 * np.arange(1, top))
    counts = np.diff(firsts, append=q.shape[-1])
    response = side_by_side(x.by_mode.values, y.by_mode.values)
    coordinates = times(q.mT, response)
    squares = np.add.reduceat(coordinates**2, firsts, axis=1)

    # The columns come in blocks: the null model, and then each band.
    blocks = np.eye(widths.size + 1).repeat([n_null, *np.add.reduceat(counts, bands.starts)], 0)
    q_squared, fits = q**2, q @ (coordinates[..., None] * blocks)
    held = np.add.reduceat(np.ones(q.shape[1]) @ q_squared, firsts, axis=1)
    leverages = q_squared @ blocks
    rest_dof = np.maximum(x.n_samples + y.n_samples - n_null - held.sum(axis=1), 1)
    rest = ((response - fits.sum(axis=-1)) ** 2).sum(axis=1)
    rest += rest_dof * np.maximum(x.floor, y.floor)

    dof = np.add.reduceat(held, bands.starts, axis=1)
    taken = _taken_out(channel, np.add.reduceat(squares, bands.starts, axis=1), dof, rest, rest_dof)
    weighted = blocks[n_null:, 1:] * np.repeat(bands.nu, counts)[:, None]
    energies = q_squared[..., n_null:] @ weighted
    energies /= energies.sum(axis=1, keepdims=True) + 1e-300
    by_row = [(response[..., None] - fits @ taken) ** 2, leverages @ taken, energies]
    candidates = colour.weigh(channel, by_row, options.known, testing=True)

    if not options.known and (plain := uneven_noise.by_sample(channel, q, response - fits[..., 0])):
        inflation = uneven_noise.band_inflation(plain[0] @ blocks, plain[1])
        squares /= np.repeat(inflation, widths, axis=1)
    welch = np.ones_like(rest) if options.together else _welch(channel, n_freq, ratio)
    pull, lever = coordinates[:, n_null - 1], 1 / inverse[:, n_null - 1, n_null - 1]
    return _Parts(squares, 2 - held, pull, lever, rest, rest_dof, welch, candidates)


def _taken_out(channel: Channel, sums: Array, dof: Array, rest: Array, rest_dof: Array) -> Array:
    """Which blocks are kept out of the residual that judges each band, as (pairs, blocks, bands).

    A lower band may hold a difference, which must not pass for noise. But a calm one speaks
    against slow noise, and with few times it is all there is to show what replicates share.
    """
    lower = np.tri(sums.shape[1], k=-1).T
    dof_above = dof @ lower.T + rest_dof[:, None]
    variance_above = (sums @ lower.T + rest[:, None]) / dof_above
    calm = sums[..., None] < _CALM * dof[..., None] * variance_above[:, None]
    calm[..., :_HIGH_BAND] = False
    within_beads = sum(part.n_samples - part.string.layout.n_beads for part in channel)
    needed = dof_above[:, None] - within_beads < _FEW_TIMES
    return np.insert(np.eye(len(lower)) + lower * ~(calm | needed), 0, 1, axis=1)


def _share(channel: Channel, ratio: Array) -> Array:
    """How much of what is known about the shape comes from y."""
    first, second = channel[0].strength[:, 0], channel[1].strength[:, 0] * ratio**2
    return second / (first + second)


def _welch(channel: Channel, n_freq: int, ratio: Array) -> Array:
    """The share of the degrees of freedom that counts, if two noise levels are estimated apart."""
    share, (dof_x, dof_y) = _share(channel, ratio), (part.noise(n_freq)[1] for part in channel)
    return 1 / (share**2 / dof_x + (1 - share) ** 2 / dof_y) / (dof_x + dof_y)


def _columns(
    channel: Channel, n_freq: int, top: int, late: Array, tau: Array, gain: Array, options: Options
) -> Array:
    """The null model, made linear with the shift's column last; then those of a difference."""
    x, y = (part.by_mode for part in channel)
    split, n_rows = x.response.shape[1], x.response.shape[1] + y.response.shape[1]
    slopes = common_shape.slopes(x, y, late, n_rows + 2, options.gain or options.taller)
    if late.shape[1] <= min(n_freq, top):
        lengths = np.linalg.norm(slopes, axis=1, keepdims=True)
        slopes[:, n_rows:] = _TIE_BREAK * lengths * np.eye(2, slopes.shape[-1])
    n_shape = 2 * n_freq + 2
    first = n_shape + slopes.shape[-1]
    columns = np.zeros((len(tau), n_rows + 2, first + 2 * top))
    columns[:, :n_rows, :n_shape] = common_shape.common_design(x, y, n_freq, tau, gain)
    columns[..., n_shape:first] = slopes[..., ::-1] if options.taller else slopes
    share = _share(channel, gain)[:, None]
    columns[:, :split, first:] = x.design(-share * np.ones(top))
    columns[:, split:n_rows, first:] = y.design((1 - share) * gain[:, None] * phases(-tau, top))
    return columns
