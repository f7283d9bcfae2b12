"""How well and how fast `cluster` sorts, beside tslearn's k-Shape, and which curves `align` flags.

The real records need CURVEREG_DATA. Give "accuracy", "flags" or "speed" to run only that part.
"""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from report import fastest, machine, markdown, save
from tslearn import __version__ as tslearn_version
from tslearn.clustering import KShape
from tslearn.datasets import CachedDatasets
from tslearn.preprocessing import TimeSeriesScalerMeanVariance

from curvereg import align, cluster

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import mixtures

FOLDER = Path(os.environ.get("CURVEREG_DATA", ""))
HAS_DATA = "CURVEREG_DATA" in os.environ
STARTS = 3  # of k-Shape, which begins at random; its scores and times are their medians
DRAWS = 10  # of each simulated mixture, each with new shapes
SEED = 2015  # of simulations that played no part in setting the constants
SPREAD = 0.1  # of the shifts, in periods: k-Shape pads with zeros, so large shifts would be unfair
Row = dict[str, Any]


def k_shape(curves: np.ndarray, count: int, seed: int = 0) -> np.ndarray:
    scaled = TimeSeriesScalerMeanVariance().fit_transform(curves[..., None])
    return KShape(count, random_state=seed).fit_predict(scaled)


def timed(job: Callable[[], np.ndarray]) -> tuple[np.ndarray, float]:
    start = time.process_time()
    return job(), time.process_time() - start


def two_kinds() -> Iterator[tuple[str, tuple[np.ndarray, ...]]]:
    yield "Weekends in traffic", mixtures.traffic(FOLDER)
    yield "Record 119", mixtures.beats(FOLDER, 119)
    yield "Record 208", mixtures.beats(FOLDER, 208)
    yield "Record 208, second lead", mixtures.beats(FOLDER, 208, lead=1)
    yield "Record 208, 1 s windows", mixtures.beats(FOLDER, 208, before=128, after=232)


def real_rows() -> Iterator[Row]:
    for name, (curves, odd, usual) in two_kinds():
        labels, seconds = timed(lambda curves=curves: cluster(curves, rng=0).labels)
        runs = [timed(partial(k_shape, curves, 2, seed)) for seed in range(STARTS)]
        theirs = np.median([mixtures.recall_and_precision(odd, usual, run[0]) for run in runs], 0)
        yield {
            "Data": name,
            "Curves": len(curves),
            "Clusters found": labels.max() + 1,
            "Recall, precision": "{:.2f}, {:.2f}".format(
                *mixtures.recall_and_precision(odd, usual, labels)
            ),
            "k-Shape, told 2": "{:.2f}, {:.2f}".format(*theirs),
            "Time (s)": f"{seconds:.2f}",
            "k-Shape (s)": f"{np.median([run[1] for run in runs]):.2f}",
        }


def known_shapes() -> Iterator[tuple[str, list[tuple[np.ndarray, np.ndarray]]]]:
    rng = np.random.default_rng(SEED)
    for name, sizes, noise, kind in [
        ("One shape, drifting noise", (100,), 0.5, "drifting"),
        ("3 shapes", (60, 30, 15), 0.3, "white"),
        ("3 shapes, noise as large as the shape", (60, 30, 15), 1.0, "white"),
        ("3 shapes, drifting noise", (60, 30, 15), 0.3, "drifting"),
        ("3 shapes, heavy-tailed noise", (60, 30, 15), 0.3, "heavy-tailed"),
        ("5 shapes", (20,) * 5, 0.3, "white"),
        ("10 shapes", (10,) * 10, 0.3, "white"),
        ("2 rare shapes, of 4 and 3 in 107", (100, 4, 3), 0.3, "white"),
        ("2 shapes in 10 curves", (6, 4), 0.3, "white"),
    ]:
        truth = mixtures.labels_of(sizes)
        stacks = [
            mixtures.random_curves(rng, truth, noise, kind, spread=SPREAD)[0] for _ in range(DRAWS)
        ]
        yield name, [(curves, truth) for curves in stacks]
    if HAS_DATA:
        curves, _, normal = mixtures.beats(FOLDER, 100)
        yield "Record 100, normal beats", [(curves[normal], np.zeros(normal.sum(), int))]
        yield "Record 119, with 2 more odd shapes", [mixtures.several_odd_shapes(FOLDER)]
    curves, truth, *_ = CachedDatasets().load_dataset("Trace")
    yield "Trace, whose 4 classes are also warped", [(curves[..., 0], truth - 1)]


