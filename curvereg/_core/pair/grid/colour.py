"""Learn the colour of the noise from the residual's periodogram.

Under the null hypothesis the periodogram is the noise's spectrum times independent exponential
variables (Whittle's approximation). Each candidate of `noise.colours` is weighed by that
likelihood, with its scale integrated out. A band is tested against what the frequencies *above* it
predict, so that a difference in it cannot pass for noise, and the bands' tests are independent.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from curvereg._core.arrays import Array
from curvereg._core.pair import noise
from curvereg._core.pair.bands import Bands

#: The candidates are fitted up to this frequency, or to four times the highest that is tested.
#: Farther up, frequencies say little about the tested ones and are many enough to speak for
#: themselves.
_WINDOW = 64
_BINS_AN_OCTAVE = 4
_NARROW_BAND = 4  # frequencies
#: No candidate is exactly right, so a prediction counts as this many frequencies observed in a bin.
_TRUST = 12.0
#: The frequencies from a band's end b up to 3 b plus this count in full, and higher ones less.
_REACH = 16
#: How a spectrum goes on below this share of its mean says nothing about its upper reaches.
_DEPTH = 0.01
#: A candidate that rises into a band is wrong there by this share of the rise, in logarithms.
_SLIP = 0.3
#: A given sigma counts as this many frequencies: it fixes a record's variance to about a fifth.
_SIGMA_WORTH = 25.0
_HIGHEST = 1e25  # level, so that single precision holds it
#: A needless weighted fit loses little but time, so the bars for it are low.
_LIKELY_WHITE, _TILT_CHANCE = 0.3, 0.02


class BinLayout(NamedTuple):
    """Everything that depends on the number of samples and the bands, and not on the data.

    A *view* is a set of bins from which the noise is learned. View 0 has all the bins in the
    window, and view b + 1 those above band b. A given sigma is one bin more, in every view.
    """

    known: bool  # whether sigma was given
    starts: Array  # of the bins
    counts: Array
    members: Array  # (candidates, bins in the window)
    steep: Array  # (candidates,)
    worth: Array  # (views,), in frequencies
    scales: Array  # (views, bins in the window + 1, candidates): takes levels to fitted scales
    log_prior: Array  # (views, candidates), with the part of the likelihood that holds no data
    dof: Array  # (views, candidates), behind a fitted scale
    own_say: Array  # (views, bins): how far a bin speaks for itself, and not the candidates
    band_logs: Array  # (bands, candidates), as are the rest: log of a band's sum at scale 1
    band_dof: Array
    sureness: Array  # the power to which a band's excess is raised, to allow for _SLIP


class Posterior(NamedTuple):
    """Each candidate's probability, and its fitted scale: (pairs, channels, candidates)."""

    chances: Array
    log_scales: Array


def layout(n: int, bands: Bands, known: bool) -> BinLayout:
    return _layout(n, tuple(bands.stops), tuple(bands.nu), known)


@lru_cache(maxsize=32)
def _layout(n: int, stops: tuple[int, ...], nu: tuple[float, ...], known: bool) -> BinLayout:
    top = (n - 1) // 2
    edges = np.rint(2 ** np.arange(0, np.log2(top) - 0.1, 1 / _BINS_AN_OCTAVE))
    edges = np.unique([0, *edges, *stops, top]).astype(np.intp)
    starts, counts = edges[:-1], np.diff(edges)
    centres = starts + (counts + 1) / 2
    stretch = max(1, 4 * stops[-1] / _WINDOW)
    inside = np.count_nonzero(starts < _WINDOW * stretch)

    def candidates(cycles: Array, testing: bool = False) -> noise.Family:
        return noise.colours(cycles / stretch, n / stretch, testing=testing)

    family, far = candidates(np.arange(1, edges[inside] + 1)), candidates(centres[inside:], True)
    members = np.add.reduceat(family.members, starts[:inside], axis=1) / counts[:inside]
    variance = (family.members.sum(axis=1) + far.members @ counts[inside:]) / top
    # A wide band that the user fixed has the whole level to itself, and needs the warier prior.
    for_bands = family if stops[0] > _NARROW_BAND else far
    log_prior = np.array([family.log_prior] + [for_bands.log_prior] * len(stops))

    # Far frequencies are many. They must not outvote the near ones about the shape nearby.
    lowest = np.array([0, *stops])[:, None]
    nearness = np.minimum(1, (3 * lowest + _REACH) / centres[:inside]) ** 2
    seen = starts[:inside] >= lowest
    stated = np.full(len(seen), _SIGMA_WORTH * known)
    weights = np.column_stack([counts[:inside] * nearness * seen, stated])
    shares = weights / weights.sum(axis=1, keepdims=True)
    # Each view adds _DEPTH times its mean to the candidates, and likewise to the data.
    columns = np.column_stack([members, variance])
    columns = columns + _DEPTH * (shares @ columns.T)[..., None]
    scales = shares[:, None] / columns
    scales += _DEPTH * scales.sum(axis=-1, keepdims=True) * shares[:, None]

    parts = scales * np.column_stack([members, variance])
    dof = 2 * parts.sum(axis=-1) ** 2 / (parts**2 @ (1 / np.append(counts[:inside], _SIGMA_WORTH)))

    own_say = np.ones((len(seen), counts.size))
    own_say[:, :inside] = (counts / (counts + _TRUST))[:inside] * seen
    in_bands = np.split(family.members[:, : stops[-1]] * nu, stops[:-1], axis=1)
    means = np.array([band.sum(axis=1) for band in in_bands])
    band_dof = 2 * means**2 / np.array([(band**2).sum(axis=1) for band in in_bands])
    next_bin = np.minimum(np.searchsorted(starts, stops), inside - 1)
    rise = np.log(means / means[:, :1] / members.T[next_bin])
    return BinLayout(
        known=known,
        starts=starts,
        counts=counts,
        members=members,
        steep=noise.steep_colours(),
        worth=np.asarray(weights.sum(axis=1), np.float32),
        scales=np.ascontiguousarray(scales.mT),
        log_prior=np.asarray(log_prior - np.vecdot(weights[:, None], np.log(columns)), np.float32),
        dof=dof,
        own_say=own_say,
        band_logs=np.asarray(np.log(means), np.float32),
        band_dof=np.asarray(band_dof, np.float32),
        sureness=np.asarray(1 / np.sqrt(1 + (_SLIP * rise) ** 2 * band_dof / 2), np.float32),
    )


