"""The labels of groups: their order, those of the calendar, and the two that the user means."""

import re
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import pandas as pd

from curvereg._core.advice import Option
from curvereg._files.column import labels_meant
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


def _spelled_out(word: object, column: str) -> object:
    """The calendar's own name for Tue, for 7 among months, or for True among weekends."""
    names, text = NAMES.get(column.casefold(), ()), str(word).strip().casefold()
    codes = {_MONTHS: list(map(str, range(1, 13))), NAMES["weekend"]: ["false", "true"]}
    found = [name for name in names if name.casefold().startswith(text)]
    found += [
        n for n, code in zip(names, codes.get(names, ()), strict=False) if code == text.lstrip("0")
    ]
    return found[0] if len(found) == 1 else word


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
        if not set(labels).isdisjoint(NAMES.get(column.casefold(), ())):
            words = [_spelled_out(word, column) for word in words]
        meant = (sorted(labels_meant(word, labels, column)) for word in words)
        chosen.append([label for each in meant for label in each])
    if twice := set(chosen[0]) & set(chosen[1]):
        raise ValueError(f"{quote(min(twice))} is in both groups; choose two that differ")
    return chosen


def spoken(column: str, label: str) -> str:
    """A group's name in a sentence: "fat" and "2016", but "dose 10"."""
    plain = label[:1].isalpha() or column.casefold() == "year"
    return label if plain else f"{'group' if column.isdecimal() else column} {label}"
