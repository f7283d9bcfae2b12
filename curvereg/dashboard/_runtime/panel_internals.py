"""The names that Panel and Bokeh do not promise to keep, and that we cannot do without.

One more is ``FileDropper._process_event``, in uploads.py. A test fails if any of them goes.
"""

from functools import cache
from typing import Any

import panel as pn
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document
from panel.io.state import set_curdoc

__all__ = ["answer_sooner", "mark_connected", "remember_defaults", "set_curdoc"]


def answer_sooner(widget: Any) -> None:
    """Panel waits 50 ms for further changes. A `Worker` drops stale jobs, so 10 ms will do."""
    widget._debounce = 10


def mark_connected(document: Document) -> None:
    """Until Panel believes that a page is listening, it puts changes off or throws them away."""
    pn.state._connected[document] = True


@cache
def remember_defaults() -> None:
    """Bokeh works out and validates a default at each reading, which is a fifth of a first draw."""
    work_out: Any = getattr(PropertyDescriptor, "_get_default", None)  # if gone, never called
    known: dict[tuple[type, str], Any] = {}

    def default_of(descriptor: Any, model: Any) -> Any:
        if descriptor.name in (model.themed_values() or ()):
            return work_out(descriptor, model)
        if (key := (type(model), descriptor.name)) in known:
            return known[key]
        value = work_out(descriptor, model)
        is_plain = isinstance(value, str | float | int | None)
        if is_plain and not descriptor.has_unstable_default(model):
            known[key] = value
        return value

    PropertyDescriptor._get_default = default_of  # type: ignore[assignment, method-assign]
