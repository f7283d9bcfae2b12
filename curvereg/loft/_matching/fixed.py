"""Fade whatever stays put between two frames, so that what moves can be matched.

Dust, vignetting, fixed-pattern noise, dead columns, captions and borders differ in place and in
size, but all are alike in the two frames at the same pixels. So each size of detail is kept only
where the frames, as they lie, do not correlate.
"""

from itertools import product

import numpy as np
from scipy import fft, ndimage

from curvereg._core.arrays import Array
from curvereg.loft._matching.overlap.agreement import noise_in
from curvereg.loft._matching.overlap.bands import compare_bands, split
from curvereg.loft._matching.overlap.overlay import Overlaid, block_means, in_whole_blocks, lay_over
from curvereg.loft._matching.overlap.polish import TRIAL_PIXELS, Tick
from curvereg.loft._matching.scene import Scene, enlarge, halve
from curvereg.loft._pixels import estimate_noise

_PIXELS = 4_500_000  # larger frames are averaged down first, for time and memory
_WIDTHS = (3, 5, 9, 17, 33)  # of the box filters whose differences are the bands
_CHANCE = 2.8  # deviations; the fifth band has four blocks or so, and seldom passes it
_RESAMPLED = 0.02  # the share of a block's energy that resampling may leave unexplained
_SHARED, _COPY = 0.07, 0.995  # how the signs of noise agree if part is fixed, and in a mere copy
_WHITE = 1.5  # noise seems at most this many times stronger at twice the size
_NEIGHBOURS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]) / 4
_ALIKE, _SHARP = 0.9, 4  # a shared edge correlates so well, and is so many times the usual step


def moving_parts(a: Scene, b: Scene, tick: Tick) -> tuple[Scene, Scene]:
    """Two scenes of one shape, without what they have in common."""
    level = a.halvings_to(_PIXELS)
    pair = _without_shared_edges(_in_one_tone(a.level(level)[0], b.level(level)[0]))
    moving, kept = np.zeros_like(pair), []
    for width in _WIDTHS:
        tick()
        smooth = _box(pair, width)
        band, pair = pair - smooth, smooth
        keep = np.clip(1 - _likeness(band, 2 * width + 1), 0, 1)
        moving += band * keep
        kept.append(keep.mean())
    # Noise that the frames share is part of the fixed pattern.
    first, second = (
        Scene(enlarge(pixels, 2**level, a.shape), scene.usable, scene.sigma * np.sqrt(kept[0]))
        for pixels, scene in zip(moving, (a, b), strict=True)
    )
    return first, second


