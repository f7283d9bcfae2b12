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
    name = _find_subjects(sides) if choice.replicate is None else None
    if name is None:
        return sides
    first, *rest = find(replace(choice, replicate=name))
    took = f"Took {quote(name)} to name the subjects; if it names conditions, keep one with "
    note = Message(took, Option("where", {name: present(first.subjects)[0]}), ".")
    sure = _SUBJECT_NAME.fullmatch(name)
    return [first if sure else replace(first, notes=(*first.notes, note)), *rest]


def spare_columns(sides: list[Side], numbers: bool = False) -> list[str]:
    """The columns of labels that have no part. With `numbers`, any column may be one."""
    found = []
    for side in sides:
        choice, table = side.choice, side.table
        keys = [choice.by, choice.replicate, *choice.where, *as_list(choice.time)]
        keys = [key for key in keys if key is not None and not choice.beside(key)]
        used = {*map(table.name, keys + as_list(choice.errors)), *side.read.names}
        free = (column for column in table.columns if column.name not in used)
        found.append(
            [c.name for c in free if numbers or labels_of(c) or _SUBJECT_NAME.fullmatch(c.name)]
        )
    return [name for name in found[0] if name in found[-1] and name != sides[0].read.time_name]


def _find_subjects(sides: list[Side]) -> str | None:
    """Go by a column's name, or else by labels that each come back at most of the times."""
    ranks, repeats = {}, all(map(repeats_times, sides))
    for name in spare_columns(sides, numbers=repeats):
        column = sides[0].table.column(name)
        cells = [pd.factorize(s.table.column(name).cells)[0][s.samples["row"]] for s in sides]
        count = min(np.unique(own).size for own in cells)
        by_name, once = bool(_SUBJECT_NAME.fullmatch(name)), count > len(cells[0]) / 2
        if count < 2 or (once and not (by_name and repeats)) or "" in column.labels:
            continue
        if by_name or all(map(_side_by_side, sides, cells)):
            whole = not any(map(repeats_times, sides, cells))
            if by_name or whole or (count >= MIN_REPLICATES and labels_of(column)):
                ranks[name] = by_name, whole, bool(labels_of(column)), count
    best = max(ranks, key=ranks.__getitem__, default=None)
    if best and len(ranks) > 1 and not any(ranks[best][:2]):
        raise refusal(
            f"the rows at each time differ in {listing(ranks)}; name the subjects with ",
            Option("replicate"),
            ", and keep one of any conditions with ",
            Option("where"),
        )
    return best


def _side_by_side(side: Side, labels: np.ndarray) -> bool:
    """Does each label come back at most of the times, give or take half its usual step?"""
    elapsed = side.samples["time"] - side.samples["time"].min()
    gaps = elapsed.groupby(labels).diff()
    step = gaps[gaps > elapsed.min()].median()
    if not side.is_timed or pd.isna(step):
        return False
    visits = pd.DataFrame({"label": labels, "time": (elapsed / step).round()}).drop_duplicates()
    return bool(len(visits) > _ATTENDANCE * visits["label"].nunique() * visits["time"].nunique())


def repeats_times(side: Side, labels: np.ndarray | None = None) -> bool:
    """Has a subject, under one of any `labels`, several values at many times? Copies are one."""
    visits = pd.DataFrame({"subject": side.subjects, "time": side.samples["time"]})
    visits["label"] = 0 if labels is None else labels
    if not visits.duplicated().any():
        return False
    counts = side.samples["value"].groupby([visits[key] for key in visits], observed=True).nunique()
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
