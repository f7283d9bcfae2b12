"""`read_curves` against `pandas.read_csv` on large tables: time and peak memory.

Run: python benchmarks/files.py
"""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from report import fastest, machine, markdown, save

import curvereg

N_ROWS = 10**6
N_MICE, N_CURVES, N_GENES = 40, 2000, 16_000
DAY_FIRST = "%d/%m/%Y %H:%M"


def peak_megabytes(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compare(name: str, frame: pd.DataFrame, path: Path, **options: Any) -> dict[str, str]:
    frame.to_csv(path, index=False, date_format=options.get("date_format"))
    jobs = partial(curvereg.read_curves, path), partial(pd.read_csv, path, **options)
    table, peer = (job() for job in jobs)
    if "time" in peer:
        np.testing.assert_array_equal(table.times, peer.pop("time"))
    values = peer.select_dtypes(float)
    np.testing.assert_array_equal(table.values, values if "gene" in peer else values.T)
    ours, theirs = fastest(*jobs, repeats=3)
    our_peak, their_peak = map(peak_megabytes, jobs)
    return {
        "File": f"{name}, {path.stat().st_size / 1e6:.0f} MB",
        "`read_curves`": f"{ours:.2f} s, {our_peak:.0f} MB",
        "`pandas.read_csv`": f"{theirs:.2f} s, {their_peak:.0f} MB",
        "Ratio of times": f"{ours / theirs:.1f}",
        "Ratio of memory": f"{our_peak / their_peak:.1f}",
    }


def along_rows(values: np.ndarray, count: int) -> pd.DataFrame:
    rows = values[: len(values) // count * count].round(3).reshape(count, -1)
    return pd.DataFrame(rows).add_prefix("ZT").rename(index="g{}".format).reset_index(names="gene")


def main() -> None:
    x, y = np.random.default_rng(0).normal(20, 5, (2, N_ROWS))
    numbers = pd.DataFrame({"time": np.arange(N_ROWS) / 4, "x": x, "y": y})
    dated = numbers.round(3).assign(time=pd.date_range("2024-01-01", periods=N_ROWS, freq="min"))
    mouse = np.arange(N_ROWS) % N_MICE
    labels = {"diet": np.where(mouse % 2, "fat", "chow"), "mouse": mouse}
    long = pd.DataFrame({"time": np.arange(N_ROWS) // N_MICE / 4, **labels, "level": x.round(3)})
    wide = pd.DataFrame(x.round(3).reshape(-1, N_CURVES)).add_prefix("cell ")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        rows = [
            compare("Numbers, 3 decimals", numbers.round(3), path),
            compare("Numbers, 17 digits", numbers, path),
            compare("ISO dates", dated, path, parse_dates=["time"]),
            compare("Dates, day first", dated, path, parse_dates=["time"], date_format=DAY_FIRST),
            compare("Long, with two columns of labels", long, path),
            compare(f"Wide, {N_CURVES:,} curves", wide.reset_index(names="time"), path),
            compare(f"Along rows, {N_CURVES:,} curves", along_rows(x, N_CURVES), path),
            compare(f"Along rows, {N_GENES:,} curves", along_rows(x, N_GENES), path),
        ]
    method = (
        "A million rows, or in the last three a million values; pandas parses the dates too. "
        "The best of three runs in CPU time, and the peak of the memory that `tracemalloc` sees. "
        f"pandas {pd.__version__}, {machine()}."
    )
    save("files", f"{markdown(rows)}\n{method}\n")


if __name__ == "__main__":
    main()
