"""Least squares for many small matrices at once. The first axis runs over the pairs."""

import numpy as np
from scipy.linalg import lapack

from curvereg._core.arrays import Array

#: Normal equations lose as many digits as a coefficient's variance is inflated by the other
#: columns. Up to this factor, what they lose is under the rounding that the tests allow for.
_MOST_INFLATED = 1e6
#: A column with less than this share of its length left would take its direction from rounding.
_NOTHING_LEFT = 1e-11


def times(matrices: Array, vectors: Array) -> Array:
    """Each pair's matrix, or the one that they share, times its vector."""
    if len(matrices) == 1:
        return vectors @ matrices[0].T
    return (matrices @ vectors[..., None])[..., 0]


def orthonormalise(columns: Array) -> tuple[Array, Array]:
    """Return Q and the inverse of R, for ``columns = Q R``.

    Cholesky's method is several times as fast as Householder's, which takes over wherever the
    columns are too much alike. A column that lies wholly among the earlier ones becomes zero.
    """
    gram = columns.mT @ columns
    inverse, failed = np.empty_like(gram), np.empty(len(gram), bool)
    for pair, matrix in enumerate(gram):
        factor, failed[pair] = lapack.dpotrf(matrix)
        inverse[pair] = lapack.dtrtri(factor, overwrite_c=True)[0]
    inverse[failed] = 0
    inflation = np.einsum("pij,pij->pi", inverse, inverse) * np.einsum("pii->pi", gram)
    q = columns @ inverse
    if (rows := np.flatnonzero(failed | (inflation.max(axis=1) > _MOST_INFLATED))).size:
        lengths = np.sqrt(np.einsum("pii->pi", gram[rows]))
        ridge = np.eye(gram.shape[1]) * (_NOTHING_LEFT * lengths[:, None] + 1e-100)
        tall, r = np.linalg.qr(np.concatenate([columns[rows], ridge], axis=1))
        q[rows], inverse[rows] = tall[:, : q.shape[1]], [lapack.dtrtri(each)[0] for each in r]
    return q, inverse


def less_mean(values: Array, sigma: Array) -> Array:
    """Take out the weighted mean along the last axis, and divide by the error bars."""
    mean = np.vecdot(values, sigma**-2) / (sigma**-2).sum(axis=-1)
    return (values - mean[..., None]) / sigma


def triangular(matrix: Array) -> Array:
    """The factor R of a QR factorisation."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def pivots(inverse: Array) -> Array:
    """The length of the part of each column that the earlier ones lack, from the inverse of R."""
    return 1 / np.abs(np.einsum("pii->pi", inverse))
