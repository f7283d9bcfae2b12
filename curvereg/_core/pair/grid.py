"""The shift test for curves on one even grid, where the FFT makes the noise independent.

Arrays have shape (pairs, channels, frequencies), for j = 1 to J, in NumPy's sign convention.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft, special

from curvereg._core import cautions, diagnostics
from curvereg._core.advice import Message
from curvereg._core.arrays import Array
from curvereg._core.pair.bands import (
    DOUBTFUL,
    Bands,
    Verdict,
    dyadic_bands,
    judge,
    single_band,
    with_lines,
)
from curvereg._core.paper.search import best_shift, centred, phases, power
from curvereg._core.results import Fit
from curvereg._core.spectra import ROUNDING, move, orthogonal_gain, signal_weights


class _Pair(NamedTuple):
    """Coefficients, their squared magnitudes, and the variance of one coefficient's noise."""

    x: Array
    y: Array
    power_x: Array
    power_y: Array
    noise_x: Array
    noise_y: Array

    def take(self, rows: Array) -> "_Pair":
        return _Pair(*(field[rows] for field in self))


class _Estimate(NamedTuple):
    tau: Array
    gain: Array
    variance: Array  # of tau, by channel, if the noise is as large as the pair says
    n_freq: Array
    identified: Array
    fitted: Array  # degrees of freedom taken from each band, and last from above them


