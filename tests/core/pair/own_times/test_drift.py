"""A shift that drifts or wanders along a record of several periods."""

import numpy as np
import pytest
from rates import assert_rate
from shapes import TURN, covers, peaked, smooth
from uneven import NOISES, warned

from curvereg import shift_test
from curvereg._core.cautions import DRIFTING

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")

HOURS = np.arange(96.0)


def cosine(t):
    return np.cos(TURN * t)


def drifting(shape, t, period, noise, repeats):
    """For each pair with periods of 24 and `period`, was it warned about?"""
    rng = np.random.default_rng(0)
    x, y = (shape(t / own) + 0.2 * NOISES[noise](rng, repeats, t) for own in (24, period))
    result = shift_test(x, y, times=t, period=24)
    return np.arange(repeats) < warned(result, DRIFTING)


@pytest.mark.parametrize(
    ("shape", "t", "period", "noise"),
    [
        (cosine, HOURS, 26, "white"),
        (cosine, HOURS, 30, "white"),
        (smooth, HOURS, 23, "AR(1) 0.6"),
        (peaked, np.arange(0, 96, 0.5), 26, "white"),
        (cosine, np.sort(np.random.default_rng(1).uniform(0, 1440, 120)), 26, "white"),
    ],
)
def test_different_periods_are_warned_about(shape, t, period, noise):
    assert_rate(drifting(shape, t, period, noise, 15), at_least=0.95)


@pytest.mark.parametrize("noise", ["auto", "white"])
def test_a_day_against_26_hours(noise):
    x, y = np.random.default_rng(0).normal(cosine(HOURS / np.array([[24], [26]])), 0.2)
    assert DRIFTING in shift_test(x, y, times=HOURS, period=24, noise=noise).warnings


@pytest.mark.parametrize(
    ("shape", "noise"), [(cosine, "white"), (smooth, "AR(1) 0.6"), (np.zeros_like, "white")]
)
def test_false_alarms_are_rare(shape, noise):
    assert_rate(drifting(shape, HOURS, 24, noise, 250), at_most=0.005)


def test_the_interval_allows_for_days_that_come_early_or_late():
    rng, t = np.random.default_rng(0), np.arange(144) / 24
    late = rng.normal(0, 0.03, (2, 60, 6))[..., t.astype(int)]
    result = shift_test(*rng.normal(smooth(t - late), 0.1), times=t, period=1)
    assert_rate(covers(result, 0), at_least=0.9)
