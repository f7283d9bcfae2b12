"""The dashboard in a browser's worker, which has no threads and no server.

Bokeh's patches cross to the page as JSON text. The other end is in the repository's ``live/web``.
"""

import asyncio
import json
import signal
import time
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any, ClassVar, cast
from urllib.parse import parse_qsl

import panel as pn
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Buffer, Serialized, Serializer
from bokeh.core.types import ID
from bokeh.document import Document
from bokeh.document.events import DocumentPatchedEvent

from curvereg.dashboard._runtime.jobs import (
    GRACE_SECONDS,
    Job,
    Report,
    Steps,
    Worker,
    is_importing,
)
from curvereg.dashboard._runtime.panel_internals import mark_connected
from curvereg.dashboard._runtime.shell import Shell
from curvereg.dashboard._views import PAGES

_MAIL_SECONDS = 0.01  # a pause in which the messages that wait for the worker are handled


class Session:
    """One page's dashboard. `send` takes a JSON list of patches, and `receive` one patch."""

    def __init__(self, query: str, send: Callable[[str], None]) -> None:
        self._send = send
        self._waiting: list[str] = []
        Worker.runner = partial(_TurnJob, flush=self._flush)
        signal.signal(signal.SIGINT, _TurnJob.interrupt)
        self._document = pn.state.curdoc = Document()
        mark_connected(self._document)
        self.shell = Shell(PAGES, dict(parse_qsl(query)))
        self.shell.open()
        for part in self.shell.tabs, self.shell.body:
            self._document.add_root(part.get_root(self._document))
        self.document_json = serialize_json(self._document.to_json(deferred=False))
        self._document.on_change(self._changed)
        self.shell.write_address()

    def receive(self, patch: str, buffers: Any) -> None:
        parts = [Buffer(ID(str(place)), part.to_bytes()) for place, part in enumerate(buffers)]
        self._document.apply_json_patch(
            Serialized(json.loads(patch), parts), setter=cast(Any, self)
        )

    def _changed(self, event: Any) -> None:
        if not isinstance(event, DocumentPatchedEvent) or event.setter is self:
            return
        models = self._document.models
        serializer = Serializer(references=models.synced_references, deferred=False)
        patch = {"events": serializer.encode([event])}
        models.flush_synced(lambda model: not serializer.has_ref(model))
        if not self._waiting:
            asyncio.get_running_loop().call_soon(self._flush)
        self._waiting.append(serialize_json(patch))

    def _flush(self) -> None:
        if self._waiting:
            patches, self._waiting = self._waiting, []
            self._send(f"[{','.join(patches)}]")


class _Interrupted(BaseException):
    """Not an Exception, so that the code it passes through lets it by."""


class _TurnJob(Job):
    """A job that takes turns with the page's messages, on the one thread that there is."""

    redraw_seconds = 0.7  # drawing takes about twice as long here, and holds up the work
    _busy_since: ClassVar[float | None] = None  # when the step under way began, if one is

    def __init__(
        self, steps: Steps, listen: Callable[[Report], None], flush: Callable[[], None]
    ) -> None:
        super().__init__(steps, listen)
        self._flush = flush

    @classmethod
    def interrupt(cls, _: int, frame: FrameType | None) -> None:
        """Handle the signal that the worker gets while a message waits: end a long step."""
        overdue = cls._busy_since is not None and time.monotonic() > cls._busy_since + GRACE_SECONDS
        if overdue and not is_importing(frame):
            cls._busy_since = None
            raise _Interrupted

    def start(self, previous: Job | None) -> None:
        self._task = asyncio.get_running_loop().create_task(self._take_turns())

    def post(self, report: Report) -> None:
        since, _TurnJob._busy_since = _TurnJob._busy_since, None  # drawing must not be cut short
        self.deliver(report)
        self._flush()  # at once, as the event loop gets no turn in the middle of a step
        _TurnJob._busy_since = since

    async def _take_turns(self) -> None:
        await asyncio.sleep(_MAIL_SECONDS)
        self.post(Report(0.0))  # now or never: a step leaves no chance to offer Cancel
        while not self.dropped:
            try:
                _TurnJob._busy_since = time.monotonic()
                for _ in self.advance():
                    _TurnJob._busy_since = None
                    await asyncio.sleep(0.001)
                    _TurnJob._busy_since = time.monotonic()
                _TurnJob._busy_since = None
                return
            except _Interrupted:  # if the message leaves this job wanted, it starts again
                await asyncio.sleep(5 * _MAIL_SECONDS)
