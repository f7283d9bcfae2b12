"""What the two views of images share: the choice of a pair, and what the sliders do to it."""

import io
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import param

from curvereg import datasets
from curvereg._core.arrays import Array
from curvereg._files.formats.images import read_image
from curvereg.dashboard._runtime.python_lines import Script
from curvereg.dashboard._runtime.view import View
from curvereg.experiments import Distortion
from curvereg.loft._pixels import merge_channels
from curvereg.loft._quick_search import LEAST_SIDE
from curvereg.plots.style import literal

_LONGEST = 12  # the long side over the short one
_SAMPLES = ("astronaut", "camera", "coffee", "rocket", "brick", "gravel")
_CHOICES = {name.title(): name for name in _SAMPLES}
_sample = cache(datasets.photograph)


class ImageSource(NamedTuple):
    """An image as it came, with any colour, and its name."""

    original: Array
    pixels: Array  # in grey
    name: str

    @property
    def title(self) -> str:
        short = self.name if len(self.name) <= 24 else f"{self.name[:14]}...{self.name[-7:]}"
        return literal(short)


class ImagePairView(View):
    """A view of two images, sample or uploaded. The second is turned, and both get noise."""

    first: Any = param.Selector(objects=_CHOICES, label="First image")
    second: Any = param.Selector(
        objects={"A copy of the first": "copy"} | _CHOICES, label="Second image"
    )
    rotation = param.Integer(40, bounds=(-180, 180), step=5, label="Rotation (degrees)")
    noise = param.Integer(20, bounds=(0, 100), step=5, label="Noise (grey levels of 255)")
    first_file = param.Parameter(None, label="Your first image")
    second_file = param.Parameter(None, label="Your second image (optional)")

    def data_name(self) -> str:
        first = self.first_file.name if self.first == "upload" else self.first
        second = self.second_file.name if self.second == "upload" else self.second
        return f"{first} and {'its copy' if second == 'copy' else second}"

    def _controls(self, *sliders: str) -> list[Any]:
        uploaders = [self.uploader(name, _read) for name in ("first_file", "second_file")]
        return [*map(self.control, ("first", "second", *sliders)), *uploaders]

    @param.depends("first_file", watch=True)
    def _open_first(self) -> None:
        self._open("first")

    @param.depends("second_file", watch=True)
    def _open_second(self) -> None:
        # Someone who brings a second image wants it compared as it is.
        as_it_is = {"rotation": 0, "noise": 0} | ({"zoom": 1} if "zoom" in self.param else {})
        self._open("second", **as_it_is)

    def _open(self, which: str, **settings: Any) -> None:
        with self._one_change():
            self.param[which].objects = self.param[which].get_range() | {"Your upload": "upload"}
            self.param.update(**{which: "upload"}, **settings)


def _read(file: io.BytesIO) -> Array:
    pixels = read_image(file, colour=True)
    height, width = pixels.shape[:2]
    size = f"it is {width} pixels wide and {height} high"
    if min(height, width) < LEAST_SIDE:
        raise ValueError(f"{size}; use a picture of at least {LEAST_SIDE} pixels each way")
    if max(height, width) > _LONGEST * min(height, width):
        raise ValueError(f"{size}; crop it to at most {_LONGEST} times as long as it is broad")
    lowest, highest = (extreme.reduce(pixels, axis=(0, 1)) for extreme in (np.fmin, np.fmax))
    if not np.any(lowest < highest):
        raise ValueError("it is blank; use a picture with some detail")
    return pixels


def sources(settings: SimpleNamespace, script: Script) -> tuple[ImageSource, ImageSource]:
    """Return the two images that the settings name, and write the lines that load them."""

    def source(choice: str, upload: Any, sample: Any, uploaded: Any) -> ImageSource:
        if choice != "upload":
            script.write(sample, name=choice)
            return ImageSource(_sample(choice), _sample(choice), choice)
        script.write(uploaded, name=upload.name)
        grey = merge_channels(upload.content)
        kind = np.result_type(grey.dtype, np.float32)
        return ImageSource(upload.content, grey.astype(kind, copy=False), upload.name)

    first = source(settings.first, settings.first_file, _first_sample, _first_file)
    if settings.second == "copy":
        script.write(_copy)
        return first, first._replace(name="its copy")
    return first, source(settings.second, settings.second_file, _second_sample, _second_file)


def distortions(
    settings: SimpleNamespace, a: ImageSource, b: ImageSource, script: Script
) -> tuple[Distortion, Distortion]:
    """Return what the sliders do to each image, and write the lines that do it."""
    zoom = getattr(settings, "zoom", 1)
    first = Distortion(sigma=_noise(settings.noise, a.pixels))
    second = Distortion(
        angle=np.radians(settings.rotation), zoom=zoom, sigma=_noise(settings.noise, b.pixels)
    )
    if first != Distortion():
        script.write(_distort_first, sigma=first.sigma)
    if second != Distortion():
        script.write(_distort_second, degrees=settings.rotation, zoom=zoom, sigma=second.sigma)
    return first, second


# The steps of the script. The views do the same with caches and with progress bars.


def _first_sample(name: str) -> Array:
    a = datasets.photograph(name)
    return a


def _second_sample(name: str) -> Array:
    b = datasets.photograph(name)
    return b


def _first_file(name: str) -> Array:
    a = read_image(name)
    return a


def _second_file(name: str) -> Array:
    b = read_image(name)
    return b


def _copy(a: Array) -> Array:
    b = a
    return b


def _distort_first(a: Array, sigma: float) -> Array:
    a = Distortion(sigma=sigma).apply(a, rng=0)
    return a


def _distort_second(b: Array, degrees: float, zoom: float, sigma: float) -> Array:
    turn = Distortion(angle=np.radians(degrees), zoom=zoom, sigma=sigma)
    b = turn.apply(b, rng=1)
    return b


def _noise(level: float, grey: Array) -> float:
    """Put the slider's noise on the scale of an image that has not 8 bits."""
    if not level or 1 < grey.max() <= 255:
        return level
    return float(f"{level * float(np.ptp(grey)) / 255:.3g}")


def degrees(angle: float, digits: int = 1) -> str:
    """Write an angle given in radians, never as minus zero."""
    return f"{np.degrees(angle):z.{digits}f}\N{DEGREE SIGN}"
