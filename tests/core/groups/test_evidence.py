"""The size and the place of a difference between groups, and the gain's interval."""

from dataclasses import replace

import numpy as np
import pytest
from rates import assert_rate
from records import traffic_days
from replicates import NOISY_DESIGNS, covers_distance, covers_gain
from scipy.signal import resample

from curvereg import group_shift_test


@pytest.mark.parametrize("name", NOISY_DESIGNS)
def test_the_distance_is_covered_and_the_band_holds_zero(name):
    covered, parted = [], {}
    for seed, (bump, repeats) in enumerate({0: 12, 0.3: 4, 0.9: 4}.items()):
        study = replace(NOISY_DESIGNS[name], bump=bump)
        results, _ = study.run(repeats, seed, n_resamples=19)
        covered += [covers_distance(study, r) for r in results]
        parted[bump] = [bool(r.difference_band().places()) for r in results]
    assert_rate(covered, at_least=0.93)
    assert_rate(parted[0], at_most=0.06)
    assert_rate(parted[0.9], at_least=0.85)


@pytest.mark.parametrize("factor", [0, 0.5])
def test_the_gain_is_covered_even_if_the_rhythm_is_lost(factor):
    covered, weaker = [], []
    for seed, design in enumerate(NOISY_DESIGNS.values()):
        study = replace(design, gain=True, factor=factor)
        results, _ = study.run(6, seed, n_resamples=19)
        covered += [covers_gain(study, r) for r in results]
        weaker += [r.gain_interval().high[0] < 1 for r in results]
    assert_rate(covered, at_least=0.93)
    assert_rate(weaker, at_least=0.95)


def test_traffic_by_the_day_of_the_week(data_dir):
    days, weekday = traffic_days(data_dir)
    tuesdays = days[weekday == 1]
    wednesday, thursday, sunday = (
        group_shift_test(tuesdays, days[weekday == day], period=24, rng=0) for day in (2, 3, 6)
    )
    assert wednesday.distance_interval().high < 0.08
    assert thursday.pvalue < 0.01
    assert thursday.distance == pytest.approx(0.05, abs=0.015)
    x, y = tuesdays.mean(axis=0), resample(days[weekday == 6].mean(axis=0), 2400)
    ys = np.array([np.roll(y, -k)[::100] for k in range(600)])
    best = ys[(ys - x).std(axis=1).argmin()]
    assert sunday.distance == pytest.approx((best - x).std() / ((best + x) / 2).std(), abs=0.01)
