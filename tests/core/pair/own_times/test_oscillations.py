"""Fast waves in windows and in curves with gaps: hum, or the signal itself."""

import numpy as np
import pytest
from rates import assert_rate
from shapes import TURN, covers, smooth

from curvereg import shift_test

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
