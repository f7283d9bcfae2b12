"""Workbooks, NumPy arrays, and the limits on size."""

import datetime as dt
import io
import pickle
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from curvereg._files import limits
from curvereg._files.curves import read_curves

DATA = np.random.default_rng(0).normal(size=(2, 25)).round(3)
HOURS = np.arange(25.0)


def rows(times=HOURS):
    return [("time", "a", "b"), *zip(times, *DATA.tolist(), strict=True)]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer


def rezipped(buffer, old, new):
    with zipfile.ZipFile(buffer) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new), zipfile.ZIP_DEFLATED)
    return out


def test_a_sheet_with_title_margin_and_total():
    content = [["Counts"], [], *([None, *row] for row in rows()), [None, "Total", 1, 2]]
    table = read_curves(workbook(notes=[["About this file"]], counts=content))
    assert table.names == ("a", "b")
    assert_array_equal(table.times, HOURS)
    assert_array_equal(table.values, DATA)
    assert "sheet 'counts'" in table.notes[0]


@pytest.mark.parametrize(
    "times",
    [
        [*map(dt.time, range(24)), dt.datetime(1900, 1, 1)],
        [dt.timedelta(hours=hour) for hour in range(25)],
    ],
)
def test_time_cells_count_in_hours(times):
    assert_allclose(read_curves(workbook(s=rows(times))).times, HOURS)


def test_date_cells():
    times = np.datetime64("2024-01-02T00", "s") + np.arange(25) * 3600
    assert_array_equal(read_curves(workbook(s=rows(times.tolist()))).times, times)


def test_numbers_typed_as_text_do_not_change_the_stored_ones():
    table = read_curves(workbook(s=[("t", "a"), (0, 1.234), (1, "2,5"), (2, "#DIV/0!"), (3, 4)]))
    assert_array_equal(table.values, [[1.234, 2.5, np.nan, 4]])


def test_stored_numbers_do_not_settle_the_mark_of_typed_ones():
    with pytest.raises(ValueError, match="could have a decimal mark"):
        read_curves(workbook(s=[("t", "a"), (0.5, "1,234"), (1.5, "2,500"), (2.5, "7")]))


def test_shared_and_rich_text_and_saved_formulas():
    """These are the parts that Excel writes, cut to what is needed."""
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    parts = {
        "xl/workbook.xml": f'<workbook {main} xmlns:r="r"><sheets>'
        '<sheet name="s" r:id="1"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": '<Relationships><Relationship Id="1" Type="x/worksheet" '
        'Target="one.xml"/><Relationship Id="2" Type="x/sharedStrings" Target="/xl/texts.xml"/>'
        "</Relationships>",
        "xl/texts.xml": f"<sst {main}><si><t>t</t></si>"
        "<si><r><t>le</t></r><r><t>vel</t></r><rPh><t>hint</t></rPh></si></sst>",
        "xl/one.xml": f'<worksheet {main}><sheetData><row><c t="s"><v>0</v></c><c t="s"><v>1</v>'
        "</c></row><row><c><v>0</v></c><c><f>1+2</f><v>3</v></c></row>"
        '<row><c><v>1</v></c><c t="str"><f>""</f><v></v></c></row>'
        '<row r="5"><c r="A5"><v>2</v></c><c r="B5"><v>-1.5E-2</v></c></row>'
        '</sheetData><extLst><ext uri="unknown"/></extLst></worksheet>',
    }
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    with warnings.catch_warnings(action="error"):
        table = read_curves(buffer)
    assert_array_equal([table.times, table["level"]], [[0, 1, 2], [3, np.nan, -0.015]])


def test_dates_in_the_1904_system():
    times = pd.date_range("2024-01-02", periods=25, freq="250ms")
    book = openpyxl.load_workbook(workbook(s=rows(times.to_pydatetime())))
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    book.save(buffer := io.BytesIO())
    assert_array_equal(read_curves(buffer).times, times)


@pytest.mark.parametrize("name", ["lab.xlsx", "lab_1904.xlsx"])
def test_workbooks_laid_out_as_excel_saves_them(name):
    """XlsxWriter made these: shared and rich strings, styles, formulas, merged cells, a chart."""
    path, hours = Path(__file__).parent / "inputs" / name, np.arange(48) / 2
    x, y = (np.round(50 + 20 * np.sin(np.pi * (hours - d) / 12) + hours % 1.5, 2) for d in (0, 3))
    stamps = pd.date_range("2024-03-14", periods=48, freq="30min").to_numpy()
    times = {"Merged": stamps, "Clock": stamps, "Elapsed": 24 + hours, "Rows": hours}
    with pytest.raises(ValueError, match="choose one") as caught:
        read_curves(path)
    assert set(caught.value.sheets) == {*times, "Long"}
    for sheet, expected in times.items():
        table = read_curves(path, sheet=sheet)
        assert_array_equal(table.times, expected)
        assert_array_equal([table["x"], table["y"]], [x, y])
    assert_array_equal(read_curves(path, sheet="Long", where={"diet": "Fat"}).values, [y])


