"""Checks on what the group test assumes, and their warnings."""

import numpy as np
from scipy import fft, special

from curvereg._core import cautions
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.cautions import DRIFTING
from curvereg._core.curves import MIN_SAMPLES
from curvereg._core.groups import windows
from curvereg._core.groups.gaps import Group
from curvereg._core.groups.means import mean_of
from curvereg._core.groups.registration import Registration
from curvereg._core.groups.resampling import welch_dof
from curvereg._core.groups.rough_shift import blind_lags, has_rival
from curvereg._core.paper.search import best_shift, centred, power

NOTHING_TO_TEST = Message(
    "So few frequencies leave nothing to test once the shift and the gain are fitted, so the "
    "p-value is 1. The shift and the gain stand. To compare shapes, use two frequencies or more, "
    "which takes five times a cycle."
)
TOO_COARSE = Message(
    "The curves change too fast for their sampling: one shape, sampled at other phases, could "
    "differ this much. The p-value and the interval may be too small. Sample more often."
)
BLIND = Message(
    "The gaps are so wide that at some shifts the groups have hardly any times in common. One of "
    "those might fit, so the small p-value speaks of the other shifts only."
)
TOO_FAR = Message(
    "The shift may be more than a third of the window, which is the most that is tried. Cut longer "
    "windows, or start those of the second group nearer to the same event."
)
LOOKS_PAIRED = Message(
    "Each row of the first group varies together with that row of the second, which can hide a "
    "difference. If they are the same subjects or days, use ",
    Option("paired", True),
    ".",
)
SIDEWAYS = Message(
    "The table has many rows of few samples, and varies more down the rows than along them. If it "
    "holds a curve in each column, transpose it."
)

_LEVEL = 0.05  # a rejection at this level is looked into, in case something else explains it
_LEFT_OVER = 0.2  # a cause explains a misfit if it leaves no more than this share of it
_MOST_CUT = 0.2  # of a curve; cutting off more would often remove a real difference as well
_RARE = 0.01  # how often steady cycles may be said to drift
_LEAST_DRIFT = 0.04  # of the period, from the first cycle to the last: an hour in a day
_DRIFT_FREQUENCIES = 16  # are plenty to see so large a drift
_AFAR = 0.6  # of a window; beyond that, the overlap would match by chance
_SHARED = 0.6  # correlation of the groups' residuals; pairing would then cut the noise to 40%
_SHARED_ERRORS = 4  # standard errors of that correlation


def doubts_about(
    found: Registration,
    sides: list[Group],
    clear: bool,
    tau_se: float,
    pvalue: float,
    in_order: bool,
) -> dict[Message, bool]:
    """Say which warnings apply. `sides` are the groups with all their rows."""
    design, rejected = found.design, bool(pvalue <= _LEVEL)
    x, y = (side.rows for side in sides)
    open_ended = design.periodic and (
        any(windows.ends_differ(side.rows) for side in (found.x, found.y))
        or (rejected and _fit_as_windows(found))
    )
    # With gaps, the test itself allows for detail that the samples cannot show.
    coarse = rejected and found.x.doubts is None and not open_ended and _aliasing_explains(found)
    blind = rejected and design.periodic and bool(blind_lags(found.x, found.y).any())
    far = not design.periodic and (abs(found.tau) >= found.reach or (rejected and _fit_afar(found)))
    rivalled = not found.is_whole and has_rival(
        found.x,
        found.y,
        found.tau,
        tau_se,
        periodic=design.periodic,
        gain=design.gain,
        paired=design.paired,
    )
    top = design.n_freq or (found.n - 1) // 2
    return {
        cautions.UNIDENTIFIED: not clear or rivalled or blind or far,
        cautions.TREND: not (clear or design.periodic),
        cautions.OPEN_ENDED: open_ended,
        BLIND: blind,
        TOO_FAR: far and clear,
        TOO_COARSE: coarse,
        DRIFTING: in_order and design.periodic and _shift_drifts(x, y),
        NOTHING_TO_TEST: design.gain and top == 1 and x.shape[1] == 1,
        LOOKS_PAIRED: not (design.paired or rejected) and _look_paired(x, found.moved(y)),
        SIDEWAYS: _is_sideways(x) and _is_sideways(y),
    }


def _fit_afar(found: Registration) -> bool:
    """Would the windows fit much better at a shift beyond those that were tried?"""
    x, y = found.x.rows.mean(axis=0), found.y.rows.mean(axis=0) / found.gains
    unit = x.std(axis=-1, keepdims=True) + 1e-100
    lags, misfits = windows.lag_misfits(x / unit, y / unit, gain=found.design.gain, share=_AFAR)
    return bool(
        misfits.min() < _LEFT_OVER**2 * misfits[np.abs(lags) <= windows.REACH * found.n].min()
    )


