"""How different two curves on their own times are, and where."""

import numpy as np
import pytest
from rates import assert_rate
from shapes import TURN
from uneven import bands_leave_zero, simulate, with_second_harmonic

from curvereg import shift_test

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


@pytest.mark.parametrize(
    ("times", "noise", "n", "size"),
    [
        ("random, ten periods", "OU", 96, 0),
        ("three replicates", "white", 36, 0.3),
        ("even, a few omitted", "AR(1) 0.6", 96, 0.95),
    ],
)
def test_the_interval_covers_the_true_distance(times, noise, n, size):
    other, distance = with_second_harmonic(size)
    low, high = simulate(times, noise, n, 50, other=other)[0].distance_interval()
    assert_rate((low <= distance + 1e-9) & (distance <= high), at_least=0.9)
    assert_rate(high - low < 0.8, at_least=0.8)


@pytest.mark.parametrize(("times", "noise"), [("random, one period", "white"), ("window", "OU")])
def test_the_band_seldom_leaves_zero_for_one_shape(times, noise):
    assert_rate(bands_leave_zero(simulate(times, noise, 96, 50)[0]), at_most=0.08)


def test_the_band_leaves_zero_for_two():
    result, _ = simulate("random, ten periods", "OU", 96, 10, other=with_second_harmonic(0.6)[0])
    assert_rate(bands_leave_zero(result), at_least=0.9)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_three_distinct_times_give_finite_intervals():
    t = np.repeat(np.arange(3) / 3, 4)
    x, y = np.random.default_rng(0).normal(np.cos(TURN * np.array([t, t - 0.2])), 0.1)
    result = shift_test(x, y, times=t, period=1)
    low, high = result.confidence_interval()
    assert 0.1 < low < 0.2 < high < 0.3
    assert result.distance_interval().high < 1
