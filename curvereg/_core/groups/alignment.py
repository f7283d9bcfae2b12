"""Align many curves to the shape of their majority."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from curvereg._core import cautions, clock
from curvereg._core.advice import Message
from curvereg._core.arrays import Array
from curvereg._core.curves import as_curves
from curvereg._core.groups.many import layout, sorting
from curvereg._core.groups.many.outliers import population_pvalues
from curvereg._core.groups.many.stacks import Match, Stack
from curvereg._core.groups.many.templates import Template, fit_template, relative_squares
from curvereg._core.results import brief

_PIECES = 6  # other shapes need only be told from the main one, so a few do
_LOOSE = 0.7  # of the template's size: if typical curves are this far off, so are odd ones
_ENOUGH = 10  # curves of a shape, for others to be ranked among them
_STRETCH = 4  # scatter is averaged over a quarter of the curve, to span events at varying times
_CORE = 6  # the main event reaches a sixth of the curve from its peak
_ALIKE, _UNLIKE = 0.25, 0.4  # of the shape's size; beats of one kind are closer than the first
_FAR = 2.75  # times the median distance, which a wandering baseline seldom reaches
_IS_LOOSE = Message(
    "A typical curve differs from the template by nearly the size of the shape, so odd curves may "
    "not stand out. If the curves are windows that take in parts of other events, cut shorter "
    "ones; to look for several shapes, use cluster."
)
_DAMPED = Message(
    "The curves disagree most in one stretch, as windows do that take in parts of other events. "
    "That stretch counts little in the shifts, the distances and the p-values. Shorter windows "
    "would do without it."
)
_NEIGHBOURS = Message(
    "Many curves share their main peak as they were cut, but are moved or called odd for what they "
    "hold elsewhere. If they are windows that take in parts of other events, cut shorter ones."
)


@dataclass(frozen=True, repr=False, eq=False)
class AlignResult:
    """The fit of ``curve(t) = gain * template(t - shift) + offset`` to each curve.

    Attributes
    ----------
    template
        The shape of the majority: (n,), or (channels, n).
    shifts
        How late each curve is, in (-period/2, period/2].
    aligned
        The curves with shift, gain and offset undone.
    pvalues
        The share of the curves of the majority's shape that fit the template as badly or worse.
    distances
        The root-mean-square difference between each aligned curve and the template.
    gains, offsets
        The rest of the model.
    period
        As given, or the number of samples.
    warnings
        A sentence for each assumption that looks wrong.
    channel_axis
        As given.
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
    channel_axis: int | None = None

    def plot(self) -> Any:
        """Draw the aligned curves and the template. Needs the ``dashboard`` extra."""
        from curvereg.plots import plot_alignment

        return plot_alignment(self)

    def __repr__(self) -> str:
        note = f", warnings={self.warnings!r}" if self.warnings else ""
        return (
            f"AlignResult({len(self.shifts)} curves of {self.template.shape[-1]} samples, "
            f"shifts={brief(self.shifts)}, pvalues={brief(self.pvalues)}{note})"
        )


