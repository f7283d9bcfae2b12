"""Find the transforms that many matches agree on.

Points are complex numbers, as in `transforms`. Each match carries a turn and a zoom of its own, and
so proposes a whole transform: no random sampling is needed.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg.loft._matching.keypoints.matches import Matches
from curvereg.loft._matching.transforms import fit, local_factor, project, similarity

# Samples of the matches that propose and that vote, so that time does not grow with their square.
_PROPOSERS, _VOTERS = 128, 512
_TRIES = 4  # room for the scene, something fixed, and two look-alikes
_AGREEMENT = 0.3  # how far a match's own turn and zoom may be from the transform's, relatively
_LEAST_SITES = {"similarity": 4, "homography": 7}  # about twice as many as fix the transform
_CREDIBLE = 1e-3  # a match with a lower p-value is not counted as evidence of a transform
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
    if len(matches.a) < 2:
        return []
    grown, taken = [], np.zeros(len(matches.a), bool)
    proposers, backers = _proposals(matches, tolerance)
    for _ in range(_TRIES):
        votes = backers[:, ~taken[_voters(matches)]].sum(axis=1) * ~taken[proposers]
        if votes.max() < max(3, backers.sum(axis=1).max() / 20):
            break
        proposer = proposers[votes.argmax()]
        found = _grow(matches, "similarity", _first_guess(matches, proposer, tolerance), tolerance)
        wider = _grow(matches, "homography", found.transform, tolerance)
        # A homography must take in more matches, or leave clearly smaller misses.
        count = wider.inliers.sum()
        if wider.supported and count - found.score > 1.5 * (count - wider.score) + 2:
            found = wider
        grown.append(found)
        taken |= found.inliers | _backers(matches, proposer, np.arange(len(taken)), tolerance)
    return sorted(grown, key=lambda found: (not found.supported, -found.score))


def _backers(matches: Matches, proposer: Array, voters: Array, tolerance: float) -> Array:
    """Whether each voter lies about where a proposer's own turn and zoom would put it."""
    factor = matches.factor[proposer]
    reach = factor * (matches.a[voters] - matches.a[proposer])
    miss = np.abs(matches.b[voters] - matches.b[proposer] - reach)
    alike = np.abs(matches.factor[voters] - factor) < _AGREEMENT * np.abs(factor)
    return alike & (miss < tolerance + 0.1 * np.abs(reach))


def _voters(matches: Matches) -> Array:
    return np.unique(np.linspace(0, len(matches.a) - 1, _VOTERS).astype(np.intp))


def _proposals(matches: Matches, tolerance: float) -> tuple[Array, Array]:
    """Some matches, more of them from the top, and which voters back each."""
    last = len(matches.a) - 1
    proposers = np.unique((last * np.linspace(0, 1, _PROPOSERS) ** 2).astype(np.intp))
    return proposers, _backers(matches, proposers[:, None], _voters(matches), tolerance)


def _first_guess(matches: Matches, proposer: Array, tolerance: float) -> Array:
    """The similarity through the proposer, with the median turn and zoom towards its backers."""
    a, b = matches.a - matches.a[proposer], matches.b - matches.b[proposer]
    backers = _backers(matches, proposer, np.arange(len(a)), tolerance)
    backers &= np.abs(a) > matches.radius[proposer] / 2
    factor = matches.factor[proposer]
    if backers.any():
        ratios = b[backers] / a[backers]
        factor = np.median(ratios.real) + 1j * np.median(ratios.imag)
    return similarity(factor, matches.b[proposer] - factor * matches.a[proposer])


def _grow(matches: Matches, model: str, transform: Array, tolerance: float) -> Consensus:
    """Refit with a wide tolerance while that takes in more matches, then tighten it."""
    for width, rounds in (4 * tolerance, 8), (2 * tolerance, 1), (tolerance, 2):
        count = 0
        for _ in range(rounds):
            weights = closeness(matches, transform, width) ** 2
            before, count = count, int(np.count_nonzero(weights))
            if count < _LEAST_SITES[model] or (count <= 1.02 * before and width > tolerance):
                break
            used = weights > 0
            transform = fit(model, matches.a[used], matches.b[used], weights[used])
    scores = closeness(matches, transform, tolerance)
    found = Consensus(model, transform, scores > 0, scores.sum(), False)
    return found._replace(supported=_is_supported(matches, found))


def closeness(matches: Matches, transform: Array, tolerance: float) -> Array:
    """From 1 for a perfect fit to 0 for a match too far off in place, turn or zoom."""
    miss = np.abs(project(transform, matches.a) - matches.b) / tolerance
    off = np.abs(local_factor(transform, matches.a) - matches.factor) / np.abs(matches.factor)
    return np.where((miss < 1) & (off < _AGREEMENT), 1 - miss**2, 0)


def _is_supported(matches: Matches, found: Consensus) -> bool:
    """Ask for many sites, or for a few if a good share of the matches in the overlap agree."""
    credible = matches.informative & (matches.pvalues > _CREDIBLE)
    sites = _count_sites(matches, found.inliers & credible)
    if sites < _LEAST_SITES[found.model]:
        return False
    seen_in_b = _within(project(found.transform, matches.a), matches.b)
    seen_in_a = _within(project(np.linalg.pinv(found.transform), matches.b), matches.a)
    overlap = min(np.sum(seen | found.inliers) for seen in (seen_in_a, seen_in_b))
    return sites == _MANY_SITES or sites * found.inliers.sum() >= 1.2 * overlap


def _count_sites(matches: Matches, chosen: Array) -> int:
    """Patches that overlap much agree even when they are wrong, so they count as one site."""
    left = np.flatnonzero(chosen)
    left = left[np.argsort(matches.radius[left], kind="stable")]
    sites = 0
    while left.size and sites < _MANY_SITES:
        left = left[np.abs(matches.a[left] - matches.a[left[0]]) > matches.radius[left] / 2]
        sites += 1
    return sites


def _within(z: Array, others: Array) -> Array:
    """Whether each point is in the box that bounds `others`."""
    rows = (z.real >= others.real.min()) & (z.real <= others.real.max())
    return rows & (z.imag >= others.imag.min()) & (z.imag <= others.imag.max())
