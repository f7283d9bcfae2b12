"""Pair up two sets of descriptors, in memory that does not grow with the number of pairs."""

from collections.abc import Callable

import numpy as np

from curvereg._core.arrays import Array, row_slices
from curvereg._core.paper.search import phases
from curvereg.loft._descriptor.filters import product

_LOW = 5  # frequencies in the first, coarse look at all pairs
_TURNS = 10  # angles of that look in half a turn
_SHORTLIST = 4  # partners of each point that get the exact search over angles
_BLOCK = 64, 1024  # rows and columns of the table of pairs that are scored at one time


def as_vectors(coeffs: Array) -> Array:
    """View the last two axes, rings and frequencies, as one axis of real numbers."""
    parts = np.ascontiguousarray(coeffs).view(coeffs.real.dtype)
    return parts.reshape(*parts.shape[:-2], parts.shape[-2] * parts.shape[-1])


def _normalised(coeffs: Array) -> Array:
    """Scale each descriptor to length 1."""
    length = np.linalg.norm(as_vectors(coeffs), axis=-1)
    return coeffs / np.maximum(length, 1e-20)[:, None, None]


def shortlist(a: Array, b: Array, progress: Callable[[float], object]) -> tuple[Array, Array]:
    """The pairs worth a close look: the best few for each of `a`, and the best for each of `b`.

    Pairs are ranked by the correlation of their low frequencies, at the best of a few angles.
    """
    a, b = _normalised(a[..., :_LOW]), _normalised(b[..., :_LOW])
    turns = phases(np.pi / _TURNS * np.arange(_TURNS), _LOW).astype(a.dtype)[:, None, None]
    odd_b, even_b = as_vectors(b[..., ::2]).T.copy(), as_vectors(b[..., 1::2]).T.copy()
    keep = min(_SHORTLIST, len(b))
    for_a, for_b = np.empty((len(a), keep), np.intp), np.zeros(len(b), np.intp)
    best_for_b = np.full(len(b), -np.inf, np.float32)
    for rows in row_slices(len(a), 1, _BLOCK[0]):
        progress(rows.start / len(a))
        turned = a[rows] * turns
        odd_a, even_a = as_vectors(turned[..., ::2]), as_vectors(turned[..., 1::2])
        scores = np.full((rows.stop - rows.start, len(b)), -np.inf, np.float32)
        for columns in row_slices(len(b), 1, _BLOCK[1]):
            for odd, even in zip(odd_a, even_a, strict=True):
                # Half a turn more only flips the sign of the odd frequencies.
                both = product(odd, odd_b[:, columns])
                np.abs(both, out=both)
                both += product(even, even_b[:, columns])
                np.maximum(scores[:, columns], both, out=scores[:, columns])
        better = np.flatnonzero((top := scores.max(axis=0)) > best_for_b)
        for_b[better], best_for_b[better] = (
            rows.start + scores[:, better].argmax(axis=0),
            top[better],
        )
        for rank in range(keep):
            for_a[rows, rank] = columns = scores.argmax(axis=1)
            scores[np.arange(len(scores)), columns] = -np.inf
    codes = np.arange(len(a))[:, None] * len(b) + for_a, for_b * len(b) + np.arange(len(b))
    return np.divmod(np.union1d(*codes), len(b))


def mutual_best(first: Array, second: Array, score: Array) -> Array:
    """Indices of the pairs that score highest for both of their ends, best first."""
    order = np.argsort(-score, kind="stable")
    left, right = (np.unique(end[order], return_index=True)[1] for end in (first, second))
    return order[np.intersect1d(left, right)]
