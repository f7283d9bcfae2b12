"""An image made ready for matching: which pixels count, on a common scale, at halving sizes."""

from math import ceil, log

import numpy as np
from scipy import ndimage

from curvereg._core.arrays import Array, row_slices


class Scene:
    """Single-precision pixels that span about one unit, with their noise level in that unit.

    `usable` is None if all pixels are. Those that are not have been filled in smoothly.
    """

    def __init__(self, pixels: Array, usable: Array | None, sigma: float) -> None:
        self.pixels, self.usable, self.sigma, self.shape = pixels, usable, sigma, pixels.shape
        self.most_halvings = int(np.log2(min(self.shape) / 8))  # that leave it 8 pixels across
        self.scale = max(1.0, (pixels.size / 1e6) ** 0.5)  # tolerances grow past a megapixel
        self._halved = [(pixels, usable)]

    def level(self, halvings: int) -> tuple[Array, Array | None]:
        """The pixels averaged down so many times, and how far each is usable."""
        while len(self._halved) <= halvings:
            pixels, cover = self._halved[-1]
            # A mean of three usable pixels is as good as one of four.
            cover = None if cover is None else np.minimum(1.4 * halve(cover), 1)
            self._halved.append((halve(pixels), cover))
        return self._halved[halvings]

    def halvings_to(self, budget: float, pixels: float | None = None) -> int:
        """How often to halve it so that it fits a budget, or so that some of its pixels do."""
        needed = ceil(log((pixels or self.pixels.size) / budget, 4))
        return min(max(needed, 0), self.most_halvings)


def halve(pixels: Array) -> Array:
    """Average squares of four pixels. An odd row or column at the end is dropped."""
    height, width = (length // 2 for length in pixels.shape)
    half = np.empty((height, width), np.float32)
    for rows in row_slices(height, width):
        strip = pixels[2 * rows.start : 2 * rows.stop, : 2 * width].astype(np.float32, copy=False)
        pairs = strip[::2] + strip[1::2]
        half[rows] = (pairs[:, ::2] + pairs[:, 1::2]) / 4
    return half


def enlarge(pixels: Array, factor: int, shape: tuple[int, ...]) -> Array:
    """Undo halvings, by repeating pixels."""
    rows, columns = (np.arange(length) // factor for length in shape)
    return pixels.take(columns, axis=1, mode="clip").take(rows, axis=0, mode="clip")


def fill_gaps(pixels: Array, usable: Array) -> Array:
    """Fill gaps from ever smaller copies, so that their rims make no edge."""
    if min(pixels.shape) < 2 or usable.all():
        return pixels * usable
    cover = halve(usable)
    small = fill_gaps(halve(pixels * usable) / np.maximum(cover, 0.25), cover > 0)
    return np.where(usable, pixels, ndimage.uniform_filter(enlarge(small, 2, pixels.shape), 3))
