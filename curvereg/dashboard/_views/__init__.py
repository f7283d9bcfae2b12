"""The pages of the dashboard. Each is imported when it is first opened, with what only it needs."""

from importlib import import_module
from typing import Any, NamedTuple


class Page(NamedTuple):
    """A view's title, and its module and class. Calling it makes the view."""

    title: str
    module: str
    name: str

    def load(self) -> Any:
        return getattr(import_module(f"{__name__}.{self.module}"), self.name)

    def __call__(self) -> Any:
        return self.load()()


#: The tabs, in order, under the names that links use.
PAGES = {
    "compare": Page("Compare curves", "compare.view", "CompareView"),
    "wilks": Page("Wilks' phenomenon", "simulations.wilks", "WilksView"),
    "power": Page("Power", "simulations.power", "PowerView"),
    "keypoints": Page("Keypoint explorer", "images.keypoints", "KeypointView"),
    "match": Page("Match images", "images.match", "MatchView"),
}


def key_of(view: object) -> str | None:
    """Return the name by which a link opens this view, if it is one of the dashboard's own."""
    made = type(view).__module__, type(view).__name__
    keys = {(f"{__name__}.{page.module}", page.name): key for key, page in PAGES.items()}
    return keys.get(made)
