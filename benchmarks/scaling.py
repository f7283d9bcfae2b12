"""How time and memory grow when a job on curves is made ten times as large."""

import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from report import fastest, markdown, save
from scipy import signal

from curvereg import CurveregWarning, align, group_shift_test, shift_test

Job = Callable[[], object]
RNG = np.random.default_rng(0)


def noisy(times: np.ndarray, *leading: int) -> np.ndarray:
    return RNG.normal(np.exp(2 * np.cos(2 * np.pi * times)), 0.3, (*leading, times.size))


def on_grid(n: int, *leading: int) -> np.ndarray:
    return noisy(np.arange(n) / n, *leading)


def correlated(n: int) -> Job:
    """A white pair may or may not need the whole noise model, which makes its time a lottery."""
    drift = signal.lfilter([0.3], [1, -0.6], RNG.normal(size=(2, n)))
    return partial(shift_test, *on_grid(n, 2) + drift)


def own_times(n: int) -> Job:
    times = RNG.uniform(0, 50, n)
    return partial(shift_test, *noisy(times, 2), times=times, period=1)


JOBS: dict[str, tuple[int, Callable[[int], Job]]] = {
    "`shift_test`, samples in correlated noise": (100_000, correlated),
    "`shift_test`, pairs of 512": (2000, lambda n: partial(shift_test, *on_grid(512, 2, n))),
    "`shift_test`, irregular samples": (20_000, own_times),
    "`group_shift_test`, curves of 256": (
        300,
        lambda n: partial(group_shift_test, *on_grid(256, 2, n), rng=0),
    ),
    "`group_shift_test`, samples in 20 curves": (
        1000,
        lambda n: partial(group_shift_test, *on_grid(n, 2, 20), rng=0),
    ),
    "`align`, curves of 256": (5000, lambda n: partial(align, on_grid(256, n))),
}


def peak_megabytes(job: Job) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    warnings.simplefilter("ignore", CurveregWarning)
    rows = []
    for name, (size, make) in JOBS.items():
        jobs = make(size), make(10 * size)
        seconds, memory = fastest(*jobs, repeats=3), [peak_megabytes(job) for job in jobs]
        rows.append(
            {
                "What grows": name,
                "From": f"{size:,}",
                "Time (s)": f"{seconds[0]:.3f} → {seconds[1]:.2f}",
                "Time ratio": f"{seconds[1] / seconds[0]:.1f}",
                "Memory (MB)": f"{memory[0]:.0f} → {memory[1]:.0f}",
                "Memory ratio": f"{memory[1] / memory[0]:.1f}",
            }
        )
    note = "Each job at one size and at ten times it. Memory is the peak beyond the input."
    save("scaling", f"{note}\n\n{markdown(rows)}")


if __name__ == "__main__":
    main()
