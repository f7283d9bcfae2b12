"""Run a simulation in seeded chunks, here or on any executor, and put error bars on rates."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import closing
from itertools import count
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy import special
from tqdm import tqdm

from curvereg._core.arrays import Seed, as_count

Setting = TypeVar("Setting")
Outcome = TypeVar("Outcome")
_Chunk = tuple[int, int, int]  # which setting, which of its chunks, how many repetitions

_IN_FLIGHT = 1024  # chunks handed to an executor at one time: enough to feed a large cluster


def run_chunks(
    simulate: Callable[[Setting, int, np.random.Generator], Outcome],
    settings: Sequence[Setting],
    n_repeats: int,
    *,
    chunk_size: Callable[[Setting], int],
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Generator[tuple[int, int, Outcome], None, None]:
    """Repeat each setting `n_repeats` times; yield (index of the setting, size, outcome) a chunk.

    ``simulate(setting, size, generator)`` does one chunk, and must be picklable. A chunk's seed
    and its turn depend on its place in the plan alone, so neither the executor nor its number of
    workers can change a result. Settings take turns, so that an unfinished run covers them all.
    Closing the generator cancels the chunks that have not started.
    """
    n_repeats = as_count(n_repeats, "n_repeats")
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(
            f"executor must be a concurrent.futures executor, not {executor!r}; for two workers "
            "pass ProcessPoolExecutor(2)"
        )
    entropy = np.random.default_rng(rng).integers(2**63, size=2).tolist()
    sizes = [max(1, chunk_size(setting)) for setting in settings]

    def arguments(index: int, turn: int, size: int) -> tuple[Setting, int, np.random.Generator]:
        seed = np.random.SeedSequence(entropy, spawn_key=(index, turn))
        return settings[index], size, np.random.default_rng(seed)

    outcomes = _in_order(simulate, (arguments(*c) for c in _plan(sizes, n_repeats)), executor)
    bar = tqdm(total=len(sizes) * n_repeats, unit="draw", unit_scale=True, disable=not progress)
    with closing(outcomes), bar:
        for (index, _, size), outcome in zip(_plan(sizes, n_repeats), outcomes, strict=True):
            bar.update(size)
            yield index, size, outcome


def with_rates(table: pd.DataFrame, events: str = "rejected") -> pd.DataFrame:
    """Add `rate` = `events` / `n_repeats`, its `se`, and an exact 95% interval `low`, `high`."""
    hits, trials = table[events].to_numpy(), table["n_repeats"].to_numpy()
    rate, misses = hits / trials, trials - hits
    return table.assign(
        rate=rate,
        se=np.sqrt(rate * (1 - rate) / trials),
        low=np.where(hits > 0, special.betaincinv(np.maximum(hits, 1), misses + 1, 0.025), 0),
        high=np.where(misses > 0, special.betaincinv(hits + 1, np.maximum(misses, 1), 0.975), 1),
    )


def last(steps: Iterable[Outcome]) -> Outcome:
    """Run through `steps` and keep the final one."""
    return deque(steps, maxlen=1)[0]


def _plan(sizes: list[int], n_repeats: int) -> Iterator[_Chunk]:
    for turn in count():
        chunks = [(i, turn, min(size, n_repeats - turn * size)) for i, size in enumerate(sizes)]
        chunks = [chunk for chunk in chunks if chunk[2] > 0]
        if not chunks:
            return
        yield from chunks


def _in_order(
    function: Callable[..., Outcome], calls: Iterable[tuple[Any, ...]], executor: Executor | None
) -> Generator[Outcome, None, None]:
    if executor is None:
        yield from (function(*call) for call in calls)
        return
    waiting: deque[Future[Outcome]] = deque()
    try:
        for call in calls:
            waiting.append(executor.submit(function, *call))
            if len(waiting) == _IN_FLIGHT:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()
