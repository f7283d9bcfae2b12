"""The first search for the shift between groups that are seen in part: windows, or with gaps."""

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg._core.groups import windows
from curvereg._core.groups.gaps import Group, draw_errors, rough_noise
from curvereg._core.paper.search import centred
from curvereg._core.spectra import ROUNDING

_ROUGHLY = 0.5  # of a curve's standard deviation: a fill this good will do to find the right peak
_LEAST_COMMON = 0.3  # of what the groups share at their best; shorter stretches match by chance
_NO_FIT = 2.0  # the misfit of a curve with its own negative, which nothing exceeds
_DRAWS = 100  # searches with fresh noise, to see whether a rival shift could have won
_NOISE = 1.5  # times the real noise in them, since a rival that lost by luck must get its chance
_STRAYS = 0.03  # the share of them that may end at another shift
_NEAR = 0.04  # of the period: this search is rough, and may miss the fitted shift by so much


def rough_shift(
    x: Group, y: Group, periodic: bool, gain: bool, errors: tuple[Array, Array] | None = None
) -> Array:
    """The shift, in radians, at which the means fit best; one for each draw of `errors`."""
    means = [group.rows.mean(axis=0) for group in (x, y)]
    # Channels count by their noise, and without any by their size.
    noise = rough_noise(x.rows) + rough_noise(y.rows)
    unit = np.sqrt(noise + ROUNDING**2 * means[0].var(axis=-1) + 1e-200)[:, None]
    first, second = ((mean + own) / unit for mean, own in zip(means, errors or (0, 0), strict=True))
    weights = _roughly_seen(x), _roughly_seen(y)
    lags, misfits = windows.lag_misfits(
        first, second, gain=gain, periodic=periodic, weights=weights
    )
    if periodic:
        misfits[..., blind_lags(x, y)[lags]] = _NO_FIT
    return windows.best_lag(lags, misfits) * (2 * np.pi / first.shape[-1])


def blind_lags(x: Group, y: Group) -> Array:
    """Mark the lags, round the cycle, at which gaps leave the groups too little in common."""
    first, second = (fft.rfft(_roughly_seen(group)) for group in (x, y))
    common = fft.irfft(first.conj() * second, x.rows.shape[-1]).sum(axis=0)
    return common < _LEAST_COMMON * common.max()


def has_rival(
    x: Group, y: Group, tau: float, tau_se: float, *, periodic: bool, gain: bool, paired: bool
) -> bool:
    """Might noise have picked the shift `tau` over a separate one?"""
    of_x, of_y = draw_errors(Group(x.rows), Group(y.rows), paired, _DRAWS)
    found = rough_shift(x, y, periodic, gain, (_NOISE * of_x, _NOISE * of_y))
    # A separate shift is one that four standard errors would not reach, or a quarter turn away.
    near = min(4 * _NOISE * tau_se, np.pi / 2) + 2 * np.pi * max(1 / x.rows.shape[-1], _NEAR)
    return bool(np.mean(np.abs(centred(found - tau)) > near) > _STRAYS)


def _roughly_seen(group: Group) -> Array:
    """Weights from 0 to 1: is each time known well enough to tell one shift from a far one?"""
    if group.doubts is None or group.is_dense:
        return group.seen.astype(float)
    bearable = _ROUGHLY**2 * group.rows.mean(axis=0).var(axis=-1, keepdims=True) + 1e-200
    return bearable / (bearable + np.mean(group.doubts**2, axis=0))
