"""The shift test on two groups of replicate curves, calibrated by the replicates themselves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from curvereg._core import clock, diagnostics
from curvereg._core.arrays import Array, Seed, as_count, channels_next_to_last, row_slices
from curvereg._core.bands import dyadic_starts
from curvereg._core.overlay import Comparison
from curvereg._core.results import Fit, ShiftTestResult, build_result
from curvereg._core.samples import as_curves
from curvereg._core.search import best_shift, centred, phases, power
from curvereg._core.spectra import ROUNDING, move, signal_weights

MIN_REPLICATES = 3


class _Mean(NamedTuple):
    """A group's mean coefficients and their variance, as (resamples, channels, frequencies)."""

    value: Array
    variance: Array


class _Estimate(NamedTuple):
    tau: Array
    gain: Array
    identified: Array


def group_shift_test(
    xs: ArrayLike,
    ys: ArrayLike,
    *,
    period: clock.Period | None = None,
    n_freq: int | str = "auto",
    gain: bool = False,
    channel_axis: int | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
) -> ShiftTestResult:
    """Test whether two groups of curves have one mean shape, shifted.

    The scatter between replicates takes the place of a noise model, so the noise may be
    correlated, uneven in time and of a different size in each group. What is assumed is that the
    replicates are independent of each other. Each frequency is divided by its own standard
    error; the groups are aligned and resampled; and the shift is fitted again in every resample.

    Parameters
    ----------
    xs, ys : array_like, shape (replicates, n)
        One curve a row, all on one even grid over one period. Use five or more a group: a few
        curves can be resampled in only a few ways, which puts a floor under the p-value.
    period : float or timedelta, optional
        The length of a row, which sets the units of the shift. The default is n.
    n_freq : int or "auto"
        How many frequencies to compare. "auto" tries 2, 4, 8, ... and pays for it in the p-value.
    gain : bool
        Allow a positive change of amplitude, one for each channel.
    channel_axis : int, optional
        For three axes, the one of channels that share one shift. They may be correlated.
    n_resamples : int
        The p-value is at least ``1 / (n_resamples + 1)``.
    rng : int or numpy.random.Generator, optional
        Seed for the resamples.

    Returns
    -------
    ShiftTestResult
        Its `aligned` holds every row of `ys`, moved onto the mean of `xs`.

    Examples
    --------
    Two sets of ten days drift in ways that no white noise would. Is the second merely later?

    >>> import numpy as np
    >>> from curvereg import group_shift_test
    >>> day = np.exp(2 * np.cos(2 * np.pi * np.arange(48) / 48))
    >>> drift = 0.05 * np.random.default_rng(0).standard_normal((2, 10, 48)).cumsum(axis=-1)
    >>> result = group_shift_test(day + drift[0], np.roll(day + drift[1], 6, axis=1), period=24,
    ...                           rng=0)
    >>> round(result.shift), result.pvalue > 0.05
    (3, True)

    Three hours late, and the data are consistent with one shape.
    """
    x, y = _validate(xs, ys, channel_axis)
    n = x.shape[-1]
    span = float(n) if period is None else clock.as_period(period)
    draws = as_count(n_resamples, "n_resamples", 19)
    fixed = _as_n_freq(n_freq, n)
    top = fixed or (n - 1) // 2
    spectra = fft.rfft(x), fft.rfft(y)
    first, second = (spectrum[..., 1 : top + 1] for spectrum in spectra)
    floor = ROUNDING**2 * sum(power(s[..., 1:]).mean(axis=(0, 2)) for s in spectra)[:, None]

    means = _whole(first, floor), _whole(second, floor)
    weights = np.ones((1, 1, top)) if fixed else _fit_weights(*means, min(len(x), len(y)))
    found = _estimate(*means, weights, gain)
    tau, ratio = centred(found.tau), found.gain[0]
    moved = second * phases(tau, top) / ratio[:, None]

    stops = np.array([top]) if fixed else np.append(dyadic_starts(top)[1:], top)
    statistic, pvalue = _calibrate(first, moved, floor, weights, gain, stops, draws, rng)
    tau_se, dof = _jackknife(first, moved, floor, weights, gain)

    mean_x, mean_y = x.mean(axis=0), y.mean(axis=0)
    offset = mean_y.mean(axis=-1) - ratio * mean_x.mean(axis=-1)
    aligned = (fft.irfft(move(spectra[1], tau, n), n) - offset[:, None]) / ratio[:, None]
    turns, channels = np.arange(n) / n, channel_axis is not None
    fit = Fit(
        statistic=np.array([statistic]),
        pvalue=np.array([pvalue]),
        tau=tau,
        tau_se=np.array([tau_se]),
        dof=np.array([dof]),
        gain=ratio[None],
        offset=offset[None],
        n_freq=np.array([weights.shape[-1]]),
        aligned=aligned[:, 0] if channel_axis is None else np.moveaxis(aligned, 1, channel_axis),
        flags={"unidentified": ~found.identified},
    )
    comparison = Comparison(
        *(turns, mean_x, turns, mean_y, aligned.mean(axis=0)),
        shift=tau[0] / (2 * np.pi),
        gain=ratio,
        offset=offset,
        period=clock.hours(span),
        periodic=True,
        channels=channels,
    )
    return build_result(
        fit,
        shape=(),
        channels=channels,
        period=span,
        n_omitted=np.zeros(1, int),
        warnings=diagnostics.report(fit.flags),
        comparison=comparison,
    )


