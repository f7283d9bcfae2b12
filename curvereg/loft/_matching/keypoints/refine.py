"""Move, turn and zoom the second patch of each pair until it fits the first, and judge the fit.

A detector finds a blob only to a pixel or two, and a pyramid has only so many scales. So the first
patch is described together with its slopes: how its descriptor changes under a small move, zoom,
shear or turn. Regressing the second descriptor on those gives the correction, and what the
regression leaves is the misfit that no such correction removes.
"""

from functools import cache
from math import ceil
from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array, row_slices
from curvereg._core.paper import nulls
from curvereg._core.paper.search import best_shift, phases
from curvereg.loft._descriptor.filters import RingLayout, apply_bank, cut_patches, filter_bank
from curvereg.loft._matching.keypoints.pairs import as_vectors
from curvereg.loft._matching.keypoints.pyramid import Keypoints

LAYOUT = RingLayout(20.0, 4, 10)  # in pixels of a level
MARGIN = LAYOUT.half + 1
# The zooms and the parts of a pixel at which a patch can be read. The zooms reach the next level.
_LOG_ZOOMS = 0.02 * np.arange(-8, 9)
_FRACTIONS = np.linspace(-0.5, 0.5, 9)
_REACH = ceil(LAYOUT.half * np.exp(_LOG_ZOOMS[-1])) + 1
_ROUNDS = 2  # of describing afresh, each of which costs as much as the first description
_LONGEST_STEP = 2.5  # pixels of a level; slopes say little about anything further off
# For each regressor. It holds back a patch that could slide freely, as along an edge.
_RIDGE = np.array([0, 0.01, 0.01, 0.01, 0.1, 0.1, 0.01])
# In choosing partners the zoom is held too, or a blob's copies at nearby levels steal each other's.
_CHOOSING_RIDGE = np.array([0, 0.01, 0.01, 1, 0.1, 0.1, 0.01])
_MODEL_DOF = 4.0  # how widely the model error varies between matches, as a chi-squared law


class Templates(NamedTuple):
    """The first image's descriptors, as regressors."""

    coeffs: Array  # (points, rings, n_freq)
    basis: Array  # (points, 7, numbers): itself; slopes down, across, outward, two shears, around
    inverse: Array  # (points, 7, 7): of the Gram matrix, with the ridge

    def take(self, index: Array) -> "Templates":
        """Keep some of the points."""
        return Templates(*(field[index] for field in self))

    def regress(self, coeffs: Array, angle: Array) -> tuple[Array, Array]:
        """Turn each of `coeffs` back by its angle; return it, and its regression coefficients."""
        back = as_vectors(coeffs * phases(-angle, LAYOUT.n_freq).astype(coeffs.dtype)[:, None])
        return back, (self.inverse @ (self.basis @ back[..., None]))[..., 0]

    def misfit(self, back: Array, beta: Array) -> Array:
        """The sum of squares that the regression leaves."""
        return _energy(back - (beta[:, None] @ self.basis)[:, 0])


class PatchFit(NamedTuple):
    """Where the second patch of each pair ended, in its atlas, and how well it fits there."""

    places: Array
    zoom: Array
    angle: Array
    gain: Array
    misfit: Array
    energy: Array
    steepness: Array  # the sum of squares that a move of a pixel on each axis would leave


def describe_keypoints(points: Keypoints, bank: Array | None = None) -> Array:
    """Coefficients of shape (points, rings, n_freq); a longer bank gives further sets of rings."""
    bank = _banks()[0] if bank is None else bank
    strips = row_slices(len(points.centres), len(bank), 2**18)
    patches = (cut_patches(points.atlas, points.centres[rows], LAYOUT.half) for rows in strips)
    return np.concatenate([apply_bank(some, bank, LAYOUT) for some in patches])


def make_templates(points: Keypoints) -> Templates:
    """Describe points with their slopes, each for a move of one pixel at the rim of the patch."""
    jets = describe_keypoints(points, _banks()[1]).reshape(-1, 6, LAYOUT.rings, LAYOUT.n_freq)
    twist = np.arange(1, LAYOUT.n_freq + 1, dtype=np.float32) * 1j / LAYOUT.half
    basis = as_vectors(np.concatenate([jets, twist * jets[:, :1]], axis=1))
    return Templates(jets[:, 0].copy(), basis, _invert(basis, _CHOOSING_RIDGE))


def _invert(basis: Array, ridge: Array) -> Array:
    gram = (basis @ basis.swapaxes(1, 2)).astype(np.float64)
    steepness = (gram[:, 1, 1] + gram[:, 2, 2]) / 2
    gram += steepness[:, None, None] * np.diag(ridge) + 1e-20 * np.eye(ridge.size)
    return np.linalg.inv(gram).astype(np.float32)


def score_pairs(
    templates: Templates, coeffs: Array, first: Array, second: Array
) -> tuple[Array, Array]:
    """For pairs of indices: the share of the second patch that the first explains; the angle."""
    score, angle = np.empty((2, len(first)))
    for rows in row_slices(len(first), templates.basis.shape[-1]):
        ours, theirs = templates.take(first[rows]), coeffs[second[rows]]
        angle[rows] = best_shift(np.einsum("prj,prj->pj", ours.coeffs, theirs.conj())).tau
        back, beta = ours.regress(theirs, angle[rows])
        score[rows] = 1 - ours.misfit(back, beta) / (_energy(back) + 1e-20)
    return score, angle


