"""The base of every view: bounded settings in, background work, a `Frame` out."""

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any, ClassVar

import panel as pn
import param

from curvereg._core.advice import Option
from curvereg._core.cautions import quietly
from curvereg.dashboard._runtime.content import Frame, Question, tag
from curvereg.dashboard._runtime.jobs import Report, Worker
from curvereg.dashboard._runtime.links import link_to, linked
from curvereg.dashboard._runtime.panes import WIDGET_STYLE, box, html_pane, widget_for
from curvereg.dashboard._runtime.result_pane import Display
from curvereg.dashboard._runtime.uploads import Dropper, Upload, as_file
from curvereg.dashboard._runtime.wording import in_page_words, name_control, reason_for
from curvereg.dashboard._views import key_of


class View(pn.viewable.Viewer):
    """A page of the dashboard, which the book shows too.

    A subclass declares its settings as bounded parameters, and defines `compute` and `present`.
    Whenever a setting changes, the work under way is dropped and `compute` starts again.
    """

    title: ClassVar[str] = ""
    hint: ClassVar[str] = ""  # one sentence on what to try
    clickable: ClassVar[tuple[int, ...]] = ()  # the figures whose clicks go to `click`
    option_controls: ClassVar[Mapping[str, str]] = {}  # an option's setting, if named otherwise

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._worker = Worker()
        self._readers: list[Worker] = []
        self._shown = self._up_to_date = False
        self._answers_settings = False  # whether the frame on the page is for these settings
        self._shown_data = ""  # the `data_name` of that frame
        self._names = [name for name in self.param if name != "name"]
        taps = {place: partial(self._tapped, place) for place in self.clickable}
        self._display = Display(self._cancel, self.refresh, self._complain, taps)
        # Last among the watchers, so that those which adjust other settings have had their turn.
        self.param.watch(self._changed, self._names, precedence=1000)

    def compute(self, settings: SimpleNamespace) -> Iterator[tuple[float, Any]]:
        """Yield (fraction done, result so far or None), from a copy of the settings.

        This runs in a thread, so it must touch neither the view nor HoloViews, and it may be
        interrupted at any line. The message of a ValueError is shown to the visitor, above the
        previous result; a `Question` takes that result's place.
        """
        raise NotImplementedError

    def present(self, result: Any) -> Frame:
        """Turn a result of `compute` into words and plots."""
        raise NotImplementedError

    def click(self, figure: int, x: float, y: float) -> None:
        """Answer a click on one of the `clickable` figures, by changing settings."""
        raise NotImplementedError

    def data_name(self) -> str:
        """Name the file or example that the settings are about, to label a result that is kept."""
        return ""

    def preview(self) -> Any:
        """Return a Panel object to go above the result, at its full width, or None."""
        return None

    def word(self, option: Option) -> str:
        """Write an option that an error or a warning names, as the control that sets it."""
        name = self.option_controls.get(option.name, option.name)
        return name_control(option, self.param[name] if name in self._names else None)

    def controls(self) -> list[Any]:
        """Return the widgets of the side bar."""
        return [self.control(name) for name in linked(self)]

    def control(self, name: str, widget: Any = None, **params: Any) -> pn.widgets.Widget:
        """Make the widget for one setting, of the class `widget` or else the usual one."""
        return widget_for(self.param[name], widget, **params)

    def uploader(
        self, name: str, read: Callable[[io.BytesIO], Any], **params: Any
    ) -> pn.widgets.Widget:
        """Make a drop zone that sets the parameter `name` to an `Upload` of ``read(file)``.

        If `read` fails, the visitor is told why and the parameter keeps its value.
        """
        self._readers.append(reader := Worker())

        def receive(file_name: str, content: bytes) -> None:
            def steps() -> Iterator[tuple[float, Any]]:
                yield 1.0, Upload(file_name, read(as_file(file_name, content)))

            self._worker.cancel()
            self._keep()
            self._display.say(f"Reading {file_name}\N{HORIZONTAL ELLIPSIS}", kind="news")
            self._display.working(0.0)
            reader.start(steps, partial(arrived, file_name))

        def arrived(file_name: str, report: Report) -> None:
            if report.error is not None:
                self._fail(report.error, f"Could not use {file_name}")
                self._display.idle(offer_restart=True)
            elif report.finished:
                with pn.io.hold(freeze=True), self._one_change():
                    setattr(self, name, report.result)

        style = WIDGET_STYLE | {"label": self.param[name].label, "width": None}
        return Dropper(receive, **style | params)

    def snapshot(self) -> Frame:
        """Do all the work for the current settings now, and return the last frame."""
        settings, last = self._settings(), None
        with quietly():
            for _, result in self.compute(settings):
                last = last if result is None else result
        frame, key = self._frame(last), key_of(self)
        has_upload = any(isinstance(value, Upload) for value in vars(settings).values())
        return replace(frame, link=link_to(key, self)) if key and not has_upload else frame

    def refresh(self, notice: str = "") -> None:
        """Start the work for the current settings, under a `notice` if there is one."""
        self._up_to_date = self._answers_settings = False
        self._display.say(notice)
        if self.data_name() != self._shown_data:
            self._keep()
        if not self._display.is_settled:  # otherwise the job says so itself, if it takes long
            self._display.working(0.0)
        self._worker.start(partial(self.compute, self._settings()), self._listen)

    def _enter(self, notice: str = "") -> None:
        """Come on screen. A view that is not on screen does no work."""
        self._shown = True
        if not self._up_to_date:
            self.refresh(notice)

    def _leave(self) -> None:
        self._shown = False
        self._worker.cancel()

    def _changed(self, *_: param.parameterized.Event) -> None:
        self._up_to_date = False
        if self._shown:
            self.refresh()

    @contextmanager
    def _one_change(self) -> Iterator[None]:
        """Change several settings, and start work only when they agree with each other again."""
        shown, self._shown = self._shown, False
        try:
            yield
        finally:
            self._shown = shown
            self._changed()

    def _settings(self) -> SimpleNamespace:
        return SimpleNamespace(**{name: getattr(self, name) for name in self._names})

    def _frame(self, result: Any) -> Frame:
        with quietly():
            frame = self.present(result)
        return replace(frame, warnings=tuple(map(self._worded, frame.warnings)))

    def _worded(self, message: BaseException | str) -> str:
        return in_page_words(message, self.word)

    def _show(self, frame: Frame) -> None:
        self._display.show(frame)
        self._display.keep("")
        self._answers_settings, self._shown_data = True, self.data_name()

    def _keep(self) -> None:
        """Mark the result on the page as not being the answer."""
        data = self._shown_data
        self._display.keep(f"Previous result, for {data}" if data else "Previous result")

    def _listen(self, report: Report) -> None:
        error = report.error
        with pn.io.hold(freeze=True):  # one message to the browser, and one sweep of the models
            try:
                if report.result is not None:
                    self._show(self._frame(report.result))
            except Exception as failure:
                error = failure
            if error is not None:
                self._fail(error, "No result")
            self._up_to_date = report.finished or error is not None
            if self._up_to_date:
                self._display.idle()
            else:
                self._display.working(report.fraction)

    def _fail(self, error: Exception, lead: str) -> None:
        self._worker.cancel()
        if isinstance(error, Question):
            self._display.ask(self._worded(error), self._worded(error.detail))
        else:
            kept = " The previous result is still shown, dimmed." * self._display.has_result
            self._complain(error, lead, kept)
            self._keep()

    def _complain(self, error: Exception, lead: str, ending: str = "") -> None:
        self._display.say(f"{lead}: {reason_for(error, self.word).rstrip('.')}.{ending}")

    def _cancel(self) -> None:
        for worker in self._worker, *self._readers:
            worker.cancel()
        if not self._answers_settings:
            self._keep()
        self._display.say("")
        self._display.idle("Cancelled before the end.", offer_restart=True)

    def _tapped(self, figure: int, x: float | None, y: float | None) -> None:
        if x is not None and y is not None:
            self.click(figure, x, y)

    @cached_property
    def _layout(self) -> pn.Column:
        top = box("top", html_pane(tag("p", "hint", self.hint)), self._display.status)
        parts = [part for part in (top, self.preview(), self._display.box) if part is not None]
        return box("view", box("controls", *self.controls()), box("main", *parts))

    def __panel__(self) -> pn.Column:
        # The first frame is drawn at once: a notebook loses updates sent before it has rendered.
        if not self._shown:
            try:
                self._show(self.snapshot())
            except Question as question:
                self._fail(question, "No result")
            self._shown = self._up_to_date = True
        return self._layout