def on_separate_pixels(a: Scene, b: Scene) -> tuple[Scene, Scene] | None:
    """Two frames that share their noise, read from the black and the white squares of a chessboard.

    The sensor's pattern is then independent between them, like any noise. None if they share none.
    """
    if a.shape != b.shape:
        return None
    middle = tuple(slice(max(length // 2 - 128, 0), length // 2 + 128) for length in a.shape)
    finest = np.diff(np.diff([a.pixels[middle], b.pixels[middle]], 2, axis=1), 2, axis=2)
    alike = np.sign(finest).prod(axis=0).mean()
    # The detail of a still scene is shared too, but unlike noise it grows with its size.
    fine, coarse = estimate_noise(a.pixels[middle]), 2 * estimate_noise(halve(a.pixels[middle]))
    if not _SHARED < alike < _COPY or coarse > _WHITE * fine:
        return None
    black = np.arange(a.shape[0])[:, None] % 2 != np.arange(a.shape[1]) % 2

    def from_squares(scene: Scene, kept: Array) -> Scene:
        between = ndimage.convolve(scene.pixels, _NEIGHBOURS, mode="mirror")
        return Scene(np.where(kept, scene.pixels, between), scene.usable, scene.sigma * np.sqrt(2))

    return from_squares(a, black), from_squares(b, ~black)


def wins(a: Scene, b: Scene, transform: Array, usual: Array) -> Array:
    """For the blocks of all bands, whether a transform leaves half the misfit of the usual one."""
    overlays = (lay_over(a, b, motion, TRIAL_PIXELS, whole=True) for motion in (transform, usual))
    ours, theirs = (compare_bands(overlay) if overlay else [] for overlay in overlays)
    found = [np.zeros(1, bool)]
    for new, old in product(ours, theirs):
        if new.step == old.step:
            halved = 1 - new.correlation < (1 - np.maximum(old.correlation, 0)) / 2
            found.append(halved[np.minimum(new.cover, old.cover) > 0.5])
    return np.concatenate(found)


def lag(overlay: Overlaid) -> float:
    """The most, beyond chance, by which one size of detail is still displaced in an overlay.

    Blur, noise and exposure displace none. Two layers that move apart do, as no two have the same
    mix of sizes.
    """
    lags = [0.0]
    for index, (pair, _) in enumerate(split(_in_one_tone(*overlay.pair), overlay.weight)):
        a, b = in_whole_blocks(pair / (pair.std(axis=(1, 2), keepdims=True) + 1e-12))
        slopes = np.array(np.gradient((a + b) / 2))
        stiffness = block_means(slopes, slopes).mean(axis=0)
        weight = 1 / np.sqrt(stiffness * block_means(a - b, a - b) + 1e-12)  # one vote a block
        pulls = weight * block_means(slopes, a - b)
        excess = np.hypot(*pulls.sum(axis=(1, 2))) - _CHANCE * np.sqrt(np.sum(pulls**2) / 2)
        lags.append(2**index * excess / (np.sum(weight * stiffness) + 1e-12))
    return float(max(lags))


def changed_shares(overlay: Overlaid) -> list[float]:
    """For each band, the share of the blocks that differ by more than noise and exposure."""
    bands = compare_bands(overlay._replace(pair=_in_one_tone(*overlay.pair)))
    scales = [np.sqrt(band.energy_a * band.energy_b) for band in bands]
    misfits = [scale * (1 - band.correlation) for band, scale in zip(bands, scales, strict=True)]
    blocks = zip(bands, misfits, noise_in(bands, misfits, 0.0), scales, strict=True)
    return [
        np.sum(band.cover * (misfit > 4 * noise + _RESAMPLED * scale)) / (band.cover.sum() + 1)
        for band, misfit, noise, scale in blocks
    ]


def _in_one_tone(a: Array, b: Array) -> Array:
    """Give two frames one histogram, so that exposure and saturation do not tell them apart."""
    levels = np.quantile([a[::3, ::3], b[::3, ::3]], np.linspace(0, 1, 33), axis=(1, 2)).T
    levels = levels[:, np.r_[True, (np.diff(levels) > 0).all(axis=0)]]
    common = levels.mean(axis=0)
    return np.array([np.interp(a, levels[0], common), np.interp(b, levels[1], common)], np.float32)


def _without_shared_edges(pair: Array) -> Array:
    """Level the steps that both frames take at one place, and rebuild them from the other steps.

    A sharp edge reaches into every band, and would take much of the scene with it if faded there.
    """
    curvature = np.zeros_like(pair)
    for axis in 1, 2:
        steps = np.diff(pair, axis=axis)
        size = np.sqrt(np.abs(steps[0] * steps[1]))
        usual = np.median(size[::3, ::3])
        shared = (_likeness(steps, 3) > _ALIKE) & (size > _SHARP * usual)
        # Each frame's own height of the edge, so that a change of exposure leaves no trace of it.
        height = np.sqrt(np.abs(_box(steps**2, 3))) + 1e-12
        steps -= shared * height * (steps / height).mean(axis=0)
        curvature += np.diff(steps, axis=axis, prepend=0, append=0)
    # Poisson's equation, which the cosine transform solves.
    down, across = (2 * np.cos(np.pi * np.arange(n) / n) - 2 for n in pair.shape[1:])
    response = np.minimum(down[:, None] + across, -1e-4).astype(np.float32)
    return fft.idctn(fft.dctn(curvature, axes=(1, 2)) / response, axes=(1, 2))


def _likeness(pair: Array, width: int) -> Array:
    """The correlation of two images in the square around each pixel."""
    first, second, cross = _box(np.stack([pair[0] ** 2, pair[1] ** 2, pair[0] * pair[1]]), width)
    return cross / (np.sqrt(np.abs(first)) * np.sqrt(np.abs(second)) + 1e-12)


def _box(stack: Array, width: int) -> Array:
    return ndimage.uniform_filter(stack, (1, width, width))
