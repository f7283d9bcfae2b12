"""Excel workbooks.

The cells are taken from the XML, with openpyxl's rules for dates. Its own loader warns about
styles, which no thread can silence safely, hides a formula that has no saved value, and tells of
merged cells only if it holds the whole workbook in memory.
"""

import datetime as dt
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from curvereg._core.advice import Message, Option
from curvereg._files import limits
from curvereg._files.formats.grid import Grid, Row
from curvereg._files.parsing.numbers import UNSAVED
from curvereg._files.wording import listing, quote

DAMAGED = "the file is cut short or damaged; open it and save it again, as .xlsx or CSV"
#: What the zip and XML readers raise, and a part or a cell that is not where it should be.
_BROKEN = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, SyntaxError, LookupError)
#: A sheet with fewer rows that hold a number is a cover or a page of notes.
_FEWEST_ROWS = 4
#: A date this few days after the workbook's first is a clock time that ran past 24:00, and
#: Python's dates end about this many days after it.
_CLOCK_DAYS, _LAST_DAY = 32, 2_900_000
#: The numbers of the built-in formats that East Asian editions use for dates and times.
_EASTERN = dict.fromkeys([*range(27, 37), *range(50, 59)], "y-m-d")


class SheetChoiceError(ValueError):
    """The workbook has several sheets that could be meant; `sheets` names them."""

    def __init__(self, message: str, sheets: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.sheets = sheets


class SheetGrid(Grid):
    """The cells of one sheet of a workbook."""

    def __init__(self, archive: zipfile.ZipFile, sheet: str | int | None) -> None:
        size = sum(member.file_size for member in archive.infolist())  # zipfile reads no more
        if size > limits.MAX_UNPACKED_BYTES:
            raise ValueError(
                f"the workbook unpacks to {size // 10**6:,} MB, past the limit of "
                f"{limits.MAX_UNPACKED_BYTES // 10**6} MB; save the sheet that you need as CSV"
            )
        try:
            book = _Workbook(archive)
            name = book.only_table() if sheet is None else book.named(sheet)
            super().__init__(list(book.rows(name)))
        except _BROKEN:
            raise ValueError(DAMAGED) from None
        if sheet is None and len(book.paths) > 1:
            self.assumed.append(f"Read the sheet {quote(name)}.")


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        from openpyxl.styles import numbers  # slow to import, and most files are text

        self._archive = archive
        links = {
            e.attrib["Id"]: (
                e.attrib["Type"].split("/")[-1],
                posixpath.join("/xl", e.attrib["Target"]),
            )
            for e in self._find("xl/_rels/workbook.xml.rels", "Relationship")
        }
        parts = dict(links.values())
        self.paths, self._shown = {}, []
        for sheet in self._find("xl/workbook.xml", "sheet"):
            kind, path = links[{key.split("}")[-1]: link for key, link in sheet.items()}["id"]]
            if kind == "worksheet":
                self.paths[sheet.attrib["name"]] = path
                self._shown += [sheet.attrib["name"]] * ("idden" not in sheet.get("state", ""))
        settings = self._find("xl/workbook.xml", "workbookPr")
        mac = any(e.get("date1904") in ("1", "true") for e in settings)
        self._epoch = dt.datetime(1904, 1, 1) if mac else dt.datetime(1899, 12, 30)
        self._strings = [_text(e) for e in self._find(parts.get("sharedStrings"), "si")]
        forms = _EASTERN | numbers.BUILTIN_FORMATS
        for e in self._find(parts.get("styles"), "numFmts"):
            forms |= {int(form.attrib["numFmtId"]): form.attrib["formatCode"] for form in e}
        styles = (style for e in self._find(parts.get("styles"), "cellXfs") for style in e)
        #: For each style of dates or times, whether it shows a date.
        self._shows_date = {
            str(i): bool(re.search("(?i)[dy]", re.sub(r'"[^"]*"|\[[^\]]*\]', "", code)))
            for i, code in enumerate(forms.get(int(s.get("numFmtId", 0)), "") for s in styles)
            if numbers.is_date_format(re.sub(r"\[([hms]+)\]", r"\1", code))
        }

    def _find(self, path: str | None, *tags: str) -> Iterator[Element]:
        if path:
            with self._archive.open(path.lstrip("/")) as file:
                for _, element in iterparse(file):
                    if element.tag.rpartition("}")[2] in tags:
                        yield element
                        element.clear()

    def rows(self, name: str) -> Iterator[Row]:
        """Yield the rows up to the last that holds anything, then fill merged cells downward."""
        from openpyxl.utils import column_index_from_string, range_boundaries

        rows: list[list[Any]] = []
        line = width = 0
        for element in self._find(self.paths[name], "row", "mergeCell"):
            if area := element.get("ref"):
                left, top, _, bottom = range_boundaries(area)
                for cells in rows[top:bottom]:
                    cells[left - 1 : left] = rows[top - 1][left - 1 : left]
                continue
            line, position, found = int(element.get("r", line + 1)), 0, {}
            for cell in element.iterfind("{*}c"):
                letters = cell.get("r", "").rstrip("0123456789")
                position = column_index_from_string(letters) if letters else position + 1
                if (value := self._value(cell)) != "":
                    found[position] = value
            if found:
                width = max(width, *found)
                limits.check_shape(line, width)
                while len(rows) < line:
                    own = found if len(rows) + 1 == line else {}
                    rows.append([own.get(j + 1, "") for j in range(width)])
                    yield Row(len(rows), rows[-1])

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
        names = self._shown or list(self.paths)
        if names[1:] and len(names := list(filter(self._holds_numbers, names)) or names) > 1:
            problem = f"the workbook has the sheets {listing(names)}; choose one, as in "
            raise SheetChoiceError(Message(problem, Option("sheet", names[0])), tuple(names))
        return names[0]

    def _holds_numbers(self, name: str) -> bool:
        counts = (sum(str(c).lstrip("-")[:1].isdigit() for c in r.cells) for r in self.rows(name))
        first = list(islice(filter(None, counts), _FEWEST_ROWS))
        return len(first) == _FEWEST_ROWS or sum(first) > _FEWEST_ROWS**2  # curves along rows


def _text(element: Element) -> str:
    """Join the runs of a string, but not the hints on how to pronounce it."""
    paths = "{*}t", "{*}r/{*}t", "{*}is/{*}t", "{*}is/{*}r/{*}t"
    runs = (run.text or "" for path in paths for run in element.iterfind(path))
    return "".join(runs).replace("_x000D_", "").strip()
