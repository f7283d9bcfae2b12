"""How much two shapes differ, and where. Every engine hands over the same `Evidence`."""

from typing import NamedTuple

from curvereg._core.arrays import Array


class Evidence(NamedTuple):
    """Two estimated shapes at the same times, and draws of how wrong the estimates may be.

    y has its shift undone, but neither its gain nor its offset. Draw k of the two errors belong
    together, which matters for paired groups. The errors are those at a fixed shift: what fitting
    the shift, the offset and the gain takes out of them is allowed for here.
    """

    turns: Array  # (times,), in periods and in order; for windows, only where they overlap
    x: Array  # (channels, times)
    y: Array
    errors_x: Array  # (draws, channels, times), of mean 0
    errors_y: Array
    dof: float  # behind the size of the errors; infinite if the draws already carry that doubt
    periodic: bool
