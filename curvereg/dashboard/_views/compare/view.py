"""The view that compares two curves or two groups, or aligns many."""

import inspect
from collections.abc import Iterator, Mapping
from types import SimpleNamespace
from typing import Any, ClassVar

import panel as pn
import param

from curvereg._core.advice import Option
from curvereg._tables.alignment import TableAlignment
from curvereg._tables.result import TableResult, numbered
from curvereg.dashboard._runtime.content import Frame
from curvereg.dashboard._runtime.panes import box, html_pane
from curvereg.dashboard._runtime.python_lines import Script
from curvereg.dashboard._runtime.view import View
from curvereg.dashboard._views.compare.examples import EXAMPLES
from curvereg.dashboard._views.compare.own_file import TableLayout, inspect_file, preview_html
from curvereg.dashboard._views.compare.question import FORMATS, TYPED, answer, as_chosen
from curvereg.dashboard._views.compare.report import report

_MONTHS = {"April": "2016-04", "June": "2016-06", "August": "2016-08", "October": "2016-10"}
_MONTHS["December"] = "2016-12"
_MODES = {
    "Two curves": "pair",
    "Two groups of rows": "rows",
    "Two groups of columns": "groups",
    "Align many": "many",
}
_METHODS = {
    "Choose from the design": "auto",
    "One curve a side": "pair",
    "Independent groups": "groups",
    "Paired groups": "paired",
    "Cycles as replicates": "cycles",
}
_CLUSTERS = {"One shape": 0, "Find the shapes": "auto"} | {f"{n} shapes": n for n in range(2, 9)}
_COLUMN_CHOICES = {
    "pair": ("x", "y"),
    "rows": ("values", "by", "group_x", "group_y"),
    "groups": ("xs", "ys"),
    "many": ("columns", "clusters"),
}
_FURTHER_CHOICES = (
    *("period", "replicate", "where", "where_too", "errors", "errors_y", "relative", "gain"),
    *("window", "method", "format", "date_format", "local_time", "step", "missing"),
)
_LIST = pn.widgets.MultiSelect, {"size": 5}
_WIDGETS: dict[str, tuple[Any, dict[str, Any]]] = {
    **dict.fromkeys(("xs", "ys", "columns"), _LIST),
    "period": (pn.widgets.TextInput, {"placeholder": "24, 24h; or the whole span"}),
    "clusters": (pn.widgets.Select, {}),
    "missing": (pn.widgets.TextInput, {"placeholder": "such as -999"}),
    "step": (pn.widgets.TextInput, {"placeholder": "such as 0.5 or 30min"}),
    "date_format": (pn.widgets.TextInput, {"placeholder": "such as %y/%m/%d %H:%M"}),
}
#: Panel shows no label for a choice whose value is None, so "" stands for no choice.
_UNCHOSEN = {"Choose\N{HORIZONTAL ELLIPSIS}": ""}


def _file_choice(label: str, objects: Any = ()) -> Any:
    """A menu about the file. A link cannot carry a file, so these stay out of it."""
    return param.Selector(objects=objects or [], precedence=-1, label=label)


