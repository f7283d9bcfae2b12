"""The live dashboard, and its views in notebooks. Needs ``curvereg[dashboard]``."""

from typing import TYPE_CHECKING, Any

from curvereg.dashboard._book.show import Control, show
from curvereg.dashboard._runtime.content import Frame, Question
from curvereg.dashboard._runtime.server import serve
from curvereg.dashboard._runtime.view import View
from curvereg.dashboard._views import PAGES

if TYPE_CHECKING:
    from curvereg.dashboard._views.compare.view import CompareView
    from curvereg.dashboard._views.images.keypoints import KeypointView
    from curvereg.dashboard._views.images.match import MatchView
    from curvereg.dashboard._views.simulations.power import PowerView
    from curvereg.dashboard._views.simulations.wilks import WilksView

    VIEWS: dict[str, type[View]]  # under the names that links use

__all__ = [
    "CompareView",
    "Control",
    "Frame",
    "KeypointView",
    "MatchView",
    "PowerView",
    "Question",
    "View",
    "WilksView",
    "serve",
    "show",
]


def __getattr__(name: str) -> Any:
    if name == "VIEWS":
        return globals().setdefault(name, {key: page.load() for key, page in PAGES.items()})
    for page in PAGES.values():
        if page.name == name:
            return page.load()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "VIEWS"})
