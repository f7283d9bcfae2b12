"""The view that matches two whole images."""

from collections.abc import Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import param

from curvereg import loft
from curvereg._core.arrays import Array
from curvereg._core.cautions import quietly
from curvereg._files.formats.registered import lossless_suffix, registered_bytes
from curvereg.dashboard._runtime.content import Frame
from curvereg.dashboard._runtime.jobs import progress
from curvereg.dashboard._runtime.python_lines import Script
from curvereg.dashboard._views.images.image_pair import (
    ImagePairView,
    degrees,
    distortions,
    sources,
)
from curvereg.experiments import Distortion
from curvereg.plots.matches import plot_matches, plot_overlay, plot_votes

_MODELS: dict[str | None, str] = {
    "shift": "shift",
    "rigid": "turn and shift",
    "similarity": "turn, zoom and shift",
    "affine": "affine map",
    "homography": "change of viewpoint (a homography)",
}
_CHOICES = {"Automatic": "auto"} | {words.capitalize(): key for key, words in _MODELS.items()}


class _Matched(NamedTuple):
    result: loft.MatchResult
    images: tuple[Array, Array]
    to_save: Array  # the second image, in colour if the sliders have left it alone
    title: str
    truth: Distortion | None  # known if the second image is made from the first
    code: str


class MatchView(ImagePairView):
    """Match two images, and recover the rotation and zoom between them."""

    title = "Match images"
    hint = "Raise the noise until you can barely see the picture, or drop in two views of a scene."

    first = param.Selector(default="coffee", objects=ImagePairView.param.first.get_range())
    rotation = param.Integer(25)
    zoom = param.Number(0.8, bounds=(0.4, 2.5), step=0.05, label="Zoom")
    max_points: Any = param.Selector(
        default=1000, objects=[100, 250, 500, 1000, 2000, 5000], label="Keypoints in each image"
    )
    model: Any = param.Selector(objects=_CHOICES, label="Kind of transform")

    def controls(self) -> list[Any]:
        return self._controls("rotation", "zoom", "noise", "max_points", "model")

    def compute(self, settings: SimpleNamespace) -> Iterator[tuple[float, Any]]:
        script = Script()
        a, b = sources(settings, script)
        first, second = distortions(settings, a, b, script)
        image_a, image_b, to_save = a.pixels, b.pixels, b.original
        if first != Distortion():
            image_a = first.apply(a.pixels, rng=0)
        if second != Distortion():
            image_b = to_save = second.apply(b.pixels, rng=1, progress=progress(0, 0.3))
            if b.original.dtype == np.uint8:
                to_save = np.clip(np.rint(image_b), 0, 255).astype(np.uint8)
        options = {"max_points": settings.max_points, "model": settings.model, "nan_policy": "omit"}
        script.write(_match, options=options)
        with quietly():  # the page shows the warnings
            result = loft.match_images(image_a, image_b, **options, progress=progress(0.3, 0.95))
        truth = second if a.pixels is b.pixels else None
        title = f"{a.title} and {b.title}"
        yield 1.0, _Matched(result, (image_a, image_b), to_save, title, truth, str(script))

    def present(self, matched: _Matched) -> Frame:
        result = matched.result
        numbers: dict[str, Any] = {"Rotation": ("none", "no transform"), "Zoom": ("none", "")}
        headline = "These images were not found to show one scene."
        detail = "No transform makes them agree well enough to rule out chance."
        overlay = "No transform: overlaid as they are"
        downloads: dict[str, Any] = {}
        if result.rotation is not None:
            scene = "Perhaps one scene" if result.warnings else "One scene"
            headline = (
                f"{scene}, turned by {degrees(result.rotation, 0)} and zoomed by {result.zoom:.2f}."
            )
            detail = (
                f"Under one {_MODELS[result.model]}, {result.agreement:.0%} of the detail in the "
                "overlap agrees. Inliers are the matches that follow it."
            )
            overlay = "Overlay: grey where they agree"
            truths = "counter-clockwise", "second over first"
            if truth := matched.truth:
                truths = f"truth {degrees(truth.angle, 0)}", f"truth {truth.zoom:g}"
            numbers["Rotation"] = degrees(result.rotation, 2), truths[0]
            numbers["Zoom"] = f"{result.zoom:.3f}", truths[1]
            numbers["Corner error"] = f"{result.corner_se:.2g} px", "standard error"
            suffix = lossless_suffix(matched.to_save)
            downloads[f"registered{suffix}"] = partial(
                registered_bytes, result, matched.to_save, suffix
            )
        numbers["Inliers"] = f"{result.inliers.sum():,}", f"of {len(result.inliers):,} matches"
        return Frame(
            headline=headline,
            detail=detail,
            numbers=numbers,
            warnings=result.warnings,
            figures=[
                plot_matches(result, *matched.images, title=f"Matches of {matched.title}"),
                plot_overlay(result, *matched.images, title=overlay),
                plot_votes(result, title="Each match's own turn and zoom", height=335),
            ],
            columns=(1, 2, 2),
            downloads=downloads
            | {"matches.csv": lambda: _table(result), "result.json": result.to_dict},
            code=matched.code,
        )


def _match(a: Array, b: Array, options: dict[str, Any]) -> None:
    result = loft.match_images(a, b, **options)
    print(result)
    # result.warp(b) is the second image in the frame of the first.


def _table(result: loft.MatchResult) -> pd.DataFrame:
    places = np.hstack([result.points_a, result.points_b])
    return pd.DataFrame(places, columns=["row_a", "column_a", "row_b", "column_b"]).assign(
        angle_degrees=np.degrees(result.angles),
        scale=result.scales,
        pvalue=result.pvalues,
        informative=result.informative,
        inlier=result.inliers,
    )
