"""Are two sets of points on a line two heaps, or one heap cut in two?

A law with one mode is at least as dense between two points as at the less dense of them. So two
sets are two heaps if some stretch between them is much emptier than the core of either.
"""

import numpy as np
from scipy import special

from curvereg._core.arrays import Array

_CORE = 0.7  # the share of a set that makes its core: about one standard deviation each way
_CORE_WIDTH = 2 * special.ndtri((1 + _CORE) / 2)  # of a normal law, in standard deviations
_DEPTH = 0.5  # a valley is at most half as dense as the cores; shallower dips abound in real data
_LENGTHS = 12  # stretches of this many different counts of points are tried
_BORROWED = 3  # a set of so few points is taken to be as wide as the other, whatever it shows


def valley_pvalue(left: Array, right: Array) -> float:
    """How often one heap would leave a stretch between the sets that is as empty as theirs."""
    small, large = sorted([left, right], key=len)
    low, high = np.median(left), np.median(right)
    points = np.sort(np.concatenate([left, right]))
    between = points[(points >= low) & (points <= high)]
    if len(small) < 2 or len(between) < 2:
        return 1.0
    least = _width(large) * np.sqrt(min(_BORROWED / len(small), 1))
    cores = [(len(large), _width(large)), (len(small), max(_width(small), least))]
    size, width = min(cores, key=lambda core: core[0] / core[1])
    count = _CORE * size + 0.5

    steps = np.unique(np.geomspace(1, len(between) - 1, _LENGTHS).astype(int))
    lengths = np.array([(between[step:] - between[:-step]).max() for step in steps])
    # Were both equally dense, the core's share of the joint length would have a beta law.
    chances = special.betainc(count, steps, width / (width + lengths))
    tries = np.maximum(count / steps, 1)
    deep = steps * width < _DEPTH * count * lengths
    return float(np.min(chances * tries, where=deep, initial=1))


def separation(left: Array, right: Array) -> float:
    """The distance between the sets' medians, in their average standard deviation."""
    return 2 * _CORE_WIDTH * (np.median(right) - np.median(left)) / (_width(left) + _width(right))


def empty_gap(left: Array, right: Array) -> float:
    """The room between the sets' nearest points, in standard deviations of the larger set."""
    return _CORE_WIDTH * (right.min() - left.max()) / _width(max(left, right, key=len))


def _width(points: Array) -> float:
    low, high = np.quantile(points, [(1 - _CORE) / 2, (1 + _CORE) / 2])
    return high - low + 1e-14 * np.abs(points).max() + 1e-300
