"""Fit, look at the residual, and fit again with the noise that it shows."""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.pair.own_times import checks, common_shape, modes, uneven_noise
from curvereg._core.pair.own_times.analysis import Finding, analyse
from curvereg._core.pair.own_times.batches import in_groups, put, take
from curvereg._core.pair.own_times.checks import Pair
from curvereg._core.pair.own_times.common_shape import Channel
from curvereg._core.pair.own_times.harmonics import as_shape, evaluate, reduce_samples
from curvereg._core.pair.own_times.misfit import Options

#: Log odds against a model of the noise at which it is dropped. Below them the p-value and the
#: interval still allow for the other models; only the fit is less precise than it might be.
_CLEAR = np.log(20)
#: Those at which noise="white" is warned against, which white noise reaches under once in 1000.
_PLAIN = np.log(1000)
_MOST_REFITS = 3
_WORTH_A_REFIT = 4.0  # the factor by which the assumed variances must be out of proportion


class AssumedNoise(NamedTuple):
    """The noise that a fit assumes: for each channel, that of x and that of y."""

    sizes: list[tuple[Array, Array]]  # of each sample, relative to its error bar
    spectra: list[tuple[Array, Array]]  # by bin of modes


class AdaptedFit(NamedTuple):
    finding: Finding
    noise: AssumedNoise
    own_order: Array  # the most frequencies that either curve shows alone
    coloured: Array
    uneven: Array


