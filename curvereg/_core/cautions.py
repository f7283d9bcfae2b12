"""How a result says that an assumption looks wrong, and the warnings that several tests share."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array

#: The level at which warnings and verdicts take the shapes to differ.
LEVEL = 0.05

UNIDENTIFIED = Message(
    "The shift is not identified: the curves share no clear signal, or their shape repeats within "
    "the period, so other shifts fit about as well. The interval is the whole period. If the shape "
    "repeats, give the shorter period."
)
OPEN_ENDED = Message(
    "The curves do not seem to wrap around: their ends do not meet, or they differ mostly where "
    "one is wrapped. That pulls the shift towards 0 and makes the p-value too small. Check the "
    "period; for windows cut from a longer signal, use ",
    Option("periodic", False),
    ".",
)
TREND = Message(
    "With ",
    Option("periodic", False),
    " a plain trend counts as no signal, as its delay looks like an offset or a gain. Use windows "
    "that hold a peak or a trough.",
)
TOO_COARSE = Message(
    "The curves change too fast for their sampling: one shape, sampled at other phases, could "
    "differ this much. The p-value and the interval may be too small. Sample more often."
)
DRIFTING = Message(
    "The shift drifts along the record, so the periods of the two curves may differ, and then no "
    "one shift describes them. Check ",
    Option("period"),
    " for each curve, or compare shorter stretches.",
)

_quiet = ContextVar("quiet", default=False)


class CurveregWarning(UserWarning):
    """An assumption behind a result looks wrong. The result repeats the text in `warnings`."""


@contextmanager
def quietly() -> Iterator[None]:
    """Keep warnings in the results only, in this thread alone.

    `warnings.catch_warnings` changes the filters of the whole process, and two threads that
    overlap in it can leave them changed for good.
    """
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def warn(message: str, stacklevel: int = 2) -> None:
    """Issue a `CurveregWarning`, at the caller of the function that calls this by default."""
    if not _quiet.get():
        warnings.warn(CurveregWarning(message), stacklevel=stacklevel + 1)


def report(flags: Mapping[Message, Array]) -> tuple[Message, ...]:
    """Warn with each message whose flag is set for any comparison, and return those messages."""
    sentences = []
    for message, flag in flags.items():
        if count := np.count_nonzero(flag):
            scope = f" ({count} of {flag.size} comparisons.)" if flag.size > 1 else ""
            sentences.append(message + scope)
            warn(sentences[-1], stacklevel=3)
    return tuple(sentences)
