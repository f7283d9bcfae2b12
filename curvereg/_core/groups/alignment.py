"""Align many curves to the shape of their majority."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core import clock
from curvereg._core.advice import Message
from curvereg._core.arrays import Array
from curvereg._core.curves import as_curves
from curvereg._core.groups import many, sorting
from curvereg._core.groups.outliers import population_pvalues
from curvereg._core.groups.stacks import Stack
from curvereg._core.groups.templates import Template, fit_template, relative_squares, rounding
from curvereg._core.results import brief

_RULE = sorting.Rule(pieces=6)  # other shapes need only be told from the main one, so a few do
_LOOSE = 0.75  # of the template's size: if typical curves are this far off, so are odd ones
_ENOUGH = 10  # curves of a shape, for others to be ranked among them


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
    stack, layout = many.prepare(curves, period, gain, periodic, channel_axis)
    given = None if template is None else _as_template(template, stack, layout)
    shapes = sorting.find_shapes(stack.sketch(), _RULE, np.random.default_rng(0))
    if given is None:
        rows = shapes[0].rows
        shape = fit_template(stack.take(rows), stack.restore(shapes[0].template))
    else:
        shape = Template.exact(given)
    match = shape.match(stack)
    squares = relative_squares(match, shape.values)
    if given is not None:  # the typical curves are those of the template's shape, however few
        candidates = [piece.rows for piece in shapes if len(piece) >= min(_ENOUGH, len(shapes[0]))]
        rows = min(candidates, key=lambda rows: np.median(squares[rows]))

    messages = many.doubts(stack.take(rows), shape, match.take(rows))
    if not messages and _is_loose(stack.take(rows[: sorting.SAMPLE]), shape, match.squares[rows]):
        messages.append(
            Message(
                "A typical curve differs from the template by nearly the size of the shape, so odd "
                "curves may not stand out. If the curves are windows that take in parts of other "
                "events, cut shorter ones; to look for several shapes, use cluster."
            )
        )
    if given is None and 2 * len(rows) <= len(stack):
        messages.append(
            Message(
                f"No shape holds a majority: the template is that of {len(rows)} of the "
                f"{len(stack)} curves, and the others count as odd. To see them all, use cluster."
            )
        )
    return AlignResult(
        template=layout.template(shape.values),
        pvalues=population_pvalues(np.sqrt(squares.clip(rounding(shape.values))), rows),
        distances=np.sqrt(squares),
        warnings=many.issue(messages),
        **layout.fields(match, stack.undo(match, shape.values)),
    )


def _is_loose(stack: Stack, shape: Template, squares: Array) -> bool:
    """Do the curves stray far from the template, by more than white noise explains?"""
    white = np.median(np.diff(stack.values).var(axis=-1).mean(axis=1)) / 2
    return np.median(squares) - white > _LOOSE**2 * shape.values.var(axis=-1).mean()


def _as_template(template: ArrayLike, stack: Stack, layout: many.StackLayout) -> Array:
    values = as_curves(template, "template", cure="fill it in, or leave the template out")
    channels = () if layout.channel_axis is None else (len(layout.scales),)
    if values.shape != (*channels, stack.n):
        each = f" for each of {channels[0]} channels" if channels else ""
        raise ValueError(
            f"template has shape {values.shape}; give one row of {stack.n} samples{each}, as the "
            "curves have"
        )
    return values / layout.scales[:, None]
