"""How well the whole overlap agrees.

Each block that holds detail, in either image, has a correlation that it should reach if the
transform is right, given the noise. The blocks are pooled in a grid of cells, and each cell has one
vote, so that one bright object or a caption cannot speak for the rest.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from curvereg._core.arrays import Array
from curvereg.loft._matching.overlap.bands import WHITE, Band, compare_bands
from curvereg.loft._matching.overlap.overlay import Overlaid

_SIDE = 6  # cells each way, so that a caption bar takes one row of them
CELLS = _SIDE**2
_FULL_VOTE = 3.0  # the blocks of clear detail that earn a cell its whole vote
_DETAIL = 2.2  # times the energy of noise, which noise alone seldom reaches in a block
# From each band to the next, noise may fall this many times less than white noise does. JPEG,
# demosaicing and resampling take most from the finest band.
_REDDER = (8, 3, 2, 2, 2)
_PLAIN = 0.8  # the expected correlation of detail that no misjudged noise could pass for
_VALUES = 20  # that are independent in a block
_SLACK = 1.3  # noise that is not Gaussian, or not even, may be this much above its estimate
# At the best of all transforms, unrelated photographs reach log odds of 38 that they are one scene.
# One or two blobs reach any odds, but agree in no more than 20 blocks' worth of the bands.
_LEAST_ODDS, _LEAST_BREADTH = 50, 28
_CHANCE = 0.3  # the deviation of a block's correlation between unrelated photographs


class Agreement(NamedTuple):
    """What the pixels say of a transform."""

    share: float  # of the expected correlation that is there: 1 if all agrees, 0 by chance
    correlation: float  # the same, with no allowance for noise
    evidence: float  # the correlation of all the detail, in rough deviations of chance
    assent: float  # how many of the `CELLS` hold detail that agrees
    dissent: float  # and how many hold plain detail that does not
    spread: float  # how widely the agreeing detail is strewn, in pixels of the first image
    only_noise: bool = False  # whether white noise explains all that differs


def judge(overlay: Overlaid, *, faded: bool) -> Agreement:
    """Pool the blocks of all bands. If parts of the images were `faded`, their noise is uneven."""
    bands, variances = compare_bands(overlay), overlay.variances
    found = clear = _pool(bands, _expected_correlations(bands, variances))
    if clear.assent + clear.dissent <= CELLS / 4:
        # A faint, even texture stands out in no block. Ask that each band correlate alike all over.
        means = (max(np.average(x.correlation, weights=x.cover + 1e-9), 0) for x in bands)
        faint = _pool(bands, np.repeat(list(means), [band.cover.size for band in bands]), 1e-9)
        found = faint if faint.evidence > clear.evidence else clear
    if faded or not (whole := _if_only_noise_differs(bands, variances)):
        return found
    # Then faint cells dissent by chance alone.
    share, alike = whole
    return found._replace(share=share, correlation=alike, dissent=clear.dissent, only_noise=True)


def _if_only_noise_differs(bands: list[Band], variances: tuple[float, float]) -> list[float]:
    """The share and correlation of whole bands, if they are beyond chance and all noise allows."""
    rows, breadth = [], 0.0
    for band, white in zip(bands, WHITE, strict=False):
        crosses = band.cover * band.correlation * np.sqrt(band.energy_a * band.energy_b)
        energies = np.sum(band.cover * [band.energy_a, band.energy_b], axis=(1, 2)) + 1e-30
        signals = np.maximum(1 - white * band.cover.sum() * np.divide(variances, energies), 0)
        found = crosses.sum() / np.sqrt(energies.prod())
        rows.append((_VALUES * band.cover.sum() + 1, found, np.sqrt(signals.prod())))
        breadth += max(crosses.sum(), 0) ** 2 / (np.sum(crosses**2) + 1e-60)
    count, found, expected = np.transpose(rows)
    log_odds = -count @ np.log1p(-(np.clip(found, 0, 0.99) ** 2)) / 2
    explained = 1 - found < (1.001 - expected) * (_SLACK + 6 / np.sqrt(count))
    if not (explained.all() and log_odds > _LEAST_ODDS and breadth > _LEAST_BREADTH):
        return []
    share = count @ (found * expected) / (count @ expected**2 + 1e-9)
    return [min(float(share), 1.0), float(np.average(found, weights=np.sqrt(count)))]


def _pool(bands: list[Band], expected: Array, full_vote: float = _FULL_VOTE) -> Agreement:
    found, places, cover = (
        _joined(getattr(band, name) for band in bands)
        for name in ("correlation", "places", "cover")
    )
    # A band has a quarter of the blocks of the last. This gives it half the say.
    say = _joined(np.full(band.cover.shape, band.step / bands[0].step) for band in bands)
    if not (weight := cover * expected).any():
        return Agreement(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    cell = _cell_of(places, cover > 0)

    def by_cell(values: Array) -> Array:
        return np.bincount(cell, weight * values, CELLS)

    votes, shared = np.minimum(by_cell(expected) / full_vote, 1), by_cell(say * found)
    shares = np.minimum(shared / (by_cell(say * expected) + 1e-12), 1)
    agreeing = weight * (found > 0.7 * expected) + 1e-12
    middle = np.average(places, weights=agreeing)
    return Agreement(
        share=float(np.average(shares, weights=votes)),
        correlation=float(np.average(shared / (by_cell(say) + 1e-12), weights=votes)),
        evidence=float(weight @ found / (_CHANCE * np.sqrt(weight @ expected))),
        assent=float(votes @ (shares > 0.5)),
        dissent=float(np.minimum(by_cell(expected > _PLAIN) / full_vote, 1) @ (shares <= 0.5)),
        spread=float(np.sqrt(np.average(np.abs(places - middle) ** 2, weights=agreeing))),
    )


def _expected_correlations(bands: list[Band], variances: tuple[float, float]) -> Array:
    """What each block would reach if the detail of the richer image were in both; 0 if none."""
    images = [band.energy_a for band in bands], [band.energy_b for band in bands]
    whites = zip(images, variances, strict=True)
    noise = np.array([_joined(noise_in(bands, energies, white)) for energies, white in whites])
    energy = np.array([_joined(energies) for energies in images])
    excess = np.maximum(energy - noise, 0) * (_joined(band.cover for band in bands) > 0.4)
    signal = np.where(energy > _DETAIL * noise, excess, 0)
    # The images' contrasts are compared where the one with less detail shows some.
    sparser = signal[np.count_nonzero(signal, axis=1).argmin()] > 0
    contrast = np.sqrt(excess[:, sparser]).sum(axis=1, keepdims=True) ** 2
    if not contrast.all():
        return np.zeros(energy.shape[1])
    richer = (signal / contrast).max(axis=0)
    expected = richer / np.sqrt((richer + noise / contrast).prod(axis=0))
    return np.where(expected > _CHANCE, expected, 0)


def noise_in(bands: list[Band], energies: list[Array], least: float) -> list[Array]:
    """How much of each block's energy noise may account for, if its variance is at `least` so.

    JPEG and resampling leave more noise than a fine scale shows, so a band's quietest blocks count
    as noise, up to a limit. Photon noise varies from place to place, so the finest band's unshared
    energy does too.
    """
    unshared = energies[0] * (1 - np.maximum(bands[0].correlation, 0))
    local = ndimage.median_filter(unshared, 3) / WHITE[0]
    noises, most = [], np.inf
    for index, (band, energy) in enumerate(zip(bands, energies, strict=True)):
        whole = band.cover >= 0.9 * band.cover.max()
        quiet = 1.3 * np.quantile(energy[whole], 0.25) / WHITE[index]  # the mean, if all is noise
        variance = max(min(quiet, most), least, 1e-12)
        noises.append(WHITE[index] * np.maximum(variance, local))
        most = _REDDER[index] * variance
        local = ndimage.uniform_filter(local, 2, origin=-1)[::2, ::2]
    return noises


def _joined(arrays: Iterable[Any]) -> Array:
    return np.concatenate([array.ravel() for array in arrays])


def _cell_of(places: Array, inside: Array) -> Array:
    """Number the cells of a grid over the overlap."""
    down, across = (
        np.digitize(part, np.linspace(part[inside].min(), part[inside].max(), _SIDE + 1)[1:-1])
        for part in (places.real, places.imag)
    )
    return down * _SIDE + across
