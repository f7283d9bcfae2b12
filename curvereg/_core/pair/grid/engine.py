"""Decide whether a problem lies on an even grid, and if so test it there, a piece at a time."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from curvereg._core import cautions, diagnostics
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array, row_slices
from curvereg._core.evidence import DRAWS, Evidence
from curvereg._core.fit import Fit, join_fits
from curvereg._core.pair.findings import Findings
from curvereg._core.pair.grid import learned, white
from curvereg._core.pair.grid.estimate import Pair, transform
from curvereg._core.pair.grid.outcome import Outcome
from curvereg._core.pair.inputs import Curves, Problem, Settings, repeats_start
from curvereg._core.paper.search import centred
from curvereg._core.spectra import move

_OPEN_STEP = 4.0  # in median residuals: 2.7 standard deviations of a step in the noise
_PIECE = 2**19  # samples tested at once: fewer cost more calls, and more fall out of the cache
_LEAST_SIZE = 256  # the noise model of a shorter curve takes as much room as this many samples
_MOST_TIMES = 2048  # in the evidence; a longer curve is cut to the frequencies that these hold


class _Grid(NamedTuple):
    """Where a curve's samples lie on an even grid over one period."""

    order: Array  # the samples from first to last, without a last one that repeats the first
    start: float  # in periods
    places: Array  # of each sample on the grid


def fit_grid(problem: Problem, settings: Settings) -> Fit | None:
    """Test a batch, or return None unless it has even grids of one size, and even error bars."""
    x, y = problem.x, problem.y
    uneven = any(side.sigma is not None and side.sigma.shape[-1] > 1 for side in (x, y))
    if uneven or problem.n_omitted.any() or not settings.periodic:
        return None
    values_x, values_y, grid_x, grid_y = x.values, y.values, None, None
    if x.turns is not None:
        grid_x, grid_y = _as_grid(x), _as_grid(y)
        if grid_x is None or grid_y is None:
            return None
        values_x, values_y = values_x[..., grid_x.order], values_y[..., grid_y.order]
    if values_x.shape != values_y.shape:
        return None

    start = 0.0 if grid_x is None else grid_x.start
    pieces = []
    for rows in row_slices(len(values_x), max(values_x[0].size, _LEAST_SIZE), _PIECE):
        sigmas = None
        if settings.absolute_sigma and x.sigma is not None and y.sigma is not None:
            sigmas = x.sigma[rows, :, 0], y.sigma[rows, :, 0]
        pieces.append(_fit_piece(values_x[rows], values_y[rows], sigmas, settings, start))
    fit = join_fits([piece for piece, _ in pieces])
    findings = Findings(*np.hstack([findings for _, findings in pieces]))
    fit = fit._replace(method=f"one pair on an even grid, {findings.describe(settings.noise)}")
    if grid_x is None or grid_y is None:
        return fit
    tau = centred(fit.tau + 2 * np.pi * (grid_y.start - grid_x.start))
    return fit._replace(tau=tau, aligned=fit.aligned[..., grid_x.places])


def _as_grid(side: Curves) -> _Grid | None:
    """Times that run over several periods are no such grid, even if they fold into one."""
    turns = side.times()[0, 0]
    if not (side.times() == turns).all():
        return None
    order = np.argsort(turns)
    start = turns[order[0]]
    if abs(turns[order[-1]] - start - 1) < 1e-9 and repeats_start(side.values, turns):
        order = order[:-1]
    places = (turns - start) * order.size
    if np.abs(places[order] - np.arange(order.size)).max() > 1e-6:
        return None
    return _Grid(order, start, np.rint(places).astype(np.intp) % order.size)


def _fit_piece(
    x: Array, y: Array, sigmas: tuple[Array, Array] | None, settings: Settings, start: float
) -> tuple[Fit, Findings]:
    """Compare curves of shape (pairs, channels, n). Also return what was found of their noise."""
    n = x.shape[-1]
    pair, outcome = _compare(x, y, sigmas, settings)
    found, pvalue = outcome.found, outcome.verdict.pvalue
    flags = {cautions.UNIDENTIFIED: ~found.identified} | outcome.flags
    flags[cautions.OPEN_ENDED] = _is_open_ended(x, y, outcome)
    spectra = pair.spectrum_x, pair.spectrum_y
    own_sigmas = None if sigmas is None else (sigmas[0].copy(), sigmas[1].copy())
    fit = Fit(
        statistic=outcome.verdict.statistic,
        pvalue=pvalue,
        tau=found.tau,
        tau_se=np.sqrt(outcome.variance),
        dof=outcome.dof,
        gain=found.gain,
        offset=(spectra[1][..., 0].real - found.gain * spectra[0][..., 0].real) / n,
        n_freq=found.n_freq,
        aligned=outcome.aligned,
        flags=flags,
        method="",
        evidence=partial(_evidence, spectra, n, own_sigmas, settings, start),
    )
    return fit, outcome.findings


