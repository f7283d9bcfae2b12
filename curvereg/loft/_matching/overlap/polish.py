"""Refine a transform on the pixels by Newton steps, and say how precise it is."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from curvereg._core.arrays import Array
from curvereg.loft._matching.overlap.flow import Flow, measure_flow
from curvereg.loft._matching.overlap.overlay import BLOCK, Overlaid, lay_over
from curvereg.loft._matching.scene import Scene
from curvereg.loft._matching.transforms import MODELS, corners, fit, gap, project, similarity

#: Called often, so that the work can report progress and be cancelled.
Tick = Callable[[], object]

# Small changes of a transform, in an order such that each model may make the first few: a move down
# and across, a turn, a zoom, a stretch, a shear, and a tilt about each axis.
_ENTRY = np.eye(9).reshape(3, 3, 3, 3)
_CHANGES = np.array(
    [
        *_ENTRY[:2, 2],
        _ENTRY[1, 0] - _ENTRY[0, 1],
        _ENTRY[0, 0] + _ENTRY[1, 1],
        _ENTRY[0, 0] - _ENTRY[1, 1],
        _ENTRY[1, 0] + _ENTRY[0, 1],
        *_ENTRY[2, :2],
    ]
)
_NO_CHANGE = np.zeros(len(_CHANGES))
TRIAL_PIXELS = 90_000  # an overlap is averaged down to this to try a transform on it
_FINAL_PIXELS = 1_100_000  # more would buy precision beyond a hundredth of a pixel
_MOST_STEPS = 8  # a right transform settles in one to three
_LONGEST_STEP = 2.0  # pixels of the overlay; slopes say little about anything further off
_LEFT = 0.04  # the error that a step leaves, as a share of itself
_RESAMPLING = 0.005  # pixels; between that of a copy made by splines and of an exact one
_PARTS = 10  # each way: the parts of the overlap whose errors are taken to be independent
_GRAINS = 12  # but a part is so many grains wide at least
_LOOSE = 0.03  # of the greatest stiffness; a direction with less may not be held at all
_CLEARLY = 40.0  # chi-squared on 4 degrees of freedom, far past chance since errors are estimated
_WORTHWHILE = 0.15  # pixels by which a homography must move the overlap to replace a similarity
# The standard errors from which a zoom is kept, and a turn. Most cameras turn more than they zoom.
_ZOOM_ASKED_FOR, _TURN_ASKED_FOR = 4.0, 2.5
_MOST_UNDONE = 0.03  # of either, as a ratio or in radians; errors are not known further out


class Polished(NamedTuple):
    """A refined transform, and the overlay from which its last step was taken."""

    transform: Array
    model: str
    overlay: Overlaid
    overlap: Array  # points all over it, in the first image
    corner_se: float  # in pixels of the second image
    overlap_se: float  # the same within the overlap
    slid: Array | None  # the transform, moved far in a way that little holds, if there is one

    def gap(self, transform: Array) -> float:
        """How far another transform is from this one over the overlap, in pixels."""
        return gap(self.transform, transform, self.overlap)


class _Equations:
    """The pull on each of the eight changes, and its slopes, from each part of the overlap."""

    def __init__(self, flow: Flow) -> None:
        overlap = flow.places[flow.cover > 0]
        self.overlap = overlap[:: 1 + len(overlap) // 499]
        self._middle, self._radius = overlap.mean(), overlap.std()
        moves = self._moves(flow.places)
        sums = moves @ np.concatenate([flow.pull, flow.stiffness @ moves.mT], axis=-1)
        for axis, length in enumerate(flow.cover.shape):
            count = int(np.clip(length * BLOCK / (_GRAINS * flow.grain), 3, _PARTS))
            sums = np.add.reduceat(sums, np.unique(np.arange(count) * length // count), axis)
        self.pulls, self.stiffness = np.split(sums.reshape(-1, *sums.shape[2:]), [1], axis=-1)

    def _moves(self, places: Array) -> Array:
        """How each change moves each place, in pixels: shape (..., changes, 2)."""
        z = (places - self._middle) / self._radius
        points = np.stack([z.real, z.imag, np.ones(z.shape)], axis=-1)
        moved = np.tensordot(points, _CHANGES, (-1, -1))
        return self._radius * (moved[..., :2] - moved[..., 2:] * points[..., None, :2])

    def solve(self, size: int, given: Array = _NO_CHANGE) -> tuple[Array, Array]:
        """The Newton step in the first `size` changes, on top of a `given` one.

        Also returns its jackknife scatter: how the step differs without each part.
        """
        pulls = (self.pulls - self.stiffness @ given[:, None])[:, :size]
        stiffness = self.stiffness[:, :size, :size]
        values, vectors = np.linalg.eigh(stiffness.sum(axis=0))
        sizes = np.abs(values) + 1e-7 * np.abs(values).max()
        step = vectors / sizes @ vectors.T @ pulls.sum(axis=0)
        scatter = np.linalg.solve(vectors * sizes @ vectors.T - stiffness, pulls - stiffness @ step)
        # Only noise makes a stiffness negative, so nothing holds the transform in that direction.
        scatter = vectors * np.where(values > 0, 1, 10) @ vectors.T @ scatter
        embedding = np.eye(size, len(_CHANGES))
        return given + step[:, 0] @ embedding, scatter[..., 0] @ embedding

    def length(self, steps: Array, places: Array | None = None) -> float:
        """How far a step moves some places, or the overlap. Several steps add in squares."""
        moves = self._moves(self.overlap if places is None else places)
        return float(np.linalg.norm(steps @ moves) / np.sqrt(len(moves)))

    def as_matrix(self, step: Array) -> Array:
        """A step as a transform of the first image."""
        frame = similarity(self._radius, self._middle)
        change = linalg.expm(np.tensordot(step, _CHANGES, 1))
        return frame @ change @ np.linalg.inv(frame)

    def slide(self, transform: Array) -> Array | None:
        """The transform after a long rigid step that is hardly resisted, if there is one."""
        values, vectors = np.linalg.eigh(self.stiffness.sum(axis=0)[:3, :3])
        step = vectors[:, 0] @ np.eye(3, len(_CHANGES)) / 8
        return transform @ self.as_matrix(step) if values[0] < _LOOSE * values[-1] else None

    def needs_homography(self) -> bool:
        """Whether a similarity falls short by more than chance, and by enough to matter."""
        (narrow, _), (wide, scatter) = self.solve(4), self.solve(8)
        statistic = np.sum((wide[4:] @ np.linalg.pinv(scatter[:, 4:])) ** 2)
        few = len(scatter) < _PARTS**2 / 2  # their scatter is too unsteady to test against
        return bool(not few and statistic > _CLEARLY and self.length(wide - narrow) > _WORTHWHILE)

    def simplest(self, transform: Array) -> tuple[str, Array, Array]:
        """Undo a similarity's zoom, and then its turn, unless it stands out from its error."""
        wide, scatter = self.solve(4)
        present, undo = np.log(complex(*transform[:2, 0])), _NO_CHANGE.copy()
        found = "similarity", wide, scatter
        parts = ("rigid", present.real, _ZOOM_ASKED_FOR), ("shift", present.imag, _TURN_ASKED_FOR)
        for model, amount, asked_for in parts:
            size = MODELS[model]
            explained = min(asked_for * np.linalg.norm(scatter[:, size]), _MOST_UNDONE)
            if abs(amount + wide[size]) > explained:
                break
            undo[size] = -amount
            step, narrow = self.solve(size, undo)
            # What was undone may have been real, so half of it counts as error.
            found = model, step, np.vstack([narrow, (wide - step) / 2])
        return found


