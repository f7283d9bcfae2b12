"""The view that follows one clicked point from an image into another."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, sqrt
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import param
from PIL import Image

from curvereg import loft
from curvereg._core.arrays import Array
from curvereg.dashboard._runtime.content import Frame, format_pvalue
from curvereg.dashboard._views.images.image_pair import (
    LEAST_SIDE,
    ImagePairView,
    ImageSource,
    degrees,
    distortions,
    script,
    sources,
)
from curvereg.plots.patches import plot_fit_map, plot_image, plot_ring_profiles

_PIXELS = 270_000  # the most that can be searched while a click still feels immediate
_RADIUS = 32
_AIM = 3  # no hand hits a pixel, so a click stands for the best place this near to it
_LEVEL = 0.01
_UNSET = -1.0
# A copy differs only by its resampling, but another photograph by exposure, focus and viewpoint.
_COPY: dict[str, Any] = {"model_error": 0.01}
_SEPARATE: dict[str, Any] = {"gain": True, "model_error": 0.25}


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
        a, b = sources(settings)
        copy = a.pixels is b.pixels
        scale, small, lines = _reduce(a, b)
        first, second, distorting = distortions(settings, a, b)
        image_a, image_b = first.apply(small[0], rng=0), second.apply(small[1], rng=1)
        asked = _clicked(settings.row, settings.column, scale)
        point = _textured_spot(small[0]) if asked is None else _inside(asked, image_a)

        options = _COPY if copy else _SEPARATE
        rough = _scan(image_a, point, image_b, options)
        aimed = _clicked(settings.row_b, settings.column_b, scale)
        top, bottom, left, right = _window(
            2 * rough.point + 0.5 if aimed is None else aimed, image_b
        )
        options = options | _noise_levels(image_a, image_b)
        fit = loft.locate(image_a, point, image_b[top:bottom, left:right], **options)

        keywords = "".join(f", {name}={value}" for name, value in options.items())
        lines += [
            *distorting,
            f"top, left = {top}, {left}  # pass all of b to search everywhere",
            f"near = np.asarray(b)[top:{bottom}, left:{right}]",
            f"result = loft.locate(a, ({point[0]:g}, {point[1]:g}), near{keywords})",
            "print(result.point + (top, left), np.degrees(result.angle), result.pvalue)",
        ]
        search = _Search(
            images=(image_a, image_b),
            titles=(f"First: {a.title}", f"Second: {b.title}"),
            scale=scale,
            point=point,
            moved=asked is not None and not np.array_equal(asked, point),
            rough=rough,
            clicked=aimed is not None,
            fit=fit,
            partner=np.add(fit.point, (top, left)),
            truth=second.map_points(point, image_a.shape) if copy else None,
            code=script(a, b, lines),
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


def _reduce(a: ImageSource, b: ImageSource) -> tuple[int, list[Array], list[str]]:
    """Average both images down by one factor, so that they stay on one scale."""
    scale = ceil(sqrt(max(a.pixels.size, b.pixels.size) / _PIXELS))
    if scale == 1:
        return scale, [a.pixels, b.pixels], []
    if min(*a.pixels.shape, *b.pixels.shape) < scale * LEAST_SIDE:
        raise ValueError(
            f"{a.name} and {b.name} differ too much in size for this view, which needs them on one "
            "scale; use Match images"
        )
    small = [np.asarray(Image.fromarray(source.pixels).reduce(scale)) for source in (a, b)]
    lines = [
        f"# Pixel p of these copies is {scale} * p + {(scale - 1) / 2:g} of the originals.",
        f"a, b = (Image.fromarray(image).reduce({scale}) for image in (a, b))",
    ]
    return scale, small, lines


def _clicked(row: float, column: float, scale: int) -> Array | None:
    if min(row, column) < 0:
        return None
    return np.round((np.array([row, column]) + 0.5) / scale - 0.5, 3)


def _inside(point: Array, image: Array, margin: int = _RADIUS) -> Array:
    return np.clip(point, margin, np.array(image.shape) - 1 - margin)


def _scan(a: Array, point: Array, b: Array, options: dict[str, Any]) -> loft.LocateResult:
    """Search at half size, with half the frequencies. A full search would keep a click waiting."""
    a, b = (np.asarray(Image.fromarray(image).reduce(2)) for image in (a, b))
    place = _inside((point - 0.5) / 2, a, _RADIUS // 2)
    return loft.locate(a, place, b, radius=_RADIUS // 2, n_freq=8, **options)


def _window(aimed: Array, image: Array) -> list[int]:
    """The top, bottom, left and right of the pixels that patches near a place cover."""
    reach = _RADIUS + _AIM
    centre = np.rint(_inside(aimed, image)).astype(int)
    return [end for place in centre for end in (max(place - reach, 0), place + reach + 1)]


def _noise_levels(*images: Array) -> dict[str, Any]:
    """Keep the whole images' noise levels for a window, whose texture could pass for noise."""
    levels = tuple(float(f"{loft.estimate_noise(image):.4g}") for image in images)
    return {"sigma": levels} if all(levels) else {}


def _textured_spot(image: Array) -> Array:
    """Pick a patch that is rich in detail, and so central that no turn takes it out of view."""
    steps = np.linspace(-1, 1, 11) * (min(image.shape) / 2 - _RADIUS - 1) / 2
    grid = np.rint((np.array(image.shape) - 1) / 2 + np.dstack(np.meshgrid(steps, steps)))
    spots = loft.describe(image, grid.reshape(-1, 2), sigma=1)
    # The first harmonic is left out: a straight edge has much of it, and fits all along itself.
    return spots.points[np.abs(spots.coeffs[..., 1:]).sum(axis=(1, 2)).argmax()]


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
    if not np.allclose(search.truth, _inside(search.truth, search.images[1]), atol=0.5):
        return headline, f"{detail} The true place was turned out of view."
    miss = search.scale * np.hypot(*(search.partner - search.truth))
    return headline, f"{detail} The true place is {miss:.{2 if miss < 2 else 0}f} pixels away."
