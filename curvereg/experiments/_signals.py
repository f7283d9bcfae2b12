"""The paper's test signals, as Fourier coefficients and as curves."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from curvereg._core.arrays import Array, as_count, as_real
from curvereg._core.paper.search import power

_NORM_TERMS = 10**6  # the paper takes norms over this many coefficients
_EXACT_TERMS = 2048  # past these, j |c_j| of a curve with a jump is constant to seven digits


def _heavisine(j: Array) -> Array:
    """Donoho and Johnstone's 4 sin(4 pi t) - sgn(t - 0.3) - sgn(0.72 - t), divided by j."""
    w = 2j * np.pi * j
    return (2j * (j == 2) - 2 * (np.exp(0.72 * w) - np.exp(0.3 * w)) / w) / j


def _integrate(function: Callable[[Array], Array], j: Array) -> Array:
    """Coefficients of a function that is analytic on [0, 1], through its Legendre series."""
    t = (1 - np.cos(np.linspace(0, np.pi, 64))) / 2
    series = np.polynomial.legendre.legfit(2 * t - 1, function(t), 20)
    terms = (a * 1j**k * special.spherical_jn(k, np.pi * j) for k, a in enumerate(series))
    return (-1.0) ** j * sum(terms)


def _rational(j: Array) -> Array:
    return _integrate(lambda t: 1 / (1 + t**2), j)


#: Each signal's coefficients at the frequencies j, and the power of 1 / j at which they fade.
SIGNALS: dict[str, tuple[Callable[[Array], Array], int]] = {
    "heavisine": (_heavisine, 2),
    "cosine": (lambda j: _integrate(lambda t: np.cos(4 * t), j), 1),
    "rational": (_rational, 1),
    "rough": (lambda j: j * _rational(j), 0),
    "harmonic": (lambda j: (j == 24) + 0j, 0),
    "pulse": (lambda j: (-1.0) ** j * np.exp(-((j / 6) ** 2)) + 0j, 0),
}


def signal_coefficients(name: str, n_freq: int, *, scale: float = 1.0) -> Array:
    """Return c_1, ..., c_N of a test signal on [0, 1], taken with ``exp(+2 pi i j t)``.

    Every signal has the norm of the smoothed HeaviSine over j = 1, ..., 10^6, times `scale`.

    Parameters
    ----------
    name : {"heavisine", "cosine", "rational", "rough", "harmonic", "pulse"}
        The paper's smoothed HeaviSine; its bumps ``cos(4 t)`` and ``1 / (1 + t**2)``; the latter
        with its j-th coefficient multiplied by j; a lone 24th harmonic; a narrow Gaussian pulse.
    n_freq : int
        N, the number of coefficients.
    scale : float
        1 is the HeaviSine as usually defined, and 0 is no signal.

    Examples
    --------
    >>> from curvereg.experiments import signal_coefficients
    >>> abs(signal_coefficients("heavisine", 4)).round(2).tolist()
    [0.62, 0.99, 0.05, 0.03]
    """
    if name not in SIGNALS:
        raise ValueError(f"unknown signal {name!r}; choose one of {', '.join(SIGNALS)}")
    size = as_real(scale, "scale")
    if size.ndim or not 0 <= size < np.inf:
        raise ValueError(f"scale must be one finite number, 0 or more, not {scale!r}")
    return size * _unit_scale(name, as_count(n_freq, "n_freq"))


def sample_curve(coeffs: ArrayLike, n_samples: int) -> Array:
    """Return the curve of mean 0 with coefficients `coeffs`, at the times ``k / n_samples``.

    Noise of deviation sigma on each coefficient is noise of ``sigma * sqrt(2 * n_samples)`` on
    each sample.

    Examples
    --------
    >>> from curvereg.experiments import sample_curve
    >>> sample_curve([0.5 + 1j], 4).tolist()
    [1.0, 2.0, -1.0, -2.0]
    """
    coeffs = np.atleast_1d(np.asarray(coeffs, dtype=np.complex128))
    n_samples = as_count(n_samples, "n_samples", 2 * coeffs.shape[-1] + 1)
    spectrum = np.zeros((*coeffs.shape[:-1], n_samples // 2 + 1), np.complex128)
    spectrum[..., 1 : coeffs.shape[-1] + 1] = coeffs.conj()
    return fft.irfft(spectrum, n_samples, norm="forward")


@lru_cache(maxsize=64)
def _unit_scale(name: str, n_freq: int) -> Array:
    return SIGNALS[name][0](np.arange(1, n_freq + 1)) * (_norm("heavisine") / _norm(name))


@cache
def _norm(name: str) -> float:
    coefficients, fading = SIGNALS[name]
    energy = power(coefficients(np.arange(1, _EXACT_TERMS + 1)))
    rest = (_EXACT_TERMS / np.arange(_EXACT_TERMS + 1, _NORM_TERMS + 1)) ** (2 * fading)
    return float(np.sqrt(energy.sum() + energy[-1] * rest.sum()))
