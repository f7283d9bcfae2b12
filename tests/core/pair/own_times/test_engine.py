"""Irregular times, gaps, error bars, datetimes and windows."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from noises import sharing_pairs
from rates import assert_rate
from shapes import OWN_TIMES, TURN, WINDOWS, at_own_times, covers, peaked, smooth, windows

from curvereg import shift_test

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")

REPEATS = 300


@pytest.mark.parametrize("case", OWN_TIMES.values(), ids=OWN_TIMES)
def test_level_and_coverage(case):
    result, delay = at_own_times(REPEATS, **case)
    assert_rate(result.pvalue <= 0.05, at_least=0.02, at_most=0.06)
    assert_rate(covers(result, delay), at_least=0.93, at_most=0.97)
    assert_rate(result.identified, at_least=0.95)
    assert np.median(result.gain) == pytest.approx(case.get("factor", 1), rel=0.01)


def test_level_on_pure_noise():
    assert_rate(at_own_times(REPEATS, shape=np.zeros_like)[0].pvalue <= 0.05, at_most=0.06)


def test_a_peak_hidden_in_a_gap_gives_no_false_confidence():
    result, delay = at_own_times(200, shape=peaked, sizes=(100, 100), noise=(0.1, 0.1), seen=0.7)
    assert_rate(result.pvalue <= 0.05, at_most=0.06)
    assert_rate(covers(result, delay), at_least=0.93)


def test_a_difference_is_found():
    rng = np.random.default_rng(1)
    tx, ty = rng.uniform(0, 9, (2, 100, 70))
    x, y = smooth(tx), smooth(ty - 0.2) + 0.4 * np.cos(5 * TURN * ty)
    result = shift_test(rng.normal(x, 0.2), rng.normal(y, 0.2), times=tx, times_y=ty, period=1)
    assert_rate(result.pvalue <= 0.05, at_least=0.95)


def test_noise_free_curves_give_the_exact_shift():
    tx, ty = np.random.default_rng(2).uniform(0, 100, (2, 50))
    result = shift_test(smooth(tx / 7), 2 + smooth((ty - 3) / 7), times=tx, times_y=ty, period=7)
    assert (result.shift, result.offset) == pytest.approx((3, 2), abs=1e-7)
    assert result.pvalue > 0.99
    np.testing.assert_allclose(result.aligned, smooth(tx / 7), atol=1e-6)


def test_grids_that_start_apart_or_differ_in_size():
    t = np.arange(40) / 40
    order = np.random.default_rng(3).permutation(40)
    ty = t + 5.137
    result = shift_test(smooth(t[order]), smooth(ty - 0.3), times=t[order], times_y=ty, period=1)
    assert result.shift == pytest.approx(0.3)
    np.testing.assert_allclose(result.aligned, smooth(t[order]), atol=1e-9)
    assert shift_test(smooth(t), smooth(t[::2] - 0.3), period=1).shift == pytest.approx(0.3)


def test_omitting_equals_deleting_and_keeps_the_level():
    rng = np.random.default_rng(4)
    t = np.arange(64) / 64
    x, y = smooth(np.array([t, t - 0.2]))[:, None] + 0.2 * rng.standard_normal((2, REPEATS, 64))
    x[:, 10:20] = np.nan
    y[rng.random(y.shape) < 0.2] = np.inf
    result = shift_test(np.ma.masked_invalid(x), y, period=1, nan_policy="omit")
    assert_rate(result.pvalue <= 0.05, at_least=0.02, at_most=0.06)
    assert_rate(covers(result, 0.2), at_least=0.93, at_most=0.97)
    a, b = np.isfinite(x[0]), np.isfinite(y[0])
    deleted = shift_test(x[0, a], y[0, b], times=t[a], times_y=t[b], period=1)
    assert (result.shift[0], result.pvalue[0]) == pytest.approx((deleted.shift, deleted.pvalue))
    assert result.n_omitted[0] == 128 - a.sum() - b.sum()


def test_channels_on_own_times():
    rng = np.random.default_rng(5)
    tx, ty = rng.uniform(0, 1, (2, 70))
    x = rng.normal([smooth(tx), 10 * peaked(tx)], [[0.2], [2]], (REPEATS, 2, 70))
    y = rng.normal([smooth(ty - 0.4), 10 * peaked(ty - 0.4)], [[0.2], [2]], (REPEATS, 2, 70))
    result = shift_test(x, y, times=tx, times_y=ty, period=1, channel_axis=1)
    assert_rate(result.pvalue <= 0.05, at_most=0.06)
    assert_rate(covers(result, 0.4), at_least=0.93, at_most=0.97)
    late = np.stack([y[0, 0], rng.normal(10 * peaked(ty - 0.45), 2)])
    assert shift_test(x[0], late, times=tx, times_y=ty, period=1, channel_axis=0).pvalue < 1e-4


@pytest.mark.parametrize(("seen", "n_freq"), [(0.1, "auto"), (0.5, 12)])
def test_a_gap_that_leaves_frequencies_undetermined_is_named(seen, n_freq):
    t = np.linspace(0, seen, 200)
    with pytest.raises(ValueError, match=rf"widest gap is {1 - seen:.0%}"):
        shift_test(smooth(t), smooth(t), times=t, period=1, n_freq=n_freq)


@pytest.mark.parametrize("period", [np.timedelta64(1, "D"), timedelta(days=1), pd.Timedelta("1D")])
@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
def test_datetimes(period, zone):
    minutes = np.random.default_rng(6).integers(0, 30 * 1440, 80)
    stamps = pd.Timestamp("2024-05-01", tz=zone) + pd.to_timedelta(minutes, "min")
    x, y = smooth(minutes / 1440), smooth((minutes - 150) / 1440)
    result = shift_test(x, y, times=pd.Series(stamps), period=period)
    assert pd.Timedelta(result.shift) / pd.Timedelta("1min") == pytest.approx(150, abs=1e-3)
    low, high = result.confidence_interval()
    assert low <= result.shift <= high
    assert result.to_dict()["shift"] == pytest.approx(2.5)


@pytest.mark.parametrize("signal", WINDOWS.values(), ids=WINDOWS)
def test_windows_of_a_longer_signal(signal):
    x, y, delay = windows(signal, 200)
    result = shift_test(x, y, periodic=False)
    assert_rate(result.pvalue <= 0.05, at_most=0.06)
    assert_rate(covers(result, delay), at_least=0.93)
    assert np.median(abs(result.shift - delay)) < 0.5


def test_channels_that_share_their_noise_count_for_fewer():
    x, y, delay = sharing_pairs("white", 4, 0.9, 100, np.random.default_rng(8))
    x[:, 0, 7] = y[:, 1, 40] = np.nan
    result = shift_test(x, y, period=1, channel_axis=1, nan_policy="omit")
    assert_rate(result.pvalue <= 0.05, at_most=0.08)
    assert_rate(covers(result, delay), at_least=0.9)
