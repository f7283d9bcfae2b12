"""Files larger than the sample, which pandas parses."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from curvereg import read_curves
from curvereg._files import limits
from curvereg._files.formats import lines, text
from curvereg._files.load import load_table

N, DEEP = 900, 650
STAMPS = pd.date_range("2024-01-01", periods=N, freq="min")
FRAME = pd.DataFrame({"time": STAMPS, "a": np.random.default_rng(0).normal(size=N).round(4)})
FRAME["b"] = np.arange(N) * 7 % 900 + 100


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(text, "MANY_CELLS", 0)
    monkeypatch.setattr(lines, "BLOCK", 5000)
    monkeypatch.setattr(text, "HEAD", 400)


def written(frame=FRAME, deep=None, **options):
    """The frame as text, in which `deep` rewrites a line that the sample does not hold."""
    lines = frame.to_csv(index=False, lineterminator="\n", **options).split("\n")
    if deep:
        lines[DEEP - 1] = deep(lines[DEEP - 1])
    return "\n".join(lines).encode()


def test_pandas_reads_the_numbers_and_the_dates():
    assert [column.cells.dtype.kind for column in load_table(written()).columns] == ["M", "f", "i"]


SAME = {
    "plain": written(),
    "decimal commas": written(sep=";", decimal=","),
    "quoted": written(quoting=1, decimal=","),
    "spaces": written(sep=" ", date_format="%Y-%m-%dT%H:%M"),
    "utf-16": written().decode().encode("utf-16"),
    "Windows lines": written().replace(b"\n", b"\r\n"),
    "blank lines": written().replace(b"\n", b"\n\n"),
    "comment": written(deep="# paused, briefly\n{}".format),
    "header again": written(deep="time,a,b\n{}".format),
    "trailing delimiters": written(deep="{},,".format),
    "footer": written() + b"Total,1,2\n\nSource: our counts, all of them, by hand\n",
    "empty rows": written() + b",,\n" * 5000,
    "remarks": written(FRAME.assign(remark="dry,\ncalm")),
    "late code page": written(FRAME.assign(remark="a"), "{}é".format).decode().encode("cp1252"),
    "day first": written(date_format="%d.%m.%Y %H:%M"),
}


@pytest.mark.parametrize("name", SAME)
def test_reads_the_same_table(name):
    table = read_curves(SAME[name])
    assert_array_equal(table.times, STAMPS)
    assert_allclose(table.values, FRAME[["a", "b"]].T, rtol=1e-15)


def cell(j, new, mark=","):
    return lambda line: mark.join(new if i == j else old for i, old in enumerate(line.split(mark)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (written(deep=cell(1, "ERR")), "'a': 'ERR' is not a number"),
        (written(deep=cell(1, "1,5", ";"), sep=";"), "'1,5' is not a number with the decimal mark"),
        (written(deep=cell(1, "1.5", ";"), sep=";", decimal=","), "'1.5' is not a number with"),
        (written(FRAME[["time", "b"]], cell(1, "1.012", ";"), sep=";"), "'1.012' could have"),
        (written(deep=cell(0, "2024-02-30 00:00:00")), "not a date"),
        (written(deep=cell(0, "2024-01-02 00:00"), date_format="%Y-%m-%d %H:%MZ"), "no zone"),
        (written(deep=cell(0, "01/14/2024 00:00"), date_format="13/%m/%Y %H:%M"), "day first"),
        (written(deep="{},5".format), "has 4 cells"),
        (written(deep="{0},5\n2024-01-02 00:00:00,1".format), "has 4 cells"),
        (written(deep=cell(1, '"1')), "quotation mark"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_contradiction_further_down_is_found(content, message):
    with pytest.raises(ValueError, match=f"line {DEEP}.*{message}"):
        read_curves(content)


def test_one_date_far_down_settles_the_day_or_month():
    content = written(deep=cell(0, "13/01/2024 00:00"), date_format="%d/%m/%Y %H:%M")
    assert read_curves(content).times[-2] == STAMPS[-1]


def test_zones_that_change_far_down():
    stamps = pd.date_range("2024-03-30 15:00", periods=N, freq="min", tz="Europe/Paris")
    assert_array_equal(
        read_curves(written(FRAME.assign(time=stamps))).times, stamps.tz_convert(None)
    )


def test_gaps_and_short_lines_far_down():
    table = read_curves(written(deep=lambda line: cell(1, "n.a.")(line).rsplit(",", 1)[0]))
    assert np.isnan(table.values[:, DEEP - 2]).all()
    assert table.n_empty == 2
    assert f"1 short line as empty, starting at line {DEEP}" in table.notes[0]


def test_a_label_far_down_stays_as_written():
    content = written(FRAME.assign(b=np.arange(N) % 3), cell(2, "NA"))
    assert read_curves(content, where={"b": "NA"}).values.tolist() == [[FRAME.a[DEEP - 2]]]


def test_times_that_many_rows_share_are_left_to_pandas():
    frame = FRAME.assign(time=np.arange(N) // 20, b=np.arange(N) % 20)
    assert [c.cells.dtype.kind for c in load_table(written(frame)).columns] == ["i", "f", "O"]


def test_thousands_of_curves_are_taken_in_bulk():
    values = np.random.default_rng(0).normal(size=(20, 300)).round(3)
    frame = pd.DataFrame(values).add_prefix("cell ").assign(**{"cell 100": np.nan})
    frame = frame.rename(columns={"cell 150": "cell_sd"}).reset_index(names="time")
    content = written(frame.assign(drug=["NA"] * 19 + ["Low"]))
    assert len(load_table(content).columns) < 60
    table = read_curves(content, where={"drug": "NA"}, missing=values[3, 200])
    expected = np.delete(np.where(values == values[3, 200], np.nan, values), [100, 150], axis=1)
    assert_array_equal(table.values, expected[:19].T)


def test_a_longer_curve_beyond_the_sample_is_read_whole():
    rows = [f"g{i}," + ",".join(["0.5"] * (25 if i == DEEP else 22 + i % 2)) for i in range(N)]
    table = read_curves("\n".join(rows).encode(), curves_in="rows")
    assert_array_equal(table[f"g{DEEP}"], np.full(25, 0.5))


def test_many_curves_along_rows():
    values = np.random.default_rng(0).normal(size=(200, 48)).round(3)
    values[7, 7] = np.nan
    frame = pd.DataFrame(values).add_prefix("ZT").rename(index="g{}".format)
    assert_array_equal(read_curves(frame.to_csv().encode()).values, values)


def test_the_column_limit_is_checked_before_parsing(monkeypatch):
    monkeypatch.setattr(limits, "MAX_COLUMNS", 2)
    monkeypatch.setattr(pd, "read_csv", pytest.fail)
    with pytest.raises(ValueError, match="3 columns, past the limit"):
        read_curves(written())


def test_the_numbers_of_an_array_never_become_text():
    np.save(buffer := io.BytesIO(), np.ones((3, 50), np.float32))
    assert {column.cells.dtype.name for column in load_table(buffer).columns} == {"float32"}
