"""Each private name of Panel's that we use is still there, and does what we rely on."""

import inspect

import panel as pn
from bokeh.document import Document

from curvereg.dashboard._runtime.panel_internals import mark_connected, set_curdoc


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
