"""Public data sets, read from the folder CURVEREG_DATA."""

import numpy as np
import pandas as pd
import pytest
from rates import assert_rate
from records import DELAY, STARS, auc, beats, leads, light_curve_halves, two_kinds
from shapes import covers

from curvereg import align, datasets, group_shift_test

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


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
    assert auc(pvalues, labels) >= 0.98


def test_two_leads_share_a_shift(data_dir):
    curves, labels = beats(data_dir, 100)
    xs, ys = np.random.default_rng(2).permutation(curves[labels == "N"])[:40].reshape(2, 20, 2, -1)
    result = group_shift_test(xs, np.roll(ys, 11, axis=-1), channel_axis=1, rng=0)
    assert result.shift == pytest.approx(11, abs=0.5)


@pytest.mark.parametrize("star", STARS)
def test_halves_of_a_light_curve(data_dir, star):
    rng = np.random.default_rng(3)
    results = [r for band in "ugriz" for r in light_curve_halves(data_dir, star, band, 30, rng)]
    assert_rate([r.pvalue <= 0.05 for r in results], at_most=0.06)
    assert_rate([covers(r, DELAY) for r in results], at_least=0.93)
    assert np.median([abs(r.shift - DELAY) for r in results]) < 0.01 * STARS[star]


def test_the_width_rule_agrees_with_the_cardiologists_as_documented(data_dir):
    example = datasets.heartbeats()
    # Each example beat is found again by its samples, which are those of the record.
    record = np.load(data_dir / "ecg" / "mitdb_208.npz")
    lead = leads(record)[0]
    text = lead.astype(np.int16).tobytes()
    starts = [
        text.index(np.rint(200 * c + 1024).astype(np.int16).tobytes()) for c in example.curves
    ]
    nearest = abs(np.array(starts)[:, None] // 2 + 72 - record["beat_sample"]).argmin(axis=1)
    counts = pd.crosstab(example.labels, record["beat_label"][nearest].astype(str))
    assert (counts.loc["narrow", "N"], counts.loc["narrow"].sum()) == (339, 374)
    assert (counts.loc["wide", "V"], counts.loc["wide"].sum()) == (59, 68)