def test_several_sheets_need_a_choice():
    book = workbook(May=rows(), June=rows(HOURS + 1))
    with pytest.raises(ValueError, match=r"'May', 'June'.*sheet='May'") as caught:
        read_curves(book)
    assert caught.value.sheets == ("May", "June")
    assert read_curves(book, sheet="June").times[0] == read_curves(book, sheet=2).times[0] == 1
    with pytest.raises(ValueError, match="no sheet 'July'"):
        read_curves(book, sheet="July")


def test_a_wrong_declared_size_loses_no_rows():
    book = rezipped(workbook(s=rows()), b'ref="A1:C26"', b'ref="A1:B5"')
    assert_array_equal(read_curves(book).values, DATA)


@pytest.mark.parametrize("array", [DATA, DATA.T, DATA.astype(">f8"), np.asfortranarray(DATA)])
def test_arrays_either_way_round(array):
    table = read_curves(npy(array))
    assert table.times is None
    assert_array_equal(table.values, DATA)


def test_arrays_keep_their_exact_values_and_gaps():
    curve = np.array([np.nan, 0.1, 0.7, 0.3, np.nan], np.float32)
    assert_array_equal(read_curves(npy(curve)).values, [curve])


def test_an_array_with_a_time_column():
    table = read_curves(npy(np.column_stack([HOURS, *DATA])))
    assert_array_equal(table.times, HOURS)
    assert_array_equal(table.values, DATA)


@pytest.mark.parametrize("kind", ["M8[m]", "m8[m]"])
def test_a_structured_array(kind):
    times = (60 * np.arange(25)).astype(kind)
    table = read_curves(npy(np.rec.fromarrays([times, DATA[0]], names="when,a")))
    assert_array_equal(table.times, times if kind[0] == "M" else HOURS)
    assert_array_equal(table["a"], DATA[0])


def test_a_tall_wide_array_needs_a_direction():
    array = np.random.default_rng(1).normal(size=(40, 24))
    with pytest.raises(ValueError, match="40 curves or 24"):
        read_curves(npy(array))
    assert_array_equal(read_curves(npy(array), curves_in="rows").values, array)
    assert_array_equal(read_curves(npy(array), curves_in="columns").values, array.T)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: npy(np.array([1, None])), "pickled"),
        (lambda: pickle.dumps([1.0]), "pickle"),
        (lambda: npy(DATA * 1j), "complex"),
        (lambda: npy(np.zeros((2, 3, 4))), r"shape \(2, 3, 4\)"),
        (lambda: npy(DATA).getvalue()[:-8], "cut short"),
        (lambda: npy(DATA).getvalue()[:20], "cut short"),
        (lambda: workbook(s=rows()).getvalue()[:-200], "cut short"),
        (lambda: rezipped(workbook(s=rows()), b"</sheetData>", b""), "damaged"),
        (lambda: workbook(s=[]), "no data"),
    ],
)
def test_faults_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        read_curves(make())


def test_an_oversize_file_is_refused(tmp_path):
    with open(path := tmp_path / "big.csv", "wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 200 MB"):
        read_curves(path)


def test_an_oversize_buffer_is_not_read_to_its_end(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="larger than the limit"):
        read_curves(buffer := io.BytesIO(b"1\n" * 1000))
    assert buffer.tell() == 101


def test_a_workbook_that_inflates_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    book = rezipped(workbook(s=rows()), b"<sheetData>", b"<sheetData>" + b" " * 2 * 10**6)
    with pytest.raises(ValueError, match="unpacks to 2 MB"):
        read_curves(book)


def test_too_many_cells_are_refused():
    with pytest.raises(ValueError, match="20,000,000 cells"):
        read_curves(b"1,2,3,4,5,6,7,8,9,0\n" * 2_100_000)
    promise = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    np.lib.format.write_array_header_1_0(promise, header)
    with pytest.raises(ValueError, match="20,000,000 cells"):
        read_curves(promise)


def test_too_many_columns_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_COLUMNS", 2)
    with pytest.raises(ValueError, match="3 columns, past the limit"):
        read_curves(b"t,a,b\n0,1,2\n1,3,1\n")
