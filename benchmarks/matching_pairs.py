"""What the benchmarks of images share: the photographs, and OpenCV's matching."""

from typing import Any

import cv2
import numpy as np
from skimage import data
from skimage.color import rgb2gray

# Every constant of LoFT was chosen on these, on the Oxford pairs and on simulated pictures.
TUNED_ON = ("camera", "coffee", "rocket", "astronaut", "brick", "gravel")
HELD_OUT = ("chelsea", "coins", "moon", "hubble_deep_field", "immunohistochemistry", "grass")
HELD_OUT += ("retina", "stereo_motorcycle")


def photograph(name: str) -> np.ndarray:
    """In grey, and at most 700 pixels a side."""
    image = getattr(data, name)()
    if name == "stereo_motorcycle":
        image = image[0]
    if name == "retina":
        image = cv2.resize(image, (700, 700), interpolation=cv2.INTER_AREA)
    image = image[:700, :700]
    return 255 * rgb2gray(image) if image.ndim == 3 else image.astype(float)


def as_bytes(image: np.ndarray) -> np.ndarray:
    return np.clip(np.rint(image), 0, 255).astype(np.uint8)


def opencv(detector: Any, a: np.ndarray, b: np.ndarray, blur: float = 0) -> list[np.ndarray]:
    """Mutual nearest neighbours, as (row, column) in each image."""
    images = [cv2.GaussianBlur(image, (0, 0), blur) if blur else image for image in (a, b)]
    (left, ours), (right, theirs) = (detector.detectAndCompute(image, None) for image in images)
    matcher = cv2.BFMatcher(detector.defaultNorm(), crossCheck=True)
    pairs = matcher.match(ours, theirs) if left and right else []
    points = np.reshape([left[m.queryIdx].pt + right[m.trainIdx].pt for m in pairs], (-1, 4))
    return [points[:, [1, 0]], points[:, [3, 2]]]
