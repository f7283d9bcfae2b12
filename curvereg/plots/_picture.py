"""Pictures that are light to send, keep their own pixel coordinates, and keep their shape."""

from math import ceil
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import CustomJS
from PIL import Image

from curvereg._core.arrays import Array
from curvereg.loft._pixels import ABSURD, Picture, grey_and_doubts
from curvereg.plots.style import STATIC_PAGE, styled

# A page of the book has to carry every state of its pictures, so it gets fewer pixels and greys.
MAX_SIDE, _GREY_STEP = (320, 8) if STATIC_PAGE else (640, 1)

_GREYS = ["#" + 3 * f"{level:02x}" for level in range(256)]  # a name would import colorcet
_TALLEST = 1.35  # height over width; a taller picture gets margins at its sides
# The width follows the page, so only the browser can tell what height keeps pixels square.
_KEEP_SHAPE = """
const {x_range: x, y_range: y, inner_width: width} = figure
const height = Math.round(width * Math.abs((y.end - y.start) / (x.end - x.start)))
if (height > 0 && Math.abs(height - figure.inner_height) > 1)
    figure.setv({height: height + figure.outer_height - figure.inner_height}, {sync: false})
"""


def drawable(image: Picture) -> Array:
    """Grey levels in which missing pixels and fill values are as dark as the darkest other."""
    grey = grey_and_doubts(image, "image")[0]
    if grey.dtype.kind != "f" or (known := np.abs(grey) < ABSURD).all():
        return grey
    return np.where(known, grey, grey[known].min() if known.any() else 0)


def thumbnail(grey: Array, max_side: int) -> Array:
    """Average a grey image down to at most `max_side` pixels a side, over the same extent."""
    size = [ceil(n * min(1, max_side / max(grey.shape))) for n in grey.shape[::-1]]
    picture = Image.fromarray(grey.astype(np.float32, copy=False))
    return np.asarray(picture.resize((size[0], size[1]), Image.Resampling.BOX))


def as_bytes(grey: Array) -> Array:
    """Stretch grey levels over 0 to 255, letting the few most extreme saturate."""
    low, high = np.quantile(grey, [0.003, 0.997])
    if low == high:
        low, high = grey.min() - 1e-6, grey.max() + 1e-6
    return rounded(255 * (grey - low) / (high - low or 1))


def rounded(levels: Array) -> Array:
    """Turn levels from about 0 to 255 into the bytes to send."""
    return np.clip(_GREY_STEP * np.rint(levels / _GREY_STEP), 0, 255).astype(np.uint8)


def extent(shape: tuple[int, ...], step: float = 1) -> tuple[float, float, float, float]:
    """The left, top, right and bottom edges of an image whose pixels are `step` apart."""
    return -0.5, -0.5, shape[1] * step - 0.5, shape[0] * step - 0.5


def raster(values: Array, bounds: tuple[float, ...], name: str = "grey") -> hv.Image:
    """Lay an array over `bounds`, its first row at the lowest y. Bytes are drawn in grey."""
    image = hv.Image(values[::-1], ["column", "row"], name, bounds=bounds)
    return image.opts(cmap=_GREYS, clim=(0, 255)) if values.dtype == np.uint8 else image


def framed(layers: list[Any], bounds: tuple[float, ...], **options: Any) -> hv.Overlay:
    """Show layers within `bounds`, with rows running down, square pixels and no axes."""

    def keep_shape(drawn: Any, _: Any) -> None:
        figure = drawn.state
        if "inner_width" in " ".join(figure.js_property_callbacks):
            return
        figure.update(min_border_left=0, min_border_right=0, min_border_bottom=0)
        figure.update(toolbar_location=None, tools=[])  # a toolbar would take clicks on the corner
        refit = CustomJS(args={"figure": figure}, code=_KEEP_SHAPE)
        figure.js_on_change("inner_width", refit)
        for axis in figure.x_range, figure.y_range:
            axis.js_on_change("end", refit)

    left, top, right, bottom = bounds
    spare = max((bottom - top) / _TALLEST - (right - left), 0) / 2
    house: dict[str, Any] = {"xaxis": None, "yaxis": None, "show_grid": False, "invert_yaxis": True}
    house |= {"xlim": (left - spare, right + spare), "ylim": (top, bottom), "border": 0}
    return styled(hv.Overlay(layers), hooks=[keep_shape], **house | options)
