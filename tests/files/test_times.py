"""Clock times and dates, checked against pandas' own."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from curvereg._core.advice import message_of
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


@pytest.mark.parametrize(
    "form",
    [
        "%a %b %d %H:%M:%S %Y",
        "%a %b %d %H:%M:%S UTC %Y",
        "%a %b %d %Y %H:%M:%S GMT+0000 (UTC)",
        '"%A, %d %B %Y at %I:%M %p"',
        '"%B %dth, %Y %H:%M"',
        "%d/%b/%Y:%H:%M:%S +0000",
        "%d%b%Y:%H:%M:%S",
        "%d%b%y:%H:%M:%S",
        "%d-%b-%y %H:%M",
        "%Y %b %d %H:%M",
        "%Y-%b-%d %H:%M",
        "%H:%M %d/%m/%Y",
        "%d-%m-%y %H:%M",
        "%d.%m.%Y %H.%M",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d %H:%M",
        "%Y:%m:%d %H:%M:%S",
        "%Y-%m-%d_%H-%M-%S",
        "%Y-%m-%d %Hh%M",
        "%Y年%m月%d日 %H:%M",
        "%y/%m/%d %H:%M",
    ],
)
def test_stamps_under_any_name(form):
    assert_array_equal(read(STAMPS.strftime(form), "Recorded,a").times, STAMPS.to_numpy())


@pytest.mark.parametrize(
    "cells",
    [
        ["Jan 2024", "Feb 2024", "Mar 2024"],
        ["2024/1", "2024/2", "2024/3"],
        ["1/2024", "2/2024", "3/2024"],
        ["3/14/2024 11 AM", "3/14/2024 12 PM", "3/14/2024 1 PM"],
        ["2024-03-14T01", "2024-03-14T02", "2024-03-15"],
        ["2024-03-14 00:00:00.000000250", "2024-03-14 00:00:00.000000500"],
        ["14 Mar 2024 00:00:00.000001", "14 Mar 2024 00:00:00.000002"],
    ],
)
def test_what_pandas_reads(cells):
    assert_array_equal(read(cells, "when,a").times, pd.to_datetime(cells, format="mixed"))


def test_quarters():
    quarters = pd.period_range("2024Q1", periods=5, freq="Q")
    assert_array_equal(read(quarters).times, quarters.to_timestamp())


LONGER = pd.date_range("2024-02-27", periods=120, freq="90min")


@pytest.mark.parametrize(
    ("form", "header"),
    [
        ("%Y,%m,%d,%H,%M", "Year,Month,Day,Hour,Minute,a"),
        ("%y %m %d %H %M", "#YY MM DD hh mm a"),
        ("%d,%b,%Y,%H:%M", "day,month,year,time,a"),
        ("%Y,%j,%H%M", "year,doy,hour,a"),
    ],
)
def test_parts_of_a_date_are_joined(form, header):
    table = read(LONGER.strftime(form), header)
    assert_array_equal(table.times, LONGER.to_numpy())
    assert table.names == ("a",)


@pytest.mark.parametrize(
    ("form", "header"),
    [("%Y,%m,%d,%H,%M", "A,B,C,D,E,a"), ("%Y%m%d,%H%M", "A,B,a"), ("%d.%m.%Y,%H%M%S", "A,B,a")],
)
def test_parts_with_other_names_are_joined_in_the_order_given(form, header):
    table = read(LONGER.strftime(form), header, time=header.split(",")[:-1])
    assert_array_equal(table.times, LONGER.to_numpy())


@pytest.mark.parametrize(
    ("form", "header"),
    [
        ("%Y%m%d,%H%M", "Date,HrMn,a"),
        ("%Y,%m,%d,%H%M", "Year,Month,Day,Time,a"),
        ("%y%m%d", "date,a"),
    ],
)
def test_the_advice_on_dates_in_doubt_leads_to_them(form, header):
    stamps = LONGER if "%H" in form else pd.date_range("2024-02-20", periods=20)
    with pytest.raises(ValueError, match=r"repeat|may be") as caught:
        read(stamps.strftime(form), header)
    cure = dict(message_of(caught.value).options[:1])
    assert_array_equal(read(stamps.strftime(form), header, **cure).times, stamps.to_numpy())


def test_whole_hours_without_a_colon_are_told_from_hundreds():
    cells = [100 * hour for hour in range(24)]
    assert_array_equal(read(cells, "Hour,a").times, np.arange(24))
    assert_array_equal(read(cells, "time (ms),a").times, cells)


def test_a_day_and_an_hour_count_in_hours():
    rows = [f"{hour // 24},{hour % 24}" for hour in range(30)]
    assert_array_equal(read(rows, "day,hour,a").times, np.arange(30))


def test_parts_that_make_no_date_are_refused():
    with pytest.raises(ValueError, match=r"line 3.*make no date"):
        read(["2023,2,28", "2023,2,29", "2023,3,1"], "year,month,day,a")


def test_a_year_that_may_be_first_or_last_is_asked_about():
    dates = ["24/03/04", "24/03/05", "24/03/06"]
    with pytest.raises(ValueError, match="year first or last") as caught:
        read(dates)
    first, last = (read(dates, **dict([cure])) for cure in message_of(caught.value).options)
    assert (first.times[1], last.times[1]) == tuple(np.array(["2024-03-05", "2005-03-24"], "M8[D]"))


@pytest.mark.parametrize(
    ("form", "header", "date_format"),
    [
        ("%y%m%d%H%M", "code,a", "%y%m%d%H%M"),
        ("%y/%m/%d %H:%M", "time,a", "%y/%m/%d"),
        ("%y/%m/%d,%H:%M", "date,time,a", "%y/%m/%d %H:%M"),
        ("%Y|%j|%H:%M", "stamp,a", "%Y|%j|%H:%M"),
    ],
)
def test_a_date_format(form, header, date_format):
    table = read(STAMPS.strftime(form), header, date_format=date_format, delimiter=",")
    assert_array_equal(table.times, STAMPS.to_numpy())


@pytest.mark.parametrize("date_format", ["%H:%M", "%d/%m/%Y", "%Q"])
def test_a_date_format_that_does_not_fit_is_refused(date_format):
    with pytest.raises(ValueError, match="follow"):
        read([0.5, 1.5, 2.5], date_format=date_format)