def fit_grid(
    x: Array, y: Array, sigmas: tuple[Array, Array] | None, weights: Array | str, gain: bool
) -> Fit:
    """Compare curves of shape (pairs, channels, n); `weights` is nu, or the name of a family."""
    n = x.shape[-1]
    top = (n - 1) // 2
    known = sigmas is not None
    bands, quiet = _plan(top, known, weights)
    nu = None if isinstance(weights, str) else weights
    noise_dof = np.inf if known else 2.0 * (top - quiet)

    spectrum_x, spectrum_y = fft.rfft(x), fft.rfft(y)
    coeffs = spectrum_x[..., 1 : top + 1], spectrum_y[..., 1 : top + 1]
    powers = power(coeffs[0]), power(coeffs[1])
    floors = _floor(powers[0], spectrum_x), _floor(powers[1], spectrum_y)
    if sigmas is None:
        noise_x, noise_y = (
            p[..., quiet:].sum(axis=-1) / (top - quiet) + floor
            for p, floor in zip(powers, floors, strict=True)
        )
    else:
        noise_x, noise_y = n * sigmas[0] ** 2, n * sigmas[1] ** 2
    pair = _Pair(*coeffs, *powers, noise_x, noise_y)

    found = _estimate(pair, bands, nu, gain, noise_dof)
    moved = move(spectrum_y, found.tau, n)
    squares = _squares(pair, moved[..., 1 : top + 1], found.gain)
    if not known:
        rows = _lower_noise(pair, found, squares[..., quiet:], floors)
        if rows.size:
            again = _estimate(pair.take(rows), bands, nu, gain, noise_dof)
            for field, update in zip(found, again, strict=True):
                field[rows] = update
            moved[rows] = move(spectrum_y[rows], again.tau, n)
            squares[rows] = _squares(pair.take(rows), moved[rows, :, 1 : top + 1], again.gain)

    floor = 2 * (floors[1] + found.gain**2 * floors[0]) / (noise_y + found.gain**2 * noise_x)
    least = None if known else floor
    verdict = _test(bands, squares, found.fitted, least, quiet)
    if nu is None:
        _try_wider_fit(verdict, pair, found, bands, least, quiet)
        verdict = with_lines(verdict, _magnitude_gaps(pair, found.gain), squares, least)

    flags: dict[Message, Any] = {cautions.UNIDENTIFIED: ~found.identified}
    if known:
        level = np.ones_like(floor)
        upper = squares[..., top // 2 :]
        flags[diagnostics.UNDERRATED] = diagnostics.is_excessive(
            upper.sum(-1), 2 * upper.shape[-1]
        ).any(1)
    else:
        level = (squares[..., quiet:].sum(axis=-1) / (top - quiet) + floor) / 2
        upper = squares[..., top // 4 :] + floor[..., None]
        upper *= upper.shape[-1] / upper.sum(axis=-1, keepdims=True)
        flags[diagnostics.COLOURED] = diagnostics.is_coloured(upper).any(axis=1)

    offset = (spectrum_y[..., 0].real - found.gain * spectrum_x[..., 0].real) / n
    if gain:
        moved /= found.gain[..., None]
    moved[..., 0] = spectrum_x[..., 0]
    aligned = fft.irfft(moved, n, overwrite_x=True)
    flags[cautions.OPEN_ENDED] = _is_open_ended(x, y, aligned, found.tau, verdict.pvalue)
    return Fit(
        statistic=verdict.statistic,
        pvalue=verdict.pvalue,
        tau=found.tau,
        tau_se=np.sqrt((found.variance * level).sum(axis=1)),
        dof=np.full(len(x), noise_dof),
        gain=found.gain,
        offset=offset,
        n_freq=found.n_freq,
        aligned=aligned,
        flags=flags,
        method="one pair on an even grid, with white noise",
    )


def _plan(top: int, known: bool, weights: Array | str) -> tuple[Bands, int]:
    """Return the bands to test, and the frequency above which only noise is expected."""
    half = (top + 1) // 2
    if isinstance(weights, str):
        return dyadic_bands(top if known else half, weights), half
    most = top if known else top - 1
    if weights.size > most:
        raise ValueError(
            f"n_freq={weights.size} is more than these samples hold: at most {most}"
            f"{'' if known else ', with one left to estimate the noise'}; lower n_freq"
        )
    return single_band(weights), max(half, weights.size)


def _floor(powers: Array, spectrum: Array) -> Array:
    """The least noise to assume, so that rounding error is never taken for a difference."""
    signal = powers.sum(axis=-1) + power(spectrum[..., -1])
    return (ROUNDING**2 * signal + 1e-30 * spectrum[..., 0].real ** 2) / powers.shape[-1]


def _estimate(pair: _Pair, bands: Bands, nu: Array | None, gain: bool, dof: float) -> _Estimate:
    """Fit the shift and the gain on the frequencies that carry signal, or with the weights `nu`."""
    noise_x, noise_y = pair.noise_x, pair.noise_y
    if nu is None:
        snr = pair.power_x * (1 / noise_x)[..., None] + pair.power_y * (1 / noise_y)[..., None]
        weights, n_freq = signal_weights(snr, dof)
    else:
        weights, n_freq = nu[None, None], np.full(len(pair.x), nu.size)
    width = weights.shape[-1]
    x, y = pair.x[..., :width], pair.y[..., :width]
    ratio = np.ones_like(noise_x)
    if gain:
        energy_x = (weights * pair.power_x[..., :width]).sum(axis=-1) + 1e-9 * noise_x
        energy_y = (weights * pair.power_y[..., :width]).sum(axis=-1) + 1e-9 * noise_y
        ratio = np.sqrt(energy_y / energy_x)

    # Scaled so that a fall in the cross-correlation is a rise in chi-squared.
    noise = noise_y + ratio**2 * noise_x
    scaled = weights * (4 / noise)[..., None]
    cross = y * x.conj() * (scaled * ratio[..., None])
    margin = diagnostics.rival_margin((weights**2).sum(axis=(1, 2)), dof)
    peak = best_shift(cross.sum(axis=1), margin)
    turn = phases(peak.tau, width)[:, None]
    agreement = (cross * turn).real

    # The score is linear in the curves' difference, given their best-weighted mean.
    squared = np.arange(1.0, width + 1) ** 2
    share = (ratio**2 * noise_x / noise)[..., None]
    mean = share * y * turn + (1 - share) * ratio[..., None] * x
    curvature = np.maximum((agreement @ squared).sum(axis=1, keepdims=True), 1e-100)
    variance = (power(mean) * scaled**2) @ squared * noise / (2 * curvature**2)

    size = np.abs(cross) + 1e-300
    member = np.arange(width)[:, None]
    edges = np.concatenate([bands.starts, [bands.nu.size, np.inf]])
    member = ((member >= edges[:-1]) & (member < edges[1:])).astype(float)
    fitted = (size * squared) @ member / (size @ squared).sum(axis=1)[:, None, None]
    if gain:
        fitted += size @ member / size.sum(axis=-1, keepdims=True)
        product = agreement.sum(axis=-1) * noise / (4 * ratio)
        ratio = orthogonal_gain(energy_x, energy_y, product, noise_x, noise_y)
    identified = ~peak.rivalled & (peak.height > margin)
    return _Estimate(centred(peak.tau), ratio, variance, n_freq, identified, fitted)


def _squares(pair: _Pair, moved: Array, gain: Array) -> Array:
    """Squared residuals, scaled to be chi2(2) if the noise is as large as the pair says."""
    x = pair.x if (gain == 1).all() else gain[..., None] * pair.x
    return power(moved - x) * (2 / (pair.noise_y + gain**2 * pair.noise_x))[..., None]


def _magnitude_gaps(pair: _Pair, gain: Array) -> Array:
    """What `_squares` would be if each frequency could have a shift of its own."""
    gaps = np.sqrt(pair.power_y) - gain[..., None] * np.sqrt(pair.power_x)
    return gaps**2 * (2 / (pair.noise_y + gain**2 * pair.noise_x))[..., None]


def _squares_at_best(pair: _Pair, gain: Array, weights: Array) -> Array:
    """The residuals at the shift that makes their weighted sum least."""
    cross = pair.y[..., : weights.size] * pair.x[..., : weights.size].conj()
    cross *= (gain / (pair.noise_y + gain**2 * pair.noise_x))[..., None]
    tau = best_shift(cross.sum(axis=1) * weights).tau
    return _squares(pair, pair.y * phases(tau, pair.y.shape[-1])[:, None], gain)


def _lower_noise(
    pair: _Pair, found: _Estimate, quiet_squares: Array, floors: tuple[Array, Array]
) -> Array:
    """Lower the noise levels where the upper frequencies turn out to hold shared signal.

    A sharp or rough shape looks like noise until the curves are aligned, and then it cancels.
    Returns the rows that changed.
    """
    count, top = quiet_squares.shape[-1], pair.x.shape[-1]
    left = quiet_squares.sum(axis=-1) / (2 * count)
    plain = 2 * special.betaincinv(count, count, 1e-3 / top)
    rows = np.flatnonzero(~found.identified | (left < plain).any(axis=1))
    if not rows.size:
        return rows
    wide = _squares_at_best(pair.take(rows), found.gain[rows], np.ones(top))
    left = np.minimum(left[rows], wide[..., -count:].mean(axis=-1) / 2)
    changed = (left < plain).any(axis=1)
    rows, left = rows[changed], np.where(left < plain, left, 1)[changed]
    pair.noise_x[rows] = np.maximum(pair.noise_x[rows] * left, floors[0][rows])
    pair.noise_y[rows] = np.maximum(pair.noise_y[rows] * left, floors[1][rows])
    return rows


def _test(bands: Bands, squares: Array, fitted: Array, floor: Array | None, quiet: int) -> Verdict:
    rest = None
    if floor is not None:
        count = squares.shape[-1] - quiet
        dof = np.maximum(2.0 * count - fitted[..., -1:], 0.5)
        rest = squares[..., quiet:].sum(axis=-1) + count * floor, dof
    return judge(bands, squares[..., : bands.nu.size], fitted[..., :-1], rest)


def _try_wider_fit(
    verdict: Verdict, pair: _Pair, found: _Estimate, bands: Bands, floor: Array | None, quiet: int
) -> None:
    """Before a band that the fit did not cover rejects, let it have its say on the shift.

    Signal too faint to be chosen for the fit still adds to the residual if it is left out of
    phase, and so does a fit that took the wrong one of two close peaks. The null hypothesis allows
    any shift, so the larger p-value stands.
    """
    unsettled = (bands.stops[verdict.band] > found.n_freq) | ~found.identified
    doubtful = (verdict.pvalue < DOUBTFUL) & unsettled
    if not doubtful.any():
        return
    weights = bands.emphasis
    for band in np.unique(verdict.band[doubtful]):
        rows = np.flatnonzero(doubtful & (verdict.band == band))
        squares = _squares_at_best(pair.take(rows), found.gain[rows], weights[: bands.stops[band]])
        other = _test(
            bands, squares, found.fitted[rows], None if floor is None else floor[rows], quiet
        )
        better = other.pvalue > verdict.pvalue[rows]
        verdict.pvalue[rows[better]] = other.pvalue[better]
        verdict.statistic[rows[better]] = other.statistic[better]


def _is_open_ended(x: Array, y: Array, aligned: Array, tau: Array, pvalue: Array) -> Array:
    flag = np.logical_or.reduce(diagnostics.ends_apart(x) & diagnostics.ends_apart(y), axis=1)
    rows = np.flatnonzero(pvalue < 0.1)
    if rows.size:
        flag[rows] |= diagnostics.misfit_is_wrapped(aligned[rows] - x[rows], tau[rows])
    return flag
