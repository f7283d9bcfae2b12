"""The shift test for curves on their own times, with gaps or with an error bar a sample."""

import numpy as np

from curvereg._core import cautions, diagnostics
from curvereg._core.arrays import Array
from curvereg._core.overlay import interpolate
from curvereg._core.pair.inputs import Curves, Problem, Settings
from curvereg._core.pair.own_times import checks, common_shape, misfit, uneven_noise
from curvereg._core.pair.own_times.common_shape import Channel, Solution
from curvereg._core.pair.own_times.harmonics import Samples, evaluate, reduce_samples
from curvereg._core.paper.search import centred
from curvereg._core.results import Fit, join_fits

MAX_FREQ = 256
_USUAL_FREQ = 48  # tried first, as the cost grows with the square
_STRETCH = 1.5  # a window that is not periodic is part of a cycle this much longer


def fit_own_times(problem: Problem, settings: Settings) -> Fit:
    """Compare each pair of a batch."""
    options = settings.weights, settings.gain, settings.absolute_sigma, settings.periodic
    rows = range(len(problem.n_omitted))
    return join_fits([_fit_pair(_row(problem.x, k), _row(problem.y, k), *options) for k in rows])


def _row(side: Curves, row: int) -> Curves:
    """One pair's curves, as (channels, samples)."""
    sigma = None if side.sigma is None else side.sigma[row]
    return Curves(side.values[row], side.times()[row], sigma)


def _fit_pair(
    x: Curves, y: Curves, weights: Array | str, gain: bool, absolute: bool, periodic: bool
) -> Fit:
    """Compare one pair of curves of shape (channels, samples)."""
    stretch, reach = 1.0, np.pi
    if not periodic:
        window = max(1.0, np.ptp(x.times()), np.ptp(y.times()))
        stretch, reach = _STRETCH * window, 2 * np.pi / 3 / _STRETCH
    samples = list(zip(_split(x, stretch), _split(y, stretch), strict=True))
    raw = _reduce(samples, 0 if isinstance(weights, str) else weights.size)
    determined = checks.check_gaps(raw, samples, weights)
    given = x.sigma is not None
    known = given and absolute

    n_freq = max(part.order() for channel in raw for part in channel)
    channels = [_standardise(channel, n_freq, given) for channel in raw]
    gains = np.array([b.spread / a.spread if gain else 1.0 for a, b in raw])
    fewest = min(part.noise(n_freq)[1] for channel in raw for part in channel)
    margin = float(diagnostics.rival_margin(n_freq * len(raw), 2 * fewest))
    best, rivalled = common_shape.find_shift(channels, n_freq, gains, gain, reach, margin)

    n_freq = max(
        misfit.common_order(c, best.tau, g) for c, g in zip(channels, best.gains, strict=True)
    )
    channels = raw if known else [_standardise(channel, n_freq, given) for channel in raw]
    best = common_shape.refine(channels, n_freq, best.tau, best.gains, gain, reach)
    options = misfit.Options(gain=gain, known=known, together=given, reach=reach)
    test = misfit.compare(channels, n_freq, best, determined, weights, options)
    tau_se, dof = _shift_error(channels, n_freq, best, test, options)
    offset, aligned = _align(x, samples, channels, best, stretch, periodic)
    weak = checks.weaker_signal(samples, raw, n_freq, gain, periodic) < margin / 2
    faint = weak or tau_se > 0.5
    flags = {
        cautions.UNIDENTIFIED: rivalled or faint or checks.is_extrapolated(samples, best, n_freq),
        cautions.TREND: weak and not periodic,
        diagnostics.COLOURED: test.coloured or checks.is_correlated(samples, raw, n_freq),
        diagnostics.UNDERRATED: known and checks.is_underrated(raw, n_freq),
        cautions.OPEN_ENDED: periodic
        and any(checks.ends_apart(a) and checks.ends_apart(b) for a, b in samples),
    }
    return Fit(
        statistic=test.verdict.statistic,
        pvalue=test.verdict.pvalue,
        tau=centred(np.array([best.tau])) * stretch,
        tau_se=np.array([tau_se * stretch]),
        dof=np.array([dof]),
        gain=best.gains[None],
        offset=offset[None],
        n_freq=np.array([max(1, round(n_freq / stretch))]),
        aligned=aligned[None],
        flags={name: np.array([flag]) for name, flag in flags.items()},
        method="one pair at their own times, with white noise",
    )


