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
        self._halved = [(pixels, usable)]
        self._splines: dict[int, Array] = {}

    def level(self, halvings: int) -> tuple[Array, Array | None]:
        """The pixels averaged down so many times, and the share of each that is usable."""
        while len(self._halved) <= halvings:
            pixels, cover = self._halved[-1]
            self._halved.append((halve(pixels), None if cover is None else halve(cover)))
        return self._halved[halvings]

    def spline(self, halvings: int) -> Array:
        """The cubic spline coefficients of a level."""
        if halvings not in self._splines:
            pixels = self.level(halvings)[0]
            self._splines[halvings] = ndimage.spline_filter(pixels, output=np.float32)
        return self._splines[halvings]

    def most_halvings(self) -> int:
        """How often the image can be halved and still be 8 pixels across."""
        return int(np.log2(min(self.shape) / 8))


def halvings_to(budget: float, pixels: float) -> int:
    """How often an area of so many pixels must be halved, each way, to fit a budget."""
    return max(0, ceil(log(max(pixels, 1) / budget, 4)))


def halve(pixels: Array) -> Array:
    """Average squares of four pixels. An odd row or column at the end is dropped."""
    height, width = (length // 2 for length in pixels.shape)
    half = np.empty((height, width), np.float32)
    for rows in row_slices(height, width):
        strip = pixels[2 * rows.start : 2 * rows.stop, : 2 * width].astype(np.float32, copy=False)
        pairs = strip[::2] + strip[1::2]
        half[rows] = (pairs[:, ::2] + pairs[:, 1::2]) / 4
    return half
