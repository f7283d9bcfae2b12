"""Measure the level, power and coverage of `shift_test` on a grid, by seeded simulation.

Each part writes results/calibration-PART.md. The part on real data needs CURVEREG_DATA.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from report import markdown, save

from curvereg import CurveregWarning, shift_test

# The scenarios are those of the tests, repeated more often.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import noises
import records
import shapes

Row = dict[str, Any]
MODELS = ("auto", "white")


def share(events: Any) -> str:
    return f"{np.mean(events):.1%}"


def both(cells: Iterable[str]) -> str:
    """The default's figure, and in brackets that of the white model."""
    return "{} ({})".format(*cells)


def rejected(x: np.ndarray, y: np.ndarray) -> str:
    return both(share(shift_test(x, y, noise=noise).pvalue <= 0.05) for noise in MODELS)


def level_and_coverage(result: Any, delay: Any) -> str:
    return f"{share(result.pvalue <= 0.05)} / {np.mean(shapes.covers(result, delay)):.0%}"


def white() -> str:
    rng, rows, heavisine = np.random.default_rng(0), [], shapes.HEAVISINE
    for n in (24, 128, 512, 4096):
        for label, sigma in {"0.002": 0.002, "0.05": 0.05, "0.25": 0.25, "no signal": 1e6}.items():
            x, y, delay = shapes.noisy_pairs(heavisine, n, sigma, 4000, rng)
            row: Row = {"Samples": n, "Noise": label}
            results = [shift_test(x, y, period=1, noise=noise) for noise in MODELS]
            errors = [np.sqrt(np.mean(shapes.wrap(r.shift - delay) ** 2)) for r in results]
            ratios = np.divide(errors, shapes.cramer_rao(heavisine, n, sigma))
            row["Rejected"] = both(share(r.pvalue <= 0.05) for r in results)
            row["Covered"] = both(share(shapes.covers(r, delay)) for r in results)
            row["Identified"] = both(share(r.identified) for r in results)
            row["Error / bound"] = both(f"{ratio:.2f}" for ratio in ratios) if sigma < 1 else ""
            rows.append(row)
    power = []
    for name, (bump, gamma) in shapes.BUMPS.items():
        row = {"Difference": f"{name}, gamma = {gamma}"}
        for n in (64, 128, 512, 4096):
            x, y, _ = shapes.noisy_pairs(heavisine, n, 0.05, 4000, rng, shapes.bumped(bump, gamma))
            row[f"{n} samples"] = rejected(x, y)
        power.append(row)
    return (
        "The unit-scale smoothed HeaviSine with a random shift; noise is that of a coefficient. "
        f"4000 pairs a row, so a rate near 5% has a standard error of 0.3%.\n\n{markdown(rows)}\n"
        f"Power at noise 0.05, from 4000 pairs a cell:\n\n{markdown(power)}"
    )


