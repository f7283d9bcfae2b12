"""`show`, in a notebook and in the built book."""

import holoviews as hv
import panel as pn
import pytest

from curvereg.dashboard import CompareView, Control, show
from curvereg.dashboard._book import show as notebook


def line(slope):
    return hv.Curve([0, slope])


def test_a_live_control_calls_the_function_with_its_value():
    calls = []
    shown = show(
        lambda slope: calls.append(slope) or line(slope),
        caption="A line.",
        slope=Control("Slope", [1, 2, 4], start=2),
    )
    shown.select(pn.widgets.DiscreteSlider)[0].value = 4
    assert calls == [2, 4]


def test_the_book_gets_every_state_and_no_markup_from_a_caption(monkeypatch):
    monkeypatch.setattr(notebook, "STATIC_PAGE", True)
    calls = []
    html = show(
        lambda a, b: calls.append((a, b)) or line(a * b),
        caption="</figure> `<b>`",
        a=Control("A", [1, 2]),
        b=Control("B", [3, 4]),
    )._repr_html_()
    assert calls == [(1, 3), (1, 4), (2, 3), (2, 4)]
    assert html.count("</figure>") == 1
    assert "<code>&lt;b&gt;</code>" in html


def test_controls_that_could_not_work_are_refused():
    with pytest.raises(ValueError, match="need a function or a view"):
        show(line(1), caption="", slope=Control("Slope", [1, 2]))
    with pytest.raises(ValueError, match="must include the one it starts at"):
        show(CompareView(), caption="", delay_ms=[0, 25])