def _fit_as_windows(found: Registration) -> bool:
    """Does the misfit go away if nothing wraps around? The ends may then meet only by chance."""
    if found.n < 2 * MIN_SAMPLES:  # a third of a short curve can hold all of a real difference
        return False
    x, y = found.x.rows, found.y.rows / found.gains
    differences = found.moved(y) - x if found.design.paired else None
    noise = sum(map(_noise, (x, y))) if differences is None else _noise(differences)
    x, y, trust = x.mean(axis=0), y.mean(axis=0), found.trust()
    wrapped = np.mean(windows.level(found.moved(y) - x, trust) ** 2, axis=-1)
    unit = np.sqrt(wrapped + noise)[:, None] + 1e-100
    fit = windows.fit_windows(x / unit, (y / unit)[None], found.design.gain)
    if abs(fit.shifts[0]) > _MOST_CUT * found.n:
        return False
    left = np.nanmean((fit.aligned[0] * unit - x) ** 2, axis=-1)
    return bool(((wrapped > 2 * noise) & (left - noise < _LEFT_OVER * (wrapped - noise))).any())


def _noise(rows: Array) -> Array:
    """The variance, over time, that noise gives to each channel of the mean."""
    return (rows - rows.mean(axis=0)).var(axis=-1).mean(axis=0) / (len(rows) - 1)


def _aliasing_explains(found: Registration) -> bool:
    """Could frequencies too fast for the samples, as strong as the fastest seen, be the misfit?

    They pass for slower ones, and turn by the wrong angle unless the shift is whole samples.
    """
    sides = found.x.rows, found.y.rows / found.gains
    # The top third of the spectrum; a window has two cosines to a frequency.
    spectra = [fft.rfft(rows) if found.design.periodic else fft.dct(rows) for rows in sides]
    start = int(np.ceil(found.n / (3 if found.design.periodic else 1.5)))
    fastest = [mean_of(spectrum[..., start:], 0.0) for spectrum in spectra]
    shown = np.minimum(*((power(mean.value) - mean.variance).sum(axis=-1) for mean in fastest))
    aliased = 4 * np.sin(found.tau * found.n / 2) ** 2 * np.maximum(shown, 0)
    x, y = found.compare()[0].means()
    noise = (x.variance + y.variance).sum(axis=-1)
    misfit = power(y.value - x.value).sum(axis=-1) - noise
    return bool((misfit - aliased < _LEFT_OVER * np.maximum(misfit, noise)).all() & aliased.any())


def _shift_drifts(x: Array, y: Array) -> bool:
    """Do one group's cycles come later and later, faster than the other's?"""
    rates, variances = [], []
    for rows in x, y:
        spectra = fft.rfft(rows)[..., 1 : (rows.shape[-1] + 1) // 2][..., :_DRIFT_FREQUENCIES]
        spectra /= np.linalg.norm(spectra, axis=(0, 2), keepdims=True)
        delays = centred(best_shift((spectra * spectra.mean(axis=0).conj()).sum(axis=1)).tau)
        order = np.arange(len(rows)) - (len(rows) - 1) / 2
        rates.append(delays @ order / (order @ order))
        variances.append((delays - rates[-1] * order).var(ddof=2) / (order @ order) + 1e-30)
    dof = welch_dof(variances, [len(x) - 2, len(y) - 2])
    error = special.stdtrit(dof, 1 - _RARE / 2) * np.sqrt(sum(variances))
    least = 2 * np.pi * _LEAST_DRIFT / (max(len(x), len(y)) - 1)
    return bool(abs(rates[1] - rates[0]) > max(error, least))


def _look_paired(x: Array, y: Array) -> bool:
    """Are the residuals of each row of x like those of that row of the aligned y?"""
    if len(x) != len(y):
        return False
    x, y = (rows - rows.mean(axis=0) for rows in (x, y))
    x, y = (rows - rows.mean(axis=-1, keepdims=True) for rows in (x, y))
    sizes = np.sqrt(np.mean(x**2, axis=(0, 2)) * np.mean(y**2, axis=(0, 2))) + 1e-200
    products = (np.mean(x * y, axis=-1) / sizes).mean(axis=-1)
    others = (np.mean(x * np.roll(y, len(y) // 2, axis=0), axis=-1) / sizes).mean(axis=-1)
    chance = np.sqrt(np.mean(others**2) / len(x))
    # Exact copies hide nothing.
    return bool(max(_SHARED, _SHARED_ERRORS * chance) < products.mean() < 1 - 1e-3)


def _is_sideways(rows: Array) -> bool:
    """Would the rows make better curves read down the columns?"""
    if not rows.shape[-1] < MIN_SAMPLES <= len(rows):
        return False
    down, along = rows.mean(axis=-1), rows.mean(axis=0)
    is_smooth = np.diff(down, axis=0).var(axis=0) < down.var(axis=0)
    return bool((is_smooth & (down.var(axis=0) > along.var(axis=-1))).all())
