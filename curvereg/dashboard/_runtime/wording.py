"""Errors and warnings in the page's words: a control's label where Python would name a keyword."""

import logging
from collections.abc import Callable

import param

from curvereg._core.advice import Option, message_of

_log = logging.getLogger(__name__)


def name_control(option: Option, setting: param.Parameter | None) -> str:
    """Write an option as the control that sets it, and as Python if the page has none."""
    if setting is None:
        return f"{option} (in Python)"
    label = _quoted(setting.label)
    if option.value is ...:
        return label
    if isinstance(setting, param.Selector):
        names = [name for name, value in setting.get_range().items() if value == option.value]
        return f"{label} set to {_quoted(names[0])}" if names else label
    if isinstance(setting, param.Boolean):
        # Under another name, a box may mean the option's opposite. Its label then says enough.
        return f"{label} unticked" if setting.name == option.name and not option.value else label
    return f"{label} left empty" if option.value is None else f"{label} set to {option.value}"


def in_page_words(message: BaseException | str, word: Callable[[Option], str]) -> str:
    """Write a message with its options as controls, which one uses and does not pass."""
    text, quote = message_of(message).worded(word), "\N{LEFT DOUBLE QUOTATION MARK}"
    return text.replace(f" pass {quote}", f" use {quote}").replace(f"Pass {quote}", f"Use {quote}")


def reason_for(error: Exception, word: Callable[[Option], str]) -> str:
    """Tell a visitor what went wrong. Only a ValueError is written for them."""
    if isinstance(error, ValueError):
        return in_page_words(error, word)
    if isinstance(error, MemoryError):
        return "there is not enough memory for it; use a smaller file"
    _log.error("a view failed", exc_info=error)
    return f"something went wrong ({type(error).__name__}); the log has more"


def _quoted(text: object) -> str:
    return f"\N{LEFT DOUBLE QUOTATION MARK}{text}\N{RIGHT DOUBLE QUOTATION MARK}"
