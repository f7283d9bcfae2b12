"""Choose among the candidates, refine the winner, and say what speaks against it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from curvereg._core.advice import Message
from curvereg.loft._matching import doubts
from curvereg.loft._matching.candidates import (
    TRIAL_PIXELS,
    Candidate,
    Tick,
    evidence,
    find_candidates,
)
from curvereg.loft._matching.fixed import is_other_motion, moving_parts
from curvereg.loft._matching.keypoints.consensus import Consensus
from curvereg.loft._matching.overlap.agreement import changed_share, judge, leaves_structure
from curvereg.loft._matching.overlap.bands import compare_bands
from curvereg.loft._matching.overlap.polish import Polished, polish
from curvereg.loft._matching.scene import Scene
from curvereg.loft._matching.spots import LEAST_SPOTS, find_spots
from curvereg.loft._matching.transforms import MODELS, fit, gap, project

#: Matches the keypoints of two more scenes.
Rematch = Callable[[Scene, Scene], list[Consensus]]

_FINAL_PIXELS = 1_100_000  # more would buy precision beyond a hundredth of a pixel
_DOUBTFUL = 0.6  # a share of agreement; true pairs of flat scenes are well above it
_DISSENT = 2.0  # cells that plainly disagree; none does in the Oxford photographs
_CLOSE_RANK = 0.1  # ranks differ by about half this between two looks at one scene
_RIVALS = 3  # pixels of the trial; two nearer transforms are two models of one motion
_DISTINCT = 0.6  # pixels between two motions that are worth telling apart
_LAYERED = 8.0  # evidence for the identity, from which something may be fixed in the frames
_PULL = 8.0  # pixels: a fine fixed pattern cannot draw a longer motion towards itself
_CHANGED = 0.06  # the share of the overlap that may differ before that is worth a warning
_LEVER = 2.2  # a similarity errs about this many times more at the corners than overall
_IMPRECISE = 1.0  # pixels of standard error at the corners, for an image of a megapixel or less


class Decision(NamedTuple):
    """The transform, if there is one, and the warnings that go with it."""

    fit: Polished | None
    agreement: float | None
    notes: list[Message]


class _Choice(NamedTuple):
    winner: Candidate | None
    scenes: tuple[Scene, Scene]  # those that it was found on
    notes: list[Message]


def decide(
    a: Scene, b: Scene, consensuses: list[Consensus], rematch: Rematch, model: str, tick: Tick
) -> Decision:
    """Find the scene's motion, as a transform of the kind that `model` names."""
    candidates = find_candidates(a, b, consensuses, tick)
    best = candidates[0] if candidates else None
    choice = _look_past_fixed(a, b, best, rematch, tick) if _may_be_layered(a, b, best) else None
    winner, scenes, notes = choice or _Choice(best, (a, b), _weaknesses(a, b, candidates))
    if winner is None:
        return Decision(None, None, notes)
    final = _refine(*scenes, winner.fit, model, tick)
    miss = gap(final.transform, winner.fit.transform, winner.fit.overlap)
    if model != "auto" and miss > max(winner.fit.bands[0].step / 2, 4 * winner.fit.overlap_se):
        notes.append(doubts.too_narrow(model, miss))
    elif max(final.corner_se, _LEVER * final.overlap_se) > _IMPRECISE * max(
        1, np.sqrt(b.pixels.size / 1e6)
    ):
        notes.append(doubts.imprecise(final.corner_se))
    return Decision(final, max(winner.agreement.share, 0), notes)


def _weaknesses(a: Scene, b: Scene, candidates: list[Candidate]) -> list[Message]:
    if not candidates:
        count = min(len(find_spots(scene)[0]) for scene in (a, b))
        return [doubts.few_spots(count, LEAST_SPOTS)] if 0 < count < LEAST_SPOTS else []
    best, *others = candidates
    if best.agreement.share < _DOUBTFUL or best.agreement.dissent >= _DISSENT:
        return [doubts.partial(best.agreement.share)]
    if _is_held_back(a, b, best):
        return [doubts.HELD_BACK]
    for other in others:
        miss = best.gap(other.fit.transform)
        if other.rank > best.rank - _CLOSE_RANK and miss > _RIVALS * best.fit.bands[0].step:
            return [doubts.rival(miss)]
    return []


