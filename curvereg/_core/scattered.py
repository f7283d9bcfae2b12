"""The shift test for curves on their own times, with gaps or with an error bar a sample.

One shape is fitted to both curves. Then waves that let the curves differ are added to the
regression, lowest frequency first. What each explains is independent of the others, as on an even
grid, so the same bands and null laws apply.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core import diagnostics, pooled
from curvereg._core.arrays import Array
from curvereg._core.bands import Bands, Verdict, dyadic_bands, judge, single_band
from curvereg._core.harmonics import choose_order, evaluate, reduce_samples
from curvereg._core.overlay import interpolate
from curvereg._core.pooled import Channel, Solution
from curvereg._core.results import Fit
from curvereg._core.samples import Curves
from curvereg._core.search import centred

MAX_FREQ = 256
_USUAL_FREQ = 48  # tried first, as the cost grows with the square
_STRETCH = 1.5  # a window that is not periodic is part of a cycle this much longer


class _Samples(NamedTuple):
    """The samples of one channel that are not missing, in order of time."""

    angles: Array
    values: Array
    sigma: Array


class _Test(NamedTuple):
    verdict: Verdict
    level: Array  # each channel's noise variance, relative to its weights
    dof: float
    coloured: bool


def fit_scattered(
    x: Curves, y: Curves, weights: Array | str, gain: bool, absolute: bool, periodic: bool
) -> Fit:
    """Compare one pair of curves of shape (channels, samples)."""
    stretch, reach = 1.0, np.pi
    if not periodic:
        window = max(1.0, np.ptp(x.times()), np.ptp(y.times()))
        stretch, reach = _STRETCH * window, 2 * np.pi / 3 / _STRETCH
    samples = list(zip(_split(x, stretch), _split(y, stretch), strict=True))
    raw = _reduce(samples, 0 if isinstance(weights, str) else weights.size)
    determined = _check_gaps(raw, samples, weights)
    given = x.sigma is not None
    known = given and absolute

    n_freq = max(part.order() for channel in raw for part in channel)
    channels = [_standardise(channel, n_freq, given) for channel in raw]
    gains = np.array([b.spread / a.spread if gain else 1.0 for a, b in raw])
    fewest = min(part.noise(n_freq)[1] for channel in raw for part in channel)
    margin = float(diagnostics.rival_margin(n_freq * len(raw), 2 * fewest))
    best, rivalled = pooled.find_shift(channels, n_freq, gains, gain, reach, margin)

    n_freq = max(_common_order(c, best.tau, g) for c, g in zip(channels, best.gains, strict=True))
    channels = raw if known else [_standardise(channel, n_freq, given) for channel in raw]
    best = pooled.refine(channels, n_freq, best.tau, best.gains, gain, reach)
    bands = _plan(channels, n_freq, determined, weights)
    test = _test(channels, n_freq, best, bands, gain, known, given)
    stop = bands.stops[test.verdict.band[0]]
    if isinstance(weights, str) and test.verdict.pvalue[0] < 0.2 and stop > n_freq:
        # As on the grid: signal too faint to be fitted must not reject by being out of phase.
        emphasis = np.repeat(bands.dof**-0.5, bands.stops - bands.starts)[:stop]
        tau = float(centred(pooled.correlate(channels, best.gains, emphasis).tau))
        fits = [
            pooled.fit_shape(c, n_freq, tau, g) for c, g in zip(channels, best.gains, strict=True)
        ]
        other = _test(channels, n_freq, Solution(tau, best.gains, fits), bands, gain, known, given)
        if abs(tau) <= reach and other.verdict.pvalue > test.verdict.pvalue:
            test = test._replace(verdict=other.verdict)

    information = np.array([pooled.shift_terms(fit, gain)[0] for fit in best.fits])
    bend = max(pooled.curvature(channels, n_freq, best, gain), 1e-100)
    tau_se = np.sqrt(max(information @ test.level, 0)) / bend
    offset, aligned = _align(x, samples, channels, best, stretch, periodic)
    flags = {
        "unidentified": rivalled or tau_se > 0.5 or _signal(raw, n_freq) < margin / 2,
        "coloured": test.coloured or _is_correlated(samples, raw, n_freq),
        "underrated": known and _is_underrated(raw, n_freq),
        "open_ended": periodic and any(_ends_apart(a) and _ends_apart(b) for a, b in samples),
    }
    return Fit(
        statistic=test.verdict.statistic,
        pvalue=test.verdict.pvalue,
        tau=centred(np.array([best.tau])) * stretch,
        tau_se=np.array([tau_se * stretch]),
        dof=np.array([test.dof]),
        gain=best.gains[None],
        offset=offset[None],
        n_freq=np.array([max(1, round(n_freq / stretch))]),
        aligned=aligned[None],
        flags={name: np.array([flag]) for name, flag in flags.items()},
    )


def _split(side: Curves, stretch: float) -> list[_Samples]:
    sigmas = np.broadcast_to(1.0 if side.sigma is None else side.sigma, side.values.shape)
    channels = []
    for turns, values, sigma in zip(side.times(), side.values, sigmas, strict=True):
        kept = np.argsort(turns, kind="stable")
        kept = kept[np.isfinite(values[kept])]
        channels.append(_Samples(2 * np.pi * turns[kept] / stretch, values[kept], sigma[kept]))
    return channels


def _reduce(samples: list[tuple[_Samples, _Samples]], wanted: int) -> list[Channel]:
    if wanted > MAX_FREQ:
        raise ValueError(
            f"n_freq is {wanted}; off an even grid the limit is {MAX_FREQ}, so lower it"
        )
    room = max((part.angles.size - 1) // 2 for channel in samples for part in channel)
    for limit in (max(_USUAL_FREQ, wanted), MAX_FREQ):
        size = min(limit, room)
        channels = [(reduce_samples(*a, size), reduce_samples(*b, size)) for a, b in samples]
        if size == room or all(part.order() < 0.8 * size for c in channels for part in c):
            break
    return channels


def _check_gaps(
    channels: list[Channel], samples: list[tuple[_Samples, _Samples]], weights: Array | str
) -> int:
    """Return how many frequencies every curve determines; refuse if that is too few."""
    determined, channel, side = min(
        (part.determined(), index, side)
        for index, pair in enumerate(channels)
        for side, part in enumerate(pair)
    )
    wanted = 1 if isinstance(weights, str) else weights.size
    if determined < wanted:
        phase = np.sort(samples[channel][side].angles / (2 * np.pi) % 1)
        gaps = np.diff(phase, append=phase[0] + 1)
        cure = "lower n_freq" if determined else "check the period, or add samples in the gap"
        raise ValueError(
            f"the times of {'xy'[side]} determine {determined} frequencies, not the {wanted} "
            f"needed: their widest gap is {gaps.max():.0%} of the period, starting at "
            f"{phase[gaps.argmax()]:.0%}; {cure}"
        )
    return determined


def _standardise(channel: Channel, n_freq: int, together: bool) -> Channel:
    """Rescale the weights to unit noise: by one factor if the user gave them, else one a curve."""
    (first, first_dof), (second, second_dof) = (part.noise(n_freq) for part in channel)
    if together:
        first = second = (first * first_dof + second * second_dof) / (first_dof + second_dof)
    return channel[0].scaled(first), channel[1].scaled(second)


def _project(channel: Channel, columns: list[Array]) -> tuple[Array, float]:
    """The data's coordinates along the columns, made orthogonal in order, and what is left."""
    x, y = channel
    matrix = np.column_stack([*columns, np.concatenate([x.response, y.response])])
    last = np.linalg.qr(matrix, mode="r")[:, -1]
    last = np.pad(last, (0, matrix.shape[1] - last.size))
    return last[:-1], last[-1] ** 2 + x.leftover + y.leftover


