"""Choose the test that suits how the data were collected, and say why."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.curves import MIN_SAMPLES
from curvereg._core.groups.inputs import MIN_REPLICATES
from curvereg._files.wording import counted, listing, quote, refusal
from curvereg._tables.period import MIN_SAMPLES_A_CYCLE, Timeline
from curvereg._tables.scatter import shared_by_subjects, variance_of_means
from curvereg._tables.side import Side
from curvereg._tables.slots import Slots, lay_out
from curvereg._tables.subjects import has_subjects, numbered_in_order, repeats_times

#: Pairing leaves out whatever is on one side only, so it is chosen if it keeps this share.
_SHARED = 2 / 3
#: The fewest whole curves among which one more can be ranked.
_MIN_REFERENCE = 5
#: Replicates of such a name follow each other in time, so each may resemble the last.
_CONSECUTIVE = re.compile(r"(?i)day|date|night|week|year|cycle|trial|sweep|epoch|beat|\d{4}-\d\d-")
_REPLICATE = "replicate {}".format

_FEW_CYCLES = (
    "Three cycles cannot show whether each resembles the last. If they do, the p-value and the "
    "interval are too small; a longer record would tell."
)
_ONE_WINDOW = Message("To take each cycle as a window, pass ", Option("method", "cycles"), ".")
_SAME_LABELS = Message(
    "Took a label on both sides for one subject; if they are two, pass ",
    Option("method", "groups"),
    ".",
)
_ROWS_IN_ORDER = Message(
    "No column names the subjects, so the rows at each time were matched by their order. If the "
    "same subjects were measured again in another order, the p-value and the interval are too "
    "small; name their column with ",
    Option("replicate"),
    ".",
)


class StudyDesign(NamedTuple):
    """The replicates to compare, a curve in each row, or none for two single curves; and why.

    `reason` opens a sentence, which the test's own name ends. With a `reference`, one side has too
    few replicates, and is ranked among those of the other.
    """

    reason: str
    slots: Slots | None = None
    rows: Sequence[pd.DataFrame] = ()
    paired: bool = False
    consecutive: bool = False
    reference: Array | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    doubts_if_rejected: tuple[str, ...] = ()

    @property
    def is_replicated(self) -> bool:
        return min(map(len, self.rows)) >= MIN_REPLICATES


def choose_design(
    sides: list[Side], line: Timeline, method: str, periodic: bool, noise: str, rng: Generator
) -> StudyDesign:
    """Take subjects as replicates if there are enough, else cycles, else test a pair."""
    named = has_subjects(sides) and method != "cycles"
    repeats = not named and method != "cycles" and all(map(repeats_times, sides))
    if method == "pair":
        return StudyDesign("One curve a side was asked for")
    if method == "auto" and not named:
        if "error" in sides[0].samples:
            return StudyDesign("Each side is one curve with error bars")
        if noise != "auto":
            return StudyDesign("A model of the noise was asked for")
        if not (repeats or line.spans_cycles):
            return StudyDesign("Each side is one curve")
        if not (repeats or periodic):  # the period may only set the unit
            return StudyDesign("Each side is one window", notes=(_ONE_WINDOW,))

    slots, designs = lay_out(sides, line, periodic), []
    if named:
        designs.append(subjects := _of_subjects(sides, slots, method))
        if subjects.is_replicated:
            shared = list(shared_by_subjects(sides, slots, subjects.rows))
            notes = *subjects.notes, *(text for seen, text in shared if not seen)
            return subjects._replace(notes=notes, doubts=tuple(t for seen, t in shared if seen))
    elif repeats:
        designs.append(_of_repeats(sides, slots, method, rng))
    doubts = designs[0].doubts if designs else ()
    if line.spans_cycles:
        designs.append(_of_cycles(slots, line, method))
    if usable := [each for each in designs if each.is_replicated]:
        # Repeats or cycles may be what varies, so go by those that leave the means less certain.
        return max(usable, key=lambda each: variance_of_means(each.rows))._replace(doubts=doubts)
    if method != "auto":
        needs = Option("method", method), f" needs {MIN_REPLICATES} or more curves a side: "
        cure = "name the subjects with ", Option("replicate"), ", choose more columns, or "
        cycles = "give the ", Option("period"), " at which to cut a long series into cycles"
        raise refusal(*needs, *(cure if method != "cycles" else ()), *cycles)
    if (reference := _reference(designs[0].rows)) is not None:
        reason = "One side has too few curves to show their scatter"
        note = "The interval of the shift is for these curves, not for others of their kind."
        return StudyDesign(reason, slots, designs[0].rows, reference=reference, notes=(note,))
    reason = "There are too few subjects or well sampled cycles to serve as replicates"
    return StudyDesign(reason, doubts=doubts)


def _of_subjects(sides: list[Side], slots: Slots, method: str) -> StudyDesign:
    key, by = sides[0].choice.replicate, sides[0].choice.by
    what = quote(sides[0].heading(key)) if key is not None else "column" if by is None else "curve"
    x, y = rows = [slots.rows(side, "subject") for side in (0, 1)]
    design = StudyDesign(f"Each {what} is a replicate", slots, rows, doubts=_too_few(rows))
    design = design._replace(consecutive=bool(_CONSECUTIVE.search(f"{key} {x.index[0]}")))
    if method == "paired" and key is None and len(x) == len(y) and not x.index.isin(y.index).any():
        return design._replace(paired=True)  # two lists of columns, the first with the first
    design = _paired(design, method, max(len(x), len(y)), "subject")
    if design.paired and method == "auto":
        design = design._replace(notes=(*design.notes, _SAME_LABELS))
    if any(each.count(axis=1).median() > 1 for each in rows):
        return design
    # Close the gaps upwards. Spare samples join others, as very gappy rows spoil the level.
    counts = np.concatenate([each.count() for each in design.rows])
    count = max(int(np.quantile(counts[counts > 0], 0.2)), MIN_REPLICATES)
    rows = [each.apply(lambda slot: slot.dropna(ignore_index=True)) for each in design.rows]
    rows = [each.groupby(each.index % count).mean().rename(_REPLICATE) for each in rows]
    reason = f"Each {what} was measured once, and one from each time make a replicate"
    return StudyDesign(reason, slots, rows, design.paired, notes=design.notes)


def _of_repeats(sides: list[Side], slots: Slots, method: str, rng: Generator) -> StudyDesign:
    numbers = enumerate(numbered_in_order(sides, rng))
    rows = [slots.rows(side, each).rename(_REPLICATE) for side, each in numbers]
    design = StudyDesign("Each repeat of a time is a replicate", slots, rows, doubts=_too_few(rows))
    x, y = sides
    same_rows = x.read is y.read and x.columns != y.columns
    design = _paired(design, method, 0 if same_rows else np.inf, "replicate")
    return design._replace(doubts_if_rejected=(_ROWS_IN_ORDER,))


def _of_cycles(slots: Slots, line: Timeline, method: str) -> StudyDesign:
    (x, thin_x), (y, thin_y) = slots.cycles(0), slots.cycles(1)
    rows = [each.rename(lambda cycle: line.date(slots.start, cycle)) for each in (x, y)]
    if not all(each.count(axis=1).median() >= MIN_SAMPLES_A_CYCLE for each in rows):
        rows = [x[:0], y[:0]]
    thin = f"Left out {counted(thin_x + thin_y, 'cycle')} with under half of the samples."
    design = StudyDesign(f"Each {line.cycle} is a replicate", slots, rows, consecutive=True)
    design = design._replace(notes=(thin,) if thin_x + thin_y else ())
    if min(len(x), len(y)) == MIN_REPLICATES:
        design = design._replace(doubts_if_rejected=(_FEW_CYCLES,))
    return _paired(design, method, min(len(x), len(y)), "cycle")


def _paired(design: StudyDesign, method: str, among: float, noun: str) -> StudyDesign:
    """Pair the rows by their labels, if that was asked for or keeps most `among` so many."""
    x, y = design.rows
    shared = [label for label in x.index if label in y.index]
    if method == "paired" and len(shared) < MIN_REPLICATES:
        raise refusal(
            Option("method", "paired"),
            f" needs {MIN_REPLICATES} or more {noun}s that are on both sides, and there are "
            f"{len(shared)}; pass ",
            Option("method", "groups"),
        )
    enough = len(shared) >= max(MIN_REPLICATES, _SHARED * among)
    if method == "groups" or not (enough or method == "paired"):
        return design
    alone = [*x.index.drop(shared), *y.index.drop(shared)]
    note = f"Left out {counted(len(alone), noun)} found on one side only: {listing(alone, 4)}."
    return design._replace(
        reason=f"{design.reason} and is on both sides",
        rows=[x.loc[shared], y.loc[shared]],
        paired=True,
        notes=(*design.notes, note) if alone else design.notes,
    )


def _too_few(rows: Sequence[pd.DataFrame]) -> tuple[str, ...]:
    doubt = (
        f"There are {len(rows[0])} and {len(rows[1])} subjects or repeats, and {MIN_REPLICATES} a "
        "side are needed to show how much they vary: the result holds for these alone."
    )
    return (doubt,) if min(map(len, rows)) < MIN_REPLICATES else ()


def _reference(rows: Sequence[pd.DataFrame]) -> Array | None:
    """The whole curves of the larger side, if they are enough and the other is nearly whole too."""
    few, many = sorted(rows, key=len)
    whole, seen = many.dropna(), few.notna().any().sum()
    enough = len(whole) >= _MIN_REFERENCE and seen >= max(MIN_SAMPLES, 0.75 * few.shape[1])
    return whole.to_numpy() if enough else None
