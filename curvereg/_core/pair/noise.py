"""The one noise model of `shift_test`, which both engines share.

The noise is stationary noise of some *colour*, times a size that may follow the curve's level.
Neither is known, so each has a family of candidates with a prior. An engine weighs the candidates
by how well they explain the residual, and averages its p-value and its standard error over them.

A single pair cannot tell a difference of shape from noise with the same spectrum. The family draws
that line: a residual that is white but for its lowest frequencies is a difference, and one that
rises towards them as known kinds of noise do is noise.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array

NOISE_MODELS = ("auto", "white")

#: The prior of each kind of colour, shared evenly among its members. More weight on "drift" buys a
#: lower false-alarm rate on drifting noise with power against smooth differences in white noise.
_PRIOR = {
    "white": 0.62,
    "autoregressive": 0.14,
    "power law": 0.08,
    "drift": 0.05,
    "smoothed": 0.06,
    "smoothed over white": 0.02,
    "resonant": 0.03,
}
#: Noise that rises steeply out of a white floor is believed only from this many cycles up. Below,
#: that is what two different shapes leave.
_LOWEST_STEEP_KNEE = 11
#: The prior that the noise has one size throughout.
_PRIOR_EVEN = 0.9


class Family(NamedTuple):
    """Candidates along the first axis, the plainest first, each up to a constant factor."""

    members: Array
    log_prior: Array


def colours(cycles: Array, n: int, *, knee_step: float = 2**0.5) -> Family:
    """The candidate spectra of a record of `n` samples, at `cycles` cycles a record.

    The frequencies need not be whole, and must lie in (0, n / 2]. The number of members depends on
    `knee_step` alone: the ratio between neighbouring corner frequencies.
    """
    kinds, members = zip(*_spectra(np.asarray(cycles, float), n, knee_step), strict=True)
    prior = [_PRIOR[kind] / kinds.count(kind) for kind in kinds]
    return Family(np.array(members), np.log(prior))


def _spectra(cycles: Array, n: int, knee_step: float) -> Iterator[tuple[str, Array]]:
    def warp(frequency: Array | float) -> Array:
        """Sampling flattens a spectrum towards n / 2; with this, autoregressions are exact."""
        return n / np.pi * np.sin(np.pi * np.minimum(frequency / n, 0.5))

    def knees(lowest: float, highest: float) -> Array:
        return lowest * knee_step ** np.arange(np.log(highest / lowest) / np.log(knee_step) + 0.01)

    warped = warp(cycles)
    yield "white", np.ones_like(cycles)
    for rho in (-0.8, -0.5, -0.25, 0.15, 0.3, 0.45, 0.6):
        yield "autoregressive", 1 / (1 + rho**2 - 2 * rho * np.cos(2 * np.pi * cycles / n))
    for knee in knees(0.7, 45):
        yield "autoregressive", 1 / (1 + (warped / knee) ** 2)
    for exponent in (-2, -1, 0.33, 0.67, 1, 1.33, 1.67, 2, 3, 4):
        yield "power law", cycles**-exponent
    for knee in knees(4, 64):
        yield "drift", 1 + knee / cycles
        yield "drift", 1 + (knee / warped) ** 2
        yield "drift", 1 + 8 / (1 + (3 * warped / knee) ** 2)
    for knee in knees(2, 64):
        gentle = 1 / (1 + (warped / knee) ** 2) ** 2
        sharp = 1 / (1 + (cycles / knee) ** 8)
        bell = np.exp(-np.minimum((cycles / knee) ** 2, 25))
        # The ends of a record of smooth noise do not meet, and the step leaks into every frequency.
        leak = knee / (knee**2 + warped**2)
        yield "smoothed", gentle
        for size in (0.2, 0.01, 1e-6):
            yield "smoothed", sharp + size * leak
            yield "smoothed", bell + size * leak
        if knee >= _LOWEST_STEEP_KNEE:
            for floor in (0.1, 0.01, 1e-3):
                yield "smoothed over white", sharp + floor
                yield "smoothed over white", bell + floor
        for damping in (0.15, 0.5):
            ratio = warped / warp(1.4 * knee)
            yield "resonant", 1 / ((1 - ratio**2) ** 2 + (damping * ratio) ** 2)


def variances(level: Array) -> Family:
    """The candidate variances at each `level`, which runs from 0 at its least to 1 at its most.

    The variance of counts grows as the level, and that of multiplicative noise as its square. The
    members have shape (candidates, *level.shape).
    """
    growths = 2.0 ** np.arange(-1, 14)
    members = [1 + growth * level**exponent for exponent in (1, 2) for growth in growths]
    prior = [_PRIOR_EVEN] + [(1 - _PRIOR_EVEN) / len(members)] * len(members)
    return Family(np.array([np.ones_like(level), *members]), np.log(prior))


def describe(noise: str, coloured: Array, uneven: Array) -> str:
    """Say what noise a result allowed for, from what was found in each pair."""
    if noise == "white":
        return "with noise taken to be white"
    found = []
    for name, flag in (("correlated", coloured), ("dependent on the level", uneven)):
        if np.any(flag):
            found.append(name + (" in some pairs" if np.size(flag) > 1 else ""))
    return f"with noise found to be {' and '.join(found) or 'white'}"
