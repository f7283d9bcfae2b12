"""Bring one group of curves onto another, whether they are whole cycles, windows or have gaps."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg._core.groups import windows
from curvereg._core.groups.gaps import Group, rough_noise
from curvereg._core.groups.holes import DRAWS
from curvereg._core.groups.means import Model, Sliding, Turning, blend, fit_weights
from curvereg._core.groups.resampling import Aligned
from curvereg._core.groups.rough_shift import rough_shift
from curvereg._core.paper.search import centred, phases, power
from curvereg._core.spectra import ROUNDING, move

_ROUNDS = 8  # the weights depend on the shift, so the fit is repeated; three rounds mostly do
_SETTLED = 1e-4  # of a sample, and of the gain
_LONGEST_STEP = 0.03  # of the period; a straight line follows a curve only so far
_MOST_LEANING = 0.25  # a moved sample that owes more than this to a gap counts as missing
_FEW_TO_WEIGH = 5  # curves; one variance in fifty is then under a quarter of the truth


class Design(NamedTuple):
    """What is known about the curves."""

    periodic: bool
    paired: bool
    gain: bool
    n_freq: int | None
    correlated: bool = False  # the rows stand in for consecutive cycles


class Registration(NamedTuple):
    """Two groups, and the shift in radians and the gains at which they are compared."""

    x: Group
    y: Group
    design: Design
    tau: float
    gains: Array  # (channels, 1)

    @property
    def n(self) -> int:
        return self.x.rows.shape[-1]

    @property
    def fewest(self) -> int:
        return min(len(self.x.rows), len(self.y.rows))

    @property
    def steady(self) -> bool:
        """Are the variances too rough to serve as weights, frequency by frequency?"""
        return self.fewest <= _FEW_TO_WEIGH or self.design.correlated or not self.is_whole

    @property
    def is_whole(self) -> bool:
        """Is every time of the period seen in both groups?"""
        return self.design.periodic and self.x.doubts is None

    def moved(self, curves: Array) -> Array:
        """Undo the shift."""
        if self.design.periodic:
            return fft.irfft(move(fft.rfft(curves), np.array(self.tau), self.n), self.n)
        return windows.move_window(curves, self.tau * self.n / (2 * np.pi))

    def shared(self) -> Array:
        """Mark the times of x that the window of y covers too."""
        shift = 0 if self.design.periodic else self.tau * self.n / (2 * np.pi)
        return windows.overlap(shift, self.n)

    def doubts(self) -> Array | None:
        """Draws of the error that filled gaps leave in the difference."""
        if self.x.doubts is None or self.y.doubts is None:
            return None
        return self.moved(self.y.doubts) / self.gains - self.x.doubts

    def trust(self) -> Array:
        """Weights from 0 to 1, as (channels, samples): how well both groups show each time."""
        doubts = self.doubts()
        if doubts is None:
            return np.ones(self.x.rows.shape[1:]) * self.shared()
        noise = rough_noise(self.x.rows) + rough_noise(self.y.rows / self.gains)
        variance = np.mean(doubts**2, axis=0)
        # If nearly every time is in doubt, the least doubtful must do.
        usual = np.maximum(noise, np.quantile(variance, 0.25, axis=-1))[:, None] + 1e-200
        trust = usual / (usual + variance) * self.shared()
        if self.x.is_dense and self.y.is_dense:  # a gap may hide anything, so it is left out
            whole, part = divmod(self.tau * self.n / (2 * np.pi), 1)
            before, after = (np.roll(~self.y.seen, -int(whole) - k, axis=-1) for k in (0, 1))
            leaning = (1 - part) * before + part * after
            trust *= self.x.seen * np.maximum(1 - leaning / _MOST_LEANING, 0) + 1e-12
        return trust

    def compare(self) -> tuple[Aligned, Model]:
        """The groups' coefficients at this shift, and the fit of what is left."""
        trust, shared = self.trust(), self.shared()

        def transform(curves: Array) -> Array:
            if self.is_whole:
                return _coefficients(curves, True, self.design.n_freq)
            weighted = windows.level(curves, trust)[..., shared]
            return _coefficients(weighted, self.design.periodic, self.design.n_freq)

        x = transform(self.x.rows)
        if self.is_whole:
            y = transform(self.y.rows)
            y *= phases(np.array(self.tau), y.shape[-1]) / self.gains
        else:
            y = transform(self.moved(self.y.rows)) / self.gains
        size = (power(x).mean(axis=(0, 2)) + power(y).mean(axis=(0, 2)))[:, None] / 2
        floor = ROUNDING**2 * size + 1e-200

        def aligned(first: Array, second: Array, doubts: Array | None) -> Aligned:
            if doubts is None:
                return Aligned(first, second, self.design.paired, floor)
            doubts = transform(doubts)
            widened = floor + power(doubts).mean(axis=0) / 2
            return Aligned(first, second, self.design.paired, widened, doubts)

        doubts = self.doubts()
        if not self.design.periodic:
            moving = windows.moving_errors(self.x.rows.mean(axis=0), DRAWS)
            doubts = moving if doubts is None else doubts + moving
        groups = aligned(x, y, doubts)
        weights = self._weights(groups)
        gain_weights = weights if self.design.gain else None
        if self.is_whole:
            return groups, Turning(weights, gain_weights, self.steady)
        slopes = aligned(
            transform(self._slope(self.x.rows)),
            transform(self.moved(self._slope(self.y.rows))) / self.gains,
            None,
        )
        if self.design.gain:
            width = weights.shape[-1]
            shape, slope = (blend(*part.means())[..., :width] for part in (groups, slopes))
            along = (weights * slope * shape.conj()).real.sum(axis=-1, keepdims=True)
            along /= (weights * power(shape)).sum(axis=-1, keepdims=True) + floor
            slopes = slopes._replace(x=slopes.x - along * x, y=slopes.y - along * y)
        return groups, Sliding(self._weights(slopes), gain_weights, self.steady, slopes.means())

    def _weights(self, groups: Aligned) -> Array:
        if self.design.n_freq:
            return np.ones((1, 1, groups.x.shape[-1]))
        # Noise that pairs share must not pass for signal: it need not have the signal's shift.
        return fit_weights(*groups._replace(paired=False).means(), self.fewest, self.steady)

    def _slope(self, curves: Array) -> Array:
        """The change per radian."""
        if self.design.periodic:
            return fft.irfft(fft.rfft(curves) * 1j * np.arange(self.n // 2 + 1), self.n)
        return windows.window_slope(curves) * self.n / (2 * np.pi)

    @property
    def reach(self) -> float:
        return np.inf if self.design.periodic else 2 * np.pi * windows.REACH


def register(x: Group, y: Group, design: Design) -> tuple[Registration, bool]:
    """Fit the shift and the gains, and say whether the groups share a clear signal."""
    found = Registration(x, y, design, 0.0, np.ones((x.rows.shape[1], 1)))
    if found.is_whole:  # every shift is tried at once, and only a pair's noise depends on it
        start = found._replace(design=design._replace(paired=False))
        groups, model = start.compare()
        step = model.estimate(*groups.means())
        found = found._replace(tau=step.tau[0], gains=step.gain.T)
        if not design.paired:
            return found, step.identified[0]
    else:
        found = found._replace(tau=float(rough_shift(x, y, design.periodic, design.gain)))
    longest = np.pi if found.is_whole else 2 * np.pi * max(_LONGEST_STEP, 0.5 / found.n)
    for _ in range(_ROUNDS):
        groups, model = found.compare()
        step = model.estimate(*groups.means())
        tau = found.tau + np.clip(step.tau[0], -longest, longest)
        tau = float(centred(np.clip(tau, -found.reach, found.reach)))
        found = found._replace(tau=tau, gains=found.gains * step.gain.T)
        if max(abs(step.tau[0]) * found.n / (2 * np.pi), np.abs(step.gain - 1).max()) < _SETTLED:
            break
    return found, step.identified[0]


def _coefficients(curves: Array, periodic: bool, top: int | None) -> Array:
    """Fourier coefficients from frequency 1. A window has cosines instead, two to a frequency."""
    count = (curves.shape[-1] - 1) // 2
    count = min(top or count, count)
    if periodic:
        return fft.rfft(curves)[..., 1 : count + 1]
    return np.ascontiguousarray(fft.dct(curves)[..., 1 : 2 * count + 1]).view(np.complex128)
