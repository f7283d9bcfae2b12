"""The LoFT descriptor of a point: Fourier coefficients of the rings around it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core.arrays import Array, as_real, require_finite, row_slices
from curvereg.loft._descriptor.filters import (
    RingLayout,
    apply_bank,
    as_layout,
    centred_patches,
    filter_bank,
)
from curvereg.loft._pixels import Picture, as_grey, noise_level


@dataclass(frozen=True, repr=False, eq=False)
class Descriptors:
    """What `describe` returns. Index it like the array of points to pick some of them.

    Attributes
    ----------
    points
        Shape (..., 2), as (row, column).
    coeffs
        Complex, of shape (..., rings, n_freq), inner ring first. White pixel noise of deviation
        `sigma` gives each real and imaginary part independent noise of the same deviation.
    sigma
        The image's noise level, stated or estimated.
    radius
        Of the patches, in pixels.
    """

    points: Array
    coeffs: Array
    sigma: float
    radius: float

    @property
    def vectors(self) -> Array:
        """The coefficients as real numbers, 128 a point by default."""
        rings, n_freq = self.coeffs.shape[-2:]
        parts = np.ascontiguousarray(self.coeffs).view(np.float64)
        return parts.reshape(*self.coeffs.shape[:-2], 2 * rings * n_freq)

    def __len__(self) -> int:
        return len(self.points) if self.points.ndim > 1 else 1

    def __getitem__(self, index: Any) -> "Descriptors":
        order = np.arange(self.points.size // 2).reshape(self.points.shape[:-1] or 1)[index]
        coeffs = self.coeffs.reshape(-1, *self.coeffs.shape[-2:])
        return replace(self, points=self.points.reshape(-1, 2)[order], coeffs=coeffs[order])

    def __repr__(self) -> str:
        rings, n_freq = self.coeffs.shape[-2:]
        return (
            f"Descriptors(n_points={self.points.size // 2}, radius={self.radius:g}, "
            f"rings={rings}, n_freq={n_freq}, sigma={self.sigma:.3g})"
        )


def describe(
    image: Picture,
    points: ArrayLike,
    *,
    radius: float = 32,
    rings: int = 4,
    n_freq: int = 16,
    sigma: float | None = None,
) -> Descriptors:
    """Describe the disc around each point, so that turning the image only twists phases.

    The disc is cut into rings of equal area, and each ring's brightness, as a curve of the angle,
    gives its first `n_freq` Fourier coefficients. The mean brightness is left out.

    Parameters
    ----------
    image : array_like or Pillow image
        Grey or colour, of any real type.
    points : array_like, shape (..., 2)
        (row, column), with pixel centres at whole numbers; fractions are honoured. A point less
        than `radius` from the border is refused.
    radius, rings, n_freq
        The size of the disc in pixels, and how finely it is cut.
    sigma : float, optional
        The noise level in the image's own grey levels. By default, `estimate_noise`.

    Returns
    -------
    Descriptors
        Pass two of them to `compare`.

    See Also
    --------
    compare : Test two descriptors.
    ring_profiles : The curves that a descriptor stands for.

    Notes
    -----
    The filters are orthonormal on the pixel grid, which the paper's integrals are not, so that
    white noise stays white. :doc:`Chapter 8 </book/08-loft>` draws each step.

    References
    ----------
    Collier, O. and Dalalyan, A. S. (2015). Curve registration by nonparametric goodness-of-fit
    testing. *Journal of Statistical Planning and Inference* 162, 20-42. Section 5 describes LoFT.

    Examples
    --------
    >>> import numpy as np
    >>> from curvereg import loft
    >>> image = np.random.default_rng(0).random((100, 100))
    >>> loft.describe(image, [[40, 50], [55.25, 47.5]]).vectors.shape
    (2, 128)
    """
    layout = as_layout(radius, rings, n_freq)
    grey = as_grey(image)
    places = as_points(points)
    require_inside(places, grey.shape, layout)
    level = noise_level(grey, sigma)
    return Descriptors(places, coefficients(grey, places, layout), level, layout.radius)


def coefficients(grey: Array, points: Array, layout: RingLayout) -> Array:
    """The coefficients at `points`, of shape (..., 2), which have been checked."""
    flat, bank = points.reshape(-1, 2), filter_bank(layout)
    coeffs = np.empty((len(flat), layout.rings, layout.n_freq), np.complex128)
    for rows in row_slices(len(flat), len(bank), 2**18):
        coeffs[rows] = apply_bank(centred_patches(grey, flat[rows], layout.half), bank, layout)
    return coeffs.reshape(*points.shape[:-1], layout.rings, layout.n_freq)


def as_points(points: ArrayLike, name: str = "points") -> Array:
    """Copy (row, column) pairs into an array of floats."""
    array = as_real(points, name).copy()
    if array.shape == (0,):
        return array.reshape(0, 2)
    if array.ndim == 0 or array.shape[-1] != 2:
        raise ValueError(f"{name} has shape {array.shape}; its last axis must be (row, column)")
    require_finite(array, name, "leave that point out")
    return array


def as_point(point: ArrayLike, shape: tuple[int, ...], layout: RingLayout, image: str) -> Array:
    """Check a single point, whose patch must lie within an image of this shape."""
    array = as_points(point, "point")
    if array.size != 2:
        raise ValueError(f"point has shape {array.shape}; give one (row, column) pair")
    require_inside(array, shape, layout, image)
    return array.reshape(2)


def require_room(shape: tuple[int, ...], half: int, image: str, cure: str) -> None:
    """Refuse an image that cannot hold one patch."""
    if min(shape) <= 2 * half:
        raise ValueError(
            f"{image} is too small: it has {shape[0]} rows and {shape[1]} columns, and needs at "
            f"least {2 * half + 1} of each; {cure}"
        )


def require_inside(
    points: Array, shape: tuple[int, ...], layout: RingLayout, image: str = "the image"
) -> None:
    """Refuse a point whose patch would cross the border."""
    require_room(shape, layout.half, image, "use a smaller radius")
    flat, last = points.reshape(-1, 2), np.array(shape) - 1 - layout.half
    outside = np.flatnonzero(((flat < layout.half) | (flat > last)).any(axis=1))
    if outside.size:
        row, column = flat[outside[0]]
        others = f" (as are {outside.size - 1} more)" if outside.size > 1 else ""
        raise ValueError(
            f"the point ({row:g}, {column:g}) is too near the border of {image}{others}: with "
            f"radius={layout.radius:g}, rows must lie in [{layout.half}, {last[0]}] and columns in "
            f"[{layout.half}, {last[1]}]; move it inwards or use a smaller radius"
        )
