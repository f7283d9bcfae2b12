"""The simulations against the paper's protocol followed to the letter, and against known laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from rates import assert_rate
from scipy import stats

from curvereg import fourier_test, shift_test, shrinkage_weights
from curvereg.experiments import (
    _model,
    level_experiment,
    null_draws,
    power_experiment,
    sample_curve,
    signal_coefficients,
)


def noisy(signal, sigma, size, rng):
    return signal + sigma * rng.standard_normal((size, 2 * signal.shape[-1])).view(complex)


def assert_same_rate(row, events):
    counts = [[row.rejected, row.n_repeats - row.rejected], [events.sum(), (~events).sum()]]
    assert stats.fisher_exact(counts).pvalue > 0.001, counts


@pytest.mark.parametrize("weights", ["projection", "tikhonov", "pinsker"])
@pytest.mark.parametrize("length", [12, 40])
def test_shortcut_equals_fourier_test_on_whole_sequences(weights, length):
    rng = np.random.default_rng(0)
    signal, nu = signal_coefficients("cosine", length), shrinkage_weights(weights, 12)
    first, second = noisy(signal, 0.1, 50, rng), noisy(signal, 0.1, 50, rng)
    beyond = (abs(first[:, 12:]) ** 2 + abs(second[:, 12:]) ** 2).sum(axis=1)
    pairs = _model.Pairs(first[:, :12], second[:, :12], np.full(50, 0.1), beyond)
    verdict = _model.judge(pairs, nu, length)
    for null, pvalue in zip(_model.LAWS, verdict.pvalues, strict=True):
        expected = fourier_test(first, second, nu, sigma=0.1 if length == 12 else None, null=null)
        assert_allclose(verdict.statistic, expected.statistic)
        assert_allclose(pvalue, expected.pvalue)


def test_one_draw_for_the_high_frequencies_has_the_law_of_drawing_them_all():
    # This signal leaks into the band that estimates the noise, so the noncentrality matters.
    rng, signal = np.random.default_rng(1), signal_coefficients("cosine", 27)
    pairs = noisy(signal, 0.05, 4000, rng), noisy(signal, 0.05, 4000, rng)
    draws = null_draws("cosine", n_freq=9, noise="unknown", n_repeats=4000, rng=rng)
    assert stats.ks_2samp(draws.statistic, fourier_test(*pairs, np.ones(9)).statistic).pvalue > 1e-3
    assert draws.statistic.mean() < 7.5  # 8.5 with no leak


@pytest.mark.parametrize(
    ("noise", "law"),
    [("known", stats.chi2(31, scale=0.5)), ("unknown", stats.f(31, 192, scale=15.5))],
)
def test_strong_signal_gives_the_textbook_law(noise, law):
    draws = null_draws("pulse", sigma=0.01, n_freq=16, noise=noise, n_repeats=4000, rng=2)
    assert stats.kstest(draws.statistic, law.cdf).pvalue > 0.001
    assert_allclose(draws.law("profile").sf(draws.statistic), law.sf(draws.statistic))
    assert_rate(draws.pvalues["profile"] <= 0.05, at_least=0.05, at_most=0.05)


@pytest.mark.parametrize("null", ["normal", "chi2", "profile"])
def test_plotted_laws_are_the_ones_behind_the_pvalues(null):
    draws = null_draws(weights="pinsker", n_repeats=300, rng=3)
    tail = draws.law(null).sf(draws.statistic)
    assert_allclose(tail, draws.pvalues[null], atol=0.01 if null == "profile" else 1e-12)
    level = draws.level(0.2).set_index("null").loc[null]
    assert level.rate == np.mean(draws.pvalues[null] <= 0.2)


@pytest.mark.parametrize("noise", ["known", "unknown"])
def test_level_matches_the_papers_protocol(noise):
    # n = 1/16 keeps N at 25, and a level of 0.3 gives rates that tell protocols apart.
    rng, size, nu = np.random.default_rng(4), 4000, shrinkage_weights("tikhonov", 25)
    signal = signal_coefficients("heavisine", 25 if noise == "known" else 125, scale=40)
    sigma = 4.0 if noise == "known" else 4 * rng.uniform(1, 4, (size, 1))
    twist = np.exp(1j * rng.uniform(0, 2 * np.pi, (size, 1)) * np.arange(1, signal.size + 1))
    pairs = noisy(signal, sigma, size, rng), noisy(signal * twist, sigma, size, rng)
    result = fourier_test(*pairs, nu, sigma=sigma if noise == "known" else None, null="normal")
    table = level_experiment(
        n=1 / 16, scale=(1, 40), noise=noise, alpha=0.3, n_repeats=size, rng=rng, progress=False
    )
    (row,) = table.query("weights == 'tikhonov' and scale == 40 and null == 'normal'").itertuples()
    assert row.n_freq == 25
    assert_same_rate(row, result.pvalue <= 0.3)


def test_power_on_a_strong_signal_matches_the_noncentral_chi_squared_law():
    table = power_experiment(
        "harmonic", gamma=[0, 0.002, 0.003, 0.004], n=400, scale=100, n_freq=30, n_repeats=2000,
        rng=5, progress=False,
    )  # fmt: skip
    signal, bump = signal_coefficients("heavisine", 30), signal_coefficients("harmonic", 30)
    threshold = 2 * (30 + stats.norm.isf(0.05) * np.sqrt(30))
    for row in table.itertuples():
        distance = fourier_test(signal, signal + row.gamma * bump, np.ones(30), sigma=0.05 / 100)
        power = stats.ncx2.sf(threshold, 59, 2 * distance.statistic)
        assert_rate(np.arange(2000) < row.rejected, at_least=power, at_most=power)


@pytest.mark.parametrize("noise", ["known", "unknown"])
def test_automatic_power_matches_shift_test_on_curves_in_white_noise(noise):
    rng, sigma = np.random.default_rng(6), 0.05 * np.sqrt(2 * 512)
    signal, bump = signal_coefficients("heavisine", 255), signal_coefficients("cosine", 255)
    curves = sample_curve([signal, signal + 0.2 * bump], 512)[:, None]
    x, y = curves + sigma * rng.standard_normal((2, 1000, 512))
    result = shift_test(x, y, sigma=sigma if noise == "known" else None, noise="white")
    table = power_experiment(
        "cosine", gamma=0.2, n=400, scale=1, n_freq="auto", noise=noise, max_factor=1,
        n_repeats=1000, rng=rng, progress=False,
    )  # fmt: skip
    assert 0.2 < table.rate.item() < 0.9
    assert_same_rate(next(table.itertuples()), result.pvalue <= 0.05)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (level_experiment, {"n_repeats": 0}, "n_repeats"),
        (level_experiment, {"n_repeats": 1e5}, "whole number"),
        (level_experiment, {"n": -1}, "positive"),
        (level_experiment, {"n": []}, "empty"),
        (level_experiment, {"n": 1e30}, "choose n"),
        (level_experiment, {"weights": "flat"}, "unknown weights"),
        (level_experiment, {"scale": np.nan}, "scale"),
        (level_experiment, {"noise": 0.1}, "'known' or 'unknown'"),
        (level_experiment, {"alpha": 5}, "between 0 and 1"),
        (level_experiment, {"executor": 2}, "ProcessPoolExecutor"),
        (power_experiment, {"bump": "step"}, "unknown signal"),
        (power_experiment, {"gamma": [0, np.inf]}, r"gamma\[1\]"),
        (power_experiment, {"n_freq": "best"}, "'paper', 'auto'"),
        (power_experiment, {"max_factor": 0.5}, "max_factor"),
        (null_draws, {"sigma": 0}, "positive"),
        (null_draws, {"sigma": [1, 2]}, "one number"),
        (null_draws, {"n_freq": 10**9}, "at most"),
    ],
)
def test_bad_input_is_refused_by_name(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(**options)
