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
#: Replicates, and the samples of one visit, often share most of their noise. So a coarser, *loose*
#: family stands beside the first, in which the noise within the beads may have any size.
_LOOSE_KNEE_STEP = 8
#: The prior odds on that family, and a test's on white noise; both were set by simulation. A short
#: record with replicates has too few times to show its colour, and would lose most of its power to
#: the usual odds. There the replicates are trusted as the yardstick, unless they plainly fail.
_USUAL_ODDS, _FEW_REPLICATED_ODDS, _FEW_REPLICATED = (0.05, 2.5), (0.005, 8), 60
_POINTS_A_BIN = 8  # at which a candidate is averaged


class ModeSpectra(NamedTuple):
    spectra: Array  # (candidates, bins), white first
    binding: Array  # 0 where a candidate says nothing of a bin, and otherwise 1
    log_prior: Array
    octaves: Array  # the place of each bin


def families(layouts: list[ModeLayout], testing: bool) -> list[ModeSpectra]:
    """The same candidates for each of some curves, with the prior for a test or for an error."""
    longest = max(layout.n_samples for layout in layouts)
    step = next(step for most, step in _KNEE_STEPS.items() if longest <= most)
    with_loose = any(layout.has_lump for layout in layouts)
    return [_family(layout, step, with_loose, testing) for layout in layouts]


@lru_cache(maxsize=64)
def _family(layout: ModeLayout, knee_step: float, with_loose: bool, testing: bool) -> ModeSpectra:
    edges = layout.edges.astype(float)
    count = round(edges[-1] * layout.n_samples / layout.n_beads)  # samples in a piece
    if layout.has_lump:
        edges = np.append(edges, max(count, edges[-1]))
    inside = (np.arange(_POINTS_A_BIN) + 0.5) / _POINTS_A_BIN
    cycles = (edges[:-1, None] + np.diff(edges)[:, None] * inside) / 2  # a mode has half a cycle
    cycles = np.maximum(cycles, 0.5)  # slower noise than that looks like an offset
    members, log_prior = noise.colours(cycles.ravel(), count, knee_step=knee_step, testing=testing)
    added = slice(len(members), None)
    few = with_loose and layout.n_samples < _FEW_REPLICATED
    loose_odds, white_odds = _FEW_REPLICATED_ODDS if few else _USUAL_ODDS
    if with_loose:
        loose = noise.colours(cycles.ravel(), count, knee_step=_LOOSE_KNEE_STEP, testing=testing)
        members = np.vstack([members, loose.members])
        log_prior = np.append(log_prior, loose.log_prior + np.log(loose_odds))
    if testing:
        log_prior[0] = np.log(white_odds * np.exp(log_prior[1:]).sum())
    spectra = members.reshape(-1, *cycles.shape).mean(axis=-1)
    binding = np.ones_like(spectra)
    if layout.has_lump:
        spectra[added, -1], binding[added, -1] = spectra[added, -2], 0
    spectra /= spectra.max(axis=1, keepdims=True)
    return ModeSpectra(spectra, binding, log_prior, np.log2(cycles.mean(axis=1)))
