"""Turn a function that reports to a callback into the steps that a view yields."""

import queue
import threading
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from curvereg.loft._descriptor.locate import Progress

T = TypeVar("T")


def stepwise(
    work: Callable[[Progress], T], start: float, stop: float
) -> Generator[tuple[float, None], None, T]:
    """Yield the progress that `work` reports, from `start` to `stop`, and return its result.

    It runs in a thread of its own, and ends at its next report once the generator is dropped.
    """
    reports: queue.SimpleQueue[float | None] = queue.SimpleQueue()
    dropped = threading.Event()

    def progress(done: float) -> None:
        if dropped.is_set():
            raise CancelledError
        reports.put(done)

    with ThreadPoolExecutor(1, thread_name_prefix="curvereg") as pool:
        future = pool.submit(work, progress)
        future.add_done_callback(lambda _: reports.put(None))
        try:
            while (done := reports.get()) is not None:
                yield start + done * (stop - start), None
        finally:
            dropped.set()
    return future.result()
