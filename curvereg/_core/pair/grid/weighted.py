"""The fit under noise of unknown colour: as if white, then without hum, then weighted."""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.pair.grid import colour
from curvereg._core.pair.grid.estimate import (
    Estimate,
    Pair,
    Residual,
    estimate,
    fit_as_white,
    subtract,
)
from curvereg._core.pair.grid.leftover import Leftover, examine

_LOWEST_HUM = 9  # a line at a lower frequency is taken for part of the shape
_HUM_HEIGHT = 14  # over the half octave below: about where the fit would start to use a line
#: A fit weighs no frequency by more than this against the noisiest, since a spectrum that falls
#: further is mostly misfit and leakage.
_WEIGHT_RANGE = 1e3
_FIT_DOF = 30.0  # a spectrum is known at one frequency about as well as a variance on this many


class WeightedFit(NamedTuple):
    pair: Pair  # without hum, if it had any
    plain: Estimate  # as if the noise were white
    found: Estimate
    left: Leftover
    coloured: Array  # the pairs in which `found` is weighted, and not the same as `plain`
    humming: Array
    posterior: colour.Posterior  # from all that `plain` left


def fit_weighted(
    pair: Pair, x: Array, nu: Array | None, gain: bool, quiet: int, plan: colour.BinLayout
) -> WeightedFit:
    """Fit on the frequencies that carry signal, or with the weights `nu`."""
    n = x.shape[-1]
    plain, residual = fit_as_white(pair, n, nu, gain, None if plan.known else quiet)
    humming = np.zeros(len(x), bool)
    if nu is None:
        pair, plain, humming = _take_out_hum(pair, plain, residual, gain, quiet)

    found, left = plain, examine(pair, x, plain, residual, plan)
    posterior = colour.weigh(left.levels, plan)
    coloured = np.any(~colour.is_white(left.levels, posterior, plan), axis=1)
    if (rows := np.flatnonzero(coloured)).size:
        part = pair.take(rows)
        again = _refit(part, plain.take(rows), left.levels[rows], plan, nu, gain)
        found = plain.replaced(rows, again)
        left.put(rows, examine(part, x[rows], again, subtract(part, again, n), plan))
    return WeightedFit(pair, plain, found, left, coloured, humming, posterior)


def _refit(
    pair: Pair,
    before: Estimate,
    levels: Array,
    plan: colour.BinLayout,
    nu: Array | None,
    gain: bool,
) -> Estimate:
    """Fit with each frequency divided by its noise."""
    spectrum = colour.spectrum(levels, plan) * pair.noise(before.gain)[..., None]
    spectrum += spectrum.max(axis=-1, keepdims=True) / _WEIGHT_RANGE
    # Where the spectrum falls steeply, the low end of a bin is well above the bin's mean.
    steep = np.sqrt(spectrum[..., 1:] * spectrum[..., :-1])
    spectrum[..., 1:] = np.maximum(spectrum[..., 1:], steep)
    weights = np.repeat(1 / spectrum, plan.counts, axis=-1)
    # A product of x's coefficient and y's is all that the fit uses, so each takes a square root.
    roots = np.zeros(pair.spectrum_x.shape)
    np.sqrt(weights, out=roots[..., 1 : pair.top + 1])
    whitened = pair._replace(
        spectrum_x=pair.spectrum_x * roots,
        spectrum_y=pair.spectrum_y * roots,
        power_x=pair.power_x * weights,
        power_y=pair.power_y * weights,
        noise_x=np.full_like(before.gain, 0.5),
        noise_y=before.gain**2 / 2,
    )
    # Frequencies that the user fixed but that hold only noise would follow the weights' errors.
    again = estimate(whitened, None, gain, min(plan.dof[0, 0], _FIT_DOF))
    if nu is not None:
        again = again._replace(n_freq=before.n_freq.copy())
    again.influence[...] *= roots[..., 1 : again.influence.shape[-1] + 1]
    lost = np.flatnonzero(~again.identified)
    again = again.replaced(lost, before.take(lost))
    again.identified[lost] = False
    return again


def _take_out_hum(
    pair: Pair, found: Estimate, residual: Residual, gain: bool, quiet: int
) -> tuple[Pair, Estimate, Array]:
    """Return the pairs and their fits without hum, and which had any. Updates `residual`."""
    humming = np.zeros(len(found.tau), bool)
    rows, quieter = _without_hum(pair)
    if not rows.size:
        return pair, found, humming
    again = estimate(quieter, None, gain, 2.0 * (pair.top - quiet))
    clear = again.identified  # if not, the line is all the shape there is
    rows, quieter, again = rows[clear], quieter.take(clear), again.take(clear)
    if rows.size:
        humming[rows] = True
        n = residual.aligned.shape[-1]
        residual.aligned[rows], residual.powers[rows] = subtract(quieter, again, n)
    return pair.replaced(rows, quieter), found.replaced(rows, again), humming


def _without_hum(pair: Pair) -> tuple[Array, Pair]:
    """Find the pairs whose curves both have a line above a gap in their spectra.

    Mains hum is such a line. Its phase has nothing to do with the shape's, yet it would rule the
    fit. Returns the rows, and those pairs with the line turned down to the level of the gap.
    """
    j = np.arange(_LOWEST_HUM - 1, pair.top)
    high = pair.power_x > _HUM_HEIGHT / 2 * pair.noise_x[..., None]
    high &= pair.power_y > _HUM_HEIGHT / 2 * pair.noise_y[..., None]
    rows = np.flatnonzero(high[..., _LOWEST_HUM - 1 :].any(axis=(1, 2)))
    weaker = np.minimum(
        pair.power_x[rows] / pair.noise_x[rows, :, None],
        pair.power_y[rows] / pair.noise_y[rows, :, None],
    )
    above = np.cumsum(weaker[..., ::-1], axis=-1)[..., ::-1]
    gaps = np.maximum((above.take(j // 2, -1) - above.take(j - 1, -1)) / (j - 1 - j // 2), 0.5)
    lines = weaker[..., j] > _HUM_HEIGHT * gaps
    humming = lines.any(axis=(1, 2))
    rows, lines, gaps, weaker = rows[humming], lines[humming], gaps[humming], weaker[humming]
    part = pair.take(rows)
    if not rows.size:
        return rows, part

    first = lines.argmax(axis=-1)[..., None]
    gap = np.take_along_axis(gaps, first, axis=-1)
    # Hum that is not a whole number of cycles has skirts, which begin well below the line.
    beyond = lines.any(axis=-1, keepdims=True) & (np.arange(pair.top) >= 0.7 * j[first])
    # In a band of noise one curve may be quiet by chance, and the other must not pass for a line.
    standing = beyond & (np.max([np.roll(weaker, k, axis=-1) for k in (-1, 0, 1)], 0) > 4 * gap)
    for coeffs, powers, noise in (
        (part.x, part.power_x, part.noise_x),
        (part.y, part.power_y, part.noise_y),
    ):
        most = 2 * gap * noise[..., None]
        factor = np.where(standing, most / np.maximum(powers, most), 1)
        coeffs *= np.sqrt(factor)
        powers *= factor
    return rows, part
