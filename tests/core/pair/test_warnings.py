import warnings

import numpy as np
import pytest
from rates import assert_rate
from scipy.signal import lfilter
from shapes import TURN, smooth

from curvereg import CurveregWarning, shift_test

N = 256
T = np.arange(N) / N
OWN_TIMES = {"times": T + np.random.default_rng(0).uniform(0, 0.5 / N, N), "period": 1}
both_engines = pytest.mark.parametrize("where", [{"period": 1}, OWN_TIMES], ids=["grid", "own"])


def noise(*shape):
    return np.random.default_rng(1).standard_normal((2, *shape, N))


@both_engines
@pytest.mark.parametrize("repeats", [0, 2, 3])
def test_no_signal_or_a_repeating_shape_is_not_identified(where, repeats):
    curves = smooth(repeats * where.get("times", T)) + 0.1 * noise(100)
    with pytest.warns(CurveregWarning, match="not identified"):
        result = shift_test(*curves, **where)
    assert_rate(result.identified, at_most=0.02)
    low, high = result.confidence_interval()
    np.testing.assert_allclose((high - low)[~result.identified], 1)
    assert "not identified" in result.warnings[0]


@pytest.mark.filterwarnings("ignore:The shift is not identified")
@pytest.mark.parametrize("level", [0, 0.05])
@pytest.mark.parametrize(("trend", "gain"), [(np.positive, False), (np.exp, True)])
def test_a_trend_that_hides_its_delay_is_not_identified(trend, gain, level):
    curves = trend(3 * np.array([[T], [T - 0.1]])) + level * noise(10)
    with pytest.warns(CurveregWarning, match="plain trend"):
        assert not shift_test(*curves, periodic=False, gain=gain).identified.any()


def test_an_exponential_shows_its_delay_if_the_gain_is_fixed():
    x, y = np.exp(3 * np.array([T, T - 0.1])) + 0.01 * noise()
    assert shift_test(x, y, period=1, periodic=False).shift == pytest.approx(0.1, abs=0.002)


def test_identical_repeating_curves_have_no_shift():
    with pytest.warns(CurveregWarning, match="not identified"):
        assert shift_test(np.sin(4 * TURN * T), np.sin(4 * TURN * T)).shift == pytest.approx(0)


@both_engines
def test_correlated_noise_is_reported(where):
    with pytest.warns(CurveregWarning, match="not white"):
        shift_test(*smooth(T) + 0.05 * lfilter([1], [1, -0.8], noise()), **where, noise="white")


def test_hum_in_the_noise_band_is_reported():
    x, y = smooth(T) + 0.05 * noise()
    with pytest.warns(CurveregWarning, match="not white"):
        shift_test(x + 0.1 * np.sin(100 * TURN * T), y, noise="white")


@both_engines
def test_error_bars_that_are_too_small_are_reported(where):
    with pytest.warns(CurveregWarning, match="absolute_sigma=False"):
        shift_test(*smooth(T) + 0.15 * noise(), sigma=0.05, **where)


@pytest.mark.filterwarnings(
    "ignore:The shift is not", "ignore:What is left", "ignore:The curves differ"
)
@pytest.mark.parametrize("level", [0.01, 0.3])
def test_windows_with_a_trend_are_reported(level):
    x, y = smooth(np.array([T, T - 0.1])) + 2 * np.array([T, T - 0.1]) + level * noise()
    with pytest.warns(CurveregWarning, match="periodic=False"):
        shift_test(x, y)


@both_engines
def test_false_alarms_are_rare(where):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pairs = np.swapaxes(smooth(where.get("times", T)) + 0.2 * noise(200), 0, 1)
        assert_rate([bool(shift_test(*pair, **where).warnings) for pair in pairs], at_most=0.005)
