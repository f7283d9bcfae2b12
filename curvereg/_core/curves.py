"""The check of sampled curves that pairs, groups and stacks share."""

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core.arrays import Array, as_real, first_place, require_finite

MIN_SAMPLES = 8
MAX_SAMPLES = 10_000_000


def as_curves(
    values: ArrayLike, name: str, *, omit: bool = False, cure: str = "", minimum: int = MIN_SAMPLES
) -> Array:
    """Check curves along the last axis. With `omit`, every non-finite value becomes NaN."""
    array = as_real(values, name)
    n = array.shape[-1] if array.ndim else 1
    if n < minimum:
        hint = "; if it holds a curve in each column, transpose it" if array.ndim > 1 else ""
        raise ValueError(
            f"{name} has too few samples: {n} along its last axis, and at least {minimum} are "
            f"needed{hint}"
        )
    if n > MAX_SAMPLES:
        raise ValueError(f"{name} has {n:,} samples, over the limit of {MAX_SAMPLES:,}; bin them")
    if not array.size:
        raise ValueError(f"{name} has shape {array.shape}, so it holds no curve; give at least one")
    low, high = array.min(axis=-1), array.max(axis=-1)
    if not (np.isfinite(low) & np.isfinite(high)).all():
        if not omit:
            require_finite(array, name, cure)
        array = np.where(np.isfinite(array), array, np.nan)
        scarce = np.isfinite(array).sum(axis=-1) < minimum
        if scarce.any():
            raise ValueError(
                f"{first_place(name, scarce)} has too few samples once the missing ones are left "
                f"out; at least {minimum} are needed"
            )
        low, high = np.nanmin(array, axis=-1), np.nanmax(array, axis=-1)
    spread = high - low
    unusable = (spread <= 1e-15 * np.abs(high)) | (spread < 1e-50) | (spread > 1e50)
    if unusable.any():
        constant = spread <= 1e-15 * np.abs(high)
        if constant.any():
            raise ValueError(
                f"{first_place(name, constant)} is constant, so it has no shape to shift; check "
                "that it is the right column, or leave it out"
            )
        raise ValueError(f"{name} varies by less than 1e-50 or more than 1e50; change its units")
    return array
