"""What matching two images gives, and what can be done with it."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from curvereg._core.arrays import Array, row_slices
from curvereg.loft._descriptor.describe import as_points
from curvereg.loft._matching.geometry import as_complex, project
from curvereg.loft._pixels import Picture, as_grey


@dataclass(frozen=True, repr=False, eq=False)
class MatchResult:
    """What `match_images` returns. The arrays have one row a match, best match first.

    Attributes
    ----------
    points_a, points_b
        (row, column) of the mutual best matches, before any geometric check. One spot may be
        matched at several sizes.
    angles, scales
        Each match's own turn, in radians counter-clockwise, and its zoom from the first image to
        the second.
    radii
        The radius of each match's patch in the first image, in pixels.
    pvalues
        Small if two patches differ by more than noise and model error explain. A large one is no
        proof, as each match is the best of many candidates: `inliers` is the stronger check.
    informative
        False for a match whose patches are too flat for their noise.
    inliers
        True for the matches that agree with `transform`.
    transform
        A 3 x 3 matrix from (row, column, 1) in the first image to a multiple of (row, column, 1)
        in the second. None if the images were not found to show one scene; so are the next three.
    model
        "similarity" or "homography".
    rotation, zoom
        Of the transform, in the middle of the inliers. The rotation is in radians.
    sigma_a, sigma_b
        The noise levels that were used.
    shape_a, shape_b
        The images' rows and columns.
    """

    points_a: Array
    points_b: Array
    angles: Array
    scales: Array
    radii: Array
    pvalues: Array
    informative: Array
    inliers: Array
    transform: Array | None
    model: str | None
    rotation: float | None
    zoom: float | None
    sigma_a: float
    sigma_b: float
    shape_a: tuple[int, ...]
    shape_b: tuple[int, ...]

    def map_points(self, points: ArrayLike, *, inverse: bool = False) -> Array:
        """Carry (row, column) points from the first image to the second, or back if `inverse`."""
        if self.transform is None:
            raise ValueError("no transform was found between the images, so nothing can be mapped")
        transform = np.linalg.inv(self.transform) if inverse else self.transform
        mapped = project(transform, as_complex(as_points(points)))
        return np.stack([mapped.real, mapped.imag], axis=-1)

    def warp(self, image_b: Picture) -> Array:
        """Redraw the second image, in grey, in the frame of the first; NaN where it has no view."""
        grey = as_grey(image_b, "image_b")
        if grey.shape != self.shape_b:
            raise ValueError(
                f"image_b has shape {grey.shape}, but the second image that was matched had "
                f"{self.shape_b}; pass that one"
            )
        height, width = self.shape_a
        warped = np.empty(self.shape_a, np.result_type(grey.dtype, np.float32))
        for rows in row_slices(height, width):
            places = self.map_points(np.moveaxis(np.mgrid[rows, :width], 0, -1))
            seen = ((places >= -0.5) & (places <= np.array(grey.shape) - 0.5)).all(axis=-1)
            warped[rows] = np.nan
            warped[rows][seen] = ndimage.map_coordinates(
                grey, places[seen].T, output=warped.dtype, order=1, mode="nearest"
            )
        return warped

    def to_dict(self) -> dict[str, Any]:
        """The fields, as numbers and lists that JSON can hold."""
        return {
            field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)
        }

    def __repr__(self) -> str:
        if self.rotation is None:
            return f"MatchResult({len(self.inliers)} matches, no transform)"
        return (
            f"MatchResult({len(self.inliers)} matches, {self.inliers.sum()} inliers, {self.model}, "
            f"rotation={np.degrees(self.rotation):.2f} degrees, zoom={self.zoom:.4g})"
        )
