"""The shift test on sampled curves."""

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core import cautions, clock
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array, as_count
from curvereg._core.fit import Fit
from curvereg._core.overlay import Comparison
from curvereg._core.pair.grid.engine import fit_grid
from curvereg._core.pair.inputs import Problem, Settings, prepare
from curvereg._core.pair.jumps import with_jumps
from curvereg._core.pair.noise import NOISE_MODELS
from curvereg._core.pair.own_times.engine import fit_own_times
from curvereg._core.pair.reference import against_reference, as_reference
from curvereg._core.paper.weights import as_weights, shrinkage_weights
from curvereg._core.results import ShiftTestResult, build_result


def shift_test(
    x: ArrayLike,
    y: ArrayLike,
    *,
    period: clock.Period | None = None,
    times: ArrayLike | None = None,
    times_y: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    sigma_y: ArrayLike | None = None,
    absolute_sigma: bool = True,
    n_freq: int | str = "auto",
    weights: str | ArrayLike = "projection",
    gain: bool = False,
    periodic: bool = True,
    channel_axis: int | None = None,
    nan_policy: str = "raise",
    noise: str = "auto",
    reference: ArrayLike | None = None,
) -> ShiftTestResult:
    """Test whether two noisy curves are one shape, shifted, and estimate the shift.

    The model is ``y(t) = gain * x(t - shift) + offset``, with noise in both curves. The noise is
    learned from what is left once they are aligned: it may be correlated from sample to sample,
    and may grow with the level. Two curves cannot show how much curves of their kind usually vary;
    for that give `reference`, or use `group_shift_test` on replicates.

    Parameters
    ----------
    x, y : array_like, shape (..., n)
        The curves, with time along the last axis. Leading axes broadcast into a batch.
    period : float or timedelta, optional
        The length of one cycle, which sets the units of the shift. Without `times`, each curve
        covers one period evenly, the end excluded. The default is the number of samples, or the
        span of evenly spaced `times`.
    times, times_y : array_like, optional
        When each sample was taken: numbers, or datetimes with a timedelta period. They may be
        irregular, unsorted and many periods long. `times_y` defaults to `times`.
    sigma, sigma_y : array_like, optional
        The standard deviation of a sample: one number, one a channel or one a sample. `sigma_y`
        defaults to `sigma`. By default the noise is estimated, and may differ between the curves.
    absolute_sigma : bool
        If False, `sigma` gives relative weights only, and their common scale is estimated.
    n_freq : int or "auto"
        "auto" fits the shift on the frequencies that stand out from the noise, tests the residual
        in bands, and pays for that in the p-value. A number gives the paper's test on that many
        frequencies; choose it before you look at the data.
    weights : {"projection", "tikhonov", "pinsker"} or array_like
        How much each tested frequency counts; see `shrinkage_weights`. An array sets `n_freq`.
    gain : bool
        Allow a positive change of amplitude, one for each channel.
    periodic : bool
        Use False for windows cut from a longer signal. Nothing is then wrapped around, only the
        overlap is compared, and the shift is sought within a third of the window.
    channel_axis : int, optional
        An axis of channels that share one shift. With ``noise="white"`` their noises are taken to
        be independent.
    nan_policy : {"raise", "omit"}
        What to do with NaN, infinite and masked samples.
    noise : {"auto", "white"}
        "white" takes the noise to be independent and of one size, as the paper does. If it is, that
        finds smaller differences; if it is not, most true nulls are rejected.
    reference : array_like, shape (curves, n) or (curves, channels, n), optional
        Other curves of this kind, sampled as `x` is: at least 5, and better 20 or more. The p-value
        then says how unusual the pair's difference is among theirs, and the distance and its band
        allow for their variation. The shift and its error are as without them.

    Returns
    -------
    ShiftTestResult
        Its `method` says which test ran, and what noise it found.

    Warns
    -----
    CurveregWarning
        If the shift is not identified or drifts, if the curves do not wrap around or scatter more
        than `sigma` says, or if one pair cannot settle whether what is left is noise.

    See Also
    --------
    group_shift_test : The same question for two groups of curves.
    fourier_test : The paper's test, on Fourier coefficients.

    Notes
    -----
    The statistic is the paper's: the least distance between the curves' Fourier coefficients over
    all shifts. Chapter 3 of the book builds it, chapter 7 shows why real noise needs more, and
    "Methods" gives the noise model and the measured error rates.

    A difference of shape with the spectrum of some common noise may be taken for that noise, and a
    slow drift under white noise for a difference. The result warns where that is likely.

    References
    ----------
    Collier, O. and Dalalyan, A. S. (2015). Curve registration by nonparametric goodness-of-fit
    testing. *Journal of Statistical Planning and Inference* 162, 20-42. Section 1 has the test, and
    section 3 its extension to noise of unknown size.

    Examples
    --------
    Does the second day repeat the first, only later?

    >>> import numpy as np
    >>> from curvereg import shift_test
    >>> hour = np.arange(0, 24, 0.25)
    >>> day = np.exp(np.cos(2 * np.pi * hour / 24))
    >>> noise = np.random.default_rng(0).normal(scale=0.05, size=(2, 96))
    >>> result = shift_test(day + noise[0], np.roll(day, 24) + noise[1], period=24)
    >>> round(result.shift, 1), result.pvalue > 0.05
    (6.0, True)

    It is six hours late, and nothing speaks against one shape. A sharper peak is told apart:

    >>> shift_test(day + noise[0], day**2 / 3 + noise[1], period=24).pvalue < 0.001
    True
    """
    if not isinstance(noise, str) or noise not in NOISE_MODELS:
        raise ValueError(Message(Option("noise"), f" is {noise!r}; choose 'auto' or 'white'"))
    settings = Settings(_resolve_weights(n_freq, weights), gain, absolute_sigma, periodic, noise)
    problem = prepare(
        x,
        y,
        period=period,
        times=times,
        times_y=times_y,
        sigma=sigma,
        sigma_y=sigma_y,
        channel_axis=channel_axis,
        nan_policy=nan_policy,
    )
    fit = _fit(problem, settings)
    if noise == "auto":
        fit = with_jumps(fit, problem.x, periodic)
    if reference is not None:
        others = as_reference(reference, problem, channel_axis, omit=nan_policy == "omit")
        fit = against_reference(fit, problem, others, settings, _fit)

    channels = channel_axis is not None
    aligned = fit.aligned.reshape(*problem.shape, *fit.aligned.shape[1:])
    aligned = aligned[..., 0, :] if channel_axis is None else np.moveaxis(aligned, -2, channel_axis)
    return build_result(
        fit._replace(aligned=aligned),
        shape=problem.shape,
        channels=channels,
        period=problem.period,
        n_omitted=problem.n_omitted,
        warnings=cautions.report(fit.flags),
        fitted_gain=gain,
        comparison=None if problem.shape else _comparison(problem, fit, periodic, channels),
    )


