"""Correlated noise at own times."""

import numpy as np
import pandas as pd
import pytest
from noises import coloured_pairs
from rates import assert_rate
from records import STARS
from shapes import BUMPS, TURN, bumped, covers, peaked, smooth
from uneven import NOISES, TIMES, heavisines, silent_rejections, simulate

from curvereg import CurveregWarning, shift_test
from curvereg._core.pair.findings import COLOURED, NOT_PLAIN

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


@pytest.mark.parametrize(
    ("times", "noise", "n", "repeats"),
    [
        ("even, a few omitted", "AR(1) 0.3", 96, 300),
        ("even, a few omitted", "AR(1) 0.9", 96, 100),
        ("even, a few omitted", "AR(1) 0.9", 4096, 15),
        ("even, 24 a period", "1/f", 96, 150),
        ("even, 24 a period", "mean of 4", 320, 60),
        ("random, one period", "Gaussian blur", 96, 60),
        ("random, one period", "OU", 96, 80),
        ("random, ten periods", "OU", 96, 100),
        ("visits of four", "OU and white", 96, 80),
        ("window", "AR(1) 0.6", 96, 80),
        ("even, a few omitted", "AR(1) 0.6", 48, 200),
        ("even, 24 a period", "Gaussian blur", 48, 150),
    ],
)
def test_level_and_coverage(times, noise, n, repeats):
    result, delay = simulate(times, noise, n, repeats)
    assert_rate(result.pvalue <= 0.05, at_most=0.08 if n >= 96 else 0.12)
    assert_rate(covers(result, delay), at_least=0.9)
    assert_rate(result.identified, at_least=0.9)


def test_the_white_model_fails_on_such_noise_and_says_so():
    with pytest.warns(CurveregWarning) as caught:
        result, _ = simulate("even, a few omitted", "AR(1) 0.6", 96, 30, white=True)
    assert_rate(result.pvalue <= 0.05, at_least=0.5)
    assert any(COLOURED in str(warning.message) for warning in caught)


def test_true_error_bars_do_not_make_the_noise_white():
    result, delay = simulate("even, 24 a period", "AR(1) 0.6", 96, 150, sigma=0.2)
    assert_rate(result.pvalue <= 0.05, at_most=0.08)
    assert_rate(covers(result, delay), at_least=0.9)


@pytest.mark.parametrize(("times", "n"), [("random, one period", 96), ("three replicates", 36)])
def test_little_power_is_lost_in_white_noise(times, n):
    def other(t):
        return 2.2 / n**0.5 * np.sin(2 * TURN * t)

    auto, white = (simulate(times, "white", n, 200, other=other, white=w)[0] for w in (False, True))
    assert_rate(auto.pvalue <= 0.05, at_least=np.mean(white.pvalue <= 0.05) - 0.1)


@pytest.mark.parametrize("noise", ["white", "AR(1) 0.9"])
def test_a_rejection_says_whether_its_residual_is_plain_noise(noise):
    rng = np.random.default_rng(0)
    t = TIMES["even, 24 a period"](rng, 192)
    x, y = smooth(t) + 0.1 * NOISES[noise](rng, 2, t)
    result = shift_test(x, y + np.cos(2 * TURN * t), times=t, period=1)
    assert result.pvalue < 0.01
    assert (NOT_PLAIN in result.warnings) == ("correlated" in result.method) == (noise != "white")


def test_a_gross_difference_that_passes_for_smooth_noise_is_warned_of():
    rng, t = np.random.default_rng(0), np.arange(64) / 64
    shape = np.sin(2 * np.pi * t) + 0.6 * np.cos(4 * np.pi * t + 1)
    told = []
    for phase in rng.uniform(0, 2 * np.pi, 20):
        x, y = rng.normal([shape, shape + np.cos(8 * np.pi * t + phase)], 0.02)
        result = shift_test(x, y, periodic=False)
        told.append(result.pvalue <= 0.05 or bool(result.warnings))
    assert all(told)


def test_a_rejection_that_slow_drift_causes_is_warned_of():
    result, _ = simulate("even, a few omitted", "OU and white", 96, 100)
    assert_rate(silent_rejections(result), at_most=0.08)


def test_a_rejection_that_a_swaying_baseline_causes_is_warned_of():
    x, y, _ = coloured_pairs("a slow wave over white", 96, 100, np.random.default_rng(0))
    x[:, 40] = np.nan
    assert_rate(silent_rejections(shift_test(x, y, nan_policy="omit")), at_most=0.08)


@pytest.mark.parametrize(("name", "power"), [("cos(4t)", 0.9), ("24th harmonic", 0.85)])
def test_power_on_the_two_bumps(name, power):
    assert_rate(heavisines(bumped(*BUMPS[name]), 120)[0].pvalue <= 0.05, at_least=power)


def test_a_taller_peak_does_not_pass_for_noise():
    rng = np.random.default_rng(0)
    t = TIMES["random, one period"](rng, 96)
    x, y = rng.normal(np.multiply.outer([1, 1.5], peaked(t))[:, None], 0.1, (2, 30, 96))
    assert_rate(shift_test(x, y, times=t, period=1).pvalue <= 0.05, at_least=0.9)


def test_error_bars_that_are_a_little_small_keep_the_level():
    result, delay = simulate("random, ten periods", "white", 48, 300, sigma=0.2 / 1.2)
    assert_rate(result.pvalue <= 0.05, at_most=0.08)
    assert_rate(covers(result, delay), at_least=0.9)


def test_two_colours_of_one_star_differ_by_their_amplitudes(data_dir):
    table = pd.read_csv(data_dir / "lightcurves" / "rrlyrae_4099.csv")
    x, y = (table[table["band"] == band] for band in "gr")
    options = {"times": x.mjd, "times_y": y.mjd, "sigma": x.mag_err, "sigma_y": y.mag_err}
    result = shift_test(x.mag, y.mag, period=STARS[4099], **options)
    scaled = shift_test(x.mag, y.mag, period=STARS[4099], gain=True, **options)
    assert abs(result.shift - scaled.shift) < 2 * result.shift_se
    assert result.distance == pytest.approx(2 * (1 - scaled.gain) / (1 + scaled.gain), abs=0.06)


def test_shapes_that_differ_in_many_harmonics_do_not_pass_for_smooth_noise():
    rng, j = np.random.default_rng(0), np.arange(1, 9)
    t = TIMES["even, a few omitted"](rng, 96)
    coefficients = rng.standard_normal((2, 30, 16)).view(complex) / j
    x, y = rng.normal((coefficients @ np.exp(1j * TURN * np.outer(j, t))).real, 0.1)
    assert_rate(shift_test(x, y, times=t, period=1).pvalue <= 0.05, at_least=0.75)
