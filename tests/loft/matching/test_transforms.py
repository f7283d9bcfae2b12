"""The kinds of transform, their precision, and handing the picture back."""

from functools import partial

import numpy as np
import pytest
import skimage.data
import skimage.transform
from numpy.testing import assert_allclose
from pictures import corner_error, frames, motion
from scipy import ndimage

from curvereg import CurveregWarning, loft

match = partial(loft.match_images, max_points=250)


@pytest.mark.parametrize(
    ("model", "linear"),
    [
        ("shift", np.eye(2)),
        ("rigid", motion((1, 1), degrees=25)[:2, :2]),
        ("affine", [[1.05, 0.1], [-0.04, 0.92]]),
    ],
)
def test_each_model_keeps_its_form(face, model, linear):
    truth = np.eye(3)
    truth[:2] = np.column_stack([linear, (4.3, -2.6)])
    result = match(face, ndimage.affine_transform(face, np.linalg.inv(truth)), model=model)
    assert (result.model, result.warnings) == (model, ())
    assert corner_error(result.transform, truth, face.shape) < 0.05
    found = result.transform[:2, :2]
    assert result.transform[2].tolist() == [0, 0, 1]
    assert model == "affine" or np.allclose(found @ found.T, np.eye(2), rtol=0, atol=1e-12)
    assert model != "shift" or (found == np.eye(2)).all()


@pytest.mark.parametrize(("model", "moves"), [("shift", {"degrees": 1}), ("rigid", {"zoom": 1.3})])
def test_a_model_that_is_too_narrow_is_doubted(model, moves):
    with pytest.warns(CurveregWarning, match="model='auto'"):
        match(*frames("astronaut", **moves)[:2], model=model)


@pytest.mark.parametrize("noise", ["rounding", "faint", "heavy", "photons"])
def test_corner_se_is_the_error_to_within_a_factor_of_two(noise):
    rng, ratios = np.random.default_rng(0), []
    for name in ("camera", "coffee", "astronaut", "gravel") * 2:
        *pair, truth = frames(name, 200, degrees=rng.uniform(0, 360), shift=rng.normal(size=2))
        if noise == "photons":
            result = match(*rng.poisson(np.abs(pair) / 10))
        elif noise == "rounding":
            result = match(*np.rint(pair))
        else:
            result = match(*rng.normal(pair, 10 if noise == "faint" else 60))
        ratios.append(corner_error(result.transform, truth, (200, 200)) / result.corner_se)
    assert 0.5 < np.sqrt(np.mean(np.square(ratios))) < 2


@pytest.mark.parametrize(
    ("moves", "turned", "zoomed"),
    [({}, False, False), ({"degrees": 0.3}, True, False), ({"zoom": 1.005}, True, True)],
)
def test_the_default_keeps_no_turn_or_zoom_that_noise_explains(moves, turned, zoomed):
    *pair, truth = frames("astronaut", 160, shift=(3.3, -7.6), **moves)
    result = match(*np.random.default_rng(0).normal(pair, 15))
    assert corner_error(result.transform, truth, (160, 160)) < 0.15
    assert result.model == "similarity"
    assert (result.rotation != 0, abs(result.zoom - 1) > 1e-12) == (turned, zoomed)


@pytest.fixture(scope="module")
def colours():
    """Two colour pictures of different shapes, and their match."""
    a = skimage.data.astronaut()[20:200, 120:330]
    b = ndimage.rotate(skimage.data.astronaut()[:260, 80:400], 20, order=1)
    return a, b, match(a, b)


def test_warp_keeps_colour(colours):
    a, b, result = colours
    warped = result.warp(b)
    assert warped.shape == a.shape
    assert np.abs(warped - a).mean() < 3
    assert_allclose(result.warp(b[..., 1]), warped[..., 1])


def test_the_recipe_for_scikit_image(colours):
    a, b, result = colours
    warped = skimage.transform.warp(b, result.transform_xy, output_shape=a.shape[:2])
    assert_allclose(255 * warped, result.warp(b), atol=0.01)


def test_the_recipe_for_opencv(colours):
    cv2 = pytest.importorskip("cv2")
    a, b, result = colours
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    warped = cv2.warpPerspective(b, result.transform_xy, a.shape[1::-1], flags=flags)
    assert np.abs(warped - result.warp(b)).mean() < 0.5


def test_the_error_is_no_more_than_that_of_ecc_started_from_the_truth():
    cv2 = pytest.importorskip("cv2")
    rng, ratios, swap = np.random.default_rng(0), [], np.ix_([1, 0, 2], [1, 0, 2])
    for name in ("camera", "coffee", "astronaut", "gravel") * 2:
        *pair, truth = frames(name, 200, degrees=rng.uniform(-40, 40))
        a, b = np.float32(rng.normal(pair, 20))
        ecc = cv2.findTransformECC(a, b, np.float32(truth[swap][:2]), cv2.MOTION_EUCLIDEAN)[1]
        found = match(a, b).transform, np.vstack([ecc, [0, 0, 1]])[swap]
        ours, theirs = (corner_error(transform, truth, a.shape) for transform in found)
        ratios.append(ours / theirs)
    assert np.median(ratios) <= 1
