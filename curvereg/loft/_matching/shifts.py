"""Propose rigid motions by correlation. A narrow overlap or a faint scene has no keypoints."""

from itertools import islice

import numpy as np
from scipy import fft, ndimage

from curvereg._core.arrays import Array
from curvereg.loft._matching.overlap.bands import split
from curvereg.loft._matching.scene import Scene, enlarge
from curvereg.loft._matching.transforms import similarity

_PIXELS = 100_000  # the images are averaged down to this; a tenth of a side is still 16 pixels
_TURNED_PIXELS = 7_000  # and to this to be turned
_TURNS = 72  # the nearest is then under two pixels off at the rim
_LEAST_OVERLAP = 0.02  # of the smaller image
_PEAKS = 24  # the highest that are looked at
_KEPT = 2  # of the highest, and as many of the closest
_LEAST_HEIGHT = 4.5  # deviations: about the best of 100,000 chance shifts
_APART = 4  # pixels of the reduced images between two peaks


def propose_shifts(a: Scene, b: Scene, *, moving: bool = False) -> list[tuple[Array, float]]:
    """The few shifts that stand out most from chance, and the few with the highest correlation.

    The first favour a wide overlap, and the second let a narrow one compete with a pattern that
    roughly repeats. With `moving`, only the odd part of the correlation counts: whatever is fixed
    in both images correlates alike at opposite shifts, and drops out of it exactly.
    """
    first, second, step = _even_detail(a, b, _PIXELS)
    sides = list(zip(first.shape, second.shape, strict=True))
    shape = [fft.next_fast_len(ours + theirs, real=True) for ours, theirs in sides]
    spectrum = fft.rfft2(first, shape).conj() * fft.rfft2(second, shape)
    sums = fft.irfft2(1j * spectrum.imag if moving else spectrum, shape)

    (down, rows), (across, columns) = map(_lags, sides, shape)
    area = np.outer(rows, columns)
    enough = area > _LEAST_OVERLAP * min(first.size, second.size)
    heights = sums * enough / np.sqrt(area + 1)
    least = _LEAST_HEIGHT * 1.48 * np.median(np.abs(heights[enough][::7])) if enough.any() else 0
    high = np.flatnonzero(heights > min(least, heights.max() / 2))  # a lattice is all peaks
    row, column = np.divmod(high[np.argsort(-heights.flat[high], kind="stable")], shape[1])
    peaks: list[tuple[Array, float]] = []
    scale = first.std() * second.std()
    while row.size and len(peaks) < _PEAKS:
        top, shifts = (row[0], column[0]), down[row] + 1j * across[column]
        peaks.append((similarity(1, step * shifts[0]), sums[top] / area[top] / scale))
        far = np.abs(shifts - shifts[0]) > _APART
        row, column = row[far], column[far]
    return peaks[:_KEPT] + sorted(peaks[_KEPT:], key=lambda peak: -peak[1])[:_KEPT]


def propose_turn(a: Scene, b: Scene) -> Array:
    """The turn and shift under which the coarse detail of a wide overlap correlates best."""
    first, second, step = _even_detail(a, b, _TURNED_PIXELS)
    shape = [fft.next_fast_len(3 * n // 2, True) for n in np.maximum(first.shape, second.shape)]
    turns = np.exp(2j * np.pi * np.arange(_TURNS) / _TURNS)
    # Places are taken about the middle of each image, on a grid that wraps around.
    down, across = (fft.fftfreq(length, 1 / length) for length in shape)
    grid = down[:, None] + 1j * across
    middle_a, middle_b = (complex(*np.floor_divide(x.shape, 2)) for x in (first, second))

    def spectrum(image: Array, z: Array) -> Array:
        return fft.rfft2(ndimage.map_coordinates(image, [z.real, z.imag], order=1))

    turned = spectrum(first, grid / turns[:, None, None] + middle_a)
    sums = fft.irfft2(turned.conj() * spectrum(second, grid + middle_b), shape)
    turn, place = divmod(sums.argmax(), grid.size)
    offset = middle_b + grid.flat[place] - turns[turn] * middle_a
    return similarity(turns[turn], step * offset + (1 - turns[turn]) * (step - 1) * (0.5 + 0.5j))


def _lags(sides: tuple[int, int], size: int) -> tuple[Array, Array]:
    """Along one axis of the correlation: each shift, and the length of the overlap under it."""
    lags = np.arange(size)
    lags[sides[1] :] -= size
    lengths = np.minimum(sides[0], sides[1] - lags) - np.maximum(0, -lags)
    return lags, np.maximum(lengths, 0).astype(np.float32)


def _even_detail(a: Scene, b: Scene, budget: int) -> tuple[Array, Array, int]:
    """Two bands of both scenes, averaged down, and the size of their pixels.

    Strong detail is squashed, so that no one object decides.
    """
    level = min(max(a.halvings_to(budget), b.halvings_to(budget)), a.most_halvings, b.most_halvings)
    details = []
    for pixels, cover in a.level(level), b.level(level):
        weight = np.ones_like(pixels) if cover is None else cover.astype(np.float32)
        details.append(np.zeros_like(pixels))
        for index, ((band,), inside) in enumerate(islice(split(pixels[None], weight), 2)):
            usual = np.float32(np.abs(band).sum() / max(inside.sum(), 1) + 1e-12)
            details[-1] += enlarge(np.tanh(band / (2 * usual)), 2**index, pixels.shape)
    return details[0], details[1], 2**level
