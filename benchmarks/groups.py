"""Error rates of `group_shift_test`, on simulated designs and on real curves."""

import argparse
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from report import markdown, save

from curvereg import ShiftTestResult, group_shift_test
from curvereg._core.cautions import quietly

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import records
import replicates
from shapes import covers

SEED = 31415  # not one that the tests use
NULLS, OTHERS = 400, 100
ROLL = 5  # samples by which a group of real curves is made late

Split = Callable[[np.ndarray, np.random.Generator], tuple[np.ndarray, np.ndarray]]


def share(events: list[Any]) -> str:
    return f"{100 * np.mean(events):.1f}%"


def rejected(results: list[ShiftTestResult]) -> str:
    return share([r.pvalue <= 0.05 for r in results])


def designs() -> str:
    rows = []
    for name, (study, bump) in (replicates.DESIGNS | replicates.OTHER_CAUSES).items():
        results, delays = study.run(NULLS, SEED)
        different, _ = replace(study, bump=bump).run(OTHERS, SEED + 1)
        rows.append(
            {
                "Design": name,
                "Rejected": rejected(results),
                "Rejected, unwarned": share([r.pvalue <= 0.05 and not r.warnings for r in results]),
                "Covered": share(list(map(covers, results, delays))),
                "Correlation found": share(["serial" in r.method for r in results]),
                "Warned": share([bool(r.warnings) for r in results]),
                "Added wave": bump,
                "Power": rejected(different),
            }
        )
    return (
        f"{NULLS} true nulls a row (standard error 1.1%), with 99 resamples. Power is from "
        f"{OTHERS} studies in which a second harmonic of the stated amplitude is added to one "
        f"group; the shapes themselves have amplitudes of about 1.\n\n{markdown(rows)}"
    )


def power() -> str:
    """Two figures that need more runs than the table of designs has."""
    studies = {
        "12 pairs": replace(replicates.PAIRS, bump=0.2),
        "Independent rows, 30 a side": replace(replicates.MONTH, bump=0.08),
    }
    rows = []
    for name, study in studies.items():
        row = {"Design": name, "Added wave": study.bump}
        for label, flag in ("Power by default", False), ("With `independent=True`", True):
            results, _ = study.run(10 * OTHERS, SEED, independent=flag, n_resamples=999)
            row[label] = rejected(results)
        rows.append(row)
    return (
        f"What the search for a correlation costs independent rows, in {10 * OTHERS:,} studies a "
        f"cell (standard error about 1%), with the default 999 resamples.\n\n{markdown(rows)}"
    )


def differences() -> str:
    rows = []
    for name, design in replicates.NOISY_DESIGNS.items():
        row = {"Design": name}
        for bump, distance in (0, "0"), (0.3, "0.2"), (0.9, "0.6"):
            study = replace(design, bump=bump)
            results, _ = study.run(2 * OTHERS, SEED, n_resamples=19)
            row[f"Distance {distance}"] = share(
                [replicates.covers_distance(study, r) for r in results]
            )
            if not bump:
                parted = share([bool(r.difference_band().places()) for r in results])
        for factor in 0.5, 0:
            study = replace(design, gain=True, factor=factor)
            results, _ = study.run(OTHERS, SEED, n_resamples=19)
            row[f"Gain {factor}"] = share([replicates.covers_gain(study, r) for r in results])
        rows.append(row | {"Band leaves 0": parted})
    return (
        f"How often the 95% intervals hold the truth, in {2 * OTHERS} studies for each distance "
        f"(given to one decimal) and {OTHERS} for each gain, and how often the band leaves 0 when "
        f"the shapes agree. The noise is correlated 0.8 from sample to sample.\n\n{markdown(rows)}"
    )


def at_random(first: int, second: int, spread: float = 1) -> Split:
    def split(curves: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        xs, ys = np.split(rng.choice(curves, first + second, replace=False), [first])
        mean = curves.mean(axis=0)
        return mean + spread * (xs - mean), np.roll(ys, ROLL, axis=1)

    return split


def with_gap(curves: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    xs, ys = at_random(15, 15)(curves, rng)
    n = curves.shape[1]
    gap = (rng.integers(n) + np.arange(n // 12)) % n
    xs[:, gap] = ys[:, gap] = np.nan
    return xs, ys


def as_windows(curves: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    xs, ys = np.split(rng.choice(curves, 24, replace=False), 2)
    length = max(curves.shape[1] * 5 // 12, 18)  # a beat's window then ends on its way down
    return xs[:, ROLL : ROLL + length], ys[:, :length]


def consecutive(curves: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    xs, ys = np.split(curves[rng.integers(len(curves) - 60) :][:60], 2)
    return xs, np.roll(ys, ROLL, axis=1)


SPLITS: dict[str, tuple[Split, dict[str, Any]]] = {
    "3 against 3": (at_random(3, 3), {}),
    "20 against 20": (at_random(20, 20), {}),
    "8, with their scatter tripled, against 30": (at_random(8, 30, 3), {}),
    "A twelfth missing from every curve": (with_gap, {"nan_policy": "omit"}),
    "Windows whose ends differ": (as_windows, {"periodic": False}),
    "30 in a row against the next 30": (consecutive, {}),
    "The same, with `independent=True`": (consecutive, {"independent": True}),
}


def real_data() -> str:
    if "CURVEREG_DATA" not in os.environ:
        print("The part on real data is skipped: CURVEREG_DATA is not set.")
        return ""
    folder, rng = Path(os.environ["CURVEREG_DATA"]), np.random.default_rng(SEED)
    rows = [{"Groups": name} for name in SPLITS]
    for source in 100, 119, 208, "traffic":
        curves = records.two_kinds(folder, source)[0].astype(float)
        column = "Midweek traffic" if source == "traffic" else f"Record {source}"
        for row, (split, options) in zip(rows, SPLITS.values(), strict=True):
            results = [
                group_shift_test(*split(curves, rng), **options, n_resamples=99, rng=rng)
                for _ in range(2 * OTHERS)
            ]
            row[column] = f"{rejected(results)} ({share([covers(r, ROLL) for r in results])})"
    return (
        f"{2 * OTHERS} draws a cell from normal heartbeats or from midweek days, with one group "
        f"made late: the share rejected (standard error 1.5%), and in brackets the coverage.\n\n"
        f"{markdown(rows)}"
    )


def main() -> None:
    parts = {"designs": designs, "power": power, "differences": differences, "real-data": real_data}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    for name in parser.parse_args().parts or parts:
        with quietly():
            text = parts[name]()
        if text:
            save(f"groups-{name}", text)


if __name__ == "__main__":
    main()
