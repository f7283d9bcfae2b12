"""The search over shifts, shared by curves, groups, simulations and LoFT.

Every criterion here comes down to the highest point of a trigonometric polynomial,

    M(tau) = Re sum_j cross_j exp(i j tau),    j = 1, ..., N.

With ``cross = nu * Y * conj(Y_sharp)`` that point minimises the paper's distance
``sum_j nu_j |Y_j - exp(-i j tau) Y_sharp_j|^2``. M is scanned on a grid; a bound on its curvature
tells which cells could hold the maximum; each of those is solved to rounding error.
"""

from functools import lru_cache
from math import isqrt
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from curvereg._core.arrays import Array, row_slices

_OVERSAMPLING = 8  # grid points in one cycle of the highest frequency
_ORDERS = np.arange(13)  # of the Taylor series in a cell, whose error is (pi / 8)^13 / 13! < 1e-15
_SLOPE = np.diag(_ORDERS[1:].astype(float), -1)  # series @ _SLOPE is the series' derivative
_JET = np.hstack([np.eye(_ORDERS.size), _SLOPE, _SLOPE @ _SLOPE])
_FINE = np.linspace(-1, 1, 257)
_FINE_POWERS = _FINE ** _ORDERS[:, None]
_BEND = np.where(_ORDERS > 2, _ORDERS * (_ORDERS - 1.0), 0)
_TIE = 1e-14  # peaks this close, relative to their height, differ by rounding alone


class Peak(NamedTuple):
    """The maximum of M: its place in [0, 2 pi), its height, and whether another peak is close."""

    tau: Array
    height: Array
    rivalled: Array


def best_shift(cross: Array, margin: Array | float = 0.0) -> Peak:
    """Find the global maximum of M for each row of `cross`, of shape (..., N).

    A row is `rivalled` if a separate peak comes within `margin` of the highest one. Of peaks that
    tie, the one nearest to no shift is returned.
    """
    shape, n_freq = cross.shape[:-1], cross.shape[-1]
    cross = np.ascontiguousarray(cross, dtype=np.complex128).reshape(-1, n_freq)
    margins = (np.zeros(shape) + margin).ravel()
    size = fft.next_fast_len(_OVERSAMPLING * max(n_freq, 2), real=True)
    tau, height, rivalled = np.empty(len(cross)), np.empty(len(cross)), np.empty(len(cross), bool)
    for rows in row_slices(len(cross), size, 2**19):
        tau[rows], height[rows], rivalled[rows] = _search(cross[rows], margins[rows], size)
    return Peak(tau.reshape(shape), height.reshape(shape), rivalled.reshape(shape))


