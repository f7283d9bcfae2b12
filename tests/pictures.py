"""Pairs of pictures whose true transform is known, and what a camera or a microscope adds."""

from functools import cache

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from curvereg import datasets


@cache
def photograph(name):
    return datasets.photograph(name).astype(float)


def motion(shape, shift=(0, 0), degrees=0, zoom=1):
    """A turn and a zoom about the middle, then a shift, as a matrix on (row, column, 1)."""
    cos, sin = zoom * np.cos(np.radians(degrees)), zoom * np.sin(np.radians(degrees))
    matrix, middle = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]), np.subtract(shape, 1) / 2
    matrix[:2, 2] = middle - matrix[:2, :2] @ middle + shift
    return matrix


def frames(name, side=256, **moves):
    """Two frames from the middle of a photograph that moves between them, and the motion."""
    image, truth = photograph(name), motion((side, side), **moves)
    top, left = (np.array(image.shape) - side) // 2
    back = motion((1, 1), (top, left)) @ np.linalg.inv(truth)
    second = ndimage.affine_transform(image, back, output_shape=(side, side), mode="reflect")
    return image[top : top + side, left : left + side].copy(), second, truth


def blobs(shape, places, heights, width):
    rows, columns = (
        np.exp(-0.5 * ((np.arange(length) - part[:, None]) / width) ** 2)
        for length, part in zip(shape, np.transpose(places), strict=True)
    )
    return (rows.T * heights) @ columns


def stars(rng, count, side=256, width=1.5, **moves):
    """Two frames of a star field, with a sky of 100 and noise of 3, and the motion."""
    truth, shape = motion((side, side), **moves), (side, side)
    places, heights = rng.uniform(15, side - 15, (count, 2)), 40 * 10 ** rng.uniform(0, 1.3, count)
    pair = places, places @ truth[:2, :2].T + truth[:2, 2]
    return *(rng.normal(100 + blobs(shape, at, heights, width), 3) for at in pair), truth


def corner_error(transform, truth, shape):
    """The mean distance between where two transforms put the corners of the first image."""
    if transform is None:
        return np.inf
    corners = np.array([[r, c, 1] for r in (0, shape[0] - 1) for c in (0, shape[1] - 1)]).T
    found, true = (mapped[:2] / mapped[2] for mapped in (transform @ corners, truth @ corners))
    return np.hypot(*(found - true)).mean()


def writing(shape, text, place, size):
    """1 on the letters, and 0 elsewhere."""
    sheet = Image.new("L", shape[::-1])
    ImageDraw.Draw(sheet).text(place, text, fill=255, font_size=size)
    return np.asarray(sheet) / 255


# Each artefact draws what it needs, and returns the function that puts it on a frame.


def hot_pixels(rng, shape, count=30):
    extra = np.zeros(shape)
    extra.flat[rng.choice(extra.size, count, replace=False)] = rng.uniform(1000, 4000, count)
    return lambda frame: frame + extra


def hot_clusters(rng, shape):
    extra = ndimage.maximum_filter(hot_pixels(rng, shape, 60)(0), 2)
    return lambda frame: frame + extra


def dust(rng, shape):
    shade = np.exp(-blobs(shape, rng.uniform(0, shape, (120, 2)), rng.uniform(0.5, 2, 120), 3))
    return lambda frame: frame * shade


def vignetting(rng, shape):
    light = blobs(shape, [np.divide(shape, 2)], 1, shape[0] / 4)
    return lambda frame: frame * light


def pattern_noise(rng, shape):
    pattern = rng.normal(0, 40, shape)
    return lambda frame: frame + pattern


def blotches(rng, shape):
    pattern = 150 * ndimage.gaussian_filter(rng.normal(size=shape), 2)
    return lambda frame: frame + pattern


def stripes(rng, shape):
    pattern = rng.normal(0, 25, shape[1]) + rng.normal(0, 15, (shape[0], 1))
    return lambda frame: frame + pattern


def dead_columns(rng, shape):
    alive = rng.random(shape[1]) > 0.05
    return lambda frame: frame * alive


def watermark(rng, shape):
    ink = 0.7 * writing(
        shape, "Sample 17 copy\nDo not print this\nProof 2291 only\n" * 3, (4, 0), 32
    )
    return lambda frame: frame + ink * (255 - frame)


def caption(rng, shape):
    ink = 255 * writing(
        (48, shape[1]), "HV 15.0 kV  WD 9.8 mm  x2500\nSE2 Lab 4  10:42  spot 3.5", (4, 2), 18
    )
    return lambda frame: np.vstack([frame[:-48], ink])


def scale_bar(rng, shape):
    ink = writing(shape, "100 um", (shape[1] - 95, shape[0] - 50), 22).copy()
    ink[-22:-15, -105:-15] = 1
    return lambda frame: frame + ink * (255 - frame)


def border(rng, shape):
    inside = np.hypot(*(np.indices(shape).T - np.divide(shape, 2)).T) < 0.45 * min(shape)
    return lambda frame: frame * inside


ARTEFACTS = (
    hot_pixels,
    hot_clusters,
    dust,
    vignetting,
    pattern_noise,
    blotches,
    stripes,
    dead_columns,
    watermark,
    caption,
    scale_bar,
    border,
)
