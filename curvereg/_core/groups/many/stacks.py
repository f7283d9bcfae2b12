"""A stack of curves, and the three things that aligning and clustering do with one.

They match every curve to a template, undo what the match found, and average. `Stack` does so for
whole cycles, and `WindowStack` for windows that do not wrap around.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import fft

from curvereg._core.arrays import Array, row_slices
from curvereg._core.groups import windows
from curvereg._core.paper.search import best_shift, centred, phases, power
from curvereg._core.spectra import move

_LEAST_GAIN = 1e-6  # of a curve that does not resemble the template at all; gains are divided by
_NEWTON_STEPS = 4  # from within half a sample, three or four reach the noise of any real curve
_BLOCK = 2**16  # samples handled at a time: they stay in cache, so time is linear in the curves
_LEAST_FREQUENCIES = 16  # that a sketch keeps, in case the shape's spectrum is as flat as noise


class Match(NamedTuple):
    """The fit of ``curve(t) = gain * template(t - shift) + offset`` to each curve of a stack."""

    shifts: Array  # in samples
    gains: Array  # (curves, channels)
    offsets: Array  # (curves, channels)
    squares: Array  # the mean square of what the fit leaves, in the units of the curve

    def take(self, rows: Array | slice) -> "Match":
        return Match(*(field[rows] for field in self))


class Stack:
    """Whole cycles, as (curves, channels, n). A template has shape (channels, n).

    `tick` is told the number of curves each time some have been matched.
    """

    def __init__(
        self, values: Array, gain: bool, tick: Callable[[int], object] = lambda count: None
    ) -> None:
        self.values, self.gain, self.tick = values, gain, tick
        self.n: int = values.shape[-1]

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array) -> Self:
        return type(self)(self.values[rows], self.gain, self.tick)

    def sketch(self) -> Self:
        """The curves as they are best told apart: of one size, if their gain is free."""
        values = self._smoothed()
        values = values - values.mean(axis=-1, keepdims=True)
        if self.gain:
            sizes = np.sqrt(np.mean(values**2, axis=(1, 2), keepdims=True))
            values /= np.maximum(sizes, _LEAST_GAIN * sizes.max())
        return type(self)(values, self.gain, self.tick)

    def restore(self, template: Array) -> Array:
        """Put a template of the sketch on the grid of this stack, and in its units."""
        values = fft.irfft(fft.rfft(template, norm="forward"), self.n, norm="forward")
        return values * self.values[0].std(axis=-1).mean() if self.gain else values

    def match(self, template: Array, weights: Array | None = None) -> Match:
        """Fit every curve. `weights` say how much each frequency counts towards the shift."""
        parts = []
        for rows in self._blocks():
            parts.append(self._match(rows, template, weights))
            self.tick(rows.stop - rows.start)
        return Match(*map(np.concatenate, zip(*parts, strict=True)))

    def undo(self, match: Match, template: Array) -> Array:
        """The curves with shift, gain and offset undone. The template fills what was not seen."""
        aligned = np.empty(self.values.shape)
        for rows in self._blocks():
            part = match.take(rows)
            moved, seen = self._advance(rows, part.shifts)
            undone = (moved - part.offsets[..., None]) / part.gains[..., None]
            aligned[rows] = np.where(seen, undone, template)
        return aligned

    def mean(self, match: Match, trust: Array) -> Array:
        """The template that best fits the curves, weighed by `trust`, at their median shift."""
        shifts = match.shifts - self._middle(match.shifts[trust > 0])
        total, weight = np.zeros((2, *self.values.shape[1:]))
        for rows in self._blocks():
            moved, seen = self._advance(rows, shifts[rows])
            gains = match.gains[rows, :, None]
            counted = trust[rows, None, None] * gains * seen
            total += (counted * (moved - match.offsets[rows, :, None])).sum(axis=0)
            weight += (counted * gains).sum(axis=0)
        return total / weight * np.median(match.gains[trust > 0], axis=0)[:, None]

    def _blocks(self) -> list[slice]:
        return list(row_slices(len(self), self.values[0].size, _BLOCK))

    @cached_property
    def spectra(self) -> Array:
        return fft.rfft(self.values)

    def _match(self, rows: slice, template: Array, weights: Array | None) -> Match:
        spectra, centre = self.spectra[rows], fft.rfft(template)
        # The weights that turn a power spectrum, without its mean, into a variance.
        parseval = np.where(2 * np.arange(1, self.n // 2 + 1) < self.n, 2, 1) / self.n**2
        cross = spectra[..., 1:] * (parseval * centre[:, 1:].conj())
        weighted = cross[..., : (self.n - 1) // 2]
        if weights is not None:
            weighted = cross[..., : weights.shape[-1]] * weights
        tau = best_shift(weighted.sum(axis=1)).tau
        shared = (cross @ phases(tau, self.n // 2)[..., None])[..., 0].real
        own = power(centre[:, 1:]) @ parseval + 1e-300
        gains = np.maximum(shared / own, _LEAST_GAIN) if self.gain else np.ones(shared.shape)
        squares = power(spectra[..., 1:]) @ parseval - 2 * gains * shared + gains**2 * own
        offsets = (spectra[..., 0].real - gains * centre[:, 0].real) / self.n
        shifts = centred(tau) * self.n / (2 * np.pi)
        return Match(shifts, gains, offsets, np.maximum(squares.mean(axis=1), 0))

    def _advance(self, rows: slice, shifts: Array) -> tuple[Array, Array | bool]:
        """Each curve read at ``t + shift``, and where that falls among its samples."""
        moved = move(self.spectra[rows], shifts * (2 * np.pi / self.n), self.n)
        return fft.irfft(moved, self.n, overwrite_x=True), True

    def _middle(self, shifts: Array) -> float:
        """The median shift, round the cycle."""
        angles = shifts * (2 * np.pi / self.n)
        rough = np.angle(np.exp(1j * angles).sum())
        return (rough + np.median(centred(angles - rough))) * self.n / (2 * np.pi)

    def _smoothed(self) -> Array:
        """Drop the high frequencies that hold only noise, or next to nothing."""
        spectrum = sum(power(self.spectra[rows, :, 1:]).sum(axis=(0, 1)) for rows in self._blocks())
        spectrum = np.asarray(spectrum)
        negligible = 1.1 * np.median(spectrum[spectrum.size // 2 :]) + 1e-3 * spectrum.mean()
        top = max(int(np.cumsum(spectrum - negligible).argmax()) + 1, _LEAST_FREQUENCIES)
        size = fft.next_fast_len(2 * top + 2, real=True)
        if size >= self.n:
            return self.values
        return fft.irfft(self.spectra[..., : top + 1], size) * (size / self.n)


class WindowStack(Stack):
    """Windows cut from a longer signal: a curve and the template are compared on their overlap."""

    def _match(self, rows: slice, template: Array, weights: Array | None) -> Match:
        curves, reach = self.values[rows], windows.REACH * self.n
        shifts = windows.best_lag(*windows.lag_misfits(template, curves, gain=self.gain))
        slope = windows.window_slope(template)
        for step in range(_NEWTON_STEPS + 1):
            moved, seen = self._advance(rows, shifts)
            x, y, along = (windows.level(values, seen) for values in (template, moved, slope))
            gains = np.ones((*y.shape[:-1], 1))
            if self.gain:
                gains = np.maximum(_multiple(x, y), _LEAST_GAIN)
                along = gains * (along - x * _multiple(x, along))
            if step < _NEWTON_STEPS:
                change = _multiple(along.reshape(len(y), -1), (y - gains * x).reshape(len(y), -1))
                shifts = np.clip(shifts - np.clip(change[:, 0], -1, 1), -reach, reach)
        offsets = np.mean(moved - gains * template, axis=-1, where=seen)
        squares = np.mean((y - gains * x) ** 2, axis=(1, 2), where=seen)
        # Unlike shapes can be slid until only their flat parts overlap. If the overlap holds under
        # half of their variance, the misfit is scaled up to that half.
        whole = curves.var(axis=-1) + (gains * template).var(axis=-1)
        shared = np.mean(y**2 + (gains * x) ** 2, axis=-1, where=seen)
        hidden = whole.sum(axis=1) / np.maximum(2 * shared.sum(axis=1), 1e-300)
        return Match(shifts, gains[..., 0], offsets, squares * np.maximum(hidden, 1))

    def _advance(self, rows: slice, shifts: Array) -> tuple[Array, Array]:
        seen = windows.overlap(shifts, self.n)[:, None]
        return windows.move_window(self.values[rows], shifts), seen

    def _smoothed(self) -> Array:
        return self.values


def _multiple(of: Array, values: Array) -> Array:
    """The least-squares slope along the last axis."""
    return (np.vecdot(of, values) / (np.vecdot(of, of) + 1e-300))[..., None]
