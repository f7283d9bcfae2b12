"""Uploads: sent in chunks, held in memory only, and limited in size at both ends."""

import io
from collections.abc import Callable
from typing import Any, NamedTuple

import panel as pn

MAX_MEGABYTES = 100


class Upload(NamedTuple):
    """A file's name, and what a reader made of its bytes."""

    name: str
    content: Any


def as_file(name: str, content: bytes) -> io.BytesIO:
    """Return what a `Dropper` has received as an open file, or say why it is of no use."""
    if not content:
        raise ValueError("it is empty")
    if len(content) > MAX_MEGABYTES * 10**6:
        raise ValueError(f"it is larger than the limit of {MAX_MEGABYTES} MB")
    file = io.BytesIO(content)
    file.name = name
    return file


class Dropper(pn.widgets.FileDropper):
    """A drop zone that hands over a file's exact bytes and keeps no copy.

    Panel's own decodes text files as UTF-8, and leaves the size limit to the browser. Ours
    stops taking a file once it is past the limit.
    """

    def __init__(self, receive: Callable[[str, bytes], None], **params: Any) -> None:
        super().__init__(
            max_file_size=f"{MAX_MEGABYTES}MB", chunk_size=2_000_000, previews=[], **params
        )
        self._receive = receive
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
        if piece["chunk"] == piece["total_chunks"] or len(content) > MAX_MEGABYTES * 10**6:
            self._arriving = None
            self._receive(name, bytes(content))
