"""The result of a comparison, with the names that its table gave."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from curvereg._core import clock
from curvereg._core.arrays import Array
from curvereg._core.results import ShiftTestResult
from curvereg._tables.period import Timeline
from curvereg._tables.side import Side
from curvereg._tables.wording import Terms, Wording, describe


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TableResult(ShiftTestResult):
    """A `ShiftTestResult` that can put itself in words. Print it to read them.

    Attributes
    ----------
    notes
        A sentence on each thing that was skipped, left out or assumed in the table.
    """

    notes: tuple[str, ...] = ()
    _terms: Terms = field(default_factory=Terms)
    _sources: tuple[str, ...] = ()  # where x and y were found
    _rows: tuple[str, ...] = ()  # the names of the rows of `aligned`
    _first: tuple[Array | None, Array] | None = None  # for a pair, x's times and values as read

    @classmethod
    def _of(cls, result: ShiftTestResult, **changes: Any) -> Self:
        """Copy a result, with further or other fields."""
        return cls(**{each.name: getattr(result, each.name) for each in fields(result)} | changes)

    @cached_property
    def _wording(self) -> Wording:
        return describe(self, self._terms)

    @property
    def verdict(self) -> str:
        """Whether the shapes differ, by how much and where, in words."""
        return self._wording.verdict

    def aligned_table(self) -> pd.DataFrame:
        """Return a column of times, x or its group's mean, and each curve of y moved onto it."""
        first, second = self._terms.names
        times, reference = self._first or (None, None)
        if reference is None:
            reference = self._single().x[0]
        if times is None:
            times = self._start + self._single().turns_x * clock.hours(self.period)
        if self.aligned.ndim == 1:
            return curves_table(self._terms, times, {first: reference}, [second], self.aligned)
        rows = self._rows or numbered(len(self.aligned))
        return curves_table(self._terms, times, {f"mean of {first}": reference}, rows, self.aligned)

    def plot(self) -> Any:
        """Draw the curves before and after alignment. Needs the ``dashboard`` extra."""
        from curvereg.plots import plot_result

        return plot_result(self, names=self._terms.names, **self._terms.axes)

    def __str__(self) -> str:
        words = self._wording
        shift = self._terms.timed(words.shift.value)
        lines = [
            words.verdict,
            f"Shift {shift}, {words.shift.interval}; p-value {words.pvalue}.",
            self.method,
            *(f"Warning: {text}" for text in self.warnings),
            *(f"Note: {text}" for text in self.notes),
        ]
        if words.gain:
            lines.insert(2, f"Gain {words.gain.value}, {words.gain.interval}.")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return str(self)


def numbered(count: int) -> tuple[str, ...]:
    """Names for curves that have none."""
    return tuple(f"curve {number + 1}" for number in range(count))


def terms_of(sides: list[Side], line: Timeline) -> Terms:
    """Name the sides and the axes."""
    first, last = sides[0], sides[-1]
    shared = first.columns == last.columns and len(first.columns) == 1
    time_name, value_name = first.read.time_name or "time", first.columns[0] if shared else "value"
    folded = "time" if line.spans_cycles or line.origin is not None else ""
    axis = "UTC time" if first.read.time_kind == "utc" else folded
    return Terms((first.name, last.name), line.unit, time_name, value_name, axis)


def curves_table(
    terms: Terms, times: Array, references: dict[str, Array], names: Sequence[str], aligned: Array
) -> pd.DataFrame:
    """Lay out a column of times, the `references`, and the rows of `aligned` under their names."""
    table = pd.DataFrame(
        np.vstack([*references.values(), aligned]).T,
        columns=[*references, *(f"{name} aligned" for name in names)],
    )
    table.insert(0, terms.time_name, times, allow_duplicates=True)
    return table
