"""The steps from a patch to its curves, for drawing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from curvereg._core.arrays import Array
from curvereg.loft._descriptor.describe import as_point
from curvereg.loft._descriptor.filters import as_layout, centred_patches
from curvereg.loft._pixels import Picture, as_grey

_RADIAL_STEP = 0.25


@dataclass(frozen=True, repr=False, eq=False)
class RingProfiles:
    """What `ring_profiles` returns. Brightness is in the image's own grey levels.

    Attributes
    ----------
    patch
        The square around the point, which is at its middle pixel.
    edges
        The radii that bound the rings, from 0 outwards: one more than there are rings.
    angles
        Radians in [0, 2 pi), counter-clockwise on screen from the right.
    radii, polar
        The disc unrolled: ``polar[i, k]`` is the brightness at ``radii[i]`` and ``angles[k]``.
    raw
        Shape (rings, angles): the mean of each ring's band of `polar`, inner ring first.
    smooth
        The same curves, with their mean and first `n_freq` frequencies only.
    """

    patch: Array
    edges: Array
    angles: Array
    radii: Array
    polar: Array
    raw: Array
    smooth: Array

    def __repr__(self) -> str:
        return f"RingProfiles({len(self.raw)} rings at {self.angles.size} angles)"


def ring_profiles(
    image: Picture, point: ArrayLike, *, radius: float = 32, rings: int = 4, n_freq: int = 16
) -> RingProfiles:
    """Unroll the disc around one point into the curves that its descriptor stands for.

    Turning the image by an angle delays every curve by that angle. The curves are for looking at:
    `describe` works on the pixels directly, with softer edges between the rings.

    Parameters
    ----------
    image, radius, rings, n_freq
        As in `describe`.
    point : array_like
        One (row, column) pair.

    Returns
    -------
    RingProfiles

    See Also
    --------
    describe : The Fourier coefficients of these curves.

    Notes
    -----
    :doc:`Chapter 8 </book/08-loft>` is built on these curves.

    References
    ----------
    Collier, O. and Dalalyan, A. S. (2015). Curve registration by nonparametric goodness-of-fit
    testing. *Journal of Statistical Planning and Inference* 162, 20-42. Section 5 describes LoFT.

    Examples
    --------
    Where is the outer ring brightest, in a picture that brightens towards the top?

    >>> import numpy as np
    >>> from curvereg import loft
    >>> image = np.outer(np.arange(80, 0, -1), np.ones(80))
    >>> profiles = loft.ring_profiles(image, (40, 40))
    >>> round(np.degrees(profiles.angles[profiles.smooth[-1].argmax()]))
    90
    """
    layout = as_layout(radius, rings, n_freq)
    grey = as_grey(image)
    place = as_point(point, grey.shape, layout, "the image")
    patch = centred_patches(grey, place[None], layout.half)[0]
    edges, count = layout.edges, 360 * (1 + layout.n_freq // 180)
    angles = 2 * np.pi * np.arange(count) / count
    radii = np.arange(_RADIAL_STEP / 2, edges[-1], _RADIAL_STEP)
    offsets = np.array([-np.sin(angles), np.cos(angles)])[:, None] * radii[:, None]
    polar = ndimage.map_coordinates(patch, layout.half + offsets, order=1)
    area = radii * (np.digitize(radii, edges) == np.arange(1, layout.rings + 1)[:, None])
    raw = area @ polar / area.sum(axis=1, keepdims=True)
    smooth = fft.irfft(fft.rfft(raw)[:, : layout.n_freq + 1], count)
    return RingProfiles(patch, edges, angles, radii, polar, raw, smooth)
