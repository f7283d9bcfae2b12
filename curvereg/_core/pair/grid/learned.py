"""The test for ``noise="auto"``: learn the noise from the residual, fit again, and test."""

from functools import partial

import numpy as np

from curvereg._core import diagnostics
from curvereg._core.arrays import Array
from curvereg._core.pair.bands import Bands, combine, dyadic_bands, single_band
from curvereg._core.pair.findings import LEVEL, UNDERRATED, Findings, has_slow_excess, is_drowned
from curvereg._core.pair.grid import colour, sparse
from curvereg._core.pair.grid.estimate import (
    Estimate,
    Pair,
    Residual,
    estimate,
    fit_as_white,
    subtract,
    widen,
)
from curvereg._core.pair.grid.leftover import (
    Leftover,
    across_channels,
    examine,
    sample_noise,
    seam_variance,
    shift_variance,
)
from curvereg._core.pair.grid.outcome import Outcome
from curvereg._core.pair.inputs import Settings

#: Each test's share of the level. The bands end at 2, 4, 8 and 16 cycles; the higher a band, the
#: more easily its excess is the corner of smoothed noise. Above
#: 16 cycles only lines and features count.
_BAND_SHARES = np.array([0.87, 0.09, 0.036, 0.004])
_LINE_SHARE, _FEATURE_SHARE = 0.035, 0.125
_DIFFERENT = 0.005  # below this p-value the residual is a difference, and no guide to the noise
#: A fit weighs no frequency by more than this against the noisiest, since a spectrum that falls
#: further is mostly misfit and leakage.
_WEIGHT_RANGE = 1e3
_LIKELY = 0.1  # the noise is called correlated if the chance that it is white is below this
_CLEAR = 0.02  # an account of the noise with less than this chance is ruled out
_FIT_DOF = 30.0  # a spectrum is known at one frequency about as well as a variance on this many


def compare(pair: Pair, x: Array, settings: Settings, quiet: int, known: bool) -> Outcome:
    """Above the frequency `quiet` only noise is expected. `known` says that sigma was given."""
    n = x.shape[-1]
    if isinstance(settings.weights, str):
        nu, bands = None, dyadic_bands(quiet, settings.weights, 2**_BAND_SHARES.size)
    else:
        nu, bands = settings.weights, single_band(settings.weights)
    plan = colour.layout(n, bands, known)
    plain, residual = fit_as_white(pair, n, nu, settings.gain, None if known else quiet)
    as_given, humming = pair, np.zeros(len(x), bool)
    if nu is None:
        pair, plain, humming = _take_out_hum(pair, plain, residual, settings.gain, quiet)

    found = plain
    left = examine(pair, x, found, residual, plan)
    coloured = np.logical_or.reduce(~colour.is_white(left.levels, pair.noise(found.gain), plan), 1)
    rows = np.flatnonzero(coloured)
    if rows.size:
        part = pair.take(rows)
        again = _refit(part, found.take(rows), left.levels[rows], plan, nu, settings.gain)
        found = found.replaced(rows, again)
        left.put(rows, examine(part, x[rows], again, subtract(part, again, n), plan))

    posterior = colour.weigh(left.levels, pair.noise(found.gain), plan)
    tails, chi2 = _test_bands(left, found, posterior, bands, plan)
    shares = _BAND_SHARES[: tails.shape[-1]] / _BAND_SHARES[: tails.shape[-1]].sum()
    tests = tails, shares, chi2
    if nu is None:
        tests = _with_sparse_tests(pair, found, left, coloured, *tests)
    sharing, repetition, inflation = None, np.ones(1), np.ones(1)
    if x.shape[1] > 1:
        spectrum = colour.spectrum(left.levels, pair.noise(found.gain), plan)
        sharing, inflation = across_channels(left.aligned - x, found, spectrum, plan)
        repetition = sharing.repetition()
    verdict = combine(*tests, repetition)

    # The noise is learned from above the highest band that plainly differs.
    differs = tails < _DIFFERENT * _BAND_SHARES[: tails.shape[-1]]
    view = (differs * np.arange(1, tails.shape[-1] + 1)).max(axis=-1)
    chosen = posterior.take((*np.indices(view.shape), view))
    # Shapes that differ have no true shift, and the plain fit overlays them best.
    different = coloured & (verdict.pvalue < _DIFFERENT)
    found = found.replaced(np.flatnonzero(different), plain.take(different))
    rows = np.flatnonzero(different | humming)
    if rows.size:
        left.aligned[rows] = subtract(as_given.take(rows), found.take(rows), n).aligned
    variance, dof = shift_variance(found, left, chosen, view, plan)
    rows = np.flatnonzero(coloured)
    if rows.size:
        variance[rows] += seam_variance(found.take(rows), left.aligned[rows] - x[rows])

    untested = plan.starts >= bands.nu.size
    sloping = ~colour.is_flat(left.levels[..., untested], plan.counts[untested])
    white = posterior.chances[..., 0]  # in each view
    uneven = np.any(left.evenness < _CLEAR, axis=1)
    suspect = ~found.identified
    suspect[rows] |= is_drowned(x[rows], left.aligned[rows] - x[rows])
    findings = Findings(
        correlated=np.any(sloping | (chosen.chances[..., 0] < _LIKELY), axis=1),
        uneven=uneven,
        humming=humming,
        odd=(sloping | (white[..., -1] < _CLEAR)).any(axis=1) | uneven | humming,
        slow=(verdict.band < 2) & has_slow_excess(left.powers) & (nu is None),
        suspect=suspect & coloured & plain.identified,
    )
    flags = findings.warnings(verdict.pvalue, verdict.statistic)
    if known:
        total = 2 * left.powers[..., bands.nu.size :].sum(axis=-1) / pair.noise(found.gain)
        flags[UNDERRATED] = np.any(diagnostics.is_excessive(total, 2 * pair.top), axis=1)
    return Outcome(
        pair=pair,
        found=found,
        aligned=left.aligned,
        verdict=verdict,
        variance=variance * inflation,
        dof=dof,
        flags=flags,
        findings=findings,
        sharing=sharing,
        sample_noise=partial(sample_noise, left, chosen, view, plan, verdict.pvalue[0] <= LEVEL),
    )


