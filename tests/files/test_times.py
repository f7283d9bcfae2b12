"""Clock times and dates, checked against pandas' own."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from curvereg._files.curves import read_curves

STAMPS = pd.date_range("2024-03-11 06:30", periods=8, freq="9h")


def read(times, header="time,a", **options):
    delimiter = "," if "," in header else " "
    rows = [f"{time}{delimiter}{i % 3}" for i, time in enumerate(times)]
    return read_curves(io.StringIO("\n".join([header, *rows])), **options)


@pytest.mark.parametrize(
    ("form", "header"),
    [
        ("%Y-%m-%dT%H:%M:%S.%f", "time,a"),
        ("%Y/%m/%d %H:%M", "when,a"),
        ("%d/%m/%Y %H:%M", "time,a"),
        ("%m/%d/%y %I:%M %p", "time,a"),
        ("%d.%m.%Y %H:%M", "time,a"),
        ("%d-%b-%Y %H:%M", "time,a"),
        ('"%a, %B %d, %Y %H:%M"', "time,a"),
        ("%Y%m%d%H%M", "time,a"),
        ("%Y-%m-%d,%H:%M", "date,time,a"),
        ("%Y%m%d,%H:%M", "date,time,a"),
        ("%Y-%m-%d %H:%M", "date time a"),
        ("%Y-%m-%d %I:%M %p", "time a"),
    ],
)
def test_spellings_of_datetimes(form, header):
    table = read(STAMPS.strftime(form), header)
    assert_array_equal(table.times, STAMPS.to_numpy())
    assert table.names == ("a",)


def test_a_date_and_a_column_of_hours():
    stamps = pd.date_range("2024-03-11", periods=48, freq="h")
    rows = stamps.strftime("%Y-%m-%d,%H")
    with pytest.raises(ValueError, match=r"time=\['date', 'hour'\]"):
        read(rows, "date,hour,a")
    assert_array_equal(read(rows, "date,hour,a", time=["date", "hour"]).times, stamps.to_numpy())


def test_day_or_month_first_is_never_guessed():
    dates = ["01/02/2024", "01/03/2024", "01/04/2024"]
    with pytest.raises(ValueError, match=r"line 2.*'01/02/2024'.*dayfirst=True"):
        read(dates)
    assert read(dates, dayfirst=True).times[0] == np.datetime64("2024-02-01")
    assert read(dates, dayfirst=False).times[0] == np.datetime64("2024-01-02")


def test_zones_across_a_change_to_summer_time():
    stamps = pd.date_range("2024-03-31", periods=6, freq="h", tz="Europe/Paris")
    table = read(stamps)
    assert table.time_kind == "utc"
    assert_array_equal(table.times, stamps.tz_convert(None).to_numpy())
    assert_array_equal(read(stamps, local_time=True).times, stamps.tz_localize(None).to_numpy())


@pytest.mark.parametrize(
    ("times", "hours"),
    [
        (["0:00", "6:15", "24:00"], [0, 6.25, 24]),
        (["12:30 AM", "11:00 am", "12:30 PM", "1:00:36 PM"], [0.5, 11, 12.5, 13.01]),
        (["22:00", "23:00", "00:00", "01:00"], [22, 23, 24, 25]),
        (["01:00", "00:00", "23:00", "22:00"], [22, 23, 24, 25]),
        (["0 days 12:00:00", "1 days 00:00:00", "1 days 12:30:00"], [12, 24, 36.5]),
    ],
)
def test_clock_times_count_in_hours(times, hours):
    assert_allclose(read(times).times, hours)


def test_clock_times_without_a_colon():
    table = read([f"{hour:02}{minute:02}" for hour in range(24) for minute in (0, 30)])
    assert_array_equal(table.times, np.arange(48) / 2)


def test_repeated_times_are_kept_and_counted():
    table = read([0, 1, 1, 2])
    assert_array_equal(table.values, [[0, 1, 2, 0]])
    assert "1 row whose time repeats" in table.notes[0]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["2023-02-28", "2023-02-29", "2023-03-01"], "line 3.*not a date"),
        (["13/01/2024", "01/14/2024", "15/01/2024"], "line 3.*with the day first"),
        (["10:00", "10:75", "11:00"], "line 3.*not a time of day"),
        (["10:00", "10.5", "11:00"], "line 3.*not a clock time"),
        (["2024-01-01 10:00Z", "2024-01-01 11:00", "2024-01-01 12:00Z"], "line 3.*no zone"),
        (["2024-01-01 10:00 CST", "2024-01-01 11:00 CST"], "zone name.*local_time=True"),
    ],
)
def test_faults_are_named(times, message):
    with pytest.raises(ValueError, match=message):
        read(times)
