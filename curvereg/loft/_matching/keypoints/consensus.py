"""Find the transforms that many matches agree on.

Points are complex numbers, as in `transforms`. Each match carries a turn and a zoom of its own, and
so proposes a whole transform: no random sampling is needed.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg.loft._matching.keypoints.matches import Matches
from curvereg.loft._matching.transforms import MODELS, fit, local_factor, project

# Samples of the matches that propose and that vote, so that time does not grow with their square.
_PROPOSERS, _VOTERS = 128, 512
_TRIES = 4  # room for the scene, something fixed, and two look-alikes
_AGREEMENT = 0.3  # how far a match's own turn and zoom may be from the transform's, relatively
_CREDIBLE = 1e-3  # a match with a lower p-value is not counted as evidence of a transform
_FEW_SITES = 4  # twice as many as fix a similarity
_MANY_SITES = 15  # more than chance gave any pair of unrelated photographs


class Consensus(NamedTuple):
    """A transform of (row, column, 1), and the matches that agree with it."""

    model: str
    transform: Array
    inliers: Array
    score: float
    supported: bool  # by more separate places than chance would give


def find_consensuses(matches: Matches, tolerance: float) -> list[Consensus]:
    """Grow the best-backed proposals, each from matches that no earlier one took. Best first."""
    if (last := len(matches.a) - 1) < 1:
        return []
    # More of the proposers come from the top.
    proposers = np.unique((last * np.linspace(0, 1, _PROPOSERS) ** 2).astype(np.intp))
    voters = np.unique(np.linspace(0, last, _VOTERS).astype(np.intp))
    backers = _backers(matches, proposers[:, None], voters, tolerance)
    grown, taken = [], np.zeros(last + 1, bool)
    for _ in range(_TRIES):
        votes = backers[:, ~taken[voters]].sum(axis=1) * ~taken[proposers]
        if votes.max() < max(3, backers.sum(axis=1).max() / 20):
            break
        group = _backers(matches, proposers[votes.argmax()], np.arange(last + 1), tolerance)
        guess = fit("similarity", matches.a[group], matches.b[group])
        found = _grow(matches, "similarity", guess, tolerance)
        wider = _grow(matches, "homography", found.transform, tolerance)
        # A homography must take in more matches, or leave clearly smaller misses.
        count = wider.inliers.sum()
        if (
            wider.supported
            and count >= _MANY_SITES
            and count - found.score > 1.5 * (count - wider.score) + 2
        ):
            found = wider
        grown.append(found)
        taken |= found.inliers | group
    return sorted(grown, key=lambda found: (not found.supported, -found.score))


def _backers(matches: Matches, proposer: Array, voters: Array, tolerance: float) -> Array:
    """Whether each voter lies about where a proposer's own turn and zoom would put it."""
    factor = matches.factor[proposer]
    reach = factor * (matches.a[voters] - matches.a[proposer])
    miss = np.abs(matches.b[voters] - matches.b[proposer] - reach)
    alike = np.abs(matches.factor[voters] - factor) < _AGREEMENT * np.abs(factor)
    return alike & (miss < tolerance + 0.1 * np.abs(reach))


def _grow(matches: Matches, model: str, transform: Array, tolerance: float) -> Consensus:
    """Refit with a wide tolerance while that takes in more matches, then tighten it."""
    for width, rounds in (4 * tolerance, 8), (2 * tolerance, 1), (tolerance, 2):
        count = 0
        for _ in range(rounds):
            weights = closeness(matches, transform, width) ** 2
            before, count = count, int(np.count_nonzero(weights))
            if count < MODELS[model] or (count <= 1.02 * before and width > tolerance):
                break
            used = weights > 0
            transform = fit(model, matches.a[used], matches.b[used], weights[used])
    scores = closeness(matches, transform, tolerance)
    return Consensus(model, transform, scores > 0, scores.sum(), _is_supported(matches, scores > 0))


def closeness(matches: Matches, transform: Array, tolerance: float) -> Array:
    """From 1 for a perfect fit to 0 for a match too far off in place, turn or zoom."""
    miss = np.abs(project(transform, matches.a) - matches.b) / tolerance
    off = np.abs(local_factor(transform, matches.a) - matches.factor) / np.abs(matches.factor)
    return np.where((miss < 1) & (off < _AGREEMENT), 1 - miss**2, 0)


def _is_supported(matches: Matches, inliers: Array) -> bool:
    """Ask for many sites, or for a few if a good share of the matches agree.

    Patches that overlap much agree even when they are wrong, so they count as one site.
    """
    left = np.flatnonzero(inliers & matches.informative & (matches.pvalues > _CREDIBLE))
    left = left[np.argsort(matches.radius[left], kind="stable")]
    needed = np.clip(len(inliers) // (inliers.sum() + 1), _FEW_SITES, _MANY_SITES)
    for _ in range(needed - 1):
        left = left[np.abs(matches.a[left] - matches.a[left[:1]]) > matches.radius[left] / 2]
    return left.size > 0
