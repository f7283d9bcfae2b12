"""Read the TIFF files of instruments exactly: any type of sample, byte order and layout.

Pillow reads 8-bit pictures of every colour space, but garbles several deeper kinds without a word.
So tifffile reads those. It has few decompressors of its own, and Pillow stands in for the rest only
where it is known to be exact.
"""

from typing import Any, BinaryIO

import numpy as np

from curvereg._core.arrays import Array
from curvereg.loft._pixels import require_within_limit, upright

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB = 0, 1, 2  # values of the tag PhotometricInterpretation
_PREMULTIPLIED, _ALPHA = 1, 2  # and of ExtraSamples
_UNSIGNED = 1  # and of SampleFormat


class UnreadableKind(ValueError):
    """A sound file of a kind that cannot be read exactly."""


def read_tiff(file: BinaryIO, name: str) -> Array | None:
    """The first page, with any channels last; or None if Pillow is the one to read it."""
    import tifffile

    with tifffile.TiffFile(file, name="image.tif") as tiff:
        page: Any = tiff.pages.first
        try:
            require_within_limit(page.imagelength, page.imagewidth, name)
        except ValueError as error:
            raise UnreadableKind(*error.args) from None
        colours = page.samplesperpixel - len(page.extrasamples)
        alpha = page.extrasamples[:1] in ((_PREMULTIPLIED,), (_ALPHA,))
        grey = page.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO)
        if grey and page.samplesperpixel > 1 + alpha:
            raise UnreadableKind(
                f"{name} holds {page.samplesperpixel} channels that are not colours; save one of "
                "them, or read it with tifffile.imread and pass the one that you want"
            )
        if page.sampleformat == _UNSIGNED and np.max(page.bitspersample) <= 8:
            return None
        if not (grey or page.photometric == _RGB) or page.imagedepth > 1:
            raise UnreadableKind(f"{name} is {_kind(page)}; save it as a grey or RGB picture")
        if (pixels := _decode(page, tifffile.TIFF)) is None:
            if _pillow_is_exact(page, tiff.byteorder):
                return None
            raise UnreadableKind(
                f"{name} is {_kind(page)}, which needs another package: pip install imagecodecs, "
                "or save the file with no compression"
            )
        if "S" in page.axes:
            pixels = np.moveaxis(pixels, page.axes.index("S"), -1)[..., : max(colours, 1) + alpha]
        if page.photometric == _WHITE_IS_ZERO and pixels.dtype.kind == "u":
            pixels = 2**page.bitspersample - 1 - pixels
        return upright(pixels, page.tags.valueof("Orientation"))


def _decode(page: Any, tables: Any) -> Array | None:
    """The samples, or None if tifffile lacks a decoder for them."""
    if page.compression not in tables.DECOMPRESSORS or page.predictor not in tables.UNPREDICTORS:
        return None
    try:
        return page.asarray(maxworkers=1)
    except (ImportError, NotImplementedError):
        return None


def _pillow_is_exact(page: Any, byteorder: str) -> bool:
    if page.photometric == _WHITE_IS_ZERO or (page.samplesperpixel > 1 and page.planarconfig != 1):
        return False
    if page.dtype == np.uint16:
        return page.samplesperpixel != 2
    return byteorder == "<" and page.samplesperpixel == 1 and page.dtype in ("i2", "i4", "f4")


def _kind(page: Any) -> str:
    words = (getattr(tag, "name", tag) for tag in (page.photometric, page.compression))
    return "a TIFF of {} samples ({}, compression {})".format(page.dtype, *words)
