"""Groups with missing samples, turned into whole rows with the same mean and the same errors.

A sample that some curves lack is filled from its neighbours in the same curve, and the rows are
then spread out to show what was lost. A time that a whole group lacks is filled from the group's
other times, with draws of how wrong that may be.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from curvereg._core.arrays import Array
from curvereg._core.groups.two import holes

MAX_UNSEEN = 2000  # times that a whole group lacks; the work grows as the cube
_MOST_CORRELATED = 0.999  # at 1, rows that share no time could not be put on one level
_DENSE = 12  # pairs of neighbouring times; half a day of hourly readings


class Group(NamedTuple):
    """Whole rows, as (curves, channels, samples), that stand for a group of curves."""

    rows: Array
    doubts: Array | None = None  # draws of the error at times that no curve has

    @property
    def seen(self) -> Array:
        """Mark, as (channels, samples), the times that were not filled in."""
        if self.doubts is None:
            return np.ones(self.rows.shape[1:], bool)
        return np.count_nonzero(self.doubts, axis=0) == 0

    @property
    def is_dense(self) -> bool:
        """Are there runs of samples enough to compare, without leaning on the fills?"""
        return bool((self.seen[:, 1:] & self.seen[:, :-1]).sum(axis=-1).min() >= _DENSE)


def seen_times(curves: Array) -> Array:
    """Where two curves or more have a sample; the error of a lone one cannot be judged."""
    return np.isfinite(curves).sum(axis=0) >= 2


def complete(groups: list[Array], periodic: bool) -> list[Group]:
    """Fill both groups, of shape (curves, channels, samples)."""
    if all(np.isfinite(curves).all() for curves in groups):
        return [Group(curves) for curves in groups]
    rows = [np.zeros(curves.shape) for curves in groups]
    seen = [seen_times(curves) for curves in groups]
    for curves, filled, known in zip(groups, rows, seen, strict=True):
        for channel, times in enumerate(map(np.flatnonzero, known)):
            filled[:, channel, times] = _fill_rows(curves[:, channel, times], times)
    if all(known.all() for known in seen):
        return [Group(filled) for filled in rows]
    doubts = np.zeros((2, holes.DRAWS, *seen[0].shape))
    for channel in range(len(seen[0])):
        sides = []
        for filled, known in zip(rows, seen, strict=True):
            noise = float(rough_noise(filled[:, channel, known[channel]]))
            sides.append(holes.Holes(filled[:, channel], known[channel], noise, periodic))
        for side, parts in enumerate(holes.fill_both(sides)):
            rows[side][:, channel], doubts[side, :, channel] = parts
    return [Group(*parts) for parts in zip(rows, doubts, strict=True)]


def _fill_rows(curves: Array, times: Array) -> Array:
    """Rows whose mean is the least-squares mean under AR(1) noise, and whose scatter is its error.

    Each residual is filled from its nearest neighbours. The mean is where the filled residuals
    average zero, and each row is that mean plus the row's influence on it. A wrong guess at the
    correlation costs precision, but biases neither the mean nor its error.
    """
    known = np.isfinite(curves)
    if known.all():
        return curves
    count, n = curves.shape
    places = np.arange(n)
    left = np.maximum.accumulate(np.where(known, places, -1), axis=1)
    right = np.minimum.accumulate(np.where(known, places, n)[:, ::-1], axis=1)[:, ::-1]
    padded = np.concatenate([times, [np.inf, -np.inf]])  # no neighbour: one infinitely far away
    distances = times - padded[left], padded[right] - times
    sources = np.maximum(left, 0), np.minimum(right, n - 1)
    mean = np.nanmean(curves, axis=0)
    for _ in range(2):  # the first mean holds the levels of the curves that happen to be present
        residuals = np.where(known, curves - mean, 0)
        a, b = (_correlation(residuals, known, times) ** far for far in distances)
        scale = np.where(known, 1, 1 - (a * b) ** 2)
        shares = np.where(known, 1, a * (1 - b**2) / scale), b * (1 - a**2) / scale
        entries = np.ravel(shares) / count, (np.tile(places, 2 * count), np.ravel(sources))
        average_fill = splu(sparse.csc_matrix(entries, shape=(n, n)))
        mean = mean + average_fill.solve(_bridged(residuals, sources, shares).mean(axis=0))
    filled = _bridged(np.where(known, curves - mean, 0), sources, shares)
    lost = average_fill.solve(filled.T).T - filled
    # Residuals from a mean of few curves are too small, and their size is uncertain. As in the
    # jackknife, each counts as if its own curve had been left out of the mean at that time.
    present = known.sum(axis=0)
    return mean + filled + lost * present / (present - 1)


def _bridged(residuals: Array, sources: tuple[Array, Array], shares: tuple[Array, Array]) -> Array:
    left, right = (np.take_along_axis(residuals, source, axis=1) for source in sources)
    return shares[0] * left + shares[1] * right


def _correlation(residuals: Array, known: Array, times: Array) -> float:
    """Of residuals one sample apart, judged from the closest times that there are."""
    step = np.diff(times).min()
    both = known[:, 1:] & known[:, :-1] & (np.diff(times) == step)
    first, second = residuals[:, 1:][both], residuals[:, :-1][both]
    found = 2 * first @ second / (first @ first + second @ second + 1e-300)
    return float(np.clip(found, 1e-9, _MOST_CORRELATED) ** (1 / step))


def rough_noise(rows: Array) -> Array:
    """The variance of the mean's noise that differs from one sample to the next."""
    return np.diff(rows).var(axis=0, ddof=1).mean(axis=-1) / (2 * len(rows))
