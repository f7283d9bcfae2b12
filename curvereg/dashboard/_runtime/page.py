"""The page around the views: a tab for each, and the settings in the address bar."""

import logging
import warnings
from importlib.resources import files
from typing import Any
from urllib.parse import urlencode

import panel as pn
from tornado.websocket import WebSocketClosedError

from curvereg._core.cautions import CurveregWarning
from curvereg.dashboard._runtime.links import apply_query, linked, to_query
from curvereg.dashboard._runtime.result_pane import LAYOUT_CSS, box
from curvereg.dashboard._runtime.view import View


class _Shell:
    """One visitor's dashboard. A view is built when it is first opened."""

    def __init__(self, views: dict[str, type[View]], query: dict[str, str]) -> None:
        self._classes, self._query = views, query
        self._views: dict[str, View] = {}
        asked = query.get("view", "")
        self.tabs = pn.widgets.RadioButtonGroup(
            options={view.title: key for key, view in views.items()},
            value=asked if asked in views else next(iter(views)),
            css_classes=["cr-tabs"],
            stylesheets=[LAYOUT_CSS],
            margin=0,
        )
        # Panel's Location would add a history entry for every step of a slider.
        self._address = pn.widgets.TextInput(visible=False)
        self._address.jscallback(value="history.replaceState(null, '', cb_obj.value)")
        self._stage = box("stage")
        self.body = box("stage", self._stage, self._address)
        self.tabs.param.watch(self.open, "value")

    def open(self, *_: Any) -> None:
        key, complaints = self.tabs.value, []
        for other in self._views.values():
            other._leave()
        if key not in self._views:
            view = self._views[key] = self._classes[key]()
            if self._query.get("view", key) != key:
                complaints = ["The link names a view that does not exist."]
            else:
                complaints = apply_query(view, self._query)
            self._query = {}
            view.param.watch(self._write_address, linked(view))
        view = self._views[key]
        self._stage.objects = [view._layout]
        view._enter(" ".join(complaints))
        self._write_address()

    def _write_address(self, *_: Any) -> None:
        key = self.tabs.value
        self._address.value = "?" + urlencode({"view": key} | to_query(self._views[key]))


def _worth_logging(record: logging.LogRecord) -> bool:
    """Drop the traceback that Panel leaves when a visitor closes the page during an update."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


def page(views: dict[str, type[View]]) -> pn.Template:
    """Build the page for a new visitor. Its frame is sent at once, and the first view follows."""
    pn.extension("filedropper")
    # The views show a result's warnings on the page, so the server's log need not repeat them.
    warnings.filterwarnings("ignore", category=CurveregWarning)
    logging.getLogger("asyncio").addFilter(_worth_logging)
    arguments = pn.state.session_args
    query = {name: values[-1].decode(errors="replace") for name, values in arguments.items()}
    shell = _Shell(views, query)
    template = pn.Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    template.add_panel("tabs", shell.tabs)
    template.add_panel("view", shell.body)
    pn.state.onload(shell.open)
    return template
