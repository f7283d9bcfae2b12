"""The test for ``noise="auto"``: judge the residual by the noise that it shows itself."""

from functools import partial

import numpy as np
from scipy import special

from curvereg._core import diagnostics
from curvereg._core.arrays import Array
from curvereg._core.cautions import LEVEL
from curvereg._core.pair import baseline
from curvereg._core.pair.bands import Bands, Verdict, combine, dyadic_bands, single_band
from curvereg._core.pair.findings import UNDERRATED, Findings, is_drowned
from curvereg._core.pair.grid import colour, errors, sparse
from curvereg._core.pair.grid.estimate import Pair, subtract, widen
from curvereg._core.pair.grid.outcome import Outcome
from curvereg._core.pair.grid.smoothness import Signs, signs_of_shape
from curvereg._core.pair.grid.weighted import WeightedFit, fit_weighted
from curvereg._core.pair.inputs import Settings

#: Each test's share of the level. The bands end at 2, 4, 8 and 16 cycles; the higher a band, the
#: more easily its excess is the corner of smoothed noise. Above them only lines and features count.
_BAND_SHARES = np.array([0.87, 0.09, 0.036, 0.004])
_LINE_SHARE, _FEATURE_SHARE = 0.035, 0.125
#: If the residual is white, a test is skipped unless its tail is under this many times its share.
#: The p-value that it could give is 0.98 or more.
_NOTABLE = 4
_DIFFERENT = 0.005  # below this p-value the residual is a difference, and no guide to the noise
_LIKELY = 0.1  # the noise is called correlated if the chance that it is white is below this
_CLEAR = 0.02  # an account of the noise with less than this chance is ruled out
_RAISED = 5  # times the floor; two frequencies of white noise seldom average so much
_ONE_SIDED = 0.5  # one colour in both curves looks so one-sided in 5% of pairs or fewer
_STEP_RISE = 20  # a step raises the lowest frequencies this far above the highest; a glitch doesn't
_TAIL_PRICE = 3  # the test for a narrow feature allows for heavy tails only in part


