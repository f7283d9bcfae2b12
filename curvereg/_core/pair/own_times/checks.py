"""Checks on curves that have their own times: gaps, signal, and the noise."""

import numpy as np
from scipy import optimize

from curvereg._core import diagnostics
from curvereg._core.arrays import Array
from curvereg._core.pair.own_times.common_shape import Channel, Solution
from curvereg._core.pair.own_times.harmonics import Samples, evaluate


def check_gaps(
    channels: list[Channel], samples: list[tuple[Samples, Samples]], weights: Array | str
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


def weaker_signal(
    samples: list[tuple[Samples, Samples]],
    channels: list[Channel],
    n_freq: int,
    gain: bool,
    periodic: bool,
) -> float:
    """The chi-squared of what can show a shift in the weaker curve, beyond what noise gives."""
    totals = np.zeros(2)
    for pair, channel in zip(samples, channels, strict=True):
        for side, (data, part) in enumerate(zip(pair, channel, strict=True)):
            order = min(n_freq, part.most)
            plain = part.misfit(0) if periodic else _trend_misfit(data, gain)
            totals[side] += (plain - part.misfit(order)) / part.noise(order)[0] - 2 * order
    return totals.min()


def _trend_misfit(data: Samples, gain: bool) -> float:
    """The misfit of the best shape that hides a shift.

    A delayed straight line is the same line with an offset, and a delayed exponential is the same
    exponential with a gain.
    """
    time = (data.angles - data.angles[0]) / np.ptp(data.angles)
    response = (data.values - data.values.mean()) / data.sigma

    def misfit(rate: float) -> float:
        trend = np.expm1(rate * time) / np.expm1(rate) if rate else time
        design = np.column_stack([1 / data.sigma, trend / data.sigma])
        return float(np.sum((response - design @ np.linalg.lstsq(design, response)[0]) ** 2))

    if not gain:
        return misfit(0)
    return float(optimize.minimize_scalar(misfit, bounds=(-60, 60), options={"xatol": 1e-9}).fun)


def is_underrated(channels: list[Channel], n_freq: int) -> bool:
    variance, dof = np.array([part.noise(n_freq) for channel in channels for part in channel]).T
    return bool(diagnostics.is_excessive(variance @ dof, dof.sum()))


def is_correlated(
    samples: list[tuple[Samples, Samples]], channels: list[Channel], n_freq: int
) -> bool:
    """Do residuals that follow each other in time resemble each other?"""
    for pair, channel in zip(samples, channels, strict=True):
        for data, part in zip(pair, channel, strict=True):
            order = min(max(n_freq, part.order()), part.most)
            residual = data.values - evaluate(part.coefficients(order, 1e-12), data.angles)
            residual = (residual - np.average(residual, weights=data.sigma**-2)) / data.sigma
            scale = residual @ residual + 1e4 * part.n_samples * part.floor
            if residual[1:] @ residual[:-1] > max(0.15, 4 / np.sqrt(part.n_samples)) * scale:
                return True
    return False


def ends_apart(data: Samples) -> bool:
    """The check on an even grid, for samples that run once through the period."""
    seam = 2 * np.pi - np.ptp(data.angles)
    near = -1e-9 <= seam < 1.5 * np.median(np.diff(data.angles))
    return bool(near and diagnostics.ends_apart(data.values))


def is_extrapolated(samples: list[tuple[Samples, Samples]], best: Solution, n_freq: int) -> bool:
    """Do the slopes that fix the shift all lie in the other curve's gaps?"""
    shared = total = 0.0
    for (x, y), fit in zip(samples, best.fits, strict=True):
        derivative = 1j * np.arange(1, fit.coefficients.size + 1) * fit.coefficients
        for own, other in ((x.angles, y.angles - best.tau), (y.angles - best.tau, x.angles)):
            posts = np.sort(other % (2 * np.pi))
            gaps = np.diff(posts, append=posts[0] + 2 * np.pi)
            gap = gaps[np.searchsorted(posts, own % (2 * np.pi)) - 1]
            slope = evaluate(derivative, own) ** 2
            shared += slope[gap < 2 * np.pi * max(0.75 / n_freq, 8 / posts.size)].sum()
            total += slope.sum()
    return shared < 0.1 * total
