"""A file as named columns, and a first look at it for those who have yet to choose among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from curvereg._files.grid import Grid
from curvereg._files.parsing.cells import MISSING
from curvereg._files.parsing.columns import Column, as_list, make_columns
from curvereg._files.parsing.layout import find_body
from curvereg._files.parsing.numbers import NumberReader
from curvereg._files.parsing.roles import find_curves, find_labels, find_time
from curvereg._files.source import Source, load_grid


def load_columns(
    source: Source,
    *,
    sheet: str | int | None = None,
    header: int | bool | None = None,
    curves_in: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: str | float | Sequence[str | float] = (),
) -> tuple[list[Column], Grid]:
    """Return the columns of a file, and the rows of data that they were made from."""
    grid = load_grid(
        source,
        sheet=sheet,
        curves_in=curves_in,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
    )
    spellings = MISSING.union(*map(_spellings, as_list(missing)))
    headings, body = find_body(grid, header, spellings)
    return make_columns(headings, body, spellings), body


def _spellings(code: object) -> set[str]:
    """List the ways to write a code for a missing value: -999 also stands for -999.0."""
    text = str(code).strip().lower()
    try:
        value = float(text)
    except ValueError:
        return {text}
    forms = {f"{value:.{digits}{style}}" for digits in range(19) for style in "fe"}
    forms = {form for form in forms if float(form) == value}
    return {text} | forms | {form.replace(".", ",") for form in forms}


@dataclass(frozen=True)
class TablePreview:
    """What a file holds, and what `read_curves` would take from it if left to itself."""

    columns: tuple[str, ...]
    #: For each column, "number", "clock", "datetime", "text" or "empty".
    kinds: tuple[str, ...]
    #: The first rows, as text.
    rows: tuple[tuple[str, ...], ...]
    n_rows: int
    #: No name, one, or those of a date and a clock time.
    time: tuple[str, ...]
    values: tuple[str, ...]
    #: The text columns that suit `where`, each with its labels.
    labels: dict[str, tuple[str, ...]]
    sheets: tuple[str, ...]
    notes: tuple[str, ...]


def preview_table(source: Source, *, n_rows: int = 8, **options: Any) -> TablePreview:
    """Look at a file; `options` are those of `load_columns`.

    A doubt about the time or the curves is no error here: it goes into the notes.
    """
    columns, body = load_columns(source, **options)
    numbers = NumberReader(columns, options.get("decimal"), body.delimiter)
    time: list[Column] = []
    curves: list[Column] = []
    notes = body.notes
    try:
        time = find_time(columns, numbers)
        curves, _ = find_curves(columns, time, numbers)
    except ValueError as error:
        notes += (f"{str(error)[0].upper()}{str(error)[1:]}.",)
    return TablePreview(
        columns=tuple(column.name for column in columns),
        kinds=tuple(column.kind for column in columns),
        rows=tuple(zip(*(column.cells[:n_rows] for column in columns), strict=True)),
        n_rows=len(body.cells),
        time=tuple(column.name for column in time),
        values=tuple(column.name for column in curves),
        labels={column.name: tuple(labels) for column, labels in find_labels(columns)},
        sheets=body.sheets,
        notes=notes,
    )
