"""The distance, the gain and the band, on evidence whose errors have a known law."""

import numpy as np
import pytest
from rates import assert_rate
from scipy.signal import lfilter

from curvereg import shift_test
from curvereg._core import difference
from curvereg._core.band import DifferenceBand, band_around
from curvereg._core.evidence import Evidence

TURNS = np.arange(48) / 48


def day(turns):
    return np.exp(np.cos(2 * np.pi * turns)) + 0.5 * np.sin(4 * np.pi * turns)


def bumped(height):
    return lambda turns: day(turns) + height * np.exp(8 * np.cos(2 * np.pi * (turns - 0.3)) - 8)


def true_distance(other):
    """By brute force over the shifts."""
    x, y = day(TURNS), other(TURNS + np.linspace(-0.2, 0.2, 4001)[:, None])
    return np.min((y - x).std(axis=1) / ((x + y) / 2).std(axis=1))


def two_means(other, rng, *, count=10, rho=0.7, noise=0.4, turns=TURNS, periodic=True):
    """Evidence from two groups with AR(1) noise, aligned a little amiss."""
    shocks = rng.normal(0, noise * np.sqrt(1 - rho**2), (2, count, 1, turns.size + 30))
    rows = lfilter([1], [1, -rho], shocks)[..., 30:]
    rows += np.array([day(turns), other(turns + rng.normal(0, 0.003))])[:, None, None]
    centred = (rows - rows.mean(axis=1, keepdims=True)) / np.sqrt(count * (count - 1))
    errors = np.einsum("gdr,grct->gdct", rng.standard_normal((2, 400, count)), centred)
    return Evidence(turns, *rows.mean(axis=1), *errors, 2.0 * count - 2, periodic)


@pytest.mark.parametrize("height", [0, 0.3, 2])
def test_the_distance_interval_covers_the_brute_force_distance(height):
    rng, truth = np.random.default_rng(0), true_distance(bumped(height))
    runs = [two_means(bumped(height), rng) for _ in range(150)]
    found, low, high = np.array([difference.distance(run, None, 0.95) for run in runs]).T
    assert_rate((low <= truth + 1e-9) & (truth <= high), at_least=0.94)
    assert np.median(high - low) < 0.4
    # The noise alone would add about 0.2.
    assert np.median(found) == pytest.approx(truth, abs=0.04)


@pytest.mark.parametrize("gain", [0, 0.5, 3])
def test_the_gain_interval_covers_even_a_lost_rhythm(gain):
    rng, fitted = np.random.default_rng(1), np.array([max(gain, 0.02)])
    runs = [two_means(lambda turns: gain * day(turns), rng) for _ in range(150)]
    low, high = np.array([difference.gain_interval(run, fitted, 0.95)[:, 0] for run in runs]).T
    assert_rate((low <= gain) & (gain <= high), at_least=0.92)
    assert np.median(high - low) < 0.35 + 0.3 * gain


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"count": 3, "rho": 0},
        {"turns": TURNS[:30], "periodic": False},
        {"turns": np.delete(TURNS, [5, 6, 7, 8, 30])},
    ],
)
def test_the_band_rarely_leaves_zero_if_the_shapes_agree(design):
    rng = np.random.default_rng(2)
    bands = [band_around(two_means(day, rng, **design), None, 0.95) for _ in range(300)]
    assert_rate([(np.abs(middle) > reach).any() for middle, reach, _ in bands], at_most=0.06)


def test_the_band_finds_a_bump_too_low_for_single_samples():
    rng, turns = np.random.default_rng(3), np.arange(480) / 480
    found = []
    for _ in range(20):
        evidence = two_means(bumped(0.35), rng, rho=0, turns=turns)
        middle, reach, width = band_around(evidence, None, 0.95)
        band = DifferenceBand(
            turns, middle[0], (middle - reach)[0], (middle + reach)[0], width, _periodic=True
        )
        found.append(band.peak() is not None and abs(np.mean(band.peak()) - 0.3) < 0.1)
    assert_rate(found, at_least=0.9)


def test_a_place_may_run_past_the_end_of_the_period():
    middle = np.array([5.0, 1.5, 0, 0, -2, 0, 2, 4])
    band = DifferenceBand(np.arange(8.0), middle, middle - 1, middle + 1, 1, _periodic=True)
    assert band.places() == [(6, 1), (4, 4)]
    assert band.peak() == (7, 0)


def test_a_large_batch_leaves_its_distances_out_of_the_dict_unless_asked():
    curves = np.random.default_rng(0).normal(
        np.cos(2 * np.pi * np.arange(16) / 16), 0.05, (2, 101, 16)
    )
    result = shift_test(*curves, noise="white")
    assert "distance" not in result.to_dict()
    assert result.to_dict(distances=True)["distance"] == result.distance.tolist()


def test_changing_an_answer_does_not_change_the_next():
    curves = np.random.default_rng(0).normal(np.cos(2 * np.pi * np.arange(64) / 64), 0.05, (2, 64))
    result = shift_test(*curves)
    result.difference_band().low[:] = 7
    assert result.difference_band().low.max() < 1
