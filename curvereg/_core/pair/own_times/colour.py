"""Correlated noise at own times: the shared family of spectra, weighed on the modes of a residual.

Every quantity that the test or the interval rests on is a *contrast*, a weighted sum of the
samples. Its variance is its energy in each bin of modes times the noise spectrum there. Each
candidate spectrum is weighed by Whittle's likelihood on what the fit left in those bins.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from curvereg._core.arrays import Array
from curvereg._core.pair import noise
from curvereg._core.pair.own_times.common_shape import Channel
from curvereg._core.pair.own_times.harmonics import Harmonics
from curvereg._core.pair.own_times.modes import Layout
from curvereg._core.paper.nulls import chi2_tail

_KNEE_STEP = 2  # a coarse family will do, since the bins near a contrast decide
#: No candidate is the true spectrum. A bin counts for at most this many degrees of freedom, and
#: for fewer by the square of its distance in octaves, so that far bins cannot outvote near ones.
_MOST_DOF = 200
_MOST_DOF_AN_OCTAVE_AWAY = 100
#: The same, once the noise is known to be coloured: steep candidates are the rougher guesses.
_MOST_COLOURED_DOF_AN_OCTAVE_AWAY = 15
_MOST_SURVEYED_DOF = 30  # for a bin, when the whole spectrum is judged
#: Replicates, and the samples of one visit, often share most of their noise. So a coarser family
#: stands beside the first, for which the noise within the beads may have any size. The odds on it
#: are the prior's, a quarter, times the price of that free size.
_LOOSE_KNEE_STEP, _LOOSE_ODDS = 8, 0.25 * 0.15
_STEEPEST = 1e3  # in variance: the ends of a record leak about this much into the quiet modes
_POINTS_A_BIN = 8  # at which a candidate is averaged


class Scatter(NamedTuple):
    """One curve's part of some residuals and contrasts, as (pairs, contrasts, bins)."""

    squares: Array  # of the residual that judges each contrast
    dof: Array
    energy: Array  # of the contrast, which has length 1 over both curves


class Candidates(NamedTuple):
    """What each spectrum makes of each contrast, as (pairs, contrasts, candidates)."""

    weight: Array
    variance: Array
    dof: Array

    def tail(self, total: Array, dof: Array) -> Array:
        """The chance that `dof` such contrasts have squares that sum to `total`."""
        tails = _rough_tail((total / dof)[..., None] / self.variance, dof[..., None], self.dof)
        tails[..., 0] = chi2_tail(total / self.variance[..., 0], dof, self.dof[..., 0])
        return np.minimum((self.weight * tails).sum(axis=-1), 1)

    def pooled(self) -> tuple[Array, Array]:
        """One variance, with degrees of freedom that also count the doubt about the spectrum."""
        logs = np.log(self.variance)
        logs -= (self.weight * logs).sum(axis=-1, keepdims=True)
        doubt = (self.weight * (2 / self.dof + logs**2)).sum(axis=-1)
        return (self.weight * self.variance).sum(axis=-1), 2 / doubt


class Survey(NamedTuple):
    """What a residual says of its colour."""

    spectra: tuple[Array, Array]  # of x and y, by bin, relative to their error bars
    against_white: Array  # log odds


class _Family(NamedTuple):
    spectra: Array  # (candidates, bins)
    binding: Array  # 0 where a candidate says nothing of a bin, and otherwise 1
    log_prior: Array
    octaves: Array  # the place of each bin


def scatter_of(
    channel: Channel, residuals: Array, leverages: Array, energies: Array
) -> list[Scatter]:
    """Pool by bin what is given as (pairs, rows of x and then of y, contrasts)."""
    sizes = [part.bins for part in channel]
    return pool(channel, sizes, residuals**2, leverages, energies)


