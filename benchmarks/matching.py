"""LoFT beside OpenCV's SIFT and ORB: registration, matches, error rates and speed.

Each part writes results/matching-PART.md. Those that need the Oxford images or the paper's
photograph find them through CURVEREG_DATA; without it they print what they can and write nothing.
OpenCV gets one thread, so set OPENBLAS_NUM_THREADS=1 for the timings, as `make bench` does.
"""

import argparse
import os
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
import pandas as pd
from matching_pairs import HELD_OUT, TUNED_ON, as_bytes, opencv, photograph
from matching_registration import artefacts, registration
from report import RESULTS, fastest, markdown, save
from scipy import ndimage

import curvereg
from curvereg import experiments, loft

DATA = Path(folder) if (folder := os.environ.get("CURVEREG_DATA")) else None
BLURS = (0, 1, 2, 3)


class Case(NamedTuple):
    group: str
    case: str
    sigma: int
    a: np.ndarray
    b: np.ndarray
    truth: np.ndarray
    budget: int


def turned(image: np.ndarray, degrees: float) -> tuple[np.ndarray, np.ndarray]:
    """The image turned within its frame, and the transform of (row, column, 1) that does it."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    truth, middle = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]), np.array(image.shape) / 2
    truth[:2, 2] = (np.eye(2) - truth[:2, :2]) @ (middle - 0.5)
    return ndimage.rotate(image, degrees, reshape=False, mode="reflect"), truth


def carry(truth: np.ndarray, points: np.ndarray) -> np.ndarray:
    mapped = points @ truth[:, :2].T + truth[:, 2]
    return mapped[:, :2] / mapped[:, 2:]


def cases() -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for name in HELD_OUT:
        first = photograph(name)
        second, truth = turned(first, rng.uniform(20, 340))
        for sigma in 30, 60:
            a, b = (as_bytes(rng.normal(image, sigma)) for image in (first, second))
            yield Case("rotated", name, sigma, a, b, truth, 1000)
    for scene in ("boat", "bark", "leuven") if DATA else ():
        for k in range(2, 7):
            place = DATA / "oxford" / scene
            a, b = (as_bytes(curvereg.read_image(place / f"img{i}.png")) for i in (1, k))
            truth = np.loadtxt(place / f"H1to{k}p")[[1, 0, 2]][:, [1, 0, 2]]
            yield Case("oxford", f"{scene} {k}", 0, a, b, truth, 2000)


def tally(case: Case, points_a: np.ndarray, points_b: np.ndarray) -> dict[str, float]:
    correct = np.linalg.norm(carry(case.truth, points_a) - points_b, axis=1) <= 3
    return {
        "matches": len(correct),
        "correct": int(correct.sum()),
        "distinct": len(np.unique(points_a[correct] // 8, axis=0)),
        "precision": round(correct.sum() / max(len(correct), 1), 3),
    }


def accuracy() -> str:
    records, tables, ratios = [], {"rotated": [], "oxford": []}, {"rotated": [], "oxford": []}
    for case in cases():
        result = loft.match_images(case.a, case.b, max_points=case.budget)
        sift = partial(cv2.SIFT_create, case.budget, enable_precise_upscale=True)
        peers = {
            "SIFT": [sift(), sift(contrastThreshold=0.01)],
            "ORB": [cv2.ORB_create(case.budget)],
        }
        scores = {"LoFT": tally(case, result.points_a, result.points_b)}
        for name, detectors in peers.items():
            settings = product(detectors, BLURS)
            tries = (tally(case, *opencv(peer, case.a, case.b, blur)) for peer, blur in settings)
            scores[name] = max(tries, key=lambda score: score["distinct"])
        label = {"group": case.group, "case": case.case, "sigma": case.sigma}
        records += [label | {"method": name} | score for name, score in scores.items()]
        ratios[case.group].append(scores["LoFT"]["distinct"] / max(scores["SIFT"]["distinct"], 1))
        row = {"Pair": f"{case.case.replace('_', ' ')}, {case.sigma}" if case.sigma else case.case}
        row |= {name: f"{s['distinct']} ({s['precision']:.0%})" for name, s in scores.items()}
        tables[case.group].append(row | {"LoFT / SIFT": f"{ratios[case.group][-1]:.2f}"})
    if DATA:
        pd.DataFrame(records).to_csv(RESULTS / "matching.csv", index=False, lineterminator="\n")

    def summary(group: str) -> str:
        if not (values := ratios[group]):
            return "Skipped: CURVEREG_DATA is not set."
        return (
            f"The median ratio is {np.median(values):.2f}, and the lowest {min(values):.2f}.\n\n"
            + markdown(tables[group])
        )

    return f"""\
