"""The views of images without a browser: their words, their Python lines and odd pictures."""

import numpy as np
import pictures
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from skimage import data

from curvereg import datasets, read_image
from curvereg.dashboard import KeypointView, MatchView
from curvereg.dashboard._runtime.uploads import Upload

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


def upload(pixels, name="mine.png"):
    return Upload(name, np.asarray(pixels, np.float32))


def result_of_code(frame):
    names = {}
    exec(frame.code, names)
    return names["result"]


def second_point(frame):
    return np.array(frame.numbers["Second point"][0].split(", "), float)


@pytest.mark.parametrize("pair", [{}, {"row_b": 500, "column_b": 700}])
def test_explorer_code_gives_the_numbers_shown(pair, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    deep = np.kron(datasets.photograph("coffee"), np.full((2, 2), 257)).astype(np.uint16)
    Image.fromarray(deep).save("it's deep.png")
    view = KeypointView()
    view.first_file = Upload("it's deep.png", read_image("it's deep.png"))
    view.param.update(row=520, column=700, **pair)
    frame = view.snapshot()
    result = result_of_code(frame)
    assert frame.numbers["Angle"][0] == f"{np.degrees(result.angle):.1f}°"
    assert float(frame.numbers["p-value"][0].lstrip("< ")) == pytest.approx(result.pvalue, rel=0.05)
    assert "sigma = 5140" in frame.code  # 20 grey levels of 255


def test_match_code_gives_the_numbers_shown():
    frame = MatchView(max_points=250).snapshot()
    result = result_of_code(frame)
    assert frame.numbers["Rotation"][0] == f"{np.degrees(result.rotation):.2f}°"
    assert frame.numbers["Inliers"][0] == str(result.inliers.sum())


@pytest.mark.parametrize(
    ("settings", "headline", "detail"),
    [
        ({"first": "camera", "row": 60, "column": 330, "noise": 60}, "Too flat", "mean little"),
        ({"row": 60, "column": 50}, "This patch was not found", "out of view"),
        ({"second": "gravel"}, "This patch was not found", "even at the best place"),
    ],
)
def test_explorer_does_not_claim_a_find_that_it_has_not_made(settings, headline, detail):
    frame = KeypointView(**settings).snapshot()
    assert headline in frame.headline
    assert detail in frame.detail


def test_a_point_on_the_border_is_moved_and_says_so():
    frame = KeypointView(row=0, column=9000, rotation=90).snapshot()
    assert frame.numbers["First point"] == ("32, 479", "moved off the border")
    assert_allclose(second_point(frame), (32, 32), atol=0.3)


def test_a_second_photograph_is_taken_as_it_is_and_may_be_darker():
    photograph = datasets.photograph("astronaut")
    view = KeypointView(row=120, column=225)
    dim = np.random.default_rng(0).normal(0.4 * np.rot90(photograph), 3)
    view.second_file = upload(dim)
    frame = view.snapshot()
    assert frame.headline == "Found, turned by 90°."
    assert_allclose(second_point(frame), (511 - 225, 120), atol=0.3)


def test_points_are_forgotten_when_their_image_changes():
    view = KeypointView(row=100, column=100, row_b=200, column_b=200)
    view.noise = 40
    assert view.row_b == 200
    view.rotation = 10
    assert (view.row, view.row_b) == (100, -1)
    view.first = "camera"
    assert view.row == -1


def test_explorer_refuses_images_of_very_different_sizes():
    view = KeypointView()
    view.first_file = upload(np.eye(2000))
    view.second_file = upload(np.eye(100))
    with pytest.raises(ValueError, match="use Match images"):
        view.snapshot()


@pytest.mark.parametrize("kind", [KeypointView, MatchView])
@pytest.mark.parametrize("shape", [(72, 72), (860, 72), (73, 701)])
def test_small_narrow_and_nearly_blank_pictures_are_drawn(kind, shape):
    view = kind(noise=0)
    pixels = np.zeros(shape)
    pixels[3, 3] = 1
    view.first_file = upload(pixels)
    view.__panel__().get_root()
    assert view._display.frame.headline.startswith(("Too flat", "These images were not"))


def test_the_registered_image_is_saved_in_colour():
    colour = data.astronaut()[:200, 100:340]
    view = MatchView(max_points=250)
    view.first_file = Upload("a.png", colour)
    view.second_file = Upload("b.png", np.rot90(colour))
    saved = read_image(view.snapshot().downloads["registered.png"](), colour=True)
    assert_allclose(saved, colour, atol=1)


def test_padding_of_nan_is_left_out_and_a_warning_is_shown():
    a, b, _ = pictures.frames("camera", degrees=20)
    a[:40] = np.nan
    view = MatchView(max_points=250, model="shift")
    view.first_file, view.second_file = upload(a), upload(b)
    frame = view.snapshot()
    assert frame.headline.startswith("Perhaps")
    assert "Kind of transform" in frame.warnings[0]
    assert "registered.tif" in frame.downloads
