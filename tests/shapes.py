"""Signals and simulated comparisons, for the tests and the calibration benchmark."""

import numpy as np

from curvereg import shift_test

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


def cramer_rao(coeffs, n, sigma):
    """The least standard error of the shift, in periods."""
    top = (n - 1) // 2
    return sigma * np.sqrt(2) / np.linalg.norm(J[:top] * coeffs[:top]) / TURN


BUMPS = {
    "cos(4t)": (coefficients(lambda t: np.cos(4 * t)), 0.3),
    "24th harmonic": (1.0 * (J == 24), 0.5),
}


def bumped(bump, gamma):
    return HEAVISINE + gamma * bump * np.linalg.norm(HEAVISINE) / np.linalg.norm(bump)


OWN_TIMES = {
    "25 and 30 samples": {"sizes": (25, 30)},
    "a narrow peak": {"shape": peaked, "noise": (0.05, 0.05)},
    "x eight times as noisy": {"noise": (0.4, 0.05)},
    "true error bars": {"bars": 1},
    "relative error bars": {"bars": 1 / 3, "absolute_sigma": False},
    "30% of the period unseen": {"seen": 0.7},
    "a gain of 2.5": {"factor": 2.5, "gain": True},
    "four frequencies, fixed": {"n_freq": 4},
}


def at_own_times(
    repeats, shape=smooth, sizes=(60, 80), noise=(0.2, 0.2), seen=1.0, bars=None, factor=1, **rest
):
    """A batch of true nulls at unsorted times that span many periods."""
    rng = np.random.default_rng(0)
    delay = rng.uniform(-0.5, 0.5, repeats)
    tx, ty = (rng.uniform(0, seen, (repeats, n)) + rng.integers(0, 50, n) for n in sizes)
    ex, ey = (
        level * (rng.uniform(0.4, 2, t.shape) if bars else np.ones(t.shape))
        for level, t in zip(noise, (tx, ty), strict=True)
    )
    if bars:
        rest |= {"sigma": bars * ex, "sigma_y": bars * ey}
    x = shape(tx) + rng.normal(0, ex)
    y = 3 + factor * shape(ty - delay[:, None]) + rng.normal(0, ey)
    return shift_test(x, y, times=tx, times_y=ty, period=1, **rest), delay


WINDOWS = {
    "a step": lambda t: np.tanh((t - 40) / 6),
    "a chirp on a trend": lambda t: np.sin(t / 7 + t**2 / 1500) + t / 60,
}


def windows(signal, repeats):
    """Pairs of windows of 80 samples, cut from a longer signal up to 12 samples apart."""
    rng = np.random.default_rng(7)
    t, delay = np.arange(80), rng.uniform(-12, 12, repeats)
    x, y = rng.normal(signal(t), 0.1, (repeats, 80)), rng.normal(signal(t - delay[:, None]), 0.1)
    return x, y, delay
