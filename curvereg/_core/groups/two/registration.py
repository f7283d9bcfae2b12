"""Find the shift between two groups, whether they are whole cycles, windows or have gaps."""

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg._core.groups import windows
from curvereg._core.groups.two.aligned import Aligned, Design, aligned_at, draw_errors
from curvereg._core.groups.two.contrast import GroupContrast
from curvereg._core.groups.two.gaps import Group, rough_noise
from curvereg._core.paper.search import centred
from curvereg._core.spectra import ROUNDING

_ROUNDS = 8  # the weights depend on the shift, so the fit is repeated; three rounds mostly do
_SETTLED = 1e-4  # of a sample, and of the gain
_LONGEST_STEP = 0.03  # of the period; a straight line follows a curve only so far
_ROUGHLY = 0.5  # of a curve's standard deviation: a fill this good will do to find the right peak
_LEAST_COMMON = 0.3  # of what the groups share at their best; shorter stretches match by chance
_NO_FIT = 2.0  # the misfit of a curve with its own negative, which nothing exceeds
_SEARCHES = 100  # with fresh noise, to see whether a rival shift could have won
_NOISE = 1.5  # times the real noise in them, since a rival that lost by luck must get its chance
_STRAYS = 0.03  # the share of them that may end at another shift
_NEAR = 0.04  # of the period: the search is rough, and may miss the fitted shift by so much


def register(x: Group, y: Group, design: Design) -> GroupContrast:
    """Search for the shift, and refine it and the gains by Newton's method."""
    n, gains = x.rows.shape[-1], np.ones((x.rows.shape[1], 1))
    if design.periodic and x.doubts is None:
        # Every shift is tried at once. The noise of pairs depends on it, so they start unpaired.
        unpaired = design._replace(paired=False)
        if design.gain:
            gains = GroupContrast(aligned_at(x, y, unpaired, 0, gains)).further_gains()
        shift = GroupContrast(aligned_at(x, y, unpaired, 0, gains)).peak().tau * n / (2 * np.pi)
    else:
        shift = rough_shift(x, y, design)
    longest, reach = max(_LONGEST_STEP * n, 0.5), n * (1 if design.periodic else windows.REACH)
    for _ in range(_ROUNDS):
        shift = float(np.clip(wrapped(shift, n), -reach, reach))
        found = GroupContrast(aligned_at(x, y, design, shift, gains))
        step, further = found.step(found.difference), found.further_gains()
        if max(abs(step), np.abs(further - 1).max()) < _SETTLED:
            break
        shift, gains = shift + np.clip(step, -longest, longest), gains * further
    return found


def wrapped(shift: Array, n: int) -> Array:
    return centred(2 * np.pi * shift / n) * n / (2 * np.pi)


def has_rival(x: Group, y: Group, found: Aligned, error: float) -> bool:
    """Might noise have picked the shift, of standard error `error`, over a separate one?"""
    if not found.design.periodic and windows.repeats(x.rows.mean(axis=0), found.design.gain):
        return True
    draws = draw_errors(x.rows, y.rows, found.design.paired, _SEARCHES)
    shifts = rough_shift(x, y, found.design, _NOISE * np.array(draws))
    # A separate shift is one that four standard errors would not reach, or a quarter turn away.
    near = min(4 * _NOISE * error, found.n / 4) + max(1, _NEAR * found.n)
    return bool(np.mean(np.abs(wrapped(shifts - found.shift, found.n)) > near) > _STRAYS)


def blind_lags(x: Group, y: Group) -> Array:
    """Mark the lags, round the cycle, at which gaps leave the groups too little in common."""
    first, second = (fft.rfft(_roughly_seen(group)) for group in (x, y))
    common = fft.irfft(first.conj() * second, x.rows.shape[-1]).sum(axis=0)
    return common < _LEAST_COMMON * common.max()


def rough_shift(x: Group, y: Group, design: Design, errors: Array | float = 0.0) -> Array:
    """Where the means fit best at the times that both show; for each draw of `errors`, if any."""
    means = np.array([x.rows.mean(axis=0), y.rows.mean(axis=0)])
    # Channels count by their noise, and without any by their size.
    noise = rough_noise(x.rows) + rough_noise(y.rows) + ROUNDING**2 * means[0].var(axis=-1)
    first, second = (means[:, None] + errors) / np.sqrt(noise + 1e-200)[:, None]
    weights = _roughly_seen(x), _roughly_seen(y)
    lags, misfits = windows.lag_misfits(
        first, second, gain=design.gain, periodic=design.periodic, weights=weights
    )
    if design.periodic:
        misfits[..., blind_lags(x, y)[lags]] = _NO_FIT
    return windows.best_lag(lags, misfits).squeeze()


def _roughly_seen(group: Group) -> Array:
    """Weights from 0 to 1: is each time known well enough to tell one shift from a far one?"""
    if group.doubts is None or group.is_dense:
        return group.seen.astype(float)
    bearable = _ROUGHLY**2 * group.rows.mean(axis=0).var(axis=-1, keepdims=True) + 1e-200
    return bearable / (bearable + np.mean(group.doubts**2, axis=0))
