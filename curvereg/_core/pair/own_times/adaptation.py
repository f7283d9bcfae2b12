"""Fit, look at the residual, and fit again with the noise that it shows."""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.cautions import LEVEL
from curvereg._core.pair.own_times import checks, uneven_noise
from curvereg._core.pair.own_times.algebra import less_mean
from curvereg._core.pair.own_times.analysis import Finding, Fitted, analyse
from curvereg._core.pair.own_times.batches import in_groups, put, take
from curvereg._core.pair.own_times.common_shape import Options
from curvereg._core.pair.own_times.harmonics import Channel, Harmonics, evaluate, regress

#: A model of the noise with less than this chance is dropped. Above it the p-value and the interval
#: still allow for the other models; only the fit is less precise than it might be.
_CLEAR = 0.05
_PLAIN = 1e-3  # the same, for the warning against noise="white"
#: Below this p-value, a residual that sinks into white noise by this frequency is a difference. A
#: fit that took it for noise would drop from the shape the very frequencies that differ.
_DIFFERENT, _SMOOTH = 0.005, 16
_MOST_REFITS = 3
_WORTH_A_REFIT = 4.0  # the factor by which the assumed variances must be out of proportion


class ChannelNoise(NamedTuple):
    """The noise of one channel, in x and in y."""

    sizes: list[Array]  # of each sample, relative to its error bar
    spectra: list[Array]  # by bin of modes


class AdaptedFit(NamedTuple):
    finding: Finding
    noise: list[ChannelNoise]  # that its residual shows
    coloured: Array
    uneven: Array
    whiten: Array  # the spectra of `noise` are to be used
    stale: Array  # the fit assumed quite another noise
    overturned: Array  # the pair was rejected before it was whitened


def settle(raw: list[Channel], options: Options) -> AdaptedFit:
    """Analyse each pair until its residual agrees with the noise that was assumed."""
    determined = checks.check_gaps(raw, options.weights)
    outcome = _review(raw, analyse(raw, determined, options), options)
    underrated = outcome.finding.underrated.copy()
    # Error bars do not say how much of correlated noise is left once it is whitened.
    loose = options._replace(known=False, together=False)

    def refit(
        whiten: bool, raw: list[Channel], noise: list[ChannelNoise], top: Array
    ) -> AdaptedFit:
        channels = assume(raw, noise, whiten)
        return _review(channels, analyse(channels, top, loose), options)

    for _ in range(_MOST_REFITS):
        if (rows := np.flatnonzero(outcome.stale)).size:
            stale = take((raw, outcome.noise, determined), rows)
            latest = in_groups(outcome.whiten[rows], refit, *stale)
            latest.overturned[:] |= outcome.overturned[rows]
            put(outcome, rows, latest)
    outcome.finding.underrated[:] = underrated
    return outcome


def assume(raw: list[Channel], noise: list[ChannelNoise], whiten: bool) -> list[Channel]:
    """The regressions, weighted for this noise."""

    def weighted(part: Harmonics, sizes: Array, spectrum: Array) -> Harmonics:
        if (sizes != 1).any():
            samples = part.samples._replace(sigma=part.samples.sigma * sizes)
            part = regress(samples, part.string, part.triangle.size)
        return part.whitened(spectrum) if whiten else part

    return [
        (weighted(x, sizes[0], spectra[0]), weighted(y, sizes[1], spectra[1]))
        for (x, y), (sizes, spectra) in zip(raw, noise, strict=True)
    ]


def _review(channels: list[Channel], finding: Finding, options: Options) -> AdaptedFit:
    """What noise does the residual show, and is it the one that was assumed?"""
    whitened = channels[0][0].is_whitened
    coloured = whitened | (finding.white < (_PLAIN if options.white else _CLEAR))
    uneven, resized = np.zeros((2, len(coloured)), bool)
    recoloured = np.full(len(coloured), not whitened)
    noise = []
    for index, (channel, spectra) in enumerate(zip(channels, finding.spectra, strict=True)):
        sizes = [np.ones_like(p.samples.values) * p.samples.sigma / p.string.sigma for p in channel]
        if not options.white and not options.known:
            found, even = _growth(channel, finding.fits[index], finding.gains[:, index])
            clear = even < _CLEAR
            rows = clear & (_disproportion(found, sizes) ** 2 > _WORTH_A_REFIT)
            for assumed, better in zip(sizes, found, strict=True):
                assumed[rows] = better[rows]
            uneven, resized = uneven | clear, resized | rows
        recoloured |= _disproportion(spectra, [p.spectrum for p in channel]) > _WORTH_A_REFIT
        noise.append(ChannelNoise(sizes, spectra))
    # A few large residuals have any colour, so that is judged afresh once the sizes are right.
    whiten = coloured & ~resized & (not options.white)
    sinks = (finding.white_above > _CLEAR) & (finding.stop <= _SMOOTH)
    whiten &= whitened | ~sinks | (finding.pvalue > _DIFFERENT)
    stale, overturned = resized | (whiten & recoloured), whiten & sinks & (finding.pvalue <= LEVEL)
    return AdaptedFit(finding, noise, coloured, uneven, whiten, stale, overturned)


def _disproportion(new: list[Array], old: list[Array]) -> Array:
    """The largest ratio of new to old over the smallest, in x or in y."""
    ranges = [np.ptp(np.log(a / b), axis=1) for a, b in zip(new, old, strict=True)]
    return np.exp(np.maximum(*ranges))


def _growth(
    channel: Channel, fits: tuple[Fitted, Fitted], gain: Array
) -> tuple[list[Array], Array]:
    """Does the noise of one channel follow the level, and with what sizes?

    Two peaks of different heights also differ most where the level is highest. So each curve is
    allowed a height of its own.
    """
    levels, residuals = [], []
    for part, fit in zip(channel, fits, strict=True):
        (angles, values, _), sigma = part.samples, part.string.sigma
        levels.append(evaluate(fit.coefficients, angles))
        height, left = (less_mean(each, sigma) for each in (levels[-1], values - levels[-1]))
        taller = np.vecdot(height, left) / (np.vecdot(height, height) + 1e-300)
        residuals.append(left - taller[:, None] * height)
    levels[1] /= gain[:, None]
    floors = [part.floor * part.spectrum.min(axis=1) for part in channel]
    return uneven_noise.survey(levels, residuals, floors)
