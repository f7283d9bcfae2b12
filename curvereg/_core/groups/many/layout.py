"""What `align` and `cluster` share: the form of their input and results, and their warnings."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from curvereg._core import cautions, clock
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array, channels_next_to_last
from curvereg._core.curves import MIN_SAMPLES, as_curves
from curvereg._core.groups.inputs import MIN_TIMES, SIDEWAYS, is_sideways
from curvereg._core.groups.many.stacks import Match, Stack, WindowStack
from curvereg._core.groups.many.templates import Template, is_unidentified
from curvereg._core.groups.windows import REACH, ends_differ

_SCALE_CURVES = 500  # enough to compare the scatter of channels
_LEAST_SCATTER = 1e-3  # of a channel's size; below it, channels count by their size instead
_AMBIGUOUS = Message(
    "The shifts are not identified: a typical curve has no clear signal, or the shape repeats "
    "within the period. If it repeats, give the shorter period."
)
_OUT_OF_REACH = Message(
    "Some curves are shifted by a third of the window, the most that ",
    Option("periodic", False),
    " tries, so their shifts may be larger still. Cut longer windows.",
)


class StackLayout(NamedTuple):
    """How the caller's curves map to a stack, so that results can be given back in their terms."""

    scales: Array  # (channels,): what each channel was divided by
    channel_axis: int | None
    period: clock.Period

    def fields(self, match: Match, aligned: Array) -> dict[str, Any]:
        """The attributes that the results of `align` and `cluster` have in common."""
        turns, offsets = match.shifts / aligned.shape[-1], match.offsets * self.scales
        one = self.channel_axis is None
        if not one:
            aligned = np.moveaxis(aligned * self.scales[:, None], 1, self.channel_axis or 0)
        return {
            "shifts": clock.in_units(turns, self.period),
            "aligned": aligned[:, 0] if one else aligned,
            "gains": match.gains[:, 0] if one else match.gains,
            "offsets": offsets[:, 0] if one else offsets,
            "period": self.period,
            "channel_axis": self.channel_axis,
        }

    def template(self, values: Array) -> Array:
        return values[0] if self.channel_axis is None else values * self.scales[:, None]


def prepare(
    curves: ArrayLike,
    period: clock.Period | None,
    gain: bool,
    periodic: bool,
    channel_axis: int | None,
) -> tuple[Stack, StackLayout]:
    """Check the curves, and stack them with their channels on one scale."""
    fewest = MIN_TIMES if periodic else MIN_SAMPLES
    given = as_curves(curves, "curves", cure="drop the incomplete curves", minimum=fewest)
    values = given
    if given.ndim == 2 + (channel_axis is not None):
        values = channels_next_to_last(given, channel_axis, "curves")
    if values is given or len(values) < 3:
        raise ValueError(
            Message(
                f"curves has shape {given.shape}; give three or more curves, one a row, with ",
                Option("channel_axis"),
                " if and only if there is a third axis. For two curves use shift_test",
            )
        )
    span = float(values.shape[-1]) if period is None else clock.as_period(period)
    scales = np.ones(1)
    if values.shape[1] > 1:
        scales = _channel_scales(values[:: 1 + len(values) // _SCALE_CURVES])
        values = values / scales[:, None]
    stack = (Stack if periodic else WindowStack)(values, gain)
    return stack, StackLayout(scales, channel_axis, span)


def _channel_scales(values: Array) -> Array:
    """How much each channel scatters from curve to curve, with a mean square of 1.

    Divided by this, channels count by what they say and not by their units. The magnitudes of the
    spectra show the scatter before any shift is known.
    """
    magnitudes = np.abs(fft.rfft(values)[..., 1:])
    usual = np.median(magnitudes, axis=0)
    scatter = np.median(np.abs(magnitudes - usual), axis=0) + _LEAST_SCATTER * usual
    scales = np.linalg.norm(scatter, axis=-1)
    return scales / np.sqrt(np.mean(scales**2))


def doubts(stack: Stack, template: Template, match: Match) -> list[Message]:
    """The warnings that the curves of one shape call for."""
    if isinstance(stack, WindowStack):
        if is_unidentified(stack, template, match):
            return [_AMBIGUOUS + " " + cautions.TREND]
        at_limit = np.abs(match.shifts) > REACH * stack.n - 0.5
        return [_OUT_OF_REACH] if at_limit.any() else []
    checks = {
        _AMBIGUOUS: is_unidentified(stack, template, match),
        cautions.OPEN_ENDED: len(stack) > 2 and ends_differ(stack.values),
        SIDEWAYS: is_sideways(stack.values),
    }
    return [message for message, failed in checks.items() if failed]
