"""What is around the views, in either runtime: a tab for each, and the settings in the address."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import panel as pn

from curvereg.dashboard._runtime.links import apply_query, link_to, linked
from curvereg.dashboard._runtime.panel_internals import remember_defaults
from curvereg.dashboard._runtime.panes import LAYOUT_CSS, box
from curvereg.dashboard._runtime.view import View
from curvereg.dashboard._views import Page

PAGE_HTML = files(__package__).joinpath("page.html").read_text(encoding="utf-8")


class Shell:
    """One visitor's dashboard. A view is built when it is first opened."""

    def __init__(self, tabs: Mapping[str, Page], query: dict[str, str]) -> None:
        remember_defaults()
        self._tabs, self._query = tabs, query
        self._views: dict[str, View] = {}
        asked = query.get("view", "")
        self.tabs = pn.widgets.RadioButtonGroup(
            options={tab.title: key for key, tab in tabs.items()},
            value=asked if asked in tabs else next(iter(tabs)),
            css_classes=["cr-tabs"],
            stylesheets=[LAYOUT_CSS],
            margin=0,
        )
        # Panel's Location would add a history entry for every step of a slider.
        self._address = pn.widgets.TextInput(visible=False)
        self._address.jscallback(value="history.replaceState(null, '', cb_obj.value)")
        self._stage = box("stage")
        self.body = box("stage", self._stage, self._address)
        self.tabs.param.watch(self._switch, "value")

    def open(self) -> None:
        """Show the chosen view, and stop the work of the others."""
        key, complaints = self.tabs.value, []
        self.close()
        if key not in self._views:
            view = self._views[key] = self._tabs[key]()
            if self._query.get("view", key) != key:
                complaints = ["The link names a view that does not exist."]
            else:
                complaints = apply_query(view, self._query)
            self._query = {}
            view.param.watch(self.write_address, linked(view))
        view = self._views[key]
        view._enter(" ".join(complaints))
        self._stage.objects = [view._layout]

    def close(self) -> None:
        for view in self._views.values():
            view._leave()

    def write_address(self, *_: Any) -> None:
        key = self.tabs.value
        self._address.value = "?" + link_to(key, self._views[key])

    def _switch(self, _: Any) -> None:
        self.open()
        self.write_address()
