"""Measure `shift_test` at own times: its error rates by seeded simulation, and a batch's speed.

Each part writes results/own-times-PART.md. The light curves need CURVEREG_DATA.
"""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
from report import fastest, machine, markdown, save

from curvereg import shift_test
from curvereg._core.cautions import quietly

# The scenarios are those of the tests, with another seed and repeated more often.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import records
import shapes
import uneven

SEED = 11
EVEN = ["even, a few omitted", "even, 24 a period"]


def share(events: Any) -> str:
    return f"{np.mean(events):.1%}"


def rates(result: Any, delay: Any) -> str:
    return f"{np.mean(result.pvalue <= 0.05):.0%} ({np.mean(shapes.covers(result, delay)):.0%})"


def judged(results: list[Any], delay: Any) -> dict[str, str]:
    return {
        "Rejected": share([result.pvalue <= 0.05 for result in results]),
        "Covered": share([shapes.covers(result, delay) for result in results]),
        "Identified": share([result.identified for result in results]),
    }


def white(repeats: int) -> str:
    rows = []
    for name, case in shapes.OWN_TIMES.items():
        result, delay = shapes.at_own_times(2 * repeats, **case)
        rows.append({"Case": name} | judged([result], delay))
    for name, signal in shapes.WINDOWS.items():
        x, y, delay = shapes.windows(signal, 2 * repeats)
        result = shift_test(x, y, periodic=False)
        rows.append({"Case": f"windows of 80 samples: {name}"} | judged([result], delay))
    power = []
    for times, n in (
        ("random, ten periods", 96),
        ("random, one period", 96),
        ("random, one period", 36),
        ("three replicates", 36),
    ):
        row = {"Times": times, "Samples": str(n)}
        for j in (1, 2, 4):

            def other(t: Any, j: int = j, n: int = n) -> Any:
                return 2.2 / n**0.5 * np.sin(shapes.TURN * j * t)

            cells = (
                uneven.simulate(times, "white", n, repeats, seed=SEED, other=other, white=plain)[0]
                for plain in (False, True)
            )
            row[f"Harmonic {j}"] = " / ".join(f"{np.mean(r.pvalue <= 0.05):.0%}" for r in cells)
        power.append(row)
    return (
        f"60 and 80 samples at random times over 50 periods, unless stated; {2 * repeats} pairs a "
        f"row.\n\n{markdown(rows)}\n"
        'Power against one added harmonic, of the default and then of `noise="white"`; '
        f"{repeats} pairs a cell.\n\n{markdown(power)}\n{_bumps(10 * repeats)}"
    )


def _table(designs: list[tuple[str, int]], noises: list[str], count: int) -> str:
    rows = []
    for times, n in designs:
        row = {"Times": times, "Samples": str(n)}
        for noise in noises:
            result, delay = uneven.simulate(times, noise, n, count, seed=SEED)
            silent = np.mean(uneven.silent_rejections(result))
            row[noise] = rates(result, delay)
            if np.mean(result.pvalue <= 0.05) > 0.12:
                row[noise] += f"; {silent:.0%} unwarned"
        rows.append(row)
    return f"The share rejected, and in brackets covered; {count} pairs a cell.\n\n{markdown(rows)}"