Distinct spots that are matched correctly: the 8 px cells that hold a mutual best match within 3 px
of the truth. One spot that is matched at several sizes counts once. In brackets is the share of all
mutual best matches that are correct. With hindsight, SIFT gets the better of two contrast
thresholds, and both peers get the best of pre-blurs of
{", ".join(map(str, BLURS))} px.

**Held-out photographs turned by a random angle, with noise of 30 or 60 grey levels; 1000 points.**
{summary("rotated")}
**Oxford sequences, image 1 against each other image; 2000 points.** LoFT's constants were chosen
with these pairs in view, so none of them counts as held out.
{summary("oxford")}"""


def calibration() -> str:
    rng, exact = np.random.default_rng(0), []
    for sigma in 10, 30, 60:
        parts = []
        for name in (TUNED_ON + HELD_OUT) * 3:
            first, degrees = photograph(name), rng.uniform(0, 360)
            second, truth = turned(first, degrees)
            reach = (min(first.shape) / 2 - 34) * np.sqrt(rng.random(200))
            turn = rng.uniform(0, 2 * np.pi, 200)
            points = np.array(first.shape) / 2 + (reach * [np.sin(turn), np.cos(turn)]).T
            a = loft.describe(rng.normal(first, sigma), points, sigma=sigma)
            b = loft.describe(rng.normal(second, sigma), carry(truth, points), sigma=sigma)
            result = loft.compare(a, b)
            miss = abs((np.degrees(result.angle) - degrees + 180) % 360 - 180)
            parts.append([result.pvalue < 0.01, result.informative, miss])
        rejected, informative, miss = np.concatenate(parts, axis=1)
        row = {"Noise": sigma, "Pairs": rejected.size, "Rejected": f"{rejected.mean():.1%}"}
        row["Informative"] = f"{informative.mean():.0%}"
        exact.append(row | {"Angle error": f"{np.median(miss[informative > 0]):.2f}°"})

    groups: dict[str, list[np.ndarray]] = {}
    for case in cases():
        result = loft.match_images(case.a, case.b, max_points=case.budget)
        miss = np.linalg.norm(carry(case.truth, result.points_a) - result.points_b, axis=1)
        name = f"turned, noise {case.sigma}" if case.sigma else f"Oxford {case.case[:-2]}"
        groups.setdefault(name, []).append(np.array([miss, result.pvalues < 0.01]))
    detected = []
    for name, parts in groups.items():
        miss, rejected = np.concatenate(parts, axis=1)
        row = {"Images": name}
        for kind, chosen in ("Correct", miss <= 3), ("Wrong", miss > 10):
            row |= {kind: chosen.sum(), f"{kind} rejected": f"{rejected[chosen].mean():.1%}"}
        detected.append(row)
    return f"""\
**`compare` at exact positions.** True pairs in {len(TUNED_ON + HELD_OUT)} photographs turned by
random angles, with known noise, at the 1% level.
The angle error is the median over informative pairs.

{markdown(exact)}
**`match_images` at detected points**, with estimated noise, at the 1% level. A correct match is
within 3 px of the truth, and a wrong one over 10 px off.

