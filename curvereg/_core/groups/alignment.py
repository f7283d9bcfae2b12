"""Align many curves to a robust template."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from curvereg._core import cautions, clock, diagnostics
from curvereg._core.advice import Message
from curvereg._core.arrays import Array, row_slices
from curvereg._core.curves import as_curves
from curvereg._core.groups.outliers import population_pvalues
from curvereg._core.paper.search import best_shift, centred, phases, power
from curvereg._core.results import brief
from curvereg._core.spectra import ROUNDING, move, signal_weights

_SEEDS = 24  # curves compared with each other to find a typical one to start from
_ROUNDS = 12
_AMBIGUOUS = Message(
    "The shifts are not identified: a typical curve has no clear signal, or the shape repeats "
    "within the period. If it repeats, give the shorter period."
)


@dataclass(frozen=True, repr=False, eq=False)
class AlignResult:
    """The fit of ``curve(t) = gain * template(t - shift) + offset`` to each curve.

    Attributes
    ----------
    template
        The common shape.
    shifts
        How late each curve is, in (-period/2, period/2].
    aligned
        The curves with shift, gain and offset undone.
    pvalues
        The share of typical curves that fit the template as badly or worse.
    distances
        The root-mean-square difference between each aligned curve and the template.
    gains, offsets
        The rest of the model.
    period
        As given, or the number of samples.
    warnings
        A sentence for each assumption that looks wrong.
    """

    template: Array
    shifts: Array
    aligned: Array
    pvalues: Array
    distances: Array
    gains: Array
    offsets: Array
    period: clock.Period
    warnings: tuple[str, ...]

    def plot(self) -> Any:
        """Draw the aligned curves and the template. Needs the ``dashboard`` extra."""
        from curvereg.plots import plot_alignment

        return plot_alignment(self)

    def __repr__(self) -> str:
        note = f", warnings={self.warnings!r}" if self.warnings else ""
        return (
            f"AlignResult({len(self.shifts)} curves of {self.template.size} samples, "
            f"shifts={brief(self.shifts)}, pvalues={brief(self.pvalues)}{note})"
        )


def align(
    curves: ArrayLike,
    *,
    period: clock.Period | None = None,
    template: ArrayLike | None = None,
    gain: bool = False,
) -> AlignResult:
    """Align many curves, and say how well each fits their common shape.

    The template is a mean in which curves count less the worse they fit, so it follows the
    majority. The p-values compare each curve with the others, not with white noise: they find the
    odd ones out, and about 5% of any uniform population falls below 0.05. Time and memory are
    linear in the number of curves.

    Parameters
    ----------
    curves : array_like, shape (curves, n)
        Three or more curves on one even grid over one period.
    period : float or timedelta, optional
        The length of a row, which sets the units of the shifts. The default is n.
    template : array_like, shape (n,), optional
        A shape to align to. By default it is estimated, and placed so that the median shift is 0.
    gain : bool
        Allow each curve a positive change of amplitude.

    Returns
    -------
    AlignResult

    Examples
    --------
    Thirty pulses arrive at different times. Which one has another shape?

    >>> import numpy as np
    >>> from curvereg import align
    >>> pulse = np.exp(4 * np.cos(2 * np.pi * np.arange(64) / 64) - 4)
    >>> pulses = np.array([np.roll(pulse, k % 7) for k in range(30)])
    >>> pulses[11] **= 0.5
    >>> result = align(np.random.default_rng(0).normal(pulses, 0.02))
    >>> np.flatnonzero(result.pvalues < 0.001).tolist()
    [11]
    """
    values, shape = _validate(curves, template)
    n = values.shape[1]
    span = float(n) if period is None else clock.as_period(period)
    spectra = fft.rfft(values)
    floor = ROUNDING**2 * np.median(power(spectra[:, 1:]).sum(axis=1))
    if shape is None:
        centre, weights = _robust_template(spectra, n, gain, floor)
    else:
        centre, weights = fft.rfft(shape), np.ones((n - 1) // 2)
    tau, gains, moved, squares = _fit(spectra, centre, weights, n, gain)

    offsets = (spectra[:, 0].real - gains * centre[0].real) / n
    moved[:, 0] = centre[0]
    noise = np.median(squares * gains**2) / (n // 2) + floor
    sharpness = 4 * weights * power(centre[1 : weights.size + 1]) / noise
    peak = best_shift(sharpness, diagnostics.rival_margin(1))
    # Aligning pure noise leaves a faint template too, the stronger the more frequencies it has.
    faint = peak.height < diagnostics.rival_margin(weights @ weights)
    aligned = fft.irfft(moved, n, overwrite_x=True)
    shape = fft.irfft(centre, n) if shape is None else shape.copy()
    distances = np.sqrt(np.mean((aligned - shape) ** 2, axis=1))
    return AlignResult(
        template=shape,
        shifts=clock.in_units(centred(tau) / (2 * np.pi), span),
        aligned=aligned,
        pvalues=population_pvalues(np.maximum(distances, ROUNDING * shape.std())),
        distances=distances,
        gains=gains,
        offsets=offsets,
        period=span,
        warnings=cautions.report({_AMBIGUOUS: peak.rivalled | faint}),
    )


def _validate(curves: ArrayLike, template: ArrayLike | None) -> tuple[Array, Array | None]:
    values = as_curves(curves, "curves", cure="drop the incomplete curves")
    if values.ndim != 2 or len(values) < 3:
        raise ValueError(
            f"curves has shape {values.shape}; give three or more curves, one a row. For two "
            "curves use shift_test"
        )
    if template is None:
        return values, None
    shape = as_curves(template, "template", cure="fill it in, or leave the template out")
    if shape.shape != values.shape[1:]:
        raise ValueError(
            f"template has shape {shape.shape}; give one row of {values.shape[1]} samples, as the "
            "curves have"
        )
    return values, shape


def _fit(spectra: Array, centre: Array, weights: Array, n: int, gain: bool) -> tuple[Array, ...]:
    """Each curve's shift and gain, its spectrum with those undone, and its squared distance."""
    band = slice(1, weights.size + 1)
    tau, gains, squares = np.ones((3, len(spectra)))
    moved = np.empty_like(spectra)
    for rows in row_slices(len(spectra), n):
        peak = best_shift(spectra[rows, band] * (weights * centre[band].conj()))
        tau[rows] = peak.tau
        moved[rows] = move(spectra[rows], peak.tau, n)
        if gain:
            gains[rows] = np.maximum(peak.height / (weights @ power(centre[band])), 1e-6)
            moved[rows] /= gains[rows, None]
        squares[rows] = power(moved[rows, 1:] - centre[1:]).sum(axis=1)
    return tau, gains, moved, squares


