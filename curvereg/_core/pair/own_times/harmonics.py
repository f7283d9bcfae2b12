"""Trigonometric regression of curves on their own times.

A QR factorisation reduces the samples to a small triangle that holds the Fourier coefficients and
their true covariance in square-root form. The search for the shift works on triangles, so the cost
is linear in the number of samples, and nothing is interpolated. Pairs that share their times and
error bars share the factorisation too.
"""

from typing import Any, NamedTuple

import numpy as np

from curvereg._core.arrays import Array, row_slices
from curvereg._core.pair.own_times.algebra import times
from curvereg._core.pair.own_times.batches import take
from curvereg._core.pair.own_times.modes import String
from curvereg._core.paper.search import phases, power
from curvereg._core.spectra import ROUNDING

#: A wave is lost in the gaps if under this share of its length is not that of the lower ones.
_LOST = 0.07


class Samples(NamedTuple):
    """The samples of one channel that are not missing, in order of time: a row for each pair."""

    angles: Array
    values: Array
    sigma: Array


class Rows(NamedTuple):
    """A weighted regression on 1, cos t, sin t, cos 2t, ..., or any rotation of its rows."""

    columns: Array  # (pairs, rows, 1 + 2 frequencies)
    response: Array  # (pairs, rows): the values, less their mean
    scale: Array  # (pairs,): a factor on both, kept apart so that pairs can share `columns`

    @property
    def size(self) -> int:
        """The number of frequencies."""
        return self.columns.shape[-1] // 2

    @property
    def values(self) -> Array:
        return self.response * self.scale[:, None]

    def waves(self, n_freq: int) -> Array:
        """The columns but the first, as cos + i sin, without the scale."""
        return self.columns[..., 1 : 2 * n_freq + 1].view(np.complex128)

    def design(self, factors: Array) -> Array:
        """The real columns of the lowest waves, each times a complex factor of the pair's."""
        factors = factors * self.scale[:, None]
        return (self.waves(factors.shape[-1]) * factors[:, None]).view(np.float64)

    def at(self, coefficients: Array) -> Array:
        """The shape ``Re sum_j c_j exp(i j t)`` in these rows."""
        parts = (coefficients.conj() * self.scale[:, None]).view(np.float64)
        return times(self.columns[..., 1 : parts.shape[-1] + 1], parts)

    def top(self, n_freq: int) -> "Rows":
        """The part of a triangle that bears on the lowest frequencies."""
        size = 2 * n_freq + 1
        return Rows(self.columns[:, :size, :size], self.response[:, :size], self.scale)


