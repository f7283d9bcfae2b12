"""Choose the test that suits how the data were collected, and say why."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.curves import MIN_SAMPLES
from curvereg._core.groups.inputs import MIN_REPLICATES
from curvereg._files.wording import counted, listing, quote, refusal
from curvereg._tables.pairing import by_position, match_rows, packed
from curvereg._tables.period import Timeline
from curvereg._tables.replicates import Gridded, by_cycle, by_subject
from curvereg._tables.sides import Sides
from curvereg._tables.steadiness import own_period
from curvereg._tables.subjects import numbered_at_each_time, repeats_times

#: Cycles with fewer samples than this say more about their shape when they are folded together.
_MIN_SAMPLES_A_CYCLE = 6
#: Pairing leaves out whatever is on one side only, so it is chosen if it keeps this share.
_SHARED = 2 / 3
#: Cycles that give the mean this many times the variance that subjects do, share something.
_SHARED_VARIANCE = 3
#: The fewest whole curves among which one more can be ranked.
_MIN_REFERENCE = 5

_ROWS_IN_ORDER = Message(
    "No column names the subjects, so the rows at each time were matched by their order. If the "
    "same subjects were measured again in another order, the p-value and the interval are too "
    "small; name their column with ",
    Option("replicate"),
    ".",
)
_SHARED_CYCLES = Message(
    "The subjects vary together from one cycle to the next, so they are not independent, and the "
    "p-value may be too small. To take the cycles as the replicates, average the subjects first."
)


class StudyDesign(NamedTuple):
    """The replicates to compare, or None for two single curves; and why.

    `reason` opens a sentence, which the test's own name ends. Replicates are `consecutive` if they
    are cycles. `doubts` always hold, and `doubts_if_rejected` could explain a small p-value.
    With a `reference`, one side has too few replicates, and is ranked among those of the other.
    """

    reason: str
    replicates: Gridded | None = None
    paired: bool = False
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    doubts_if_rejected: tuple[str, ...] = ()
    consecutive: bool = False
    reference: Array | None = None


def choose_design(
    sides: Sides,
    line: Timeline,
    *,
    method: str,
    periodic: bool,
    noise: str,
    rng: np.random.Generator,
) -> StudyDesign:
    """Take subjects as replicates if there are enough, else cycles, else test a pair."""
    if method == "pair":
        return StudyDesign("One curve a side was asked for")
    series = [sides.x, sides.y]
    named = sides.replicate is not None or max(len(each.columns) for each in series) > 1
    if method == "auto" and not named:
        if sides.x.errors is not None:
            return StudyDesign("Each side is one curve with error bars")
        if noise != "auto":
            return StudyDesign("A model of the noise was asked for")

    unnamed = not named and all(map(repeats_times, series))
    # With no times, the period is what the rows cover together, unless cycles are called for.
    cut = periodic and _spans_cycles(line)
    cut = cut or sides.calendar is not None or (method != "auto" and not named)
    found = by_cycle(series, line, periodic) if cut else None
    cycles = _usable(found, _MIN_SAMPLES_A_CYCLE)
    doubts: tuple[str, ...] = ()
    if named or unnamed:
        rows = [numbered_at_each_time(each, rng) for each in series] if unnamed else series
        found = by_subject(rows, line, periodic)
        if subjects := _usable(found):
            if named:
                return _of_subjects(sides, subjects, cycles, method)
            # Either may be what varies, so go by the one that leaves the mean less certain.
            if not cycles or _variance(subjects) > _variance(cycles):
                return _of_repeats(sides, subjects, method)
        elif (counts := [len(stack.keys) for stack in found.stacks]) != [1, 1] or named:
            doubts = (
                f"There are {counts[0]} and {counts[1]} subjects or repeats, and "
                f"{MIN_REPLICATES} a side are needed to show how much they vary: the result holds "
                "for these alone.",
            )
    if cycles:
        design = _of_cycles(cycles, line, method)
        return design._replace(doubts=(*doubts, *_drifts(sides, cycles, line)))
    if method != "auto":
        raise refusal(
            Option("method", method),
            f" needs {MIN_REPLICATES} or more curves a side: name the column of subjects with ",
            Option("replicate"),
            ", choose more columns, or give the ",
            Option("period"),
            " at which to cut a long series into cycles",
        )
    if (reference := _reference(found)) is not None:
        reason = "One side has too few curves to show their scatter"
        note = "The interval of the shift is for these curves, not for others of their kind."
        return StudyDesign(reason, found, notes=(note,), reference=reference)
    if doubts or cut:
        reason = "There are too few subjects or well sampled cycles to serve as replicates"
        return StudyDesign(reason, doubts=doubts)
    return StudyDesign("Each side is one curve")


def _spans_cycles(line: Timeline) -> bool:
    spans = [np.ptp(times) for times in line.times if times is not None]
    return line.period is not None and max(spans, default=0) > 1.5 * line.period


def _usable(found: Gridded | None, least_samples: int = 0) -> Gridded | None:
    for stack in found.stacks if found else ():
        filled = np.isfinite(stack.curves)
        if len(filled) < MIN_REPLICATES or np.median(filled.sum(axis=1)) < least_samples:
            return None
    return found


def _reference(found: Gridded | None) -> Array | None:
    """The whole curves of the larger side, if they are enough and the other is nearly whole too."""
    if found is None:
        return None
    few, many = sorted((stack.curves for stack in found.stacks), key=len)
    whole = many[np.isfinite(many).all(axis=1)]
    seen = np.isfinite(few).any(axis=0)
    enough = len(whole) >= _MIN_REFERENCE and seen.sum() >= max(MIN_SAMPLES, 0.75 * seen.size)
    return whole if enough else None


def _drifts(sides: Sides, found: Gridded, line: Timeline) -> Iterator[str]:
    for series, stack in zip(sides[:2], found.stacks, strict=True):
        if share := own_period(stack.curves, stack.keys):
            length = f"{share * found.period:.3g} {line.unit}".strip()
            yield (
                f"The shift drifts along the record: {series.name} keeps a period of about "
                f"{length}. Its mean cycle is smeared, and if the periods differ no one shift fits."
            )


def _of_subjects(sides: Sides, found: Gridded, cycles: Gridded | None, method: str) -> StudyDesign:
    what = quote(sides.replicate) if sides.replicate else "curve" if sides.split else "column"
    shared = cycles is not None and _variance(cycles) > _SHARED_VARIANCE * _variance(found)
    needed = _SHARED * max(len(stack.keys) for stack in found.stacks)
    if method == "paired" and sides.replicate is None:
        found = by_position(found)
    found, paired, alone = match_rows(found, method, needed)
    reason = f"Each {what} is a replicate" + " and is on both sides" * paired
    if all(np.median(np.isfinite(stack.curves).sum(axis=1)) == 1 for stack in found.stacks):
        found = packed(found, paired)
        reason = f"Each {what} was measured at one time, and one from each time make a replicate"
    notes = []
    if len(alone):
        notes.append(
            Message(
                f"Left out {listing(alone)}, found on one side only; to keep them, pass ",
                Option("method", "groups"),
                ".",
            )
        )
    return StudyDesign(reason, found, paired, tuple(notes), (), (_SHARED_CYCLES,) * shared)


def _of_repeats(sides: Sides, found: Gridded, method: str) -> StudyDesign:
    same_rows = sides.x.read is sides.y.read and np.array_equal(sides.x.rows, sides.y.rows)
    found, paired, _ = match_rows(found, method, 0 if same_rows else np.inf)
    reason = "The rows at each time are replicates" + ", and each holds both sides" * same_rows
    return StudyDesign(reason, found, paired, doubts_if_rejected=(_ROWS_IN_ORDER,))


def _of_cycles(found: Gridded, line: Timeline, method: str) -> StudyDesign:
    thin = sum(stack.n_thin for stack in found.stacks)
    needed = _SHARED * min(len(stack.keys) for stack in found.stacks)
    found, paired, alone = match_rows(found, method, needed)
    reason = f"Each {line.cycle} is a replicate" + " and is on both sides" * paired
    notes = []
    if thin:
        notes.append(f"Left out {counted(thin, 'cycle')} with under half of the samples.")
    if len(alone):
        notes.append(f"Left out {counted(len(alone), 'cycle')} found on one side only.")
    return StudyDesign(reason, found, paired, tuple(notes), consecutive=True)


def _variance(found: Gridded) -> float:
    """The variance of the mean curves at a typical time, going by the scatter of these rows."""
    total = 0.0
    for stack in found.stacks:
        curves = np.ma.masked_invalid(stack.curves)
        scatter = curves - curves.mean(axis=0)
        scatter -= scatter.mean(axis=1, keepdims=True)
        total += float((scatter**2).mean()) / (len(curves) - 1)
    return total