{markdown(detected)}"""


def race(label: str, first: np.ndarray, budget: int, repeats: int) -> dict[str, Any]:
    a, b = as_bytes(first), as_bytes(turned(first, 33)[0])
    ours = partial(loft.match_images, a, b, max_points=budget)
    peers = (partial(opencv, make(budget), a, b) for make in (cv2.SIFT_create, cv2.ORB_create))
    mine, sift, orb = 1000 * fastest(ours, *peers, repeats=repeats)
    tracemalloc.start()
    ours()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    row = {"Image": label, "Pixels": f"{a.size / 1e6:.2f} M", "Points": budget}
    row |= {"LoFT": f"{mine:.0f} ms", "SIFT": f"{sift:.0f} ms", "ORB": f"{orb:.0f} ms"}
    return row | {"LoFT / SIFT": f"{mine / sift:.2f}", "LoFT's memory": f"{peak / 1e6:.0f} MB"}


def speed() -> str:
    rng, camera = np.random.default_rng(0), photograph("camera")
    rows = [race(name, photograph(name), 1000, 9) for name in ("camera", "astronaut", "gravel")]
    rows.append(race("camera, noise 30", rng.normal(camera, 30), 1000, 9))
    growth = []
    for side, budget in (350, 1000), (1107, 1000), (3500, 1000), (1107, 10_000):
        texture = sum(s * ndimage.gaussian_filter(rng.normal(size=(side, side)), s) for s in (2, 8))
        growth.append(race("random texture", 128 + 100 * texture, budget, 2))
    search = partial(loft.locate, camera, (200, 250), turned(camera, 33)[0])
    return f"""\
Time on one thread to detect, describe and match an image and its copy turned by 33°.
LoFT's time includes finding the transform and refining it; the peers' does not. Memory is the peak
that NumPy allocates.

{markdown(rows)}
Ten times the pixels, twice, and then ten times the keypoints:

{markdown(growth)}
`locate` searches a 512 x 512 image in {1000 * fastest(search, repeats=3)[0]:.0f} ms.
"""


def paper() -> str:
    if not DATA:
        return "Skipped: CURVEREG_DATA is not set."
    image = curvereg.read_image(DATA / "loft" / "axtamar_gray.png")
    table = experiments.keypoint_experiment(image, rng=0)
    summary, shipped = experiments.keypoint_summary(table), Path(experiments.__path__[0]) / "tables"
    bins = experiments.keypoint_histogram(table)
    for name, frame in ("keypoints", summary), ("keypoints-histogram", bins):
        frame.to_csv(shipped / f"{name}.csv", index=False, float_format="%.6g", lineterminator="\n")
    rows = []
    for (sigma, noise), part in summary.groupby(["sigma", "noise"]):
        rates = part.set_index(["weights", "pair"])
        row = {"Noise": f"{sigma:g}, {noise}"}
        for name, weights, column in (
            ("Default weights", "tikhonov", "rate"),
            ("Equal weights", "projection", "rate"),
            ("Threshold 2.22", "projection", "authors_rate"),
        ):
            errors = rates.loc[weights, column]
            row[name] = f"{errors['same']:.2%}, {errors['different']:.2%}"
        sure = rates.loc["tikhonov", "confident"]
        rows.append(row | {"Confident": f"{sure['same']:.1%}, {sure['different']:.2%}"})
    return f"""\
The paper's keypoint experiment on its own photograph, with 10,000 points for each noise level. Each
cell gives the true pairs rejected, then the false pairs accepted: at the 1% level, or under the
authors' threshold. Standard errors are at most {100 * summary.se.max():.2f} of a percentage point.
The last column gives the true and the false pairs that the default accepts and calls informative.

{markdown(rows)}"""


def main() -> None:
    parts = {
        part.__name__: part
        for part in (registration, artefacts, accuracy, calibration, paper, speed)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    names = parser.parse_args().parts or list(parts)
    if unknown := set(names) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(parts)}")
    cv2.setNumThreads(1)
    warnings.simplefilter("ignore", curvereg.CurveregWarning)  # the tables count them
    for name in names:
        if DATA or name in ("registration", "artefacts", "speed"):
            save(f"matching-{name}", parts[name]())
        else:
            print(parts[name]())


if __name__ == "__main__":
    main()
