"""Noise that grows with the level, and error bars that do."""

import numpy as np
import pytest
from rates import assert_rate
from shapes import covers
from uneven import GROWING, growing, pulse

from curvereg import shift_test

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


@pytest.mark.parametrize("kind", GROWING)
def test_level_and_coverage(kind):
    result = growing(kind, np.delete(np.arange(64.0), [3, 50]), 100)
    assert_rate(result.pvalue <= 0.05, at_most=0.08)
    assert_rate(covers(result, 9), at_least=0.9)
    assert "dependent on the level" in result.method


@pytest.mark.parametrize("delay", [9, 9.4])
def test_true_error_bars_do_not_hide_a_narrow_pulse(delay):
    means = pulse(np.arange(64) - np.array([[0], [delay]]), width=1)
    x, y = np.random.default_rng(0).poisson(means[:, None], (2, 60, 64))
    weighted = shift_test(x, y, sigma=means[0] ** 0.5, sigma_y=means[1] ** 0.5)
    errors = [np.sqrt(np.mean((r.shift - delay) ** 2)) for r in (weighted, shift_test(x, y))]
    assert errors[0] < 1.1 * errors[1]
    assert_rate(weighted.pvalue <= 0.05, at_most=0.08)
    assert_rate(covers(weighted, delay), at_least=0.9)
    assert not weighted.warnings


def test_a_taller_pulse_of_counts_does_not_pass_for_growing_noise():
    t = np.delete(np.arange(64.0), [3, 50])
    means = 20 + np.multiply.outer([1, 1.3], pulse(t) - 20)
    x, y = np.random.default_rng(0).poisson(means[:, None], (2, 20, t.size))
    assert_rate(shift_test(x, y, times=t, period=64).pvalue <= 0.05, at_least=0.9)
