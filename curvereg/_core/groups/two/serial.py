"""Consecutive cycles that resemble their neighbours, or drift.

A group's rows are transformed, down the rows, into cosines. The first is the mean. The others are
nearly independent; if the rows are too, all vary alike, and otherwise the slow ones vary more and
the mean most. Each is scaled to vary as a model says that the mean does, and the result stands in
for the group as one of independent rows.

Often only a part of the curve drifts, so each of these has a model of its own: whatever the groups
differ in, the amplitude, the timing, and the rest in bands of frequencies.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from curvereg._core.arrays import Array
from curvereg._core.groups.two.aligned import Aligned
from curvereg._core.groups.two.contrast import GroupContrast
from curvereg._core.groups.two.gaps import Group
from curvereg._core.groups.two.registration import register
from curvereg._core.groups.windows import level
from curvereg._core.pair.bands import dyadic_starts

# The constants were set on simulated drifts of amplitude, timing, shape and all the samples.
_FEWEST_ROWS = 4  # fewer cannot show a correlation
_ODDS = 1.8  # for correlation, from which it is allowed for: about 5% of independent groups
_ODDS_IN_PAIRS = 6  # pairs are mostly subjects, and a drift that they share has cancelled
_DIRECTIONS = 3  # the difference, the amplitude and the timing
_PLAIN = 0.3  # the chance that a part is independent although something else is correlated
_BORROWED = 0.8  # of a part's prior is what the whole curve, or the other group, shows
_SHARPEST = 12  # series are the most that a part counts as, since no model is exactly right
_CAUTION = 1.1  # standard errors by which a factor is taken above its estimate, for the intervals
_MOST_LACKING = 3  # in a band, a cosine that varies so much less than the mean is mostly noise
_FEWEST_COSINES = 4  # with fewer, hardly any difference could be found
_SHARED_COSINES = 6, 12  # the fewest and the most that are searched for a drift in both groups
_SHARED_ERRORS = 2.5  # standard errors; a false alarm costs only degrees of freedom

# A model has a kind (long memory, AR(1) or smooth), a memory, and a share of the variance.
_MEMORIES = 16  # from a quarter of a cycle up
_LONGEST = 0.8  # of the series. It stands for every drift that does not come back.
_SHARES = np.array([1, 0.8, 0.55, 0.3, 0.15, 0.08, 0.04, 0.02])
_SHARE_PRIOR = np.array([0.3] + [0.1] * 7)
_PRIOR = np.einsum("k,m,s->kms", [0.3, 0.55, 0.15], [0.7 / 15] * 15 + [0.3], _SHARE_PRIOR).ravel()
#: The mean varies as a cosine of this number would. It is not 0, since a drift that is slower
#: still is common to both groups.
_SLOWEST = 0.17


class Drift(NamedTuple):
    """What the rows show of a correlation, and the factors of the cosines if it is clear."""

    odds: float
    factors: tuple[Array, ...] = ()  # for each group, as (cosines kept, channels, terms)
    doubt: float = 0.0  # the standard error of their logarithms, for variances


def allow_for_drift(
    found: GroupContrast, given: list[Group]
) -> tuple[GroupContrast, list[Group], float]:
    """Fit independent rows that stand in for `given`. Also return those, and the odds for a drift.

    Rows that show no correlation stand for themselves.
    """
    groups, design = found.groups, found.groups.design
    x, y = _cosines(groups.x), _cosines(groups.y)
    sizes, directions = [len(groups.x), len(groups.y)], _directions(groups)
    rounding = 1e-20 * np.mean(x[0] ** 2, axis=-1, keepdims=True) + 1e-300

    def weigh(*stacks: Array) -> Drift:
        parts = (_split(level(own[1:], groups.trust), directions) for own in stacks)
        return _weigh([own**2 + rounding for own in parts], sizes)

    def lacking(cosines: Array, factors: Array) -> Array:
        parts = _split(level(cosines[1 : len(factors) + 1], groups.shared), directions)
        return _joined(parts * (factors - 1), directions)

    drift = weigh(y - x) if design.paired else weigh(x, y)
    if not drift.factors:
        return found, given, drift.odds
    if not design.paired and _drift_together(x * groups.trust, y * groups.trust):
        # A drift that both groups share cancels in the difference of their means, as for pairs.
        x, y, sizes, design = x[: len(y)], y[: len(x)], [min(sizes)], design._replace(paired=True)
        drift = weigh(y - x)._replace(odds=drift.odds)
    rest = [x[1:], y[1:]]
    if drift.factors:
        added = list(map(lacking, [y - x] if design.paired else [x, y], drift.factors))
        added = [-added[0] / 2, added[0] / 2] if design.paired else added
        rest = [own[: len(more)] + more for own, more in zip(rest, added, strict=True)]
    rest[1] = design.moved(rest[1], -groups.shift) * groups.gains
    sides = list(map(_standing_in, given, rest))
    design = design._replace(correlated=True, doubt=drift.doubt)
    return register(sides[0], sides[1], design), sides, drift.odds


def _cosines(rows: Array) -> Array:
    """The mean, and cosines on its scale. The fastest of a long series say little of it, and go."""
    kept = 1 + round(3 * len(rows) ** (2 / 3))
    return fft.dct(rows, axis=0, norm="ortho")[:kept] / np.sqrt(len(rows))


def _standing_in(group: Group, cosines: Array) -> Group:
    every = np.concatenate([[group.rows.mean(axis=0)], cosines])
    return group._replace(rows=fft.idct(every, axis=0, norm="ortho") * np.sqrt(len(every)))


def _directions(groups: Aligned) -> Array:
    """Orthonormal changes from x to y, of amplitude and of timing, as (channels, samples, 3)."""
    x, y = groups.x.mean(axis=0), groups.y.mean(axis=0)
    spectra = fft.dct(level(np.array([y - x, x + y, groups.design.slope(x + y)]), groups.trust))
    # Frequencies that hold only noise are damped, or they would outweigh the others.
    noise = sum(fft.dct(rows).var(axis=0) / (len(rows) - 1) for rows in (groups.x, groups.y))
    signal = spectra[[0, 1, 1]] ** 2
    spectra *= signal / (signal + 4 * np.median(noise, axis=-1, keepdims=True) + 1e-300)
    return np.linalg.qr(np.moveaxis(level(fft.idct(spectra), groups.shared), 0, -1))[0]


def _split(curves: Array, directions: Array) -> Array:
    """How far curves of mean 0 go in each direction, and then the cosine spectrum of the rest."""
    scores = np.einsum("kcn,cnd->kcd", curves, directions)
    rest = curves - np.einsum("kcd,cnd->kcn", scores, directions)
    return np.concatenate([scores, fft.dct(rest, norm="ortho")[..., 1:]], axis=-1)


def _joined(parts: Array, directions: Array) -> Array:
    scores, rest = np.split(parts, [_DIRECTIONS], axis=-1)
    rest = fft.idct(np.insert(rest, 0, 0, axis=-1), norm="ortho")
    return rest + np.einsum("kcd,cnd->kcn", scores, directions)


def _weigh(stacks: list[Array], sizes: list[int]) -> Drift:
    """Hold each group's squares, as (cosines, channels, terms), against the models."""
    if max(sizes) < _FEWEST_ROWS:
        return Drift(odds=1.0)
    terms = stacks[0].shape[-1]
    starts = np.append(np.arange(_DIRECTIONS), _DIRECTIONS + 4 * dyadic_starts(terms // 4))
    widths = np.diff(starts, append=terms)
    laws, parts = [], []
    whole, tempered = np.zeros((2, 1 + _PRIOR.size))
    for squares, size in zip(stacks, sizes, strict=False):
        law = _variances(size, max(sizes), len(squares))
        # Within a band all frequencies count alike, so that a noisy one does not hide the others.
        energies = _levelled(np.add.reduceat(_levelled(squares), starts, axis=-1))
        # The slow bands matter most, and the wide ones are the most precise: this is in between.
        overall = (energies * np.sqrt(widths))[..., _DIRECTIONS:].mean(axis=(1, 2))
        whole += _likelihoods(overall, squares[0].size, law)
        tempered += _likelihoods(overall, _SHARPEST, law)
        parts.append(_likelihoods(energies, np.minimum(widths, _SHARPEST)[:, None], law))
        laws.append(np.log(law[:, :1] / law[:, 1:]))
    odds = float(np.exp(min(_log_odds(np.array(parts), whole), 100)))
    if odds < (_ODDS if len(stacks) == 2 else _ODDS_IN_PAIRS):
        return Drift(odds)
    # A part borrows from the whole, from the other group and from the other parts, if they agree.
    prior, factors, doubts = _borrow(np.append(_PLAIN, (1 - _PLAIN) * _PRIOR), tempered), [], []
    votes = _votes(np.array(parts))
    for own, logs, size in zip(parts, laws, sizes, strict=False):
        belief = _borrow(prior, sum(parts) - own)
        drifting = belief[..., 1:].sum(axis=-1, keepdims=True)
        belief[..., 1:] = drifting * _borrow(belief[..., 1:] / drifting, votes)
        belief = special.softmax(own + np.log(belief), axis=-1)
        mean = belief @ logs
        doubt = np.sqrt(np.maximum(belief @ logs**2 - mean**2, 0))
        close = np.count_nonzero(mean[:, _DIRECTIONS:].max(axis=(0, 1)) < np.log(_MOST_LACKING))
        kept = max(close, round(size**0.5), _FEWEST_COSINES)
        scales = np.moveaxis(np.exp((mean + _CAUTION * doubt) / 2), -1, 0)
        factors.append(np.repeat(scales[:kept], widths, axis=-1))
        doubts.append(doubt[:, _DIRECTIONS:, :kept].mean())
    return Drift(odds, tuple(factors), float(np.mean(doubts)))


def _votes(parts: Array) -> Array:
    """For each part, what the others say of each model's kind and memory, whatever its share."""
    by_share = parts[..., 1:].reshape(*parts.shape[:-1], -1, _SHARES.size)
    drifting = special.logsumexp(by_share, axis=-1, b=(1 - _PLAIN) * _SHARE_PRIOR)
    votes = np.logaddexp(np.log(_PLAIN), drifting).sum(axis=0)
    return np.repeat(votes.sum(axis=(0, 1)) - votes, _SHARES.size, axis=-1)


def _levelled(squares: Array) -> Array:
    """Divide by a geometric mean, as an ordinary one would be ruled by the slow cosines."""
    return squares / np.exp(np.log(squares).mean(axis=0))


def _log_odds(parts: Array, whole: Array) -> float:
    """For correlation: of the whole curve, of one part in both groups, or of one part in one."""
    chances = 1 / np.arange(1, parts.shape[2] + 1)[:, None]  # the first parts matter most
    chances = chances / (chances.sum() * parts.shape[1])
    views = [(whole, 0.3), (parts.sum(axis=0), 0.6 * chances), (parts, 0.1 * chances / len(parts))]
    return special.logsumexp([special.logsumexp(own[..., 1:], b=p * _PRIOR) for own, p in views])


def _borrow(belief: Array, evidence: Array) -> Array:
    updated = special.softmax(evidence + np.log(belief), axis=-1)
    return _BORROWED * updated + (1 - _BORROWED) * belief


def _likelihoods(energies: Array, series: Array | int, law: Array) -> Array:
    """Each model's log likelihood ratio against independence, along a new last axis.

    An energy has a gamma law whose scale and shape are both fitted, since the `series` that are
    summed in it may be far from independent.
    """
    energies, law, count = np.moveaxis(energies, 0, -1), law[:, 1:], len(energies)
    scatter = np.log(energies @ (1 / law).T / count) + np.log(law).mean(axis=1)
    scatter = np.maximum(scatter - np.log(energies).mean(axis=-1, keepdims=True), 1e-9)
    # Minka's closed form for the likeliest shape; a single series has the shape 1/2.
    shape = (3 - scatter + np.sqrt((scatter - 3) ** 2 + 24 * scatter)) / (12 * scatter)
    shape = np.clip(shape, 0.5, series / 2)
    fit = (count - 1) * (shape * (np.log(shape) - 1 - scatter) - special.gammaln(shape))
    return fit - fit[..., :1]


@lru_cache(maxsize=16)
def _variances(size: int, longest: int, count: int) -> Array:
    """The variance of the mean and of `count` cosines of `size` rows, as (models, cosines).

    The first model is independence. The others are spectra: of long memory, from nearly white to
    1/f; of AR(1) noise; and of AR(1) noise that is filtered again, which is smooth.
    """
    squares = 2 - 2 * np.cos(np.pi * np.maximum(np.arange(count + 1), _SLOWEST) / size)
    memories = np.minimum(np.geomspace(1 / 4, _LONGEST * longest, _MEMORIES), _LONGEST * size)
    rho = np.exp(-np.array([[1], [2]]) / memories)[..., None]
    plain, half = 1 / ((1 - rho) ** 2 + rho * squares)
    long = squares ** -np.linspace(0.03, 0.5, _MEMORIES)[:, None]
    kinds = np.array([long, plain, half**2])[:, :, None]
    kinds /= kinds[..., 1:].mean(axis=-1, keepdims=True)
    laws = _SHARES[:, None] * kinds + (1 - _SHARES[:, None])
    return np.vstack([np.ones(count + 1), laws.reshape(-1, count + 1)])


def _drift_together(x: Array, y: Array) -> bool:
    """Do the groups' cosines agree, as those of the Tuesdays and the Thursdays of one year do?

    The slowest has no say: any two stretches of one trend have it in common.
    """
    last = min(len(x) - 1, len(y) - 1, _SHARED_COSINES[1])
    if last < _SHARED_COSINES[0]:
        return False
    x, y = x[2 : last + 1], y[2 : last + 1]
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
