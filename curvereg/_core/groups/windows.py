"""Windows cut from a longer signal: curves that share a shape only where they overlap.

Curves are arrays of shape (..., channels, samples). Shifts are in samples, one for all the channels
of a curve, and say how late the curve is.
"""

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg._core.paper.search import phases

#: The largest shift that is tried, as a share of the window. Shorter overlaps match by chance.
REACH = 1 / 3
_TIE = 0.005  # misfits that are closer may be put in the wrong order by interpolation
_RISE = 0.5  # of the misfit between two fits, for their shifts to be separate
_MOVING_ERROR = 0.04  # of the second difference; half a sample's move errs by so much at the ends
_STEPS_BESIDE = 4  # on each side of the seam; enough that noise alone seldom doubles the largest
_SEAM_RATIO = 2  # a smooth curve's step is never twice as large as both of its neighbours
_SEAM_ERRORS = 4  # standard errors, which ends that differ at random do not reach
_SEAM_SHARE = 0.15  # of the range; a smaller jump hardly moves a shift, if it may move a p-value


def move_window(curves: Array, shifts: Array | float) -> Array:
    """Return ``curve(t + shift)`` with no wrapping. Only the samples in `overlap` mean anything.

    The interpolation is by sines, which unlike a spline leaves the size of noise as it is: a
    fit would otherwise prefer the half-sample shifts that smooth it.
    """
    n, shifts = curves.shape[-1], np.asarray(shifts, float)[..., None]
    spectrum, start, rise = _sine_series(curves)
    spectrum[..., 1:] *= phases(np.pi * shifts / (n - 1), n - 1)
    return fft.irfft(spectrum)[..., :n] + start + rise * (np.arange(n) + shifts[..., None])


def moving_errors(curve: Array, count: int) -> Array:
    """Draws of an error as large as `move_window` may make on a curve, however free of noise."""
    bends = np.diff(curve, 2) ** 2
    size = _MOVING_ERROR * np.sqrt(bends.mean(axis=-1) + bends[..., [0, -1]].mean(axis=-1))
    return np.random.default_rng(1).normal(0, size[..., None], (count, *curve.shape))


def window_slope(curves: Array) -> Array:
    """Return the change per sample."""
    n = curves.shape[-1]
    spectrum, _, rise = _sine_series(curves)
    return fft.irfft(spectrum * (1j * np.pi / (n - 1) * np.arange(n)))[..., :n] + rise


def _sine_series(curves: Array) -> tuple[Array, Array, Array]:
    """Take off the line through both ends; the rest, with its mirror image negated, is smooth."""
    n = curves.shape[-1]
    start, rise = curves[..., :1], (curves[..., -1:] - curves[..., :1]) / (n - 1)
    rest = curves - start - rise * np.arange(n)
    return fft.rfft(np.concatenate([rest, -rest[..., -2:0:-1]], axis=-1)), start, rise


def overlap(shifts: Array | float, n: int) -> Array:
    """Mark, along a new last axis, the samples t for which t + shift lies in the window too."""
    source = np.arange(n) + np.asarray(shifts, float)[..., None]
    # A little is allowed beyond the ends, so that a shift of nearly 0 keeps every sample.
    return (source > -0.25) & (source < n - 0.75)


def level(curves: Array, weights: Array) -> Array:
    """Take off each curve's weighted mean, and multiply by the weights."""
    mean = np.vecdot(curves, weights)[..., None] / (weights.sum(axis=-1, keepdims=True) + 1e-300)
    return (curves - mean) * weights


