"""Refine a transform on the pixels, and say how precise it is.

Each block of each band says how far the second image is still displaced there. A Newton step fits
one small change of the transform to them all. Blocks are weighted as maximum likelihood would
weigh a Gaussian signal under Gaussian noise, with both variances read off the neighbourhood. So
flat places and bands that hold only noise count for little, and so does whatever one image has and
the other has not.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from curvereg._core.arrays import Array
from curvereg.loft._matching.overlap.bands import Band, compare_bands
from curvereg.loft._matching.scene import Scene
from curvereg.loft._matching.transforms import MODELS, corners, project, similarity

# Small changes of a transform, in an order such that each model may make the first few.
_CHANGES = np.array(
    [
        [[0, 0, 1], [0, 0, 0], [0, 0, 0]],  # move down
        [[0, 0, 0], [0, 0, 1], [0, 0, 0]],  # move across
        [[0, -1, 0], [1, 0, 0], [0, 0, 0]],  # turn
        [[1, 0, 0], [0, 1, 0], [0, 0, 0]],  # zoom
        [[1, 0, 0], [0, -1, 0], [0, 0, 0]],  # stretch
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],  # shear
        [[0, 0, 0], [0, 0, 0], [1, 0, 0]],  # tilt about each axis
        [[0, 0, 0], [0, 0, 0], [0, 1, 0]],
    ],
    float,
)
_MOST_STEPS = 6  # a right transform settles in one to three
_LONGEST_STEP = 2.0  # pixels of the finest band; slopes say little about anything further off
_SETTLED = 0.1  # a step of fewer such pixels leaves an error of a tenth of itself
_MODEL_ERROR = 0.005  # the share of a block's energy that even a perfect match may leave
_CHANCE_EXCESS = 0.25  # two deviations of the energy of pure noise, as a share of it
_GROUPS = 12  # each way: the parts of the overlap whose errors are taken to be independent
_CLEARLY = 40.0  # chi-squared on 4 degrees of freedom, far past chance since errors are estimated
_WORTHWHILE = 0.15  # pixels by which a homography must move the overlap to replace a similarity
_RESAMPLING = 0.003  # pixels of the finest band: the bias of cubic splines, which no scatter shows


class Polished(NamedTuple):
    """A refined transform, and the comparison from which its last step was taken."""

    transform: Array
    model: str
    bands: list[Band]
    corner_se: float  # in pixels of the second image
    overlap_se: float  # the same within the overlap

    @property
    def overlap(self) -> Array:
        """Points all over the overlap, in the first image."""
        return self.bands[0].places[self.bands[0].cover > 0]


class _Equations(NamedTuple):
    """The pull on each of the eight changes, from each part of the overlap, and its slopes."""

    frame: Array  # from coordinates in which the overlap is about a unit disc to the first image
    pulls: Array
    stiffness: Array
    motion: Array  # the mean products of the changes' displacements over the overlap

    def solve(self, size: int) -> tuple[Array, Array]:
        """The Newton step for the first `size` changes, and its sandwich covariance."""
        values, vectors = np.linalg.eigh(self.stiffness[:size, :size])
        inverse = vectors / np.maximum(np.abs(values), 1e-7 * np.abs(values).max()) @ vectors.T
        parts = self.pulls[:, :size] @ inverse
        sizes = (parts**2).sum(axis=1)
        count = sizes.sum() ** 2 / (sizes @ sizes + 1e-300)  # of the parts that carry the fit
        return parts.sum(axis=0), parts.T @ parts * (1 + size / max(count, 1))

    def length(self, step: Array) -> float:
        """How far a step moves the overlap, in pixels."""
        return float(np.sqrt(step @ self.motion[: len(step), : len(step)] @ step))


def polish(
    a: Scene,
    b: Scene,
    transform: Array,
    model: str,
    budget: int,
    *,
    widen: bool = False,
    cubic: bool = False,
    tick: Callable[[], object],
) -> Polished | None:
    """Take Newton steps until they are small. None if the images stop overlapping.

    With `widen`, a similarity becomes a homography if the pixels clearly ask for one.
    """
    for _ in range(_MOST_STEPS):
        tick()
        bands = compare_bands(a, b, transform, budget, cubic=cubic)
        if not bands or not (equations := _equations(bands)).stiffness.any():
            return None
        if widen and model == "similarity" and _needs_homography(equations):
            model = "homography"
        step, covariance = equations.solve(size := MODELS[model])
        length, pixel = equations.length(step), bands[0].step
        error = float(np.sqrt(np.sum(covariance * equations.motion[:size, :size])))
        step *= min(1, _LONGEST_STEP * pixel / (length + 1e-12))
        change = linalg.expm(np.tensordot(step, _CHANGES[:size], 1))
        transform = transform @ equations.frame @ change @ np.linalg.inv(equations.frame)
        if length < max(_SETTLED * pixel, min(1.5 * error, pixel / 2)):
            break
    corner_se = _corner_se(transform, equations.frame, covariance, a.shape)
    corner_se = float(np.hypot(corner_se, _RESAMPLING * pixel))
    return Polished(_tidy(transform, model), model, bands, corner_se, error)


def _equations(bands: list[Band]) -> _Equations:
    overlap = bands[0].places[bands[0].cover > 0]
    middle, radius = overlap.mean(), overlap.std()
    weights = [_weights(band).ravel() for band in bands]
    weighted = list(zip(bands, weights, strict=True))
    places = np.concatenate([band.places.ravel() for band in bands])
    pull = np.hstack([w * band.pull.reshape(2, -1) / band.step for band, w in weighted])
    stiffness = np.dstack(
        [w * band.stiffness.reshape(2, 2, -1) / band.step**2 for band, w in weighted]
    )
    used = np.flatnonzero(np.concatenate(weights))
    places, pull, stiffness = (places[used] - middle) / radius, pull[:, used], stiffness[..., used]

    moves = radius * _displacements(places)
    resisted = stiffness[:, 0] * moves[:, :1] + stiffness[:, 1] * moves[:, 1:]
    down, across = (
        np.clip(_GROUPS * (part + 1.5) / 3, 0, _GROUPS - 1).astype(np.intp)
        for part in (places.real, places.imag)
    )
    pulls = [np.bincount(down * _GROUPS + across, row, 1) for row in (moves * pull).sum(axis=1)]
    sample = overlap[:: 1 + len(overlap) // 499]
    motion = radius * _displacements((sample - middle) / radius).reshape(len(_CHANGES), -1)
    return _Equations(
        similarity(radius, middle),
        np.transpose(pulls),
        moves.reshape(len(_CHANGES), -1) @ resisted.reshape(len(_CHANGES), -1).T,
        motion @ motion.T / len(sample),
    )


def _displacements(z: Array) -> Array:
    """How each change moves each point: shape (changes, 2, points)."""
    points = np.array([z.real, z.imag, np.ones(len(z))])
    moved = _CHANGES @ points
    return moved[:, :2] - moved[:, 2:] * points[:2]


def _weights(band: Band) -> Array:
    """Signal over noise times (twice the signal plus noise), for each block."""
    alike = band.cover * np.maximum(band.correlation, 0) ** 2
    sizes = [np.sum(alike * np.sqrt(energy)) for energy in (band.energy_a, band.energy_b)]
    if not all(sizes):
        return np.zeros(band.cover.shape)
    gain = sizes[1] / sizes[0]
    energy = (gain * band.energy_a + band.energy_b / gain) / 2
    around = _nearby(energy - band.cross, band.cover)
    misfit = (energy - band.cross + around) / 2
    energy = (energy + _nearby(energy, band.cover)) / 2
    # The misfit around a block is its noise. Its own counts only when well above that, or weights
    # would favour noise that happens to agree under the present transform, and hold it there.
    white = (gain * band.noise[0] + band.noise[1] / gain) / 2
    noise = np.maximum(np.maximum(around, white / 2), 2 * (misfit - around))
    noise += _MODEL_ERROR * energy + 1e-16
    # An excess that chance could give is dropped, unless most blocks have it, as in a texture.
    excess = np.maximum(energy - noise, 1e-30)
    signal = np.maximum(excess - (_CHANCE_EXCESS * noise) ** 2 / excess, 0)
    whole = band.cover >= 0.9 * band.cover.max()
    usual_energy, usual_misfit = np.median([energy[whole], misfit[whole]], axis=1)
    usual_noise = max(usual_misfit, white)
    signal = np.maximum(signal, (usual_energy - usual_noise) * (misfit < 1.5 * usual_noise))
    return band.cover * signal / (noise * (2 * signal + noise))


def _nearby(values: Array, cover: Array) -> Array:
    """The mean over each block and its neighbours."""
    total, count = ndimage.uniform_filter(np.array([values * cover, cover]), (1, 3, 3))
    return np.maximum(total, 0) / np.maximum(count, 1e-6)


def _needs_homography(equations: _Equations) -> bool:
    narrow, (wide, _) = equations.solve(4)[0], equations.solve(8)
    # The scatter is taken about the wider fit, by sharing its pull out among the parts.
    sizes = np.linalg.norm(equations.pulls, axis=1, keepdims=True)
    left = equations.pulls - sizes / (sizes.sum() + 1e-300) * equations.pulls.sum(axis=0)
    covariance = equations._replace(pulls=left).solve(8)[1][4:, 4:]
    statistic = wide[4:] @ np.linalg.pinv(covariance) @ wide[4:]
    moved = equations.length(wide - np.pad(narrow, (0, 4)))
    return bool(statistic > _CLEARLY and moved > _WORTHWHILE)


def _corner_se(transform: Array, frame: Array, covariance: Array, shape: tuple[int, ...]) -> float:
    """The root mean square error of where the first image's corners land in the second."""
    z, tiny = project(np.linalg.inv(frame), corners(shape)), 1e-6
    base = transform @ frame
    changed = [base @ (np.eye(3) + tiny * change) for change in _CHANGES[: len(covariance)]]
    slopes = (np.array([project(matrix, z) for matrix in changed]) - project(base, z)) / tiny
    variances = np.einsum("ic,ij,jc->c", slopes, covariance, slopes.conj()).real
    return float(np.sqrt(np.nan_to_num(variances, nan=np.inf).mean()))


def _tidy(transform: Array, model: str) -> Array:
    """Clear rounding errors from the entries that the model fixes."""
    if model == "homography":
        return transform / (abs(transform[2, 2]) or 1)
    tidy = np.vstack([transform[:2], [0, 0, 1]])
    if model == "shift":
        tidy[:2, :2] = np.eye(2)
    return tidy
