"""The right-hand side of a view: progress, messages, words, figures, downloads and code."""

import io
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from pathlib import PurePath
from typing import Any

import panel as pn

from curvereg.dashboard._runtime.content import (
    RESULT_CSS,
    Frame,
    figure_bases,
    file_bytes,
    summary_html,
    tag,
)
from curvereg.dashboard._runtime.plot_slot import Figure

LAYOUT_CSS = files(__package__).joinpath("layout.css").read_text(encoding="utf-8")


def box(kind: str, *parts: Any, **params: Any) -> pn.Column:
    """Group `parts` under the rules of ``:host(.cr-<kind>)`` in layout.css."""
    return pn.Column(
        *parts,
        css_classes=[f"cr-{kind}"],
        stylesheets=[LAYOUT_CSS],
        **{"margin": 0, "sizing_mode": "stretch_width"} | params,
    )


def html_pane(markup: Any = "", **params: Any) -> pn.pane.HTML:
    """Show markup that is ours, or that `tag` has escaped."""
    return pn.pane.HTML(
        markup,
        stylesheets=[RESULT_CSS],
        disable_math=True,
        **{"margin": 0, "sizing_mode": "stretch_width"} | params,
    )


class Display:
    """Show one `Frame` after another."""

    def __init__(
        self, cancel: Callable[[], None], restart: Callable[[], None], taps: dict[int, Any]
    ) -> None:
        self.frame = Frame()
        self._taps = taps
        self._figures: list[Figure] = []
        self._message = html_pane(visible=False)
        self._summary = html_pane()
        self._grid = box("figures")
        self._downloads = box("downloads")
        self._code = html_pane()
        self._progress = html_pane(align="center")
        button = partial(pn.widgets.Button, margin=0, stylesheets=[LAYOUT_CSS], visible=False)
        self._cancel = button(label="Cancel", on_click=lambda _: cancel())
        self._restart = button(label="Run again", on_click=lambda _: restart())
        self.status = box("status", self._progress, self._cancel, self._restart)
        self.box = box(
            "display", self._message, self._summary, self._grid, self._downloads, self._code
        )

    def show(self, frame: Frame) -> None:
        previous, self.frame = self.frame, frame
        self._draw(frame)
        self._summary.object = summary_html(frame)
        self._code.object = frame.code and (
            tag("p", "label", "The same result in Python") + tag("pre", "code", frame.code)
        )
        if list(frame.downloads) != list(previous.downloads):
            self._downloads[:] = [self._download(name) for name in frame.downloads]

    def say(self, message: str) -> None:
        """Put a message above the result, or with no text take it away."""
        markup = f'<div role="alert">{tag("p", "message", message)}</div>'
        self._message.param.update(object=markup, visible=bool(message))

    def working(self, fraction: float | None, *, cancelled: bool = False) -> None:
        """Show how much of the work is done. None means that no work is under way."""
        if fraction is None:
            markup = tag("span", "note", "Cancelled before the end." if cancelled else "")
        else:
            amount = f' value="{fraction:.3f}"' if fraction else ""
            markup = f'<progress class="cr-progress" aria-label="Progress"{amount}></progress>'
        self._progress.object = markup
        self._cancel.visible, self._restart.visible = fraction is not None, cancelled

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

    def _download(self, name: str) -> pn.widgets.FileDownload:
        path = PurePath(name)
        return pn.widgets.FileDownload(
            callback=lambda: io.BytesIO(file_bytes(self.frame.downloads[name]())),
            filename=name,
            label=f"Download {path.stem.replace('-', ' ')} ({path.suffix[1:].upper()})",
            margin=0,
            stylesheets=[LAYOUT_CSS],
        )
