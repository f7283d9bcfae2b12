"""The look that every plot shares: colours, fonts and a width that follows the page."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Any, ParamSpec, TypeVar

import holoviews as hv
from bokeh.models import PanTool, WheelZoomTool

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
INK = "#1F2933"
GREY = "#7B8794"

# The book's build sets this variable: its pages have no Python behind them.
STATIC_PAGE = bool(os.environ.get("CURVEREG_STATIC_PAGE"))
_SHELL = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
LIVE_NOTEBOOK = hasattr(_SHELL, "kernel") and not STATIC_PAGE

_FONT = '-apple-system, "Segoe UI", "Helvetica Neue", Arial, sans-serif'
_RULE = "#C5CDD5"


_Arguments = ParamSpec("_Arguments")
_Plot = TypeVar("_Plot")


def load_bokeh() -> None:
    """Let HoloViews draw with Bokeh, unless it already can. A backend in use stays in use.

    In a notebook the scripts come from a CDN, which keeps the file small. With no network, run
    ``holoviews.extension("bokeh", inline=True)`` first.
    """
    in_use = hv.Store.current_backend if hv.Store.renderers else "bokeh"
    if LIVE_NOTEBOOK and not hv.extension._loaded:
        hv.extension("bokeh", logo=False, inline=False)
    import_module("holoviews.plotting.bokeh")
    _use(in_use)


def _use(backend: str) -> None:
    if hv.Store.current_backend != backend:  # a switch takes 30 ms, even to the same backend
        hv.Store.set_current_backend(backend)


def draws(function: Callable[_Arguments, _Plot]) -> Callable[_Arguments, _Plot]:
    """Decorate a function that sets Bokeh's plot options, whichever backend its caller uses."""

    @wraps(function)
    def with_bokeh(*args: _Arguments.args, **options: _Arguments.kwargs) -> _Plot:
        load_bokeh()
        in_use = hv.Store.current_backend
        _use("bokeh")
        try:
            return function(*args, **options)
        finally:
            _use(in_use)

    return with_bokeh


@draws
def styled(plot: Any, *, height: int = 280, **options: Any) -> Any:
    """Give a HoloViews element or overlay the house style.

    Parameters
    ----------
    plot : Element or Overlay
    height : int
        In pixels. The width is that of the column the plot is put in.
    **options
        Further HoloViews plot options, such as ``title``, ``xlabel``, ``logx`` or ``legend_cols``.
    """
    house: dict[str, Any] = {
        "responsive": True,
        "height": height,
        "show_grid": True,
        "shared_axes": False,
        "active_tools": [],  # so that a finger on a plot still scrolls the page
        "default_tools": ["box_zoom", "reset", "save"],
        "title": "",
    }
    if isinstance(plot, hv.core.CompositeOverlay):
        house["legend_position"] = "bottom"
    hooks = [_decorate, *options.pop("hooks", [])]
    return plot.opts(**house | options, hooks=hooks, backend="bokeh")


def literal(text: object) -> str:
    """Keep a user's text from being read as TeX or as a template in a title or an axis label."""
    joiner = "\N{WORD JOINER}"
    inert = {"$": f"${joiner}", "\\": f"\\{joiner}", "{": "(", "}": ")"}
    return str(text).translate(str.maketrans(inert))


def _decorate(drawn: Any, _: Any) -> None:
    if drawn.handles.get("styled"):  # hooks run again at each redraw
        return
    drawn.handles["styled"], figure = True, drawn.state
    figure.update(outline_line_color=None, toolbar_location="above", toolbar_inner=True)
    figure.update(min_width=0, min_border_right=14, output_backend="canvas")
    figure.toolbar.update(logo=None, autohide=True, active_drag=None)
    figure.toolbar.tools = [
        tool for tool in figure.toolbar.tools if not isinstance(tool, PanTool | WheelZoomTool)
    ]
    if figure.title:
        figure.title.update(text_font=_FONT, text_font_size="14px", text_color=INK)
        figure.title.update(text_font_style="bold", standoff=8)
    for grid in figure.grid:
        grid.grid_line_color = "#EDF0F3" if grid.grid_line_color else None
    for axis in figure.axis:
        axis.update(axis_line_color=_RULE, major_tick_line_color=_RULE, major_tick_in=0)
        axis.update(minor_tick_line_color=None, axis_label_text_font_style="normal")
        for part in ("axis_label", "major_label"):
            axis.update(**{f"{part}_text_font": _FONT, f"{part}_text_color": "#52606D"})
        axis.update(axis_label_text_font_size="12px", major_label_text_font_size="11px")
    for legend in figure.legend:
        legend.update(border_line_color=None, label_text_font=_FONT, label_text_font_size="12px")
        legend.update(label_text_color=INK, click_policy="hide", glyph_height=14, label_height=14)
        if legend in figure.below:
            legend.update(location="top_left", margin=0, padding=2, spacing=6)
