"""A place for a plot, redrawn by sending new data wherever the layers stay the same."""

from collections.abc import Callable
from functools import partial
from typing import Any

import holoviews as hv
import panel as pn


class Canvas:
    """A HoloViews plot that takes new data. Building one afresh is several times slower."""

    def __init__(self, plot: Any) -> None:
        self._layers = _layers(plot)
        self._pipe = hv.streams.Pipe(data=_rescaling(plot))
        self.dynamic = hv.DynamicMap(lambda data: data, streams=[self._pipe])

    def redraw(self, plot: Any) -> bool:
        """Show `plot` in place of the last one, if it has the same layers. Say whether it had."""
        if _layers(plot) != self._layers:
            return False
        self._pipe.send(_rescaling(plot))
        return True


class Figure:
    """A live plot. `on_tap` is called with the x and y of a click."""

    def __init__(self, plot: Any, on_tap: Callable[[float, float], None] | None = None) -> None:
        self._on_tap = on_tap
        self.pane = pn.pane.HoloViews(self._rebuild(plot), linked_axes=False, margin=0)
        self.box = pn.Column(self.pane, margin=0, css_classes=["cr-figure"])

    def show(self, plot: Any) -> None:
        if not self._canvas.redraw(plot):
            self.pane.object = self._rebuild(plot)

    def _rebuild(self, plot: Any) -> Any:
        if self._on_tap is not None:
            hooks = hv.Store.lookup_options("bokeh", plot, "plot").kwargs.get("hooks", [])
            plot.opts(hooks=[*hooks, partial(_listen, self._on_tap)])
        self._canvas = Canvas(plot)
        return self._canvas.dynamic


def _listen(on_tap: Callable[[float, float], None], drawn: Any, _: Any) -> None:
    """Ask Bokeh for clicks. HoloViews' own stream never hears of those on a piped overlay."""
    if "tap" not in drawn.state.subscribed_events:
        drawn.state.on_event("tap", lambda event: on_tap(event.x, event.y))


def _layers(plot: Any) -> list[Any]:
    """List all that HoloViews fixes when it first draws a plot."""
    fixed = ("logx", "logy", "height", "xlabel", "ylabel", "invert_yaxis", "show_legend")
    options = hv.Store.lookup_options("bokeh", plot, "plot").kwargs
    layers = plot.traverse(
        lambda layer: (type(layer), layer.group, layer.label, layer.dimensions(label="name"))
    )
    return [layers, [options.get(name) for name in fixed]]


def _rescaling(plot: Any) -> Any:
    """Let the axes follow the data. One such layer is enough to free a whole overlay."""
    for layer in plot.traverse(specs=[hv.Element])[:1]:
        layer.opts(framewise=True)
    # With shared_axes off, HoloViews keeps the ranges that an overlay was first drawn with.
    return plot.opts(shared_axes=True)
