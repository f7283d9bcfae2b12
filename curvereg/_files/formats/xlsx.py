"""Excel workbooks.

The cells are taken from the XML, with openpyxl's rules for dates. Its own loader warns about
styles, which no thread can silence safely, and hides a formula that has no saved value.
"""

import datetime as dt
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from curvereg._core.advice import Message, Option
from curvereg._files import limits
from curvereg._files.grid import Grid, Row
from curvereg._files.parsing.cells import UNSAVED
from curvereg._files.wording import listing, quote

DAMAGED = "the file is cut short or damaged; open it and save it again, as .xlsx or CSV"
#: What the zip and XML readers raise, and a part or a cell that is not where it should be.
_BROKEN = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, SyntaxError, LookupError)
#: A sheet with fewer rows that hold a number is a cover or a page of notes.
_FEWEST_ROWS = 4
#: A date this few days after the workbook's first is a clock time that ran past 24:00.
_CLOCK_DAYS = 32
#: Python's dates end about this many days after that.
_LAST_DAY = 2_900_000


class SheetChoiceError(ValueError):
    """The workbook has several sheets that could be meant; `sheets` names them."""

    def __init__(self, message: str, sheets: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.sheets = sheets


def read_xlsx(archive: zipfile.ZipFile, sheet: str | int | None) -> Grid:
    size = sum(member.file_size for member in archive.infolist())  # zipfile reads no more
    if size > limits.MAX_UNPACKED_BYTES:
        raise ValueError(
            f"the workbook unpacks to {size // 10**6:,} MB, past the limit of "
            f"{limits.MAX_UNPACKED_BYTES // 10**6} MB; save the sheet that you need as CSV"
        )
    try:
        book = _Workbook(archive)
        name = book.only_table() if sheet is None else book.named(sheet)
        rows = list(book.rows(name))
    except _BROKEN:
        raise ValueError(DAMAGED) from None
    notes = (f"Read the sheet {quote(name)}.",) if sheet is None and len(book.paths) > 1 else ()
    return Grid(rows, notes=notes)


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        from openpyxl.styles import numbers  # slow to import, and most files are text

        self._archive = archive
        links = list(self._find("xl/_rels/workbook.xml.rels", "Relationship"))
        targets = {e.get("Id"): posixpath.join("/xl", e.attrib["Target"])[1:] for e in links}
        parts = {e.attrib["Type"].rsplit("/")[-1]: targets[e.get("Id")] for e in links}
        pages = {e.get("Id") for e in links if e.attrib["Type"].endswith("/worksheet")}
        self.paths, self._hidden = {}, set()
        for sheet in self._find("xl/workbook.xml", "sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if link in pages:
                self.paths[sheet.attrib["name"]] = targets[link]
                self._hidden |= {sheet.get("name")} if "idden" in sheet.get("state", "") else set()
        settings = self._find("xl/workbook.xml", "workbookPr")
        mac = any(e.get("date1904") in ("1", "true") for e in settings)
        self._epoch = dt.datetime(1904, 1, 1) if mac else dt.datetime(1899, 12, 30)
        self._strings = [_text(e) for e in self._find(parts.get("sharedStrings"), "si")]
        forms = {str(number): form for number, form in numbers.BUILTIN_FORMATS.items()}
        for e in self._find(parts.get("styles"), "numFmts"):
            forms |= {form.attrib["numFmtId"]: form.attrib["formatCode"] for form in e}
        styles = [
            s.get("numFmtId", "0") for e in self._find(parts.get("styles"), "cellXfs") for s in e
        ]
        codes = {str(i): forms.get(style, "") for i, style in enumerate(styles)}
        #: For each style of dates or times, whether it shows a date.
        self._shows_date = {
            style: bool(re.search("[dy]", re.sub(r'"[^"]*"|\[[^\]]*\]', "", code), re.IGNORECASE))
            for style, code in codes.items()
            if numbers.is_date_format(code)
        }

    def _find(self, path: str | None, tag: str) -> Iterator[Element]:
        if path:
            with self._archive.open(path) as file:
                for _, element in ElementTree.iterparse(file):
                    if element.tag.rpartition("}")[2] == tag:
                        yield element
                        element.clear() if tag in ("row", "si") else None

    def rows(self, name: str) -> Iterator[Row]:
        """Yield the rows up to the last that holds anything."""
        from openpyxl.utils import column_index_from_string

        line = n_done = width = 0
        for row in self._find(self.paths[name], "row"):
            line, position, found = int(row.get("r", line + 1)), 0, {}
            for cell in row.iterfind("{*}c"):
                letters = cell.get("r", "").rstrip("0123456789")
                position = column_index_from_string(letters) if letters else position + 1
                if (value := self._value(cell)) != "":
                    found[position] = value
            if found:
                width = max(width, *found)
                limits.check_shape(line, width)
                yield from (Row(blank, []) for blank in range(n_done + 1, line))
                yield Row(line, [found.get(j + 1, "") for j in range(max(found))])
                n_done = line

    def _value(self, cell: Element) -> Any:
        kind, space = cell.get("t", "n"), cell.tag[:-1]
        text = _text(cell) if kind == "inlineStr" else cell.findtext(space + "v")
        if not text:
            return UNSAVED if kind != "str" and cell.find(space + "f") is not None else ""
        if kind != "n":
            text = self._strings[int(text)] if kind == "s" else text.strip()
            return str(text == "1") if kind == "b" else text
        number = int(text) if text.isdecimal() else float(text)
        shows_date = self._shows_date.get(cell.get("s", "0"))
        if shows_date is None or not -_CLOCK_DAYS < number < _LAST_DAY:
            return number
        if (not shows_date and number < 366) or number < _CLOCK_DAYS:
            return str(dt.timedelta(seconds=round(number * 86400, 6)))
        leap = self._epoch.year < 1900 and number < 60  # Excel counts a 29 February 1900
        return str(self._epoch + dt.timedelta(days=leap, milliseconds=round(number * 86400e3)))

    def named(self, sheet: str | int) -> str:
        names = tuple(self.paths)
        if isinstance(sheet, str) and sheet in names:
            return sheet
        if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
            return names[int(sheet) - 1]
        raise SheetChoiceError(f"there is no sheet {sheet!r}; choose from {listing(names)}", names)

    def only_table(self) -> str:
        names = [name for name in self.paths if name not in self._hidden] or list(self.paths)
        if len(names) > 1:
            names = [name for name in names if self._holds_numbers(name)] or names
        if len(names) > 1:
            problem = f"the workbook has the sheets {listing(names)}; choose one, as in "
            raise SheetChoiceError(Message(problem, Option("sheet", names[0])), tuple(names))
        return names[0]

    def _holds_numbers(self, name: str) -> bool:
        rows = (
            r for r in self.rows(name) if any(str(c).lstrip("-")[:1].isdigit() for c in r.cells)
        )
        return len(list(islice(rows, _FEWEST_ROWS))) == _FEWEST_ROWS


def _text(element: Element) -> str:
    """Join the runs of a string, but not the hints on how to pronounce it."""
    runs = element.findall("{*}t") + element.findall("{*}r/{*}t") + element.findall("{*}is/{*}t")
    runs += element.findall("{*}is/{*}r/{*}t")
    return "".join(run.text or "" for run in runs).replace("_x000D_", "").strip()