def _split(side: Curves, stretch: float) -> list[Samples]:
    sigmas = np.broadcast_to(1.0 if side.sigma is None else side.sigma, side.values.shape)
    channels = []
    for turns, values, sigma in zip(side.times(), side.values, sigmas, strict=True):
        kept = np.argsort(turns, kind="stable")
        kept = kept[np.isfinite(values[kept])]
        channels.append(Samples(2 * np.pi * turns[kept] / stretch, values[kept], sigma[kept]))
    return channels


def _reduce(samples: list[tuple[Samples, Samples]], wanted: int) -> list[Channel]:
    if wanted > MAX_FREQ:
        raise ValueError(
            f"n_freq is {wanted}; off an even grid the limit is {MAX_FREQ}, so lower it"
        )
    room = max((part.angles.size - 1) // 2 for channel in samples for part in channel)
    for limit in (max(_USUAL_FREQ, wanted), MAX_FREQ):
        size = min(limit, room)
        channels = [(reduce_samples(*a, size), reduce_samples(*b, size)) for a, b in samples]
        if size == room or all(part.order() < 0.8 * size for c in channels for part in c):
            break
    return channels


def _standardise(channel: Channel, n_freq: int, together: bool) -> Channel:
    """Rescale the weights to unit noise: by one factor if the user gave them, else one a curve."""
    (first, first_dof), (second, second_dof) = (part.noise(n_freq) for part in channel)
    if together:
        first = second = (first * first_dof + second * second_dof) / (first_dof + second_dof)
    return channel[0].scaled(first), channel[1].scaled(second)


def _shift_error(
    channels: list[Channel],
    n_freq: int,
    best: Solution,
    test: misfit.Contrast,
    options: misfit.Options,
) -> tuple[float, float]:
    """The standard error of tau, and its degrees of freedom."""
    information = np.array([common_shape.shift_terms(fit, options.gain)[0] for fit in best.fits])
    variance, dof = max(information @ test.level, 0), test.dof
    if not options.known and (
        robust := uneven_noise.score_variance(channels, n_freq, best, options.gain)
    ):
        variance, dof = robust[0], min(dof, robust[1])
    return np.sqrt(variance) / max(
        common_shape.curvature(channels, n_freq, best, options.gain), 1e-100
    ), dof


def _align(
    x: Curves,
    samples: list[tuple[Samples, Samples]],
    channels: list[Channel],
    best: Solution,
    stretch: float,
    periodic: bool,
) -> tuple[Array, Array]:
    """Return the offsets, and y at the times of x: the common shape plus y's nearest residuals."""
    offset, aligned = np.empty(len(channels)), np.empty(x.values.shape)
    for index, ((_, data), (first, second)) in enumerate(zip(samples, channels, strict=True)):
        fit, ratio = best.fits[index], best.gains[index]
        mean_x, mean_y = fit.means[0] + first.mean, fit.means[1] + second.mean
        offset[index] = mean_y - ratio * mean_x
        moved = data.angles - best.tau
        residual = (data.values - mean_y) / ratio - evaluate(fit.coefficients, moved)
        turns = x.times()[index] / stretch
        aligned[index] = mean_x + evaluate(fit.coefficients, 2 * np.pi * turns)
        aligned[index] += interpolate(turns, moved / (2 * np.pi), residual, periodic)
    return offset, aligned
