"""What a fit leaves, made ready for learning the noise from; and the errors that follow from it."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg._core.pair.channels import Sharing
from curvereg._core.pair.grid import colour, size
from curvereg._core.pair.grid.estimate import Estimate, Pair, Residual
from curvereg._core.paper.search import phases, power

_FADE_FROM = 0.28  # cycles a sample; a longer fade rings less, and misaligns more
#: The most that a draw of the noise may hold, as a multiple of the residual, both less their white
#: part: for a pair that is rejected, and for any other.
_MOST_NOISE = {True: 0.2, False: 4.0}
_SHARED_CYCLES = 12  # fewer frequencies would show too little of what the channels share
_UNEVEN = 0.75  # the noise is evened out once the chance that it is even falls below this


class Leftover(NamedTuple):
    """Arrays begin with (pairs, channels). Noise that follows the level has been evened out."""

    aligned: Array
    powers: Array  # of the residual, by frequency
    levels: Array  # their mean in each bin, with what the fit took made up
    evenness: Array  # the chance that the noise has one size throughout
    sizes: Array  # by sample, with a mean square of 1; filled in only where the noise is uneven
    loudness: Array  # of what is then left, at the samples that set the shift
    size_doubt: Array  # what not knowing these adds to the variance of log(the shift's variance)

    @property
    def uneven(self) -> Array:
        return self.evenness < _UNEVEN

    def put(self, rows: Array, other: "Leftover") -> None:
        for field, update in zip(self, other, strict=True):
            field[rows] = update

    def evened(self, pair: Pair, found: Estimate, rows: Array) -> Array:
        """The residual in time, for the given pairs."""
        index = tuple(np.indices(self.evenness.shape)[:, rows].reshape(2, -1))
        residual = _local_residual(pair, found, index, self.aligned.shape[-1])
        uneven = self.uneven[index]
        residual[uneven] /= self.sizes[index[0][uneven], index[1][uneven]]
        return residual.reshape(len(rows), *self.aligned.shape[1:])


def examine(
    pair: Pair, x: Array, found: Estimate, residual: Residual, plan: colour.BinLayout
) -> Leftover:
    """Learn whether the noise follows the level, even it out if so, and bin its spectrum."""
    n, (aligned, powers) = x.shape[-1], residual
    floor = pair.floor(found.gain)
    evenness, sizes, doubt = np.ones_like(floor), np.empty(x.shape), np.zeros_like(floor)
    squares, pulls = size.roughness(aligned - x), _influence_in_time(found.influence, n) ** 2
    index = np.nonzero(size.may_be_uneven(squares, x + aligned, floor))
    if index[0].size:
        left, level = _local_residual(pair, found, index, n), x[index] + aligned[index]
        fitted = size.learn(left, level, floor[index])
        evenness[index] = fitted.evenness
        uneven = evenness[index] < _UNEVEN
        index, fitted = (index[0][uneven], index[1][uneven]), fitted.take(uneven)
    if index[0].size:
        sizes[index] = own = fitted.sizes
        doubt[index] = fitted.doubt(pulls[index])
        left = _refitted(left[uneven], level[uneven], own, found.n_freq[index[0]])
        powers[index] = power(fft.rfft(left)[..., 1 : pair.top + 1])
        squares[index], pulls[index] = size.roughness(left), pulls[index] * own**2
    loudness, loudness_doubt = size.loudness(squares, pulls)
    kept = np.maximum(plan.counts - colour.bin_sums(found.fitted, plan) / 2, 0.4)
    levels = colour.bin_sums(powers, plan) / kept + floor[..., None]
    return Leftover(aligned, powers, levels, evenness, sizes, loudness, doubt + loudness_doubt)


def _local_residual(pair: Pair, found: Estimate, index: tuple[Array, ...], n: int) -> Array:
    """The residual of some curves, with y moved so that each sample's noise stays in its place.

    An exact move by part of a sample makes a loud sample ring through the whole curve. So that part
    is faded out towards the highest frequency, where a shape has little to misalign.
    """
    tau, spectrum = found.tau[index[0]], pair.spectrum_y[index]
    spectrum[:, 1:] *= phases(tau, n // 2) * (1 / found.gain[index][:, None])
    j = np.arange(int(_FADE_FROM * n), n // 2 + 1)
    undone = j * np.sin(np.pi / 2 * (j - j[0]) / (n / 2 - j[0])) ** 2
    part = tau - np.rint(tau * n / (2 * np.pi)) * 2 * np.pi / n
    angle = np.outer(part, undone).astype(np.float32)
    spectrum[:, j[0] :] *= np.cos(angle) - 1j * np.sin(angle)
    spectrum -= pair.spectrum_x[index]
    spectrum[:, 0] = 0
    return fft.irfft(spectrum, n, overwrite_x=True)


def _refitted(residual: Array, level: Array, sizes: Array, n_freq: Array) -> Array:
    """Divide by the noise's size, and take out what weighting would change in the offset and shift.

    The fit's errors are set by the loud samples, and would pass for a difference in the quiet ones.
    """
    spectrum = fft.rfft(level)
    j = np.arange(spectrum.shape[-1])
    slope = fft.irfft(
        1j * j * np.exp(-((j / (2.0 * n_freq[:, None])) ** 2)) * spectrum, level.shape[-1]
    )
    flat, slope, residual = 1 / sizes, slope / sizes, residual / sizes

    def without(values: Array, direction: Array) -> Array:
        share = np.vecdot(values, direction) / (np.vecdot(direction, direction) + 1e-300)
        return values - share[:, None] * direction

    return without(without(residual, flat), without(slope, flat))


def _influence_in_time(influence: Array, n: int) -> Array:
    return fft.irfft(np.insert(1j * influence.conj(), 0, 0, axis=-1), n)


def shift_variance(
    found: Estimate,
    left: Leftover,
    posterior: colour.Posterior,
    view: Array,
    plan: colour.BinLayout,
) -> tuple[Array, Array]:
    """The variance of tau, averaged over what the noise may be, and its degrees of freedom."""
    pull = colour.bin_sums(power(found.influence), plan) / 2
    uneven = left.uneven
    if uneven.any():
        influence = _influence_in_time(found.influence[uneven], left.sizes.shape[-1])
        influence = fft.rfft(influence * left.sizes[uneven])[..., 1 : left.powers.shape[-1] + 1]
        pull[uneven] = colour.bin_sums(power(influence), plan) / 2

    own, inside = plan.own_say[view], plan.members.shape[1]
    each = (pull * (1 - own))[..., :inside] @ plan.members.T * posterior.scales
    logs = np.log(each + np.vecdot(pull * own, left.levels)[..., None] + 1e-300)
    centre = np.vecdot(posterior.chances, logs)
    doubt = np.vecdot(posterior.chances, (logs - centre[..., None]) ** 2)
    doubt += np.vecdot(posterior.chances, 2 / plan.dof[view]) + left.size_doubt
    # The logarithm of a variance on k degrees of freedom has a variance of about 2 / k.
    parts = np.exp(centre) * left.loudness
    variance = parts.sum(axis=1)
    return variance, 2 / np.vecdot((parts / variance[:, None]) ** 2, doubt)


def across_channels(
    residual: Array, found: Estimate, spectrum: Array, plan: colour.BinLayout
) -> tuple[Sharing, Array]:
    """What noise the channels share, and the factor by which that raises the variance of tau."""
    sizes = np.sqrt(np.repeat(spectrum, plan.counts, axis=-1))
    j = np.arange(1, sizes.shape[-1] + 1)
    whitened = fft.rfft(residual)[..., 1 : j.size + 1] / sizes
    nearness = 1 / (1 + (j / np.maximum(found.n_freq, _SHARED_CYCLES)[:, None]) ** 2)
    sharing = Sharing.of(whitened.view(float), np.repeat(nearness, 2, axis=-1))
    pulls = found.influence * sizes[..., : found.influence.shape[-1]]
    return sharing, sharing.inflation(pulls.view(float))


def seam_variance(found: Estimate, residual: Array) -> Array:
    """What the steps at the ends of x and y add to the variance of tau.

    Correlated noise does not wrap around. A spectrum spreads the step over the whole period, but it
    sits in one place, and moves the shift by far more if the shape is steep there.
    """
    n = residual.shape[-1]
    # Steps are measured over three samples, which a move by part of a sample may spread them over.
    spread = np.vecdot(residual, residual) / n + 1e-300
    usual = residual[..., 3:] - residual[..., :-3]
    usual = np.vecdot(usual, usual) / usual.shape[-1]
    memory = np.clip(1 - usual / (2 * spread), 0, 1)
    # A step is felt on both sides for as long as the noise remembers it.
    turn = np.exp(-2j * np.pi / n * np.arange(1, found.influence.shape[-1] + 1))
    fading = np.cbrt(memory)[..., None]
    pull = found.influence * (1 / (1 - fading * turn) - 1 / (turn - fading)) / 2
    variance = np.zeros(len(residual))
    for angle in (np.zeros_like(found.tau), -found.tau):
        place = np.rint(angle * n / (2 * np.pi)).astype(np.intp)[:, None, None]
        sides = np.take_along_axis(residual, (place + np.array([1, -2])) % n, axis=-1)
        # The fit hides a step that looks like a shift, so one of the expected size is assumed.
        squares = np.maximum((sides[..., 0] - sides[..., 1]) ** 2 - usual, 2 * memory * spread)
        moves = (pull * phases(-angle, turn.size)[:, None]).sum(axis=-1).imag
        variance += np.vecdot(squares, moves**2)
    return variance


def sample_noise(
    left: Leftover,
    posterior: colour.Posterior,
    view: Array,
    plan: colour.BinLayout,
    different: bool,
    rng: np.random.Generator,
    count: int,
    width: int,
) -> tuple[Array, Array]:
    """Draw spectra for the first pair, as an `outcome.NoiseSampler` does."""
    inside = plan.members.shape[1]
    spectra = []
    for chances, scales, levels, seen in zip(
        *posterior.take(0), left.levels[0], view[0], strict=True
    ):
        member, own = rng.choice(chances.size, count, p=chances), plan.own_say[seen]
        scale = scales[member] * plan.dof[seen, member] / rng.chisquare(plan.dof[seen, member])
        drawn = own * levels * plan.counts / rng.gamma(plan.counts + 1, size=(count, own.size))
        drawn[:, :inside] += (1 - own[:inside]) * scale[:, None] * plan.members[member]
        # The noise is part of what was seen, and the smaller part if the shapes differ.
        white = np.minimum(drawn, levels[-2:].mean())
        seen_excess = np.maximum(levels - levels[-2:].mean(), 0) @ plan.counts
        most = seen_excess * _MOST_NOISE[different]
        kept = most / np.maximum((drawn - white) @ plan.counts, most + 1e-300)
        drawn = white + (drawn - white) * kept[:, None]
        spectra.append(drawn[:, np.searchsorted(plan.starts, np.arange(width), "right") - 1])
    return np.stack(spectra, axis=1), np.where(left.uneven[0][:, None], left.sizes[0], 1)
