"""Where two shapes differ: a band around their difference that holds at all times at once."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from curvereg._core.arrays import Array
from curvereg._core.evidence import Evidence, Noisy, compare_shapes, spread
from curvereg._core.spectra import ROUNDING

_WIDEST = 1 / 6  # of the curve, for an average: a wider one no longer says where
_FEW_DOF = (
    10.0  # up to here, as for 6 curves a side, the correlations along a curve are not trusted
)
# The band is drawn at the fitted shift and gain, give or take what their own error could be.
_MOST_ERRORS = 4.0


@dataclass(frozen=True, repr=False, eq=False)
class DifferenceBand:
    """The aligned y less x, with a band that holds the true difference at all times at once.

    With channels, the values have shape (channels, times).

    Attributes
    ----------
    times
        In the units of the period, or in hours for a timedelta.
    difference, low, high
        In the units of x. Where 0 lies outside the band, the shapes differ.
    smoothing
        How many neighbouring times were averaged. It is 1 unless the curves part only on average
        over a stretch, in which case the band is for that average.
    """

    times: Array
    difference: Array
    low: Array
    high: Array
    smoothing: int
    _periodic: bool = field(kw_only=True)

    def places(self) -> list[tuple[float, float]]:
        """Return the first and last time of each stretch where the shapes differ, largest first.

        A stretch that runs on into the next period ends at an earlier time than it starts.
        """
        return [self._span(run) for _, run in self._runs()]

    def peak(self) -> tuple[float, float] | None:
        """Return the part of the first of `places` that has over half its height, if any."""
        for channel, run in self._runs():
            height = np.abs(np.atleast_2d(self.difference)[channel, run])
            return self._span(run[height >= height.max() / 2])
        return None

    def _runs(self) -> list[tuple[int, Array]]:
        """The channel and the positions of each stretch on one side of 0."""
        sides = np.atleast_2d((self.low > 0).astype(int) - (self.high < 0))
        runs = []
        for channel, side in enumerate(sides):
            pieces = np.split(np.arange(side.size), np.flatnonzero(np.diff(side)) + 1)
            if self._periodic and len(pieces) > 1 and side[0] == side[-1]:
                pieces = [np.append(pieces[-1], pieces[0]), *pieces[1:-1]]
            runs += [(channel, piece) for piece in pieces if side[piece[0]]]
        squares = np.atleast_2d(self.difference) ** 2
        shares = squares / (squares.sum(axis=1, keepdims=True) + 1e-300)
        return sorted(runs, key=lambda run: -shares[run].sum())

    def _span(self, run: Array) -> tuple[float, float]:
        return float(self.times[run[0]]), float(self.times[run[-1]])

    def __repr__(self) -> str:
        spans = ", ".join(f"{start:.4g} to {end:.4g}" for start, end in self.places())
        return f"DifferenceBand({self.times.size} times, leaves 0 at: {spans or 'none'})"


def band_around(evidence: Evidence, gain: Array | None, level: float) -> tuple[Array, Array, int]:
    """Return the difference, the band's half-width, and how many times were averaged.

    A broad, low difference is lost among noisy samples, so averages of 3, 9, 27, ... are tried
    too, and paid for in the band's width. The finest that leaves 0 is returned.
    """
    difference, average = compare_shapes(evidence, gain, _MOST_ERRORS)
    floor = ROUNDING * spread(average)
    scales, largest = [], np.zeros(len(difference.errors))
    for width, smooth in _averages(difference, evidence.periodic):
        error = np.sqrt(np.mean(smooth.errors**2, axis=0)) + floor
        largest = np.maximum(largest, np.abs(smooth.errors / error).max(axis=(1, 2)))
        scales.append((smooth.value, error, width))
    # Averages a third of their width apart are taken as separate looks at the curve.
    count = sum(value.size * min(1, 3 / width) for value, _, width in scales)
    critical = _critical_value(largest, count, evidence.dof, level)
    parted = (scale for scale in scales if (np.abs(scale[0]) > critical * scale[1]).any())
    value, error, width = next(parted, scales[0])
    return value, critical * error, width


def _averages(curves: Noisy, periodic: bool) -> Iterator[tuple[int, Noisy]]:
    """The curves, and their moving averages over 3, 9, 27, ... times."""
    width = 1
    while True:
        yield width, curves
        if 3 * width > _WIDEST * curves.value.shape[-1]:
            return
        curves = Noisy(*(_mean_of_three(part, width, periodic) for part in curves))
        width *= 3


def _mean_of_three(values: Array, step: int, periodic: bool) -> Array:
    ends = [(0, 0)] * (values.ndim - 1) + [(step, step)]
    padded = np.pad(values, ends, "wrap") if periodic else np.pad(values, ends, "symmetric")
    return (padded[..., : -2 * step] + values + padded[..., 2 * step :]) / 3


def _critical_value(largest: Array, count: float, dof: float, level: float) -> float:
    """How many standard errors the largest of `count` errors reaches, from its draws."""
    independent = -special.ndtri((1 - level) / (2 * count))
    rank = int(np.ceil(level * (largest.size + 1))) - 1
    drawn = np.sort(largest)[rank] if rank < largest.size else max(largest.max(), independent)
    drawn = max(drawn, -special.ndtri((1 - level) / 2))  # never less than for one error
    if np.isinf(dof):
        return float(drawn)
    # Few replicates make the errors at different times look more alike than they are.
    drawn += max(independent - drawn, 0) * min(1, _FEW_DOF / dof)
    return float(-special.stdtrit(dof, special.ndtr(-drawn)))
