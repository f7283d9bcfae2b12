"""The level experiment: how often is a true null rejected?"""

from collections.abc import Sequence
from concurrent.futures import Executor
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from curvereg._core.arrays import Array, Seed, as_positive
from curvereg._core.paper.weights import shrinkage_weights
from curvereg.experiments import _model
from curvereg.experiments._runner import run_chunks, with_rates
from curvereg.experiments._signals import signal_coefficients

PAPER_SIZES = tuple(20 * 2**k for k in range(1, 16))


class _LevelSetting(NamedTuple):
    n: float
    n_freq: int
    length: int
    scales: tuple[float, ...]
    weights: tuple[str, ...]
    max_factor: float
    alpha: float


def level_experiment(
    *,
    n_repeats: int = 1000,
    n: float | Sequence[float] = PAPER_SIZES,
    weights: str | Sequence[str] = ("projection", "tikhonov", "pinsker"),
    scale: float | Sequence[float] = (1, 100),
    noise: str = "known",
    alpha: float = 0.05,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Test the smoothed HeaviSine against a shifted copy of itself, and count the rejections.

    This is the paper's first experiment, with ``N = [50 n**(1/4)]`` frequencies. All weights and
    scales see the same noise, so their differences are sharper than their error bars suggest.

    Parameters
    ----------
    n_repeats : int
        Repetitions for each `n`. The paper has 100,000.
    n : float or sequence
        Sample sizes: the noise on a coefficient is ``n**-0.5``. By default the paper's fifteen.
    weights : str or sequence
        Families of `curvereg.shrinkage_weights`.
    scale : float or sequence
        Factors on the signal. The paper gives none, and the outcome depends on it.
    noise : {"known", "unknown"}
        If unknown, each repetition multiplies the noise by a factor uniform on [1, 4], and the
        test estimates it from ``N**1.5`` coefficients.
    alpha : float
        The nominal level.
    rng : int or numpy.random.Generator, optional
        A seed fixes the table, whatever the executor.
    executor : concurrent.futures.Executor, optional
        Where to run the chunks. By default, in this process.
    progress : bool
        Show a progress bar.

    Returns
    -------
    pandas.DataFrame
        A row for each `n`, `scale`, `weights` and `null` (the laws of `curvereg.fourier_test`;
        "normal" is the paper's). `rate` is `rejected` / `n_repeats`, with its standard error `se`
        and an exact 95% interval from `low` to `high`.

    See Also
    --------
    null_draws : The statistic itself, beside its laws.
    load_table : The results at the paper's size.

    Notes
    -----
    :doc:`Chapter 4 </book/04-wilks>` plots these rates, and shows why they depend on the scale.

    References
    ----------
    Collier and Dalalyan (2015), section 4.1.

    Examples
    --------
    Does the paper's test reject 5% of true nulls at n = 40?

    >>> from curvereg.experiments import level_experiment
    >>> table = level_experiment(n=40, weights="projection", rng=0, progress=False)
    >>> table.query("null == 'normal'")[["scale", "rate"]].round(2)
       scale  rate
    0      1  0.00
    3    100  0.04

    About that if the signal is strong, and hardly any if it is weak.
    """
    sizes, scales = _model.as_tuple(n, "n"), _model.as_tuple(scale, "scale")
    families = _model.as_tuple(weights, "weights")
    as_positive(sizes, "n")
    for factor, family in product(scales, families):  # fail here rather than in a worker
        signal_coefficients("heavisine", 1, scale=factor)
        shrinkage_weights(family, 1)
    common = scales, families, _model.as_max_factor(None, noise), _model.as_level(alpha)
    settings = [
        _LevelSetting(size, n_freq, _model.n_observed(n_freq, noise), *common)
        for size, n_freq in zip(sizes, map(_model.paper_n_freq, sizes), strict=True)
    ]

    rejected = np.zeros((len(sizes), len(scales), len(families), len(_model.LAWS)), int)
    for index, _, counts in run_chunks(
        _count_rejections,
        settings,
        n_repeats,
        chunk_size=lambda setting: _model.CHUNK // setting.n_freq,
        rng=rng,
        executor=executor,
        progress=progress,
    ):
        rejected[index] += counts
    rows = [
        (noise, setting.n, setting.n_freq, *case)
        for setting in settings
        for case in product(scales, families, _model.LAWS)
    ]
    table = pd.DataFrame(rows, columns=["noise", "n", "n_freq", "scale", "weights", "null"])
    return with_rates(table.assign(n_repeats=n_repeats, rejected=rejected.ravel()))


def _count_rejections(setting: _LevelSetting, size: int, rng: np.random.Generator) -> Array:
    noise = _model.draw_noise(setting.n**-0.5, setting.max_factor, setting.n_freq, size, rng)
    counts = np.empty((len(setting.scales), len(setting.weights), len(_model.LAWS)), int)
    for row, scale in zip(counts, setting.scales, strict=True):
        signal = signal_coefficients("heavisine", setting.length, scale=scale)
        pairs = _model.observe(signal, signal, noise, rng)
        for k, family in enumerate(setting.weights):
            nu = shrinkage_weights(family, setting.n_freq)
            row[k] = (_model.judge(pairs, nu, setting.length).pvalues <= setting.alpha).sum(axis=1)
    return counts
