"""Groups with missing samples, turned into whole rows with the same mean and the same errors.

A sample that some curves lack is filled from its neighbours in the same curve, and the rows are
then spread out to show what was lost. A time that a whole group lacks is filled from the group's
other times, with draws of how wrong that may be.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, sparse, special
from scipy.sparse.linalg import splu

from curvereg._core.arrays import Array

MAX_UNSEEN = 2000  # times that a whole group lacks; the work grows as the cube
_DRAWS = 64  # of a fill's error: enough to know its size within a tenth
_MOST_CORRELATED = 0.999  # at 1, rows that share no time could not be put on one level
_DECAYS = (1, 2, 4, 8)  # a spectrum falls as frequency^(-2 * decay): from kinks to a plain wave
_DENSE = 12  # pairs of neighbouring times; half a day of hourly readings
_MARGIN = 1.5  # on a fill's error: a gap may hide the one sharp feature of a smooth curve
_LEAST_NOISE = 1e-9  # of the signal's variance; keeps the equations of a fill well conditioned


class Group(NamedTuple):
    """Whole rows, as (curves, channels, samples), that stand for a group of curves."""

    rows: Array
    doubts: Array | None = None  # draws of the error at times that no curve has

    @property
    def seen(self) -> Array:
        """Mark, as (channels, samples), the times that were not filled in."""
        return (
            np.ones(self.rows.shape[1:], bool) if self.doubts is None else ~self.doubts.any(axis=0)
        )

    @property
    def is_dense(self) -> bool:
        """Are there runs of samples enough to compare, without leaning on the fills?"""
        return bool((self.seen[:, 1:] & self.seen[:, :-1]).sum(axis=-1).min() >= _DENSE)


def seen_times(curves: Array) -> Array:
    """Where two curves or more have a sample; the error of a lone one cannot be judged."""
    return np.isfinite(curves).sum(axis=0) >= 2


def complete(groups: list[Array], periodic: bool) -> list[Group]:
    """Fill both groups. They are taken to be about equally smooth."""
    if all(np.isfinite(curves).all() for curves in groups):
        return [Group(curves) for curves in groups]
    rows = [np.zeros(curves.shape) for curves in groups]
    seen = [seen_times(curves) for curves in groups]
    for curves, filled, known in zip(groups, rows, seen, strict=True):
        for channel, times in enumerate(map(np.flatnonzero, known)):
            filled[:, channel, times] = _fill_rows(curves[:, channel, times], times)
    if all(known.all() for known in seen):
        return [Group(filled) for filled in rows]
    rng = np.random.default_rng(0)
    doubts = np.zeros((2, _DRAWS, *seen[0].shape))
    for channel in range(len(seen[0])):
        sides = [
            _Holes(filled[:, channel], known[channel], periodic)
            for filled, known in zip(rows, seen, strict=True)
        ]
        spectra = _spectra(sides[0].seen.size)
        scores = np.array([sum(side.likelihood(shape) for side in sides) for shape in spectra])
        # A few times cannot tell how smooth a curve is, so the draws come from every spectrum
        # that they leave open.
        rivals = rng.choice(spectra, _DRAWS, p=special.softmax(scores / 2))
        for side, filled, errors in zip(sides, rows, doubts, strict=True):
            filled[:, channel], errors[:, channel] = side.fill(
                spectra[scores.argmax()], rivals, rng
            )
    return [Group(*parts) for parts in zip(rows, doubts, strict=True)]


def _fill_rows(curves: Array, times: Array) -> Array:
    """Rows whose mean is the least-squares mean under AR(1) noise, and whose scatter is its error.

    Each residual is filled from its nearest neighbours. The mean is where the filled residuals
    average zero, and each row is that mean plus the row's influence on it. A wrong guess at the
    correlation costs precision, but biases neither the mean nor its error.
    """
    known = np.isfinite(curves)
    if known.all():
        return curves
    count, n = curves.shape
    places = np.arange(n)
    left = np.maximum.accumulate(np.where(known, places, -1), axis=1)
    right = np.minimum.accumulate(np.where(known, places, n)[:, ::-1], axis=1)[:, ::-1]
    padded = np.concatenate([times, [np.inf, -np.inf]])  # no neighbour: one infinitely far away
    distances = times - padded[left], padded[right] - times
    sources = np.maximum(left, 0), np.minimum(right, n - 1)
    mean = np.nanmean(curves, axis=0)
    for _ in range(2):  # the first mean holds the levels of the curves that happen to be present
        residuals = np.where(known, curves - mean, 0)
        a, b = (_correlation(residuals, known, times) ** far for far in distances)
        scale = np.where(known, 1, 1 - (a * b) ** 2)
        shares = np.where(known, 1, a * (1 - b**2) / scale), b * (1 - a**2) / scale
        entries = np.ravel(shares) / count, (np.tile(places, 2 * count), np.ravel(sources))
        average_fill = splu(sparse.csc_matrix(entries, shape=(n, n)))
        mean = mean + average_fill.solve(_bridged(residuals, sources, shares).mean(axis=0))
    filled = _bridged(np.where(known, curves - mean, 0), sources, shares)
    lost = average_fill.solve(filled.T).T - filled
    # Residuals from a mean of few curves are too small: Bessel's correction, time by time.
    present = known.sum(axis=0)
    wanted = np.sqrt(count * (count - 1) / (present * (present - 1.0)))
    return mean + filled + lost * (wanted - 1) * present / np.maximum(count - present, 1)


def _bridged(residuals: Array, sources: tuple[Array, Array], shares: tuple[Array, Array]) -> Array:
    left, right = (np.take_along_axis(residuals, source, axis=1) for source in sources)
    return shares[0] * left + shares[1] * right


def _correlation(residuals: Array, known: Array, times: Array) -> float:
    """Of residuals one sample apart, judged from the closest times that there are."""
    step = np.diff(times).min()
    both = known[:, 1:] & known[:, :-1] & (np.diff(times) == step)
    first, second = residuals[:, 1:][both], residuals[:, :-1][both]
    found = 2 * first @ second / (first @ first + second @ second + 1e-300)
    return float(np.clip(found, 1e-9, _MOST_CORRELATED) ** (1 / step))


def _spectra(n: int) -> list[Array]:
    """Spectra of curves of variance 1: flat up to a corner, and then falling as a power."""
    frequencies = np.arange(n // 2 + 1)
    corners = 2.0 ** np.arange(-1, np.log2(n) - 1)
    shapes = [(1 + (frequencies / c) ** 2) ** -decay for c, decay in product(corners, _DECAYS)]
    return [shape * n / (2 * shape[1:].sum()) for shape in shapes]


class _Holes:
    """One channel of a group with times that it lacks, as a Gaussian process on a circle.

    A window becomes a circle by being joined to its mirror image. The equations have one unknown
    for each missing time, so a short gap in a long curve is cheap.
    """

    def __init__(self, rows: Array, seen: Array, periodic: bool) -> None:
        self.n = seen.size
        if not periodic:
            rows, seen = np.hstack([rows, rows[:, ::-1]]), np.hstack([seen, seen[::-1]])
        self.seen, self.holes = seen, np.flatnonzero(~seen)
        self.level = rows[:, seen].mean()
        self.rows = np.where(seen, rows - self.level, 0)
        self.mean = self.rows.mean(axis=0)
        self.noise = rough_noise(self.rows[:, seen])
        self.signal = max(self.mean[seen].var() - self.noise, self.noise / seen.sum(), 1e-200)
        self.noise = max(self.noise, _LEAST_NOISE * self.signal)

    def likelihood(self, shape: Array) -> float:
        """Twice the log likelihood of the mean at the times that it has, but for a constant."""
        precision, factor = self._equations(shape)
        whole = self._filled(self.mean[None], precision, factor)[0]
        misfit = whole @ fft.irfft(fft.rfft(whole) * precision, whole.size)
        volume = 2 * np.log(precision[1:]).sum() - np.log(precision[-1]) * (1 - whole.size % 2)
        return volume - 2 * np.log(np.diag(factor)).sum() - misfit

    def fill(self, shape: Array, rivals: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The whole rows, and the errors of the same fill on random curves of `rivals`' spectra."""
        equations, size = self._equations(shape), self.seen.size
        spectrum = _MARGIN * np.sqrt(self.signal * rivals) * (np.arange(shape.size) > 0)
        curves = fft.irfft(fft.rfft(rng.standard_normal((_DRAWS, size))) * spectrum, size)
        errors = self._filled(curves * self.seen, *equations) - curves
        return self._filled(self.rows, *equations)[:, : self.n] + self.level, errors[:, : self.n]

    def _equations(self, shape: Array) -> tuple[Array, Array]:
        precision = 1 / (self.signal * shape + self.noise)
        precision[0] = 0  # any level is as likely as any other
        lags = fft.irfft(precision, self.seen.size)
        return precision, np.linalg.cholesky(lags[np.abs(self.holes[:, None] - self.holes)])

    def _filled(self, rows: Array, precision: Array, factor: Array) -> Array:
        """Put the likeliest values into rows that are zero at the missing times."""
        whole = rows.copy()
        if self.holes.size:
            pull = fft.irfft(fft.rfft(rows) * precision, self.seen.size)[:, self.holes]
            whole[:, self.holes] = -linalg.cho_solve((factor, True), pull.T, check_finite=False).T
        return whole


def rough_noise(rows: Array) -> Array:
    """The variance of the mean's noise that differs from one sample to the next."""
    return np.diff(rows).var(axis=0, ddof=1).mean(axis=-1) / (2 * len(rows))


def joined(curves: Array) -> Array:
    """Bridge each curve's gaps by straight lines; a curve with no sample becomes zero."""
    whole, places = np.nan_to_num(curves), np.arange(curves.shape[-1])
    for index in np.ndindex(curves.shape[:-1]):
        if (known := np.isfinite(curves[index])).any():
            whole[index] = np.interp(places, places[known], curves[index][known])
    return whole
