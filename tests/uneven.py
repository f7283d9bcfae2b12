"""Times, noises and simulated comparisons for the own-times engine's tests and its benchmark."""

import numpy as np
from scipy import ndimage, signal
from shapes import HEAVISINE, TURN, J, smooth

from curvereg import shift_test
from curvereg._core.band import band_around
from curvereg._core.pair.findings import NOT_PLAIN, SLOW
from curvereg._core.pair.own_times.checks import SHARED


def autoregressive(rho):
    def draw(rng, repeats, t):
        white = rng.standard_normal((repeats, t.size + 200))
        return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], white)[:, 200:]

    return draw


def ornstein_uhlenbeck(memory, white=0.0):
    """Correlation exp(-lag / memory) in real time, with a share `white` of the variance on top."""

    def draw(rng, repeats, t):
        values = rng.standard_normal((t.size, repeats))
        for index, kept in enumerate(np.exp(-np.diff(t) / memory), start=1):
            values[index] = kept * values[index - 1] + np.sqrt(1 - kept**2) * values[index]
        return rng.normal(np.sqrt(1 - white) * values.T, np.sqrt(white))

    return draw


def filtered(apply):
    """Noise made on a longer, even grid and read at the times, so that it does not wrap around."""

    def draw(rng, repeats, t):
        values = apply(rng.standard_normal((repeats, 4 * t.size)))
        places = t.size + (t - t[0]) / np.ptp(t) * (t.size - 1)
        left, part = np.divmod(places, 1)
        left = left.astype(np.intp)
        return (values[:, left] * (1 - part) + values[:, left + 1] * part) / values.std()

    return draw


def pink(white):
    spectrum = np.fft.rfft(white)
    return np.fft.irfft(spectrum / np.sqrt(np.arange(spectrum.shape[1]) + 1))


NOISES = {
    "white": autoregressive(0),
    "AR(1) 0.3": autoregressive(0.3),
    "AR(1) 0.6": autoregressive(0.6),
    "AR(1) 0.9": autoregressive(0.9),
    "1/f": filtered(pink),
    "mean of 4": filtered(lambda white: ndimage.uniform_filter1d(white, 4)),
    "Gaussian blur": filtered(lambda white: ndimage.gaussian_filter1d(white, 2)),
    "OU": ornstein_uhlenbeck(0.1),
    "OU and white": ornstein_uhlenbeck(0.1, white=0.5),
    "half shared": ornstein_uhlenbeck(1e-9, white=0.5),  # by the samples of one time
    "copies": ornstein_uhlenbeck(1e-9),
}


