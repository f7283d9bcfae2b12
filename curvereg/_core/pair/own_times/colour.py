"""Correlated noise at own times: the shared family of spectra, weighed on the modes of a residual.

Every quantity that the test or the interval rests on is a *contrast*, a weighted sum of the
samples. Its variance is its energy in each bin of modes times the noise spectrum there. Each
candidate spectrum is weighed by Whittle's likelihood on what the fit left in those bins.
"""

from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.evidence import DRAWS
from curvereg._core.pair import noise
from curvereg._core.pair.own_times.family import families
from curvereg._core.pair.own_times.harmonics import Channel, Harmonics

#: No candidate is the true spectrum, so a bin counts for at most this many degrees of freedom.
#: Once the noise is known to be coloured it counts for fewer, by the square of its distance in
#: octaves from the contrast, so that far bins cannot outvote near ones.
_MOST_DOF, _MOST_DOF_AN_OCTAVE_AWAY = 200, 15
_MOST_SURVEYED_DOF = 30  # for a bin, when the whole spectrum is judged
_MOST_DRAWN_DOF = 10  # behind the size of coloured noise, in a draw
#: Where smooth noise has died down to this share of its mean, it says little of its loud part,
#: and a bin counts for one degree of freedom or less.
_QUIET = 0.01
#: The most by which a fit favours one mode over another, in variance. With more, a wave would be
#: read from the traces that it leaves in far, quiet modes, where the noise model is rough.
_MOST_WHITENED = 30
#: Replicates may be copies of each other. No candidate has that, so what varies within the beads
#: is never put below this share of what varies between them.
_LEAST_WITHIN = 0.02
_SIGMA_DOF = 50  # what given error bars count for: they fix the variance to about a fifth


class Scatter(NamedTuple):
    """One curve's part of some residuals and contrasts, as (pairs, contrasts, bins)."""

    squares: Array  # of the residual that judges each contrast
    dof: Array
    energy: Array  # of the contrast, which has length 1 over both curves


class Candidates(NamedTuple):
    """What each spectrum makes of each contrast, as (pairs, contrasts, candidates)."""

    chances: Array
    variance: Array
    dof: Array  # behind the variance
    evenness: Array  # under 1 if some of a band's waves are louder than others

    def tail(self, total: Array, dof: Array) -> Array:
        """The chance that `dof` such contrasts have squares that sum to `total`."""
        uneven = np.maximum(dof[..., None] * self.evenness, np.minimum(dof, 2)[..., None])
        log_ratio = np.log((total / dof)[..., None] / self.variance + 1e-20)
        return noise.mixed_tail(self.chances, log_ratio, uneven, self.dof)

    def pooled(self) -> tuple[Array, Array]:
        """One variance, with degrees of freedom that also count the doubt about the spectrum."""
        logs = np.log(self.variance)
        logs -= np.vecdot(self.chances, logs)[..., None]
        doubt = np.vecdot(self.chances, 2 / self.dof + logs**2)
        return np.vecdot(self.chances, self.variance), 2 / doubt


class Survey(NamedTuple):
    """What a residual says of its colour."""

    spectra: list[Array]  # of x and y, by bin, relative to their error bars: the weights for a fit
    white: Array  # the chance that there is none


class _Scaled(NamedTuple):
    """The candidates, scaled to one curve's residual for each pair and contrast."""

    spectra: Array
    scale: Array
    dof: Array


def scatter_of(channel: Channel, *by_row: Array) -> list[Scatter]:
    """Pool squared residuals, leverages and energies, each (pairs, rows of x and y, contrasts)."""
    scatters, start = [], 0
    for part in channel:
        member = np.repeat(np.eye(len(part.bins)), part.bins, axis=0)
        rows = slice(start, start := start + len(member))
        squares, leverage, energy = (values[:, rows].mT @ member for values in by_row)
        dof = np.maximum(part.string.layout.counts - leverage, 1e-6)
        squares += dof * part.floor[:, None, None]
        if part.string.layout.has_lump:
            loud = squares[..., :-1].sum(axis=-1) / (dof[..., :-1].sum(axis=-1) + 1)
            squares[..., -1] += _LEAST_WITHIN * loud * dof[..., -1]
        scatters.append(Scatter(squares, dof, energy + 1e-100))
    return scatters


def weigh(channel: Channel, scatters: list[Scatter], known: bool, testing: bool) -> Candidates:
    """Weigh the candidates for each contrast. A test has a prior of its own.

    If `known`, the error bars say that white noise has a variance of 1.
    """
    chances, fits = _fit(channel, scatters, local=True, testing=testing)
    parts, squares = [], 0.0
    for part, scatter, fit in zip(channel, scatters, fits, strict=True):
        whitening = part.spectrum[:, None]
        parts.append(fit.scale * _product(scatter.energy / whitening, fit.spectra.T))
        squares += fit.scale**2 * _product(scatter.energy / whitening**2, fit.spectra.T**2)
    variance = parts[0] + parts[1]
    # Welch's degrees of freedom, as each curve has its own scale.
    dof = variance**2 / (parts[0] ** 2 / fits[0].dof + parts[1] ** 2 / fits[1].dof)
    evenness = np.minimum(variance**2 / squares, 1)
    if known:
        stated = sum(scatter.energy.sum(axis=-1) for scatter in scatters)
        dof[..., 0] += _SIGMA_DOF
        variance[..., 0] += (stated - variance[..., 0]) * _SIGMA_DOF / dof[..., 0]
    return Candidates(chances, variance, dof, evenness)