def _may_be_layered(a: Scene, b: Scene, best: Candidate | None) -> bool:
    """Whether the frames are partly alike as they lie, and `best` leaves something unexplained."""
    if a.shape != b.shape or (best and not leaves_structure(best.fit.bands)):
        return False
    return evidence(a, b, np.eye(3)) > _LAYERED


def _is_held_back(a: Scene, b: Scene, best: Candidate) -> bool:
    """Whether a short motion fits the finest detail worse than no motion does."""
    if a.shape != b.shape or not _DISTINCT < best.gap(np.eye(3)) < _PULL:
        return False
    still, moved = (
        np.average(bands[0].correlation, weights=bands[0].cover) if bands else 0
        for bands in (compare_bands(a, b, np.eye(3), TRIAL_PIXELS), best.fit.bands)
    )
    return bool(still > moved + 0.1)


def _look_past_fixed(
    a: Scene, b: Scene, best: Candidate | None, rematch: Rematch, tick: Tick
) -> _Choice | None:
    """Match what is left when all that stays put is faded. None if that changes nothing."""
    parts = moving_parts(a, b, tick)
    still = best is not None and best.is_near(np.eye(3))
    if best and not still and _holds(parts, best, tick):
        return None
    usual = best.fit.transform if best else np.eye(3)
    movers = find_candidates(*parts, rematch(*parts), tick, moving=True)
    mover = next((found for found in movers if found.gap(np.eye(3)) > _DISTINCT), None)
    if (
        mover
        and mover.gap(usual) > _DISTINCT
        and is_other_motion(parts, mover.fit.transform, usual, TRIAL_PIXELS)
    ):
        move = mover.gap(np.eye(3))
        # A scene drifts as a whole. One thing that moves through a still scene is compact.
        if best and still and mover.agreement.spread < best.agreement.spread / 3:
            return _Choice(best, (a, b), [doubts.moving_object(move)])
        return _Choice(mover, parts, [doubts.fixed_pattern(move)])
    if best is None or (mover and not still and mover.gap(usual) < 2 * _DISTINCT):
        return None
    changed = changed_share(compare_bands(*parts, usual, TRIAL_PIXELS))
    if changed <= _CHANGED or not (changed_share(best.fit.bands) or best.agreement.dissent >= 1):
        return None
    if still and best.agreement.dissent >= _DISSENT and changed > 1 - _DOUBTFUL:
        return _Choice(None, (a, b), [doubts.ONLY_FIXED])
    return _Choice(best, (a, b), [doubts.maybe_fixed(changed)])


def _holds(parts: tuple[Scene, Scene], best: Candidate, tick: Tick) -> bool:
    """Whether the moving parts agree under a transform, and do not pull it elsewhere."""
    again = polish(*parts, best.fit.transform, best.fit.model, TRIAL_PIXELS, tick=tick)
    if again is None or best.gap(again.transform) > _DISTINCT / 2:
        return False
    agreement = judge(again.bands)
    return agreement.share > _DOUBTFUL and changed_share(again.bands) <= _CHANGED


def _refine(a: Scene, b: Scene, start: Polished, model: str, tick: Tick) -> Polished:
    transform, kind = start.transform, start.model if model == "auto" else model
    if MODELS[kind] < MODELS[start.model]:
        transform = fit(kind, start.overlap, project(transform, start.overlap))
    widen = model == "auto"
    final = polish(a, b, transform, kind, _FINAL_PIXELS, widen=widen, cubic=True, tick=tick)
    return final or start._replace(transform=transform, model=kind)
