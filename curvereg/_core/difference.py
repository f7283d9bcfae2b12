"""How much two shapes differ, and how their amplitudes compare.

The distance and the gain are both a ratio of the sizes of two noisy curves. Noise adds to a size,
so what the draws of the errors add is taken out, and an interval holds the ratios that the draws
make plausible (Fieller's method).
"""

import numpy as np
from scipy import special

from curvereg._core.arrays import Array
from curvereg._core.evidence import (
    Evidence,
    Noisy,
    at_closest_shift,
    compare_shapes,
    spectra,
    spread,
    unit,
)

#: At their best shift two periodic shapes are never negatively correlated, which bounds the
#: distance: it is 2 between a shape and a flat line.
MAX_DISTANCE = 2.0
_MAX_GAIN = 1e6  # a ratio this large is reported as no bound at all


def distance(evidence: Evidence, gain: Array | None, level: float) -> tuple[float, float, float]:
    """The size of the difference over that of the average, and the ends of its interval."""
    difference, average = compare_shapes(at_closest_shift(evidence), gain)
    top, bottom = (_flat(part.times(1 / spread(average))) for part in (difference, average))
    return _ratio(top, bottom, evidence.dof, level, MAX_DISTANCE)


def gain_interval(evidence: Evidence, gain: Array, level: float) -> Array:
    """For each channel, the ratios of y's amplitude to x's that the data do not rule out.

    Amplitudes do not depend on the shift, so this holds even if y has no rhythm left to align.
    """
    # The ratio is the same under any filter, so the frequencies that hold only noise can go.
    x, y, weights = spectra(evidence)
    ends = []
    for channel, fitted in enumerate(gain):
        top, bottom = (
            Noisy(*(part[..., channel, :].view(np.float64) for part in side.times(weights)))
            for side in (y, x)
        )
        _, low, high = _ratio(top, bottom.times(fitted), evidence.dof, level, _MAX_GAIN)
        ends.append([min(low, 1) * fitted, max(high, 1) * fitted if high < _MAX_GAIN else np.inf])
    return np.array(ends).T


def _ratio(
    top: Noisy, bottom: Noisy, dof: float, level: float, most: float
) -> tuple[float, float, float]:
    """The size of the vector `top` over that of `bottom`, and its bounds, between 0 and `most`.

    At the true ratio r, ``|top|^2 - r^2 |bottom|^2`` is made of errors alone: their squares, and
    their products with the true vectors, for which the estimates' directions stand in.
    """
    tail = (1 - level) / 2
    widen = special.stdtrit(min(dof, 1e9), tail) / special.ndtri(tail)
    energy_top, energy_bottom = _energy(top), _energy(bottom)
    size = np.sqrt(max(energy_bottom, 0))
    along_top, along_bottom = (2 * size * part.errors @ unit(part.value) for part in (top, bottom))
    square_top, square_bottom = (np.sum(part.errors**2, axis=1) for part in (top, bottom))

    def excess(ratios: Array, quantile: float) -> Array:
        r = ratios[:, None]
        draws = r * along_top + square_top - r**2 * (along_bottom + square_bottom)
        chance = np.quantile(draws - draws.mean(axis=1, keepdims=True), quantile, axis=1)
        return energy_top - ratios**2 * energy_bottom - widen * chance

    # Each end is found on a coarse grid, and then between the two ratios that bracket it.
    coarse = np.append(0, np.geomspace(1e-8, most, 64))
    ends = []
    for quantile, sign, step in ((1 - tail, -1, 1), (tail, 1, -1)):
        ratios = coarse[::step]
        for _ in range(3):
            allowed = sign * excess(ratios, quantile) >= 0
            first = int(allowed.argmax()) if allowed.any() else ratios.size - 1
            ratios = np.linspace(ratios[max(first - 1, 0)], ratios[first], 16)
        ends.append(float(ratios[-1]))
    # Curves that agree better than their noise leads one to expect must not get an upper end of
    # 0: it is never less than if they had agreed just as well as expected.
    if energy_top < 0:
        expected = unit(top.value) * np.sqrt(square_top.mean() * (1 + 1e-9))
        ends[1] = _ratio(top._replace(value=expected), bottom, dof, level, most)[2]
    estimate = min(float(np.sqrt(max(energy_top, 0)) / (size + 1e-150)), most)
    return estimate, min(ends[0], estimate), max(ends[1], estimate)


def _energy(vector: Noisy) -> float:
    """An unbiased estimate of the true vector's squared length, which may come out below 0."""
    return float(vector.value @ vector.value - np.sum(vector.errors**2) / len(vector.errors))


def _flat(curves: Noisy) -> Noisy:
    return Noisy(curves.value.ravel(), curves.errors.reshape(len(curves.errors), -1))