def _common_order(channel: Channel, tau: float, gain: float) -> int:
    x, y = channel
    count = x.count + y.count
    most = min(x.waves.shape[1], max(x.capacity, y.capacity), max(count // 5, x.most, y.most))
    response, leftover = _project(channel, [pooled.common_design(channel, most, tau, gain)])
    return choose_order(response, leftover, count, 2, most, max(x.floor, y.floor))


def _plan(channels: list[Channel], n_freq: int, determined: int, weights: Array | str) -> Bands:
    spare = min(x.count + y.count for x, y in channels) - 2 * n_freq - 4
    if isinstance(weights, str):
        return dyadic_bands(max(1, min(determined, max(32, n_freq), spare // 4)), weights)
    if 2 * weights.size + 2 > spare:
        raise ValueError(
            f"n_freq={weights.size} leaves no samples to estimate the noise from; at most "
            f"{max(spare - 2, 0) // 2} fit, so lower n_freq"
        )
    return single_band(weights)


def _test(
    channels: list[Channel],
    n_freq: int,
    best: Solution,
    bands: Bands,
    gain: bool,
    known: bool,
    together: bool,
) -> _Test:
    top, size = bands.nu.size, len(channels)
    squares, fitted = np.empty((size, top)), np.zeros((size, bands.starts.size))
    rest, rest_dof, factor = np.ones((3, size))
    information = np.array([fit.normal[0, 0] for fit in best.fits]) + 1e-300
    for index, (x, y) in enumerate(channels):
        ratio, slopes = best.gains[index], best.fits[index].slopes
        share = y.weight * ratio**2 / (x.weight + y.weight * ratio**2)
        contrast = np.vstack(
            [-share * x.design(top), (1 - share) * ratio * y.design(top, best.tau)]
        )
        shape = pooled.common_design((x, y), n_freq, best.tau, ratio)
        columns = [shape, slopes[:, 1:2] if gain else slopes[:, :0], slopes[:, :1], contrast]
        response, rest[index] = _project((x, y), columns)
        squares[index] = (response[-2 * top :] ** 2).reshape(top, 2).sum(axis=1)
        # A pull of this channel away from the shared shift counts with the lowest band.
        squares[index, 0] += response[-2 * top - 1] ** 2
        fitted[index, 0] = information[index] / information.sum() - 1
        rest_dof[index] = max(x.count + y.count - response.size, 1)
        rest[index] += rest_dof[index] * max(x.floor, y.floor)
        if not together:  # Welch's degrees of freedom, for two noise levels estimated apart
            dof_x, dof_y = x.noise(n_freq)[1], y.noise(n_freq)[1]
            factor[index] = 1 / (share**2 / dof_x + (1 - share) ** 2 / dof_y) / (dof_x + dof_y)
    noise = None if known else (rest[None], rest_dof[:, None])
    verdict = judge(bands, squares[None], fitted[None], noise, factor[:, None])
    upper = squares[:, max(top // 2, 12) :]
    total, count = upper.sum(axis=1) * rest_dof / rest, 2 * upper.shape[1]
    coloured = bool(count and diagnostics.is_excessive(total, count, rest_dof).any())
    if known:
        return _Test(verdict, np.ones(size), np.inf, coloured)
    return _Test(verdict, rest / rest_dof, (rest_dof * factor).min(), coloured)


def _signal(channels: list[Channel], n_freq: int) -> float:
    """The chi-squared of the weaker curve's shape, beyond what noise alone would give."""
    totals = np.zeros(2)
    for channel in channels:
        for side, part in enumerate(channel):
            order = min(n_freq, part.most)
            totals[side] += (part.misfit(0) - part.misfit(order)) / part.noise(order)[0] - 2 * order
    return totals.min()


def _is_underrated(channels: list[Channel], n_freq: int) -> bool:
    variance, dof = np.array([part.noise(n_freq) for channel in channels for part in channel]).T
    return bool(diagnostics.is_excessive(variance @ dof, dof.sum()))


def _is_correlated(
    samples: list[tuple[_Samples, _Samples]], channels: list[Channel], n_freq: int
) -> bool:
    """Do residuals that follow each other in time resemble each other?"""
    for pair, channel in zip(samples, channels, strict=True):
        for data, part in zip(pair, channel, strict=True):
            order = min(max(n_freq, part.order()), part.most)
            residual = data.values - evaluate(part.coefficients(order, 1e-12), data.angles)
            residual = (residual - np.average(residual, weights=data.sigma**-2)) / data.sigma
            scale = residual @ residual + 1e4 * part.count * part.floor
            if residual[1:] @ residual[:-1] > max(0.15, 4 / np.sqrt(part.count)) * scale:
                return True
    return False


def _ends_apart(data: _Samples) -> bool:
    """The check on an even grid, for samples that run once through the period."""
    seam = 2 * np.pi - np.ptp(data.angles)
    near = -1e-9 <= seam < 1.5 * np.median(np.diff(data.angles))
    return bool(near and diagnostics.ends_apart(data.values))


def _align(
    x: Curves,
    samples: list[tuple[_Samples, _Samples]],
    channels: list[Channel],
    best: Solution,
    stretch: float,
    periodic: bool,
) -> tuple[Array, Array]:
    """Return the offsets, and y at the times of x: the common shape plus y's nearest residuals."""
    offset, aligned = np.empty(len(channels)), np.empty(x.values.shape)
    for index, ((_, data), (first, second)) in enumerate(zip(samples, channels, strict=True)):
        fit, ratio = best.fits[index], best.gains[index]
        mean_x, mean_y = fit.means[0] + first.mean, fit.means[1] + second.mean
        offset[index] = mean_y - ratio * mean_x
        moved = data.angles - best.tau
        residual = (data.values - mean_y) / ratio - evaluate(fit.coefficients, moved)
        turns = x.times()[index] / stretch
        aligned[index] = mean_x + evaluate(fit.coefficients, 2 * np.pi * turns)
        aligned[index] += interpolate(turns, moved / (2 * np.pi), residual, periodic)
    return offset, aligned
