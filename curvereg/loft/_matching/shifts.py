"""Propose plain shifts by correlation. It needs no keypoints, so a narrow overlap is enough."""

from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg.loft._matching.overlap.bands import split
from curvereg.loft._matching.scene import Scene, halvings_to
from curvereg.loft._matching.transforms import similarity

_PIXELS = 100_000  # the images are averaged down to this; a tenth of a side is still 16 pixels
_LEAST_OVERLAP = 0.02  # of the smaller image
_PEAKS = 24  # the highest that are looked at
_KEPT = 2  # of the highest, and as many of the closest
_LEAST_HEIGHT = 4.5  # deviations: about the best of 100,000 chance shifts
_APART = 4  # pixels of the reduced images between two peaks


class ShiftProposal(NamedTuple):
    """A shift at which the images correlate."""

    transform: Array
    correlation: float


def propose_shifts(a: Scene, b: Scene, *, moving: bool = False) -> list[ShiftProposal]:
    """The few shifts that stand out most from chance, and the few that correlate most closely.

    The first favour a wide overlap, and the second let a narrow one compete with a pattern that
    roughly repeats. With `moving`, only the odd part of the correlation counts: whatever is fixed
    in both images correlates alike at opposite shifts, and drops out of it exactly.
    """
    level = halvings_to(_PIXELS, max(a.pixels.size, b.pixels.size))
    level = min(level, a.most_halvings(), b.most_halvings())
    first, second = _even_detail(a, level), _even_detail(b, level)
    sides = list(zip(first.shape, second.shape, strict=True))
    shape = [fft.next_fast_len(ours + theirs, real=True) for ours, theirs in sides]
    spectrum = fft.rfft2(first, shape).conj() * fft.rfft2(second, shape)
    sums = fft.irfft2(1j * spectrum.imag if moving else spectrum, shape)

    (down, rows), (across, columns) = map(_lags, sides, shape)
    area = np.outer(rows, columns)
    enough = area > _LEAST_OVERLAP * min(first.size, second.size)
    heights = sums * enough / np.sqrt(area + 1)
    if not enough[::3, ::3].any():
        return []
    least = _LEAST_HEIGHT * 1.48 * np.median(np.abs(heights[::3, ::3][enough[::3, ::3]]))
    scale = first.std() * second.std()
    high = np.flatnonzero(heights > least)
    row, column = np.divmod(high[np.argsort(-heights.flat[high], kind="stable")], shape[1])
    peaks: list[ShiftProposal] = []
    while row.size and len(peaks) < _PEAKS:
        top, shifts = (row[0], column[0]), down[row] + 1j * across[column]
        peaks.append(
            ShiftProposal(similarity(1, 2**level * shifts[0]), sums[top] / area[top] / scale)
        )
        far = np.abs(shifts - shifts[0]) > _APART
        row, column = row[far], column[far]
    return peaks[:_KEPT] + sorted(peaks[_KEPT:], key=lambda peak: -peak.correlation)[:_KEPT]


def _lags(sides: tuple[int, int], size: int) -> tuple[Array, Array]:
    """Along one axis of the correlation: each shift, and the length of the overlap under it."""
    lags = np.arange(size)
    lags[sides[1] :] -= size
    lengths = np.minimum(sides[0], sides[1] - lags) - np.maximum(0, -lags)
    return lags, np.maximum(lengths, 0).astype(np.float32)


def _even_detail(scene: Scene, level: int) -> Array:
    """The two finest bands, with strong detail squashed so that no one object decides."""
    pixels, cover = scene.level(level)
    weight = np.ones(pixels.shape, np.float32) if cover is None else cover.astype(np.float32)
    detail = np.zeros(pixels.shape, np.float32)
    for index, ((band,), inside) in enumerate(islice(split(pixels[None], weight), 2)):
        usual = np.abs(band).sum() / max(inside.sum(), 1) + 1e-12
        squashed = np.tanh(band / np.float32(2 * usual))
        if index:
            squashed = squashed.repeat(2, axis=0).repeat(2, axis=1)
        detail += squashed[: len(detail), : pixels.shape[1]]
    return detail
