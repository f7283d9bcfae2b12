"""Correlated noise at own times: the shared family of spectra, weighed on the modes of a residual.

Every quantity that the test or the interval rests on is a *contrast*, a weighted sum of the
samples. Its variance is its energy in each bin of modes times the noise spectrum there. Each
candidate spectrum is weighed by Whittle's likelihood on what the fit left in those bins.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from curvereg._core.arrays import Array
from curvereg._core.pair.own_times.common_shape import Channel
from curvereg._core.pair.own_times.family import ModeSpectra, families
from curvereg._core.pair.own_times.harmonics import Harmonics
from curvereg._core.paper.nulls import chi2_tail

#: No candidate is the true spectrum, so a bin counts for at most this many degrees of freedom.
#: Once the noise is known to be coloured it counts for fewer, by the square of its distance in
#: octaves from the contrast, so that far bins cannot outvote near ones.
_MOST_DOF, _MOST_DOF_AN_OCTAVE_AWAY = 200, 15
#: Where smooth noise has died down to this share of its mean, it says little of its loud part,
#: and a bin counts for one degree of freedom or less.
_QUIET = 0.01
_FEWEST_DOF = 2  # for a candidate that the residual says nothing about: its law stays finite
_STEEPEST = 1e3  # in variance: the ends of a record leak about this much into the quiet modes
_MOST_SURVEYED_DOF = 30  # for a bin, when the whole spectrum is judged
#: Averaging over the candidates holds the level on average over them, and not for each. This factor
#: on the tails of all but white noise was set by simulation, to hold it for each.
_CAUTION = 1.6
#: For the same reason, a drawn size of coloured noise has at most this many degrees of freedom.
_MOST_DRAWN_DOF = 10


class Scatter(NamedTuple):
    """One curve's part of some residuals and contrasts, as (pairs, contrasts, bins)."""

    squares: Array  # of the residual that judges each contrast
    dof: Array
    energy: Array  # of the contrast, which has length 1 over both curves


class Candidates(NamedTuple):
    """What each spectrum makes of each contrast, as (pairs, contrasts, candidates)."""

    weight: Array
    variance: Array
    dof: Array  # behind the variance
    evenness: Array  # under 1 if some of a band's waves are louder than others

    def tail(self, total: Array, dof: Array) -> Array:
        """The chance that `dof` such contrasts have squares that sum to `total`."""
        uneven = np.maximum(dof[..., None] * self.evenness, np.minimum(dof, 2)[..., None])
        tails = _rough_tail((total / dof)[..., None] / self.variance, uneven, self.dof)
        tails *= _CAUTION / (1 + (_CAUTION - 1) * tails)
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


class _Scaled(NamedTuple):
    """The candidates, scaled to one curve's residual for each pair and contrast."""

    spectra: Array
    scale: Array
    dof: Array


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


def weigh(channel: Channel, scatters: list[Scatter], known: bool, testing: bool) -> Candidates:
    """Weigh the candidates for each contrast. If `known`, white noise has a variance of 1.

    A test has a prior of its own.
    """
    score, fits = _fit(channel, scatters, local=True, testing=testing)
    parts, squares = [], 0.0
    for part, scatter, fit in zip(channel, scatters, fits, strict=True):
        energy, whitening = scatter.energy + 1e-100, part.spectrum[:, None]
        parts.append(fit.scale * _product(energy / whitening, fit.spectra.T))
        squares += fit.scale**2 * _product(energy / whitening**2, fit.spectra.T**2)
    variance = parts[0] + parts[1]
    # Welch's degrees of freedom, as each curve has its own scale.
    dof = variance**2 / (parts[0] ** 2 / fits[0].dof + parts[1] ** 2 / fits[1].dof)
    evenness = np.minimum(variance**2 / squares, 1)
    if known:
        variance[..., 0], dof[..., 0] = sum(s.energy.sum(axis=-1) + 1e-100 for s in scatters), 1e9
    return Candidates(posterior(score), variance, dof, evenness)


