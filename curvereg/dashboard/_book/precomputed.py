"""Frames as HTML that needs no Python: every state is precomputed, and player.js swaps them.

Panel's ``embed`` records each state as a change from the one before, so a jump along a slider can
leave parts of another state on screen. Here a state lists every property that ever varies.
"""

import json
from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import holoviews as hv
from bokeh.core.json_encoder import serialize_json
from bokeh.document import Document

from curvereg.dashboard._runtime.content import Frame, caption_html, figure_bases, summary_html
from curvereg.dashboard._runtime.panel_internals import remember_defaults
from curvereg.dashboard._runtime.panes import is_scale
from curvereg.dashboard._runtime.plot_slot import Canvas

# Where the figure has a view and the site has the app, player.js puts a button in its place.
_GO_LIVE = (
    '<p class="cr-live">This figure is precomputed. To change it freely, run <code>make lab</code> '
    "and open this notebook.</p>"
)


class Dial(NamedTuple):
    """One control: its label, its values with their names, and the place of the first shown."""

    label: str
    choices: dict[str, Any]
    start: int


def static_html(frames: Sequence[Frame], dials: Sequence[Dial], caption: str) -> str:
    """Write a figure. `frames` run through the dials' choices, the last dial changing fastest."""
    remember_defaults()
    counts = {len(frame.figures) for frame in frames}
    if len(counts) > 1:
        raise ValueError("every state must have the same number of figures")
    data = {
        "summaries": [summary_html(frame) for frame in frames],
        "links": [frame.link for frame in frames],
        "plots": [_record(plots) for plots in zip(*(f.figures for f in frames), strict=True)],
    }
    slots = "".join(
        f'<div class="cr-plot" style="flex-basis: {basis}"></div>'
        for basis in figure_bases(frames[0])
    )
    controls = "".join(map(_control, dials))
    payload = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return "".join(
        [
            f'<figure class="cr-player{" cr-interactive" if dials else ""}">',
            f'<form class="cr-dials" autocomplete="off">{controls}</form>' if dials else "",
            f'<div class="cr-result"></div><div class="cr-plots">{slots}</div>',
            caption_html("figcaption", caption),
            _GO_LIVE if dials or frames[0].link else "",
            f'<script type="application/json">{payload}</script></figure>',
        ]
    )


def _control(dial: Dial) -> str:
    names = list(dial.choices)
    if is_scale(dial.choices.values()):
        field = (
            f'<input type="range" min="0" max="{len(names) - 1}" value="{dial.start}" '
            f'data-names="{escape(json.dumps(names))}">'
        )
        return f"<label><span>{escape(dial.label)}: <b></b></span>{field}</label>"
    options = "".join(
        f'<option value="{place}"{" selected" * (place == dial.start)}>{escape(name)}</option>'
        for place, name in enumerate(names)
    )
    return f"<label><span>{escape(dial.label)}</span><select>{options}</select></label>"


def _record(plots: Sequence[Any]) -> dict[str, Any]:
    """Draw the states of one figure. States made of the same Bokeh models share a scene."""
    canvas, document = None, Document()
    scenes: dict[tuple[Any, ...], tuple[Any, dict[int, Any]]] = {}
    for state, plot in enumerate(plots):
        if canvas is None or not canvas.redraw(plot):
            canvas, document = Canvas(plot), Document()
            # The stream holds this plot only weakly, so it needs a name for as long as it is used.
            drawn = hv.renderer("bokeh").get_plot(canvas.dynamic, document)
            document.add_root(drawn.state)
        whole = json.loads(serialize_json(document.to_json(deferred=False)))
        properties: dict[tuple[str, str], str] = {}
        _flatten(whole["roots"], properties)
        scenes.setdefault(tuple(sorted(properties)), (whole, {}))[1][state] = properties

    values: dict[str, int] = {}
    states: list[Any] = [None] * len(plots)
    recorded = []
    for scene, (keys, (whole, members)) in enumerate(scenes.items()):
        varying = [key for key in keys if len({member[key] for member in members.values()}) > 1]
        recorded.append({"document": whole, "varying": varying})
        for state, member in members.items():
            states[state] = scene, [values.setdefault(member[key], len(values)) for key in varying]
    return {"scenes": recorded, "states": states, "values": [json.loads(v) for v in values]}


def _flatten(node: Any, properties: dict[tuple[str, str], str]) -> Any:
    """Collect the properties of every model under `node`, and return it with models as ids."""
    if isinstance(node, list):
        return [_flatten(child, properties) for child in node]
    if not isinstance(node, dict):
        return node
    if node.get("type") != "object" or "id" not in node:
        return {key: _flatten(child, properties) for key, child in node.items()}
    if node["name"] == "Node":  # a constant, such as the top of the frame, made anew at each redraw
        return node["attributes"]
    properties[node["id"], ""] = node["name"]
    for name, child in node.get("attributes", {}).items():
        if name != "hold_render":  # a mere trace of having been redrawn
            properties[node["id"], name] = json.dumps(_flatten(child, properties))
    return {"id": node["id"]}
