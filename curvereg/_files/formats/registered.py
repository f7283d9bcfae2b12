"""Write a registered image, with the colours and the depth that it came with."""

from io import BytesIO

import numpy as np
from PIL import Image

from curvereg._core.arrays import Array
from curvereg.loft import MatchResult

_FORMATS = {".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF", ".jpg": "JPEG", ".jpeg": "JPEG"}
_JPEG_QUALITY = 95  # the most that Pillow advises


def lossless_suffix(pixels: Array) -> str:
    """PNG where Pillow can write such pixels as one, and otherwise TIFF."""
    fits = pixels.dtype == np.uint8 or (pixels.dtype.str[1:] == "u2" and pixels.ndim == 2)
    return ".png" if fits else ".tif"


def check_format(suffix: str, pixels: Array) -> str:
    """Return the format that a suffix names, unless it cannot hold such pixels."""
    if (kind := _FORMATS.get(suffix.lower())) is None:
        raise ValueError(f"cannot write an image as {suffix!r}; end its name in .png, .tif or .jpg")
    best = lossless_suffix(pixels)
    plain = pixels.dtype == np.uint8 and pixels.shape[2:] in ((), (3,))
    if (kind == "PNG" and best != ".png") or (kind == "JPEG" and not plain):
        channels = f"{pixels.shape[2]} channels of " if pixels.ndim == 3 else ""
        raise ValueError(
            f"a {kind} cannot be written with the image's {channels}{pixels.dtype.name}; end its "
            f"name in {best}"
        )
    return kind


def registered_bytes(result: MatchResult, pixels: Array, suffix: str) -> bytes:
    """The second image in the frame of the first. Unseen pixels are 0, or NaN in floats."""
    kind, file = check_format(suffix, pixels), BytesIO()
    warped = (
        result.warp(pixels) if pixels.dtype.kind == "f" else np.rint(result.warp(pixels, fill=0))
    )
    warped = warped.astype(pixels.dtype.newbyteorder("="))
    if kind == "TIFF":
        import tifffile

        channels = warped.shape[2] if warped.ndim == 3 else 1
        tifffile.imwrite(
            file,
            warped,
            photometric="rgb" if channels > 2 else "minisblack",
            extrasamples=["unassalpha"] if channels in (2, 4) else None,
        )
    else:
        Image.fromarray(warped).save(file, kind, quality=_JPEG_QUALITY)
    return file.getvalue()
