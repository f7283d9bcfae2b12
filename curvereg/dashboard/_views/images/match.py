"""The view that matches two whole images."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import param

from curvereg import loft
from curvereg._core.arrays import Array
from curvereg.dashboard._runtime.content import Frame
from curvereg.dashboard._runtime.stepwise import stepwise
from curvereg.dashboard._views.images.image_pair import (
    ImagePairView,
    degrees,
    distortions,
    script,
    sources,
)
from curvereg.experiments import Distortion
from curvereg.plots.matches import plot_matches, plot_overlay, plot_votes

_MODELS: dict[str | None, str] = {
    "similarity": "turn, zoom and shift",
    "homography": "change of viewpoint (a homography)",
}


class _Matched(NamedTuple):
    result: loft.MatchResult
    images: tuple[Array, Array]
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

    def controls(self) -> list[Any]:
        return self._controls("rotation", "zoom", "noise", "max_points")

    def compute(self, settings: SimpleNamespace) -> Iterator[tuple[float, Any]]:
        a, b = sources(settings)
        first, second, lines = distortions(settings, a, b)
        image_a = first.apply(a.pixels, rng=0)
        image_b = yield from stepwise(
            lambda tell: second.apply(b.pixels, rng=1, progress=tell), 0, 0.4
        )
        count = settings.max_points
        result = yield from stepwise(
            lambda tell: loft.match_images(image_a, image_b, max_points=count, progress=tell),
            0.4,
            0.95,
        )
        lines += [f"result = loft.match_images(a, b, max_points={count})", "print(result)"]
        truth = second if a.pixels is b.pixels else None
        title = f"{a.title} and {b.title}"
        yield 1.0, _Matched(result, (image_a, image_b), title, truth, script(a, b, lines))

    def present(self, matched: _Matched) -> Frame:
        result = matched.result
        numbers: dict[str, Any] = {"Rotation": ("none", "no transform"), "Zoom": ("none", "")}
        headline = "These images were not found to show one scene."
        detail = "Too few matches agree on any one transform to rule out chance."
        overlay = "No transform: overlaid as they are"
        if result.rotation is not None:
            turn = degrees(result.rotation, 0)
            headline = f"One scene, turned by {turn} and zoomed by {result.zoom:.2f}."
            detail = f"Inliers are the matches that agree on one {_MODELS[result.model]}."
            overlay = "Overlay: grey where they agree"
            truths = "counter-clockwise", "second over first"
            if truth := matched.truth:
                truths = f"truth {degrees(truth.angle, 0)}", f"truth {truth.zoom:g}"
            numbers["Rotation"] = degrees(result.rotation, 2), truths[0]
            numbers["Zoom"] = f"{result.zoom:.3f}", truths[1]
        numbers["Inliers"] = f"{result.inliers.sum():,}", f"of {len(result.inliers):,} matches"
        return Frame(
            headline=headline,
            detail=detail,
            numbers=numbers,
            figures=[
                plot_matches(result, *matched.images, title=f"Matches of {matched.title}"),
                plot_overlay(result, *matched.images, title=overlay),
                plot_votes(result, title="Each match's own turn and zoom", height=335),
            ],
            columns=(1, 2, 2),
            downloads={"matches.csv": lambda: _table(result), "result.json": result.to_dict},
            code=matched.code,
        )


def _table(result: loft.MatchResult) -> pd.DataFrame:
    places = np.hstack([result.points_a, result.points_b])
    return pd.DataFrame(places, columns=["row_a", "column_a", "row_b", "column_b"]).assign(
        angle_degrees=np.degrees(result.angles),
        scale=result.scales,
        pvalue=result.pvalues,
        informative=result.informative,
        inlier=result.inliers,
    )
