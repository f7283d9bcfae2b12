"""A table with a curve on each row, whose header may hold the times."""

import re
from collections.abc import Sequence
from contextlib import suppress
from statistics import median_high

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files.columns import Column, Origin, filled, make_columns, place_of
from curvereg._files.formats.bulk import MANY_CELLS
from curvereg._files.grid import Row
from curvereg._files.limits import check_columns
from curvereg._files.parsing import names
from curvereg._files.parsing.cells import MONTH, WEEKDAY, kind_of, text_of
from curvereg._files.parsing.numbers import evident_marks
from curvereg._files.wording import counted, listing

#: A table with at most this many rows, and at least this many columns, has its curves in rows.
_FEW_ROWS, MANY_COLUMNS = 4, 12
#: How many rows, and how many cells of each, are looked at to find the direction.
_CORNER = 20, 200
#: R puts an X before a header that is a number.
_TIME_MARK = re.compile(r"(?i)(?:.*_)?(?:t|tp|time|x)[\W_]*\d")
_BY_ROWS, _BY_COLUMNS = Option("curves_in", "rows"), Option("curves_in", "columns")


def long_rows(rows: Sequence[Row]) -> list[Row]:
    """Leave out blank rows, and the titles and footers: they have a cell or two, and no more."""
    counts = [len(cells) - cells.count("") for _, cells in rows]
    least = 3 if median_high(list(filter(None, counts)) or [1]) > 3 else 1
    kept = [row for row, count in zip(rows, counts, strict=True) if count >= least]
    if kept[1:] and len(kept[0].cells) == len(kept[1].cells) - 1 and kept[1].cells[-1] != "":
        kept[0] = Row(kept[0].line, ["", *kept[0].cells])  # R writes no name over its row names
    return kept


def find_direction(sample: Sequence[Row]) -> tuple[Message | None, Message | None]:
    """Return a note if the curves run along the rows, or else a question if they may."""
    rows = [row.cells[: _CORNER[1]] for row in long_rows(sample)[: _CORNER[0]]]
    took = Message("Took each row as a curve; if that is wrong, pass ", _BY_COLUMNS, ".")
    if 0 < len(rows) <= _FEW_ROWS and max(map(len, rows)) >= MANY_COLUMNS:
        return took, None
    if len(rows) < 2 or not (timed := _timed(rows)).any():
        return None, None
    times, others = (np.array(rows[0])[flags].tolist() for flags in (timed, ~timed))
    labels = [row[0] for row in rows[1:]]
    if not timed[0] and all(kind_of(c, ()) == "text" and ":" not in c[-3:] for c in labels):
        dated = all(
            MONTH.fullmatch(c)
            or WEEKDAY.fullmatch(c)
            or c[0].isdigit()
            or names.marked_times([c])[1]
            for c in labels
        )
        if not any(map(names.TIME_NAME.match, others if dated else others[1:])):
            return took, None
    if _only_counts(sorted(times, key=len)) and not any(map(names.LABEL_NAME.fullmatch, others)):
        return None, None
    question = f"the first row may hold times ({listing(times, 4)}); if each row is a curve, pass "
    return None, Message(question, _BY_ROWS, ", and otherwise ", _BY_COLUMNS)


def _timed(rows: list[list[str]]) -> Array:
    """Flag the cells of the first row that are times, if most are: ZT4, 13:00, or 0, 3, 6."""
    kinds = np.array([kind_of(cell) for cell in rows[0]])
    timed = np.isin(kinds, ("clock", "datetime"))
    if 2 * timed.sum() <= len(kinds):
        times, unit = names.marked_times(rows[0])
        timed = ~np.isnan(times)
        steps = np.diff(times[timed])
        steps = steps[steps != 0]
        rising = len(steps) >= 3 and steps.min() > 0
        even = rising and len(steps) > 3 and np.ptp(steps) <= 0.02 * steps.mean()
        if "number" in kinds[timed]:  # they could be data, unless they alone look planned
            whole = rising and len(steps) > 4 and np.mean(times[timed] % 1 == 0) > 0.5
            below = (np.diff(names.marked_times(row[: _CORNER[1]])[0]) for row in rows[1:])
            alone = all((row < 0).any() for row in below)
            timed &= ((even or whole) and alone) or (even and kinds[0] != "number")
        else:
            says_time = _TIME_MARK.match(rows[0][int(timed.argmax())])
            timed &= len(set(times[timed])) > 3 and bool(unit or says_time)
    return timed & (timed.sum() > 3 and 2 * timed.sum() > np.count_nonzero(kinds != "empty"))


def _only_counts(cells: Sequence[str]) -> bool:
    """Recognise 0, 1, 2 and V1, V2, V3, which number the columns and name no unit."""
    times, unit = names.marked_times(cells)
    return not unit and bool((np.diff(times) == 1).all())