def pool(channel: Channel, sizes: list[tuple[int, ...]], *by_row: Array) -> list[Scatter]:
    """`scatter_of` for rows of which the bins have `sizes`, and residuals that are squared."""
    scatters, start = [], 0
    for part, bins in zip(channel, sizes, strict=True):
        member = np.repeat(np.eye(len(bins)), bins, axis=0)
        rows = slice(start, start := start + len(member))
        squares, leverage, energy = (values[:, rows].mT @ member for values in by_row)
        dof = np.maximum(part.string.layout.counts - leverage, 1e-6)
        scatters.append(Scatter(squares + dof * part.floor[:, None, None], dof, energy))
    return scatters


def weigh(channel: Channel, scatters: list[Scatter], known: bool) -> Candidates:
    """Weigh the candidates for each contrast. If `known`, white noise has a variance of 1."""
    score, parts, errors = 0.0, [], []
    for part, scatter, vote in zip(channel, scatters, _votes(scatters), strict=True):
        spectra, energy = _family(part.string.layout).spectra, scatter.energy + 1e-100
        likelihood, scale, dof = _whittle(part, scatter, _doubt(part, scatter))
        score += vote * likelihood
        parts.append(scale * _product(energy / part.spectrum[:, None], spectra.T))
        errors.append(parts[-1] ** 2 / dof)
    variance = parts[0] + parts[1]
    dof = variance**2 / (errors[0] + errors[1])  # Welch's, as each curve has its own scale
    if known:
        variance[..., 0], dof[..., 0] = sum(s.energy.sum(axis=-1) for s in scatters), 1e9
    return Candidates(posterior(score + _log_prior(channel)), variance, dof)


def survey(channel: Channel, scatters: list[Scatter]) -> Survey:
    """Judge the whole spectrum on the residual of the first contrast."""
    scatters = [Scatter(*(field[:, :1] for field in scatter)) for scatter in scatters]
    score, scales = _log_prior(channel), []
    for part, scatter, vote in zip(channel, scatters, _votes(scatters), strict=True):
        likelihood, scale, _ = _whittle(part, scatter, 1 / _MOST_SURVEYED_DOF)
        score = score + (vote * likelihood)[:, 0]
        scales.append(scale[:, 0] / part.by_mode.scale[:, None] ** 2)
    weight, spectra = posterior(score), []
    for part, scale in zip(channel, scales, strict=True):
        logs = weight @ np.log(_family(part.string.layout).spectra)
        logs = np.maximum(logs, logs.max(axis=1, keepdims=True) - np.log(_STEEPEST))
        spectra.append(np.exp(logs + (weight * np.log(scale)).sum(axis=1, keepdims=True)))
    return Survey((spectra[0], spectra[1]), odds(score))


def flat_variance(scatters: list[Scatter]) -> Array:
    """The variance of each contrast if the rows are white as they stand."""
    each = [s.energy.sum(axis=-1) * s.squares.sum(axis=-1) / s.dof.sum(axis=-1) for s in scatters]
    return each[0] + each[1] + 1e-300


def posterior(score: Array) -> Array:
    weight = np.exp(score - score.max(axis=-1, keepdims=True))
    return weight / weight.sum(axis=-1, keepdims=True)


def odds(score: Array) -> Array:
    """The log odds against the first candidate."""
    top = score[:, 1:].max(axis=1)
    return top + np.log(np.exp(score[:, 1:] - top[:, None]).sum(axis=1)) - score[:, 0]


def draw_sizes(
    channel: Channel,
    scatters: list[Scatter],
    white: bool,
    known: bool,
    count: int,
    rng: np.random.Generator,
) -> list[Array]:
    """Draw the noise's size in each bin of x and of y from its posterior, for one pair."""
    weight = weigh(channel, scatters, known).weight[0, 0]
    drawn = np.zeros(count, np.intp) if white else rng.choice(weight.size, count, p=weight)
    sizes = []
    for part, scatter in zip(channel, scatters, strict=True):
        spectra = _family(part.string.layout).spectra
        _, scale, dof = _whittle(part, scatter, _doubt(part, scatter))
        variance = (scale * dof)[0, 0, drawn] / rng.chisquare(dof[0, 0, drawn])
        variance[(drawn == 0) & known] = 1
        sizes.append(np.sqrt(variance[:, None] * spectra[drawn] / part.spectrum))
    return sizes


