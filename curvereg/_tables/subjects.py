"""Find the subjects of a table when the user has not named their column."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.groups.inputs import MIN_REPLICATES
from curvereg._files.options import as_list
from curvereg._files.roles import labels_of
from curvereg._files.wording import listing, quote, refusal
from curvereg._tables.labels import present
from curvereg._tables.side import Choice, Side

_SUBJECT_NAME = re.compile(
    r"(?i)(subject|subj|participant|patient|person|individual|donor|animal|mouse|rat)"
    r"[ _.]?(id|no|nr|number|name)?|id"
)
#: Subjects that were followed side by side each have this share of the times, on average.
_ATTENDANCE = 0.7


def has_subjects(sides: list[Side]) -> bool:
    return sides[0].choice.replicate is not None or any(len(side.columns) > 1 for side in sides)


def with_subjects(choice: Choice, find: Callable[[Choice], list[Side]]) -> list[Side]:
    """Find the sides, and then again if a column turns out to name their subjects."""
    sides = find(choice)
    if choice.replicate is not None or (name := _find_subjects(sides)) is None:
        return sides
    first, *rest = find(replace(choice, replicate=name))
    took = f"Took {quote(name)} to name the subjects; if it names conditions, keep one with "
    note = Message(took, Option("where", {name: present(first.subjects)[0]}), ".")
    sure = _SUBJECT_NAME.fullmatch(name)
    return [first if sure else replace(first, notes=(*first.notes, note)), *rest]


def spare_columns(sides: list[Side], numbers: bool = False) -> list[str]:
    """The columns of labels that have no part. With `numbers`, whole ones may be labels too."""
    choice, table = sides[0].choice, sides[0].table
    keys = [choice.by, choice.replicate, *choice.where, *as_list(choice.time)]
    used = {sides[0].heading(key) for key in keys if key is not None}
    used |= {*sides[0].read.names, sides[0].read.time_name or ""} - {*table.beside}
    found = [
        column.name
        for column in table.columns
        if labels_of(column)
        or _SUBJECT_NAME.fullmatch(column.name)
        or (numbers and column.cells.dtype.kind in "iu")
    ]
    others = {*sides[-1].table.names, *sides[-1].table.beside}
    return [name for name in (*found, *table.beside) if name in others - used]


def _find_subjects(sides: list[Side]) -> str | None:
    """Go by a column's name, or else by labels that each come back at most of the times."""
    ranks, repeats, marked = {}, all(map(repeats_times, sides)), spare_columns(sides)
    for name in spare_columns(sides, numbers=repeats):
        labels = [side.labels(name) for side in sides]
        count, by_name = max(each.nunique() for each in labels), bool(_SUBJECT_NAME.fullmatch(name))
        if count < 2 or any((each == "").any() for each in labels):
            continue
        counts_rows = not repeats and count > max(map(len, labels)) / 2
        if by_name and not counts_rows:
            return name
        if (repeats or not has_subjects(sides)) and all(map(_side_by_side, sides, labels)):
            whole = not any(map(repeats_times, sides, labels))
            if whole or (count >= MIN_REPLICATES and name in marked):
                ranks[name] = whole, name in marked, count
    if len(ranks) > 1 and not max(ranks.values())[0]:
        problem = f"the rows at each time differ in {listing(ranks)}; name the subjects with "
        raise refusal(
            problem, Option("replicate"), ", and keep one kind of row with ", Option("where")
        )
    return max(ranks, key=ranks.__getitem__, default=None)


def _side_by_side(side: Side, labels: pd.Series) -> bool:
    """Does each label come back at most of the times, give or take half its usual step?"""
    elapsed = side.samples["time"] - side.samples["time"].min()
    gaps = elapsed.groupby(labels, observed=True).diff()
    step = gaps[gaps > elapsed.min()].median()
    if not side.is_timed or pd.isna(step):
        return False
    visits = pd.DataFrame({"label": labels, "time": (elapsed / step).round()}).drop_duplicates()
    return bool(len(visits) > _ATTENDANCE * visits["label"].nunique() * visits["time"].nunique())


def repeats_times(side: Side, labels: pd.Series | None = None) -> bool:
    """Has a subject, under one of any `labels`, several values at many times? Copies are one."""
    if pd.Index(side.samples["time"]).is_unique:
        return False
    visit = ["subject", "time", *([] if labels is None else [labels])]
    counts = side.samples.groupby(visit, observed=True)["value"].nunique()
    return bool((counts > 1).mean() > 1 / 3)


def numbered_in_order(sides: list[Side], rng: np.random.Generator) -> Iterator[pd.Series]:
    """Make the first row at each time one subject, the second row another, and so on.

    That is right if the table lists its subjects in one order, and harmless if each row is a new
    subject. Rows that are sorted by value are shuffled first, as their order is not their own.
    """
    order = np.arange(max(side.table.n_rows for side in sides))
    rises = (side.samples.groupby("time")["value"].diff() for side in sides)
    if not all((each > 0).any() and (each < 0).any() for each in rises):
        rng.shuffle(order)
    for side in sides:
        times = side.samples.assign(order=order[side.samples["row"]]).groupby("time")["order"]
        # A stray extra row joins another, rather than becoming a subject of one sample.
        yield times.rank().astype(int) % int(times.size().median() + 0.5)
