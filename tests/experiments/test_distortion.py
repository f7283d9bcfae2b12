"""The second view of a photograph, against NumPy's turns and the centre of a blob."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, stats

from curvereg.experiments import Distortion


@pytest.mark.parametrize("turns", [-1, 0, 1, 2])
def test_quarter_turns_are_those_of_numpy(turns):
    image = np.random.default_rng(0).uniform(0, 255, (400, 400))  # several strips
    kept = image.copy()
    turned = Distortion(angle=turns * np.pi / 2).apply(image)
    assert_allclose(turned, np.rot90(image, turns), atol=1e-6)
    assert_array_equal(image, kept)


@pytest.mark.parametrize(("angle", "zoom"), [(0.6, 1), (-2.0, 0.5), (0, 1.7)])
def test_a_blob_goes_where_its_centre_is_mapped(angle, zoom):
    rows, columns = np.mgrid[:401, :500]
    blob = np.exp(-((rows - 150.3) ** 2 + (columns - 290.6) ** 2) / 50)
    distortion = Distortion(angle=angle, zoom=zoom)
    centre = ndimage.center_of_mass(distortion.apply(blob) ** 4)
    assert_allclose(centre, distortion.map_points((150.3, 290.6), blob.shape), atol=0.02)


def test_noise_is_normal_unclipped_and_seeded():
    black, distortion = np.zeros((100, 100), np.uint8), Distortion(angle=1, sigma=30)
    noisy = distortion.apply(black, rng=0)
    assert stats.kstest(noisy.ravel(), stats.norm(0, 30).cdf).pvalue > 0.001
    assert_array_equal(noisy, distortion.apply(black, rng=0))


@pytest.mark.parametrize("bad", [{"angle": np.nan}, {"zoom": 0}, {"sigma": -1}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValueError, match="zoom > 0 and sigma >= 0"):
        Distortion(**bad)
