"""Measure the level, power and coverage of the curve tests, by seeded simulation.

Each part writes results/calibration-PART.md. The part on real data needs CURVEREG_DATA.
"""

import argparse
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from report import markdown, save

from curvereg import CurveregWarning, align, group_shift_test, shift_test

# The scenarios are those of the tests, repeated more often.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import records
import shapes

Row = dict[str, Any]


def share(events: Any) -> str:
    return f"{np.mean(events):.1%}"


def judged(results: list[Any], delay: Any) -> Row:
    return {
        "Rejected": share([result.pvalue <= 0.05 for result in results]),
        "Covered": share([shapes.covers(result, delay) for result in results]),
        "Identified": share([result.identified for result in results]),
    }


def grid() -> str:
    rng, rows, heavisine = np.random.default_rng(0), [], shapes.HEAVISINE
    for n in (24, 128, 512, 4096):
        for label, sigma in {"0.002": 0.002, "0.05": 0.05, "0.25": 0.25, "no signal": 1e6}.items():
            x, y, delay = shapes.noisy_pairs(heavisine, n, sigma, 10_000, rng)
            result = shift_test(x, y, period=1)
            error = np.sqrt(np.mean(shapes.wrap(result.shift - delay) ** 2))
            ratio = f"{error / shapes.cramer_rao(heavisine, n, sigma):.2f}" if sigma < 1 else ""
            row = {"Samples": n, "Noise": label} | judged([result], delay)
            rows.append(row | {"Error / bound": ratio})
    power = []
    for name, (bump, gamma) in shapes.BUMPS.items():
        row = {"Difference": f"{name}, gamma = {gamma}"}
        for n in (64, 128, 512, 4096):
            x, y, _ = shapes.noisy_pairs(heavisine, n, 0.05, 5000, rng, shapes.bumped(bump, gamma))
            row[f"{n} samples"] = share(shift_test(x, y).pvalue <= 0.05)
        power.append(row)
    return (
        "The unit-scale smoothed HeaviSine with a random shift; noise is that of a coefficient. "
        f"10,000 pairs a row, so a rate near 5% has a standard error of 0.2%.\n\n{markdown(rows)}\n"
        f"Power at noise 0.05, from 5000 pairs a cell:\n\n{markdown(power)}"
    )


def own_times() -> str:
    rows = []
    for name, case in shapes.OWN_TIMES.items():
        result, delay = shapes.at_own_times(2000, **case)
        rows.append({"Case": name} | judged([result], delay))
    windows = []
    for name, signal in shapes.WINDOWS.items():
        x, y, delay = shapes.windows(signal, 1000)
        for periodic in (True, False):
            results = [shift_test(*pair, periodic=periodic) for pair in zip(x, y, strict=True)]
            windows.append(
                {
                    "Signal": name,
                    "`periodic`": periodic,
                    "Rejected": share([r.pvalue <= 0.05 for r in results]),
                    "Covered": share(list(map(shapes.covers, results, delay))),
                    "Median error": f"{np.median(abs([r.shift for r in results] - delay)):.2f}",
                    "Warned": share([bool(r.warnings) for r in results]),
                }
            )
    return (
        "60 and 80 samples at random times over 50 periods, unless stated. 2000 pairs a row: a "
        f"standard error of 0.5%.\n\n{markdown(rows)}\n"
        "Windows of 80 samples, cut up to 12 samples apart from a signal that does not repeat; "
        f"1000 pairs a row.\n\n{markdown(windows)}"
    )


def real_data() -> str:
    if "CURVEREG_DATA" not in os.environ:
        print("The part on real data is skipped: CURVEREG_DATA is not set.")
        return ""
    folder, rng = Path(os.environ["CURVEREG_DATA"]), np.random.default_rng(0)
    splits, kinds, stars = [], [], []
    for source in (100, 119, 208, "traffic"):
        usual, unusual = records.two_kinds(folder, source)
        name = "Traffic, Tuesday to Thursday" if source == "traffic" else f"Record {source}, normal"
        row, mean = {"Population": name}, usual.mean(axis=0)
        for first, second, spread in [(8, 8, 1), (20, 20, 1), (8, 30, 1), (8, 30, 3), (30, 8, 3)]:
            results = []
            for _ in range(1000):
                xs, ys = np.split(rng.choice(usual, first + second, replace=False), [first])
                xs, ys = mean + spread * (xs - mean), np.roll(ys, 5, axis=1)
                results.append(group_shift_test(xs, ys, n_resamples=199, rng=rng))
            rates = judged(results, 5)
            label = f"{first}{'†' * (spread > 1)} v {second}"
            row[label] = f"{rates['Rejected']} ({rates['Covered']})"
        pairs = np.array([rng.choice(usual, 16, replace=False) for _ in range(1000)])
        white = shift_test(pairs[:, :8].mean(axis=1), pairs[:, 8:].mean(axis=1))
        splits.append(row | {"`shift_test`, 8 v 8": share(white.pvalue <= 0.05)})
        if len(unusual) >= 10:
            draws = (
                [rng.choice(k, 10, replace=False) for k in (usual, unusual)] for _ in range(200)
            )
            found = share([group_shift_test(*pair, rng=rng).pvalue <= 0.01 for pair in draws])
            row = {"Data": "Traffic: midweek, Sunday", "p ≤ 0.01, ten a side": found, "AUC": ""}
            if source != "traffic":
                curves, labels = records.beats(folder, source)
                auc = records.auc(align(curves[:, 0]).pvalues, labels)
                row |= {"Data": f"Record {source}: normal, ventricular", "AUC": f"{auc:.3f}"}
            kinds.append(row)
    for star in records.STARS:
        for band in "ugriz":
            results = records.light_curve_halves(folder, star, band, 200, rng)
            stars.append({"Star": star, "Band": band} | judged(results, records.DELAY))
    return (
        "`group_shift_test` on 1000 random splits a cell, one group rolled, with 199 resamples: "
        "the share rejected (standard error 0.7%), and in brackets the coverage. A group marked † "
        "has its scatter tripled. The last column is the white-noise test on the two group "
        "means.\n\n"
        f"{markdown(splits)}\n"
        "Two kinds of curve: how often `group_shift_test` separates them in 200 draws, and how "
        f"well the p-values of `align`, given no labels, rank them.\n\n{markdown(kinds)}\n"
        "`shift_test` on 200 random halvings of each band of two RR Lyrae light curves (about 30 "
        f"samples a half), with the error bars as relative weights.\n\n{markdown(stars)}"
    )


def main() -> None:
    parts = {"grid": grid, "own-times": own_times, "real-data": real_data}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    warnings.simplefilter("ignore", CurveregWarning)
    for name in parser.parse_args().parts or parts:
        if text := parts[name]():
            save(f"calibration-{name}", text)


if __name__ == "__main__":
    main()
