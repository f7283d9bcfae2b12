"""The shift test for curves on their own times, with gaps or with an error bar a sample."""

from functools import partial
from typing import NamedTuple

import numpy as np

from curvereg._core import cautions
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array, row_slices
from curvereg._core.evidence import Evidence
from curvereg._core.fit import Fit
from curvereg._core.pair import findings
from curvereg._core.pair.inputs import Curves, Problem, Settings
from curvereg._core.pair.own_times import adaptation, checks, drift, shapes
from curvereg._core.pair.own_times.batches import in_groups, join, put, shared, take
from curvereg._core.pair.own_times.checks import Pair
from curvereg._core.pair.own_times.harmonics import Samples
from curvereg._core.pair.own_times.misfit import Options
from curvereg._core.paper.search import centred

MAX_FREQ = 256
_USUAL_FREQ = 48  # tried first, as the cost grows with the square
_CROWDED = 0.8  # a curve that uses this share of the usual frequencies is given them all
_STRETCH = 1.5  # a window that is not periodic is part of a cycle this much longer
_WANDER = (
    200  # a baseline that wanders unseen above the lowest band seldom gives a larger statistic
)
_BUDGET = 2**24  # about the size of the largest array that a piece of a batch needs


class _Answer(NamedTuple):
    """A `Fit` as a batch: its numbers, and what its flags are made of."""

    statistic: Array
    pvalue: Array
    tau: Array
    tau_se: Array
    dof: Array
    gain: Array
    offset: Array
    n_freq: Array
    aligned: Array
    unidentified: Array
    weak: Array
    coloured: Array
    uneven: Array
    underrated: Array
    open_ended: Array
    drifting: Array
    slow: Array  # rejected by no more than a wandering baseline could leave
    crowded: Array
    record: Array  # of objects: the `shapes.Record` that holds the pair
    place: Array  # its row there


def fit_own_times(problem: Problem, settings: Settings) -> Fit:
    """Compare each pair of a batch, for curves of shape (pairs, channels, samples)."""
    if not isinstance(settings.weights, str) and settings.weights.size > MAX_FREQ:
        raise ValueError(
            Message(
                Option("n_freq"),
                f" is {settings.weights.size}; off an even grid the limit is {MAX_FREQ}, ",
                "so lower it",
            )
        )
    sides = [side._replace(turns=shared(side.times())) for side in (problem.x, problem.y)]
    count, n_channels, _ = problem.x.values.shape
    longest = max(side.values.shape[-1] for side in sides)
    pieces = row_slices(count, 4 * n_channels * longest * min(longest, 1000), _BUDGET)
    found = join([_fit_piece(take(sides, rows), settings) for rows in pieces])

    white = settings.noise == "white"
    passed = found.coloured & (found.pvalue > 0.05) & ~found.unidentified & (not white)
    odd = (found.coloured | found.uneven) & (not white)
    seen = findings.Findings(found.coloured, found.uneven, np.zeros_like(odd), odd, found.slow, odd)
    flags = {
        cautions.UNIDENTIFIED: found.unidentified,
        cautions.TREND: found.weak & (not settings.periodic),
        cautions.DRIFTING: found.drifting,
        findings.COLOURED: found.coloured & white,
        findings.NOT_PLAIN: (found.coloured | found.uneven) & (found.pvalue <= 0.05) & (not white),
        findings.UNDECIDED: passed & _is_drowned(problem.x, found.aligned),
        findings.UNDERRATED: found.underrated,
        cautions.OPEN_ENDED: found.open_ended & settings.periodic,
    }
    method = "one pair at their own times, " + seen.describe(settings.noise)
    return Fit(*found[:9], flags, method, partial(_evidence, found.record, found.place))


def _is_drowned(x: Curves, aligned: Array) -> Array:
    return findings.is_drowned(
        x.values, np.take_along_axis(aligned - x.values, x.times().argsort(), -1)
    )


def _fit_piece(sides: list[Curves], settings: Settings) -> _Answer:
    counts = np.hstack([np.isfinite(side.values).sum(axis=-1) for side in sides])
    return in_groups(counts, partial(_fit_equal_lengths, settings=settings), sides)


