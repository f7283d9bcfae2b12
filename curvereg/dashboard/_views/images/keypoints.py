"""The view that follows one clicked point from an image into another."""

from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import param
from PIL import Image

from curvereg import loft
from curvereg._core.arrays import Array
from curvereg.dashboard._runtime.content import Frame, format_pvalue
from curvereg.dashboard._runtime.python_lines import Script
from curvereg.dashboard._views.images.image_pair import (
    ImagePairView,
    ImageSource,
    degrees,
    distortions,
    sources,
)
from curvereg.loft import _quick_search as quick
from curvereg.plots.patches import plot_fit_map, plot_image, plot_ring_profiles

_LEVEL = 0.01
_UNSET = -1.0


class _Search(NamedTuple):
    """Images and points are those that were searched: `scale` times smaller than the originals."""

    images: tuple[Array, Array]
    titles: tuple[str, str]
    scale: int
    point: Array
    moved: bool  # whether the point had to be moved off the border
    rough: loft.LocateResult  # of the whole second image, at half size
    clicked: bool  # whether `fit` was made by a click in the second image, and not by `rough`
    fit: loft.LocateResult
    partner: Array
    truth: Array | None
    code: str


def _coordinate() -> param.Number:
    return param.Number(_UNSET, bounds=(_UNSET, 100_000))


class KeypointView(ImagePairView):
    """Find a clicked point of one image in another, or test a clicked pair of points."""

    title = "Keypoint explorer"
    hint = "Click the first image to find that spot in the second; click the second to test a pair."
    clickable = (0, 1)

    # In the pixels of the images as they came. With none set, the view picks a textured spot.
    row, column = _coordinate(), _coordinate()
    row_b, column_b = _coordinate(), _coordinate()

    def controls(self) -> list[Any]:
        return self._controls("rotation", "noise")

    def click(self, figure: int, x: float, y: float) -> None:
        row, column = max(round(y), 0), max(round(x), 0)
        if figure == 0:
            self.param.update(row=row, column=column, row_b=_UNSET, column_b=_UNSET)
        else:
            self.param.update(row_b=row, column_b=column)

    @param.depends("first", "first_file", watch=True)
    def _forget_point(self) -> None:
        self.param.update(row=_UNSET, column=_UNSET, row_b=_UNSET, column_b=_UNSET)

    @param.depends("second", "second_file", "rotation", watch=True)
    def _forget_partner(self) -> None:
        self.param.update(row_b=_UNSET, column_b=_UNSET)

    def compute(self, settings: SimpleNamespace) -> Iterator[tuple[float, Any]]:
        script = Script()
        a, b = sources(settings, script)
        copy = a.pixels is b.pixels
        scale, small = _reduced(a, b, script)
        first, second = distortions(settings, a, b, script)
        image_a, image_b = first.apply(small[0], rng=0), second.apply(small[1], rng=1)
        asked = _clicked(settings.row, settings.column, scale)
        point = quick.textured_spot(small[0]) if asked is None else quick.inside(asked, image_a)
        aimed = _clicked(settings.row_b, settings.column_b, scale)
        rough, window, options = quick.narrow_down(image_a, point, image_b, aimed, copy=copy)
        fit = script.run(
            _locate, image_a, image_b, point=tuple(point.tolist()), window=window, options=options
        )
        script.write(_report)
        search = _Search(
            images=(image_a, image_b),
            titles=(f"First: {a.title}", f"Second: {b.title}"),
            scale=scale,
            point=point,
            moved=asked is not None and not np.array_equal(asked, point),
            rough=rough,
            clicked=aimed is not None,
            fit=fit,
            partner=np.add(fit.point, window[::2]),
            truth=second.map_points(point, image_a.shape) if copy else None,
            code=str(script),
        )
        yield 1.0, search

    def present(self, search: _Search) -> Frame:
        fit, scale, (image_a, image_b) = search.fit, search.scale, search.images
        ours = loft.ring_profiles(image_a, search.point)
        theirs = loft.ring_profiles(image_b, search.partner)
        scaled = replace(ours, raw=fit.gain * ours.raw, smooth=fit.gain * ours.smooth)
        headline, detail = _reading(search)
        return Frame(
            headline=headline,
            detail=detail,
            numbers={
                "First point": (
                    _pixel(search.point, scale, 0),
                    "moved off the border" if search.moved else "row, column",
                ),
                "Second point": (
                    _pixel(search.partner, scale, 1),
                    "best near your click" if search.clicked else "best fit found",
                ),
                "Angle": (degrees(fit.angle), "of the turn"),
                "p-value": (format_pvalue(fit.pvalue), "for one patch"),
            },
            figures=[
                plot_image(image_a, search.point, scale=scale, title=search.titles[0]),
                plot_image(
                    image_b, search.partner, angle=fit.angle, scale=scale, title=search.titles[1]
                ),
                plot_ring_profiles(ours, title="First point's rings", height=360),
                plot_ring_profiles(
                    theirs,
                    against=scaled,
                    angle=fit.angle,
                    title="Second; first dashed",
                    height=360,
                ),
                plot_fit_map(search.rough, title="Map of fit: bright is good"),
            ],
            columns=(2, 2, 3, 3, 3),
            code=search.code,
        )


