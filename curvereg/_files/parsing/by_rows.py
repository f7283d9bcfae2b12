"""A table with a curve on each row, whose header may hold the times."""

from collections.abc import Sequence
from itertools import chain
from statistics import median_high
from typing import Any

import numpy as np
import pandas as pd

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._files.column import Origin
from curvereg._files.formats.grid import Body, Grid, Row
from curvereg._files.limits import check_columns
from curvereg._files.parsing import names
from curvereg._files.parsing.cells import MONTH, WEEKDAY, kind_of, text_of
from curvereg._files.table import Table, find_name
from curvereg._files.wording import listing

#: A table with at most this many rows, and at least this many columns, has its curves in rows.
_FEW_ROWS, MANY_COLUMNS = 4, 12
#: How many rows, and how many cells of each, are looked at to find the direction.
_CORNER = 20, 200
_BY_ROWS, _BY_COLUMNS = Option("curves_in", "rows"), Option("curves_in", "columns")


def long_rows(rows: Sequence[Row]) -> list[Row]:
    """Leave out blank rows, and the titles and footers: they have a cell or two, and no more."""
    counts = [len(cells) - cells.count("") for _, cells in rows]
    least = 3 if median_high(list(filter(None, counts)) or [1]) > 3 else 1
    kept = [row for row, count in zip(rows, counts, strict=True) if count >= least]
    # R writes no name over its row names.
    if kept[1:] and {len(row.cells) for row in kept[1:]} == {len(top := kept[0].cells) + 1}:
        is_header = kind_of(top[0]) == kind_of(top[-1]) and kept[1].cells[-1] != ""
        kept[0] = Row(kept[0].line, [""] * is_header + top)
    return kept


def find_direction(sample: Sequence[Row]) -> tuple[Message | None, Message | None]:
    """Return a note if the curves run along the rows, or else a question if they may."""
    rows = [row.cells[: _CORNER[1]] for row in long_rows(sample)[: _CORNER[0]]]
    took = Message("Took each row as a curve; if that is wrong, pass ", _BY_COLUMNS, ".")
    if 0 < len(rows) <= _FEW_ROWS and max(map(len, rows)) >= MANY_COLUMNS:
        return took, None
    if len(rows) < 2 or not (timed := _timed(rows[0], rows[1:])).any():
        return None, None
    times, others = (np.array(rows[0])[flags].tolist() for flags in (timed, ~timed))
    labels = [row[0] for row in rows[1:]]
    if not timed[0] and all(kind_of(c, ()) == "text" and ":" not in c[-3:] for c in labels):
        dated = all(map(_may_be_a_time, labels))
        if not any(map(names.TIME_NAME.match, others if dated else others[1:])):
            return took, None
    if _only_counts(sorted(times, key=len)) and not any(map(names.LABEL_NAME.fullmatch, others)):
        return None, None
    question = f"the first row may hold times ({listing(times, 4)}); if each row is a curve, pass "
    return None, Message(question, _BY_ROWS, ", and otherwise ", _BY_COLUMNS)


def _may_be_a_time(label: str) -> bool:
    named = MONTH.fullmatch(label) or WEEKDAY.fullmatch(label)
    return bool(named or label[0].isdigit() or names.marked_times([label])[1])


def _timed(top: list[str], below: list[list[str]]) -> Array:
    """Flag the cells of the first row that are times, if most are: ZT4, 13:00, or 0, 3, 6."""
    kinds = np.array([kind_of(cell) for cell in top])
    timed = np.isin(kinds, ("clock", "datetime"))
    if 2 * timed.sum() <= len(kinds):
        times, unit = names.marked_times(top)
        timed = ~np.isnan(times)
        steps = np.diff(times[timed])
        steps = steps[steps != 0]
        rising = len(steps) >= 3 and steps.min() > 0
        even = rising and len(steps) > 3 and np.ptp(steps) <= 0.02 * steps.mean()
        if "number" in kinds[timed]:  # they could be data, unless they alone look planned
            whole = rising and len(steps) > 4 and np.mean(times[timed] % 1 == 0) > 0.5
            falls = ((np.diff(names.marked_times(row)[0]) < 0).any() for row in below)
            timed &= (even and kinds[0] != "number") or ((even or whole) and all(falls))
        else:
            says_time = names.TIME_MARK.match(top[int(timed.argmax())])
            timed &= len(set(times[timed])) > 3 and bool(unit or says_time)
    return timed & (timed.sum() > 3 and 2 * timed.sum() > np.count_nonzero(kinds != "empty"))


def _only_counts(cells: Any) -> bool:
    """Recognise 0, 1, 2 and V1, V2, V3, which number the columns and name no unit."""
    times, unit = names.marked_times(cells)
    return not unit and bool((np.diff(times) == 1).all())


def read_by_rows(grid: Grid, origin: Origin) -> Table:
    if not (rows := long_rows(grid.sample)):
        raise ValueError("the file holds no data; it needs a row for each curve")
    top, width = rows[0].cells, max(len(row.cells) for row in rows)
    if len({len(row.cells) for row in rows}) > 1:  # a longer curve may lie beyond the sample
        width = max(width, *(len(row.cells) for row in grid.rows()))
    kept = {row.line for row in rows}
    short = {line: cells for line, cells in grid.sample if any(cells) and line not in kept}
    grid.skipped["too short to be a curve"] = short
    frame = grid.frame(Body(rows[0].line + 1, np.inf, width, width, ragged=True))
    frame = frame[~frame.index.isin({row.line for row in grid.sample} - kept)]
    return transposed(np.array(top + [""] * (width - len(top)), object), frame, origin)


