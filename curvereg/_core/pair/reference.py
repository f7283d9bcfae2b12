"""Judge a pair by how much other curves of its kind differ among themselves.

No model of the noise covers the ways in which two heartbeats or two days differ. So the distance
left between the aligned pair is ranked among those left between pairs of reference curves.
"""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.cautions import TOO_COARSE
from curvereg._core.curves import as_curves
from curvereg._core.evidence import DRAWS, Evidence
from curvereg._core.fit import Fit
from curvereg._core.interpolation import interpolate
from curvereg._core.pair import findings
from curvereg._core.pair.bands import dyadic_starts
from curvereg._core.pair.inputs import OMIT_CURE, Curves, Problem, Settings
from curvereg._core.paper.search import power
from curvereg._core.spectra import ROUNDING

Engine = Callable[[Problem, Settings], Fit]

_FEWEST_CURVES = 5  # with fewer, the spread of their distances is hardly known
_ENOUGH_PAIRS = 500  # more would refine a p-value of 5% by less than its dependence on the curves
#: One cycle a record is where a baseline wanders, and one wild reference curve hides the rest.
_SLOWEST_WEIGHT = 0.5
#: Warnings about the noise model, which has no say in the p-value once there is a reference.
_SUPERSEDED = (findings.NOT_PLAIN, findings.SLOW, findings.UNDECIDED, findings.COLOURED, TOO_COARSE)


def as_reference(
    reference: ArrayLike, problem: Problem, channel_axis: int | None, *, omit: bool
) -> Array:
    """Check the reference curves, and return them as (curves, channels, samples)."""
    curves = as_curves(reference, "reference", omit=omit, cure=OMIT_CURE)
    wanted = problem.x.values.shape[1:] if channel_axis is not None else problem.x.values.shape[2:]
    if curves.shape[1:] != wanted:
        shape = ", ".join(map(str, ("curves", *wanted)))
        raise ValueError(
            Message(
                Option("reference"),
                f" has shape {curves.shape}; give one curve a row, each sampled as x is: ({shape})",
            )
        )
    if len(curves) < _FEWEST_CURVES:
        raise ValueError(
            Message(
                Option("reference"),
                f" has {len(curves)} curves, too few to show how they vary; give at least "
                f"{_FEWEST_CURVES}, and 20 or more if you can",
            )
        )
    times = problem.x.times()
    if not (times == times[0]).all():
        raise ValueError(
            Message(
                Option("reference"),
                " is taken to be at the times of x, which differ from pair to pair; test the pairs "
                "one by one",
            )
        )
    return curves.reshape(len(curves), *problem.x.values.shape[1:])


def against_reference(
    fit: Fit, problem: Problem, others: Array, settings: Settings, engine: Engine
) -> Fit:
    """Replace the p-value of `fit`, and the errors behind its distance, by what `others` show."""
    # The pair and the reference must be aligned by one rule: the plain one, without error bars.
    plain = settings._replace(noise="white")
    bare = problem._replace(x=problem.x._replace(sigma=None), y=problem.y._replace(sigma=None))
    first, second = _pairs(len(others))
    usual = _among(others[first], others[second], problem)
    between = _band_powers(usual, engine(usual, plain), settings.gain)
    plain_fit = engine(bare, plain)
    observed = _band_powers(bare, plain_fit, settings.gain)

    # Channels count alike. Within one, bands in which the curves often differ count less, but only
    # by a square root, as differences of shape are largest there too.
    typical = between.mean(axis=0)
    weights = typical**-0.5 / np.sqrt(typical).sum(axis=-1, keepdims=True) / len(typical)
    weights[:, 0] *= _SLOWEST_WEIGHT
    between, observed = ((powers * weights).sum(axis=(1, 2)) for powers in (between, observed))
    # The caller may change their arrays before the evidence is asked for.
    own_x = copy.deepcopy(bare.x)
    kept = bare._replace(x=own_x, y=own_x), others.copy(), fit.gain.copy()
    return fit._replace(
        statistic=np.sqrt(observed),
        pvalue=_tail(np.log(observed), np.log(between), len(others)),
        flags={message: flag for message, flag in fit.flags.items() if message not in _SUPERSEDED},
        method=f"one pair, ranked among the pairs of {len(others)} reference curves",
        # The plain fit's shapes keep the detail that a noise model may have taken for noise.
        evidence=partial(_evidence, plain_fit.evidence, *kept, plain, engine),
    )


