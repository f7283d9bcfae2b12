import json
import tracemalloc
from itertools import combinations

import numpy as np
import pytest
from rates import assert_rate
from scipy import ndimage
from skimage.transform import ProjectiveTransform, warp

from curvereg import CurveregWarning, datasets, loft, read_image


def misses(result, carry):
    return np.linalg.norm(carry(result.points_a) - result.points_b, axis=1)


@pytest.mark.parametrize(("degrees", "zoom"), [(33, 1), (-100, 0.6), (170, 1.45)])
def test_recovers_turn_zoom_and_contrast(camera, turn, degrees, zoom):
    moved, carry = turn(camera, degrees, zoom)
    result = loft.match_images(camera, 0.4 * moved + 70)
    assert result.model == "similarity"
    assert np.degrees(result.rotation) == pytest.approx(degrees, abs=0.05)
    assert result.zoom == pytest.approx(zoom, rel=0.001)
    corners = np.array([[0, 0], [0, 511], [511, 0], [511, 511]])
    np.testing.assert_allclose(result.map_points(corners), carry(corners), atol=0.3)
    np.testing.assert_allclose(result.map_points(carry(corners), inverse=True), corners, atol=0.5)

    miss = misses(result, carry)
    correct = miss <= 3
    assert correct.sum() > 300
    assert np.mean(correct == result.inliers) > 0.98
    assert np.median(miss[correct]) < 0.15
    assert np.median(np.abs(np.degrees(result.angles[correct]) - degrees)) < 0.5
    assert np.median(np.abs(result.scales[correct] / zoom - 1)) < 0.01
    assert_rate(result.pvalues[correct] < 0.01, at_most=0.01)
    assert_rate(result.pvalues[miss > 10] < 0.01, at_least=0.5)


def test_a_quarter_turn_has_no_half_pixel_offset(face):
    result = loft.match_images(face, np.rot90(face))
    np.testing.assert_allclose(result.transform, [[0, -1, 209], [1, 0, 0], [0, 0, 1]], atol=0.01)
    redrawn = result.warp(np.rot90(face))
    np.testing.assert_allclose(redrawn, face, atol=0.5)


def test_warp_marks_what_the_second_image_lacks(face):
    result = loft.match_images(face, face[:, :150])
    assert (np.isnan(result.warp(face[:, :150])) == (np.arange(210) >= 150)).all()
    with pytest.raises(ValueError, match="pass that one"):
        result.warp(face)


def test_heavy_noise(camera, turn):
    rng = np.random.default_rng(0)
    moved, carry = turn(camera, 57)
    result = loft.match_images(rng.normal(camera, 60), rng.normal(moved, 60))
    correct = misses(result, carry) <= 3
    assert correct.sum() > 400
    assert correct.mean() > 0.8
    assert_rate(result.pvalues[correct] < 0.01, at_most=0.02)


def test_a_change_of_viewpoint_gets_a_homography(camera):
    view = ProjectiveTransform(np.array([[0.9, 0.2, 10], [-0.1, 0.95, 60], [5e-4, 1e-4, 1]]))
    moved = warp(camera, view.inverse, order=3)
    result = loft.match_images(camera, moved)
    points = np.array([[100, 100], [100, 400], [400, 100], [400, 400]])
    assert result.model == "homography"
    np.testing.assert_allclose(result.map_points(points), view(points[:, ::-1])[:, ::-1], atol=1)
    with pytest.warns(CurveregWarning, match="more than that kind of transform allows"):
        rigid = loft.match_images(camera, moved, model="similarity")
    assert rigid.inliers.sum() < result.inliers.sum() / 2


@pytest.mark.filterwarnings("error", "ignore:The images share only")
@pytest.mark.parametrize("kind", ["clean", "noisy", "in one frame"])
def test_unrelated_images_give_no_transform(kind):
    rng, names = np.random.default_rng(0), ("camera", "coffee", "brick", "rocket")
    images = [datasets.photograph(name)[50:250, 100:300].astype(float) for name in names]
    if kind == "noisy":
        images = [rng.normal(image, 40) for image in images]
    if kind == "in one frame":
        images = [ndimage.rotate(image, 30, order=1) for image in images]
    for first, second in combinations(images, 2):
        result = loft.match_images(first, second, max_points=400)
        assert result.transform is None
        assert not result.inliers.any()


def test_a_blank_image_gives_no_matches(face):
    result = loft.match_images(face, np.full((100, 100), 7))
    assert result.points_a.shape == result.points_b.shape == (0, 2)
    assert json.loads(json.dumps(result.to_dict()))["transform"] is None
    with pytest.raises(ValueError, match="no transform"):
        result.map_points((1, 1))


def test_twelve_megapixels(camera):
    large = np.kron(camera[:378, :504], np.ones((8, 8))).astype(np.uint8)
    result = loft.match_images(large, np.rot90(large[200:, 100:]))
    np.testing.assert_allclose(result.map_points((1500, 2000)), (2031, 1300), atol=0.5)


def test_memory_does_not_follow_the_number_of_pairs():
    texture = ndimage.gaussian_filter(np.random.default_rng(0).random((560, 560)), 1.5)
    tracemalloc.start()
    result = loft.match_images(texture, np.rot90(texture), max_points=6000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(result.points_a) > 5500
    assert peak < 3 * 6000**2  # less than what one single-precision score a pair would take


@pytest.mark.parametrize("work", [loft.match_images, loft.locate])
def test_progress_rises_to_one_and_can_cancel(face, work):
    arguments = (face, face) if work is loft.match_images else (face, (80, 80), face)
    seen = []
    work(*arguments, progress=seen.append)
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)
    with pytest.raises(ZeroDivisionError):
        work(*arguments, progress=lambda done: 1 / (done < 0.5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"image_b": np.ones((20, 500))}, "image_b is too small"),
        ({"image_b": np.zeros((40, 70_000), np.uint8)}, "a side of over"),
        ({"max_points": 0}, "max_points"),
        ({"max_points": 10**6}, "past the limit"),
        ({"model": "elastic"}, "unknown model"),
        ({"sigma": (1, 2, 3)}, "pair"),
        ({"tolerance": -1}, "positive"),
    ],
)
def test_names_what_is_wrong(face, options, message):
    with pytest.raises(ValueError, match=message):
        loft.match_images(**({"image_a": face, "image_b": face} | options))


@pytest.mark.parametrize(("scene", "k"), [("boat", 4), ("bark", 3), ("leuven", 6)])
def test_agrees_with_the_oxford_homographies(data_dir, scene, k):
    folder = data_dir / "oxford" / scene
    truth = ProjectiveTransform(np.loadtxt(folder / f"H1to{k}p"))
    images = (read_image(folder / f"img{i}.png") for i in (1, k))
    result = loft.match_images(*images, max_points=2000)
    miss = misses(result, lambda points: truth(points[:, ::-1])[:, ::-1])
    assert np.sum(miss <= 3) > 300
    assert np.mean(miss[result.inliers] <= 3) > 0.95
    assert_rate(result.pvalues[miss <= 3] < 0.01, at_most=0.08)
    assert_rate(result.pvalues[miss > 10] < 0.01, at_least=0.6)
