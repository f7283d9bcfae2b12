"""How often `compare_table` is wrong on the designs of tests/designs.py."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from report import markdown, save

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from designs import DESIGNS, LATE

from curvereg import ShiftTestResult, compare_table
from curvereg._core.cautions import quietly

RUNS, POWER_RUNS, BUMP = 200, 40, 1.0


def results(design: Callable[..., Any], runs: int, bump: float) -> Iterator[ShiftTestResult]:
    rng = np.random.default_rng(2024)
    for _ in range(runs):
        table, options = design(rng, bump)
        yield compare_table(table, rng=rng, **options)


def row(name: str, design: Callable[..., Any]) -> dict[str, str]:
    same = list(results(design, RUNS, 0))
    low, high = np.transpose([result.confidence_interval() for result in same])
    found = [result.pvalue <= 0.05 for result in results(design, POWER_RUNS, BUMP)]
    return {
        "Design": name[0].upper() + name[1:],
        "False alarms": f"{np.mean([result.pvalue <= 0.05 for result in same]):.1%}",
        "Shift in its interval": f"{np.mean((low <= LATE) & (high >= LATE)):.0%}",
        "Bump found": f"{np.mean(found):.0%}",
    }


if __name__ == "__main__":
    with quietly():
        rows = [row(name, design) for name, design in DESIGNS.items()]
    method = (
        f"\nAt the 5% level and for the 95% interval, over {RUNS} tables a design. The bump is "
        f"{BUMP:g} high and about 4 h wide, on a rhythm of range 2.5, in {POWER_RUNS} tables. "
        "From `python benchmarks/tables.py`.\n"
    )
    save("tables", markdown(rows) + method)
