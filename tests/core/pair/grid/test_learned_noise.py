"""`shift_test` on noise that is not white: level, coverage and power, by seeded simulation."""

import numpy as np
import pytest
from noises import (
    DIFFERENCES,
    GROWING,
    KINDS,
    SLOW,
    box,
    coloured_pairs,
    growing_pairs,
    pulse,
    sharing_pairs,
    silent_alarms,
)
from rates import assert_rate
from scipy import stats
from shapes import TURN, covers, peaked, smooth, wrap

from curvereg import shift_test
from curvereg._core import cautions
from curvereg._core.pair import findings
from curvereg._core.pair.noise import quick_f_tail

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


def assert_sound(result, delay, level=0.08):
    assert_rate(result.pvalue <= 0.05, at_most=level)
    assert_rate(covers(result, delay), at_least=0.90)
    assert_rate(result.identified, at_least=0.95)


@pytest.mark.parametrize(
    ("name", "n"),
    [(name, n) for name in KINDS for n in (48, 96, 512) if name not in SLOW]
    + [("AR(1), 0.3", 256), ("drift over white", 512), ("white in x, AR(1) in y", 512)]
    + [("band-passed", n) for n in (48, 96, 512)]
    + [(name, 4096) for name in ("AR(1), 0.9", "1/f", "mean of 4 samples")],
)
def test_level_and_coverage_in_coloured_noise(name, n):
    x, y, delay = coloured_pairs(name, n, 600 if n < 1000 else 200, np.random.default_rng(n))
    assert_sound(shift_test(x, y, period=1), delay, 0.12 if n == 48 else 0.08)


@pytest.mark.parametrize("name", SLOW)
@pytest.mark.parametrize("n", [48, 96, 256])
def test_slow_noise_is_seldom_rejected_without_a_warning(name, n):
    x, y, _ = coloured_pairs(name, n, 300, np.random.default_rng(n))
    assert_rate(silent_alarms(x, y), at_most=0.12 if n == 48 else 0.08)


@pytest.mark.parametrize(("harmonic", "size"), [(2, 1.0), (6, 0.2)])
def test_a_difference_that_no_drift_explains_gets_no_such_warning(harmonic, size):
    def other(t):
        return smooth(t) + size * np.cos(harmonic * TURN * t)

    x, y, _ = coloured_pairs("white", 256, 60, np.random.default_rng(15), other=other)
    results = list(map(shift_test, x, y))
    assert_rate([r.pvalue <= 0.05 for r in results], at_least=0.9)
    assert_rate([findings.SLOW in r.warnings for r in results], at_most=0.02)


@pytest.mark.parametrize(
    ("name", "n_channels", "share"), [("white", 2, 1), ("white", 8, 0.5), ("AR(1), 0.6", 3, 0.7)]
)
def test_channels_that_share_their_noise(name, n_channels, share):
    x, y, delay = sharing_pairs(name, n_channels, share, 500, np.random.default_rng(16))
    assert_sound(shift_test(x, y, period=1, channel_axis=1), delay)


def test_a_copy_of_a_channel_adds_no_evidence():
    (x,), (y,), _ = coloured_pairs("white", 128, 1, np.random.default_rng(17))
    one, four = shift_test(x, y), shift_test([x] * 4, [y] * 4, channel_axis=0)
    assert four.shift_se == pytest.approx(one.shift_se, rel=0.05)
    assert four.pvalue >= one.pvalue
    assert four.distance_interval().high == pytest.approx(one.distance_interval().high, rel=0.2)


@pytest.mark.parametrize("name", ["AR(1), 0.9", "random walk", "Gaussian blur"])
def test_a_peak_at_the_ends_of_the_record(name):
    x, y, delay = coloured_pairs(name, 96, 800, np.random.default_rng(1), peaked, size=0.1)
    assert_sound(shift_test(x, y, period=1), delay)


@pytest.mark.parametrize("name", ["AR(1), 0.6", "1/f", "mean of 4 samples"])
@pytest.mark.parametrize(
    "options",
    [{"gain": True}, {"n_freq": 4}, {"n_freq": 24}, {"sigma": 0.2}, {"weights": "pinsker"}],
    ids=str,
)
def test_options_in_coloured_noise(name, options):
    x, y, delay = coloured_pairs(name, 128, 600, np.random.default_rng(2))
    y *= 2.5 if "gain" in options else 1
    assert_sound(shift_test(x, y, period=1, **options), delay)


def test_channels_of_different_colours():
    first, second = (
        coloured_pairs(name, 128, 800, np.random.default_rng(3), shape)
        for name, shape in (("AR(1), 0.6", smooth), ("white", peaked))
    )
    x, y = np.stack([first[:2], np.multiply(second[:2], 50)], axis=2)
    assert_sound(shift_test(x, y, period=1, channel_axis=1), first[2])


@pytest.mark.parametrize("name", GROWING)
def test_noise_that_grows_with_the_level(name):
    result = shift_test(*growing_pairs(name, 1000, np.random.default_rng(4)))
    assert_sound(result, 9)
    assert "dependent on the level" in result.method


def test_the_white_model_fails_where_the_default_holds():
    x, y, _ = coloured_pairs("AR(1), 0.3", 96, 600, np.random.default_rng(5))
    assert_rate(shift_test(x, y, noise="white").pvalue <= 0.05, at_least=0.4)


def test_weighting_by_the_noise_makes_the_shift_more_precise():
    x, y, delay = coloured_pairs("AR(1), 0.9", 512, 400, np.random.default_rng(6), peaked)
    auto, white = (shift_test(x, y, period=1, noise=noise).shift for noise in ("auto", "white"))
    assert np.median(abs(wrap(auto - delay))) < np.median(abs(wrap(white - delay)))


