"""Work that runs beside the event loop, so that one visitor's job never holds up another's page."""

import asyncio
import ctypes
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from types import FrameType
from typing import Any, ClassVar, NamedTuple

import panel as pn
from bokeh.document import Document

from curvereg._core.cautions import quietly
from curvereg.dashboard._runtime.panel_internals import set_curdoc

#: The time that a job has to reach its next step, before it is interrupted where it stands.
GRACE_SECONDS = 0.3
# Work that is done sooner gets no progress bar, which would flash and cost a browser two layouts.
_BLINK_SECONDS = 0.5

Steps = Callable[[], Iterable[tuple[float, Any]]]

_running: ContextVar["Job | None"] = ContextVar("running", default=None)


class Report(NamedTuple):
    """News of a job: the fraction done, its newest result if any, and whether and how it ended."""

    fraction: float
    result: Any = None
    finished: bool = False
    error: Exception | None = None


def progress(start: float = 0.0, stop: float = 1.0) -> Callable[[float], None]:
    """Return a callback for one long call, which moves the progress bar from `start` to `stop`."""
    job = _running.get()
    return lambda done: job.tell(start + done * (stop - start)) if job else None


def is_importing(frame: FrameType | None) -> bool:
    """Say whether an import is under way. Cut short, it could leave a library unusable."""
    stack = traceback.walk_stack(frame) if frame else ()
    return any("importlib._bootstrap" in caller.f_code.co_filename for caller, _ in stack)


def when_listening(document: Document | None, change: Callable[[], None]) -> None:
    """Make a change to a page, but not while a browser draws it for the first time and is deaf."""
    with set_curdoc(document):
        if _connections(document) and not pn.state.loaded:
            pn.state.onload(change)
        else:
            change()


def _connections(document: Document | None) -> int:
    context = document and document.session_context
    return getattr(getattr(context, "session", None), "connection_count", 0)


class Job:
    """Steps, and who is to hear of them. With no event loop, as in a script, it runs at once."""

    redraw_seconds = 0.3  # between two reports of unfinished work, which take time to draw

    def __init__(self, steps: Steps, listen: Callable[[Report], None]) -> None:
        self.steps, self.listen = steps, listen
        self.dropped = self.in_transit = False
        self._newest, self._reported_at = None, -float("inf")

    def start(self, previous: "Job | None") -> None:
        for _ in self.advance():
            pass

    def drop(self) -> None:
        self.dropped = True

    def post(self, report: Report) -> None:
        self.deliver(report)

    def deliver(self, report: Report) -> None:
        try:
            if not self.dropped:
                self.listen(report)
        finally:
            self.in_transit = False

    def advance(self) -> Iterator[None]:
        """Do the work, and yield after each step."""
        token = _running.set(self)
        try:
            with quietly():  # a result carries its warnings to the page
                for fraction, result in self.steps():
                    self.tell(fraction, result)
                    yield
                    if self.dropped:
                        return
        except Exception as error:
            self.post(Report(1.0, None, True, error))
        else:
            self.post(Report(1.0, self._newest, True))
        finally:
            _running.reset(token)
            self._newest = None

    def tell(self, fraction: float, result: Any = None) -> None:
        self._newest = self._newest if result is None else result
        due = time.monotonic() - self._reported_at > self.redraw_seconds
        if fraction < 1 and due and not self.in_transit:
            self.post(Report(fraction, self._newest))
            self._newest, self._reported_at = None, time.monotonic()


class ThreadJob(Job):
    """A job in a thread of its own, which is heard on the event loop."""

    def start(self, previous: Job | None) -> None:
        self._loop, document = asyncio.get_running_loop(), pn.state.curdoc
        self._document = document if document and document.session_context else None
        self._was_visited = _connections(self._document) > 0
        self._thread = threading.Thread(target=self._run, args=[previous], daemon=True)
        self._stopper = threading.Thread(target=self._stop, daemon=True)
        self._turn_came = self._has_posted = False
        self._thread.start()
        self._loop.call_later(_BLINK_SECONDS, self._announce)

    def drop(self) -> None:
        if not self.dropped:
            self.dropped = True
            self._stopper.start()

    def tell(self, fraction: float, result: Any = None) -> None:
        if self._visitor_left():
            self._loop.call_soon_threadsafe(self.drop)
        super().tell(fraction, result)

    def post(self, report: Report) -> None:
        self.in_transit = self._has_posted = True
        self._loop.call_soon_threadsafe(self._schedule, report)

    def _announce(self) -> None:
        if not self._has_posted:
            self._schedule(Report(0.0))

    def _schedule(self, report: Report) -> None:
        hear = partial(when_listening, self._document, partial(self.deliver, report))
        if self._document is None:
            hear()
        elif not self._visitor_left():  # Bokeh's own callbacks hold the document's lock
            self._document.add_next_tick_callback(hear)

    def _run(self, previous: Job | None) -> None:
        if isinstance(previous, ThreadJob):
            previous._thread.join()  # a visitor who drags a slider gets one thread's worth of work
        self._turn_came = True
        if not self.dropped:
            with suppress(SystemExit):
                super().start(None)

    def _stop(self) -> None:
        """End the thread if it does not stop by itself, as Ctrl-C would: between two bytecodes."""
        while True:
            self._thread.join(GRACE_SECONDS)
            if not self._thread.is_alive():
                return
            number = self._thread.ident or 0
            if self._turn_came and not is_importing(sys._current_frames().get(number)):
                ending = ctypes.py_object(SystemExit)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(number), ending)

    def _visitor_left(self) -> bool:
        """The first job starts before its visitor connects, so no connection is not enough."""
        if self._document is None:
            return False
        connected = _connections(self._document) > 0
        self._was_visited |= connected
        return self._document.session_context is None or (self._was_visited and not connected)


class Worker:
    """Run one job at a time. A new job drops the one before it."""

    #: What runs a job beside an event loop. The browser, which has no threads, puts its own here.
    runner: ClassVar[Callable[[Steps, Callable[[Report], None]], Job]] = ThreadJob

    def __init__(self) -> None:
        self._job: Job | None = None

    def start(self, steps: Steps, listen: Callable[[Report], None]) -> None:
        """Run `steps`, and call `listen` on the event loop with the latest news of it."""
        self.cancel()
        previous = self._job
        self._job = Worker.runner(steps, listen) if _has_event_loop() else Job(steps, listen)
        self._job.start(previous)

    def cancel(self) -> None:
        """Drop the current job: nothing more is heard of it."""
        if self._job:
            self._job.drop()


def _has_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