def transposed(top: Array, frame: pd.DataFrame, origin: Origin) -> Table:
    """Make a column of each row: of the cells in `top`, and then of each row of the frame."""
    check_columns(len(frame))
    frame = frame if len(frame) else pd.DataFrame(columns=range(len(top)))
    heads = list(map(text_of, top)) if top.dtype == object else [""] * len(top)
    below = [list(map(text_of, r)) for r in frame.iloc[: _CORNER[0], : _CORNER[1]].to_numpy(object)]
    timed = _timed(heads, below) if any(heads) and below else np.zeros(0, bool)
    samples = np.flatnonzero(timed) if timed.any() else np.arange(len(top))
    for end in (0, -1):
        while samples[1:].size and not _holds_samples(top[samples[end]], frame[samples[end]]):
            samples = np.delete(samples, end)
    aside = [
        j
        for j in np.delete(np.arange(len(top)), samples)
        if any(map(text_of, chain([top[j]], frame[j])))
    ]
    beside = {heads[j] or f"column {j + 1}": j for j in aside}
    numeric = [name for name, j in beside.items() if _holds_samples(top[j], frame[j])]

    key = origin.options.header if origin.options.label is None else origin.options.label
    place, notes = None, list[str]()
    if key is not None and key is not False:
        places = {heads[j] or f"column {j + 1}": j for j in reversed(range(len(top)))}
        place = int(key) - 1 if key in range(1, len(top) + 1) else places[find_name(places, key)]
    elif key is None and beside:
        place = int(beside[min(beside, key=numeric.__contains__)])
    elif key is None:
        place, notes = _class_column(top, frame.head(_CORNER[1]), samples)
    if others := [name for name in numeric if beside[name] != place]:
        notes.append(f"Left out as neither samples nor labels: {listing(others)}.")
    samples = samples[samples != place]
    first, curves = top[samples], frame[samples].to_numpy()

    tags = [""] * (len(frame) + 1)
    if place is not None:
        tags = list(map(text_of, [top[place], *frame[place]]))
    is_class = (key is None or len(set(tags)) < len(tags)) and not origin.options.header
    # Classes are no names, so that 1 and 2 mean the first two rows.
    headings = [""] * len(tags) if is_class and all(kind_of(t) == "number" for t in tags) else tags
    if timed.any() and not _only_counts(first):
        unnamed = key is not None or not tags[0] or names.LABEL_NAME.fullmatch(tags[0])
        if (unnamed or kind_of(first[0]) != "number") and not names.TIME_NAME.match(tags[0]):
            headings[0] = tags[0] = "time"
        if len(groups := _groups(first)) > 1:
            headings = tags = [tags[0], *(f"{h} {group}" for h in headings[1:] for group in groups)]
            own = np.array(list(groups.values()))
            curves = curves[:, own].reshape(len(tags) - 1, -1)
            first, samples = first[own[0]], samples[own[0]]
    elif place is not None and all(kind_of(heads[j]) == "text" for j in samples):
        headings[0] = tags[0] = "header"  # its corner, such as "gene", does not describe it
    turned = pd.DataFrame(curves.T, samples + 1, range(1, len(tags)), curves.dtype, copy=False)
    turned.insert(0, 0, pd.Series(first, turned.index, first.dtype))
    origin, tags = origin._replace(row_word="column"), [] if place is None else tags
    return Table(turned, origin, headings, (), tuple(notes), tags, tuple(beside))


def _holds_samples(top: Any, below: "pd.Series[Any]") -> bool:
    """Tell a column of samples from one of labels, dates or clock times, or an empty one."""
    kinds = {kind_of(text_of(cell)) for cell in (below.tail(5) if len(below) else [top])}
    return "number" in kinds or (kinds == {"empty"} and any(map(text_of, [top, *below])))


def _groups(header: Any) -> dict[str, Array]:
    """Under a header such as WT_ZT0 ... KO_ZT0 ..., find the columns of each group."""
    groups = np.array([names.group_and_time(cell)[0] for cell in header])
    places = {str(group): np.flatnonzero(groups == group) for group in dict.fromkeys(groups)}
    if (
        len(places) > 1
        and len({tuple(names.marked_times(header[p])[0]) for p in places.values()}) > 1
    ):
        problem = f"the header gives the groups {listing(places)} different times"
        raise ValueError(f"{problem}; save each group as a table of its own")
    return places


def _class_column(top: Array, rows: pd.DataFrame, samples: Array) -> tuple[int | None, list[str]]:
    """Look for a first or a last column of classes, such as 1, 2, 1, 2, and write a note on it."""
    for edge in (samples[:8], samples[::-1][:8]) if len(samples) >= 8 else ():
        cells = (
            pd.DataFrame(np.vstack([top[edge], rows[edge]]))
            .astype(str)
            .replace(",", ".", regex=True)
        )
        values = cells.apply(pd.to_numeric, errors="coerce")
        whole, jumps = (values % 1 == 0).all().to_numpy(), values.diff(axis=1).abs().mean()
        # Classes are whole where samples are not, or lie far from the samples beside them.
        place, alone, far = int(edge[0]), not whole[1:].any(), jumps[1] > 5 * jumps[2:].max()
        if whole[0] and values[0].nunique() > 1 and (far or (alone and len(values) >= _FEW_ROWS)):
            note = f"Took column {place + 1} as the rows' labels; if it is a sample, pass "
            return place, [Message(note, Option("label", False), ".")]
        if whole[0] and (far or (alone and len(values) > 1)):
            note = f"Kept column {place + 1} as a sample; if it labels the rows, pass "
            return None, [Message(note, Option("label", place + 1), ".")]
    return None, []
