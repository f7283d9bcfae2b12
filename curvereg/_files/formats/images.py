"""Read a picture file."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from os import PathLike, fspath
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, UnidentifiedImageError

from curvereg._core.arrays import Array
from curvereg._files.formats import tiff
from curvereg.loft._pixels import (
    MAX_PIXELS,
    as_pixels,
    merge_channels,
    orientation_of,
    require_within_limit,
    upright,
)

# Only these decoders see a file. Some of Pillow's others start outside programs.
_FORMATS = ("PNG", "JPEG", "TIFF", "WEBP", "BMP", "GIF", "PPM")


def read_image(
    path_or_buffer: str | PathLike[str] | bytes | BinaryIO, *, colour: bool = False
) -> Array:
    """Read a PNG, JPEG, TIFF, WebP, BMP, GIF or PNM file as a grey image, the right way up.

    Colour becomes its luma, and whatever is transparent is laid over white. A file of several
    frames gives its first. A picture of over 80 megapixels is refused before it is decoded.

    Parameters
    ----------
    path_or_buffer : path, bytes or binary file
        The format is told from the content, not from the name. Nothing is written to disk.
    colour : bool
        Return the file's own samples, in their own type, with any channels last. Use this for the
        picture that you give to `MatchResult.warp`.

    Returns
    -------
    ndarray
        Floats of shape (rows, columns), on the file's own scale: up to 255 for 8 bits, and up to
        65535 for 16. NaN in a TIFF stays NaN.

    See Also
    --------
    curvereg.loft.match_images : Register two pictures.

    Examples
    --------
    >>> from io import BytesIO
    >>> from PIL import Image
    >>> from curvereg import read_image
    >>> file = BytesIO()
    >>> Image.new("RGB", (60, 40), "white").save(file, "PNG")
    >>> image = read_image(file)
    >>> image.shape, float(image.max())
    ((40, 60), 255.0)
    """
    if isinstance(path_or_buffer, str | PathLike):
        with open(path_or_buffer, "rb") as file:
            return _decode(file, repr(fspath(path_or_buffer)), colour)
    if isinstance(path_or_buffer, bytes | bytearray | memoryview):
        return _decode(BytesIO(path_or_buffer), "the file", colour)
    if not (hasattr(path_or_buffer, "read") and isinstance(path_or_buffer.read(0), bytes)):
        raise ValueError("read_image takes a path, bytes, or a file opened in binary mode")
    return _decode(path_or_buffer, "the file", colour)


def _decode(file: BinaryIO, name: str, colour: bool) -> Array:
    if not file.seekable():
        file = BytesIO(file.read())
    pixels = _read_pixels(file, name)
    if colour:
        return np.array(pixels, order="C")
    grey = merge_channels(pixels)
    return np.array(grey, np.result_type(grey.dtype, np.float32), order="C")


def _read_pixels(file: BinaryIO, name: str) -> Array:
    file.seek(0)
    if file.read(4) in tiff.SIGNATURES:
        file.seek(0)
        with _plain_errors(name):
            pixels = tiff.read_tiff(file, name)
        if pixels is not None:
            return as_pixels(pixels, name)
    with _plain_errors(name):
        image = Image.open(file, formats=_FORMATS)
    require_within_limit(image.height, image.width, name)
    with _plain_errors(name):
        low = _low_bytes(file)
        image.load()
    if low is None:
        return as_pixels(image, name)
    deep = np.asarray(image).astype(np.uint16) << 8 | low
    return upright(as_pixels(deep, name), orientation_of(image))


def _low_bytes(file: BinaryIO) -> Array | None:
    """Pillow keeps the high byte of 16-bit colour. Told the other byte order, it keeps the low."""
    image = Image.open(file, formats=_FORMATS)
    tiles: list[Any] = []
    for tile in image.tile:
        mode, *rest = tile[3] if isinstance(tile[3], tuple) else (tile[3],)
        if not (found := re.fullmatch(r"(RGB[AX]?;16)([BLN])", str(mode))):
            return None
        big_endian = found[2] == "B" or (found[2] == "N" and sys.byteorder == "big")
        mode = found[1] + ("L" if big_endian else "B")
        parts = (*tile[:3], (mode, *rest) if rest else mode)
        tiles.append(getattr(tile, "_make", tuple)(parts))  # a plain tuple before Pillow 11
    image.tile = tiles
    return np.asarray(image) if tiles else None


@contextmanager
def _plain_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise ValueError(
            f"{name} is past the limit of {MAX_PIXELS / 1e6:g} megapixels; scale it down"
        ) from None
    except UnidentifiedImageError:
        raise ValueError(
            f"{name} is empty, damaged or not an image in a format that can be read "
            f"({', '.join(_FORMATS)}); save the picture as PNG or JPEG"
        ) from None
    except (MemoryError, tiff.UnreadableKind):
        raise
    except Exception as error:  # each decoder has its own kinds of complaint
        raise ValueError(
            f"{name} is truncated or damaged ({error}); copy or export it again"
        ) from error