def bin_sums(values: Array, plan: BinLayout) -> Array:
    """Sum values from j = 1 in the bins; they may stop short of the last frequency."""
    sums = np.zeros((*values.shape[:-1], plan.starts.size))
    starts = plan.starts[plan.starts < values.shape[-1]]
    sums[..., : starts.size] = np.add.reduceat(values, starts, axis=-1)
    return sums


def weigh(
    levels: Array, plan: BinLayout, view: int = 0, against_steep: Array | None = None
) -> Posterior:
    """Weigh the candidates in one view.

    `levels` is the mean power in each bin, in units of the power that a given sigma implies.
    `against_steep` is added to the logarithms of the steep candidates' odds.
    """
    size, inside = plan.members.shape
    data = np.ones((*levels.shape[:-1], inside + 1))
    data[..., :inside] = np.minimum(levels[..., :inside], _HIGHEST)
    scales = data.reshape(-1, inside + 1) @ plan.scales[view]
    # Single precision is ample from the logarithms on, and twice as fast.
    log_scales = np.log(scales.astype(np.float32)).reshape(*levels.shape[:-1], size)
    scores = plan.log_prior[view] - plan.worth[view] * log_scales
    if against_steep is not None and against_steep.any():
        scores += against_steep[..., None] * plan.steep
    return Posterior(noise.chances_from(scores), log_scales)


def band_tail(
    sums: Array, kept: Array, posterior: Posterior, plan: BinLayout, band: int
) -> tuple[Array, Array]:
    """The chance of a band's weighted sum or more, averaged over what the noise may be.

    `kept` is the share of the band's degrees of freedom that the fit left, and `posterior` the view
    above the band. Also returns the sum over what the noise would give.
    """
    observed = np.log(sums / kept + 1e-30).astype(np.float32)
    logs = observed[..., None] - plan.band_logs[band] - posterior.log_scales
    ratios = np.exp(np.vecdot(posterior.chances, logs), dtype=float) * kept
    dof = plan.band_dof[band] * kept[..., None].astype(np.float32)
    logs *= plan.sureness[band]
    return noise.mixed_tail(posterior.chances, logs, dof, plan.dof[band + 1]), ratios


def spectrum(levels: Array, plan: BinLayout) -> Array:
    """The noise's expected level in each bin, learned from all of them."""
    chances, log_scales = weigh(levels, plan)
    own, inside = plan.own_say[0], plan.members.shape[1]
    expected = levels * own
    expected[..., :inside] += (1 - own[:inside]) * (chances * np.exp(log_scales) @ plan.members)
    return expected


def is_white(levels: Array, posterior: Posterior, plan: BinLayout) -> Array:
    """Is white noise the likelier account, so that a fit has nothing to gain from weights?"""
    likely = posterior.chances[..., 0] > _LIKELY_WHITE
    # The first fit reads the noise at the highest frequencies. If it is a little greater lower
    # down, too gently for the other tests, that fit follows noise that it takes for shape.
    top = plan.counts.sum()
    low, high = plan.counts * (plan.starts < top / 4), plan.counts * (plan.starts >= top / 3)
    tilt = (levels @ low / low.sum()) / (levels @ high / high.sum())
    level = tilt < special.fdtri(2 * low.sum(), 2 * high.sum(), 1 - _TILT_CHANCE)
    return likely & level & is_flat(levels, plan.counts)


def is_flat(levels: Array, counts: Array) -> Array:
    """Bartlett's test that bins have one level."""
    if counts.size < 2:
        return np.ones(levels.shape[:-1], bool)
    total = counts.sum()
    statistic = 2 * (total * np.log(levels @ counts / total) - np.log(levels) @ counts)
    return statistic < special.chdtri(counts.size - 1, 0.001) * (1 + (1 / counts).mean() / 6)
