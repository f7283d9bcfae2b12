"""The shift test for curves on their own times, with gaps or with an error bar a sample."""

from functools import partial

import numpy as np

from curvereg._core import cautions
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array
from curvereg._core.evidence import Evidence
from curvereg._core.fit import Fit
from curvereg._core.interpolation import interpolate
from curvereg._core.pair import hum
from curvereg._core.pair.inputs import Curves, Problem, Settings
from curvereg._core.pair.own_times.answer import Answer, answer_with
from curvereg._core.pair.own_times.batches import in_groups, put, shared, take

MAX_FREQ = 256
_USUAL_FREQ = 48  # tried first, as the cost grows with the square
_HUM_DOUBT = 0.1  # above this p-value a line moves with the rest of the shape, so it is signal
_BUDGET = 2**23  # numbers in the matrices of modes, for the pairs that are fitted together


def fit_own_times(problem: Problem, settings: Settings) -> Fit:
    """Compare each pair of a batch, for curves of shape (pairs, channels, samples)."""
    if not isinstance(settings.weights, str) and settings.weights.size > MAX_FREQ:
        raise ValueError(
            Message(
                Option("n_freq"),
                f" is {settings.weights.size}; off an even grid the limit is {MAX_FREQ}, ",
                "so lower it",
            )
        )
    sides = [side._replace(turns=shared(side.times())) for side in (problem.x, problem.y)]
    counts = np.hstack([np.isfinite(side.values).sum(axis=-1) for side in sides])
    longest = max(side.values.shape[-1] for side in sides)
    most = max(1, _BUDGET // (counts.shape[1] * longest * min(longest, 1000)))
    answer = in_groups(counts, partial(_fit_equal_lengths, settings=settings), sides, most=most)
    method = "one pair at their own times, " + answer.seen.describe(settings.noise)
    evidence = partial(_evidence_of_row, answer.evidence)
    return Fit._make([*answer.numbers, answer.flags, method, evidence])


def _fit_equal_lengths(counts: list[int], sides: list[Curves], settings: Settings) -> Answer:
    answer = _fit_in_enough_detail(counts, sides, settings)
    doubted = np.flatnonzero(answer.numbers.pvalue < _HUM_DOUBT)
    if doubted.size and settings.noise == "auto" and isinstance(settings.weights, str):
        share_times = all(len(shared(side.times())) == 1 for side in sides)
        for rows in [doubted] if share_times else doubted[:, None]:
            _refit_without_hum(answer, rows, counts, sides, settings)
    return answer


def _refit_without_hum(
    answer: Answer, rows: Array, counts: list[int], sides: list[Curves], settings: Settings
) -> None:
    """Update those of the given pairs that hum. They must share their times."""
    found, hums = hum.in_time(take(sides, rows), settings.periodic)
    if not (rows := rows[found]).size:
        return
    x, y = take(sides, rows)
    quieter = [x._replace(values=x.values - hums[0]), y._replace(values=y.values - hums[1])]
    again = _fit_in_enough_detail(counts, quieter, settings)
    numbers, seen = again.numbers, again.seen
    wanted = x.times() + numbers.tau[:, None, None] / (2 * np.pi)
    moved = interpolate(wanted, y.times()[0, 0], hums[1], settings.periodic)
    numbers.aligned[...] += moved / numbers.gain[..., None]
    seen.humming[:] = seen.odd[:] = True
    again.flags.update(seen.warnings(numbers.pvalue))
    clear = ~again.flags[cautions.UNIDENTIFIED]  # if not, the line is all the shape there is
    if clear.any():
        put(answer, rows[clear], take(again, clear))


def _fit_in_enough_detail(counts: list[int], sides: list[Curves], settings: Settings) -> Answer:
    wanted = 0 if isinstance(settings.weights, str) else settings.weights.size
    room = min((max(counts) - 1) // 2, MAX_FREQ)
    size = min(max(_USUAL_FREQ, wanted), room)
    answer = answer_with(size, sides, settings)
    if size < room and (rows := np.flatnonzero(answer.crowded)).size:
        put(answer, rows, answer_with(room, take(sides, rows), settings))
    return answer


def _evidence_of_row(sources: Array, row: int) -> Evidence:
    return sources[row]()
