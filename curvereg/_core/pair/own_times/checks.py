"""Checks on curves that have their own times: gaps, signal, and ends."""

import numpy as np
from scipy import special

from curvereg._core import diagnostics
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.pair.own_times.algebra import less_mean
from curvereg._core.pair.own_times.batches import take
from curvereg._core.pair.own_times.common_shape import Options, Solution
from curvereg._core.pair.own_times.harmonics import Channel, Harmonics, Samples, regress, slope

_STEEPEST = 60  # e-foldings in a window, for the exponential that could hide a shift
_RATE_TOLERANCE = 1e-9  # so that an exponential without noise leaves only rounding error
#: Two samples see the slope between them if they are this much of the shortest wave apart, or
#: this many mean gaps: gaps that long come by chance.
_SEEN_WAVE, _SEEN_GAPS = 0.75, 8
_LEAST_SEEN = 0.1  # the share of the information on the shift that both curves must see
_FOLDED = 4  # times the fastest waves: a jump that falls between other samples leaves about this
_SPARE_TIMES = 6  # with fewer, the level is not held if replicates share their noise

SHARED = Message(
    "The curves differ by more than their replicates do. With so few times, one pair cannot tell "
    "that from an error which the replicates of a time share, so the p-value may be too small or "
    "too large. If the replicates are independent, use ",
    Option("noise", "white"),
    "; if they are not, average them first.",
)


def check_gaps(channels: list[Channel], weights: Array | str) -> Array:
    """Return how many frequencies every curve of a pair determines; refuse if that is too few."""
    determined = np.array([[part.determined() for part in channel] for channel in channels])
    wanted = 1 if isinstance(weights, str) else weights.size
    if (least := determined.min()) < wanted:
        channel, side, row = np.argwhere(determined == least)[0]
        angles = take(channels[channel][side].samples.angles, slice(row, row + 1))[0]
        phase = np.sort(angles / (2 * np.pi) % 1)
        gaps = np.diff(phase, append=phase[0] + 1)
        raise ValueError(
            Message(
                f"the times of {'xy'[side]} determine {least} frequencies, not the {wanted} "
                f"needed: their widest gap is {gaps.max():.0%} of the period, starting at "
                f"{phase[gaps.argmax()]:.0%}; ",
                Message("lower ", Option("n_freq"))
                if least
                else "check the period, or add samples in the gap",
            )
        )
    return determined.min(axis=(0, 1))


def weaker_signal(channels: list[Channel], n_freq: Array, options: Options) -> Array:
    """The chi-squared of what can show a shift in the weaker curve, beyond what noise gives."""
    totals = np.zeros((2, len(n_freq)))
    for channel in channels:
        for side, part in enumerate(channel):
            order = np.minimum(n_freq, part.most)
            plain = part if options.periodic else _without_trend(part, options.gain)
            totals[side] += (plain.misfit(0) - part.misfit(order)) / part.noise(order)[
                0
            ] - 2 * order
    return totals.min(axis=0)


def _without_trend(part: Harmonics, gain: bool) -> Harmonics:
    """What is left by the best shape that hides a shift.

    A delayed straight line is the same line with an offset, and a delayed exponential is the same
    exponential with a gain.
    """
    left = part.samples._replace(values=_trend_residual(part.samples, gain) * part.samples.sigma)
    plain = regress(left, part.string, 1)
    return plain.whitened(part.spectrum) if part.is_whitened else plain


def _trend_residual(data: Samples, gain: bool) -> Array:
    angles, values, sigma = data
    time = (angles - angles[:, :1]) / np.ptp(angles, axis=1, keepdims=True)

    def residual(trend: Array) -> Array:
        trend, response = less_mean(trend, sigma), less_mean(values, sigma)
        slope = (trend * response).sum(axis=-1) / (trend**2).sum(axis=-1)
        return response - slope[..., None] * trend

    if not gain:
        return residual(time)
    # Of five rates around the best so far the best is kept, and their spacing is halved.
    rate, step = np.zeros(len(values)), _STEEPEST / 4
    while step > _RATE_TOLERANCE:
        rates = rate + step * np.arange(-2, 3)[:, None]
        residuals = residual(time * special.exprel(rates[..., None] * time))
        best = (residuals**2).sum(axis=-1).argmin(axis=0), np.arange(len(values))
        rate, step = rates[best], step / 2
    return residuals[best]


