"""What the two views of images share: the choice of a pair, and what the sliders do to it."""

import io
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import param

from curvereg._core.arrays import Array
from curvereg._files.formats.images import read_image
from curvereg.dashboard._runtime.view import View
from curvereg.datasets import photograph
from curvereg.experiments import Distortion
from curvereg.plots.style import literal

LEAST_SIDE = 72  # room for a patch, and for it to move a little
_LONGEST = 12  # the long side over the short one
_SAMPLES = ("astronaut", "camera", "coffee", "rocket", "brick", "gravel")
_CHOICES = {name.title(): name for name in _SAMPLES}
_sample = cache(photograph)


class ImageSource(NamedTuple):
    """An image, its name, and the Python expression that loads it."""

    pixels: Array
    name: str
    code: str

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
    grey = read_image(file)
    size = f"it is {grey.shape[1]} pixels wide and {grey.shape[0]} high"
    if min(grey.shape) < LEAST_SIDE:
        raise ValueError(f"{size}; use a picture of at least {LEAST_SIDE} pixels each way")
    if max(grey.shape) > _LONGEST * min(grey.shape):
        raise ValueError(f"{size}; crop it to at most {_LONGEST} times as long as it is broad")
    if grey.min() == grey.max():
        raise ValueError("it is blank; use a picture with some detail")
    return grey


def sources(settings: SimpleNamespace) -> tuple[ImageSource, ImageSource]:
    """Return the two images that the settings name, as they came."""

    def source(choice: str, upload: Any) -> ImageSource:
        if choice == "upload":
            return ImageSource(upload.content, upload.name, f"curvereg.read_image({upload.name!r})")
        return ImageSource(_sample(choice), choice, f"datasets.photograph({choice!r})")

    first = source(settings.first, settings.first_file)
    if settings.second == "copy":
        return first, first._replace(name="its copy")
    return first, source(settings.second, settings.second_file)


def distortions(
    settings: SimpleNamespace, a: ImageSource, b: ImageSource
) -> tuple[Distortion, Distortion, list[str]]:
    """Return what the sliders do to each image, and the lines that do it, seeded by 0 and 1."""
    zoom, lines = getattr(settings, "zoom", 1), []
    first = Distortion(sigma=_noise(settings.noise, a.pixels))
    second = Distortion(
        angle=np.radians(settings.rotation), zoom=zoom, sigma=_noise(settings.noise, b.pixels)
    )
    if first != Distortion():
        lines.append(f"a = Distortion(sigma={first.sigma:g}).apply(a, rng=0)")
    if second != Distortion():
        moves = f"angle=np.radians({settings.rotation})" + f", zoom={zoom:g}" * (zoom != 1)
        lines.append(f"b = Distortion({moves}, sigma={second.sigma:g}).apply(b, rng=1)")
    return first, second, lines


def _noise(level: float, grey: Array) -> float:
    """Put the slider's noise on the scale of an image that has not 8 bits."""
    if not level or 1 < grey.max() <= 255:
        return level
    return float(f"{level * float(np.ptp(grey)) / 255:.3g}")


def script(a: ImageSource, b: ImageSource, lines: list[str]) -> str:
    """Write the lines that load two images as ``a`` and ``b``, and go on with `lines`."""
    loading = [f"a = b = {a.code}"] if a.code == b.code else [f"a = {a.code}", f"b = {b.code}"]
    body = "\n".join([*loading, *lines])
    imports = {
        "np.": "import numpy as np",
        "Image.": "from PIL import Image",
        "curvereg.": "import curvereg",
        "loft.": "from curvereg import " + "datasets, " * ("datasets." in body) + "loft",
        "Distortion(": "from curvereg.experiments import Distortion",
    }
    return "\n".join([*(line for name, line in imports.items() if name in body), "", body])


def degrees(angle: float, digits: int = 1) -> str:
    """Write an angle given in radians, never as minus zero."""
    return f"{np.degrees(angle):z.{digits}f}\N{DEGREE SIGN}"