def _fit_equal_lengths(counts: list[int], sides: list[Curves], settings: Settings) -> _Answer:
    wanted = 0 if isinstance(settings.weights, str) else settings.weights.size
    room = min((max(counts) - 1) // 2, MAX_FREQ)
    size = min(max(_USUAL_FREQ, wanted), room)
    answer = _fit_with(size, sides, settings)
    if size < room and (rows := np.flatnonzero(answer.crowded)).size:
        put(answer, rows, _fit_with(room, take(sides, rows), settings))
    return answer


def _fit_with(size: int, sides: list[Curves], settings: Settings) -> _Answer:
    """Compare pairs on at most `size` frequencies."""
    samples, stretch = _samples(sides, settings.periodic)
    options = _options(sides[0], settings)

    def work(key: list[int], samples: list[Pair], turns: Array, stretch: Array) -> _Answer:
        raw = adaptation.factorise(key, samples, size)
        outcome = adaptation.settle(samples, raw, options)
        finding, assumed, own_order, coloured, uneven = outcome
        record = shapes.Record(key, size, samples, outcome, stretch, options)
        offset, aligned = shapes.align(samples, finding, turns / stretch[:, None, None], options)
        open_ended = [checks.ends_apart(x) & checks.ends_apart(y) for x, y in samples]
        drifting = np.zeros(len(offset), bool)
        if settings.periodic:
            drifting = drift.is_drifting(adaptation.resized(samples, assumed), raw, finding)
        # A longer record shows its baseline between the harmonics.
        short = (np.ptp(samples[0][0].angles, axis=1) < 3 * np.pi) & isinstance(
            options.weights, str
        )
        lowest = (finding.band == 0) & (finding.statistic < _WANDER)
        return _Answer(
            statistic=finding.statistic,
            pvalue=finding.pvalue,
            tau=centred(finding.tau) * stretch,
            tau_se=finding.tau_se * stretch,
            dof=finding.dof,
            gain=finding.gains,
            offset=offset,
            n_freq=np.maximum(1, np.rint(finding.n_freq / stretch).astype(int)),
            aligned=aligned,
            unidentified=finding.unidentified,
            weak=finding.weak,
            coloured=coloured,
            uneven=uneven,
            underrated=finding.underrated,
            open_ended=np.any(open_ended, axis=0),
            drifting=drifting,
            slow=short & lowest & (finding.pvalue <= 0.05),
            crowded=own_order >= _CROWDED * size,
            record=np.full(len(offset), record),
            place=np.arange(len(offset)),
        )

    return in_groups(adaptation.structure(samples, size), work, samples, sides[0].turns, stretch)


def _options(x: Curves, settings: Settings) -> Options:
    given = x.sigma is not None
    return Options(
        weights=settings.weights,
        gain=settings.gain,
        known=given and settings.absolute_sigma,
        together=given,
        reach=np.pi if settings.periodic else 2 * np.pi / 3 / _STRETCH,
        white=settings.noise == "white",
    )


def _samples(sides: list[Curves], periodic: bool) -> tuple[list[Pair], Array]:
    """Each channel's samples of x and y; and the length of the fitted cycle, in periods."""
    stretch = np.ones(1)
    if not periodic:
        spans = [np.ptp(side.turns, axis=(1, 2)) for side in sides if side.turns is not None]
        stretch = _STRETCH * np.maximum(1, np.maximum(*spans))
    first, second = (_split(side, stretch) for side in sides)
    return list(zip(first, second, strict=True)), stretch


def _split(side: Curves, stretch: Array) -> list[Samples]:
    """The samples that are there, in order of time. Every pair must have as many."""
    channels = []
    sigmas = np.broadcast_to(1.0 if side.sigma is None else side.sigma, side.values.shape)
    for turns, values, sigma in zip(
        *(part.swapaxes(0, 1) for part in (side.times(), side.values, sigmas)), strict=True
    ):
        there = np.isfinite(values)
        order = np.argsort(shared(np.where(there, turns, np.inf)), kind="stable")
        turns, values, sigma = (
            np.take_along_axis(part, order[:, : there[0].sum()], 1)
            for part in (turns, values, sigma)
        )
        channels.append(
            Samples(2 * np.pi * shared(turns) / stretch[:, None], values, shared(sigma))
        )
    return channels


def _evidence(records: Array, places: Array, row: int) -> Evidence:
    return shapes.evidence(records[row], places[row])
