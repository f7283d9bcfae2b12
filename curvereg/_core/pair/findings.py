"""What an engine found of a pair's noise, and how the result says so.

One pair cannot always tell noise from a difference of shape. Whichever way the test then decides,
the result warns that it could be the other.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.cautions import LEVEL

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
    "The curves differ only slowly, in a way that a swaying or drifting baseline could cause. One "
    "pair cannot tell which it is; if it is the baseline, the p-value and the interval are too "
    "small. ",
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
    slow: Array  # a baseline could be what was rejected
    suspect: Array  # a clear shape left a residual that may be a difference, yet passed as noise

    def warnings(self, pvalue: Array) -> dict[Message, Array]:
        """The pairs whose verdict may have taken noise for a difference, or the reverse."""
        rejected = pvalue <= LEVEL
        return {
            NOT_PLAIN: rejected & self.odd,
            SLOW: rejected & ~self.odd & self.slow,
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


def is_drowned(x: Array, residual: Array) -> Array:
    """Is the residual, less its white part, large beside the shape of x?

    Both have shape (pairs, channels, samples), in order of time, and may hold NaN.
    """
    white = np.nanmean(np.diff(residual) ** 2, axis=-1) / 2
    excess = np.nanvar(residual, axis=-1) - white
    return np.any(excess > _LARGE_DISTANCE**2 * np.nanvar(x, axis=-1), axis=1)
