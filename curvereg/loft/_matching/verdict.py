"""Choose among the candidates, refine the winner, and say what speaks against it."""

from collections.abc import Callable

import numpy as np

from curvereg._core.advice import Message
from curvereg._core.arrays import Array
from curvereg.loft._matching import doubts
from curvereg.loft._matching.candidates import Candidate, find_candidates, is_promising
from curvereg.loft._matching.fixed import (
    changed_shares,
    lag,
    moving_parts,
    on_separate_pixels,
    wins,
)
from curvereg.loft._matching.keypoints.matches import Matches
from curvereg.loft._matching.overlap.polish import Polished, Tick, polish
from curvereg.loft._matching.scene import Scene
from curvereg.loft._matching.spots import LEAST_SPOTS, has_few_spots
from curvereg.loft._matching.transforms import fit, project

#: Matches the keypoints of two scenes.
PairUp = Callable[[Scene, Scene], Matches]

_STILL = np.eye(3)
_DOUBTFUL = 0.6  # a share of agreement; true pairs of flat scenes are well above it
_PERFECT = 0.97  # and one that leaves nothing for a better transform to explain
_DISSENT = 2.0  # cells that plainly disagree; none does in the Oxford photographs
_CLOSE_RANK = 0.1  # ranks differ by about half this between two looks at one scene
_RIVALS = 3  # pixels of the trial; two nearer transforms are two models of one motion
_DISTINCT = 0.6  # pixels between two motions that are worth telling apart
_HELD = 0.2  # and between the motions with and without the noise that frames share
_PULL = 8.0  # pixels of the trial: a fixed pattern cannot draw a longer motion towards itself
_LAG = 0.2  # pixels of the trial; heavy JPEG, whose grid is fixed too, gives about half of it
_CHANGED = 0.15  # of the third band's blocks; JPEG and another exposure change fewer
_WORTH_A_LOOK = 0.3  # of either; the look doubles the time
_LEAST_WINS = 10  # blocks; each star of a field wins about three


def decide(
    a: Scene, b: Scene, matches: Matches, pair_up: PairUp, model: str, tick: Tick
) -> tuple[Polished | None, float | None, list[Message]]:
    """The scene's motion as the kind of transform that `model` names, its agreement, and doubts."""
    candidates = find_candidates(a, b, matches, tick)
    best, doubt = (candidates[0], _weakness(*candidates)) if candidates else (None, None)
    held = best.fit.transform if best else _STILL
    apart = on_separate_pixels(a, b)
    freed = next(iter(find_candidates(*apart, matches, tick)), None) if apart else None
    error = freed.fit.overlap_se if freed and not _weakness(freed) else np.inf
    if apart and freed and freed.fit.gap(held) > max(_HELD, 2 * error):
        (a, b), best, doubt = apart, freed, doubts.FIXED_PATTERN.format(freed.fit.gap(_STILL))
    elif (suspicion := _suspicion(a, b, best, bool(doubt or candidates[1:]))) >= _WORTH_A_LOOK:
        parts = moving_parts(a, b, tick)
        movers = find_candidates(*parts, pair_up(*parts), tick, moving=True)
        mover = next((found for found in movers if found.fit.gap(_STILL) > _DISTINCT), None)
        still = best if best and best.is_near(_STILL) else None
        if mover and _is_other_motion(*parts, mover, held):
            # A scene drifts as a whole. One thing that moves through a still scene is compact.
            if still and mover.agreement.spread < still.agreement.spread / 2.5:
                doubt = doubts.MOVING_OBJECT.format(mover.fit.gap(_STILL))
            else:
                doubt = doubts.FIXED_PATTERN.format(mover.fit.gap(_STILL))
                (a, b), best = parts, mover
        elif still and still.agreement.dissent > max(still.agreement.assent, _DISSENT):
            best, doubt = None, doubts.ONLY_FIXED
        elif suspicion > 1:
            doubt = doubt or doubts.MAYBE_FIXED
    if apart and best and best.fit.gap(_STILL) < _HELD < error:  # only the noise is still
        doubt = doubt or doubts.MAYBE_FIXED
    notes = [doubts.with_masks(doubt)] if doubt else []
    if best is None:
        if not notes and (has_few_spots(a) or has_few_spots(b)):
            notes.append(Message(doubts.FEW_SPOTS.format(LEAST_SPOTS)))
        return None, None, notes
    final = _refine(a, b, best.fit, model, tick)
    miss = best.fit.gap(final.transform)
    if model != "auto" and miss > max(best.fit.overlay.step / 2, 4 * best.fit.overlap_se):
        notes.append(doubts.too_narrow(model, miss))
    elif (margin := 2 * max(final.corner_se, best.fit.overlap_se)) > b.scale:
        notes.append(doubts.imprecise(margin))
    return final, best.agreement.share, notes


def _weakness(best: Candidate, *others: Candidate) -> str | None:
    if best.agreement.share < _DOUBTFUL or best.agreement.dissent >= _DISSENT:
        return doubts.PARTIAL.format(best.agreement.share)
    for other in others:
        close = other.rank > best.rank - _CLOSE_RANK or other.agreement.share > _PERFECT
        if close and not best.is_near(other.fit.transform, _RIVALS):
            return doubts.RIVAL.format(best.fit.gap(other.fit.transform))
    return None


def _suspicion(a: Scene, b: Scene, best: Candidate | None, contested: bool) -> float:
    """How strong the signs are that something stays put while the scene moves. 1 is plain."""
    if a.shape != b.shape:
        return 0.0
    # A homography may have bent to please both.
    unsure = best is None or (
        (contested or best.fit.model == "homography") and not best.agreement.only_noise
    )
    signs = [_WORTH_A_LOOK * (unsure and is_promising(a, b, _STILL, moving=True))]
    if best and best.is_near(_STILL, _PULL):
        # A faint scene lags little behind a strong pattern, which makes the frames almost alike.
        unlike = 1 - best.agreement.correlation if best.fit.gap(_STILL) < _HELD else 1
        signs.append(lag(best.fit.overlay) / np.clip(unlike, _LAG / 10, _LAG))
    if best and best.fit.gap(_STILL) <= _DISTINCT:  # the scene may be too far off to lag
        changed = changed_shares(best.fit.overlay)
        signs += [sum(changed[2:3]) / _CHANGED, _WORTH_A_LOOK * any(changed)]
    return max(signs)


def _is_other_motion(a: Scene, b: Scene, mover: Candidate, usual: Array) -> bool:
    """Whether a motion explains some of the moving parts far better than the `usual` one does.

    Chance, and remnants of what is fixed, do that as often when it is run backwards. The less of
    the parts it explains, the more such remnants they hold.
    """
    ways = mover.fit.transform, np.linalg.inv(mover.fit.transform)
    forwards, backwards = (wins(a, b, way, usual).sum() for way in ways)
    least = _LEAST_WINS + 2 * backwards / mover.agreement.share**2
    return bool(mover.fit.gap(usual) > _DISTINCT and forwards > least)


def _refine(a: Scene, b: Scene, start: Polished, model: str, tick: Tick) -> Polished:
    landed, auto = project(start.transform, start.overlap), model == "auto"
    if auto:  # keypoints may have asked for a homography that the pixels do not bear out
        bent = start.gap(fit("similarity", start.overlap, landed)) > 3 * start.overlap_se
        model = start.model if bent else "similarity"
    transform = fit(model, start.overlap, landed)
    final = polish(a, b, transform, model, tick, auto=auto, final=True)
    return final or start._replace(transform=transform, model=model)
