"""Each private name of Panel's or Bokeh's that we use is still there, and does what we rely on."""

import inspect

import panel as pn
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document
from bokeh.models import LinearAxis, Title
from bokeh.themes import Theme

from curvereg.dashboard._runtime.panel_internals import (
    mark_connected,
    remember_defaults,
    set_curdoc,
)


def test_widgets_still_wait_by_their_debounce():
    assert pn.widgets.IntSlider._debounce > 10
    assert "self._debounce" in inspect.getsource(pn.reactive.Syncable)


def test_uploads_still_arrive_through_the_method_that_we_override():
    source = inspect.getsource(pn.widgets.FileDropper._process_event)
    assert all(key in source for key in ("chunk", "total_chunks", "name", "data"))


def test_a_held_change_is_sent_only_once_a_page_counts_as_connected():
    def changes_sent(prepare):
        document, changes = Document(), []
        prepare(document)
        with set_curdoc(document):
            document.on_change(lambda event: changes.append(event))
            with pn.io.hold():
                document.title = "changed"
        return len(changes)

    assert changes_sent(mark_connected) == 1
    assert changes_sent(lambda _: None) == 0, "Panel no longer needs mark_connected"


def test_remembered_defaults_are_bokehs_own_and_yield_to_themes():
    assert "self._get_default(" in inspect.getsource(PropertyDescriptor)
    remember_defaults()
    for model in [LinearAxis(), Title()] * 2:
        for name in model.properties():
            if isinstance(value := getattr(model, name), str | float | int):
                assert value == model.lookup(name).instance_default(model), name
    first, second = Title(), Title()
    Theme(json={"attrs": {"Title": {"text_color": "red"}}}).apply_to_model(first)
    first.tags.append("mine")
    assert (first.text_color, first.tags) == ("red", ["mine"])
    assert (second.text_color == "red", second.tags) == (False, [])
