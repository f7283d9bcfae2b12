import numpy as np
import pytest
from numpy.testing import assert_allclose

from curvereg.experiments import sample_curve, signal_coefficients

T = (np.arange(50_000) + 0.5) / 50_000
J = np.arange(1, 41)
HEAVISINE = 4 * np.sin(4 * np.pi * T) - np.sign(T - 0.3) - np.sign(0.72 - T)


def quadrature(values, n_freq=J.size):
    j = np.arange(1, n_freq + 1)
    return np.fft.ifft(values)[j] * np.exp(1j * np.pi * j / T.size)


NORM = np.linalg.norm(quadrature(HEAVISINE, 2000) / np.arange(1, 2001))


def test_heavisine_matches_quadrature():
    assert_allclose(signal_coefficients("heavisine", J.size), quadrature(HEAVISINE) / J, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "values"), [("cosine", np.cos(4 * T)), ("rational", 1 / (1 + T**2))]
)
def test_smooth_bumps_match_quadrature_and_parseval(name, values):
    expected = quadrature(values) * NORM / np.sqrt(values.var() / 2)
    assert_allclose(signal_coefficients(name, J.size, scale=3), 3 * expected, rtol=1e-5)


def test_rough_bump_is_j_times_the_rational_one_and_spreads_over_a_million_terms():
    rough = signal_coefficients("rough", 500)
    ratio = rough / signal_coefficients("rational", 500) / np.arange(1, 501)
    assert_allclose(ratio, ratio[0].real)
    assert abs(rough[-1]) * 1000 == pytest.approx(NORM, rel=1e-4)


@pytest.mark.parametrize("name", ["harmonic", "pulse"])
def test_band_limited_signals_have_the_norm_of_the_heavisine(name):
    assert np.linalg.norm(signal_coefficients(name, 64)) == pytest.approx(NORM)


def test_sampled_curve_is_the_fourier_sum():
    coeffs, t = signal_coefficients("heavisine", 7), np.arange(15) / 15
    expected = 2 * (np.exp(-2j * np.pi * np.outer(t, J[:7])) @ coeffs).real
    assert_allclose(sample_curve(coeffs, 15), expected, atol=1e-12)
    with pytest.raises(ValueError, match="at least 15"):
        sample_curve(coeffs, 14)


def test_changing_a_result_does_not_change_the_next():
    signal_coefficients("pulse", 4)[:] = 0
    assert signal_coefficients("pulse", 4).all()
