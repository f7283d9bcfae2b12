"""A table with a sample on each row, under a header of names and units."""

import re

import numpy as np

from curvereg._core.advice import Message, Option
from curvereg._files.column import Origin
from curvereg._files.formats.grid import TAIL, Body, Grid, Row
from curvereg._files.limits import check_columns
from curvereg._files.parsing.cells import kind_of
from curvereg._files.parsing.layout import Layout, pick, settings_beside
from curvereg._files.parsing.names import TIME_NAME, UNIT, time_unit
from curvereg._files.table import Table
from curvereg._files.wording import counted, refusal

#: Data loggers write up to two rows, of units and of statistics, under the names.
_TALLEST = 3


def read_by_columns(grid: Grid, origin: Origin) -> Table:
    given, notes = origin.options.header, list[str]()
    line = given if isinstance(given, int) and given is not True else 0
    layout = Layout(grid, origin.options.gap_words, line)
    rows, n_settings = layout.rows, 0 if given else settings_beside(layout.rows)
    rate = None if given is not None else _bare_rate(rows)
    if rate:
        header, start = list[Row](), 2
    elif given is False or n_settings:
        found = (i for i, row in enumerate(rows) if any(row.cells[n_settings:]))
        header = []
        start = next((i for i in found if "d" in layout.marks(i) or layout.is_gap(i)), 0)
    elif given is None or given is True:
        header, start = _find_header(layout, insist=given is True)
    else:
        header, start = _given_header(layout, given)
    if start == len(rows):
        raise ValueError("there are no rows of numbers under the header; check the file")

    end, used = layout.end_of_data(start), [row.line for row in header]
    if header and _counts_samples(rows, start, end):
        start += 1
    above = [row for row in rows[:start] if row.line not in used]
    grid.skipped |= {"above the table": dict(above), "below the table": dict(rows[end:])}
    first = rows[start].line
    if start and rows[start - 1].line in used:  # empty rows under it are samples that are missing
        first = next(row.line for row in grid.sample if row.line > used[-1])
        if given is None and "d" in layout.marks(start - len(header)):
            note = f"Took {grid.row_word} {used[0]} as the header, though it holds numbers; "
            notes.append(Message(note, "if it is data, pass ", Option("header", False), "."))
    after = [row for row in grid.sample if row.line > rows[end - 1].line]
    names = _fitted(_names(header, above), rows[start:end], layout)
    repeats = [row for row in header if "text" in map(kind_of, row.cells)]
    stop = after[0].line if after else np.inf
    body = Body(first, stop, layout.width, len(names) or layout.width, repeats)

    check_columns(max(sum(map(bool, row.cells)) for row in rows))
    frame = grid.frame(body)
    if n_settings:
        frame, above = frame.iloc[:, n_settings:], [Row(0, r.cells[:2]) for r in rows[:TAIL]]
        notes.append(f"Skipped {counted(n_settings, 'column')} of settings beside the data.")
    # A setting's value stands after its name, or under it as a unit would.
    settings: list[list[str]] = [["sampling rate", rate]] if rate else [row.cells for row in above]
    settings += [ways[0] for line, ways in grid.headings.items() if line < first]
    settings += map(list, zip(*(row.cells for row in header[:2]), strict=False))
    return Table(
        frame,
        origin._replace(delimiter=grid.delimiter if layout.width > 1 else None),
        headings=names + [""] * (layout.width - len(names)),
        units=header[1].cells if header[1:] else (),
        notes=tuple(notes),
        preamble="\n|".join(map("\t".join, settings)),
        n_trimmed=0 if rows[end:] else sum(bool(row.cells) for row in after),
    )


def _bare_rate(rows: list[Row]) -> str | None:
    """Return the rate if each column opens with the start time and the rate, as Empatica's do."""
    top = [set(filter(None, row.cells)) for row in rows[:2]]
    if len(rows) < 3 or [len(cells) for cells in top] != [1, 1]:
        return None
    (start,), (rate,) = top
    is_start = re.fullmatch(r"1\d{9}(?:\.\d+)?", start) or kind_of(start) == "datetime"
    fills = len({sum(map(bool, row.cells)) for row in rows[:3]}) == 1
    is_rate = re.fullmatch(r"[1-9]\d{0,3}(?:\.0+)?", rate)
    # A date over a single column may be a mere title, unless a rate such as 4.000000 follows.
    is_title = kind_of(start) == "datetime" and not any(rows[0].cells[1:]) and ".000" not in rate
    return rate if is_start and fills and is_rate and not is_title else None


def _counts_samples(rows: list[Row], start: int, end: int) -> bool:
    """Recognise a row that gives the length of each column, as BIOPAC writes under the names."""
    counts = [cell for cell in rows[start].cells if cell]
    if not all(re.fullmatch(r"[1-9]\d{0,8}", cell) for cell in counts):
        return False
    # One value may equal the number of rows by chance, so more is needed.
    announced = any("/sample" in cell for row in rows[:start] for cell in row.cells)
    agree = len(counts) > 1 and len(set(counts)) == 1 and end - start > 10
    return (announced or agree) and max(map(int, counts)) == rows[end - 1].line - rows[start].line


