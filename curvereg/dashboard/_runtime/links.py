"""A view's settings as a query string and back. Nothing in a link can leave a setting's range."""

import math
from collections.abc import Mapping
from typing import Any, cast
from urllib.parse import urlencode

import param


def linked(view: param.Parameterized) -> list[str]:
    """Name the numbers, choices and switches of `view`, but those with a negative precedence."""
    kinds = (param.Number, param.Selector, param.Boolean)
    return [
        name
        for name, setting in view.param.objects("existing").items()
        if isinstance(setting, kinds) and (setting.precedence or 0) >= 0
    ]


def to_query(view: param.Parameterized) -> dict[str, str]:
    """Return the settings that differ from their defaults."""
    values = {name: getattr(view, name) for name in linked(view)}
    defaults = type(view).param
    return {name: _word(value) for name, value in values.items() if value != defaults[name].default}


def link_to(key: str, view: param.Parameterized) -> str:
    """Return the query string that opens the view named `key` at the settings of `view`."""
    return urlencode({"view": key} | to_query(view))


def apply_query(view: param.Parameterized, query: Mapping[str, str]) -> list[str]:
    """Set what `query` asks for, and return a sentence for each value clamped or refused."""
    complaints = []
    for name in linked(view):
        if name not in query:
            continue
        try:
            value, clamped = _parse(view.param[name], query[name])
            setattr(view, name, value)
        except ValueError:
            complaints.append(f"The link's value for {name} is not allowed, so it was ignored.")
        else:
            if clamped:
                complaints.append(f"The link's {name} is out of range, so it was set to {value:g}.")
    return complaints


def _parse(setting: param.Parameter, word: str) -> tuple[Any, bool]:
    if isinstance(setting, param.Number):
        asked = float(word)
        if not math.isfinite(asked):
            raise ValueError(word)
        low, high = cast(tuple[float, float], setting.bounds)
        value = min(max(asked, low), high)
        return round(value) if isinstance(setting, param.Integer) else value, value != asked
    choices = setting.objects if isinstance(setting, param.Selector) else [False, True]
    for choice in choices:
        if _word(choice) == word:
            return choice, False
    raise ValueError(word)


def _word(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
