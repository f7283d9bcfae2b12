"""What the base view does with questions, failures, other data, and options in messages."""

import io
from types import SimpleNamespace
from typing import ClassVar

import panel as pn
import param
import pytest

from curvereg._core.advice import Message, Option
from curvereg.dashboard import VIEWS, Frame, Question, View
from curvereg.dashboard._runtime.uploads import Dropper
from curvereg.dashboard._views import PAGES


class Toy(View):
    option_controls: ClassVar = {"periodic": "window", "dayfirst": "format"}

    file = param.Parameter(None, label="File")
    period = param.String("24", label="Period")
    gain = param.Boolean(False, label="Allow a gain")
    window = param.Boolean(False, label="A window")
    mode = param.Selector(objects={"Two curves": "pair", "Many": "many"}, label="Task")
    format = param.Selector(objects=["Work it out", "Day first"], label="Dates")

    def data_name(self):
        return self.file.name if self.file else "the example"

    def controls(self):
        return [self.uploader("file", read)]

    def compute(self, settings):
        if not settings.period:
            raise Question("How long is a cycle?", Message("Fill in ", Option("period"), "."))
        if settings.file and settings.file.content == b"short":
            raise ValueError(Message("too short; pass ", Option("periodic", False)))
        yield 1.0, settings.file.content if settings.file else b"example"

    def present(self, result):
        return Frame(
            numbers={"Verdict": result.decode()},
            warnings=[Message("Try ", Option("gain", True), ".")],
            downloads={"table.csv": lambda: result},
            code="print()",
        )


def read(file: io.BytesIO):
    if file.getvalue() == b"junk":
        raise ValueError(Message("it is junk; try ", Option("dayfirst", True)))
    return file.getvalue()


@pytest.fixture
def view():
    view = Toy()
    view.__panel__()
    return view


def shown(view):
    return "".join(pane.object for pane in view.__panel__().select(pn.pane.HTML))


def dimmed(view):
    return any("cr-dimmed" in part.css_classes for part in view.__panel__().select(pn.Column))


def drop(view, name, content):
    piece = {"name": name, "chunk": 1, "total_chunks": 1, "data": content}
    (zone,) = view.__panel__().select(Dropper)
    zone._process_event(SimpleNamespace(event_name="upload_event", data=piece))


def test_a_question_takes_the_place_of_the_result_until_it_is_answered(view):
    view.period = ""
    assert "How long is a cycle?" in shown(view)
    assert "Fill in “Period”." in shown(view)
    assert not any(part in shown(view) for part in ("Verdict", "print()", "Previous"))
    labels = [button.label for button in view.__panel__().select(pn.widgets.Button)]
    assert not any("Download" in label for label in labels)
    view.period = "12"
    assert "Verdict" in shown(view)
    assert "How long" not in shown(view)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"junk", "Could not use new.csv: it is junk; try “Dates”."),
        (b"short", "No result: too short; use “A window”."),
        (b"", "Could not use new.csv: it is empty."),
    ],
)
def test_a_result_for_other_data_is_dimmed_and_names_its_file(view, content, message):
    drop(view, "<old>.csv", b"fine")
    assert not dimmed(view)
    drop(view, "new.csv", content)
    assert message in shown(view)
    assert "Previous result, for &lt;old&gt;.csv" in shown(view)
    assert dimmed(view)
    drop(view, "new.csv", b"mended")
    assert "mended" in shown(view)
    assert not dimmed(view)
    assert "Previous" not in shown(view)


def test_the_same_file_twice_does_not_leave_the_page_reading(view):
    drop(view, "a.csv", b"fine")
    drop(view, "a.csv", b"fine")
    assert not dimmed(view)
    assert "Reading" not in shown(view)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        (Option("gain", True), "“Allow a gain”"),
        (Option("gain", False), "“Allow a gain” unticked"),
        (Option("periodic", False), "“A window”"),
        (Option("mode", "many"), "“Task” set to “Many”"),
        (Option("period", "24h"), "“Period” set to 24h"),
        (Option("period", None), "“Period” left empty"),
        (Option("sigma", 2), "sigma=2 (in Python)"),
    ],
)
def test_an_option_is_worded_as_its_control(view, option, words):
    assert view.word(option) == words


def test_warnings_are_worded_on_the_page_and_in_the_book(view):
    assert "Try “Allow a gain”." in shown(view)
    assert view.snapshot().warnings == ("Try “Allow a gain”.",)


def test_each_tab_has_the_title_of_its_view():
    assert {key: page.title for key, page in PAGES.items()} == {
        key: view.title for key, view in VIEWS.items()
    }
