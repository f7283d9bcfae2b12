"""Symmetries that hold for any curves, on an even grid and off it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapes import smooth, wrap

from curvereg import shift_test

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


@st.composite
def cases(draw, own_times=True):
    n = draw(st.integers(24, 130))
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    options = {"period": 1, "gain": draw(st.booleans())}
    times = np.arange(n) / n
    if own_times and draw(st.booleans()):
        times = options["times"] = times + rng.uniform(0, 1 / n, n)
    level = draw(st.sampled_from([0.01, 0.1, 0.3]))
    delay = draw(st.floats(-0.5, 0.5))
    x, y = smooth(np.array([times, times - delay])) + level * rng.standard_normal((2, n))
    return x, y, options


def assert_same(result, other, shift):
    assert abs(wrap(other.shift - shift)) < 0.01 * result.shift_se
    assert other.pvalue == pytest.approx(result.pvalue, rel=1e-3)


@given(cases(own_times=False))
def test_swapping_negates_the_shift(case):
    # The default reads the noise's size at the times of x, so for it see the next test.
    x, y, options = case
    options |= {"noise": "white"}
    result, swapped = shift_test(x, y, **options), shift_test(y, x, **options)
    assert_same(result, swapped, -result.shift)
    assert swapped.gain * result.gain == pytest.approx(1)


@given(cases())
def test_swapping_agrees_within_a_fraction_of_the_error(case):
    x, y, options = case
    result, swapped = shift_test(x, y, **options), shift_test(y, x, **options)
    assert abs(wrap(result.shift + swapped.shift)) < 0.1 * result.shift_se


@given(cases(own_times=False), st.integers(-200, 200))
def test_rolling_adds_to_the_shift(case, steps):
    # The default allows for the step at the ends of correlated noise, which rolling moves.
    x, y, options = case
    options |= {"noise": "white"}
    result = shift_test(x, y, **options)
    assert_same(result, shift_test(x, np.roll(y, steps), **options), result.shift + steps / x.size)


@given(cases(), st.integers(-20, 20))
def test_rescaling_changes_nothing(case, exponent):
    x, y, options = case
    result = shift_test(x, y, **options)
    assert_same(result, shift_test(x * 10.0**exponent, y * 10.0**exponent, **options), result.shift)


@given(cases(), st.floats(-1e6, 1e6))
def test_an_offset_changes_only_the_offset(case, offset):
    x, y, options = case
    result, raised = shift_test(x, y, **options), shift_test(x, y + offset, **options)
    assert_same(result, raised, result.shift)
    assert raised.offset == pytest.approx(result.offset + offset, abs=1e-6)


@given(cases())
def test_a_batch_equals_a_loop(case):
    x, y, options = case
    rng = np.random.default_rng(0)
    ys = np.array([[y, np.roll(x, 2)], [y**2, rng.standard_normal(y.size)]])
    batch = shift_test(x, ys, **options)
    for index in np.ndindex(2, 2):
        single = shift_test(x, ys[index], **options)
        for name in ("statistic", "pvalue", "shift", "shift_se", "gain", "n_freq", "aligned"):
            expected = getattr(single, name)
            np.testing.assert_allclose(getattr(batch, name)[index], expected, 1e-6, 1e-9)
