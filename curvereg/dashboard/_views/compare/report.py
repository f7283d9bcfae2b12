"""A comparison or an alignment of curves as a frame: its words, tiles, plots and downloads."""

from typing import Any

import numpy as np

from curvereg._core import clock
from curvereg._tables.alignment import ODD_LEVEL, TableAlignment
from curvereg._tables.result import TableResult
from curvereg.dashboard._runtime.content import Frame, format_pvalue

Tiles = dict[str, str | tuple[str, str]]


def report(found: TableResult | TableAlignment, code: str = "") -> Frame:
    """Put a result on the page."""
    downloads: dict[str, Any] = {
        "aligned-curves.csv": found.aligned_table,
        "result.json": found.to_dict,
    }
    if isinstance(found, TableAlignment):
        warnings, numbers = found.result.warnings, _alignment_tiles(found)
        detail = "A curve is odd if it fits its template worse than 99% of typical curves would."
        downloads["shifts.csv"] = found.to_frame
    else:
        warnings, numbers, detail = found.warnings, _comparison_tiles(found), found._wording.detail
    return Frame(
        headline=found.verdict,
        detail=f"{detail} {_sentence(found.method)}".strip(),
        numbers=numbers,
        warnings=(*warnings, *("Note: " + note for note in found.notes)),
        figures=list(found.plot()),
        downloads=downloads,
        code=code,
    )


def _sentence(method: str) -> str:
    """A table's method is a sentence already; that of an example only names the test."""
    return method if not method or method.endswith(".") else f"The test is of {method}."


def _comparison_tiles(result: TableResult) -> Tiles:
    words = result._wording
    shift = result._terms.timed(words.shift.value)
    unknown = "unknown", f"best fit {shift}"
    tiles: Tiles = {
        "Shift": (shift, words.shift.interval) if result.identified else unknown,
        "Difference": (f"{words.distance.value}%", f"{words.distance.interval}%"),
        "p-value": (format_pvalue(float(result.pvalue)), "for one shape"),
    }
    if words.gain:
        tiles["Gain"] = words.gain.value, words.gain.interval
    return tiles


def _alignment_tiles(found: TableAlignment) -> Tiles:
    typical = found.result.pvalues >= ODD_LEVEL  # the shift of an odd curve means little
    spread = found._terms.timed(f"{np.std(clock.hours(found.result.shifts[typical])):.3g}")
    return {
        "Spread of shifts": (spread, "sd of the typical curves"),
        "Odd curves": (str(found.n_odd), f"p below {ODD_LEVEL}"),
    }
