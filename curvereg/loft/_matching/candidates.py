"""Gather transforms from keypoints, correlation and patterns of spots; try each on the pixels."""

from typing import NamedTuple

from curvereg._core.arrays import Array
from curvereg.loft._matching.keypoints.consensus import find_consensuses
from curvereg.loft._matching.keypoints.matches import Matches
from curvereg.loft._matching.overlap.agreement import Agreement, judge
from curvereg.loft._matching.overlap.overlay import lay_over
from curvereg.loft._matching.overlap.polish import TRIAL_PIXELS, Polished, Tick, polish
from curvereg.loft._matching.scene import Scene
from curvereg.loft._matching.shifts import propose_shifts, propose_turn
from curvereg.loft._matching.spots import LEAST_SPOTS, propose_pattern
from curvereg.loft._matching.transforms import MODELS

_PROMISING, _PROMISING_SHARE = 5.0, 0.35  # what a bare proposal needs in order to be refined
_CONVINCING, _AMPLE = 0.85, 20  # a share and evidence that end the search for weaker proposals
_RIVAL = 0.35  # the correlation from which a shift is tried even so


class Candidate(NamedTuple):
    """A transform that may be the answer, refined on a small copy of the overlap."""

    fit: Polished
    agreement: Agreement

    @property
    def rank(self) -> float:
        """Higher is better. Where all agrees, closeness decides, less margins for chance."""
        share, correlation, evidence, *_, only_noise = self.agreement
        margins = 4 / evidence + 0.01 * MODELS[self.fit.model]
        return only_noise + share + correlation - margins

    def is_near(self, transform: Array, pixels: float = 1.0) -> bool:
        """Whether another transform is within so many pixels of that small copy."""
        return self.fit.gap(transform) < pixels * self.fit.overlay.step


def find_candidates(
    a: Scene, b: Scene, matches: Matches, tick: Tick, *, moving: bool = False
) -> list[Candidate]:
    """The distinct transforms that chance does not explain, best first.

    With `moving`, the scenes are the moving parts of two frames.
    """
    found: list[Candidate] = []

    def consider(transform: Array, model: str = "similarity", backers: int = 0) -> None:
        backed = backers > 0 and not moving
        if any(other.is_near(transform) for other in found):
            return
        rough = model == "rigid"  # a turn is proposed too roughly to be judged as it stands
        if not (backed or rough or is_promising(a, b, transform, moving=moving)):
            return
        fit = polish(a, b, transform, model, tick, auto=backed)
        if fit and not any(other.is_near(fit.transform) for other in found):
            agreement = judge(fit.overlay, faded=moving)
            if _is_enough(agreement, backers, moving):
                found.append(Candidate(fit, agreement))

    def convinced() -> bool:
        return any(it.share > _CONVINCING and it.evidence > _AMPLE for _, it in found)

    groups = find_consensuses(matches, 3 * b.scale)
    for group in groups:
        if group.supported:
            consider(group.transform, "similarity" if moving else group.model, group.inliers.sum())
    for transform, correlation in propose_shifts(a, b, moving=moving):
        if correlation > _RIVAL or not convinced():
            consider(transform)
    for group in groups:
        if not (group.supported or convinced()):
            consider(group.transform)
    if not convinced() and (pattern := propose_pattern(a, b)) is not None:
        consider(pattern, backers=2 * LEAST_SPOTS)
    if not (convinced() or moving):
        consider(propose_turn(a, b), "rigid")
    # A round thing or a straight edge fits just as well after sliding along itself.
    for slid in [other.fit.slid for other in found if other.fit.slid is not None][:1]:
        consider(slid)
    return sorted(found, key=lambda candidate: -candidate.rank)


def _is_enough(found: Agreement, backers: int, moving: bool) -> bool:
    if moving:  # remnants of the fixed part keep the share low
        return found.share > 0.2 and found.evidence > 12 and found.assent >= 3
    if found.only_noise:
        return True
    if backers:  # the more matches speak for it, the less of the overlap needs to agree
        return found.share * backers > 3 and found.evidence > 4
    # Unrelated photographs reach an evidence of 8.5, and a few stars that line up reach 5 cells.
    widely = found.share * found.assent - 2 * found.dissent > 6.5
    return widely and found.share > 0.6 and found.evidence > 10


def is_promising(a: Scene, b: Scene, transform: Array, *, moving: bool) -> bool:
    """Whether the overlap under a transform, as it stands, correlates beyond chance."""
    if (overlay := lay_over(a, b, transform, TRIAL_PIXELS)) is None:
        return False
    found = judge(overlay, faded=moving)
    return found.evidence > _PROMISING and found.share > (0 if moving else _PROMISING_SHARE)
