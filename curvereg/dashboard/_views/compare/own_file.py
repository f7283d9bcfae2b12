"""The Compare view's work on a visitor's file. The steps are shown as Python, like the examples."""

import io
from contextlib import suppress
from datetime import timedelta
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

import curvereg
from curvereg._core import clock
from curvereg._files.formats.xlsx import SheetChoiceError
from curvereg._files.table import TablePreview, preview_table
from curvereg.dashboard._runtime.content import tag
from curvereg.dashboard._runtime.python_lines import Script
from curvereg.dashboard._views.compare.report import Outcome

#: Options of `read_curves` that settle what a file leaves in doubt.
FORMATS: dict[str, dict[str, Any]] = {
    "Work it out": {},
    "Decimal point: 1,234.5": {"decimal": "."},
    "Decimal comma: 1.234,5": {"decimal": ","},
    "Day first: 31/01": {"dayfirst": True},
    "Month first: 01/31": {"dayfirst": False},
}
_PREVIEW_COLUMNS = 12


class TableLayout(NamedTuple):
    """One way to see a file as a table: a sheet, with its curves in columns or in rows."""

    options: dict[str, Any]
    preview: TablePreview


class TableSource(bytes):
    """A file's content, which a script writes as the file's name."""

    name: str
    layouts: dict[str, TableLayout]

    def __repr__(self) -> str:
        return repr(self.name)


def inspect_file(file: io.BytesIO) -> TableSource:
    """Find the tables in an upload."""
    source = TableSource(file.getvalue())
    source.name, source.layouts = file.name, {}
    readings: dict[str, dict[str, Any]]
    try:
        first = source.layouts["A curve in each column"] = _layout(source, {})
        wide = len(first.preview.columns) > 7
        readings = {"A curve in each row": {"curves_in": "rows"}} if wide else {}
    except SheetChoiceError as choice:
        readings = {f"Sheet {sheet}": {"sheet": sheet} for sheet in choice.sheets}
    for label, options in readings.items():
        with suppress(ValueError):
            source.layouts[label] = _layout(source, options)
    if not any("number" in layout.preview.kinds for layout in source.layouts.values()):
        raise ValueError("it has no column of numbers; give a table with a curve in each column")
    return source


def _layout(source: TableSource, options: dict[str, Any]) -> TableLayout:
    preview = preview_table(source, n_rows=4, **options)
    if not preview.values:
        # A doubtful decimal mark stops the guess of the columns. The visitor is asked later.
        with suppress(ValueError):
            preview = preview_table(source, n_rows=4, decimal=".", **options)
    return TableLayout(options, preview)


def preview_html(preview: TablePreview) -> str:
    """Show the top left corner of a table."""

    def line(kind: str, cells: tuple[str, ...]) -> str:
        shown = (tag(kind, "cell", str(cell)[:40] or " ") for cell in cells[:_PREVIEW_COLUMNS])
        return f"<tr>{''.join(shown)}</tr>"

    body = line("th", preview.columns) + "".join(line("td", row) for row in preview.rows)
    size = tag("span", "note", f"{preview.n_rows:,} rows, {len(preview.columns):,} columns")
    return f'<div class="cr-preview"><table>{body}</table></div>{size}'


def _read(path: Any, options: dict[str, Any]) -> Any:
    table = curvereg.read_curves(path, **options)
    return table


def _pair(table: Any, period: Any, gain: bool, periodic: bool) -> Any:
    x, y = table.values
    result = curvereg.shift_test(
        x, y, times=table.times, period=period, gain=gain, periodic=periodic, nan_policy="omit"
    )
    return result


def _whole_columns(table: Any, period: Any) -> Any:
    pieces = table.values[:, None]  # each column is one curve
    return pieces


def _cycles(table: Any, period: Any) -> Any:
    times = table.times if table.times.dtype.kind == "M" else table.times - table.times[0]
    pieces = [curvereg.cut_cycles(values, period, times=times) for values in table.values]
    return pieces


def _cycles_of_rows(table: Any, period: Any) -> Any:
    pieces = [curvereg.cut_cycles(values, period) for values in table.values]
    return pieces


def _groups(pieces: Any, period: Any, first_columns: int, gain: bool) -> Any:
    xs, ys = np.vstack(pieces[:first_columns]), np.vstack(pieces[first_columns:])
    result = curvereg.group_shift_test(xs, ys, period=period, gain=gain, rng=0)
    return result