def read_by_rows(cells: Array, origin: Origin) -> tuple[list[Column], dict[str, str], list[str]]:
    """Turn each row of an array into a column. Return them, the label of each, and notes."""
    check_columns(len(cells))
    top, timed = [], np.zeros(cells.shape[1], bool)
    used = np.arange(cells.shape[1])
    if cells.dtype == object:
        top, used = list(map(text_of, cells[0])), used[filled(cells).any(axis=0)]
        below = [list(map(text_of, row[: _CORNER[1]])) for row in cells[1 : _CORNER[0]]]
        timed = _timed([top, *below]) if below else timed
    samples = np.flatnonzero(timed) if timed.any() else np.arange(used[0], used[-1] + 1)
    while len(samples) > 1 and _holds_words(cells[:, samples[0]]):
        samples = samples[1:]
    while len(samples) > 1 and _holds_words(cells[:, samples[-1]]):
        samples = samples[:-1]
    aside = used[~np.isin(used, samples, kind="table")].tolist()

    key = origin.options.header if origin.options.label is None else origin.options.label
    notes: list[str] = []
    if key is not None:
        place = (
            None
            if key is False
            else place_of(top, range(1, cells.shape[1] + 1), 1 if key is True else key)
        )
    elif aside:
        place = next((j for j in aside if _holds_words(cells[:, j])), aside[0])
    else:
        place, notes = _class_column(cells, samples)
    samples = samples[samples != place]
    if aside := [top[j] or f"column {j + 1}" for j in aside if j != place]:
        notes.append(f"Left out {counted(len(aside), 'column')} with no samples: {listing(aside)}.")

    labels = ["" if place is None else text_of(row[place]) for row in cells]
    headings, curves = list(labels), cells[:, samples]
    is_class = key is None or len(set(labels)) < len(labels)
    if is_class and not origin.options.header and set(map(kind_of, labels)) == {"number"}:
        headings = [""] * len(labels)  # so that 1 and 2 mean the first two rows
    if timed.any() and not _only_counts(times := [top[j] for j in samples]):
        unnamed = key is not None or not labels[0] or names.LABEL_NAME.fullmatch(labels[0])
        if (unnamed or kind_of(times[0]) != "number") and not names.TIME_NAME.match(labels[0]):
            headings[0] = labels[0] = "time"
        groups = np.array([names.group_and_time(cell)[0] for cell in times])
        if len(set(groups)) > 1:
            headings, curves = _split_groups(headings, curves, groups, names.marked_times(times)[0])
            labels, samples = headings, samples[groups == groups[0]]
    elif top and place is not None and set(map(kind_of, map(text_of, curves[0]))) == {"text"}:
        headings[0] = labels[0] = "header"  # its corner, such as "gene", does not describe it
    columns = make_columns(
        headings, _plain_as_numbers(curves, origin), pd.Index(samples + 1), origin
    )
    named = {column.name: labels[column.position - 1] for column in columns}
    return columns, {} if place is None else named, notes


def _plain_as_numbers(curves: Array, origin: Origin) -> list[Array]:
    """Convert the rows of a large text file that are plain numbers, each at one stroke."""
    rows = list(curves)
    if origin.delimiter and curves.size >= MANY_CELLS and origin.options.decimal != ",":
        marks = evident_marks(curves[1:].flat[:1000])
        for i in range(1, len(rows)) if marks == {"."} else ():
            with suppress(ValueError):  # Python would read 1_000 as a number
                rows[i] = rows[i] if "_" in "".join(rows[i]) else rows[i].astype(float)
    return rows


def _split_groups(
    headings: list[str], rows: Array, groups: Array, times: Array
) -> tuple[list[str], Array]:
    """Under a header such as WT_ZT0 ... KO_ZT0 ..., each row holds a curve for each group."""
    masks = {str(group): groups == group for group in groups}
    first = masks[groups[0]]
    if not all(np.array_equal(times[mask], times[first]) for mask in masks.values()):
        raise ValueError(
            f"the header gives the groups {listing(masks)} different times; save each group as "
            "a table of its own"
        )
    titles = [f"{heading} {group}" for heading in headings[1:] for group in masks]
    curves = [row[mask] for row in rows[1:] for mask in masks.values()]
    return [headings[0], *titles], np.array([rows[0, first], *curves])


def _holds_words(cells: Array) -> bool:
    """Tell whether a column has labels, dates or clock times in its last rows, and no number."""
    kinds = {kind_of(text_of(cell)) for cell in cells[min(1, len(cells) - 1) :][-5:]}
    return "number" not in kinds and kinds != {"empty"}


def _class_column(cells: Array, samples: Array) -> tuple[int | None, list[str]]:
    """Look for a first or a last column of classes, such as 1, 2, 1, 2, and write a note on it."""
    for edge in (samples[:8], samples[::-1][:8]) if len(samples) >= 8 else ():
        corner = pd.DataFrame(cells[: _CORNER[1], edge]).replace(",", ".", regex=True)
        values = corner.apply(pd.to_numeric, errors="coerce").to_numpy(float)
        values = np.where(np.isfinite(values), values, np.nan)
        whole, jumps = (values == values.round()).all(axis=0), np.abs(np.diff(values)).mean(axis=0)
        # Classes are whole where samples are not, or lie far from the samples beside them.
        alone, far = not whole[1:].any(), jumps[0] > 5 * jumps[1:].max()
        if not whole[0] or not (alone or far):
            continue
        place, varies = int(edge[0]), np.ptp(values[:, 0]) > 0
        if varies and (far or len(values) >= _FEW_ROWS):
            note = f"Took column {place + 1} as the rows' labels; if it is a sample, pass "
            return place, [Message(note, Option("label", False), ".")]
        if len(values) > 1 or far:
            note = f"Kept column {place + 1} as a sample; if it labels the rows, pass "
            return None, [Message(note, Option("label", place + 1), ".")]
    return None, []