def _find_header(layout: Layout, insist: bool) -> tuple[list[Row], int]:
    """Return the row of names with any rows of units, and the first row of data."""
    rows, start = layout.rows, layout.first_of_data()
    above = [layout.heading(i) for i in range(max(start - _TALLEST, 0), start)]
    header = _with_units(layout, above)
    if len(header) > 1 or (header and layout.names_columns(start - 1)):
        if time_unit(pick(rows[start], layout.columns)[0]) and rows[start + 1 :]:
            return [*header, rows[start]], start + 1  # units such as s, 1, 1
        return header, start
    comments = [  # as numpy.savetxt writes
        Row(line, names)
        for line, ways in layout.grid.headings.items()
        if (above[-1].line if above else 0) < line < rows[start].line
        for names in [way for way in ways if len(way) == layout.width and all(way)][:1]
        if "text" in map(kind_of, names)
    ]
    if comments:
        return _with_units(layout, comments[-_TALLEST:]), start
    if insist or _is_numbered(*(row.cells for row in rows[start : start + 10])):
        return [rows[start]], start + 1
    return [], start


def _is_numbered(cells: list[str], *below: list[str]) -> bool:
    """Recognise the header that pandas gives to unnamed columns: 0, 1, 2."""
    if cells[0] == "" and [row[0] for row in below[:2]] == ["0", "1"]:
        return True
    counting = len(cells) > 1 and cells == [str(j) for j in range(len(cells))]
    return counting and not all(re.fullmatch(r"-?\d*", cell) for row in below for cell in row)


def _given_header(layout: Layout, line: int) -> tuple[list[Row], int]:
    lines, grid = [row.line for row in layout.rows], layout.grid
    if line not in [*lines, *grid.headings]:
        problem = Option("header", line), f" is not a {grid.row_word} with names; the first is "
        cure = Option("header", 1), ", and ", Option("header", False), " says that there is none"
        raise refusal(*problem, *cure)
    start = int(np.searchsorted(lines, line, side="right"))
    header = [layout.heading(start - 1) if line in lines else Row(line, grid.headings[line][0])]
    while lines[start + 1 :] and len(header) < _TALLEST and layout.is_text(start):
        header, start = [*header, layout.heading(start)], start + 1
    return header, start


def _with_units(layout: Layout, rows: list[Row]) -> list[Row]:
    """Go up from the last of some rows to the first that does not hold units."""
    top = len(rows) - 1
    while top > 0 and _is_units(layout, rows[top], rows[top - 1]):
        top -= 1
    return rows[top:]


def _is_units(layout: Layout, row: Row, above: Row) -> bool:
    """Tell whether a row gives the units of the names in the row above it."""
    units, names = pick(row, layout.columns), pick(above, layout.columns)
    known = [bool(UNIT.fullmatch(unit)) for unit in units]
    if len(above.cells) < layout.width or not all(names[1:]) or not (names[0] or known[0]):
        return False
    repeated = len(set(units)) < len(set(names))
    if all(map(UNIT.fullmatch, row.cells[: layout.width])) or (repeated and all(known[1:])):
        return True
    # Under a name such as "time" stands its unit or its format, not another such name.
    under_time = [u for name, u in zip(names, units, strict=True) if TIME_NAME.match(name)]
    return set(layout.kinds(above, range(layout.width))) <= {"text", "empty"} and (
        any(time_unit(unit) or not TIME_NAME.match(unit) for unit in under_time)
        or (2 * sum(known) > len(known) > 2)
        or repeated
    )


def _names(header: list[Row], above: list[Row]) -> list[str]:
    names = list(header[0].cells) if header else []
    if names and not names[0] and above and above[-1].line + 1 == header[0].line:
        names[0] = "".join(filter(TIME_NAME.match, above[-1].cells[:1]))  # as if merged with it
    return [name.removeprefix("#") or name for name in names[:1]] + names[1:]


def _fitted(names: list[str], rows: list[Row], layout: Layout) -> list[str]:
    """Allow for a header whose names do not stand over their columns."""
    used = [j for j in range(layout.width) if any(pick(row, [j])[0] for row in rows)]
    given = list(filter(None, names))
    if layout.grid.delimiter == "\t" and any(names[:1]) and len(used) == len(given):
        placed = dict(zip(used, given, strict=True))  # tabs were doubled, to line things up
        return [placed.get(j, "") for j in range(layout.width)]
    if names and used[-1:] == [len(names)] == [layout.width - 1]:
        first = [row.cells[0] for row in rows]  # R writes no name over its row names
        counting = all(map(str.isdecimal, first)) and (np.diff(np.array(first, float)) > 0).all()
        if counting or kind_of(first[0]) in ("text", "datetime"):
            return ["", *names]
    return names
