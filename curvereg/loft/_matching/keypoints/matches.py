"""From two scenes to their mutual best keypoints, each with a p-value."""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg.loft._descriptor.locate import Progress
from curvereg.loft._matching.keypoints import refine
from curvereg.loft._matching.keypoints.consensus import Matches
from curvereg.loft._matching.keypoints.pairs import mutual_best, shortlist
from curvereg.loft._matching.keypoints.pyramid import Keypoints, detect
from curvereg.loft._matching.scene import Scene
from curvereg.loft._matching.transforms import as_complex

_CREDIBLE = 1e-3  # a match with a lower p-value is not counted as evidence of a transform


class PointPairs(NamedTuple):
    """The fields of a `MatchResult` that have one row a match, but for `inliers`."""

    points_a: Array
    points_b: Array
    angles: Array
    scales: Array
    radii: Array
    pvalues: Array
    informative: Array

    def as_matches(self) -> Matches:
        """The same, in the form in which transforms are fitted."""
        return Matches(
            as_complex(self.points_a),
            as_complex(self.points_b),
            self.scales * np.exp(1j * self.angles),
            self.radii,
            self.informative & (self.pvalues > _CREDIBLE),
        )


def match_keypoints(
    first: Scene, second: Scene, max_points: int, jitter: float, progress: Progress
) -> PointPairs:
    """Detect, describe, pair up, refine and test."""
    a = detect(first, refine.MARGIN, max_points, lambda done: progress(0.3 * done))
    b = detect(second, refine.MARGIN, max_points, lambda done: progress(0.3 + 0.3 * done))
    a, b, fit = _pair_up(a, b, lambda done: progress(0.6 + 0.4 * done))
    pvalues, informative = refine.judge(fit, first.sigma / a.scale, second.sigma / b.scale, jitter)
    return PointPairs(
        points_a=a.in_image(a.centres),
        points_b=b.in_image(fit.places),
        angles=fit.angle,
        scales=fit.zoom * b.scale / a.scale,
        radii=refine.LAYOUT.radius * a.scale,
        pvalues=pvalues,
        informative=informative,
    )


def _pair_up(
    a: Keypoints, b: Keypoints, progress: Progress
) -> tuple[Keypoints, Keypoints, refine.PatchFit]:
    """The keypoints that are each other's best partner, best first, and their refined fit."""
    if not (len(a.centres) and len(b.centres)):
        none: Array = np.empty(0, np.intp)
        return a.take(none), b.take(none), refine.PatchFit(np.empty((0, 2)), *np.empty((6, 0)))
    templates = refine.make_templates(a)
    progress(0.2)
    coeffs = refine.describe_keypoints(b)
    first, second = shortlist(templates.coeffs, coeffs, lambda done: progress(0.3 + 0.3 * done))
    score, angle = refine.score_pairs(templates, coeffs, first, second)
    progress(0.75)
    best = mutual_best(first, second, score)
    first, second = first[best], second[best]
    fit = refine.refine(templates.take(first), b.take(second), coeffs[second], angle[best])
    return a.take(first), b.take(second), fit
