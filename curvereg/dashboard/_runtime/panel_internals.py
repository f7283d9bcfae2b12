"""The names that Panel does not promise to keep, and that we cannot do without.

One more is ``FileDropper._process_event``, in uploads.py. A test fails if any of them goes.
"""

from typing import Any

import panel as pn
from bokeh.document import Document
from panel.io.state import set_curdoc

__all__ = ["answer_sooner", "mark_connected", "set_curdoc"]


def answer_sooner(widget: Any) -> None:
    """Panel waits 50 ms for further changes. A `Worker` drops stale jobs, so 10 ms will do."""
    widget._debounce = 10


def mark_connected(document: Document) -> None:
    """Until Panel believes that a page is listening, it puts changes off or throws them away."""
    pn.state._connected[document] = True
