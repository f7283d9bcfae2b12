"""Find the one transform that most matches agree on, or decide that there is none.

A point is the complex number ``row + i column`` here, so that a counter-clockwise turn with a zoom
is a product. Each match carries such a factor of its own, and so proposes a whole transform: no
random sampling is needed.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array

MODELS = ("auto", "similarity", "homography")
_PROPOSERS, _VOTERS, _TRIES = 128, 512, 3
_AGREEMENT = 0.3  # how far a match's own turn and zoom may be from the transform's, relatively
_LEAST_SITES = {"similarity": 4, "homography": 7}
_MANY_SITES = 15


class Matches(NamedTuple):
    """Matches, best first."""

    a: Array
    b: Array
    factor: Array  # zoom * exp(i angle)
    radius: Array  # of the patch, in the first image
    credible: Array  # informative, and not rejected by its own test


class Consensus(NamedTuple):
    """A transform of (row, column, 1), and the matches that agree with it."""

    model: str
    transform: Array
    inliers: Array
    score: float


def as_complex(points: Array) -> Array:
    """Turn a last axis of (row, column) into complex numbers."""
    return points[..., 0] + 1j * points[..., 1]


def project(transform: Array, z: Array) -> Array:
    """Apply a transform. Points on or beyond its horizon have no image, and give NaN."""
    row, column, depth = (m[0] * z.real + m[1] * z.imag + m[2] for m in transform)
    return (row + 1j * column) * (1 / np.where(depth > 1e-9, depth, np.nan))


def local_factor(transform: Array, z: Array) -> Array:
    """The turn and zoom that best stand for the transform near `z`."""
    down = project(transform, z + 0.5) - project(transform, z - 0.5)
    across = project(transform, z + 0.5j) - project(transform, z - 0.5j)
    return (down - 1j * across) / 2


def find_consensus(matches: Matches, model: str, tolerance: float) -> Consensus | None:
    """Grow the best-backed proposals, and keep the best if enough separate places support it."""
    if len(matches.a) < _LEAST_SITES["similarity"]:
        return None
    best, taken = None, np.zeros(len(matches.a), bool)
    proposers, votes = _proposals(matches, tolerance)
    for _ in range(_TRIES):
        open_ = np.flatnonzero(~taken[proposers])
        if not open_.size or (best and votes[open_].max() < best.inliers.mean() / 2):
            break
        proposer = proposers[open_[votes[open_].argmax()]]
        found = _grow(matches, "similarity", _first_guess(matches, proposer, tolerance), tolerance)
        if model != "similarity":
            wider = _grow(matches, "homography", found.transform, tolerance)
            count = wider.inliers.sum()
            closer = count - found.score > 1.5 * (count - wider.score) + 2
            better = closer and _is_supported(matches, wider)
            found = wider if better or model == "homography" else found
        taken |= found.inliers
        taken[proposer] = True
        if (best is None or found.score > best.score) and _is_supported(matches, found):
            best = found
    return best


def _backers(matches: Matches, proposer: Array, voters: Array, tolerance: float) -> Array:
    """Whether each voter lies about where a proposer's own turn and zoom would put it."""
    factor = matches.factor[proposer]
    reach = factor * (matches.a[voters] - matches.a[proposer])
    miss = np.abs(matches.b[voters] - matches.b[proposer] - reach)
    alike = np.abs(matches.factor[voters] - factor) < _AGREEMENT * np.abs(factor)
    return alike & (miss < tolerance + 0.1 * np.abs(reach))


def _proposals(matches: Matches, tolerance: float) -> tuple[Array, Array]:
    """Some matches, more of them from the top, and the share of all matches that back each."""
    last = len(matches.a) - 1
    proposers = np.unique((last * np.linspace(0, 1, _PROPOSERS) ** 2).astype(np.intp))
    voters = np.unique(np.linspace(0, last, _VOTERS).astype(np.intp))
    return proposers, _backers(matches, proposers[:, None], voters, tolerance).mean(axis=1)


def _first_guess(matches: Matches, proposer: Array, tolerance: float) -> Array:
    """The similarity through the proposer, with the median turn and zoom towards its backers."""
    a, b = matches.a - matches.a[proposer], matches.b - matches.b[proposer]
    backers = _backers(matches, proposer, np.arange(len(a)), tolerance)
    backers &= np.abs(a) > matches.radius[proposer] / 2
    factor = matches.factor[proposer]
    if backers.any():
        ratios = b[backers] / a[backers]
        factor = np.median(ratios.real) + 1j * np.median(ratios.imag)
    return _similarity(factor, matches.b[proposer] - factor * matches.a[proposer])


def _grow(matches: Matches, model: str, transform: Array, tolerance: float) -> Consensus:
    """Refit with a wide tolerance while that takes in more matches, then tighten it."""
    fit = _fit_similarity if model == "similarity" else _fit_homography
    for width, rounds in (4 * tolerance, 8), (2 * tolerance, 1), (tolerance, 2):
        count = 0
        for _ in range(rounds):
            weights = _closeness(matches, transform, width) ** 2
            before, count = count, int(np.count_nonzero(weights))
            if count < _LEAST_SITES[model] or (count <= 1.02 * before and width > tolerance):
                break
            used = weights > 0
            transform = fit(matches.a[used], matches.b[used], weights[used] / weights.sum())
    closeness = _closeness(matches, transform, tolerance)
    return Consensus(model, transform, closeness > 0, closeness.sum())


def _closeness(matches: Matches, transform: Array, tolerance: float) -> Array:
    """From 1 for a perfect fit to 0 for a match too far off in place, turn or zoom."""
    miss = np.abs(project(transform, matches.a) - matches.b) / tolerance
    off = np.abs(local_factor(transform, matches.a) - matches.factor) / np.abs(matches.factor)
    return np.where((miss < 1) & (off < _AGREEMENT), 1 - miss**2, 0)


def _similarity(factor: Array | complex, offset: Array | complex) -> Array:
    return np.array(
        [
            [factor.real, -factor.imag, offset.real],
            [factor.imag, factor.real, offset.imag],
            [0, 0, 1],
        ]
    )


def _fit_similarity(a: Array, b: Array, weights: Array) -> Array:
    middle_a, middle_b = weights @ a, weights @ b
    a, b = a - middle_a, b - middle_b
    factor = weights @ (b * a.conj()) / (weights @ np.abs(a) ** 2 + 1e-12)
    return _similarity(factor, middle_b - factor * middle_a)


def _fit_homography(a: Array, b: Array, weights: Array) -> Array:
    """Linear least squares, in coordinates that are centred and scaled for each image."""
    frames = [_similarity(z.std() + 1e-9, weights @ z) for z in (a, b)]
    a, b = (project(np.linalg.inv(frame), z) for frame, z in zip(frames, (a, b), strict=True))
    plain = np.array([a.real, a.imag, np.ones(len(a))])
    design = np.concatenate([plain, 1j * plain, -b * plain[:2]])
    weighted = design.conj() * weights
    entries = np.linalg.lstsq((weighted @ design.T).real, (weighted @ b).real)[0]
    return frames[1] @ np.append(entries, 1).reshape(3, 3) @ np.linalg.inv(frames[0])


def _is_supported(matches: Matches, found: Consensus) -> bool:
    """Ask for many sites, or for a few if a good share of the matches in the overlap agree."""
    sites = _count_sites(matches, found.inliers & matches.credible)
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
