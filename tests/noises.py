"""Kinds of noise, for the tests and the calibration benchmark.

Each takes a generator and a shape. It is cut from a longer record, so its ends do not meet.
"""

from functools import partial

import numpy as np
from scipy import ndimage, signal
from shapes import TURN, peaked, smooth, wrap

from curvereg import shift_test

RUN_IN = 200  # samples that a filter needs to forget its start


def filtered(b, a, rng, shape, tails=None):
    size = (*shape[:-1], shape[-1] + RUN_IN)
    innovations = rng.standard_normal(size) if tails is None else rng.standard_t(tails, size)
    return signal.lfilter(b, a, innovations)[..., RUN_IN:]


def ar(rho, tails=None):
    return partial(filtered, [1], [1, -rho], tails=tails)


def resonance(radius, samples):
    return partial(filtered, [1], [1, -2 * radius * np.cos(2 * np.pi / samples), radius**2])


def power_law(exponent, rng, shape):
    n = shape[-1]
    spectrum = np.fft.rfft(rng.standard_normal((*shape[:-1], 2 * n)))
    return np.fft.irfft(spectrum * np.maximum(np.arange(n + 1), 1) ** (-exponent / 2))[..., :n]


def blurred(width, rng, shape):
    wide = rng.standard_normal((*shape[:-1], shape[-1] + 10 * width))
    return ndimage.gaussian_filter1d(wide, width)[..., 5 * width : -5 * width]


def hum(rng, shape):
    phase = rng.uniform(0, 2 * np.pi, (*shape[:-1], 1))
    return np.sin(2 * np.pi * 0.2037 * np.arange(shape[-1]) + phase)


def tilt(rng, shape):
    return rng.standard_normal((*shape[:-1], 1)) * np.linspace(-1, 1, shape[-1])


def bow(rng, shape):
    return rng.standard_normal((*shape[:-1], 1)) * (np.linspace(-1, 1, shape[-1]) ** 2 - 1 / 3)


def sway(rng, shape):
    """A wave of up to 9 cycles, with one frequency for a pair and a phase for each curve."""
    cycles, phase = rng.uniform(0.5, 9, (shape[-2], 1)), rng.random((*shape[:-1], 1))
    return np.sin(TURN * (cycles * np.arange(shape[-1]) / shape[-1] + phase))


def over_white(kind, share):
    """A kind of noise that has `share` of the variance, the rest being white."""

    def mixed(rng, shape):
        white = rng.standard_normal(shape)
        return np.sqrt(share) * draw(kind, rng, shape) + np.sqrt(1 - share) * white

    return mixed


def one_each(first, second):
    """One kind of noise in x and another in y, along the first axis."""
    return lambda rng, shape: np.array([draw(kind, rng, shape[1:]) for kind in (first, second)])


def draw(kind, rng, shape):
    """Noise of standard deviation 1."""
    values = kind(rng, shape)
    return values / values.std()


KINDS = {
    "white": ar(0),
    "AR(1), 0.3": ar(0.3),
    "AR(1), 0.6": ar(0.6),
    "AR(1), 0.9": ar(0.9),
    "AR(1), -0.6": ar(-0.6),
    "1/f": partial(power_law, 1),
    "random walk": partial(power_law, 2),
    "mean of 4 samples": partial(filtered, np.ones(4), [1]),
    "mean of 9 samples": partial(filtered, np.ones(9), [1]),
    "Gaussian blur": partial(blurred, 2),
    "low-passed": partial(filtered, *signal.butter(4, 0.25)),
    "low-passed over white": over_white(partial(filtered, *signal.butter(4, 0.25)), 0.9),
    "Gaussian blur over white": over_white(partial(blurred, 3), 0.9),
    "AR(2), resonant": resonance(0.9, 10),
    "differenced": partial(filtered, [1, -1], [1]),
    "band-passed": partial(filtered, *signal.butter(2, [0.1, 0.3], "bandpass")),
    "drift over white": over_white(ar(0.95), 0.5),
    "1/f over white": over_white(partial(power_law, 1), 0.5),
    "a tilt over white": over_white(tilt, 0.3),
    "a bow over white": over_white(bow, 0.5),
    "a slow wave over white": over_white(sway, 0.5),
    "hum over white": over_white(hum, 0.7),
    "white in x, AR(1) in y": one_each(ar(0), ar(0.8)),
    "heavy tails": ar(0, tails=3),
    "AR(1), heavy tails": ar(0.7, tails=3),
}
#: In short records these are white but for their lowest frequencies, and so are the smooth
#: differences that the test must find. In a long one, band-passed noise leaves at those only what
#: leaks from its ends. Their false alarms get a warning.
SLOW = (
    "drift over white",
    "1/f over white",
    "a tilt over white",
    "a bow over white",
    "a slow wave over white",
    "Gaussian blur over white",
    "white in x, AR(1) in y",
    "band-passed",
)


