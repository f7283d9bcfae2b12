"""P-values from a population: how unusual is each curve's distance from the template?"""

import numpy as np

from curvereg._core.arrays import Array


def population_pvalues(distances: Array, rows: Array | slice = slice(None)) -> Array:
    """The share of typical curves that are at least as far away.

    Ranks need no model of the noise. Curves beyond a wide gap are no part of the typical ones,
    and past the farthest of those an exponential tail in the log distance takes over, so that
    gross outliers get p-values well below one over the number of curves.
    """
    logs = np.log(distances)
    typical = _before_gap(np.sort(logs[rows]))
    if typical.size < 3:
        return np.ones(logs.size)
    size = typical.size
    ranks = (size - np.searchsorted(typical, logs)) / size
    others = typical[:-1]
    count = max(others.size // 2, 1)
    excess = np.sum(others[-count:] - others[-count - 1]) + 1e-12
    beyond = (1 + np.maximum(logs - others[-1], 0) / excess) ** -count / size
    return np.where(logs > others[-1], beyond, ranks)


def _before_gap(ordered: Array) -> Array:
    """Cut a sorted sample at the first gap in its upper half that chance would not leave."""
    size = ordered.size
    below = np.arange(1, size)
    centred = ordered[:-1] - ordered[0]
    spread = np.sqrt(np.maximum(np.cumsum(centred**2) / below - (centred.cumsum() / below) ** 2, 0))
    # With k values above it, a gap is of the order of spread / k; few values give a poor spread.
    needed = np.maximum(0.6, 8 / (size - below)) * spread * (1 + 8 / below)
    cuts = np.flatnonzero((np.diff(ordered) > needed) & (below > max(size / 2, 3)))
    return ordered[: cuts[0] + 1] if cuts.size else ordered
