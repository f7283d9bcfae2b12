"""From a user's picture to a `Scene`: masks, missing and absurd values, and hot pixels."""

import numpy as np
from scipy import ndimage

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array, first_place, row_slices
from curvereg.loft._descriptor.describe import require_room
from curvereg.loft._matching.scene import Scene, fill_gaps, halve
from curvereg.loft._pixels import ABSURD, Picture, as_grey, grey_and_doubts, noise_level

_LEAST_HALF = 16  # a smaller image, even enlarged twofold, leaves a patch no room to move
_LONGEST_SIDE = 65_535  # as in JPEG; a longer strip would fill memory with its pyramid
_FAR_OFF = 10  # a value is a fill if it lies this many times the range of the others from them
# A spike tops its eight neighbours by this many deviations of noise, plus this many times their
# range. A star of deviation 0.7 pixels, which is as sharp as optics give, reaches 2.8 times.
_SPIKE_NOISE, _SPIKE_RANGE = 5, 3


def clean(
    image: Picture, mask: Picture, nan_policy: str, sigma: float | None, letter: str
) -> tuple[Scene, float, list[Message]]:
    """Prepare image "a" or "b". Also return its noise level, and what the user should know."""
    name, mask_option = f"image_{letter}", Option(f"mask_{letter}")
    grey, notes = grey_and_doubts(image, name)
    require_room(grey.shape, _LEAST_HALF, name, "use a larger picture")
    if max(grey.shape) > _LONGEST_SIDE:
        raise ValueError(f"{name} has a side of over {_LONGEST_SIDE} pixels; cut it in pieces")
    usable = _as_mask(mask, grey.shape, mask_option)
    if grey.dtype.kind == "f" and nan_policy == "raise":
        _refuse_missing(grey, usable, name, mask_option)
    usable &= np.isfinite(grey)
    if (filled := _fill_values(grey, usable)).any():
        usable &= ~filled
        note = (
            f"{name} holds the value {grey.flat[filled.argmax()]:.6g} in {filled.sum()} of its "
            "pixels, far from all the rest. They were taken for gaps or hot pixels, and left out."
        )
        notes.append(Message(note))
    if (left := np.count_nonzero(usable)) < (least := (2 * _LEAST_HALF + 1) ** 2):
        fault = f"{name} has only {left} usable pixels, and needs {least}; "
        raise ValueError(Message(fault, mask_option, " must be true (white) at the pixels to use"))
    return *_as_scene(grey, None if left == grey.size else usable, sigma), notes


def _as_mask(mask: Picture, shape: tuple[int, ...], option: Option) -> Array:
    if mask is None:
        return np.ones(shape, bool)
    if isinstance(mask, np.ndarray) and mask.dtype == bool:
        mask = np.ma.filled(mask, False).view(np.uint8)
    values = as_grey(mask, option.name)
    if values.shape != shape:
        raise ValueError(
            Message(option, f" has shape {values.shape}, but its image has {shape}; give one size")
        )
    return values > max(values.max() / 2, 0)  # halfway, so that it survives JPEG and soft brushes


def _refuse_missing(grey: Array, usable: Array, name: str, mask_option: Option) -> None:
    missing = usable & ~((grey > -ABSURD) & (grey < ABSURD))
    if missing.any():
        value = grey.flat[missing.argmax()]
        kind = f"{value:.3g}, which looks like a fill value"
        if not np.isfinite(value):
            kind = "NaN or masked" if np.isnan(value) else "infinite"
        fault = f"{first_place(name, missing)} is {kind} ({missing.sum()} in all); pass "
        cure = Option("nan_policy", "omit"), " to leave such pixels out, or cover them with "
        raise ValueError(Message(fault, *cure, mask_option))


def _fill_values(grey: Array, usable: Array) -> Array:
    """Where there is an absurd value, or one such as -9999 that lies far from all the others."""
    filled = usable & ((grey <= -ABSURD) | (grey >= ABSURD))
    values = grey[usable & ~filled]
    for extreme in (values.min(), values.max()) if values.size else ():
        others = values != extreme
        low = float(values.min(where=others, initial=values.max()))
        high = float(values.max(where=others, initial=values.min()))
        if max(low - float(extreme), float(extreme) - high) > _FAR_OFF * (high - low) > 0:
            filled |= usable & (grey == extreme)
    return filled


def _as_scene(grey: Array, usable: Array | None, sigma: float | None) -> tuple[Scene, float]:
    values = grey if usable is None else grey[usable]
    low, high = float(values.min()), float(values.max())
    unit, middle = (high - low) or 1.0, np.float64(low + high) / 2
    pixels = np.empty(grey.shape, np.float32)
    for rows in row_slices(*grey.shape):
        strip = grey[rows] if usable is None else np.where(usable[rows], grey[rows], middle)
        pixels[rows] = (strip - middle) / unit
    pixels = pixels if usable is None else fill_gaps(pixels, usable)
    for lines in pixels, pixels.T:
        _level_stripes(lines)
    level, smoothed = noise_level(grey, sigma, usable=usable), pixels.copy()
    if count := _clip_spikes(smoothed, level / unit):
        # Spikes count as noise. A few in a photograph do not move the estimate, and it stands.
        without = unit * noise_level(smoothed, None, usable=usable)
        without = without if without < 0.9 * level else level
        _clip_spikes(smoothed, without / unit)
        # Spikes are the scene itself if they far outnumber all else that stands out.
        means = halve(halve(smoothed))
        if 10 * np.sum(np.abs(means - np.median(means)) > 6 * without / unit / 4) > count:
            pixels, level = smoothed, without if sigma is None else level
    return Scene(pixels, usable, level / unit), level


def _level_stripes(pixels: Array) -> None:
    """Take out the offsets that a sensor gives its rows, if most rows have one of their own."""
    steps = np.diff(pixels[:, :: 1 + pixels.shape[1] // 64], axis=0)
    offsets = np.median(steps, axis=1)
    usual, rough = np.median(np.abs(offsets)), np.median(np.abs(np.diff(offsets)))
    # Unlike lines in a scene, they are independent: steps then differ by 1.7 times their size.
    if rough > 1.4 * usual > np.median(np.abs(steps - offsets[:, None])[::5]):
        profile = np.cumsum([0, *np.median(np.diff(pixels, axis=0), axis=1)])
        pixels -= (profile - ndimage.uniform_filter1d(profile, 65))[:, None]


def _clip_spikes(pixels: Array, sigma: float) -> int:
    """Bring hot and dead pixels and cosmic rays within their neighbours' range; count them."""
    count = 0
    for rows in row_slices(len(pixels) - 2, pixels.shape[1], 2**16):
        strip = pixels[rows.start : rows.stop + 2]
        low, high = _around(strip, np.minimum), _around(strip, np.maximum)
        middle = strip[1:-1, 1:-1]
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
