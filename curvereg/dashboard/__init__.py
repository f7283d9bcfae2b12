"""The live dashboard, and its views in notebooks. Needs ``curvereg[dashboard]``."""

from curvereg.dashboard._book.show import Control, show
from curvereg.dashboard._runtime.content import Frame
from curvereg.dashboard._runtime.server import serve
from curvereg.dashboard._runtime.view import View
from curvereg.dashboard._views.compare.view import CompareView
from curvereg.dashboard._views.images.keypoints import KeypointView
from curvereg.dashboard._views.images.match import MatchView
from curvereg.dashboard._views.simulations.power import PowerView
from curvereg.dashboard._views.simulations.wilks import WilksView

# The tabs, in order, under the names that links use.
VIEWS: dict[str, type[View]] = {
    "compare": CompareView,
    "wilks": WilksView,
    "power": PowerView,
    "keypoints": KeypointView,
    "match": MatchView,
}

__all__ = [
    "CompareView",
    "Control",
    "Frame",
    "KeypointView",
    "MatchView",
    "PowerView",
    "View",
    "WilksView",
    "serve",
    "show",
]
