"""What the values of a column suggest that it is: a count of rows, a time, or labels."""

import re

import numpy as np
import pandas as pd

from curvereg._core.arrays import Array
from curvereg._files.columns import Column
from curvereg._files.parsing import names
from curvereg._files.parsing.cells import MONTH, WEEKDAY

#: Fewer different values than this make no curve, so they are not its times.
FEWEST_TIMES = 4
#: A column's pattern is judged by this many rows: many cycles, and quick to sort.
_ENOUGH_ROWS = 20_000
#: An order of the rows is far smoother than another if its steps are below this share of those.
_SMOOTHER = 0.7
_COUNTER_NAMES = names.INDEX_NAME, names.SAMPLE_NAME, names.LABEL_NAME
_STAMP = re.compile(rf"(?i).*\d\D+\d.*|.*(?:{MONTH.pattern}|{WEEKDAY.pattern})(?:\W*\d.*)?")


def known(column: Column) -> Array:
    """The finite numbers of a column; none if it has a fault, which can wait until it is used."""
    try:
        values = column.numbers if column.kind == "number" else np.empty(0)
    except ValueError:
        return np.empty(0)
    return values if np.isfinite(values).all() else values[np.isfinite(values)]


def n_distinct(column: Column) -> int:
    return len(column.coded[1])


def in_order(values: Array) -> bool:
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def has_time_name(column: Column) -> bool:
    return bool(names.TIME_NAME.match(column.heading))


def counts_rows(column: Column) -> bool:
    values = known(column)
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def is_consecutive(column: Column) -> bool:
    """Recognise the numbers of rows or subjects, wherever they start and in any order."""
    return bool((np.diff(np.unique(known(column))) == 1).all())


def is_index(column: Column) -> bool:
    """Recognise the row labels that pandas and R write, which a headerless column is not."""
    if not names.INDEX_NAME.fullmatch(column.heading) or column.position > 2:
        return False
    if not column.heading and (column.position > 1 or not column.origin.has_header):
        return False
    values = known(column)
    return bool(values.size and (values % 1 == 0).all() and len(np.unique(values)) == len(values))


def labels_of(column: Column) -> tuple[str, ...]:
    """Return the labels of a column that may tell series apart; otherwise nothing."""
    by_name = column.kind == "number" and names.LABEL_NAME.fullmatch(column.heading)
    if column.kind != "text" and not by_name:
        return ()
    labels = tuple(dict.fromkeys(column.spellings))
    return labels if 2 <= len(labels) <= len(column.cells) / 4 and "" not in labels else ()


def is_axis(column: Column) -> bool:
    """Tell whether values seldom repeat, and run in order or would be evenly spaced if sorted."""
    values = column.numbers if not len(known(column)) else known(column)  # to raise its fault
    ordered = in_order(values)
    gaps = np.diff(values if ordered else np.sort(values))
    seldom = np.count_nonzero(gaps) + 1 >= max(2, 0.75 * len(values))
    return bool(seldom and (ordered or _is_even(gaps[gaps > 0])))


def _is_even(gaps: Array) -> bool:
    return bool(len(gaps) > 6 and np.ptp(gaps) <= 0.02 * gaps.mean())


def repeats_as_time(column: Column, is_spare: bool = False) -> bool:
    """Recognise the times of a long table: they repeat, and either run one way or are planned."""
    values = known(column)[:_ENOUGH_ROWS]
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < FEWEST_TIMES or np.median(counts) < 2 or labels_of(column):
        return False
    steps = np.sign(np.diff(values))
    one_way = abs(steps.sum()) >= np.abs(steps).sum() / 2
    # Planned times come about equally often, and lie a few whole steps apart. Counts are
    # whole too, but some are far commoner than others.
    gaps = np.diff(distinct) / np.diff(distinct).min()
    whole_steps = gaps.max() <= 12 and np.allclose(gaps, gaps.round(), atol=0.05)
    if is_spare:  # replicates may have been lost, but no time is rare
        balanced = np.mean(counts >= counts.max() / 3) >= 0.75 and max(counts[[0, -1]]) > 1
    else:
        balanced = np.mean(counts >= 0.8 * counts.max()) >= 0.7
    return bool(one_way or (whole_steps and balanced))


def might_be_time(column: Column, is_spare: bool) -> bool:
    """`is_spare` says that the column is known to be no curve, so that a hint is enough."""
    values = known(column)[:_ENOUGH_ROWS]
    distinct = np.unique(values)
    if len(distinct) < FEWEST_TIMES or labels_of(column):
        return False
    if counts_rows(column):  # 0, 1, 2 may be hours, unless its name says that it counts
        return not any(name.fullmatch(column.heading) for name in _COUNTER_NAMES)
    # Uneven times rise within each series, and fall back only where the next begins.
    rising = np.mean(np.diff(values) > 0) >= 0.9 or in_order(values)
    rising = rising or abs(np.corrcoef(values / np.ptp(values), range(len(values)))[0, 1]) > 0.9
    hinted = rising or names.TIME_HINT.fullmatch(column.heading) or names.time_unit(column.unit)
    even = len(distinct) >= 0.75 * len(values) and _is_even(np.diff(distinct))
    return bool((is_spare and hinted) or even or repeats_as_time(column, is_spare))


def shuffled_times(columns: list[Column], curves: list[Column], are_spare: bool) -> list[Column]:
    """Find the columns that may be uneven times in no order, with the likeliest last.

    Sorting by such a column smooths the curves. Sparse times do not, so one or two spare columns
    are also suspect if the rows, as they stand, trace no curve.
    """
    samples = [c.numbers[:_ENOUGH_ROWS] for c in curves[:FEWEST_TIMES] if len(known(c))]
    columns = [c for c in columns if not (labels_of(c) or names.ERROR_NAME.fullmatch(c.heading))]
    as_filed = np.mean([1 if in_order(v) else _roughness(v) for v in samples] or [0])
    if as_filed < _SMOOTHER / 2:
        return []
    is_suspect = are_spare and len(columns) <= 2 and as_filed > _SMOOTHER
    found = {}
    for column in columns:
        values = known(column)[:_ENOUGH_ROWS]
        if len(np.unique(values)) >= FEWEST_TIMES and _roughness(values) > _SMOOTHER / 2:
            order = np.argsort(column.numbers[:_ENOUGH_ROWS])
            found[column] = np.mean([_roughness(v[order]) for v in samples])
    likely = [c for c in found if is_suspect or found[c] < _SMOOTHER * as_filed]
    return sorted(likely, key=found.__getitem__, reverse=True)


def _roughness(values: Array) -> float:
    """The mean step in rank from row to row: near 0 for a curve, and near 1 if it is shuffled."""
    ranks = pd.Series(values).dropna().rank(pct=True)
    return 3 * ranks.diff().abs().mean()


def looks_like_stamps(column: Column) -> bool:
    """Recognise times in a form that is not known: several numbers a cell, or names of days."""
    if names.LABEL_NAME.fullmatch(column.heading) or n_distinct(column) < FEWEST_TIMES:
        return False
    return not all(map(names.is_marked, column.sample)) and all(
        len(cell) < 60 and _STAMP.fullmatch(cell) for cell in column.sample
    )