def _doubt(part: Harmonics, scatter: Scatter) -> Array:
    """One over the most degrees of freedom for which each bin counts with each contrast."""
    octaves, energy = _family(part.string.layout).octaves, scatter.energy + 1e-300
    centre = (energy @ octaves / energy.sum(axis=-1))[..., None]
    whitened = np.ptp(part.spectrum, axis=1)[:, None, None] > 0
    most = np.where(whitened, _MOST_COLOURED_DOF_AN_OCTAVE_AWAY, _MOST_DOF_AN_OCTAVE_AWAY)
    return 1 / _MOST_DOF + (octaves - centre) ** 2 / most


def _rough_tail(ratio: Array, dof: Array, noise_dof: Array) -> Array:
    """Paulson's approximation to the F law: ten times as fast, and closer than any candidate is."""
    top, bottom, root = 2 / 9 / dof, 2 / 9 / np.maximum(noise_dof, 1), np.cbrt(ratio)
    return special.ndtr((1 - top - (1 - bottom) * root) / np.sqrt(top + bottom * root**2))


def _votes(scatters: list[Scatter]) -> Array:
    """A curve has a say on the colour as far as the contrast leans on it."""
    shares = np.array([scatter.energy.sum(axis=-1, keepdims=True) for scatter in scatters]) + 1e-300
    return shares / shares.max(axis=0)


def _whittle(part: Harmonics, scatter: Scatter, doubt: Array | float) -> tuple[Array, Array, Array]:
    """Each spectrum's log likelihood and best scale, and the degrees of freedom of that scale."""
    spectra, binding, *_ = _family(part.string.layout)
    trust = 1 / (1 + scatter.dof * doubt)
    counted, heights = trust * scatter.dof, scatter.squares / scatter.dof * part.spectrum[:, None]
    total = _product(counted, binding.T)
    scale = _product(counted * heights, (binding / spectra).T) / total
    volume = _product(counted, (binding * np.log(spectra)).T)
    volume += counted[..., -1:] * np.log(heights[..., -1:]) * (1 - binding[:, -1])
    dof = total**2 / _product(trust * counted, binding.T)
    return -(total * np.log(scale) + volume) / 2, scale, dof


def _product(values: Array, matrix: Array) -> Array:
    """``values @ matrix`` as one large product, which is faster than many small ones."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)


def _log_prior(channel: Channel) -> Array:
    first, second = (_family(part.string.layout).log_prior for part in channel)
    return np.maximum(first, second)


@lru_cache(maxsize=64)
def _family(layout: Layout) -> _Family:
    """The candidates, averaged over each bin."""
    edges = layout.edges.astype(float)
    count = round(edges[-1] * layout.n_samples / layout.n_beads)  # samples in a piece
    if layout.n_samples > layout.n_beads:
        edges = np.append(edges, max(count, edges[-1]))
    inside = (np.arange(_POINTS_A_BIN) + 0.5) / _POINTS_A_BIN
    cycles = (edges[:-1, None] + np.diff(edges)[:, None] * inside) / 2  # a mode has half a cycle
    cycles = np.maximum(cycles, 0.5)  # slower noise than that looks like an offset
    tight, loose = (
        noise.colours(cycles.ravel(), count, knee_step=step)
        for step in (_KNEE_STEP, _LOOSE_KNEE_STEP)
    )
    spectra = np.vstack([tight.members, loose.members]).reshape(-1, *cycles.shape).mean(axis=-1)
    binding, added = np.ones_like(spectra), slice(len(tight.members), None)
    log_prior = np.append(tight.log_prior, loose.log_prior + np.log(_LOOSE_ODDS))
    if layout.n_samples > layout.n_beads:
        spectra[added, -1], binding[added, -1] = spectra[added, -2], 0
    else:
        log_prior[added] -= 1e3
    spectra /= spectra.max(axis=1, keepdims=True)
    return _Family(spectra, binding, log_prior, np.log2(cycles.mean(axis=1)))
