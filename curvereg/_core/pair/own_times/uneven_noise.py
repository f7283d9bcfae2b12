"""Allow for uneven noise where a few samples decide the result.

With sparse times the shift is read off a handful of samples on the steepest slope, and real
scatter is often largest just there. So when the noise is estimated, the residuals of the samples
that matter are consulted, and not only the average of all.
"""

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.pair.bands import Bands
from curvereg._core.pair.own_times import common_shape
from curvereg._core.pair.own_times.common_shape import Channel, Solution


def by_sample(channel: Channel) -> Channel | None:
    """The channel with one row a sample, or None if there are too many to need it."""
    x, y = (part.unreduced() for part in channel)
    return (x, y) if x and y else None


def score_variance(
    channels: list[Channel], n_freq: int, best: Solution, gain: bool
) -> tuple[float, float] | None:
    """The HC3 sandwich estimate of the shift's score variance, and its degrees of freedom."""
    variance = total = concentration = 0.0
    for channel, ratio, fit in zip(channels, best.gains, best.fits, strict=True):
        if not (plain := by_sample(channel)):
            return None
        design = common_shape.ridged_design(plain, n_freq, best.tau, ratio)
        slopes = common_shape.slopes(plain, fit.coefficients, best.tau, ratio)[
            :, [1, 0] if gain else [0]
        ]
        count = len(slopes)
        q, r = np.linalg.qr(np.hstack([design, np.pad(slopes, ((0, len(design) - count), (0, 0)))]))
        pull = (q[:, -1] * r[-1, -1]) ** 2
        variance += pull[:count] @ _residual_squares(plain, q[:count], 2) + pull[count:].sum()
        total += pull.sum()
        concentration += pull[:count] @ pull[:count]
    return variance, total**2 / (concentration + 1e-300)


def band_inflation(channel: Channel, null: Array, difference: Array, bands: Bands) -> Array:
    """How much more than the average sample those scatter on which each band leans."""
    q = np.linalg.qr(np.hstack([null, difference]))[0]
    squares = _residual_squares(channel, q[:, : null.shape[1]], 1)
    leverage = np.add.reduceat(q[:, null.shape[1] :] ** 2, 2 * bands.starts, axis=1)
    free = 1 - (q**2).sum(axis=1)
    typical = free @ squares / free.sum() + 1e-300
    return np.maximum(squares @ leverage / (leverage.sum(axis=0) * typical), 1)


def _residual_squares(channel: Channel, q: Array, exponent: float) -> Array:
    """Squared residuals, enlarged for how much each sample pulls the fit towards itself."""
    response = np.concatenate([part.response for part in channel])
    leverage = np.minimum((q**2).sum(axis=1), 0.99)
    return (response - q @ (q.T @ response)) ** 2 / (1 - leverage) ** exponent
