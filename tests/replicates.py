"""Simulated groups of curves, for the tests of `group_shift_test` and its benchmark."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter
from shapes import TURN, smooth

from curvereg import group_shift_test
from curvereg._core.cautions import quietly


def cosine(t):
    return np.cos(TURN * t)


def rising(t):
    """A bump, and then a rise that leaves the ends far apart."""
    return np.exp(-(((t - 0.25) / 0.1) ** 2)) + 2 * t**4


def burst(t):
    return np.exp(-(((t - 0.5) / 0.25) ** 2)) * cosine(17 * t)


def two_peaks(t):
    """A day with a narrow peak at 7 h and a broad one at 17 h."""
    return 2 * np.exp(12 * (cosine(t - 7 / 24) - 1)) + 2 * np.exp(3 * (cosine(t - 17 / 24) - 1))


def correlated(values, rho, axis):
    """Make white noise AR(1) along an axis, with the same variance from the first value on."""
    values = np.moveaxis(values, axis, -1) * np.sqrt(1 - rho**2)
    values[..., 0] /= np.sqrt(1 - rho**2)
    return np.moveaxis(lfilter([1], [1, -rho], values), -1, axis)


def walk(rng, shape):
    """A random walk down the rows, of variance about 1 around its mean."""
    return rng.normal(size=shape).cumsum(axis=0) / np.sqrt(shape[0] / 6)


def trend(rng, shape):
    return np.multiply.outer(np.linspace(-1.7, 1.7, shape[0]), np.ones(shape[1:]))


def long_memory(rng, shape):
    """A stretch of 1/f noise down the rows."""
    spectrum = np.fft.rfft(rng.normal(size=(*shape[1:], 8 * shape[0])))
    noise = np.fft.irfft(spectrum / np.sqrt(np.arange(spectrum.shape[-1]).clip(1)))
    return np.moveaxis(noise / noise.std(), -1, 0)[: shape[0]]


def skewed(rng, shape):
    return rng.exponential(size=shape) - 1


@dataclass(frozen=True)
class Study:
    """Two groups of one shape, unless `bump` changes the second. Times are in periods."""

    shape: object = smooth
    sizes: tuple = (12, 12)
    n: int = 24
    delay: float | None = None  # the default is a random one
    noise: float = 0.2
    spreads: tuple = (1, 1)  # of each group's noise
    colour: float = 0.0  # correlation of the noise from one sample to the next
    serial: float = 0.0  # and from one cycle to the next
    swing: float = 0.0  # of each curve's amplitude and level,
    memory: float = 0.0  # with this correlation between cycles
    course: object = walk  # of a change that runs through the rows of x and on through those of y,
    changes: tuple = (0, 0, 0)  # and its size in the amplitude, the timing and every sample
    jitters: tuple = (0, 0)  # of each group's timing
    creep: float = 0.0  # of the baseline, in a cycle
    subjects: float = 0.0  # size of a shape of each row's own, the same in both groups
    bump: float = 0.0  # a second harmonic added to y
    factor: float = 1.0
    channels: int = 1
    gaps: tuple = ((), ())  # the samples that each group lacks
    scattered: float = 0.0  # the share of samples missing at random
    outage: int = 0  # the length of a gap that each curve has, at a place of its own
    gain: bool = False
    paired: bool = False
    periodic: bool = True

    def mean_y(self, t):
        return self.shape(t) + self.bump * np.sin(2 * TURN * t + 0.5)

    def draw(self, rng):
        """Return xs and ys as (curves, channels, samples), and the delay."""
        reach = 0.5 if self.periodic else 0.1
        delay = rng.uniform(-reach, reach) if self.delay is None else self.delay
        own = rng.normal(0, self.subjects / 2, (max(self.sizes), self.channels, 4, 2))
        groups, rows = [], sum(self.sizes)
        shapes = (rows, 1, 1), (rows, 1, 1), (rows, self.channels, self.n)
        amplitude, timing, samples = (
            np.split(size * self.course(rng, shape) if size else np.zeros(shape), self.sizes[:1])
            for size, shape in zip(self.changes, shapes, strict=True)
        )
        for side, size in enumerate(self.sizes):
            t = np.arange(self.n) / self.n - side * delay
            late = timing[side] + rng.normal(0, self.jitters[side], (size, 1, 1))
            mean = (self.mean_y if side else self.shape)(t + 0.07 * np.c_[: self.channels] - late)
            noise = rng.normal(0, self.noise, (size, self.channels, self.n))
            noise = correlated(correlated(noise, self.colour, 2), self.serial, 0)
            swings = correlated(rng.normal(0, self.swing, (2, size, 1, 1)), self.memory, 1)
            waves = np.exp(1j * TURN * np.outer(np.arange(4), t))
            rows = mean + (own[:size] @ [1, 1j] @ waves).real + swings[0] * mean + swings[1]
            noise += amplitude[side] * mean + samples[side]
            rows = (rows * self.factor + 3 if side else rows) + self.spreads[side] * noise
            rows += self.creep * np.arange(size * self.n).reshape(size, 1, -1) / self.n
            rows[..., list(self.gaps[side])] = np.nan
            out = (np.arange(self.n) - rng.integers(self.n, size=(size, 1, 1))) % self.n
            rows[(rng.random(rows.shape) < self.scattered) | (out < self.outage)] = np.nan
            groups.append(rows)
        return *groups, delay

    def run(self, repeats, seed=0, **options):
        """Return the results of many such studies, and their true delays."""
        rng, results, delays = np.random.default_rng(seed), [], []
        chosen = {"gain": self.gain, "paired": self.paired, "periodic": self.periodic}
        chosen |= {"period": 1, "channel_axis": 1, "nan_policy": "omit", "n_resamples": 99}
        for _ in range(repeats):
            xs, ys, delay = self.draw(rng)
            with quietly():
                results.append(group_shift_test(xs, ys, **chosen | options, rng=rng))
            delays.append(delay)
        return results, delays


def true_distance(first, second, t):
    """The distance between two shapes at the times t, by trying every shift."""
    x, ys = first(t), second(t + np.linspace(-0.1, 0.1, 401)[:, None])
    best = (ys - x).std(axis=1).argmin()
    return (ys[best] - x).std() / ((ys[best] + x) / 2).std()


def uneven(*hours):
    """The gaps that put these hours of a day on a grid of every second hour."""
    return (tuple(k for k in range(12) if 2 * k not in hours),) * 2


MONTH = Study(sizes=(30, 30))
WINDOWS = Study(rising, n=100, noise=0.02, delay=0.05, periodic=False)
PAIRS = Study(subjects=1, paired=True)
DAYS = Study(two_peaks, noise=0.1)
LAB = Study(cosine, sizes=(3, 3), n=6)

#: True nulls of every design, each with the `bump` that its power is measured at.
DESIGNS = {
    "Independent rows, 30 a side": (MONTH, 0.1),
    "5 against 30, the 5 with four times the noise": (
        Study(sizes=(5, 30), noise=0.1, spreads=(4, 1), colour=0.9),
        0.6,
    ),
    "8 against 30, the 8 with three times a skewed amplitude": (
        Study(sizes=(8, 30), noise=0.03, spreads=(3, 1), course=skewed, changes=(0.15, 0, 0)),
        0.2,
    ),
    "8 against 30, the 8 with three times the jitter": (
        Study(sizes=(8, 30), noise=0.05, jitters=(0.03, 0.01)),
        0.3,
    ),
    "3 against 3": (Study(sizes=(3, 3)), 0.5),
    "3 replicates at 6 times": (LAB, 0.7),
    "3 replicates at 5 times, with a gain": (replace(LAB, n=5, factor=0.5, gain=True), 1.5),
    "3 replicates at 0, 2, 4, 8, 12 and 20 h": (
        replace(LAB, n=12, noise=0.1, gaps=uneven(0, 2, 4, 8, 12, 20)),
        1.0,
    ),
    "Cycles correlated 0.5": (replace(MONTH, serial=0.5), 0.2),
    "Cycles correlated 0.8": (replace(MONTH, serial=0.8, colour=0.7), 0.6),
    "Amplitude and level correlated 0.8": (replace(MONTH, swing=0.2, memory=0.8), 0.5),
    "Slow drift: cycles correlated 0.95": (replace(MONTH, serial=0.95), 0.6),
    "Amplitude and level correlated 0.95": (replace(MONTH, swing=0.2, memory=0.95), 0.5),
    "Amplitude on a random walk": (replace(MONTH, changes=(0.15, 0, 0)), 0.7),
    "Amplitude on a steady trend": (replace(MONTH, course=trend, changes=(0.15, 0, 0)), 0.7),
    "Timing on a random walk": (replace(MONTH, changes=(0, 0.02, 0)), 0.7),
    "1/f noise from cycle to cycle": (
        replace(MONTH, noise=0.05, course=long_memory, changes=(0, 0, 0.2)),
        1.0,
    ),
    "12 pairs": (PAIRS, 0.2),
    "3 pairs": (replace(PAIRS, sizes=(3, 3), subjects=0.5), 0.8),
    "30 pairs, correlated 0.8": (replace(PAIRS, sizes=(30, 30), serial=0.8), 0.5),
    "Pairs that lack 15% of their samples": (replace(PAIRS, scattered=0.15), 0.35),
    "Two hours missing from every day, over a peak": (replace(DAYS, gaps=((6, 7), (6, 7))), 0.15),
    "Other gaps in each group, with a gain": (
        replace(DAYS, gaps=((6, 7), (14, 15, 16, 17)), colour=0.9, factor=2, gain=True),
        0.2,
    ),
    "A gap of four hours in each day, anywhere": (Study(outage=4, colour=0.9, swing=0.2), 0.5),
    "Windows whose ends differ": (WINDOWS, 0.01),
    "Windows with smooth noise and a gain": (
        replace(WINDOWS, delay=None, noise=0.1, colour=0.9, factor=2, gain=True),
        0.15,
    ),
    "Paired windows of two channels, with gaps and a gain": (
        replace(
            WINDOWS,
            n=48,
            noise=0.1,
            subjects=0.2,
            channels=2,
            gaps=((20, 21), (30,)),
            paired=True,
            gain=True,
            factor=0.5,
        ),
        0.2,
    ),
}

#: Curves of one shape whose means differ for another cause. A rejection must come with a warning.
OTHER_CAUSES = {
    "Amplitude on a walk as faint as the noise": (replace(MONTH, changes=(0.04, 0, 0)), 0.2),
    "10 a side, amplitude on a random walk": (Study(sizes=(10, 10), changes=(0.15, 0, 0)), 0.7),
    "4 a side, cycles correlated 0.5": (Study(sizes=(4, 4), serial=0.5), 0.7),
    "The same, with smooth noise": (Study(sizes=(4, 4), serial=0.5, colour=0.8), 1.2),
    "3 a side, cycles correlated 0.5": (Study(sizes=(3, 3), serial=0.5), 0.9),
    "One group with three times the jitter": (
        replace(MONTH, noise=0.05, jitters=(0.06, 0.02)),
        0.3,
    ),
    "A baseline that creeps": (replace(DAYS, sizes=(15, 15), creep=0.15), 0.3),
}

_TEN = Study(sizes=(10, 10), noise=0.4, colour=0.8)
#: Designs with correlated noise, for the size and the place of a difference.
NOISY_DESIGNS = {
    "10 a side": _TEN,
    "30 a side, cycles correlated 0.7": replace(_TEN, sizes=(30, 30), serial=0.7),
    "10 pairs": replace(_TEN, paired=True, subjects=0.5),
    "10 a side, with gaps": replace(_TEN, gaps=((6, 7), (6, 7)), scattered=0.05),
    "10 windows a side": replace(_TEN, n=48, periodic=False),
}


def covers_distance(study, result):
    """Does the interval hold the true distance, over the times that were compared?"""
    low, high = result.distance_interval()
    times = result.difference_band().times
    return low <= (true_distance(study.shape, study.mean_y, times) if study.bump else 0) <= high


def covers_gain(study, result):
    low, high = result.gain_interval()
    return low[0] <= study.factor <= high[0]
