"""The base of every view: bounded settings in, background work, a `Frame` out."""

import io
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from numbers import Real
from types import SimpleNamespace
from typing import Any, ClassVar

import panel as pn
import param

from curvereg.dashboard._runtime.content import Frame, tag
from curvereg.dashboard._runtime.jobs import Report, Worker
from curvereg.dashboard._runtime.links import linked
from curvereg.dashboard._runtime.result_pane import LAYOUT_CSS, Display, box, html_pane
from curvereg.dashboard._runtime.uploads import Dropper, Upload

_log = logging.getLogger(__name__)


class View(pn.viewable.Viewer):
    """A page of the dashboard, which the book shows too.

    A subclass declares its settings as bounded parameters, and defines `compute` and `present`.
    Whenever a setting changes, the work under way is dropped and `compute` starts again.
    """

    title: ClassVar[str] = ""
    hint: ClassVar[str] = ""  # one sentence on what to try
    clickable: ClassVar[tuple[int, ...]] = ()  # the figures whose clicks go to `click`

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._worker = Worker()
        self._shown = self._up_to_date = False
        self._names = [name for name in self.param if name != "name"]
        taps = {place: partial(self._tapped, place) for place in self.clickable}
        self._display = Display(self._cancel, self.refresh, taps)
        # Last among the watchers, so that those which adjust other settings have had their turn.
        self.param.watch(self._changed, self._names, precedence=1000)

    def compute(self, settings: SimpleNamespace) -> Iterator[tuple[float, Any]]:
        """Yield (fraction done, result so far or None), from a copy of the settings.

        This runs in a thread, so it must touch neither the view nor HoloViews. It can be stopped
        only where it yields. The message of a ValueError is shown to the visitor.
        """
        raise NotImplementedError

    def present(self, result: Any) -> Frame:
        """Turn a result of `compute` into words and plots."""
        raise NotImplementedError

    def click(self, figure: int, x: float, y: float) -> None:
        """Answer a click on one of the `clickable` figures, by changing settings."""
        raise NotImplementedError

    def controls(self) -> list[Any]:
        """Return the widgets of the side bar."""
        return [self.control(name) for name in linked(self)]

    def control(self, name: str, widget: Any = None, **params: Any) -> pn.widgets.Widget:
        """Make the widget for one setting, of the class `widget` or else the usual one."""
        setting = self.param[name]
        widget = widget or _usual_widget(setting)
        if widget is pn.widgets.FloatSlider:
            params.setdefault("format", "0[.][0000]")
        if widget in (pn.widgets.FloatSlider, pn.widgets.IntSlider, pn.widgets.DiscreteSlider):
            params["css_classes"] = ["cr-slider"]
        made = widget.from_param(setting, **_WIDGET_STYLE | params)
        made._debounce = 10  # milliseconds, for Panel's 50: the worker already drops stale jobs
        return made

    def uploader(
        self, name: str, read: Callable[[io.BytesIO], Any], **params: Any
    ) -> pn.widgets.Widget:
        """Make a drop zone that sets the parameter `name` to an `Upload` of ``read(file)``.

        If `read` fails, the visitor is told why and the parameter keeps its value.
        """
        reader = Worker()

        def receive(file_name: str, content: bytes) -> None:
            def steps() -> Iterator[tuple[float, Any]]:
                file = io.BytesIO(content)
                file.name = file_name
                yield 1.0, Upload(file_name, read(file))

            self._display.say(f"Reading {file_name}\N{HORIZONTAL ELLIPSIS}")
            reader.start(steps, partial(arrived, file_name))

        def arrived(file_name: str, report: Report) -> None:
            if report.error is None:
                setattr(self, name, report.result)
            else:
                self._fail(report.error, f"Could not use {file_name}")

        return Dropper(
            receive,
            lambda file_name, reason: arrived(file_name, Report(1.0, error=ValueError(reason))),
            **_WIDGET_STYLE | {"label": self.param[name].label, "width": None} | params,
        )

    def snapshot(self) -> Frame:
        """Do all the work for the current settings now, and return the last frame."""
        last = None
        for _, result in self.compute(self._settings()):
            last = last if result is None else result
        return self.present(last)

    def refresh(self, notice: str = "") -> None:
        """Start the work for the current settings, under a `notice` if there is one."""
        self._up_to_date = False
        self._display.say(notice)
        self._worker.start(partial(self.compute, self._settings()), self._listen)

    def _enter(self, notice: str = "") -> None:
        """Come on screen. A view that is not on screen does no work."""
        self._shown = True
        if not self._up_to_date:
            self._display.working(0.0)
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

    def _listen(self, report: Report) -> None:
        error = report.error
        with pn.io.hold(freeze=True):  # one message to the browser, and one sweep of the models
            try:
                if report.result is not None:
                    self._display.show(self.present(report.result))
            except Exception as failure:
                error = failure
            if error is not None:
                self._worker.cancel()
                self._fail(error)
            self._up_to_date = report.finished or error is not None
            self._display.working(None if self._up_to_date else report.fraction)

    def _fail(self, error: Exception, lead: str = "No result") -> None:
        reason = str(error)
        if not isinstance(error, ValueError):
            _log.error("%s failed", type(self).__name__, exc_info=error)
            reason = f"something went wrong ({type(error).__name__}); the server's log has more."
        kept = " The previous result is still shown." if self._display.frame.figures else ""
        self._display.say(f"{lead}: {reason.rstrip('.')}.{kept}")

    def _cancel(self) -> None:
        self._worker.cancel()
        self._display.working(None, cancelled=True)

    def _tapped(self, figure: int, x: float | None, y: float | None) -> None:
        if x is not None and y is not None:
            self.click(figure, x, y)

    @cached_property
    def _layout(self) -> pn.Column:
        top = box("top", html_pane(tag("p", "hint", self.hint)), self._display.status)
        return box("view", box("controls", *self.controls()), box("main", top, self._display.box))

    def __panel__(self) -> pn.Column:
        # The first frame is drawn at once: a notebook loses updates sent before it has rendered.
        if not self._shown:
            self._display.show(self.snapshot())
            self._shown = self._up_to_date = True
        return self._layout


_WIDGET_STYLE = {"sizing_mode": "stretch_width", "margin": 0, "stylesheets": [LAYOUT_CSS]}


def is_scale(values: Any) -> bool:
    """Say whether these choices are numbers, which belong on a slider."""
    return all(isinstance(value, Real) and not isinstance(value, bool) for value in values)


def _usual_widget(setting: param.Parameter) -> type[pn.widgets.Widget]:
    if isinstance(setting, param.Boolean):
        return pn.widgets.Checkbox
    if isinstance(setting, param.Selector):
        scale = len(setting.objects) > 1 and is_scale(setting.objects)
        return pn.widgets.DiscreteSlider if scale else pn.widgets.Select
    return pn.widgets.IntSlider if isinstance(setting, param.Integer) else pn.widgets.FloatSlider
