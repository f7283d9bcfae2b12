"""A result in words. Python, the command line and the dashboard all say it this way."""

import math
from typing import Any, NamedTuple

import numpy as np

from curvereg._core import clock
from curvereg._core.cautions import LEVEL
from curvereg._core.results import ShiftTestResult
from curvereg._files.parsing.names import time_unit
from curvereg._tables.labels import PLURALS

#: Up to this distance two curves are hard to tell apart by eye, and are called alike.
_ALIKE = 0.25
#: A significant difference that is surely under this is called small in the same breath.
_SMALL = 0.1


class Terms(NamedTuple):
    """What to call x and y, the unit of time ("" if unknown), and the two axes."""

    names: tuple[str, str] = ("x", "y")
    unit: str = ""
    time_name: str = "time"
    value_name: str = "value"
    clock: str = ""  # names the axis, if that counts from the start of a cycle and not as the table

    @property
    def axes(self) -> dict[str, Any]:
        """The labels of the axes, as the plots take them."""
        time = self.clock or self.time_name
        if self.unit and time_unit(time) != self.unit:
            time += f" ({self.unit})"
        return {"time_label": time, "value_label": self.value_name}

    def timed(self, number: str) -> str:
        return f"{number} {self.unit}".rstrip()


class Rounded(NamedTuple):
    """A number and its 95% interval, rounded for reading."""

    value: str
    low: str
    high: str

    @property
    def interval(self) -> str:
        return f"95% interval {self.low} to {self.high}"


class Wording(NamedTuple):
    """`verdict` gives the size and the place of any difference, and `detail` qualifies it.

    `direction` is "later", "earlier", or "" if the interval of the shift holds 0.
    """

    verdict: str
    detail: str
    shift: Rounded
    direction: str
    distance: Rounded
    gain: Rounded | None
    pvalue: str


def describe(result: ShiftTestResult, terms: Terms) -> Wording:
    """Say what one comparison found."""
    first, second = terms.names
    plural = second in PLURALS or " and " in second
    least, most = result.distance_interval()
    shift, distance, gain = _shift(result), _percent(result.distance, least, most), _gain(result)
    direction = "later" if float(shift.low) > 0 else "earlier" if float(shift.high) < 0 else ""
    subject = f"{second} {'are' if plural else 'is'}"
    if not result.identified:
        direction, lag = "", "the shift is not identified"
    elif direction:
        lag = f"{subject} {direction} by {terms.timed(shift.value.lstrip('-'))}"
    else:
        lag = f"{subject} not clearly earlier or later than {first}"

    if result.pvalue > LEVEL:
        verdict = f"One shape fits both; {lag}. "
        if most <= _ALIKE:
            verdict += f"The shapes are alike to within {distance.high}%."
        elif most < 1:
            verdict += f"The shapes could still differ by up to {distance.high}%."
        else:
            verdict += "The data say little on how alike the shapes are."
        detail = "There is no evidence at the 5% level that the shapes differ."
    else:
        verb = "seem{} to differ" if result.warnings else "differ{}"
        verdict = (
            f"{_opening(second)} {verb.format('' if plural else 's')} from {first} by "
            f"{distance.value}% ({distance.low} to {distance.high}), {_place(result, terms)}."
        )
        if most <= _SMALL:
            verdict += f" The shapes are still alike to within {distance.high}%."
        detail = "Even the best shift leaves more than noise would, at the 5% level. "
        if result.identified:
            detail += f"At that shift {lag}, a rough guide where shapes differ."
        else:
            detail += "The shift is not identified."
    detail += " Percentages are of the curves' own spread."
    if result.warnings:
        verdict += " Read the warning."
    if gain:
        detail += (
            f" The amplitude of {second} is {gain.value} times that of {first} "
            f"({gain.low} to {gain.high})."
        )
    pvalue = f"{result.pvalue:.3g}" if result.pvalue > 1e-300 else "below 1e-300"
    return Wording(verdict, detail, shift, direction, distance, gain, pvalue)


def _opening(name: str) -> str:
    """Start a sentence with a name. Those that come from the user's table keep their case."""
    ours = name in PLURALS or name.startswith("the ")
    return name[0].upper() + name[1:] if ours else name


def _decimals(resolution: float) -> int:
    """How many decimals show two digits of `resolution`."""
    return max(0, 1 - math.floor(math.log10(resolution)))


def _shift(result: ShiftTestResult) -> Rounded:
    period = float(clock.hours(result.period))
    shift, low, high = (clock.hours(v) for v in (result.shift, *result.confidence_interval()))
    digits = _decimals(np.clip(4 * clock.hours(result.shift_se), 1e-6 * period, 0.1 * period))
    return Rounded(*(f"{value:z.{digits}f}" for value in (shift, low, high)))


def _percent(*shares: Any) -> Rounded:
    """The upper end is rounded up, since "within" is a promise."""
    middle, low, high = (max(100 * share, 1e-9) for share in shares)
    digits = 0 if high >= 5 else min(_decimals(high), 3)
    high = math.ceil(high * 10**digits) / 10**digits
    return Rounded(*(f"{value:.{digits}f}" for value in (middle, low, high)))


def _gain(result: ShiftTestResult) -> Rounded | None:
    if not result._has_gain:
        return None
    low, high = result.gain_interval()
    gain = float(result.gain)
    digits = min(_decimals(max(min(high - low, max(gain, high / 10, 1e-9)), 1e-4 * gain)), 12)
    ends = (f"{end:.{digits}f}" if math.isfinite(end) else "any size" for end in (low, high))
    return Rounded(f"{gain:.{digits}f}", *ends)


def _place(result: ShiftTestResult, terms: Terms) -> str:
    band = result.difference_band()
    span = band.peak()
    if span is None:
        return "with no one place standing out"
    period = float(clock.hours(result.period))
    if band._periodic:  # a cycle that starts at 6 h runs on to 30 h, which is 6 h again
        span = tuple(time - period * (time > period) for time in span)  # type: ignore[assignment]
    digits = _decimals(period / 10)
    start, stop = (f"{round(time, digits):z.12g}" for time in span)
    prefix = "" if terms.unit or terms.clock or terms.time_name == "time" else f"{terms.time_name} "
    end = terms.timed(stop) + " UTC" * terms.clock.startswith("UTC")
    return f"most at {prefix}{end}" if start == stop else f"most between {prefix}{start} and {end}"
