import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from curvereg import fourier_test
from curvereg._core.paper.search import best_shift, phases


def brute_force(first, second):
    """The least distance: a dense grid, and a polish of its five best dips."""
    j = np.arange(1, first.size + 1)

    def distance(tau):
        return np.sum(np.abs(first - np.exp(-1j * np.multiply.outer(tau, j)) * second) ** 2, -1)

    grid = np.linspace(0, 2 * np.pi, 40 * first.size, endpoint=False)
    values = distance(grid)
    dips = np.flatnonzero((values <= np.roll(values, 1)) & (values <= np.roll(values, -1)))
    return min(
        minimize_scalar(
            lambda step, at=grid[k]: distance(at + step),
            bounds=(-grid[1], grid[1]),
            options={"xatol": 1e-14},
        ).fun
        for k in dips[np.argsort(values[dips])[:5]]
    )


@pytest.mark.parametrize("n_freq", [2, 3, 7, 16, 33, 100])
@pytest.mark.parametrize("signal", [0, 1, 1000])
def test_minimum_agrees_with_brute_force(n_freq, signal):
    rng = np.random.default_rng(n_freq)
    j = np.arange(1, n_freq + 1)
    first, second = rng.standard_normal((2, 12, 2 * n_freq)).view(complex)
    first, second = first + signal / j, second + signal * np.exp(2j * j) / j
    result = fourier_test(first, second, np.ones(n_freq), sigma=0.5)
    expected = [brute_force(*pair) for pair in zip(first, second, strict=True)]
    np.testing.assert_allclose(result.statistic, expected, rtol=1e-6)


@pytest.mark.parametrize("tilt", [-1e-7, 1e-7])
def test_two_peaks_inside_one_cell_are_told_apart(tilt):
    # cos(u) - b cos(2u) has a flat top at b = 1/4, which splits in two just above that.
    at = np.linspace(0, 0.4, 41)[:, None]
    cross = np.array([1 - 1j * tilt, -0.2505]) * np.exp(-1j * at * [1, 2])
    found = (best_shift(cross).tau - at[:, 0] + np.pi) % (2 * np.pi) - np.pi
    expected = np.sign(tilt) * np.arccos(1 / (4 * 0.2505))
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_thousands_of_near_ties():
    # A faint first harmonic picks one of the 5000 peaks of a strong high one.
    j = np.arange(1, 5001)
    cross = (1e-4 * (j == 1) + (j == 5000)) * np.exp(-2j * j)
    assert best_shift(cross).tau == pytest.approx(2, abs=1e-9)


def test_exact_ties_go_to_the_smallest_shift_and_are_reported():
    peak = best_shift(np.array([[0, 0, np.exp(-0.3j)], [1, 0, 0], [0, 0, 0]]))
    np.testing.assert_allclose(peak.tau, [0.1, 0, 0], atol=1e-12)
    assert peak.rivalled.tolist() == [True, False, True]


def test_phases_agree_with_exponentials():
    tau = np.random.default_rng(0).uniform(0, 7, (3, 50))
    np.testing.assert_allclose(phases(tau, 301), np.exp(1j * tau[..., None] * np.arange(1, 302)))
