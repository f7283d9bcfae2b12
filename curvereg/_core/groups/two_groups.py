"""The shift test on two groups of replicate curves, calibrated by the replicates themselves."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from curvereg._core import cautions, clock
from curvereg._core.arrays import Array, Seed, as_count, channels_next_to_last
from curvereg._core.curves import as_curves
from curvereg._core.groups import resampling
from curvereg._core.overlay import Comparison
from curvereg._core.pair.bands import dyadic_starts
from curvereg._core.paper.search import centred, phases, power
from curvereg._core.results import Fit, ShiftTestResult, build_result
from curvereg._core.spectra import ROUNDING, move

MIN_REPLICATES = 3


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
    >>> steps = np.random.default_rng(0).normal(0, 0.05, (2, 10, 48))
    >>> xs, ys = day + steps.cumsum(axis=-1)
    >>> ys = np.roll(ys, 6, axis=1)
    >>> result = group_shift_test(xs, ys, period=24, rng=0)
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
    floor = ROUNDING**2 * power(np.concatenate(spectra)[..., 1:]).mean(axis=(0, 2))[:, None]

    means = resampling.whole(first, floor), resampling.whole(second, floor)
    weights = np.ones((1, 1, top)) if fixed else resampling.fit_weights(*means, min(len(x), len(y)))
    found = resampling.estimate(*means, weights, gain)
    tau, ratio = centred(found.tau), found.gain[0]
    moved = second * phases(tau, top) / ratio[:, None]

    stops = np.array([top]) if fixed else np.append(dyadic_starts(top)[1:], top)
    statistic, pvalue = resampling.calibrate(first, moved, floor, weights, gain, stops, draws, rng)
    tau_se, dof = resampling.jackknife(first, moved, floor, weights, gain)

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
        flags={cautions.UNIDENTIFIED: ~found.identified},
        method="two groups, with the noise taken from their replicates",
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
        warnings=cautions.report(fit.flags),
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
