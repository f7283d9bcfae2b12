"""The modes of a string of samples."""

import numpy as np
import pytest
from scipy import fft

from curvereg._core.pair.own_times import modes


def string_of(turns, sigma):
    return modes.thread(2 * np.pi * turns[None], sigma[None], 48)


def test_even_times_give_the_cosine_transform():
    matrix = string_of(np.arange(50) / 50, np.ones(50)).matrix[0]
    np.testing.assert_allclose(
        abs(matrix), abs(fft.dct(np.eye(50), norm="ortho", axis=0)), atol=1e-9
    )


@pytest.mark.parametrize(("n", "periods", "decimals"), [(60, 1, 9), (60, 1, 1), (900, 5, 9)])
def test_a_long_curve_is_streamed_to_the_sums_of_the_orthogonal_matrix(n, periods, decimals):
    rng = np.random.default_rng(0)
    string = string_of(np.sort(rng.uniform(0, periods, n)).round(decimals), rng.uniform(1, 3, n))
    np.testing.assert_allclose(string.matrix[0].T @ string.matrix[0], np.eye(n), atol=1e-9)
    columns = rng.standard_normal((n, 3))
    streamed, bins = string.reduce(lambda _, some: columns[some], 1)
    sums = [
        [part.T @ part for part in np.split(rows[0], np.cumsum(sizes)[:-1])]
        for rows, sizes in ((streamed, bins), (string.matrix @ columns, string.bins))
    ]
    np.testing.assert_allclose(*sums, atol=1e-6)