def _align(pieces: Any, period: Any, gain: bool) -> Any:
    curves = np.vstack(pieces)
    result = curvereg.align(curves, period=period, gain=gain)
    return result, curves


def analyse(settings: SimpleNamespace) -> Outcome:
    """Read the chosen columns, and compare or align them."""
    if settings.file is None:
        raise ValueError("drop a table of curves on the file box to compare your own")
    source, script = settings.file.content, Script()
    xs, ys = _chosen_columns(settings)
    options = source.layouts[settings.layout].options | FORMATS[settings.format]
    options |= {"time": list(settings.time) or False, "values": [*xs, *ys]}
    try:
        table = script.run(_read, path=source, options=options)
    except ValueError as error:
        if "decimal=" in str(error) or "dayfirst=" in str(error):
            raise ValueError(f"{error} (on this page, under Numbers and dates)") from None
        raise
    period = _period(settings.period, table)
    found: dict[str, Any] = {"notes": table.notes}
    if settings.mode == "pair":
        periodic = not settings.window
        result = script.run(_pair, table, period=period, gain=settings.gain, periodic=periodic)
        found |= {"result": result, "names": table.names, "times": table.times}
        found["curves"] = table.values
        if result.n_omitted:
            found["notes"] += (f"Empty or infinite cells left out: {result.n_omitted}.",)
    else:
        found |= _replicates(script, table, period, len(xs), settings)
    hours = table.time_kind in ("clock", "datetime", "utc")
    return Outcome(
        code=str(script),
        unit="h" if hours else "samples" * (table.times is None and period is None),
        time_name=table.time_name or "time",
        value_label=table.names[0] if len(table.names) == 1 else "value",
        **found,
    )


def _chosen_columns(settings: SimpleNamespace) -> tuple[list[str], list[str]]:
    if settings.mode == "many":
        xs, ys = settings.columns, []
    elif settings.mode == "groups":
        xs, ys = settings.xs, settings.ys
    else:
        xs, ys = [settings.x], [settings.y]
    if not xs or (not ys and settings.mode == "groups"):
        raise ValueError("choose at least one column in each list")
    roles = [*settings.time, *xs, *ys]
    if twice := [name for name in {*xs} & {*ys} | {*settings.time} if roles.count(name) > 1]:
        raise ValueError(f"the column {twice[0]!r} is chosen twice; give each column one part")
    return xs, ys


def _period(text: str, table: Any) -> Any:
    if not text.strip():
        return None
    try:
        length = float(text)
    except ValueError:
        length = np.nan
    dated = table.time_kind in ("datetime", "utc")
    if not 0 < length < (1e6 if dated else np.inf):
        raise ValueError(
            f"the period {text!r} must be a positive number, in hours if times are dates"
        )
    return np.timedelta64(timedelta(hours=length)) if dated else length


def _replicates(
    script: Script, table: Any, period: Any, first_columns: int, settings: SimpleNamespace
) -> dict[str, Any]:
    """Take each column as one curve, or if there is a period as a series of cycles."""
    rows, notes = [[name] for name in table.names], table.notes
    timed = table.times is not None
    if period is not None and (timed or len(table.names) < 3):
        pieces = script.run(_cycles if timed else _cycles_of_rows, table, period=period)
        for place, (name, cycles) in enumerate(zip(table.names, pieces, strict=True)):
            if len(cycles) > 1:
                rows[place] = [f"{name} from {start}" for start in cycles.starts]
        if dropped := sum(cycles.n_dropped for cycles in pieces):
            notes += (f"Incomplete cycles left out: {dropped}.",)
    else:
        if len(table.names) < 3:
            raise ValueError(
                "choose three or more columns, or give the period at which to cut a long series "
                "into cycles"
            )
        if timed:
            if (step := clock.even_step(table.times)) is None:
                raise ValueError("the times are not evenly spaced; give the period")
            period = step * table.times.size
            period = period if clock.is_duration(period) else float(period)
        pieces = script.run(_whole_columns, table, period=period)
    curves = None
    if settings.mode == "many":
        result, curves = script.run(_align, pieces, period, gain=settings.gain)
    else:
        result = script.run(
            _groups, pieces, period, first_columns=first_columns, gain=settings.gain
        )
        rows = rows[first_columns:]
    return {
        "result": result,
        "names": ("the first group", "the second group"),
        "rows": tuple(name for column in rows for name in column),
        "curves": curves,
        "notes": notes,
    }
