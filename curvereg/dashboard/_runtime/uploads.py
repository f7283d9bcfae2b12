"""Uploads: sent in chunks, held in memory only, and limited in size at both ends."""

from collections.abc import Callable
from typing import Any, NamedTuple

import panel as pn

MAX_MEGABYTES = 100


class Upload(NamedTuple):
    """A file's name, and what a reader made of its bytes."""

    name: str
    content: Any


class Dropper(pn.widgets.FileDropper):
    """A drop zone that hands over a file's exact bytes and keeps no copy.

    Panel's own decodes text files as UTF-8, and leaves the size limit to the browser.
    """

    def __init__(
        self,
        receive: Callable[[str, bytes], None],
        refuse: Callable[[str, str], None],
        **params: Any,
    ) -> None:
        super().__init__(
            max_file_size=f"{MAX_MEGABYTES}MB", chunk_size=2_000_000, previews=[], **params
        )
        self._receive, self._refuse = receive, refuse
        self._arriving: tuple[str, bytearray] | None = None

    # A private name of Panel's, so panel_internals.py lists it.
    def _process_event(self, event: Any) -> None:
        if event.event_name != "upload_event":
            return
        piece = event.data
        if piece["chunk"] == 1:
            self._arriving = piece["name"], bytearray()
        if self._arriving is None or self._arriving[0] != piece["name"]:
            return
        name, content = self._arriving
        content.extend(piece["data"])
        if len(content) > MAX_MEGABYTES * 10**6:
            self._arriving = None
            self._refuse(name, f"it is larger than the limit of {MAX_MEGABYTES} MB")
        elif piece["chunk"] == piece["total_chunks"]:
            self._arriving = None
            if content:
                self._receive(name, bytes(content))
            else:
                self._refuse(name, "it is empty")
