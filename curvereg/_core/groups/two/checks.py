"""Checks on what the group test assumes, and their warnings."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, special

from curvereg._core import cautions, diagnostics
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.groups import inputs, windows
from curvereg._core.groups.two.aligned import Aligned
from curvereg._core.groups.two.contrast import GroupContrast, mean_of
from curvereg._core.groups.two.gaps import Group
from curvereg._core.groups.two.registration import blind_lags, has_rival
from curvereg._core.paper.search import power

NOTHING_TO_TEST = Message(
    "So few frequencies leave nothing to test once the shift and the gain are fitted, so the "
    "p-value is 1. The shift and the gain stand. To compare shapes, use two frequencies or more, "
    "which takes five times a cycle."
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

_LEFT_OVER = 0.2  # a cause explains a misfit if it leaves no more than this share of it
_RARE = 1e-3  # how often a steady series may be said to keep another period
_UNSMEARED = 0.98  # of the mean's amplitude; that much is left by a drift of 2.5 h in all, in 24
_FINENESS = 64  # periods are tried in steps that turn the last cycle by one part in this many
_WILD = 2  # times the noise that the other rows leave in the difference
_AFAR = 0.6  # of a window; beyond that, the overlap would match by chance
_SHARED = 0.6  # correlation of the groups' residuals; pairing would then cut the noise to 40%
_SHARED_ERRORS = 4  # standard errors of that correlation


def doubts_about(
    found: GroupContrast, sides: list[Group], error: float, pvalue: float
) -> dict[Message, bool]:
    """Say which warnings apply. `sides` are the groups before they were aligned."""
    groups, design = found.groups, found.groups.design
    rejected, clear = bool(pvalue <= cautions.LEVEL), found.is_clear()
    x, y = (side.rows for side in sides)
    open_ended = design.periodic and (
        any(windows.ends_differ(rows, however_little=rejected) for rows in (x, y))
        or (rejected and _misfit_is_wrapped(groups))
    )
    # With gaps, the test itself allows for detail that the samples cannot show.
    coarse = rejected and sides[0].doubts is None and _aliasing_explains(found, y)
    blind = rejected and design.periodic and bool(blind_lags(*sides).any())
    at_limit = abs(groups.shift) >= windows.REACH * groups.n - 1e-9
    far = not design.periodic and (at_limit or (rejected and _fit_afar(groups, y)))
    rivalled = not found.is_whole and has_rival(sides[0], sides[1], groups, error)
    return {
        cautions.UNIDENTIFIED: not clear or rivalled or blind or far,
        cautions.TREND: not (clear or design.periodic),
        cautions.OPEN_ENDED: open_ended,
        BLIND: blind,
        TOO_FAR: far and clear,
        cautions.TOO_COARSE: coarse and not open_ended,
        NOTHING_TO_TEST: design.gain and found.shape.size == 1,
        LOOKS_PAIRED: not (design.paired or rejected) and _look_paired(x, groups.y),
        inputs.SIDEWAYS: inputs.is_sideways(x) and inputs.is_sideways(y),
    }


def wild_rows(found: GroupContrast, kept: list[Array]) -> Iterator[Message]:
    """Name a row that alone makes most of the noise in the difference of the means."""
    sides = [found.misfits(rows)[..., 1:] for rows in found.sides]
    squares = [power(rows - rows.mean(axis=0)).sum(axis=-1) for rows in sides]
    usual = sum(np.median(own, axis=0) / len(own) for own in squares) + found.rounding[:, 0]
    names = ["the first group", "the second group"] if len(sides) == 2 else ["the pairs"]
    for name, own, present in zip(names, squares, kept, strict=False):
        sizes = (own / usual / len(own) ** 2).max(axis=1)
        if sizes.max() > _WILD:
            yield Message(
                f"Row {np.flatnonzero(present)[sizes.argmax()]} of {name}, counted from 0, is so "
                "unlike the others that it can hide a difference. Leave it out if it is faulty."
            )


def other_periods(sides: list[Group], kept: list[Array], period: float) -> dict[Message, bool]:
    """Warn of each group whose consecutive cycles were not cut at the period that they keep."""
    return {
        Message(
            f"The shift drifts along the record: the {name} group keeps a period of about "
            f"{share * period:.4g}. Its mean cycle is smeared, and if the periods differ no one "
            "shift fits. Check ",
            Option("period"),
            ", or compare shorter stretches.",
        ): True
        for name, side, own in zip(("first", "second"), sides, kept, strict=True)
        if (share := _own_period(side.rows, np.flatnonzero(own)))
    }


def _own_period(rows: Array, places: Array) -> float | None:
    """The period that the cycles at these places keep, as a share of theirs; None if it is theirs.

    The strongest wave in a drifting series turns by a steady angle from each cycle to the next, so
    its coefficients add up to more once that turn is undone.
    """
    waves = fft.rfft(rows)[..., 1 : (rows.shape[-1] + 1) // 2]
    strength = power(waves).sum(axis=0)
    channel, wave = np.unravel_index(
        np.argmax(strength / strength.sum(axis=-1, keepdims=True)), strength.shape
    )
    spacing, count = np.gcd.reduce(np.diff(places)), len(rows)
    series = np.zeros(np.ptp(places) // spacing + 1, complex)
    series[(places - places[0]) // spacing] = waves[:, channel, wave]
    explained = power(fft.fft(series, fft.next_fast_len(_FINENESS * series.size))) / count
    best, dof = explained.max(), 2 * count - 3
    scatter = max(power(series).sum() - best, 1e-12 * best) / dof
    # Pure noise has a best turn too, among about as many as there are cycles.
    chance = count * special.fdtrc(2, dof, (best - explained[0]) / 2 / scatter)
    if explained[0] >= _UNSMEARED**2 * best or chance > _RARE:
        return None
    return 1 / (1 + fft.fftfreq(explained.size)[explained.argmax()] / spacing / (wave + 1))


def _fit_afar(groups: Aligned, y: Array) -> bool:
    """Would the windows fit much better at a shift beyond those that were tried?"""
    x, y = groups.x.mean(axis=0), y.mean(axis=0) / groups.gains
    unit = x.std(axis=-1, keepdims=True) + 1e-100
    lags, misfits = windows.lag_misfits(x / unit, y / unit, gain=groups.design.gain, share=_AFAR)
    tried = np.abs(lags) <= windows.REACH * groups.n
    return bool(misfits.min() < _LEFT_OVER**2 * misfits[tried].min())


def _misfit_is_wrapped(groups: Aligned) -> bool:
    """Do the means differ mostly where the shift wrapped one? Ends may meet only by chance."""
    residual = groups.y.mean(axis=0) - groups.x.mean(axis=0)
    tau = np.array([2 * np.pi * groups.shift / groups.n])
    return bool(diagnostics.misfit_is_wrapped(residual[None], tau, correlated=True)[0])


def _aliasing_explains(found: GroupContrast, y: Array) -> bool:
    """Could frequencies too fast for the samples, as strong as the fastest seen, be the misfit?

    They pass for slower ones, and turn by the wrong angle unless the shift is whole samples.
    """
    groups = found.groups
    # The top third of the spectrum; a window has two cosines to a frequency.
    spectra = [
        fft.rfft(rows) if groups.design.periodic else fft.dct(rows)
        for rows in (groups.x, y / groups.gains)
    ]
    start = int(np.ceil(groups.n / (3 if groups.design.periodic else 1.5)))
    fastest = [mean_of(spectrum[..., start:]) for spectrum in spectra]
    # Their power, less what noise adds and two standard errors of that.
    shown = np.minimum(
        *(
            (power(value) - noise).sum(-1) - 2 * np.linalg.norm(noise, axis=-1)
            for value, noise in fastest
        )
    )
    aliased = 4 * np.sin(np.pi * groups.shift) ** 2 * np.maximum(shown, 0)
    noise = (found.difference.variance + found.floor).sum(axis=-1)
    misfit = power(found.difference.value).sum(axis=-1) - noise
    return bool((misfit - aliased < _LEFT_OVER * np.maximum(misfit, noise)).all() & aliased.any())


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
