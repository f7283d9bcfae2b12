"""Which columns are the time, the curves and the labels, when the user does not say."""

from collections.abc import Collection
from dataclasses import dataclass

from curvereg._core.advice import Message, Option, message_of
from curvereg._files.parsing import names
from curvereg._files.parsing.dates import is_compact
from curvereg._files.parsing.own_times import find_blocks
from curvereg._files.parsing.time_columns import find_time
from curvereg._files.parsing.traits import counts_rows, is_index, labels_of
from curvereg._files.table import Table
from curvereg._files.wording import listing


@dataclass(frozen=True)
class Roles:
    """The part that each column would play if the user said nothing."""

    #: No name, one, or several to be joined.
    time: tuple[str, ...]
    values: tuple[str, ...]
    #: The columns that may tell apart the series of a long table, each with its labels.
    labels: dict[str, tuple[str, ...]]
    #: Why there is no guess of the time.
    doubt: Message | None


def guess_roles(table: Table) -> Roles:
    """Guess the part of each column. A doubt is no error here."""
    try:
        time, doubt = tuple(column.name for column in find_time(table, set(), [], [])), None
    except ValueError as error:
        time, doubt = (), message_of(error)
    labels = {
        c.name: found for c in table.columns if c.name not in time and (found := labels_of(c))
    }
    curves, _ = find_curves(table, [*time, *find_blocks(table)])
    return Roles(time, tuple(curves), labels, doubt)


def find_curves(table: Table, taken: Collection[str]) -> tuple[list[str], list[str]]:
    """Return the columns of numbers that have no other part to play, and notes on the rest."""
    free = [column for column in table.columns if column.name not in taken]
    numeric = [column for column in free if column.kind == "number"]
    bars = {column for column in numeric if names.ERROR_NAME.fullmatch(column.heading)}
    has_header = any(table.headings)
    times = find_blocks(table).keys()
    groups: dict[str, list[str]] = {}
    for column in free:
        kind = "datetime" if is_compact(column) else column.kind
        part = {"number": "", "empty": "empty", "text": "text"}.get(kind, "times")
        counter = column.position == 1 and names.SAMPLE_NAME.fullmatch(column.heading)
        if is_index(column, has_header) or (counter and table.names[1:] and counts_rows(column)):
            part = "row numbers"
        elif column.name in times and not times.isdisjoint(taken):
            part = "times"
        elif column in bars and len(bars) < len(numeric):
            part = "error bars"
        if part := part or ("labels" if labels_of(column) else ""):
            groups.setdefault(part, []).append(column.name)
    notes: list[str] = []
    for part, group in groups.items():
        cure = ("; to use error bars, pass ", Option("errors", group[0])) * (part == "error bars")
        notes.append(Message(f"Left out as {part}: {listing(group)}", *cure, "."))
    others = set(taken).union(*groups.values())
    return [name for name in table.names if name not in others], notes