class Harmonics(NamedTuple):
    """One curve of each pair: its regression, by modes of the noise and as a triangle."""

    samples: Samples
    string: String
    capacity: int  # the most frequencies that this many distinct times can hold
    mean: Array
    spread: Array
    rounding: Array  # the variance of rounding error, without the scale
    by_mode: Rows
    bins: tuple[int, ...]  # how many rows of `by_mode` each bin of modes has
    triangle: Rows
    leftover: Array  # the sum of squares that no column explains, without the scale
    weights: Array  # (pairs, frequencies): the squared length of each wave, without the scale
    spectrum: Array  # (pairs, bins): the noise variances by which `by_mode` was divided
    is_whitened: bool = False  # if so, the noise is known to be 1 at most

    @property
    def n_samples(self) -> int:
        return self.string.layout.n_samples

    @property
    def strength(self) -> Array:
        """What the samples weigh at each frequency: for white noise, the sum of their weights."""
        return self.weights * self.triangle.scale[:, None] ** 2

    @property
    def floor(self) -> Array:
        """The least noise variance to assume, so that rounding error is not a difference."""
        return self.rounding * self.triangle.scale**2

    @property
    def most(self) -> int:
        """The most frequencies to fit to this curve alone: half the samples stay for the noise."""
        return max(1, min(self.capacity, (self.n_samples - 2) // 4, self.triangle.size))

    def scaled(self, variance: Array) -> "Harmonics":
        """The same fit with every error bar multiplied by the root of `variance`."""
        scale = self.triangle.scale / np.sqrt(variance)
        by_mode, triangle = (rows._replace(scale=scale) for rows in (self.by_mode, self.triangle))
        return self._replace(by_mode=by_mode, triangle=triangle)

    def whitened(self, spectrum: Array) -> "Harmonics":
        """The same regression, weighted for noise with this variance in each bin of modes."""
        sizes = np.repeat(np.sqrt(spectrum), self.bins, axis=1)
        columns, response, scale = self.by_mode
        return self._replace(
            **_factorise(Rows(columns / sizes[..., None], response / sizes, scale)),
            rounding=self.rounding / spectrum.min(axis=1),
            spectrum=spectrum,
            is_whitened=True,
        )

    def misfit(self, n_freq: Array | int) -> Array:
        """The residual sum of squares of this curve's own fit."""
        _, response, scale = self.triangle
        unfitted = np.arange(response.shape[1]) > 2 * np.reshape(n_freq, (-1, 1))
        return (self.leftover + (response**2 * unfitted).sum(axis=1)) * scale**2

    def noise(self, n_freq: Array | int) -> tuple[Array, Any]:
        """Estimate the noise variance from this curve alone; also its degrees of freedom."""
        order = np.minimum(n_freq, self.most)
        dof = self.n_samples - 2 * order - 1
        if self.is_whitened:
            return self.triangle.scale**2, dof
        return self.misfit(order) / dof + self.floor, dof

    def determined(self) -> Array:
        """How many frequencies the times determine: gaps make a wave resemble the lower ones."""
        own = np.abs(np.diagonal(self.triangle.columns, axis1=1, axis2=2)[:, 1:])
        kept = np.logical_and.accumulate(own >= _LOST * np.sqrt(self.weights[:, :1]), axis=1)
        return np.broadcast_to(np.minimum(self.capacity, kept.sum(axis=1) // 2), self.mean.shape)

    def coefficients(self, n_freq: int, ridge: float = 1e-3) -> Array:
        """Return c, for the shape ``Re sum_j c_j exp(i j t)``; what gaps hide is shrunk to 0."""
        design, response, _ = self.triangle.top(n_freq)
        gram = design.mT @ design + np.eye(2 * n_freq + 1) * self.weights[:, :1, None] * ridge
        return as_shape(times(np.linalg.solve(gram, design.mT), response))


Channel = tuple[Harmonics, Harmonics]


def regress(samples: Samples, string: String, n_freq: int) -> Harmonics:
    """Factorise the regression on `n_freq` frequencies, for curves of one `capacity`."""
    angles, values, sigma = samples
    mean, spread = values.mean(axis=1), values.std(axis=1)
    response = (values - mean[:, None]) / sigma
    if string.matrix is not None:
        columns, bins = string.matrix @ wave_columns(angles, sigma, n_freq), string.bins
        response = times(string.matrix, response)
    else:

        def rows_of(pair: int, some: slice) -> Array:
            own = take(samples, slice(pair, pair + 1))
            waves = wave_columns(own.angles[:, some], own.sigma[:, some], n_freq)
            return np.column_stack([waves[0], response[pair, some]])

        stack, bins = string.reduce(rows_of, len(values))
        columns, response = np.ascontiguousarray(stack[..., :-1]), stack[..., -1]
    return Harmonics(
        samples=samples,
        string=string,
        capacity=int(capacity(angles[:1])[0]),
        mean=mean,
        spread=spread,
        rounding=(sigma**-2).mean(axis=1) * ((ROUNDING * spread) ** 2 + 1e-30 * mean**2),
        bins=bins,
        spectrum=np.ones((1, len(bins))),
        **_factorise(Rows(columns, response, np.ones(len(values)))),
    )


def _factorise(by_mode: Rows) -> dict[str, Any]:
    q, r = np.linalg.qr(by_mode.columns)
    triangle = Rows(r, times(q.mT, by_mode.response), by_mode.scale)
    return {
        "by_mode": by_mode,
        "triangle": triangle,
        "leftover": ((by_mode.response - times(q, triangle.response)) ** 2).sum(axis=1),
        "weights": power(triangle.waves(by_mode.size)).sum(axis=1),
    }


def capacity(angles: Array) -> Array:
    """The most frequencies that each row's distinct phases can hold."""
    phase = np.sort(np.rint(angles / (2 * np.pi) * 1e7) % 1e7)
    return np.count_nonzero(np.diff(phase), axis=1) // 2


def wave_columns(angles: Array, sigma: Array, n_freq: int) -> Array:
    """1, cos t, sin t, cos 2t, ..., each sample over its error bar."""
    waves = np.ascontiguousarray(phases(angles, n_freq)).view(np.float64)
    return np.concatenate([np.ones((*angles.shape, 1)), waves], axis=-1) / sigma[..., None]


def as_shape(beta: Array, n_means: int = 1) -> Array:
    """The complex coefficients of a shape, from those of a regression."""
    return np.ascontiguousarray(beta[..., n_means:]).view(np.complex128).conj()


def evaluate(coefficients: Array, angles: Array) -> Array:
    """Each pair's shape ``Re sum_j c_j exp(i j t)`` at the given angles."""
    size = coefficients.shape[-1]
    blocks = row_slices(angles.shape[1], size * len(angles))
    return np.hstack([times(phases(angles[:, some], size), coefficients).real for some in blocks])


def slope(coefficients: Array, angles: Array) -> Array:
    """The derivative of `evaluate` in the angle."""
    return evaluate(1j * np.arange(1, coefficients.shape[-1] + 1) * coefficients, angles)
