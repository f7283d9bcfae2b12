"""What a jump between two samples adds to the error of the shift.

The samples are the same wherever between them the jump lies. However little noise there is, it
then places a curve only to within a sample.
"""

import numpy as np

from curvereg._core.arrays import IN_CACHE, Array, row_slices
from curvereg._core.fit import Fit
from curvereg._core.pair.inputs import Curves

#: A jump is this many times both steps beside it, and the curve's range at most this many jumps.
_SUDDEN = 3


def with_jumps(fit: Fit, x: Curves, periodic: bool) -> Fit:
    """Widen `tau_se` for the jumps of x, if its samples are evenly spaced."""
    spacing = np.diff(x.times()[0, 0])
    if np.ptp(spacing) > 1e-6 * abs(spacing[0]):
        return fit
    step, tau_se = 2 * np.pi * abs(spacing[0]), fit.tau_se.copy()
    precise = np.flatnonzero(tau_se < step)  # in the rest the noise matters more
    for part in row_slices(precise.size, x.values[0].size, IN_CACHE):
        rows = precise[part]
        # Two curves' jumps may be a whole step further apart than they seem: two standard errors.
        tau_se[rows] = np.hypot(tau_se[rows], _share_of_jumps(x.values[rows], periodic) * step / 2)
    return fit._replace(tau_se=tau_se)


def _share_of_jumps(values: Array, periodic: bool) -> Array:
    """Their share of the squared steps that stand out of the noise, in any channel."""
    steps = np.abs(np.diff(values, prepend=values[..., -1:] if periodic else values[..., :1]))
    least = (np.fmax.reduce(values, axis=-1) - np.fmin.reduce(values, axis=-1)) / _SUDDEN
    beside = np.fmax(np.roll(steps, 1, axis=-1), np.roll(steps, -1, axis=-1))
    sudden = steps > np.fmax(_SUDDEN * beside, least[..., None])
    index = np.nonzero(sudden.any(axis=-1))
    steps = np.nan_to_num(steps[index])
    jumps = steps * sudden[index]
    steps *= (steps > _SUDDEN * np.median(steps, axis=-1, keepdims=True)) | (jumps > 0)
    shares = np.zeros(least.shape)
    shares[index] = np.vecdot(jumps, jumps) / (np.vecdot(steps, steps) + 1e-300)
    return shares.max(axis=1)
