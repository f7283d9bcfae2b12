"""Draws from the paper's sequence model, and its test on them."""

from collections.abc import Iterable
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from curvereg._core.arrays import Array, as_count, as_positive
from curvereg._core.paper import nulls
from curvereg._core.paper.fourier import minimise
from curvereg._core.paper.search import phases, power

NOISES = ("known", "unknown")
LAWS = ("normal", "chi2", "profile")
CHUNK = 2**16  # coefficients in one sequence of one chunk: a few megabytes of work space
MAX_FREQ = 10_000  # at which the noise estimate already takes the paper's 10^6 coefficients


class Noise(NamedTuple):
    """What is random in a batch of pairs. Signals of any size can share it."""

    sigma: Array
    first: Array
    second: Array
    twist: Array


class Pairs(NamedTuple):
    """Both sequences up to N and, under unknown noise, their joint energy from N + 1 to p."""

    first: Array
    second: Array
    sigma: Array
    beyond: Array | None


class Judgement(NamedTuple):
    """The statistic, the weight taken by the fitted shift, and a row of p-values for each law."""

    statistic: Array
    fitted: Array
    pvalues: Array


def paper_n_freq(n: float) -> int:
    """The paper's N = [50 n^(1/4)]."""
    n_freq = int(50 * n**0.25 + 1e-9)
    if not 2 <= n_freq <= MAX_FREQ:
        raise ValueError(f"n={n:g} gives N={n_freq}; choose n so that N is from 2 to {MAX_FREQ}")
    return n_freq


def n_observed(n_freq: int, noise: str) -> int:
    """The paper's p: N^(3/2) under unknown noise, and at least the 2 N that its theorem needs."""
    if noise not in NOISES:
        raise ValueError(f"noise must be 'known' or 'unknown', not {noise!r}")
    return n_freq if noise == "known" else max(2 * n_freq, ceil(n_freq**1.5))


def draw_noise(
    sigma: float, max_factor: float, n_freq: int, size: int, rng: np.random.Generator
) -> Noise:
    """Draw noise of `sigma` times a factor uniform on [1, `max_factor`], and a uniform shift."""
    level = sigma * rng.uniform(1, max_factor, size)
    parts = rng.standard_normal((2, size, 2 * n_freq))
    parts *= level[:, None]
    first, second = parts.view(np.complex128)
    return Noise(level, first, second, phases(rng.uniform(0, 2 * np.pi, size), n_freq))


def observe(signal: Array, signal_sharp: Array, noise: Noise, rng: np.random.Generator) -> Pairs:
    """Add `noise` to two signals, the second of them shifted.

    Coefficients past those of the noise enter the test through their energy alone. That has a
    noncentral chi-squared law, so one draw stands for all of them, exactly.
    """
    n_freq, beyond = noise.first.shape[1], None
    if signal.size > n_freq:
        energy = power(signal[n_freq:]).sum() + power(signal_sharp[n_freq:]).sum()
        variance = noise.sigma**2
        beyond = variance * rng.noncentral_chisquare(4 * (signal.size - n_freq), energy / variance)
    second = signal_sharp[:n_freq] * noise.twist + noise.second
    return Pairs(signal[:n_freq] + noise.first, second, noise.sigma, beyond)


def noise_weights(nu: Array, length: int) -> tuple[Array, Array | float] | tuple[None, None]:
    """The weights 1 - nu that estimate the noise, and the estimate's degrees of freedom."""
    if length == nu.size:
        return None, None
    rest = 1 - np.pad(nu, (0, length - nu.size))
    return rest, 2 * nulls.weighted_law(rest).dof


def judge(pairs: Pairs, nu: Array, length: int) -> Judgement:
    """Do what `fourier_test` does on sequences of `length` terms, under all `LAWS` at once."""
    rest, noise_dof = noise_weights(nu, length)
    variance = 2 * pairs.sigma**2
    if rest is not None:
        within = (power(pairs.first) + power(pairs.second)) @ rest[: nu.size]
        variance = (within + pairs.beyond) / (2 * rest.sum())
    statistic, _, fitted = minimise(
        pairs.first[:, None], pairs.second[:, None], nu, variance[:, None]
    )
    pvalues = [
        nulls.normal_tail(statistic, nu, 1, rest),
        nulls.scaled_tail(statistic, nulls.weighted_law(nu)),
        nulls.scaled_tail(statistic, nulls.weighted_law(nu, 1, fitted), noise_dof),
    ]
    return Judgement(statistic, fitted, np.array(pvalues))


def as_n_freq(n_freq: Any) -> int:
    """Insist on a number of frequencies that can be simulated."""
    if as_count(n_freq, "n_freq") > MAX_FREQ:
        raise ValueError(f"n_freq is {n_freq}; simulations take at most {MAX_FREQ} frequencies")
    return int(n_freq)


def as_level(alpha: float) -> float:
    """Insist on a significance level."""
    level = as_positive(alpha, "alpha")
    if level.ndim or level >= 1:
        raise ValueError(f"alpha must be one number between 0 and 1, such as 0.05, not {alpha!r}")
    return float(level)


def as_tuple(values: Any, name: str) -> tuple[Any, ...]:
    """Take one value or several."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    items = tuple(values) if several else (values,)
    if not items:
        raise ValueError(f"{name} is empty; give at least one value")
    return items


def as_max_factor(max_factor: float | None, noise: str) -> float:
    """The paper multiplies sigma by a factor from 1 to 4 when the noise is unknown."""
    if max_factor is None:
        return 4.0 if noise == "unknown" else 1.0
    factor = as_positive(max_factor, "max_factor")
    if factor.ndim or factor < 1:
        raise ValueError(f"max_factor must be one number, 1 or more, not {max_factor!r}")
    return float(factor)
