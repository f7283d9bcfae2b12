import numpy as np
import pytest
from rates import assert_rate
from scipy import stats

from curvereg import fourier_test, shrinkage_weights


def null_pairs(shape, sigma=1.0, sigma_sharp=1.0, seed=0):
    """A strong signal on four frequencies, turned by 1 radian in the second sequence."""
    j = np.arange(1, shape[-1] + 1)
    signal = 300 * (j <= 4) / j
    noise = np.random.default_rng(seed).standard_normal((2, *shape, 2)) @ [1, 1j]
    return signal + sigma * noise[0], signal * np.exp(1j * j) + sigma_sharp * noise[1]


def test_statistic_follows_the_chi_squared_law_with_unequal_noise():
    result = fourier_test(*null_pairs((5000, 6), 1, 3), np.ones(6), sigma=1, sigma_sharp=3)
    assert stats.kstest(2 * result.statistic, stats.chi2(11).cdf).pvalue > 0.001
    np.testing.assert_allclose(result.pvalue, stats.chi2.sf(2 * result.statistic, 11))
    np.testing.assert_allclose(result.tau, 1, atol=0.05)


def test_known_noise_laws_are_the_papers_formulas():
    nu = shrinkage_weights("tikhonov", 12)
    pair = null_pairs((20, 12))
    normal, wilks = (fourier_test(*pair, nu, sigma=1, null=null) for null in ("normal", "chi2"))
    delta, l1, l2 = normal.statistic, nu.sum(), np.linalg.norm(nu)
    np.testing.assert_allclose(normal.pvalue, stats.norm.sf((delta - l1) / l2))
    expected = stats.chi2.sf(2 * l1 / l2**2 * delta, 2 * l1**2 / l2**2)
    np.testing.assert_allclose(wilks.pvalue, expected)


@pytest.mark.parametrize("length", [14, 15, 60])
def test_unknown_noise_pvalue_inverts_the_papers_threshold(length):
    nu = shrinkage_weights("projection", 10, length=length)
    first, second = null_pairs((30, length))
    first[:, 5] += np.linspace(4, 10, 30)
    result = fourier_test(first, second, nu, null="normal")
    turned = second * np.exp(-1j * result.tau[:, None] * np.arange(1, length + 1))
    noise = (abs(first) ** 2 + abs(second) ** 2) @ (1 - nu)
    delta = (1 - nu).sum() * (abs(first - turned) ** 2 @ nu) / noise
    np.testing.assert_allclose(result.statistic, delta)

    norm = np.linalg.norm
    k = nu.sum() * norm(1 - nu) / (np.sqrt(2) * norm(nu) * (1 - nu).sum())
    small = result.pvalue < 0.5
    assert small.sum() > 10
    beta = result.pvalue[small, None] * np.linspace(1e-4, 1 - 1e-4, 4001)
    threshold = (stats.norm.isf(beta) + k * stats.norm.isf(result.pvalue[small, None] - beta)).min(
        1
    )
    np.testing.assert_allclose(threshold, (delta[small] - nu.sum()) / norm(nu), atol=1e-4)


@pytest.mark.parametrize("kind", ["projection", "tikhonov", "pinsker"])
@pytest.mark.parametrize("null", ["profile", "monte-carlo"])
def test_level_with_a_noise_level_a_channel(kind, null):
    sigma = np.array([0.5, 1, 4])
    pair = null_pairs((6000, 3, 16), sigma[:, None], sigma[:, None])
    nu = shrinkage_weights(kind, 16)
    result = fourier_test(*pair, nu, sigma=sigma, channel_axis=1, null=null, rng=0)
    assert_rate(result.pvalue <= 0.05, at_least=0.035, at_most=0.055)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("null", ["profile", "monte-carlo"])
def test_level_with_unknown_noise(channels, null):
    pair = null_pairs((8000, channels, 16))
    result = fourier_test(*pair, np.ones(8), channel_axis=-2, null=null, rng=0)
    assert_rate(result.pvalue <= 0.05, at_least=0.03, at_most=0.055)


@pytest.mark.parametrize("null", ["normal", "chi2", "profile"])
def test_tiny_pvalues_stay_above_zero(null):
    result = fourier_test(np.r_[1, np.zeros(49)], np.zeros(50), np.ones(50), sigma=0.03, null=null)
    assert 0 < result.pvalue < 1e-50


def test_weights_are_the_papers_and_start_at_one():
    u = np.arange(8) / 8
    np.testing.assert_allclose(shrinkage_weights("tikhonov", 8), 1 / (1 + (2 * u) ** 2))
    np.testing.assert_allclose(shrinkage_weights("pinsker", 8, mu=3), 1 - u**3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [1, 2]}, "from 0 to 1"),
        ({"weights": np.ones(5)}, "no more weights"),
        ({"weights": "pinsker"}, "shrinkage_weights"),
        ({"sigma": None}, "no coefficient to estimate the noise"),
        ({"sigma": -1}, "positive"),
        ({"sigma": None, "sigma_sharp": 1}, "needs sigma"),
        ({"null": "t"}, "choose one of"),
        ({"coeffs": [1, np.nan, 1]}, r"coeffs\[1\] is NaN"),
        ({"channel_axis": -1}, "last axis"),
    ],
)
def test_bad_input_is_named(change, message):
    call = {"coeffs": [1, 2, 3], "coeffs_sharp": [1, 2, 3], "weights": np.ones(3), "sigma": 1}
    with pytest.raises(ValueError, match=message):
        fourier_test(**call | change)
