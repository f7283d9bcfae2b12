"""The ring filters, and the patches that they are applied to.

A filter is a ring window times ``exp(i j t)``, where t runs counter-clockwise on screen from the
right. Three things make its noise law exact and its response turn with the image:

- ring edges are soft and high frequencies keep clear of the centre, so pixels resolve the filter;
- the filters are made orthonormal on the pixel grid, and blind to a constant;
- a patch is moved by a fraction of a pixel with an orthogonal map, which keeps white noise white.
"""

from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from curvereg._core.arrays import Array, as_count, as_positive

_SOFTNESS = 1.5  # an edge fades over this many pixels on each side
_CLEARANCE = 0.4  # frequency j starts this many times j pixels from the centre
_MAX_FILTER_VALUES = 50_000_000  # 400 MB


class RingLayout(NamedTuple):
    """The size of a patch, and how finely it is cut."""

    radius: float
    rings: int
    n_freq: int

    @property
    def half(self) -> int:
        """Pixels needed on each side of the centre."""
        return ceil(self.radius)

    @property
    def edges(self) -> Array:
        """Radii that bound rings of equal area. The last edge has faded by the rim of the patch."""
        return (self.radius + 0.5 - _SOFTNESS) * np.sqrt(np.arange(self.rings + 1) / self.rings)


def as_layout(radius: float, rings: int, n_freq: int) -> RingLayout:
    """Check that the pixels of a patch can carry so many rings and frequencies."""
    size = as_positive(radius, "radius")
    if size.ndim or size < 4:
        raise ValueError(f"radius must be one number of at least 4 pixels, not {radius!r}")
    layout = RingLayout(float(size), as_count(rings, "rings"), as_count(n_freq, "n_freq"))
    if (2 * layout.half + 1) ** 2 * 2 * layout.rings * layout.n_freq > _MAX_FILTER_VALUES:
        raise ValueError(
            f"radius={radius} with {rings} rings and {n_freq} frequencies needs too large a "
            "bank of filters; scale the image down, or ask for less"
        )
    edges = layout.edges
    if edges[-1] - edges[-2] < 1.25:
        raise ValueError(
            f"{rings} rings are too thin for the pixels within radius={radius}; "
            "use fewer rings or a larger radius"
        )
    if layout.n_freq > (most := int(edges[1] / _CLEARANCE * 0.9)):
        raise ValueError(
            f"the inner ring of {rings} within radius={radius} resolves {most} frequencies, not "
            f"{n_freq}; lower n_freq or use a larger radius"
        )
    return layout


def _rise(x: Array) -> Array:
    return 0.5 + 0.5 * np.sin(np.pi / 2 * np.clip(x, -1, 1))


def _raw_filters(layout: RingLayout) -> Array:
    """Shape (pixels, rings * n_freq * 2), with real and imaginary parts interleaved."""
    steps = np.arange(-layout.half, layout.half + 1.0)
    place = (steps - 1j * steps[:, None]).reshape(-1, 1, 1)
    distance, j = np.abs(place), np.arange(1, layout.n_freq + 1)
    within = _rise((layout.edges[1:, None] - distance) / _SOFTNESS)
    windows = np.diff(within, axis=1, prepend=0)
    windows = windows * _rise((distance - _CLEARANCE * j) / (_SOFTNESS + 0.1 * j) - 1)
    filters = (windows * np.exp(1j * j * np.angle(place))).reshape(len(place), -1).view(np.float64)
    disc = within[:, -1]
    return filters - disc * filters.sum(axis=0) / disc.sum()


@lru_cache(maxsize=4)
def filter_bank(layout: RingLayout) -> Array:
    """Orthonormal filters as columns: of all such sets, the nearest to the raw ring filters."""
    raw = _raw_filters(layout)
    raw /= np.linalg.norm(raw, axis=0)
    values, vectors = np.linalg.eigh(product(raw.T, raw))
    return product(raw, vectors / np.sqrt(values) @ vectors.T)


def product(a: Array, b: Array) -> Array:
    """``a @ b`` by SciPy's BLAS. In a browser NumPy has none, and takes four times as long."""
    return linalg.get_blas_funcs("gemm", (a, b))(1, b.T, a.T).T


def cut_patches(grey: Array, centres: Array, half: int) -> Array:
    """Copy the squares around whole-pixel `centres`, which must lie `half` from each border."""
    if grey.nbytes * (2 * half + 1) ** 2 > np.iinfo(np.intp).max:
        # The size of a view of all windows overflows in a browser, which counts in 32 bits.
        span = np.arange(-half, half + 1)
        return grey[centres[:, :1, None] + span[:, None], centres[:, 1:, None] + span]
    windows = sliding_window_view(grey, (2 * half + 1, 2 * half + 1))
    return windows[centres[:, 0] - half, centres[:, 1] - half]


def centred_patches(grey: Array, points: Array, half: int) -> Array:
    """Squares whose middle pixel is at each of `points`, with no smoothing of their noise."""
    centres = np.rint(points).astype(np.intp)
    patches = cut_patches(grey, centres, half).astype(np.float64, copy=False)
    offsets = points - centres
    if not offsets.any():
        return patches
    down, across = _delays(offsets.T, 2 * half + 1)
    return down @ patches @ across.swapaxes(1, 2)


def _delays(offsets: Array, size: int) -> Array:
    """Circulant matrices of periodic sinc interpolation. They are orthogonal, as `size` is odd."""
    lag = (np.arange(1 - size, size) + size // 2) % size - size // 2 - offsets[..., None]
    kernel = np.sinc(lag) / np.sinc(lag / size)
    return np.ascontiguousarray(sliding_window_view(kernel, size, axis=-1)[..., ::-1, :])


def apply_bank(patches: Array, bank: Array, layout: RingLayout) -> Array:
    """Coefficients of shape (patches, rings, n_freq), in the precision of the inputs."""
    parts = product(patches.reshape(len(patches), len(bank)), bank)
    coeffs = parts.view(np.result_type(parts.dtype, np.complex64))
    return coeffs.reshape(len(patches), coeffs.shape[1] // layout.n_freq, layout.n_freq)
