"""Draws of the statistic under the null, beside the laws that it should follow."""

from collections.abc import Generator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from curvereg._core.arrays import Array, Seed, as_positive
from curvereg._core.paper import nulls
from curvereg._core.paper.weights import shrinkage_weights
from curvereg.experiments import _model
from curvereg.experiments._runner import last, run_chunks, with_rates
from curvereg.experiments._signals import signal_coefficients

_MAX_CHUNK = 500  # draws; a live plot waits for a chunk


@dataclass(frozen=True, repr=False, eq=False)
class NullDraws:
    """What `null_draws` returns.

    Attributes
    ----------
    statistic
        One Delta for each draw, or Delta-tilde if the noise level was estimated.
    pvalues
        Its p-values under the laws "normal", "chi2" and "profile" of `curvereg.fourier_test`.
    weights
        The weights nu.
    """

    statistic: Array
    pvalues: dict[str, Array]
    weights: Array
    _fitted: float = field(default=1.0)
    _noise_dof: Array | float | None = field(default=None)

    def level(self, alpha: float = 0.05) -> pd.DataFrame:
        """The share of draws that each law rejects, with the columns of `level_experiment`."""
        alpha = _model.as_level(alpha)
        rejected = [np.count_nonzero(pvalue <= alpha) for pvalue in self.pvalues.values()]
        table = {"null": list(self.pvalues), "n_repeats": self.statistic.size, "rejected": rejected}
        return with_rates(pd.DataFrame(table))

    def law(self, null: str) -> Any:
        """The law that `null` gives the statistic, as a frozen `scipy.stats` distribution.

        Under unknown noise the paper sets its threshold higher than the "normal" law's quantile.
        """
        from scipy import stats  # slow to import, and most experiments do without it

        if null not in self.pvalues:
            raise ValueError(f"unknown null law {null!r}; choose one of {', '.join(self.pvalues)}")
        if null == "normal":
            return stats.norm(self.weights.sum(), np.linalg.norm(self.weights))
        mean, dof = self._moments(null)
        if null == "profile" and self._noise_dof is not None:
            return stats.f(dof, self._noise_dof, scale=mean)
        return stats.chi2(dof, scale=mean / dof)

    def _quantiles(self, null: str, chances: Array) -> Array:
        """The same as ``law(null).ppf``, for plots, which should not wait for `scipy.stats`."""
        if null == "normal":
            return self.weights.sum() + np.linalg.norm(self.weights) * special.ndtri(chances)
        mean, dof = self._moments(null)
        if null == "profile" and self._noise_dof is not None:
            return mean * special.fdtri(dof, self._noise_dof, chances)
        return mean / dof * special.chdtri(dof, 1 - chances)

    def _moments(self, null: str) -> nulls.ScaledChi2:
        return nulls.weighted_law(self.weights, 1, self._fitted if null == "profile" else 0)

    def __repr__(self) -> str:
        rates = ", ".join(f"{row.null} {row.rate:.1%}" for row in self.level().itertuples())
        return f"NullDraws({self.statistic.size} draws; rejected at the 5% level: {rates})"


class _WilksSetting(NamedTuple):
    signal: str
    scale: float
    sigma: float
    nu: Array
    length: int


def null_steps(
    signal: str = "heavisine",
    *,
    n_repeats: int = 2000,
    sigma: float = 0.05,
    scale: float = 1.0,
    n_freq: int = 8,
    weights: str = "projection",
    noise: str = "known",
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Generator[NullDraws, None, None]:
    """Run `null_draws`, and yield the draws so far as they arrive.

    The options are those of `null_draws`, and the last step is what it returns.

    Examples
    --------
    >>> from curvereg.experiments import null_steps
    >>> [draws.statistic.size for draws in null_steps(n_repeats=1200, rng=0)]
    [500, 1000, 1200]
    """
    signal_coefficients(signal, 1, scale=scale)
    nu = shrinkage_weights(weights, _model.as_n_freq(n_freq))
    if as_positive(sigma, "sigma").ndim:
        raise ValueError("sigma must be one number; call null_draws once for each noise level")
    setting = _WilksSetting(signal, scale, sigma, nu, _model.n_observed(nu.size, noise))
    _, noise_dof = _model.noise_weights(nu, setting.length)
    chunks = run_chunks(
        _draw,
        [setting],
        n_repeats,
        chunk_size=lambda _: min(_MAX_CHUNK, _model.CHUNK // nu.size),
        rng=rng,
        executor=executor,
        progress=progress,
    )
    done, fitted, values = 0, 0.0, np.empty(0)
    with closing(chunks):
        for _, size, verdict in chunks:
            if not done:
                values = np.empty((1 + len(_model.LAWS), n_repeats))
            values[:, done : done + size] = [verdict.statistic, *verdict.pvalues]
            done, fitted = done + size, fitted + verdict.fitted.sum()
            pvalues = dict(zip(_model.LAWS, values[1:, :done], strict=True))
            yield NullDraws(values[0, :done], pvalues, nu, fitted / done, noise_dof)


def null_draws(
    signal: str = "heavisine",
    *,
    n_repeats: int = 2000,
    sigma: float = 0.05,
    scale: float = 1.0,
    n_freq: int = 8,
    weights: str = "projection",
    noise: str = "known",
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> NullDraws:
    """Draw the statistic for pairs that are one signal, randomly shifted, in fresh noise.

    Parameters
    ----------
    signal : str
        A name from `signal_coefficients`.
    n_repeats : int
        Number of pairs.
    sigma : float
        Standard deviation of the real part of one coefficient.
    scale : float
        A factor on the signal; 0 leaves pure noise.
    n_freq : int
        N, the number of frequencies.
    weights : str
        A family of `curvereg.shrinkage_weights`.
    noise : {"known", "unknown"}
        If unknown, the test estimates it from ``max(2 N, N**1.5)`` coefficients.
    rng, executor, progress
        As for `level_experiment`, but with no progress bar unless asked.

    Returns
    -------
    NullDraws

    See Also
    --------
    null_steps : The same draws, as they arrive.
    level_experiment : Only the share of them that is rejected.

    Notes
    -----
    The law of the draws hardly depends on the signal. That is Wilks' phenomenon, the subject of
    :doc:`chapter 4 </book/04-wilks>`.

    References
    ----------
    Collier and Dalalyan (2015), Theorem 1 in section 2.

    Examples
    --------
    Is twice the statistic chi-squared, with 2 N - 1 = 15 degrees of freedom?

    >>> from curvereg.experiments import null_draws
    >>> draws = null_draws("pulse", rng=0)
    >>> round(2 * draws.statistic.mean())
    15

    Its mean says so.
    """
    steps = null_steps(
        signal,
        n_repeats=n_repeats,
        sigma=sigma,
        scale=scale,
        n_freq=n_freq,
        weights=weights,
        noise=noise,
        rng=rng,
        executor=executor,
        progress=progress,
    )
    return last(steps)


def _draw(setting: _WilksSetting, size: int, rng: np.random.Generator) -> _model.Judgement:
    signal = signal_coefficients(setting.signal, setting.length, scale=setting.scale)
    noise = _model.draw_noise(setting.sigma, 1, setting.nu.size, size, rng)
    return _model.judge(_model.observe(signal, signal, noise, rng), setting.nu, setting.length)