def scan(cross: Array, size: int) -> Array:
    """Evaluate M at ``tau = 2 pi k / size``, with ``size > 2 N``, in the precision of `cross`."""
    n_freq = cross.shape[-1]
    if n_freq <= 32 and size <= 512:
        parts = np.ascontiguousarray(cross).view(cross.real.dtype)
        return parts @ _waves(n_freq, size, parts.dtype)
    spectrum = np.zeros((*cross.shape[:-1], size // 2 + 1), cross.dtype)
    np.multiply(cross, 0.5, out=spectrum[..., 1 : n_freq + 1])
    return fft.irfft(spectrum, size, norm="forward", overwrite_x=True)


def phases(tau: Array, n_freq: int) -> Array:
    """Return ``exp(i j tau)`` for j = 1, ..., N along a new last axis."""
    turn = 1j * np.asarray(tau)[..., None]
    if turn.size * n_freq <= 512 or n_freq <= 4:
        return np.exp(turn * np.arange(1, n_freq + 1))
    # Products are much cheaper than exponentials: write j = step * coarse + fine.
    step = isqrt(n_freq - 1) + 1
    fine = _running_powers(np.exp(turn), step)
    coarse = _running_powers(fine[..., -1:], -(-n_freq // step)) * fine[..., -1:].conj()
    table = coarse[..., :, None] * fine[..., None, :]
    return table.reshape(*turn.shape[:-1], -1)[..., :n_freq]


def _running_powers(base: Array, count: int) -> Array:
    return np.repeat(base, count, axis=-1).cumprod(axis=-1)


def power(coeffs: Array) -> Array:
    """Return squared magnitudes."""
    squares = np.square(coeffs.real)
    squares += np.square(coeffs.imag)
    return squares


def centred(tau: Array) -> Array:
    """Wrap angles into (-pi, pi]; rounding error around half a turn lands on +pi."""
    return np.minimum(np.pi, np.pi + 1e-12 - (np.pi + 1e-12 - tau) % (2 * np.pi))


@lru_cache(maxsize=64)
def _waves(n_freq: int, size: int, dtype: np.dtype) -> Array:
    """The matrix that takes interleaved real and imaginary parts to values on the grid."""
    grid = np.exp(-2j * np.pi / size * np.outer(np.arange(size), np.arange(1, n_freq + 1)))
    return np.ascontiguousarray(grid.view(np.float64).T, dtype)


@lru_cache(maxsize=16)
def _cell_tables(n_freq: int, size: int) -> tuple[Array, Array]:
    """How far M can rise above the grid for each unit of |cross_j|, and the Taylor matrix."""
    reach = np.arange(1, n_freq + 1) * np.pi / size
    taylor = (-1j * reach) ** _ORDERS[:, None] / special.factorial(_ORDERS)[:, None]
    return reach**2 / 2, np.ascontiguousarray(taylor.view(np.float64).T)


def _search(cross: Array, margin: Array, size: int) -> tuple[Array, Array, Array]:
    n_rows, n_freq = cross.shape
    rise = _cell_tables(n_freq, size)[0]
    step = 2 * np.pi / size
    magnitude = np.abs(cross)
    total = magnitude.sum(axis=1)
    flat = total == 0
    # The scan only has to find the cells, so single precision does, with room for its error.
    scale = 1 / np.maximum(total, 1e-300)
    values = scan((cross * scale[:, None]).astype(np.complex64), size)
    highest = values.max(axis=1)
    # Two bounds on the curvature: term by term, and Bernstein's, which is tighter for noise.
    bernstein = np.maximum(highest, -values.min(axis=1)) * rise[-1] / (1 - rise[-1])
    slack = np.minimum(magnitude @ rise * scale, bernstein) + np.minimum(margin, 2 * total) * scale
    promising = values >= (highest - slack - 1e-6).astype(np.float32)[:, None]
    promising[flat, 1:] = False
    row, cell = np.divmod(np.flatnonzero(promising), size)

    series = _expand(cross, row, cell, size)
    offset, height = np.empty((2, row.size))
    for part in row_slices(row.size, _ORDERS.size):
        offset[part], height[part] = _climb(series[part])
    tau = (cell + offset / 2) * step

    starts = np.searchsorted(row, np.arange(n_rows))
    top = np.maximum.reduceat(height, starts)
    level = top - _TIE * np.abs(top)
    # A cell that is highest at its edge holds a slope, not a peak, so it must not win a tie.
    inside = np.abs(offset) < 1
    tied = (height == top[row]) | (inside & (height >= level[row]))
    best = tau[np.lexsort((-np.cos(tau), ~tied, row))[starts]]
    rival = inside & (height >= (level - margin)[row]) & (np.cos(tau - best[row]) < np.cos(step))
    best[best < 0] += 2 * np.pi
    best[best >= 2 * np.pi] = 0
    return best, top, np.logical_or.reduceat(rival, starts) | flat


def _expand(cross: Array, row: Array, cell: Array, size: int) -> Array:
    """The Taylor series of M in the given cells."""
    n_rows, n_freq = cross.shape
    taylor = _cell_tables(n_freq, size)[1]
    series = np.empty((row.size, _ORDERS.size))
    if row.size > 200 * n_rows:  # so many near ties that a scan for each order is cheaper
        for order, column in enumerate(taylor.T):
            factors = np.ascontiguousarray(column).view(np.complex128).conj()
            series[:, order] = scan(cross * factors, size)[row, cell]
        return series
    for part in row_slices(row.size, n_freq):
        moved = cross[row[part]] * phases(cell[part] * (2 * np.pi / size), n_freq)
        series[part] = moved.view(np.float64) @ taylor
    return series


def _climb(series: Array) -> tuple[Array, Array]:
    """Maximise each row's polynomial over one cell, by Newton's method.

    The cell is [-1, 1]. Where the polynomial is not plainly concave, a fine grid gives the start.
    """
    offset = np.zeros(len(series))
    awkward = np.abs(series) @ _BEND > -series[:, 2]
    if awkward.any():
        awkward &= series.any(axis=1)
        offset[awkward] = _FINE[(series[awkward] @ _FINE_POWERS).argmax(axis=1)]
    reach = np.where(awkward, _FINE[1] - _FINE[0], 1)
    low, high = np.maximum(offset - reach, -1), np.minimum(offset + reach, 1)
    jet = (series @ _JET).reshape(len(series), 3, -1)
    powers = np.ones((len(series), _ORDERS.size))
    for _ in range(30):
        powers[:, 1:] = offset[:, None]
        height, slope, bend = np.einsum("rdk,rk->dr", jet, powers.cumprod(axis=1))
        move = slope / np.maximum(-bend, 1e-3 * np.abs(slope) + 1e-300)
        move = np.minimum(np.maximum(offset + move, low), high) - offset
        offset += move
        if np.abs(move).max() < 1e-6:  # convergence is quadratic: what is left is rounding
            break
    return offset, height + move * (slope + move * bend / 2)