def _take_out_hum(
    pair: Pair, found: Estimate, residual: Residual, gain: bool, quiet: int
) -> tuple[Pair, Estimate, Array]:
    """Return the pairs and their fits without hum, and which had any. Updates `residual`."""
    humming = np.zeros(len(found.tau), bool)
    rows, quieter = sparse.without_hum(pair)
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


def _refit(
    pair: Pair,
    before: Estimate,
    levels: Array,
    plan: colour.BinLayout,
    nu: Array | None,
    gain: bool,
) -> Estimate:
    """Fit with each frequency divided by its noise."""
    spectrum = colour.spectrum(levels, pair.noise(before.gain), plan)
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


def _test_bands(
    left: Leftover,
    found: Estimate,
    posterior: colour.Posterior,
    bands: Bands,
    plan: colour.BinLayout,
) -> tuple[Array, Array]:
    """Each band's tail, and its sum in units of the noise expected there."""
    size = bands.nu.size
    sums = np.add.reduceat(left.powers[..., :size] * bands.nu, bands.starts, axis=-1)
    fitted = np.add.reduceat(widen(found.fitted, size) * bands.nu, bands.starts, axis=-1)
    tails, expected = colour.band_tails(sums, fitted / bands.mean, posterior, plan)
    return tails, sums * bands.mean / expected


def _with_sparse_tests(
    pair: Pair,
    found: Estimate,
    left: Leftover,
    coloured: Array,
    tails: Array,
    shares: Array,
    chi2: Array,
) -> tuple[Array, Array, Array]:
    """Add a test for a line and one for a feature to the bands' tails, shares and sums."""
    floor = pair.floor(found.gain)
    line = sparse.line_tail(pair, found.gain, left.powers, floor)
    # A feature too faint to colour the residual is left to the bands.
    feature = np.ones_like(floor), np.zeros_like(floor)
    rows = np.flatnonzero(coloured)
    if rows.size:
        white = left.powers[rows, :, pair.top // 2 :].mean(axis=-1) + floor[rows]
        # A step raises the lowest frequencies far above the highest; a glitch does not.
        steep = left.powers[rows, :, :4].mean(axis=-1) > 20 * white
        residual = left.evened(pair, found, rows)
        narrow, feature[1][rows] = sparse.feature_tail(
            residual, found.tau[rows], floor[rows], steep
        )
        # Noise that is loud in one place only has aligned phases too.
        broad = np.where(left.evenness[rows] < _CLEAR, 1, sparse.symmetry_tail(residual, white))
        # The narrow test pays a price for heavy tails, which its discount covers only in part.
        feature[0][rows] = np.minimum(3 * narrow, broad)
    shares = np.append(shares * (1 - _LINE_SHARE - _FEATURE_SHARE), [_LINE_SHARE, _FEATURE_SHARE])
    return np.dstack([tails, line[0], feature[0]]), shares, np.dstack([chi2, line[1], feature[1]])
