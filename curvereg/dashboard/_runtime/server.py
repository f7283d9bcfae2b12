"""The dashboard on a server: one page for each visitor."""

import logging
from collections.abc import Mapping
from pathlib import Path

import panel as pn
from bokeh.models import CustomJS

from curvereg.dashboard._runtime.jobs import when_listening
from curvereg.dashboard._runtime.panel_internals import mark_connected
from curvereg.dashboard._runtime.shell import PAGE_HTML, Shell
from curvereg.dashboard._views import PAGES, Page

# About the time to send a new visitor the page and its scripts. Building a view holds up the event
# loop, so it waits until then, and goes on while the browser is busy with the scripts.
_SCRIPTS_MILLISECONDS = 150
_LOST = (
    "The connection to the dashboard's server was lost, so this page no longer answers. Start the "
    "server again if it has stopped, then reload: the address keeps your settings, but not a file."
)


def serve(*, port: int = 5006, show: bool = True) -> None:
    """Serve the dashboard on 127.0.0.1 until interrupted.

    Parameters
    ----------
    port : int
    show : bool
        Open the page in a browser.
    """
    # Import the views and draw the first example now, and not while a visitor waits.
    pn.extension("filedropper")
    first, *_ = [tab.load() for tab in PAGES.values()]
    first().__panel__().get_root()
    pn.serve(
        {"app": Path(__file__).parents[1] / "app.py"},
        address="127.0.0.1",
        port=port,
        show=show,
        websocket_origin=[f"127.0.0.1:{port}", f"localhost:{port}"],
    )


def page(tabs: Mapping[str, Page]) -> pn.Template:
    """Build the page for a new visitor. Its view follows once the page has been sent."""
    logging.getLogger("asyncio").addFilter(_worth_logging)
    pn.extension("filedropper")
    arguments = pn.state.session_args
    query = {name: values[-1].decode(errors="replace") for name, values in arguments.items()}
    shell = Shell(tabs, query)
    template = pn.Template(PAGE_HTML)
    template.add_panel("tabs", shell.tabs)
    template.add_panel("view", shell.body)

    def open_view() -> None:
        shell.open()
        pn.state.onload(shell.write_address)

    if document := pn.state.curdoc:
        mark_connected(document)
        document.js_on_event("connection_lost", CustomJS(code=f"showLost({_LOST!r})"))
        document.add_timeout_callback(
            lambda: when_listening(document, open_view), _SCRIPTS_MILLISECONDS
        )
    return template


def _worth_logging(record: logging.LogRecord) -> bool:
    """Drop the traceback that Panel leaves when a visitor closes the page during an update."""
    from tornado.websocket import WebSocketClosedError  # a browser imports this module without it

    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
