"""Work that runs beside the event loop, so that one visitor's job never holds up another's page."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple

import panel as pn
from panel.io.state import set_curdoc

_REDRAW_SECONDS = 0.3  # between two reports of an unfinished job

Steps = Iterable[tuple[float, Any]]


class Report(NamedTuple):
    """News of a job: the fraction done, its newest result if any, and whether and how it ended."""

    fraction: float
    result: Any = None
    finished: bool = False
    error: Exception | None = None


class Worker:
    """Run one job at a time in a thread. A new job drops the one before it at its next step."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="curvereg")
        self._dropped = threading.Event()

    def start(self, steps: Callable[[], Steps], listen: Callable[[Report], None]) -> None:
        """Run `steps`, and call `listen` on the event loop with the latest news of it.

        With no event loop, as in a script, the job is done before this returns.
        """
        self.cancel()
        self._dropped = threading.Event()
        job = _Job(steps, listen, self._dropped)
        if job.loop is None:
            job.run()
        else:
            self._pool.submit(job.run)

    def cancel(self) -> None:
        """Drop the current job: nothing more is heard of it."""
        self._dropped.set()


class _Job:
    def __init__(
        self, steps: Callable[[], Steps], listen: Callable[[Report], None], dropped: threading.Event
    ) -> None:
        self.steps, self.listen, self.dropped = steps, listen, dropped
        document = pn.state.curdoc
        self.document = document if document and document.session_context else None
        self.loop: asyncio.AbstractEventLoop | None = None
        with suppress(RuntimeError):
            self.loop = asyncio.get_running_loop()
        self.in_transit = False

    def run(self) -> None:
        if self.dropped.is_set():
            return
        newest, reported_at = None, -_REDRAW_SECONDS
        try:
            for fraction, result in self.steps():
                if self.dropped.is_set() or self._visitor_left():
                    return
                newest = newest if result is None else result
                due = time.monotonic() - reported_at > _REDRAW_SECONDS
                if fraction < 1 and due and not self.in_transit:
                    self._post(Report(fraction, newest))
                    newest, reported_at = None, time.monotonic()
        except Exception as error:
            self._post(Report(1.0, None, True, error))
        else:
            self._post(Report(1.0, newest, True))

    def _visitor_left(self) -> bool:
        if self.document is None:
            return False
        session = getattr(self.document.session_context, "session", None)
        return session is None or session.connection_count == 0

    def _post(self, report: Report) -> None:
        def deliver() -> None:
            try:
                if not self.dropped.is_set():
                    with set_curdoc(self.document):
                        self.listen(report)
            finally:
                self.in_transit = False

        self.in_transit = True
        if self.loop is None:
            deliver()
        elif self.document is None:
            self.loop.call_soon_threadsafe(deliver)
        elif not self._visitor_left():
            self.document.add_next_tick_callback(deliver)
