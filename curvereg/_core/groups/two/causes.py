"""Causes of a rejection other than shape. Each is named if allowing for it undoes the rejection."""

import numpy as np

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.groups.many.stacks import Stack, WindowStack
from curvereg._core.groups.two.aligned import Design
from curvereg._core.groups.two.contrast import GroupContrast, mean_of, nearby, total
from curvereg._core.groups.two.gaps import Group
from curvereg._core.groups.two.registration import register
from curvereg._core.groups.two.resampling import calibrate
from curvereg._core.groups.two.serial import allow_for_drift
from curvereg._core.paper.search import power

UNSEEN_DRIFT = Message(
    "If the rows are consecutive cycles, a drift too slow to show within a group could explain "
    "this difference. If their order means nothing, use ",
    Option("independent", True),
    "; to leave out a drift of amplitude, ",
    Option("gain", True),
    ".",
)
BLURRED = Message(
    "The timing scatters more in one group, which blurs its mean. The curves themselves may have "
    "one shape: to compare that alone, align each group first."
)
CREEPING = Message(
    "The level rises or falls from row to row. A baseline that does so tilts each cycle, which "
    "could explain this difference. Take the trend out of the series before cutting it."
)

_RESAMPLES = 199  # are enough to tell whether a rejection stands
_GONE = 0.1  # the p-value; at the level itself, other resamples alone would undo many rejections
_HIDDEN = 15  # times more than its rows show may a mean vary, as under a correlation of 0.8
_WALK = 6  # times the rows, likewise for the halves of a random walk of amplitude
_PLAIN_TO_SEE = 20  # odds for a drift; at lower ones, what was allowed for may be far too little
_WHITE = 1.3  # times the variance at the fast frequencies is taken for noise that does not drift
_UNLIKE = 0.6  # the correlation of two means below which few would call them one shape
_BLURRING = 2  # the least ratio of the variances of the timing; less is often chance


def drift_explains(found: GroupContrast, odds: float) -> bool:
    """Could the difference be a drift that the rows, with these odds for one, hardly show?"""
    if odds > _PLAIN_TO_SEE or _are_plainly_unlike(found):
        return False
    value, variance = total([mean_of(found.misfits(rows)) for rows in found.sides])
    variance, allowance = variance + found.rounding, np.ones(value.shape)
    if odds > 1 - 1 / found.fewest:  # the fewer the rows, the less their odds say
        fast = slice(value.shape[-1] // 2, None)
        white, misfit = (own[:, fast].mean(-1, keepdims=True) for own in (variance, power(value)))
        # What is not white noise may drift, but three rows are nearly always replicates.
        if found.fewest > 3:
            allowance += np.maximum(1 - _WHITE * white / nearby(variance), 0) * (_HIDDEN - 1)
        # White noise may drift too, and the means then differ even at the fast frequencies.
        if value.shape[-1] > 4:
            allowance = np.clip(misfit / white, allowance, _HIDDEN)
    allowance[:, 0] = _WALK * found.fewest
    return calibrate(found, _RESAMPLES, np.random.default_rng(0), allowance)[1] > _GONE


def in_rows(found: GroupContrast, given: list[Group], design: Design) -> dict[Message, bool]:
    """Test the `given` groups again with each row put right, in any way that they call for."""

    def explains(sides: list[Array] | None) -> bool:
        if sides is None:
            return False
        x, y = (group._replace(rows=rows) for group, rows in zip(given, sides, strict=True))
        again = register(x, y, design)
        if found.groups.design.correlated:
            again = allow_for_drift(again, [x, y])[0]
        return calibrate(again, _RESAMPLES, np.random.default_rng(0))[1] > _GONE

    sides = [group.rows for group in given]
    return {
        BLURRED: explains(_on_time(sides, found, design)),
        CREEPING: design.periodic and explains(_untilted(sides)),
    }


def _are_plainly_unlike(found: GroupContrast) -> bool:
    """Have the means little in common, and is their difference more than a drift could hide?"""
    x, y = (mean.value.ravel() for mean in found.means)
    unlike = np.vdot(x, y).real < _UNLIKE * np.linalg.norm(x) * np.linalg.norm(y)
    misfit, noise = power(found.difference.value).sum(), found.difference.variance.sum()
    return bool(unlike and misfit > _HIDDEN * noise)


def _on_time(sides: list[Array], found: GroupContrast, design: Design) -> list[Array] | None:
    """The rows moved onto their group's mean, if their timing scatters more in one group."""
    kind = Stack if design.periodic else WindowStack
    weights = found.weights / (found.means[0].variance + found.means[1].variance)
    shifts = [kind(rows, gain=True).match(rows.mean(axis=0), weights).shifts for rows in sides]
    unequal = max(map(np.var, shifts)) > _BLURRING * min(map(np.var, shifts))
    return list(map(design.moved, sides, shifts)) if unequal else None


def _untilted(sides: list[Array]) -> list[Array] | None:
    """The rows less the rise of their baseline, if their levels rise or fall from row to row."""
    steps = [np.diff(rows.mean(axis=-1, keepdims=True), axis=0) for rows in sides]
    if all((len(own) * own.mean(axis=0) ** 2 <= own.var(axis=0)).all() for own in steps):
        return None
    turns = np.linspace(0, 1, sides[0].shape[-1], endpoint=False)
    return [rows - own.mean(axis=0) * turns for rows, own in zip(sides, steps, strict=True)]
