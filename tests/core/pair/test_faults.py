"""Mistakes that shift estimators are known for, and input that must be refused."""

import dataclasses
import json

import numpy as np
import pytest
from shapes import covers, peaked, smooth, wrap

from curvereg import fourier_test, shift_test

pytestmark = pytest.mark.filterwarnings("error")

T = np.arange(96) / 96
NOISE = 0.02 * np.random.default_rng(0).standard_normal((2, 96))
X = smooth(T) + NOISE[0]


@pytest.mark.parametrize("x", [X, smooth(T), peaked(T), NOISE[0], 1.0 * (T < 0.3), np.eye(96)[5]])
def test_roll_is_positive_and_swapping_negates(x):
    result = shift_test(x, np.roll(x, 3))
    assert result.shift == pytest.approx(3, abs=1e-9)
    assert result.pvalue > 0.99
    np.testing.assert_allclose(result.aligned, x, atol=1e-9)
    assert shift_test(np.roll(x, 3), x).shift == pytest.approx(-3, abs=1e-9)


@pytest.mark.parametrize("delay", [0, 1e-4, -1e-4, 0.4999, 0.5, 0.5001, 0.9999, 1])
def test_shifts_near_the_wrap(delay):
    result = shift_test(X, smooth(T - delay) + NOISE[1], period=1)
    low, high = result.confidence_interval()
    assert -0.5 < result.shift <= 0.5
    assert low < result.shift < high < low + 0.005
    assert abs(wrap(result.shift - delay)) < 4 * result.shift_se


def test_exactly_half_a_period_is_positive():
    assert shift_test(X, np.roll(X, 48)).shift == pytest.approx(48)


@pytest.mark.parametrize(("dtype", "scale", "base"), [(np.int16, 17000, 0), (np.uint8, 65, 128)])
def test_integers_count_as_floats(dtype, scale, base):
    x, y = ((base + scale * v).astype(dtype) for v in (X, smooth(T - 0.3) + NOISE[1]))
    assert shift_test(x, y).to_dict() == shift_test(x.astype(float), y.astype(float)).to_dict()


@pytest.mark.parametrize("n", [63, 64, 67, 1009])
def test_any_length_gives_a_fractional_shift_exactly(n):
    t = np.arange(n) / n
    result = shift_test(peaked(t), peaked(t - 0.1234), period=1)
    assert result.shift == pytest.approx(0.1234, abs=1e-9)
    assert result.pvalue > 0.99


def test_itself_and_an_unrelated_shape():
    assert shift_test(X, X).pvalue > 0.999
    assert 0 < shift_test(X, peaked(T) + NOISE[1]).pvalue < 1e-4
    assert 0 < shift_test(X, peaked(T) + NOISE[1], noise="white").pvalue < 1e-50


def test_shift_is_in_the_units_of_the_period():
    assert shift_test(X, np.roll(X, 24), period=24).shift == pytest.approx(6)


@pytest.mark.parametrize("period", [24, None])
def test_times_that_hold_both_ends(period):
    hours = np.linspace(0, 24, 49)
    result = shift_test(smooth(hours / 24), smooth((hours - 5.2) / 24), times=hours, period=period)
    assert (result.shift, result.period) == pytest.approx((5.2, 24))
    np.testing.assert_allclose(result.aligned, smooth(hours / 24), atol=1e-9)


def test_both_ends_measured_separately():
    hours = np.linspace(0, 24, 96)
    x, y = smooth(hours / 24) + NOISE[0] / 100, smooth((hours - 5.2) / 24) + NOISE[1] / 100
    assert shift_test(x, y, times=hours, period=24).shift == pytest.approx(5.2, abs=5e-4)


def test_fixed_frequencies_give_the_papers_test():
    y = smooth(T - 0.2) + NOISE[1]
    coeffs = np.fft.rfft([X, y])[:, 1:7].conj() / 96
    paper = fourier_test(*coeffs, np.ones(6), sigma=0.02 / np.sqrt(192))
    result = shift_test(X, y, n_freq=6, sigma=0.02, period=2 * np.pi, noise="white")
    assert (result.statistic, result.pvalue, result.shift) == pytest.approx(
        dataclasses.astuple(paper)
    )


def test_result_is_frozen_readable_and_serialisable():
    result = shift_test(X, smooth(T - 0.25) + NOISE[1], period=24)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.shift = 0
    assert f"shift={result.shift:.4g}" in repr(result)
    assert json.loads(json.dumps(result.to_dict()))["pvalue"] == result.pvalue
    assert covers(result, result.shift + 1.9 * result.shift_se)
    profile, curves = result.fit_profile(), result.curves()
    assert profile.shifts[profile.misfit.argmin()] == pytest.approx(6, abs=0.15)
    np.testing.assert_allclose(curves.aligned, smooth(curves.times_aligned / 24), atol=0.1)


def spoil(value):
    return np.where(np.arange(96) == 17, value, X)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": np.full(96, 0.1)}, "x is constant"),
        ({"y": [X, np.ones(96)]}, r"y\[1\] is constant"),
        ({"x": X[:3], "y": X[:3]}, "too few samples"),
        ({"x": X[:, None]}, "transpose"),
        ({"x": []}, "too few samples"),
        ({"x": X + 1j}, "complex"),
        ({"x": X.astype(str)}, "text"),
        ({"x": X.astype(str).astype(object)}, "text"),
        ({"x": spoil(np.nan)}, r"x\[17\] is NaN.*nan_policy"),
        ({"y": spoil(np.inf)}, r"y\[17\] is infinite"),
        ({"y": np.ma.masked_array(X, np.arange(96) == 17)}, r"y\[17\] is NaN or masked"),
        ({"y": [X, np.ma.masked_array(X, np.arange(96) == 17)]}, r"y\[1, 17\]"),
        ({"y": X[:50]}, "96 samples and y has 50"),
        ({"x": [X] * 2, "y": [X] * 3}, "group_shift_test"),
        ({"x": np.broadcast_to(1.0, 10_000_001)}, "limit"),
        ({"period": 0}, "positive"),
        ({"period": "24h"}, "timedelta"),
        ({"sigma": 0}, "positive"),
        ({"sigma": np.ones(5)}, "one for each sample"),
        ({"n_freq": 48}, "at most 46"),
        ({"n_freq": 2.5}, "whole number"),
        ({"weights": "hann"}, "choose one of"),
        ({"nan_policy": "propagate"}, "'raise' or 'omit'"),
        ({"times": T[:50]}, "one time for each sample"),
        ({"times": T**2}, "give period"),
        ({"times": spoil(np.nan), "period": 1}, r"times\[17\]"),
        ({"times": np.arange(96).astype("M8[h]"), "period": 24}, "timedelta"),
        ({"times": np.arange(96), "period": 1}, "determine 0 frequencies"),
        ({"channel_axis": 0}, "last axis"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        shift_test(**{"x": X, "y": X} | change)
