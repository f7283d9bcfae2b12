"""`group_shift_test` on rows that are paired, consecutive, few, cut as windows, or have gaps."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from rates import assert_rate
from records import traffic_days
from replicates import (
    DAYS,
    DESIGNS,
    LAB,
    MONTH,
    OTHER_CAUSES,
    PAIRS,
    WINDOWS,
    Study,
    burst,
    correlated,
    cosine,
    rising,
    two_peaks,
)
from scipy import fft, linalg
from shapes import covers, smooth

from curvereg import CurveregWarning, cut_cycles, group_shift_test
from curvereg._core import cautions
from curvereg._core.groups.two import causes, checks, gaps, serial

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


def rejected(results):
    return [r.pvalue <= 0.05 for r in results]


@cache
def trials(name):
    """For true nulls of a design: which were rejected, covered the shift, and had no warning."""
    results, delays = DESIGNS[name][0].run(16, seed=list(DESIGNS).index(name), n_resamples=39)
    return rejected(results), list(map(covers, results, delays)), [not r.warnings for r in results]


@pytest.mark.parametrize("names", [[name] for name in DESIGNS] + [DESIGNS], ids=[*DESIGNS, "all"])
def test_level_and_coverage(names):
    false_alarms, covered, unwarned = np.hstack([trials(name) for name in names])
    assert_rate(false_alarms, at_most=0.05)
    assert_rate(covered, at_least=0.95)
    assert_rate(unwarned, at_least=0.95)


@pytest.mark.parametrize("name", DESIGNS)
def test_power(name):
    study, bump = DESIGNS[name]
    results, _ = replace(study, bump=1.5 * bump).run(3, n_resamples=39)
    assert_rate(rejected(results), at_least=0.97)


def test_pairs_have_power_over_nine_in_ten():
    assert_rate(rejected(replace(PAIRS, bump=0.2).run(40)[0]), at_least=0.9)


def test_windows_are_warned_of_by_default_and_right_when_declared():
    xs, ys = (rows[:, 0] for rows in WINDOWS.draw(np.random.default_rng(0))[:2])
    with pytest.warns(CurveregWarning, match="periodic=False"):
        group_shift_test(xs, ys, rng=0)
    result = group_shift_test(xs, ys, periodic=False, rng=0)
    assert (result.shift, result.offset) == pytest.approx((5, 3), abs=0.08)
    assert np.isnan(result.aligned[:, 95:]).all()
    np.testing.assert_allclose(result.aligned[:, :95] - xs[:, :95].mean(axis=0), 0, atol=0.1)


def test_windows_whose_ends_meet_by_chance_are_warned_of():
    bowl = replace(WINDOWS, shape=lambda t: rising(t) - 2 * t**4 + 3 * (t - 0.5) ** 2)
    assert cautions.OPEN_ENDED in bowl.run(1, periodic=True)[0][0].warnings


def test_a_rejection_that_a_small_jump_at_the_seam_explains_says_so():
    def pulse(t):
        return np.exp(-3 * np.maximum(t - 0.2, 0)) / (1 + np.exp(60 * (0.2 - t)))

    results, _ = Study(pulse, n=100, noise=0.05, colour=0.95, swing=0.1, delay=0.05).run(6)
    assert all(r.pvalue <= 0.05 and cautions.OPEN_ENDED in r.warnings for r in results)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"shape": lambda t: 5 * t}, cautions.TREND),
        ({"shape": lambda t: np.exp(2 * t), "gain": True}, cautions.TREND),
        ({"shape": lambda t: cosine(5 * t)}, cautions.UNIDENTIFIED),
        ({"shape": lambda t: cosine(3.6 * t)}, cautions.UNIDENTIFIED),
        ({"delay": 0.45}, checks.TOO_FAR),
        (
            {"periodic": True, "n": 48, "shape": two_peaks, "gaps": (range(24),) * 2, "delay": 0.5},
            checks.BLIND,
        ),
    ],
)
def test_shifts_that_cannot_be_known(change, warning):
    result = replace(WINDOWS, **change).run(1)[0][0]
    assert warning in result.warnings
    assert not result.identified


def test_a_burst_between_samples_is_not_placed_a_cycle_off():
    result = replace(WINDOWS, shape=burst, delay=0.025).run(1)[0][0]
    assert result.shift == pytest.approx(0.025, abs=0.001)
    assert result.identified


@pytest.mark.parametrize("swing", [0, 0.1])
def test_interpolating_noise_free_windows_is_no_difference(swing):
    results, _ = replace(WINDOWS, noise=0, delay=None, swing=swing).run(12)
    assert_rate(rejected(results), at_most=0.05)


def test_correlation_is_reported_and_costs_independent_rows_little():
    assert all("serial correlation" in r.method for r in replace(MONTH, serial=0.5).run(5)[0])
    study = replace(MONTH, bump=0.07)
    allowed, plain = (study.run(36, independent=flag)[0] for flag in (False, True))
    assert_rate(["serial" in r.method for r in allowed], at_most=0.06)
    assert np.mean(rejected(allowed)) > np.mean(rejected(plain)) - 0.15 > 0.3
    blind, _ = replace(MONTH, serial=0.8).run(6, independent=True)
    assert_rate(rejected(blind), at_least=0.9)


@pytest.mark.parametrize("name", OTHER_CAUSES)
def test_a_rejection_with_another_cause_than_shape_names_it(name):
    results, _ = OTHER_CAUSES[name][0].run(16, n_resamples=39)
    cause = {"One": causes.BLURRED, "A b": causes.CREEPING}.get(name[:3], causes.UNSEEN_DRIFT)
    assert any(cause in r.warnings for r in results)
    assert_rate([r.pvalue <= 0.05 and not r.warnings for r in results], at_most=0.06)


def test_plain_differences_of_independent_rows_are_not_warned_of():
    few = Study(sizes=(3, 3), bump=0.7), replace(LAB, bump=1.2)
    for plain in replace(MONTH, bump=0.3), replace(MONTH, factor=2), *few:
        assert_rate([r.pvalue <= 0.05 and not r.warnings for r in plain.run(4)[0]], at_least=0.95)


def test_a_wild_row_that_hides_a_difference_is_named():
    xs, ys = (rows[:, 0] for rows in replace(DAYS, bump=0.3).draw(np.random.default_rng(0))[:2])
    ys[4] = 5 * np.roll(ys[4], 7)
    ys[0] = np.nan
    with pytest.warns(CurveregWarning, match="Row 4 of the second group"):
        group_shift_test(xs, ys, nan_policy="omit", independent=True, rng=0)
    assert group_shift_test(xs, ys[5:], rng=0).pvalue < 0.01


def test_a_drift_that_both_groups_share_cancels():
    rng, t, same = np.random.default_rng(0), np.arange(24) / 24, []
    for _ in range(12):
        days = rng.normal(smooth(t) + rng.normal(0, 0.1, (120, 24)).cumsum(axis=0), 0.1)
        same.append(group_shift_test(days[::2], days[1::2], n_resamples=39, rng=rng))
    assert all("both groups share" in r.method for r in same)
    assert_rate(rejected(same), at_most=0.05)
    assert group_shift_test(days[::2], days[1::2] + 0.1 * cosine(4 * t), rng=0).pvalue < 0.005


@pytest.mark.parametrize(("kind", "law"), [(0, "long"), (1, "short")])
def test_variances_of_the_cosines_agree_with_the_covariance_matrix(kind, law):
    cosines, lags = fft.dct(np.eye(60), axis=0, norm="ortho"), np.arange(60)
    d = 0.03 + 0.47 * 10 / 15  # the eleventh memory of its kind
    correlations = {
        "long": np.append(1, np.cumprod((lags[1:] - 1 + d) / (lags[1:] - d))),
        "short": np.exp(-lags / np.geomspace(1 / 4, 48, 16)[5]),
    }
    exact = np.diag(cosines @ linalg.toeplitz(correlations[law]) @ cosines.T)
    model = serial._variances(60, 60, 59)[1:].reshape(3, 16, 8, 60)[kind, 10 - 5 * kind, 0]
    ratios = model / exact * exact[1:].mean()
    np.testing.assert_allclose(ratios[3:], 1, rtol=0.1)
    np.testing.assert_allclose(ratios[:3], 1, rtol=0.25)  # a spectrum is rough for the slowest


def test_cycles_of_another_period_are_said_to_drift():
    rng, hours = np.random.default_rng(0), np.arange(5 * 24)
    xs, ys = (rng.normal(cosine(hours / period), 0.2).reshape(5, 24) for period in (24, 26))
    ys[2] = np.nan  # a lost day keeps its place
    (warning,) = (
        text
        for text in group_shift_test(xs, ys, period=24, nan_policy="omit", rng=0).warnings
        if "drifts" in text
    )
    assert float(re.search(r"second group keeps a period of about (\d+\.?\d+)", warning)[1]) == (
        pytest.approx(26, abs=0.3)
    )


@pytest.mark.parametrize(("days", "jitter", "size"), [(4, 0.08, 1), (30, 0.12, 1), (10, 0, 0)])
def test_a_steady_series_is_seldom_said_to_drift(days, jitter, size):
    rng = np.random.default_rng(1)
    t = np.arange(24) / 24 - rng.normal(0, jitter, (200, days, 1, 1))
    periods = [
        checks._own_period(rows, np.arange(days)) for rows in rng.normal(size * smooth(t), 0.2)
    ]
    assert_rate([period is not None for period in periods], at_most=0.03)


def test_pairs_that_were_not_declared_hide_a_difference_and_are_pointed_out():
    results, _ = replace(PAIRS, bump=0.2).run(16, paired=False)
    assert_rate(rejected(results), at_most=0.05)
    assert_rate([checks.LOOKS_PAIRED in r.warnings for r in results], at_least=0.9)


def test_two_sensors_whose_common_weather_is_not_shifted():
    rng, hours, results = np.random.default_rng(0), np.arange(30 * 24), []
    for _ in range(50):
        weather = correlated(rng.normal(0, 0.5, hours.size), 0.9, 0)
        logs = (rng.normal(cosine((hours - delay) / 24) + weather, 0.1) for delay in (0, 3))
        xs, ys = (log.reshape(30, 24) for log in logs)
        results.append(group_shift_test(xs, ys, paired=True, n_resamples=19, rng=rng))
    assert_rate([covers(r, 3) for r in results], at_least=0.95)


def test_three_against_three_can_reject_clearly():
    results, _ = Study(sizes=(3, 3), bump=1.5).run(5, n_resamples=999)
    assert max(r.pvalue for r in results) < 0.01
    assert "Gaussian" in results[0].method


def test_four_times_give_a_shift_but_no_test_of_a_gain():
    results, delays = replace(LAB, n=4, gain=True, factor=2).run(25)
    assert_rate(list(map(covers, results, delays)), at_least=0.94)
    assert all(r.pvalue == 1 and checks.NOTHING_TO_TEST in r.warnings for r in results)


def test_a_rejection_that_coarse_sampling_explains_says_so():
    results, _ = Study(two_peaks, sizes=(6, 6), n=8, noise=0.05).run(16)
    assert_rate(rejected(results), at_least=0.7)
    assert_rate([r.pvalue <= 0.05 and not r.warnings for r in results], at_most=0.05)


def test_a_table_with_a_curve_in_each_column_is_warned_of():
    xs, ys, _ = Study(sizes=(6, 6)).draw(np.random.default_rng(0))
    with pytest.warns(CurveregWarning, match="transpose"):
        group_shift_test(xs[:, 0].T, ys[:, 0].T, rng=0)


def test_the_advice_for_a_daily_gap_leads_to_the_shift():
    rng, hours = np.random.default_rng(0), np.arange(20 * 24.0)
    hours = hours[(hours % 24 < 2) | (hours % 24 >= 4)]
    logs = [rng.normal(two_peaks((hours - delay) / 24), 0.1) for delay in (0, 2.5)]
    with pytest.raises(ValueError, match=r"keep_incomplete=True.*nan_policy='omit'"):
        cut_cycles(logs[0], 24, times=hours)
    days = [cut_cycles(log, 24, times=hours, keep_incomplete=True) for log in logs]
    with pytest.raises(ValueError, match="nan_policy='omit'"):
        group_shift_test(*days)
    result = group_shift_test(*days, period=24, nan_policy="omit", rng=0)
    assert result.shift == pytest.approx(2.5, abs=0.08)
    assert result.n_omitted == 80
    assert np.isnan(result.curves().x).tolist() == [k in (2, 3) for k in range(24)]


def test_the_levels_of_incomplete_rows_do_not_leak_into_the_mean_shape():
    rng, shape = np.random.default_rng(0), smooth(np.arange(24) / 24)
    rows = shape + rng.normal(0, 5, (10, 1, 1))
    rows[rng.random(rows.shape) < 0.2] = np.nan
    filled = gaps.complete([rows, rows], True)[0].rows
    assert (
        (filled.mean(axis=0) - shape).std() < 0.01 < 0.3 < (np.nanmean(rows, axis=0) - shape).std()
    )


def test_times_with_very_different_numbers_of_replicates():
    rng, results = np.random.default_rng(2), []
    for _ in range(40):
        xs, ys = rng.normal(smooth(np.arange(12) / 12), 0.3, (2, 14, 12))
        for rows in xs, ys:
            rows[np.c_[:14] >= rng.integers(4, 15, 12)] = np.nan
        results.append(group_shift_test(xs, ys, nan_policy="omit", n_resamples=39, rng=rng))
    assert_rate(rejected(results), at_most=0.07)


def test_empty_rows_and_lone_samples_are_counted_as_left_out():
    xs, ys = (rows[:, 0] for rows in DAYS.draw(np.random.default_rng(0))[:2])
    ys[0], xs[2:, 5] = np.nan, np.nan
    result = group_shift_test(xs, ys, paired=True, nan_policy="omit", rng=0)
    assert result.n_omitted == 2 * 24 + 11
    assert np.isnan(result.aligned).all(axis=1).tolist() == [True] + [False] * 11


def test_the_input_is_not_kept():
    xs, ys = (rows[:, 0].copy() for rows in DAYS.draw(np.random.default_rng(0))[:2])
    first, second = (group_shift_test(xs, ys, rng=0) for _ in range(2))
    before = first.distance_interval()
    xs[:] = 0
    assert second.distance_interval() == before


def test_incomplete_traffic_days_give_what_the_complete_ones_do(data_dir):
    found = []
    for keep in False, True:
        days, weekday = traffic_days(data_dir, keep)
        found.append(
            group_shift_test(days[weekday == 1], days[weekday == 6], nan_policy="omit", rng=0)
        )
    assert found[1].n_omitted > 1000
    assert found[1].distance == pytest.approx(found[0].distance, abs=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"paired": True}, "keep the subjects that are in both"),
        ({"nan_policy": "drop"}, "'raise' or 'omit'"),
        ({"xs": np.eye(4, 3)}, "at least 4 are needed"),
        ({"periodic": False}, "at least 8 are needed"),
        ({"xs": np.where(np.eye(4, 6), 1, np.nan), "nan_policy": "omit"}, "coarser grid"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        group_shift_test(**{"xs": np.eye(4, 6), "ys": np.eye(5, 6)} | change)
