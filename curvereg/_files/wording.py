"""Users' text and counts, as messages show them."""

from collections.abc import Iterable

from curvereg._core.advice import Message, Option


def refusal(*parts: str | Option) -> ValueError:
    return ValueError(Message(*parts))


def quote(text: str) -> str:
    """Quote the user's text for a message: short, on one line, with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(texts: Iterable[str], most: int = 8) -> str:
    items = list(texts)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(quote, items[:most])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
