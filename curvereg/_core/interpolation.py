"""Join samples by straight lines."""

from functools import partial

import numpy as np

from curvereg._core.arrays import Array


def interpolate(wanted: Array, turns: Array, values: Array, periodic: bool) -> Array:
    """Read curves sampled at `turns`, in any order, at the times `wanted`.

    Times are in periods and run along the last axis; the other axes broadcast. Missing values are
    bridged. Outside a window that is not periodic the result is NaN.
    """
    if turns.size > turns.shape[-1] or np.isnan(values).any():
        each = np.vectorize(partial(_one_curve, periodic=periodic), signature="(m),(n),(n)->(m)")
        return each(wanted, turns, values)

    # Curves on the same times share the search for the two neighbours of each wanted time.
    turns = turns.ravel() % 1 if periodic else turns.ravel()
    order = np.argsort(turns, kind="stable")
    turns = turns[order]
    if periodic:
        wanted = (wanted - turns[0]) % 1 + turns[0]
        turns, order = np.append(turns, turns[0] + 1), np.append(order, order[0])
    place = np.interp(wanted, turns, np.arange(turns.size), left=np.nan, right=np.nan)
    ndim = max(place.ndim, values.ndim)
    place, values = (np.array(part, copy=None, ndmin=ndim) for part in (place, values))
    left = np.minimum(np.nan_to_num(place), turns.size - 2).astype(np.intp)
    before, after = (np.take_along_axis(values, order[side], -1) for side in (left, left + 1))
    return before + (after - before) * (place - left)


def _one_curve(wanted: Array, turns: Array, values: Array, periodic: bool) -> Array:
    known = np.isfinite(values)
    turns, values = turns[known], values[known]
    if periodic:
        return np.interp(wanted, turns, values, period=1)
    order = np.argsort(turns, kind="stable")
    return np.interp(wanted, turns[order], values[order], left=np.nan, right=np.nan)
