"""Turn a function that reports to a callback into the steps that a view yields."""

from collections.abc import Callable, Generator
from typing import TypeVar

from curvereg.dashboard._runtime.jobs import progress

T = TypeVar("T")


def stepwise(
    work: Callable[[Callable[[float], None]], T], start: float, stop: float
) -> Generator[tuple[float, None], None, T]:
    """Show the progress that `work` reports, from `start` to `stop`, and return its result."""
    yield start, None
    return work(progress(start, stop))
