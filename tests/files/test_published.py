"""Public data sets, read exactly as they are published."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import curvereg


@pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")
def test_traffic_on_weekdays_against_sundays(data_dir):
    path = data_dir / "traffic" / "Metro_Interstate_Traffic_Volume.csv"
    table = curvereg.read_curves(path, values="traffic_volume")
    days = curvereg.cut_cycles(table["traffic_volume"], np.timedelta64(1, "D"), times=table.times)
    weekdays = days.curves[np.is_busday(days.starts.astype("datetime64[D]"))]
    sundays = days.curves[np.is_busday(days.starts.astype("datetime64[D]"), weekmask="Sun")]
    assert curvereg.group_shift_test(weekdays, sundays, period=24, rng=0).pvalue <= 0.01

    frame = pd.read_csv(path, parse_dates=["date_time"])
    assert table.values.shape == (1, len(frame))
    stamps = frame.date_time.dt
    whole = (
        frame.groupby([stamps.normalize(), stamps.hour]).traffic_volume.mean().unstack().dropna()
    )
    assert len(whole) == 1214
    assert_allclose(weekdays, whole[whole.index.day_of_week < 5])
    assert_allclose(sundays, whole[whole.index.day_of_week == 6])


def test_weather_stations_agree_with_pandas(data_dir):
    path = data_dir / "weather" / "canadian_temperature_C.csv"
    table, frame = curvereg.read_curves(path), pd.read_csv(path, index_col="day")
    assert table.names == tuple(frame.columns)
    assert_array_equal(table.times, frame.index)
    assert_allclose(table.values, frame.T)


def test_a_light_curve_agrees_with_pandas(data_dir):
    path = data_dir / "lightcurves" / "rrlyrae_4099.csv"
    table = curvereg.read_curves(path, where={"band": "r"}, errors="mag_err")
    frame = pd.read_csv(path).query("band == 'r'").sort_values("mjd")
    found = [table.times, table["mag"], table.errors[0]]
    assert_allclose(found, frame[["mjd", "mag", "mag_err"]].T, rtol=1e-14)
