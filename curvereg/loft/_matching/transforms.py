"""Transforms of (row, column, 1), and the families that they come in.

A point is the complex number ``row + i column`` here, so that a counter-clockwise turn with a zoom
is a product.
"""

import numpy as np

from curvereg._core.arrays import Array

#: How many numbers fix a transform of each family. Each family holds those before it.
MODELS = {"shift": 2, "rigid": 3, "similarity": 4, "affine": 6, "homography": 8}


def as_complex(points: Array) -> Array:
    """Turn a last axis of (row, column) into complex numbers."""
    return points[..., 0] + 1j * points[..., 1]


def as_pairs(z: Array) -> Array:
    """Turn complex numbers into a last axis of (row, column)."""
    return np.stack([z.real, z.imag], axis=-1)


def corners(shape: tuple[int, ...]) -> Array:
    """The four corner pixels of an image."""
    return np.array([0, 1, 0, 1]) * (shape[0] - 1) + np.array([0, 0, 1j, 1j]) * (shape[1] - 1)


def project(transform: Array, z: Array) -> Array:
    """Apply a transform. Points on or beyond its horizon have no image, and give NaN."""
    row, column, depth = (m[0] * z.real + m[1] * z.imag + m[2] for m in transform)
    return (row + 1j * column) * (1 / np.where(depth > 1e-9, depth, np.nan))


def local_factor(transform: Array, z: Array) -> Array:
    """The turn and zoom that best stand for the transform near `z`."""
    down = project(transform, z + 0.5) - project(transform, z - 0.5)
    across = project(transform, z + 0.5j) - project(transform, z - 0.5j)
    return (down - 1j * across) / 2


def gap(first: Array, second: Array, z: Array) -> float:
    """The root mean square distance between where two transforms put some points."""
    squares = np.abs(project(first, z) - project(second, z)) ** 2
    return float(np.sqrt(np.nan_to_num(squares, nan=np.inf).mean()))


def similarity(factor: Array | complex, offset: Array | complex) -> Array:
    """The transform that takes z to ``factor * z + offset``."""
    return np.array(
        [
            [factor.real, -factor.imag, offset.real],
            [factor.imag, factor.real, offset.imag],
            [0, 0, 1],
        ],
        float,
    )


def fit(model: str, a: Array, b: Array, weights: Array | None = None) -> Array:
    """The transform of a family that takes points `a` nearest to `b`, by least squares."""
    weights = np.ones(len(a)) if weights is None else weights
    weights = weights / weights.sum()
    if model in ("affine", "homography"):
        return _fit_linear(a, b, weights, MODELS[model])
    middle_a, middle_b = weights @ a, weights @ b
    a, b = a - middle_a, b - middle_b
    factor = weights @ (b * a.conj()) / (weights @ np.abs(a) ** 2 + 1e-12)
    if model != "similarity":
        factor = np.exp(1j * np.angle(factor)) if model == "rigid" else 1
    return similarity(factor, middle_b - factor * middle_a)


def _fit_linear(a: Array, b: Array, weights: Array, size: int) -> Array:
    """Fit the first `size` entries, in coordinates that are centred and scaled for each image."""
    frames = [similarity(z.std() + 1e-9, weights @ z) for z in (a, b)]
    a, b = (project(np.linalg.inv(frame), z) for frame, z in zip(frames, (a, b), strict=True))
    plain = np.array([a.real, a.imag, np.ones(len(a))])
    design = np.concatenate([plain, 1j * plain, -b * plain[:2]])[:size]
    weighted = design.conj() * weights
    entries = np.array([0.0] * 8 + [1.0])
    entries[:size] = np.linalg.lstsq((weighted @ design.T).real, (weighted @ b).real)[0]
    transform = frames[1] @ entries.reshape(3, 3) @ np.linalg.inv(frames[0])
    return transform / (abs(transform[2, 2]) or 1)