def survey(channel: Channel, scatters: list[Scatter]) -> Survey:
    """Judge the whole spectrum on the residual of the first contrast."""
    scatters = [Scatter(*(field[:, :1] for field in scatter)) for scatter in scatters]
    score, fits = _fit(channel, scatters, local=False)
    weight, spectra = posterior(score[:, 0]), []
    for part, scatter, fit in zip(channel, scatters, fits, strict=True):
        logs = weight @ np.log(fit.spectra)
        logs = np.maximum(logs, logs.max(axis=1, keepdims=True) - np.log(_STEEPEST))
        fitted = np.exp(logs + (weight * np.log(fit.scale[:, 0])).sum(axis=1, keepdims=True))
        # Where a bin is plainly louder than the candidates say, it is believed.
        squares, dof = scatter.squares[:, 0] * part.spectrum, scatter.dof[:, 0]
        seen = (squares + _MOST_SURVEYED_DOF * fitted) / (dof + _MOST_SURVEYED_DOF)
        spectra.append(np.maximum(fitted, seen) / part.by_mode.scale[:, None] ** 2)
    return Survey((spectra[0], spectra[1]), odds(score[:, 0]))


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
    score, fits = _fit(channel, scatters, local=True)
    weight = posterior(score[0, 0])
    drawn = np.zeros(count, np.intp) if white else rng.choice(weight.size, count, p=weight)
    dof = (fits[0].dof + fits[1].dof)[0, 0, drawn]
    dof = np.where(drawn > 0, np.minimum(dof, _MOST_DRAWN_DOF), dof)
    doubt, sizes = dof / rng.chisquare(dof), []
    for part, fit in zip(channel, fits, strict=True):
        variance = fit.scale[0, 0, drawn] * doubt
        variance[(drawn == 0) & known] = 1
        sizes.append(np.sqrt(variance[:, None] * fit.spectra[drawn] / part.spectrum))
    return sizes


def _rough_tail(ratio: Array, dof: Array, noise_dof: Array) -> Array:
    """Paulson's approximation to the F law: ten times as fast, and closer than any candidate is."""
    top, bottom, root = 2 / 9 / dof, 2 / 9 / noise_dof, np.cbrt(ratio)
    return special.ndtr((1 - top - (1 - bottom) * root) / np.sqrt(top + bottom * root**2))


def _fit(
    channel: Channel, scatters: list[Scatter], local: bool, testing: bool = False
) -> tuple[Array, list[_Scaled]]:
    """Each candidate's log posterior, and its scale in x and y; `local` to each contrast or not."""
    tables = families([part.string.layout for part in channel], testing)
    # A curve has a say on the colour as far as the contrast leans on it.
    shares = np.array([scatter.energy.sum(axis=-1, keepdims=True) for scatter in scatters]) + 1e-300
    score, fits = tables[0].log_prior, []
    for part, scatter, family, share in zip(channel, scatters, tables, shares, strict=True):
        doubt = _doubt(part, scatter, family.octaves) if local else 1 / _MOST_SURVEYED_DOF
        likelihood, fit = _whittle(part, scatter, family, 1 / (1 + scatter.dof * doubt))
        score = score + share / shares.max(axis=0) * likelihood
        fits.append(fit)
    return score, fits


def _doubt(part: Harmonics, scatter: Scatter, octaves: Array) -> Array:
    """One over the most degrees of freedom for which each bin counts with each contrast."""
    energy = scatter.energy + 1e-300
    centre = (energy @ octaves / energy.sum(axis=-1))[..., None]
    far = part.is_whitened[:, None, None] * (octaves - centre) ** 2 / _MOST_DOF_AN_OCTAVE_AWAY
    squares = scatter.squares * part.spectrum[:, None]
    mean = squares.sum(axis=-1, keepdims=True) / scatter.dof.sum(axis=-1, keepdims=True)
    loudest_above = np.maximum.accumulate((squares / scatter.dof)[..., ::-1], axis=-1)[..., ::-1]
    near = (energy * loudest_above).sum(axis=-1, keepdims=True) / energy.sum(axis=-1, keepdims=True)
    quiet = np.minimum((_QUIET * np.minimum(mean, near) / loudest_above) ** 2, 3)
    if part.string.layout.has_lump:  # a quiet lump is what the loose candidates are for
        quiet[..., -1] = 0
    return 1 / _MOST_DOF + far + quiet


def _whittle(
    part: Harmonics, scatter: Scatter, family: ModeSpectra, trust: Array
) -> tuple[Array, _Scaled]:
    """Each candidate's log likelihood at its best scale, with the bins counted by `trust`."""
    spectra, binding, *_ = family
    counted, heights = trust * scatter.dof, scatter.squares / scatter.dof * part.spectrum[:, None]
    total = _product(counted, binding.T)
    scale = _product(counted * heights, (binding / spectra).T) / total
    volume = _product(counted, (binding * np.log(spectra)).T)
    volume += _product(counted * np.log(heights), 1 - binding.T)
    dof = np.maximum(total**2 / _product(trust * counted, binding.T), _FEWEST_DOF)
    return (total * np.log(scale) + volume) / -2, _Scaled(spectra, scale, dof)


def _product(values: Array, matrix: Array) -> Array:
    """``values @ matrix`` as one large product, which is faster than many small ones."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)
