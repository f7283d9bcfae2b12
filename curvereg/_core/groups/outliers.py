"""P-values from a population: how unusual is each curve's distance from the template?

Everything here works on the logarithms of the distances, whose law is then about symmetric.
"""

import numpy as np
from scipy import special

from curvereg._core.arrays import Array

# A spread measured on k curves is taken to be 1 + 8 / k times larger, as few curves can agree by
# chance. It is about the ratio of Student's 99.9% point to the normal one.
_FEW = 8
# With k curves above it, a chance gap is about spread / k: eight times that is no chance. Under two
# spreads it may part two variants of one shape, such as normal beats after a ventricular one.
_GAP_BY_CHANCE, _LEAST_GAP = 8, 2
# Beyond four spreads, or four times the median distance, a normal law leaves next to nothing, and
# heavy-tailed noise up to about 6%.
_FENCE, _FARTHEST, _TAIL_SHARE = 4, np.log(4), 0.06
_LOW = special.ndtr(-1)  # the quantile that lies one standard deviation under the median


def population_pvalues(distances: Array, rows: Array | slice = slice(None)) -> Array:
    """The share of typical curves that are at least as far away.

    Ranks need no model of the noise. The typical curves are those of `rows`, less any that stand
    apart from the rest. Past the farthest of them an exponential tail takes over, so that gross
    outliers get p-values well below one over the number of curves.
    """
    logs = np.log(distances).round(9)  # so that distances equal but for rounding tie
    typical = _before_gap(_within_fence(np.sort(logs[rows])))
    size = typical.size
    if size < 3:
        return np.ones(logs.size)
    ranks = (size - np.searchsorted(typical, logs)) / size
    others = typical[:-1]
    count = others.size // 2
    excess = np.sum(others[-count:] - others[-count - 1]) + 1e-12
    beyond = (1 + np.maximum(logs - others[-1], 0) / excess) ** -count / size
    return np.where(logs > others[-1], beyond, ranks)


def _within_fence(ordered: Array) -> Array:
    """Drop the far end of a sorted sample, if it holds more than a heavy tail would.

    These are curves that are each odd in a way of their own, so that they form no shape and leave
    no gap. The spread comes from the lower half, which they do not reach.
    """
    kept = ordered
    for _ in range(2):  # the second time without them, as they raise the median
        low, middle = np.quantile(kept, [_LOW, 0.5])
        fence = middle + min(_FENCE * (middle - low) * (1 + 2 * _FEW / kept.size), _FARTHEST)
        kept = ordered[ordered <= fence]
    return kept if ordered.size - kept.size > _TAIL_SHARE * ordered.size + 1 else ordered


def _before_gap(ordered: Array) -> Array:
    """Cut a sorted sample at the first gap in its upper half that chance would not leave."""
    size = ordered.size
    below = np.arange(1, size)
    centred = ordered[:-1] - ordered[0]
    spread = np.sqrt(np.maximum(np.cumsum(centred**2) / below - (centred.cumsum() / below) ** 2, 0))
    needed = np.maximum(_LEAST_GAP, _GAP_BY_CHANCE / (size - below)) * spread * (1 + _FEW / below)
    cuts = np.flatnonzero((np.diff(ordered) > needed) & (below > max(size / 2, 3)))
    return ordered[: cuts[0] + 1] if cuts.size else ordered
