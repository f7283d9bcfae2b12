"""The dashboard on a server: one page for each visitor."""

import logging
from collections.abc import Mapping

import panel as pn
from bokeh.models import CustomJS
from tornado.websocket import WebSocketClosedError

from curvereg.dashboard._runtime.panel_internals import mark_connected
from curvereg.dashboard._runtime.shell import PAGE_HTML, Shell, Tab

_LOST = (
    "The connection to the dashboard's server was lost, so this page no longer answers. Start the "
    "server again if it has stopped, then reload: the address keeps your settings, but not a file."
)


def page(tabs: Mapping[str, Tab]) -> pn.Template:
    """Build the page for a new visitor. Its view is worked out while the browser loads scripts."""
    logging.getLogger("asyncio").addFilter(_worth_logging)
    arguments = pn.state.session_args
    query = {name: values[-1].decode(errors="replace") for name, values in arguments.items()}
    shell = Shell(tabs, query)
    template = pn.Template(PAGE_HTML)
    template.add_panel("tabs", shell.tabs)
    template.add_panel("view", shell.body)
    shell.open()
    pn.state.onload(shell.write_address)
    if document := pn.state.curdoc:
        mark_connected(document)
        document.js_on_event("connection_lost", CustomJS(code=f"showLost({_LOST!r})"))
    return template


def _worth_logging(record: logging.LogRecord) -> bool:
    """Drop the traceback that Panel leaves when a visitor closes the page during an update."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
