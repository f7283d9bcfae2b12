"""Consecutive cycles that resemble their neighbours, or drift.

A group's rows are transformed, down the rows, into cosines. The first is the mean. The others are
nearly independent; if the rows are too, all vary alike, and otherwise the slow ones vary more and
the mean most. Each is scaled to vary as a model says that the mean does, and the result stands in
for the group as one of independent rows.

Often only a part of the curve drifts, so each of these has a model of its own: whatever the groups
differ in, the amplitude, the timing, and the rest in bands of frequencies.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, special

from curvereg._core.arrays import Array
from curvereg._core.groups.two.aligned import Aligned, Design
from curvereg._core.groups.two.gaps import Group
from curvereg._core.groups.windows import level
from curvereg._core.pair.bands import dyadic_starts

# The constants were set on simulated drifts of amplitude, timing, shape and all the samples.
_FEWEST_ROWS = 4  # fewer cannot show a correlation
_ODDS = 1.8  # for correlation, from which it is allowed for: about 5% of independent groups
_DIRECTIONS = 3  # the difference, the amplitude and the timing
_PLAIN = 0.3  # the chance that a part is independent although something else is correlated
_BORROWED = 0.8  # of a part's prior is what the whole curve, or the other group, shows
_SHARPEST = 12  # series are the most that a part counts as, since no model is exactly right
#: A factor is taken this many standard deviations above its estimate. Its error is the same at
#: every frequency, so it does not average out in the statistic, and resampling does not see it.
_CAUTION = 1.1
_MOST_LACKING = 3  # in a band, a cosine that varies so much less than the mean is mostly noise
_FEWEST_COSINES = 4  # with fewer, hardly any difference could be found
_SHARED_COSINES = (
    6,
    12,
)  # the fewest and the most that are searched for a drift common to both groups
_SHARED_ERRORS = 2.5  # standard errors; a false alarm costs only degrees of freedom

# A model has a kind (long memory, AR(1) or smooth), a memory, and a share of the variance.
_MEMORIES = 16  # from a quarter of a cycle up
_LONGEST = 0.8  # of the series. It stands for every drift that does not come back.
_SHARES = np.array([1, 0.8, 0.55, 0.3, 0.15, 0.08, 0.04, 0.02])
_PRIOR = np.einsum(
    "k,m,s->kms", [0.3, 0.55, 0.15], [0.7 / 15] * 15 + [0.3], [0.3] + [0.1] * 7
).ravel()


def as_independent(groups: Aligned, given: list[Group]) -> tuple[Group, Group, Design] | None:
    """Independent rows with the means of `given`, and their true errors; None if they are such."""
    x, y = _cosines(groups.x), _cosines(groups.y)
    sizes, design = [len(groups.x), len(groups.y)], groups.design._replace(correlated=True)
    directions = _directions(groups)
    rounding = 1e-20 * np.mean(x[0] ** 2, axis=-1, keepdims=True) + 1e-300

    def lacking(*stacks: Array) -> list[Array]:
        """What to add to the cosines that are kept; an empty list if all can stay as they are."""
        squares = [
            _split(level(own[1:], groups.trust), directions) ** 2 + rounding for own in stacks
        ]
        return [
            _joined(
                _split(level(own[1 : len(by) + 1], groups.shared), directions) * (by - 1),
                directions,
            )
            for own, by in zip(stacks, _factors(squares, sizes), strict=False)
        ]

    added = [] if design.paired else lacking(x, y)
    if added and _drift_together(x * groups.trust, y * groups.trust):
        # A drift that both groups share cancels in the difference of their means, as for pairs.
        x, y, sizes, design = x[: len(y)], y[: len(x)], [min(sizes)], design._replace(paired=True)
    if design.paired:
        added = [sign * own for own in lacking(y - x) for sign in (-0.5, 0.5)]
    if not added and design.paired == groups.design.paired:
        return None
    rest = [x[1:], y[1:]]
    if added:
        rest = [own[: len(more)] + more for own, more in zip(rest, added, strict=True)]
    rest[1] = design.moved(rest[1], -groups.shift) * groups.gains
    return _standing_in(given[0], rest[0]), _standing_in(given[1], rest[1]), design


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


def _factors(stacks: list[Array], sizes: list[int]) -> list[Array]:
    """From the squares of (cosines, channels, terms), the factors that each group needs."""
    if max(sizes) < _FEWEST_ROWS:
        return []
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
    if _log_odds(np.array(parts), whole) < np.log(_ODDS):
        return []
    # A part borrows from the whole, and then from the other group, as far as they agree.
    prior, factors = _borrow(np.append(_PLAIN, (1 - _PLAIN) * _PRIOR), tempered), []
    for own, logs, size in zip(parts, laws, sizes, strict=False):
        belief = special.softmax(own + np.log(_borrow(prior, sum(parts) - own)), axis=-1)
        mean = belief @ logs
        doubt = np.sqrt(np.maximum(belief @ logs**2 - mean**2, 0))
        close = np.count_nonzero(mean[:, _DIRECTIONS:].max(axis=(0, 1)) < np.log(_MOST_LACKING))
        kept = max(close, round(size**0.5), _FEWEST_COSINES)
        scales = np.moveaxis(np.exp((mean + _CAUTION * doubt) / 2), -1, 0)
        factors.append(np.repeat(scales[:kept], widths, axis=-1))
    return factors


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

    The first model is independence. AR(1) noise that is filtered again is smooth.
    """
    memories = np.minimum(np.geomspace(1 / 4, _LONGEST * longest, _MEMORIES), _LONGEST * size)
    plain, half = (_autoregression(np.exp(-k / memories), size, count) for k in (1, 2))
    kinds = np.array([_long_memory(size, count), plain, half**2])[:, :, None]
    kinds /= kinds[..., 1:].mean(axis=-1, keepdims=True)
    laws = _SHARES[:, None] * kinds + (1 - _SHARES[:, None])
    return np.vstack([np.ones(count + 1), laws.reshape(-1, count + 1)])


def _long_memory(size: int, count: int) -> Array:
    """The mean's variance, then the spectrum, of fractional noises from nearly white to 1/f."""
    d = np.linspace(0.03, 0.45, _MEMORIES)[:, None]
    mean = size ** (2 * d) * special.gamma(1 - 2 * d) * np.sinc(d) / (1 + 2 * d)
    speeds = 2 * np.sin(np.pi / 2 * np.arange(1, count + 1) / size)
    return np.hstack([mean, speeds ** (-2 * d)])


def _autoregression(rho: Array, size: int, count: int) -> Array:
    """The exact variances of the cosines of AR(1) noise, the mean first, for each `rho`."""
    rho, k = rho[:, None], np.arange(count + 1)
    cosine = np.cos(np.pi * k / size)
    gap = 1 - 2 * rho * cosine + rho**2
    ends = rho * (1 - rho) ** 2 * (1 + cosine) * (1 - (-1.0) ** k * rho**size) / gap**2
    return (1 - rho**2) / gap - np.where(k, 2, 1) * ends / size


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
