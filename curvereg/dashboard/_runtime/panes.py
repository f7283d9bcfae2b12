"""Panel's boxes, markup and widgets, in our style."""

from importlib.resources import files
from numbers import Real
from typing import Any

import panel as pn
import param

from curvereg.dashboard._runtime.content import RESULT_CSS
from curvereg.dashboard._runtime.panel_internals import answer_sooner

LAYOUT_CSS = files(__package__).joinpath("layout.css").read_text(encoding="utf-8")
WIDGET_STYLE = {"sizing_mode": "stretch_width", "margin": 0, "stylesheets": [LAYOUT_CSS]}


def box(kind: str, *parts: Any, **params: Any) -> pn.Column:
    """Group `parts` under the rules of ``:host(.cr-<kind>)`` in layout.css."""
    return pn.Column(*parts, css_classes=[f"cr-{kind}"], **WIDGET_STYLE | params)


def html_pane(markup: Any = "", **params: Any) -> pn.pane.HTML:
    """Show markup that is ours, or that `tag` has escaped."""
    style = WIDGET_STYLE | {"stylesheets": [RESULT_CSS]}
    return pn.pane.HTML(markup, disable_math=True, **style | params)


def button(label: str, **params: Any) -> pn.widgets.Button:
    return pn.widgets.Button(label=label, margin=0, stylesheets=[LAYOUT_CSS], **params)


def widget_for(setting: param.Parameter, widget: Any = None, **params: Any) -> pn.widgets.Widget:
    """Make the widget for one setting, of the class `widget` or else the usual one."""
    choices = setting.objects if isinstance(setting, param.Selector) else []
    if widget is None and len(choices) > 1 and is_scale(choices):
        widget = pn.widgets.DiscreteSlider
    widget = widget or pn.Param.widget_type(setting)
    if widget is pn.widgets.FloatSlider:
        params.setdefault("format", "0[.][0000]")
    if widget in (pn.widgets.FloatSlider, pn.widgets.IntSlider, pn.widgets.DiscreteSlider):
        params["css_classes"] = ["cr-slider"]
    made = widget.from_param(setting, **WIDGET_STYLE | params)
    answer_sooner(made)
    return made


def is_scale(values: Any) -> bool:
    """Say whether these choices are numbers, which belong on a slider."""
    return all(isinstance(value, Real) and not isinstance(value, bool) for value in values)
