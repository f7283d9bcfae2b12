"""A table that is loaded once and asked many times, from a file or a data frame."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from curvereg import read_curves
from curvereg._files.load import load_table
from curvereg._files.roles import guess_roles
from curvereg._files.selection import take_curves

STAMPS = pd.date_range("2024-03-31", periods=8, freq="h", tz="Europe/Paris")
VALUES = np.array([3, 1, 4, 1, 5, 9, 2, 6.5])
LAB = pd.DataFrame(
    {
        "mouse": np.repeat([7, 8], 4),
        "diet": ["None", "Fat"] * 4,
        "hour": [6, 0, 18, 12] * 2,
        "level": VALUES,
    }
)


@pytest.mark.parametrize("source", [LAB, LAB.convert_dtypes(), LAB.to_csv(index=False).encode()])
def test_labels_stay_with_their_rows(source):
    table = pickle.loads(pickle.dumps(load_table(source)))
    assert guess_roles(table).labels == {"mouse": ("7", "8"), "diet": ("None", "Fat")}
    picked = take_curves(table, labels=["mouse"], where={"diet": "Fat"})
    expected = LAB.query("diet == 'Fat'").sort_values("hour", kind="stable")
    assert_array_equal(picked.rows, expected.index)
    assert_array_equal(table.labels("mouse")[picked.rows], expected.mouse.astype(str))
    assert_array_equal([picked.curves.times, *picked.curves.values], expected[["hour", "level"]].T)
    assert take_curves(table, where={"mouse": 7.0}).rows.max() == 3


def test_an_index_of_dates_is_the_time():
    series = pd.Series(VALUES, STAMPS, name="level")
    assert_array_equal(read_curves(series).times, STAMPS.tz_convert(None))
    assert_array_equal(read_curves(series, local_time=True).times, STAMPS.tz_localize(None))


@pytest.mark.parametrize(
    "times",
    [
        pd.to_timedelta(np.arange(8), "h"),
        [dt.time(hour) for hour in range(8)],
        pd.Categorical([f"{hour}:00" for hour in range(8)]),
        np.arange(8.0),
    ],
)
def test_an_index_of_hours_is_the_time(times):
    assert_array_equal(read_curves(pd.Series(VALUES, times)).times, np.arange(8))


def test_the_numbering_of_a_filtered_frame_is_not_the_time():
    assert read_curves(LAB[["level"]].iloc[[0, 1, 4, 6, 7]]).times is None


def test_an_index_in_larger_steps_is_the_time():
    assert_array_equal(read_curves(pd.Series(VALUES, 3 * np.arange(8))).times, 3 * np.arange(8))


def test_the_times_are_not_shared_with_the_callers_frame():
    frame = pd.DataFrame({"t": np.arange(8.0), "level": VALUES})
    read_curves(frame).times[0] = 5
    assert frame.t[0] == 0


def test_a_step_starts_anew_in_each_series():
    picked = take_curves(load_table(LAB[["mouse", "level"]]), labels=["mouse"], step=6)
    assert_array_equal(picked.curves.times, np.repeat([0, 6, 12, 18], 2))


def test_a_clock_starts_anew_in_each_series():
    frame = LAB.assign(hour=["12:00", "18:00", "0:00", "6:00"] * 2)
    picked = take_curves(load_table(frame), values="level", labels=["mouse"])
    assert_array_equal(picked.curves.times, np.repeat([12, 18, 24, 30], 2))
