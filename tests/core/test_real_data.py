"""Public data sets, read from the folder CURVEREG_DATA."""

import numpy as np
import pandas as pd
import pytest
from rates import assert_rate
from shapes import covers

from curvereg import align, cut_cycles, cut_events, datasets, group_shift_test, shift_test

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


def beats(data_dir, record):
    """Both leads of every beat, and the cardiologists' labels."""
    file = np.load(data_dir / "ecg" / f"mitdb_{record}.npz")
    leads = file["adc"] if len(file["adc"]) == 2 else file["adc"].T
    windows = cut_events(leads, file["beat_sample"], before=90, after=166)
    return windows.curves, file["beat_label"][windows.kept].astype(str)


def two_kinds(data_dir, source):
    """Normal and ventricular beats, or midweek days and Sundays."""
    if source != "traffic":
        curves, labels = beats(data_dir, source)
        return curves[labels == "N", 0], curves[labels == "V", 0]
    table = pd.read_csv(next((data_dir / "traffic").glob("*.csv")), parse_dates=["date_time"])
    days = cut_cycles(table["traffic_volume"], pd.Timedelta("1D"), times=table["date_time"])
    weekday = pd.DatetimeIndex(days.starts).day_of_week
    return days.curves[weekday.isin([1, 2, 3])], days.curves[weekday == 6]


@pytest.mark.parametrize("source", [100, 119, 208, "traffic"])
def test_random_splits_of_one_population(data_dir, source):
    population, rng = two_kinds(data_dir, source)[0], np.random.default_rng(0)
    results = []
    for first, second in [(8, 8), (20, 20), (8, 30)] * 60:
        xs, ys = np.split(rng.choice(population, first + second, replace=False), [first])
        results.append(group_shift_test(xs, np.roll(ys, 5, axis=1), n_resamples=99, rng=rng))
    assert_rate([r.pvalue <= 0.05 for r in results], at_most=0.08)
    assert_rate([covers(r, 5) for r in results], at_least=0.93)


@pytest.mark.parametrize("source", [119, 208, "traffic"])
def test_two_kinds_are_separated_with_ten_a_side(data_dir, source):
    kinds, rng = two_kinds(data_dir, source), np.random.default_rng(1)
    groups = [[rng.choice(kind, 10, replace=False) for kind in kinds] for _ in range(10)]
    assert max(group_shift_test(*pair, rng=rng).pvalue for pair in groups) <= 0.01


@pytest.mark.parametrize("record", [119, 208])
def test_align_ranks_ventricular_beats(data_dir, record):
    curves, labels = beats(data_dir, record)
    pvalues = align(curves[:, 0]).pvalues
    assert np.mean(pvalues[labels == "V", None] < pvalues[labels == "N"]) >= 0.98


def test_two_leads_share_a_shift(data_dir):
    curves, labels = beats(data_dir, 100)
    xs, ys = np.random.default_rng(2).permutation(curves[labels == "N"])[:40].reshape(2, 20, 2, -1)
    result = group_shift_test(xs, np.roll(ys, 11, axis=-1), channel_axis=1, rng=0)
    assert result.shift == pytest.approx(11, abs=0.5)


@pytest.mark.parametrize(("star", "period"), [(4099, 0.641754351271), (13350, 0.547987422171)])
def test_halves_of_a_light_curve(data_dir, star, period):
    table = pd.read_csv(data_dir / "lightcurves" / f"rrlyrae_{star}.csv")
    rng, results = np.random.default_rng(3), []
    for _, band in list(table.groupby("band")) * 30:
        order = rng.permutation(len(band))
        x, y = band.iloc[order[::2]], band.iloc[order[1::2]]
        times = {"times": x.mjd, "times_y": y.mjd + 0.1, "period": period}
        bars = {"sigma": x.mag_err, "sigma_y": y.mag_err, "absolute_sigma": False}
        results.append(shift_test(x.mag, y.mag, **times, **bars))
    assert_rate([r.pvalue <= 0.05 for r in results], at_most=0.06)
    assert_rate([covers(r, 0.1) for r in results], at_least=0.93)
    assert np.median([abs(r.shift - 0.1) for r in results]) < 0.01 * period


def test_the_width_rule_agrees_with_the_cardiologists_as_documented(data_dir):
    example = datasets.heartbeats()
    # Each example beat is found again by its samples, which are those of the record.
    record = np.load(data_dir / "ecg" / "mitdb_208.npz")
    lead = (record["adc"] if len(record["adc"]) == 2 else record["adc"].T)[0]
    text = lead.astype(np.int16).tobytes()
    starts = [
        text.index(np.rint(200 * c + 1024).astype(np.int16).tobytes()) for c in example.curves
    ]
    nearest = abs(np.array(starts)[:, None] // 2 + 72 - record["beat_sample"]).argmin(axis=1)
    counts = pd.crosstab(example.labels, record["beat_label"][nearest].astype(str))
    assert (counts.loc["narrow", "N"], counts.loc["narrow"].sum()) == (339, 374)
    assert (counts.loc["wide", "V"], counts.loc["wide"].sum()) == (59, 68)
