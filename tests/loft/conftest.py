import numpy as np
import pytest
from scipy import ndimage

from curvereg import datasets


@pytest.fixture(scope="session")
def camera():
    return datasets.photograph("camera").astype(float)


@pytest.fixture(scope="session")
def face():
    """A small, well-textured picture that is not square."""
    return datasets.photograph("astronaut")[20:200, 120:330].astype(float)


@pytest.fixture(scope="session")
def turn():
    """Turn and zoom a picture about its middle; also return the function that moves its points."""

    def apply(image, degrees, zoom=1.0, order=3):
        cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        forward, middle = (
            zoom * np.array([[cos, -sin], [sin, cos]]),
            np.array(image.shape) / 2 - 0.5,
        )
        back = np.linalg.inv(forward)
        moved = ndimage.affine_transform(image, back, middle - back @ middle, order=order)
        return moved, lambda points: (points - middle) @ forward.T + middle

    return apply
