"""Propose a transform from the pattern of a few stars or beads.

A lone spot looks the same at every angle, and like every other, so no descriptor can pair it. Two
spots in each image fix a similarity, though, and the remaining spots can confirm it.
"""

import numpy as np
from scipy import fft, ndimage, special

from curvereg._core.arrays import Array
from curvereg.loft._matching.keypoints.pyramid import find_blobs
from curvereg.loft._matching.scene import Scene
from curvereg.loft._matching.transforms import as_complex, fit, project

_PIXELS = 1_100_000  # spots are sought at this size, and at a half and a quarter of it each way
_CLEAR = 4.0  # times the usual peak's contrast; a megapixel of noise stays under it
_STAR = 3.0  # times that; a photograph with so clear a spot has many others
_MOST, _LEADERS = 20, 10  # the brightest spots that are kept, and those that propose
LEAST_SPOTS = 5  # two fix a transform, and it takes about three more to rule out chance
_REACH = 2.5  # pixels of the level by which a spot may miss its partner
_FALSE_ALARMS = 1e-3  # expected among all the proposals, if the spots were strewn at random


def _find_spots(scene: Scene) -> tuple[Array, Array, int]:
    """Clear spots, their heights over the least, and the pixel size that shows them best."""
    level, found = scene.halvings_to(_PIXELS), []
    # Cosmic rays are bright, but thinner than a star.
    spectrum = fft.dctn(ndimage.grey_opening(scene.level(level)[0], (2, 2)), norm="forward")
    for halvings in range(min(2, scene.most_halvings - level) + 1):
        shape = np.array(spectrum.shape) // 2**halvings
        places, heights = find_blobs(spectrum, shape, shape)
        heights /= _CLEAR * max(np.median(heights), heights.max() / 1000) if heights.size else 1
        best = np.argsort(-heights, kind="stable")[: min(_MOST, np.sum(heights > 1))]
        places = as_complex((places[best] + 0.5) * scene.shape / shape - 0.5)
        found.append((places, heights[best], 2 ** (level + halvings)))
    return max(found, key=lambda spots: np.log(2.5 * spots[1][:_LEADERS]).sum())


def has_few_spots(scene: Scene) -> bool:
    """Whether it shows a plain spot, but too few for a pattern."""
    _, heights, _ = _find_spots(scene)
    return 0 < len(heights) < LEAST_SPOTS and bool(heights[0] > _STAR)


def propose_pattern(a: Scene, b: Scene) -> Array | None:
    """The similarity that pairs the most spots, if chance would not pair so many."""
    (ours, _, _), (theirs, _, step) = _find_spots(a), _find_spots(b)
    i, j = (index[:, None] for index in np.triu_indices(min(len(ours), _LEADERS), 1))
    k, m = np.nonzero(~np.eye(min(len(theirs), _LEADERS), dtype=bool))
    factor = (theirs[m] - theirs[k]) / (ours[j] - ours[i])
    offset = theirs[k] - factor * ours[i]
    sane = (np.abs(factor) > 1 / 3) & (np.abs(factor) < 3)
    if min(len(ours), len(theirs)) < 4 or not sane.any():
        return None
    landed = factor[sane, None] * ours + offset[sane, None]
    near = np.abs(np.subtract.outer(landed, theirs, dtype=np.complex64)) < _REACH * step
    counts = np.minimum(near.any(axis=1).sum(axis=1), near.any(axis=2).sum(axis=1))
    if counts.max() < 4:
        return None
    ours_near, theirs_near = near[counts.argmax()].nonzero()
    paired, targets = ours[ours_near], theirs[theirs_near]
    transform = fit("similarity", paired, targets)
    # Chance is judged by how closely the spots fit, and over the box that the spots fill.
    miss = max(np.abs(project(transform, paired) - targets).max(), step / 4)
    area = (np.ptp(theirs.real) + step) * (np.ptp(theirs.imag) + step)
    lucky = min(len(theirs) * np.pi * (2 * miss) ** 2 / area, 1)
    chance = special.bdtrc(counts.max() - 3, len(ours) - 2, lucky)
    return transform if len(landed) * chance < _FALSE_ALARMS else None
