"""Sort many curves into shapes, each one up to a shift."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core import cautions, clock
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array, Seed, as_real
from curvereg._core.groups.many import layout, sorting
from curvereg._core.groups.many.outliers import population_pvalues
from curvereg._core.groups.many.stacks import Match, Stack
from curvereg._core.groups.many.templates import Template, fit_template, relative_squares

_PIECES = 16  # and so the most clusters that "auto" finds
# A stray is as far from its template as a flat line would be, and three times as far as all but a
# tenth of its cluster.
_STRAY_QUANTILE, _STRAY_RATIO = 0.9, 3
_LOOSE_GAINS = 0.5  # amplitude that explains this share of a cluster's variation is worth a warning
_SPREAD_GAINS = 0.2  # if it also varies by this share of itself
# About how often a curve is matched to a template: in the search for shapes, and in all.
_SEARCH_MATCHES, _STACK_MATCHES = 50, 12
_AMPLITUDE = Message(
    "The curves of a cluster differ mostly in amplitude, which can hide other shapes. To sort by "
    "shape alone, use ",
    Option("gain", True),
    ".",
)
_MORE = Message(
    "There may be more shapes than were looked for; try a larger ", Option("n_clusters"), "."
)


@dataclass(frozen=True, repr=False, eq=False)
class ClusterResult:
    """The fit of ``curve(t) = gain * templates[label](t - shift) + offset`` to each curve.

    Attributes
    ----------
    labels
        Each curve's cluster. 0 is the largest, 1 the next, and so on.
    templates
        One shape a cluster: (clusters, n), or (clusters, channels, n).
    shifts
        How late each curve is on its own template. The median of each cluster is about 0.
    aligned, distances, pvalues, gains, offsets, period, channel_axis, warnings
        As in `AlignResult`, with each curve held to the template and the curves of its cluster.
    """

    labels: Array
    templates: Array
    shifts: Array
    aligned: Array
    distances: Array
    pvalues: Array
    gains: Array
    offsets: Array
    period: clock.Period
    channel_axis: int | None
    warnings: tuple[str, ...]

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return len(self.templates)

    @property
    def sizes(self) -> Array:
        """The number of curves in each cluster."""
        return np.bincount(self.labels)

    def plot(self) -> Any:
        """Draw each cluster on its template. Needs the ``dashboard`` extra."""
        from curvereg.plots import plot_clusters

        return plot_clusters(self)

    def __repr__(self) -> str:
        note = f", warnings={self.warnings!r}" if self.warnings else ""
        return (
            f"ClusterResult({len(self.labels)} curves of {self.templates.shape[-1]} samples, "
            f"n_clusters={self.n_clusters}, sizes={self.sizes.tolist()}{note})"
        )


def cluster(
    curves: ArrayLike,
    *,
    n_clusters: int | str = "auto",
    period: clock.Period | None = None,
    gain: bool = False,
    periodic: bool = True,
    channel_axis: int | None = None,
    min_distance: float = sorting.MIN_DISTANCE,
    rng: Seed = None,
    progress: Callable[[float], object] | None = None,
) -> ClusterResult:
    """Sort curves into clusters, each of which is one shape up to a shift.

    Two sets of curves are two clusters only if few curves lie between them, so noise, or one shape
    that varies by degrees, gives one cluster. Time and memory are linear in the number of curves.

    Parameters
    ----------
    curves : array_like, shape (curves, n)
        Three or more curves on one even grid.
    n_clusters : int or "auto"
        "auto" finds from 1 to 16 clusters, of two or more curves each.
    period, gain, periodic, channel_axis
        As in `align`. Channels share one label, too.
    min_distance : float
        Sets of curves that touch are variants of one shape if their templates differ by less than
        this share of their standard deviation, amplitude aside. Lower it for finer clusters. Sets
        with a wide, empty gap between them are two clusters in any case.
    rng : int or numpy.random.Generator, optional
        Seed for the sample in which a stack of over 600 curves is first searched. Smaller stacks
        involve no chance.
    progress : callable, optional
        Called often with an estimate of the share that is done, and last with 1. An exception
        that it raises stops the work.

    Returns
    -------
    ClusterResult

    See Also
    --------
    align : One shape, and the curves that do not fit it.
    group_shift_test : Compare groups that were not chosen by their shapes.

    Notes
    -----
    The distance is the one that the paper's test minimises over shifts, and sorting days of traffic
    into archetypes is the use that its introduction gives. The way of sorting is this package's:
    see :doc:`chapter 10 </book/10-how-different>` and :doc:`/book/reference/methods-shapes`.

    Do not test two clusters against each other: they were chosen to differ.

    References
    ----------
    O. Collier and A. S. Dalalyan, "Curve registration by nonparametric goodness-of-fit
    testing", Journal of Statistical Planning and Inference 162 (2015), 20-42.

    Examples
    --------
    Fifty pulses arrive at random times. Are they all of one kind?

    >>> import numpy as np
    >>> from curvereg import cluster
    >>> rng = np.random.default_rng(0)
    >>> phase = 2 * np.pi * (np.arange(64) / 64 - rng.random((50, 1)))
    >>> sharpness = np.repeat([[12], [2]], [35, 15], axis=0)
    >>> cluster(rng.normal(np.exp(sharpness * (np.cos(phase) - 1)), 0.05))
    ClusterResult(50 curves of 64 samples, n_clusters=2, sizes=[35, 15])

    No: 35 are sharp and 15 are broad.
    """
    stack, form = layout.prepare(curves, period, gain, periodic, channel_axis)
    count = _as_n_clusters(n_clusters, len(stack))
    least = _as_min_distance(min_distance)
    if progress is not None:
        stack.tick = _reporter(progress, len(stack))
    sketch = stack.sketch()
    pieces = sorting.find_shapes(sketch, _PIECES, least, np.random.default_rng(rng))
    if count is not None:
        pieces = sorting.force_count(sketch, pieces, count)

    labels, pvalues = np.empty(len(stack), np.intp), np.empty(len(stack))
    aligned, distances = np.empty(stack.values.shape), np.empty(len(stack))
    templates, matches, messages, strays = [], [], [], 0
    for label, piece in enumerate(pieces):
        own, rows = stack.take(piece.rows), piece.rows
        template = fit_template(own, stack.restore(piece.template))
        match = template.match(own)
        squares = relative_squares(match, template.values)
        labels[rows], distances[rows] = label, np.sqrt(squares)
        aligned[rows] = own.undo(match, template.values)
        pvalues[rows] = population_pvalues(match, template.values)
        messages += layout.doubts(own, template, match)
        if not gain and _varies_in_amplitude(own, template, match):
            messages.append(_AMPLITUDE)
        strays += _count_strays(squares, template.values)
        templates.append(form.template(template.values))
        matches.append(match)
    if strays:
        some = "1 curve is" if strays == 1 else f"{strays} curves are"
        cure = "Look among those with the smallest p-values."
        messages.append(Message(f"{some} like no cluster, and labelled with the nearest. {cure}"))
    if count is None and len(pieces) >= _PIECES - 1:
        messages.append(_MORE)

    order = np.argsort(np.concatenate([piece.rows for piece in pieces]))
    joined = Match(*map(np.concatenate, zip(*matches, strict=True))).take(order)
    if progress is not None:
        progress(1.0)
    return ClusterResult(
        labels=labels,
        templates=np.array(templates),
        distances=distances,
        pvalues=pvalues,
        warnings=cautions.report(dict.fromkeys(messages, np.ones(1))),
        **form.fields(joined, aligned),
    )


def _as_n_clusters(n_clusters: int | str, n_curves: int) -> int | None:
    if isinstance(n_clusters, str) and n_clusters == "auto":
        return None
    whole = isinstance(n_clusters, Integral) and n_clusters is not True
    if whole and 1 <= int(n_clusters) <= n_curves:
        return int(n_clusters)
    cure = f"give 'auto', or a whole number from 1 to the {n_curves} curves"
    raise ValueError(Message(Option("n_clusters"), f" is {n_clusters!r}; {cure}"))


def _as_min_distance(min_distance: float) -> float:
    share = as_real(min_distance, "min_distance")
    if share.ndim or not 0 <= share < 1:
        raise ValueError(
            Message(Option("min_distance"), f" is {min_distance!r}; give a share from 0 to under 1")
        )
    return float(share)


def _reporter(progress: Callable[[float], object], n_curves: int) -> Callable[[int], None]:
    """Turn counts of matched curves into a share done, which slows down as it nears 1."""
    expected = _SEARCH_MATCHES * min(n_curves, sorting.SAMPLE) + _STACK_MATCHES * n_curves
    matched = 0

    def tick(count: int) -> None:
        nonlocal matched
        matched += count
        progress(0.99 * float(np.tanh(1.5 * matched / expected)))

    return tick


def _count_strays(squares: Array, template: Array) -> int:
    usual = np.quantile(squares, _STRAY_QUANTILE, method="lower")
    return int(np.sum(squares > max(_STRAY_RATIO**2 * usual, template.var(axis=-1).mean())))


def _varies_in_amplitude(stack: Stack, template: Template, match: Match) -> bool:
    """Differences of amplitude that were not allowed for can hide differences of shape."""
    free = template.match(type(stack)(stack.values[: sorting.SAMPLE], gain=True))
    explains = free.squares.mean() < _LOOSE_GAINS * match.squares[: sorting.SAMPLE].mean()
    return explains and free.gains.std() > _SPREAD_GAINS * free.gains.mean()
