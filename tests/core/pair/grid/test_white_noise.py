"""Level, power, accuracy and coverage of `shift_test` on an even grid, by seeded simulation."""

import numpy as np
import pytest
from rates import assert_rate
from scipy import stats
from shapes import (
    BUMPS,
    HEAVISINE,
    J,
    bumped,
    covers,
    cramer_rao,
    noisy_pairs,
    sample,
    wrap,
)

from curvereg import shift_test

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


def repeats(n):
    return 4000 if n < 1000 else 1500


def assert_level(result, noise):
    """The white test is exact. The default pays for its doubt about the noise with a lower rate."""
    least = 0.035 if noise == "white" else 0
    assert_rate(result.pvalue <= 0.05, at_least=least, at_most=0.06)


both_models = pytest.mark.parametrize("noise", ["auto", "white"])


@both_models
@pytest.mark.parametrize("n", [24, 97, 512, 4096])
@pytest.mark.parametrize("sigma", [0.002, 0.05])
def test_clear_signal_has_level_coverage_and_cramer_rao_error(n, sigma, noise):
    x, y, delay = noisy_pairs(HEAVISINE, n, sigma, repeats(n), np.random.default_rng(n))
    result = shift_test(x, y, period=1, noise=noise)
    assert_level(result, noise)
    assert_rate(covers(result, delay), at_least=0.93, at_most=0.97)
    bound = cramer_rao(HEAVISINE, n, sigma)
    assert np.sqrt(np.mean(wrap(result.shift - delay) ** 2)) < 1.05 * bound


AWKWARD = {
    "heavisine": HEAVISINE,
    "narrow bump": np.exp(-((J / 25) ** 2)) / 4,
    "flat spectrum": np.exp(1j * J**2) / 4,
    "three lines": 0.2 * (J == 1) + (J == 9) + 0.5 * (J == 100),
}


@pytest.mark.parametrize("n", [24, 256])
@pytest.mark.parametrize("shape", AWKWARD)
@pytest.mark.parametrize("sigma", [0.05, 0.12, 0.3, 100])
def test_level_holds_down_to_pure_noise(n, shape, sigma):
    x, y, _ = noisy_pairs(AWKWARD[shape], n, sigma, 2000, np.random.default_rng(n))
    assert_rate(shift_test(x, y).pvalue <= 0.05, at_most=0.06)


@pytest.mark.parametrize("n", [128, 512])
@pytest.mark.parametrize(("name", "power"), [("cos(4t)", 0.90), ("24th harmonic", 0.85)])
def test_power(n, name, power):
    other = bumped(*BUMPS[name])
    x, y, _ = noisy_pairs(HEAVISINE, n, 0.05, 2000, np.random.default_rng(1), other)
    assert_rate(shift_test(x, y).pvalue <= 0.05, at_least=power)


@both_models
@pytest.mark.parametrize(
    "options",
    [
        {"sigma": 0.1, "sigma_y": 0.4},
        {"weights": "pinsker"},
        {"weights": "tikhonov", "n_freq": 8},
        {"n_freq": 4},
        {"gain": True},
    ],
    ids=str,
)
def test_options_keep_level_and_coverage_with_unequal_noise(options, noise):
    rng = np.random.default_rng(2)
    delay, gain = rng.uniform(-0.5, 0.5, 4000), 2.5 if "gain" in options else 1
    x = sample(HEAVISINE, 100) + 0.1 * rng.standard_normal((4000, 100))
    y = 7 + gain * sample(HEAVISINE, 100, delay) + 0.4 * rng.standard_normal((4000, 100))
    result = shift_test(x, y, period=1, noise=noise, **options)
    assert_level(result, noise)
    assert_rate(covers(result, delay), at_least=0.93, at_most=0.97)
    np.testing.assert_allclose([result.gain.mean(), result.offset.mean()], [gain, 7], rtol=0.005)


def test_gain_is_not_attenuated_by_noise_in_x():
    x, y, _ = noisy_pairs(HEAVISINE, 256, 0.1, 4000, np.random.default_rng(3))
    assert np.median(shift_test(x, 3 * y, gain=True).gain) == pytest.approx(3, rel=0.01)


def test_fixed_frequencies_give_uniform_pvalues():
    x, y, _ = noisy_pairs(HEAVISINE, 40, 0.005, 4000, np.random.default_rng(4))
    assert stats.kstest(shift_test(x, y, n_freq=5, noise="white").pvalue, "uniform").pvalue > 0.001


@both_models
@pytest.mark.parametrize("sigma", [None, [0.1, 3.0]])
@pytest.mark.parametrize("gain", [False, True])
def test_channels_share_one_shift(sigma, gain, noise):
    rng = np.random.default_rng(5)
    delay = rng.uniform(-0.5, 0.5, 3000)
    leads = [0.3 * HEAVISINE, 4 * (J == 3) + 5j * (J == 1)]
    errors = rng.standard_normal((2, 2, 3000, 64)) * np.array([0.1, 3.0])[:, None, None]
    x = np.array([sample(lead, 64) for lead in leads])[:, None] + errors[0]
    y = np.array([sample(lead, 64, delay) for lead in leads]) + errors[1]
    result = shift_test(x, y, period=1, sigma=sigma, gain=gain, channel_axis=0, noise=noise)
    assert_level(result, noise)
    assert_rate(covers(result, delay), at_least=0.93, at_most=0.97)
    assert (result.aligned.shape, result.offset.shape) == (x.shape, (3000, 2))
    y[1] = np.roll(y[1], 5, axis=-1)
    apart = shift_test(x, y, gain=gain, channel_axis=0, noise=noise)
    assert_rate(apart.pvalue <= 0.05, at_least=0.99 if noise == "white" else 0.9)


def test_a_rough_shape_is_not_mistaken_for_noise():
    rng = np.random.default_rng(6)
    shape = rng.standard_normal((2000, 200))
    noise = 0.2 * rng.standard_normal((2, 2000, 200))
    result = shift_test(shape + noise[0], np.roll(shape, 7, axis=1) + noise[1])
    assert_rate(abs(result.shift - 7) < 0.1, at_least=0.98)
    assert_rate(result.pvalue <= 0.05, at_most=0.06)
