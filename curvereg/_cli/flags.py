"""Write the options that a message names as the flags that set them."""

import argparse
import shlex
from collections.abc import Mapping
from functools import partial
from typing import Any

from curvereg._core.advice import Option, message_of

#: Options of the functions that the command line reaches through an option of another name.
_REACHED_BY = {"sigma": "errors", "times": "time", "times_y": "time_y"}


def in_flags(message: BaseException | str, parser: argparse.ArgumentParser) -> str:
    """Word an error, a warning or a note for the command that `parser` reads."""
    return message_of(message).worded(partial(_flag, parser))


def _flag(parser: argparse.ArgumentParser, option: Option) -> str:
    name, value = _REACHED_BY.get(option.name, option.name), option.value
    actions = [
        action for action in parser._actions if action.dest == name and action.option_strings
    ]
    switches = [action for action in actions if action.nargs == 0]
    for action in switches:
        if value is action.const:
            return action.option_strings[0]
    for action in actions:
        if action.nargs != 0:
            flag = action.option_strings[0]
            if isinstance(value, Mapping):
                return " ".join(f"{flag} {_typed(f'{k}={v}')}" for k, v in value.items())
            words = [] if value is ... else value if isinstance(value, list | tuple) else [value]
            return " ".join([flag, *map(_typed, words)])
    if switches:
        flags = " or ".join(action.option_strings[0] for action in switches)
        return flags if value is ... else f"no {flags}"
    return f"{option} (in Python)"


def _typed(value: Any) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    if not text.isprintable() or text in (".", ","):  # a bare mark reads as punctuation
        return repr(text)
    return shlex.quote(text)