def _validate(xs: ArrayLike, ys: ArrayLike, channel_axis: int | None) -> list[Array]:
    groups = []
    for values, name in ((xs, "xs"), (ys, "ys")):
        array = as_curves(values, name, cure="drop the incomplete curves")
        if array.ndim != 2 + (channel_axis is not None):
            raise ValueError(
                f"{name} has shape {array.shape}; give one curve a row, with channel_axis if there "
                "is a third axis. For two single curves use shift_test"
            )
        array = channels_next_to_last(array, channel_axis, name)
        if len(array) < MIN_REPLICATES:
            raise ValueError(
                f"{name} has {len(array)} curves, too few to measure their scatter; give at least "
                f"{MIN_REPLICATES}, or use shift_test"
            )
        groups.append(array)
    if groups[0].shape[1:] != groups[1].shape[1:]:
        raise ValueError(
            f"the curves of xs have (channels, samples) = {groups[0].shape[1:]} and those of ys "
            f"{groups[1].shape[1:]}; put both groups on one grid, one curve a row"
        )
    return groups


def _as_n_freq(n_freq: int | str, n: int) -> int | None:
    if isinstance(n_freq, str) and n_freq == "auto":
        return None
    count = as_count(n_freq, "n_freq, unless it is 'auto',")
    if count > (n - 1) // 2:
        raise ValueError(
            f"n_freq={count} is more than {n} samples hold; use at most {(n - 1) // 2}"
        )
    return count


def _mean(signs: Array, rows: Array, floor: Array) -> _Mean:
    """Means of `rows`, where each row of `signs` takes (1), flips (-1) or skips (0) each one."""
    count = np.abs(signs[0]).sum()
    flat = np.ascontiguousarray(rows).reshape(len(rows), -1)
    shape = (len(signs), *rows.shape[1:])
    value = (signs @ flat.view(np.float64) / count).view(np.complex128).reshape(shape)
    squares = (np.abs(signs) @ power(flat) / count).reshape(shape)
    return _Mean(value, np.maximum(squares - power(value), 0) / (count - 1) + floor)


def _whole(rows: Array, floor: Array) -> _Mean:
    return _mean(np.ones((1, len(rows))), rows, floor)


def _fit_weights(x: _Mean, y: _Mean, fewest: int) -> Array:
    snr = power(x.value) / x.variance + power(y.value) / y.variance
    return signal_weights(snr, 2.0 * (fewest - 1))[0]


def _estimate(x: _Mean, y: _Mean, weights: Array, gain: bool) -> _Estimate:
    width = weights.shape[-1]
    x, y = (_Mean(*(field[..., :width] for field in mean)) for mean in (x, y))
    ratio = np.ones((*x.value.shape[:2], 1))
    if gain:
        energy = power(x.value), power(y.value)
        ratio = np.sqrt(energy[1].sum(-1, keepdims=True) / energy[0].sum(-1, keepdims=True))
        scale = weights / (y.variance + ratio**2 * x.variance)
        signal_x, signal_y = (
            (scale * np.maximum(own - mean.variance, 0.01 * own)).sum(axis=-1, keepdims=True)
            for own, mean in zip(energy, (x, y), strict=True)
        )
        ratio = np.sqrt(signal_y / signal_x)
    cross = y.value * x.value.conj() * (4 * weights * ratio / (y.variance + ratio**2 * x.variance))
    margin = diagnostics.rival_margin((weights**2).sum()) if len(cross) == 1 else 0.0
    peak = best_shift(cross.sum(axis=1), margin)
    return _Estimate(peak.tau, ratio[..., 0], ~peak.rivalled & (peak.height > margin))


