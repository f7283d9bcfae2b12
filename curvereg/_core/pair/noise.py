"""The one noise model of `shift_test`, which both engines share.

The noise is stationary noise of some *colour*, times a size that may follow the curve's level.
Neither is known, so each has a family of candidates with a prior. An engine weighs the candidates
by how well they explain the residual, and averages its p-value and its standard error over them.

A single pair cannot tell a difference of shape from noise with the same spectrum. The family draws
that line: a residual that is white but for its lowest frequencies is a difference, and one that
rises towards them as known kinds of noise do is noise.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array

NOISE_MODELS = ("auto", "white")

#: The prior of each kind of colour: for a standard error, and for a test. A test gives white more
#: weight, because a faint smooth difference also looks like a trace of colour. The second column
#: was set by simulation, to hold the level on these kinds with 90% power in white noise.
_PRIORS = {
    "white": (0.55, 0.815),
    "autoregressive": (0.2, 0.075),
    "power law": (0.07, 0.045),
    "drift": (0.07, 0.025),
    "averaged": (0.03, 0.01),
    "smoothed": (0.04, 0.021),
    "smoothed over white": (0.01, 0.003),
    "resonant": (0.03, 0.006),
}
#: A shorter record shows less of its colour, so a test trusts less that it is white.
_AMPLE_SAMPLES = 96
_STEEP = ("averaged", "smoothed", "smoothed over white", "resonant")
#: Noise that rises steeply out of a white floor is believed only from this many cycles up. Below,
#: that is what two different shapes leave.
_LOWEST_STEEP_KNEE = 11
_KNEE_STEP = 2**0.5
#: Coloured noise is never quite one of the candidates, so their tails are multiplied by this.
_CAUTION = 1.8
_PRIOR_EVEN = 0.6  # that the noise has one size throughout


class Family(NamedTuple):
    """Candidates along the first axis, the plainest first, each up to a constant factor."""

    members: Array
    log_prior: Array


def colours(
    cycles: Array, n: float, *, knee_step: float = _KNEE_STEP, testing: bool = False
) -> Family:
    """The candidate spectra of a record of `n` samples, at `cycles` cycles a record.

    The frequencies need not be whole, and must lie in (0, n / 2]. The number of members depends on
    `knee_step` alone: the ratio between neighbouring corner frequencies.
    """
    kinds, weights, members = zip(*_spectra(np.asarray(cycles, float), n, knee_step), strict=True)
    totals = {kind: np.sum(weights, where=np.equal(kinds, kind)) for kind in _PRIORS}
    prior = np.multiply(weights, [_PRIORS[kind][testing] / totals[kind] for kind in kinds])
    if testing:
        prior[0] *= np.clip(n / _AMPLE_SAMPLES, 0.6, 1) ** 1.5
    return Family(np.array(members), np.log(prior / prior.sum()))


def steep_colours() -> Array:
    """Which of the `colours` fall as steeply as the spectrum of a smooth shape does."""
    return np.array([kind in _STEEP for kind, _, _ in _spectra(np.ones(1), 8, _KNEE_STEP)])


def _spectra(cycles: Array, n: float, knee_step: float) -> Iterator[tuple[str, float, Array]]:
    """Each candidate's kind, its weight within that kind, and its spectrum.

    Those far from white weigh more: that costs nothing in white noise, which rules them out.
    """

    def warp(frequency: Array | float) -> Array:
        """Sampling flattens a spectrum towards n / 2; with this, autoregressions are exact."""
        return n / np.pi * np.sin(np.pi * np.minimum(frequency / n, 0.5))

    def knees(lowest: float, highest: float) -> Array:
        return lowest * knee_step ** np.arange(np.log(highest / lowest) / np.log(knee_step) + 0.01)

    def pole(knee: float) -> Array:
        return 1 / (1 + (warped / knee) ** 2)

    warped = warp(cycles)
    yield "white", 1, np.ones_like(cycles)
    for rho in (-0.8, -0.5, -0.25, 0.15, 0.3, 0.45, 0.6):
        spectrum = 1 / (1 + rho**2 - 2 * rho * np.cos(2 * np.pi * cycles / n))
        yield "autoregressive", 1 if rho > 0 else 0.4, spectrum
    for knee in knees(0.7, 45):
        yield "autoregressive", 1, pole(knee)
    # The ends of a record of differences do not cancel, and leave a white floor.
    for leak in (0.003, 0.05):
        yield "power law", 1, warped**2 + leak * n
    for exponent in (-1, 0.33, 0.67, 1, 1.33, 1.67, 2, 3):
        yield "power law", 4 if 0.5 < exponent <= 2 else 1, cycles**-exponent
    for knee in knees(4, 64):
        yield "drift", min(knee, 16), 1 + (knee / warped) ** 2

    # The ends of a record of smooth noise do not meet, and the step leaks like a single pole.
    for length in (2, 3, 4, 5, 6, 7, 8, 10, 12, 16):
        box = (np.sinc(length * cycles / n) / np.sinc(cycles / n)) ** 2
        yield "averaged", 1, box + 0.3 * length / n * pole(n / length / 2) + 1e-4
    # In a short record, smoothing over a few samples leaves only the very lowest frequencies.
    for knee in knees(2.8, 64) * np.clip(n / 68, 0.7, 1):
        sharp = 1 / (1 + (cycles / knee) ** 8)
        bell = np.exp(-np.minimum((cycles / knee) ** 2, 19))
        for shape in (sharp, bell):
            for leak in (0.2, 0.005):
                yield "smoothed", knee**-0.5, shape + leak / knee * pole(knee)
        yield "smoothed", 3 / knee, bell
        ratio = warped / warp(1.4 * knee)
        for damping in (0.15, 0.5):
            yield "resonant", 1, 1 / ((1 - ratio**2) ** 2 + (damping * ratio) ** 2)
    for knee in knees(_LOWEST_STEEP_KNEE, 64):
        yield "smoothed over white", 1, 0.03 + 1 / (1 + (cycles / knee) ** 8)
        yield "smoothed over white", 1, 0.03 + 1 / (1 + (cycles / knee) ** 4)


def variances(level: Array) -> Family:
    """The candidate variances at each `level`, which runs from 0 at its least to 1 at its most.

    The variance of counts grows as the level, and that of multiplicative noise as its square. The
    members have shape (candidates, *level.shape).
    """
    growths = 2.0 ** np.arange(-1, 14)
    members, prior = [np.ones_like(level)], [_PRIOR_EVEN]
    for exponent in (1, 2):
        members += [1e-4 + level**exponent, *(1 + growth * level**exponent for growth in growths)]
        # Half the weight goes to the pure law, and half to those with some noise at level 0.
        prior += [
            (1 - _PRIOR_EVEN) / 4 * share for share in (1, *[1 / growths.size] * growths.size)
        ]
    return Family(np.array(members), np.log(prior))


def chances_from(scores: Array) -> Array:
    """Turn log prior plus log likelihood into probabilities along the last axis, in place."""
    scores -= scores.max(axis=-1, keepdims=True)
    np.exp(np.maximum(scores, -60, out=scores), out=scores)  # underflow is slow
    scores *= 1 / (scores @ np.ones((scores.shape[-1], 1), scores.dtype))
    return scores


def mixed_tail(chances: Array, log_ratio: Array, dof: Array, noise_dof: Array) -> Array:
    """The tail of an F ratio, averaged over the `colours` along the last axis."""
    # Single precision is ample for an approximate tail, and three times as fast.
    tails = quick_f_tail(*(np.asarray(part, np.float32) for part in (log_ratio, dof, noise_dof)))
    coloured = np.vecdot(tails[..., 1:].astype(float), chances[..., 1:])
    # The caution applies in full to a small tail, and fades out as the tail nears 1.
    coloured *= _CAUTION / (1 + (_CAUTION - 1) * coloured / chances[..., 1:].sum(axis=-1))
    return np.minimum(tails[..., 0] * chances[..., 0] + coloured, 1)


def quick_f_tail(log_ratio: Array, dof: Array, noise_dof: Array) -> Array:
    """The tail of Fisher's law, to a few percent, at a small part of the exact function's cost.

    Paulson's cube root makes the ratio normal, and Borjesson and Sundberg give the normal tail.
    """
    above, below = 2 / 9 / dof, 2 / 9 / noise_dof
    root = np.exp(log_ratio / 3)
    z = ((1 - below) * root + above - 1) / np.sqrt(below * root**2 + above)
    square = np.minimum(z**2, 150)  # farther out, single precision underflows
    tail = np.exp(-0.5 * square) / (1.657 * np.abs(z) + 0.850 * np.sqrt(square + 5.51))
    return np.abs((z < 0) - tail)
