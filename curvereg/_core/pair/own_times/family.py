"""The shared family of noise spectra, on the bins of a curve's modes."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.pair import noise
from curvereg._core.pair.own_times.modes import ModeLayout

#: Up to so many samples, this ratio between the candidates' corner frequencies: few samples cannot
#: tell close ones apart.
_KNEE_STEPS = {40: 4.0, 80: 2.0, np.inf: 2**0.5}
_POINTS_A_BIN = 8  # at which a candidate is averaged
#: Replicates, and the samples of one visit, often share an error. It makes the beads this many
#: times as noisy as what varies within them, up to each of these corner frequencies.
_SHARED_RATIOS, _SHARED_KNEES = np.array([1.5, 4, 10, 25, 60, 150]), np.array([np.inf, 4, 1])
_SHARED_PRIOR = 0.05
#: Fewer times than this hardly show the noise between them, and a test that doubted its replicates
#: would find nothing. So it trusts them the more, and where that decides, the result says so.
_AMPLE_BEADS = 27


class ModeSpectra(NamedTuple):
    spectra: Array  # (candidates, bins), white first
    log_prior: Array
    octaves: Array  # the place of each bin


def families(layouts: list[ModeLayout], testing: bool) -> list[ModeSpectra]:
    """The same candidates for each of some curves, with the prior for a test or for an error."""
    longest = max(layout.n_samples for layout in layouts)
    step = next(step for most, step in _KNEE_STEPS.items() if longest <= most)
    beaded = any(layout.has_lump for layout in layouts)
    return [_family(layout, step, beaded, testing) for layout in layouts]


@lru_cache(maxsize=64)
def _family(layout: ModeLayout, knee_step: float, beaded: bool, testing: bool) -> ModeSpectra:
    edges = layout.edges.astype(float)
    count = round(edges[-1] * layout.n_samples / layout.n_beads)  # samples in a piece
    if layout.has_lump:
        edges = np.append(edges, max(count, edges[-1]))
    inside = (np.arange(_POINTS_A_BIN) + 0.5) / _POINTS_A_BIN
    cycles = (edges[:-1, None] + np.diff(edges)[:, None] * inside) / 2  # a mode has half a cycle
    cycles = np.maximum(cycles, 0.5)  # slower noise than that looks like an offset
    members, log_prior = noise.colours(cycles.ravel(), count, knee_step=knee_step, testing=testing)
    spectra, centres = members.reshape(-1, *cycles.shape).mean(axis=-1), cycles.mean(axis=1)
    if beaded:
        shapes = 1 / (1 + (centres / _SHARED_KNEES[:, None]) ** 2)
        shapes[:, layout.edges.size - 1 :] = 0
        spectra = np.vstack([spectra, *(1 + ratio * shapes for ratio in _SHARED_RATIOS)])
        prior = np.outer(_SHARED_RATIOS**-0.5, [2, 1, 1]).ravel()
        log_prior = np.append(log_prior, np.log(_SHARED_PRIOR * prior / prior.sum()))
        log_prior[0] += testing * 2 * np.log(max(1, _AMPLE_BEADS / layout.n_beads))
    return ModeSpectra(spectra / spectra.max(axis=1, keepdims=True), log_prior, np.log2(centres))
