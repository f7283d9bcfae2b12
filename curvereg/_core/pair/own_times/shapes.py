"""What a fit at own times says about the curves themselves: y moved onto x, and the two shapes."""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.evidence import Evidence
from curvereg._core.interpolation import interpolate
from curvereg._core.pair.own_times import checks, colour, orders
from curvereg._core.pair.own_times.analysis import Finding, Fitted
from curvereg._core.pair.own_times.common_shape import Options
from curvereg._core.pair.own_times.harmonics import Channel, Harmonics, wave_columns

_FEWEST_TIMES = 48  # at which the shapes are given
_FEWEST_FREQ = 4  # for each curve's own shape: the lowest two bands of the test


class _OwnFit(NamedTuple):
    """A regression on what the common shape leaves of one curve."""

    detail: Array  # the mean and the coefficients
    solver: Array  # takes the rows by mode to those
    residual: Array
    leverage: Array


def align(
    channels: list[Channel], finding: Finding, turns: Array, periodic: bool
) -> tuple[Array, Array]:
    """Return the offsets, and y at the times of x: the common shape plus y's nearest residuals."""
    offsets, aligned = [], []
    for index, (_, y) in enumerate(channels):
        (first, second), gain = finding.fits[index], finding.gains[:, index]
        offsets.append(second.mean - gain * first.mean)
        residual = (y.samples.values - second.at(y.samples.angles)) / gain[:, None]
        wanted = turns[:, index] + finding.tau[:, None] / (2 * np.pi)
        nearest = interpolate(wanted, y.samples.angles / (2 * np.pi), residual, periodic)
        aligned.append(first.at(2 * np.pi * turns[:, index]) + nearest)
    return np.column_stack(offsets), np.stack(aligned, axis=1)


def evidence(
    channels: list[Channel], finding: Finding, stretch: float, options: Options
) -> Evidence:
    """Each curve's own shape, for one pair: the common one plus a regression on what it leaves."""
    # The shapes may differ in frequencies that the common one lacks.
    ample = orders.ample(channels, int(finding.n_freq[0]))
    n_freq = max(ample, int(finding.own_order[0]), _FEWEST_FREQ)
    angles = _seen_by_both(channels, finding.tau[0], n_freq, options.periodic)
    known = options.known and not finding.underrated[0]
    rng = np.random.default_rng(0)
    curves, errors = [], []
    for channel, common in zip(channels, finding.fits, strict=True):
        fits = [_own_fit(*side, n_freq) for side in zip(channel, common, strict=True)]
        residual = np.hstack([fit.residual for fit in fits])[None, :, None]
        leverage = np.hstack([fit.leverage for fit in fits])[None, :, None]
        by_row = [residual**2, leverage, leverage]
        candidates = colour.weigh(channel, by_row, known=False, testing=False)
        sizes = candidates.draw(options.white, known, rng)
        for side, fit in enumerate(fits):
            at = angles[None] + side * finding.tau
            waves = wave_columns(at, np.ones(1), len(fit.detail) // 2)[0]
            curves.append(common[side].at(at)[0] + waves @ fit.detail)
            drawn = rng.normal(0, np.repeat(sizes[side], channel[side].bins, axis=1))
            errors.append((drawn - drawn.mean(axis=0)) @ fit.solver.T @ waves.T)
    return Evidence(
        turns=angles / (2 * np.pi) * stretch,
        x=np.array(curves[::2]),
        y=np.array(curves[1::2]),
        errors_x=np.stack(errors[::2], axis=1),
        errors_y=np.stack(errors[1::2], axis=1),
        dof=np.inf,
        periodic=options.periodic,
    )


def _own_fit(part: Harmonics, common: Fitted, n_freq: int) -> _OwnFit:
    rows, room = part.by_mode, (part.n_samples - 4) // 3  # a third stays for the noise
    design = rows.columns[0, :, : 2 * min(n_freq, part.capacity, room) + 1]
    left = (rows.response - rows.at(common.coefficients))[0]
    left -= (common.mean - part.mean) * design[:, 0]
    solver = np.linalg.pinv(design, rcond=1e-6)
    detail = solver @ left
    return _OwnFit(detail, solver, left - design @ detail, np.vecdot(design, solver.T))


def _seen_by_both(channels: list[Channel], tau: float, n_freq: int, periodic: bool) -> Array:
    """Even angles of x, less those that lie in a gap of either curve or beyond its window."""
    count = max(_FEWEST_TIMES, 4 * n_freq)
    sides = [own[0] for x, y in channels for own in (x.samples.angles, y.samples.angles - tau)]
    if not periodic:
        return np.linspace(max(own[0] for own in sides), min(own[-1] for own in sides), count)
    angles = 2 * np.pi * np.arange(count) / count
    kept = np.all([checks.is_seen(angles, own, n_freq) for own in sides], axis=0)
    return angles[kept] if kept.sum() > count // 8 else angles
