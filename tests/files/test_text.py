"""One small table, written in the ways that people and programs write it."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from curvereg._files.curves import read_curves
from curvereg._files.load import load_table
from curvereg._files.roles import guess_roles

INPUTS = Path(__file__).parent / "inputs"
T = [0, 0.5, 1, 1.5, 2, 2.5]
A = [1382.5, -7.25, 1545.8, 12, 900.5, 3]
B = [4, 1182.5, -2, 8.5, 1, 6.5]
FRAME = pd.DataFrame({"hour": T, "a": A, "b": B})
CSV = FRAME.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CSV.split("\n", 1)
SPACED = CSV.replace(",", "   ")


def read(text, **options):
    return read_curves(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def column(*cells, delimiter="\t", **options):
    rows = [f"{i}{delimiter}{cell}" for i, cell in enumerate(cells)]
    return read("\n".join([f"t{delimiter}a", *rows]), **options).values[0]


def numbered(form, header):
    return header + "".join(form.format(i + 1, row) for i, row in enumerate(BODY.splitlines()))


SAME = {
    "utf-8 mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16, no mark": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "old Mac lines": CSV.replace("\n", "\r"),
    "doubled returns": CSV.replace("\n", "\r\r\n"),
    "blank lines": CSV.replace("\n", "\n\n"),
    "bars": CSV.replace(",", "|"),
    "spaces": SPACED,
    "padded": CSV.replace(",", " , "),
    "comma and tab": CSV.replace(",", ",\t"),
    "declared delimiter": "sep=:\n" + CSV.replace(",", ":"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "decimal commas, spaces": CSV.replace(",", " ").replace(".", ","),
    "decimal commas, quoted": FRAME.to_csv(index=False, decimal=","),
    "trailing delimiter": CSV.replace("\n", ",\n"),
    "trailing delimiter in the body": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "empty first column": numbered(",{1}\n", ",hour,a,b\n"),
    "time last": FRAME[["a", "b", "hour"]].to_csv(index=False),
    "shuffled": FRAME.iloc[[3, 0, 5, 1, 4, 2]].to_csv(index=False),
    "pandas index": FRAME.to_csv(),
    "pandas index, shuffled": FRAME.iloc[[3, 0, 5, 1, 4, 2]].to_csv(),
    "pandas index, twice": pd.read_csv(io.StringIO(FRAME.to_csv())).to_csv(),
    "time as the index": FRAME.set_index("hour").rename_axis(None).to_csv(),
    "R write.csv": numbered('"{}",{}\n', '"","hour","a","b"\n'),
    "R write.table": numbered('"{}",{}\n', '"hour","a","b"\n').replace(",", " "),
    "title": "Counts, by hour\n\n" + CSV,
    "date as title": "2024-01-31,,\n" + CSV,
    "settings": "Station,1234\nRate,0.5\n" + CSV,
    "title over spaces": "Counts for the year 2024 by hour\n" + SPACED,
    "units": f"{HEADER}\nh,mV,mV\n{BODY}",
    "units, none for time": f"{HEADER}\n,[kg],[kg]\n{BODY}",
    "numpy comment": "# made today\n# " + SPACED,
    "comment inside": CSV.replace("\n1.5,", "\n# paused, briefly\n1.5,"),
    "header twice": CSV.replace("\n1.5,", f"\n{HEADER}\n1.5,"),
    "footer": CSV + "Total,3836.55,1200.5\n\nSource: our own counts\n",
    "total under labels": numbered("x,{1}\n", "site,hour,a,b\n") + "Total,7.5,3836.55,1200.5\n",
    "error bars first": FRAME.assign(a_err=0.5)[["a_err", "hour", "a", "b"]].to_csv(index=False),
    "footer under spaces": SPACED + "6 rows written\n",
    "remarks": numbered('{1},"dry, calm\nall day"\n', "hour,a,b,remark\n"),
    "NUL in a remark": numbered("{1},dry\n", "hour,a,b,remark\n").replace("dry", "d\0y", 1),
}


@pytest.mark.parametrize("name", SAME)
def test_reads_the_same_table(name):
    table = read(SAME[name])
    assert table.names == ("a", "b")
    assert_array_equal(table.times, T)
    assert_array_equal(table.values, [A, B])


@pytest.mark.parametrize("path", sorted(INPUTS.glob("*.csv")), ids=lambda path: path.stem)
def test_saved_tables_agree_with_loadtxt_on_the_clean_one(path):
    expected = np.loadtxt(INPUTS / "clean.csv", delimiter=",", skiprows=1).T
    table = read_curves(path)
    assert table.n_empty == (4 if path.stem == "empty_cells" else 0)
    found = np.vstack([table.times, table.values])[:, :96]
    assert_array_equal(found, np.where(np.isnan(found), np.nan, expected))


@settings(max_examples=30)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=5, max_size=12),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from(".,"),
)
def test_returns_exactly_what_pandas_wrote(values, delimiter, decimal):
    frame = pd.DataFrame({"t": np.arange(len(values)) / 2, "a": values})
    text = frame.to_csv(index=False, sep=delimiter, decimal=decimal)
    assert_array_equal(read(text).values, [values])


@settings(max_examples=60)
@given(st.text('0123456789,,,;\t .:-/"#\n\n\naeT', max_size=80))
def test_nonsense_is_read_or_refused_in_one_line(text):
    try:
        outcome = repr(read(text)).splitlines()[0]
    except ValueError as error:
        outcome = str(error)
    assert "\n" not in outcome
    assert outcome.startswith("CurveTable") or ";" in outcome


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("title", "1 line above the table, starting at line 1: 'Counts by hour'"),
        ("footer", "2 lines below the table, starting at line 8: 'Total"),
        ("header twice", "1 line repeating the header"),
        ("comment inside", "1 line starting with #"),
        ("pandas index", "row numbers: 'column 1'"),
        ("time as the index", "Took 'column 1' as the time"),
        ("shuffled", "Sorted"),
    ],
)
def test_says_what_it_skipped_or_assumed(name, note):
    assert note in repr(read(SAME[name]))


@pytest.mark.parametrize("text", [BODY, "0,1,2\n" + BODY, "Counts\n" + BODY.replace(",", "\t")])
def test_no_sample_is_mistaken_for_a_header(text):
    table = read(text)
    assert_array_equal(table.times, T)
    assert_array_equal(table.values, [A, B])


def test_years_can_name_columns():
    table = read("hour,2023,2024\n" + BODY)
    assert_array_equal(table["2024"], B)
    assert "as the header" in table.notes[0]
    assert read("9,2023,2024\n" + BODY, header=1).names == ("2023", "2024")


def test_names_with_spaces_in_a_whitespace_table():
    table = read("time (h)   north side   south side\n" + BODY.replace(",", " "))
    assert (table.time_name, table.names) == ("time (h)", ("north side", "south side"))


def test_repeated_names_stay_apart():
    assert_array_equal(read("hour,a,a\n" + BODY)["a (column 3)"], B)


def test_a_delimiter_need_not_be_ascii():
    assert_array_equal(read(CSV.replace(",", "§"), delimiter="§").values, [A, B])


def test_bytes_that_windows_1252_lacks_are_still_text():
    assert_array_equal(read(b"t,\x81\x8d\x8f\x90,b\n" + BODY.encode()).values, [A, B])


def test_a_code_page_can_be_named():
    content = ("t,север,юг\n" + BODY).encode("cp1251")
    assert "Windows-1252" in read(content).notes[0]
    assert read(content, encoding="cp1251").names == ("север", "юг")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3\n1\n4\n1\n5\n", [[3, 1, 4, 1, 5]]),
        ("1\n2\n3\n4\n5\n", [[1, 2, 3, 4, 5]]),
        ("level\n3\n\n4\n1\n", [[3, np.nan, 4, 1]]),
        ("level\nNA\n3\n4\nNA\n", [[np.nan, 3, 4, np.nan]]),
        ("nan\n3\n4\n1\n", [[np.nan, 3, 4, 1]]),
        ("x,y\nNA,NA\n3,1\n,\n4,1\n2,7\n", [[np.nan, 3, np.nan, 4, 2], [np.nan, 1, np.nan, 1, 7]]),
        (",x,y\n0,3,1\n1,4,1\n2,2,7\n", [[3, 4, 2], [1, 1, 7]]),
        (",0\n0,3\n1,4\n2,2\n", [[3, 4, 2]]),
    ],
)
def test_without_a_time_column_gaps_keep_their_place(text, expected):
    table = read(text)
    assert table.times is None
    assert_array_equal(table.values, expected)


def test_empty_last_rows_are_reported_where_they_could_be_samples():
    assert "2 empty rows at the end" in read("x,y\n3,1\n4,1\n2,7\n,\n,\n").notes[0]


def test_curves_along_rows():
    data = np.random.default_rng(0).normal(size=(6, 20))
    assert_array_equal(
        read(pd.DataFrame(data[:2]).to_csv(header=False, index=False)).values, data[:2]
    )
    table = read(FRAME.T.to_csv(header=False), curves_in="rows")
    assert_array_equal(table["b"], B)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "12", "1,000"], [1234.5, 12, 1000]),
        (["1.234,5", "12", "1.000"], [1234.5, 12, 1000]),
        (["1.234.567", "1.000", "5"], [1234567, 1000, 5]),
        (["1 234,5", "1\xa0000", "1'000"], [1234.5, 1000, 1000]),
        (["12,34,567.5", "1", "2"], [1234567.5, 1, 2]),
        (["1.234", "2.345", "3.456"], [1.234, 2.345, 3.456]),
        (["\u22121.5", "(2.5)", "3.5-", "+4"], [-1.5, -2.5, -3.5, 4]),
        (["1.5D+02", "2e\u22121", ".5"], [150, 0.2, 0.5]),
        (["5%", "6.5 %", "7%"], [5, 6.5, 7]),
        (["-$1,200.50", "$3", "$4"], [-1200.5, 3, 4]),
        (["\uff0d\uff11\uff0e\uff15", "2", "3"], [-1.5, 2, 3]),
        (["1", "NA", "#N/A", "null", "-", "inf"], [1, *[np.nan] * 4, np.inf]),
    ],
)
def test_spellings_of_numbers(cells, expected):
    assert_allclose(column(*cells), expected, rtol=1e-15)


@pytest.mark.parametrize(
    ("cells", "delimiter", "point", "comma"),
    [
        (["1,234", "2,500", "7"], "\t", 1234, 1.234),
        (["1.234", "2.500", "7"], ";", 1.234, 1234),
        (["1.234", "987", "1.002"], "\t", 1.234, 1234),
    ],
)
def test_a_doubtful_mark_must_be_named(cells, delimiter, point, comma):
    with pytest.raises(ValueError, match=r"line 2, column 'a': '1.234' could .* decimal=','"):
        column(*cells, delimiter=delimiter)
    assert column(*cells, delimiter=delimiter, decimal=".")[0] == point
    assert column(*cells, delimiter=delimiter, decimal=",")[0] == comma


def test_another_column_settles_the_mark():
    assert read("t;a\n0,5;1.234\n1;2.000\n1,5;7\n").values[0, 0] == 1234


def test_a_title_does_not_settle_the_mark():
    with pytest.raises(ValueError, match="could have a decimal mark"):
        read("Version;1.2\nt;a;b\n0;1.234;5\n1;2.000;6\n2;7;4\n")


def test_one_column_of_decimal_commas_is_not_two_columns():
    text = "level\n3,5\n1,25\n4,5\n2,75\n"
    with pytest.raises(ValueError, match="decimal=','"):
        read(text)
    assert_array_equal(read(text, decimal=",").values, [[3.5, 1.25, 4.5, 2.75]])


def test_a_code_for_gaps_is_pointed_out_and_can_be_named():
    text = "t,a\n0,1.5\n1,-999.00\n2,2.5\n3,2\n"
    assert "missing=-999" in read(text).notes[0]
    assert_array_equal(read(text, missing=-999).values, [[1.5, np.nan, 2.5, 2]])


@pytest.mark.parametrize("row", ["0.0,", "1.0,", "2.5,"])
def test_a_row_with_no_time_is_counted(row):
    table = read(CSV.replace("\n" + row, "\n,"))
    assert (table.n_dropped, table.values.shape) == (1, (2, 5))
    assert "1 row with no time" in table.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no data"),
        (HEADER, "header but no rows"),
        (CSV.replace("1545.8", "ERR"), "line 4, column 'a': 'ERR' .* missing='ERR'"),
        (CSV.replace("1382.5", "<5"), "line 2, column 'a': '<5'"),
        (CSV.replace("\n0.0,", "\nabout 0,"), "line 2, column 'hour': 'about 0'"),
        (CSV.replace("\n2.5,", "\n2.5x,"), "line 7, column 'hour': '2.5x'"),
        (CSV.replace("1545.8", "1_5"), "'1_5' is not a number"),
        (CSV.replace("1545.8", '"15,8"'), "one mark"),
        (CSV.replace("1545.8", "15%"), "one unit"),
        (CSV.replace("1545.8", "1,545.8"), "line 4 has 4 cells"),
        (CSV.replace(".", ","), "line 2 has 6 cells"),
        (SPACED.replace("1545.8", ""), "line 4 has 2 cells.*write NA"),
        (CSV.replace("-7.25", '"-7.25'), "line 3 has a quotation mark"),
        ("day,hour,a\n1,24,5\n2,48,3\n3,72,4\n", "any of 'day', 'hour'.*time='hour'"),
        ("time,a,b\n0h00,1,2\n0h30,3,1\n1h00,2,2\n", "'0h00' is not a number, a clock time"),
        ('{"a": [1, 2, 3]}', "JSON"),
        (bytes(range(256)), "binary"),
        (b"\xd0\xcf\x11\xe0 old workbook", r"\.xls "),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


LONG = "band,mjd,mag,mag_err\n" + "".join(
    f"{band},{t},{offset + t % 3},0.{t + 1}\n"
    for band, offset in (("g", 17), ("r", 15))
    for t in (4, 0, 7, 2)
)


def test_a_long_table_with_error_bars():
    table = read(LONG, where={"band": "r"}, errors="mag_err")
    assert_array_equal(table.times, [0, 2, 4, 7])
    assert_array_equal(table.values, [[15, 17, 16, 16]])
    assert_array_equal(table.errors, [[0.1, 0.3, 0.5, 0.8]])
    whole = repr(read(LONG))
    assert "errors='mag_err'" in whole
    assert "where={'band': 'g'}" in whole
    with pytest.raises(ValueError, match=r"no row has 'z'.*'g', 'r'"):
        read(LONG, where={"band": "z"})


def test_a_series_may_be_called_total():
    assert read(LONG.replace("\nr,", "\nTotal,"), where={"band": "Total"}).values.shape == (1, 4)


def test_columns_by_name_in_any_case_or_by_position():
    assert_array_equal(read(CSV, time=1, values=["B", 2]).values, [B, A])
    assert_array_equal(read(BODY, values=3).times, T)
    assert read(CSV, time=False).names == ("hour", "a", "b")
    with pytest.raises(ValueError, match="no column 'c'; choose from 'hour', 'a', 'b'"):
        read(CSV, values="c")


def test_a_buffer_can_be_previewed_and_then_read():
    upload = io.BytesIO(LONG.encode())
    table = load_table(upload)
    roles = guess_roles(table)
    assert table.head(1) == (("g", "4", "18", "0.5"),)
    assert (roles.time, roles.values, table.n_rows) == (("mjd",), ("mag",), 8)
    assert roles.labels == {"band": ("g", "r")}
    assert read_curves(upload).values.shape == (1, 8)


def test_a_preview_survives_doubt_about_the_time():
    table = load_table(b"day,hour,a\n1,24,5\n2,48,3\n3,72,4\n")
    roles = guess_roles(table)
    assert (table.names, roles.time) == (("day", "hour", "a"), ())
    assert "could be any of" in roles.doubt


@pytest.mark.parametrize("names", [("T", "t_air"), ("day 1", "day 2")])
def test_curves_named_somewhat_like_a_time(names):
    assert read(f"angle,{','.join(names)}\n{BODY}").names == names


def test_a_name_alone_does_not_outrank_a_column_in_order():
    with pytest.raises(ValueError, match="any of 'day', 'angle'"):
        read("angle,day,b\n" + BODY)
