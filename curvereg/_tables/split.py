"""Divide the rows of a long table, or the curves of a wide one, into two groups."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from curvereg._core.advice import Option
from curvereg._files.options import as_list
from curvereg._files.roles import guess_roles
from curvereg._files.table import Table
from curvereg._files.wording import listing, quote, refusal
from curvereg._tables import dates
from curvereg._tables.series import Series, unlabelled


def split_rows(series: Series, table: Table, by: Any, groups: Any) -> list[Series]:
    """Divide the rows by a column's labels, or by a part of the calendar."""
    if part := calendar_part(table, by):
        if series.times is None or series.times.dtype.kind != "M":
            problem = " needs dated rows or a column of that name; name the dates with "
            raise refusal(Option("by", by), problem, Option("time"))
        column, (labels, present) = part, dates.calendar_labels(series.times, part)
        chosen = _two(groups, present, part, lambda word: dates.calendar_label(word, part, present))
    else:
        column, labels = table.name(by), table.labels(by)[series.rows]
        present = sorted(filter(None, pd.unique(labels)), key=label_order)
        chosen = _two(groups, present, column, lambda word: table.label(column, word))
        blank = np.sum((labels == "") & np.isfinite(series.values).any(axis=0))
        if blank > len(labels) / 2:
            raise unlabelled(blank, column)
    sides = []
    for own in chosen:
        label = " and ".join(own)
        source = f"{series.source}, {quote(label if part else f'{column}={label}')}"
        name = label if part else spoken(column, label)
        sides.append(series.of_rows(pd.Index(labels, dtype=object).isin(own), name, source))
    return sides


def split_curves(series: Series, labels: Sequence[str], column: str, groups: Any) -> list[Series]:
    """Divide the curves by the label of each."""
    present = sorted(set(labels) - {""}, key=label_order)
    return [
        series.of_columns(
            [place for place, label in enumerate(labels) if label in own],
            spoken(column if not column.isdecimal() else "class", " and ".join(own)),
        )
        for own in _two(groups, present, column, str)
    ]


def _two(
    groups: Any, present: list[str], column: str, meant: Callable[[Any], str]
) -> list[list[str]]:
    """The labels of x and of y. `meant` turns what the user wrote into a label."""
    if len(present) < 2:
        raise ValueError(f"every row has the same {quote(column)}, so there are no two groups")
    if groups is None and len(present) == 2:
        groups = present
    if len(as_list(groups)) != 2:
        problem = f"{quote(column)} holds {listing(present, 12)}; choose two, as in "
        raise refusal(problem, Option("groups", tuple(present[:2])))
    chosen = []
    for group in groups:
        several = isinstance(group, str) and group not in present
        words = group.split(",") if several else as_list(str(group) if group is False else group)
        chosen.append([meant(word) for word in words])
        if not chosen[-1] or not set(chosen[-1]) <= set(present):
            raise ValueError(
                f"none of the chosen rows has {group!r} for {quote(column)}; "
                f"choose from {listing(present, 12)}"
            )
    if twice := set(chosen[0]) & set(chosen[1]):
        raise ValueError(f"{quote(min(twice))} is in both groups; choose two that differ")
    return chosen


def spoken(column: str, label: str) -> str:
    """A group's name in a sentence: "fat", but "dose 10"."""
    return label if label[:1].isalpha() else f"{column} {label}"


def calendar_part(table: Table, by: Any) -> str | None:
    """Return weekday, weekend, month or year if `by` means that, and None if it is a column."""
    word = str(by).casefold()
    if word not in dates.PARTS:
        return None
    namesakes = {name for name in table.names if name.casefold() == word}
    # A column of months that is a part of the date gives way, so that Jul can stand for 7.
    is_column = namesakes and not (namesakes < set(guess_roles(table).time))
    return None if is_column else word


def label_order(label: str) -> tuple[float, str]:
    """Sort numbers by value and before words, so that no order of the rows changes a sign."""
    try:
        return float(label) if np.isfinite(float(label)) else np.inf, label
    except ValueError:
        return np.inf, label.casefold()