def compare(pair: Pair, x: Array, settings: Settings, quiet: int, known: bool) -> Outcome:
    """Above the frequency `quiet` only noise is expected. `known` says that sigma was given."""
    n = x.shape[-1]
    if isinstance(settings.weights, str):
        nu, bands = None, dyadic_bands(quiet, settings.weights, 2**_BAND_SHARES.size)
    else:
        nu, bands = settings.weights, single_band(settings.weights)
    plan = colour.layout(n, bands, known)
    fit = fit_weighted(pair, x, nu, settings.gain, quiet, plan)
    left, signs = fit.left, signs_of_shape(fit, x)
    against_steep = np.log(signs.one_sided)
    white = left.powers[..., pair.top // 2 :].mean(axis=-1) + pair.floor(fit.found.gain)

    tails, shares, chi2 = _test_bands(fit, white, against_steep, bands, plan)
    # The noise is learned from above the highest band that plainly differs.
    differs = tails < _DIFFERENT * _BAND_SHARES[: shares.size]
    view = (differs * np.arange(1, shares.size + 1)).max(axis=-1)
    chosen, changed = fit.posterior, fit.coloured[:, None] | (view > 0)
    for each in np.unique(view[changed]):
        at = changed & (view == each)
        above = colour.weigh(left.levels[at], plan, each, against_steep[at])
        chosen.chances[at], chosen.log_scales[at] = above
    if nu is None:
        tails, shares, chi2 = _with_sparse_tests(fit, white, signs.wraps, tails, shares, chi2)
    sharing, inflation = None, np.ones(1)
    if x.shape[1] > 1:
        sharing, inflation = errors.across_channels(fit.found, left, x, plan)
    verdict = combine(tails, shares, chi2, 1 if sharing is None else sharing.repetition())

    # Shapes that differ have no true shift, and the plain fit overlays them best.
    different = fit.coloured & (verdict.pvalue < _DIFFERENT)
    found = fit.found.replaced(np.flatnonzero(different), fit.plain.take(different))
    if (rows := np.flatnonzero(different | fit.humming)).size:
        left.aligned[rows] = subtract(pair.take(rows), found.take(rows), n).aligned
    variance, dof = errors.shift_variance(found, left, chosen, view, plan)
    if (rows := np.flatnonzero(fit.coloured)).size:
        variance[rows] += errors.seam_variance(found.take(rows), left.aligned[rows] - x[rows])

    findings = _findings(fit, x, found.tau, verdict, signs, chosen, plan, bands)
    flags = findings.warnings(verdict.pvalue)
    if known:
        total = 2 * left.powers[..., bands.nu.size :].sum(axis=-1) / left.unit
        flags[UNDERRATED] = np.any(diagnostics.is_excessive(total, 2 * pair.top), axis=1)
    rejected = verdict.pvalue[0] <= LEVEL
    return Outcome(
        pair=fit.pair,
        found=found,
        aligned=left.aligned,
        verdict=verdict,
        variance=variance * inflation,
        dof=dof,
        flags=flags,
        findings=findings,
        sample_noise=partial(errors.sample_noise, left, chosen, view, plan, rejected),
        sharing=sharing,
    )


def _test_bands(
    fit: WeightedFit, white: Array, against_steep: Array, bands: Bands, plan: colour.BinLayout
) -> tuple[Array, Array, Array]:
    """Each band's tail, its share of the level, and its chi-squared.

    `white` is the residual's mean power in the upper half of the frequencies.
    """
    size, shares = bands.nu.size, _BAND_SHARES[: bands.starts.size]
    sums = np.add.reduceat(fit.left.powers[..., :size] * bands.nu, bands.starts, axis=-1)
    fitted = np.add.reduceat(widen(fit.found.fitted, size) * bands.nu, bands.starts, axis=-1)
    kept = np.maximum(1 - fitted / bands.mean, 0.1)
    as_white = 2 * sums / kept / bands.mean / white[..., None]
    notable = as_white > special.chdtri(bands.dof, np.minimum(_NOTABLE * shares, 1)) / bands.dof
    sums /= fit.left.unit[..., None]
    tails, ratios = np.ones(sums.shape), as_white * kept
    for band in range(shares.size):
        rows = np.flatnonzero(fit.coloured | notable[..., band].any(axis=1))
        above = colour.weigh(fit.left.levels[rows], plan, band + 1, against_steep[rows])
        at = np.s_[rows, :, band]
        tails[at], ratios[at] = colour.band_tail(sums[at], kept[at], above, plan, band)
    return tails, shares / shares.sum(), ratios * bands.mean


def _with_sparse_tests(
    fit: WeightedFit, white: Array, wraps: Array, tails: Array, shares: Array, chi2: Array
) -> tuple[Array, Array, Array]:
    """Add a test for a line and one for a feature to those of the bands."""
    pair, found, left = fit.pair, fit.found, fit.left
    floor = pair.floor(found.gain)
    line, line_chi2 = np.ones_like(floor), np.zeros_like(floor)
    notable = sparse.has_peak(left.powers, white, _NOTABLE * _LINE_SHARE)
    if (rows := np.flatnonzero(fit.coloured | notable.any(axis=1))).size:
        line[rows], line_chi2[rows] = sparse.line_tail(pair, found.gain, left.powers, floor, rows)
    # A feature too faint to colour the residual is left to the bands.
    feature, feature_chi2 = np.ones_like(floor), np.zeros_like(floor)
    if (rows := np.flatnonzero(fit.coloured)).size:
        white = white[rows]
        steep = left.powers[rows, :, :4].mean(axis=-1) > _STEP_RISE * white
        residual = left.evened(pair, found, rows)
        narrow, feature_chi2[rows] = sparse.feature_tail(
            residual, found.tau[rows], floor[rows], steep
        )
        # Noise that is loud in one place only has aligned phases too.
        broad = np.where(left.evenness[rows] < _CLEAR, 1, sparse.symmetry_tail(residual, white))
        feature[rows] = np.minimum(_TAIL_PRICE * narrow, broad)
    feature = np.minimum(feature, wraps)
    shares = np.append(shares * (1 - _LINE_SHARE - _FEATURE_SHARE), [_LINE_SHARE, _FEATURE_SHARE])
    return np.dstack([tails, line, feature]), shares, np.dstack([chi2, line_chi2, feature_chi2])


def _findings(
    fit: WeightedFit,
    x: Array,
    tau: Array,
    verdict: Verdict,
    signs: Signs,
    chosen: colour.Posterior,
    plan: colour.BinLayout,
    bands: Bands,
) -> Findings:
    """`chosen` is the view from which the noise was learned."""
    left, untested = fit.left, plan.starts >= bands.nu.size
    sloping = ~colour.is_flat(left.levels[..., untested], plan.counts[untested])
    odd, rejected = np.any(sloping, axis=1), verdict.pvalue <= LEVEL
    against_steep = np.log(signs.one_sided[rejected])
    above = colour.weigh(left.levels[rejected], plan, bands.starts.size, against_steep)
    odd[rejected] |= np.any(above.chances[..., 0] < _CLEAR, axis=1)
    uneven = np.any(left.evenness < _CLEAR, axis=1)
    drowned = fit.coloured.copy()
    if drowned.any():
        drowned[drowned] = is_drowned(x[drowned], left.aligned[drowned] - x[drowned])
    # If a band differs and the frequencies below it are raised too, it may be the corner of noise.
    raised = left.powers[..., :2].mean(axis=-1) > _RAISED * left.levels[..., -1] * left.unit
    corner = np.any(raised & (signs.wraps > _CLEAR), axis=1) & ~drowned
    corner &= (verdict.band > 0) & (verdict.band < bands.starts.size)
    shapely = np.any((signs.one_sided < _ONE_SIDED) | (signs.too_clean < _CLEAR), axis=1)
    doubtful = drowned | shapely | ~fit.found.identified
    odd |= corner | uneven | fit.humming
    slow = np.zeros_like(odd)
    if (rows := np.flatnonzero(rejected & ~odd)).size:
        residual = left.aligned[rows] - x[rows]
        slow[rows] = (verdict.band[rows] < 2) & baseline.may_drift(
            residual, verdict.statistic[rows]
        )
        slow[rows] |= baseline.may_sway(x[rows], residual, tau[rows])
    return Findings(
        correlated=np.any(sloping | (chosen.chances[..., 0] < _LIKELY), axis=1),
        uneven=uneven,
        humming=fit.humming,
        odd=odd,
        slow=slow,
        suspect=doubtful & fit.coloured & fit.plain.identified,
    )
