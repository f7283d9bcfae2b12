"""The template of one shape: a mean that odd curves do not move, and the fit of curves to it."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from curvereg._core import diagnostics
from curvereg._core.arrays import Array
from curvereg._core.groups.many.stacks import Match, Stack, WindowStack
from curvereg._core.groups.windows import REACH, repeats
from curvereg._core.paper.search import best_shift, power
from curvereg._core.spectra import ROUNDING, signal_weights

_ROUNDS = 12  # at most; two or three are usual
# A template has settled once it moves by under a tenth of its standard error, or a hundredth of
# a curve's distance from it. Without the second bound, more curves would need more rounds.
_SETTLED_ERROR, _SETTLED_DISTANCE = 0.1, 0.01
_OWN_NOISE = 2  # curves aligned to their own mean leave in it about twice the noise of a plain mean
_SCATTER_CURVES = 500  # enough to measure the scatter at each frequency to about 5%


class Template(NamedTuple):
    """A shape, and how far it can be relied on."""

    values: Array  # (channels, n)
    weights: Array  # how much each frequency says about a shift
    noise_share: float = 0.0  # the variance of its noise, over that of one curve

    def match(self, stack: Stack) -> Match:
        return stack.match(self.values, self.weights)

    @classmethod
    def exact(cls, values: Array) -> "Template":
        """A shape that holds no noise, so that every frequency counts in full."""
        return cls(values, np.ones((len(values), (values.shape[-1] - 1) // 2)))


def rounding(template: Array) -> float:
    """The mean square difference from `template` that rounding alone could leave."""
    return ROUNDING**2 * template.var(axis=-1).mean() + 1e-300


def trust_in(match: Match, template: Array, reach: float = 2) -> Array:
    """Tukey's biweights, of sum 1: a curve `reach` times as far as the median one counts for 0."""
    squares = relative_squares(match, template)
    trust = np.maximum(1 - squares / (reach**2 * np.median(squares) + rounding(template)), 0) ** 2
    return trust / trust.sum()


def relative_squares(match: Match, template: Array) -> Array:
    """Each curve's mean square difference from the template, once its gain is undone."""
    sizes = template.var(axis=-1) + 1e-300
    return match.squares / (match.gains @ sizes / sizes.sum()) ** 2


def fit_template(stack: Stack, start: Array) -> Template:
    """Alternate between aligning and averaging, from a rough template."""
    template = Template.exact(start)
    few = np.unique(np.linspace(0, len(stack) - 1, _SCATTER_CURVES).astype(np.intp))
    sample, top = stack.take(few), (stack.n - 1) // 2
    for step in range(_ROUNDS):
        previous = template.values
        match = template.match(stack)
        trust = trust_in(match, previous)
        values = stack.mean(match, trust)

        left = fft.rfft(sample.undo(match.take(few), previous) - previous)[..., 1 : top + 1]
        scatter = np.average(power(left), axis=0, weights=trust[few] + 1e-300)
        error = scatter * (trust @ trust) + rounding(values) * stack.n
        # The weights expect the sum of two noisy powers: the 1 stands for the second's noise.
        snr = 1 + power(fft.rfft(values)[:, 1 : top + 1]) / error
        template = Template(values, signal_weights(snr[None], 2.0 * len(stack))[0][0])

        tolerance = max(_SETTLED_ERROR**2 / len(stack), _SETTLED_DISTANCE**2)
        change = (values - previous).var(axis=-1).mean()
        if step and change < tolerance * np.median(match.squares) + rounding(values):
            break
    level = np.median(stack.values.mean(axis=-1), axis=0) - values.mean(axis=-1)
    return Template(values + level[:, None], template.weights, float(trust @ trust))


def is_unidentified(stack: Stack, template: Template, match: Match) -> bool:
    """Is a typical curve too noisy, or the template too repetitive, to tell one shift?"""
    values, weights, share = template
    noise = (np.median(match.squares) + rounding(values)) * stack.n / max(1 - share, 0.5)
    if isinstance(stack, WindowStack):
        # What a curve's noise could hide in an overlap, and what the template's own adds.
        hidden = 2 * (diagnostics.rival_margin(1) / (values.size * (1 - REACH)) + share)
        if repeats(values, stack.gain, hidden * noise / stack.n):
            return True
        values = np.array([_without_trend(channel, stack.gain) for channel in values])
    signal = power(fft.rfft(values)[:, 1 : weights.shape[-1] + 1]) / noise
    sharpness = 4 * weights * np.maximum(signal - _OWN_NOISE * share, 0)
    peak = best_shift(sharpness.sum(axis=0), diagnostics.rival_margin(1))
    # Aligning pure noise leaves a faint template too, the stronger the more frequencies it has.
    return bool(peak.rivalled | (peak.height < diagnostics.rival_margin((weights**2).sum())))


def _without_trend(values: Array, gain: bool) -> Array:
    """Take off what a delay does not change: a line, and with a gain an exponential too."""
    values = values - values.mean()
    # An exponential is a line plus a multiple of its own running sum.
    trends = [np.ones(values.size), np.arange(values.size), values.cumsum()][: 2 + gain]
    basis = np.linalg.qr(np.transpose(trends))[0]
    return values - basis @ (values @ basis)
