"""What a fit at own times says about the curves themselves: y moved onto x, and the two shapes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.evidence import Evidence
from curvereg._core.pair.own_times import adaptation, checks, colour, common_shape, misfit
from curvereg._core.pair.own_times.adaptation import AdaptedFit
from curvereg._core.pair.own_times.analysis import Finding
from curvereg._core.pair.own_times.batches import take
from curvereg._core.pair.own_times.checks import Pair
from curvereg._core.pair.own_times.common_shape import Channel
from curvereg._core.pair.own_times.harmonics import Harmonics, evaluate, wave_columns
from curvereg._core.pair.own_times.misfit import Options

_DRAWS = 400
_FEWEST_TIMES = 48  # at which the shapes are given
_FEWEST_FREQ = 4  # for each curve's own shape: the lowest two bands of the test


@dataclass(frozen=True)
class Record:
    """What is kept of pairs that were fitted together, to give their `evidence` on demand."""

    key: list[int]
    size: int
    samples: list[Pair]
    outcome: AdaptedFit
    stretch: Array
    options: Options


def align(
    samples: list[Pair], finding: Finding, turns: Array, options: Options
) -> tuple[Array, Array]:
    """Return the offsets, and y at the times of x: the common shape plus y's nearest residuals."""
    offsets, aligned = [], []
    for index, (_, y) in enumerate(samples):
        shape, gain = finding.shapes[index], finding.gains[:, index]
        mean_x, mean_y = finding.means[index].T
        offsets.append(mean_y - gain * mean_x)
        late = evaluate(common_shape.delayed(shape, finding.tau, gain), y.angles)
        residual = (y.values - mean_y[:, None] - late) / gain[:, None]
        angles = 2 * np.pi * turns[:, index]
        wanted = angles + finding.tau[:, None]
        nearest = _interpolate(wanted, y.angles, residual, options.periodic)
        aligned.append(mean_x[:, None] + evaluate(shape, angles) + nearest)
    return np.column_stack(offsets), np.stack(aligned, axis=1)


def _interpolate(wanted: Array, angles: Array, values: Array, periodic: bool) -> Array:
    """Join each pair's samples by straight lines; outside a window, give NaN."""
    if periodic:
        wanted, angles = wanted % (2 * np.pi), angles % (2 * np.pi)
        order = np.argsort(angles, kind="stable")
        order = np.hstack([order[:, -1:], order, order[:, :1]])
        angles, values = (np.take_along_axis(part, order, 1) for part in (angles, values))
        angles[:, [0, -1]] += -2 * np.pi, 2 * np.pi
    ranks = np.arange(angles.shape[1], dtype=float)
    if len(angles) == 1:
        places = np.interp(wanted, angles[0], ranks)
    else:
        places = np.array([np.interp(*pair, ranks) for pair in zip(wanted, angles, strict=True)])
    left = np.minimum(places.astype(np.intp), ranks.size - 2)
    before, after = np.take_along_axis(values, left, 1), np.take_along_axis(values, left + 1, 1)
    inside = (wanted >= angles[:, :1]) & (wanted <= angles[:, -1:])
    return np.where(inside, before + (after - before) * (places - left), np.nan)


def evidence(record: Record, row: int) -> Evidence:
    """Each curve's own shape, as the common one plus a regression on what that leaves."""
    kept = record.samples, record.outcome, record.stretch
    samples, (finding, noise, own_order, *_), stretch = take(kept, slice(row, row + 1))
    raw = adaptation.factorise(record.key, samples, record.size)
    channels = adaptation.assume(samples, raw, noise)[1]
    # The shapes may differ in frequencies that the common one lacks.
    n_freq = max(misfit.ample_order(raw, int(finding.n_freq[0])), int(own_order[0]), _FEWEST_FREQ)
    periodic = record.options.periodic
    angles = _seen_by_both(samples, finding.tau[0], n_freq, periodic)
    rng = np.random.default_rng(0)
    curves = np.empty((2, len(raw), angles.size))
    errors = np.empty((2, _DRAWS, *curves.shape[1:]))
    for index, channel in enumerate(channels):
        common = finding.shapes[index]
        shapes = common, common_shape.delayed(common, finding.tau, finding.gains[:, index])
        means = finding.means[index][0] - [part.mean[0] for part in channel]
        fits = [_own_fit(*side, n_freq) for side in zip(channel, means, shapes, strict=True)]
        sizes = _noise_draws(channel, fits, record.options, rng)
        for side, (part, fit) in enumerate(zip(channel, fits, strict=True)):
            at = angles[None] + side * finding.tau
            waves = wave_columns(at, np.ones(1), len(fit.detail) // 2)[0]
            curves[side, index] = finding.means[index][0, side] + evaluate(shapes[side], at)[0]
            curves[side, index] += waves @ fit.detail
            rows = np.repeat(sizes[side], part.bins, axis=1)
            drawn = rows * rng.standard_normal(rows.shape)
            errors[side, :, index] = drawn @ fit.solver.T @ waves.T
    errors -= errors.mean(axis=1, keepdims=True)
    turns = angles / (2 * np.pi) * stretch[0]
    return Evidence(turns, curves[0], curves[1], errors[0], errors[1], np.inf, periodic)


class _OwnFit(NamedTuple):
    detail: Array  # the mean and the coefficients
    solver: Array  # takes the rows by mode to those
    residual: Array
    leverage: Array


def _own_fit(part: Harmonics, mean: float, shape: Array, n_freq: int) -> _OwnFit:
    rows, room = part.by_mode, (part.n_samples - 4) // 3  # a third stays for the noise
    n_freq = min(n_freq, part.capacity, rows.size, room)
    design = rows.columns[0, :, : 2 * n_freq + 1]
    left = (rows.response - rows.at(shape))[0] - mean * design[:, 0]
    solver = np.linalg.pinv(design, rcond=1e-6)
    detail = solver @ left
    return _OwnFit(detail, solver, left - design @ detail, (design * solver.T).sum(axis=1))


def _noise_draws(
    channel: Channel, fits: list[_OwnFit], options: Options, rng: np.random.Generator
) -> list[Array]:
    """The size of each curve's noise by bin, as (draws, bins), each draw with its own spectrum."""
    residual, leverage = (
        np.concatenate(field)[None, :, None] for field in list(zip(*fits, strict=True))[2:]
    )
    scatters = colour.scatter_of(channel, residual, leverage, leverage)
    return colour.draw_sizes(channel, scatters, options.white, options.known, _DRAWS, rng)


def _seen_by_both(samples: list[Pair], tau: float, n_freq: int, periodic: bool) -> Array:
    """Even angles of x, less those that lie in a gap of either curve or beyond its window."""
    count = max(_FEWEST_TIMES, 4 * n_freq)
    sides = [angles[0] for x, y in samples for angles in (x.angles, y.angles - tau)]
    if not periodic:
        return np.linspace(max(a[0] for a in sides), min(a[-1] for a in sides), count)
    angles = 2 * np.pi * np.arange(count) / count
    kept = np.ones(count, bool)
    for own in sides:
        posts, seen = checks.seen_gaps(own[None], n_freq)
        kept &= seen[0, np.searchsorted(posts[0], angles) - 1]
    return angles[kept] if kept.sum() > count // 8 else angles