def nights(rng, n):
    """Visits of four samples each, at random over 30 periods."""
    return np.sort((rng.uniform(0, 30, (n // 4, 1)) + rng.uniform(0, 0.03, (n // 4, 4))).ravel())


#: Each gives sorted times, in periods.
TIMES = {
    "random, one period": lambda rng, n: np.sort(rng.uniform(0, 1, n)),
    "random, ten periods": lambda rng, n: np.sort(rng.uniform(0, 10, n)),
    "even, 24 a period": lambda rng, n: np.arange(n) / 24,
    "even, a few omitted": lambda rng, n: np.sort(rng.permutation(n)[3:]) / n,
    "visits of four": nights,
    "three replicates": lambda rng, n: np.arange(n) // 3 / (n // 3),
    "window": lambda rng, n: np.arange(n) / n,
}


def chirp(t):
    return np.sin(9 * t + 5 * t**2) + t


def simulate(times, noise, n, repeats, *, size=0.2, seed=0, other=None, white=False, **options):
    """Pairs that share their times; y is x delayed, plus `other` if given. Also the delays."""
    rng = np.random.default_rng(seed)
    t, window = TIMES[times](rng, n), times == "window"
    shape = chirp if window else smooth
    delay = rng.uniform(-0.5, 0.5, repeats) * (0.3 if window else 1)
    late = t - delay[:, None]
    x = shape(t) + size * NOISES[noise](rng, repeats, t)
    y = shape(late) + size * NOISES[noise](rng, repeats, t) + (other(late) if other else 0)
    options |= {"periodic": not window, "noise": "white" if white else "auto"}
    return shift_test(x, y, times=t, period=1, **options), delay


def heavisines(other, repeats, seed=0, **options):
    """The paper's pairs with a noise of 0.05 a coefficient, on 128 even times less three."""
    rng = np.random.default_rng(seed)
    t, delay = TIMES["even, a few omitted"](rng, 128), rng.uniform(-0.5, 0.5, repeats)
    waves = np.exp(1j * TURN * np.outer(J[:63], t))
    late = other[:63] * np.exp(-1j * TURN * np.outer(delay, J[:63]))
    curves = np.broadcast_arrays(HEAVISINE[:63] @ waves, late @ waves)
    x, y = rng.normal(2 * np.real(curves), 0.05 * np.sqrt(2 * t.size))
    return shift_test(x, y, times=t, period=1, **options), delay


def warned(result, message):
    """How many pairs of a batch a warning concerns."""
    scopes = [each.removeprefix(message + " (") for each in result.warnings if message in each]
    return sum(int(scope.split()[0]) for scope in scopes)


def silent_rejections(result):
    """As many flags as a batch has rejections beyond its warnings that they may be noise."""
    doubted = warned(result, NOT_PLAIN) + warned(result, SLOW)
    count = np.count_nonzero(result.pvalue <= 0.05) - max(doubted, warned(result, SHARED))
    return np.arange(result.pvalue.size) < count


def pulse(t, width=2):
    """A pulse of counts on a low background, in a period of 64."""
    return 20 + 2000 * np.exp(-(((t % 64 - 30) / width) ** 2) / 2)


#: Each draws noisy values around the given means.
GROWING = {
    "Poisson pulse": (pulse, lambda rng, mean: rng.poisson(mean) * 1.0),
    "pulse with 10% errors": (pulse, lambda rng, mean: mean * rng.lognormal(0, 0.1, mean.shape)),
    "wave with 20% errors": (
        lambda t: np.exp(2 * np.cos(TURN * t / 64)),
        lambda rng, mean: mean * rng.lognormal(0, 0.2, mean.shape),
    ),
}


def growing(kind, t, repeats, seed=0, **options):
    """Pairs whose noise grows with the level, 9 apart in a period of 64."""
    rng, (shape, draw) = np.random.default_rng(seed), GROWING[kind]
    x, y = draw(rng, np.repeat(shape(np.array([t, t - 9]))[:, None], repeats, axis=1))
    return shift_test(x, y, times=t, period=64, **options)


def genes(t, count, seed=0):
    """Daily rhythms of any phase and strength, in two conditions up to 4 hours apart."""
    rng = np.random.default_rng(seed)
    phase, strength, sharpness = rng.uniform([0, 0, 0], [24, 2, 0.4], (count, 3)).T[..., None]
    delay = rng.uniform(-4, 4, count)
    angles = TURN * (t - phase - np.array([0 * delay, delay])[..., None]) / 24
    x, y = rng.normal(strength * (np.cos(angles) + sharpness * np.cos(2 * angles)), 0.3)
    return x, y, delay


def with_second_harmonic(size):
    """A difference for `simulate`, and the true distance that it makes, by brute force."""

    def other(t):
        return size * np.cos(2 * TURN * t + 2)

    t = np.arange(256) / 256
    late = t - np.linspace(-0.1, 0.1, 2001)[:, None]
    x, y = smooth(t), smooth(late) + other(late)
    best = (y - x).std(axis=1).argmin()
    return other, (y[best] - x).std() / ((x + y[best]) / 2).std()


def bands_leave_zero(result):
    """For each pair of a batch: does its 95% band leave 0? The public method takes one pair."""
    bands = (band_around(result._evidence(row), None, 0.95) for row in range(len(result.pvalue)))
    return np.array([(abs(middle) > reach).any() for middle, reach, _ in bands])
