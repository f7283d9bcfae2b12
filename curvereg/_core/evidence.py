"""What every engine hands over about two shapes, and how it becomes their difference."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg._core.interpolation import interpolate
from curvereg._core.paper.search import best_shift, phases, power

DRAWS = 400  # of the errors: ten fall beyond each end of a 95% interval
_CLEAR = 3.0  # a frequency holds signal if its power is this many times its noise


class Evidence(NamedTuple):
    """Two estimated shapes at the same times, and draws of how wrong the estimates may be.

    y has its shift undone, but neither its gain nor its offset. Draw k of the two errors belong
    together, which matters for paired groups. The errors are those at a fixed shift: what fitting
    the shift, the offset and the gain takes out of them is allowed for by `compare_shapes`.
    """

    turns: Array  # (times,), in periods and in order; for windows, only where they overlap
    x: Array  # (channels, times)
    y: Array
    errors_x: Array  # (draws, channels, times), of mean 0
    errors_y: Array
    dof: float  # of the replicates' scatter; infinite if the draws vary in size to carry that doubt
    periodic: bool


class Noisy(NamedTuple):
    """An estimate, and draws of its error along a new first axis."""

    value: Array
    errors: Array

    def centred(self) -> "Noisy":
        return Noisy(*(part - part.mean(axis=-1, keepdims=True) for part in self))

    def times(self, factor: Array) -> "Noisy":
        return Noisy(self.value * factor, self.errors * factor)


def at_closest_shift(evidence: Evidence) -> Evidence:
    """Move y to where it is closest to x by plain least squares.

    Engines weigh frequencies by their noise, and for shapes that differ a lot that gives another
    shift. Only the clear frequencies are moved, so the errors stay as they are. A window cannot
    be moved beyond what was seen of it, and is left alone.
    """
    if not evidence.periodic:
        return evidence
    x, y, weights = spectra(evidence)
    sizes = np.sqrt(power(x.value).sum(axis=-1) * power(y.value).sum(axis=-1)) + 1e-300
    cross = (weights * y.value * x.value.conj() / sizes[:, None]).sum(axis=0)
    turn = phases(best_shift(cross).tau, cross.size)
    return evidence._replace(y=evidence.y + _curves((weights > 0) * y.value * (turn - 1), evidence))


def compare_shapes(
    evidence: Evidence, gain: Array | None, most_errors: float = np.inf
) -> tuple[Noisy, Noisy]:
    """Return y less x, and their average, in the units of x; `gain` is None if none was fitted.

    Whatever a small change of the shift, the offset or the gain would explain is taken out of the
    difference and of its errors alike, so neither depends on how an engine weighed its fit. The
    change is held within `most_errors` standard errors.
    """
    undo = np.ones(1) if gain is None else 1 / gain[:, None]
    x = Noisy(evidence.x, evidence.errors_x).centred()
    y = Noisy(evidence.y, evidence.errors_y).centred().times(undo)
    average = Noisy((x.value + y.value) / 2, (x.errors + y.errors) / 2)

    spectrum_x, spectrum_y, weights = spectra(evidence)
    clear = weights * (spectrum_x.value + spectrum_y.value * undo)
    # The channels share one shift, and weigh in on it alike whatever their units.
    scale = spread(average)
    directions = [_curves(1j * np.arange(1, clear.shape[-1] + 1) * clear, evidence) / scale]
    if gain is not None:
        directions += [_curves(clear, evidence) * own[:, None] for own in np.eye(len(clear))]
    columns = [unit((each - each.mean(axis=-1, keepdims=True)).ravel()) for each in directions]
    basis, sizes, _ = np.linalg.svd(np.transpose(columns), full_matrices=False)
    basis = basis[:, sizes > 1e-8]

    value = ((y.value - x.value) / scale).ravel()
    errors = ((y.errors - x.errors) / scale).reshape(len(x.errors), -1)
    limit = most_errors * ((errors @ basis).std(axis=0) + 1e-6)
    value -= basis @ np.clip(value @ basis, -limit, limit)
    errors -= errors @ basis @ basis.T
    return Noisy(value.reshape(x.value.shape), errors.reshape(x.errors.shape)).times(scale), average


def spectra(evidence: Evidence) -> tuple[Noisy, Noisy, Array]:
    """Both shapes' Fourier coefficients from the first on, and a filter that keeps their signal.

    The filter has Wiener's weights, up to where neither shape stands out of its noise.
    """
    x = Noisy(_coefficients(evidence.x, evidence), _coefficients(evidence.errors_x, evidence))
    y = Noisy(_coefficients(evidence.y, evidence), _coefficients(evidence.errors_y, evidence))
    ratio = np.maximum(_signal_to_noise(x), _signal_to_noise(y))
    cut = (ratio - _CLEAR).cumsum(axis=-1).argmax(axis=-1)
    kept = np.arange(ratio.shape[-1]) <= cut[:, None]
    return x, y, kept * (1 - 1 / np.maximum(ratio, 1.01))


def unit(vector: Array) -> Array:
    """Scale to length 1. A vector of zeros has no direction, so any will do."""
    length = np.linalg.norm(vector)
    return vector / length if length else np.ones_like(vector) / np.sqrt(vector.size)


def spread(curves: Noisy) -> Array:
    """Each channel's standard deviation over time, never quite 0."""
    return curves.value.std(axis=-1, keepdims=True) + 1e-150


def _signal_to_noise(spectrum: Noisy) -> Array:
    signal = power(spectrum.value)
    rounding = 1e-20 * signal.max(axis=-1, keepdims=True) + 1e-300
    return signal / (power(spectrum.errors).mean(axis=0) + rounding)


def _coefficients(curves: Array, evidence: Evidence) -> Array:
    """Transform on an even grid. A window is followed by its mirror image, so its ends meet."""
    even = _resample(curves, evidence.turns, _even_turns(evidence), evidence.periodic)
    if not evidence.periodic:
        even = np.concatenate([even, even[..., ::-1]], axis=-1)
    return np.ascontiguousarray(fft.rfft(even)[..., 1:])


def _curves(coefficients: Array, evidence: Evidence) -> Array:
    """Undo `_coefficients`."""
    size = evidence.turns.size
    padded = np.pad(coefficients, ((0, 0), (1, 0)))
    even = fft.irfft(padded, size if evidence.periodic else 2 * size)[..., :size]
    return _resample(even, _even_turns(evidence), evidence.turns, evidence.periodic)


def _even_turns(evidence: Evidence) -> Array:
    first, last, size = evidence.turns[0], evidence.turns[-1], evidence.turns.size
    return first + np.arange(size) / size if evidence.periodic else np.linspace(first, last, size)


def _resample(curves: Array, turns: Array, wanted: Array, periodic: bool) -> Array:
    if np.abs(turns - wanted).max() < 1e-9:
        return curves
    return interpolate(wanted, turns, curves, periodic)