def refine(templates: Templates, points: Keypoints, coeffs: Array, angle: Array) -> PatchFit:
    """Take Gauss-Newton steps, describing the second patches afresh after each."""
    templates = templates._replace(inverse=_invert(templates.basis, _RIDGE))
    low, high = points.origins + MARGIN, points.origins + points.shapes - 1 - MARGIN
    places, log_zoom = points.centres.astype(np.float64), np.zeros(len(coeffs))
    for done in range(_ROUNDS + 1):
        if done:
            # A patch stays within its level, even if that is short of its best fit.
            places = np.clip(places, low, high)
            room = MARGIN + np.minimum(places - low, high - places).min(axis=1)
            log_zoom = np.minimum(log_zoom, np.log(room / LAYOUT.half))
            coeffs, places, log_zoom = _describe_near(points.atlas, places, log_zoom)
        back, beta = templates.regress(coeffs, angle)
        gain = np.maximum(beta[:, 0], 1e-9)
        moves = np.clip(beta[:, 1:].T / gain, -_LONGEST_STEP, _LONGEST_STEP)
        down, across, outward, _, _, around = moves
        step = (down + 1j * across) * np.exp(log_zoom + 1j * angle)
        places = places - np.column_stack([step.real, step.imag])
        log_zoom = log_zoom - outward / LAYOUT.half
        angle = angle + around / LAYOUT.half
    misfit = templates.misfit(back, beta)
    energy, (whole, down, across) = _energy(back), map(_energy, templates.basis.swapaxes(0, 1)[:3])
    steepness = energy * (down + across) / (whole + 1e-20)
    return PatchFit(places, np.exp(log_zoom), angle, gain, misfit, energy, steepness)


def judge(fit: PatchFit, noise_a: Array, noise_b: Array, jitter: float) -> tuple[Array, Array]:
    """Return p-values, and whether the patches are informative, given each one's noise level.

    A true match leaves noise, and model error as large as a move of `jitter` pixels would leave.
    That size varies between matches, so the law is F where model error is the larger part, and
    tends to chi-squared where noise is.
    """
    size = 2 * LAYOUT.rings * LAYOUT.n_freq
    noise = (fit.gain * noise_a) ** 2 + (noise_b / fit.zoom) ** 2
    model = jitter**2 * fit.steepness / size
    share = np.maximum(model / (noise + model), 1e-4)
    pvalue = nulls.chi2_tail(
        fit.misfit / (noise + model), size - _RIDGE.size, _MODEL_DOF / share**2
    )
    return pvalue, nulls.chi2_tail(fit.energy / noise, size) < 1e-3


def _energy(vectors: Array) -> Array:
    return np.einsum("pk,pk->p", vectors, vectors).astype(np.float64)


def _describe_near(atlas: Array, places: Array, log_zoom: Array) -> tuple[Array, Array, Array]:
    """Describe at the nearest tabled place and zoom; return the coefficients, place and zoom."""
    down, across = _resamplers()
    centres = np.rint(places).astype(np.intp)
    zoom = np.abs(log_zoom[:, None] - _LOG_ZOOMS).argmin(axis=1)
    part = np.abs((places - centres)[..., None] - _FRACTIONS).argmin(axis=2)
    coeffs = np.empty((len(places), LAYOUT.rings, LAYOUT.n_freq), np.complex64)
    for rows in row_slices(len(places), (2 * _REACH + 1) ** 2):
        windows = cut_patches(atlas, centres[rows], _REACH)
        patches = down[zoom[rows], part[rows, 0]] @ windows @ across[zoom[rows], part[rows, 1]]
        coeffs[rows] = apply_bank(patches, _banks()[0], LAYOUT)
    return coeffs, centres + _FRACTIONS[part], _LOG_ZOOMS[zoom]


def _lanczos(wanted: Array, reach: int) -> Array:
    """Matrices that read a window, which runs from -reach to reach, at the `wanted` places."""
    lag = wanted[..., None] - np.arange(-reach, reach + 1)
    kernel = np.sinc(lag) * np.sinc(lag / 3) * (np.abs(lag) < 3)
    return kernel / kernel.sum(axis=-1, keepdims=True)


@cache
def _resamplers() -> tuple[Array, Array]:
    """For each tabled zoom and fraction of a pixel, the matrix from a window to a patch."""
    steps = np.arange(-LAYOUT.half, LAYOUT.half + 1)
    wanted = np.exp(_LOG_ZOOMS)[:, None, None] * steps + _FRACTIONS[:, None]
    table = _lanczos(wanted, _REACH).astype(np.float32)
    return table, table.swapaxes(2, 3).copy()


@cache
def _banks() -> tuple[Array, Array]:
    """The filters alone; and followed by their slopes down, across, outward and for two shears."""
    half, bank = LAYOUT.half, filter_bank(LAYOUT)
    steps = np.arange(-half, half + 1)
    filters = bank.T.reshape(-1, steps.size, steps.size)
    slope = (_lanczos(steps + 0.1, half) - _lanczos(steps - 0.1, half)) / 0.2
    by_row, by_column = filters * steps[:, None] / half, filters * steps / half
    taller, wider = slope.T @ by_row, by_column @ slope
    linear = taller + wider, taller - wider, slope.T @ by_column + by_row @ slope
    jets = np.concatenate([filters, slope.T @ filters, filters @ slope, *linear])
    return bank.astype(np.float32), jets.reshape(-1, len(bank)).T.astype(np.float32, order="C")
