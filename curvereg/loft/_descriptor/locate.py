"""Find one patch in another image, at every position and angle."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from curvereg._core.arrays import Array, row_slices
from curvereg._core.paper.search import best_shift, power, scan
from curvereg.loft._descriptor.criterion import Criterion, as_allowance, ring_weights, warn_if_flat
from curvereg.loft._descriptor.describe import as_point, coefficients, require_room
from curvereg.loft._descriptor.filters import RingLayout, as_layout, filter_bank
from curvereg.loft._pixels import Picture, as_grey, noise_levels, require_within_limit

#: Called with the share of the work that is done, from 0 to 1. It may raise, to cancel the work.
Progress: TypeAlias = Callable[[float], object]

_MAX_PIXELS = 25_000_000  # the search takes over a second a megapixel
_TILE = 640  # the side of the pieces in which a large image is filtered
_CANDIDATES = 12  # dips of the map that are refined, as the best may lie between pixels
_STEPS = np.array(list(product((0, -1, 1), repeat=2)))


@dataclass(frozen=True, repr=False, eq=False)
class LocateResult:
    """What `locate` returns.

    Attributes
    ----------
    point
        The best (row, column) in the second image, to a fraction of a pixel.
    angle, statistic, pvalue, gain, informative
        As in `CompareResult`, at that point. A small p-value says that even the best place does
        not show the patch. A large one does not say that no other place fits: see `misfit`.
    misfit
        The statistic at every pixel of the second image, before any allowance for model error.
        Low is good. It is NaN where the patch would cross the border. With `gain`, it is the part
        of the first patch that a place leaves unexplained, so that flat places score badly.
    """

    point: Array
    angle: float
    statistic: float
    pvalue: float
    gain: float
    informative: bool
    misfit: Array

    def __repr__(self) -> str:
        return (
            f"LocateResult(point=({self.point[0]:.2f}, {self.point[1]:.2f}), "
            f"angle={self.angle:.4f}, pvalue={self.pvalue:.3g}, informative={self.informative})"
        )


def locate(
    image_a: Picture,
    point: ArrayLike,
    image_b: Picture,
    *,
    radius: float = 32,
    rings: int = 4,
    n_freq: int = 16,
    sigma: float | tuple[float, float] | None = None,
    gain: bool = False,
    weights: str | ArrayLike = "tikhonov",
    model_error: float = 0.05,
    progress: Progress | None = None,
) -> LocateResult:
    """Find where the patch around `point` lies in another image, and how far it has turned.

    The images must be at one scale; `match_images` also handles a zoom.

    Parameters
    ----------
    image_a, image_b : array_like or Pillow image
        The second may have up to 25 megapixels; time grows with their number.
    point : array_like
        (row, column) in `image_a`, at least `radius` from its border.
    radius, rings, n_freq
        As in `describe`.
    sigma : float or pair of floats, optional
        The noise level of both images, or of each. By default, `estimate_noise` of each.
    gain, weights, model_error
        As in `compare`. The default model error covers the resampling of a clean photograph.
    progress : callable, optional
        Called now and then with the share of the work done. It may raise, to cancel.

    Returns
    -------
    LocateResult

    See Also
    --------
    compare : The test that is made at each place.
    match_images : Register two whole images.

    Notes
    -----
    The criterion is the paper's; the search over places is not. :doc:`Chapter 8 </book/08-loft>`
    shows the map of fit.

    References
    ----------
    Collier, O. and Dalalyan, A. S. (2015). Curve registration by nonparametric goodness-of-fit
    testing. *Journal of Statistical Planning and Inference* 162, 20-42. Section 5 describes LoFT.

    Examples
    --------
    Where does (40, 50) go when a picture 120 wide makes a quarter turn?

    >>> import numpy as np
    >>> from curvereg import loft
    >>> image = np.kron(np.random.default_rng(0).random((25, 30)), np.ones((4, 4)))
    >>> found = loft.locate(image, (40, 50), np.rot90(image))
    >>> found.point.round(1).tolist(), round(np.degrees(found.angle))
    ([69.0, 40.0], 90)
    """
    layout = as_layout(radius, rings, n_freq)
    grey_a, grey_b = as_grey(image_a, "image_a"), as_grey(image_b, "image_b")
    place = as_point(point, grey_a.shape, layout, "image_a")
    require_room(grey_b.shape, layout.half, "image_b", "use a smaller radius")
    require_within_limit(grey_b.shape[0], grey_b.shape[1], "image_b", _MAX_PIXELS)
    nu = ring_weights(weights, layout.rings, layout.n_freq)
    levels = noise_levels(grey_a, grey_b, sigma)
    criterion = Criterion(nu, *levels, bool(gain), as_allowance(model_error))
    target = coefficients(grey_a, place[None], layout)

    misfit = _misfit_map(target, grey_b, layout, criterion, progress or (lambda done: None))
    best = _polish(target, grey_b, _lowest_minima(misfit), layout, criterion)
    found = coefficients(grey_b, best[None], layout)
    statistic, angle, gains = criterion.fit(target, found)
    pvalue = criterion.pvalue(statistic, moved=True)
    informative = criterion.informative(target, found)
    warn_if_flat(pvalue, informative)
    return LocateResult(
        best,
        angle.item(),
        statistic.item(),
        pvalue.item(),
        gains.item(),
        informative.item(),
        misfit,
    )


def _misfit(criterion: Criterion, energy_a: Array, energy_b: Array, height: Array) -> Array:
    """What places are ranked by, from weighted energies and the height of the best peak."""
    if criterion.gain:
        # Not Delta: with a free gain, a flat place would fit any patch.
        explained = np.maximum(height, 0) ** 2 / np.maximum(energy_b, np.finfo(energy_b.dtype).tiny)
        return (energy_a - explained) / (2 * criterion.sigma_a**2)
    return (energy_a + energy_b - 2 * height) / (2 * (criterion.sigma_a**2 + criterion.sigma_b**2))


def _misfit_map(
    target: Array, grey: Array, layout: RingLayout, criterion: Criterion, progress: Progress
) -> Array:
    half, side = layout.half, 2 * layout.half + 1
    step = max(_TILE - 2 * half, side)
    corners = list(product(*(range(0, length - 2 * half, step) for length in grey.shape)))
    # Flipped, so that convolving with a filter gives its coefficient.
    filters = filter_bank(layout).view(np.complex128)[::-1].T.astype(np.complex64)
    filters = filters.reshape(layout.rings, layout.n_freq, side, side)
    misfit = np.full(grey.shape, np.nan, np.float32)
    # In units of the noise, so that single precision has room whatever the grey scale.
    template = (criterion.nu * target[0].conj() / criterion.sigma_b).astype(np.complex64)
    scaled = criterion._replace(sigma_a=criterion.sigma_a / criterion.sigma_b, sigma_b=1.0)
    energy_a = criterion.energy(target) / criterion.sigma_b**2
    for index, (top, left) in enumerate(corners):
        tile = grey[top : top + step + 2 * half, left : left + step + 2 * half].astype(np.float64)
        size = [fft.next_fast_len(length) for length in tile.shape]
        spectrum = fft.fft2(((tile - tile.mean()) / criterion.sigma_b).astype(np.float32), size)
        valid = slice(2 * half, tile.shape[0]), slice(2 * half, tile.shape[1])
        energy: Array = np.zeros(tile[valid].shape, np.float32)
        cross = np.zeros((layout.n_freq, *energy.shape), np.complex64)
        for j in range(layout.n_freq):
            progress((index + j / layout.n_freq) / len(corners))
            for ring in range(layout.rings):
                coeffs = _convolve(spectrum, filters[ring, j], valid)
                energy += float(criterion.nu[ring, j]) * power(coeffs)
                cross[j] += template[ring, j] * coeffs
        inner = misfit[top + half :, left + half :][: energy.shape[0], : energy.shape[1]]
        inner[...] = np.maximum(_misfit(scaled, energy_a, energy, _heights(cross)), 0)
    progress(1.0)
    return misfit


def _convolve(spectrum: Array, kernel: Array, valid: tuple[slice, slice]) -> Array:
    """Transform one axis at a time, to skip the rows that are zero or not wanted."""
    height, width = spectrum.shape
    response = fft.fft(fft.fft(kernel, height, axis=0), width, axis=1)
    response *= spectrum
    response = fft.ifft(response, axis=1, overwrite_x=True)[:, valid[1]]
    return fft.ifft(response, axis=0, overwrite_x=True)[valid[0]]


def _heights(cross: Array) -> Array:
    """The highest point over the angle for each pixel: a scan, and a parabola through its top."""
    flat, size = cross.reshape(len(cross), -1).T, 4 * len(cross) + 32
    heights = np.empty(len(flat))
    for rows in row_slices(len(flat), size):
        values = scan(flat[rows], size)
        near = (values.argmax(axis=1)[:, None] + (-1, 0, 1)) % size
        before, top, after = np.take_along_axis(values, near, axis=1).T.astype(np.float64)
        heights[rows] = top + (after - before) ** 2 / (8 * (2 * top - before - after) + 1e-30)
    return heights.reshape(cross.shape[1:])


def _lowest_minima(misfit: Array) -> Array:
    filled = np.nan_to_num(misfit, nan=np.inf)
    places = np.flatnonzero(misfit == ndimage.minimum_filter(filled, 5))
    places = places[np.argsort(misfit.flat[places], kind="stable")[:_CANDIDATES]]
    return np.column_stack(np.unravel_index(places, misfit.shape)).astype(np.float64)


def _polish(
    target: Array, grey: Array, points: Array, layout: RingLayout, criterion: Criterion
) -> Array:
    """Walk downhill from each point in halving steps, dropping the worse half of them each time."""
    last = np.array(grey.shape) - 1 - layout.half
    energy, template = criterion.energy(target), criterion.nu * target
    for step in 0.5 ** np.arange(1, 8):
        trials = np.clip(points[:, None] + step * _STEPS, layout.half, last)
        found = coefficients(grey, trials.reshape(-1, 2), layout)
        height = best_shift((template * found.conj()).sum(axis=1)).height
        values = _misfit(criterion, energy, criterion.energy(found), height).reshape(
            len(points), -1
        )
        keep = np.argsort(values.min(axis=1), kind="stable")[: (len(points) + 1) // 2]
        points = trials[keep, values[keep].argmin(axis=1)]
    return points[0]
