"""The paper's test, on Fourier coefficients."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core.arrays import (
    Array,
    Field,
    Seed,
    as_count,
    as_field,
    as_positive,
    channels_next_to_last,
    require_finite,
    row_slices,
)
from curvereg._core.paper import nulls
from curvereg._core.paper.search import best_shift, phases, power
from curvereg._core.paper.weights import as_weights


@dataclass(frozen=True)
class FourierTestResult:
    """What `fourier_test` returns. For a batch each field is an array.

    Attributes
    ----------
    statistic
        The paper's Delta, or Delta-tilde if the noise level was estimated.
    pvalue
        Small if no shift turns one sequence into the other.
    tau
        The best shift, as an angle in [0, 2 pi).
    """

    statistic: Field
    pvalue: Field
    tau: Field


def fourier_test(
    coeffs: ArrayLike,
    coeffs_sharp: ArrayLike,
    weights: ArrayLike,
    *,
    sigma: ArrayLike | None = None,
    sigma_sharp: ArrayLike | None = None,
    channel_axis: int | None = None,
    null: str = "profile",
    n_resamples: int = 9999,
    rng: Seed = None,
) -> FourierTestResult:
    """Test whether ``coeffs_sharp[j] = exp(i j tau) * coeffs[j]`` for some tau, up to noise.

    This is the test of Collier and Dalalyan in their conventions. For sampled curves use
    `shift_test`, which needs no tuning.

    Parameters
    ----------
    coeffs, coeffs_sharp : array_like, shape (..., p)
        Coefficients for j = 1, ..., p, taken with ``exp(+2 pi i j t)``: the conjugate of NumPy's
        FFT. Leading axes broadcast.
    weights : array_like
        The weights nu, from 0 to 1; see `shrinkage_weights`. Missing ones at the end count as 0.
    sigma, sigma_sharp : array_like, optional
        Standard deviation of the real part of one coefficient. It broadcasts against the axes
        before the last, so it may differ by channel; `sigma_sharp` defaults to `sigma`. With
        neither, each channel's noise is estimated from its coefficients weighted by ``1 - nu``,
        which should hold no signal, and is taken to be the same in both sequences.
    channel_axis : int, optional
        An axis of channels that share one shift.
    null : {"profile", "chi2", "normal", "monte-carlo"}
        "normal" inverts the paper's critical regions. "chi2" is its Wilks remark, which treats
        an estimated noise level as exact. "profile" takes one degree of freedom off for the
        fitted shift, and is an F law under unknown noise. "monte-carlo" simulates the criterion
        at the true shift: no approximation of the weights, and slightly conservative.
    n_resamples, rng
        Number of draws, and their seed, for the Monte Carlo law.

    Returns
    -------
    FourierTestResult

    See Also
    --------
    shift_test : The test for sampled curves, with no weights to choose.
    shrinkage_weights : The paper's three families of weights.

    Notes
    -----
    The statistic is the least weighted distance between the sequences over all shifts, divided by
    the noise. :doc:`Chapter 3 </book/03-statistic>` derives it, :doc:`chapter 4 </book/04-wilks>`
    compares its null laws, and :doc:`chapter 6 </book/06-extensions>` adds channels and unknown
    noise. The noise must be white, and the weights chosen without looking at the data.

    References
    ----------
    Collier, O. and Dalalyan, A. S. (2015). Curve registration by nonparametric goodness-of-fit
    testing. *Journal of Statistical Planning and Inference* 162, 20-42. Section 1 has the test,
    section 2 its law and its consistency, and section 3 the extensions.

    Examples
    --------
    Is a noisy copy, turned by one radian, the same sequence?

    >>> import numpy as np
    >>> from curvereg import fourier_test
    >>> j = np.arange(1, 9)
    >>> noise = np.random.default_rng(0).normal(0, 0.01, (2, 16))
    >>> first, second = [1 / j, np.exp(1j * j) / j] + noise.view(complex)
    >>> result = fourier_test(first, second, np.ones(8), sigma=0.01)
    >>> round(result.tau, 1), result.pvalue > 0.05
    (1.0, True)

    The turn is found, and nothing speaks against one shape.
    """
    if null not in nulls.NULLS:
        raise ValueError(f"unknown null law {null!r}; choose one of {', '.join(nulls.NULLS)}")
    nu = as_weights(weights)
    first, second, variance, shape = _validate(
        coeffs, coeffs_sharp, nu.size, sigma, sigma_sharp, channel_axis
    )
    n_pairs, channels, length = first.shape
    rest, noise_dof = None, None
    if variance is None:
        rest = 1 - np.pad(nu, (0, length - nu.size))
        variance = _estimate_variance(first, second, rest)
        noise_dof = 2 * channels * nulls.weighted_law(rest).dof

    statistic, tau, fitted = np.empty((3, n_pairs))
    for rows in row_slices(n_pairs, channels * nu.size):
        statistic[rows], tau[rows], fitted[rows] = minimise(
            first[rows, :, : nu.size], second[rows, :, : nu.size], nu, variance[rows]
        )

    if null == "normal":
        pvalue = nulls.normal_tail(statistic, nu, channels, rest)
    elif null == "chi2":
        pvalue = nulls.scaled_tail(statistic, nulls.weighted_law(nu, channels))
    elif null == "profile":
        law = nulls.weighted_law(nu, channels, fitted)
        if noise_dof is not None and channels > 1:
            law = _widen_for_channels(law, noise_dof, channels)
        pvalue = nulls.scaled_tail(statistic, law, noise_dof)
    else:
        draws = as_count(n_resamples, "n_resamples")
        pvalue = nulls.monte_carlo_tail(statistic, nu, channels, rest, draws, rng)
    return FourierTestResult(*(as_field(field, shape) for field in (statistic, pvalue, tau)))


def minimise(first: Array, second: Array, nu: Array, variance: Array) -> tuple[Array, ...]:
    """Return Delta, tau, and the weight of the direction in which the shift was fitted."""
    precision = 1 / variance
    cross = np.einsum("pcj,pc->pj", first * second.conj(), precision) * nu
    tau = best_shift(cross).tau
    # Taken from the residuals: the height of the peak loses its digits under a strong signal.
    residual = power(first * phases(tau, nu.size)[:, None] - second)
    statistic = ((residual @ nu) * precision).sum(axis=1) / 2
    if (nu[nu > 0] == nu.max()).all():
        return statistic, tau, np.full(tau.shape, nu.max())
    # The shift is fitted mostly on strong, high frequencies, and so takes on their weight.
    leverage = np.abs(cross) * np.arange(1, nu.size + 1) ** 2 + 1e-300 * nu
    return statistic, tau, (leverage @ nu) / leverage.sum(axis=1)


def _estimate_variance(first: Array, second: Array, rest: Array) -> Array:
    """Estimate sigma^2 + sigma_sharp^2 for each pair and channel, as Delta-tilde does."""
    if not rest.any():
        raise ValueError(
            "every weight is 1, which leaves no coefficient to estimate the noise from; give "
            "sigma, or more coefficients than weights"
        )
    variance = (power(first) + power(second)) @ rest / (2 * rest.sum())
    if not variance.all():
        raise ValueError("the coefficients that estimate the noise are all 0; give sigma")
    return variance


def _widen_for_channels(
    law: nulls.ScaledChi2, noise_dof: Array | float, channels: int
) -> nulls.ScaledChi2:
    """Give one F law the mean of a sum of F laws, each with its own estimate of the noise."""
    # An F law has no mean unless its denominator has over 2 degrees of freedom.
    each = max(float(noise_dof) / channels, 3.0)
    inflation = each / (each - 2) * (1 - 2 / (each * channels))
    return nulls.ScaledChi2(law.mean * inflation, law.dof)


def _validate(
    coeffs: ArrayLike,
    coeffs_sharp: ArrayLike,
    n_freq: int,
    sigma: ArrayLike | None,
    sigma_sharp: ArrayLike | None,
    channel_axis: int | None,
) -> tuple[Array, Array, Array | None, tuple[int, ...]]:
    """Return both sequences as (pairs, channels, p), their summed variance, and the batch shape."""
    first, second = _as_coeffs(coeffs, "coeffs"), _as_coeffs(coeffs_sharp, "coeffs_sharp")
    if first.shape[-1] != second.shape[-1] or first.shape[-1] < n_freq:
        raise ValueError(
            f"coeffs has {first.shape[-1]} frequencies, coeffs_sharp {second.shape[-1]} and "
            f"weights {n_freq}; give as many in both sequences, and no more weights than that"
        )
    arrays = [first, second]
    if sigma is not None:
        sharp = sigma if sigma_sharp is None else sigma_sharp
        levels = as_positive(sigma, "sigma"), as_positive(sharp, "sigma_sharp")
        arrays += [level[..., None] for level in levels]
    elif sigma_sharp is not None:
        raise ValueError("sigma_sharp needs sigma too; give both, or neither to estimate them")
    try:
        arrays = list(np.broadcast_arrays(*arrays))
    except ValueError:
        raise ValueError(
            f"the axes before the last do not broadcast: {[a.shape[:-1] for a in arrays]} for "
            "coeffs, coeffs_sharp and any sigma; reshape them to match"
        ) from None
    arrays = [channels_next_to_last(array, channel_axis, "coeffs") for array in arrays]
    shape, size = arrays[0].shape[:-2], arrays[0].shape[-2:]
    variance = None
    if sigma is not None:
        variance = (arrays[2][..., 0] ** 2 + arrays[3][..., 0] ** 2).reshape(-1, size[0])
    return arrays[0].reshape(-1, *size), arrays[1].reshape(-1, *size), variance, shape


def _as_coeffs(values: ArrayLike, name: str) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "iufc" or array.ndim == 0:
        raise ValueError(f"{name} must be an array of numbers, one for each frequency")
    array = array.astype(np.complex128, copy=False)
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    require_finite(array, name, "replace it with 0 and give its frequency a weight of 0")
    return array
