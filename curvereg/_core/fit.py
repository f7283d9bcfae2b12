"""What an engine returns, before it is given the user's shape and units."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from curvereg._core.advice import Message
from curvereg._core.arrays import Array
from curvereg._core.evidence import Evidence


class Fit(NamedTuple):
    """A batch of results in the engines' own terms: one row a pair, shifts in radians."""

    statistic: Array
    pvalue: Array
    tau: Array
    tau_se: Array
    dof: Array  # behind tau_se
    gain: Array
    offset: Array
    n_freq: Array
    aligned: Array
    flags: dict[Message, Array]  # for each warning, the pairs that it concerns
    method: str  # which test ran, and on what noise
    evidence: Callable[[int], Evidence]  # for a row, on demand; it must pickle


def join_fits(fits: Sequence[Fit]) -> Fit:
    """Put the pieces of a batch end to end."""
    if len(fits) == 1:
        return fits[0]
    *columns, _, methods, sources = zip(*fits, strict=True)
    sizes = [len(fit.pvalue) for fit in fits]
    messages = dict.fromkeys(message for fit in fits for message in fit.flags)
    flags = {
        message: np.concatenate(
            [fit.flags.get(message, np.zeros(len(fit.pvalue), bool)) for fit in fits]
        )
        for message in messages
    }
    evidence = partial(_evidence_from_piece, sources, np.cumsum([0, *sizes]))
    method = "; or ".join(dict.fromkeys(methods))
    return Fit._make([*map(np.concatenate, columns), flags, method, evidence])


def _evidence_from_piece(
    sources: Sequence[Callable[[int], Evidence]], starts: Array, row: int
) -> Evidence:
    piece = int(np.searchsorted(starts, row, side="right")) - 1
    return sources[piece](row - int(starts[piece]))
