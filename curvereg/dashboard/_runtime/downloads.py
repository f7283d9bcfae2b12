"""A button for one file. Panel's own makes the file on the event loop, which stops every page."""

import base64
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import PurePath
from typing import Any

from curvereg.dashboard._runtime.content import Frame, file_bytes
from curvereg.dashboard._runtime.jobs import Report, Worker
from curvereg.dashboard._runtime.panes import button

# The file travels in the button's tags, which is open to a server, a notebook and a worker alike.
_SAVE = """
if (!cb_obj.tags.length) return
const [name, base64] = cb_obj.tags, text = atob(base64), bytes = new Uint8Array(text.length)
for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place)
const href = URL.createObjectURL(new Blob([bytes]))
Object.assign(document.createElement("a"), {href, download: name}).click()
setTimeout(() => URL.revokeObjectURL(href), 60000)
"""


class Download:
    """`shown` returns the frame that is on the page, which can make the file `name`."""

    def __init__(
        self, name: str, shown: Callable[[], Frame], fail: Callable[[Exception, str], None]
    ) -> None:
        self._name, self._shown, self._fail = name, shown, fail
        self._worker = Worker()
        self._serial = count()  # the same file twice must still count as a change
        path = PurePath(name)
        self._what = f"{path.stem.replace('-', ' ')} ({path.suffix[1:].upper()})"
        self.button = button(f"Download {self._what}", on_click=self._start)
        self.button.jscallback(tags=_SAVE)

    def _start(self, _: Any) -> None:
        make = self._shown().downloads[self._name]

        def steps() -> Iterator[tuple[float, str]]:
            yield 1.0, base64.b64encode(file_bytes(make())).decode()

        self.button.param.update(label=f"Preparing {self._what}\N{HORIZONTAL ELLIPSIS}", tags=[])
        self._worker.start(steps, self._finish)

    def _finish(self, report: Report) -> None:
        if not report.finished:
            return
        self.button.label = f"Download {self._what}"
        if report.error is None:
            self.button.tags = [self._name, report.result, next(self._serial)]
        else:
            self._fail(report.error, f"Could not make {self._name}")