def lag_misfits(
    x: Array,
    y: Array,
    *,
    gain: bool = False,
    periodic: bool = False,
    weights: tuple[Array, Array] | None = None,
    share: float = REACH,
) -> tuple[Array, Array]:
    """Return the whole-sample lags, and at each how badly y fits x on their overlap.

    The misfit is the variance of the difference over the sum of the variances: 0 for a perfect
    fit and about 1 for none, so that two flat stretches do not pass for a match. `weights` say how
    far each sample of x and of y is to be trusted. Windows move by up to `share` of their length.
    """
    n = x.shape[-1]
    reach = int(share * n)
    size = n if periodic else fft.next_fast_len(n + reach, real=True)
    lags = np.arange(n) - (n - 1) // 2 if periodic else np.arange(-reach, reach + 1)
    powers = []
    for values, weight in zip((x, y), weights or np.ones((2, n)), strict=True):
        values = values - values.mean(axis=-1, keepdims=True)
        powers.append([fft.rfft(weight * values**k, size) for k in range(3)])

    def total(of_x: int, of_y: int) -> Array:
        return fft.irfft(powers[0][of_x].conj() * powers[1][of_y], size)[..., lags]

    count, sum_x, sum_y = np.maximum(total(0, 0), 1e-12), total(1, 0), total(0, 1)
    xx, yy = total(2, 0) - sum_x**2 / count, total(0, 2) - sum_y**2 / count
    xy = total(1, 1) - sum_x * sum_y / count
    # On a flat stretch the sums above are rounding error, which must not count as a shape.
    xx, yy = (np.maximum(v, 1e-9 * v.max(axis=-1, keepdims=True) + 1e-300) for v in (xx, yy))
    spread = np.sqrt(xx) * np.sqrt(yy) if gain else (xx + yy) / 2
    if gain:  # a gain for each channel: each counts by its size in x
        xy, spread = xy / spread * xx, np.broadcast_to(xx, xy.shape)
    fits = xy.sum(axis=-2) / spread.sum(axis=-2)
    return lags, np.abs(1 - (fits if periodic else _raise_peaks(fits)))


def _raise_peaks(fits: Array) -> Array:
    """Give each peak the height of a cosine through it and its neighbours.

    The peaks of an oscillation are nearly level, so the one nearest to a whole sample would win.
    """
    before, at, after = fits[..., :-2], fits[..., 1:-1], fits[..., 2:]
    cosine = np.clip((before + after) / (2 * np.maximum(at, 1e-9)), -0.5, 1 - 1e-9)
    heights = np.sqrt(at**2 + (after - before) ** 2 / (4 - 4 * cosine**2))
    peaks = (at > np.maximum(before, after)) & (at > 0)
    return np.concatenate([fits[..., :1], np.where(peaks, heights, at), fits[..., -1:]], axis=-1)


def repeats(curve: Array, gain: bool, noise: float = 0) -> bool:
    """Does a window fit itself at a separate shift, but for a mean square of `noise`?"""
    lags, misfits = lag_misfits(curve, curve, gain=gain)
    later = misfits[lags > 0]
    past_a_rise = later[np.maximum.accumulate(later) > later + _RISE]
    return bool((past_a_rise < _TIE + noise / (2 * curve.var(axis=-1).mean() + 1e-300)).any())


def best_lag(lags: Array, misfits: Array) -> Array:
    """The lowest point of the misfits, placed between the lags by a parabola."""
    # Of lags that tie but for rounding, the smallest is taken.
    best = (misfits + 1e-12 * np.abs(lags)).argmin(axis=-1)[..., None]
    around = np.clip(best + np.arange(-1, 2), 0, lags.size - 1)
    before, at, after = np.moveaxis(np.take_along_axis(misfits, around, axis=-1), -1, 0)
    step = (before - after) / (2 * np.maximum(before - 2 * at + after, 1e-9))
    return np.clip(lags[best[..., 0]] + np.clip(step, -0.5, 0.5), lags[0], lags[-1])


def ends_differ(curves: Array, however_little: bool = False) -> bool:
    """Does the mean of (curves, channels, samples) jump between its last sample and its first?"""
    n, share = curves.shape[-1], 0 if however_little else _SEAM_SHARE
    # One sample a side sees a jump on a steep curve; means of several see one through noise.
    return any(_jumps_at_seam(curves, width, share) for width in {1, max(n // 16, 1)} if n >= 10)


def _jumps_at_seam(curves: Array, width: int, share: float) -> bool:
    """Compare the step across the seam with its error, the steps beside it and the range."""
    beside = min(_STEPS_BESIDE, curves.shape[-1] // 4)
    around = curves[..., np.arange(-(beside + 1) * width, (beside + 1) * width)]
    steps = np.diff(around.reshape(*curves.shape[:-1], -1, width).mean(axis=-1))
    sizes = np.abs(steps.mean(axis=0))
    variances = steps.var(axis=0) / max(len(curves) - 1, 1)
    error = np.sqrt(np.maximum(variances[:, beside], variances.mean(axis=-1)))
    least = np.max(
        [
            _SEAM_ERRORS * error,
            _SEAM_RATIO * np.delete(sizes, beside, axis=-1).max(axis=-1),
            share * np.ptp(curves.mean(axis=0), axis=-1),
        ],
        axis=0,
    )
    return bool((sizes[:, beside] > least).any())
