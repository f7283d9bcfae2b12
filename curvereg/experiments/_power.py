"""The power experiments: how often is a bump on one of the two curves noticed?"""

from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import curvereg
from curvereg._core.arrays import Array, Seed, as_positive, as_real, require_finite
from curvereg._core.cautions import quietly
from curvereg.experiments import _model
from curvereg.experiments._runner import last, run_chunks, with_rates
from curvereg.experiments._signals import sample_curve, signal_coefficients

PAPER_GAMMAS = tuple(step / 10 for step in range(16))
_MAX_CHUNK = 100  # repetitions; each is tested at every gamma, and a live plot waits for a chunk
_MIN_SAMPLES = 512  # of a curve for the automatic choice: enough to hold the paper's usual N


class _PowerSetting(NamedTuple):
    bump: str
    scale: float
    n: float
    test: str
    n_freq: int
    gammas: tuple[float, ...]
    noise: str
    max_factor: float
    alpha: float


def power_steps(
    bump: str | Sequence[str] = ("cosine", "rational"),
    *,
    n_repeats: int = 200,
    gamma: float | Sequence[float] = PAPER_GAMMAS,
    n: float | Sequence[float] = (2, 4, 8, 16),
    scale: float | Sequence[float] = 10,
    n_freq: str | int | Sequence[str | int] = "paper",
    noise: str = "known",
    max_factor: float | None = None,
    alpha: float = 0.05,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Generator[pd.DataFrame, None, None]:
    """Run `power_experiment`, and yield its table each time every curve has had another chunk.

    The options are those of `power_experiment`, and the last table is the one it returns.

    Examples
    --------
    >>> from curvereg.experiments import power_steps
    >>> steps = power_steps("cosine", gamma=0.5, n=4, n_repeats=250,
    ...                     rng=0, progress=False)
    >>> [table.n_repeats.item() for table in steps]
    [100, 200, 250]
    """
    gammas = as_real(_model.as_tuple(gamma, "gamma"), "gamma")
    require_finite(gammas, "gamma", "give finite sizes of the bump")
    common = tuple(gammas), noise, _model.as_max_factor(max_factor, noise), _model.as_level(alpha)
    axes = {"bump": bump, "scale": scale, "n": n, "n_freq": n_freq}
    settings = [
        _checked(common, *case) for case in product(*map(_model.as_tuple, axes.values(), axes))
    ]
    table = pd.DataFrame(
        [(noise, s.max_factor, *s[:5], size) for s in settings for size in gammas],
        columns=["noise", "max_factor", "bump", "scale", "n", "test", "n_freq", "gamma"],
    )
    table["n_freq"] = table.n_freq.astype("Int64").mask(table.test == "auto")

    done, rejected = np.zeros((2, len(settings), gammas.size), int)
    size = min(_MAX_CHUNK, _model.CHUNK // max(setting.n_freq for setting in settings))
    chunks = run_chunks(
        _count_rejections,
        settings,
        n_repeats,
        chunk_size=lambda setting: size,
        rng=rng,
        executor=executor,
        progress=progress,
    )
    with closing(chunks):
        for index, repeats, counts in chunks:
            done[index] += repeats
            rejected[index] += counts
            if index == len(settings) - 1:
                yield with_rates(table.assign(n_repeats=done.ravel(), rejected=rejected.ravel()))


def power_experiment(
    bump: str | Sequence[str] = ("cosine", "rational"),
    *,
    n_repeats: int = 200,
    gamma: float | Sequence[float] = PAPER_GAMMAS,
    n: float | Sequence[float] = (2, 4, 8, 16),
    scale: float | Sequence[float] = 10,
    n_freq: str | int | Sequence[str | int] = "paper",
    noise: str = "known",
    max_factor: float | None = None,
    alpha: float = 0.05,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Test the smoothed HeaviSine f against f + gamma * bump, and count the rejections.

    Every combination of `bump`, `scale`, `n` and `n_freq` gives one curve of power against
    `gamma`. The points of a curve share their noise, which keeps it smooth.

    Parameters
    ----------
    bump : str or sequence
        Names from `signal_coefficients`. Each has the norm of f.
    n_repeats : int
        Repetitions at each point. The paper has 5000.
    gamma : float or sequence
        Sizes of the bump. By default 0, 0.1, ..., 1.5.
    n : float or sequence
        Sample sizes: the noise on a coefficient is ``n**-0.5``.
    scale : float or sequence
        Factors on f and on the bump. The paper gives none; 10 fits its account of its figures.
    n_freq : "paper", "auto", int, or a sequence of these
        "paper" is the paper's test, with projection weights and ``N = [50 n**(1/4)]``. A number
        is that test with another N. "auto" is `curvereg.shift_test` with ``noise="white"``, on 512
        samples of each curve, or more if the paper's N needs more.
    noise : {"known", "unknown"}
        Whether the test is told the noise level.
    max_factor : float, optional
        Each repetition multiplies the noise by a factor uniform on [1, `max_factor`]. As in the
        paper, it is 1 for known noise and 4 for unknown noise unless given.
    alpha, rng, executor, progress
        As for `level_experiment`.

    Returns
    -------
    pandas.DataFrame
        A row for each point. `test` is "paper", "auto" or "fixed", and `n_freq` its N. The power
        is `rate`, with its standard error `se` and an exact 95% interval from `low` to `high`.

    See Also
    --------
    power_steps : The same table, as it grows.
    load_table : The results at the paper's size.

    Notes
    -----
    :doc:`Chapter 5 </book/05-power>` plots these curves, and explains why a small N often wins.

    References
    ----------
    Collier and Dalalyan (2015), section 4.2.

    Examples
    --------
    What do 223 frequencies of little but noise cost?

    >>> from curvereg.experiments import power_experiment
    >>> table = power_experiment("cosine", gamma=0.4, n=400, scale=1,
    ...                          n_freq=[8, "paper"], rng=0, progress=False)
    >>> table[["n_freq", "rate"]].round(1)
       n_freq  rate
    0       8   1.0
    1     223   0.0

    All of the power.
    """
    steps = power_steps(
        bump,
        n_repeats=n_repeats,
        gamma=gamma,
        n=n,
        scale=scale,
        n_freq=n_freq,
        noise=noise,
        max_factor=max_factor,
        alpha=alpha,
        rng=rng,
        executor=executor,
        progress=progress,
    )
    return last(steps)


def _checked(
    common: tuple[Any, ...], bump: str, scale: float, n: float, choice: Any
) -> _PowerSetting:
    """Build a setting, so that bad input fails here rather than in a worker."""
    signal_coefficients(bump, 1, scale=scale)
    as_positive(n, "n")
    if not isinstance(choice, str):
        test, n_freq = "fixed", _model.as_n_freq(choice)
    elif choice in ("paper", "auto"):
        test, n_freq = choice, _model.paper_n_freq(n)
    else:
        raise ValueError(f"n_freq must be 'paper', 'auto' or a whole number, not {choice!r}")
    setting = _PowerSetting(bump, scale, n, test, n_freq, *common)
    _model.n_observed(n_freq, setting.noise)
    return setting


def _count_rejections(setting: _PowerSetting, size: int, rng: np.random.Generator) -> list[int]:
    if setting.test == "auto":
        n_freq = length = max(_MIN_SAMPLES // 2, 1 << setting.n_freq.bit_length()) - 1
    else:
        n_freq, length = setting.n_freq, _model.n_observed(setting.n_freq, setting.noise)
    signal = signal_coefficients("heavisine", length, scale=setting.scale)
    bump = signal_coefficients(setting.bump, length, scale=setting.scale)
    noise = _model.draw_noise(setting.n**-0.5, setting.max_factor, n_freq, size, rng)
    counts = []
    for gamma in setting.gammas:
        pairs = _model.observe(signal, signal + gamma * bump, noise, rng)
        if setting.test == "auto":
            pvalue = _automatic_pvalue(pairs, setting.noise == "known", rng)
        else:
            pvalue = _model.judge(pairs, np.ones(n_freq), length).pvalues[0]
        counts.append(int(np.count_nonzero(pvalue <= setting.alpha)))
    return counts


def _automatic_pvalue(pairs: _model.Pairs, known: bool, rng: np.random.Generator) -> Array:
    """Turn the coefficients into sampled curves in white noise, and call `shift_test`."""
    n_samples = 2 * pairs.first.shape[1] + 2
    sigma = pairs.sigma[:, None] * np.sqrt(2 * n_samples)
    curves = sample_curve([pairs.first, pairs.second], n_samples)
    # White noise also has a mean and a term at the Nyquist frequency.
    ends = np.array([np.ones(n_samples), (-1.0) ** np.arange(n_samples)]) / np.sqrt(n_samples)
    curves += sigma * (rng.standard_normal((2, len(sigma), 2)) @ ends)
    x, y = curves / sigma
    with quietly():
        return curvereg.shift_test(x, y, sigma=1.0 if known else None, noise="white").pvalue