def correlated(repeats: int) -> str:
    designs = [(times, 48) for times in EVEN] + [(times, 96) for times in uneven.TIMES]
    noises = ["AR(1) 0.3", "AR(1) 0.9", "1/f", "Gaussian blur", "OU", "OU and white"]
    return _table(designs, noises, repeats // 2)


def long(repeats: int) -> str:
    noises = ["AR(1) 0.3", "AR(1) 0.9", "1/f", "Gaussian blur"]
    first = _table([(times, 512) for times in EVEN], noises, repeats // 2)
    return first + "\n" + _table([(EVEN[0], 4096)], noises, repeats // 5)


def replicates(repeats: int) -> str:
    designs = [("three replicates", n) for n in (18, 36, 96)]
    return _table(designs, ["white", "half shared", "copies"], 2 * repeats)


def _bumps(repeats: int) -> str:
    result, delay = uneven.heavisines(shapes.HEAVISINE, repeats, SEED)
    error = np.sqrt(np.mean(shapes.wrap(result.shift - delay) ** 2))
    bound = shapes.cramer_rao(shapes.HEAVISINE, 128, 0.05)
    first, second = (
        share(uneven.heavisines(shapes.bumped(*bump), repeats, SEED)[0].pvalue <= 0.05)
        for bump in shapes.BUMPS.values()
    )
    return (
        f"On the paper's curve at 125 of 128 even times, {share(result.pvalue <= 0.05)} of true "
        f"nulls are rejected, and the error is {error / bound:.2f} times the Cramér-Rao bound. "
        f"The power is {first} against cos(4t) and {second} against the 24th harmonic; "
        f"{repeats} pairs each.\n"
    )


def growing(repeats: int) -> str:
    rng = np.random.default_rng(SEED)
    designs = {
        "64 even, two omitted": np.delete(np.arange(64.0), [3, 50]),
        "128 at random": np.sort(rng.uniform(0, 64, 128)),
    }
    rows = [
        {"Noise": kind}
        | {name: rates(uneven.growing(kind, t, repeats, SEED), 9) for name, t in designs.items()}
        for kind in uneven.GROWING
    ]
    means = uneven.pulse(np.arange(64) - np.array([[0], [9]]), width=1)
    x, y = rng.poisson(means[:, None], (2, repeats, 64))
    results = shift_test(x, y, sigma=means[0] ** 0.5, sigma_y=means[1] ** 0.5), shift_test(x, y)
    given, estimated = (np.sqrt(np.mean((result.shift - 9) ** 2)) for result in results)
    return (
        f"The share rejected, and in brackets covered; {repeats} pairs a cell.\n\n"
        f"{markdown(rows)}\nFor a Poisson pulse with a standard deviation of one sample,"
        " the shift's error is "
        f"{given:.3f} samples with its true `sigma` a sample, and {estimated:.3f} with none.\n"
    )


def distance(repeats: int) -> str:
    rows, count = [], repeats // 2
    for times, noise, n in (
        ("three replicates", "white", 36),
        ("random, one period", "AR(1) 0.6", 96),
        ("random, ten periods", "OU", 96),
        ("even, a few omitted", "AR(1) 0.9", 96),
    ):
        row = {"Times": f"{times}, {n}", "Noise": noise}
        for size in (0, 0.3, 0.95):
            other, truth = uneven.with_second_harmonic(size)
            result, _ = uneven.simulate(times, noise, n, count, seed=SEED, other=other)
            if not size:
                row["Band leaves 0"] = share(uneven.bands_leave_zero(result))
            low, high = result.distance_interval()
            row[f"Covers {truth:.2f}"] = share((low <= truth + 1e-9) & (truth <= high))
        rows.append(row)
    return f"{count} pairs a cell.\n\n{markdown(rows)}"


def light_curves(repeats: int) -> str:
    if "CURVEREG_DATA" not in os.environ:
        print("The light curves are skipped: CURVEREG_DATA is not set.")
        return ""
    folder, rng, rows = Path(os.environ["CURVEREG_DATA"]), np.random.default_rng(SEED), []
    for star in records.STARS:
        for band in "ugriz":
            results = records.light_curve_halves(folder, star, band, repeats // 2, rng)
            rows.append({"Star": star, "Band": band} | judged(results, records.DELAY))
    return (
        f"{repeats // 2} random halvings of each band of two RR Lyrae light curves (about 30 "
        f"samples a half), with the error bars as relative weights.\n\n{markdown(rows)}"
    )


def cosinor_shift(x: Any, y: Any, t: Any) -> Any:
    """The difference of two fitted cosines' peak times, for all pairs at once."""
    design = np.column_stack([np.ones_like(t), np.cos(t * np.pi / 12), np.sin(t * np.pi / 12)])
    first, second = (np.linalg.lstsq(design, side.T)[0] for side in (x, y))
    return np.angle((second[1] + 1j * second[2]) / (first[1] + 1j * first[2])) * 12 / np.pi


def speed(_: int) -> str:
    designs = {
        "36 at random in two days": np.sort(np.random.default_rng(SEED).uniform(0, 48, 36)),
        "3 replicates at 12 times": np.repeat(np.arange(0.0, 24, 2), 3),
    }
    rows = [row for name, t in designs.items() for row in _time_genes(name, t)]
    return (
        "20,000 pairs of daily rhythms of random strength, and the first 200 of them for the loop. "
        "The error is the median of the shift's, in hours. The cosinor fit gives the shift alone: "
        f"no test, no interval and no noise model. Processor time on {machine()}.\n\n"
        f"{markdown(rows)}"
    )


def _time_genes(name: str, t: Any) -> list[dict[str, str]]:
    x, y, delay = uneven.genes(t, 20_000, SEED)
    shifts = {}

    def batch() -> None:
        shifts["`shift_test`, one batch"] = shift_test(x, y, times=t, period=24).shift

    def loop() -> None:
        results = [shift_test(x[row], y[row], times=t, period=24) for row in range(200)]
        shifts["`shift_test`, in a loop"] = np.array([result.shift for result in results])

    def cosinor() -> None:
        shifts["cosinor, vectorised"] = cosinor_shift(x, y, t)

    seconds = fastest(batch, loop, cosinor, repeats=2)
    return [
        {
            "Times": name,
            "Method": method,
            "Microseconds a pair": f"{float(f'{took / len(found) * 1e6:.2g}'):,g}",
            "Error": f"{np.median(abs(shapes.wrap(found - delay[: len(found)], 24))):.2f}",
        }
        for (method, found), took in zip(shifts.items(), seconds, strict=True)
    ]


def main() -> None:
    functions = white, correlated, long, replicates, growing, distance, light_curves, speed
    parts = {part.__name__.replace("_", "-"): part for part in functions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--repeats", type=int, default=200, help="pairs in a usual cell")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(parts)}")
    with quietly():
        for name in arguments.parts or parts:
            if text := parts[name](arguments.repeats):
                save(f"own-times-{name}", text)


if __name__ == "__main__":
    main()
