"""Run the test that a design calls for, and add what the table has to say about the result."""

from dataclasses import replace
from typing import Any

import numpy as np

from curvereg._core import clock
from curvereg._core.advice import Message, Option, message_of
from curvereg._core.arrays import Seed
from curvereg._core.cautions import LEVEL
from curvereg._core.groups.two_groups import group_shift_test
from curvereg._core.pair.shift import shift_test
from curvereg._files.wording import counted, quote
from curvereg._tables.design import StudyDesign
from curvereg._tables.period import Timeline, doubt_of_span, span_as_period
from curvereg._tables.result import TableResult, terms_of
from curvereg._tables.scatter import mixed_kinds, rows_by, vary_more
from curvereg._tables.side import Side

#: A smaller distance than this may come from unequal noise as well as from unequal amplitudes.
_VISIBLE = 0.2


def run_test(
    sides: list[Side],
    line: Timeline,
    design: StudyDesign,
    model: dict[str, Any],
    noise: str,
    absolute_sigma: bool,
    rng: Seed,
) -> TableResult:
    """`model` holds the options that every test takes."""
    x, y = sides
    notes, doubts = [*dict.fromkeys(x.notes + y.notes), *design.notes], [*design.doubts]
    if (slots := design.slots) is None:
        result = _one_pair(sides, line, noise=noise, absolute_sigma=absolute_sigma, **model)
    else:
        result = _of_replicates(design, rng, period=slots.period, **model)
        far = model["periodic"] and abs(slots.start) >= slots.period
        result = result._starting_at(slots.start % slots.period if far else slots.start)
        notes += slots.notes
        for name, given in ("errors", "error" in x.samples), ("noise", noise != "auto"):
            unused = "Replicates show their own noise, so ", Option(name), " was not used."
            notes += [Message(*unused)] * given
    for name, note in mixed_kinds(sides):
        alike = slots and not vary_more(rows_by(name, sides, slots), design.rows)
        (notes if alike else doubts).append(note)
    (doubts if result.pvalue <= LEVEL else notes).extend(design.doubts_if_rejected)
    doubts += doubt_of_span(x, line, result.period) * model["periodic"]
    if result.pvalue <= LEVEL and not model["gain"]:
        notes += _note_on_amplitude(result, y.name)
    untimed = x.read.n_dropped + y.read.n_dropped * (x.read is not y.read or x.columns != y.columns)
    return replace(
        result,
        method=f"{design.reason}, so the test is of {result.method}.",
        n_omitted=untimed + sum(int(side.samples["value"].isna().sum()) for side in sides),
        warnings=(*map(_with_our_names, result.warnings), *doubts),
        notes=tuple(notes),
        _terms=terms_of(sides, line),
        _sources=tuple(map(_source, sides)),
    )


def _of_replicates(design: StudyDesign, rng: Seed, **model: Any) -> TableResult:
    x, y = design.rows
    if design.reference is None:
        model |= {"paired": design.paired, "independent": not design.consecutive}
        result = group_shift_test(x.to_numpy(), y.to_numpy(), rng=rng, **model)
    else:
        result = shift_test(x.mean(), y.mean(), reference=design.reference, **model)
    return TableResult._of(result, _rows=tuple(y.index))


def _one_pair(sides: list[Side], line: Timeline, **model: Any) -> TableResult:
    x, y = (side.samples for side in sides)
    if sides[0].is_timed or any(side.subjects.nunique() > 1 for side in sides):
        model |= {"times": line.times[0], "times_y": line.times[1]}
    model |= {"period": line.period, "sigma": x.get("error"), "sigma_y": y.get("error")}
    if line.period is None and model["periodic"] and clock.even_step(line.times[0]) is None:
        model["period"] = span_as_period(sides[0], line, True)  # repeated times may still be even
    result = shift_test(x["value"], y["value"], **model)
    times = x["time"].to_numpy() if sides[0].is_timed else None
    return TableResult._of(result, _first=(times, x["value"].to_numpy()))


def _note_on_amplitude(result: TableResult, name: str) -> list[str]:
    curves = result.curves()
    ratio = np.nanstd(curves.aligned) / np.nanstd(curves.x)
    alone = 2 * abs(ratio - 1) / (ratio + 1)  # the distance between a shape and that multiple of it
    note = f"Most of the difference is in amplitude, about {ratio:.2g} times as large in {name}; "
    cure = "to allow for that, pass ", Option("gain", True), "."
    return [Message(note, *cure)] if alone > 0.75 * max(result.distance, _VISIBLE) else []


def _with_our_names(warning: str) -> Message:
    parts = message_of(warning).parts
    return Message(*(Option("errors") if part == Option("sigma") else part for part in parts))


def _source(side: Side) -> str:
    time = side.read.time_name
    spacing = "evenly spaced" if time is None else f"against {quote(time)}"
    return f"{side.source}, {counted(len(side.samples), 'sample')} {spacing}"