def _resolve_weights(n_freq: int | str, weights: str | ArrayLike) -> Array | str:
    """Return nu if the user fixed the frequencies, and otherwise the name of a family."""
    automatic = isinstance(n_freq, str) and n_freq == "auto"
    count = None if automatic else as_count(n_freq, "n_freq, unless it is 'auto',")
    if isinstance(weights, str):
        return weights if count is None else shrinkage_weights(weights, count)
    if count is not None and count != np.size(weights):
        raise ValueError(f"n_freq is {count} but there are {np.size(weights)} weights; omit n_freq")
    return as_weights(weights)


def _fit(problem: Problem, settings: Settings) -> Fit:
    fit = fit_grid(problem, settings)
    return fit_own_times(problem, settings) if fit is None else fit


def _comparison(problem: Problem, fit: Fit, periodic: bool, channels: bool) -> Comparison:
    return Comparison(
        turns_x=problem.x.times()[0, 0],
        x=problem.x.values[0].copy(),
        turns_y=problem.y.times()[0, 0],
        y=problem.y.values[0].copy(),
        aligned=fit.aligned[0],
        shift=fit.tau[0] / (2 * np.pi),
        gain=fit.gain[0],
        offset=fit.offset[0],
        period=clock.hours(problem.period),
        periodic=periodic,
        channels=channels,
    )
