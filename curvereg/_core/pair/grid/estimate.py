"""The shift, the gain and the residual of curves on an even grid.

Arrays have shape (pairs, channels, frequencies), for j = 1 to J, in NumPy's sign convention.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from curvereg._core import diagnostics
from curvereg._core.arrays import Array
from curvereg._core.paper.search import best_shift, centred, phases, power
from curvereg._core.spectra import ROUNDING, move, orthogonal_gain, signal_weights


class Pair(NamedTuple):
    """Both curves' `rfft`, its squared magnitudes from j = 1, and one coefficient's noise."""

    spectrum_x: Array
    spectrum_y: Array
    power_x: Array
    power_y: Array
    noise_x: Array  # (pairs, channels), as are the rest
    noise_y: Array
    floor_x: Array  # the least noise to assume, lest rounding error be taken for a difference
    floor_y: Array

    @property
    def x(self) -> Array:
        return self.spectrum_x[..., 1 : self.top + 1]

    @property
    def y(self) -> Array:
        return self.spectrum_y[..., 1 : self.top + 1]

    @property
    def top(self) -> int:
        return self.power_x.shape[-1]

    def take(self, rows: Array) -> "Pair":
        return Pair(*(field[rows] for field in self))

    def replaced(self, rows: Array, other: "Pair") -> "Pair":
        """A copy with `other` in the given rows."""
        fields = [field.copy() for field in self]
        for field, update in zip(fields, other, strict=True):
            field[rows] = update
        return Pair(*fields)

    def noise(self, gain: Array) -> Array:
        """The variance of a coefficient of ``y / gain - x``."""
        return self.noise_x + self.noise_y / gain**2

    def floor(self, gain: Array) -> Array:
        return self.floor_x + self.floor_y / gain**2


class Estimate(NamedTuple):
    """A fit. `influence` and `fitted` stop after the last frequency that any pair uses."""

    tau: Array
    gain: Array
    n_freq: Array
    identified: Array
    influence: Array  # an error e in the residual moves tau by Im(influence * e)
    fitted: Array  # the degrees of freedom that the fit takes from each frequency

    def take(self, rows: Array) -> "Estimate":
        return Estimate(*(field[rows] for field in self))

    def replaced(self, rows: Array, other: "Estimate") -> "Estimate":
        """A copy with `other` in the given rows."""
        fields = []
        for field, update in zip(self, other, strict=True):
            if field.ndim == 3:
                width = max(field.shape[-1], update.shape[-1])
                field, update = widen(field, width), widen(update, width)
            fields.append(field.copy())
            fields[-1][rows] = update
        return Estimate(*fields)


class Residual(NamedTuple):
    """y moved onto x, and the squared magnitudes of its coefficients less those of x."""

    aligned: Array
    powers: Array


def widen(values: Array, width: int) -> Array:
    """Cut the last axis to `width`, or fill it with zeros."""
    if values.shape[-1] >= width:
        return values[..., :width]
    wide = np.zeros((*values.shape[:-1], width), values.dtype)
    wide[..., : values.shape[-1]] = values
    return wide


def transform(x: Array, y: Array, sigmas: tuple[Array, Array] | None, quiet: int) -> Pair:
    """Without `sigmas`, each curve's noise is its mean power above the frequency `quiet`."""
    n = x.shape[-1]
    top = (n - 1) // 2
    sides = []
    for side, values in enumerate((x, y)):
        spectrum = fft.rfft(values)
        powers = power(spectrum)[..., 1 : top + 1]
        signal = powers.sum(axis=-1) + power(spectrum[..., -1])
        floor = (ROUNDING**2 * signal + 1e-30 * spectrum[..., 0].real ** 2) / top
        if sigmas is None:
            noise = powers[..., quiet:].sum(axis=-1) / (top - quiet) + floor
        else:
            noise = n * sigmas[side] ** 2
        sides.append((spectrum, powers, noise, floor))
    return Pair(*(field for both in zip(*sides, strict=True) for field in both))


