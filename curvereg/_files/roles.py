"""Which columns are the time, the curves and the labels, when the user does not say."""

from dataclasses import dataclass

from curvereg._core.advice import Message, Option, message_of
from curvereg._files.columns import Column
from curvereg._files.parsing import names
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
    time, doubt = [], None
    try:
        time = find_time(table.columns, [], [], table.doubt)
    except ValueError as error:
        doubt = message_of(error)
    rest = [column for column in table.columns if column not in time]
    curves, _ = find_curves(table.columns, time)
    return Roles(
        time=tuple(column.name for column in time),
        values=tuple(column.name for column in curves),
        labels={column.name: labels for column in rest if (labels := labels_of(column))},
        doubt=doubt,
    )


def find_curves(columns: list[Column], taken: list[Column]) -> tuple[list[Column], list[str]]:
    """Return the columns of numbers that have no other part to play, and notes on the rest."""
    free = [column for column in columns if column not in taken]
    bars = {c for c in free if c.kind == "number" and names.ERROR_NAME.fullmatch(c.heading)}
    has_curve = any(column.kind == "number" and column not in bars for column in free)
    groups: dict[str, list[Column]] = {}
    for column in free:
        part = {"number": "curves", "empty": "empty", "text": "text"}.get(column.kind, "times")
        counter = column.position == 1 and names.SAMPLE_NAME.fullmatch(column.heading)
        if is_index(column) or (counter and len(columns) > 1 and counts_rows(column)):
            part = "row numbers"
        elif has_curve and column in bars:
            part = "error bars"
        elif part == "curves" and labels_of(column):
            part = "labels"
        groups.setdefault(part, []).append(column)
    curves, notes = groups.pop("curves", []), []
    for part, group in groups.items():
        cure = ("; to use error bars, pass ", Option("errors", group[0].name)) * (group[0] in bars)
        notes.append(Message(f"Left out as {part}: {listing(c.name for c in group)}", *cure, "."))
    return curves, list(notes)
