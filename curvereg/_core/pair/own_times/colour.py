"""Correlated noise at own times: the shared family of spectra, weighed on the modes of a residual.

Every quantity that the test or the interval rests on is a *contrast*, a weighted sum of the
samples. Its variance is its energy in each bin of modes times the noise spectrum there. Each
candidate spectrum is weighed by Whittle's likelihood on what the fit left in those bins.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.evidence import DRAWS
from curvereg._core.pair import noise
from curvereg._core.pair.own_times.harmonics import Channel, Harmonics
from curvereg._core.pair.own_times.modes import ModeLayout

#: Up to so many samples, this ratio between the candidates' corner frequencies: few samples cannot
#: tell close ones apart.
_KNEE_STEPS = {40: 4.0, 80: 2.0, np.inf: 2**0.5}
_POINTS_A_BIN = 8  # at which a candidate is averaged
#: Replicates, and the samples of one visit, often share an error. It is this many times what
#: varies within the beads, up to each of these corner frequencies.
_SHARED_RATIOS, _SHARED_KNEES = np.array([1.5, 4, 10, 25, 60, 150]), np.array([np.inf, 4, 1])
_SHARED_PRIOR = 0.05
_LEAST_WITHIN = 0.02  # of what varies between beads: replicates may be copies, as no candidate is
#: Fewer times than this hardly show the noise between them, and a test that doubted its replicates
#: would find nothing. So it trusts them the more, and where that decides, the result says so.
_AMPLE_BEADS = 27
#: No candidate is the true spectrum, so a bin counts for at most this many degrees of freedom.
#: Once the noise is known to be coloured it counts for fewer, by the square of its distance in
#: octaves from the contrast, so that far bins cannot outvote near ones.
_MOST_DOF, _MOST_DOF_AN_OCTAVE_AWAY = 200, 15
_FIT_DOF = 30  # what the candidates count for, against a bin that is louder than they say
#: Where smooth noise has died down to this share of its mean, it says little of its loud part,
#: and a bin counts for one degree of freedom or less.
_QUIET = 0.01
_SIGMA_DOF = 50  # what given error bars count for: they fix the variance to about a fifth
_MOST_DRAWN_DOF = 10  # behind the size of coloured noise, in a draw
#: The most by which a fit favours one mode over another, in variance. With more, a wave would be
#: read from the traces that it leaves in far, quiet modes, where the noise model is rough.
_MOST_WHITENED = 30


class _Side(NamedTuple):
    """One curve's residuals and contrasts by bin, as (pairs, contrasts, bins); and their fit."""

    part: Harmonics
    heights: Array  # the residual's variance, before any whitening
    dof: Array
    energy: Array  # of the contrast, which has length 1 over both curves
    spectra: Array  # (candidates, bins)
    scale: Array  # (pairs, contrasts, candidates), as is the next
    score: Array  # log likelihood
    scale_dof: Array  # (pairs, contrasts, 1)

    def moment(self, order: int) -> Array:
        """The mean of a power of each candidate's variance, over the bins of each contrast."""
        energy = self.energy / self.part.spectrum[:, None] ** order
        return self.scale**order * _product(energy, self.spectra.T**order)

    def weights(self, chances: Array) -> Array:
        """The variances by bin, relative to the error bars, that a fit should assume."""
        log_scale = np.vecdot(chances, np.log(self.scale[:, 0]))[:, None]
        fitted = np.exp(chances @ np.log(self.spectra) + log_scale)
        say = self.dof[:, 0] / (self.dof[:, 0] + _FIT_DOF)
        spectrum = fitted + say * np.maximum(self.heights[:, 0] - fitted, 0)
        least = np.full(spectrum.shape[1], 1 / _MOST_WHITENED)
        least[self.part.string.layout.edges.size - 1 :] = 1  # a lump is too mixed to be leaned on
        spectrum = np.maximum(spectrum, least * spectrum.max(axis=1, keepdims=True))
        return spectrum / self.part.by_mode.scale[:, None] ** 2


