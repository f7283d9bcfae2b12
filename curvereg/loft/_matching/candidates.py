"""Gather transforms from keypoints, correlation and patterns of spots; try each on the pixels."""

from collections.abc import Callable
from typing import NamedTuple

from curvereg._core.arrays import Array
from curvereg.loft._matching.keypoints.consensus import Consensus
from curvereg.loft._matching.overlap.agreement import Agreement, judge
from curvereg.loft._matching.overlap.bands import compare_bands
from curvereg.loft._matching.overlap.polish import Polished, polish
from curvereg.loft._matching.scene import Scene
from curvereg.loft._matching.shifts import propose_shifts
from curvereg.loft._matching.spots import propose_pattern
from curvereg.loft._matching.transforms import gap

#: Called often, so that the work can report progress and be cancelled.
Tick = Callable[[], object]

TRIAL_PIXELS = 90_000  # an overlap is averaged down to this to try a transform on it
_SAME = 1.0  # pixels of that overlap, within which two transforms are one
_CONVINCING = 0.85  # a share that leaves no need to look for weaker proposals
_RIVAL = 0.35  # the correlation from which a shift is tried even so


class Bar(NamedTuple):
    """The least that the pixels must show, in the terms of `Agreement`."""

    share: float
    evidence: float
    assent: float

    def is_met(self, agreement: Agreement) -> bool:
        """Whether all three are reached."""
        return all(getattr(agreement, name) >= least for name, least in self._asdict().items())


# For a transform that only the pixels speak for. Unrelated photographs stay below it.
_ALONE = Bar(0.6, 10.0, 5.0)
# For one that keypoints or spots have shown to be no accident: the pixels must not refute it.
_BACKED = Bar(0.0, 4.0, 0.0)
# For the motion in what is left of two frames. Remnants of the fixed part keep the share low.
_MOVING = Bar(0.2, 12.0, 3.0)


class Candidate(NamedTuple):
    """A transform that may be the answer, refined on a small copy of the overlap."""

    fit: Polished
    agreement: Agreement

    @property
    def rank(self) -> float:
        """Higher is better. Where all agrees, closeness decides, less a margin for chance."""
        share, correlation, evidence, *_ = self.agreement
        return share + correlation - 4 / max(evidence, 1)

    def gap(self, transform: Array) -> float:
        """How far another transform is from this one over the overlap, in pixels."""
        return gap(self.fit.transform, transform, self.fit.overlap)

    def is_near(self, transform: Array) -> bool:
        """Whether another transform is much the same."""
        return self.gap(transform) < _SAME * self.fit.bands[0].step


def find_candidates(
    a: Scene, b: Scene, consensuses: list[Consensus], tick: Tick, *, moving: bool = False
) -> list[Candidate]:
    """The distinct transforms that chance does not explain, best first.

    With `moving`, the scenes are the moving parts of two frames.
    """
    found: list[Candidate] = []
    alone, backed = (_MOVING, _MOVING) if moving else (_ALONE, _BACKED)

    def consider(transform: Array, model: str, bar: Bar) -> None:
        if any(other.is_near(transform) for other in found):
            return
        if bar is not _BACKED and evidence(a, b, transform) < bar.evidence / 2:
            return
        fit = polish(a, b, transform, model, TRIAL_PIXELS, widen=bar is _BACKED, tick=tick)
        if fit is None or any(other.is_near(fit.transform) for other in found):
            return
        candidate = Candidate(fit, judge(fit.bands))
        if bar.is_met(candidate.agreement):
            found.append(candidate)

    def convinced() -> bool:
        return any(other.agreement.share > _CONVINCING for other in found)

    for consensus in consensuses:
        if consensus.supported:
            consider(consensus.transform, "similarity" if moving else consensus.model, backed)
    for transform, correlation in propose_shifts(a, b, moving=moving):
        if correlation > _RIVAL or not convinced():
            consider(transform, "similarity", alone)
    for consensus in consensuses:
        if not (consensus.supported or convinced()):
            consider(consensus.transform, "similarity", alone)
    tick()
    for transform in [] if convinced() else propose_pattern(a, b):
        consider(transform, "similarity", backed)
    return sorted(found, key=lambda candidate: -candidate.rank)


def evidence(a: Scene, b: Scene, transform: Array) -> float:
    """How far the overlap under a transform, as it stands, correlates beyond chance."""
    bands = compare_bands(a, b, transform, TRIAL_PIXELS)
    return max(judge(bands).evidence, 0) if bands else 0.0