@pytest.mark.parametrize("difference", DIFFERENCES)
def test_a_plain_difference_is_not_taken_for_noise(difference):
    x, y, _ = coloured_pairs(
        "white", 256, 200, np.random.default_rng(7), *DIFFERENCES[difference], 0.05
    )
    assert_rate(shift_test(x, y).pvalue <= 0.05, at_least=0.9)


@pytest.mark.parametrize("difference", ["a harmonic", "a narrow bump"])
def test_a_difference_is_found_in_coloured_noise(difference):
    rng = np.random.default_rng(8)
    x, y, _ = coloured_pairs("AR(1), 0.6", 256, 200, rng, *DIFFERENCES[difference], 0.1)
    assert_rate(shift_test(x, y).pvalue <= 0.05, at_least=0.9)


@pytest.mark.parametrize("n", [96, 512])
def test_less_noise_does_not_hide_a_smooth_difference(n):
    rng, t = np.random.default_rng(18), np.arange(n) / n
    centres, widths = rng.uniform(0, 1, (200, 3, 1)), rng.uniform(0.04, 0.1, (200, 3, 1))
    heights = rng.uniform(1, 1.2, (2, 200, 3, 1))
    x, y = (heights * np.exp(-((wrap(t - centres) / widths) ** 2) / 2)).sum(axis=2)
    assert_rate(shift_test(*rng.normal([x, y], 0.001)).pvalue <= 0.05, at_least=0.9)


@pytest.mark.parametrize("shape", [box(0.15), lambda t: t % 1], ids=["box", "sawtooth"])
def test_a_jump_places_a_curve_only_to_within_a_sample(shape):
    x, y, delay = coloured_pairs("white", 96, 400, np.random.default_rng(19), shape, size=0.01)
    result = shift_test(x, y, period=1)
    assert_rate(covers(result, delay), at_least=0.9)
    assert np.median(result.shift_se) < 1 / 96


def test_a_wider_pulse_of_counts_is_found():
    x, y = np.random.default_rng(9).poisson([[pulse(4)] * 200, [pulse(5)] * 200])
    assert_rate(shift_test(x, y).pvalue <= 0.05, at_least=0.8)


def test_a_gross_difference_that_looks_like_a_random_walk_is_mostly_warned_of():
    rng = np.random.default_rng(10)
    x, y, _ = coloured_pairs("white", 96, 60, rng, smooth, lambda t: 3 * (t % 1))
    told = [r.pvalue <= 0.05 or findings.UNDECIDED in r.warnings for r in map(shift_test, x, y)]
    assert_rate(told, at_least=0.85)


@pytest.mark.parametrize("name", ["AR(1), 0.6", "Gaussian blur", "1/f"])
def test_coloured_noise_is_named_and_seldom_warned_of(name):
    x, y, _ = coloured_pairs(name, 256, 100, np.random.default_rng(11), size=0.1)
    results = list(map(shift_test, x, y))
    assert_rate(["found to be correlated" in r.method for r in results], at_least=0.95)
    assert_rate([bool(r.warnings) for r in results], at_most=0.1)
    assert_rate([cautions.OPEN_ENDED in r.warnings for r in results], at_most=0.02)


def test_method_names_white_noise_and_hum():
    rng = np.random.default_rng(12)
    (x,), (y,), _ = coloured_pairs("white", 256, 1, rng)
    assert shift_test(x, y).method == "one pair on an even grid, with noise found to be white"
    assert "taken to be white" in shift_test(x, y, noise="white").method
    (x,), (y,), _ = coloured_pairs("hum over white", 256, 1, rng)
    assert "hum" in shift_test(x, y).method


def test_even_times_over_several_periods_are_checked_for_drift():
    hours = np.arange(96.0)
    x, y = np.random.default_rng(13).normal(np.cos(TURN * hours / [[24], [26]]), 0.2)
    assert "drifts" in " ".join(shift_test(x, y, times=hours, period=24).warnings)


def test_the_quick_tail_is_close_to_fishers_law():
    dof, noise_dof = np.array([[3.0], [4], [16]]), np.array([[20.0], [70], [40]])
    tails = np.array([0.5, 0.1, 0.03, 0.003])
    quick = quick_f_tail(np.log(stats.f.isf(tails, dof, noise_dof)), dof, noise_dof)
    np.testing.assert_allclose(quick / tails, 1, atol=0.08)


def test_an_unknown_noise_model_is_refused():
    with pytest.raises(ValueError, match="choose 'auto' or 'white'"):
        shift_test(pulse(2), pulse(2), noise="pink")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("n", [8, 9, 17, 33])
@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_short_degenerate_curves_give_finite_numbers(n, scale):
    t = np.arange(n) / n
    x = scale * np.array([smooth(t), np.eye(n)[2], (-1.0) ** np.arange(n), t])
    result = shift_test(x, np.roll(x, 1, axis=1))
    assert np.isfinite([result.pvalue, result.shift, result.shift_se, result.distance]).all()
    assert result.pvalue[0] > 0.9


def test_hum_stays_in_the_aligned_curve_and_out_of_the_distance():
    (x,), (y,), _ = coloured_pairs("hum over white", 255, 1, np.random.default_rng(14))
    result = shift_test(x, y)
    assert "hum" in result.method
    assert result.aligned.std() == pytest.approx(y.std())
    assert result.distance < 0.1