class Candidates(NamedTuple):
    """What each spectrum makes of each contrast, as (pairs, contrasts, candidates)."""

    chances: Array
    variance: Array
    dof: Array  # behind the variance
    sides: list[_Side]

    def tail(self, total: Array, dof: Array) -> Array:
        """The chance that `dof` such contrasts have squares that sum to `total`."""
        log_ratio = np.log((total / dof)[..., None] / self.variance + 1e-20)
        # If some of a band's waves are much louder than others, it has fewer degrees of freedom.
        squares = np.add(*(side.moment(2) for side in self.sides))
        fewer = dof[..., None] * np.minimum(self.variance**2 / squares, 1)
        fewer = np.maximum(fewer, np.minimum(dof, 2)[..., None])
        return noise.mixed_tail(self.chances, log_ratio, fewer, self.dof)

    def pooled(self) -> tuple[Array, Array]:
        """The first contrast's variance; and degrees of freedom, with the doubt about colour."""
        chances, variance = self.chances[:, 0], self.variance[:, 0]
        logs = np.log(variance)
        logs -= np.vecdot(chances, logs)[:, None]
        return np.vecdot(chances, variance), 2 / np.vecdot(chances, 2 / self.dof[:, 0] + logs**2)

    def flat(self) -> Array:
        """The first contrast's variance if the rows are white as they stand."""
        total = np.zeros(len(self.chances))
        for part, heights, dof, energy, *_ in self.sides:
            level = np.average(heights[:, 0] / part.spectrum, axis=1, weights=dof[:, 0])
            total += level * energy[:, 0].sum(axis=1)
        return total

    def spectra(self) -> list[Array]:
        """Those of x and y for the next fit, as the residual of the first contrast shows them."""
        return [side.weights(self.chances[:, 0]) for side in self.sides]

    def draw(self, white: bool, known: bool, rng: np.random.Generator) -> list[Array]:
        """Draw the noise's size in each bin of x and of y from its posterior, for one pair."""
        chances = self.chances[0, 0]
        drawn = np.zeros(DRAWS, np.intp) if white else rng.choice(chances.size, DRAWS, p=chances)
        dof = np.minimum(self.dof[0, 0, drawn], np.where(drawn > 0, _MOST_DRAWN_DOF, np.inf))
        doubt, sizes = dof / rng.chisquare(dof), []
        for side in self.sides:
            variance = np.where((drawn == 0) & known, 1, side.scale[0, 0, drawn] * doubt)
            sizes.append(np.sqrt(variance[:, None] * side.spectra[drawn] / side.part.spectrum))
        return sizes


def weigh(channel: Channel, by_row: list[Array], known: bool, testing: bool) -> Candidates:
    """Weigh the candidates for each contrast. A test has a prior of its own.

    `by_row` holds the squared residual that judges each contrast, the leverages of its fit, and the
    contrast's energy, each as (pairs, rows of x and then of y, contrasts). If `known`, the error
    bars say that white noise has a variance of 1.
    """
    layouts = [part.string.layout for part in channel]
    longest, beaded = max(own.n_samples for own in layouts), any(own.has_lump for own in layouts)
    step = next(step for most, step in _KNEE_STEPS.items() if longest <= most)
    tables = [_family(layout, step, beaded, testing) for layout in layouts]
    split = sum(channel[0].bins)
    x = _fit(channel[0], tables[0].members, [values[:, :split] for values in by_row])
    y = _fit(channel[1], tables[1].members, [values[:, split:] for values in by_row])

    first, second = x.moment(1), y.moment(1)
    variance = first + second
    # Welch's degrees of freedom, as each curve has its own scale.
    dof = variance**2 / (first**2 / x.scale_dof + second**2 / y.scale_dof)
    shares = [side.energy.sum(axis=-1, keepdims=True) for side in (x, y)]
    if known:
        stated = np.add(*shares)[..., 0]
        dof[..., 0] += _SIGMA_DOF
        variance[..., 0] += (stated - variance[..., 0]) * _SIGMA_DOF / dof[..., 0]
    # A curve has a say on the colour as far as the contrast leans on it.
    score = (shares[0] * x.score + shares[1] * y.score) / np.maximum(*shares)
    if beaded and testing:
        score[..., 0] += 2 * np.log(max(1, _AMPLE_BEADS / max(own.n_beads for own in layouts)))
    return Candidates(noise.chances_from(tables[0].log_prior + score), variance, dof, [x, y])


