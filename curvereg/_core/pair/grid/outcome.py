"""What a test on the grid hands to the engine, whichever noise it assumed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from curvereg._core.advice import Message
from curvereg._core.arrays import Array
from curvereg._core.pair.bands import Verdict
from curvereg._core.pair.channels import Sharing
from curvereg._core.pair.findings import Findings
from curvereg._core.pair.grid.estimate import Estimate, Pair

#: Given a generator, a count and a width, draws the residual's noise in the first pair: its
#: variance by frequency (count, channels, width), and its relative size at each time (channels, n).
NoiseSampler = Callable[[np.random.Generator, int, int], tuple[Array, Array]]


class Outcome(NamedTuple):
    pair: Pair  # as it was compared: without hum, if it had any
    found: Estimate
    aligned: Array
    verdict: Verdict
    variance: Array  # of tau
    dof: Array  # behind that variance
    flags: dict[Message, Array]
    findings: Findings
    sample_noise: NoiseSampler
    sharing: Sharing | None = None  # None if the channels are taken to be independent
