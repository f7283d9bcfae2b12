"""Small operations on spectra that the curve tests share."""

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.paper.search import phases

#: Differences below this fraction of the signal count as rounding error (about single precision).
ROUNDING = 1e-7


def move(spectrum: Array, tau: Array, n: int) -> Array:
    """Advance the `rfft` of curves of `n` samples by `tau`, which indexes the first axes."""
    turn = phases(tau, spectrum.shape[-1] - 1)
    turn = turn.reshape(tau.shape + (1,) * (spectrum.ndim - tau.ndim - 1) + turn.shape[-1:])
    moved = np.empty_like(spectrum)
    moved[..., 0] = spectrum[..., 0]
    np.multiply(spectrum[..., 1:], turn, out=moved[..., 1:])
    if n % 2 == 0:  # the Nyquist term has no phase that samples could show
        moved[..., -1] = moved[..., -1].real
    return moved


def signal_weights(snr: Array, noise_dof: float = np.inf) -> tuple[Array, Array]:
    """Weigh frequencies by how much they can say about a shift.

    `snr`, of shape (pairs, channels, J), is the sum of two curves' powers, each over its noise:
    2 on average where there is no signal. Frequencies are kept up to where the running excess over
    noise is greatest; beyond that only an unmistakable line is, as a chance spike at a high
    frequency would pull hard on the shift. Each gets its Wiener weight.

    Returns the weights, cut after the last frequency in use, and each pair's highest frequency.
    """
    top = snr.shape[-1]
    caution = 1 + 4 / noise_dof
    cut = (snr - 4 * caution).cumsum(axis=-1).argmax(axis=-1) + 1
    lines = snr > (12 + np.log(top)) * caution**2
    last = np.where(lines.any(axis=-1), top - lines[..., ::-1].argmax(axis=-1), 0)
    n_freq = np.maximum(cut, last).max(axis=1)
    width = n_freq.max()
    kept = lines[..., :width] | (np.arange(width) < cut[..., None])
    return kept * (1 - 1 / np.maximum(snr[..., :width] - 1, 1.01)), n_freq


def orthogonal_gain(xx: Array, yy: Array, xy: Array, noise_x: Array, noise_y: Array) -> Array:
    """Deming's slope of y on x, from sums of squares and products, with noise in both."""
    a, b = xx / noise_x, yy / noise_y
    c = 2 * np.abs(xy) / np.sqrt(noise_x * noise_y) + 1e-9 * np.sqrt(a * b)
    wide = np.abs(a - b) + np.hypot(a - b, c)
    return np.where(a > b, c / wide, wide / c) * np.sqrt(noise_y / noise_x)