def polish(
    a: Scene, b: Scene, transform: Array, model: str, tick: Tick, *, auto: bool, final: bool = False
) -> Polished | None:
    """Take Newton steps until they are small. None if the images stop overlapping.

    With `auto`, a similarity becomes a homography if the pixels clearly ask for one; and if this is
    the `final` fit, it keeps no zoom or turn that they do not ask for.
    """
    budget, settled = (_FINAL_PIXELS, 0.05) if final else (TRIAL_PIXELS, 0.1)
    taken = _NO_CHANGE
    for _ in range(_MOST_STEPS):
        tick()
        found = lay_over(a, b, transform, budget, order=3 if final else 1)
        if found is None or not (flow := measure_flow(found)).stiffness.any():
            return None
        overlay, equations, pixel = found, _Equations(flow), found.step
        if auto and model == "similarity" and equations.needs_homography():
            model = "homography"
        if auto and final and model == "similarity":
            form, step, scatter = equations.simplest(transform)
        else:
            form, (step, scatter) = model, equations.solve(MODELS[model])
        length, error = equations.length(step), equations.length(scatter)
        # Fine detail that is far out of line overshoots, so a step back goes half as far at most.
        reach = equations.length(taken) / 2 if step @ taken < 0 else _LONGEST_STEP * pixel
        taken = step / max(1, length / reach)
        transform = transform @ equations.as_matrix(taken)
        if length < max(settled * pixel, min(error, pixel / 4)):
            break
    overlap = equations.overlap
    if np.isnan(landed := project(transform, overlap)).any():
        return None
    zoom = landed.std() / overlap.std()
    corner_se = zoom * equations.length(np.vstack([scatter, _LEFT * step]), corners(a.shape))
    # Resampling errs alike wherever it falls alike between pixels, which no scatter shows.
    between = np.sin(2 * np.pi / pixel * (landed - overlap).view(float).reshape(-1, 2)).mean(axis=0)
    corner_se = np.hypot(corner_se, _RESAMPLING * pixel * np.hypot(*between))
    # Refitting clears rounding errors from the entries that the model fixes.
    transform = fit(form, overlap, landed)
    slid = equations.slide(transform)
    return Polished(transform, model, overlay, overlap, float(corner_se), error, slid)
