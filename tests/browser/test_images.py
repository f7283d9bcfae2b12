"""The two views of images, driven in Chromium and checked against the API."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from curvereg import datasets, loft, read_image
from curvereg.experiments import Distortion

# Markup and TeX, were they not kept as text.
NAME = "<img src=x onerror=alert(1)>$$x$$.png"

_FRAMES = """() => [...Bokeh.index.all_views()].filter(view => view.model.type == "Figure").map(
    ({model, frame}) => ({
        title: model.title.text,
        stretch: Math.abs(frame.bbox.width / (model.x_range.end - model.x_range.start)
            / frame.bbox.height * (model.y_range.end - model.y_range.start)),
        images: model.renderers.flatMap(r => r.data_source?.get_column("image") ?? [])
            .map(image => [image.dtype, Math.max(...image.shape)]),
    }))"""


def encoded(image, kind):
    file = io.BytesIO()
    image.save(file, kind)
    return file.getvalue()


def noisy_pair(name, degrees, sigma, zoom=1):
    photograph = datasets.photograph(name)
    turn = Distortion(angle=np.radians(degrees), zoom=zoom, sigma=sigma)
    return Distortion(sigma=sigma).apply(photograph, rng=0), turn.apply(photograph, rng=1), turn


def place(visitor, label):
    return np.array(visitor.number(label).split(", "), float)


def tap(visitor, figure, point, reach=2):
    """Click a (row, column), and return the pixel that the page took it for."""
    keys = ("row_b", "column_b") if figure else ("row", "column")

    def taken():
        return np.array([visitor.query().get(key, np.nan) for key in keys], float)

    visitor.tap(figure, point[1], point[0])
    visitor.until(lambda: np.abs(taken() - point).max() <= reach)
    return taken()


def wait_for(visitor, expected):
    visitor.until(lambda: {label: visitor.number(label) for label in expected} == expected)
    visitor.settle()


def wait_for_fit(visitor, result, corner=(0, 0)):
    row, column = result.point + corner
    expected = {"Second point": f"{row:.1f}, {column:.1f}", "p-value": f"{result.pvalue:#.2g}"}
    wait_for(visitor, expected | {"Angle": f"{np.degrees(result.angle):.1f}°"})


def wait_for_match(visitor, result):
    expected = {"Rotation": f"{np.degrees(result.rotation):.2f}°", "Zoom": f"{result.zoom:.3f}"}
    wait_for(visitor, expected | {"Inliers": f"{result.inliers.sum():,}"})


@pytest.fixture(scope="module")
def large():
    """Twelve megapixels, as a phone gives."""
    return Image.fromarray(datasets.photograph("coffee")).resize((4000, 3000))


def test_explorer_answers_sliders_and_clicks_with_the_numbers_of_the_api(visit):
    visitor = visit("view=keypoints&first=camera").settle()
    assert visitor.text("headline") == "Found, turned by 40°."
    before = visitor.plotted()

    visitor.slide("Rotation", +4)
    visitor.slide("Noise", +2)
    point = tap(visitor, 0, (150, 270))
    a, b, turn = noisy_pair("camera", 60, 30)
    sigma = np.round([loft.estimate_noise(a), loft.estimate_noise(b)], 2)
    options = {"model_error": 0.01, "sigma": sigma}
    found, truth = loft.locate(a, point, b, **options), turn.map_points(point, a.shape)
    wait_for_fit(visitor, found)
    assert_allclose(found.point, truth, atol=1)
    assert (visitor.query()["rotation"], visitor.query()["noise"]) == ("60", "30")
    after = visitor.plotted()
    assert [new != old for new, old in zip(after, before, strict=True)] == [True] * 5
    rings = after[1][-1]
    assert_allclose([np.mean(rings["y"]), np.mean(rings["x"])], found.point, atol=0.01)

    tap(visitor, 1, (300, 300))
    visitor.until(lambda: visitor.text("headline") == "These two patches differ.")
    assert_allclose(place(visitor, "Second point"), (300, 300), atol=5)
    top, left = corner = tap(visitor, 1, np.add(truth, (1, -1))).astype(int) - 35
    near = b[top : top + 71, left : left + 71]
    pair = loft.locate(a, point, near, **options)
    wait_for_fit(visitor, pair, corner)
    assert visitor.text("headline") == "One patch, turned by 60°."

    visitor.page.reload()
    wait_for_fit(visitor.settle(), pair, corner)
    assert visitor.text("headline") == "One patch, turned by 60°."


def test_explorer_takes_30_megabytes_and_counts_in_the_pixels_of_the_file(visit, large):
    visitor = visit("view=keypoints&noise=0&rotation=20", width=820).settle()
    content = encoded(large.convert("RGB"), "TIFF")
    assert len(content) > 30e6
    visitor.upload("phone.tif", content)
    visitor.until(lambda: "phone.tif" in visitor.text("code"))
    visitor.settle()
    visitor.until(lambda: abs(visitor.page.evaluate(_FRAMES)[0]["stretch"] - 1) < 0.01)
    point = tap(visitor, 0, (1900, 2400), reach=15)
    wait_for(visitor, {"First point": f"{point[0]:.0f}, {point[1]:.0f}"})
    truth = Distortion(angle=np.radians(20)).map_points(point, (3000, 4000))
    assert_allclose(place(visitor, "Second point"), truth, atol=3)
    for frame in visitor.page.evaluate(_FRAMES)[:2]:
        ((kind, side),) = frame["images"]
        assert kind == "uint8"
        assert side <= 640
    assert not visitor.scrolls_sideways()

    shown = visitor.plotted(), visitor.number("Second point")
    for name, bad, cause in [
        (NAME, b"not a picture", "not an image"),
        ("empty.png", b"", "it is empty"),
        ("icon.png", encoded(large.resize((40, 30)), "PNG"), "at least 72 pixels"),
        ("vast.png", encoded(Image.new("1", (10_000, 9000)), "PNG"), "80 megapixels"),
    ]:
        visitor.upload(name, bad, zone=1)
        visitor.until(lambda name=name: f"Could not use {name}" in visitor.text("message"))
        assert cause in visitor.text("message")
    assert "previous result is still shown" in visitor.text("message")
    np.testing.assert_equal((visitor.plotted(), visitor.number("Second point")), shown)


def test_match_view_follows_its_controls_and_shows_the_numbers_of_the_api(visit):
    visitor = visit("view=match&zoom=1.2").settle()
    visitor.choose("First image", "Camera")
    visitor.slide("Rotation", -2)
    visitor.slide("Zoom", +2)
    visitor.slide("Keypoints", -1)
    a, b, _ = noisy_pair("camera", 15, 20, zoom=1.3)
    result = loft.match_images(a, b, max_points=500)
    wait_for_match(visitor, result)
    assert visitor.text("headline") == "One scene, turned by 15° and zoomed by 1.30."
    assert visitor.query()["zoom"] == "1.3"
    *_, outliers, lines, inliers = visitor.plotted()[0]
    assert len(inliers["x"]) == 2 * result.inliers.sum()
    assert len(outliers["x"]) == 2 * (~result.inliers).sum()
    assert len(lines["x0"]) > 10

    table = pd.read_csv(io.BytesIO(visitor.download("Download matches")))
    assert_allclose(table[["row_a", "column_a"]], result.points_a)
    assert_allclose(table[["row_b", "column_b"]], result.points_b)
    assert_allclose(table.pvalue, result.pvalues)
    assert table.inlier.tolist() == result.inliers.tolist()
    assert_allclose(json.loads(visitor.download("Download result"))["transform"], result.transform)
    registered = read_image(visitor.download("Download registered"))
    assert_allclose(registered, result.warp(np.clip(b, 0, 255), fill=0), atol=1)

    visitor.choose("Second image", "Astronaut")
    wait_for(visitor, {"Rotation": "none", "Inliers": "0"})
    assert "not found to show one scene" in visitor.text("headline")


def test_match_view_takes_two_photographs_and_long_work_is_cancelled_or_dropped(visit, large):
    visitor = visit("view=match", width=820).settle()
    first = encoded(large, "JPEG")
    second = encoded(large.resize((1200, 900)).rotate(-30, Image.Resampling.BICUBIC), "PNG")
    shown = visitor.number("Inliers")
    visitor.upload("phone.jpg", first)
    visitor.page.locator(".cr-progress[value]").wait_for()
    visitor.press("Cancel")
    visitor.page.get_by_text("Cancelled before the end").wait_for()
    assert visitor.number("Inliers") == shown

    visitor.press("Run again")
    visitor.upload(NAME, second, zone=1)  # while that runs
    result = loft.match_images(read_image(first), read_image(second))
    wait_for_match(visitor, result)
    assert visitor.text("headline") == "One scene, turned by -30° and zoomed by 0.30."
    table = pd.read_csv(io.BytesIO(visitor.download("Download matches")))
    assert_allclose(table[["row_a", "column_a"]], result.points_a)
    assert NAME in visitor.text("code")
    matches, overlay, _ = visitor.page.evaluate(_FRAMES)
    assert "<img src=x" in matches["title"]
    assert "$$" not in matches["title"]
    assert max(side for _, side in matches["images"] + overlay["images"]) <= 640
    assert not visitor.scrolls_sideways()
