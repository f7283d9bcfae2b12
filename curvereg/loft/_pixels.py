"""From a picture of any usual kind to grey levels, and the noise in them."""

import struct
from os import PathLike
from typing import Any, TypeAlias

import numpy as np

from curvereg._core.advice import Message
from curvereg._core.arrays import Array, as_positive, as_real, require_finite, row_slices
from curvereg._core.cautions import warn

#: An array of shape (rows, columns) or (rows, columns, channels), or a Pillow image.
Picture: TypeAlias = Any

MAX_PIXELS = 80_000_000
ABSURD = 1e30  # no instrument records this, but rasters mark their gaps with 3.4e38
_LUMA = np.array([0.299, 0.587, 0.114])
_DIRECT_MODES = ("1", "L", "LA", "RGB", "RGBA", "F", "I", "I;16", "I;16L", "I;16B", "I;16N")
_ORIENTATION = 0x0112
# For each EXIF orientation: whether to mirror left to right, then how many quarter turns to make.
_UPRIGHT = {2: (1, 0), 3: (0, 2), 4: (1, 2), 5: (1, 1), 6: (0, 3), 7: (1, 3), 8: (0, 1)}


def require_within_limit(rows: int, columns: int, name: str, limit: int = MAX_PIXELS) -> None:
    """Refuse a picture of more than `limit` pixels."""
    if rows * columns > limit:
        raise ValueError(
            f"{name} is {columns} pixels wide and {rows} high, past the limit of "
            f"{limit / 1e6:g} megapixels; scale it down or crop it"
        )


def as_pixels(image: Picture, name: str = "image") -> Array:
    """Return (rows, columns) or (rows, columns, channels), the right way up. NaN may be in it.

    An array of real numbers keeps its type and is not copied.
    """
    if isinstance(image, str | bytes | PathLike) or hasattr(image, "read"):
        raise ValueError(f"{name} is a file, not pixels; open it with curvereg.read_image first")
    if hasattr(image, "getbands"):
        require_within_limit(image.height, image.width, name)
        return upright(as_pixels(_from_pillow(image), name), orientation_of(image))
    plain = type(image) is np.ndarray and image.dtype.kind in "iuf" and image.dtype != np.float16
    array = image if plain else as_real(image, name)
    if array.ndim != 2 and not (array.ndim == 3 and 1 <= array.shape[2] <= 4):
        raise ValueError(
            f"{name} has shape {array.shape}; give one picture, as (rows, columns) or as "
            "(rows, columns, channels) with up to 4 channels last"
        )
    require_within_limit(array.shape[0], array.shape[1], name)
    if min(array.shape[:2]) < 3:
        raise ValueError(f"{name} has shape {array.shape}, which is too small to be a picture")
    return array


def grey_and_doubts(image: Picture, name: str) -> tuple[Array, list[Message]]:
    """Return grey levels, which may hold NaN, and a note if a channel's meaning was guessed."""
    array, doubts = as_pixels(image, name), []
    if array.ndim == 3 and array.shape[2] in (2, 4) and not hasattr(image, "getbands"):
        last = array[..., -1]
        top = np.fmax.reduce(last, axis=None)
        # Real transparency leaves most of a picture either opaque or clear.
        between = np.mean((last > 0) & (last < top))
        if (last < top).any() and (array.shape[2] == 2 or between > 0.5):
            doubts.append(
                Message(
                    f"{name} has {array.shape[2]} channels, and the last was taken for "
                    f"transparency. If it holds data, pass one channel, as {name}[..., 0], or "
                    "their mean."
                )
            )
    return merge_channels(array), doubts


def as_grey(image: Picture, name: str = "image") -> Array:
    """Return a two-dimensional array of finite grey levels, on the picture's own scale.

    A grey array keeps its type and is not copied, so callers convert the part that they need.
    """
    grey, doubts = grey_and_doubts(image, name)
    if grey.dtype.kind == "f":
        require_finite(grey, name, "fill those pixels or crop them away")
    for doubt in doubts:
        warn(doubt, stacklevel=3)
    return grey


def _from_pillow(image: Any) -> Array:
    image.load()
    if image.mode == "LAB":
        return np.asarray(image.getchannel("L"))
    if image.mode == "La":
        return np.asarray(image.convert("LA"))
    return np.asarray(image if image.mode in _DIRECT_MODES else image.convert("RGBA"))


