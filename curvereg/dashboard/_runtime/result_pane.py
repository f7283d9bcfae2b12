"""The right-hand side of a view: progress, messages, words, figures, downloads and code."""

from collections.abc import Callable
from typing import Any

from curvereg.dashboard._runtime.content import Frame, figure_bases, summary_html, tag
from curvereg.dashboard._runtime.downloads import Download
from curvereg.dashboard._runtime.panes import box, button, html_pane
from curvereg.dashboard._runtime.plot_slot import Figure


class Display:
    """Show one `Frame` after another."""

    def __init__(
        self,
        cancel: Callable[[], None],
        restart: Callable[[], None],
        fail: Callable[[Exception, str], None],
        taps: dict[int, Any],
    ) -> None:
        self.frame = Frame()
        self._fail, self._taps = fail, taps
        self._figures: list[Figure] = []
        self._said = self._kept = ""
        self._notices = html_pane(visible=False)
        self._summary = html_pane()
        self._grid = box("figures")
        self._downloads = box("downloads")
        self._code = html_pane()
        self._progress = html_pane(align="center")
        self._cancel = button("Cancel", on_click=lambda _: cancel(), visible=False)
        self._restart = button("Run again", on_click=lambda _: restart(), visible=False)
        self.status = box("status", self._progress, self._cancel, self._restart)
        self._result = box("result", self._summary, self._grid, self._downloads, self._code)
        self.box = box("display", self._notices, self._result)

    @property
    def has_result(self) -> bool:
        return bool(self.frame.figures or self.frame.numbers)

    @property
    def is_settled(self) -> bool:
        """Whether a result is shown that is neither dimmed nor cut short."""
        return self.has_result and not self._kept and not self._restart.visible

    def show(self, frame: Frame) -> None:
        previous, self.frame = self.frame, frame
        self._summary.object = summary_html(frame)
        self._code.object = frame.code and (
            tag("p", "label", "The same result in Python") + tag("pre", "code", frame.code)
        )
        if list(frame.downloads) != list(previous.downloads):
            self._downloads[:] = [
                Download(name, lambda: self.frame, self._fail).button for name in frame.downloads
            ]
        self._draw(frame)  # last, as Panel looks through every figure when a button is added

    def ask(self, question: str, detail: str) -> None:
        """Put a question in the place of the result."""
        self.show(Frame())
        self.keep("")
        words = tag("p", "asked", question) + tag("p", "detail", detail)
        self._summary.object = f'<div class="cr-question" role="status">{words}</div>'

    def keep(self, label: str) -> None:
        """Dim the result under a label that says what it is for, or with no label restore it."""
        self._kept = tag("p", "kept", label if self.has_result else "")
        self._result.css_classes = ["cr-result", "cr-dimmed"] if self._kept else ["cr-result"]
        self._write_notices()

    def say(self, text: str, *, kind: str = "message") -> None:
        """Put a "message" of trouble or plain "news" above the result. No text takes it away."""
        self._said = text and f'<div role="alert">{tag("p", kind, text)}</div>'
        self._write_notices()

    def working(self, fraction: float) -> None:
        """Show how much of the work is done."""
        amount = f' value="{fraction:.3f}"' if fraction else ""
        markup = f'<progress class="cr-progress" aria-label="Progress"{amount}></progress>'
        self._progress.object = markup
        self._cancel.visible, self._restart.visible = True, False

    def idle(self, note: str = "", *, offer_restart: bool = False) -> None:
        """Show that no work is under way."""
        self._progress.object = tag("span", "note", note)
        self._cancel.visible, self._restart.visible = False, offer_restart

    def _write_notices(self) -> None:
        markup = self._said + self._kept
        self._notices.param.update(object=markup, visible=bool(markup))

    def _draw(self, frame: Frame) -> None:
        del self._figures[len(frame.figures) :]
        for place, plot in enumerate(frame.figures):
            if place < len(self._figures):
                self._figures[place].show(plot)
            else:
                self._figures.append(Figure(plot, self._taps.get(place)))
        boxes = [figure.box for figure in self._figures]
        for figure, basis in zip(boxes, figure_bases(frame), strict=True):
            figure.styles = {"flex": f"1 1 {basis}", "min-width": "0"}
        if boxes != self._grid.objects:
            self._grid.objects = boxes
