"""One call that shows a plot, a widget or a view: live in Jupyter, precomputed in the book."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from types import SimpleNamespace
from typing import Any

import holoviews as hv
import panel as pn
import param

from curvereg.dashboard._book.precomputed import Dial, static_html
from curvereg.dashboard._runtime.content import Frame, caption_html
from curvereg.dashboard._runtime.panes import box, html_pane
from curvereg.dashboard._runtime.view import View
from curvereg.plots.style import LIVE_NOTEBOOK, STATIC_PAGE, load_bokeh

if LIVE_NOTEBOOK:  # inline scripts need no network
    hv.extension("bokeh", inline=True, logo=False)
    pn.extension("filedropper", inline=True)
load_bokeh()


@dataclass(frozen=True)
class Control:
    """A control for `show`: a slider if its values are numbers, and otherwise a menu.

    Attributes
    ----------
    label : str
    values : iterable or mapping
        The values, or names mapped to values.
    start : optional
        The value shown first, if not the first of `values`.
    """

    label: str
    values: Iterable[Any] | Mapping[str, Any]
    start: Any = None


def show(subject: Any, /, *, caption: str, **controls: Any) -> Any:
    """Show a plot, a function of some controls or a view as the output of a notebook cell.

    In Jupyter the controls compute live. In the built book they play precomputed states, one for
    every combination of their values. A view of the dashboard, or a function that returns its
    `View.snapshot`, also gets a "Run live" button there.

    Parameters
    ----------
    subject
        A HoloViews plot or layout, a list of plots or a `Frame`; a function that takes the
        controls as keywords and returns any of those; or a `View`.
    caption : str
        Plain text to go under the figure, with any code between backticks.
    **controls
        For a function, a `Control` for each argument. For a view, the values of each setting that
        the built book offers; a live view has all its controls.
    """
    view = subject if isinstance(subject, View) else _sketch(subject, controls)
    dials = {name: _dial(view, name, values) for name, values in controls.items()}
    if not STATIC_PAGE:
        return box("notebook", view, html_pane(caption_html("p", caption)))
    frames, before = [], {name: getattr(view, name) for name in dials}
    for state in product(*(dial.choices.values() for dial in dials.values())):
        view.param.update(**dict(zip(dials, state, strict=True)))
        frames.append(view.snapshot())
    view.param.update(**before)
    from IPython.display import HTML  # only a kernel gets here

    return HTML(static_html(frames, list(dials.values()), caption))


class _Sketch(View):
    """The view behind a plain function. The function makes plots, so it runs in `present`."""

    _draw: Callable[..., Any]

    def compute(self, settings: SimpleNamespace) -> Iterator[tuple[float, Any]]:
        yield 1.0, vars(settings)

    def present(self, result: Any) -> Frame:
        drawn = self._draw(**result)
        if isinstance(drawn, Frame):
            return drawn
        several = isinstance(drawn, list | tuple | hv.Layout | hv.NdLayout)
        return Frame(figures=list(drawn) if several else [drawn])

    def __panel__(self) -> Any:
        super().__panel__()
        return box("main", box("dials", *self.controls()), self._display.box)


def _sketch(subject: Any, controls: Mapping[str, Control]) -> View:
    is_function = callable(subject) and not isinstance(subject, hv.core.Dimensioned)
    if controls and not is_function:
        raise ValueError("controls need a function or a view to act on, not a finished plot")
    settings: dict[str, Any] = {}
    for name, control in controls.items():
        choices = _named(control.values)
        start = next(iter(choices.values())) if control.start is None else control.start
        settings[name] = param.Selector(default=start, objects=choices, label=control.label)
    sketch = type("Sketch", (_Sketch,), settings)()
    sketch._draw = subject if is_function else lambda: subject
    return sketch


def _dial(view: View, name: str, values: Any) -> Dial:
    setting = view.param[name]
    if isinstance(values, Control):
        choices = dict(setting.get_range())
    else:
        known = setting.get_range() if isinstance(setting, param.Selector) else {}
        names = {value: label for label, value in known.items()}
        choices = {names.get(value, label): value for label, value in _named(values).items()}
    listed, current = list(choices.values()), getattr(view, name)
    if current not in listed:
        raise ValueError(f"the values of {name} must include the one it starts at, {current!r}")
    return Dial(setting.label or name, choices, listed.index(current))


def _named(values: Iterable[Any] | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(values, Mapping):
        return dict(values)
    plain = [value.item() if hasattr(value, "item") else value for value in values]
    plain = [float(f"{value:.12g}") if isinstance(value, float) else value for value in plain]
    return {_name(value): value for value in plain}


def _name(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value)
