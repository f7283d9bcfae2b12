"""Whole-image registration on held-out photographs, beside SIFT with and without ECC.

Run through matching.py, as its parts `registration` and `artefacts`.
"""

import sys
from itertools import combinations
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
from matching_pairs import HELD_OUT, as_bytes, opencv, photograph
from report import RESULTS, markdown
from scipy import ndimage, stats

from curvereg import loft

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from pictures import ARTEFACTS, corner_error, motion, pattern_noise, writing

NOISES = (0, 30, 60, 100, 150, "photon")
PHOTONS = 4  # in a white pixel, on average
TURNS = 6
BLURS = (0, 1.5, 3)
# OpenCV's default rule stops after a step or two under noise, wherever ECC was started.
CONVERGED = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 1e-6)


def crop(name: str, side: int) -> np.ndarray:
    image = photograph(name)
    top, left = np.maximum(np.subtract(image.shape, side) // 2, 0)
    return image[top : top + side, left : left + side]


def moved(image: np.ndarray, **moves: object) -> tuple[np.ndarray, np.ndarray]:
    truth = motion(image.shape, **moves)
    return ndimage.affine_transform(image, np.linalg.inv(truth), mode="reflect"), truth


def noisy(rng: np.random.Generator, image: np.ndarray, noise: float | str) -> np.ndarray:
    if noise == "photon":
        return as_bytes(20 * rng.poisson(PHOTONS * np.abs(image) / 255))
    return as_bytes(rng.normal(image, noise))


def sift(a: np.ndarray, b: np.ndarray, truth: np.ndarray) -> np.ndarray | None:
    """A similarity by RANSAC, from whichever pre-blur turns out best."""
    detector = cv2.SIFT_create(1000, contrastThreshold=0.01, enable_precise_upscale=True)
    found = [None]
    for blur in BLURS:
        ours, theirs = (np.float32(points).copy() for points in opencv(detector, a, b, blur))
        if len(ours) > 2 and (fit := cv2.estimateAffinePartial2D(ours, theirs)[0]) is not None:
            found.append(np.vstack([fit, [0, 0, 1]]))
    return min(found, key=lambda transform: corner_error(transform, truth, a.shape))


def ecc(a: np.ndarray, b: np.ndarray, start: np.ndarray | None) -> np.ndarray | None:
    """Refine a rigid motion on the pixels. If that fails, the start stands."""
    if start is None:
        return None
    swap, kind = np.ix_([1, 0, 2], [1, 0, 2]), cv2.MOTION_EUCLIDEAN
    try:
        fit = cv2.findTransformECC(a, b, np.float32(start[swap][:2]), kind, CONVERGED)[1]
    except cv2.error:
        return start
    return np.vstack([fit, [0, 0, 1]])[swap]


def trial(a: np.ndarray, b: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    result, peer = loft.match_images(a, b), sift(a, b, truth)
    transforms = {
        "LoFT": result.transform,
        "LoFT, rigid": loft.match_images(a, b, model="rigid").transform,
        "SIFT": peer,
        "SIFT + ECC": ecc(a, b, peer),
        "ECC from the truth": ecc(a, b, truth),
    }
    errors = {name: corner_error(found, truth, a.shape) for name, found in transforms.items()}
    return errors | {"corner_se": result.corner_se, "warned": bool(result.warnings)}


def registration() -> str:
    rng, records, shares, precision = np.random.default_rng(1), [], [], []
    for name in HELD_OUT * TURNS:
        first = crop(name, 400)
        # OpenCV's rigid ECC cannot make a quarter turn. Keypoints do not mind the angle.
        second, truth = moved(first, degrees=rng.uniform(-60, 60), shift=rng.uniform(-10, 10, 2))
        for noise in NOISES:
            a, b = (noisy(rng, image, noise) for image in (first, second))
            records.append({"photograph": name, "noise": noise} | trial(a, b, truth))
    table = pd.DataFrame(records)
    table.to_csv(
        RESULTS / "matching-registration.csv", index=False, float_format="%.4g", lineterminator="\n"
    )
    both = table[(table.noise != 0) & np.isfinite(table.LoFT)]
    overall = [ratio(both.LoFT, both[peer]) for peer in ("ECC from the truth", "SIFT + ECC")]
    for noise, part in table.groupby("noise", sort=False):
        row = {"Noise": noise}
        for method in "LoFT", "LoFT, rigid", "SIFT", "SIFT + ECC":
            row[method] = f"{(part[method] <= 1).sum()} ({(part[method] <= 1).mean():.0%})"
        ours, theirs = part.LoFT <= 1, part["SIFT + ECC"] <= 1
        row["LoFT alone, SIFT + ECC alone"] = f"{sum(ours & ~theirs)}, {sum(theirs & ~ours)}"
        found = part[np.isfinite(part.LoFT)]
        shares.append(row | {"LoFT over 3 px off, unwarned": (~found.warned[found.LoFT > 3]).sum()})
        precision.append(
            {
                "Noise": noise,
                "Median error": f"{part.LoFT.median():.3f} px",
                "LoFT / ECC": ratio(part.LoFT, part["ECC from the truth"]),
                "LoFT, rigid / ECC": ratio(part["LoFT, rigid"], part["ECC from the truth"]),
                "Error / `corner_se`": ratio(found.LoFT, found.corner_se),
            }
        )
    return f"""\
**Pairs registered within 1 px, of {len(HELD_OUT) * TURNS}.** Each of {len(HELD_OUT)} photographs
that played no part in tuning is cut to at most 400 px a side, then turned and shifted at random,
{TURNS} times. Both images get white noise, in grey levels of 255 and clipped to 8 bits, or photon
noise with {PHOTONS} photons in a white pixel. The error is the mean distance of the four corners
from their true places. "LoFT" is `match_images` with its defaults. SIFT fits a similarity by
RANSAC, and gets the best of pre-blurs of {", ".join(map(str, BLURS))} px, with hindsight. OpenCV's
ECC then refines that on the pixels. "LoFT, rigid" is given `model="rigid"`.

{markdown(shares)}
**Precision.** Median ratios, with 90% intervals, of LoFT's error to that of ECC *started from the
true transform*, and to its own standard error. A pair that LoFT misses counts as infinitely far
off, except in the last column. In both tables ECC is told that the motion is rigid, so "LoFT,
rigid" is its like. It takes up to 50 steps, until its correlation changes by less than a millionth;
in a scene too faint to be found, it stays near its start. Over the {len(both)} noisy pairs to which
LoFT gives a transform, the default's ratio is {overall[0]}; it is {overall[1]} to the error of
SIFT + ECC.

{markdown(precision)}"""


def ratio(ours: pd.Series, theirs: pd.Series) -> str:
    """The median ratio, and a 90% interval for it."""
    ratios = (ours / theirs).to_numpy(float)
    low, high = stats.quantile_test(ratios).confidence_interval(0.9)
    return f"{np.median(ratios):.2f} ({low:.2f}-{high:.2f})"


def outcomes(label: str, results: list[tuple[loft.MatchResult, np.ndarray]]) -> dict[str, object]:
    errors = np.array([corner_error(r.transform, truth, r.shape_a) for r, truth in results])
    wrong, warned = (
        np.isfinite(errors) & (errors > 1),
        np.array([bool(r.warnings) for r, _ in results]),
    )
    return {
        "Case": label,
        "Pairs": len(results),
        "Within 1 px": np.sum(errors <= 1),
        "No transform": np.sum(np.isinf(errors)),
        "Further off, warned": np.sum(wrong & warned),
        "Further off, unwarned": np.sum(wrong & ~warned),
    }


def stamped(image: np.ndarray, time: str) -> np.ndarray:
    return image + writing(image.shape, f"2024-05-01 {time}", (6, 4), 20) * (255 - image)


# The longest drift on each axis, in pixels, and what is done to the two frames.
CHANGES = {
    "Short drift, fixed pattern noise": (
        2,
        lambda rng, a, b: map(pattern_noise(rng, a.shape), (a, b)),
    ),
    "Row noise, new in each frame": (12, lambda rng, *pair: pair + rng.normal(0, 25, (2, 300, 1))),
    "Time stamps": (12, lambda rng, a, b: (stamped(a, "10:42:07"), stamped(b, "10:47:31"))),
    "Ten times the exposure, saturated": (12, lambda rng, a, b: (a / 5, np.minimum(2 * b, 255))),
}


def artefacts() -> str:
    rng, rows, images = np.random.default_rng(1), [], [crop(name, 300) for name in HELD_OUT]
    for artefact in ARTEFACTS:
        results = []
        for image in images:
            second, truth = moved(image, shift=rng.uniform(-12, 12, 2), degrees=rng.uniform(-1, 1))
            add = artefact(rng, image.shape)
            pair = (add(rng.normal(frame, 3)) for frame in (image, second))
            results.append((loft.match_images(*pair), truth))
        rows.append(outcomes(f"Fixed {artefact.__name__.replace('_', ' ')}", results))
    peers = []
    for overlap in 0.2, 0.1:
        results, found = [], 0
        for image in (crop(name, 700) for name in HELD_OUT):
            width = int(image.shape[1] / (2 - overlap))
            truth = motion((1, 1), (-5, width - image.shape[1]))
            a, b = noisy(rng, image[:-5, :width], 3), noisy(rng, image[5:, -width:], 3)
            results.append((loft.match_images(a, b), truth))
            found += corner_error(sift(a, b, truth), truth, a.shape) <= 1
        rows.append(outcomes(f"Tiles that overlap by {overlap:.0%}", results))
        peers.append(found)
    strangers = [
        loft.match_images(noisy(rng, a, noise), noisy(rng, b, noise)).transform is not None
        for a, b in combinations(images, 2)
        for noise in NOISES[:-1]
    ]
    for label, (reach, change) in CHANGES.items():
        results = []
        for image in images:
            second, truth = moved(image, shift=rng.uniform(-reach, reach, 2))
            pair = change(rng, *rng.normal([image, second], 3))
            results.append((loft.match_images(*pair), truth))
        rows.append(outcomes(label, results))
    return f"""\
The held-out photographs, with noise of 3 grey levels. In the first rows the scene drifts by up to
12 px and 1° behind something that is fixed in both frames; `tests/pictures.py` draws each kind.
In the last four it only shifts; the short drift is of up to 2 px on each axis.

{markdown(rows)}
SIFT registers {peers[0]} and {peers[1]} of the two sets of tiles within 1 px. Of {len(strangers)}
pairs of unrelated photographs, with noise from 0 to 150, {sum(strangers)} are given a transform.
"""
