"""Find and remove hum: a line that both curves have, above a gap in their spectra.

Its phase has nothing to do with the shape's, yet it would rule the fit.
"""

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg._core.interpolation import interpolate
from curvereg._core.pair.grid.estimate import Pair, transform
from curvereg._core.pair.inputs import Curves

_LOWEST = 9  # a line at a lower frequency is taken for part of the shape
_HEIGHT = 14  # over the half octave below: about where the fit would start to use a line
_LEAST_FILLED = 0.7  # of the places on a grid, for its spectrum to be of use
_END = 12  # the level at each end of a window is the mean of one part in so many


def turned_down(pair: Pair) -> tuple[Array, Pair]:
    """Return the rows that hum, and those pairs with the line lowered to the level of the gap."""
    j = np.arange(_LOWEST - 1, pair.top)
    high = pair.power_x > _HEIGHT / 2 * pair.noise_x[..., None]
    high &= pair.power_y > _HEIGHT / 2 * pair.noise_y[..., None]
    rows = np.flatnonzero(high[..., _LOWEST - 1 :].any(axis=(1, 2)))
    weaker = np.minimum(
        pair.power_x[rows] / pair.noise_x[rows, :, None],
        pair.power_y[rows] / pair.noise_y[rows, :, None],
    )
    above = np.cumsum(weaker[..., ::-1], axis=-1)[..., ::-1]
    gaps = np.maximum((above.take(j // 2, -1) - above.take(j - 1, -1)) / (j - 1 - j // 2), 0.5)
    lines = weaker[..., j] > _HEIGHT * gaps
    humming = lines.any(axis=(1, 2))
    rows, lines, gaps, weaker = rows[humming], lines[humming], gaps[humming], weaker[humming]
    part = pair.take(rows)
    if not rows.size:
        return rows, part

    first = lines.argmax(axis=-1)[..., None]
    gap = np.take_along_axis(gaps, first, axis=-1)
    # Hum that is not a whole number of cycles has skirts, which begin well below the line.
    beyond = lines.any(axis=-1, keepdims=True) & (np.arange(pair.top) >= 0.7 * j[first])
    # In a band of noise one curve may be quiet by chance, and the other must not pass for a line.
    standing = beyond & (np.max([np.roll(weaker, k, axis=-1) for k in (-1, 0, 1)], 0) > 4 * gap)
    for coeffs, powers, noise in (
        (part.x, part.power_x, part.noise_x),
        (part.y, part.power_y, part.noise_y),
    ):
        most = 2 * gap * noise[..., None]
        factor = np.where(standing, most / np.maximum(powers, most), 1)
        coeffs *= np.sqrt(factor)
        powers *= factor
    return rows, part


def in_time(sides: list[Curves], periodic: bool) -> tuple[Array, list[Array]]:
    """Return the rows that hum, and the hum at each sample of x and of y.

    It is sought in windows and single periods, if they are sampled evenly but for some gaps.
    """
    step = np.median(np.diff(np.sort(sides[0].times()[0, 0])))
    places = [_places(side, step, periodic) for side in sides]
    if places[0] is None or places[1] is None:
        return np.zeros(0, np.intp), []
    n = 1 + max(places[0].max(), places[1].max())
    curves = []
    for side, own in zip(sides, (places[0], places[1]), strict=True):
        curve = interpolate(np.arange(n) / n, own / n, side.values, periodic=True)
        # The step between a window's ends would leak into the gap below the line.
        part = -(-n // _END)
        rise = curve[..., -part:].mean(axis=-1) - curve[..., :part].mean(axis=-1)
        curves.append(curve - rise[..., None] * np.arange(n) / (n - part) * (not periodic))
    pair = transform(curves[0], curves[1], None, (n + 1) // 4)
    rows, quieter = turned_down(pair)
    spectra = pair.spectrum_x[rows] - quieter.spectrum_x, pair.spectrum_y[rows] - quieter.spectrum_y
    return rows, [fft.irfft(s, n)[..., own] for s, own in zip(spectra, places, strict=True)]


def _places(side: Curves, step: float, periodic: bool) -> Array | None:
    """Where the samples lie on a grid of this `step`, if all curves' do alike."""
    turns = side.times()[0, 0]
    if step == 0 or (periodic and np.ptp(turns) > 1) or not (side.times() == turns).all():
        return None
    places = (turns - turns.min()) / step
    if np.abs(places - np.rint(places)).max() > 0.05 or turns.size < _LEAST_FILLED * places.max():
        return None
    return np.rint(places).astype(np.intp)
