"""Trigonometric regression of one curve on its own times.

A QR factorisation reduces the samples to a small triangle that holds the Fourier coefficients and
their true covariance in square-root form. Everything later works on triangles, so the cost is
linear in the number of samples, and nothing is interpolated.
"""

from typing import Any, NamedTuple

import numpy as np

from curvereg._core.arrays import Array, row_slices
from curvereg._core.paper.search import phases
from curvereg._core.spectra import ROUNDING

_FEW = 1000  # samples; with more, no single one has much say


class Samples(NamedTuple):
    """The samples of one channel that are not missing, in order of time."""

    angles: Array
    values: Array
    sigma: Array


class Harmonics(NamedTuple):
    """Weighted least squares on 1, cos t, sin t, cos 2t, ..., reduced to a triangle."""

    constant: Array  # the reduced column of ones
    waves: Array  # the other columns, as cos + i sin
    response: Array  # the reduced values, less their mean
    leftover: float  # the sum of squares that no column explains
    n_samples: int
    capacity: int  # the most frequencies that this many distinct times can hold
    mean: float
    spread: float
    rows: Array | None  # the regression before it was reduced, kept if the samples are few

    def scaled(self, variance: float) -> "Harmonics":
        """The same fit with every error bar multiplied by the root of `variance`."""
        root = np.sqrt(variance)
        return self._replace(
            constant=self.constant / root,
            waves=self.waves / root,
            response=self.response / root,
            leftover=self.leftover / variance,
            rows=None if self.rows is None else self.rows / root,
        )

    def unreduced(self) -> "Harmonics | None":
        """The same regression with one row a sample, if the samples are few."""
        if self.rows is None:
            return None
        return self._replace(**_columns(self.rows), leftover=0.0)

    @property
    def weight(self) -> float:
        """The sum of the samples' weights."""
        return float(self.constant @ self.constant)

    @property
    def floor(self) -> float:
        """The least noise variance to assume, so that rounding error is not a difference."""
        return self.weight / self.n_samples * ((ROUNDING * self.spread) ** 2 + 1e-30 * self.mean**2)

    @property
    def most(self) -> int:
        """The most frequencies to fit to this curve alone: half the samples stay for the noise."""
        return max(1, min(self.capacity, (self.n_samples - 2) // 4, self.waves.shape[1]))

    def design(self, n_freq: int, tau: float = 0.0) -> Array:
        """The real columns for a shape with `n_freq` frequencies, delayed by `tau`."""
        return (self.waves[:, :n_freq] * phases(np.array(-tau), n_freq)).view(np.float64)

    def misfit(self, n_freq: int) -> float:
        """The residual sum of squares of this curve's own fit."""
        return float(self.leftover + np.sum(self.response[2 * n_freq + 1 :] ** 2))

    def noise(self, n_freq: int) -> tuple[float, int]:
        """Estimate the noise variance from this curve alone; also its degrees of freedom."""
        n_freq = min(n_freq, self.most)
        dof = self.n_samples - 2 * n_freq - 1
        return self.misfit(n_freq) / dof + self.floor, dof

    def order(self) -> int:
        """The number of frequencies that this curve alone supports."""
        return choose_order(self.response, self.leftover, self.n_samples, 1, self.most, self.floor)

    def determined(self) -> int:
        """How many frequencies the times determine: gaps make a wave resemble the lower ones."""
        own = np.abs(np.diag(self.waves.view(np.float64)[1:]))
        lost = np.flatnonzero(own < 0.07 * np.sqrt(self.weight))
        return min(self.capacity, int(lost[0] if lost.size else own.size) // 2)

    def coefficients(self, n_freq: int, ridge: float = 1e-3) -> Array:
        """Return c, for the shape ``Re sum_j c_j exp(i j t)``; what gaps hide is shrunk to 0."""
        design = np.column_stack([self.constant, self.design(n_freq)])
        gram = design.T @ design + np.eye(2 * n_freq + 1) * self.weight * ridge
        return np.linalg.solve(gram, design.T @ self.response)[1:].view(np.complex128).conj()


def reduce_samples(angles: Array, values: Array, sigma: Array, n_freq: int) -> Harmonics:
    """Factorise a curve's regression on `n_freq` frequencies, a block of samples at a time."""
    mean = float(values.mean())
    width = 2 * n_freq + 2
    triangle: Array = np.zeros((0, width))
    for rows in row_slices(angles.size, width, 2**21):
        waves = np.ascontiguousarray(phases(angles[rows], n_freq)).view(np.float64)
        block = np.column_stack([np.ones(len(waves)), waves, values[rows] - mean])
        block /= sigma[rows, None]
        triangle = triangular(np.vstack([triangle, block]))
    leftover = float(np.sum(triangle[width - 1 :, -1] ** 2))
    triangle = triangle[: width - 1]
    distinct = np.unique(np.rint(angles / (2 * np.pi) * 1e7) % 1e7).size
    return Harmonics(
        **_columns(triangle),
        leftover=leftover,
        n_samples=angles.size,
        capacity=(distinct - 1) // 2,
        mean=mean,
        spread=float(values.std()),
        rows=block if angles.size <= _FEW else None,
    )


def triangular(matrix: Array) -> Array:
    """The factor R of a QR factorisation."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _columns(matrix: Array) -> dict[str, Any]:
    waves = np.ascontiguousarray(matrix[:, 1:-1]).view(np.complex128)
    return {"constant": matrix[:, 0], "waves": waves, "response": matrix[:, -1]}


def choose_order(
    response: Array, leftover: float, count: int, n_means: int, most: int, floor: float
) -> int:
    """Pick the number of frequencies by cross-validation, with half as much again a parameter."""
    tails = np.append(np.cumsum(response[::-1] ** 2)[::-1], 0) + leftover + count * floor
    sizes = n_means + 2 * np.arange(1, most + 1)
    scores = tails[np.minimum(sizes, response.size)] / np.maximum(count - 1.5 * sizes, 1e-3) ** 2
    return int(scores.argmin()) + 1


def evaluate(coefficients: Array, angles: Array) -> Array:
    """The shape ``Re sum_j c_j exp(i j t)`` at the given angles."""
    size = coefficients.size
    blocks = row_slices(angles.size, size)
    return np.concatenate([(phases(angles[rows], size) @ coefficients).real for rows in blocks])
