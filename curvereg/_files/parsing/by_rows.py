"""A table with a curve on each row, whose header may hold the times."""

from collections.abc import Sequence
from statistics import median_high

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files.columns import Column, Origin, filled, make_columns, place_of
from curvereg._files.grid import Row
from curvereg._files.limits import check_columns
from curvereg._files.options import FileOptions
from curvereg._files.parsing import names
from curvereg._files.parsing.cells import MONTH, WEEKDAY, kind_of, text_of
from curvereg._files.wording import counted, listing

#: A table with at most this many rows, and at least this many columns, has its curves in rows.
_FEW_ROWS, _MANY_COLUMNS = 4, 12
#: How many cells of a long row are looked at.
_GLANCE = 200
_BY_ROWS, _BY_COLUMNS = Option("curves_in", "rows"), Option("curves_in", "columns")


def long_rows(rows: Sequence[Row]) -> list[Row]:
    """Leave out blank rows, and the titles and footers: they have a cell or two, and no more."""
    counts = [sum(cell != "" for cell in row.cells[:_GLANCE]) or any(row.cells) for row in rows]
    usual = median_high(list(filter(None, counts)) or [1])
    return [row for row, count in zip(rows, counts, strict=True) if count > 2 * (usual > 3)]


def find_direction(sample: Sequence[Row]) -> tuple[Message | None, Message | None]:
    """Return a note if the curves run along the rows, or else a question if they may."""
    rows = [row.cells[:_GLANCE] for row in long_rows(sample)[:20]]
    took = Message("Took each row as a curve; if that is wrong, pass ", _BY_COLUMNS, ".")
    if 0 < len(rows) <= _FEW_ROWS and max(map(len, rows)) >= _MANY_COLUMNS:
        return took, None
    if len(rows) < 2 or not (timed := _timed(rows[0], rows[1])).any():
        return None, None
    first = [row[0] for row in rows[1:]]
    dated = all(MONTH.fullmatch(cell) or WEEKDAY.fullmatch(cell) for cell in first)
    labelled = all(kind_of(cell, ()) == "text" for cell in first) and not timed[0] and not dated
    others = [cell for cell, is_time in zip(rows[0], timed, strict=True) if not is_time]
    stamped = labelled and names.TIME_NAME.match(others[0]) and all(c[:1].isdigit() for c in first)
    if labelled and not stamped and not any(map(names.TIME_NAME.match, others[1:])):
        return took, None
    times = [cell for cell, is_time in zip(rows[0], timed, strict=True) if is_time]
    if _counts(times) and not any(map(names.LABEL_NAME.fullmatch, others)):
        return None, None
    question = f"the first row may hold times ({listing(times, 4)}); if each row is a curve, pass "
    return None, Message(question, _BY_ROWS, ", and otherwise ", _BY_COLUMNS)


def _timed(top: Sequence[str], below: Sequence[str]) -> Array:
    """Flag the cells of the first row that are times, if most are: ZT4, 13:00, or 0, 3, 6."""
    kinds = np.array([kind_of(cell) for cell in top])
    timed = np.isin(kinds, ("clock", "datetime"))
    if 2 * timed.sum() <= len(top):
        times, unit = names.marked_times(top)
        timed = ~np.isnan(times)
        steps = np.diff(times[timed])
        rises = steps[steps != 0]
        even = len(rises) > 3 and rises.min() > 0 and np.ptp(rises) <= 0.02 * rises.mean()
        if "number" in kinds[timed]:  # they could be a sample, unless they look planned
            whole = len(rises) > 4 and (rises > 0).all() and not (times[timed] % 1).any()
            next_steps = np.diff(names.marked_times(below or [""])[0])
            timed &= (even or whole) and (next_steps < 0).any() | (even and kinds[0] != "number")
        else:
            timed &= len(set(times[timed])) > 3 and bool(unit or even or _says_time(top, timed))
    return timed & (timed.sum() > 3 and 2 * timed.sum() > np.count_nonzero(kinds != "empty"))


def _says_time(top: Sequence[str], timed: Array) -> bool:
    return top[int(timed.argmax())].lower().rstrip("0123456789.=_- ") in ("t", "tp", "time", "x")