def known_rows() -> Iterator[Row]:
    for name, stacks in known_shapes():
        count, found, scores = stacks[0][1].max() + 1, [], []
        for seed, (curves, truth) in enumerate(stacks):
            auto, told = (cluster(curves, n_clusters=k).labels for k in ("auto", count))
            found.append(auto.max() + 1)
            sortings = auto, told, k_shape(curves, count, seed)
            scores.append([mixtures.accuracy(truth, labels) for labels in sortings])
        means = [f"{score:.0%}" for score in np.mean(scores, axis=0)]
        yield {
            "Data": name,
            "Right number": f"{found.count(count)} of {len(found)}",
            **dict(zip(("Accuracy", "Told the number", "k-Shape, told"), means, strict=True)),
        }


def flag_rows() -> Iterator[Row]:
    def shares(stacks: list[tuple[np.ndarray, ...]], **options: Any) -> str:
        flagged = np.concatenate([align(stack[0], **options).pvalues <= 0.05 for stack in stacks])
        odd, usual = (np.concatenate([stack[part] for stack in stacks]) for part in (1, 2))
        return ", ".join(
            f"{flagged[kind].mean():.0%}" if kind.any() else "none" for kind in (odd, usual)
        )

    rng = np.random.default_rng(SEED)
    real = [(name, data, {}) for name, data in two_kinds()] if HAS_DATA else []
    if HAS_DATA:
        real.insert(3, ("Record 208, `gain=True`", mixtures.beats(FOLDER, 208), {"gain": True}))
        real.append(("Record 100", mixtures.beats(FOLDER, 100), {}))
    for name, data, options in real:
        count = len(data[0])
        draws = [rng.choice(count, 50, replace=False) for _ in range(4 * DRAWS)]
        runs = [slice(start, start + 50) for start in range(0, count - 49, 25)]
        yield {
            "Data": name,
            "All the curves": shares([data], **options),
            "50 at random": shares([[part[rows] for part in data] for rows in draws], **options),
            "50 in a row": shares([[part[rows] for part in data] for rows in runs], **options),
        }
    for name, sizes, kind in [
        ("One shape, heavy-tailed noise", lambda m: (m,), "heavy-tailed"),
        ("10% of a second shape", lambda m: (m - m // 10, m // 10), "white"),
        ("40% of a second, drifting noise", lambda m: (m * 3 // 5, m * 2 // 5), "drifting"),
        ("30% each of its own shape", lambda m: (m * 7 // 10, *[1] * (m * 3 // 10)), "white"),
    ]:
        cells = []
        for count, repeats in ((500, 3), (50, 3 * DRAWS)):
            truth = mixtures.labels_of(sizes(count))
            stacks = [mixtures.random_curves(rng, truth, 0.3, kind)[0] for _ in range(repeats)]
            cells.append(shares([(curves, truth > 0, truth == 0) for curves in stacks]))
        yield {
            "Data": name,
            "All the curves": cells[0],
            "50 at random": cells[1],
            "50 in a row": "",
        }


def speed_rows() -> Iterator[Row]:
    for count in (200, 2000, 20_000):
        rng = np.random.default_rng(SEED)  # the same three shapes at every size
        truth = mixtures.labels_of(np.array([6, 3, 1]) * count // 10)
        curves = mixtures.random_curves(rng, truth, 0.3, n=128, spread=SPREAD)[0]
        ours = fastest(partial(align, curves), partial(cluster, curves, rng=0), repeats=2)
        theirs = timed(partial(k_shape, curves, 3))[1]
        yield {
            "Curves": f"{count:,}",
            "`align` (s)": f"{ours[0]:.2f}",
            "`cluster` (s)": f"{ours[1]:.2f}",
            "k-Shape, told 3 (s)": f"{theirs:.2f}",
            "k-Shape / `cluster`": f"{theirs / ours[1]:.1f}",
        }


def main(parts: list[str]) -> None:
    warnings.simplefilter("ignore")
    k_shape(np.random.default_rng(0).normal(size=(10, 16)), 2)  # compile it before any timing
    setting = f"Processor time on {machine()}; tslearn {tslearn_version}."
    if "accuracy" in parts:
        if HAS_DATA:
            save("shapes-real", f"{markdown(list(real_rows()))}\n{setting}\n")
        save("shapes-known", markdown(list(known_rows())))
    if "flags" in parts:
        save("shapes-flags", markdown(list(flag_rows())))
    if "speed" in parts:
        save("shapes-speed", f"{markdown(list(speed_rows()))}\n{setting}\n")


if __name__ == "__main__":
    main(sys.argv[1:] or ["accuracy", "flags", "speed"])
