"""Noise that the channels share, as the leads of one electrocardiogram do.

Such channels repeat each other's evidence, so they are worth fewer than their number.
"""

from typing import NamedTuple, Self

import numpy as np

from curvereg._core.arrays import Array


class Sharing(NamedTuple):
    """The correlations between the channels' noises."""

    correlation: Array  # (pairs, channels, channels)
    dof: Array  # (pairs,), behind each of them

    @classmethod
    def of(cls, residual: Array, weights: Array) -> Self:
        """Learn from a whitened, real residual of shape (pairs, channels, terms).

        `weights`, of shape (pairs, terms), should favour the frequencies that carry the shape.
        """
        products = residual * weights[:, None] @ residual.mT
        sizes = np.sqrt(np.diagonal(products, axis1=1, axis2=2)) + 1e-150
        correlation = products / sizes[:, None] / sizes[..., None]
        each = np.arange(residual.shape[1])
        correlation[:, each, each] = 1  # also for a channel with no residual at all
        return cls(correlation, weights.sum(axis=-1) ** 2 / np.vecdot(weights, weights))

    def repetition(self) -> Array:
        """How many channels are worth one in a sum of squares (Brown's factor)."""
        squares = self.correlation**2
        by_chance = (1 - squares) ** 2 / self.dof[:, None, None]
        return np.maximum((squares - by_chance).sum(axis=-1).mean(axis=-1), 1)

    def inflation(self, pulls: Array) -> Array:
        """The factor by which the sharing raises the variance of ``sum(pulls * whitened noise)``.

        Sharing can lower it too, but an estimate that says so is more often wrong than right.
        """
        products = pulls @ pulls.mT
        shared = (products * self.correlation).sum(axis=(1, 2))
        return np.maximum(shared / (np.trace(products, axis1=1, axis2=2) + 1e-300), 1)

    def mixed(self, normals: Array) -> Array:
        """Give draws of shape (..., channels, terms) the first pair's correlations."""
        sizes, axes = np.linalg.eigh(self.correlation[0])
        return (axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T @ normals
