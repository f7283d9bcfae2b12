"""What the benchmarks share: timing in turns, and a table in results/."""

import os
import platform
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

RESULTS = Path(__file__).parent / "results"


def fastest(
    *jobs: Callable[[], object], repeats: int, clock: Callable[[], float] = time.process_time
) -> np.ndarray:
    """Each job's least processor time in seconds. They take turns, so a busy spell hits all."""
    times = np.empty((repeats, len(jobs)))
    for row, column in np.ndindex(times.shape):
        start = clock()
        jobs[column]()
        times[row, column] = clock() - start
    return times.min(axis=0)


def markdown(rows: list[dict[str, Any]]) -> str:
    """A table with one column for each key."""
    lines = [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def save(name: str, text: str) -> None:
    """Print a report, and keep it for the book."""
    print(text)
    (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")


def machine() -> str:
    """The hardware and the interpreter, in a phrase."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.machine()
    return f"{os.cpu_count()} cores ({processor}), Python {platform.python_version()}"
