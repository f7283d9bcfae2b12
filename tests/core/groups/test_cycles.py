import numpy as np
import pandas as pd
import pytest

from curvereg import cut_cycles, cut_events


@pytest.mark.parametrize("minute", [0, 30, 53])
def test_days_agree_with_a_pandas_pivot(minute):
    rng = np.random.default_rng(0)
    hours = rng.permutation(np.r_[np.delete(np.arange(5, 240), [50, 51, 140]), 30, 30, 100])
    times = pd.Timestamp(2023, 3, 1, 0, minute) + pd.to_timedelta(hours, "h")
    table = pd.DataFrame({"day": times.floor("D"), "hour": times.hour, "v": rng.random(hours.size)})
    expected = table.pivot_table("v", "day", "hour")
    days = cut_cycles(table["v"], pd.Timedelta("1D"), times=times)
    np.testing.assert_allclose(days, expected.dropna())
    assert (days.starts == expected.dropna().index).all()
    assert days.n_dropped == 3
    every = cut_cycles(table["v"], pd.Timedelta("1D"), times=times, keep_incomplete=True)
    np.testing.assert_allclose(every.curves, expected)


def test_a_period_in_samples_with_channels():
    series = np.arange(46.0).reshape(2, 23)
    expected = series[:, :20].reshape(2, 4, 5).swapaxes(0, 1)
    np.testing.assert_array_equal(cut_cycles(series, 5).curves, expected)


def test_a_fractional_period_does_not_drift():
    cycles = cut_cycles(np.sin(2 * np.pi * np.arange(5000) / 100.4), 100.4)
    assert cycles.curves.shape == (49, 100)
    assert np.ptp(cycles.curves, axis=0).max() < 2 * np.pi / 100


def test_events_at_the_ends_or_on_a_gap_are_counted():
    signal = np.where(np.arange(30) == 20, np.nan, np.arange(30))
    windows = cut_events([signal, -signal], [1, 2, 10.4, 19, 27, 28], before=2, after=3)
    assert (windows.kept.tolist(), windows.n_dropped) == ([1, 2, 4], 3)
    np.testing.assert_array_equal(windows.curves[1, 1], -np.arange(8, 13))


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="no cycle has all"):
        cut_cycles(np.arange(10), 24)
    with pytest.raises(ValueError, match="fewer than two samples"):
        cut_cycles(np.arange(10), 1, times=60 * np.arange(10))
    with pytest.raises(ValueError, match="sample numbers"):
        cut_events(np.arange(10), [0.1, 0.2], before=2, after=2)
