"""Data on which a large cluster of matches misleads, or on which there is none."""

from functools import partial

import numpy as np
import pictures
import pytest
from pictures import corner_error, frames, photograph, stars
from scipy import ndimage

from curvereg import CurveregWarning, loft

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")
match = partial(loft.match_images, max_points=300)


def error(result, truth):
    return corner_error(result.transform, truth, result.shape_a)


def dim(rng, *images):
    """Photographs with little contrast, so that an artefact outshines them."""
    return (rng.normal(128 + 0.4 * (image - 128), 3) for image in images)


def test_stars_drift_past_hot_pixels():
    rng = np.random.default_rng(0)
    a, b, truth = stars(rng, 25, shift=(7, -11))
    add = pictures.hot_pixels(rng, a.shape)
    result = loft.match_images(add(a), add(b))
    assert error(result, truth) < 0.1
    assert not result.warnings


@pytest.mark.parametrize("artefact", pictures.ARTEFACTS)
def test_the_scene_is_followed_behind_what_stays_on_the_sensor(artefact):
    rng = np.random.default_rng(0)
    a, b, truth = frames("astronaut", shift=(5, -8), degrees=2)
    add = artefact(rng, a.shape)
    assert error(match(*map(add, dim(rng, a, b))), truth) < 1


@pytest.mark.parametrize("artefact", [pictures.blotches, pictures.stripes, pictures.caption])
def test_a_short_drift_behind_a_fixed_pattern_is_right_or_doubted(artefact):
    rng = np.random.default_rng(0)
    a, b, truth = frames("gravel", shift=(-3, 1))
    result = match(*map(artefact(rng, a.shape), dim(rng, a, b)))
    assert error(result, truth) < 1 or "Two motions" in result.warnings[0]


@pytest.mark.parametrize("artefact", [pictures.pattern_noise, pictures.blotches])
def test_a_drift_of_a_pixel_or_two_behind_a_fixed_pattern_is_found(artefact):
    rng = np.random.default_rng(0)
    a, b, truth = frames("astronaut", shift=(1.2, -0.7))
    result = match(*map(artefact(rng, a.shape), dim(rng, a, b)))
    assert error(result, truth) < 0.5


def test_rows_with_offsets_of_their_own_in_each_frame():
    rng = np.random.default_rng(0)
    *pair, truth = frames("rocket", shift=(4.5, -3), degrees=1)
    result = match(*(image + rng.normal(0, 25, (256, 1)) for image in dim(rng, *pair)))
    assert error(result, truth) < 0.3


def test_a_turned_scene_that_is_too_faint_for_keypoints_or_blocks():
    *pair, truth = frames("astronaut", 300, degrees=140, shift=(6, -9))
    result = match(*np.random.default_rng(0).normal(pair, 450), max_points=1)
    assert error(result, truth) < 5


def test_the_turn_of_a_plain_disc_is_doubted():
    disc = 200 / (1 + np.exp(np.hypot(*np.ogrid[-70:80, -85:65]) - 45))
    pair = np.random.default_rng(0).normal([disc, np.roll(disc, (4, 7), (0, 1))], 2)
    assert "fits about as well" in match(*pair).warnings[0]


def test_a_still_scene_that_is_partly_hidden_is_still():
    a, b, truth = frames("coffee")
    b[:, :60] = photograph("gravel")[:256, :60]
    result = match(a, b)
    assert error(result, truth) < 0.1
    assert "of the detail in the overlap agrees" in result.warnings[0]


@pytest.mark.parametrize("artefact", [pictures.dust, pictures.border])
def test_a_still_scene_behind_a_fixed_pattern_is_still(artefact):
    rng = np.random.default_rng(0)
    a, b, truth = frames("coffee")
    result = match(*map(artefact(rng, a.shape), dim(rng, a, b)))
    assert error(result, truth) < 0.1
    assert not result.warnings


def test_a_still_scene_under_another_exposure_is_still():
    a, b, truth = frames("camera", shift=(0.2, 0))
    assert error(match(a, np.minimum(400 * (b / 255) ** 2, 255)), truth) < 0.1


def test_a_thing_that_moves_through_a_still_scene_is_not_followed():
    rng = np.random.default_rng(0)
    a, b, truth = frames("gravel")
    a[40:100, 40:100] = b[55:115, 70:130] = photograph("astronaut")[80:140, 190:250]
    result = match(*dim(rng, a, b))
    assert error(result, truth) < 0.1
    assert "a small part moves by 33" in result.warnings[0]


@pytest.mark.parametrize("names", [("camera", "coffee"), ("rocket", "brick")])
def test_a_shared_caption_makes_no_transform(names):
    add = pictures.caption(None, (256, 256))
    with pytest.warns(CurveregWarning, match="share only something that stays in place"):
        result = match(*(add(frames(name)[0]) for name in names))
    assert result.transform is None


def test_a_shared_caption_on_pictures_of_two_sizes_is_doubted():
    add = pictures.caption(None, (256, 256))
    result = match(add(frames("camera")[0]), add(frames("gravel")[0][30:]))
    assert result.transform is None or "Only" in result.warnings[0]


def tiles(name, overlap):
    step, image = round(256 * (1 - overlap)), photograph(name)
    a, b = image[60:316, 10:266], image[66:322, 10 + step : 266 + step]
    return a.copy(), b.copy(), pictures.motion(a.shape, (-6, -step))