def orientation_of(image: Any) -> Any:
    """The EXIF orientation of a Pillow image.

    The image must be decoded by now: Pillow itself turns a TIFF as it loads, and drops the tag.
    """
    try:
        return image.getexif().get(_ORIENTATION)
    except (SyntaxError, ValueError, struct.error):  # viewers, too, ignore a damaged EXIF block
        return None


def upright(pixels: Array, orientation: Any) -> Array:
    """Turn pixels as an EXIF orientation says."""
    mirror, turns = _UPRIGHT.get(orientation, (0, 0))
    return np.rot90(pixels[:, ::-1] if mirror else pixels, turns)


def merge_channels(array: Array) -> Array:
    """Take the luma, and lay whatever is transparent over white."""
    if array.ndim == 2:
        return array
    height, width, channels = array.shape
    grey = np.empty((height, width), np.result_type(array.dtype, np.float32))
    with np.errstate(invalid="ignore", over="ignore"):  # infinities are named by the callers
        for rows in row_slices(height, width):
            grey[rows] = array[rows, :, :3] @ _LUMA if channels > 2 else array[rows, :, 0]
        alpha = array[..., -1]
        if channels in (2, 4) and (alpha < (opaque := np.fmax.reduce(alpha, axis=None))).any():
            white = max(float(opaque), float(np.fmax.reduce(grey, axis=None)))
            grey = white + (grey - white) * (alpha / grey.dtype.type(opaque))
    return grey


def estimate_noise(image: Picture) -> float:
    """Estimate the standard deviation of white noise in an image, by Immerkaer's method.

    Second differences along both axes cancel smooth shading and leave noise. Fine texture gets
    through as well, so the estimate is high on a clean photograph. It is low if the noise was
    smoothed, by JPEG or by resampling, or if part of the frame is blank.

    Parameters
    ----------
    image : array_like or Pillow image
        Colour is turned to grey first.

    Returns
    -------
    float
        In the image's own grey levels.

    See Also
    --------
    describe : Uses this unless it is given `sigma`.

    Notes
    -----
    :doc:`Chapter 9 </book/09-matching>` shows what estimating the level does to the test.

    References
    ----------
    Immerkaer, J. (1996). Fast noise variance estimation. *Computer Vision and Image Understanding*
    64, 300-302.

    Examples
    --------
    How noisy is this ramp?

    >>> import numpy as np
    >>> from curvereg import loft
    >>> ramp = np.arange(200) + np.random.default_rng(0).normal(0, 5, (200, 200))
    >>> round(loft.estimate_noise(ramp))
    5
    """
    return _immerkaer(as_grey(image))


def _immerkaer(grey: Array, usable: Array | None = None) -> float:
    height, width = grey.shape
    total, count = 0.0, 0
    for rows in row_slices(height - 2, width, 2**15):
        lines = slice(rows.start, rows.stop + 2)
        strip = grey[lines].astype(np.float64)
        if usable is not None:
            strip[~usable[lines]] = np.nan
        sizes = np.abs(np.diff(np.diff(strip, 2, axis=0), 2, axis=1))
        if usable is not None:
            sizes = sizes[~np.isnan(sizes)]
        total, count = total + sizes.sum(), count + sizes.size
    return float(np.sqrt(np.pi / 2) * total / (6 * max(count, 1)))


def noise_level(grey: Array, sigma: Any, name: str = "sigma", usable: Array | None = None) -> float:
    """Check a stated noise level, or estimate one. An estimate is never below rounding error."""
    if sigma is None:
        values = grey if usable is None else grey[usable]
        spread = float(values.max()) - float(values.min())
        return max(_immerkaer(grey, usable), 1e-6 * spread) or 1.0
    value = as_positive(sigma, name)
    if value.ndim:
        raise ValueError(f"{name} must be one number for an image, not an array")
    return float(value)


def sigma_pair(sigma: Any) -> tuple[Any, ...]:
    """What was stated of the noise of each of two images, from None, one number or a pair."""
    pair = tuple(sigma) if np.ndim(sigma) else (sigma, sigma)
    if len(pair) != 2:
        raise ValueError("sigma must be one number, or a pair with one for each image")
    return pair


def noise_levels(grey_a: Array, grey_b: Array, sigma: Any) -> tuple[float, float]:
    """The noise levels of two images, stated or estimated."""
    first, second = sigma_pair(sigma)
    return noise_level(grey_a, first), noise_level(grey_b, second)