def _robust_template(spectra: Array, n: int, gain: bool, floor: float) -> tuple[Array, Array]:
    """Alternate between aligning and averaging. Returns the spectrum and its Wiener weights."""
    top = (n - 1) // 2
    weights = np.ones(top)
    seeds = spectra[np.unique(np.linspace(0, len(spectra) - 1, _SEEDS).astype(int))]
    relative = [
        np.median(_fit(seeds, seed, weights, n, gain)[3]) / (power(seed[1:]).sum() if gain else 1)
        for seed in seeds
    ]
    centre = seeds[np.argmin(relative)]
    for step in range(_ROUNDS):
        tau, gains, moved, squares = _fit(spectra, centre, weights, n, gain)
        # Tukey's biweight: a curve twice as far away as the median one does not count at all.
        trust = np.maximum(1 - squares / (4 * np.median(squares) + floor), 0) ** 2
        trust /= trust.sum()
        previous, centre = centre, trust @ moved
        variance = (trust @ power(moved - centre)) * (trust @ trust) + floor / n
        snr = 2 * power(centre[1 : top + 1]) / variance[1 : top + 1]
        weights = signal_weights(snr[None, None], 2.0 * len(spectra))[0][0, 0]
        change = power(centre[1:] - previous[1:]).sum()
        typical = np.median(gains[trust > 0])
        centre = centre * typical
        if step and change < 0.01 * variance[1:].sum():
            break
    middle = np.angle(trust @ np.exp(1j * tau))
    middle += np.median(centred(tau - middle))
    centre[1:] *= phases(-middle, centre.size - 1)
    centre[0] = np.median(spectra[:, 0].real)
    if n % 2 == 0:  # fit the Nyquist term afresh: it cannot be moved by a fraction of a sample
        signs = np.cos(n // 2 * (tau - middle))
        centre[-1] = trust @ (spectra[:, -1].real * signs * typical / gains)
    return centre, weights
