"""From two scenes to their mutual best keypoints, each with a p-value."""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg.loft._descriptor.locate import Progress
from curvereg.loft._matching.keypoints import refine
from curvereg.loft._matching.keypoints.pairs import mutual_best, shortlist
from curvereg.loft._matching.keypoints.pyramid import detect
from curvereg.loft._matching.scene import Scene
from curvereg.loft._matching.transforms import as_complex


class Matches(NamedTuple):
    """Matches, best first. Points are complex numbers, as in `transforms`."""

    a: Array
    b: Array
    factor: Array  # zoom * exp(i angle)
    radius: Array  # of the patch, in the first image
    pvalues: Array
    informative: Array


def match_keypoints(
    first: Scene, second: Scene, max_points: int, jitter: float, progress: Progress
) -> Matches:
    """Detect, describe, pair up, refine and test."""
    a = detect(first, refine.MARGIN, max_points, lambda done: progress(0.3 * done))
    b = detect(second, refine.MARGIN, max_points, lambda done: progress(0.3 + 0.3 * done))
    if not (len(a.centres) and len(b.centres)):
        return Matches(*(np.empty(0, kind) for kind in (complex,) * 3 + (float, float, bool)))
    templates = refine.make_templates(a)
    progress(0.7)
    coeffs = refine.describe_keypoints(b)
    ours, theirs = shortlist(templates.coeffs, coeffs, lambda done: progress(0.7 + 0.15 * done))
    score, angle = refine.score_pairs(templates, coeffs, ours, theirs)
    progress(0.9)
    best = mutual_best(ours, theirs, score)
    ours, theirs = ours[best], theirs[best]
    a, b = a.take(ours), b.take(theirs)
    fit = refine.refine(templates.take(ours), b, coeffs[theirs], angle[best])
    return Matches(
        as_complex(a.in_image(a.centres)),
        as_complex(b.in_image(fit.places)),
        fit.zoom * b.scale / a.scale * np.exp(1j * fit.angle),
        refine.LAYOUT.radius * a.scale,
        *refine.judge(fit, first.sigma / a.scale, second.sigma / b.scale, jitter),
    )
