"""Excel workbooks."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from curvereg._files import limits
from curvereg._files.grid import Grid, listing, quote, stack_rows
from curvereg._files.parsing.cells import as_clock

_DAMAGED = "the workbook is cut short or damaged; open it and save it again, as .xlsx or CSV"
#: A sheet with fewer rows that hold a number is a cover or a page of notes.
_FEWEST_ROWS = 4


class SheetChoiceError(ValueError):
    """The workbook has several sheets that could be meant; `sheets` names them."""

    def __init__(self, message: str, sheets: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.sheets = sheets


def read_xlsx(content: bytes, sheet: str | int | None) -> Grid:
    import openpyxl  # slow to import, and most files are text

    _check_archive(content)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        try:
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        except Exception:  # openpyxl passes on whatever its zip and XML readers raise
            raise ValueError(_DAMAGED) from None
        names = tuple(page.title for page in book.worksheets)
        name = _only_table(book) if sheet is None else _named(names, sheet)
        numbers: list[tuple[int, int, float]] = []
        cells, lines, _ = stack_rows(_text_rows(book[name], numbers))
    stored = np.full(cells.shape, np.nan)
    rows, columns, values = np.reshape(numbers, (-1, 3)).T
    stored[rows.astype(int), columns.astype(int)] = values
    notes = (f"Read the sheet {quote(name)}.",) if sheet is None and len(names) > 1 else ()
    widths = np.full(len(cells), cells.shape[1])
    return Grid(cells, lines, widths, stored, "row", sheets=names, notes=notes)


def _check_archive(content: bytes) -> None:
    """Refuse by the declared sizes, which zipfile never reads beyond."""
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, NotImplementedError):
        raise ValueError(_DAMAGED) from None
    if not any(m.filename.startswith("xl/") and m.filename.endswith(".xml") for m in members):
        raise ValueError(
            "the file is a zip archive (such as .npz or .ods) but not an .xlsx workbook; "
            "save the table alone, as CSV, xlsx or npy"
        )
    size = sum(member.file_size for member in members)
    if size > limits.MAX_UNPACKED_BYTES:
        raise ValueError(
            f"the workbook unpacks to {size // 10**6:,} MB, past the limit of "
            f"{limits.MAX_UNPACKED_BYTES // 10**6} MB; save the sheet that you need as CSV"
        )


def _named(names: tuple[str, ...], sheet: str | int) -> str:
    if isinstance(sheet, str) and sheet in names:
        return sheet
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise SheetChoiceError(f"there is no sheet {sheet!r}; choose from {listing(names)}", names)


def _only_table(book: Any) -> str:
    pages = [page for page in book.worksheets if page.sheet_state == "visible"] or book.worksheets
    if not pages:
        raise ValueError("the workbook has no sheet of cells; add the table to it")
    if len(pages) > 1:
        pages = [page for page in pages if _holds_numbers(page)] or pages
    names = tuple(page.title for page in pages)
    if len(names) > 1:
        raise SheetChoiceError(
            f"the workbook has the sheets {listing(names)}; choose one, as in sheet={names[0]!r}",
            names,
        )
    return str(names[0])


def _holds_numbers(page: Any) -> bool:
    count = 0
    for row in _values(page):
        count += any(not isinstance(v, str) or v[:1].isdigit() for v in row if v is not None)
        if count == _FEWEST_ROWS:
            return True
    return False


def _values(page: Any) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # some programs declare a wrong size, which would cut the table
    try:
        yield from page.iter_rows(values_only=True)
    except Exception:
        raise ValueError(_DAMAGED) from None


def _text_rows(page: Any, numbers: list[tuple[int, int, float]]) -> Iterator[tuple[int, list[str]]]:
    """Yield rows as text, and collect in `numbers` the cells that are stored as numbers."""
    for i, row in enumerate(_values(page)):
        numbers.extend((i, j, v) for j, v in enumerate(row) if type(v) in (int, float))
        texts = [_text(value) for value in row]
        while texts and not texts[-1]:  # formatting alone makes cells, up to the sheet's edge
            texts.pop()
        yield i + 1, texts


def _text(value: Any) -> str:
    if isinstance(value, dt.datetime) and value < dt.datetime(1900, 2, 1):
        value -= dt.datetime(1899, 12, 31)  # how Excel keeps a clock time of 24:00 or later
    if isinstance(value, dt.timedelta):
        return as_clock(value.total_seconds())
    return "" if value is None else str(value)
