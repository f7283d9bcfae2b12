"""The live dashboard, and its views in notebooks. Needs ``curvereg[dashboard]``."""

from curvereg.dashboard._compare import CompareView
from curvereg.dashboard._frame import Frame
from curvereg.dashboard._keypoints import KeypointView
from curvereg.dashboard._match import MatchView
from curvereg.dashboard._notebook import Control, show
from curvereg.dashboard._power import PowerView
from curvereg.dashboard._server import serve
from curvereg.dashboard._view import View
from curvereg.dashboard._wilks import WilksView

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
