"""The fit under noise of unknown colour: as if white, then without hum, then weighted."""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.pair import hum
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

#: A fit weighs no frequency by more than this against the noisiest, since a spectrum that falls
#: further is mostly misfit and leakage.
_WEIGHT_RANGE = 1e3
_PACKET = 2.7  # times its strongest frequency; hum with its skirts has at most 2.5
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
    rows, quieter = hum.turned_down(pair)
    if not rows.size:
        return pair, found, humming
    again = estimate(quieter, None, gain, 2.0 * (pair.top - quiet))
    cleared = subtract(quieter, again, residual.aligned.shape[-1])
    # A wave packet also stands above a gap, but it is broad, and cancels at the shape's shift.
    removed = pair.power_x[rows] - quieter.power_x
    broad = removed.sum(axis=-1) > _PACKET * removed.max(axis=-1)
    at_gap = np.vecdot(removed > 0, quieter.power_x + quieter.power_y / again.gain[..., None] ** 2)
    packet = np.any(broad & ((residual.powers[rows] - cleared.powers).sum(axis=-1) < at_gap), 1)
    clear = again.identified & ~packet  # if not identified, the line is all the shape there is
    rows, quieter, again = rows[clear], quieter.take(clear), again.take(clear)
    humming[rows] = True
    residual.aligned[rows], residual.powers[rows] = cleared.aligned[clear], cleared.powers[clear]
    return pair.replaced(rows, quieter), found.replaced(rows, again), humming
