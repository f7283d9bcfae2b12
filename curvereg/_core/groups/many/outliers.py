"""P-values from a population: how unusual is each curve's distance from the template?

Everything here works on the logarithms of the distances, whose law is then about symmetric.
"""

import numpy as np
from scipy import special

from curvereg._core.arrays import Array
from curvereg._core.groups.many.stacks import Match
from curvereg._core.groups.many.templates import relative_squares, rounding

# A spread measured on k curves is taken to be 1 + 8 / k times larger, as few curves can agree by
# chance. It is about the ratio of Student's 99.9% point to the normal one.
_FEW = 8
# With k curves above it, a chance gap is about spread / k: eight times that is no chance. Under two
# spreads it may part two variants of one shape, such as normal beats after a ventricular one.
_GAP_BY_CHANCE, _LEAST_GAP = 8, 2
# Beyond four spreads, or four times the median distance, a normal law leaves next to nothing, and
# heavy-tailed noise up to about 6%. For curves that are farther off than the template is large,
# 2.75 times the median will do: a mere change of amplitude does not get there.
_FENCE, _FARTHEST, _UNLIKE, _TAIL_SHARE = 4, np.log(4), np.log(2.75), 0.06
_ROUNDS = 6  # of setting the fence anew, as the curves beyond it had raised the median
_LOW = special.ndtr(-1)  # the quantile that lies one standard deviation under the median


def population_pvalues(match: Match, template: Array, rows: Array | slice = slice(None)) -> Array:
    """The share of typical curves that fit `template` as badly.

    Ranks need no model of the noise. The typical curves are those of `rows`, less any that stand
    apart from the rest. Past the farthest of them an exponential tail takes over, so that gross
    outliers get p-values well below one over the number of curves.
    """
    # Undoing a small gain magnifies noise, unless the noise is as small. So the gain is undone in
    # full or by half, whichever leaves the typical curves more alike.
    undone = relative_squares(match, template)
    squares = np.array([undone, np.sqrt(undone * match.squares)]).clip(rounding(template))
    logs = np.log(squares).round(9) / 2  # distances that are equal but for rounding must tie
    logs = min(logs, key=lambda own: np.ptp(np.quantile(own[rows], [_LOW, 1 - _LOW])))
    size_log = np.log(template.var(axis=-1).mean() + 1e-300) / 2
    typical = _before_gap(_within_fence(np.sort(logs[rows]), size_log))
    size = typical.size
    if size < 3:
        return np.ones(logs.size)
    ranks = (size - np.searchsorted(typical, logs)) / size
    others = typical[:-1]
    count = others.size // 2
    excess = np.sum(others[-count:] - others[-count - 1]) + 1e-12
    beyond = (1 + np.maximum(logs - others[-1], 0) / excess) ** -count / size
    return np.where(logs > others[-1], beyond, ranks)


def _within_fence(ordered: Array, size_log: float) -> Array:
    """Drop the far end of a sorted sample, if it holds more than a heavy tail would.

    These curves are each odd in their own way, or by degrees, so that they form no shape and leave
    no gap. The spread comes from the lower half, which they do not reach.
    """
    kept = ordered
    for _ in range(_ROUNDS):
        low, middle = np.quantile(kept, [_LOW, 0.5])
        by_spread = middle + _FENCE * (middle - low) * (1 + 2 * _FEW / kept.size)
        by_ratio = np.clip(size_log, middle + _UNLIKE, middle + _FARTHEST)
        kept = ordered[ordered <= min(by_spread, by_ratio)]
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
