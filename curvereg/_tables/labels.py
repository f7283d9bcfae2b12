"""The labels of groups: their order, those of the calendar, and the two that the user means."""

import re
import unicodedata
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import pandas as pd

from curvereg._core.advice import Option
from curvereg._files.options import as_list
from curvereg._files.wording import listing, quote, refusal

_DAYS = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
NAMES = {"weekday": _DAYS, "weekend": ("weekdays", "weekends"), "month": _MONTHS}

CALENDAR = (*NAMES, "year")
PLURALS = frozenset((*_DAYS, *NAMES["weekend"]))


def as_labels(cells: Any) -> Any:
    """Put labels in an order of their own, so that no order of the rows changes a result."""
    codes, labels = pd.factorize(np.asarray(cells, object))
    found = pd.Categorical.from_codes(codes, pd.Index(labels))
    return found.reorder_categories(sorted(labels, key=_rank))


def calendar_labels(times: Any, part: str) -> Any:
    """Label each date by its weekday, weekend, month or year."""
    dates = pd.DatetimeIndex(times)
    if part == "year":
        return pd.Categorical(dates.year).rename_categories(str)
    days = dates.day_of_week
    codes = {"weekday": days, "weekend": days // 5, "month": dates.month - 1}[part]
    return pd.Categorical.from_codes(codes, pd.Index(NAMES[part]))


def present(labels: Any) -> list[str]:
    """The labels that occur, in their order."""
    return [label for label in labels.unique().sort_values() if label]


def _rank(label: str) -> tuple[Any, ...]:
    """Numbers go by value and before words, and m2 before M10."""
    with suppress(InvalidOperation):  # a long identifier does not fit in a float
        if (number := Decimal(label.replace(",", "."))).is_finite():
            return 0, number, label
    pieces = re.split(r"(\d+)", label.casefold())
    return 1, [Decimal(piece) if i % 2 else piece for i, piece in enumerate(pieces)], label


def matching(word: object, labels: list[str], column: str) -> str:
    """The label that the user means: 1 for "1.0", wt for "WT", and Tue or 7 in the calendar."""
    text, part = unicodedata.normalize("NFC", str(word).strip()), column.casefold()
    found = [label for label in labels if label == text]
    found = found or [label for label in labels if _rank(label)[:2] == _rank(text)[:2]]
    if not found and part in NAMES:
        other_names = {str(number): name for number, name in enumerate(_MONTHS, 1)}
        other_names |= {"false": "weekdays", "true": "weekends"}
        start = other_names.get(text.casefold().lstrip("0"), text).casefold()
        found = [label for label in labels if label.casefold().startswith(start)]
    if len(found) != 1:
        raise ValueError(
            f"no row has {quote(text)} for {quote(column)}; choose from {listing(labels, 12)}"
        )
    return found[0]


def two_groups(groups: Any, labels: list[str], column: str) -> list[list[str]]:
    """The labels of x and those of y, from what the user wrote."""
    if len(labels) < 2:
        raise ValueError(f"every row has the same {quote(column)}, so there are no two groups")
    groups = labels if groups is None else as_list(groups)
    if len(groups) != 2:
        problem = f"{quote(column)} holds {listing(labels, 12)}; choose two, as in "
        raise refusal(problem, Option("groups", tuple(labels[:2])))
    chosen = []
    for group in groups:
        several = isinstance(group, str) and group not in labels
        words = group.split(",") if several else as_list(group) or [group]
        chosen.append([matching(word, labels, column) for word in words])
    if twice := set(chosen[0]) & set(chosen[1]):
        raise ValueError(f"{quote(min(twice))} is in both groups; choose two that differ")
    return chosen


def spoken(column: str, label: str) -> str:
    """A group's name in a sentence: "fat" and "2016", but "dose 10"."""
    plain = label[:1].isalpha() or column.casefold() == "year"
    return label if plain else f"{'group' if column.isdecimal() else column} {label}"
