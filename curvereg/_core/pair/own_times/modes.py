"""What stands in for the Fourier transform of the noise when the times are uneven.

Thread the samples on a string as beads, each at its time and as heavy as its weight. The string's
modes of vibration are orthonormal, run from slow to fast, and are the cosine transform if the
times are even. Noise that is correlated in real time is nearly independent from mode to mode, with
a variance that changes smoothly with the mode's rank, whatever the gaps, clusters and replicates.
So that variance is its spectrum.

Finding modes is costly. So close samples make one bead, and a long string is cut into pieces.
Neighbouring modes are pooled into bins, and all that varies within the beads is the last bin,
the *lump*.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from curvereg._core.arrays import Array, row_slices
from curvereg._core.pair.own_times.algebra import triangular
from curvereg._core.pair.own_times.batches import take

_FEW = 1000  # samples; with more, no single one has much say, and only sums over bins are kept
_BEADS_A_WAVE = 4  # in a cycle of the highest frequency that is fitted
_PIECE = 288  # beads; or more, if a cycle and a half needs more
_BIN_RATIO = 2 ** (1 / 3)  # a spectrum is taken to be flat over a third of an octave
#: Samples come in visits if over this share of the gaps are under this share of the mean gap. At
#: random times a tenth are.
_IN_VISITS, _CLOSE = 0.3, 0.1
_NEAREST = 1e-4  # of the mean gap: a link between beads any shorter would spoil the slow modes


class ModeLayout(NamedTuple):
    """How the modes of a curve fall into bins."""

    n_samples: int
    n_beads: int
    n_pieces: int

    @property
    def edges(self) -> Array:
        """The ranks, within a piece, at which the bins of modes start and end."""
        return _edges(self.n_beads // self.n_pieces)

    @property
    def has_lump(self) -> bool:
        """Is there a last bin, for what varies within the beads?"""
        return self.n_samples > self.n_beads

    @property
    def counts(self) -> Array:
        """The degrees of freedom in each bin."""
        counts = np.diff(self.edges) * self.n_pieces
        counts[-1] += self.n_beads % self.n_pieces
        within = self.n_samples - self.n_beads
        return np.append(counts, within) if within else counts


@lru_cache(maxsize=256)
def _edges(size: int) -> Array:
    edges = [0]
    while (edge := 2 * max(edges[-1] // 2 + 1, round(edges[-1] * _BIN_RATIO / 2))) < size - 1:
        edges.append(edge)
    return np.array([*edges, size])


def bead_starts(angles: Array, n_freq: int) -> Array:
    """Flag the first sample of each bead.

    If the samples are few, only ties share a bead, or samples that plainly come in visits.
    """
    width = 2 * np.pi / (_BEADS_A_WAVE * n_freq)
    if angles.shape[-1] > _PIECE:
        return np.diff(np.floor((angles - angles[:, :1]) / width + 1e-6), prepend=-1) > 0
    gaps = np.diff(angles, prepend=-np.inf)
    close = gaps <= np.minimum(_CLOSE * gaps[:, 1:].mean(axis=1, keepdims=True), width)
    return np.where(close.mean(axis=1, keepdims=True) > _IN_VISITS, ~close, gaps > 0)


class String(NamedTuple):
    """One curve of each pair, as beads."""

    angles: Array
    sigma: Array
    starts: Array  # True at the first sample of each bead
    layout: ModeLayout
    #: From weighted samples to modes, if the samples are few. Its transpose is the way back.
    matrix: Array | None = None
    bins: tuple[int, ...] = ()  # how many rows of it each bin has

    def reduce(
        self, rows_of: Callable[[int, slice], Array], n_pairs: int
    ) -> tuple[Array, tuple[int, ...]]:
        """Take columns of weighted samples to modes; also say how many rows each bin has.

        The columns may be too long to hold, so `rows_of` gives some samples of one pair. A bin with
        more rows than columns is reduced to a triangle, which keeps its sums of products.
        """
        width, stacks = rows_of(0, slice(0, 1)).shape[1], []
        for pair in range(n_pairs):
            held = [np.zeros((0, width)) for _ in self.layout.counts]
            for label, rows in self._stream(rows_of, pair, width):
                held[label] = np.vstack([held[label], rows])
                if len(held[label]) > 4 * width:
                    held[label] = triangular(held[label])
            held = [triangular(rows) if len(rows) > width else rows for rows in held]
            stacks.append(np.vstack(held))
        return np.array(stacks), tuple(map(len, held))

    def _stream(
        self, rows_of: Callable[[int, slice], Array], pair: int, width: int
    ) -> Iterator[tuple[int, Array]]:
        """Yield a bin and some of its rows. Those of the lump are the samples less their bead."""
        (angles,), (sigma,), (starts,) = take(self[:3], slice(pair, pair + 1))
        layout, firsts = self.layout, np.append(np.flatnonzero(starts), angles.size)
        cuts = np.arange(layout.n_pieces + 1) * layout.n_beads // layout.n_pieces
        for first, last in pairwise(cuts):
            bounds = firsts[first : last + 1]
            sizes, beads, masses = np.diff(bounds), [], []
            for some in row_slices(sizes.size, width * int(sizes.mean() + 1), 2**21):
                samples = slice(bounds[some.start], bounds[some.stop])
                rows, offsets = rows_of(pair, samples), bounds[some] - samples.start
                masses.append(np.add.reduceat(sigma[samples] ** -2, offsets))
                unit = (np.repeat(masses[-1], sizes[some]) ** -0.5 / sigma[samples])[:, None]
                beads.append(np.add.reduceat(rows * unit, offsets))
                if layout.has_lump:
                    yield -1, rows - unit * np.repeat(beads[-1], sizes[some], axis=0)
            places = np.add.reduceat(angles[: bounds[-1]], bounds[:-1]) / sizes
            modes = _vibrations(places, np.concatenate(masses)) @ np.vstack(beads)
            yield from enumerate(np.split(modes, layout.edges[1:-1]))


def thread(angles: Array, sigma: Array, n_freq: int) -> String:
    """Thread curves that have one number of beads, for a fit of `n_freq` frequencies."""
    starts, count = bead_starts(angles, n_freq), angles.shape[1]
    n_beads, piece = int(starts[0].sum()), max(_PIECE, 3 * _BEADS_A_WAVE * n_freq // 2)
    string = String(angles, sigma, starts, ModeLayout(count, n_beads, -(-n_beads // piece)))
    if count > _FEW:
        return string
    identity = np.eye(count)
    matrix, bins = string.reduce(lambda _, some: identity[some], max(len(angles), len(sigma)))
    return string._replace(matrix=matrix, bins=bins)


def _vibrations(places: Array, mass: Array) -> Array:
    """The modes of a string with free ends, one a row, the slowest first."""
    gaps = np.diff(places)
    stiffness = 1 / np.maximum(gaps / gaps.mean(), _NEAREST)
    mass = mass / mass.mean()
    diagonal = (np.append(stiffness, 0) + np.append(0, stiffness)) / mass
    beside = np.append(0, -stiffness / np.sqrt(mass[1:] * mass[:-1]))
    modes = linalg.eig_banded(np.array([beside, diagonal]), check_finite=False)[1].T
    # Libraries differ in a mode's sign, and seeded draws must not. Any irregular vector settles it.
    return modes * np.copysign(1, modes @ np.cos(np.arange(mass.size) ** 2))[:, None]
