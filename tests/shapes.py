"""Test signals and simulated comparisons, written without the package."""

import numpy as np

TURN = 2 * np.pi


def smooth(t):
    return np.sin(TURN * t) + 0.6 * np.cos(2 * TURN * t + 1) + 0.3 * np.sin(3 * TURN * t)


def peaked(t):
    return 2 * np.exp(12 * (np.cos(TURN * t) - 1))


def coefficients(function):
    """The first 2048 Fourier coefficients, in NumPy's sign convention."""
    return np.fft.rfft(function(np.arange(2**16) / 2**16))[1:2049] / 2**16


J = np.arange(1, 2049)
HEAVISINE = (
    coefficients(lambda t: 4 * np.sin(2 * TURN * t) - np.sign(t - 0.3) - np.sign(0.72 - t)) / J
)


def sample(coeffs, n, delay=0.0):
    """n samples of the curve, cut at the Nyquist frequency and late by `delay` periods."""
    top = (n - 1) // 2
    moved = coeffs[:top] * np.exp(-1j * TURN * np.multiply.outer(delay, J[:top]))
    return n * np.fft.irfft(np.insert(moved, 0, 0, axis=-1), n)


def noisy_pairs(coeffs, n, sigma, repeats, rng, other=None):
    """Pairs with random delays; `sigma` is the noise of the real part of one coefficient."""
    delay = rng.uniform(-0.5, 0.5, repeats)
    noise = sigma * np.sqrt(2 * n) * rng.standard_normal((2, repeats, n))
    second = coeffs if other is None else other
    return sample(coeffs, n) + noise[0], sample(second, n, delay) + noise[1], delay


def wrap(difference, period=1.0):
    return (difference + period / 2) % period - period / 2


def covers(result, delay):
    """Does the 95% interval hold the delay, modulo the period?"""
    low, high = result.confidence_interval()
    return (delay - low) % result.period <= high - low
