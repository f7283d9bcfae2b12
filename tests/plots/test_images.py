"""Plots of images put things where they are, however far the picture was reduced."""

import holoviews as hv
import numpy as np
import pytest
from numpy.testing import assert_allclose

from curvereg import datasets, loft, plots
from curvereg.experiments import Distortion, load_table


@pytest.fixture(scope="module")
def pair():
    a = datasets.photograph("coffee")
    return a, Distortion(angle=0.5, zoom=1.2).apply(a)[50:, :500]


def test_a_reduced_picture_keeps_the_pixels_of_the_original():
    image = np.zeros((300, 400))
    image[40:60, 300:320] = 1
    picture, *_, needle, rings = plots.plot_image(
        image, (50, 310), angle=np.pi / 2, scale=10, max_side=100
    )
    assert picture.data.shape == (75, 100)
    assert (picture[3100, 500], picture[3100, 2500], picture[900, 500]) == (255, 0, 0)
    assert_allclose([rings["y"].mean(), rings["x"].mean()], (504.5, 3104.5), atol=0.01)
    assert needle["y"][1] < needle["y"][0]  # a quarter turn points up the screen


def test_the_map_keeps_its_deepest_dip_at_the_best_place(pair):
    found = loft.locate(pair[0], (260, 350), np.rot90(pair[0]))
    colours, _ = plots.plot_fit_map(found, max_side=100)
    assert colours[found.point[1], found.point[0]] == colours.data.min() < 0.001


def test_dashed_profiles_are_delayed_onto_those_of_a_turned_patch(pair):
    ours = loft.ring_profiles(pair[0], (260, 350))
    theirs = loft.ring_profiles(np.rot90(pair[0]), (599 - 350, 260))
    _, solid, dashed = plots.plot_ring_profiles(theirs, against=ours, angle=np.pi / 2)
    assert_allclose(dashed["y"].reshape(4, -1)[:, :-2].ravel(), solid["y"], atol=0.005)


def test_lines_join_matched_points(pair):
    result = loft.match_images(*pair, max_points=200)
    first, second, *_, lines, _ = plots.plot_matches(result, *pair, max_lines=10)
    assert 5 <= len(lines) <= 10
    starts = lines.array(["y0", "x0"]) * 400 - 0.5
    ends = (lines.array(["y1", "x1"]) - (0, second.bounds.lbrt()[0])) * 350 - 0.5
    assert first.bounds.lbrt() == (0, 0, 1.5, 1)
    assert_allclose(result.map_points(starts), ends, atol=3)


def test_the_overlay_is_grey_where_the_images_agree(pair):
    result = loft.match_images(*pair, max_points=200)
    (overlay,) = plots.plot_overlay(result, *pair, max_side=200).traverse(specs=[hv.RGB])
    middle = overlay[200:400, 180:300]
    assert np.abs(middle["R"].astype(int) - middle["B"]).mean() < 5
    corner = overlay[550:599, 0:40]  # which the second image does not see
    assert corner["B"].mean() < 0.5 * corner["R"].mean()


def test_the_experiment_is_drawn_from_its_tables():
    summary = load_table("keypoints").query("noise == 'known' and weights == 'projection'")
    _, whiskers, boxes, *_ = plots.plot_keypoint_boxes(summary, threshold=80)
    true_pairs = summary[summary.pair == "same"]
    assert_allclose(boxes.array(["y0", "y1"]), true_pairs[["q25", "q75"]])
    assert_allclose(whiskers.array(["y0", "y1"]), true_pairs[["q01", "q99"]])

    bins = load_table("keypoints-histogram")
    bars, _ = plots.plot_keypoint_histogram(bins.query("noise == 'known' and sigma == 30"))
    assert np.diff(bars.edges) @ bars["density"] == pytest.approx(1, abs=0.001)
    with pytest.raises(ValueError, match="narrow it"):
        plots.plot_keypoint_histogram(bins)
