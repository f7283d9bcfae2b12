"""Two groups' mean coefficients, and the fit of a shift and a gain between them."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from curvereg._core import diagnostics
from curvereg._core.arrays import Array
from curvereg._core.paper.search import best_shift, centred, phases, power
from curvereg._core.spectra import signal_weights

_NEIGHBOURS = np.array([1, 2, 2, 2, 1]) / 8
_LEAST_SIGNAL = 0.01  # of a frequency's power counts as signal, so that a gain is never 0 / 0
_LEAST_CURVATURE = 0.1  # of what it would be if the slope had no noise; keeps a step finite


class Mean(NamedTuple):
    """A group's mean coefficients and their variance, as (resamples, channels, frequencies)."""

    value: Array
    variance: Array

    def cut(self, width: int) -> "Mean":
        return Mean(self.value[..., :width], self.variance[..., :width])

    def steadied(self, steady: bool) -> "Mean":
        """Average each variance with its neighbours', if `steady`.

        With few curves, one frequency's variance is too often tiny by chance, and a fit that was
        weighted by it would hang on that frequency.
        """
        if not steady:
            return self
        return Mean(self.value, ndimage.correlate1d(self.variance, _NEIGHBOURS, mode="reflect"))


class GroupEstimate(NamedTuple):
    tau: Array
    gain: Array  # (resamples, channels)
    identified: Array


def mean_of(rows: Array, floor: Array | float) -> Mean:
    """The mean of a whole group; `floor` is the least variance to assume."""
    value = rows.mean(axis=0, keepdims=True)
    squares = power(rows - value).mean(axis=0, keepdims=True)
    return Mean(value, squares / (len(rows) - 1) + floor)


def fit_weights(x: Mean, y: Mean, fewest: int, steady: bool) -> Array:
    """Choose the frequencies to fit on; `fewest` is the size of the smaller group."""
    x, y = x.steadied(steady), y.steadied(steady)
    snr = power(x.value) / x.variance + power(y.value) / y.variance
    return signal_weights(snr, 2.0 * (fewest - 1) * (2 if steady else 1))[0]


def fit_gain(x: Mean, y: Mean, weights: Array) -> Array:
    """The ratio of the two amplitudes, with what noise adds to them taken out."""
    x, y = x.cut(weights.shape[-1]), y.cut(weights.shape[-1])
    # A mean may be exactly flat, and a trace of the noise then keeps the ratio finite.
    energy = [power(mean.value) + 1e-14 * mean.variance for mean in (x, y)]
    rough = energy[1].sum(-1, keepdims=True) / energy[0].sum(-1, keepdims=True)
    scale = weights / (y.variance + rough * x.variance)
    signal_x, signal_y = (
        (scale * np.maximum(own - mean.variance, _LEAST_SIGNAL * own)).sum(-1, keepdims=True)
        for own, mean in zip(energy, (x, y), strict=True)
    )
    return np.sqrt(signal_y / signal_x)


class Turning(NamedTuple):
    """The fit for whole cycles: a shift turns each coefficient, and every shift is tried."""

    weights: Array
    gain_weights: Array | None  # None if there is no gain to fit
    steady: bool

    def estimate(self, x: Mean, y: Mean) -> GroupEstimate:
        ratio = _ratio(x, y, self.gain_weights)
        x, y = (mean.steadied(self.steady).cut(self.weights.shape[-1]) for mean in (x, y))
        cross = _cross(x, y, self.weights, ratio)
        margin = _margin(self.weights) if len(cross) == 1 else 0.0
        peak = best_shift(cross.sum(axis=1), margin)
        return GroupEstimate(
            centred(peak.tau), ratio[..., 0], ~peak.rivalled & (peak.height > margin)
        )

    def move(self, y: Mean, found: GroupEstimate) -> Array:
        return y.value * phases(found.tau, y.value.shape[-1])[:, None]


class Sliding(NamedTuple):
    """The fit for curves that are seen in part, and nearly aligned: a shift adds their slope."""

    weights: Array
    gain_weights: Array | None
    steady: bool
    slopes: tuple[Mean, Mean]  # of each group, per radian, less what a gain would do as well

    def estimate(self, x: Mean, y: Mean) -> GroupEstimate:
        ratio, width = _ratio(x, y, self.gain_weights), self.weights.shape[-1]
        x, y, of_x, of_y = (mean.steadied(self.steady).cut(width) for mean in (x, y, *self.slopes))
        slope = blend(of_x, of_y)
        precision = self.weights * ratio / (y.variance + ratio**2 * x.variance)
        pull = (precision * (slope.conj() * (ratio * x.value - y.value)).real).sum(axis=(1, 2))
        # One group's slope times the other's is not swollen by noise, as a square would be.
        shared, whole = (
            (precision * ratio * product).sum(axis=(1, 2))
            for product in ((of_x.value * of_y.value.conj()).real, power(slope))
        )
        tau = pull / (np.maximum(shared, _LEAST_CURVATURE * whole) + 1e-300)
        clear = _cross(of_x, of_y, self.weights, 1.0).real.sum() > _margin(self.weights)
        return GroupEstimate(tau, ratio[..., 0], np.full(tau.shape, clear))

    def move(self, y: Mean, found: GroupEstimate) -> Array:
        return y.value + (found.tau[:, None] * found.gain)[..., None] * blend(*self.slopes)


Model = Turning | Sliding


def blend(x: Mean, y: Mean) -> Array:
    """The average by precision, whose noise is not correlated with that of the difference."""
    return (x.value * y.variance + y.value * x.variance) / (x.variance + y.variance)


def _ratio(x: Mean, y: Mean, weights: Array | None) -> Array:
    return np.ones((*x.value.shape[:2], 1)) if weights is None else fit_gain(x, y, weights)


def _cross(x: Mean, y: Mean, weights: Array, ratio: Array | float) -> Array:
    """Terms whose real parts add up to the chi-squared that a shared signal explains."""
    return y.value * x.value.conj() * (4 * weights * ratio / (y.variance + ratio**2 * x.variance))


def _margin(weights: Array) -> Array:
    return diagnostics.rival_margin((weights**2).sum())
