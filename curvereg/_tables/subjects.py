"""Make sense of rows that share a time, when the user has not said what tells them apart."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.groups.inputs import MIN_REPLICATES
from curvereg._files.options import Key
from curvereg._files.roles import labels_of
from curvereg._files.table import Table
from curvereg._files.wording import listing, quote
from curvereg._tables.series import Choice, Series

#: A subject is seen at this share of the times at least, on average.
_ATTENDANCE = 0.75
#: Labels stand near the left of a table, so a very wide one is not searched to its end.
_MOST_COLUMNS = 50


def repeats_times(series: Series) -> bool:
    """Does one subject have rows that disagree, at many times? Copies of a row do not count."""
    if series.times is None:
        return False
    order = np.argsort(series.subject_codes(), kind="stable")
    times, subjects = series.times[order], series.subject_codes()[order]
    same = (times[1:] == times[:-1]) & (subjects[1:] == subjects[:-1])
    again = same & (np.abs(np.diff(series.values[0, order])) > 0)
    visit = np.cumsum(~same)  # a number for each subject and time
    return bool(np.unique(visit[again]).size > (1 + np.sum(~same)) / 3)


def take_with_subjects(
    choice: Choice,
    table: Table,
    replicate: Key | None,
    divide: Callable[[Series], list[Series]] = lambda series: [series],
    by: Key | None = None,
) -> tuple[list[Series], list[str], str | None]:
    """Take a series and `divide` it. Return its parts, the notes, and the column of subjects."""
    series, notes = choice.take(table, replicate, by)
    parts = divide(series)
    if replicate is None and (replicate := _find_replicate(table, parts, choice.named(table, by))):
        series, notes = choice.take(table, replicate, by)
        parts = divide(series)
        took = (
            f"Took {quote(replicate)} to name the subjects, as it tells apart the rows at each "
            "time; if it names conditions, keep one with "
        )
        notes.append(Message(took, Option("where", {replicate: series.subject_names()[0]}), "."))
    if replicate is not None or by is not None:  # otherwise the reader has said it
        notes += mixed_rows(table, parts[0])
    return parts, notes, None if replicate is None else table.name(replicate)


def _find_replicate(table: Table, series: Sequence[Series], taken: Collection[str]) -> str | None:
    """Name the column, if any, whose labels each come back at most of the times.

    Of mouse, cage and sex, that with the most labels is the subject.
    """
    if not all(map(repeats_times, series)):
        return None
    used = {*taken, *(name for each in series for name in each.columns)}
    ranks = {}
    for column in [column for column in table.columns if column.name not in used][:_MOST_COLUMNS]:
        codes, labels = pd.factorize(column.cells, use_na_sentinel=False)
        if all(_tells_apart(codes[each.rows], each) for each in series) and "" not in column.labels:
            ranks[column.name] = len(labels), bool(labels_of(column))
    return max(ranks, key=ranks.__getitem__, default=None)


def _tells_apart(labels: Array, series: Series) -> bool:
    visits = _n_distinct(labels, series.times)
    count = _n_distinct(labels)
    enough = count >= MIN_REPLICATES or visits == labels.size
    return enough and count > 1 and visits > _ATTENDANCE * count * _n_distinct(series.times)


def _n_distinct(*keys: Array | None) -> int:
    return len(pd.DataFrame(dict(enumerate(keys))).drop_duplicates())


def mixed_rows(table: Table, series: Series) -> list[Message]:
    """A note if one subject's rows at one time are of different kinds, such as genes.

    With no times, any rows of one subject count.
    """
    if series.times is not None and not repeats_times(series):
        return []
    visit = series.subject_codes(), series.times
    for column in table.columns[:_MOST_COLUMNS]:
        labels = labels_of(column)
        if labels and _n_distinct(*visit, column.labels[series.rows]) > 1.5 * _n_distinct(*visit):
            note = f"Rows marked {listing(labels, 5)} were taken together; to keep one kind, pass "
            return [Message(note, Option("where", {column.name: labels[0]}), ".")]
    return []


def numbered_at_each_time(series: Series, rng: np.random.Generator) -> Series:
    """Make the first row at each time one subject, the second row another, and so on.

    That is right if the table lists its subjects in one order, and harmless if each row is a new
    subject. Rows that are sorted by value are shuffled first, as their order is not their own.
    """
    assert series.times is not None
    _, starts, time, counts = np.unique(
        series.times, return_index=True, return_inverse=True, return_counts=True
    )
    rank = np.arange(time.size) - starts[time]
    for column in series.values:
        rises = np.diff(column)[np.diff(time) == 0]
        if not ((rises > 0).any() and (rises < 0).any()):
            rank[np.lexsort((rng.random(time.size), time))] = rank.copy()
            break
    # A stray extra row joins another, rather than becoming a subject of one sample.
    rank %= int(np.median(counts) + 0.5)
    names = [f"replicate {number + 1}" for number in range(rank.max() + 1)]
    return replace(series, subjects=pd.Categorical.from_codes(rank, pd.Index(names)))