def noise() -> str:
    rng, rows, slow, growing, power = np.random.default_rng(1), [], [], [], []
    for name in noises.SLOW:
        slow.append({"Noise": name})
        for n in (48, 96, 512, 4096):
            x, y, delay = noises.coloured_pairs(name, n, 2000 if n < 1000 else 500, rng)
            figures = level_and_coverage(shift_test(x, y, period=1), delay)
            slow[-1][f"{n} samples"] = f"{share(noises.silent_alarms(x, y))} ({figures})"
    for name in (name for name in noises.KINDS if name not in noises.SLOW):
        row: Row = {"Noise": name}
        for n in (48, 96, 512, 4096):
            x, y, delay = noises.coloured_pairs(name, n, 2000 if n < 1000 else 500, rng)
            row[f"{n} samples"] = level_and_coverage(shift_test(x, y, period=1), delay)
            if n == 96:
                as_white = level_and_coverage(shift_test(x, y, period=1, noise="white"), delay)
        rows.append(row | {'96, `"white"`': as_white})
    for name in noises.GROWING:
        x, y = noises.growing_pairs(name, 2000, rng)
        cells = {f'`"{m}"`': level_and_coverage(shift_test(x, y, noise=m), 9) for m in MODELS}
        growing.append({"Noise": name} | cells)
    for name, count, part in (("white", 8, 0.5), ("AR(1), 0.6", 3, 0.7)):
        x, y, delay = noises.sharing_pairs(name, count, part, 2000, rng)
        results = {m: shift_test(x, y, period=1, channel_axis=1, noise=m) for m in MODELS}
        cells = {f'`"{m}"`': level_and_coverage(result, delay) for m, result in results.items()}
        growing.append({"Noise": f"{name}; {count} channels share {part:.0%} of it"} | cells)
    for name, pair in noises.DIFFERENCES.items():
        row = {"Difference": name}
        for n in (48, 96, 512):
            x, y, _ = noises.coloured_pairs("white", n, 500, rng, *pair, 0.1)
            row[f"White, {n} samples"] = rejected(x, y)
        x, y, _ = noises.coloured_pairs("AR(1), 0.6", 512, 500, rng, *pair, 0.1)
        power.append(row | {"AR(1) of 0.6, 512": share(shift_test(x, y).pvalue <= 0.05)})
    return (
        "Rejected / covered, for three harmonics with a random shift, in noise of a quarter of "
        "their standard deviation. 2000 pairs a cell (standard error 0.5%), and 500 at 4096 "
        f"samples (1%).\n\n{markdown(rows)}\n"
        "Noise that can pass for a difference: the share rejected *with no warning*, and in "
        f"brackets the shares rejected / covered in all.\n\n{markdown(slow)}\n"
        "Rejected / covered, for noise of uneven size in 64 samples, and noise that channels share "
        "in 96; 2000 pairs a row.\n\n"
        f"{markdown(growing)}\n"
        "The price: power against plain differences, with noise of 0.1 on shapes 1 to 3 high. In "
        f'brackets, `noise="white"`. 500 pairs a cell.\n\n{markdown(power)}'
    )


def real_data() -> str:
    if "CURVEREG_DATA" not in os.environ:
        print("The part on real data is skipped: CURVEREG_DATA is not set.")
        return ""
    folder, rng, rows = Path(os.environ["CURVEREG_DATA"]), np.random.default_rng(0), []
    for source in (100, 119, 208, "traffic"):
        usual, unusual = records.two_kinds(folder, source)
        alone, as_white, ranked = [], [], []
        for _ in range(500):
            others, x, y = np.split(rng.permutation(usual)[:70], [30, 50])
            alone += [shift_test(x[0], y[0])]
            as_white.append(shift_test(x, y, noise="white").pvalue)
            ys = np.array([y, rng.choice(unusual, 20)])
            ranked.append(shift_test(x, ys, reference=others).pvalue)
        same, other = np.swapaxes(ranked, 0, 1) <= 0.05
        rows.append(
            {
                "Curves": "Traffic, midweek" if source == "traffic" else f"Record {source}, normal",
                '`"white"`': share(np.less_equal(as_white, 0.05)),
                "Default": share([r.pvalue <= 0.05 for r in alone]),
                "Default, with no warning": share(
                    [r.pvalue <= 0.05 and not r.warnings for r in alone]
                ),
                "`reference`": share(same),
                "`reference`, other kind": share(other) if len(unusual) >= 10 else "",
            }
        )
    return (
        "The share of pairs rejected: 500 draws of 30 reference curves, each with 20 pairs (one "
        "for the default). In the last column one curve is a ventricular beat, or a Sunday.\n\n"
        f"{markdown(rows)}"
    )


def main() -> None:
    parts = {"grid": white, "noise": noise, "real-data": real_data}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    warnings.simplefilter("ignore", CurveregWarning)
    for name in parser.parse_args().parts or parts:
        if text := parts[name]():
            save(f"calibration-{name}", text)


if __name__ == "__main__":
    main()
