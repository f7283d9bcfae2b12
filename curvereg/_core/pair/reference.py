"""Judge a pair by how much other curves of its kind differ among themselves.

No model of the noise covers the ways in which two heartbeats or two days differ. So the distance
left between the aligned pair is ranked among those left between pairs of reference curves.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from curvereg._core import diagnostics
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.curves import as_curves
from curvereg._core.pair.inputs import Curves, Problem, Settings
from curvereg._core.results import Fit
from curvereg._core.spectra import ROUNDING

Engine = Callable[[Problem, Settings], Fit]

_FEWEST_CURVES = 5  # with fewer, the spread of their distances is hardly known
_ENOUGH_PAIRS = 500  # more would refine a p-value of 5% by less than its dependence on the curves
_DRAWS = 400
#: Warnings about the noise model, which has no say in the p-value once there is a reference.
_SUPERSEDED = (diagnostics.NOT_PLAIN, diagnostics.COLOURED)


def as_reference(
    reference: ArrayLike, problem: Problem, channel_axis: int | None, *, omit: bool
) -> Array:
    """Check the reference curves, and return them as (curves, channels, samples)."""
    cure = Message("pass ", Option("nan_policy", "omit"), " to leave such samples out")
    curves = as_curves(reference, "reference", omit=omit, cure=cure)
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
    between = _mean_squares(usual, engine(usual, plain), settings.gain)
    observed = _mean_squares(bare, engine(bare, plain), settings.gain)

    # Each channel counts in units of its own usual distance.
    unit = np.median(between, axis=0)
    between, observed = (between / unit).mean(axis=1), (observed / unit).mean(axis=1)
    return fit._replace(
        statistic=np.sqrt(observed),
        pvalue=_tail(np.log(observed), np.log(between), len(others)),
        flags={message: flag for message, flag in fit.flags.items() if message not in _SUPERSEDED},
        method=f"one pair, ranked among the pairs of {len(others)} reference curves",
    )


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


def _mean_squares(problem: Problem, fit: Fit, gain: bool) -> Array:
    """What alignment leaves in each channel; with a gain, as a share of the curve's variance."""
    x = problem.x.values
    spread = np.nanvar(x, axis=-1)
    left = np.nanvar(fit.aligned - x, axis=-1) + ROUNDING**2 * spread
    return left / spread if gain else left


def _tail(observed: Array, between: Array, n_curves: int) -> Array:
    """The share of reference pairs as far apart, or Student's tail if that is larger.

    The share alone falls to 0 just beyond the farthest pair, which a new pair of the same kind
    passes often if the curves are few. The pairs of n curves are worth n / 2 independent ones.
    """
    share = 1 - np.searchsorted(np.sort(between), observed) / between.size
    worth = n_curves / 2
    spread = between.std() * np.sqrt((worth + 1) / (worth - 1)) + ROUNDING
    return np.maximum(share, special.stdtr(n_curves - 2, (between.mean() - observed) / spread))