def _reduced(a: ImageSource, b: ImageSource, script: Script) -> tuple[int, tuple[Array, Array]]:
    """Average both images down by one factor, so that they stay on one scale."""
    scale = quick.reduction(a.pixels, b.pixels)
    if scale == 1:
        return scale, (a.pixels, b.pixels)
    if min(*a.pixels.shape, *b.pixels.shape) < scale * quick.LEAST_SIDE:
        raise ValueError(
            f"{a.name} and {b.name} differ too much in size for this view, which needs them on one "
            "scale; use Match images"
        )
    return scale, script.run(_reduce, a.pixels, b.pixels, scale=scale)


def _reduce(a: Array, b: Array, scale: int) -> tuple[Array, Array]:
    # Pixel p of these copies is scale * (p + 0.5) - 0.5 of the originals.
    a = np.asarray(Image.fromarray(np.float32(a)).reduce(scale))
    b = np.asarray(Image.fromarray(np.float32(b)).reduce(scale))
    return a, b


def _locate(
    a: Array, b: Array, point: Any, window: list[int], options: dict[str, Any]
) -> loft.LocateResult:
    # Pass all of b to search everywhere.
    top, bottom, left, right = window
    result = loft.locate(a, point, b[top:bottom, left:right], **options)
    return result


def _report(result: loft.LocateResult, top: int, left: int) -> None:
    print(np.add(result.point, (top, left)), result.angle, result.pvalue)


def _clicked(row: float, column: float, scale: int) -> Array | None:
    if min(row, column) < 0:
        return None
    return np.round((np.array([row, column]) + 0.5) / scale - 0.5, 3)


def _pixel(point: Array, scale: int, digits: int) -> str:
    return ", ".join(f"{place:.{digits}f}" for place in (point + 0.5) * scale - 0.5)


def _reading(search: _Search) -> tuple[str, str]:
    fit, clicked = search.fit, search.clicked
    if fit.pvalue < _LEVEL:
        headline = "These two patches differ." if clicked else "This patch was not found."
        detail = f"No turn makes them agree {'here' if clicked else 'even at the best place'}."
    elif not fit.informative:
        return (
            "Too flat to tell.",
            "A patch has no more detail than noise, so the angle and the p-value mean little.",
        )
    else:
        headline = f"{'One patch' if clicked else 'Found'}, turned by {degrees(fit.angle, 0)}."
        detail = "The two agree at the 1% level."
    if search.truth is None:
        return headline, detail + " A zoom needs Match images." * (fit.pvalue < _LEVEL)
    if not np.allclose(search.truth, quick.inside(search.truth, search.images[1]), atol=0.5):
        return headline, f"{detail} The true place was turned out of view."
    miss = search.scale * np.hypot(*(search.partner - search.truth))
    return headline, f"{detail} The true place is {miss:.{2 if miss < 2 else 0}f} pixels away."
