"""Two groups laid over each other at a given shift and gain, and what they show of a difference."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg._core.evidence import DRAWS, Evidence
from curvereg._core.groups import windows
from curvereg._core.groups.two import holes
from curvereg._core.groups.two.gaps import Group, rough_noise
from curvereg._core.spectra import move

_MOST_LEANING = 0.25  # a moved sample that owes more than this to a gap counts as missing
_LEAST_TRUST = 0.25  # a time at which the doubt is three times the noise counts as not seen
_MOST_TIMES = 2048  # in the evidence; longer curves are averaged in blocks


class Design(NamedTuple):
    """What is known about the curves."""

    periodic: bool
    paired: bool
    gain: bool
    n_freq: int | None
    correlated: bool = False  # the rows stand in for consecutive cycles,
    doubt: float = 0.0  # and the logarithm of their variance has this standard error

    def moved(self, curves: Array, shift: Array | float) -> Array:
        """Undo a shift, in samples: one for all the curves, or one for each."""
        if not self.periodic:
            return windows.move_window(curves, shift)
        n = curves.shape[-1]
        return fft.irfft(move(fft.rfft(curves), np.array(2 * np.pi * shift / n), n), n)

    def sides(self, x: Array, y: Array) -> list[Array]:
        """Sets of independent rows whose means add up to the difference, y - x."""
        return [y - x] if self.paired else [-x, y]

    def slope(self, curves: Array) -> Array:
        """The change per sample."""
        if not self.periodic:
            return windows.window_slope(curves)
        n = curves.shape[-1]
        return fft.irfft(fft.rfft(curves) * (2j * np.pi / n * np.arange(n // 2 + 1)), n)


class Aligned(NamedTuple):
    """The rows of x, and those of y with the shift and the gains undone."""

    x: Array  # (curves, channels, samples)
    y: Array
    doubts: Array | None  # draws of the error that fills and moved windows leave in y - x
    shared: Array  # marks the times of x that the window of y covers too
    trust: Array  # (channels, samples), from 0 to 1: how well both groups show each time
    shift: float  # in samples
    gains: Array  # (channels, 1)
    design: Design

    @property
    def n(self) -> int:
        return self.shared.size

    def undone(self, curves: Array, filled: Array, offset: Array) -> Array:
        """Curves of y with shift, gain and offset undone; NaN where the nearest sample is."""
        missing = np.isnan(curves)
        moved = self.design.moved(np.where(missing, filled, curves), self.shift)
        unseen = np.roll(missing, -round(self.shift), axis=-1) | ~self.shared
        return np.where(unseen, np.nan, (moved - offset[:, None]) / self.gains)

    def evidence(self, row: int = 0) -> Evidence:
        """The means at the times that both groups show, and draws of their errors."""
        times = np.flatnonzero(self.trust.min(axis=0) >= _LEAST_TRUST)
        if times.size < 4:  # channels with different gaps: the draws carry what is in doubt
            times = np.flatnonzero(self.shared)
        starts = np.arange(0, times.size, -(-times.size // _MOST_TIMES))

        def binned(values: Array) -> Array:
            sums = np.add.reduceat(values[..., times], starts, axis=-1)
            return sums / np.diff(starts, append=times.size)

        # The Nyquist term of a cycle cannot be moved, so it is left out of both groups.
        zigzag = (-1.0) ** np.arange(self.n) * (self.design.periodic and self.n % 2 == 0)
        x, y = (
            binned(rows - np.mean(rows * zigzag, axis=-1, keepdims=True) * zigzag)
            for rows in (self.x, self.y)
        )
        errors_x, errors_y = draw_errors(x, y, self.design.paired, DRAWS)
        if self.doubts is not None:
            errors_y += mixed(binned(self.doubts), DRAWS, np.random.default_rng(1))
        dof = len(x) - 1.0
        if not self.design.paired:
            sizes = [errors.var(axis=-1).mean() + 1e-200 for errors in (errors_x, errors_y)]
            dof = welch_dof(sizes, [len(x) - 1, len(y) - 1])
        return Evidence(
            turns=binned(np.arange(self.n) / self.n),
            x=x.mean(axis=0),
            y=y.mean(axis=0) * self.gains,
            errors_x=errors_x,
            errors_y=errors_y * self.gains,
            dof=dof,
            periodic=self.design.periodic,
        )


def aligned_at(x: Group, y: Group, design: Design, shift: float, gains: Array) -> Aligned:
    """Undo the shift and the gains of y, and say how far each time can then be compared."""
    shared = windows.overlap(0 if design.periodic else shift, x.rows.shape[-1])
    trust, doubts = np.ones(x.rows.shape[1:]) * shared, None
    if x.doubts is not None and y.doubts is not None:
        doubts = design.moved(y.doubts, shift) / gains - x.doubts
        variance = np.mean(doubts**2, axis=0)
        noise = rough_noise(x.rows) + rough_noise(y.rows / gains)
        # If nearly every time is in doubt, the least doubtful must do.
        usual = np.maximum(noise, np.quantile(variance, 0.25, axis=-1))[:, None] + 1e-200
        trust *= usual / (usual + variance)
        if x.is_dense and y.is_dense:  # a gap may hide anything, so it is left out
            whole, part = divmod(shift, 1)
            before, after = (np.roll(~y.seen, -int(whole) - k, axis=-1) for k in (0, 1))
            leaning = (1 - part) * before + part * after
            trust *= x.seen * np.maximum(1 - leaning / _MOST_LEANING, 0) + 1e-12
    if not design.periodic:
        moving = windows.moving_errors(x.rows.mean(axis=0), holes.DRAWS)
        doubts = moving if doubts is None else doubts + moving
    moved = design.moved(y.rows, shift) / gains
    return Aligned(x.rows, moved, doubts, shared, trust, shift, gains, design)


def draw_errors(x: Array, y: Array, paired: bool, count: int) -> list[Array]:
    """Gaussian draws of the errors of both groups' means; the same at every call."""
    seeds = 0, 0 if paired else 2  # one seed draws the same weight for both rows of a pair
    return [
        mixed(rows - rows.mean(axis=0), count, np.random.default_rng(seed)) / np.sqrt(len(rows) - 1)
        for rows, seed in zip((x, y), seeds, strict=True)
    ]


def mixed(draws: Array, count: int, rng: np.random.Generator) -> Array:
    """Gaussian vectors that have the mean squares and products of `draws`."""
    return np.tensordot(rng.standard_normal((count, len(draws))), draws, 1) / np.sqrt(len(draws))


def welch_dof(variances: list[float], dofs: list[int]) -> float:
    """The degrees of freedom of a sum of independent estimates of variance."""
    shares = np.array(variances) / sum(variances)
    return 1 / (shares**2 / dofs).sum()
