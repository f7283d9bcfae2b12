"""Propose a transform from the pattern of a few stars or beads.

A lone spot looks the same at every angle, and like every other, so no descriptor can pair it. Two
spots in each image fix a similarity, though, and the remaining spots can confirm it.
"""

import numpy as np
from scipy import ndimage, special

from curvereg._core.arrays import Array
from curvereg.loft._matching.scene import Scene
from curvereg.loft._matching.transforms import fit, project

_PIXELS = 1_100_000  # spots are sought at this size, and at a half and a quarter of it each way
_CLEAR = 5.5  # deviations of the background; a megapixel of noise stays under it
_MOST, _LEADERS = 30, 12  # the brightest spots that are kept, and those that propose
LEAST_SPOTS = 5  # two fix a transform, and it takes about three more to rule out chance
_REACH = 2  # pixels of the level by which a spot may miss its partner
_FALSE_ALARMS = 1e-3  # expected among all the proposals, if the spots were strewn at random


def find_spots(scene: Scene) -> tuple[Array, int]:
    """The clearest spots, as complex numbers, and the pixel size at which they stand out most."""
    first = scene.halvings_to(_PIXELS)
    levels = range(first, min(first + 2, scene.most_halvings) + 1)
    found = {2**level: _peaks(*scene.level(level)) for level in levels}
    step = max(found, key=lambda step: np.log(found[step][1][:_LEADERS] / 2).sum())
    return (found[step][0] + 0.5 + 0.5j) * step - 0.5 - 0.5j, step


def _peaks(pixels: Array, cover: Array | None) -> tuple[Array, Array]:
    """Places and heights, in deviations of the background, highest first."""
    band = ndimage.gaussian_filter(pixels, 1.2) - ndimage.uniform_filter(pixels, 11)
    if np.sum(band * band * band) < 0:  # dark spots on a light ground
        band = -band
    usable = np.ones(band.shape, bool) if cover is None else cover > 0.5
    deviation = 1.48 * np.median(np.abs(band[usable][::3])) if usable.any() else np.inf
    deviation = max(deviation, 1e-3 * band.max(), 1e-9)
    tops = (band > _CLEAR * deviation) & (band == ndimage.maximum_filter(band, 7)) & usable
    row, column = np.add(np.nonzero(tops[1:-1, 1:-1]), 1)
    keep = np.argsort(-band[row, column], kind="stable")[:_MOST]
    row, column = row[keep], column[keep]
    top = band[row, column]
    before = np.array([band[row - 1, column], band[row, column - 1]])
    after = np.array([band[row + 1, column], band[row, column + 1]])
    down, across = (after - before) / (2 * (2 * top - before - after) + 1e-30)
    places = row + down + 1j * (column + across)
    # A flat top is found once for each of its pixels.
    first = ~np.tril(np.abs(places[:, None] - places) < 2, -1).any(axis=1)
    return places[first], top[first] / deviation


def propose_pattern(a: Scene, b: Scene) -> Array | None:
    """The similarity that pairs the most spots, if chance would not pair so many."""
    (ours, _), (theirs, step) = find_spots(a), find_spots(b)
    if min(len(ours), len(theirs)) < 4:
        return None
    i, j = (index[:, None] for index in np.triu_indices(min(len(ours), _LEADERS), 1))
    k, m = np.nonzero(~np.eye(min(len(theirs), _LEADERS), dtype=bool))
    factor = (theirs[m] - theirs[k]) / (ours[j] - ours[i])
    offset = theirs[k] - factor * ours[i]
    sane = (np.abs(factor) > 1 / 3) & (np.abs(factor) < 3)
    if not sane.any():
        return None
    landed = factor[sane, None] * ours + offset[sane, None]

    # A map of which spot is near each pixel, inside a rim where none is.
    nearest = np.zeros([length // step + 3 for length in b.shape], np.uint8)
    nearest[_pixel(theirs, step, nearest.shape)] = np.arange(1, len(theirs) + 1)
    nearest = ndimage.maximum_filter(nearest, 2 * _REACH + 1)
    nearest[[0, -1]] = nearest[:, [0, -1]] = 0
    partners = nearest[_pixel(landed, step, nearest.shape)]
    counts = np.count_nonzero(np.diff(np.sort(partners), prepend=0), axis=1)
    best = partners[counts.argmax()]
    if counts.max() < 4:
        return None
    paired, targets = ours[best > 0], theirs[best[best > 0] - 1]
    transform = fit("similarity", paired, targets)
    # Chance is judged by how closely the spots fit, and over the box that the spots fill.
    miss = max(np.abs(project(transform, paired) - targets).max(), step / 4)
    area = (np.ptp(theirs.real) + step) * (np.ptp(theirs.imag) + step)
    lucky = min(len(theirs) * np.pi * (2 * miss) ** 2 / area, 1)
    chance = special.bdtrc(counts.max() - 3, len(ours) - 2, lucky)
    return transform if len(landed) * chance < _FALSE_ALARMS else None


def _pixel(z: Array, step: int, shape: tuple[int, ...]) -> tuple[Array, ...]:
    return tuple(
        np.clip(np.rint(part / step) + 1, 0, length - 1).astype(np.intp)
        for part, length in zip((z.real, z.imag), shape, strict=True)
    )
