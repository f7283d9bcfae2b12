"""What the values of a column suggest that it is: a count of rows, a time, or labels."""

from typing import Any

import numpy as np
import pandas as pd

from curvereg._core.arrays import Array
from curvereg._files.column import Column
from curvereg._files.parsing import names

#: Fewer different values than this make no curve, so they are not its times.
FEWEST_TIMES = 3
#: A pattern is judged by this many rows, which are quick to sort, and by this many curves.
_ENOUGH_ROWS, _ENOUGH_CURVES = 20_000, 4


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


def is_index(column: Column, has_header: bool) -> bool:
    """Recognise the row labels that pandas and R write."""
    unnamed = column.position == 1 and has_header and not column.heading
    if not (unnamed or (column.position <= 2 and names.INDEX_NAME.fullmatch(column.heading))):
        return False
    values = known(column)
    return bool(values.size and (values % 1 == 0).all() and len(np.unique(values)) == len(values))


def labels_of(column: Column) -> tuple[str, ...]:
    """Return the labels of a column that may tell series apart; otherwise nothing."""
    by_name = column.kind == "number" and names.LABEL_NAME.fullmatch(column.heading)
    labels = tuple(dict.fromkeys(column.spellings)) if by_name or column.kind == "text" else ()
    return labels if 2 <= len(labels) <= len(column.cells) / 4 and "" not in labels else ()


def is_axis(column: Column) -> bool:
    """Tell whether values seldom repeat, and run in order or would be evenly spaced if sorted."""
    values = known(column) if len(known(column)) else column.numbers  # to raise its fault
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
    usual = counts.max() * (1 / 3 if is_spare else 0.8)  # replicates may have been lost
    return bool(one_way or (whole_steps and np.mean(counts >= usual) >= 0.75 and counts[-1] > 1))


def might_be_time(column: Column, is_spare: bool) -> bool:
    """`is_spare` says that the column is known to be no curve, so that a hint is enough."""
    values = known(column)[:_ENOUGH_ROWS]
    if len(distinct := np.unique(values)) < FEWEST_TIMES or labels_of(column):
        return False
    if counts_rows(column):  # 0, 1, 2 may be hours, unless its name says that it counts
        counters = names.INDEX_NAME, names.SAMPLE_NAME, names.LABEL_NAME
        return not any(name.fullmatch(column.heading) for name in counters)
    # Uneven times rise within each series, and fall back only where the next begins.
    rising = np.mean(np.diff(values) > 0) >= 0.9 or in_order(values)
    rising = rising or abs(np.corrcoef(values / np.ptp(values), range(len(values)))[0, 1]) > 0.9
    hinted = rising or names.TIME_HINT.fullmatch(column.heading) or names.time_unit(column.unit)
    even = len(distinct) >= 0.75 * len(values) and _is_even(np.diff(distinct))
    return bool((is_spare and hinted) or even or repeats_as_time(column, is_spare))


def shuffled_times(spare: list[Column], curves: list[Column], series: Array) -> list[Column]:
    """Find the columns that may be uneven times in no order, with the likeliest last.

    A spare column is suspect if sorting by it smooths the curves. Sparse times do not, so it is
    also suspect if the rows trace no curve as they stand, unless several columns hold values like
    its own. With no `curves` chosen, that doubt falls on the first column and the last.
    """
    series = series[:_ENOUGH_ROWS]
    pool = [c for c in curves + spare if len(np.unique(known(c)[: len(series)])) >= FEWEST_TIMES]
    judges = [j for j, column in enumerate(pool) if column in curves or not curves][:_ENOUGH_CURVES]
    if not judges or len(pool) < 2:
        return []
    values = pd.DataFrame(np.transpose([column.numbers[: len(series)] for column in pool]))
    ranks = values.groupby(series).rank(pct=True).to_numpy()
    ranks = np.nan_to_num(ranks - np.nanmean(ranks, axis=0))

    def smoothness(places: Any, *key: Array, lag: int = 1) -> Array:
        """How columns go with their next row: near 1 along a curve, and near 0 in no order."""
        rows = ranks[:, places][np.lexsort([*key, series])]
        return (rows[lag:] * rows[:-lag]).sum(axis=0) / ((rows**2).sum(axis=0) + 1e-9)

    filed, chance = smoothness(slice(None)), min(0.5, 2.5 / np.sqrt(len(series)))
    if curves and in_order(known(pool[0])) and not in_order(known(pool[1])):
        filed[:] = 0  # the rows were sorted by value
    traced = filed[judges].max()
    if not curves and max(abs(smoothness(judges, lag=lag)).max() for lag in (1, 2, 3)) > 0.6:
        return []  # a cycle of only a few rows
    quartiles, found = values.quantile([0.25, 0.75]).to_numpy().T, {}
    for j, own in enumerate(quartiles):
        at_edge = j in (0, len(pool) - 1) and n_distinct(pool[j]) > 0.75 * len(series)
        if max(traced, filed[j]) > 0.75 or pool[j] in curves or not (curves or at_edge):
            continue
        smoothed = smoothness([i for i in judges if i != j], values[j].to_numpy()).mean()
        alike = np.abs(quartiles - own).max(1) <= np.minimum(np.ptp(quartiles, 1), np.ptp(own))
        unordered = max(traced, filed[j]) < chance and alike.sum() <= (3 if curves else 1)
        if unordered or (curves and smoothed > (1 + traced) / 2):
            found[pool[j]] = smoothed
    return sorted(found, key=found.__getitem__)
