from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pandas as pd
import pytest
from rates import assert_rate
from scipy import stats

from curvereg import read_image
from curvereg.experiments import (
    keypoint_experiment,
    keypoint_histogram,
    keypoint_summary,
    load_table,
)


@pytest.fixture(scope="module")
def table(face):
    return keypoint_experiment(face, n_points=620, sigma=(10, 200), rng=0)


def test_true_pairs_follow_the_law_and_false_ones_do_not(table):
    rows = table.query("sigma == 10 and noise == 'known' and weights == 'projection'")
    same, different = (rows[rows.pair == pair] for pair in ("same", "different"))
    assert len(same) == len(different) == 620
    assert stats.kstest(2 * same.statistic, stats.chi2(127).cdf).pvalue > 0.001
    assert different.pvalue.max() < 1e-6


def test_summaries_count_the_rows(table):
    case = "sigma == 200 and noise == 'estimated' and weights == 'tikhonov' and pair == 'different'"
    rows, line = table.query(case), keypoint_summary(table, alpha=0.05).query(case).squeeze()
    assert line.errors == (rows.pvalue >= 0.05).sum() > 0
    assert line["median"] == pytest.approx(rows.statistic.median())
    bins = keypoint_histogram(table).query("sigma == 10 and noise == 'known'")
    assert bins[["density", "law"]].mul(bins.right - bins.left, axis=0).sum().min() > 0.99


def test_an_executor_changes_nothing(face):
    options = {"n_points": 120, "sigma": 30, "rng": 1}
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        spread = keypoint_experiment(face, executor=pool, **options)
    pd.testing.assert_frame_equal(spread, keypoint_experiment(face, **options))


def test_the_smallest_image(face):
    assert len(keypoint_experiment(face[:75, :75], n_points=3, sigma=5)) == 3 * 8
    with pytest.raises(ValueError, match="too small"):
        keypoint_experiment(face[:74])


def test_the_papers_photograph(data_dir):
    image = read_image(data_dir / "loft" / "axtamar_gray.png")
    table = keypoint_experiment(image, n_points=1500, rng=1)
    shipped = load_table("keypoints").set_index(["sigma", "noise", "weights", "pair"])
    for case, rows in table.groupby(shipped.index.names):
        if case[3] == "same":
            assert_rate(rows.pvalue < 0.01, at_most=0.02)
        else:
            assert_rate(rows.pvalue >= 0.01, at_most=0.1 if case[0] == 60 else 0.001)
        assert_rate(rows.statistic < shipped.loc[case, "median"], at_least=0.48, at_most=0.52)
