"""A second view of a photograph, for which the right answer is known."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from curvereg._core.arrays import Array, Seed, row_slices
from curvereg.loft._descriptor.describe import as_points
from curvereg.loft._descriptor.locate import Progress
from curvereg.loft._pixels import Picture, as_grey


@dataclass(frozen=True, kw_only=True)
class Distortion:
    """A turn and a zoom about the middle of an image, and then white noise.

    Attributes
    ----------
    angle : float
        In radians, counter-clockwise on screen.
    zoom : float
        Above 1 enlarges.
    sigma : float
        The deviation of the noise, in the image's own grey levels. Values are not clipped.

    Examples
    --------
    Where does a quarter turn take a bright pixel?

    >>> import numpy as np
    >>> from curvereg.experiments import Distortion
    >>> image = np.zeros((9, 9))
    >>> image[4, 7] = 1
    >>> turn = Distortion(angle=np.pi / 2)
    >>> np.argwhere(turn.apply(image) > 0.5).tolist()
    [[1, 4]]
    >>> turn.map_points((4, 7), (9, 9)).tolist()
    [1.0, 4.0]
    """

    angle: float = 0.0
    zoom: float = 1.0
    sigma: float = 0.0

    def __post_init__(self) -> None:
        if not (np.isfinite(self.angle) and 0 < self.zoom < np.inf and 0 <= self.sigma < np.inf):
            raise ValueError(f"{self} needs finite numbers, with zoom > 0 and sigma >= 0")

    def apply(self, image: Picture, *, rng: Seed = None, progress: Progress | None = None) -> Array:
        """Return the new view, in grey and in the same frame. What was outside is a flat grey.

        `progress` is called now and then with the share of the work done. It may raise, to cancel.
        """
        grey = as_grey(image)
        view = grey.astype(np.result_type(grey.dtype, np.float32))
        if self.angle or self.zoom != 1:
            self._resample(view, progress or (lambda done: None))
        if self.sigma:
            view += self.sigma * np.random.default_rng(rng).standard_normal(view.shape, np.float32)
        return view

    def map_points(self, points: ArrayLike, shape: tuple[int, ...]) -> Array:
        """Carry (row, column) points of an image of this shape into the new view."""
        middle = (np.array(shape[:2]) - 1) / 2
        return middle + (as_points(points) - middle) @ self._matrix().T

    def _matrix(self) -> Array:
        # Rounded, so that a quarter turn keeps the outermost pixels inside the frame.
        cos, sin = np.round([np.cos(self.angle), np.sin(self.angle)], 15)
        return self.zoom * np.array([[cos, -sin], [sin, cos]])

    def _resample(self, view: Array, progress: Progress) -> None:
        # Detail too fine for the smaller picture is blurred away, as a lens would, and not aliased.
        blur = 0.5 * np.sqrt(max(self.zoom**-2 - 1, 0))
        spline = ndimage.spline_filter(ndimage.gaussian_filter(view, blur), output=view.dtype.type)
        back, middle = np.linalg.inv(self._matrix()), (np.array(view.shape) - 1) / 2
        outside = float(view.mean())
        for rows in row_slices(*view.shape):
            progress(rows.start / len(view))
            corner = middle + back @ ((rows.start, 0) - middle)
            ndimage.affine_transform(
                spline, back, corner, output=view[rows], cval=outside, prefilter=False
            )