def _compare(
    x: Array, y: Array, sigmas: tuple[Array, Array] | None, settings: Settings
) -> tuple[Pair, Outcome]:
    known = sigmas is not None
    quiet = _quiet_from((x.shape[-1] - 1) // 2, known, settings.weights)
    pair = transform(x, y, sigmas, quiet)
    test = white.compare if settings.noise == "white" else learned.compare
    return pair, test(pair, x, settings, quiet, known)


def _quiet_from(top: int, known: bool, weights: Array | str) -> int:
    """The frequency above which only noise is expected, of `top` in all."""
    half = (top + 1) // 2
    if isinstance(weights, str):
        return half
    most = top if known else top - 1
    if weights.size > most:
        raise ValueError(
            Message(
                Option("n_freq", weights.size),
                f" is more than these samples hold: at most {most}"
                f"{'' if known else ', with one left to estimate the noise'}; lower ",
                Option("n_freq"),
            )
        )
    return max(half, weights.size)


def _is_open_ended(x: Array, y: Array, outcome: Outcome) -> Array:
    apart = diagnostics.ends_apart(x)
    apart[apart] = diagnostics.ends_apart(y[apart])
    correlated = outcome.findings.correlated
    # The ends of correlated noise do not meet either. Those of a shape miss by more, and alike.
    rows = np.flatnonzero(correlated & apart.any(axis=1))
    if rows.size:
        step_x, step_y = (side[rows, :, -1] - side[rows, :, 0] for side in (x, y))
        step_y = step_y / outcome.found.gain[rows] * np.sign(step_x)
        scatter = np.median(np.abs(outcome.aligned[rows] - x[rows]), axis=-1)
        apart[rows] &= np.minimum(np.abs(step_x), step_y) > _OPEN_STEP * scatter
    flag, tau = np.logical_or.reduce(apart, 1), outcome.found.tau
    plain = ~correlated & (outcome.verdict.pvalue < 0.1)
    for chosen, allow in ((plain, False), (correlated, True)):
        rows = np.flatnonzero(chosen & (np.abs(tau) < 2 * np.pi / 3))
        if rows.size:
            residual = outcome.aligned[rows] - x[rows]
            flag[rows] |= diagnostics.misfit_is_wrapped(residual, tau[rows], allow)
    return flag


def _evidence(
    spectra: tuple[Array, Array],
    n: int,
    sigmas: tuple[Array, Array] | None,
    settings: Settings,
    start: float,
    row: int,
) -> Evidence:
    """Fit one pair again, since no batch keeps its noise models, and draw from its noise."""
    rows = slice(row, row + 1)
    x, y = (fft.irfft(spectrum[rows], n) for spectrum in spectra)
    sigmas = None if sigmas is None else (sigmas[0][rows], sigmas[1][rows])
    outcome = _compare(x, y, sigmas, settings)[1]
    pair, gain = outcome.pair, outcome.found.gain[0][:, None]
    moved = move(pair.spectrum_y, outcome.found.tau, n)
    shapes = fft.irfft([pair.spectrum_x[0], moved[0]], n)

    rng, size = np.random.default_rng(0), min(n, _MOST_TIMES)
    spectrum, sizes = outcome.sample_noise(rng, DRAWS, size // 2)
    if size < n:
        shapes = fft.irfft(fft.rfft(shapes)[..., : size // 2 + 1], size) * size / n
        sizes = sizes[:, np.arange(size) * n // size]
    colour = np.sqrt(np.insert(spectrum, 0, 0, axis=-1) * size) / n
    errors = rng.standard_normal((2, DRAWS, len(gain), size))
    if outcome.sharing is not None:
        errors = outcome.sharing.mixed(errors)
    errors = fft.irfft(fft.rfft(errors) * colour, size) * sizes
    share = (pair.noise_x / pair.noise(outcome.found.gain))[0][:, None]
    return Evidence(
        turns=start + np.arange(size) / size,
        x=shapes[0],
        y=shapes[1],
        errors_x=errors[0] * np.sqrt(share),
        errors_y=errors[1] * np.sqrt(1 - share) * gain,
        dof=np.inf,
        periodic=True,
    )
