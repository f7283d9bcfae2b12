"""From the controls for a file to a call of `compare_table` or `align_table`."""

from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import curvereg
from curvereg._core.advice import Message, Option, message_of
from curvereg._files.options import as_list
from curvereg._files.wording import listing
from curvereg._tables.alignment import TableAlignment
from curvereg._tables.result import TableResult
from curvereg.dashboard._runtime.content import Question
from curvereg.dashboard._runtime.jobs import progress
from curvereg.dashboard._runtime.python_lines import Script
from curvereg.dashboard._views.compare.own_file import DIRECTIONS, TableLayout

#: Options of `read_curves` that settle what a file leaves in doubt.
FORMATS: dict[str, dict[str, Any]] = {
    "Work it out": {},
    "Decimal point: 1,234.5": {"decimal": "."},
    "Decimal comma: 1.234,5": {"decimal": ","},
    "Day first: 31/01": {"dayfirst": True},
    "Month first: 01/31": {"dayfirst": False},
}
#: Those that are typed in.
TYPED = ("date_format", "step", "missing")

#: What to ask when an error names an option that the page can set. The first that fits is asked.
_QUESTIONS = {
    "decimal": "How are the numbers written?",
    "dayfirst": "How are the dates written?",
    "date_format": "How are the dates written?",
    "missing": "What marks a gap?",
    "period": "How long is one cycle?",
    "step": "How far apart are the rows?",
    "time": "Which column holds the time?",
    "replicate": "Which column names the subjects?",
}


def answer(settings: SimpleNamespace, script: Script) -> TableResult | TableAlignment:
    """Ask the file what the controls say, or ask the visitor for what they leave open."""
    if settings.file is None:
        raise Question("Which curves?", "Drop a table on the file box to compare your own.")
    source = settings.file.content
    layout = source.layouts[settings.layout]
    if settings.time == "" and not (settings.step or settings.date_format):
        raise _as_question(ValueError(layout.roles.doubt))
    options = {"table": source, **_columns(settings, layout), **_model(settings, layout)}
    options |= layout.options | FORMATS[settings.format]
    options |= {name: text for name in TYPED if (text := getattr(settings, name).strip())}
    options |= {"local_time": True} if settings.local_time else {}
    try:
        if settings.mode == "many":
            script.write_call("found", curvereg.align_table, **options)
            script.write(_unpack)
            return curvereg.align_table(**options, progress=progress())
        script.write_call("result", curvereg.compare_table, **options)
        return curvereg.compare_table(**options)
    except ValueError as error:
        raise _as_question(error) from None


def _as_question(error: ValueError) -> ValueError:
    """Ask for the cure of an error, if the page has a control for it."""
    message = message_of(error)
    named = {option.name for option in message.options}
    asked = (
        Question(text, _as_sentence(message)) for name, text in _QUESTIONS.items() if name in named
    )
    return next(asked, error)


def _unpack(found: Any) -> Any:
    result, shifts = found.result, found.to_frame()
    return result, shifts


def _columns(settings: SimpleNamespace, layout: TableLayout) -> dict[str, Any]:
    time = settings.time[0] if len(settings.time) == 1 else list(settings.time)
    options: dict[str, Any] = {"time": time or False}
    if settings.time == "" or (layout.stepped and settings.time == layout.roles.time):
        del options["time"]  # for the reader to work out
    if settings.mode == "pair":
        options["values"] = [settings.x, settings.y]
        options |= {"time_y": settings.time_y} if settings.time_y else {}
    elif settings.mode == "rows":
        options |= _groups_of_rows(settings, layout)
    elif settings.mode == "groups":
        options |= {"values": settings.xs, "values_y": settings.ys}
    else:
        options["values"] = settings.columns
    if [] in (options.get("values"), options.get("values_y")):
        raise Question("Which columns hold the curves?", "Choose at least one column in each list.")
    if settings.mode in ("pair", "rows") and settings.errors:
        options["errors"] = settings.errors
        if settings.mode == "pair" and settings.errors_y:
            options["errors"] = [settings.errors, settings.errors_y]
        options |= {"absolute_sigma": False} if settings.relative else {}
    if settings.mode != "groups" and settings.replicate:
        options["replicate"] = settings.replicate
    where = dict(filter(None, [settings.where, settings.where_too]))
    return options | ({"where": where} if settings.where else {})


def _groups_of_rows(settings: SimpleNamespace, layout: TableLayout) -> dict[str, Any]:
    if not (settings.values or layout.table.beside):
        columns = listing(layout.roles.values or layout.numeric)
        raise Question(
            "Which column holds the values?",
            Message("Choose one under ", Option("values"), f": the numbers are in {columns}."),
        )
    if not settings.by:
        raise Question(
            "What splits the rows into two groups?",
            Message("Choose a column of labels under ", Option("by"), ", or another task."),
        )
    groups = settings.group_x, settings.group_y
    if not all(groups):
        raise Question(
            "Which two groups?",
            Message(
                f"The choice is between {listing(layout.splits[settings.by], 12)}. ",
                *("Choose the ", Option("group_x"), " and the ", Option("group_y"), "."),
            ),
        )
    values = {} if layout.table.beside else {"values": settings.values}
    return values | {"by": settings.by, "groups": groups}


def _model(settings: SimpleNamespace, layout: TableLayout) -> dict[str, Any]:
    """The options that are not at their defaults."""
    options: dict[str, Any] = {}
    if period := settings.period.strip():
        options["period"] = _period(period, settings, layout)
    if settings.gain:
        options["gain"] = True
    if settings.window:
        options["periodic"] = False
    if settings.mode == "many":
        return options | ({"n_clusters": settings.clusters, "rng": 0} if settings.clusters else {})
    method = "groups" if settings.mode == "groups" and not settings.time else "auto"
    method = method if settings.method == "auto" else settings.method
    return options | ({} if method == "auto" else {"method": method}) | {"rng": 0}


def _period(text: str, settings: SimpleNamespace, layout: TableLayout) -> str | float:
    """A bare number counts in hours for dates, as the control's label says."""
    kinds = [layout.table.kinds[name] for name in settings.time]
    guessed = layout.dated and settings.time == layout.roles.time
    dated = "datetime" in kinds or guessed or settings.date_format
    with suppress(ValueError):
        if 0 < (number := float(text)) < float("inf"):
            return f"{text}h" if dated else int(number) if text.isdecimal() else number
    return text


def _as_sentence(text: str) -> Message:
    first, *rest = Message(text).parts or ("",)
    opening = first[:1].upper() + first[1:] if isinstance(first, str) else first
    return Message(opening, *rest, "" if text.endswith(".") else ".")


def as_chosen(option: Option) -> Option:
    """Give an option the value that its menu has for it."""
    name, value = option
    if name == "time" and value is not ...:
        value = tuple(as_list(value))
    elif name == "where" and value is not ...:
        value = next(iter(value.items()))
    elif name == "curves_in":
        value = DIRECTIONS.get(value, ...)
    elif name in ("decimal", "dayfirst"):
        value = next((label for label, given in FORMATS.items() if given == {name: value}), ...)
    return Option(name, value)
