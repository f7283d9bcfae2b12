import numpy as np
import pytest
from rates import assert_rate
from shapes import peaked, smooth, wrap

from curvereg import CurveregWarning, align

T = np.arange(64) / 64


@pytest.mark.parametrize("gain", [False, True])
def test_template_and_shifts_ignore_a_third_of_outliers(gain):
    rng = np.random.default_rng(0)
    delay = rng.uniform(0, 1, (150, 1))
    factor = rng.uniform(0.7, 1.3, (150, 1)) if gain else np.ones((150, 1))
    clean = factor * np.where(np.arange(150)[:, None] < 50, peaked(T - delay), smooth(T - delay))
    result = align(rng.normal(clean + rng.normal(size=(150, 1)), 0.05), period=1, gain=gain)
    origin = wrap(delay[50:, 0] - result.shifts[50:])
    assert np.ptp(wrap(origin - origin[0])) < 0.01
    scale = factor[50:, 0] / result.gains[50:]
    expected = scale.mean() * smooth(T - origin[0] - wrap(origin - origin[0]).mean())
    np.testing.assert_allclose(result.template - result.template.mean(), expected, atol=0.03)
    assert result.pvalues[:50].max() < 1e-4
    assert_rate(result.pvalues[50:] <= 0.05, at_most=0.06)


@pytest.mark.parametrize("count", [10, 25, 100])
def test_level_under_correlated_heavy_tailed_noise(count):
    rng = np.random.default_rng(1)
    walks = 0.03 * rng.standard_t(4, (3000 // count, count, 64)).cumsum(axis=-1)
    assert_rate([align(smooth(T) + w).pvalues <= 0.05 for w in walks], at_least=0.03, at_most=0.06)


def test_a_given_template_sets_the_origin():
    delay = np.array([[0.1], [-0.37], [0.5], [0.0]])
    result = align(3 + 2 * smooth(T - delay), template=smooth(T), period=24, gain=True)
    np.testing.assert_allclose(result.shifts, 24 * delay[:, 0], atol=1e-9)
    np.testing.assert_allclose([result.gains, result.offsets], [[2] * 4, [3] * 4])
    np.testing.assert_allclose(result.aligned, np.tile(smooth(T), (4, 1)), atol=1e-9)
    assert (result.pvalues == 1).all()


def test_rolled_copies_are_aligned_exactly_around_a_median_of_zero():
    shape = np.random.default_rng(2).standard_normal(64)
    result = align([np.roll(shape, k) for k in (3, 5, 6, 9, 20)])
    np.testing.assert_allclose(result.shifts, [-3, -1, 0, 3, 14], atol=1e-9)
    np.testing.assert_allclose(result.template, np.roll(shape, 6), atol=1e-9)


@pytest.mark.parametrize("repeats", [0, 2])
def test_no_signal_or_a_repeating_shape_is_reported(repeats):
    with pytest.warns(CurveregWarning, match="not identified"):
        align(np.random.default_rng(3).normal(smooth(repeats * T), 0.1, (60, 64)))


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="three or more"):
        align([smooth(T)] * 2)
    with pytest.raises(ValueError, match="one row of 64"):
        align([smooth(T)] * 3, template=smooth(T)[:32])
