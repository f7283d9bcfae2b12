"""The view that compares two curves or two groups, or aligns many."""

import inspect
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import panel as pn
import param

from curvereg.dashboard._runtime.content import Frame
from curvereg.dashboard._runtime.python_lines import Script
from curvereg.dashboard._runtime.result_pane import box, html_pane
from curvereg.dashboard._runtime.view import View
from curvereg.dashboard._views.compare.examples import EXAMPLES
from curvereg.dashboard._views.compare.own_file import FORMATS, analyse, inspect_file, preview_html
from curvereg.dashboard._views.compare.report import Outcome, report

_MONTHS = {"April": "2016-04", "June": "2016-06", "August": "2016-08", "October": "2016-10"}
_MODES = {"Two curves": "pair", "Two groups": "groups", "Align many": "many"}
_COLUMN_CHOICES = {"pair": ("x", "y", "window"), "groups": ("xs", "ys"), "many": ("columns",)}


class CompareView(View):
    """Compare two curves or two groups, or align many, from an example or from a file."""

    title = "Compare curves"
    hint = "Slide the delay and watch the shift follow, then change a shape or drop in a file."

    example: Any = param.Selector(
        objects={entry.label: key for key, entry in EXAMPLES.items()} | {"Your own file": "file"},
        label="Curves",
    )
    delay_ms = param.Integer(100, bounds=(-175, 275), step=25, label="Delay added (ms)")
    delay_h = param.Number(3, bounds=(-10, 10), step=0.5, label="Delay added (h)")
    jitter_ms = param.Integer(80, bounds=(0, 150), step=10, label="Random delays up to (ms)")
    kind: Any = param.Selector(
        objects={"Narrow beats": "narrow", "Wide beats": "wide"}, label="Compare narrow beats with"
    )
    count = param.Integer(10, bounds=(5, 30), label="Beats in each group")
    month: Any = param.Selector(
        default="2016-08", objects=_MONTHS | {"December": "2016-12"}, label="Compare July with"
    )
    noise = param.Number(0.05, bounds=(0.01, 1), step=0.01, label="Noise")
    bump = param.Number(0, bounds=(0, 0.5), step=0.02, label="Extra bump on y")

    # A link cannot carry a file, so these stay out of it.
    file = param.Parameter(None, label="Your file (CSV, TSV, xlsx, npy)")
    layout: Any = param.Selector(precedence=-1, label="Table")
    format: Any = param.Selector(objects=list(FORMATS), precedence=-1, label="Numbers and dates")
    mode: Any = param.Selector(objects=_MODES, precedence=-1, label="Task")
    time: Any = param.Selector(precedence=-1, label="Time column")
    x: Any = param.Selector(precedence=-1, label="First curve")
    y: Any = param.Selector(precedence=-1, label="Second curve")
    xs = param.ListSelector([], precedence=-1, label="First group")
    ys = param.ListSelector([], precedence=-1, label="Second group")
    columns = param.ListSelector([], precedence=-1, label="Value columns")
    period = param.String("", label="Period (hours, for dates)")
    gain = param.Boolean(False, precedence=-1, label="Allow a change of amplitude")
    window = param.Boolean(False, precedence=-1, label="The curves do not wrap around")

    def compute(self, settings: SimpleNamespace) -> Iterator[tuple[float, Any]]:
        if settings.example == "file":
            yield 0.0, None
            yield 1.0, analyse(settings)
            return
        example, script = EXAMPLES[settings.example], Script()
        values = {name: getattr(settings, name) for name in _arguments(settings.example)}
        found = script.run(example.step, **values)
        result, curves = found if isinstance(found, tuple) else (found, None)
        yield (
            1.0,
            Outcome(
                result=result,
                curves=curves,
                code=str(script),
                names=example.names,
                unit=example.unit,
                value_label=example.value_label,
            ),
        )

    def present(self, result: Outcome) -> Frame:
        return report(result)

    def controls(self) -> list[Any]:
        def control(name: str) -> Any:
            shown = pn.bind(
                lambda *_: name in self._relevant(), *(self.param[n] for n in _SWITCHES)
            )
            widget, params = _WIDGETS.get(name, (None, {}))
            return self.control(name, widget, visible=shown, **params)

        preview = html_pane(pn.bind(self._preview, self.param.file, self.param.layout))
        own = pn.bind(lambda example: example == "file", self.param.example)
        sliders = ("delay_ms", "delay_h", "jitter_ms", "kind", "month", "count", "noise", "bump")
        choices = ("layout", "mode", "time", "x", "y", "xs", "ys", "columns", "period", "format")
        return [
            self.control("example"),
            *map(control, sliders),
            self.uploader("file", inspect_file),
            box("group", preview, visible=own),
            *map(control, (*choices, "gain", "window")),
        ]

    def _relevant(self) -> list[str]:
        """Name the controls that have an effect just now."""
        if self.example != "file":
            return _arguments(self.example)
        if self.file is None:
            return []
        several = ["layout"] if len(self.file.content.layouts) > 1 else []
        return [*several, "mode", "time", *_COLUMN_CHOICES[self.mode], "period", "format", "gain"]

    @staticmethod
    def _preview(file: Any, layout: str) -> str:
        found = file and file.content.layouts.get(layout)
        return preview_html(found.preview) if found else ""

    @param.depends("file", watch=True)
    def _open_file(self) -> None:
        layouts = list(self.file.content.layouts)
        with self._one_change():
            self.param.layout.objects = layouts
            self.param.update(example="file", layout=layouts[0], format=next(iter(FORMATS)))
            self.param.update(period="", gain=False, window=False)
            self._guess_columns()

    @param.depends("layout", watch=True)
    def _guess_columns(self) -> None:
        preview = self.file.content.layouts[self.layout].preview
        kinds = dict(zip(preview.columns, preview.kinds, strict=True))
        numeric = [name for name, kind in kinds.items() if kind == "number"]
        clocks = [(name,) for name, kind in kinds.items() if kind not in ("text", "empty")]
        times = {" and ".join(names): names for names in (*clocks, preview.time) if names}
        values = list(preview.values) or [name for name in numeric if name not in preview.time]
        half = len(values) // 2
        with self._one_change():
            self.param.time.objects = {"None: rows are evenly spaced": ()} | times
            for name in ("x", "y", "xs", "ys", "columns"):
                self.param[name].objects = numeric
            self.param.update(
                mode="pair" if 2 <= len(values) < 6 else "many",
                time=preview.time,
                **dict(zip("xy", values + numeric * 2, strict=False)),
                xs=values[:half],
                ys=values[half:],
                columns=values,
            )


_SWITCHES = ("example", "mode", "file")
_LIST = pn.widgets.MultiSelect, {"size": 5}
_WIDGETS: dict[str, tuple[Any, dict[str, Any]]] = {
    **dict.fromkeys(("xs", "ys", "columns"), _LIST),
    "period": (pn.widgets.TextInput, {"placeholder": "the span of the samples"}),
}


def _arguments(example: str) -> list[str]:
    return list(inspect.signature(EXAMPLES[example].step).parameters)
