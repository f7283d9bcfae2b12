"""What an engine found of a pair's noise, and how the result says so.

One pair cannot always tell noise from a difference of shape. Whichever way the test then decides,
the result warns that it could be the other.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.cautions import LEVEL
from curvereg._core.paper.nulls import chi2_tail, weighted_law

#: A drift that hides in the lowest bands is seldom more than this many times the noise above them.
_DRIFT_REACH = 100
_DRIFT_KNEE = 3  # cycles a record at which the faintest drift that matters sinks into white noise
_SLOW_CYCLES = 8
_SLOW_CHANCE = 0.02  # white noise is both rejected and this slow in about 0.5% of pairs
_LARGE_DISTANCE = 0.45  # at which few would call two shapes alike

_MORE_CURVES = Message(
    "Compare groups of replicates, or give other curves of the kind as ", Option("reference"), "."
)
_IF_WHITE = Message(" If you know that the noise is white, use ", Option("noise", "white"), ".")
COLOURED = Message(
    "The band used to estimate the noise is not white: the noise is correlated, or the curves "
    "differ at high frequencies too. The p-value and the interval may be too small. Use ",
    Option("noise", "auto"),
    ", or compare groups of replicates.",
)
NOT_PLAIN = Message(
    "The curves differ, but what is left between them is not plain noise, and two single curves "
    "cannot show how much curves of their kind usually vary. ",
    _MORE_CURVES,
)
SLOW = Message(
    "The curves differ only slowly, and by no more than a drifting baseline could make them. One "
    "pair cannot tell which it is; if it is drift, the p-value and the interval are too small. ",
    _MORE_CURVES,
    _IF_WHITE,
)
UNDECIDED = Message(
    "What is left between the curves was taken for correlated noise, but it is large beside "
    "their shape, or looks like a shape itself. They may well differ: one pair cannot tell, so "
    "the p-value is no sign that they agree. ",
    _MORE_CURVES,
    _IF_WHITE,
)
UNDERRATED = Message(
    "The curves scatter more than ",
    Option("sigma"),
    " says, so the p-value and the interval are too small. Leave it out, or use it as relative "
    "weights with ",
    Option("absolute_sigma", False),
    ".",
)


class Findings(NamedTuple):
    """One flag a pair in each field."""

    correlated: Array
    uneven: Array  # the noise follows the level
    humming: Array
    odd: Array  # even above the bands that differ, the residual is not white and of one size
    slow: Array  # the bands up to 4 cycles decided, and the residual `has_slow_excess`
    suspect: Array  # a clear shape left a residual that may be a difference, yet passed as noise

    def warnings(self, pvalue: Array, statistic: Array) -> dict[Message, Array]:
        """The pairs whose verdict may have taken noise for a difference, or the reverse."""
        rejected = pvalue <= LEVEL
        return {
            NOT_PLAIN: rejected & self.odd,
            SLOW: rejected & ~self.odd & self.slow & (statistic < _DRIFT_REACH),
            UNDECIDED: ~rejected & self.suspect,
        }

    def describe(self, noise: str) -> str:
        """Say what noise a result allowed for."""
        if noise == "white":
            return "with noise taken to be white"
        some = " in some pairs" if self.correlated.size > 1 else ""
        kinds = (("correlated", self.correlated), ("dependent on the level", self.uneven))
        found = " and ".join(name + some for name, flag in kinds if flag.any())
        text = f"with noise found to be {found or 'white'}"
        if self.humming.any():
            text += f", and a line in both spectra taken for hum{some}"
        return text


def has_slow_excess(powers: Array) -> Array:
    """Do the slowest waves of a residual stand out of its white noise, as a faint drift's would?

    `powers` is its periodogram from one cycle a record up, of shape (pairs, channels, frequencies).
    Each frequency counts by the share of it that a faint random walk would make up.
    """
    top = powers.shape[-1]
    slow = min(_SLOW_CYCLES, (top + 1) // 2)
    weights = 1 / (1 + (np.arange(1, slow + 1) / _DRIFT_KNEE) ** 2)
    total, dof = weighted_law(weights)
    ratio = powers[..., :slow] @ weights / total / (powers[..., slow:].mean(axis=-1) + 1e-300)
    raised = chi2_tail(ratio * dof, dof, 2 * (top - slow)) < _SLOW_CHANCE
    return np.any(raised, axis=1) & np.all(ratio < _DRIFT_REACH, axis=1)


def is_drowned(x: Array, residual: Array) -> Array:
    """Is the residual, less its white part, large beside the shape of x?

    Both have shape (pairs, channels, samples), in order of time, and may hold NaN.
    """
    white = np.nanmean(np.diff(residual) ** 2, axis=-1) / 2
    excess = np.nanvar(residual, axis=-1) - white
    return np.any(excess > _LARGE_DISTANCE**2 * np.nanvar(x, axis=-1), axis=1)
