"""The difference of two aligned groups, frequency by frequency: the shift and the gain left in it.

Near the right shift, a further one adds the curves' slope, and a further gain adds their shape. So
each is a regression on one known curve, with frequencies weighed by their signal and their noise.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from curvereg._core import diagnostics
from curvereg._core.arrays import Array
from curvereg._core.groups import windows
from curvereg._core.groups.two.aligned import Aligned, welch_dof
from curvereg._core.paper.search import Peak, best_shift, power
from curvereg._core.spectra import ROUNDING, signal_weights

#: With so few curves, one variance in fifty is under a quarter of the truth, and a fit would hang
#: on that frequency. Variances are then averaged with their neighbours'.
_FEW_TO_WEIGH = 5
_LEAST_SIGNAL = 0.01  # of a frequency's power counts as signal, so that a gain is never 0 / 0
_LEAST_CURVATURE = 0.1  # of what it would be if the slope had no noise; keeps a step finite


class Mean(NamedTuple):
    """Mean coefficients and their variance, as (..., channels, frequencies)."""

    value: Array
    variance: Array


def mean_of(rows: Array) -> Mean:
    value = rows.mean(axis=0)
    return Mean(value, power(rows - value).mean(axis=0) / (len(rows) - 1))


def from_sums(sums: Array, squares: Array, count: int) -> Mean:
    value = sums / count
    return Mean(value, np.maximum(squares / count - power(value), 0) / (count - 1))


def nearby(variance: Array) -> Array:
    """Average each frequency's variance with its neighbours'."""
    return ndimage.correlate1d(variance, np.array([1, 2, 2, 2, 1]) / 8)


def total(means: list[Mean]) -> Mean:
    """The sum of independent means."""
    return Mean(*(sum(field[1:], field[0]) for field in zip(*means, strict=True)))


class GroupContrast:
    """The coefficients of aligned groups, and the slope and the shape that they share."""

    def __init__(self, groups: Aligned) -> None:
        self.groups, design = groups, groups.design
        self.is_whole = groups.doubts is None  # every time of the period is seen in both groups
        self.fewest = min(len(groups.x), len(groups.y))
        self.steady = self.fewest <= _FEW_TO_WEIGH or design.correlated or not self.is_whole
        x, y = self._transform(groups.x), self._transform(groups.y)
        self.sides = design.sides(x, y)
        self.difference = total([mean_of(rows) for rows in self.sides])
        self.doubts = None if groups.doubts is None else self._transform(groups.doubts)
        size = (power(x).mean(axis=(0, 2)) + power(y).mean(axis=(0, 2)))[:, None]
        self.rounding = self.floor = ROUNDING**2 * size + 1e-200  # the least variance to assume
        if self.doubts is not None:
            self.floor = self.floor + power(self.doubts).mean(axis=0)
        self.precision = 1 / self._steadied(self.difference.variance + self.floor)
        self.coherence = np.maximum(_coherence(x, self.rounding), _coherence(y, self.rounding))
        self.means, self.shape = self._shared(x, y, self.floor)
        self.shape_weights = self._weights(self.means)

        # A slope is taken over its frequency's speed, so that its noise is as even as the curves'.
        speeds = 2 * np.pi / groups.n * np.arange(1, x.shape[-1] + 1)
        slopes = [1j * x, 1j * y]
        if not self.is_whole:
            slopes = [self._transform(design.slope(rows)) for rows in (groups.x, groups.y)]
            along = self._gain_in(np.concatenate(slopes).mean(axis=0)) * design.gain
            slopes = [
                (own - along * rows) / speeds for own, rows in zip(slopes, (x, y), strict=True)
            ]
        (of_x, of_y), slope = self._shared(slopes[0], slopes[1], self.rounding)
        self.weights, self.slope = self._weights([of_x, of_y]), slope * speeds
        # One group's slope times the other's is not swollen by noise, as a square would be.
        cross = of_y.value * of_x.value.conj()
        self.curvature = cross.real * speeds**2
        noise = sum(mean_of(rows).variance for rows in design.sides(*slopes)) + self.rounding
        #: Terms whose real parts add up to the chi-squared that a shared signal explains.
        self.signal = (4 * self.weights * cross / self._steadied(noise)).sum(axis=0)

    @property
    def n_freq(self) -> int:
        return int(np.flatnonzero(self.weights.any(axis=0))[-1]) + 1

    def peak(self) -> Peak:
        """The best further turn of whole cycles, of all that there are."""
        return best_shift(self.signal[: self.n_freq], self._margin())

    def is_clear(self) -> bool:
        """Do the groups share a signal, and for whole cycles one that fits at no other shift?"""
        rivalled = self.is_whole and self.peak().rivalled
        return bool(self.signal.real.sum() > self._margin() and not rivalled)

    def step(self, difference: Mean) -> Array:
        """The further shift, in samples, that would leave the least of a difference."""
        weights = self.weights / self._steadied(difference.variance + self.floor)
        pull, shared, whole = (
            (weights * terms).sum(axis=(-2, -1))
            for terms in (_product(self.slope, difference.value), self.curvature, power(self.slope))
        )
        return -pull / (np.maximum(shared, _LEAST_CURVATURE * whole) + 1e-300)

    def further_gains(self) -> Array:
        """The ratios of the amplitudes, with what noise adds to them taken out."""
        x, y = self.means
        if not self.groups.design.gain:
            return np.ones((len(x.value), 1))
        # A mean may be exactly flat, and a trace of the noise then keeps the ratio finite.
        energy = [power(mean.value) + 1e-14 * mean.variance for mean in (x, y)]
        rough = _dot(self.shape_weights, energy[1]) / _dot(self.shape_weights, energy[0])
        weights = self.shape_weights / (y.variance + rough * x.variance)
        signal_x, signal_y = (
            _dot(weights, np.maximum(own - mean.variance, _LEAST_SIGNAL * own))
            for own, mean in zip(energy, (x, y), strict=True)
        )
        return np.sqrt(signal_y / signal_x)

    @cached_property
    def standard_error(self) -> tuple[float, float]:
        """Of the shift, by leaving out one curve or pair at a time; and its degrees of freedom."""
        variances, dofs = [], []
        for rows in self.sides:
            own, size = mean_of(rows), len(rows)
            gone = rows - own.value
            less = from_sums(-gone, power(gone).sum(axis=0) - power(gone), size - 1)
            others = np.maximum(self.difference.variance - own.variance, 0)
            steps = self.step(Mean(self.difference.value + less.value, others + less.variance))
            variances.append((size - 1) * steps.var() + 1e-40)
            dofs.append(size - 1)
        if self.doubts is not None:
            variances.append(self.step(Mean(self.doubts, self.difference.variance)).var())
            dofs.append(len(self.doubts))
        return np.sqrt(sum(variances)), welch_dof(variances, dofs)

    @property
    def bend(self) -> Array:
        """What an error of the shift leaves beyond the slope, over its square."""
        design, mean = self.groups.design, np.concatenate([self.groups.x, self.groups.y]).mean(0)
        return self.weights * self._transform(design.slope(design.slope(mean))) / 2

    def misfits(self, rows: Array) -> Array:
        """What no shift explains of each row: its amplitude first, and then each frequency's rest.

        Curves often vary most in timing and amplitude. Left in, that would count as noise at every
        frequency, and hide a difference of shape.
        """
        slope, shape = self.weights * self.slope, self.shape_weights * self.shape
        own = slope - self._gain_in(slope) * shape  # what no gain can do
        pull, size = (_dot(self.precision * own, terms).sum(axis=-2) for terms in (rows, own))
        rows = rows - (pull / (size + 1e-300))[..., None] * slope
        gains = self._gain_in(rows)
        # A fitted gain leaves no amplitude to test, unless a channel is upside down.
        upright = _dot(
            self.precision * self.shape_weights * self.means[0].value, self.means[1].value
        )
        tested = (upright < 0) | (not self.groups.design.gain)
        amplitude = gains * np.sqrt(_dot(shape, shape)) * tested
        return np.concatenate([amplitude, rows - gains * shape], axis=-1)

    def _gain_in(self, rows: Array) -> Array:
        """How many times the shape, less its noise, each channel holds."""
        shape = self.shape_weights * self.shape
        return _dot(self.precision * shape, rows) / (_dot(self.precision * shape, shape) + 1e-300)

    def _transform(self, curves: Array) -> Array:
        """Fourier coefficients from the first. A window has cosines instead, two to a frequency."""
        groups = self.groups
        if not self.is_whole:
            curves = windows.level(curves, groups.trust)[..., groups.shared]
        top = min((curves.shape[-1] - 1) // 2, groups.design.n_freq or groups.n)
        if groups.design.periodic:
            return fft.rfft(curves)[..., 1 : top + 1]
        return np.ascontiguousarray(fft.dct(curves)[..., 1 : 2 * top + 1]).view(np.complex128)

    def _shared(self, x: Array, y: Array, floor: Array) -> tuple[list[Mean], Array]:
        """Both means, and their average by precision, whose noise is not that of the difference."""
        a, b = (
            Mean(value, self._steadied(variance + floor / 2))
            for value, variance in map(mean_of, (x, y))
        )
        return [a, b], (a.value * b.variance + b.value * a.variance) / (a.variance + b.variance)

    def _weights(self, means: list[Mean]) -> Array:
        """Weigh frequencies by their signal. Noise that pairs share must not pass for signal."""
        snr = np.sum([power(mean.value) / mean.variance for mean in means], axis=0)
        if self.groups.design.n_freq:
            return np.ones(snr.shape)
        dof = 2.0 * (self.fewest - 1) * (1 + self.steady)
        weights = signal_weights(snr[None] / (1 + self.coherence), dof)[0][0]
        return np.pad(weights, ((0, 0), (0, snr.shape[-1] - weights.shape[-1])))

    def _steadied(self, variance: Array) -> Array:
        return nearby(variance) if self.steady else variance

    def _margin(self) -> Array:
        return diagnostics.rival_margin((self.weights**2).sum())


def _coherence(rows: Array, rounding: Array) -> Array:
    """From 0 to about 2: how far the noise of the fast frequencies rises and falls together.

    It does if the ends of each row miss each other by chance. It then passes for signal more often.
    """
    squares = power(rows - rows.mean(axis=0))[..., rows.shape[-1] // 2 :]
    shares = (squares / (squares.mean(axis=0) + rounding)).mean(axis=-1, keepdims=True)
    fast = np.minimum(np.linspace(0, 3, rows.shape[-1]), 1)  # the slow ones mostly hold signal
    return np.clip(shares.var(axis=0, ddof=1) - 1 / squares.shape[-1], 0, 2) * fast


def _product(first: Array, second: Array) -> Array:
    return (first.conj() * second).real


def _dot(first: Array, second: Array) -> Array:
    return _product(first, second).sum(axis=-1, keepdims=True)