def coloured_pairs(name, n, repeats, rng, shape=smooth, other=None, size=0.2):
    """Pairs with random delays, in periods, and noise of standard deviation `size`."""
    t, delay = np.arange(n) / n, rng.uniform(-0.5, 0.5, repeats)
    errors = size * draw(KINDS[name], rng, (2, repeats, n))
    return shape(t) + errors[0], (other or shape)(t - delay[:, None]) + errors[1], delay


def pulse(width, base=20, height=2000):
    return base + height * np.exp(-(((np.arange(64) - 30) / width) ** 2) / 2)


def counts(mean, rng):
    return rng.poisson(mean)


def multiplied(mean, rng):
    return mean * (1 + 0.1 * rng.standard_normal(mean.shape))


def proportions(mean, rng):
    return rng.binomial(100, mean)


def jittered(mean, rng):
    """Each sample is taken a little early or late."""
    return rng.normal(mean, 0.01 + 0.5 * np.abs(np.gradient(mean, axis=-1)))


GROWING = {
    "counts, a narrow pulse": (pulse(2), counts),
    "counts, half as wide": (pulse(1), counts),
    "few counts": (pulse(5, 2, 30), counts),
    "counts near zero": (pulse(3, 0.05, 10), counts),
    "counts less their background": (pulse(2), lambda mean, rng: counts(mean, rng) - 20.0),
    "10% of the level, a narrow pulse": (pulse(2), multiplied),
    "10% of the level, a wide pulse": (pulse(8, 5, 200), multiplied),
    "10% of a level that changes sign": (smooth(np.arange(64) / 64), multiplied),
    "proportions": (pulse(6, 0.01, 0.98), proportions),
    "timing jitter": (pulse(4, 0, 1), jittered),
}


def growing_pairs(name, repeats, rng):
    """Pairs of 64 samples whose noise grows with the level; y is 9 samples late."""
    mean, add_noise = GROWING[name]
    x, y = add_noise(np.broadcast_to(mean, (2, repeats, 64)), rng)
    return x, np.roll(y, 9, axis=-1)


def sharing_pairs(name, n_channels, share, repeats, rng):
    """Pairs of 96 samples, whose channels have `share` of their noise's variance in common."""
    t, delay = np.arange(96) / 96, rng.uniform(-0.5, 0.5, (repeats, 1, 1))
    common, own = (draw(KINDS[name], rng, (2, repeats, count, 96)) for count in (1, n_channels))
    x, y = 0.2 * (np.sqrt(share) * common + np.sqrt(1 - share) * own)
    heights = np.linspace(1, 2, n_channels)[:, None]
    return x + heights * smooth(t), y + heights * smooth(t - delay), delay.ravel()


def silent_alarms(x, y):
    """Which pairs are rejected with no warning."""
    alarms = shift_test(x, y).pvalue <= 0.05
    alarms[alarms] = [
        not shift_test(*pair).warnings for pair in zip(x[alarms], y[alarms], strict=True)
    ]
    return alarms


def box(width):
    return lambda t: 1.0 * (abs(wrap(t - 0.5)) < width)


DIFFERENCES = {
    "a harmonic": (smooth, lambda t: smooth(t) + 0.3 * np.cos(5 * TURN * t)),
    "a taller peak": (peaked, lambda t: 1.5 * peaked(t)),
    "a narrow bump": (smooth, lambda t: smooth(t) + np.exp(-((wrap(t - 0.4) / 0.02) ** 2))),
    "a wider box": (box(0.1), box(0.17)),
    "another shape": (smooth, peaked),
}
