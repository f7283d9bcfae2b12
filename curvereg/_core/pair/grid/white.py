"""The test for white noise: each band of the residual against everything above it."""

from typing import Any

import numpy as np
from scipy import special

from curvereg._core import diagnostics
from curvereg._core.advice import Message
from curvereg._core.arrays import Array
from curvereg._core.pair.bands import (
    DOUBTFUL,
    Bands,
    Verdict,
    dyadic_bands,
    judge,
    single_band,
)
from curvereg._core.pair.findings import COLOURED, UNDERRATED, Findings
from curvereg._core.pair.grid.estimate import (
    Estimate,
    Pair,
    closest_shift,
    fit_as_white,
    magnitude_gaps,
    powers_at,
)
from curvereg._core.pair.grid.outcome import Outcome
from curvereg._core.pair.inputs import Settings
from curvereg._core.paper.nulls import chi2_tail
from curvereg._core.paper.search import power

_LINE_SHARE = 0.02  # of the level, for the test of single frequencies


def compare(pair: Pair, x: Array, settings: Settings, quiet: int, known: bool) -> Outcome:
    """Above the frequency `quiet` only noise is expected. `known` says that sigma was given."""
    top, n = pair.top, x.shape[-1]
    if isinstance(settings.weights, str):
        nu, bands = None, dyadic_bands(top if known else quiet, settings.weights)
    else:
        nu, bands = settings.weights, single_band(settings.weights)
    found, residual = fit_as_white(pair, n, nu, settings.gain, None if known else quiet)

    # From here on, squares are scaled to be chi2(2) if the noise is as large as the pair says.
    noise = pair.noise(found.gain)
    squares = residual.powers
    squares *= (2 / noise)[..., None]
    floor = None if known else 2 * pair.floor(found.gain) / noise
    verdict = _test(bands, squares, found.fitted, floor, quiet)
    if nu is None:
        _try_wider_fit(verdict, pair, found, bands, floor, quiet)
        verdict = _with_lines(verdict, pair, found.gain, squares, floor)

    flags: dict[Message, Any]
    if floor is None:
        dof, upper = np.inf, squares[..., top // 2 :]
        excessive = diagnostics.is_excessive(upper.sum(axis=-1), 2 * upper.shape[-1])
        flags = {UNDERRATED: excessive.any(axis=1)}
    else:
        dof = 2.0 * (top - quiet)
        noise = noise * (squares[..., quiet:].mean(axis=-1) + floor) / 2
        coloured = diagnostics.is_coloured(squares[..., top // 4 :], floor)
        flags = {COLOURED: coloured.any(axis=1)}

    def sample_noise(rng: np.random.Generator, count: int, width: int) -> tuple[Array, Array]:
        doubt = np.ones(count) if known else dof / rng.chisquare(dof, count)
        return np.multiply.outer(doubt, np.outer(noise[0], np.ones(width))), np.ones(x.shape[1:])

    return Outcome(
        pair=pair,
        found=found,
        aligned=residual.aligned,
        verdict=verdict,
        variance=(power(found.influence).sum(axis=-1) * noise).sum(axis=1) / 2,
        dof=np.full(len(x), dof),
        flags=flags,
        findings=Findings(*np.zeros((len(Findings._fields), len(x)), bool)),
        sample_noise=sample_noise,
    )


def _test(bands: Bands, squares: Array, fitted: Array, floor: Array | None, quiet: int) -> Verdict:
    size, rest = bands.nu.size, None
    if floor is not None:
        count = squares.shape[-1] - quiet
        dof = np.maximum(2.0 * count - fitted[..., size:].sum(axis=-1, keepdims=True), 0.5)
        rest = squares[..., quiet:].sum(axis=-1) + count * floor, dof
    member = np.arange(fitted.shape[-1])[:, None]
    by_band = fitted @ ((member >= bands.starts) & (member < bands.stops)).astype(float)
    return judge(bands, squares[..., :size], by_band, rest)


def _with_lines(
    verdict: Verdict, pair: Pair, gain: Array, squares: Array, floor: Array | None
) -> Verdict:
    """Add a test for one frequency whose magnitude differs, which a wide band would dilute."""
    size, largest = pair.top, squares.max(axis=-1)
    noise_dof, unit = None, np.ones_like(largest)
    if floor is not None:
        noise_dof = 2.0 * size - 4
        unit = (np.maximum(squares.sum(axis=-1) - largest, 0) + size * floor) / noise_dof
    # A gap between magnitudes is at most the residual, so only a large residual needs a look.
    price = squares[0].size / _LINE_SHARE
    rows = np.flatnonzero((largest > 2 * np.log(price) * unit).any(axis=1))
    gaps = magnitude_gaps(pair.power_x[rows], pair.power_y[rows], gain[rows]).max(axis=-1)
    chi2 = np.zeros(len(gain))
    chi2[rows] = (2 * gaps / (pair.noise(gain) * unit)[rows]).max(axis=-1)

    pvalue = chi2_tail(chi2, 2, noise_dof) * price
    banded = 0 - np.expm1(special.log1p(-verdict.pvalue) / (1 - _LINE_SHARE))
    statistic = np.where(pvalue < banded, chi2 / 2, verdict.statistic)
    return Verdict(np.minimum(pvalue, banded), verdict.band, statistic)


def _try_wider_fit(
    verdict: Verdict, pair: Pair, found: Estimate, bands: Bands, floor: Array | None, quiet: int
) -> None:
    """Before a band that the fit did not cover rejects, let it have its say on the shift.

    Signal too faint to be chosen for the fit still adds to the residual if it is left out of
    phase, and so does a fit that took the wrong one of two close peaks. The null hypothesis allows
    any shift, so the larger p-value stands.
    """
    unsettled = (bands.stops[verdict.band] > found.n_freq) | ~found.identified
    doubtful = (verdict.pvalue < DOUBTFUL) & unsettled
    rows = np.flatnonzero(doubtful)
    if not rows.size:
        return
    stops = bands.stops[verdict.band[rows], None]
    weights = bands.emphasis[: stops.max()] * (np.arange(stops.max()) < stops)
    tau = closest_shift(pair, found.gain, weights, rows)
    squares = powers_at(pair, found.gain, tau, rows) * (2 / pair.noise(found.gain)[rows, :, None])
    other = _test(bands, squares, found.fitted[rows], None if floor is None else floor[rows], quiet)
    better = other.pvalue > verdict.pvalue[rows]
    verdict.pvalue[rows[better]] = other.pvalue[better]
    verdict.statistic[rows[better]] = other.statistic[better]