def _misfits(x: _Mean, y: _Mean, weights: Array, gain: bool, stops: Array) -> Array:
    """Fit again, and sum the studentised residuals up to each number of frequencies."""
    found = _estimate(x, y, weights, gain)
    ratio = found.gain[..., None]
    residual = y.value * phases(found.tau, stops[-1])[:, None] - ratio * x.value
    squares = power(residual) / (y.variance + ratio**2 * x.variance)
    return np.log(np.maximum(squares.sum(axis=1).cumsum(axis=-1)[:, stops - 1], 1e-6))


def _calibrate(
    first: Array,
    second: Array,
    floor: Array,
    weights: Array,
    gain: bool,
    stops: Array,
    draws: int,
    rng: Seed,
) -> tuple[float, float]:
    """Rank the misfit of aligned groups among resamples of two kinds; the larger p-value stands.

    Permuting the curves is exact if both groups have one law, but errs if the smaller group has
    the larger spread. Flipping the signs of each group's residuals keeps each group's spread.
    """
    generator = np.random.default_rng(rng)
    pooled = np.concatenate([first, second])
    size, centre = len(first), pooled.mean(axis=0)
    residuals = first - first.mean(axis=0), second - second.mean(axis=0)
    observed = _misfits(_whole(first, floor), _whole(second, floor), weights, gain, stops)
    permuted, flipped = np.empty((2, draws, stops.size))
    for rows in row_slices(draws, centre.size + len(pooled)):
        keys = generator.random((rows.stop - rows.start, 2, len(pooled)))
        chosen = (keys[:, 0].argsort(axis=1) < size).astype(float)
        permuted[rows] = _misfits(
            _mean(chosen, pooled, floor), _mean(1 - chosen, pooled, floor), weights, gain, stops
        )
        signs = np.split(np.where(keys[:, 1] < 0.5, -1.0, 1.0), [size], axis=1)
        x, y = (_mean(s, r, floor) for s, r in zip(signs, residuals, strict=True))
        x, y = x._replace(value=x.value + centre), y._replace(value=y.value + centre)
        flipped[rows] = _misfits(x, y, weights, gain, stops)
    return max(_rank(observed, permuted), _rank(observed, flipped), key=lambda pair: pair[1])


def _rank(observed: Array, resampled: Array) -> tuple[float, float]:
    """The largest standard score over the numbers of frequencies, and its p-value."""
    every = np.vstack([observed, resampled])
    scores = ((every - every.mean(axis=0)) / (every.std(axis=0) + 1e-6)).max(axis=1)
    return scores[0], np.mean(scores >= scores[0] - 1e-6)


def _jackknife(
    first: Array, second: Array, floor: Array, weights: Array, gain: bool
) -> tuple[float, float]:
    """The shift's standard error from leaving out one curve at a time, and Welch's dof."""
    groups = [group[..., : weights.shape[-1]] for group in (first, second)]
    variances = np.empty(2)
    for side, group in enumerate(groups):
        size, taus = len(group), []
        mean, squares = group.mean(axis=0), power(group - group.mean(axis=0)).sum(axis=0)
        for rows in row_slices(size, mean.size):
            gone = group[rows] - mean
            spread = np.maximum(squares - power(gone) * size / (size - 1), 0)
            less = _Mean(mean - gone / (size - 1), spread / ((size - 1) * (size - 2)) + floor)
            other = _Mean(*np.broadcast_arrays(*_whole(groups[1 - side], floor), gone)[:2])
            taus.append(_estimate(*((other, less) if side else (less, other)), weights, gain).tau)
        variances[side] = (size - 1) * centred(np.concatenate(taus)).var() + 1e-40
    dofs = np.array([len(first), len(second)]) - 1
    return np.sqrt(variances.sum()), 1 / ((variances / variances.sum()) ** 2 / dofs).sum()