def survey(channel: Channel, scatters: list[Scatter]) -> Survey:
    """Judge the whole spectrum on the residual of the first contrast."""
    scatters = [Scatter(*(field[:, :1] for field in scatter)) for scatter in scatters]
    chances, fits = _fit(channel, scatters, local=False)
    chances, spectra = chances[:, 0], []
    for part, scatter, fit in zip(channel, scatters, fits, strict=True):
        log_scale = np.vecdot(chances, np.log(fit.scale[:, 0]))[:, None]
        fitted = np.exp(chances @ np.log(fit.spectra) + log_scale)
        # Where a bin is plainly louder than the candidates say, it is believed.
        squares, dof = scatter.squares[:, 0] * part.spectrum, scatter.dof[:, 0]
        seen = (squares + _MOST_SURVEYED_DOF * fitted) / (dof + _MOST_SURVEYED_DOF)
        spectrum = np.maximum(fitted, seen) / part.by_mode.scale[:, None] ** 2
        least = np.full(len(part.bins), 1 / _MOST_WHITENED)
        least[part.string.layout.edges.size - 1 :] = 1  # a lump is too mixed to be leaned on
        spectra.append(np.maximum(spectrum, least * spectrum.max(axis=1, keepdims=True)))
    return Survey(spectra, chances[:, 0])


def draw_sizes(
    channel: Channel, scatters: list[Scatter], white: bool, known: bool, rng: np.random.Generator
) -> list[Array]:
    """Draw the noise's size in each bin of x and of y from its posterior, for one pair."""
    chances, fits = _fit(channel, scatters, local=True)
    drawn = np.zeros(DRAWS, np.intp) if white else rng.choice(chances.size, DRAWS, p=chances[0, 0])
    dof = (fits[0].dof + fits[1].dof)[0, 0, drawn]
    dof = np.where(drawn > 0, np.minimum(dof, _MOST_DRAWN_DOF), dof)
    doubt, sizes = dof / rng.chisquare(dof), []
    for part, fit in zip(channel, fits, strict=True):
        variance = np.where((drawn == 0) & known, 1, fit.scale[0, 0, drawn] * doubt)
        sizes.append(np.sqrt(variance[:, None] * fit.spectra[drawn] / part.spectrum))
    return sizes


def _fit(
    channel: Channel, scatters: list[Scatter], local: bool, testing: bool = False
) -> tuple[Array, list[_Scaled]]:
    """Each candidate's chance, and its scale in x and y; `local` to each contrast or not."""
    tables = families([part.string.layout for part in channel], testing)
    # A curve has a say on the colour as far as the contrast leans on it.
    says = np.array([scatter.energy.sum(axis=-1, keepdims=True) for scatter in scatters])
    says /= says.max(axis=0)
    scores, fits = tables[0].log_prior, []
    for part, scatter, family, say in zip(channel, scatters, tables, says, strict=True):
        heights = scatter.squares / scatter.dof * part.spectrum[:, None]
        doubt = _doubt(part, scatter, heights, family.octaves) if local else 1 / _MOST_SURVEYED_DOF
        counted = scatter.dof / (1 + scatter.dof * doubt)
        total = counted.sum(axis=-1, keepdims=True)
        scale = _product(counted * heights / total, 1 / family.spectra.T)
        volume = _product(counted, np.log(family.spectra.T))
        scores = scores - say / 2 * (total * np.log(scale) + volume)
        dof = total**2 / (counted**2 / scatter.dof).sum(axis=-1, keepdims=True)
        fits.append(
            _Scaled(family.spectra, scale, np.broadcast_to(np.maximum(dof, 2), scale.shape))
        )
    return noise.chances_from(scores), fits


def _doubt(part: Harmonics, scatter: Scatter, heights: Array, octaves: Array) -> Array:
    """One over the most degrees of freedom for which each bin counts with each contrast."""
    energy = scatter.energy / scatter.energy.sum(axis=-1, keepdims=True)
    far = (octaves - (energy @ octaves)[..., None]) ** 2 / _MOST_DOF_AN_OCTAVE_AWAY
    loudest_above = np.maximum.accumulate(heights[..., ::-1], axis=-1)[..., ::-1]
    mean = np.vecdot(heights, scatter.dof) / scatter.dof.sum(axis=-1)
    loud = np.minimum(mean, np.vecdot(energy, loudest_above))[..., None]
    quiet = np.minimum((_QUIET * loud / loudest_above) ** 2, 3)
    return 1 / _MOST_DOF + part.is_whitened * far + quiet


def _product(values: Array, matrix: Array) -> Array:
    """``values @ matrix`` as one large product, which is faster than many small ones."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)
