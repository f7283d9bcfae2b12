"""From a user's picture to a `Scene`: masks, missing and absurd values, and hot pixels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array, first_place, row_slices
from curvereg.loft._matching.scene import Scene, halve
from curvereg.loft._pixels import ABSURD, Picture, as_grey, noise_level

_FAR_OFF = 10  # a value is a fill if it lies this many times the range of the others from them
_LEAST_USABLE = 33**2  # the pixels of the smallest image that is accepted
# A spike tops its eight neighbours by this many deviations of noise, plus this many times their
# range. A star of deviation 0.7 pixels, which is as sharp as optics give, reaches 2.8 times.
_SPIKE_NOISE, _SPIKE_RANGE = 5, 3
_OMIT = Option("nan_policy", "omit")


class Cleaned(NamedTuple):
    """A scene, its noise level in the picture's own grey levels, and what the user should know."""

    scene: Scene
    sigma: float
    notes: list[Message]


def clean(
    grey: Array, mask: ArrayLike | None, nan_policy: str, sigma: float | None, letter: str
) -> Cleaned:
    """Prepare the grey levels of image `letter`, which is "a" or "b". They are not changed."""
    name = f"image_{letter}"
    usable = _as_mask(mask, grey.shape, letter)
    usable, notes = _without_missing(grey, usable, nan_policy, letter)
    usable, more = _without_fill_value(grey, usable, name)
    if usable is not None and (left := np.count_nonzero(usable)) < _LEAST_USABLE:
        raise ValueError(
            Message(
                f"{name} has only {left} usable pixels, and needs {_LEAST_USABLE}; ",
                Option(f"mask_{letter}"),
                " must be true (white) at the pixels to use",
            )
        )
    pixels, unit = _standardise(grey, usable)
    if usable is not None:
        pixels = _fill(pixels, usable)
    level = noise_level(grey, sigma, usable=usable)
    smoothed = pixels.copy()
    if count := _clip_spikes(smoothed, level / unit):
        # Spikes count as noise. A few in a photograph do not move the estimate, and it stands.
        without = unit * noise_level(smoothed, None, usable=usable)
        without = without if without < 0.9 * level else level
        _clip_spikes(smoothed, without / unit)
        # Spikes are the scene itself if they far outnumber all else that stands out.
        means = halve(halve(smoothed))
        if 10 * np.sum(np.abs(means - np.median(means)) > 6 * without / unit / 4) > count:
            pixels, level = smoothed, without if sigma is None else level
    return Cleaned(Scene(pixels, usable, level / unit), level, notes + more)


def _as_mask(mask: Picture, shape: tuple[int, ...], letter: str) -> Array | None:
    if mask is None:
        return None
    option = Option(f"mask_{letter}")
    plain = isinstance(mask, np.ndarray) and mask.dtype == bool and mask.ndim == 2
    values = np.ma.filled(mask, False) if plain else as_grey(mask, option.name)
    if values.shape != shape:
        raise ValueError(
            Message(option, f" has shape {values.shape}, but its image has {shape}; give one size")
        )
    # Halfway, so that a mask survives JPEG and soft brushes.
    usable = values if plain else values > max(values.max() / 2, 0)
    return None if usable.all() else usable


def _without_missing(
    grey: Array, usable: Array | None, nan_policy: str, letter: str
) -> tuple[Array | None, list[Message]]:
    """Refuse or leave out NaN, infinite and absurd values that no mask covers."""
    if grey.dtype.kind != "f" or max(-grey.min(), grey.max()) < ABSURD:
        return usable, []
    name, known = f"image_{letter}", np.abs(grey) < ABSURD
    missing = ~known if usable is None else ~known & usable
    if nan_policy == "raise" and missing.any():
        value = grey.flat[missing.argmax()]
        kind = f"{value:.3g}, which looks like a fill value"
        if not np.isfinite(value):
            kind = "NaN or masked" if np.isnan(value) else "infinite"
        raise ValueError(
            Message(
                f"{first_place(name, missing)} is {kind} ({missing.sum()} in all); pass ",
                _OMIT,
                " to leave such pixels out, or cover them with ",
                Option(f"mask_{letter}"),
            )
        )
    absurd = grey[missing & np.isfinite(grey)]
    notes = [_fill_note(name, absurd[0], absurd.size)] if absurd.size else []
    return known if usable is None else known & usable, notes


def _without_fill_value(
    grey: Array, usable: Array | None, name: str
) -> tuple[Array | None, list[Message]]:
    """Leave out a value such as -9999 that lies far from all the others."""
    values = grey if usable is None else grey[usable]
    for extreme in (values.min(), values.max()) if values.size else ():
        others = values != extreme
        low = float(values.min(where=others, initial=values.max()))
        high = float(values.max(where=others, initial=values.min()))
        if high > low and max(low - float(extreme), float(extreme) - high) > _FAR_OFF * (
            high - low
        ):
            filled = grey == extreme
            note = _fill_note(name, extreme, others.size - np.count_nonzero(others))
            return ~filled if usable is None else usable & ~filled, [note]
    return usable, []


def _fill_note(name: str, value: float, count: int) -> Message:
    return Message(
        f"{name} holds the value {value:.6g} in {count} of its pixels, far from all its other "
        "values. They were taken for gaps or hot pixels, and left out."
    )


def _standardise(grey: Array, usable: Array | None) -> tuple[Array, float]:
    """Single-precision pixels that span one unit around 0, and that unit in grey levels."""
    values = grey if usable is None else grey[usable]
    low, high = float(values.min()), float(values.max())
    unit, middle = (high - low) or 1.0, np.float64(low + high) / 2
    pixels = np.empty(grey.shape, np.float32)
    for rows in row_slices(*grey.shape):
        strip = grey[rows] if usable is None else np.where(usable[rows], grey[rows], middle)
        pixels[rows] = (strip - middle) / unit
    return pixels, unit


def _fill(pixels: Array, usable: Array) -> Array:
    """Fill gaps from ever smaller copies, so that their rims make no edge. They start at zero."""
    if min(pixels.shape) < 2 or usable.all():
        return pixels
    cover = halve(usable)
    small = _fill(halve(pixels) / np.maximum(cover, 0.25), cover > 0)
    spare = [(0, length % 2) for length in pixels.shape]
    large = np.pad(small.repeat(2, axis=0).repeat(2, axis=1), spare, "edge")
    return np.where(usable, pixels, ndimage.uniform_filter(large, 3))


def _clip_spikes(pixels: Array, sigma: float) -> int:
    """Bring hot and dead pixels and cosmic rays within their neighbours' range; count them."""
    count = 0
    for rows in row_slices(len(pixels) - 2, pixels.shape[1], 2**16):
        strip = pixels[rows.start : rows.stop + 2]
        low, high, middle = (
            _around(strip, np.minimum),
            _around(strip, np.maximum),
            strip[1:-1, 1:-1],
        )
        excess = np.maximum(middle - high, low - middle)
        spikes = excess > _SPIKE_NOISE * sigma + _SPIKE_RANGE * (high - low)
        middle[spikes] = np.clip(middle[spikes], low[spikes], high[spikes])
        count += int(np.count_nonzero(spikes))
    return count


def _around(strip: Array, extreme: np.ufunc) -> Array:
    """The least or the greatest of the eight neighbours of each inner pixel."""
    beside = extreme(strip[:, :-2], strip[:, 2:])
    rows = extreme(beside, strip[:, 1:-1])
    return extreme(extreme(rows[:-2], rows[2:]), beside[1:-1])