@pytest.mark.parametrize("name", ["camera", "coffee", "gravel"])
def test_tiles_that_overlap_by_a_tenth(name):
    a, b, truth = tiles(name, 0.1)
    result = match(*dim(np.random.default_rng(0), a, b))
    assert error(result, truth) < 1
    assert not result.warnings


@pytest.mark.parametrize("name", ["camera", "gravel"])
def test_a_look_alike_outside_the_overlap_does_not_win(name):
    a, b, truth = tiles(name, 0.2)
    a[40:180, 20:160] = b[70:210, 100:240] = photograph("astronaut")[30:170, 150:290]
    assert error(match(*dim(np.random.default_rng(0), a, b)), truth) < 0.5


def test_a_pattern_that_repeats_is_doubted():
    tile = ndimage.gaussian_filter(np.random.default_rng(0).random((40, 40)), 2, mode="wrap")
    wall = np.tile(tile, (6, 6))
    assert "fits about as well" in match(wall[:200, :200], wall[7:207, 12:212]).warnings[0]


@pytest.mark.parametrize(("count", "degrees"), [(8, 0), (8, 130), (16, -40)])
def test_a_few_stars_are_enough(count, degrees):
    a, b, truth = stars(np.random.default_rng(0), count, shift=(7, -11), degrees=degrees)
    assert error(match(a, b), truth) < 0.3


def test_too_few_stars_and_other_stars_give_no_transform():
    rng = np.random.default_rng(0)
    assert match(stars(rng, 12)[0], stars(rng, 12)[0]).transform is None
    result = match(*stars(rng, 2, degrees=50)[:2])
    assert result.transform is None
    assert "phase_cross_correlation" in result.warnings[0]


@pytest.mark.parametrize("fill", [np.nan, np.inf, -3.4e38])
def test_padding_is_named_or_left_out(fill):
    a, b, truth = frames("camera", shift=(7, -11))
    a, b = (np.float32(np.pad(image, 30, constant_values=fill)) for image in (a, b))
    with pytest.raises(ValueError, match=r"image_a\[0, 0\] is (NaN|infinite|-3.4e\+38).*omit"):
        match(a, b)
    result = match(a, b, nan_policy="omit")
    assert error(result, truth) < 0.05
    assert len(result.warnings) == (2 if np.isfinite(fill) else 0)
    masked = match(a, b, mask_a=np.abs(a) < 1e3, mask_b=np.abs(b) < 1e3)
    np.testing.assert_array_equal(masked.transform, result.transform)


def test_a_plain_fill_value_is_named_and_left_out():
    a, b, truth = frames("camera", shift=(7, -11))
    a[:, :50] = b[:, :50] = -9999
    result = match(np.int16(a), np.int16(b))
    assert error(result, truth) < 0.05
    assert "-9999 in 12800" in result.warnings[0]


@pytest.mark.parametrize("side", [256, 640])
def test_scattered_gaps_in_a_masked_array(side):
    rng = np.random.default_rng(0)
    a = ndimage.zoom(frames("camera")[0], side / 256, order=1)
    truth = pictures.motion(a.shape, degrees=50)
    b = ndimage.affine_transform(a, np.linalg.inv(truth), order=1, mode="reflect")
    a, b = (np.ma.masked_where(rng.random(image.shape) < 0.2, image) for image in (a, b))
    assert error(match(a, b, nan_policy="omit"), truth) < 0.2


def test_masks_choose_between_two_motions():
    a, left, first = frames("astronaut", shift=(4, 9))
    _, right, second = frames("astronaut", shift=(-12, 3))
    on_left = np.indices(a.shape)[1] < 128
    b = np.where(on_left, left, right)
    assert match(a, b).warnings
    for mask, truth in (on_left, first), (~on_left, second):
        result = match(a, b, mask_b=255 * mask)
        assert error(result, truth) < 0.1
        assert not result.warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mask_a": np.ones((5, 5), bool)}, "mask_a has shape"),
        ({"mask_b": np.zeros((256, 256))}, "only 0 usable pixels"),
        ({"nan_policy": "propagate"}, "unknown nan_policy"),
    ],
)
def test_bad_masks_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        match(*frames("camera")[:2], **options)


def test_a_second_channel_is_not_taken_for_transparency_in_silence():
    a, b, _ = frames("camera", side=100, shift=(3, 4))
    with pytest.warns(CurveregWarning, match="taken for transparency"):
        loft.estimate_noise(np.dstack([a, b]))
    assert "image_a has 2 channels" in match(np.dstack([a, b]), b).warnings[0]


def test_single_pixels_that_are_the_whole_scene_are_kept():
    rng = np.random.default_rng(0)
    dots = 500 * (rng.random((220, 220)) < 0.004)
    result = match(rng.normal(dots[:200, :200]), rng.normal(dots[7:207, 11:211]))
    assert error(result, pictures.motion((1, 1), (-7, -11))) < 0.1


def test_stripes_leave_the_motion_along_them_in_doubt():
    rng = np.random.default_rng(0)
    stripes = np.tile(ndimage.gaussian_filter(rng.normal(size=220), 2), (200, 1))
    assert match(rng.normal(stripes[:, :200], 0.05), rng.normal(stripes[:, 5:205], 0.05)).warnings