def _fit(part: Harmonics, spectra: Array, by_row: list[Array]) -> _Side:
    """Scale each candidate to one curve's residual."""
    member = np.repeat(np.eye(len(part.bins)), part.bins, axis=0)
    squares, leverage, energy = (values.mT @ member for values in by_row)
    dof, energy = np.maximum(part.string.layout.counts - leverage, 1e-6), energy + 1e-100
    heights = squares / dof + part.floor[:, None, None]
    if part.string.layout.has_lump:
        between = squares[..., :-1].sum(axis=-1) / (dof[..., :-1].sum(axis=-1) + 1)
        heights[..., -1] += _LEAST_WITHIN * between
    heights *= part.spectrum[:, None]

    counted = 1 / (1 / dof + _doubt(part, heights, dof, energy))
    total = counted.sum(axis=-1, keepdims=True)
    scale = _product(counted * heights / total, 1 / spectra.T)
    score = (total * np.log(scale) + _product(counted, np.log(spectra.T))) / -2
    scale_dof = np.maximum(total**2 / np.vecdot(counted, counted / dof)[..., None], 2)
    return _Side(part, heights, dof, energy, spectra, scale, score, scale_dof)


def _doubt(part: Harmonics, heights: Array, dof: Array, energy: Array) -> Array:
    """One over the most degrees of freedom for which each bin counts with each contrast."""
    shares = energy / energy.sum(axis=-1, keepdims=True)
    octaves = np.log2(_cycles(part.string.layout).mean(axis=1))
    far = (octaves - (shares @ octaves)[..., None]) ** 2 / _MOST_DOF_AN_OCTAVE_AWAY
    loudest_above = np.maximum.accumulate(heights[..., ::-1], axis=-1)[..., ::-1]
    loud = np.minimum(np.vecdot(heights, dof) / dof.sum(axis=-1), np.vecdot(shares, loudest_above))
    quiet = np.minimum((_QUIET * loud[..., None] / loudest_above) ** 2, 3)
    return 1 / _MOST_DOF + part.is_whitened * far + quiet


def _cycles(layout: ModeLayout) -> Array:
    """Some frequencies in each bin, in cycles a piece. A lump stands for all above the modes."""
    edges = layout.edges.astype(float)
    if layout.has_lump:
        edges = np.append(edges, edges[-1] * layout.n_samples / layout.n_beads)
    inside = (np.arange(_POINTS_A_BIN) + 0.5) / _POINTS_A_BIN
    cycles = (edges[:-1, None] + np.diff(edges)[:, None] * inside) / 2  # a mode has half a cycle
    return np.maximum(cycles, 0.5)  # slower noise than that looks like an offset


@lru_cache(maxsize=64)
def _family(layout: ModeLayout, knee_step: float, beaded: bool, testing: bool) -> noise.Family:
    """The candidates on one curve's bins. `beaded` says that either curve has a lump."""
    cycles, count = _cycles(layout), layout.n_samples / layout.n_pieces
    members, log_prior = noise.colours(cycles.ravel(), count, knee_step=knee_step, testing=testing)
    spectra = members.reshape(-1, *cycles.shape).mean(axis=-1)
    if beaded:
        shapes = 1 / (1 + (cycles.mean(axis=1) / _SHARED_KNEES[:, None]) ** 2)
        shapes[:, layout.edges.size - 1 :] = 0
        spectra = np.vstack([spectra, *(1 + ratio * shapes for ratio in _SHARED_RATIOS)])
        prior = np.outer(_SHARED_RATIOS**-0.5, [2, 1, 1]).ravel()
        log_prior = np.append(log_prior, np.log(_SHARED_PRIOR * prior / prior.sum()))
    return noise.Family(spectra / spectra.max(axis=1, keepdims=True), log_prior)


def _product(values: Array, matrix: Array) -> Array:
    """``values @ matrix`` as one large product, which is faster than many small ones."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)
