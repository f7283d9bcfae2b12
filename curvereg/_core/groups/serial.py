"""Consecutive cycles whose noise is correlated from one to the next.

A group's rows are transformed, down the rows, into cosines. The first is the mean; the others are
nearly independent, and the slowest of them vary about as much as the mean does. So those few, each
scaled by what a model of the correlation says it lacks, stand in for the group as a smaller one of
independent rows.

Often only a part of the curve drifts. So each row is split into parts that have a correlation of
their own: a change of amplitude, a change of timing, and the rest in bands of frequencies.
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
_MOST_LACKING = 3  # for a cosine that varies less than the mean by more, the model is a guess
_ODDS = 2.0  # for correlation, from which it is allowed for: about 4% of independent groups
_SHARES = np.array([1, 0.5, 0.2, 0.07, 0.02])  # of the variance that is correlated; the rest is not
_SHARE_PRIOR = np.array([0.55, 0.2, 0.12, 0.08, 0.05])
_MEMORIES = 20  # lengths of memory that are tried, from half a cycle up
#: The longest, as a share of the series. Half would make the mean as uncertain as that of a random
#: walk; it is more, because shorter memories are always averaged in.
_LONGEST = 0.8
_DRIFT = 0.2  # the prior of the longest, which stands for every drift that never comes back
_BORROWED = 0.8  # of a part's prior is what the whole curve shows
_PLAIN = 0.2  # the chance that a part is independent although something else is correlated
_SHARED_COSINES = 12  # that are searched for a drift common to both groups
_SHARED_ERRORS = 2.5  # standard errors; a false alarm costs only degrees of freedom
#: A factor is taken this many standard deviations above its estimate. Its error is the same at
#: every frequency, so it does not average out in the statistic, and resampling does not see it.
_CAUTION = 1.0


class Thinning(NamedTuple):
    """For one group, the factors of its slowest cosines, as (cosines, channels, parts)."""

    factors: Array
    periodic: bool

    def apply(self, rows: Array) -> Array:
        """Return independent rows that have the mean of `rows`, and its true error."""
        kept, n = len(self.factors) + 1, rows.shape[-1]
        cosines = fft.dct(rows, axis=0, norm="ortho")[:kept]
        directions = _directions(cosines[0], self.periodic)
        scores, spectra = _split(cosines[1:], directions, self.periodic)
        band = np.searchsorted(_starts(n, self.periodic)[1:] + 1, range(spectra.shape[-1]), "right")
        spectra *= self.factors[..., 2 + band]
        cosines[1:] = fft.irfft(spectra, n if self.periodic else 2 * n)[..., :n]
        cosines[1:] += np.einsum("kcd,cnd->kcn", scores * self.factors[..., :2], directions)
        return fft.idct(cosines, axis=0, norm="ortho") * np.sqrt(kept / len(rows))


def find_correlation(
    stacks: list[Array], shapes: list[Array], periodic: bool
) -> list[Thinning | None]:
    """Say how to thin each stack of (rows, channels, samples): None if it can stay as it is.

    `shapes` are the mean curves, whose amplitude and timing may drift.
    """
    long = [side for side, rows in enumerate(stacks) if len(rows) >= _FEWEST_ROWS]
    plans: list[Thinning | None] = [None] * len(stacks)
    if not long:
        return plans
    laws = [_variances(len(stacks[side]), max(map(len, stacks))) for side in long]
    found = [
        _evidence(stacks[k], shapes[k], law, periodic) for k, law in zip(long, laws, strict=True)
    ]
    parts, whole = [own[0] for own in found], np.sum([own[1] for own in found], axis=0)
    memories = np.append(np.full(_MEMORIES - 1, (1 - _DRIFT) / (_MEMORIES - 1)), _DRIFT)
    prior = np.outer(memories, _SHARE_PRIOR).ravel()
    if _log_odds(parts, whole, prior) < np.log(_ODDS):
        return plans
    prior = np.append(_PLAIN, (1 - _PLAIN) * prior)
    # A part borrows from the whole, and then from the other group, as far as they agree.
    prior = _borrow(prior, whole)
    for place, side in enumerate(long):
        start = _borrow(prior, np.sum(parts, axis=0) - parts[place])
        belief = special.softmax(parts[place] + np.log(start), axis=-1)
        plans[side] = Thinning(_factors(belief, laws[place], len(stacks[side])), periodic)
    return plans


def _log_odds(parts: list[Array], whole: Array, prior: Array) -> float:
    """For correlation: of the whole curve, of one part in both groups, or of one part in one."""
    # Amplitude, timing and the slow bands are the likeliest to drift, in that order.
    chances = 1 / np.arange(1, parts[0].shape[1] + 1)[:, None]
    chances = chances / (chances.sum() * len(parts[0]))
    views = [(whole, 0.35), (np.sum(parts, axis=0), 0.5 * chances)]
    views += [(own, 0.15 * chances / len(parts)) for own in parts]
    return special.logsumexp([special.logsumexp(own[..., 1:], b=p * prior) for own, p in views])


def _borrow(belief: Array, evidence: Array) -> Array:
    updated = special.softmax(evidence + np.log(belief), axis=-1)
    return _BORROWED * updated + (1 - _BORROWED) * belief


def _factors(belief: Array, law: Array, size: int) -> Array:
    """By how much each cosine that is kept must grow to vary as the mean does."""
    logs = np.log(law[:, :1] / law[:, 1:])
    mean = belief @ logs
    doubt = np.sqrt(np.maximum(belief @ logs**2 - mean**2, 0))
    close = np.count_nonzero(mean.max(axis=(0, 1)) < np.log(_MOST_LACKING))
    kept = max(min(close, _used(size) // 2), round(size**0.5), _FEWEST_COSINES)
    return np.moveaxis(np.exp((mean + _CAUTION * doubt) / 2), -1, 0)[:kept]


def _used(size: int) -> int:
    """How many cosines the model is fitted on; the fastest say little about the mean."""
    return min(size - 1, round(4 * size ** (2 / 3)))


def _starts(n: int, periodic: bool) -> Array:
    return dyadic_starts((n - 1) // 2) * (1 if periodic else 2)


def _directions(shape: Array, periodic: bool) -> Array:
    """Orthonormal changes of amplitude and of timing, as (channels, samples, 2)."""
    slope = (
        np.roll(shape, -1, -1) - np.roll(shape, 1, -1) if periodic else np.gradient(shape, axis=-1)
    )
    columns = np.stack([shape, slope], axis=-1)
    return np.linalg.qr(columns - columns.mean(axis=1, keepdims=True))[0]


def _split(curves: Array, directions: Array, periodic: bool) -> tuple[Array, Array]:
    """How far the curves go in each direction, and the spectra of the rest."""
    scores = np.einsum("kcn,cnd->kcd", curves, directions)
    rest = curves - np.einsum("kcd,cnd->kcn", scores, directions)
    return scores, fft.rfft(rest if periodic else np.concatenate([rest, rest[..., ::-1]], axis=-1))


def _evidence(rows: Array, shape: Array, law: Array, periodic: bool) -> tuple[Array, Array]:
    """Weigh the models by the squares of the cosines: for each part, and for the whole curve.

    Within a band all frequencies count alike, so that a noisy one does not hide the others.
    """
    cosines = fft.dct(rows - rows.mean(axis=0), axis=0, norm="ortho")[1 : _used(len(rows)) + 1]
    scores, spectra = _split(cosines, _directions(shape, periodic), periodic)
    n = rows.shape[-1]
    squares = np.concatenate([scores**2 * n, power(spectra[..., 1:])], axis=-1)
    # Rows that differ by rounding alone must look independent.
    squares += 1e-20 * n * np.mean(shape**2, axis=-1, keepdims=True) + 1e-300
    starts = np.append([0, 1], 2 + _starts(n, periodic))
    # A geometric mean, as an ordinary one would be ruled by the slow cosines and so shrink them.
    sums = np.add.reduceat(squares / np.exp(np.log(squares).mean(axis=0)), starts, axis=-1)
    energies = sums / np.exp(np.log(sums).mean(axis=0))
    sizes = np.diff(starts, append=squares.shape[-1]) * np.append(
        [1, 1], [1 + periodic] * (starts.size - 2)
    )
    # The slow bands matter most, and the wide ones are the most precise: this is in between.
    whole = (energies * np.sqrt(sizes))[..., 2:].mean(axis=(1, 2), keepdims=True)
    return _likelihoods(energies, sizes, law), _likelihoods(whole, np.array([rows[0].size]), law)


def _likelihoods(energies: Array, sizes: Array, law: Array) -> Array:
    """Log likelihood ratios against independence, as (channels, parts, models).

    An energy has a gamma law whose scale and shape are both fitted, since the `sizes` real
    numbers that a part holds may be far from independent.
    """
    energies, law = np.moveaxis(energies, 0, -1), law[:, 1:]
    count = law.shape[1]
    scatter = np.log(energies @ (1 / law).T / count) + np.log(law).mean(axis=1)
    scatter = np.maximum(scatter - np.log(energies).mean(axis=-1, keepdims=True), 1e-9)
    # Minka's closed form for the likeliest shape; one real number a cosine has the shape 1/2.
    shape = (3 - scatter + np.sqrt((scatter - 3) ** 2 + 24 * scatter)) / (12 * scatter)
    shape = np.clip(shape, 0.5, sizes[:, None] / 2)
    fit = (count - 1) * (shape * (np.log(shape) - 1 - scatter) - special.gammaln(shape))
    return fit - fit[..., :1]


@lru_cache(maxsize=16)
def _variances(size: int, longest: int) -> Array:
    """The variance of each cosine of `size` rows, the mean first, as (models, cosines).

    The first model is independence. The others are AR(1) noise plus independent noise.
    """
    rho = np.exp(
        -1 / np.minimum(np.geomspace(0.5, _LONGEST * longest, _MEMORIES), _LONGEST * size)
    )[:, None]
    k = np.arange(_used(size) + 1)
    cosine = np.cos(np.pi * k / size)
    gap = 1 - 2 * rho * cosine + rho**2
    ends = rho * (1 - rho) ** 2 * (1 + cosine) * (1 - (-1.0) ** k * rho**size) / gap**2
    correlated = (1 - rho**2) / gap - np.where(k, 2, 1) * ends / size
    mixed = _SHARES[:, None] * correlated[:, None] + (1 - _SHARES[:, None])
    return np.vstack([np.ones(k.size), mixed.reshape(-1, k.size)])


def shortened(rows: Array, size: int) -> Array:
    """Fewer rows over the same stretch of time, with the same mean and the same error of it."""
    cosines = fft.dct(rows, axis=0, norm="ortho")[:size]
    return fft.idct(cosines, axis=0, norm="ortho") * np.sqrt(size / len(rows))


def drift_together(x: Array, y: Array) -> bool:
    """Do two aligned groups drift alike, as the Tuesdays and the Thursdays of one year do?

    The slowest cosine has no say: any two stretches of one trend have it in common.
    """
    last = min(len(x) - 1, len(y) - 1, _SHARED_COSINES)
    if last < _FEWEST_ROWS:
        return False
    x, y = (fft.dct(rows, axis=0)[2 : last + 1] for rows in (x, y))
    levels = [rows.mean(axis=-1, keepdims=True) for rows in (x, y)]
    shapes = [rows - level for rows, level in zip((x, y), levels, strict=True)]
    shapes = [rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-300) for rows in shapes]
    # The levels cancel anyway, but if they move together the groups cover the same time.
    tables = [np.tensordot(a, b, ((1, 2), (1, 2))) for a, b in (shapes, levels)]
    products = np.sum([table / (table.std() + 1e-300) for table in tables], axis=0)
    matched, others = np.diag(products), products[~np.eye(len(x), dtype=bool)]
    weights = np.arange(2, last + 1) ** -0.5  # the slower a cosine, the more drift it holds
    return bool(
        weights @ matched > _SHARED_ERRORS * np.sqrt(weights @ weights * np.mean(others**2))
    )
