"""Fill the times that a whole group lacks from its other times, and say how wrong that may be."""

from itertools import product

import numpy as np
from scipy import fft, linalg, special

from curvereg._core.arrays import Array

DRAWS = 64  # of a fill's error: enough to know its size within a tenth
_DECAYS = (1, 2, 4, 8)  # a spectrum falls as frequency^(-2 * decay): from kinks to a plain wave
_MARGIN = 1.5  # on a fill's error: a gap may hide the one sharp feature of a smooth curve
_LEAST_NOISE = 1e-9  # of the signal's variance; keeps the equations of a fill well conditioned


def fill_both(sides: list["Holes"]) -> list[tuple[Array, Array]]:
    """Each group's whole rows, and draws of their error. Both are taken to be equally smooth."""
    rng, spectra = np.random.default_rng(0), _spectra(sides[0].seen.size)
    scores = np.array([sum(side.likelihood(shape) for side in sides) for shape in spectra])
    # A few times cannot tell how smooth a curve is, so the draws come from every spectrum that
    # they leave open.
    rivals = rng.choice(np.array(spectra), DRAWS, p=special.softmax(scores / 2))
    return [side.fill(spectra[scores.argmax()], rivals, rng) for side in sides]


def _spectra(n: int) -> list[Array]:
    """Spectra of curves of variance 1: flat up to a corner, and then falling as a power."""
    frequencies = np.arange(n // 2 + 1)
    corners = 2.0 ** np.arange(-1, np.log2(n) - 1)
    shapes = [(1 + (frequencies / c) ** 2) ** -decay for c, decay in product(corners, _DECAYS)]
    return [shape * n / (2 * shape[1:].sum()) for shape in shapes]


class Holes:
    """One channel of a group with times that it lacks, as a Gaussian process on a circle.

    A window becomes a circle by being joined to its mirror image. The equations have one unknown
    for each missing time, so a short gap in a long curve is cheap.
    """

    def __init__(self, rows: Array, seen: Array, noise: float, periodic: bool) -> None:
        self.n = seen.size
        if not periodic:
            rows, seen = np.hstack([rows, rows[:, ::-1]]), np.hstack([seen, seen[::-1]])
        self.seen, self.holes = seen, np.flatnonzero(~seen)
        self.level = rows[:, seen].mean()
        self.rows = np.where(seen, rows - self.level, 0)
        self.mean = self.rows.mean(axis=0)
        self.signal = max(self.mean[seen].var() - noise, noise / seen.sum(), 1e-200)
        self.noise = max(noise, _LEAST_NOISE * self.signal)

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
        curves = fft.irfft(fft.rfft(rng.standard_normal((DRAWS, size))) * spectrum, size)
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
