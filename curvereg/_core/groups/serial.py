"""Consecutive cycles whose noise is correlated from one to the next.

A group's rows are transformed, down the rows, into cosines. The first is the mean; the others are
nearly independent, and the slowest of them vary about as much as the mean does. So those few, each
scaled by what a model of the correlation says it lacks, stand in for the group as a smaller one of
independent rows.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from curvereg._core.arrays import Array
from curvereg._core.pair.bands import dyadic_starts
from curvereg._core.paper.search import power

_FEWEST_ROWS = 6  # fewer cannot show a correlation
_FEWEST_COSINES = 4  # with fewer, hardly any difference could be found
_ODDS = 3.0  # for correlation, from which it is allowed for: about 3% of independent groups
_SHARES = np.array([1, 0.5, 0.2, 0.05])  # of the variance that is correlated; the rest is not
_SHARE_PRIOR = np.array([0.55, 0.2, 0.15, 0.1])
_MEMORIES = 12  # lengths of memory that are tried, from half a cycle to the whole series


class Thinning(NamedTuple):
    """For one group, the factors of its slowest cosines, as (cosines, channels, bands)."""

    factors: Array
    periodic: bool

    def apply(self, rows: Array) -> Array:
        """Return independent rows that have the mean of `rows`, and its true error."""
        kept, n = len(self.factors) + 1, rows.shape[-1]
        spectra = _spectra(fft.dct(rows, axis=0, norm="ortho")[:kept], self.periodic)
        band = np.searchsorted(
            _starts(n)[1:] + 1, np.arange(spectra.shape[-1]) / (2 - self.periodic), "right"
        )
        spectra[1:] *= self.factors[..., band]
        cosines = fft.irfft(spectra, n if self.periodic else 2 * n)[..., :n]
        return fft.idct(cosines, axis=0, norm="ortho") * np.sqrt(kept / len(rows))


def find_correlation(stacks: list[Array], periodic: bool) -> list[Thinning | None]:
    """Say how to thin each stack of (rows, channels, samples): None if it can stay as it is.

    Each band of frequencies has its own correlation, since often only a curve's level or its size
    drifts. It borrows from the whole as far as it agrees with it.
    """
    long = [rows for rows in stacks if len(rows) >= _FEWEST_ROWS]
    if not long:
        return [None] * len(stacks)
    memories = np.geomspace(0.5, max(map(len, long)), _MEMORIES)
    laws = [_variances(len(rows), tuple(memories)) for rows in long]
    energies = [_energies(rows, periodic) for rows in long]
    cells = [_evidence(*pair) for pair in zip(energies, laws, strict=True)]
    whole = sum(
        _evidence(energy.mean(axis=(1, 2), keepdims=True), law)
        for energy, law in zip(energies, laws, strict=True)
    )
    prior = np.log(np.tile(_SHARE_PRIOR, _MEMORIES) / _MEMORIES)
    # Half of the belief goes to a correlation of everything, and the rest to one band or one group.
    views = [(whole, 0.5), (sum(cells), 0.3), (np.concatenate(cells), 0.2)]
    odds = [special.logsumexp(own[..., 1:] + prior, b=s / own[..., 0].size) for own, s in views]
    if special.logsumexp(odds) < np.log(_ODDS):
        return [None] * len(stacks)
    prior = np.append(np.log(0.2), prior + np.log(0.8))
    shared = special.softmax(whole + prior, axis=-1)
    found = iter(
        _thinning(cell, law, len(rows), shared, np.exp(prior), periodic)
        for cell, law, rows in zip(cells, laws, long, strict=True)
    )
    return [next(found) if len(rows) >= _FEWEST_ROWS else None for rows in stacks]


def _thinning(
    evidence: Array, law: Array, size: int, shared: Array, prior: Array, periodic: bool
) -> Thinning:
    belief = special.softmax(evidence + np.log(0.8 * shared + 0.2 * prior), axis=-1)
    lacking = np.moveaxis(np.exp(belief @ np.log(law[:, :1] / law[:, 1:])), -1, 0)
    # Beyond the cosines that vary a third as much as the mean, the model would matter too much.
    close = np.count_nonzero(lacking.max(axis=(1, 2)) < 3)
    kept = max(min(close, round(size ** (2 / 3))), _FEWEST_COSINES)
    return Thinning(np.sqrt(lacking[:kept]), periodic)


def _used(size: int) -> int:
    """How many cosines the model is fitted on; the fastest say little about the mean."""
    return min(size - 1, round(4 * size ** (2 / 3)))


def _starts(n: int) -> Array:
    return dyadic_starts((n - 1) // 2)


def _spectra(rows: Array, periodic: bool) -> Array:
    return fft.rfft(rows if periodic else np.concatenate([rows, rows[..., ::-1]], axis=-1))


def _energies(rows: Array, periodic: bool) -> Array:
    """Each cosine's mean square, as (cosines, channels, bands), with all frequencies alike."""
    cosines = fft.dct(rows - rows.mean(axis=0), axis=0, norm="ortho")[1 : _used(len(rows)) + 1]
    squares = power(_spectra(cosines, periodic)[..., 1:])
    # Rows that differ by rounding alone must look independent.
    squares += 1e-20 * rows.shape[-1] * np.mean(rows**2, axis=(0, 2))[:, None] + 1e-300
    starts = _starts(rows.shape[-1]) * (2 - periodic)
    sums = np.add.reduceat(squares / squares.mean(axis=0), starts, axis=-1)
    return sums / sums.mean(axis=0)


def _evidence(energies: Array, law: Array) -> Array:
    """Log likelihood ratios against independence, as (channels, bands, models).

    An energy has a gamma law whose scale and shape are both fitted, so it does not matter how
    many independent numbers a band really holds.
    """
    energies, law = np.moveaxis(energies, 0, -1), law[:, 1:]
    count = law.shape[1]
    scatter = np.log(energies @ (1 / law).T / count) + np.log(law).mean(axis=1)
    scatter = np.maximum(scatter - np.log(energies).mean(axis=-1, keepdims=True), 1e-9)
    # Minka's closed form for the likeliest shape; one real number a cosine has the shape 1/2.
    shape = (3 - scatter + np.sqrt((scatter - 3) ** 2 + 24 * scatter)) / (12 * scatter)
    shape = np.maximum(shape, 0.5)
    fit = (count - 2) * (shape * (np.log(shape) - 1 - scatter) - special.gammaln(shape))
    return fit - fit[..., :1]


@lru_cache(maxsize=16)
def _variances(size: int, memories: tuple[float, ...]) -> Array:
    """The variance of each cosine, the mean first, as (models, cosines).

    The first model is independence. The others are AR(1) noise plus independent noise.
    """
    rho = np.exp(-1 / np.minimum(memories, size))[:, None]
    k = np.arange(_used(size) + 1)
    cosine = np.cos(np.pi * k / size)
    gap = 1 - 2 * rho * cosine + rho**2
    ends = rho * (1 - rho) ** 2 * (1 + cosine) * (1 - (-1.0) ** k * rho**size) / gap**2
    correlated = (1 - rho**2) / gap - np.where(k, 2, 1) * ends / size
    mixed = _SHARES[:, None] * correlated[:, None] + (1 - _SHARES[:, None])
    return np.vstack([np.ones(k.size), mixed.reshape(-1, k.size)])