def _counts(cells: Sequence[str]) -> bool:
    """Recognise 0, 1, 2 and V1, V2, V3, which number the columns and name no unit."""
    times, unit = names.marked_times(cells)
    return not unit and bool((np.diff(times) == 1).all())


def read_by_rows(
    cells: Array, origin: Origin, options: FileOptions
) -> tuple[list[Column], dict[str, str], list[str]]:
    """Turn each row of an array into a column. Return them, the label of each, and notes."""
    check_columns(len(cells))
    top, *rest = (
        ([text_of(cell) for cell in row] for row in cells[:2]) if cells.dtype == object else [[]]
    )
    timed = _timed(top, rest[0]) if rest else np.zeros(cells.shape[1], bool)
    used = np.flatnonzero(filled(cells).any(axis=0) | (cells.dtype != object))
    samples = np.flatnonzero(timed) if timed.any() else np.arange(used[0], used[-1] + 1)
    while len(samples) > 1 and _holds_words(cells[:, samples[0]]):
        samples = samples[1:]
    while len(samples) > 1 and _holds_words(cells[:, samples[-1]]):
        samples = samples[:-1]
    aside = np.setdiff1d(used, samples).tolist()
    notes: list[str] = []

    label = options.header if options.label is None else options.label
    if label is None:
        place = next((j for j in aside if _holds_words(cells[:, j])), aside[0] if aside else None)
        if place is None and (place := _class_column(cells[:, samples])) is not None:
            place = samples[place]
            note = (
                f"Took column {place + 1} as the rows' labels, as ",
                Option("label", int(place) + 1),
            )
            notes.append(
                Message(*note, " does; if it is a sample, pass ", Option("label", False), ".")
            )
    else:
        place = (
            None
            if label is False
            else place_of(top, range(1, cells.shape[1] + 1), int(label) if label is True else label)
        )
    samples = samples[samples != place]
    if aside := [top[j] or f"column {j + 1}" for j in aside if j != place]:
        notes.append(
            f"Left out {counted(len(aside), 'column')} beside the curves: {listing(aside)}."
        )
    labels = ["" if place is None else text_of(row[place]) for row in cells]
    headings = list(labels)
    numbered = not options.header and all(kind_of(text) == "number" for text in labels)
    if numbered and (label is None or len(set(labels)) < len(labels)):
        headings = [""] * len(labels)  # so that 1 and 2 mean the first two rows, not classes
    if (
        timed.any()
        and not names.TIME_NAME.match(labels[0])
        and not _counts([top[j] for j in samples])
    ):
        numeric = kind_of(top[samples[0]]) == "number"
        if not numeric or not labels[0] or names.LABEL_NAME.fullmatch(labels[0]):
            headings[0] = "time"
    columns = make_columns(headings, list(cells[:, samples]), pd.Index(samples + 1), origin)
    return (
        columns,
        {c.name: labels[c.position - 1] for c in columns if place is not None},
        notes,
    )


def _holds_words(cells: Array) -> bool:
    """Tell whether a column has labels, dates or clock times in its last rows, and no number."""
    last = [text_of(cell) for cell in cells[min(1, len(cells) - 1) :][-5:]]
    kinds = set(map(kind_of, last))
    return "number" not in kinds and kinds != {"empty"}


def _class_column(cells: Array) -> int | None:
    """Find a first or last column of whole numbers, such as 1, 2, 1, 2, among fractions."""
    if min(cells.shape) < 2 or cells.shape[1] < 8:
        return None
    for place, way in ((0, 1), (-1, -1)):
        corner = pd.DataFrame(cells[:_GLANCE, ::way][:, :8]).replace(",", ".", regex=True)
        values = corner.apply(pd.to_numeric, errors="coerce").to_numpy(float)
        whole = (values % 1 == 0).all(axis=0)
        jumps = np.abs(np.diff(values)).mean(axis=0)
        stands_out = jumps[0] > 5 * jumps[1:].max()
        classes = len(values) >= 4 and np.ptp(values[:, 0]) > 0 and not whole[1:].any()
        if whole[0] and (classes or (stands_out and np.ptp(values[:, 0]) > 0)):
            return place
    return None
