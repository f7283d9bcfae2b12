"""What the learned noise implies: the variance of the shift, and draws for the distance."""

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array
from curvereg._core.pair.channels import Sharing
from curvereg._core.pair.grid import colour
from curvereg._core.pair.grid.estimate import Estimate
from curvereg._core.pair.grid.leftover import Leftover, influence_in_time
from curvereg._core.paper.search import phases, power

#: The most that a draw of the noise may hold, as a multiple of the residual, both less their white
#: part: for a pair that is rejected, and for any other.
_MOST_NOISE = {True: 0.2, False: 4.0}
_SHARED_CYCLES = 12  # fewer frequencies would show too little of what the channels share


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
        influence = influence_in_time(found.influence[uneven], left.sizes.shape[-1])
        influence = fft.rfft(influence * left.sizes[uneven])[..., 1 : left.powers.shape[-1] + 1]
        pull[uneven] = colour.bin_sums(power(influence), plan) / 2

    own, inside = plan.own_say[view], plan.members.shape[1]
    shared = (pull * (1 - own))[..., :inside].reshape(-1, inside)
    each = (shared @ plan.members.T).reshape(posterior.chances.shape)
    each *= np.exp(posterior.log_scales)
    each += np.vecdot(pull * own, left.levels)[..., None] + 1e-300
    logs, chances = np.log(each, out=each), posterior.chances.astype(float)
    centre = np.vecdot(chances, logs) / chances.sum(axis=-1)
    logs -= centre[..., None]
    doubt = np.vecdot(chances, logs**2) + np.vecdot(chances, (2 / plan.dof)[view]) + left.size_doubt
    # The logarithm of a variance on k degrees of freedom has a variance of about 2 / k.
    parts = np.exp(centre) * left.unit * left.loudness + 1e-300
    variance = parts.sum(axis=1)
    return variance, 2 / np.vecdot((parts / variance[:, None]) ** 2, doubt)


def across_channels(
    found: Estimate, left: Leftover, x: Array, plan: colour.BinLayout
) -> tuple[Sharing, Array]:
    """What noise the channels share, and the factor by which that raises the variance of tau."""
    spectrum = colour.spectrum(left.levels, plan) * left.unit[..., None]
    sizes = np.sqrt(np.repeat(spectrum, plan.counts, axis=-1))
    j = np.arange(1, sizes.shape[-1] + 1)
    whitened = fft.rfft(left.aligned - x)[..., 1 : j.size + 1] / sizes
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
    # Under white noise a slow drift has little memory, but loses none of it from 3 to 6 samples.
    later = np.vecdot(residual[..., 6:], residual[..., :-6]) / (n - 6) / spread
    fading = np.cbrt(np.clip(later / (memory + 0.3 / n**0.5), memory, 1))[..., None]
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
    for chances, log_scales, levels, seen in zip(
        posterior.chances[0], posterior.log_scales[0], left.levels[0], view[0], strict=True
    ):
        member, own = rng.choice(chances.size, count, p=chances), plan.own_say[seen]
        dof = plan.dof[seen, member]
        scale = np.exp(log_scales[member]) * dof / rng.chisquare(dof)
        drawn = own * levels * plan.counts / rng.gamma(plan.counts + 1, size=(count, own.size))
        drawn[:, :inside] += (1 - own[:inside]) * scale[:, None] * plan.members[member]
        # The noise is part of what was seen, and the smaller part if the shapes differ.
        white = np.minimum(drawn, levels[-2:].mean())
        seen_excess = np.maximum(levels - levels[-2:].mean(), 0) @ plan.counts
        most = seen_excess * _MOST_NOISE[different]
        kept = most / np.maximum((drawn - white) @ plan.counts, most + 1e-300)
        drawn = white + (drawn - white) * kept[:, None]
        spectra.append(drawn[:, np.searchsorted(plan.starts, np.arange(width), "right") - 1])
    sizes = np.where(left.uneven[0][:, None], left.sizes[0], 1)
    return np.stack(spectra, axis=1) * left.unit[0][:, None], sizes
