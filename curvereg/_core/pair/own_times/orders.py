"""How many frequencies a curve shows alone, and two curves together."""

from typing import Any

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.pair.own_times.algebra import triangular
from curvereg._core.pair.own_times.batches import side_by_side
from curvereg._core.pair.own_times.common_shape import common_design
from curvereg._core.pair.own_times.harmonics import Channel, Harmonics
from curvereg._core.paper.search import scan

USUAL_TOP = 32  # the highest frequency tested, unless the shape has higher ones
#: Cross-validation counts a parameter this many times, as a needless one misleads the search.
_PARAMETER_COST = 1.5
#: Mallows' rule charges 2 a parameter; this allows for a spectrum that was put too low by half.
_KNOWN_COST = 4
_LINE = 22  # a chi-squared that one wave of noise exceeds about once in 60,000
_AGREED = 4.3  # standard scores: random phases reach this at their best shift about once in 500
_CLOSE = 0.8  # of the shortest wave: nine gaps in ten must be shorter
_DETAIL_RIDGE = 0.03  # of the weight: with as many waves as samples, some are hardly determined


def alone(part: Harmonics, white: bool) -> Array:
    """The number of frequencies that one curve supports."""
    rest = part.leftover + _unseen_noise(part, white)
    return _choose(part.triangle.response, rest, part.n_samples, 1, part.most, part.is_whitened)


def together(channel: Channel, tau: Array, gain: Array, own_order: int, white: bool) -> Array:
    """The number of frequencies that both curves support, once aligned."""
    x, y = channel
    count = x.n_samples + y.n_samples
    # The default may take nearly half of the samples, as a narrow peak needs.
    most = max(count // 5, x.most, y.most) if white else min(count // 4 - 1, beyond(own_order))
    most = min(x.triangle.size, max(x.capacity, y.capacity), most)
    rows = x.triangle.top(most), y.triangle.top(most)
    response = side_by_side(rows[0].values, rows[1].values)[..., None]
    coordinates = triangular(side_by_side(common_design(*rows, most, tau, gain), response))[..., -1]
    rest = x.misfit(most) + y.misfit(most) + _unseen_noise(x, white) + _unseen_noise(y, white)
    return _choose(coordinates, rest, count, 2, most, x.is_whitened)


def beyond(own_order: Any) -> Any:
    """The most frequencies that two curves plausibly show together, given what each shows alone."""
    return 2 * own_order + 4


def ample(channels: list[Channel], n_freq: int) -> int:
    """A few frequencies more for the test, lest detail left out pass for a difference."""
    room = min(min((x.n_samples + y.n_samples) // 4, x.triangle.size) for x, y in channels)
    return max(n_freq, min(n_freq + 1 + n_freq // 4, room))


def finest(channels: list[Channel]) -> int:
    """The most frequencies that the times of every curve can hold."""
    parts = [part for channel in channels for part in channel]
    return min(min(p.triangle.size, p.capacity, p.string.layout.n_beads // 2) for p in parts)


def highest_line(part: Harmonics, own_order: int) -> Array:
    """The highest wave above `own_order` that stands out in one curve, or 0.

    Half of such a difference is common to both curves. Left out of the shape, it would count as
    noise, and hide the other half.
    """
    j = np.arange(1, min(part.most, USUAL_TOP) + 1)
    squares = (part.triangle.top(j.size).values[:, 1:] ** 2).reshape(-1, j.size, 2).sum(axis=-1)
    lines = (j > own_order) & (squares > _LINE * part.noise(own_order)[0][:, None])
    return (j * lines).max(axis=1)


def share_detail(channels: list[Channel], own_order: Array) -> Array:
    """Do the frequencies above `own_order` agree on a shift?

    A peak a few samples wide has as flat a spectrum as noise, and neither curve alone shows it to
    be signal. But its phases line up between the curves. So do those of waves that fall between
    the samples, which are made of the lower ones: the times must be close enough to rule that out.
    """
    size, flags = finest(channels), np.zeros(len(own_order), bool)
    above, wave = np.arange(size) >= own_order[:, None], 2 * np.pi / size
    for x, y in channels:
        cross = y.coefficients(size, _DETAIL_RIDGE) * x.coefficients(size, _DETAIL_RIDGE).conj()
        agreement = scan(above * cross / (np.abs(cross) + 1e-300), 8 * size).max(axis=1)
        gaps = [np.diff(np.sort(part.samples.angles % (2 * np.pi))) for part in (x, y)]
        close = np.maximum(*(np.quantile(own, 0.9, axis=1) for own in gaps)) < _CLOSE * wave
        flags |= close & (agreement > _AGREED * np.sqrt(above.sum(axis=1) / 2))
    return flags


def _unseen_noise(part: Harmonics, white: bool) -> Array:
    """A sum of squares to add to the misfit, lest noise be fitted as shape.

    That is rounding error; and an error that replicates share, which their scatter lacks. The
    fastest third of the waves between the beads shows it.
    """
    n_samples, n_beads, _ = part.string.layout
    if white or n_samples == n_beads:
        return n_samples * part.floor
    within = (part.by_mode.values[:, -part.bins[-1] :] ** 2).sum(axis=1)
    order = min(n_beads // 3, part.triangle.size)
    between = (part.misfit(order) - within) / max(n_beads - 2 * order - 1, 1)
    return n_samples * part.floor + np.maximum(between * (n_samples - n_beads) - within, 0)


def _choose(
    response: Array, rest: Array, count: int, n_means: int, most: int, whitened: bool
) -> Array:
    """Pick the number of frequencies by generalised cross-validation.

    `rest` is the sum of squares beyond `response`. Whitened noise may be far below 1 in the modes
    that are left, so there Mallows' rule serves, for a variance of at least 1.
    """
    squares = side_by_side(response**2, rest[:, None])
    sizes = n_means + 2 * np.arange(1, most + 1)
    tails = np.cumsum(squares[:, ::-1], axis=1)[:, ::-1][:, np.minimum(sizes, response.shape[1])]
    if whitened:
        variance = np.maximum(tails[:, -1:] / max(count - sizes[-1], 1), 1)
        return (tails / variance + _KNOWN_COST * sizes).argmin(axis=1) + 1
    return (tails / np.maximum(count - _PARAMETER_COST * sizes, 1e-3) ** 2).argmin(axis=1) + 1
