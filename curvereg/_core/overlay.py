"""The numbers behind a picture of one comparison."""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.interpolation import interpolate


class Overlay(NamedTuple):
    """Curves folded into one period and sorted by time; group means, for groups.

    Times are in the units of the period, or in hours for a timedelta. With channels, the values
    have shape (channels, samples). An omitted sample is NaN.
    """

    times_x: Array
    x: Array
    times_y: Array
    y: Array
    times_aligned: Array
    aligned: Array
    times_residual: Array
    residual: Array


class FitProfile(NamedTuple):
    """The root-mean-square difference, in the units of x, that each shift would leave."""

    shifts: Array
    misfit: Array


class Comparison(NamedTuple):
    """What a result keeps of its input: values as (channels, samples), and times in periods."""

    turns_x: Array
    x: Array
    turns_y: Array
    y: Array
    aligned: Array
    shift: float
    gain: Array
    offset: Array
    period: float
    periodic: bool
    channels: bool

    def overlay(self, start: float) -> Overlay:
        parts = (
            (self.turns_x, self.x),
            (self.turns_y, self.y),
            (self.turns_y - self.shift, self._rescaled()),
            (self.turns_x, self.aligned - self.x),
        )
        fields = []
        for turns, values in parts:
            folded = fold(turns) if self.periodic else turns
            order = np.argsort(folded, kind="stable")
            values = values[:, order]
            fields += [start + folded[order] * self.period, values if self.channels else values[0]]
        return Overlay(*fields)

    def profile(self) -> FitProfile:
        """For display only: this interpolates between samples, which the tests never do."""
        reach = 0.5 if self.periodic else 1 / 3
        shifts = np.sort(np.append(np.linspace(-reach, reach, 360), self.shift))
        squares = []
        for x, y in zip(self.x, self._rescaled(), strict=True):
            here = np.flatnonzero(np.isfinite(x))
            here = here[np.linspace(0, here.size - 1, min(here.size, 2000)).astype(int)]
            wanted = self.turns_x[here] + shifts[:, None]
            moved = interpolate(wanted, self.turns_y, y, self.periodic)
            squares.append(np.nanmean((moved - x[here]) ** 2, axis=1))
        return FitProfile(shifts * self.period, np.sqrt(np.mean(squares, axis=0)))

    def _rescaled(self) -> Array:
        return (self.y - self.offset[:, None]) / self.gain[:, None]


def fold(turns: Array) -> Array:
    """Bring times into the first period; rounding error just below a whole period lands on 0."""
    return (turns + 1e-12) % 1 - 1e-12
