"""Tables in which each curve has its own column of times, as in t1, a, t2, b or t1, t2, a, b."""

import re
from collections.abc import Collection

import numpy as np

from curvereg._core.advice import Message, Option
from curvereg._files.column import Column
from curvereg._files.parsing import names, traits
from curvereg._files.table import Table
from curvereg._files.wording import listing


def find_blocks(table: Table, taken: Collection[str] = ()) -> dict[str, list[str]]:
    """Map each column of times to the names that it serves; empty unless there are several such."""
    has_header = any(table.headings)
    free = [c for c in table.columns if c.name not in taken and c.kind not in ("text", "empty")]
    free = [column for column in free if not traits.is_index(column, has_header)]
    first = next(filter(_time_word, free), free[0]) if free else None
    if first is None or not any(_is_twin(c, first) for c in free if c is not first):
        return {}
    columns = [table.column(name) for name in table.names]
    starts = [j for j, c in enumerate(columns) if c.name not in taken and _is_twin(c, first)]
    if _time_word(first) and (paired := _side_by_side(columns, starts)):
        return paired
    sizes = np.diff([*starts, len(columns)])
    # With no name to go by, only a regular layout tells times from curves that rise.
    if len(starts) < 2 or sizes.min() < 2 or (np.ptp(sizes) and not _time_word(first)):
        return {}
    blocks = (table.names[j : j + size] for j, size in zip(starts, sizes, strict=True))
    return {time: rest for time, *rest in blocks}


def _side_by_side(columns: list[Column], starts: list[int]) -> dict[str, list[str]]:
    """Pair a run of times with as many columns after it, if they are numbered or named for them."""
    times, rest = [columns[j] for j in starts], columns[max(starts, default=0) + 1 :]
    if len(times) < 2 or len(times) != len(rest) or np.ptp(starts) >= len(times):
        return {}
    pairs = list(zip(times, rest, strict=True))
    ends = [(re.findall(r"[^\W\d_]+|\d+", t.name)[-1], c.name) for t, c in pairs]
    fits = all(end.isdigit() or end in re.split(r"[\W_]", name) for end, name in ends)
    return {time.name: [curve.name] for time, curve in pairs} if fits else {}


def _time_word(column: Column) -> str:
    words = re.findall(r"[^\W\d_]+", column.heading)
    return next((w.lower() for w in words if names.TIME_NAME.match(w) or w in ("x", "X")), "")


def _is_twin(column: Column, first: Column) -> bool:
    if (column.kind, word := _time_word(column)) != (first.kind, _time_word(first)):
        return False
    if column.kind != "number":
        return True
    own, other = traits.known(column), traits.known(first)
    if min(len(own), len(other)) < traits.FEWEST_TIMES or not np.ptp(own):
        return False
    if word:
        return traits.in_order(own) or traits.is_axis(column) or traits.repeats_as_time(column)
    ends = np.abs(own[[0, -1]] - other[[0, -1]])
    return traits.in_order(own) and traits.in_order(other) and ends.max() <= np.ptp(other) / 2


def times_of(table: Table, blocks: dict[str, list[str]], curves: Collection[str]) -> list[str]:
    """The columns of times that serve these curves, or else all; one if they are equal."""
    times = [time for time, rest in blocks.items() if not curves or set(rest) & set(curves)]
    cells = [table.frame[table.column(time).position - 1] for time in times]
    return times[:1] if all(own.equals(cells[0]) for own in cells[1:]) else times


def advice(
    table: Table, blocks: dict[str, list[str]], times: list[str], curves: list[str]
) -> Message:
    numbers = curves or [name for name, kind in table.kinds.items() if kind == "number"]
    pair = [next((name for name in blocks[t] if name in numbers), blocks[t][0]) for t in times[:2]]
    both = (
        Option("values", pair),
        ", ",
        Option("time", times[0]),
        " and ",
        Option("time_y", times[1]),
    )
    problem = (
        f"the curves seem to have times of their own, in {listing(times)}; to compare two pass "
    )
    return Message(problem, *both, ", or read one at a time, as with ", Option("values", pair[1]))
