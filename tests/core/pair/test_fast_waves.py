"""Fast waves: hum, an oscillating signal, and detail finer than the samples."""

import numpy as np
import pytest
from noises import box
from rates import assert_rate
from shapes import TURN, covers, smooth, wrap
from uneven import simulate, warned

from curvereg import shift_test
from curvereg._core.cautions import TOO_COARSE

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")
T = np.arange(128) / 128


def pairs(shape, noise, reach, repeats=30):
    rng = np.random.default_rng(0)
    delay = rng.uniform(-reach, reach, repeats)
    return rng.normal(shape(T - np.array([0 * delay, delay])[..., None]), noise), delay


@pytest.mark.parametrize("periodic", [True, False])
def test_hum_is_left_out(periodic):
    curves, delay = pairs(smooth, 0.05, 0.1)
    phase = np.random.default_rng(1).random((2, delay.size, 1))
    x, y = curves + 0.15 * np.sin(TURN * (21.3 * T + phase))
    x[:, 40] = np.nan
    result = shift_test(x, y, period=1, periodic=periodic, nan_policy="omit")
    assert "hum" in result.method
    assert_rate(result.pvalue <= 0.05, at_most=0.08)
    assert_rate(covers(result, delay) & result.identified, at_least=0.9)


def test_a_window_of_a_plain_wave_does_not_tell_its_cycles_apart():
    curves, delay = pairs(lambda t: np.sin(TURN * 3.6 * t), 0.02, 0.3)
    assert_rate(covers(shift_test(*curves, period=1, periodic=False), delay), at_least=0.9)


@pytest.mark.parametrize("slow", [0, 1])
def test_a_burst_is_placed_within_its_cycle(slow):
    def burst(t):
        return np.sin(TURN * 14 * t) * np.exp(-(((t - 0.5) / 0.12) ** 2)) + slow * np.sin(5 * t)

    curves, delay = pairs(burst, 0.02, 0.1)
    result = shift_test(*curves, period=1, periodic=False)
    assert_rate(result.identified & (np.abs(result.shift - delay) < 5e-4), at_least=0.9)


def test_a_periodic_burst_is_not_taken_for_hum():
    def burst(t):
        return np.sin(TURN * 12 * t) * np.exp(-((wrap(t - 0.5) / 0.12) ** 2))

    curves, _ = pairs(burst, 0.02, 0.5, repeats=200)
    assert_rate(shift_test(*curves).pvalue <= 0.05, at_most=0.08)


@pytest.mark.parametrize("shape", [box(0.2), lambda t: np.exp(-((wrap(t - 0.4) / 0.03) ** 2))])
def test_hourly_samples_of_a_sharp_day_are_not_rejected_without_a_warning(shape):
    rng, t = np.random.default_rng(0), np.arange(96) / 24
    delay = rng.uniform(-0.5, 0.5, 50)
    x, y = rng.normal(shape(t - np.array([0 * delay, delay])[..., None]), 0.02)
    result = shift_test(x, y, times=t, period=1)
    silent = np.count_nonzero(result.pvalue <= 0.05) - warned(result, TOO_COARSE)
    assert_rate(np.arange(delay.size) < silent, at_most=0.08)


def test_a_plain_difference_between_smooth_days_is_not_blamed_on_the_sampling():
    result, _ = simulate("even, 24 a period", "white", 96, 50, other=lambda t: np.cos(2 * TURN * t))
    assert (result.pvalue <= 0.05).all()
    assert_rate(np.arange(50) < warned(result, TOO_COARSE), at_most=0.02)
