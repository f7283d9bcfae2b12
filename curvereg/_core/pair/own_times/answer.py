"""From curves of equal lengths to the numbers and the warnings of each pair."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from curvereg._core import cautions
from curvereg._core.advice import Message
from curvereg._core.arrays import Array
from curvereg._core.evidence import Evidence
from curvereg._core.pair import baseline, findings
from curvereg._core.pair.channels import Sharing
from curvereg._core.pair.inputs import Curves, Settings
from curvereg._core.pair.own_times import adaptation, checks, drift, modes, shapes
from curvereg._core.pair.own_times.adaptation import AdaptedFit
from curvereg._core.pair.own_times.analysis import Finding
from curvereg._core.pair.own_times.batches import in_groups, shared, take
from curvereg._core.pair.own_times.common_shape import Options
from curvereg._core.pair.own_times.harmonics import Channel, Samples, capacity, regress, slope
from curvereg._core.paper.nulls import chi2_tail
from curvereg._core.paper.search import centred

_CROWDED = 0.8  # a curve that uses this share of the usual frequencies is given them all
_STRETCH = 1.5  # a window that is not periodic is part of a cycle this much longer
_SLOWEST = 5  # frequencies, in the lowest two bands


class _Numbers(NamedTuple):
    """The first fields of a `Fit`."""

    statistic: Array
    pvalue: Array
    tau: Array
    tau_se: Array
    dof: Array
    gain: Array
    offset: Array
    n_freq: Array
    aligned: Array


class Answer(NamedTuple):
    """A batch that can be joined to others, whatever the sizes of its regressions."""

    numbers: _Numbers
    flags: dict[Message, Array]
    seen: findings.Findings
    crowded: Array  # more frequencies may be needed
    evidence: Array  # of functions that give it


def answer_with(size: int, sides: list[Curves], settings: Settings) -> Answer:
    """Compare pairs on at most `size` frequencies."""
    stretch = np.ones(len(sides[0].values))  # the length of the fitted cycle, in periods
    if not settings.periodic:
        spans = [np.ptp(side.times(), axis=(1, 2)) for side in sides]
        stretch = _STRETCH * np.maximum(1, np.maximum(*spans))
    curves = [data for side in sides for data in _split(side, shared(stretch))]
    given = sides[0].sigma is not None
    options = Options(
        weights=settings.weights,
        gain=settings.gain,
        known=given and settings.absolute_sigma,
        together=given,
        reach=np.pi if settings.periodic else 2 * np.pi / 3 / _STRETCH,
        white=settings.noise == "white",
    )

    # These two numbers of each curve set the sizes of its matrices.
    keys = [capacity(data.angles) for data in curves]
    keys += [modes.bead_starts(data.angles, size).sum(axis=1) for data in curves]
    keys = [np.broadcast_to(key, stretch.shape) for key in keys]
    work = partial(_fit_alike, size=size, options=options)
    return in_groups(np.transpose(keys), work, curves, sides[0], stretch)


def _fit_alike(
    _: list[int], curves: list[Samples], x: Curves, stretch: Array, size: int, options: Options
) -> Answer:
    raw = _regress(curves, size)
    outcome = adaptation.settle(raw, options)
    found, turns = outcome.finding, x.turns / stretch[:, None, None]
    offset, aligned = shapes.align(raw, found, turns, options.periodic)
    residual = np.nan_to_num(aligned - x.values)
    if len(raw) > 1 and not options.white:
        found = _with_shared_noise(found, turns, residual)
    tau_se, dof, drifting = drift.examine(raw, outcome._replace(finding=found))

    in_time = np.where(np.isnan(x.values), np.inf, turns).argsort(kind="stable")
    in_time = in_time[..., : max(channel[0].n_samples for channel in raw)]
    residual = np.take_along_axis(residual, in_time, -1)
    rejected = found.pvalue <= cautions.LEVEL
    replicated = checks.rests_on_replicates(raw, found.n_freq)
    lowest = (found.stop <= _SLOWEST) & isinstance(options.weights, str)
    slow = lowest & baseline.may_drift(residual, found.statistic)
    once = options.periodic & (np.ptp(x.times(), axis=(1, 2)) <= 1)
    if (rows := np.flatnonzero(once & rejected)).size:
        values = np.nan_to_num(np.take_along_axis(x.values[rows], in_time[rows], -1))
        slow[rows] |= baseline.may_sway(values, residual[rows], found.tau[rows])
    like_a_shape = findings.is_drowned(x.values, residual) | outcome.overturned
    seen = findings.Findings(
        correlated=outcome.coloured,
        uneven=outcome.uneven,
        humming=np.zeros_like(outcome.uneven),
        odd=outcome.coloured | outcome.uneven,
        slow=slow & ~replicated,
        suspect=outcome.coloured & ~found.unidentified & like_a_shape,
    )
    flags = {
        cautions.UNIDENTIFIED: found.unidentified,
        cautions.TREND: found.weak & (not options.periodic),
        cautions.DRIFTING: drifting,
        findings.UNDERRATED: found.underrated,
        cautions.OPEN_ENDED: checks.ends_apart(raw) & options.periodic,
    }
    if options.white:
        tau_se, dof, flags[findings.COLOURED] = found.tau_se, found.dof, outcome.coloured
    else:
        folded, misplaced = checks.aliasing(raw)
        tau_se = np.hypot(tau_se, misplaced)
        flags |= seen.warnings(found.pvalue)
        flags[cautions.TOO_COARSE] = rejected & (2 * found.statistic < folded)
        flags[checks.SHARED] = replicated & (outcome.coloured | rejected)

    tau, n_freq = centred(found.tau) * stretch, np.maximum(1, np.rint(found.n_freq / stretch))
    numbers = found.statistic, found.pvalue, tau, tau_se * stretch, dof, found.gains, offset
    evidence = partial(_evidence, (curves, outcome, stretch), size, options)
    return Answer(
        numbers=_Numbers(*numbers, n_freq.astype(int), aligned),
        flags=flags,
        seen=seen,
        crowded=found.own_order >= _CROWDED * size,
        evidence=np.array([partial(evidence, row) for row in range(len(tau))]),
    )


def _with_shared_noise(found: Finding, turns: Array, residual: Array) -> Finding:
    """Allow for channels that repeat each other's noise, which the fit took to be independent."""
    sharing = Sharing.of(residual, np.ones_like(residual[:, 0]))
    slopes = [slope(x.coefficients, 2 * np.pi * turns[:, 0]) for x, _ in found.fits]
    pulls = np.stack(slopes, axis=1) / (residual.std(axis=-1, keepdims=True) + 1e-100)
    # Fisher's sum over the channels is recovered from the p-value, and judged by Brown's law.
    dof, repetition = 2 * len(slopes), sharing.repetition()
    total = special.chdtri(dof, -np.expm1(special.log1p(-found.pvalue) * found.share))
    tail = chi2_tail(total / repetition, dof / repetition)
    return found._replace(
        pvalue=0 - np.expm1(special.log1p(-tail) / found.share),
        tau_se=found.tau_se * np.sqrt(sharing.inflation(pulls)),
    )


def _split(side: Curves, stretch: Array) -> list[Samples]:
    """Each channel's samples that are there, in order of time. Every pair must have as many."""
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


def _regress(curves: list[Samples], size: int) -> list[Channel]:
    """`curves` are the channels of x, and then those of y."""
    parts = [regress(data, modes.thread(data.angles, data.sigma, size), size) for data in curves]
    return list(zip(parts[: len(parts) // 2], parts[len(parts) // 2 :], strict=True))


def _evidence(
    kept: tuple[list[Samples], AdaptedFit, Array], size: int, options: Options, row: int
) -> Evidence:
    """The regressions are too large to keep for a batch, so one pair's are made again."""
    curves, outcome, stretch = take(kept, slice(row, row + 1))
    channels = adaptation.assume(_regress(curves, size), outcome.noise, outcome.whiten[0])
    return shapes.evidence(channels, outcome.finding, stretch[0], options)
