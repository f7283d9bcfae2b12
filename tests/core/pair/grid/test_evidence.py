"""The distance, the band and the gain's interval for one pair on a grid."""

import pickle

import numpy as np
import pytest
from noises import coloured_pairs, growing_pairs
from rates import assert_rate
from shapes import TURN, smooth

from curvereg import shift_test

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")

N, REPEATS = 128, 100
kinds = pytest.mark.parametrize("name", ["white", "AR(1), 0.6", "1/f"])


def apart(distance):
    """Two shapes at this distance. They differ in the size of a harmonic, which no shift mends."""
    size = distance * smooth(np.arange(N) / N).std() / 2**0.5

    def shape(sign):
        return lambda t: smooth(t) + sign * size * np.cos(2 * TURN * t + 1)

    return shape(1), shape(-1)


@kinds
@pytest.mark.parametrize("distance", [0, 0.15, 0.6])
def test_the_distance_interval_covers(name, distance):
    x, y, _ = coloured_pairs(name, N, REPEATS, np.random.default_rng(0), *apart(distance), 0.15)
    low, high = shift_test(x, y).distance_interval()
    assert_rate((low <= distance) & (distance <= high), at_least=0.9)
    assert np.median(high - low) < 0.5


@kinds
def test_the_band_holds_zero_under_the_null(name):
    x, y, _ = coloured_pairs(name, N, 2 * REPEATS, np.random.default_rng(1))
    assert_rate([bool(r.difference_band().places()) for r in map(shift_test, x, y)], at_most=0.08)


def test_the_band_holds_zero_for_counts():
    pairs = growing_pairs("counts, a narrow pulse", 2 * REPEATS, np.random.default_rng(2))
    assert_rate([bool(r.difference_band().places()) for r in map(shift_test, *pairs)], at_most=0.08)


@kinds
def test_the_gain_interval_covers(name):
    x, y, _ = coloured_pairs(name, N, REPEATS, np.random.default_rng(3))
    low, high = shift_test(x, 2 * y, gain=True).gain_interval()
    assert_rate((low <= 2) & (high >= 2), at_least=0.9)


@pytest.mark.parametrize("n", [63, 5000])
def test_evidence_outlives_the_input_and_pickling(n):
    x, y, _ = coloured_pairs("white", n, 1, np.random.default_rng(4), *apart(0.3), 0.02)
    result = shift_test(x[0], y[0])
    x[:] = y[:] = result.aligned[:] = 0
    assert pickle.loads(pickle.dumps(result)).distance == pytest.approx(0.3, abs=0.02)


def test_a_glaring_difference_is_not_measured_as_noise():
    t = np.arange(256) / 256
    tooth = 4 * np.minimum(t / 0.9, (1 - t) / 0.1)
    closest = min(np.std(np.roll(tooth[::-1], k) - tooth) for k in range(256))
    result = shift_test(*np.random.default_rng(5).normal([tooth, tooth[::-1]], 0.1))
    assert result.pvalue < 0.001
    assert result.distance == pytest.approx(closest / tooth.std(), rel=0.25)