def structure(samples: list[Pair], n_freq: int) -> Array:
    """For each pair, every curve's capacity and number of beads: the key to `factorise`."""
    keys = []
    for data in (data for pair in samples for data in pair):
        phase = np.sort(np.rint(data.angles / (2 * np.pi) * 1e7) % 1e7)
        beads = modes.bead_starts(data.angles, n_freq).sum(axis=1)
        keys += [np.count_nonzero(np.diff(phase), axis=1) // 2, beads]
    return np.column_stack(np.broadcast_arrays(*keys, samples[0][0].values[:, 0])[:-1])


def factorise(key: list[int], samples: list[Pair], n_freq: int) -> list[Channel]:
    curves = [data for pair in samples for data in pair]
    parts = [
        reduce_samples(data, modes.thread(data.angles, data.sigma, beads, n_freq), n_freq, capacity)
        for data, capacity, beads in zip(curves, key[::2], key[1::2], strict=True)
    ]
    return list(zip(parts[::2], parts[1::2], strict=True))


def settle(samples: list[Pair], raw: list[Channel], options: Options) -> AdaptedFit:
    """Analyse each pair until its residual agrees with the noise that was assumed."""
    determined = checks.check_gaps(raw, samples, options.weights)
    count = len(determined)
    noise = AssumedNoise(
        [(np.ones(x.values.shape), np.ones(y.values.shape)) for x, y in samples],
        [(np.ones((count, len(x.bins))), np.ones((count, len(y.bins)))) for x, y in raw],
    )
    finding = analyse(samples, raw, raw, determined, options)
    outcome, suggested, again = _review(samples, raw, finding, noise, options)

    def refit(
        coloured: int,
        samples: list[Pair],
        raw: list[Channel],
        noise: AssumedNoise,
        determined: Array,
    ) -> tuple[AdaptedFit, AssumedNoise, Array]:
        weighted, channels = assume(samples, raw, noise)
        levelled = channels
        if coloured:
            levelled = [
                (x.levelled(first), y.levelled(second))
                for (x, y), (first, second) in zip(channels, noise.spectra, strict=True)
            ]
        # Error bars do not say how much of correlated noise is left once it is whitened.
        loose = options._replace(known=False, together=False)
        finding = analyse(weighted, channels, levelled, determined, loose)
        return _review(samples, levelled, finding, noise, options)

    rows, underrated = np.arange(count), finding.underrated.copy()
    for _ in range(_MOST_REFITS):
        if not again.any():
            break
        rows, noise = rows[again], take(suggested, again)
        coloured = np.ptp(noise.spectra[0][0], axis=1) > 0
        latest, suggested, again = in_groups(
            coloured, refit, take(samples, rows), take(raw, rows), noise, determined[rows]
        )
        put(outcome, rows, latest)
    outcome.finding.underrated[:] = underrated
    return outcome


def assume(
    samples: list[Pair], raw: list[Channel], noise: AssumedNoise
) -> tuple[list[Pair], list[Channel]]:
    """The samples with error bars for this noise, and their regressions, whitened."""
    weighted, channels = resized(samples, noise), []
    for sides in zip(weighted, raw, *noise, strict=True):
        parts = []
        for data, part, size, spectrum in zip(*sides, strict=True):
            if (size != 1).any():
                part = reduce_samples(data, part.string, part.triangle.size, part.capacity)
            parts.append(part.whitened(spectrum))
        channels.append((parts[0], parts[1]))
    return weighted, channels


def resized(samples: list[Pair], noise: AssumedNoise) -> list[Pair]:
    return [
        (x._replace(sigma=x.sigma * first), y._replace(sigma=y.sigma * second))
        for (x, y), (first, second) in zip(samples, noise.sizes, strict=True)
    ]


def _review(
    samples: list[Pair],
    channels: list[Channel],
    finding: Finding,
    noise: AssumedNoise,
    options: Options,
) -> tuple[AdaptedFit, AssumedNoise, Array]:
    """Sum up a pass; also the noise to assume in the next, and the pairs that need one."""
    own_order = np.max([part.order() for channel in channels for part in channel], axis=0)
    against_white = np.max([survey.against_white for survey in finding.colours], axis=0)
    coloured = against_white > (_PLAIN if options.white else _CLEAR)
    uneven, resize = np.zeros((2, len(coloured)), bool)
    if options.white:
        return AdaptedFit(finding, noise, own_order, coloured, uneven), noise, resize
    sizes = []
    for index, assumed in enumerate(noise.sizes):
        sizes.append(assumed)
        if not options.known:
            clear, found = _growth(samples[index], channels[index], finding, index)
            stale = clear & (_disproportion(found, assumed) ** 2 > _WORTH_A_REFIT)
            sizes[-1] = _where(stale, found, assumed)
            uneven, resize = uneven | clear, resize | stale
    # A few large residuals have any colour, so that is judged afresh once the sizes are right.
    spectra = [
        _where(resize, (np.ones(1), np.ones(1)), survey.spectra) for survey in finding.colours
    ]
    change = np.max(list(map(_disproportion, spectra, noise.spectra)), axis=0)
    again = resize | (coloured & ((change > _WORTH_A_REFIT) | ~channels[0][0].is_whitened))
    return (
        AdaptedFit(finding, noise, own_order, coloured, uneven),
        AssumedNoise(sizes, spectra),
        again,
    )


def _disproportion(new: tuple[Array, Array], old: tuple[Array, Array]) -> Array:
    """The largest ratio of new to old over the smallest, in x or in y."""
    ranges = [np.ptp(np.log(a / b), axis=1) for a, b in zip(new, old, strict=True)]
    return np.exp(np.maximum(*ranges))


def _where(rows: Array, new: tuple[Array, Array], old: tuple[Array, Array]) -> tuple[Array, Array]:
    return np.where(rows[:, None], new[0], old[0]), np.where(rows[:, None], new[1], old[1])


def _growth(
    pair: Pair, channel: Channel, finding: Finding, index: int
) -> tuple[Array, tuple[Array, Array]]:
    """Does the noise of one channel clearly follow the level, and with what sizes?

    Two peaks of different heights also differ most where the level is highest. So the growth must
    show in what each curve's own shape leaves, too.
    """
    shape, gain = finding.shapes[index], finding.gains[:, index]
    seen = shape, common_shape.delayed(shape, finding.tau, gain)
    levels, common, own = [], [], []
    for side, data in enumerate(pair):
        detail = finding.details[index][side]
        levels.append(evaluate(seen[side], data.angles))
        left = data.values - finding.means[index][:, side, None] - levels[-1]
        common.append(left / data.sigma)
        own.append((left - detail[:, :1] - evaluate(as_shape(detail), data.angles)) / data.sigma)
    levels[1] /= gain[:, None]
    floors = [part.floor for part in channel]
    growth = uneven_noise.survey(levels, common, floors)
    clear = growth.against_even > _CLEAR
    if (rows := np.flatnonzero(clear)).size:
        clear[rows] = uneven_noise.survey(*take((levels, own, floors), rows)).against_even > _CLEAR
    return clear, growth.sizes
