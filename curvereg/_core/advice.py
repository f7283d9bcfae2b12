"""Errors and warnings whose cures are data, so that each door can word them its own way.

Python says ``periodic=False``, the command line ``--not-periodic``, and the dashboard names a
control. So a message keeps its options apart from its text::

    raise ValueError(Message("the ends do not meet; pass ", Option("periodic", False)))
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Self


class Option(NamedTuple):
    """A keyword, and the value to give it; ``...`` leaves the value to the user."""

    name: str
    value: Any = ...

    def __str__(self) -> str:
        return self.name if self.value is ... else f"{self.name}={self.value!r}"


class Message(str):
    """Text with options in it. As a string it reads as Python's users need it.

    Join messages with ``+`` or ``Message(first, second)``: an f-string keeps only the text.
    """

    parts: tuple[str | Option, ...]

    def __new__(cls, *parts: str | Option) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(
            piece
            for part in parts
            for piece in (part.parts if isinstance(part, Message) else [part])
        )
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    @property
    def options(self) -> tuple[Option, ...]:
        """The options that the message names, in order."""
        return tuple(part for part in self.parts if isinstance(part, Option))

    def worded(self, word: Callable[[Option], str]) -> str:
        """The text, with each option written by `word`."""
        return "".join(word(part) if isinstance(part, Option) else part for part in self.parts)


def message_of(source: BaseException | str) -> Message:
    """The message of an error, a warning or a note, with its options if it has any."""
    if isinstance(source, BaseException):
        carried = len(source.args) == 1 and isinstance(source.args[0], Message)
        source = source.args[0] if carried else str(source)
    return Message(source)
