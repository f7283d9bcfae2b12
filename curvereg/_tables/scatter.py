"""Do the replicates show all the scatter? Not if they share their days or their cages."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.groups.inputs import MIN_REPLICATES
from curvereg._files.wording import listing, quote
from curvereg._tables.labels import present
from curvereg._tables.side import Side
from curvereg._tables.slots import Slots
from curvereg._tables.subjects import repeats_times, spare_columns

#: Ratios of variances that are seldom chance. That for cages is low, as their effect is common
#: and three cages a side can hardly show it.
_CLEAR, _CLEAR_FOR_CAGES = 2, 1.4


def variance_of_means(sides: Sequence[pd.DataFrame]) -> float:
    """The variance of the mean curves at a typical time, going by the scatter of these rows."""
    total = 0.0
    for rows in sides:
        curves = np.ma.masked_invalid(rows.to_numpy())
        scatter = curves - curves.mean(axis=0)
        scatter -= scatter.mean(axis=1, keepdims=True)
        total += float((scatter**2).mean()) / (len(rows) - 1)
    return total


def vary_more(
    others: Sequence[pd.DataFrame], replicates: Sequence[pd.DataFrame], factor: float = _CLEAR
) -> bool:
    """Does another grouping of the same samples leave the means clearly less certain?"""
    enough = all(len(rows) > 1 for rows in others)
    return enough and variance_of_means(others) > factor * variance_of_means(replicates)


def rows_by(name: str, sides: list[Side], slots: Slots) -> list[pd.DataFrame]:
    """A curve for each label in a column, on each side."""
    return [slots.rows(place, side.labels(name)) for place, side in enumerate(sides)]


def mixed_kinds(sides: list[Side]) -> Iterator[tuple[str, Message]]:
    """Name the columns, such as genes, that divide a subject's rows at one time; with a note."""
    side, names = sides[0], spare_columns(sides)
    if not names or (side.is_timed and not repeats_times(side)):
        return
    visit = [side.subjects, *[side.samples["time"]] * side.is_timed]
    for name in names:
        labels = side.labels(name)
        if labels.groupby(visit, observed=True).nunique().mean() > 1.5:
            kinds = present(labels)
            took = f"Rows marked {listing(kinds, 5)} were taken together; to keep one kind, pass "
            yield name, Message(took, Option("where", {name: kinds[0]}), ".")


def shared_by_subjects(
    sides: list[Side], slots: Slots, subjects: Sequence[pd.DataFrame]
) -> Iterator[tuple[bool, Message]]:
    """Say what the subjects may share, their cycles or their cages, and whether they seem to."""
    harm = ", so the p-value and the interval may be too small. To take each "
    several = all(each["cycle"].nunique() > 1 for each in slots.samples)
    if several and vary_more([slots.cycles(0)[0], slots.cycles(1)[0]], subjects):
        text = f"The subjects vary together from one cycle to the next{harm}cycle"
        yield True, Message(text, " as a replicate, pass ", Option("method", "cycles"), ".")
    for name in spare_columns(sides):
        labels = (side.labels(name).groupby(side.subjects, observed=True) for side in sides)
        if any(each.nunique().max() > 1 for each in labels):
            continue
        x, y = groups = rows_by(name, sides, slots)
        # Two labels that are on both sides, such as sexes, are a part of the plan.
        planned = len(x) < MIN_REPLICATES and set(x.index) == set(y.index)
        if not planned and 2 < len(x) + len(y) < sum(map(len, subjects)):
            seen = vary_more(groups, subjects, _CLEAR_FOR_CAGES)
            text = (
                f"The subjects of one {quote(name)} {'' if seen else 'could '}vary together{harm}"
            )
            yield seen, Message(text, "as one replicate, pass ", Option("replicate", name), ".")
