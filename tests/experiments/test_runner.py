import multiprocessing
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from curvereg.experiments import _runner, level_experiment, null_draws, power_experiment


def results(executor, rng=7):
    options = {"rng": rng, "executor": executor, "progress": False}
    return [
        level_experiment(n=(1, 40), scale=100, noise="unknown", n_repeats=600, **options),
        power_experiment("cosine", gamma=0.3, n=16, n_freq=(4, "auto"), n_repeats=250, **options),
        pd.DataFrame(null_draws(n_repeats=1700, **options).statistic),
    ]


@pytest.fixture(scope="module")
def serial():
    return results(None)


def assert_identical(tables, expected):
    for table, other in zip(tables, expected, strict=True):
        assert_frame_equal(table, other, check_exact=True)


def test_process_pool_gives_the_serial_result(serial):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_identical(results(pool), serial)


@pytest.mark.parametrize("workers", [1, 3])
def test_threads_give_the_serial_result_through_a_short_queue(serial, workers, monkeypatch):
    monkeypatch.setattr(_runner, "_IN_FLIGHT", 3)
    with ThreadPoolExecutor(workers) as pool:
        assert_identical(results(pool), serial)


def test_dask_cluster_gives_the_serial_result(serial):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, distributed.Client(cluster) as client:
        assert_identical(results(client.get_executor()), serial)


def test_no_two_chunks_or_seeds_share_draws():
    draws = np.concatenate([null_draws(n_repeats=1700, rng=seed).statistic for seed in (0, 1)])
    assert np.unique(draws).size == 3400


def test_chunks_add_up_and_settings_take_turns():
    chunks = _runner.run_chunks(lambda s, size, rng: s, [4, 10], 10, chunk_size=lambda s: s)
    assert list(chunks) == [(0, 4, 4), (1, 10, 10), (0, 4, 4), (0, 2, 4)]


def test_closing_cancels_what_has_not_started():
    started, gate = [], threading.Event()

    def simulate(setting, size, rng):
        started.append(size)
        if len(started) > 1:
            gate.wait(10)

    with ThreadPoolExecutor(1) as pool:
        chunks = _runner.run_chunks(simulate, [0], 100, chunk_size=lambda s: 1, executor=pool)
        next(chunks)
        chunks.close()
        gate.set()
    assert len(started) <= 2


def test_memory_does_not_grow_with_the_repetitions():
    peaks = []
    for n_repeats in (100, 1000):
        tracemalloc.start()
        level_experiment(
            n=655360, scale=100, weights="pinsker", n_repeats=n_repeats, progress=False
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0] < 50e6


def test_error_bars_match_scipy():
    table = _runner.with_rates(pd.DataFrame({"rejected": [0, 7, 50], "n_repeats": 50}))
    for row in table.itertuples():
        assert (row.low, row.high) == pytest.approx(
            stats.binomtest(row.rejected, 50).proportion_ci()
        )
        assert row.se == pytest.approx(stats.binom.std(50, row.rate) / 50)


def test_progress_bar_reaches_the_end_and_can_be_turned_off(capsys):
    null_draws(n_repeats=600, progress=True)
    assert "600/600" in capsys.readouterr().err
    null_draws(n_repeats=600, progress=False)
    assert not capsys.readouterr().err