def align(
    curves: ArrayLike,
    *,
    period: clock.Period | None = None,
    template: ArrayLike | None = None,
    gain: bool = False,
    periodic: bool = True,
    channel_axis: int | None = None,
) -> AlignResult:
    """Align many curves, and say how well each fits their common shape.

    The template follows the majority. The p-values compare each curve with the curves of that
    shape, not with white noise: about 5% of those fall below 0.05, and so do the curves of other
    shapes, whatever their share. Time and memory are linear in the number of curves.

    Parameters
    ----------
    curves : array_like, shape (curves, n)
        Three or more curves on one even grid.
    period : float or timedelta, optional
        The length of a row, which sets the units of the shifts. The default is n.
    template : array_like, shape (n,) or (channels, n), optional
        A shape to align to. By default it is estimated, and placed so that the median shift is 0.
    gain : bool
        Allow each curve a positive change of amplitude, one for each channel.
    periodic : bool
        False for windows cut from a longer signal, whose ends need not meet. A curve is then
        compared with the template where they overlap, at shifts of up to a third of the window.
        In `aligned`, the template stands in for the samples that a curve does not reach.
    channel_axis : int, optional
        For three axes, the one of channels that share one shift. In the shift and the distance,
        each counts in inverse proportion to its scatter, whatever its units.

    Returns
    -------
    AlignResult

    See Also
    --------
    cluster : Every shape in the stack, not only the main one.
    cut_cycles, cut_events : Make a stack from a long series.

    Notes
    -----
    Each shift minimises the distance of the paper's section 1, with weights that follow the
    template's signal. See :doc:`chapter 1 </book/01-quickstart>` and
    :doc:`/book/reference/methods-shapes`.

    References
    ----------
    O. Collier and A. S. Dalalyan, "Curve registration by nonparametric goodness-of-fit
    testing", Journal of Statistical Planning and Inference 162 (2015), 20-42.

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
    stack, form = layout.prepare(curves, period, gain, periodic, channel_axis)
    given = None if template is None else _as_template(template, stack, form)
    found = _fit_majority(stack, given)
    if _IS_LOOSE in found.messages:
        again = _fit_majority(type(stack)(_damped(stack.values), stack.gain), given)
        if set(again.messages) <= {cautions.OPEN_ENDED}:
            found = again._replace(messages=[_DAMPED, *again.messages])
    values, match, rows, messages = found
    pvalues = population_pvalues(match, values, rows)
    if not messages and _hold_other_events(stack, match, rows):
        messages = [_NEIGHBOURS]
    return AlignResult(
        template=form.template(values),
        pvalues=pvalues,
        distances=np.sqrt(relative_squares(match, values)),
        warnings=cautions.report(dict.fromkeys(messages, np.ones(1))),
        **form.fields(match, stack.undo(match, values)),
    )


class Majority(NamedTuple):
    template: Array
    match: Match
    rows: Array  # of the curves that have the template's shape
    messages: list[Message]


def _fit_majority(stack: Stack, given: Array | None) -> Majority:
    rng = np.random.default_rng(0)
    shapes = sorting.find_shapes(stack.sketch(), _PIECES, sorting.MIN_DISTANCE, rng)
    if given is None:
        rows = shapes[0].rows
        shape = fit_template(stack.take(rows), stack.restore(shapes[0].template))
    else:
        shape = Template.exact(given)
    match = shape.match(stack)
    if given is not None:  # the typical curves are those of the template's shape, however few
        squares = relative_squares(match, given)
        candidates = [piece.rows for piece in shapes if len(piece) >= min(_ENOUGH, len(shapes[0]))]
        rows = min(candidates, key=lambda rows: np.median(squares[rows]))

    messages = layout.doubts(stack.take(rows), shape, match.take(rows))
    sample = stack.take(rows[: sorting.SAMPLE])
    if set(messages) <= {cautions.OPEN_ENDED} and _is_loose(sample, shape, match.squares[rows]):
        messages.append(_IS_LOOSE)
    if given is None and 2 * len(rows) <= len(stack):
        messages.append(
            Message(
                f"No shape holds a majority: the template is that of {len(rows)} of the "
                f"{len(stack)} curves, and the others count as odd. To see them all, use cluster."
            )
        )
    return Majority(shape.values, match, rows, messages)


def _damped(values: Array) -> Array:
    """Draw the curves, as they were cut, towards their median wherever they scatter the most."""
    centred = values - np.median(values, axis=-1, keepdims=True)
    residuals = centred - np.median(centred, axis=0)
    nearby = ndimage.uniform_filter1d(residuals**2, values.shape[-1] // _STRETCH)
    scatter = np.maximum(np.median(nearby, axis=0), 1e-300)
    kept = np.minimum(np.median(scatter, axis=-1, keepdims=True) / scatter, 1) ** 2
    return values - (1 - kept) * residuals


def _hold_other_events(stack: Stack, match: Match, rows: Array) -> bool:
    """Do many curves share their main event as they were cut, and yet fit badly or move away?"""
    centred = stack.values - np.median(stack.values, axis=-1, keepdims=True)
    usual, reach = np.median(centred[:: 1 + len(stack) // sorting.SAMPLE], axis=0), stack.n // _CORE
    peak = np.abs(usual).sum(axis=0).argmax()
    core = slice(max(peak - reach, 0), peak + reach + 1)
    misfits = (centred - usual)[..., core].var(axis=-1).sum(axis=-1)
    shared = misfits < _ALIKE**2 * usual[:, core].var(axis=-1).sum()
    usual_squares = np.median(match.squares[rows])
    far = match.squares > max(_UNLIKE**2 * usual.var(axis=-1).mean(), _FAR**2 * usual_squares)
    moved = np.abs(match.shifts - np.median(match.shifts[rows])) > reach
    return bool(np.mean(shared & (far | moved)) > cautions.LEVEL)


def _is_loose(stack: Stack, shape: Template, squares: Array) -> bool:
    """Do the curves stray far from the template, by more than white noise explains?"""
    white = np.median(np.diff(stack.values).var(axis=-1).mean(axis=1)) / 2
    return np.median(squares) - white > _LOOSE**2 * shape.values.var(axis=-1).mean()


def _as_template(template: ArrayLike, stack: Stack, form: layout.StackLayout) -> Array:
    values = as_curves(template, "template", cure="fill it in, or leave it out", minimum=1)
    channels = () if form.channel_axis is None else (len(form.scales),)
    if values.shape != (*channels, stack.n):
        each = f" for each of {channels[0]} channels" if channels else ""
        raise ValueError(
            f"template has shape {values.shape}; give one row of {stack.n} samples{each}, as the "
            "curves have"
        )
    return values / form.scales[:, None]