class CompareView(View):
    """Compare two curves or two groups, or align many, from an example or from a file."""

    title = "Compare curves"
    hint = "Move the sliders of an example and watch the answer follow, or drop in a table."
    option_controls: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("decimal", "dayfirst"), "format"),
        "curves_in": "layout",
        "absolute_sigma": "relative",
        "n_clusters": "clusters",
        "periodic": "window",
        "sigma": "errors",
        "groups": "group_x",
    }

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
    month: Any = param.Selector(default="2016-08", objects=_MONTHS, label="Compare July with")
    noise = param.Number(0.05, bounds=(0.01, 1), step=0.01, label="Noise")
    bump = param.Number(0, bounds=(0, 0.5), step=0.02, label="Extra bump on y")

    file = param.Parameter(None, label="Your file (CSV, TSV, xlsx, npy)")
    layout: Any = _file_choice("Table")
    mode: Any = _file_choice("Task", _MODES)
    time: Any = _file_choice("Time column")
    time_y: Any = _file_choice("Time of the second curve")
    x: Any = _file_choice("First curve")
    y: Any = _file_choice("Second curve")
    values: Any = _file_choice("Values")
    by: Any = _file_choice("Split the rows by")
    group_x: Any = _file_choice("First group")
    group_y: Any = _file_choice("Second group")
    xs = param.ListSelector([], precedence=-1, label="Columns of the first group")
    ys = param.ListSelector([], precedence=-1, label="Columns of the second group")
    columns = param.ListSelector([], precedence=-1, label="Value columns")
    clusters: Any = _file_choice("Clusters", _CLUSTERS)
    period = param.String("", label="Period (hours, for dates)")
    replicate: Any = _file_choice("Subjects")
    where: Any = _file_choice("Keep only")
    where_too: Any = _file_choice("And only")
    errors: Any = _file_choice("Error bars")
    errors_y: Any = _file_choice("Error bars of the second curve")
    relative = param.Boolean(False, precedence=-1, label="Error bars are only relative")
    gain = param.Boolean(False, precedence=-1, label="Allow a change of amplitude")
    window = param.Boolean(False, precedence=-1, label="The curves do not wrap around")
    method: Any = _file_choice("Test", _METHODS)
    format: Any = _file_choice("Numbers and dates", list(FORMATS))
    date_format = param.String("", label="Date format")
    local_time = param.Boolean(False, precedence=-1, label="Ignore time zones")
    step = param.String("", label="Time between rows")
    missing = param.String("", label="Code for a gap")

    def __init__(self, **params: Any) -> None:
        self._boxes: list[pn.Column] = []
        self._widgets: dict[str, Any] = {}
        super().__init__(**params)

    def compute(self, settings: SimpleNamespace) -> Iterator[tuple[float, Any]]:
        script = Script()
        found = (
            answer(settings, script) if settings.example == "file" else _worked(settings, script)
        )
        if isinstance(found, TableResult):  # it keeps these, and other visitors need not wait
            str(found), found.difference_band(), found.fit_profile()
        yield 1.0, (found, str(script))

    def present(self, result: tuple[TableResult | TableAlignment, str]) -> Frame:
        return report(*result)

    def data_name(self) -> str:
        if self.example != "file":
            return f"the example {EXAMPLES[self.example].label}"
        return self.file.name if self.file else ""

    def word(self, option: Option) -> str:
        # An example has none of a file's controls, and the slider named noise is no noise model.
        if self.example != "file" or option.name == "noise":
            return f"{option} (in Python)"
        name, value = as_chosen(option)
        return super().word(Option("where_too" if name == "where" and self.where else name, value))

    def preview(self) -> Any:
        def markup(example: str, file: Any, layout: str) -> str:
            found = example == "file" and file and file.content.layouts.get(layout)
            return preview_html(file.name, found.table) if found else ""

        shown = pn.bind(markup, self.param.example, self.param.file, self.param.layout)
        return html_pane(shown, visible=pn.bind(bool, shown))

    def controls(self) -> list[Any]:
        # These two leave the layout of their widgets to the side bar.
        self._boxes = [box("group", styles={"display": "contents"}) for _ in range(2)]
        self._place_controls()
        sliders, choices = self._boxes
        return [self.control("example"), sliders, self.uploader("file", inspect_file), choices]

    @param.depends("example", "file", "layout", "mode", "where", "errors", watch=True)
    def _place_controls(self) -> None:
        """Show the controls that have an effect just now. Each is made when it is first needed."""
        names = [] if self.example == "file" else _arguments(self.example)
        for place, shown in zip(self._boxes, (names, self._file_controls()), strict=False):
            for name in set(shown) - set(self._widgets):
                widget, params = _WIDGETS.get(name, (None, {}))
                self._widgets[name] = self.control(name, widget, **params)
            if (widgets := [self._widgets[name] for name in shown]) != place.objects:
                place.objects = widgets

    def _file_controls(self) -> list[str]:
        if self.example != "file" or self.file is None:
            return []
        layout, two = self._table, self.mode in ("pair", "rows")
        of_use = {
            "layout": len(self.file.content.layouts) > 1,
            "time_y": self.mode == "pair" and layout.own_times,
            "values": not layout.table.beside,
            "replicate": self.mode != "groups" and layout.subjects,
            "where": layout.labels,
            "where_too": self.where,
            "errors": two and len(self.param.errors.objects) > 1,
            "errors_y": self.errors and self.mode == "pair",
            "relative": self.errors and two,
            "method": self.mode != "many",
            "local_time": layout.time_kind == "utc",
        }
        names = "layout", "mode", "time", "time_y", *_COLUMN_CHOICES[self.mode], *_FURTHER_CHOICES
        return [name for name in names if of_use.get(name, True)]

    @property
    def _table(self) -> TableLayout:
        return self.file.content.layouts[self.layout]

    @param.depends("file", watch=True)
    def _open_file(self) -> None:
        layouts = list(self.file.content.layouts)
        fresh = ("format", *TYPED, "local_time", "method", "clusters", "gain", "window", "relative")
        with self._one_change():
            self.param.layout.objects = layouts
            self.param.update({name: type(self).param[name].default for name in fresh})
            self.param.update(example="file", layout=layouts[0])
            self._guess_columns()

    @param.depends("layout", watch=True)
    def _guess_columns(self) -> None:
        table, guess = self._table, self._table.first_guess()
        numeric = table.numeric
        times = {" and ".join(names): names for names in table.clocks}
        unsure = _UNCHOSEN if guess["time"] == "" else {}
        kinds = {f"{name} = {x}": (name, x) for name, own in table.labels.items() for x in own}
        spare = numeric if len(numeric) > len(table.roles.time) + 1 else []
        menus = {
            **dict.fromkeys(("x", "y", "xs", "ys", "columns"), numeric),
            "time": unsure | {"None: rows are evenly spaced": ()} | times,
            "time_y": _menu_of(table.own_times, {"The same column": ""}),
            "values": _menu_of(numeric, _UNCHOSEN),
            "by": _menu_of(table.splits, _UNCHOSEN),
            "replicate": _menu_of(table.subjects, {"Work it out": ""}),
            **dict.fromkeys(("where", "where_too"), {"All rows": ""} | kinds),
            "errors": _menu_of(spare, {"No error bars": ""}),
            "errors_y": _menu_of(spare, {"The same column": ""}),
        }
        with self._one_change():
            for name, objects in menus.items():
                self.param[name].objects = objects
            self.param.update(
                dict.fromkeys(("replicate", "where", "where_too", "errors", "errors_y"), "") | guess
            )
            self._offer_groups()
            self._place_controls()

    @param.depends("by", watch=True)
    def _offer_groups(self) -> None:
        labels = self._table.splits.get(self.by, [])
        first, second = labels if len(labels) == 2 else ("", "")
        with self._one_change():
            for name in ("group_x", "group_y"):
                self.param[name].objects = _menu_of(labels, _UNCHOSEN)
            self.param.update(group_x=first, group_y=second)


def _menu_of(names: Any, first: dict[str, str]) -> dict[str, Any]:
    return first | {name: name for name in names}


def _arguments(example: str) -> list[str]:
    return list(inspect.signature(EXAMPLES[example].step).parameters)


def _worked(settings: SimpleNamespace, script: Script) -> TableResult | TableAlignment:
    example = EXAMPLES[settings.example]
    values = {name: getattr(settings, name) for name in _arguments(settings.example)}
    found = script.run(example.step, **values)
    month = next(name for name, value in _MONTHS.items() if value == settings.month)
    first, second = example.terms.names
    terms = example.terms._replace(names=(first, second.format(month=month)))
    if isinstance(found, tuple):
        result, curves = found
        return TableAlignment(result, curves, numbered(len(curves)), _terms=terms)
    return TableResult._of(found, _terms=terms)