def rests_on_replicates(channels: list[Channel], n_freq: Array) -> Array:
    """Does the shape leave so few of the times spare that only replicates show the noise?"""
    layouts = [part.string.layout for channel in channels for part in channel]
    return np.any([own.has_lump & (own.n_beads < 2 * n_freq + _SPARE_TIMES) for own in layouts], 0)


def aliasing(channels: list[Channel]) -> tuple[Array, Array]:
    """What waves too fast for the samples could add: to chi-squared, and to the shift's error.

    They pass for slower ones, and turn by the wrong angle when shifted. They are taken to be as
    strong as the fastest third that both curves show, which needs phases that are sampled again.
    """
    chi2, error = np.array([np.minimum(_fastest(x), _fastest(y)) for x, y in channels]).swapaxes(
        0, 1
    )
    return _FOLDED * chi2.sum(axis=0), error.max(axis=0)


def _fastest(part: Harmonics) -> Array:
    """The sure part of the chi-squared in one curve's fastest third, and the error it implies."""
    slow, top = 2 * part.capacity // 3, part.capacity
    spare = part.n_samples - 2 * top - 3
    if top >= part.triangle.size or spare < top:
        return np.zeros((2, part.mean.size))
    noise = (
        part.misfit(top + 1) / spare + part.floor
    )  # an even number of phases shows one more wave
    squares = part.triangle.top(top).values[:, 1:] ** 2 / noise[:, None]
    dof = 2 * (top - slow)
    chi2 = np.maximum(squares[:, -dof:].sum(axis=1) - dof - 3 * np.sqrt(2 * dof), 0)
    slope = squares @ np.repeat(np.arange(1, top + 1), 2) ** 2 + 1e-300
    share = chi2 * ((slow + top) / 2) ** 2 / slope
    # A narrow peak is misplaced by about half a sample times the cube of their share in the slope.
    return np.array([chi2, np.pi / (2 * top) * np.minimum(share, 1) ** 3])


def ends_apart(channels: list[Channel]) -> Array:
    """The check on an even grid, for both curves of a channel that run once through the period."""

    def is_open(data: Samples) -> Array:
        seam = 2 * np.pi - np.ptp(data.angles, axis=1)
        near = (seam >= -1e-9) & (seam < 1.5 * np.median(np.diff(data.angles), axis=1))
        return near & diagnostics.ends_apart(data.values)

    return np.any([is_open(x.samples) & is_open(y.samples) for x, y in channels], axis=0)


def is_extrapolated(channels: list[Channel], best: Solution, n_freq: int) -> Array:
    """Do the slopes that fix the shift all lie in the other curve's gaps?"""
    angles = [(x.samples.angles, y.samples.angles) for x, y in channels]
    flags = np.zeros(len(best.tau), bool)
    for own in (own for pair in angles for own in pair):
        flags |= ~_gaps(own, n_freq)[1].all(axis=1)
    for row in np.flatnonzero(flags):
        pairs, (tau, _, fits) = take((angles, best), slice(row, row + 1))
        shared = total = 0.0
        for (x, y), fit in zip(pairs, fits, strict=True):
            for own, other in ((x, y - tau), (y - tau, x)):
                squares = slope(fit.coefficients, own)[0] ** 2
                shared += squares @ is_seen(own[0], other[0], n_freq)
                total += squares.sum()
        flags[row] = shared < _LEAST_SEEN * total
    return flags


def is_seen(wanted: Array, angles: Array, n_freq: int) -> Array:
    """Which of the wanted phases lie in no long gap of one curve's `angles`?"""
    posts, short = _gaps(angles, n_freq)
    return short[np.searchsorted(posts, wanted % (2 * np.pi)) - 1]


def _gaps(angles: Array, n_freq: int) -> tuple[Array, Array]:
    """The phases in order, and whether the gap after each is short enough to see across."""
    posts = np.sort(angles % (2 * np.pi))
    gaps = np.diff(posts, append=posts[..., :1] + 2 * np.pi)
    return posts, gaps < 2 * np.pi * max(_SEEN_WAVE / n_freq, _SEEN_GAPS / posts.shape[-1])
