"""Does a series keep to the period at which it was cut? If not, its mean cycle is smeared."""

import numpy as np
from scipy import fft, special

from curvereg._core.arrays import Array

#: How often a steady series may be said to drift.
_FALSE_ALARMS = 1e-3
#: A drift matters once it leaves the mean cycle less than this share of its amplitude.
_KEPT = 0.95
#: Drifts are tried in steps that turn the last cycle by at most one part in this many.
_FINENESS = 64
_LONGEST = 100_000  # cycles from first to last; more would make the search slow


def own_period(curves: Array, numbers: Array) -> float | None:
    """Return the period that consecutive cycles keep, as a share of theirs; None if it is theirs.

    `numbers` counts the cycles. The strongest wave in a drifting series turns by a steady angle
    from each to the next, so its coefficients add up to more once that turn is undone.
    """
    spacing = np.gcd.reduce(np.diff(numbers))
    places = ((numbers - numbers[0]) // spacing).astype(np.intp)
    if places[-1] > _LONGEST:
        return None
    filled = np.ma.masked_invalid(curves)
    filled = filled - filled.mean(axis=1, keepdims=True)
    waves = fft.rfft(np.where(filled.mask, filled.mean(axis=0).filled(0), filled))[:, 1:]
    strongest = np.argmax(np.sum(np.abs(waves) ** 2, axis=0))
    series = np.zeros(places[-1] + 1, complex)
    series[places] = waves[:, strongest]
    size, count = fft.next_fast_len(_FINENESS * series.size), len(places)
    explained = np.abs(fft.fft(series, size)) ** 2 / count
    best = explained.argmax()
    if explained[0] >= _KEPT**2 * explained[best]:
        return None
    dof = 2 * count - 3
    scatter = max(np.sum(np.abs(series) ** 2) - explained[best], 1e-12 * explained[best]) / dof
    # Pure noise has a best turn too, among about as many as there are cycles.
    chance = special.fdtrc(2, dof, (explained[best] - explained[0]) / 2 / scatter)
    if chance * count > _FALSE_ALARMS:
        return None
    return float(1 / (1 + fft.fftfreq(size)[best] / spacing / (strongest + 1)))