def _evidence(
    own: Callable[[int], Evidence],
    curves: Problem,
    others: Array,
    gains: Array,
    settings: Settings,
    engine: Engine,
    row: int,
) -> Evidence:
    """The engine's shapes, with the reference curves' departures from their mean as the errors."""
    evidence = own(row)
    problem = _among(np.broadcast_to(curves.x.values[row], others.shape), others, curves)
    aligned = engine(problem, settings).aligned
    departures = interpolate(evidence.turns, problem.x.times()[0], aligned, evidence.periodic)
    seen = np.isfinite(departures)
    departures = np.where(seen, departures, 0)
    departures -= seen * departures.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)

    # A new curve departs as a mix of these does, with a size known on their degrees of freedom.
    rng, dof = np.random.default_rng(0), len(others) - 1
    mixes = rng.standard_normal((2, DRAWS, len(others))) / np.sqrt(rng.chisquare(dof, (DRAWS, 1)))
    errors_x, errors_y = np.tensordot(mixes, departures, 1)
    return evidence._replace(errors_x=errors_x, errors_y=errors_y * gains[row][:, None], dof=np.inf)


def _pairs(count: int) -> tuple[Array, Array]:
    """All pairs, or enough of them with every curve used equally and at every distance apart."""
    if count * (count - 1) // 2 <= _ENOUGH_PAIRS:
        first, second = np.triu_indices(count, 1)
        return first, second
    rounds = -(-_ENOUGH_PAIRS // count)
    rng = np.random.default_rng(0)
    orders = np.array([rng.permutation(count) for _ in range(rounds)], np.intp)
    return orders.ravel(), np.roll(orders, 1, axis=1).ravel()


def _among(first: Array, second: Array, problem: Problem) -> Problem:
    """A batch of pairs at the times of x."""
    turns = None if problem.x.turns is None else np.broadcast_to(problem.x.turns[0], first.shape)
    omitted = (np.isnan(first) | np.isnan(second)).sum(axis=(1, 2))
    sides = Curves(first, turns, None), Curves(second, turns, None)
    return Problem(*sides, problem.period, (len(first),), omitted)


def _band_powers(problem: Problem, fit: Fit, gain: bool) -> Array:
    """What alignment leaves, by octave: (pairs, channels, bands).

    A tilt of the baseline counts no more than an offset does. With a gain, the powers are relative
    to the curve's variance.
    """
    turns = problem.x.times()[0]
    order = np.argsort(turns % 1 if np.ptp(turns) > 1 else turns, axis=-1, kind="stable")[None]
    left = np.take_along_axis(fit.aligned - problem.x.values, order, axis=-1)
    seen = np.isfinite(left)
    left = np.where(seen, left, 0)
    ramp = seen * np.arange(left.shape[-1], dtype=float)
    ramp -= seen * ramp.mean(axis=-1, where=seen, keepdims=True)
    for direction in (seen.astype(float), ramp):
        left -= (
            direction * (np.vecdot(left, direction) / np.vecdot(direction, direction))[..., None]
        )

    powers = power(fft.rfft(left)[..., 1:]) / seen.sum(axis=-1, keepdims=True)
    starts = np.union1d(dyadic_starts(powers.shape[-1]), 1)
    spread = np.nanvar(problem.x.values, axis=-1, keepdims=True)
    powers = np.add.reduceat(powers, starts, axis=-1) + ROUNDING**2 * spread
    return powers / spread if gain else powers


def _tail(observed: Array, between: Array, n_curves: int) -> Array:
    """The share of reference pairs as far apart, or Student's tail if that is larger.

    The share alone falls to 0 just beyond the farthest pair, which a new pair of the same kind
    passes often if the curves are few. The pairs of n curves are worth n / 2 independent ones.
    """
    share = 1 - np.searchsorted(np.sort(between), observed) / between.size
    # Each curve is in many pairs, which makes small shares a little too frequent.
    share = np.minimum(share + np.minimum(share, 0.25 / n_curves), 1)
    worth = n_curves / 2
    spread = between.std() * np.sqrt((worth + 1) / (worth - 1)) + ROUNDING
    return np.maximum(share, special.stdtr(n_curves - 2, (between.mean() - observed) / spread))
