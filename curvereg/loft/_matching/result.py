"""What matching two images gives, and what can be done with it."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from curvereg._core.arrays import Array, row_slices
from curvereg.loft._descriptor.describe import as_points
from curvereg.loft._matching.transforms import as_complex, as_pairs, project
from curvereg.loft._pixels import Picture, as_pixels

_SWAP = [1, 0, 2]  # between (row, column, 1) and (x, y, 1)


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
        proof, as each match is the best of many candidates: `inliers` is a stronger check.
    informative
        False for a match whose patches are too flat for their noise.
    inliers
        True for the matches that agree with `transform`.
    transform
        A 3 x 3 matrix from (row, column, 1) in the first image to a multiple of (row, column, 1)
        in the second. None if the images were not found to show one scene; so are the fields
        that describe it. For OpenCV and scikit-image, use `transform_xy`.
    model
        "shift", "rigid", "similarity", "affine" or "homography".
    rotation, zoom
        Of the transform, in the middle of the inliers. The rotation is in radians.
    sigma_a, sigma_b
        The noise levels that were used.
    shape_a, shape_b
        The images' rows and columns.
    corner_se
        How far noise is likely to have put the first image's corners from their true places in the
        second: the root mean square distance, in pixels. It assumes that `model` is right.
    agreement
        The share of the overlap's detail that agrees under the transform, allowing for noise:
        near 1 for one flat scene, and near 0 for unrelated pictures.
    warnings
        What speaks against the result, in sentences.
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
    corner_se: float | None = None
    agreement: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def transform_xy(self) -> Array | None:
        """`transform` for points written (x, y, 1), as OpenCV and scikit-image write them.

        It takes the first image to the second, which is the direction that both need in order to
        redraw the second in the frame of the first::

            skimage.transform.warp(b, result.transform_xy, output_shape=a.shape[:2])
            cv2.warpPerspective(b, result.transform_xy, a.shape[1::-1],
                                flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        """
        return None if self.transform is None else self.transform[np.ix_(_SWAP, _SWAP)]

    def map_points(self, points: ArrayLike, *, inverse: bool = False) -> Array:
        """Carry (row, column) points from the first image to the second, or back if `inverse`."""
        if self.transform is None:
            raise ValueError("no transform was found between the images, so nothing can be mapped")
        transform = np.linalg.inv(self.transform) if inverse else self.transform
        return as_pairs(project(transform, as_complex(as_points(points))))

    def warp(self, image_b: Picture, *, fill: float = np.nan) -> Array:
        """Redraw the second image in the frame of the first, by linear interpolation.

        Any picture of the second image's size will do, such as another channel of it. Colour and
        the scale of values are kept. The result holds floats, and `fill` where there is no view.
        """
        pixels = as_pixels(image_b, "image_b")
        if pixels.shape[:2] != self.shape_b:
            raise ValueError(
                f"image_b has shape {pixels.shape}, but the second image that was matched had "
                f"{self.shape_b}; pass that one"
            )
        channels = np.atleast_3d(pixels)
        height, width = self.shape_a
        kind = np.result_type(pixels.dtype, np.float32)
        warped = np.full((height, width, channels.shape[2]), fill, kind)
        planes = [np.ascontiguousarray(plane) for plane in np.moveaxis(channels, 2, 0)]
        for rows in row_slices(height, width):
            places = self.map_points(np.moveaxis(np.mgrid[rows, :width], 0, -1))
            seen = ((places >= -0.5) & (places <= np.array(self.shape_b) - 0.5)).all(axis=-1)
            for index, plane in enumerate(planes):
                warped[rows, :, index][seen] = ndimage.map_coordinates(
                    plane, places[seen].T, output=kind, order=1, mode="nearest"
                )
        return warped if pixels.ndim == 3 else warped[..., 0]

    def to_dict(self) -> dict[str, Any]:
        """The fields and `transform_xy`, as numbers, text and lists that JSON can hold."""
        names = [*(field.name for field in fields(self)), "transform_xy"]
        return {name: np.asarray(getattr(self, name)).tolist() for name in names}

    def __repr__(self) -> str:
        doubts = f", warnings={len(self.warnings)}" if self.warnings else ""
        if self.rotation is None:
            return f"MatchResult({len(self.inliers)} matches, no transform{doubts})"
        error = "" if self.corner_se is None else f", corner_se={self.corner_se:.2g}"
        return (
            f"MatchResult({len(self.inliers)} matches, {self.inliers.sum()} inliers, {self.model}, "
            f"rotation={np.degrees(self.rotation):.2f} degrees, zoom={self.zoom:.4g}"
            f"{error}{doubts})"
        )