def estimate(pair: Pair, nu: Array | None, gain: bool, dof: float) -> Estimate:
    """Fit the shift and the gain on the frequencies that carry signal, or with the weights `nu`."""
    noise_x, noise_y = pair.noise_x, pair.noise_y
    if nu is None:
        snr = pair.power_x * (1 / noise_x)[..., None]
        snr += pair.power_y * (1 / noise_y)[..., None]
        weights, n_freq = signal_weights(snr, dof)
    else:
        weights, n_freq = nu[None, None], np.full(len(noise_x), nu.size)
    width = weights.shape[-1]
    x, y = pair.x[..., :width], pair.y[..., :width]
    ratio = np.ones_like(noise_x)
    if gain:
        energy_x = (weights * pair.power_x[..., :width]).sum(axis=-1) + 1e-9 * noise_x
        energy_y = (weights * pair.power_y[..., :width]).sum(axis=-1) + 1e-9 * noise_y
        ratio = np.sqrt(energy_y / energy_x)

    # Scaled so that a fall in the cross-correlation is a rise in chi-squared.
    noise = noise_y + ratio**2 * noise_x
    scaled = weights * (4 * ratio / noise)[..., None]
    cross = y * x.conj() * scaled
    margin = diagnostics.rival_margin((weights**2).sum(axis=(1, 2)), dof)
    peak = best_shift(cross.sum(axis=1), margin)
    turn = phases(peak.tau, width)[:, None]
    agreement = (cross * turn).real

    # The score is linear in the curves' difference, given their best-weighted mean.
    j = np.arange(1.0, width + 1)
    share = (ratio**2 * noise_x / noise)[..., None]
    mean = share / ratio[..., None] * y * turn + (1 - share) * x
    curvature = np.maximum((agreement @ j**2).sum(axis=1), 1e-100)
    influence = mean.conj() * (scaled * j * (ratio / curvature[:, None])[..., None])

    size = np.abs(cross) + 1e-300
    fitted = size * j**2 / (size @ j**2).sum(axis=1)[:, None, None]
    if gain:
        fitted += size / size.sum(axis=-1, keepdims=True)
        product = agreement.sum(axis=-1) * noise / (4 * ratio)
        slope = orthogonal_gain(energy_x, energy_y, product, noise_x, noise_y)
        # The residual is y / slope - x, so its noise is not quite that at the first guess.
        influence *= np.sqrt(pair.noise(ratio) / pair.noise(slope))[..., None]
        ratio = slope
    identified = ~peak.rivalled & (peak.height > margin)
    return Estimate(centred(peak.tau), ratio, n_freq, identified, influence, fitted)


def subtract(pair: Pair, found: Estimate, n: int) -> Residual:
    """Undo the fitted shift, gain and offset."""
    moved = move(pair.spectrum_y, found.tau, n)
    if (found.gain != 1).any():
        moved /= found.gain[..., None]
    moved[..., 0] = pair.spectrum_x[..., 0]
    powers = power(moved - pair.spectrum_x)[..., 1 : pair.top + 1]
    return Residual(fft.irfft(moved, n, overwrite_x=True), powers)


def closest_shift(pair: Pair, gain: Array, weights: Array, rows: Array) -> Array:
    """For the given pairs, the shift that makes the weighted sum of the residual's powers least."""
    width = weights.shape[-1]
    cross = pair.y[rows, :, :width] * pair.x[rows, :, :width].conj()
    cross *= 1 / (gain * pair.noise(gain))[rows, :, None]
    return best_shift(cross.sum(axis=1) * weights).tau


def powers_at(pair: Pair, gain: Array, tau: Array, rows: Array) -> Array:
    moved = pair.y[rows] * (1 / gain[rows, :, None])
    moved *= phases(tau, pair.top)[:, None]
    return power(moved - pair.x[rows])


def magnitude_gaps(power_x: Array, power_y: Array, gain: Array) -> Array:
    """What the residual's powers would be if each frequency could have a shift of its own."""
    gaps = np.sqrt(power_y) / gain[..., None]
    gaps -= np.sqrt(power_x)
    return np.square(gaps, out=gaps)


def fit_as_white(
    pair: Pair, n: int, nu: Array | None, gain: bool, quiet: int | None
) -> tuple[Estimate, Residual]:
    """Fit with white noise, whose level is known or was read above the frequency `quiet`.

    A sharp or rough shape looks like noise until the curves are aligned, and then it cancels. Where
    it does, the levels in `pair` are lowered and the fit is repeated.
    """
    if quiet is None:
        found = estimate(pair, nu, gain, np.inf)
        return found, subtract(pair, found, n)
    count = pair.top - quiet
    found = estimate(pair, nu, gain, 2.0 * count)
    residual = subtract(pair, found, n)

    # The share of the upper frequencies' power that is left, and the least that chance leaves.
    left = residual.powers[..., quiet:].mean(axis=-1) / pair.noise(found.gain)
    least = 2 * special.betaincinv(count, count, 1e-3 / pair.top)
    rows = np.flatnonzero(~found.identified | (left < least).any(axis=1))
    if rows.size:
        tau = closest_shift(pair, found.gain, np.ones(pair.top), rows)
        wide = powers_at(pair, found.gain, tau, rows)[..., quiet:].mean(axis=-1)
        left = np.minimum(left[rows], wide / pair.noise(found.gain)[rows])
        changed = (left < least).any(axis=1)
        rows, left = rows[changed], np.where(left < least, left, 1)[changed]
    if rows.size:
        pair.noise_x[rows] = np.maximum(pair.noise_x[rows] * left, pair.floor_x[rows])
        pair.noise_y[rows] = np.maximum(pair.noise_y[rows] * left, pair.floor_y[rows])
        part = pair.take(rows)
        again = estimate(part, nu, gain, 2.0 * count)
        found = found.replaced(rows, again)
        residual.aligned[rows], residual.powers[rows] = subtract(part, again, n)
    return found, residual
